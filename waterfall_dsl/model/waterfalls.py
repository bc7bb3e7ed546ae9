"""Orders of payment, and the events and trials that steer them.

A waterfall is a list of steps, and most steps pay a claim. A claim is a small tree: a `Payee` is a leaf, a `Sharing`
divides the cash among several claims, and a `Limited` puts limits or a condition on one. So `pay tax then (pro rata
x, y up to 5万)` is a sharing in order of `tax` and a limited claim, inside which `x` and `y` share pro rata.
"""

from collections.abc import Iterator
from enum import StrEnum
from typing import assert_never

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.model.formula import Duration, Formula
from waterfall_dsl.model.parties import ON_COLLECTION_DATES, CapPeriod, Heading


class Item(StrEnum):
    """What a payee is paid."""

    FEE = "fee"
    SWAP = "swap"
    HURDLE = "hurdle"
    INTEREST = "interest"
    CURRENT_INTEREST = "current interest"
    ARREARS = "arrears"
    CARRY = "carry"
    PRINCIPAL = "principal"
    SCHEDULED = "scheduled principal"
    LOSSES = "losses"
    FILL = "fill"
    RESIDUAL = "residual"
    TRANSFER = "transfer"
    PURCHASE = "purchase"

    @property
    def takes_all(self) -> bool:
        """Nothing is owed, so it takes whatever it is given."""
        return self in (Item.RESIDUAL, Item.TRANSFER, Item.PURCHASE)

    @property
    def is_coupon(self) -> bool:
        return self in (Item.INTEREST, Item.CURRENT_INTEREST, Item.ARREARS, Item.CARRY)

    @property
    def is_repayment(self) -> bool:
        return self in (Item.PRINCIPAL, Item.SCHEDULED, Item.LOSSES)


@attrs.frozen
class Payee:
    name: str
    item: Item
    # Only for a purchase of loans.
    pool: str = ""
    price: Formula | None = None
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


class SharingMode(StrEnum):
    IN_ORDER = "in order"
    PRO_RATA = "pro rata"
    SPLIT = "split"


@attrs.frozen
class Sharing:
    """Several claims on the same cash. A split has a share for each, and says when it ends."""

    mode: SharingMode
    members: tuple["Claim", ...]
    shares: tuple[Formula, ...] = ()
    until_all_paid: bool = False


@attrs.frozen
class Limit:
    """Pay no more than `amount` in each period, or only until the payees' balance is down to it."""

    amount: Formula
    period: CapPeriod = CapPeriod.PER_DATE
    shared: str = ""  # the `cap` that it names
    down_to: bool = False


@attrs.frozen
class Limited:
    claim: "Claim"
    limits: tuple[Limit, ...] = ()
    condition: Formula | None = None


Claim = Payee | Sharing | Limited


@attrs.frozen
class StepRange:
    waterfall: str
    first: int
    last: int
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)

    def __iter__(self) -> Iterator[int]:
        return iter(range(self.first, self.last + 1))

    def __contains__(self, place: int) -> bool:
        return self.first <= place <= self.last


@attrs.frozen
class Pay:
    claim: Claim


@attrs.frozen
class Cover:
    steps: StepRange
    limits: tuple[Limit, ...] = ()


class BookVerb(StrEnum):
    WRITE_DOWN = "write down"
    WRITE_UP = "write up"
    DEBIT = "debit"
    CREDIT = "credit"
    ADD_LOANS = "add loans"


@attrs.frozen
class BookEntry:
    """No cash moves."""

    verb: BookVerb
    claim: Claim
    amount: Formula


@attrs.frozen
class Step:
    """`action` is None only in a deal that has errors. `sources` are the waterfall's unless it says."""

    label: str
    action: Pay | Cover | BookEntry | None
    sources: tuple[str, ...] = ()
    condition: Formula | None = None
    through: str = ""
    keeping: Formula | None = None
    crediting: str = ""
    debiting: str = ""
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


class Occasion(StrEnum):
    """When a waterfall runs. One that does not say runs on payment dates, so that member is empty, and false."""

    PAYMENT_DATES = ""
    CLOSING = "at closing"
    CALL = "at call"
    TERMINATION = "at termination"
    COLLECTION_DATES = ON_COLLECTION_DATES


