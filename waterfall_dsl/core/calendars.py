"""Business days and date rolls."""

from collections.abc import Callable
from datetime import date, timedelta
from enum import StrEnum
from functools import cache

import attrs

CALENDARS = ("china_interbank", "china_exchange", "target", "london", "new_york", "weekdays", "every_day")
_DAY = timedelta(1)


class Roll(StrEnum):
    NONE = "no roll"
    FOLLOWING = "following"
    MODIFIED_FOLLOWING = "modified following"
    PRECEDING = "preceding"
    MODIFIED_PRECEDING = "modified preceding"


@attrs.frozen
class Calendar:
    """Open when every named market is open, apart from the deal's own exceptions."""

    markets: tuple[str, ...] = ("every_day",)
    holidays: frozenset[date] = frozenset()
    working_days: frozenset[date] = frozenset()

    def is_open(self, day: date) -> bool:
        if day in self.working_days:
            return True
        return day not in self.holidays and all(_market(name)(day) for name in self.markets)

    def roll(self, day: date, roll: Roll) -> date:
        if roll is Roll.NONE:
            return day
        step = _DAY if roll in (Roll.FOLLOWING, Roll.MODIFIED_FOLLOWING) else -_DAY
        rolled = self._next_open(day, step)
        if rolled.month != day.month and roll in (Roll.MODIFIED_FOLLOWING, Roll.MODIFIED_PRECEDING):
            return self._next_open(day, -step)
        return rolled

    def add_business_days(self, day: date, days: int) -> date:
        step = _DAY if days > 0 else -_DAY
        for _ in range(abs(days)):
            day = self._next_open(day + step, step)
        return day

    def is_projected(self, day: date) -> bool:
        """China fixes its holidays a year at a time. The other calendars follow standing rules."""
        return any(name.startswith("china") for name in self.markets) and day.year > last_announced_year()

    def _next_open(self, day: date, step: timedelta) -> date:
        while not self.is_open(day):
            day += step
        return day


@cache
def last_announced_year() -> int:
    """The last year for which the `holidays` package has the State Council's notice."""
    from holidays.countries.china import ChinaStaticHolidays

    return max(ChinaStaticHolidays.special_public_holidays)


@cache
def _market(name: str) -> Callable[[date], bool]:
    if name == "every_day":
        return lambda day: True
    if name == "weekdays":
        return lambda day: day.weekday() < 5

    import holidays

    if name == "china_interbank":
        # It opens on the weekend days that make up for a long holiday, when the exchanges stay shut.
        china = holidays.country_holidays("CN")
        return cache(china.is_working_day)
    if name == "london":
        closed = holidays.country_holidays("GB", subdiv="ENG")
    else:
        codes = {"china_exchange": "XSHG", "target": "XECB", "new_york": "XFED"}
        closed = holidays.financial_holidays(codes[name])
    return cache(lambda day: day.weekday() < 5 and day not in closed)
