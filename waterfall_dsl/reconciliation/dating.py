"""Finds which payment date a trustee's report is for.

A stated payment date is best, then the end of the interest period. Failing both, it is the deal's first payment date
on or after the end of the collection period, or else the date of the report itself.
"""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property

from waterfall_dsl.core.diagnostics import Source, Span, refuse
from waterfall_dsl.core.text import half_width
from waterfall_dsl.reconciliation.figures import ReportedFigure
from waterfall_dsl.reconciliation.periods import Periods
from waterfall_dsl.reconciliation.values import DATE, Unreadable, read_dates

_IS = r"[\s:|*为是]*(?:自|从)?\s*"
_ASIDE = r"\s*(?:\(([^()]{0,12})\))?\s*"
# Its groups are the first day, an aside such as (含), the last day, and another aside.
_RANGE = rf"{_IS}({DATE}){_ASIDE}起?[-—–~至到,\s]+({DATE}){_ASIDE}"
_INTEREST_PERIOD = re.compile(rf"(?:计息期间?|计息区间|计息周期){_RANGE}(?:止?[,\s]*共计?\s*(?P<days>\d{{1,4}})\s*天)?")
_COLLECTION_PERIOD = re.compile(rf"(?:收款期间?|回收期间|核算期间|报告期间?){_RANGE}")
_PAYMENT_DATE = re.compile(rf"(?:支付|兑付|付息)日期?{_IS}({DATE})|(?i:payment date){_IS}({DATE})")
_REPORT_DATE = re.compile(rf"报告日期?{_IS}({DATE})")
_OTHER_PERIOD = re.compile(
    r"(?:[上下前]一?[个期次]?|首[个次期]?|第一[个次期]|最后一?[个次期]?|预[期计]|到期)(?:本息|证券|信托)*$"
)


class ReportDates:
    def __init__(self, source: Source, periods: Periods) -> None:
        self.source, self.periods = source, periods
        self.text = half_width(source.text)
        self.remarks: list[str] = []
        self._interest_period = self._only(_INTEREST_PERIOD, "interest period")
        self._stated_payment = self._only(_PAYMENT_DATE, "payment date")

    def _span(self, found: re.Match[str]) -> Span:
        return Span(self.source, found.start(), found.start() + len(found[0].split("\n")[0]))

    def _current(self, pattern: re.Pattern[str]) -> list[re.Match[str]]:
        """The matches that are about this period, unlike 上一支付日."""
        current = []
        for found in pattern.finditer(self.text):
            lead_in = self.text[max(found.start() - 12, 0) : found.start()]
            if not _OTHER_PERIOD.search(lead_in):
                current.append(found)
        return current

    def _only(self, pattern: re.Pattern[str], what: str) -> re.Match[str] | None:
        found = self._current(pattern)
        for other in found[1:]:
            days = self._dates(found[0])[-1], self._dates(other)[-1]
            if len({self.periods.on(day) or day for day in days}) > 1:
                hint = "Give one report at a time, or copy the figures into a CSV file with a `date` column."
                also = [(self._span(found[0]), "the first")]
                raise refuse("conflict", f"the report gives more than one {what}", self._span(other), hint, also)
        return found[0] if found else None

    def _dates(self, found: re.Match[str]) -> list[date]:
        try:
            return [read_dates(text)[0] for text in re.findall(DATE, found[0])]
        except Unreadable as fault:
            raise refuse("impossible-date", fault.cause, self._span(found), fault.fix) from None

    def _accrual_dates(self, found: re.Match[str]) -> tuple[date, date]:
        """The deal counts a period's first day and not its last. Reports do either."""
        start, end = self._dates(found)
        first_aside, last_aside = found[2] or "", found[4] or ""
        if "不" in first_aside:
            return start, end
        if last_aside:
            counts_last = ("含" in last_aside or "包括" in last_aside) and "不" not in last_aside
        else:
            # With no aside to say so, a period that ends on the eve of a payment date has counted its last day.
            counts_last = not self.periods.on(end) and self.periods.on(end + timedelta(1)) is not None
        if counts_last:
            end += timedelta(1)
        return start, end

    @cached_property
    def collected_to(self) -> date | None:
        found = self._current(_COLLECTION_PERIOD)
        return self._dates(found[0])[-1] if found else None

    def _written_on(self) -> date | None:
        found = self._current(_REPORT_DATE)
        return self._dates(found[0])[0] if found else None

    @cached_property
    def payment_date(self) -> date:
        days = self._dates(self._stated_payment) if self._stated_payment else []
        if self._interest_period:
            _, accrual_end = self._accrual_dates(self._interest_period)
            days.append(accrual_end)
        if days:
            # A deal that rolls the date otherwise can still have its coupons checked.
            return next(filter(self.periods.on, days), days[0])
        day = self.collected_to or self._written_on()
        if day and (number := self.periods.after(day)):
            taken = self.periods.cash_dates[number]
            self.remarks.append(f"The report gives no payment date. It is taken to be {taken}, the first after {day}.")
            return taken
        hint = "Add a line such as 支付日：2025年3月26日."
        raise refuse("missing-term", "the report does not say which payment date it is for", self.source.name, hint)

    @property
    def previous_payment_date(self) -> date | None:
        number = self.periods.on(self.payment_date)
        if number and number > 1 and self.periods.are_certain:
            return self.periods.cash_dates[number - 1]
        return None

    def figures(self) -> Iterator[ReportedFigure]:
        """The dates that the report states, to be held against the deal's."""
        if stated := self._stated_payment:
            yield self._figure("payment_date", self._dates(stated)[0].toordinal(), stated)
        if period := self._interest_period:
            start, end = self._accrual_dates(period)
            yield self._figure("accrual_start", start.toordinal(), period)
            yield self._figure("accrual_end", end.toordinal(), period)
            if period["days"]:
                yield self._figure("days", int(period["days"]), period)

    def _figure(self, item: str, value: int, found: re.Match[str]) -> ReportedFigure:
        day = self.payment_date
        return ReportedFigure(day, day, "deal", item, Fraction(value), self._span(found).line)
