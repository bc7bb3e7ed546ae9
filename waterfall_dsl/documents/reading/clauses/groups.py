"""Gives one group of a step's pieces its meaning: a transfer, or else a claim with its limits.

Each rule marks the pieces that it has used. Whatever could change a payment and is not used is a hole.
"""

from collections.abc import Sequence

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
from waterfall_dsl.documents.reading.clauses.fees import EVERY_PARTY, OWNERS
from waterfall_dsl.documents.reading.clauses.group_pieces import (
    PRINCIPAL_ORDER,
    Mention,
)
from waterfall_dsl.documents.reading.clauses.limits import Limits
from waterfall_dsl.documents.reading.clauses.parts import Amount, ByBalance, InFull, Item, Notes, Owed, When
from waterfall_dsl.documents.reading.clauses.reader import words_of
from waterfall_dsl.documents.reading.clauses.structure import is_payee
from waterfall_dsl.documents.reading.clauses.transfers import Transfers
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.lines import Aspect, Gap, unread
from waterfall_dsl.documents.reading.words.classes import JUNIOR, is_part_of
from waterfall_dsl.documents.reading.words.kinds import Named, Pointer
from waterfall_dsl.documents.reading.words.names import identifier, named
from waterfall_dsl.documents.reading.words.vocabulary import Entry
from waterfall_dsl.model.waterfalls import SharingMode

_PLAIN_REPAYMENT = ("REPAY", "UNTIL", "IN_FULL")


class GroupReader(Transfers, Limits):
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
        if _is_limited_twice(self.payment.claim):
            self._hole(Gap.UNREAD, "it has several limits, and it is not clear which is for whom", Aspect.LIMIT)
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

    def _hurdles(self) -> list[Mention]:
        found = []
        for place, piece in enumerate(self.pieces):
            if piece.is_a("HURDLE"):
                named = [notes.classes.notes for at, notes in self._unused(Notes) if at < place]
                note = named[-1][-1] if named else self.roster.notes[-1]
                self.declarations.hurdles.setdefault(f"{note}_hurdle", (note, piece.words))
                found.append(Mention(place, Payee(f"{note}_hurdle")))
        if found:
            # How it is worked out is looked for in the whole document.
            self._used.update(
                place for place, amount in self._unused(Amount) if amount.value.is_yearly or amount.value.balance_of
            )
            self._use("HURDLE", "SIMPLE", "COMPOUND", "COST_HEAD")
        return found

    def _items(self) -> list[Mention]:
        found = []
        is_overdue = self._has("OVERDUE") and not self._has("AND", "PLUS", "INCLUDING")
        for place, item in self._unused(Item):
            if item.classes is None or (item.owed is Owed.YIELD and self._is_junior(item.classes.notes)):
                continue
            self._used.add(place)
            notes, is_general = item.classes.notes, item.classes.is_general
            if item.owed is Owed.BOTH:
                both = [self._of_notes(notes, Owed.INTEREST), self._of_notes(notes, Owed.PRINCIPAL)]
                found.append(Mention(place, self.together(both, self.mode)))
            elif item.owed in (Owed.PRINCIPAL, Owed.SCHEDULED):
                found.append(Mention(place, self._of_notes(notes, item.owed, is_general)))
            else:
                is_all = item.owed is not Owed.CURRENT_INTEREST or self._has("OVERDUE")
                owed = Owed.ARREARS if is_overdue else Owed.INTEREST if is_all else item.owed
                found.append(Mention(place, self._of_notes(notes, owed)))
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

    def _facilities(self) -> list[Mention]:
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
        return [Mention(facilities[0][0], Payee(facilities[0][1].name, owed))]

    def _repayments(self) -> list[Mention]:
        """Notes that are named with no item, and facilities."""
        found = self._facilities()
        repaid = [(place, one.classes) for place, one in self._unused(InFull) if one.classes]
        if repaid and not any(map(is_payee, self.pieces)):
            return [
                Mention(place, self._of_notes(classes.notes, Owed.PRINCIPAL, classes.is_general))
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
                return [*found, Mention(place, self._of_notes(amount.value.balance_of, Owed.PRINCIPAL))]
        is_principal = any(amount.value.is_principal for _, amount in amounts)
        is_repaid = is_principal or self._has("REPAY") or bool(self._unused(InFull))
        owed = Owed.PRINCIPAL if is_repaid else self.setting.owed
        named = self._unused(Notes)
        specific = [(place, notes) for place, notes in named if not notes.classes.is_general] or named[:1]
        if owed and specific:
            return [
                *found,
                *(Mention(at, self._of_notes(one.classes.notes, owed, one.classes.is_general)) for at, one in specific),
            ]
        if is_principal:
            return [*found, Mention(amounts[0][0], self._of_notes(self.roster.notes, Owed.PRINCIPAL, is_general=True))]
        return found

    def _rest(self, pays_notes: bool) -> Mention | None:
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
        takers = {party.name for _, party in parties} | {note for _, some in notes for note in some}
        if (
            len(shares) > 1
            or (incentives and yields)
            or (len(takers) > 1 and self._has("AND", "PRO_RATA") and not incentives)
        ):
            self._hole(Gap.UNREAD, "it shares what is left, and only the first share was read", Aspect.SHARING)
        return Mention(place, payee)

    def _fees(self, pays_notes: bool) -> list[Mention]:
        if self._has("HURDLE") and not self._has("PARTY", "FEE"):
            return []
        stands_alone = self._has("PARTY") or all(piece.is_a("AND", "OR", "COMMA") for piece in self.pieces)
        pieces = self.pieces if stands_alone else [*self.pieces, *self.setting.pieces]
        charges = fees.in_chinese(pieces) if self.is_chinese else fees.in_english(pieces)
        if pays_notes and not self._has("FEE", "FEE_HEAD", "COST_HEAD"):
            charges = []
        is_for_notes = pays_notes or bool(self._unused(Notes))
        for place, amount in self._unused(Amount):
            if amount.value.term and not (amount.value.is_principal or is_for_notes or self._is_after(place, "BEYOND")):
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
                    Mention(min(place, len(self.pieces) - 1), shared(self.mode or SharingMode.PRO_RATA, payees))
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
            excepted = frozenset().union(*left_out)
            usual = [role for role in ("trustee", "custodian", "servicer") if role not in excepted]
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

    def _by_reference(self) -> list[Mention]:
        """As in "the amounts left unpaid under item (c)"."""
        for place, piece in enumerate(self.pieces):
            pointer = piece.tokens[0].meanings.get("REF") if piece.meaning is None else None
            if isinstance(pointer, Pointer) and (payees := self.setting.paid_at(pointer)):
                self._used.add(place)
                return [Mention(place, self.together(payees, self.mode))]
        return []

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


def _is_limited_twice(claim: Claim) -> bool:
    if isinstance(claim, Shared):
        return any(map(_is_limited_twice, claim.members))
    return isinstance(claim, Bounded) and (isinstance(claim.claim, Bounded) or _is_limited_twice(claim.claim))


def by_class(payees: Sequence[Payee]) -> list[list[Payee]]:
    """The tranches of one class, such as A2a and A2b, rank together."""
    classes: dict[str, list[Payee]] = {}
    for payee in payees:
        whole = payee.name[:-1]
        is_tranche = bool(whole) and whole[-1].isdigit() and is_part_of(payee.name, whole)
        classes.setdefault(whole if is_tranche else payee.name, []).append(payee)
    return list(classes.values())
