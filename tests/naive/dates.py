"""Schedules, rolls and day counts."""

from calendar import isleap, monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property

DAY = timedelta(days=1)
LAST_DAY = 31


def each_day(start, end):
    """The start is included, and the end is not."""
    return [start + n * DAY for n in range((end - start).days)]


def months_after(start, months, day):
    year, month = divmod(start.year * 12 + start.month - 1 + months, 12)
    return date(year, month + 1, min(day, monthrange(year, month + 1)[1]))


def year_from(closing, day):
    """1 in the first year from closing."""
    year = 1
    while months_after(closing, 12 * year, closing.day) <= day:
        year += 1
    return year


@dataclass
class Schedule:
    months: int
    day: int
    first: date

    def __str__(self):
        frequency = {1: "monthly", 3: "quarterly"}[self.months]
        day = "last day" if self.day == LAST_DAY else f"day {self.day}"
        return f"{frequency} on {day} from {self.first}"

    @cached_property
    def dates(self):
        """Those of three years, which is longer than any deal here."""
        return [months_after(self.first, months, self.day) for months in range(0, 36, self.months)]

    def until(self, last):
        return [day for day in self.dates if day <= last]


def nearest_weekday(day, direction):
    while day.weekday() >= 5:
        day += direction
    return day


def rolled(day, roll):
    if roll == "no roll":
        return day
    direction = DAY if roll.endswith("following") else -DAY
    moved = nearest_weekday(day, direction)
    if roll.startswith("modified") and moved.month != day.month:
        return nearest_weekday(day, -direction)
    return moved


@dataclass
class Time:
    count: int
    unit: str

    def __str__(self):
        return f"{self.count} {self.unit}"

    def away_from(self, day, direction):
        for _ in range(self.count):
            day += direction
            if self.unit == "business days":
                day = nearest_weekday(day, direction)
        return day


def ends_february(day):
    return day.month == 2 and (day + DAY).month == 3


def thirty_day_count(day_count, start, end, schedule):
    first, last = start.day, end.day
    if day_count == "30/360" and schedule.day == LAST_DAY and ends_february(start):
        first = 30
        if ends_february(end):
            last = 30
    first = min(first, 30)
    if first == 30 or day_count == "30E/360":
        last = min(last, 30)
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first


def weight_of(day, day_count, start, schedule):
    """The part of a year that one day is worth, in a period from `start` that falls due on `schedule`."""
    if day_count == "act/365":
        return Fraction(1, 365)
    if day_count == "act/360":
        return Fraction(1, 360)
    if day_count == "act/act":
        return Fraction(1, 366 if isleap(day.year) else 365)
    before = thirty_day_count(day_count, start, day, schedule)
    return Fraction(thirty_day_count(day_count, start, day + DAY, schedule) - before, 360)


def years_between(start, end, day_count, schedule):
    return sum(weight_of(day, day_count, start, schedule) for day in each_day(start, end))
