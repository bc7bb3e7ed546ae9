"""Reads one step of an order into the lines of a waterfall."""

from collections.abc import Sequence
from decimal import Decimal

import attrs

from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.asides import only_describes, tidied, tokens_of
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
    without,
)
from waterfall_dsl.documents.reading.clauses.fees import named_at
from waterfall_dsl.documents.reading.clauses.group_pieces import PASSING_ACCOUNTS, Setting, mode_in
from waterfall_dsl.documents.reading.clauses.groups import GroupReader
from waterfall_dsl.documents.reading.clauses.parts import Amount, ByBalance, InFull, Item, Limit, Notes, Owed, When
from waterfall_dsl.documents.reading.clauses.reader import words_of
from waterfall_dsl.documents.reading.clauses.structure import Group, Limb, groups_of, is_payee, limbs_of, with_classes
from waterfall_dsl.documents.reading.clauses.top_up import top_up
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, unread
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.kinds import Classes
from waterfall_dsl.model.waterfalls import SharingMode

_ABOVE_A_LIST = ("PRO_RATA", "SEQUENTIAL", "REPAY", "UNTIL", "SUM", "NAMELY", "BALANCE")


@attrs.define
class StepReading:
    """`holes` are those that belong to no one payment."""

    payments: list[Payment] = attrs.Factory(list)
    holes: list[Hole] = attrs.Factory(list)
    passed_over: list[str] = attrs.Factory(list)
    # The notes that it last speaks of, which the next step may call "those".
    classes: Classes | None = None

    @property
    def is_read(self) -> bool:
        holes = [*self.holes, *(hole for payment in self.payments for hole in payment.holes)]
        return bool(self.payments) and all(hole.gap is not Gap.UNREAD for hole in holes)


def read_step(pieces: Sequence[Piece], setting: Setting, said_before: Classes | None) -> StepReading:
    is_chinese = setting.declarations.is_chinese
    if payment := top_up(limbs_of(pieces), pieces, setting.declarations, setting.quote):
        return StepReading([payment])
    tidy = tidied(pieces, is_chinese)
    refers_back = any(piece.is_a("SAME_NOTES") for piece in pieces)
    pieces = with_classes(tidy.pieces, said_before if refers_back else None)
    reading = StepReading(passed_over=tidy.passed_over)
    reading.payments = _StepReader(reading).limb(limbs_of(pieces), setting)
    if (
        len({payment.claim for payment in reading.payments}) == 1
        and reading.payments[0].claim
        and not reading.payments[0].conditions
    ):
        # "To the holders or, if there are certificates, to their account" pays the same payee either way.
        del reading.payments[1:]
    named = [part.classes for piece in pieces if isinstance(part := piece.meaning, Item | Notes) and part.classes]
    reading.classes = (
        Classes(tuple(dict.fromkeys(note for classes in named for note in classes.notes))) if named else None
    )
    for payment in reading.payments:
        payment.holes += [hole for condition in payment.conditions for hole in condition.holes]
    if not reading.payments and not reading.holes:
        reading.holes.append(Hole(Gap.UNREAD, "no payee was found in it", Aspect.PAYEES))
    return reading


