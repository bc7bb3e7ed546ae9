"""Who is paid, where cash sits, and the books kept beside it."""

from datetime import date
from enum import StrEnum
from fractions import Fraction

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.core.overnight import Overnight
from waterfall_dsl.model.formula import Duration, Formula

ON_PAYMENT_DATES = "on payment dates"
ON_COLLECTION_DATES = "on collection dates"


@attrs.frozen
class Heading:
    """What every declaration starts with. `titles` are the documents' own words for it."""

    name: str
    titles: tuple[str, ...] = ()
    role: str = ""
    cite: str = ""
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)
    name_span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


class SpeedUnit(StrEnum):
    """PSA, ABS and SDA are standard curves, on which the speed depends on a loan's age."""

    A_YEAR = "a year"
    A_MONTH = "a month"
    PSA = "PSA"
    ABS = "ABS"
    SDA = "SDA"
    IN_TOTAL = "in total"


@attrs.frozen
class Speed:
    """A rate of prepayment or default. With `by_age`, its tables count each loan's own age."""

    amount: Formula
    unit: SpeedUnit
    by_age: bool = False


class ResetRule(StrEnum):
    EACH_PERIOD = "each period"
    AT_PERIOD_END = "at period end"
    ON_CHANGE = "on change"


@attrs.frozen
class InterestRate:
    """`adjusted` is None where it is the deal's."""

    formula: Formula
    day_count: DayCount
    reset: Schedule | ResetRule
    observed_before: Duration | None
    span: Span = attrs.field(eq=False, repr=False)
    adjusted: bool | None = None
    accrues_from: date | None = None
    overnight: Overnight | None = None

    @property
    def is_in_arrears(self) -> bool:
        return self.overnight is not None and not self.overnight.days


@attrs.frozen
class RecordDate:
    """So long before the cash moves. With no length of time, it is the last business day of the month before."""

    before: Duration | None


@attrs.frozen
class Targets:
    """A note's target balances: from a table, from equal instalments, or from two prepayment speeds."""

    table: tuple[tuple[date, Formula], ...] = ()
    instalments: tuple[Formula, Schedule] | None = None
    band: tuple[Speed, Speed] | None = None
    # Whether the table lists what is repaid on each date, and not what is left.
    repayments: bool = False
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


@attrs.frozen
class Expected:
    date: date
    prepay: Fraction | None
    span: Span = attrs.field(eq=False, repr=False)


class UnpaidInterest(StrEnum):
    """What becomes of a coupon that is not paid on its date."""

    CARRIED = "carried"
    NON_CUMULATIVE = "non-cumulative"
    DEFERRABLE = "deferrable"
    CAPITALISING = "capitalising"


@attrs.frozen
class Note:
    heading: Heading
    balance: Formula
    notional: Formula | None = None
    coupon: InterestRate | None = None
    unpaid: UnpaidInterest = UnpaidInterest.CARRIED
    arrears_rate: Formula | None = None
    accretes: Formula | None = None
    targets: Targets | None = None
    locked_until: date | None = None
    denomination: int | None = None
    expected: tuple[Expected, ...] = ()
    final_maturity: date | None = None
    # None where it is the deal's.
    record_date: RecordDate | None = None
    # Interest above this rate is not due, but is carried forward.
    carry_cap: Formula | None = None
    carry_rate: Formula | None = None

    @property
    def can_grow(self) -> bool:
        """Whether interest may be added to its balance."""
        return self.accretes is not None or self.unpaid is UnpaidInterest.CAPITALISING


@attrs.frozen
class Group:
    heading: Heading
    members: tuple[str, ...]


@attrs.frozen
class Party:
    heading: Heading


class FeeTiming(StrEnum):
    """When a fee falls due. One that is due `in total` is a running total, less what has been paid of it."""

    PAYMENT_DATES = ON_PAYMENT_DATES
    COLLECTION_DATES = ON_COLLECTION_DATES
    ONCE = "once"
    IN_TOTAL = "in total"


@attrs.frozen
class Fee:
    heading: Heading
    amount: Formula
    day_count: DayCount
    timing: Schedule | FeeTiming


class HurdleBasis(StrEnum):
    COMPOUNDED = "compounded"
    SIMPLE = "simple"
    IRR = "IRR"


@attrs.frozen
class Hurdle:
    heading: Heading
    note: str
    rate: Formula
    basis: HurdleBasis
    fixed_when_repaid: bool
    adjusted: bool
    net_of_coupons: bool = False


@attrs.frozen
class Facility:
    heading: Heading
    limit: Formula | None = None
    limit_in_total: bool = False
    expires: date | None = None
    available: Formula | None = None
    coupon: InterestRate | None = None


@attrs.frozen
class Swap:
    """A leg is a rate on the notional, or else an amount for each payment date."""

    heading: Heading
    notional: Formula | None
    pay: InterestRate | None
    receive: InterestRate | None
    into: str
    pay_amount: Formula | None = None
    receive_amount: Formula | None = None
    gross: bool = False


@attrs.frozen
class OwnShare:
    """The part of some collections that is the deal's. The rest goes straight on to the party."""

    share: Formula
    party: str


@attrs.frozen
class Receipt:
    pool: str
    flow: str
    on_collection_dates: bool
    span: Span = attrs.field(eq=False, repr=False)
    own_share: OwnShare | None = None


@attrs.frozen
class Inflow:
    """Cash that is not the pool's. With no party, it is interest from the bank."""

    amount: Formula
    party: str
    on_collection_dates: bool
    span: Span = attrs.field(eq=False, repr=False)


@attrs.frozen
class Earnings:
    rate: Formula
    day_count: DayCount
    credited: Schedule | None
    accrues_from: date | None = None


@attrs.frozen
class Account:
    heading: Heading
    receipts: tuple[Receipt, ...] = ()
    net_of: tuple[str, ...] = ()
    opening: Formula | None = None
    target: Formula | None = None
    earns: Earnings | None = None
    inflows: tuple[Inflow, ...] = ()
    # Fees that it pays outside any waterfall.
    pays_directly: tuple[str, ...] = ()


@attrs.frozen
class Ledger:
    heading: Heading
    debit: Formula | None = None
    on_collection_dates: bool = False
    limit: Formula | None = None
    overflow_to: str = ""


class CapPeriod(StrEnum):
    """The time over which payments count towards a cap or an `up to`."""

    PER_DATE = "per date"
    PER_YEAR = "per year"
    PER_CALENDAR_YEAR = "per calendar year"
    IN_TOTAL = "in total"


@attrs.frozen
class Cap:
    heading: Heading
    amount: Formula
    period: CapPeriod