@attrs.frozen
class Waterfall:
    heading: Heading
    sources: tuple[str, ...]
    occasion: Occasion
    condition: Formula | None
    steps: tuple[Step, ...]


@attrs.frozen
class Limb:
    label: str
    condition: Formula
    grace: Duration | None = None
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


@attrs.frozen
class Sale:
    price: Formula
    into: str


class EventTiming(StrEnum):
    """When an event is tested, unless that is at a step."""

    BEFORE_DISTRIBUTION = "before distribution"
    AFTER_DISTRIBUTION = "after distribution"
    COLLECTION_DATES = ON_COLLECTION_DATES


@attrs.frozen
class Event:
    """A call is an event that trips only if a scenario exercises it, and then sells the pool."""

    heading: Heading
    limbs: tuple[Limb, ...]
    needs_all: bool = False
    curable: bool = False
    cured_when: Formula | None = None
    tested: StepRange | EventTiming = EventTiming.BEFORE_DISTRIBUTION
    sale: Sale | None = None


@attrs.frozen
class CoverageTest:
    heading: Heading
    numerator: Formula
    over_interest: bool
    notes: tuple[str, ...]
    minimum: Formula


@attrs.frozen
class Trial:
    heading: Heading
    suppositions: tuple[tuple[str, bool], ...] = ()
    skipped: tuple[StepRange, ...] = ()

    def skips(self, waterfall: str, step: int) -> bool:
        return any(steps.waterfall == waterfall and step in steps for steps in self.skipped)


def claims_in(claim: Claim) -> Iterator[Claim]:
    """The claim, and every one inside it."""
    yield claim
    match claim:
        case Payee():
            pass
        case Limited():
            yield from claims_in(claim.claim)
        case Sharing():
            for member in claim.members:
                yield from claims_in(member)
        case _:
            assert_never(claim)


def payees(claim: Claim) -> list[Payee]:
    return [inner for inner in claims_in(claim) if isinstance(inner, Payee)]


def takes_all(claim: Claim) -> bool:
    """Whether the claim has no amount of its own, and so could use any cash that it is given."""
    match claim:
        case Payee():
            return claim.item.takes_all
        case Limited():
            return not claim.limits and takes_all(claim.claim)
        case Sharing():
            if claim.mode is SharingMode.SPLIT and not claim.until_all_paid:
                # It ends as soon as one member is paid in full.
                return all(map(takes_all, claim.members))
            return any(map(takes_all, claim.members))
        case _:
            assert_never(claim)


def may_hold_cash_back(step: Step) -> bool:
    """Whether a modifier may stop the step from spending all that its sources have.

    It names those that cannot, so a new one is taken to until it is added here. Checks then draw no conclusion from
    the step, and `wf verify` does not confirm it.
    """
    only_routing = Step(
        step.label,
        step.action,
        step.sources,
        step.condition,
        through=step.through,
        crediting=step.crediting,
        debiting=step.debiting,
    )
    return step != only_routing


def paid_claim(step: Step) -> Claim | None:
    """The claim to which the step pays cash. A cover has none of its own, and a book entry moves no cash."""
    match step.action:
        case Pay():
            return step.action.claim
        case Cover() | BookEntry() | None:
            return None
        case _:
            assert_never(step.action)


def step_payees(step: Step) -> list[Payee]:
    """Those to whom the step pays cash."""
    claim = paid_claim(step)
    return payees(claim) if claim else []


def named_payees(step: Step) -> list[Payee]:
    """Those to whom the step pays cash, or in whose books it makes an entry."""
    match step.action:
        case Pay() | BookEntry():
            return payees(step.action.claim)
        case Cover() | None:
            return []
        case _:
            assert_never(step.action)


def step_limits(step: Step) -> list[Limit]:
    match step.action:
        case Pay() | BookEntry():
            limited = [claim for claim in claims_in(step.action.claim) if isinstance(claim, Limited)]
            return [limit for claim in limited for limit in claim.limits]
        case Cover():
            return list(step.action.limits)
        case None:
            return []
        case _:
            assert_never(step.action)