class _StepReader:
    def __init__(self, reading: StepReading) -> None:
        self.reading = reading
        self._last_condition: Value | None = None

    def _conditions(self, pieces: Sequence[Piece]) -> list[Value]:
        found = []
        for piece in pieces:
            if not isinstance(piece.meaning, When):
                continue
            if piece.meaning.condition:
                self._last_condition = piece.meaning.condition
                found.append(piece.meaning.condition)
            elif self._last_condition:
                found.append(formulas.negated(self._last_condition))
            else:
                self.reading.holes.append(unread(piece.words, Aspect.CONDITION))
        return found

    def limb(self, limb: Limb, setting: Setting) -> list[Payment]:
        if not limb.limbs:
            return self._groups(groups_of(limb.pieces, setting.declarations.is_chinese), setting)
        head = limb.pieces
        if len(limb.limbs) == 1 and not limb.limbs[0].limbs:
            # One label makes no list.
            return self.limb(Limb(pieces=[*head, *limb.limbs[0].pieces]), setting)
        conditions = self._conditions(head)
        is_ranked = any(inner.is_ranked for inner in limb.limbs) and len(limb.limbs) > 1
        mode = SharingMode.IN_ORDER if is_ranked else mode_in(head) or self._mode_at_end(limb)
        items = [piece.meaning.owed for piece in head if isinstance(piece.meaning, Item)]
        owed = Owed.PRINCIPAL if any(piece.is_a("REPAY") for piece in head) else next(iter(items), setting.owed)
        owners = [piece for piece in head if piece.is_a("PARTY", "FEE_HEAD", "COST_HEAD", "FEE")]
        inner_mode = (
            SharingMode.PRO_RATA if mode is SharingMode.PRO_RATA else setting.mode if len(limb.limbs) == 1 else None
        )
        inner_setting = attrs.evolve(setting, mode=inner_mode, owed=owed, pieces=owners or setting.pieces)
        parts = [self.limb(inner, inner_setting) for inner in limb.limbs]
        payments = self._joined(parts, mode, setting)
        self._apply_head(head, payments, setting)
        for payment in payments:
            payment.conditions[:0] = conditions
        return payments

    def _mode_at_end(self, limb: Limb) -> SharingMode | None:
        """As in "(i) ... and (ii) ..., pro rata", where the last limb has one payee to share nothing with."""
        last = limb.limbs[-1].pieces
        return (
            mode_in(last)
            if sum(map(is_payee, last)) == 1 and not any(isinstance(one.meaning, Item | Notes) for one in last)
            else None
        )

    def _apply_head(self, head: Sequence[Piece], payments: list[Payment], setting: Setting) -> None:
        """What stands before a list is said of all of it."""
        left = []
        paid = {payee.name for payment in payments for payee in payees_of(payment.claim)}
        for piece in head:
            account = named_at(piece, "ACCOUNT")
            classes = piece.meaning.classes if isinstance(piece.meaning, Item | Notes) else None
            if account and account.role in PASSING_ACCOUNTS:
                for payment in payments:
                    payment.through = account.name
            elif isinstance(piece.meaning, Limit | Amount) and len(payments) == 1 and payments[0].claim:
                bound = GroupReader(Group([piece]), setting)
                payments[0].claim = bound.with_limits_on_all(payments[0].claim)
                payments[0].holes += bound.payment.holes
            elif classes and not (classes.is_general or set(classes.notes) <= paid):
                left.append(piece)
            elif not (
                isinstance(piece.meaning, When | Item | Notes | InFull | ByBalance) or piece.is_a(*_ABOVE_A_LIST)
            ):
                left += [piece] if piece.is_a("WORD") or not only_describes(piece) else []
        if left:
            self.reading.holes.append(unread(words_of(tokens_of(left))))

    def _joined(self, parts: Sequence[list[Payment]], mode: SharingMode | None, setting: Setting) -> list[Payment]:
        """Limbs that share the cash are one payment. Those that are cases, or are paid in turn, stay apart."""
        payments = [payment for part in parts for payment in part]
        is_conditional = any(payment.conditions for payment in payments)
        can_share = all(payment.claim for payment in payments) and all(len(part) == 1 for part in parts if part)
        if len(payments) < 2 or (mode is None and is_conditional):
            return payments
        if mode is SharingMode.IN_ORDER:
            return _in_turn(payments)
        if not can_share:
            if mode is SharingMode.PRO_RATA:
                self.reading.holes.append(
                    Hole(Gap.UNREAD, "how its parts share pro rata was not understood", Aspect.SHARING)
                )
            return payments
        claims: list[Claim] = []
        for payment in payments:
            assert payment.claim
            condition = formulas.joined(payment.conditions, "and") if payment.conditions else None
            claims.append(Bounded(payment.claim, f"if {condition.text}") if condition else payment.claim)
            payment.holes += condition.holes if condition else ()
        sharing = GroupReader(Group(), setting)
        joined = _merged(payments, sharing.together(_without_repeats(claims), mode))
        joined.holes += sharing.payment.holes
        joined.conditions = []
        return [joined]

    def _groups(self, groups: Sequence[Group], setting: Setting) -> list[Payment]:
        """A condition holds for the groups after it too, until there is another."""
        leading = mode_in(groups[0].pieces) if not any(group.is_next for group in groups) else None
        setting = attrs.evolve(setting, mode=leading or setting.mode)
        runs: list[list[Payment]] = []
        shares: list[tuple[str, Payment]] = []
        conditions: list[Value] = []
        for group in groups:
            own = self._conditions(group.pieces)
            conditions = own or conditions
            for reader in self._readers(group, setting):
                payments = self._read(reader, conditions)
                if reader.share and payments:
                    shares.append((reader.share, payments[0]))
                elif payments and runs and not (group.is_next or own):
                    runs[-1] += payments
                elif payments:
                    runs.append(payments)
        joined = [self._joined_run(run, setting) for run in runs]
        return _in_turn([*_said_once([payment for run in joined for payment in run]), *self._split(shares, setting)])

    def _readers(self, group: Group, setting: Setting) -> list[GroupReader]:
        """ "Between A and B, 7:3" is as if each had its share beside it."""
        ratio = next((piece.tokens[0].meanings["RATIO"] for piece in group.pieces if piece.is_a("RATIO")), None)
        joints = [place for place, piece in enumerate(group.pieces) if piece.is_a("AND")]
        if not isinstance(ratio, tuple) or len(joints) != 1:
            return [GroupReader(group, setting)]
        rest = [piece for piece in group.pieces if piece.is_a("REST")]
        readers = []
        for part, pieces in zip(ratio, (group.pieces[: joints[0]], [*rest, *group.pieces[joints[0] :]]), strict=True):
            readers.append(GroupReader(Group([piece for piece in pieces if not piece.is_a("RATIO")]), setting))
            readers[-1].share = figures.written_rate(round(Decimal(part) / sum(ratio), 10))
        return readers

    def _read(self, reader: GroupReader, conditions: Sequence[Value]) -> list[Payment]:
        payment = reader.read()
        self.reading.passed_over += reader.passed_over
        if not (payment.claim or payment.action):
            self.reading.holes += payment.holes
            return []
        payment.conditions = list(conditions)
        if reader.limited_only is None:
            return [payment]
        condition, claim = reader.limited_only
        unlimited = attrs.evolve(payment, claim=claim, conditions=[*conditions, formulas.negated(condition)], holes=[])
        payment.conditions.append(condition)
        return [payment, unlimited]

    def _joined_run(self, run: list[Payment], setting: Setting) -> list[Payment]:
        """A proviso that ends a run of payees is about them all."""
        if len(run) == 1 or not all(payment.claim for payment in run):
            return run
        if len(run) > 2 and run[-1].conditions != run[0].conditions and isinstance(run[-2].claim, Bounded):
            *others, limited, unlimited = run
            assert isinstance(limited.claim, Bounded)
            whole = self._joined_run([*others, attrs.evolve(unlimited, conditions=run[0].conditions)], setting)[0]
            assert whole.claim
            bounded = Bounded(whole.claim, limited.claim.terms)
            return [
                attrs.evolve(whole, claim=bounded, conditions=limited.conditions, holes=[*whole.holes, *limited.holes]),
                attrs.evolve(whole, conditions=unlimited.conditions, holes=[]),
            ]
        if any(payment.conditions != run[0].conditions for payment in run):
            return run
        conditions = run[0].conditions
        joined = self._joined([[attrs.evolve(payment, conditions=[])] for payment in run], setting.mode, setting)
        return [attrs.evolve(payment, conditions=list(conditions)) for payment in joined]

    def _split(self, shares: Sequence[tuple[str, Payment]], setting: Setting) -> list[Payment]:
        claims = tuple(payment.claim for _, payment in shares if payment.claim)
        if len(shares) < 2:
            bounds = [
                Bounded(claim, f"up to {share} of {setting.source}.balance")
                for (share, _), claim in zip(shares, claims, strict=True)
            ]
            return [_merged([shares[0][1]], bound) for bound in bounds]
        payment = _merged(
            [payment for _, payment in shares], Shared(SharingMode.SPLIT, claims, tuple(share for share, _ in shares))
        )
        if sum(figures.rate(share) for share, _ in shares) != 1:
            payment.holes.append(Hole(Gap.UNREAD, "the shares do not add up to 100%", Aspect.SHARING))
        return [payment]


