"""The pool summary, scenarios and expectations."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from enum import StrEnum
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import NOWHERE, Span, refuse
from waterfall_dsl.model.formula import Duration, Formula
from waterfall_dsl.model.parties import Heading, Speed

# Rows printed to 0.01万 seldom add up to their total exactly.
ROUNDING_SLACK = Fraction(1, 10_000)
WHOLE_POOL = "pool"
# Stands for the deal's own pool, where a position's name could stand.
CUTOFF = "the cut-off"

DatedAmounts = tuple[tuple[date, Formula], ...]


class MethodKind(StrEnum):
    LEVEL_PAYMENT = "level payment"
    EQUAL_PRINCIPAL = "equal principal"
    BULLET = "bullet"
    FEE_INSTALMENT = "fee instalment"
    INTEREST_ONLY = "interest only"
    INTEREST_ONLY_FOR = "interest only for"
    BALLOON_OVER = "balloon over"


@attrs.frozen
class Method:
    """How a loan repays. `months` is the length of an interest-only spell or of a balloon's schedule."""

    kind: MethodKind = attrs.field(converter=MethodKind)
    months: int = 0


@attrs.frozen
class Floating:
    """`last_fixing` is the index on which the loans' present rates were set.

    With no `margin`, the loans keep the one that they have. They do not float for the first `fixed_months`.
    `floor` and `cap` bound their whole rate, and `largest_move` how far one reset can take it either way.
    """

    index: str
    resets: Schedule
    last_fixing: Formula | None = None
    margin: Formula | None = None
    fixed_months: int = 0
    floor: Formula | None = None
    cap: Formula | None = None
    largest_move: Formula | None = None


@attrs.frozen
class Loans:
    """Loans alike but for their remaining terms, which run from `shortest` to `longest` months."""

    balance: Formula | None
    rate: Formula
    shortest: Fraction
    longest: Fraction
    age: int
    methods: tuple[tuple[Fraction, Method], ...]
    floating: Floating | None
    span: Span = attrs.field(eq=False, repr=False)
    # None where they follow from the pool's first day.
    cutoff: date | None = None
    first_due: date | None = None
    is_said_to_be_fixed: bool = attrs.field(default=False, eq=False, repr=False)


@attrs.frozen
class Leases:
    """Leases alike. Their balance is the present value of the rents and the residual, and one of the two is given."""

    balance: Formula | None
    rent: Formula | None
    residual: Formula
    # Months from the last rent.
    residual_lag: int
    rate: Formula
    months: int
    age: int
    span: Span = attrs.field(eq=False, repr=False)


@attrs.frozen
class NamedFile:
    path: str
    span: Span = attrs.field(eq=False, repr=False)

    def path_in(self, deals_folder: Path | None) -> Path:
        """A deal may name only files in or below its own folder, so that a stranger's deal is safe to run."""
        folder = (deals_folder or Path.cwd()).resolve()
        path = (folder / self.path.replace("\0", "")).resolve()
        if not path.is_relative_to(folder):
            hint = "Put the file beside the deal, or name it on the command line."
            raise refuse("unreadable-file", "a deal may name only files in its own folder", self.span, hint)
        if not path.is_file():
            raise refuse("unreadable-file", f"there is no file {self.path}", self.span, f"Put it in {folder}.")
        return path


@attrs.frozen
class LeaseTable:
    """Each month's rents and residuals, and the rate at which they are discounted."""

    file: NamedFile
    rate: Formula
    age: int


@attrs.frozen
class Receivables:
    """Card or trade balances, which have no instalments. In a `replenished` pool, new ones take their place."""

    replenished: bool


@attrs.frozen
class LaterTape:
    """The loans as a tape listed them on `date`, when they came to `balance`."""

    file: NamedFile
    balance: Formula
    date: date


@attrs.frozen
class Ageing:
    """The loans are those described at `origin`, which is CUTOFF or a position, and have grown older since."""

    origin: str
    tape: LaterTape | None = None


class ScheduledRow(NamedTuple):
    due: date
    principal: Formula
    interest: Formula


