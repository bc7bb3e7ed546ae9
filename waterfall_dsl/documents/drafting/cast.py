"""Declares the fees, accounts and other parties that the steps name."""

from collections.abc import Hashable

from waterfall_dsl.documents.contents import Contents
from waterfall_dsl.documents.drafting.facts import settle
from waterfall_dsl.documents.drafting.notes import Notes
from waterfall_dsl.documents.drafting.sheet import Entry
from waterfall_dsl.documents.drafting.spelling import heading, identifier, percent, unused
from waterfall_dsl.documents.flat import Passage
from waterfall_dsl.documents.mentions import Mention
from waterfall_dsl.documents.vocabulary import Word
from waterfall_dsl.frontend.scope import RESERVED
from waterfall_dsl.model.figures import ROLES

# The accounts into which the pool pays.
RECEIPTS = {
    "income": "pool.interest",
    "principal": "pool.principal, pool.recoveries",
    "collection": "pool.collections",
}
_ACCOUNT_NAMES = {"tax": "tax_account", "servicing_transfer": "transfer_reserve"}
_FEE_NAMES = {"servicer": "servicing", "all": "fees", "swap": "swap_payment", "liquidity": "commitment"}
_FACILITY_NAMES = {"liquidity": "support", "guarantor": "guarantee"}
_KEPT_NAMES = RESERVED | {"notes", "seniors", "excess"}


def _role(concept: str) -> str:
    return concept if concept in ROLES else "other"


class Cast:
    """Each thing is declared when first asked for. The draft keeps those that it still uses in the end."""

    def __init__(self, contents: Contents, notes: Notes) -> None:
        self.contents = contents
        self.notes = notes
        self.entries: dict[str, Entry] = {}
        self.kinds: dict[str, str] = {}
        self._names: dict[Hashable, str] = {}
        self._account_titles: dict[str, str] = {}
        self._limited: set[str] = set()
        for order in contents.orders:
            mentions = [m for clause in order.clauses for one in clause.reading.payments for m in one.mentions]
            self._limited |= {one.word.concept for one in mentions if one.item == "expense" and one.cap}
            named = [word for clause in order.clauses for one in clause.reading.payments for word in one.accounts]
            for word in [*order.accounts, *(one.word for one in mentions), *named]:
                if word.section == "account":
                    self._account_titles.setdefault(word.concept, word.text)
        tax_account = contents.reader.vocabulary.pattern("account", "tax").search(contents.flat.text)
        self.tax_account_title = self._account_titles.setdefault("tax", tax_account[0] if tax_account else "")

    def declare(
        self,
        kind: str,
        name: str,
        rest: str = "",
        *,
        title: str = "",
        role: str = "",
        passage: Passage | None = None,
        hole: str = "",
        key: Hashable = None,
    ) -> str:
        """Gives its name, which differs from `name` if that is taken. `key` tells apart things of one name."""
        identity = kind, name, key
        if identity not in self._names:
            name = self._names[identity] = unused(identifier(name), {*self.entries, *self.notes.names, *_KEPT_NAMES})
            code = heading(kind, name, title, role) + (rest if rest[:1] in ("", ":") else f" {rest}")
            self.entries[name], self.kinds[name] = Entry(name, code, passage, [hole] if hole else []), kind
        return self._names[identity]

    def add_term(self, name: str, code: str, hole: str) -> bool:
        """Whether the account or facility lacked that term."""
        body, keyword = self.entries[name].body, code.split()[0]
        is_new = not any(term.code.startswith(keyword) for term in body)
        if is_new:
            body.append(Entry(f"{keyword} of {name}", code, holes=[hole]))
        return is_new

    def account(self, concept: str) -> str:
        role = concept if concept in ROLES else ""
        title = self._account_titles.get(concept, "")
        name = self.declare("account", _ACCOUNT_NAMES.get(concept, concept), title=title, role=role)
        if concept in RECEIPTS and not self.entries[name].body:
            holes = ["recoveries are taken to count as principal"] if concept == "principal" else []
            self.entries[name].body.append(Entry(name, f"receives {RECEIPTS[concept]}", holes=holes))
        return name

    def give_target(self, account: str) -> None:
        self.add_term(account, "target 0", f"give the amount that `{account}` must hold")

    def fee(self, mention: Mention, passage: Passage) -> str:
        concept, title = mention.word.concept, mention.word.text
        name, role = _FEE_NAMES.get(concept, concept), _role(concept)
        if mention.item == "expense":
            name = "expenses" if concept == "all" else f"{concept}_expenses"
            role = "expenses" if concept == "all" or concept in self._limited else role
        # A party's bare name is no title for its fee: the document uses it for much else.
        title = "" if mention.word.section == "party" and title.isascii() else title
        return self.declare(
            "fee",
            name,
            "= 0 once" if concept == "issuance" else "= 0",
            title=title,
            role=role,
            passage=passage,
            hole=f"give the amount of “{mention.word.text}”",
            key=title if concept == "other" else None,
        )

    def fee_of_party(self, role: str, passage: Passage) -> str:
        hole = f"give the {role.replace('_', ' ')}'s fee"
        return self.declare("fee", _FEE_NAMES.get(role, role), "= 0", role=_role(role), passage=passage, hole=hole)

    def stand_in(self, name: str, about: str) -> str:
        """A fee of nothing, which keeps the place and the label of something that was not read."""
        return self.declare("fee", f"unread_{name}", "= 0", hole=f"this holds the place of {about}; then remove it")

    def party(self, word: Word, passage: Passage) -> str:
        return self.declare("party", word.concept, title=word.text, role=_role(word.concept), passage=passage)

    def facility(self, word: Word, passage: Passage) -> str:
        name = _FACILITY_NAMES.get(word.concept, word.concept)
        name = self.declare("facility", name, title=word.text, role=_role(word.concept), passage=passage)
        self.add_term(name, "limit 0", f"give the limit of `{name}`, and write any waterfall that draws on it")
        return name

    def ledger(self, word: Word, passage: Passage) -> str:
        hole = "check what it is debited with: here defaults, and principal that covers a shortfall"
        rest = "debited with pool.defaults"
        return self.declare("ledger", word.concept, rest, title=word.text, passage=passage, hole=hole)

    def hurdle(self, word: Word, passage: Passage) -> str:
        rate = settle(self.contents.statements, "hurdle")
        hole = "check how this return compounds, and until when" if rate else "the rate of this return was not found"
        rest = f"on {self.notes.names[-1]} = {percent(rate.number) if rate else '0%'} compounded"
        passage = rate.passage if rate else passage
        name = self.declare("hurdle", "sub_return", rest, title=word.text, passage=passage, hole=hole)
        for rival in rate.holes if rate else ():
            self.entries[name].doubt(rival)
        return name

    def limit(self, payee: str, passage: Passage) -> str:
        hole = f"the document limits `{payee}`, and the amount was not found"
        return self.declare("input", f"{payee}_cap", ": money = 0", passage=passage, hole=hole)
