"""Without collections: tests each limb of an event that reads only figures which the report prints."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from waterfall_dsl.model.constants import is_fixed
from waterfall_dsl.model.formula import AtDate, Average, Each, Figure, Formula, Today, Window
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import AFTER_DISTRIBUTION, Event, Limb
from waterfall_dsl.reconciliation.figures import Estimate, Report, ReportedFigure, Row, Trigger, judge, unchecked
from waterfall_dsl.reconciliation.unaided import Unaided


class _NotReported(Exception):
    """The limb reads something that the report does not give."""


class Triggers:
    def __init__(self, report: Report, unaided: Unaided) -> None:
        self.report, self.deal, self.periods = report, unaided.deal, unaided.periods
        self.setup, self.balances = unaided.setup, unaided.balances
        self._pool: dict[tuple[str, str, int], ReportedFigure] = {}
        numbers = set()
        for one in sorted((one for one in report.figures if not one.obstacle), key=lambda one: one.end):
            if one.party != "deal" and unaided.names.kind(one.party) == "pool":
                if one.item != "original_balance" and (number := self._paid_out_on(one.end)):
                    owner = next(iter(self.deal.pools)) if len(self.deal.pools) == 1 else one.party
                    self._pool[owner, one.item, number] = self._pool[one.party, one.item, number] = one
                    numbers.add(number)
            else:
                numbers.update(self.periods.covered(one)[-1:])
        self._tests = {
            (name, number): [self._holds(event, limb, number) for limb in event.limbs]
            for name, event in self.deal.events.items()
            if not event.sale
            for number in sorted(numbers)
        }

    def _paid_out_on(self, day: date) -> int | None:
        delay = self.deal.terms.available_after
        return self.periods.on(day) or self.periods.after(self.deal.terms.shift(day, delay) if delay else day)

    def tested(self) -> Iterator[Trigger]:
        """Each limb on the first date on which it holds, or else on the last on which it could be tested."""
        for name, event in self.deal.events.items():
            for place, limb in enumerate(event.limbs):
                tests = [(number, one[place]) for (of, number), one in self._tests.items() if of == name]
                if known := [(number, holds) for number, holds in tests if holds is not None]:
                    number, holds = next((test for test in known if test[1]), known[-1])
                    yield Trigger(self.periods.cash_dates[number], name, limb.label, limb.condition.span.words, holds)

    def _trips(self, name: str, number: int) -> bool:
        tests = self._tests.get((name, number), [False])
        return all(tests) if self.deal.events[name].needs_all else any(tests)

    def check(self, figure: ReportedFigure) -> Row:
        """For a report's statement that an event has or has not tripped."""
        event, number = self.deal.events[figure.party], self.periods.covered(figure).stop - 1
        numbers = [number] if event.curable else range(1, number + 1)
        if tripped := [one for one in numbers if self._trips(figure.party, one)]:
            return judge(figure, Estimate.exact(1), f"the reported figures trip it on {self.periods.dates[tripped[0]]}")
        if not event.cured_when and all(None not in self._tests.get((figure.party, one), [None]) for one in numbers):
            return judge(figure, Estimate.exact(0), "no limb holds on the reported figures")
        return unchecked(figure, "the report cannot test every limb on every date so far")

    def undisclosed(self) -> Iterator[Row]:
        """Events that the report's figures trip, and of which it says nothing."""
        stated = {one.party for one in self.report.figures if one.item == "tripped"}
        last = max((number for _, number in self._tests), default=0)
        for name, event in self.deal.events.items():
            numbers = [last] if event.curable else range(1, last + 1)
            if name not in stated and (number := next((one for one in numbers if self._trips(name, one)), None)):
                day = self.periods.cash_dates[number]
                silence = ReportedFigure(day, day, name, "tripped", Fraction(0), 0)
                why = "the reported figures trip it, and no statement that it tripped was found"
                yield Row(silence, Fraction(1), "differs" if self.report.by_trustee else "unchecked", why)

    def _holds(self, event: Event, limb: Limb, number: int) -> bool | None:
        if limb.grace:
            return None
        settled = number if event.tested == AFTER_DISTRIBUTION else number - 1
        try:
            return bool(self._value(limb.condition, number, settled, self.periods.dates[number]))
        except _NotReported:
            return None

    def _value(self, formula: Formula, number: int, settled: int, day: date) -> Fraction:
        """`settled` numbers the last distribution that the notes' balances allow for."""
        if isinstance(formula, Figure):
            return self._figure(formula.owner, formula.attribute, number, settled)
        if isinstance(formula, Today):
            return Fraction(day.toordinal())
        if isinstance(formula, AtDate):
            then = date.fromordinal(int(self._value(formula.day, number, settled, day)))
            return self._value(formula.inner, number, settled, then)
        if isinstance(formula, Window):
            samples = self._samples(formula, number, settled)
            if isinstance(formula, Each):
                return Fraction(len(samples) == formula.periods and all(samples))
            return sum(samples, Fraction(0)) / (len(samples) if isinstance(formula, Average) else 1)
        if not is_fixed(formula):
            raise _NotReported
        parts = {part: self._value(part, number, settled, day) for part in formula.parts}
        return self.setup.value_from_parts(formula, parts, day)

    def _samples(self, window: Window, number: int, settled: int) -> Sequence[Fraction]:
        dates = self.periods.dates
        # Where several collection periods make one payment period, the last figure of each is not enough.
        ends = (day for schedule in self.deal.terms.collect for day in schedule.through(dates[number]))
        first = max(number - window.periods, 0)
        if sum(day > dates[first] for day in ends) > number - first:
            raise _NotReported
        return [self._value(window.inner, one, one + settled - number, dates[one]) for one in range(number, first, -1)]

    def _figure(self, owner: str, attribute: str, number: int, settled: int) -> Fraction:
        parts = self.deal.members(owner)
        if attribute == "original_balance" and (original := self.setup.original_balance(owner)) is not None:
            return original
        if owner == "deal" and attribute in ("cutoff", "closing", "legal_maturity"):
            return Fraction(getattr(self.deal.terms, attribute).toordinal())
        if attribute == "balance" and all(part in self.balances for part in parts):
            known = [balance for part in parts if (balance := self.balances[part].after(settled))]
            if len(known) == len(parts):
                return sum((balance.value for balance in known), Fraction(0))
        if owner != WHOLE_POOL and owner not in self.deal.pools:
            raise _NotReported
        if printed := self._pool.get((owner, attribute, number)):
            return printed.value
        days = [one.end for key, one in self._pool.items() if key[2] == number and not self.periods.on(one.end)]
        if attribute == "date" and days:
            return Fraction(max(days).toordinal())
        amounts = {"factor": "balance", "cumulative_default_rate": "cumulative_defaults"}
        if attribute in amounts and (whole := self.setup.original_balance(owner)):
            return self._figure(owner, amounts[attribute], number, settled) / whole
        raise _NotReported
