"""Orders of payment, and the events and trials that steer them."""

from collections.abc import Iterator
from enum import StrEnum

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.model.formula import Duration, Formula
from waterfall_dsl.model.parties import Heading

BEFORE_DISTRIBUTION = "before distribution"
AFTER_DISTRIBUTION = "after distribution"


class Item(StrEnum):
    """What a payee is paid."""

    FEE = "fee"
    SWAP = "swap"
    HURDLE = "hurdle"
    INTEREST = "interest"
    CURRENT_INTEREST = "current interest"
    ARREARS = "arrears"
    PRINCIPAL = "principal"
    SCHEDULED = "scheduled principal"
    FILL = "fill"
    RESIDUAL = "residual"
    TRANSFER = "transfer"
    PURCHASE = "purchase"

    @property
    def takes_all(self) -> bool:
        """Nothing is owed, so it takes whatever it is given."""
        return self in (Item.RESIDUAL, Item.TRANSFER, Item.PURCHASE)


@attrs.frozen
class Payee:
    name: str
    item: Item
    # Only for a purchase of loans.
    pool: str = ""
    price: Formula | None = None
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


@attrs.frozen
class Sharing:
    """Several claims on the same cash. A split has a share for each, and says when it ends."""

    mode: str  # in order, pro rata or split
    members: tuple["Claim", ...]
    shares: tuple[Formula, ...] = ()
    until_all_paid: bool = False


@attrs.frozen
class Limit:
    """Pay no more than `amount` in each period, or only until the payees' balance is down to it."""

    amount: Formula
    period: str = "per date"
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


@attrs.frozen
class BookEntry:
    """No cash moves."""

    verb: str  # write down, write up, debit or credit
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


@attrs.frozen
class Waterfall:
    heading: Heading
    sources: tuple[str, ...]
    occasion: str  # empty for every payment date, or: at closing, at call, at termination, on collection dates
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


@attrs.frozen
class Event:
    """A call is an event that trips only if a scenario exercises it, and then sells the pool."""

    heading: Heading
    limbs: tuple[Limb, ...]
    needs_all: bool = False
    curable: bool = False
    cured_when: Formula | None = None
    tested: StepRange | str = BEFORE_DISTRIBUTION  # or: AFTER_DISTRIBUTION, ON_COLLECTION_DATES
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
    yield claim
    if isinstance(claim, Limited):
        yield from claims_in(claim.claim)
    elif isinstance(claim, Sharing):
        for member in claim.members:
            yield from claims_in(member)


def payees(claim: Claim) -> list[Payee]:
    return [inner for inner in claims_in(claim) if isinstance(inner, Payee)]


def takes_all(claim: Claim) -> bool:
    """Whether the claim has no amount of its own, and so could use any cash that it is given."""
    if isinstance(claim, Payee):
        return claim.item.takes_all
    if isinstance(claim, Limited):
        return not claim.limits and takes_all(claim.claim)
    ends_with_first = claim.mode == "split" and not claim.until_all_paid
    return (all if ends_with_first else any)(map(takes_all, claim.members))


def step_payees(step: Step) -> list[Payee]:
    return payees(step.action.claim) if isinstance(step.action, Pay) else []


def step_limits(step: Step) -> list[Limit]:
    if isinstance(step.action, Cover):
        return list(step.action.limits)
    claims = claims_in(step.action.claim) if step.action else ()
    return [limit for claim in claims if isinstance(claim, Limited) for limit in claim.limits]