@attrs.frozen
class Pool:
    heading: Heading
    balance: Formula | None = None
    loans: tuple[Loans, ...] = ()
    average_term: Fraction | None = None
    new_loans: Loans | None = None
    floating: Floating | None = None
    tape: NamedFile | None = None
    scheduled_file: NamedFile | None = None
    scheduled: tuple[ScheduledRow, ...] = ()
    recoveries: DatedAmounts = ()
    leases: tuple[Leases, ...] = ()
    lease_table: LeaseTable | None = None
    receivables: Receivables | None = None
    # The rest are only for the pool of a position.
    aged: Ageing | None = None
    curves_from: str | None = None
    bought: DatedAmounts = ()
    earlier_balances: DatedAmounts = ()
    defaulted: DatedAmounts = ()

    @property
    def can_be_projected(self) -> bool:
        has_table = self.scheduled_file or self.scheduled or self.recoveries or self.lease_table
        return bool(has_table or self.needs_collection_dates)

    @property
    def needs_collection_dates(self) -> bool:
        """A table has dates of its own."""
        return bool(self.loans or self.tape or self.leases or self.receivables)

    @property
    def has_leases(self) -> bool:
        return bool(self.leases or self.lease_table)

    @property
    def is_replenished(self) -> bool:
        return self.receivables is not None and self.receivables.replenished

    @property
    def line_balances(self) -> list[Formula]:
        """The amounts of its `loans` or `due` lines, which should add up to its balance."""
        if any(line.rent for line in self.leases):
            return []  # only a projection works out their value
        lines: list[Loans | Leases] = [*self.loans, *self.leases]
        return [line.balance for line in lines if line.balance] + [row.principal for row in self.scheduled]

    @property
    def floating_terms(self) -> list[Floating]:
        found = [line.floating for line in self.loans] if self.loans else [self.floating]
        return list(dict.fromkeys(floating for floating in found if floating))

    @property
    def ageing(self) -> Ageing | None:
        """Of a position's pool. One that describes no loans has the deal's own."""
        if self.can_be_projected:
            return None
        return self.aged or Ageing(CUTOFF)


class ValuationMeasure(StrEnum):
    PRESENT_VALUE = "present value"
    YEARLY_INTEREST = "yearly interest"


@attrs.frozen
class Valuation:
    """A sum over a pool's loans, each taken on its own terms. `starting` is that at the cut-off, if it is stated.

    A present value is of their remaining instalments, and has a `discount_rate`. A year's interest is on their
    balances, each at its own rate or at `least_rate` if that is more.
    """

    heading: Heading
    pool: str
    measure: ValuationMeasure
    discount_rate: Formula | None
    own_rate_if_higher: bool | None
    starting: Formula | None
    least_rate: Formula | None = None


@attrs.frozen
class NamedSpeed:
    """One column of a decrement table."""

    speed: Speed
    label: str = attrs.field(eq=False)


@attrs.frozen
class Timing:
    shares: tuple[Formula, ...]
    months_each: int
    span: Span = attrs.field(eq=False, repr=False)


@attrs.frozen
class Recovery:
    share: Formula
    lag_months: Formula | None
    advancing: bool


@attrs.frozen
class Delinquency:
    share: Formula
    months_late: Formula | None


class PrepayKeeps(StrEnum):
    """What stays the same for a loan that is partly prepaid."""

    TERM = "term"
    INSTALMENT = "instalment"


@attrs.frozen
class Behaviour:
    """What a scenario supposes of one pool's loans."""

    prepay: Speed | None = None
    prepay_keeps: PrepayKeeps | None = None
    defaults: Speed | None = None
    default_timing: Timing | None = None
    front_loaded: Formula | None = None
    back_loaded: Formula | None = None
    recovery: Recovery | None = None
    delinquency: Delinquency | None = None
    recovered: Formula | None = None  # recoveries as a multiple of those expected
    recovery_delay: Formula | None = None
    recovery_timing: Timing | None = None
    costs: Formula | None = None
    residual_loss: Formula | None = None
    # The rest are for receivables. The first two are for a month, and the others for a year.
    payment_rate: Formula | None = None
    purchase_rate: Formula | None = None
    portfolio_yield: Formula | None = None
    charge_offs: Formula | None = None


