"""Gives one group of a step's pieces its meaning: a transfer, a cover, or a claim with its limits.

Each rule marks the pieces that it has used. Whatever could change a payment and is not used is a hole.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses import fees
from waterfall_dsl.documents.reading.clauses.asides import only_describes, tokens_of
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.claims import (
    REST,
    Bounded,
    Claim,
    Payee,
    Payment,
    Shared,
    payees_of,
    shared,
)
from waterfall_dsl.documents.reading.clauses.fees import EVERY_PARTY, OWNERS, named_at
from waterfall_dsl.documents.reading.clauses.parts import Amount, ByBalance, InFull, Item, Limit, Notes, Owed, When
from waterfall_dsl.documents.reading.clauses.reader import words_of
from waterfall_dsl.documents.reading.clauses.structure import Group, is_payee
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.declarations import Declarations
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, placeholder, unread
from waterfall_dsl.documents.reading.paper import Quote
from waterfall_dsl.documents.reading.words.classes import JUNIOR, is_part_of
from waterfall_dsl.documents.reading.words.kinds import Named, Pointer
from waterfall_dsl.documents.reading.words.names import identifier, named
from waterfall_dsl.documents.reading.words.vocabulary import Entry
from waterfall_dsl.model.waterfalls import SharingMode

Meaning = TypeVar("Meaning")
# The order in which the notes are repaid, where a step does not say. The document says so elsewhere.
PRINCIPAL_ORDER = "principal_order"
POOL_ACCOUNTS = ("income", "principal", "collection")
PASSING_ACCOUNTS = ("passing", "tax")
_ABOUT_A_LIMIT = ("BEYOND", "CAP_NOUN", "REF", "YEARLY", "CALENDAR_YEARLY", "NO_CAP", "CAUSED_BY")
# A placeholder that ordinary fees stay under.
_ROOMY_LIMIT = "1,000,000"
_PLAIN_REPAYMENT = ("REPAY", "UNTIL", "IN_FULL")


@attrs.define
class Setting:
    """What a group may take from the words above it."""

    declarations: Declarations
    quote: Quote
    # The first account that the order pays from.
    source: str
    # Gives the payees of the steps that a reference names.
    paid_at: Callable[[Pointer], list[Payee]]
    # Whether this is the order's last step, where an owner takes what is left without its being said.
    is_last: bool = False
    mode: SharingMode | None = None
    owed: Owed | None = None
    pieces: Sequence[Piece] = ()


class _Mention(NamedTuple):
    """The payees of one phrase, and the place of its last piece."""

    place: int
    claim: Claim


def mode_in(pieces: Sequence[Piece]) -> SharingMode | None:
    if any(piece.is_a("PRO_RATA", "WEIGHTS") or isinstance(piece.meaning, ByBalance) for piece in pieces):
        return SharingMode.PRO_RATA
    return SharingMode.IN_ORDER if any(piece.is_a("SEQUENTIAL") for piece in pieces) else None


class GroupReader:
    def __init__(self, group: Group, setting: Setting) -> None:
        self.pieces, self.provisos, self.setting = group.pieces, group.provisos, setting
        self.declarations, self.roster = setting.declarations, setting.declarations.roster
        self.is_chinese = self.declarations.is_chinese
        self.mode = mode_in(self.pieces) or setting.mode
        self.payment = Payment()
        self.passed_over: list[str] = []
        # Of what is left, if this group takes only a share of it.
        self.share: str | None = None
        # The condition under which alone the limit holds.
        self.limited_only: tuple[Value, Claim] | None = None
        self._used: set[int] = set()

    def _use(self, *kinds: str) -> list[Piece]:
        found = [(place, piece) for place, piece in enumerate(self.pieces) if piece.is_a(*kinds)]
        self._used.update(place for place, _ in found)
        return [piece for _, piece in found]

    def _has(self, *kinds: str) -> bool:
        return any(piece.is_a(*kinds) for piece in self.pieces)

    def _unused(self, kind: type[Meaning]) -> list[tuple[int, Meaning]]:
        places = [place for place in range(len(self.pieces)) if place not in self._used]
        return [(place, meaning) for place in places if isinstance(meaning := self.pieces[place].meaning, kind)]

    def _take(self, kind: type[Meaning]) -> list[Meaning]:
        found = self._unused(kind)
        self._used.update(place for place, _ in found)
        return [meaning for _, meaning in found]

    def _named(self, kind: str) -> list[tuple[int, Named]]:
        places = [place for place in range(len(self.pieces)) if place not in self._used]
        return [(place, one) for place in places if (one := named_at(self.pieces[place], kind))]

    def _hole(self, gap: Gap, reason: str, aspect: Aspect) -> None:
        self.payment.holes.append(Hole(gap, reason, aspect))

    def _value(self, value: Value, aspect: Aspect) -> str:
        self.payment.holes += [hole._replace(aspect=aspect) for hole in value.holes]
        return value.settled().whole

    def read(self) -> Payment:
        self._used.update(place for place, piece in enumerate(self.pieces) if isinstance(piece.meaning, When))
        self._use("PRO_RATA", "SEQUENTIAL", "STOP_HERE", "CARRY_ON")
        self._routes()
        if not (self._cover() or self._credit() or self._purchase() or self._fill() or self._transfer()):
            self._claim()
        elif self.provisos:
            self.payment.holes.append(unread(words_of(tokens_of(self.provisos[0]))))
        self._check_what_is_left()
        return self.payment

    def _routes(self) -> None:
        """Accounts that the cash comes from, or only passes through."""
        for place, account in [*self._named("ACCOUNT"), *self._named("FACILITY")]:
            if account.role in PASSING_ACCOUNTS:
                self.payment.through = account.name
            elif place and self.pieces[place - 1].is_a("FROM") and account.name != self.setting.source:
                is_further = bool(self._use("SHORTFALL", "ELIMINATE"))
                (self.payment.further_sources if is_further else self.payment.sources).append(account.name)
            elif account.name != self.setting.source and account.role != "collection":
                continue
            self._used.add(place)

    def _cover(self) -> bool:
        pointers = [piece.tokens[0].meanings["REF"] for piece in self.pieces if piece.is_a("REF")]
        # In 上述(一)第(a)至(e)项, the first only says which order.
        if (
            len(pointers) == 2
            and self.is_chinese
            and any(one.is_a("REF") and two.is_a("REF") for one, two in pairwise(self.pieces))
        ):
            del pointers[0]
        if len(pointers) != 1 or not self._has("SHORTFALL", "ELIMINATE", "UNTIL") or self._has("CAP_NOUN", "BEYOND"):
            return False
        if any(map(is_payee, self.pieces)) or not isinstance(pointer := pointers[0], Pointer):
            return False
        accounts = self._named("ACCOUNT")
        self._used.update(place for place, account in accounts if account == accounts[0][1])
        self._use("REF", "SHORTFALL", "ELIMINATE", "UNTIL", "FILL")
        if self._use("AND_ABOVE"):
            pointer = attrs.evolve(pointer, paths=((), *pointer.paths), is_range=True)
        self.payment.action = f"cover {self.declarations.range_of(pointer, accounts[0][1].name if accounts else '')}"
        return True

    def _credit(self) -> bool:
        ledgers = self._named("LEDGER")
        if not ledgers:
            return False
        self._used.update(place for place, ledger in ledgers if ledger == ledgers[0][1])
        self._used.update(place for place, account in self._named("ACCOUNT") if account.role == "principal")
        self._use("FILL", "SHORTFALL", "ELIMINATE", "UNTIL", "IN_FULL")
        self._take(InFull)
        self.declarations.named.setdefault("principal", Named("ACCOUNT", "principal", "principal", ""))
        ledger = ledgers[0][1]
        for notes in self._take(Notes)[:1]:
            name = "_".join([ledger.name, *self.roster.cover(notes.classes.notes)])
            ledger = self.declarations.named.setdefault(name, attrs.evolve(ledger, name=name))
        self.payment.action, self.payment.modifier = "move to principal", f"crediting {ledger.name}"
        return True

    def _purchase(self) -> bool:
        if not self._use("PURCHASE"):
            return False
        sellers = [(place, party) for place, party in self._named("PARTY") if party.role in OWNERS]
        self._used.update(place for place, _ in sellers)
        self._use("REST")
        seller = sellers[0][1] if sellers else Named("PARTY", "seller", "seller", "")
        limits = [self._limit(limit) for limit in self._take(Limit)]
        self.payment.action = " ".join([f"buy loans from {self.declarations.party(seller)}", *limits])
        return True

    def _destination(self, is_wanted: Callable[[Named], bool]) -> Named | None:
        accounts = [(place, account) for place, account in self._named("ACCOUNT") if is_wanted(account)]
        if not accounts or self._has("FEE") or any(item.owed is not Owed.SCHEDULED for _, item in self._unused(Item)):
            return None
        self._used.update(place for place, account in accounts if account == accounts[0][1])
        return accounts[0][1]

    def _account_of_target(self) -> Named | None:
        """A short list may name only the amount that an account must hold."""
        targets = [
            target for token in tokens_of(self.pieces) if isinstance(target := token.meanings.get("TARGET"), Named)
        ]
        if not targets or any(map(is_payee, self.pieces)):
            return None
        account = named(Entry("ACCOUNT", targets[0].role), "", is_coined=False)
        return self.declarations.named.setdefault(account.name, account)

    def _fill(self) -> bool:
        if any(piece.is_a("REST") and not piece.is_a("BALANCE") for piece in self.pieces):
            return False
        account = self._destination(lambda account: account.role not in POOL_ACCOUNTS) or self._account_of_target()
        if account is None:
            return False
        amounts = [amount.value for amount in self._take(Amount)] + [limit.amount for limit in self._take(Limit)]
        is_level = bool(
            self._use("FILL", "REQUIRED_LEVEL", "TARGET", "SCHEDULED", "UNTIL", "FLOOR", "NEEDED", "BALANCE")
        )
        self._use("NAMELY", "ELIMINATE", "ON_DEPOSIT", "SHORTFALL")
        self._used.update(place for place, item in self._unused(Item) if item.owed is Owed.SCHEDULED)
        targets = [value.target or value for value in amounts if value.balance_of != (account.name,)]
        is_level = is_level or len(targets) < len(amounts) or any(value.target or value.term for value in amounts)
        if targets and not is_level:
            self.payment.action = f"move {self._value(targets[0], Aspect.LIMIT)} to {account.name}"
        else:
            self.payment.action = f"fill {account.name}"
            for target in targets[-1:]:
                self.declarations.say(account.name, "target", target.settled(), self.setting.quote)
        if len({target.text for target in targets if not target.term}) > 1:
            self._hole(
                Gap.UNREAD, "it has several amounts, and it is not clear how they bear on one another", Aspect.LIMIT
            )
        return True

    def _transfer(self) -> bool:
        account = self._destination(lambda account: True)
        if account is None:
            return False
        amounts = self._take(Amount)
        if not amounts and not self._use("REST"):
            self._hole(Gap.UNREAD, "how much is transferred was not understood", Aspect.LIMIT)
            # To guess "the rest" would starve the steps below.
            return True
        amount = self._value(amounts[0].value, Aspect.LIMIT) if amounts else "rest"
        if amounts and amounts[0].value.type is Type.RATE and self._use("REST"):
            amount = f"{amount} of {self.setting.source}.balance"
        limits = [self._limit(limit) for limit in self._take(Limit)]
        self.payment.action = " ".join([f"move {amount} to {account.name}", *limits])
        return True

    def _limit(self, limit: Limit) -> str:
        amount = self._value(limit.amount, Aspect.LIMIT)
        if limit.amount.type is Type.RATE:
            return f"up to {amount} of due"
        period = limit.period
        if not period and limit.in_all and not self.is_chinese:
            period = "in total"
            self._hole(Gap.GUESSED, "the limit names no period, and is taken to be for the deal's life", Aspect.LIMIT)
        return f"up to {amount} {period}".removesuffix(" per date").strip()

    def _claim(self) -> None:
        mentions = sorted([*self._hurdles(), *self._items(), *self._repayments()], key=lambda mention: mention.place)
        takes_rest = self._rest(bool(mentions))
        if takes_rest:
            mentions = [*mentions, takes_rest]
        else:
            mentions = sorted([*mentions, *self._fees(bool(mentions))], key=lambda mention: mention.place)
        mentions = mentions or self._by_reference()
        if not mentions:
            return
        mentions = self._with_limits(mentions)
        claims = [mention.claim for mention in mentions]
        claim = claims[0] if len(claims) == 1 else self.together(claims, self.mode)
        self.payment.claim = self.with_limits_on_all(claim)
        self._use_mentions_of_payees()

    def together(self, claims: Sequence[Claim], mode: SharingMode | None) -> Claim:
        """Those that a step names together share pro rata, unless it says otherwise."""
        items = {payee.item for claim in claims for payee in payees_of(claim)}
        if mode is None and len(set(claims)) > 1 and items & {Owed.PRINCIPAL, Owed.SCHEDULED, REST}:
            self._hole(Gap.GUESSED, "the step does not say how its payees share", Aspect.SHARING)
            mode = SharingMode.IN_ORDER if len(items) > 1 else None
        return shared(mode or SharingMode.PRO_RATA, claims)

    def _of_notes(self, notes: Sequence[str], owed: Owed, is_general: bool = False) -> Claim:
        payees = [Payee(note, owed) for note in notes]
        if len(notes) > 1 and owed is Owed.PRINCIPAL and self.mode is not SharingMode.PRO_RATA and is_general:
            return Payee(PRINCIPAL_ORDER, owed)
        if self.mode is SharingMode.IN_ORDER:
            return shared(self.mode, [shared(SharingMode.PRO_RATA, tranches) for tranches in by_class(payees)])
        return shared(SharingMode.PRO_RATA, payees) if len(by_class(payees)) == 1 else self.together(payees, self.mode)

    def _hurdles(self) -> list[_Mention]:
        found = []
        for place, piece in enumerate(self.pieces):
            if piece.is_a("HURDLE"):
                named = [notes.classes.notes for at, notes in self._unused(Notes) if at < place]
                note = named[-1][-1] if named else self.roster.notes[-1]
                self.declarations.hurdles.setdefault(f"{note}_hurdle", (note, piece.words))
                found.append(_Mention(place, Payee(f"{note}_hurdle")))
        if found:
            # How it is worked out is looked for in the whole document.
            self._used.update(
                place for place, amount in self._unused(Amount) if amount.value.is_yearly or amount.value.balance_of
            )
            self._use("HURDLE", "SIMPLE", "COMPOUND", "COST_HEAD")
        return found

    def _items(self) -> list[_Mention]:
        found = []
        is_overdue = self._has("OVERDUE") and not self._has("AND", "PLUS", "INCLUDING")
        for place, item in self._unused(Item):
            if item.classes is None or (item.owed is Owed.YIELD and self._is_junior(item.classes.notes)):
                continue
            self._used.add(place)
            notes, is_general = item.classes.notes, item.classes.is_general
            if item.owed is Owed.BOTH:
                both = [self._of_notes(notes, Owed.INTEREST), self._of_notes(notes, Owed.PRINCIPAL)]
                found.append(_Mention(place, self.together(both, self.mode)))
            elif item.owed in (Owed.PRINCIPAL, Owed.SCHEDULED):
                found.append(_Mention(place, self._of_notes(notes, item.owed, is_general)))
            else:
                is_all = item.owed is not Owed.CURRENT_INTEREST or self._has("OVERDUE")
                owed = Owed.ARREARS if is_overdue else Owed.INTEREST if is_all else item.owed
                found.append(_Mention(place, self._of_notes(notes, owed)))
        scheduled = {
            payee.name for mention in found for payee in payees_of(mention.claim) if payee.item == Owed.SCHEDULED
        }
        if scheduled:
            self._use("UNTIL")
        return [
            mention for mention in found if mention.claim not in [Payee(name, Owed.PRINCIPAL) for name in scheduled]
        ]

    def _is_junior(self, notes: Sequence[str]) -> bool:
        return list(notes) == self.roster.notes[-1:] and (len(self.roster.notes) > 1 or JUNIOR in notes)

    def _facilities(self) -> list[_Mention]:
        """One that is named beside a fee is only whose fee that is."""
        facilities = self._named("FACILITY")
        self._use("FACILITY")
        if not facilities or self._has("FEE", "FEE_HEAD"):
            return []
        items = [(place, item) for place, item in self._unused(Item) if item.classes is None]
        self._used.update(place for place, _ in items)
        owed = Owed.INTEREST if any(item.owed in (Owed.YIELD, Owed.INTEREST) for _, item in items) else Owed.PRINCIPAL
        self._use("BALANCE")
        if owed is Owed.INTEREST:
            self.declarations.say(facilities[0][1].name, "interest", Value(Type.RATE, "0%"), self.setting.quote)
        return [_Mention(facilities[0][0], Payee(facilities[0][1].name, owed))]

    def _repayments(self) -> list[_Mention]:
        """Notes that are named with no item, and facilities."""
        found = self._facilities()
        repaid = [(place, one.classes) for place, one in self._unused(InFull) if one.classes]
        if repaid and not any(map(is_payee, self.pieces)):
            return [
                _Mention(place, self._of_notes(classes.notes, Owed.PRINCIPAL, classes.is_general))
                for place, classes in repaid
            ]
        bare = [place for place, item in self._unused(Item) if item == Item(Owed.PRINCIPAL)]
        if bare and any(amount.value.is_principal for _, amount in self._unused(Amount)):
            self._used.update(bare)
        elif any(isinstance(piece.meaning, Item) or piece.is_a("HURDLE") for piece in self.pieces):
            return found
        amounts = self._unused(Amount)
        for place, amount in amounts:
            if amount.value.balance_of and set(amount.value.balance_of) <= set(self.roster.notes):
                self._used.add(place)
                return [*found, _Mention(place, self._of_notes(amount.value.balance_of, Owed.PRINCIPAL))]
        is_principal = any(amount.value.is_principal for _, amount in amounts)
        is_repaid = is_principal or self._has("REPAY") or bool(self._unused(InFull))
        owed = Owed.PRINCIPAL if is_repaid else self.setting.owed
        named = self._unused(Notes)
        specific = [(place, notes) for place, notes in named if not notes.classes.is_general] or named[:1]
        if owed and specific:
            return [
                *found,
                *(
                    _Mention(at, self._of_notes(one.classes.notes, owed, one.classes.is_general))
                    for at, one in specific
                ),
            ]
        if is_principal:
            return [*found, _Mention(amounts[0][0], self._of_notes(self.roster.notes, Owed.PRINCIPAL, is_general=True))]
        return found

    def _rest(self, pays_notes: bool) -> _Mention | None:
        """Who takes what is left. In "the rest goes to repay the notes", nobody does."""
        yields = [(place, item) for place, item in self._unused(Item) if item.owed is Owed.YIELD and item.classes]
        is_rest = any(
            piece.is_a("REST") and not (piece.is_a("BEYOND") and self._has("FEE_HEAD", "COST_HEAD"))
            for piece in self.pieces
        )
        parties = fees.recipients(self.pieces)
        incentives = [(place, fee) for place, fee in self._named("FEE") if fee.role == "incentive"]
        is_owners = (
            self.setting.is_last
            and bool(parties)
            and all(party.role in OWNERS for _, party in parties)
            and not self._has("FEE", "FEE_HEAD", "COST_HEAD")
        )
        has_share = any(amount.value.type is Type.RATE for _, amount in self._unused(Amount))
        if not (is_rest or yields or is_owners or (incentives and has_share)) or (pays_notes and not yields):
            if pays_notes:
                self._use("REST")
            return None
        notes = [(place, one.classes.notes) for place, one in self._unused(Notes)]
        notes += [(place, item.classes.notes) for place, item in yields if item.classes]
        if incentives or (parties and not notes):
            place, party = (incentives or parties)[0]
            payee = Payee(self.declarations.party(party), REST)
            self._use("PARTY", "FEE")
        elif notes and len(notes[0][1]) == 1:
            place, payee = notes[0][0], Payee(notes[0][1][0], REST)
        else:
            return None
        self._used.update(place for place, _ in yields)
        self._use("REST", "AFTER", "FEE_HEAD")
        shares = [(at, amount.value.whole) for at, amount in self._unused(Amount) if amount.value.type is Type.RATE]
        self._used.update(at for at, _ in shares)
        self.share = shares[0][1] if shares else self.share
        if len(shares) > 1 or (incentives and yields):
            self._hole(Gap.UNREAD, "it shares what is left, and only the first share was read", Aspect.SHARING)
        return _Mention(place, payee)

    def _fees(self, pays_notes: bool) -> list[_Mention]:
        if self._has("HURDLE") and not self._has("PARTY", "FEE"):
            return []
        stands_alone = self._has("PARTY") or all(piece.is_a("AND", "OR", "COMMA") for piece in self.pieces)
        pieces = self.pieces if stands_alone else [*self.pieces, *self.setting.pieces]
        charges = fees.in_chinese(pieces) if self.is_chinese else fees.in_english(pieces)
        if pays_notes and not self._has("FEE", "FEE_HEAD", "COST_HEAD"):
            charges = []
        for place, amount in self._unused(Amount):
            if (
                amount.value.term
                and not amount.value.is_principal
                and not pays_notes
                and not self._is_after(place, "BEYOND")
            ):
                self._used.add(place)
                fee = Named("FEE", identifier(amount.value.term), "other", amount.value.term)
                only_parties = len(charges) == 1 and charges[0].fees[0].kind == "PARTY" and not self._has("FEE_HEAD")
                charges = [*([] if only_parties else charges), fees.Charge(place, (fee,))]
                if not self.declarations.lines[amount.value.text].code.startswith("input"):
                    self.declarations.say(self.declarations.fee(fee), "amount", amount.value, None)
        found = []
        for place, charged in charges:
            payees = [Payee(name) for fee in charged for name in self._fee_names(fee)]
            if payees:
                found.append(
                    _Mention(min(place, len(self.pieces) - 1), shared(self.mode or SharingMode.PRO_RATA, payees))
                )
        if found:
            self._use("ALL_BUT")
        return found

    def _fee_names(self, fee: Named) -> list[str]:
        declarations = self.declarations
        if fee.role == EVERY_PARTY:
            left_out = [
                roles
                for piece in self.pieces
                if isinstance(roles := piece.tokens[0].meanings.get("ALL_BUT"), frozenset)
            ]
            self.payment.pays_all_but = frozenset().union(*left_out)
            usual = [role for role in ("trustee", "custodian", "servicer") if role not in self.payment.pays_all_but]
            reason = f"“{fee.title}” is taken to mean {' and '.join(usual)}; check who the parties are"
            self._hole(Gap.GUESSED, reason, Aspect.PAYEES)
            return [declarations.fee(named(Entry("FEE", role), "", is_coined=False)) for role in usual]
        if fee.name == "expenses" and fee.name not in declarations.fees and self._has("BEYOND"):
            limited = [
                name
                for name in declarations.limits
                if name in declarations.fees and declarations.fees[name].role == "expenses"
            ]
            if limited:
                return limited
        return [declarations.fee(fee)]

    def _by_reference(self) -> list[_Mention]:
        """As in "the amounts left unpaid under item (c)"."""
        for place, piece in enumerate(self.pieces):
            pointer = piece.tokens[0].meanings.get("REF") if piece.meaning is None else None
            if isinstance(pointer, Pointer) and (payees := self.setting.paid_at(pointer)):
                self._used.add(place)
                return [_Mention(place, self.together(payees, self.mode))]
        return []

    def _is_after(self, place: int, *kinds: str) -> bool:
        return place > 0 and self.pieces[place - 1].is_a(*kinds)

    def _is_in_brackets(self, place: int) -> bool:
        return sum(piece.is_a("OPEN") - piece.is_a("CLOSE") for piece in self.pieces[:place]) > 0

    def _bounded(self, claim: Claim, limit: Limit) -> Claim:
        payees = list(payees_of(claim))
        is_yearly = limit.amount.is_yearly or limit.period == "per year"
        if limit.amount.type is Type.RATE and is_yearly and all(payee.item == Owed.INTEREST for payee in payees):
            # A junior note is paid "at no more than 2% a year", and that is all the coupon that it has.
            for payee in payees:
                self.declarations.say(
                    payee.name, "lapses" if self._use("LAPSES") else "yield", limit.amount, self.setting.quote
                )
            self._used.update(place for place, amount in self._unused(Amount) if amount.value.balance_of)
            return claim
        for payee in payees:
            self.declarations.limits.setdefault(payee.name, []).append(limit.amount.whole)
        self._use("WITHIN", "CAP", "AS_CAP")
        return Bounded(claim, self._limit(limit))

    def _with_limits(self, mentions: list[_Mention]) -> list[_Mention]:
        """Those that belong to one phrase. Chinese puts a limit before what it limits, and a share after."""
        limits = self._unused(Limit)
        limits += [
            (at, Limit(one.value))
            for at, one in self._unused(Amount)
            if one.value.type is Type.RATE and not one.value.is_yearly
        ]
        for place, limit in limits:
            is_share = isinstance(self.pieces[place].meaning, Amount)
            before = [at for at, mention in enumerate(mentions) if mention.place < place]
            after = [at for at, mention in enumerate(mentions) if mention.place > place]
            looks_back = self._is_in_brackets(place) or (is_share and self.is_chinese)
            looks_ahead = self.is_chinese or is_share
            chosen = before[-1:] if looks_back and before else after[:1] if looks_ahead else []
            for at in chosen:
                self._used.add(place)
                plain = mentions[at].claim
                mentions[at] = mentions[at]._replace(claim=self._bounded(plain, limit))
                return self._with_limits([one for one in mentions if one.claim != plain or one is mentions[at]])
        return mentions

    def with_limits_on_all(self, claim: Claim) -> Claim:
        payees = list(payees_of(claim))
        if (
            self._has("CAP_NOUN", "WITHIN")
            and not self._has("BEYOND", "NO_CAP")
            and not self._unused(Limit)
            and not self.provisos
        ):
            self._use("CAP_NOUN", "WITHIN", "IF")
            claim = self._under_unstated_limit(claim)
        if self._has("BEYOND", "NO_CAP"):
            self._beyond_a_limit(payees)
        for place, amount in self._unused(Amount):
            value = amount.value
            if value.type is not Type.MONEY:
                continue
            self._used.add(place)
            if len(payees) == 1 and payees[0].name in self.declarations.fees:
                self._use("NAMELY")
                self.declarations.say(payees[0].name, "amount", value.settled(), self.setting.quote)
            elif set(value.balance_of) != {payee.name for payee in payees}:
                claim = Bounded(claim, f"up to {self._value(value, Aspect.LIMIT)}")
        for limit in self._take(Limit):
            claim = self._bounded(claim, limit)
        for proviso in self.provisos:
            claim = self._with_proviso(claim, proviso)
        return claim

    def _under_unstated_limit(self, claim: Claim) -> Claim:
        """The step speaks of a limit and gives no figure. In Chinese, it is on the expenses that follow the word."""
        name = "expense_limit"
        self.declarations.lines.setdefault(
            name, placeholder(name, f"input {name}: money = {_ROOMY_LIMIT}", "its amount was not found")
        )
        self._hole(Gap.UNSTATED, "the amount and the period of its limit were not found", Aspect.LIMIT)
        members = claim.members if isinstance(claim, Shared) and self.is_chinese else ()
        if members:
            return shared(SharingMode.PRO_RATA, [*members[:-1], Bounded(members[-1], f"up to {name}")])
        return Bounded(claim, f"up to {name}")

    def _beyond_a_limit(self, payees: Sequence[Payee]) -> None:
        """What an earlier step's limit left unpaid is simply what is still due."""
        earlier = {limit for payee in payees for limit in self.declarations.limits.get(payee.name, [])}
        for place, amount in self._unused(Amount):
            if self._is_after(place, "BEYOND"):
                self._used.add(place)
                if amount.value.whole not in earlier:
                    self._hole(Gap.UNREAD, f"no earlier step limits this to {amount.value.whole}", Aspect.LIMIT)
        self._use(*_ABOUT_A_LIMIT)

    def _with_proviso(self, claim: Claim, pieces: list[Piece]) -> Claim:
        limits = [piece.meaning for piece in pieces if isinstance(piece.meaning, Limit)]
        conditions = [piece.meaning.condition for piece in pieces if isinstance(piece.meaning, When)]
        others = [piece for piece in pieces if not isinstance(piece.meaning, Limit | When)]
        is_plain = all(
            only_describes(piece) or piece.is_a("REF", "LABEL", "IN_TOTAL", "PER_DATE", "TOGETHER") for piece in others
        )
        if len(limits) != 1 or len(conditions) > 1 or None in conditions or not is_plain:
            self.payment.holes.append(unread(words_of(tokens_of(pieces))))
            return claim
        limit = limits[0]
        if not self.is_chinese:
            limit = attrs.evolve(limit, in_all=limit.in_all or not limit.period)
        for condition in filter(None, conditions):
            self.limited_only = (condition, claim)
        members = claim.members if isinstance(claim, Shared) else ()
        charges = fees.in_chinese(others) if self.is_chinese else []
        named = {fee.name for charge in charges for fee in charge.fees}
        inner = [member for member in members if {payee.name for payee in payees_of(member)} <= named]
        if inner and len(inner) < len(members):
            rest = [member for member in members if member not in inner]
            return shared(SharingMode.PRO_RATA, [*rest, self._bounded(shared(SharingMode.PRO_RATA, inner), limit)])
        return self._bounded(claim, limit)

    def _use_mentions_of_payees(self) -> None:
        paid = list(payees_of(self.payment.claim))
        names = {payee.name for payee in paid} | {
            note for note, _ in self.declarations.hurdles.values() if Payee(f"{note}_hurdle") in paid
        }
        names |= set(self.roster.notes) if PRINCIPAL_ORDER in names else set()
        for place, notes in self._unused(Notes):
            if notes.classes.is_general or set(notes.classes.notes) <= names:
                self._used.add(place)
        if any(payee.item in (Owed.PRINCIPAL, Owed.SCHEDULED) for payee in paid):
            self._take(ByBalance)
            for place, in_full in self._unused(InFull):
                if in_full.classes is None or in_full.classes.is_general or set(in_full.classes.notes) <= names:
                    self._used.add(place)
        self._use(*_PLAIN_REPAYMENT)
        self._used.update(place for place, in_full in self._unused(InFull) if in_full.classes is None)

    def _check_what_is_left(self) -> None:
        left: list[Piece] = []
        for place, piece in enumerate(self.pieces):
            if place in self._used or (only_describes(piece) and not piece.is_a("WORD")):
                continue
            if piece.is_a("WORD") and self._describes_a_payee(place):
                self.passed_over.append(piece.words)
            else:
                left.append(piece)
        if left:
            self.payment.holes.append(unread("”, “".join(dict.fromkeys(piece.words for piece in left))))

    def _describes_a_payee(self, place: int) -> bool:
        ahead = self.pieces[place + 1 :]
        ends_phrase = not ahead or ahead[0].is_a("COMMA", "AND")
        if self._is_after(place, "AND") and ends_phrase and (self.is_chinese or not self._has("FEE_HEAD", "COST_HEAD")):
            return False  # it may be one more payee
        if not self.is_chinese:
            is_payee_near = any(map(is_payee, self.pieces[:place])) or any(map(is_payee, ahead[:2]))
            return is_payee_near and bool(self.payment.claim)
        passed_a_verb = False
        for piece in ahead:
            if is_payee(piece) or piece.is_a("ACCOUNT"):
                return not passed_a_verb
            if piece.is_a("COMMA", "CLOSE"):
                return False
            passed_a_verb = (passed_a_verb or piece.is_a("PAY", "REPAY", "TO")) and not piece.is_a("DE")
        return False


def by_class(payees: Sequence[Payee]) -> list[list[Payee]]:
    """The tranches of one class, such as A2a and A2b, rank together."""
    classes: dict[str, list[Payee]] = {}
    for payee in payees:
        whole = payee.name[:-1]
        is_tranche = bool(whole) and whole[-1].isdigit() and is_part_of(payee.name, whole)
        classes.setdefault(whole if is_tranche else payee.name, []).append(payee)
    return list(classes.values())
