"""The pool summary, positions, scenarios and expectations."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.model.formula import Duration, Formula
from waterfall_dsl.model.parties import Heading, Speed

WHOLE_POOL = "pool"


@attrs.frozen
class Method:
    """How a loan repays. `months` is the length of an interest-only spell or of a balloon's schedule."""

    kind: str
    months: int = 0


@attrs.frozen
class Floating:
    index: str
    resets: Schedule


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


@attrs.frozen
class NamedFile:
    path: str
    span: Span = attrs.field(eq=False, repr=False)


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
    scheduled: tuple[tuple[date, Formula, Formula], ...] = ()
    recoveries: tuple[tuple[date, Formula], ...] = ()

    @property
    def can_be_projected(self) -> bool:
        return bool(self.loans or self.tape or self.scheduled_file or self.scheduled or self.recoveries)


@attrs.frozen
class Position:
    """The deal just after the payment date `date`, with the pool as it stood on `collected_to`."""

    heading: Heading
    collected_to: date
    date: date
    figures: Mapping[tuple[str, str], Formula]
    tripped: tuple[str, ...]
    pools: Mapping[str, Pool]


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


@attrs.frozen
class Behaviour:
    """What a scenario supposes of one pool's loans."""

    prepay: Speed | None = None
    prepay_keeps: str | None = None  # term or instalment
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


@attrs.frozen
class Scenario:
    """Complete in itself: what it extends is already folded in. `lineage` names it and its ancestors."""

    heading: Heading
    lineage: frozenset[str] = frozenset()
    behaviour: Mapping[str, Behaviour] = attrs.Factory(dict)
    coupon_shifts: Mapping[str, Formula] = attrs.Factory(dict)
    index_shifts: Mapping[str, Formula] = attrs.Factory(dict)
    indexes_held_at: date | None = None
    values: Mapping[str, Formula] = attrs.Factory(dict)
    declared: Mapping[str, tuple[date, date | None]] = attrs.Factory(dict)
    exercised: Mapping[str, date | None] = attrs.Factory(dict)
    position: str = ""
    stop_after: date | None = None
    collections: NamedFile | None = None


@attrs.frozen
class ExpectThat:
    """A condition on a date or at the end; with a range of dates, on the sum of its left side."""

    condition: Formula
    dates: tuple[date, ...]
    tolerance: Formula | None
    span: Span = attrs.field(eq=False, repr=False)


@attrs.frozen
class ExpectWhen:
    """When a note retires or an event trips. No date means never."""

    subject: str
    verb: str
    date: date | None
    leeway: Duration | None
    span: Span = attrs.field(eq=False, repr=False)


@attrs.frozen
class Expectations:
    scenario: str
    items: tuple[ExpectThat | ExpectWhen, ...]
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)
