"""Exact arithmetic on many scenarios at once. Each scenario is a lane.

A value is a Python integer while all lanes agree, and otherwise an array that is never changed in place. So a result
that equals an argument is that very object, and `x - x` is seen to be 0 without any work. A value that could overflow
64 bits becomes an array of Python integers, which is slow and still exact.
"""

from collections.abc import Sequence
from math import gcd, prod
from typing import Any

import numpy as np

from waterfall_dsl.core import arithmetic
from waterfall_dsl.core.arithmetic import Rounding

Value = Any
Array = np.ndarray
# Results stay below this, which leaves room to add many of them.
ROOMY = 2**56
_FITS = 2**62


def size(value: Value) -> int:
    """The largest magnitude in any lane."""
    if type(value) is not Array:
        return int(abs(value))
    # Seen as unsigned, a negative number is huge, so one pass mostly does.
    if value.dtype == np.int64 and (top := int(value.view(np.uint64).max())) < _FITS:
        return top
    return max(int(value.max()), -int(value.min()))


def _number(value: Value) -> Value:
    return value.astype(np.int64) if type(value) is Array and value.dtype == bool else value


def _unbounded(value: Value) -> Value:
    return value.astype(object) if type(value) is Array else value


def narrowed(value: Value) -> Value:
    fits = type(value) is Array and value.dtype == object and size(value) < ROOMY
    return value.astype(np.int64) if fits else value


def settled(value: Value) -> Value:
    """One integer again, if the lanes have come to agree."""
    if type(value) is Array and value[0] == value[-1] and (value == value[0]).all():
        return int(value[0])
    return value


def truth(value: Value) -> Value:
    """True, False, or a mask in which both occur."""
    if type(value) is not Array:
        return bool(value)
    mask = value if value.dtype == bool else value != 0
    # The first lane rules out one of the two answers, which saves a pass.
    if mask[0]:
        return True if mask.all() else mask
    return mask if mask.any() else False


def add(left: Value, right: Value) -> Value:
    if type(left) is not Array:
        left, right = right, left
    if type(right) is Array:
        return _number(left) + right
    if not right:
        return left
    return (_number(left) if abs(right) < _FITS else _unbounded(left)) + right


def subtract(left: Value, right: Value) -> Value:
    if left is right:
        return 0
    if type(right) is not Array:
        return add(left, -right)
    if type(left) is not Array and abs(left) >= _FITS:
        return left - _unbounded(right)
    return _number(left) - right


def multiply(left: Value, right: Value) -> Value:
    if type(left) is not Array:
        left, right = right, left
    if type(right) is not Array and right in (0, 1):
        return left if right else 0
    if type(left) is Array and max(size(left), 1) * size(right) >= ROOMY:
        return _unbounded(left) * _unbounded(right)
    return _number(left) * right


def _never_above(low: Value, high: Value) -> bool:
    if type(low) is not Array:
        return bool(low <= high[0] and low <= high.min())
    if type(high) is not Array:
        return bool(low[0] <= high and low.max() <= high)
    return bool(low[0] <= high[0] and low[-1] <= high[-1] and (low <= high).all())


def least(left: Value, right: Value) -> Value:
    if type(left) is not Array and type(right) is not Array:
        return min(left, right)
    if left is right or _never_above(right, left):
        return right
    return left if _never_above(left, right) else np.minimum(left, right)


def most(left: Value, right: Value) -> Value:
    if type(left) is not Array and type(right) is not Array:
        return max(left, right)
    if left is right or _never_above(left, right):
        return right
    return left if _never_above(right, left) else np.maximum(left, right)


def choose(mask: Value, then: Value, otherwise: Value) -> Value:
    plain = [value for value in (then, otherwise) if type(value) is not Array]
    if then is otherwise or (len(plain) == 2 and then == otherwise):
        return then
    if any(abs(value) >= _FITS for value in plain):
        then, otherwise = np.asarray(then, dtype=object), np.asarray(otherwise, dtype=object)
    return np.where(mask, then, otherwise)


