"""One rate from the daily fixings of an overnight index, such as SOFR, SONIA or €STR.

Each business day's fixing runs until the next business day, so a Friday's counts for three days. An average weights the
fixings by those days. Compounding multiplies up (1 + fixing x days / basis), and gives the simple rate that would have
earned as much. Three variations let the rate be known some days before it is paid:

- With a lookback, each day keeps its weight, and takes the fixing of so many business days before.
- With an observation shift, the whole period is moved back, so the weights are those of the earlier days too.
- With a lockout, the last so many business days repeat the fixing of the day before them.
"""

from bisect import bisect_right
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from math import prod

import attrs

from waterfall_dsl.core.calendars import Calendar

_DAY = timedelta(1)


@attrs.frozen
class Overnight:
    """It is taken over the interest period itself, or over the `days` before the rate is set.

    The lookback and the lockout are in business days, and `shifts` makes the lookback an observation shift.
    """

    compounds: bool
    days: int = 0
    lookback: int = 0
    shifts: bool = False
    lockout: int = 0


@attrs.frozen(slots=False, repr=False)
class Fixings:
    """Each of `rates` holds from its day of `changes`.

    As far as a file's `published` days reach, they are the index's business days. Elsewhere the calendar's are.
    """

    changes: tuple[date, ...]
    rates: tuple[Fraction, ...]
    published: tuple[date, ...]
    calendar: Calendar

    def __repr__(self) -> str:
        return f"<{len(self.rates)} fixings>"

    @cached_property
    def _published_days(self) -> frozenset[date]:
        return frozenset(self.published)

    def is_business_day(self, day: date) -> bool:
        if self.published and self.published[0] <= day <= self.published[-1]:
            return day in self._published_days
        # An overnight rate is never set at a weekend, even in a deal that pays on any day.
        return self.calendar.is_open(day) and (day.weekday() < 5 or "china_interbank" in self.calendar.markets)

    def business_days_before(self, day: date, count: int) -> date:
        for _ in range(count):
            day -= _DAY
            while not self.is_business_day(day):
                day -= _DAY
        return day

    def on(self, day: date) -> Fraction | None:
        place = bisect_right(self.changes, day)
        return self.rates[place - 1] if place else None


def overnight_rate(method: Overnight, fixings: Fixings, basis: int, start: date, end: date) -> Fraction | None:
    """From `start` to the day before `end`. None if a fixing is needed from before the first."""
    lookback = method.lookback
    if method.shifts:
        start, end = fixings.business_days_before(start, lookback), fixings.business_days_before(end, lookback)
        lookback = 0
    if end <= start:
        return fixings.on(fixings.business_days_before(start, lookback))
    later_days = (start + timedelta(count) for count in range(1, (end - start).days))
    starts = [start, *filter(fixings.is_business_day, later_days)]
    weights = [(until - since).days for since, until in zip(starts, [*starts[1:], end], strict=True)]

    # A period that starts on a holiday starts with the fixing of the business day before.
    observed = [fixings.business_days_before(day + _DAY, 1 + lookback) for day in starts]
    if method.lockout:
        last_free = fixings.business_days_before(end, method.lockout + 1 + lookback)
        observed = [min(day, last_free) for day in observed]
    rates = [rate for rate in map(fixings.on, observed) if rate is not None]
    if len(rates) < len(observed):
        return None

    interest = [rate * days / basis for rate, days in zip(rates, weights, strict=True)]
    earned = prod(1 + part for part in interest) - 1 if method.compounds else sum(interest)
    return Fraction(earned) * basis / sum(weights)
