"""What every part of the compiler shares: the deal, the plan so far, and the slots that hold the deal's state."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.engine.compile import slot_types
from waterfall_dsl.engine.compile.builder import Builder
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.figures import read_figure
from waterfall_dsl.engine.compile.lowering import Lowering, count_part
from waterfall_dsl.engine.compile.timeline import Timeline
from waterfall_dsl.engine.expressions import Cell, Expr, Slot, all_of, any_of, compare, least, most, select
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import Formula, StepAmount, of_kind
from waterfall_dsl.model.parties import CapPeriod, InterestRate
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup


class Projected(NamedTuple):
    """What is worked out before the plan is, since it may need a projection from the cut-off."""

    # Each scheduled note's target balances.
    targets: Mapping[str, Series]
    # Each valuation at the cut-off, if it can be known.
    original_values: Mapping[str, int]
    # By valuation and pool: what one unit of the loans that it buys is worth, if the deal describes them.
    values_of_new_loans: Mapping[tuple[str, str], Series]


class State:
    def __init__(self, setup: Setup, collections: Collections, projected: Projected, explain: bool) -> None:
        self.setup = setup
        self.deal = setup.deal
        self.terms = setup.deal.terms
        self.collections = collections
        self.targets, self.original_values, self.values_of_new_loans = projected
        self.dependencies = Dependencies(self.deal)
        self.timeline = Timeline(setup)
        self.build = Builder(self.deal.source.name, explain)
        self.lower = Lowering(setup, self.build, self.figure)
        # Where the deal reads a column that the collections do not have.
        self.absent_reads: dict[tuple[str, Span], None] = {}
        # How much is used of each limit that starts again every year or never, and its period.
        self.yearly_limits: dict[Slot, CapPeriod] = {}
        # For each fee on its own calendar, by pool and figure: a copy as of its last date, and the running figure.
        self.last_seen: dict[str, dict[tuple[str, str], tuple[Slot, Slot]]] = {}
        # For each slot that something reads as at the start of the period: its copy from then.
        self.period_openings: dict[Slot, Slot] = {}
        # Every part of the formulas that the run is asked to record.
        self.probed: list[Formula] = []
        self.now = Context(
            date=self.slot("deal", "date"),
            cash_date=self.slot("deal", "payment_date"),
            index_date=self.slot("deal", "date"),
            since=self.slot("deal", "previous_date"),
            accrual_start=self.slot("deal", "accrual_start"),
            accrual_end=self.slot("deal", "accrual_end"),
            day_count=self.terms.counting(self.terms.day_count),
        )

    def slot(self, owner: str, attribute: str) -> Slot:
        """The owner is a declaration, or one leg of a swap."""
        # This is asked thousands of times for a few hundred slots.
        if known := self.build.keyed_slots.get((owner, attribute)):
            return known
        slot_type = slot_types.of_figure(self.deal.kinds.get(owner, ""), attribute)
        daily = 0 if attribute in slot_types.DAILY else None
        return self.build.slot((owner, attribute), f"{owner}.{attribute}", slot_type, daily)

    @cached_property
    def steps_read(self) -> set[tuple[str, int]]:
        """Those whose amounts some formula reads, by waterfall and place."""
        steps = set()
        for amount in of_kind(StepAmount, [*self.dependencies.everything, *self.probed]):
            steps |= {(amount.waterfall, place) for place in range(amount.first, amount.last + 1)}
        return steps

    def period_of(self, rate: InterestRate) -> Context:
        """`now`, with the ends of the interest period as that rate counts them."""
        if rate.adjusted is None:
            return self.now
        if rate.adjusted:
            return self.now.but(
                accrual_start=self.slot("deal", "previous_payment_date"), accrual_end=self.now.cash_date
            )
        return self.now.but(accrual_start=self.now.since, accrual_end=self.now.date)

    def interest_days(self, rate: InterestRate, period_start: Expr, start: Expr, end: Expr) -> Expr:
        """The days of one part of a period on which that rate accrues."""
        days = (self.accruing_on(rate, day) for day in (period_start, start, end))
        return count_part(self.terms.counting(rate.day_count), *days)

    def accruing_on(self, rate: InterestRate, day: Expr) -> Expr:
        """`Terms.first_day_of_interest`, for a day that only the run knows."""
        if rate.accrues_from is None:
            return day
        first, closing = rate.accrues_from.toordinal(), self.terms.closing.toordinal()
        return most(day, first) if first > closing else select(compare(day, "=", closing), first, day)

    def start_at(self, owner: str, attribute: str, value: int) -> None:
        self.build.start_at(self.slot(owner, attribute), value)

    def figure(self, owner: str, attribute: str, at: Context, span: Span = NOWHERE) -> Expr:
        return read_figure(self, owner, attribute, at, span)

    def money(self, above: list[Expr], below: list[Expr]) -> Expr:
        return self.build.ratio(above, below, self.terms.rounding)

    def on_collection_dates(self, day_count: DayCount) -> DayCount:
        """That convention as it applies between collection dates, which without `collect` are those of a table."""
        return day_count.on_schedules(self.terms.collect or [Schedule(tuple(self.collections.dates))])

    def on_own_dates(self, program: str, days: Sequence[date], first_since: date) -> Context:
        """The period of a program with its own dates runs from one of them to the next."""
        since = self.timeline.column(program, "since", [min([first_since, *days[:1]]), *days[:-1]])
        today = Cell(program, "date")
        return Context(
            date=today,
            cash_date=Cell(program, "cash_date"),
            index_date=today,
            since=since,
            accrual_start=since,
            accrual_end=today,
            day_count=self.on_collection_dates(self.terms.day_count),
            periods_ahead=1,
        )

    def cap_used(self, name: str) -> Slot:
        daily = 0 if self.deal.caps[name].period is CapPeriod.PER_DATE else None
        return self.build.slot((name, "used"), f"{name}.used", slot_types.AMOUNT, daily)

    def limit_used(self, waterfall: str, step: int, place: int) -> Slot:
        """Of a step's own limit that counts beyond one date. `place` is its place among the step's limits."""
        name = f"{waterfall}[{step}].used[{place}]"
        return self.build.slot(("limit used", waterfall, step, place), name, slot_types.AMOUNT)

    def has_run(self, waterfall: str) -> Slot:
        return self.build.slot(("waterfall ran", waterfall), f"{waterfall}.runs", slot_types.CONDITION, daily=0)

    def next_on_line(self, kind: str, line: int) -> Slot:
        """The next `date`, or the next `cash_date`, on one `pay` line."""
        return self.build.slot(("next", kind, line), f"pay[{line}].next_{kind}", slot_types.DATE)

    def next_payment(self, kind: str, at: Context) -> Expr:
        """Of the next date on each `pay` line, the earliest whose condition holds now."""
        last = self.terms.legal_maturity
        if kind == "cash_date":
            last = self.timeline.cash_date(last)
        candidates = []
        for number, line in enumerate(self.terms.pay):
            applies = self.lower.condition(line.condition, at.but(periods_ahead=1))
            candidates.append(select(applies, self.next_on_line(kind, number), last.toordinal()))
        return least(*candidates)

    def next_accrual_end(self, adjusted: bool, at: Context) -> Expr:
        return self.next_payment("cash_date" if adjusted else "date", at)

    def next_period(self, at: Context) -> Context:
        day = self.next_payment("date", at)
        return at.but(
            date=day,
            index_date=day,
            since=self.now.date,
            accrual_start=self.now.accrual_end,
            accrual_end=self.next_accrual_end(self.terms.adjusted, at),
            periods_ahead=1,
        )

    def is_payment_date(self, program: str, days: Sequence[date]) -> Expr:
        """Whether a payment falls due on the day of `days` that belongs to the program's row, as things stand."""
        today = self.timeline.column(program, "scheduled", days)
        at = self.now.but(date=today, index_date=today, periods_ahead=1)
        falls_due = [compare(today, "=", self.terms.legal_maturity.toordinal())]
        for number, line in enumerate(self.terms.pay):
            its_days = set(self.timeline.by_schedule[number])
            on_it = self.timeline.column(program, f"on {number}", [int(day in its_days) for day in days])
            falls_due.append(all_of(on_it, self.lower.condition(line.condition, at)))
        return any_of(*falls_due)