def _floor(first: Value, second: Value, offset: Value, divisor: Value) -> Value:
    """(first x second + offset) // divisor, for values of 0 or more and an offset below the divisor."""
    largest = size(divisor)
    tops = size(first), size(second)
    any_unbounded = any(type(value) is Array and value.dtype == object for value in (first, second, divisor))
    if max(*tops, largest) < _FITS and not any_unbounded:
        if tops[0] * tops[1] < _FITS:
            quotient = (first * second + offset) // divisor
            return quotient if tops[0] * tops[1] < ROOMY or size(quotient) < ROOMY else _unbounded(quotient)
        # Floating point gives the quotient nearly. The remainder is then small, so it is exact even if its terms wrap.
        estimate = first * (second / divisor)
        top = int(estimate.max())
        if top < ROOMY and largest * ((top >> 49) + 3) < _FITS:
            near = estimate.astype(np.int64)
            return near + (first * second - near * divisor + offset) // divisor
    return narrowed((_unbounded(first) * _unbounded(second) + _unbounded(offset)) // _unbounded(divisor))


def _remainder(first: Value, second: Value, quotient: Value, divisor: Value) -> Value:
    values = [first, second, quotient, divisor]
    if any(one.dtype == object if type(one) is Array else one >= _FITS for one in values):
        first, second, quotient, divisor = map(_unbounded, values)
    elif type(first) is not Array and type(second) is not Array:
        first = np.full(len(quotient), first)
    return first * second - quotient * divisor


def _is_negative(value: Value) -> bool:
    return bool((value.min() if type(value) is Array else value) < 0)


def _offset(divisor: Value, rounding: Rounding) -> Value:
    """What to add before a division that rounds down, so that it rounds as wanted. Halves then go up."""
    if rounding is Rounding.DOWN:
        return 0
    if rounding is Rounding.UP:
        return divisor - 1
    return divisor // 2


def ratio(above: Sequence[Value], below: Value, rounding: Rounding) -> Value:
    """The product of `above` over `below`, which is nowhere 0."""
    arrays = [_number(value) for value in above if type(value) is Array]
    second = prod(value for value in above if type(value) is not Array)
    if not second:
        return 0
    if not arrays and type(below) is not Array:
        return arithmetic.divide(second, below, rounding)
    if type(below) is not Array:
        common = gcd(second, below)
        second, below = second // common, below // common
    first, below = arrays[0] if arrays else 1, _number(below)
    for value in arrays[1:]:
        second = multiply(second, value)
    negative: Value = False
    if _is_negative(first) or _is_negative(second) or _is_negative(below):
        negative = (first < 0) ^ (second < 0) ^ (below < 0)
        first, second, below = abs(first), abs(second), abs(below)
    result = _floor(first, second, _offset(below, rounding), below)
    if rounding is Rounding.HALF_EVEN:
        was_a_half = -2 * _remainder(first, second, result, below) == below
        result = result - (was_a_half & (result % 2 == 1))
    return result if negative is False else np.where(negative, -result, result)


def apportion(total: Value, weights: Sequence[Value], to_first: bool) -> list[Value]:
    """As `arithmetic.apportion`, in every lane."""
    if not any(type(value) is Array for value in (total, *weights)):
        return list(arithmetic.apportion(total, weights, to_first))
    if any(type(value) is not Array and value >= _FITS // len(weights) for value in (total, *weights)):
        count = next(len(value) for value in (total, *weights) if type(value) is Array)
        total, *weights = (np.full(count, value, dtype=object) for value in (total, *weights))
    shares: list[Value] = [0] * len(weights)
    places = [place for place, weight in enumerate(weights) if type(weight) is Array or weight]
    whole: Value = 0
    for place in places:
        whole = add(whole, weights[place])
    if not places or (type(total) is not Array and not total):
        return shares
    if whole is total or truth(whole == total) is True:
        return list(weights)
    if truth(whole == 0) is not False:
        total, whole = np.where(whole == 0, 0, total), np.maximum(whole, 1)
    if len(places) == 1:
        shares[places[0]] = total
    elif len(places) == 2 and not to_first:
        # The larger of two remainders is the one that is at least a half.
        shares[places[0]] = ratio([total, weights[places[0]]], whole, Rounding.HALF_UP)
        shares[places[1]] = subtract(total, shares[places[0]])
    else:
        found = _with_odd_units(total, [weights[place] for place in places], whole, to_first)
        for place, share in zip(places, found, strict=True):
            shares[place] = share
    return shares


def _with_odd_units(total: Value, weights: list[Value], whole: Value, to_first: bool) -> list[Value]:
    lanes = next(len(value) for value in (total, whole) if type(value) is Array)
    total = total if type(total) is Array else np.full(lanes, total)
    floors = [_floor(total, weight, 0, whole) for weight in weights]
    odd = total - sum(floors)
    if to_first:
        shares = []
        for weight, share in zip(weights, floors, strict=True):
            extra = np.where(total < whole, np.minimum(odd, weight - share), odd * (weight != 0))
            shares.append(share + extra)
            odd = odd - extra
        return shares
    remainders = [_remainder(total, weight, share, whole) for weight, share in zip(weights, floors, strict=True)]
    shares = []
    for place, (share, remainder) in enumerate(zip(floors, remainders, strict=True)):
        # Lanes cannot each be sorted, so count those with a better claim to an odd unit. Ties go to the earlier.
        ahead = sum(earlier >= remainder for earlier in remainders[:place])
        ahead = ahead + sum(later > remainder for later in remainders[place + 1 :])
        shares.append(share + (ahead < odd))
    return shares
