"""How far the rates of floating loans move at each reset.

A loan's rate is quoted, and its margin is not. So the margin is taken over the index on which that rate was set, and
each reset moves the rate by as much as the index has moved since.
"""

from bisect import bisect_left
from datetime import date, timedelta
from enum import Enum, auto
from fractions import Fraction

import attrs

from waterfall_dsl.core.dates import add_months, day_in_month
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.scenarios import Floating
from waterfall_dsl.model.setup import Setup


class RestsOn(Enum):
    """The index that a quoted rate rests on."""

    # That day's, as the deal gives it, whatever a scenario makes of it.
    DEALS_INDEX = auto()
    # In mid-life: that of the loans' last reset. It may have moved since, and the rate has not yet followed.
    LAST_RESET = auto()
    # For a rate that is worked out on the day of a purchase: that day's, as the run has it.
    RUNS_INDEX = auto()


@attrs.frozen
class Quotation:
    """When loans' rates were quoted."""

    day: date
    rests_on: RestsOn

    def index(self, floating: Floating, setup: Setup) -> Fraction:
        if floating.last_fixing:
            return setup.value(floating.last_fixing, self.day)
        day, series = self.day, Constants(setup.deal).series(floating.index)
        if self.rests_on is RestsOn.LAST_RESET:
            day, series = last_reset(floating, self.day, setup), setup.adjusted(floating.index, series)
        elif self.rests_on is RestsOn.RUNS_INDEX:
            series = setup.series(floating.index)
        level = series.at(day)
        if level is None:
            hint = f"Declare `index {floating.index} = ...` with a value from that day."
            raise refuse("no-value", f"`{floating.index}` has no value on {day}", setup.deal.source.name, hint)
        return level

    def changes(self, floating: Floating, start: date, months: int, setup: Setup) -> list[tuple[int, float]]:
        """For each reset: the first instalment at the new rate, and how far the index then is from its quoted level."""
        # In mid-life `start` is the last day that has been collected, so the first instalment begins a day later.
        first_day = start + timedelta(1) if self.rests_on is RestsOn.LAST_RESET else start
        starts = [add_months(first_day, month) for month in range(months)]
        quoted, found = self.index(floating, setup), []
        for day in floating.resets.through(starts[-1]):
            level = setup.series(floating.index).at(day)
            if day > self.day and level is not None:
                found.append((bisect_left(starts, day), float(level - quoted)))
        return found


def last_reset(floating: Floating, day: date, setup: Setup) -> date:
    """A position often lists only the resets to come. Earlier ones are then the deal's, or follow the same cycle."""
    cutoff, resets = setup.deal.terms.cutoff, floating.resets
    earlier = list(resets.through(day))
    deals_own = [
        one for pool in setup.deal.pools.values() for one in pool.floating_terms if one.index == floating.index
    ]
    if not earlier and deals_own:
        earlier = [reset for one in deals_own for reset in one.resets.through(day)]
    elif not earlier and resets.every_months:
        months_back = resets.every_months
        while day_in_month(resets.first, -months_back, resets.day) > day:
            months_back += resets.every_months
        earlier = [day_in_month(resets.first, -months_back, resets.day)]
    return max([cutoff, *earlier])
