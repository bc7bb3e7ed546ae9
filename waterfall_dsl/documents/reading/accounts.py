"""The lines that declare accounts, fees, hurdles, ledgers and facilities, with what the document says of each."""

import re
from collections.abc import Sequence
from itertools import islice

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses.group_pieces import PASSING_ACCOUNTS
from waterfall_dsl.documents.reading.clauses.parts import Amount
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.declarations import Said
from waterfall_dsl.documents.reading.facts.statements import Finder, Statement, stated
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line, heading, placeholder
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.kinds import Named
from waterfall_dsl.model.figures import ROLES

_RECEIVES = {
    "income": "pool.interest",
    "principal": "pool.principal, pool.recoveries",
    "collection": "pool.collections",
}
_ROLES = {"advances": "servicer", "holder": "other", "liquidation": "other", "expense": "expenses"}
_FUNDED = r"(?:initial(?:ly)?|closing date|issue date|设立日|生效日)"
_FUNDS = re.compile(r"\b(?:fund(?:ed)?|deposit(?:ed)?|place|credited)\b|存入|注入")
_HURDLE = (r"\(1\+<percent>\)", r"(?:年化|每年|年利率|按)<percent>", r"<percent>/年")
_REQUIRED = "(?:必备|目标)(?:储备)?(?:金额|余额)”?(?:为|取|是|等于|系指)"
_AT_MOST_THE_NOTES = r"[^.;]{0,30} not exceed the (?:\w+ ){0,3}(?:amount|balance) of the notes"
_MOST_SENTENCES = 12


def role_of(named: Named) -> str:
    role = _ROLES.get(named.role, named.role)
    return role if role in ROLES else ""


def _line(about: str, word: str, said: Said) -> Line:
    return Line(about, f"{word}{said.value.whole}", said.quote, list(said.value.holes))