def _merged(payments: Sequence[Payment], claim: Claim) -> Payment:
    return Payment(
        claim,
        conditions=payments[0].conditions,
        through=next(filter(None, (payment.through for payment in payments)), ""),
        sources=payments[0].sources,
        further_sources=[source for payment in payments for source in payment.further_sources],
        holes=list(dict.fromkeys(hole for payment in payments for hole in payment.holes)),
    )


def _without_repeats(claims: Sequence[Claim]) -> list[Claim]:
    """A party that is named twice in one step has one claim, which is the one that has no condition."""
    plain = {claim for claim in claims if isinstance(claim, Payee)}
    kept: list[Claim] = []
    for claim in claims:
        if isinstance(claim, Bounded) and claim.terms.startswith("if"):
            inner = without(claim.claim, plain)
            kept += [Bounded(inner, claim.terms)] if inner else []
        else:
            kept.append(claim)
    return kept


def _said_once(payments: list[Payment]) -> list[Payment]:
    """ "Interest and principal, first interest and then principal" names each twice, and the second time ranks them."""
    kept: list[Payment] = []
    for place, payment in enumerate(payments):
        later = [one for one in payments[place + 1 :] if one.conditions == payment.conditions]
        again = {payee for one in later for payee in payees_of(one.claim)}
        claim = without(payment.claim, again) if payment.claim else None
        if claim or not payment.claim:
            kept.append(attrs.evolve(payment, claim=claim))
        else:
            later[0].holes += [hole for hole in payment.holes if hole.aspect is not Aspect.SHARING]
    return kept


def _in_turn(payments: Sequence[Payment]) -> list[Payment]:
    """Payments in turn that differ only in whom they pay are one line, with `then`."""
    lines: list[Payment] = []
    for payment in payments:
        last = lines[-1] if lines else None
        is_alike = last is not None and (last.conditions, last.sources) == (payment.conditions, payment.sources)
        takes_rest = any(payee.item == REST for payee in payees_of(payment.claim))
        if last and last.claim and payment.claim and is_alike and not takes_rest:
            lines[-1] = _merged([last, payment], shared(SharingMode.IN_ORDER, [last.claim, payment.claim]))
        else:
            lines.append(payment)
    return lines
