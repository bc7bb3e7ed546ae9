"""The few functions in a plan that are not arithmetic. All take and give whole numbers, with a date as its ordinal.

A plan holds only the name of a function and its fixed terms, so it can be printed, compared and pickled.
"""

from collections.abc import Callable, Hashable
from datetime import date
from functools import cache, lru_cache
from typing import assert_never

import attrs

from waterfall_dsl.core.arithmetic import RATE_SCALE, compounded, growth, scaled
from waterfall_dsl.core.calendars import Calendar
from waterfall_dsl.core.dates import add_months, whole_months
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.core.overnight import Fixings, Overnight, overnight_rate
from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.core.value_types import Type


@attrs.frozen
class CountDays:
    """From one date to another."""

    convention: DayCount


@attrs.frozen
class AddMonths:
    count: int


@attrs.frozen
class AddBusinessDays:
    count: int
    calendar: Calendar


@attrs.frozen
class DayOfMonth:
    pass


@attrs.frozen
class CalendarMonth:
    """From 1 to 12."""


@attrs.frozen
class CalendarYear:
    pass


@attrs.frozen
class YearFrom:
    """The year of the deal in which a date falls. The first is 1, and the second starts on the anniversary."""

    closing: date


@attrs.frozen
class Growth:
    """What one unit grows to at a yearly rate over so many days, in units of GROWTH_SCALE."""


@attrs.frozen
class Compounded:
    """What one unit grows to at a rate for each of so many periods, in units of GROWTH_SCALE."""


# Lower than any rate.
NO_FIXING = -(10**18)


@attrs.frozen(cache_hash=True)
class OvernightRate:
    """An index compounded or averaged from one date to another, in units of RATE_SCALE, or else NO_FIXING."""

    method: Overnight
    fixings: Fixings
    basis: int

    def over(self, start: int, end: int) -> int:
        rate = overnight_rate(self.method, self.fixings, self.basis, date.fromordinal(start), date.fromordinal(end))
        return NO_FIXING if rate is None else scaled(rate, RATE_SCALE)


@attrs.frozen
class Given:
    """A value from outside that a proof leaves open, such as an input on some day. No run can work it out."""

    name: Hashable
    type: Type


Function = (
    CountDays
    | AddMonths
    | AddBusinessDays
    | DayOfMonth
    | CalendarMonth
    | CalendarYear
    | YearFrom
    | Growth
    | Compounded
    | OvernightRate
    | Given
)


@lru_cache(maxsize=256)
def implementation(function: Function) -> Callable[..., int]:
    """Some remember their results, since every run asks about the same few dates. A calendar does so itself."""
    day = date.fromordinal
    match function:
        case CountDays(convention):
            return cache(lambda start, end: convention.days(day(start), day(end)))
        case AddMonths(count):
            return cache(lambda ordinal: add_months(day(ordinal), count).toordinal())
        case AddBusinessDays(count, calendar):
            return lambda ordinal: calendar.add_business_days(day(ordinal), count).toordinal()
        case DayOfMonth():
            return lambda ordinal: day(ordinal).day
        case OvernightRate():
            return cache(function.over)
        case CalendarMonth():
            return lambda ordinal: day(ordinal).month
        case CalendarYear():
            return lambda ordinal: day(ordinal).year
        case YearFrom(closing):
            return cache(lambda ordinal: max(whole_months(closing, day(ordinal)), 0) // 12 + 1)
        case Growth():
            return growth
        case Compounded():
            return compounded
        case Given():
            raise InternalError("a plan that is made for a proof cannot be run")
        case _:
            assert_never(function)


def range_of(function: Function) -> tuple[int | None, int | None]:
    """The least and the most that it can give. None is no bound."""
    if isinstance(function, Given):
        return _RANGES_GIVEN.get(function.type, (None, None))
    return _RANGES.get(type(function), (None, None))


_RANGES: dict[type, tuple[int, int | None]] = {DayOfMonth: (0, 31), CalendarMonth: (0, 12), YearFrom: (0, None)}
_RANGES_GIVEN = {
    Type.CONDITION: (0, 1),
    Type.RATING: (0, len(SCALE) - 1),
    Type.MONEY: (-MAX_MINOR_UNITS, MAX_MINOR_UNITS),
}