class Accounts:
    def __init__(self, reader: ClauseReader, finder: Finder, pool_accounts: Sequence[str]) -> None:
        self.reader, self.finder, self.paper = reader, finder, reader.paper
        self.declarations, self.pool_accounts = reader.declarations, pool_accounts

    def _said(self, owner: str, term: str) -> Said | None:
        """One that has no hole, if there is one."""
        found = self.declarations.said.get((owner, term), [])
        return min(found, key=lambda said: self._is_in_doubt(said.value), default=None)

    def _is_in_doubt(self, value: Value) -> bool:
        line = self.declarations.lines.get(value.text)
        return (
            line is not None
            and line.code.startswith("input")
            and any(hole.gap is not Gap.GUESSED for hole in line.holes)
        )

    def account(self, named: Named, is_filled: bool) -> Line:
        name = named.name
        if name in self.pool_accounts:
            receipts = Line(f"what {name} receives", f"receives {_RECEIVES[name]}")
            if name == "principal":
                receipts.add(Hole(Gap.UNSTATED, "where recoveries go was not read", Aspect.LIMIT))
            receipts.quote = self.finder.quote(re.escape(named.title.lower())) if named.title else None
            return Line(name, heading("account", name, named.title), body=[receipts])
        block = Line(name, heading("account", name, named.title, role_of(named)))
        if named.role not in PASSING_ACCOUNTS:
            opening = self._opening(named)
            block.body += filter(
                None, [opening, self._capped(named, self._target(named, opening)) if is_filled else None]
            )
        return block

    def _capped(self, named: Named, target: Line) -> Line:
        if (
            named.title
            and "notes." not in target.code
            and self.finder.quote(re.escape(named.title.lower()) + _AT_MOST_THE_NOTES)
        ):
            target.code = f"target min({target.code.removeprefix('target ')}, notes.balance)"
        return target

    def _target(self, named: Named, opening: Line | None) -> Line:
        about, said = f"target of {named.name}", self._said(named.name, "target")
        if said is None or self._is_in_doubt(said.value):
            subject = re.escape(named.title.lower())
            pattern = f"{_REQUIRED}|required to be on deposit in the {subject}"
            for sentence in self.paper.sentences(pattern):
                tokens = self.reader.tokens(self.paper.wording(sentence.passage))
                level = next(
                    (place for place, token in enumerate(tokens) if token.is_a("REQUIRED_LEVEL", "TARGET")), None
                )
                words = (
                    [token for token in tokens[level + 1 :] if not token.is_a("ACCOUNT")] if level is not None else []
                )
                if value := self.reader.value_after_verb(words)[0]:
                    value = self.reader.qualified(value, sentence.passage)
                    return _line(about, "target ", Said(value.settled(), self.paper.quote(sentence.passage)))
            if opening and opening.code != "opening 0":
                hole = Hole(Gap.GUESSED, "its target was not found, and is taken to be its cash at closing")
                return Line(about, opening.code.replace("opening", "target", 1), holes=[hole])
        return _line(about, "target ", said) if said else placeholder(about, "target 0")

    def _opening(self, named: Named) -> Line | None:
        subject = re.escape(named.title.lower())
        sentences = (
            one
            for one in self.paper.sentences(subject)
            if re.search(_FUNDED, one.text, re.I) and _FUNDS.search(one.text)
        )
        mentioned = None
        for sentence in islice(sentences, _MOST_SENTENCES):
            mentioned = mentioned or self.paper.quote(sentence.passage)
            if not re.search(f"{figures.MONEY}|{figures.PERCENT}", sentence.text):
                continue
            self.declarations.subject = f"{named.name}_deposit"
            amounts = [
                part.value
                for piece in self.reader.pieces(sentence.passage)
                if isinstance(part := piece.meaning, Amount)
            ]
            amounts = [
                value for value in amounts if value.type is Type.MONEY and not value.balance_of and not value.term
            ]
            if len({value.text for value in amounts}) > 1:
                hole = Hole(Gap.GUESSED, "the sentence gives several amounts, and the first was taken")
                amounts[0] = attrs.evolve(amounts[0], holes=(*amounts[0].holes, hole))
            if amounts:
                return _line(
                    f"opening balance of {named.name}",
                    "opening ",
                    Said(amounts[0].settled(), self.paper.quote(sentence.passage)),
                )
        if named.role == "reserve" and not self.paper.is_chinese:
            return Line(
                f"opening balance of {named.name}",
                "opening 0",
                mentioned,
                [Hole(Gap.UNSTATED, "its cash at closing was not found")],
            )
        return None

    def fee(self, name: str, supposed: Said | None) -> Line:
        named = self.declarations.fees[name]
        start, said = f"{heading('fee', name, named.title, role_of(named))} = ", self._said(name, "amount")
        if said and re.fullmatch(figures.DIGITS, said.value.text):
            # A bare figure beside a party may be for a month, for a year, or only a limit.
            hole = Hole(Gap.UNREAD, f"what the {said.value.text} beside it stands for was not understood")
            said = Said(attrs.evolve(said.value, holes=(hole,)), said.quote)
        if said is None and named.title and named.role not in ("tax", "advances", "expenses"):
            title = (
                "servicing fee"
                if named.kind == "PARTY" and name == "servicing" and not self.paper.is_chinese
                else named.title
            )
            said = self.reader.amount_of(title) if named.kind != "PARTY" or title != named.title else None
        if (
            said
            and said.value.type is Type.MONEY
            and not (supposed and any(hole.gap is Gap.UNREAD for hole in said.value.holes))
        ):
            return _line(f"amount of {name}", start, said)
        if supposed:
            line = _line(f"amount of {name}", start, supposed)
            line.add(Hole(Gap.UNSTATED, "this is what the document's tables suppose"))
            line.holes += said.value.holes if said else ()
            return line
        return placeholder(f"amount of {name}", f"{start}0")

    def hurdle(self, name: str) -> Line:
        note, title = self.declarations.hurdles[name]
        start = f"{heading('hurdle', name, title)} on {note} = "
        rates = self.finder.statements(re.escape(title), _HURDLE, figures.rate, "hurdle")
        bases = [
            Statement(
                f"{figures.written_rate(one.value)} {'simple' if '单利' in one.quote.text else 'compounded'}", one.quote
            )
            for one in rates
        ]
        line = stated(f"rate of {name}", bases, lambda terms: start + terms)
        if line and line.quote and not re.search(r"[单复]利|[(（] ?1 ?[+＋]", line.quote.text):
            line.add(Hole(Gap.UNSTATED, "whether it compounds was not found", Aspect.LIMIT))
        return line or placeholder(f"rate of {name}", f"{start}0% simple")

    def ledger(self, named: Named) -> Line:
        said = self._said(named.name, "debited with")
        start = heading("ledger", named.name, named.title)
        if said is None:
            return placeholder(named.name, start, "what it is debited with was not read")
        return _line(named.name, f"{start} debited with ", said)

    def facility(self, named: Named) -> Line:
        block = placeholder(
            named.name, heading("facility", named.name, named.title, role_of(named)), "its limit was not read"
        )
        if self._said(named.name, "interest"):
            block.body.append(placeholder(f"interest on {named.name}", "interest 0%", "its rate was not read"))
        return block
