"""Puts everything that happens to a deal in order: collections, own calendars, closing and payments.

A payment has three dates. It is scheduled for Saturday the 26th, its cash moves on Monday the 28th, and interest runs
to one or the other, as the deal's `interest` says. Each list of them here starts with the run's own start.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import accumulate

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.engine.expressions import Cell
from waterfall_dsl.engine.plan import CLOSING, COLLECTION, PAYMENT, START, Tick
from waterfall_dsl.model.parties import InterestRate
from waterfall_dsl.model.setup import Setup


class Timeline:
    """It holds every date on which a payment might fall. The plan skips those whose condition fails."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        terms = self.terms = setup.deal.terms
        self.by_schedule = [list(dates.schedule.through(terms.legal_maturity)) for dates in terms.pay]
        self._lines = {terms.legal_maturity: terms.pay[-1]}
        for dates, days in zip(reversed(terms.pay), reversed(self.by_schedule), strict=True):
            self._lines |= dict.fromkeys(days, dates)
        self._leave_out_dates_rolled_onto_maturity()
        possible = {terms.legal_maturity}.union(*self.by_schedule)
        self.dates = [setup.start, *(day for day in sorted(possible) if setup.start < day <= setup.end)]
        # Rolls and delays may bring two dates together, but never put them out of order.
        self.cash_dates = list(accumulate(map(self.cash_date, self.dates), max))
        self.accrual_dates = self.cash_dates if terms.adjusted else self.dates
        self.columns: dict[Cell, Sequence[int]] = {}
        # For each date of `dates`, what comes before it and after the date before.
        self._before: list[list[tuple[date, int, Tick]]] = [[] for _ in self.dates]
        self._programs = 0

    def _leave_out_dates_rolled_onto_maturity(self) -> None:
        """If Saturday the 26th rolls to a legal maturity of Monday the 28th, there is one distribution that day."""
        maturity = self.terms.legal_maturity
        for days in self.by_schedule:
            for day in days[-2:]:
                if day < maturity and self.cash_date(day) >= self.cash_date(maturity):
                    days.remove(day)

    def certain_dates(self) -> list[date]:
        """The payment dates of the deal's whole life that depend on no condition."""
        days: set[date] = set()
        for line, its_days in zip(self.terms.pay, self.by_schedule, strict=True):
            if not line.condition:
                days.update(its_days)
        return sorted(days)

    def accrual_dates_of(self, rate: InterestRate) -> list[date]:
        return self.cash_dates if self.terms.is_adjusted(rate) else self.dates

    def accrual_date(self, day: date) -> date:
        """The end of the interest period of a payment that is scheduled for that day."""
        return self.cash_date(day) if self.terms.adjusted else day

    def cash_date(self, day: date) -> date:
        if day == self.terms.closing:
            return day
        return self.terms.cash_date(self._lines[day], day)

    def column(self, program: str, name: str, values: Sequence[int] | Sequence[date]) -> Cell:
        cell = Cell(program, name)
        self.columns[cell] = [value.toordinal() if isinstance(value, date) else value for value in values]
        return cell

    def following(self, schedule: int, day: date) -> date:
        """The next date after `day` on one `pay` line."""
        days = self.by_schedule[schedule]
        index = bisect_right(days, day)
        return days[index] if index < len(days) else self.terms.legal_maturity

    def own_dates(self, schedule: Schedule, deadlines: Sequence[date]) -> list[date]:
        """Those that this run is to see. A position already allows for the earlier ones."""
        days = schedule.through(deadlines[-1])
        return [day for day in days if not self.setup.position or day > deadlines[0]]

    def add(self, program: str, days: Sequence[date], deadlines: Sequence[date]) -> None:
        """Runs a program on each day, before the first payment whose deadline it meets."""
        self._programs += 1
        cash_dates = []
        for row, day in enumerate(days):
            place = bisect_left(deadlines, day)
            cash_date = self._between_payments(day, place)
            if place < len(self.dates):
                self._before[place].append((day, self._programs, Tick(program, row, day, cash_date, 0)))
            cash_dates.append(cash_date)
        self.column(program, "date", days)
        self.column(program, "cash_date", cash_dates)

    def _between_payments(self, day: date, place: int) -> date:
        """Cash stays between that of the payments on either side, however those were rolled."""
        if place == 0:
            return self.cash_dates[0]
        day = max(day, self.cash_dates[place - 1] + timedelta(1))
        return min(day, self.cash_dates[place]) if place < len(self.dates) else day

    def add_collections(self, days: Sequence[date]) -> None:
        available = [self.terms.available_on(day) for day in days]
        self.add(COLLECTION, available, list(map(min, self.dates, self.cash_dates)))
        self.column(COLLECTION, "date", days)

    def ticks(self, with_closing: bool) -> list[Tick]:
        ticks = [Tick(START, 0, self.dates[0], self.cash_dates[0], 0)]
        rows_read = 0
        for place, (day, cash_date) in enumerate(zip(self.dates, self.cash_dates, strict=True)):
            for _, _, tick in sorted(self._before[place]):
                if tick.program == COLLECTION:
                    rows_read += 1
                ticks.append(tick._replace(first_unread_row=rows_read))
            if place:
                ticks.append(Tick(PAYMENT, place, day, cash_date, rows_read))
            elif with_closing:
                ticks.append(Tick(CLOSING, place, day, cash_date, rows_read))
        return ticks
