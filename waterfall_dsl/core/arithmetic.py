"""Exact integer arithmetic. Money is whole minor units; a rate is a whole number of 1e-12."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from enum import StrEnum
from fractions import Fraction
from functools import lru_cache

RATE_SCALE = 10**12
# A growth factor multiplies a whole note, so it needs more digits than a rate.
GROWTH_SCALE = 10**15

_PRECISE = Context(prec=50, rounding=ROUND_HALF_UP)


class Rounding(StrEnum):
    """Each applies to the size of a number, so -x rounds to minus the rounding of x."""

    DOWN = "down"
    UP = "up"
    HALF_UP = "half-up"
    HALF_EVEN = "half-even"


def divide(numerator: int, denominator: int, rounding: Rounding = Rounding.HALF_UP) -> int:
    if denominator < 0:
        numerator, denominator = -numerator, -denominator
    if numerator < 0:
        return -divide(-numerator, denominator, rounding)
    quotient, remainder = divmod(numerator, denominator)
    if not remainder or rounding is Rounding.DOWN:
        return quotient
    if rounding is Rounding.UP or 2 * remainder > denominator:
        return quotient + 1
    if 2 * remainder < denominator:
        return quotient
    return quotient + (1 if rounding is Rounding.HALF_UP else quotient % 2)


def scaled(value: Fraction, scale: int, rounding: Rounding = Rounding.HALF_UP) -> int:
    return divide(value.numerator * scale, value.denominator, rounding)


def apportion(total: int, weights: Sequence[int], to_first: bool = False) -> list[int]:
    """Shares of `total` in proportion to `weights` that add up exactly.

    Odd units go to the largest remainders, ties to the earliest. With `to_first` they go to the
    earliest share that has room: when `total` is within the weights' sum, no share passes its weight.
    """
    whole = sum(weights)
    if whole == 0:
        return [0] * len(weights)
    if whole == total:
        return list(weights)
    shares = [total * weight // whole for weight in weights]
    odd = total - sum(shares)
    if to_first:
        for index, weight in enumerate(weights):
            extra = min(odd, weight - shares[index]) if total < whole else (odd if weight else 0)
            shares[index] += extra
            odd -= extra
    elif odd:
        by_remainder = sorted(range(len(weights)), key=lambda index: -(total * weights[index] % whole))
        for index in by_remainder[:odd]:
            shares[index] += 1
    return shares


@lru_cache(maxsize=4096)
def growth(rate: int, days: int) -> int:
    """(1 + rate) ** (days / 365) in units of GROWTH_SCALE. Decimal gives the same digits everywhere."""
    base = _PRECISE.divide(Decimal(RATE_SCALE + rate), Decimal(RATE_SCALE))
    factor = _PRECISE.power(base, _PRECISE.divide(Decimal(days), Decimal(365)))
    return int(_PRECISE.multiply(factor, Decimal(GROWTH_SCALE)).to_integral_value(ROUND_HALF_UP))


def compounded(rate: int, periods: int) -> int:
    """(1 + rate) ** periods in units of GROWTH_SCALE. Both are in units of RATE_SCALE.

    It is 0 at a rate of -100% or less, so that to discount by it is to divide by zero, which names its place.
    """
    if rate <= -RATE_SCALE:
        return 0
    base = _PRECISE.divide(Decimal(RATE_SCALE + rate), Decimal(RATE_SCALE))
    exponent = _PRECISE.multiply(_PRECISE.ln(base), _PRECISE.divide(Decimal(periods), Decimal(RATE_SCALE)))
    # Past e^60 any amount is discounted to nothing.
    factor = _PRECISE.exp(max(min(exponent, Decimal(60)), Decimal(-60)))
    return int(_PRECISE.multiply(factor, Decimal(GROWTH_SCALE)).to_integral_value(ROUND_HALF_UP))
