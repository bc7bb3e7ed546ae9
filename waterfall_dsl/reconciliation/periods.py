"""The deal's payment dates, by number. Number 0 is closing.

A report may give a payment under its scheduled date, under the day to which it rolled, or within a month or a year.
Each becomes a range of numbers, so that figures can be matched however they were dated.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from datetime import date, timedelta

import attrs

from waterfall_dsl.core.dates import is_month_end
from waterfall_dsl.engine.compile.timeline import Timeline
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import Heading, InterestRate
from waterfall_dsl.model.scenarios import Scenario
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.reconciliation.figures import DATE_ITEMS, Estimate, ReportedFigure, Row, judge, unchecked


def plain_scenario(deal: Deal) -> Scenario:
    """From closing, with the values that `base` sets, and none of its guesses about the future."""
    base = deal.scenarios.get("base")
    return Scenario(Heading("reported"), values=base.values if base else {})


def with_values(deal: Deal, values: Mapping[str, Formula]) -> Deal:
    """The deal with those inputs and indexes set in its plain scenario."""
    scenario = plain_scenario(deal)
    return attrs.evolve(deal, scenarios={"base": attrs.evolve(scenario, values={**scenario.values, **values})})


class Periods:
    def __init__(self, deal: Deal) -> None:
        self.deal = deal
        timeline = Timeline(Setup(deal, plain_scenario(deal)))
        self.dates, self.cash_dates, self.accrual_dates = timeline.dates, timeline.cash_dates, timeline.accrual_dates
        self.are_certain = not any(line.condition for line in deal.terms.pay)
        self._numbers = {day: number for days in (self.cash_dates, self.dates) for number, day in enumerate(days)}

    def on(self, day: date) -> int | None:
        """The payment of that day, as scheduled or as rolled."""
        return self._numbers.get(day) or None

    def after(self, day: date) -> int | None:
        """The first payment scheduled on or after that day."""
        number = max(bisect_left(self.dates, day), 1)
        return number if number < len(self.dates) else None

    def made_by(self, day: date) -> int:
        """The last payment made by that day. A month's end closes the books, so cash that rolls past it is later."""
        number = self.on(day)
        if number and not is_month_end(day):
            return number
        return max(bisect_right(self.cash_dates, day) - 1, 0)

    def covered(self, figure: ReportedFigure) -> range:
        """The payments in a figure's dates. `start - 1` and `stop - 1` number the balances before and after."""
        if figure.start == figure.end and (number := self.on(figure.end)):
            return range(number, number + 1)
        return range(self.made_by(figure.start - timedelta(1)) + 1, self.made_by(figure.end) + 1)

    def nearest(self, day: date) -> int:
        return min(range(1, len(self.dates)), key=lambda number: abs(self.dates[number] - day))

    def without_payment(self, figure: ReportedFigure) -> Row:
        """The verdict on a payment that is reported for dates on which the deal makes none."""
        why = f"the deal has no payment date then; the nearest is {self.cash_dates[self.nearest(figure.end)]}"
        return judge(figure, Estimate.exact(0), why) if figure.value else unchecked(figure, why)

    def interest_period(self, number: int, coupon: InterestRate | None) -> tuple[date, date]:
        """Of that payment, as the coupon counts it, or else as the deal does."""
        if coupon is None:
            return self.accrual_dates[number - 1], self.accrual_dates[number]
        terms = self.deal.terms
        ends = self.cash_dates if terms.is_adjusted(coupon) else self.dates
        return terms.first_day_of_interest(coupon, ends[number - 1]), terms.first_day_of_interest(coupon, ends[number])

    def check_dates(self, figure: ReportedFigure) -> Row | None:
        """For a figure that is a payment date, an end of its interest period, or that period's days."""
        if figure.item not in (*DATE_ITEMS, "days"):
            return None
        if figure.item == "payment_date":
            stated = date.fromordinal(int(figure.value))
            day = stated if self.on(stated) else self.cash_dates[self.nearest(stated)]
            return judge(figure, Estimate.exact(day.toordinal()), "the deal's dates")
        covered = self.covered(figure)
        if not self.are_certain or len(covered) > 1:
            return unchecked(figure, "the interest period is not certain")
        number = covered.start if covered else self.nearest(figure.end)
        note = self.deal.notes.get(figure.party)
        coupon = note.coupon if note else None
        start, end = self.interest_period(number, coupon)
        day_count = coupon.day_count if coupon else self.deal.terms.day_count
        values = {
            "accrual_start": start.toordinal(),
            "accrual_end": end.toordinal(),
            "days": self.deal.terms.counting(day_count).days(start, end),
        }
        return judge(figure, Estimate.exact(values[figure.item]), "the deal's dates")
