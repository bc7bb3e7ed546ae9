"""Present values of dated cash, and the rates that give them."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import attrs

from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.model.series import Series

TIMES_A_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "continuous": None}
# Yields are sought between these. At -100%, annual discounting has no meaning.
LOWEST_YIELD, HIGHEST_YIELD = -0.99, 100.0
# A float overflows a little above e ** 709.
_LARGEST_EXPONENT = 600
_HALVINGS = 60


class Flow(NamedTuple):
    date: date
    amount: int


class Sensitivity(NamedTuple):
    macaulay_duration: float
    modified_duration: float
    convexity: float


class _Stretch(NamedTuple):
    """A time over which the benchmark is level, and the cash that comes at its end."""

    level: float
    years: float
    amount: int


@attrs.frozen
class Discounting:
    """Cash that comes after `settlement`, in order of date."""

    flows: Sequence[Flow]
    settlement: date
    compounding: str = "annual"
    day_count: DayCount = DayCount.ACT_365

    def value(self, yield_: float) -> float:
        return sum(self._present_values(yield_))

    def yield_at(self, value: float) -> float | None:
        return _falls_to(value, self.value, LOWEST_YIELD, HIGHEST_YIELD)

    def value_over(self, benchmark: Series, spread: float) -> float:
        """Each stretch of time is discounted at the benchmark's level then, plus the spread."""
        return self._value_by_spread(benchmark)(spread)

    def spread_at(self, benchmark: Series, value: float) -> float | None:
        lowest = float(min(benchmark.values))
        return _falls_to(value, self._value_by_spread(benchmark), LOWEST_YIELD - lowest, HIGHEST_YIELD - lowest)

    def sensitivity(self, yield_: float) -> Sensitivity | None:
        """The cash is held as it is: neither prepayments nor coupons respond to the yield."""
        values = self._present_values(yield_)
        times = [self._years(flow.date) for flow in self.flows]
        total = sum(values)
        if not total:
            return None
        frequency = TIMES_A_YEAR[self.compounding]
        period = 1 / frequency if frequency else 0
        growth = 1 + yield_ * period
        macaulay = sum(time * value for time, value in zip(times, values, strict=True)) / total
        curvature = sum(time * (time + period) * value for time, value in zip(times, values, strict=True)) / total
        return Sensitivity(macaulay, macaulay / growth, curvature / growth**2)

    def _years(self, day: date) -> float:
        return self.day_count.days(self.settlement, day) / self.day_count.basis

    def _continuous(self, rate: float) -> float:
        """The continuous rate that grows money as fast as this one does under the chosen compounding."""
        frequency = TIMES_A_YEAR[self.compounding]
        return frequency * math.log1p(rate / frequency) if frequency else rate

    def _present_values(self, yield_: float) -> list[float]:
        rate = self._continuous(yield_)
        return [_discounted(amount, rate * self._years(day)) for day, amount in self.flows]

    def _value_by_spread(self, benchmark: Series) -> Callable[[float], float]:
        cash = dict(self.flows)
        ends = sorted({*cash, *(day for day in benchmark.dates if day > self.settlement)})
        stretches = []
        for start, end in pairwise([self.settlement, *ends]):
            level = float(benchmark.at(start) or 0)
            stretches.append(_Stretch(level, self._years(end) - self._years(start), cash.get(end, 0)))

        def value(spread: float) -> float:
            total = exponent = 0.0
            for level, years, amount in stretches:
                exponent += self._continuous(level + spread) * years
                total += _discounted(amount, exponent)
            return total

        return value


def _discounted(amount: int, exponent: float) -> float:
    return amount * math.exp(min(-exponent, _LARGEST_EXPONENT))


def _falls_to(target: float, value: Callable[[float], float], low: float, high: float) -> float | None:
    """A holder only receives, so value falls as the rate rises, and there is one answer at most."""
    if not value(high) < target < value(low):
        return None
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if value(middle) > target:
            low = middle
        else:
            high = middle
    # Adding 0.0 turns -0.0 into 0.0.
    return round((low + high) / 2, 12) + 0.0