# What one line of a scenario sets. Each key is a path into Scenario, of one of three shapes:
#   ("stop_after",)                      a field
#   ("values", "servicing_rate")         one entry of a field that is a mapping
#   ("behaviour", "homes", "prepay")     a field of one pool's Behaviour
Settings = dict[tuple[str, ...], Any]


@attrs.frozen(eq=False)
class ScenarioLine:
    """One line, as written in the scenario `owner`. `kind` is its rule in the grammar."""

    owner: str
    kind: str
    settings: Settings
    names_a_pool: bool
    span: Span

    @property
    def pools(self) -> list[str]:
        """Those whose behaviour it sets."""
        return list(dict.fromkeys(key[1] for key in self.settings if key[0] == "behaviour"))


@attrs.frozen
class Scenario:
    """Complete in itself: what it extends is already folded in. `lineage` names it and its ancestors."""

    heading: Heading
    lineage: frozenset[str] = frozenset()
    behaviour: Mapping[str, Behaviour] = attrs.Factory(dict)
    coupon_shifts: Mapping[str, Formula] = attrs.Factory(dict)
    index_shifts: Mapping[str, Formula] = attrs.Factory(dict)
    index_shifts_from: Mapping[str, date | None] = attrs.Factory(dict)
    indexes_held_at: date | None = None
    values: Mapping[str, Formula] = attrs.Factory(dict)
    declared: Mapping[str, tuple[date, date | None]] = attrs.Factory(dict)
    exercised: Mapping[str, date | None] = attrs.Factory(dict)
    position: str = ""
    stop_after: date | None = None
    collections: NamedFile | None = None
    then_project: bool = False
    current_tape: NamedFile | None = None
    pools: Mapping[str, Pool] = attrs.Factory(dict)
    flat_coupons: Mapping[str, Formula] = attrs.Factory(dict)
    dates_unrolled: bool = False
    speeds: tuple[NamedSpeed, ...] = ()
    default_speeds: tuple[NamedSpeed, ...] = ()
    # Its ancestors' and then its own. A later line beats an earlier one.
    lines: tuple[ScenarioLine, ...] = attrs.field(default=(), eq=False, repr=False)

    @classmethod
    def of_lines(
        cls, heading: Heading, lineage: frozenset[str], pools: Iterable[str], lines: Sequence[ScenarioLine]
    ) -> "Scenario":
        fields: dict[str, Any] = {}
        behaviour: dict[str, dict[str, Any]] = {pool: {} for pool in pools}
        for line in lines:
            for key, value in line.settings.items():
                match key:
                    case ("behaviour", pool, field):
                        behaviour[pool][field] = value
                    case (field, name):
                        fields.setdefault(field, {})[name] = value
                    case _:
                        (field,) = key
                        fields[field] = value
        behaviours = {pool: Behaviour(**given) for pool, given in behaviour.items()}
        return cls(heading, lineage, behaviours, lines=tuple(lines), **fields)

    def without(self, line: ScenarioLine) -> "Scenario":
        others = [other for other in self.lines if other is not line]
        return Scenario.of_lines(self.heading, self.lineage, self.behaviour, others)

    def lines_in_force(self) -> list[ScenarioLine]:
        """Those that later lines do not replace altogether."""
        last_word = {key: line for line in self.lines for key in line.settings}
        return [line for line in self.lines if line in last_word.values()]

    @property
    def projects(self) -> bool:
        return self.then_project or not self.collections


@attrs.frozen
class ExpectThat:
    """A condition on a date or at the end; with a range of dates, on the sum of its left side."""

    condition: Formula
    dates: tuple[date, ...]
    tolerance: Formula | None
    span: Span = attrs.field(eq=False, repr=False)


class ExpectVerb(StrEnum):
    RETIRES = "retires"
    TRIPS = "trips"


@attrs.frozen
class ExpectWhen:
    """When a note retires or an event trips. No date means never."""

    subject: str
    verb: ExpectVerb
    date: date | None
    leeway: Duration | None
    span: Span = attrs.field(eq=False, repr=False)


@attrs.frozen
class Expectations:
    scenario: str
    items: tuple[ExpectThat | ExpectWhen, ...]
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


@attrs.frozen
class Promise:
    """A condition that is to hold after every payment date, whatever the collections."""

    title: str
    condition: Formula
    span: Span = attrs.field(eq=False, repr=False)
