"""Date arithmetic and recurring schedules."""

from calendar import monthrange
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import count

import attrs

LAST_DAY = 31


def day_in_month(start: date, months: int, day: int) -> date:
    """That day of the month `months` after `start`, or the month's last day if it is shorter."""
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    return date(year, month + 1, day if day <= 28 else min(day, monthrange(year, month + 1)[1]))


def add_months(start: date, months: int) -> date:
    return day_in_month(start, months, start.day)


def is_month_end(day: date) -> bool:
    return (day + timedelta(1)).day == 1


def whole_months(start: date, end: date) -> int:
    """Monthly anniversaries of `start` that have come by `end`; negative if `end` is earlier."""
    months = (end.year - start.year) * 12 + end.month - start.month
    if add_months(start, months) > end:
        return months - 1
    return months


@attrs.frozen
class Schedule:
    """Listed dates, or a first date that recurs every so many months."""

    listed: tuple[date, ...]
    every_months: int = 0
    day: int = 0
    until: date | None = None

    @property
    def first(self) -> date:
        return self.listed[0]

    def through(self, end: date) -> Iterator[date]:
        end = min(end, self.until or end)
        if not self.every_months:
            yield from (day for day in self.listed if day <= end)
            return
        for turn in count():
            day = day_in_month(self.first, turn * self.every_months, self.day)
            if day > end:
                return
            yield day


def fall_at_month_end(schedules: Sequence[Schedule]) -> bool:
    """Recurring dates decide, if there are any, since a listed one is then only an odd first or last date."""
    recurring = [schedule for schedule in schedules if schedule.every_months]
    if recurring:
        return any(schedule.day == LAST_DAY for schedule in recurring)
    return all(is_month_end(day) for schedule in schedules for day in schedule.listed)
