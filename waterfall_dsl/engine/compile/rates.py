"""The rate of a coupon, a facility or one leg of a swap, as it is reset from time to time.

A reset inside a period applies from its own day. The period keeps a sum of the rate over its days, and interest is
worked out from that sum with one rounding: 10 days at 2% and 20 days at 5% make 120% of "rate days".
"""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, timedelta

import attrs

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.engine.compile import slot_types, working
from waterfall_dsl.engine.compile.context import Averaging, Context
from waterfall_dsl.engine.compile.period_start import as_period_began
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Cell, Expr, Slot, add, compare, excess, most, mul, select
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.constants import varying_part
from waterfall_dsl.model.formula import AtDate, Duration, Formula, Input, Literal, OwnCoupon, Shift, Today, Type
from waterfall_dsl.model.parties import InterestRate, ResetRule

_ONE_BUSINESS_DAY = Duration(1, "business days")


@attrs.frozen
class RunningRate:
    """`shift` is what the scenario adds to the rate. `stated` is the rate that a position says is running."""

    state: State
    owner: str
    terms: InterestRate
    shift: Formula | None
    stated: int | None

    @property
    def day_count(self) -> DayCount:
        return self.state.terms.counting(self.terms.day_count)

    @property
    def now(self) -> Context:
        return self.state.period_of(self.terms)

    @property
    def accrual_dates(self) -> list[date]:
        return self.state.timeline.accrual_dates_of(self.terms)

    @property
    def days(self) -> Expr:
        """Of the period that is being paid."""
        now = self.now
        return self.state.interest_days(self.terms, now.accrual_start, now.accrual_start, now.accrual_end)

    def _slot(self, attribute: str) -> Slot:
        return self.state.slot(self.owner, attribute)

    @property
    def _keeps_to_business_days(self) -> bool:
        """A rate that follows each change so many business days later has, on a holiday, that of the day before."""
        lag = self.terms.observed_before
        return self.terms.reset is ResetRule.ON_CHANGE and lag is not None and lag.unit == "business days"

    def _day_observed(self, day: date, lag: Duration) -> date:
        if self._keeps_to_business_days:
            day = self.state.terms.shift(day + timedelta(1), -_ONE_BUSINESS_DAY)
        return self.state.terms.shift(day, -lag)

    def reset(self, at: Context, already_set: int | None = None) -> None:
        build, lower, lag = self.state.build, self.state.lower, self.terms.observed_before
        if self._keeps_to_business_days:
            at = at.but(index_date=lower.shift(add(at.index_date, 1), -_ONE_BUSINESS_DAY))
        if lag:
            at = at.but(index_date=lower.shift(at.index_date, -lag))
        at = self._with_averaging(at)
        rate = lower(self.terms.formula, at) if already_set is None else already_set
        shifted: list[working.Piece] = []
        if self.shift:
            build.set(self._slot("rate_shift"), lower(self.shift, at))
            rate = add(rate, self._slot("rate_shift"))
            shifted = [", shifted to ", (Type.RATE, rate)]
        build.set(self._slot("rate"), rate)
        is_news = self.shift or any(not isinstance(part, Literal) for part in self.terms.formula.walk())
        if already_set is not None and build.explaining:
            pieces: list[working.Piece] = [(Type.RATE, already_set), ", as the position states", *shifted]
            working.note(self.state, f"rate of {self.owner}", *pieces)
        elif is_news:
            working.explain(self.state, f"new rate of {self.owner}", self.terms.formula, at, *shifted)

    def _with_averaging(self, at: Context) -> Context:
        method, basis = self.terms.overnight, self.day_count.basis
        if method is None:
            return at
        if method.days:
            return at.but(averaging=Averaging(method, basis, add(at.index_date, -method.days), at.index_date))
        start, end = (self.state.accruing_on(self.terms, day) for day in (at.accrual_start, at.accrual_end))
        # Only the index waits for the period's end. A margin that steps up on a payment date is for the next period.
        return at.but(date=at.since, averaging=Averaging(method, basis, start, end))

    def reset_dates(self) -> list[date]:
        """Those that are known beforehand, from before closing to the end of the run."""
        if isinstance(self.terms.reset, Schedule):
            return list(self.terms.reset.through(self.accrual_dates[-1]))
        if self.terms.reset is not ResetRule.ON_CHANGE:
            return []
        days = {self.accrual_dates[0]}
        for formula in filter(None, (self.terms.formula, self.shift)):
            for changed in set(self.state.setup.change_dates(formula)) - {date.min}:
                days |= {changed, self._first_day_to_observe(changed)}
        return sorted(days | set(self._changes_read_on_other_days()))

    def _first_day_to_observe(self, changed: date) -> date:
        lag = self.terms.observed_before
        if not lag:
            return changed
        day = self.state.terms.shift(changed, lag)
        # A month after 31 January is 28 February, but a month before that is only 28 January.
        while self._day_observed(day, lag) < changed:
            day += timedelta(1)
        return day

    def _changes_read_on_other_days(self) -> Iterator[date]:
        """`ix at (date - 5 days)` changes five days after the index does."""
        setup, dates = self.state.setup, self.accrual_dates
        for reading in self.terms.formula.find(AtDate):
            when = reading.day
            if self._day_meant(when, dates[0]) is None:
                continue
            days = [dates[0] + timedelta(count) for count in range((dates[-1] - dates[0]).days + 1)]
            for changed in setup.change_dates(reading.inner):
                first = bisect_left(days, changed, key=lambda day: self._day_meant(when, day) or day)
                if first < len(days):
                    yield days[first]

    def _day_meant(self, formula: Formula, today: date) -> date | None:
        """None unless the formula is `date`, moved by some time."""
        formula = formula.bare
        if isinstance(formula, Shift):
            day = self._day_meant(formula.day, today)
            return self.state.terms.shift(day, formula.by) if day else None
        return today if isinstance(formula, Today) else None

    def _follows_a_change_at_start(self) -> bool:
        """A position's rate was set before its scenario moved the index, and `on change` does not wait for that."""
        setup, formula = self.state.setup, self.terms.formula
        moved = set(setup.overrides)
        if not self.terms.observed_before:
            moved |= {name for name, first in setup.scenario.index_shifts_from.items() if first is None}
        is_moved = any(isinstance(part, Input) and part.name in moved for part in formula.walk())
        return (
            self.terms.reset is ResetRule.ON_CHANGE
            and is_moved
            and self.state.dependencies.follows_from_position(formula)
        )

    def last_reset(self) -> date:
        """The day on which the rate of the run's first period was set."""
        start = self.accrual_dates[0]
        earlier = [day for day in self.reset_dates() if day <= start]
        if earlier:
            return earlier[-1]
        return self.state.terms.closing if isinstance(self.terms.reset, Schedule) else start

    def start(self) -> None:
        state, timeline, now = self.state, self.state.timeline, self.now
        state.build.set(self._slot("rate_since"), now.accrual_end)
        if self.terms.reset is ResetRule.EACH_PERIOD:
            self.reset(now.but(index_date=now.accrual_end, periods_ahead=1), self.stated)
        elif self.terms.reset is ResetRule.AT_PERIOD_END:
            if self.stated is not None:
                self.reset(now, self.stated)
        else:
            day = self.last_reset()
            made = [paid for paid in timeline.certain_dates() if paid <= state.setup.start]
            if state.terms.is_adjusted(self.terms):
                made = list(map(timeline.cash_date, made))
            payments_since = sum(paid > day for paid in made)
            then = now.but(date=day.toordinal(), index_date=day.toordinal(), periods_ahead=1 - payments_since)
            self.reset(then, None if self._follows_a_change_at_start() else self.stated)

    def start_next_period(self) -> None:
        coming = self.now.but(index_date=self.now.accrual_end, periods_ahead=1)
        if self.terms.reset is ResetRule.EACH_PERIOD:
            self.reset(coming)
        elif self.terms.reset is ResetRule.ON_CHANGE and varying_part(self.terms.formula):
            # Events, balances and the period's number have no dates of change that are known beforehand.
            self.reset(coming.but(date=self.now.accrual_end))

    def add_resets(self) -> None:
        state, timeline, program = self.state, self.state.timeline, f"reset {self.owner}"
        days = [day for day in self.reset_dates() if day > self.accrual_dates[0]]
        if not days:
            return
        timeline.add(program, days, self.accrual_dates)
        today = Cell(program, "date")
        # A reset on a period's last day comes before that day's payment, but is for the period after.
        scheduled = dict(zip(self.accrual_dates, timeline.dates, strict=True))
        ends_period = state.is_payment_date(program, [scheduled.get(day, date.min) for day in days])
        with state.build.program(program):
            state.build.record(Site(SiteKind.RESET, self.owner), self._slot("rate"))
            self._run_to(today, self.now.but(periods_ahead=1))
            self.reset(self.now.but(date=today, index_date=today, periods_ahead=select(ends_period, 2, 1)))

    def _run_to(self, day: Expr, period: Context) -> None:
        """Adds the days since the last reset. `period` has the dates of the payment that began this one."""
        build, since = self.state.build, self._slot("rate_since")
        days = build.fixed(self.state.interest_days(self.terms, period.accrual_end, since, day), slot_types.DAYS)
        build.increase(self._slot("rate_days"), mul(self._slot("rate"), days))
        if formula := self._own_rate_on_arrears():
            with build.when(compare(self._slot("arrears"), ">", 0)):
                build.increase(self._slot("arrears_rate_days"), mul(self._rate_on_arrears(formula, period), days))
        build.set(since, day)

    def _own_rate_on_arrears(self) -> Formula | None:
        """None if arrears earn nothing, or just the coupon, or a rate that waits for a cap on the coupon."""
        note = self.state.deal.notes.get(self.owner)
        if note and note.arrears_rate and not note.carry_cap and not isinstance(note.arrears_rate.bare, OwnCoupon):
            return note.arrears_rate
        return None

    def _rate_on_arrears(self, formula: Formula, period: Context) -> Expr:
        """`coupon` is each day's rate. All else is read as the period starts, unless the coupon is set at its end."""
        state, coupon = self.state, self._slot("rate")
        if self.terms.reset is ResetRule.AT_PERIOD_END:
            return state.lower(formula, self.now.but(coupon=coupon))
        return as_period_began(state, state.lower(formula, period.but(index_date=period.accrual_end, coupon=coupon)))

    def end_period(self) -> Expr:
        """The sum of the rate over each day of the period."""
        build, now = self.state.build, self.now
        if self.terms.reset is ResetRule.AT_PERIOD_END:
            self.reset(now)
        self._run_to(now.accrual_end, now.but(date=now.since, accrual_end=now.accrual_start))
        build.set(self._slot("period_rate_days"), self._slot("rate_days"))
        build.set(self._slot("rate_days"), 0)
        return self._slot("period_rate_days")

    def end_period_on_arrears(self) -> Expr:
        """The same sum for the rate on arrears."""
        if not self._own_rate_on_arrears():
            return excess(self._slot("period_rate_days"))
        rate_days = self.state.build.fixed(excess(self._slot("arrears_rate_days")), slot_types.RATE_DAYS)
        self.state.build.set(self._slot("arrears_rate_days"), 0)
        return rate_days

    def interest(self, base: Expr, rate_days: Expr, what: str) -> Expr:
        state, convention = self.state, self.day_count
        amount = state.build.fixed(state.money([base, rate_days], [RATE_SCALE, convention.basis]))
        if state.build.explaining:
            days = self.days
            rate = state.build.ratio([rate_days], [most(days, 1)], Rounding.HALF_UP)
            pieces: list[working.Piece] = [(Type.MONEY, base), " × ", (Type.RATE, rate), " × "]
            pieces += [(Type.NUMBER, mul(days, RATE_SCALE)), f"/{convention.basis} = ", (Type.MONEY, amount)]
            working.note(state, what, *pieces)
        return amount
