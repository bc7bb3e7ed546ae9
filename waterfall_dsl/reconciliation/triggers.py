"""Without collections: tests each limb of an event that reads only figures which the report prints.

A test has three results: the limb holds, it does not, or the report cannot tell, which is None. One date on which an
event's limbs hold shows that it tripped. To show that it did not takes a result for every limb on every date that
counts, which for an event that cannot be cured is every date since closing.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from waterfall_dsl.model.constants import is_fixed
from waterfall_dsl.model.formula import AtDate, Average, Each, Figure, Formula, MovingSum, Today, Window
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import Event, EventTiming, Limb
from waterfall_dsl.reconciliation.consistency import Consistency
from waterfall_dsl.reconciliation.figures import Estimate, LimbTest, Report, ReportedFigure, Row, judge, unchecked

# A ratio that the report does not print can be worked out from the amount.
_OVER_ORIGINAL_BALANCE = {"factor": "balance", "cumulative_default_rate": "cumulative_defaults"}


class _NotReported(Exception):
    """The limb reads something that the report does not give."""


class _Moment(NamedTuple):
    """When a formula is read. `settled` numbers the last distribution that the notes' balances allow for."""

    number: int
    settled: int
    day: date


class _PoolKey(NamedTuple):
    pool: str
    item: str
    number: int


def _dates_that_count(event: Event, number: int) -> Sequence[int]:
    """Those on which a test decides whether the event is in force at that payment."""
    return [number] if event.curable else range(1, number + 1)


