"""Day-count conventions. A year fraction is `days(start, end) / basis`, both whole numbers."""

from calendar import isleap
from collections.abc import Sequence
from datetime import date
from enum import StrEnum

from waterfall_dsl.core.dates import Schedule, fall_at_month_end, is_month_end

DAY_COUNT_SPELLINGS = {"act/365F": "act/365", "30/360 US": "30/360"}


class DayCount(StrEnum):
    ACT_365 = "act/365"
    ACT_360 = "act/360"
    ACT_ACT = "act/act"
    THIRTY_US = "30/360"
    THIRTY_BOND = "30/360 bond basis"
    THIRTY_E = "30E/360"

    @property
    def counts_months(self) -> bool:
        return self in (DayCount.THIRTY_US, DayCount.THIRTY_BOND, DayCount.THIRTY_E)

    @property
    def pieces_add_up(self) -> bool:
        """On the bond basis, 15 to 31 January is 16 days and from there to 15 February is 15, yet the whole is 30."""
        return self not in (DayCount.THIRTY_US, DayCount.THIRTY_BOND)

    def on_schedules(self, schedules: Sequence[Schedule]) -> "DayCount":
        """The February rule of `30/360` is for payments at month end. Without it, that is the bond basis."""
        if self is DayCount.THIRTY_US and not fall_at_month_end(schedules):
            return DayCount.THIRTY_BOND
        return self

    @property
    def basis(self) -> int:
        if self is DayCount.ACT_ACT:
            return 365 * 366
        return 365 if self is DayCount.ACT_365 else 360

    def days(self, start: date, end: date) -> int:
        if self is DayCount.ACT_ACT:
            return _isda_position(end) - _isda_position(start)
        if self in (DayCount.ACT_365, DayCount.ACT_360):
            return (end - start).days
        return self._days_in_months_of_30(start, end)

    def _days_in_months_of_30(self, start: date, end: date) -> int:
        """The conventions differ only at month end. 15 to 31 January is 15 days by 30E/360, and 16 by the others."""
        first, last = min(start.day, 30), min(end.day, 30)
        if self is DayCount.THIRTY_US and _ends_february(start):
            first = 30
            if _ends_february(end):
                last = 30
        if self is not DayCount.THIRTY_E and end.day == 31 and first < 30:
            last = 31
        return (end.year - start.year) * 360 + (end.month - start.month) * 30 + last - first


def _ends_february(day: date) -> bool:
    return day.month == 2 and is_month_end(day)


def _isda_position(day: date) -> int:
    """Time since year 0 in 1/(365 x 366) of a year, so that days of either kind of year are whole."""
    into_year = (day - date(day.year, 1, 1)).days
    return day.year * 365 * 366 + into_year * (365 if isleap(day.year) else 366)
