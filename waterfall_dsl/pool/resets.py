"""How far the rates of floating loans move at each reset.

A loan's rate is quoted, and its margin is not. So the margin is taken over the index on which that rate was set, and
each reset moves the rate by as much as the index has moved since. Loans quoted at 4.9% on an index of 4.65% pay 4.55%
after a reset that finds the index at 4.3%.

All turns on which level of the index the quoted rate rests on. If it were the scenario's own, a scenario that shifts
the index from the start would shift both ends of the move, and leave the loans as they were.
"""

from bisect import bisect_left
from datetime import date, timedelta
from enum import Enum, auto
from fractions import Fraction
from math import inf
from typing import NamedTuple

import attrs

from waterfall_dsl.core.dates import add_months, day_in_month
from waterfall_dsl.core.diagnostics import InputError, refuse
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
        """The level on which the rates rest."""
        if floating.last_fixing:
            return setup.value(floating.last_fixing, self.day)
        day, series = self.day, Constants(setup.deal).series(floating.index)
        if self.rests_on is RestsOn.LAST_RESET:
            day, series = last_reset(floating, self.day, setup), setup.adjusted(floating.index, series)
        elif self.rests_on is RestsOn.RUNS_INDEX:
            series = setup.series(floating.index)
        level = series.at(day)
        if level is None:
            raise _no_value(floating, day, setup)
        return level

    def changes(self, floating: Floating, start: date, months: int, setup: Setup) -> list[tuple[int, float]]:
        """For each reset: the first instalment at the new rate, and how far the index then is from its quoted level.

        For loans with a margin of their own, the second figure is their whole rate.
        """
        # In mid-life `start` is the last day that has been collected, so the first instalment begins a day later.
        first_day = start + timedelta(1) if self.rests_on is RestsOn.LAST_RESET else start
        starts = [add_months(first_day, month) for month in range(months)]
        days = [day for day in floating.resets.through(starts[-1]) if day > self.day]
        if floating.fixed_months:
            reversion = add_months(first_day, floating.fixed_months)
            days = [reversion, *(day for day in days if day > reversion)] if reversion <= starts[-1] else []
        quoted = -setup.value(floating.margin, self.day) if floating.margin else self.index(floating, setup)
        found = []
        for day in days:
            level = setup.series(floating.index).at(day)
            if level is not None:
                found.append((bisect_left(starts, day), float(level - quoted)))
            elif floating.margin:
                raise _no_value(floating, day, setup)
        return found


class RateBounds(NamedTuple):
    floor: float
    cap: float
    largest_move: float


def rate_bounds(floating: Floating, setup: Setup) -> RateBounds:
    """No loan's rate goes below zero."""
    return RateBounds(
        floor=max(float(setup.value(floating.floor)), 0) if floating.floor else 0,
        cap=float(setup.value(floating.cap)) if floating.cap else inf,
        largest_move=float(setup.value(floating.largest_move)) if floating.largest_move else inf,
    )


def _no_value(floating: Floating, day: date, setup: Setup) -> InputError:
    hint = f"Declare `index {floating.index} = ...` with a value from that day."
    return refuse("no-value", f"`{floating.index}` has no value on {day}", setup.deal.source.name, hint)


def last_reset(floating: Floating, day: date, setup: Setup) -> date:
    """On or before that day. The cut-off counts as one."""
    return max([setup.deal.terms.cutoff, *_resets_through(floating, day, setup)])


def _resets_through(floating: Floating, day: date, setup: Setup) -> list[date]:
    """A position often lists only the resets to come. Earlier ones are then the deal's, or follow the same cycle."""
    resets = floating.resets
    if listed := list(resets.through(day)):
        return listed
    deals_own: list[Floating] = []
    for pool in setup.deal.pools.values():
        deals_own += [terms for terms in pool.floating_terms if terms.index == floating.index]
    if deals_own:
        return [reset for terms in deals_own for reset in terms.resets.through(day)]
    if not resets.every_months:
        return []
    months_back = resets.every_months
    while day_in_month(resets.first, -months_back, resets.day) > day:
        months_back += resets.every_months
    return [day_in_month(resets.first, -months_back, resets.day)]