class Triggers:
    def __init__(self, report: Report, consistency: Consistency) -> None:
        self.report = report
        self.deal, self.names, self.periods = consistency.deal, consistency.names, consistency.periods
        self.setup, self.balances = consistency.setup, consistency.balances
        self._pool: dict[_PoolKey, ReportedFigure] = {}
        numbers = self._index_figures()
        # By event and payment, a result for each limb.
        self._tests: dict[tuple[str, int], list[bool | None]] = {}
        for name, event in self.deal.events.items():
            if event.sale:
                continue
            for number in numbers:
                self._tests[name, number] = [self._holds(event, limb, number) for limb in event.limbs]

    def _index_figures(self) -> list[int]:
        """Files the pool's figures under the payment that they bear on. Gives every payment that has a figure."""
        numbers = set()
        for figure in sorted(self.report.figures, key=lambda figure: figure.end):
            if figure.obstacle:
                continue
            if figure.party == "deal" or self.names.kind(figure.party) != "pool":
                if covered := self.periods.covered(figure):
                    numbers.add(covered[-1])
            elif figure.item != "original_balance" and (number := self._paid_out_on(figure.end)):
                numbers.add(number)
                self._pool[_PoolKey(figure.party, figure.item, number)] = figure
                if len(self.deal.pools) == 1:
                    # A limb may call the only pool by its own name.
                    (only_pool,) = self.deal.pools
                    self._pool[_PoolKey(only_pool, figure.item, number)] = figure
        return sorted(numbers)

    def _paid_out_on(self, day: date) -> int | None:
        delay = self.deal.terms.available_after
        return self.periods.on(day) or self.periods.after(self.deal.terms.shift(day, delay) if delay else day)

    def tested(self) -> Iterator[LimbTest]:
        for name, event in self.deal.events.items():
            for place, limb in enumerate(event.limbs):
                if test := self._test_to_show(name, place):
                    number, holds = test
                    yield LimbTest(self.periods.cash_dates[number], name, limb.label, limb.condition.span.words, holds)

    def _test_to_show(self, name: str, place: int) -> tuple[int, bool] | None:
        """The first payment on which the limb holds, or else the last on which it could be tested."""
        latest = None
        for (event, number), results in self._tests.items():
            if event != name or results[place] is None:
                continue
            if results[place]:
                return number, True
            latest = number, False
        return latest

    def _trips(self, name: str, number: int) -> bool:
        tests = self._tests.get((name, number), [False])
        return all(tests) if self.deal.events[name].needs_all else any(tests)

    def _first_trip(self, name: str, numbers: Sequence[int]) -> int | None:
        return next((number for number in numbers if self._trips(name, number)), None)

    def _is_fully_tested(self, name: str, number: int) -> bool:
        return (name, number) in self._tests and None not in self._tests[name, number]

    def check(self, figure: ReportedFigure) -> Row:
        """For a report's statement that an event has or has not tripped."""
        name = figure.party
        event = self.deal.events[name]
        numbers = _dates_that_count(event, self.periods.covered(figure).stop - 1)
        tripped = self._first_trip(name, numbers)
        if tripped is not None:
            return judge(figure, Estimate.exact(1), f"the reported figures trip it on {self.periods.dates[tripped]}")
        if not event.cured_when and all(self._is_fully_tested(name, number) for number in numbers):
            return judge(figure, Estimate.exact(0), "no limb holds on the reported figures")
        return unchecked(figure, "the report cannot test every limb on every date so far")

    def undisclosed(self) -> Iterator[Row]:
        """Events that the report's figures trip, and of which it says nothing."""
        stated = {figure.party for figure in self.report.figures if figure.item == "tripped"}
        last = max((number for _, number in self._tests), default=0)
        for name, event in self.deal.events.items():
            if name in stated:
                continue
            if number := self._first_trip(name, _dates_that_count(event, last)):
                day = self.periods.cash_dates[number]
                silence = ReportedFigure(day, day, name, "tripped", Fraction(0), 0)
                why = "the reported figures trip it, and no statement that it tripped was found"
                yield Row(silence, Fraction(1), "differs" if self.report.by_trustee else "unchecked", why)

    def _holds(self, event: Event, limb: Limb, number: int) -> bool | None:
        if limb.grace:
            return None
        settled = number if event.tested is EventTiming.AFTER_DISTRIBUTION else number - 1
        try:
            return bool(self._value(limb.condition, _Moment(number, settled, self.periods.dates[number])))
        except _NotReported:
            return None

    def _value(self, formula: Formula, at: _Moment) -> Fraction:
        match formula:
            case Figure():
                return self._figure(formula.owner, formula.attribute, at)
            case Today():
                return Fraction(at.day.toordinal())
            case AtDate():
                day = date.fromordinal(int(self._value(formula.day, at)))
                return self._value(formula.inner, at._replace(day=day))
            case Each():
                samples = self._samples(formula, at)
                return Fraction(len(samples) == formula.periods and all(samples))
            case Average():
                samples = self._samples(formula, at)
                return sum(samples, Fraction(0)) / len(samples)
            case MovingSum():
                return sum(self._samples(formula, at), Fraction(0))
            case _ if is_fixed(formula):
                parts = {part: self._value(part, at) for part in formula.parts}
                return self.setup.value_from_parts(formula, parts, at.day)
            case _:
                raise _NotReported

    def _samples(self, window: Window, at: _Moment) -> list[Fraction]:
        dates = self.periods.dates
        before_first = max(at.number - window.periods, 0)
        numbers = range(at.number, before_first, -1)
        # Where several collection periods make one payment period, the last figure of each is not enough.
        ends = (day for schedule in self.deal.terms.collect for day in schedule.through(dates[at.number]))
        if sum(day > dates[before_first] for day in ends) > len(numbers):
            raise _NotReported
        lag = at.number - at.settled
        return [self._value(window.inner, _Moment(number, number - lag, dates[number])) for number in numbers]

    def _figure(self, owner: str, attribute: str, at: _Moment) -> Fraction:
        if attribute == "original_balance" and (original := self.setup.original_balance(owner)) is not None:
            return original
        if owner == "deal" and attribute in ("cutoff", "closing", "legal_maturity"):
            return Fraction(getattr(self.deal.terms, attribute).toordinal())
        if owner == WHOLE_POOL or owner in self.deal.pools:
            return self._pool_figure(owner, attribute, at.number)
        if attribute == "balance":
            return sum((self._note_balance(name, at.settled) for name in self.deal.members(owner)), Fraction(0))
        raise _NotReported

    def _note_balance(self, name: str, number: int) -> Fraction:
        if name in self.balances and (balance := self.balances[name].after(number)):
            return balance.value
        raise _NotReported

    def _pool_figure(self, pool: str, attribute: str, number: int) -> Fraction:
        if printed := self._pool.get(_PoolKey(pool, attribute, number)):
            return printed.value
        if attribute == "date":
            days = [figure.end for key, figure in self._pool.items() if key.number == number]
            # A figure that is dated on a payment date does not say when its collection period ended.
            if period_ends := [day for day in days if not self.periods.on(day)]:
                return Fraction(max(period_ends).toordinal())
        if attribute in _OVER_ORIGINAL_BALANCE and (original := self.setup.original_balance(pool)):
            return self._pool_figure(pool, _OVER_ORIGINAL_BALANCE[attribute], number) / original
        raise _NotReported
