"""Turns each expression of a plan, once, into a function that gives its value in every lane."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import assert_never

import numpy as np

from waterfall_dsl.core.comparators import OPERATORS
from waterfall_dsl.engine.evaluate import lanes
from waterfall_dsl.engine.evaluate.lane_state import LaneState
from waterfall_dsl.engine.evaluate.lanes import Array, Value, truth
from waterfall_dsl.engine.expressions import (
    Add,
    AllOf,
    AnyOf,
    Apply,
    Bounded,
    Cell,
    Expr,
    Fail,
    Least,
    Lookup,
    Most,
    Multiply,
    Negate,
    Ratio,
    Relation,
    Select,
    Slot,
    Subtract,
    operands,
)
from waterfall_dsl.engine.functions import implementation

Reader = Callable[[], Value]


def reader(state: LaneState, expr: Expr) -> Reader:  # noqa: C901 - one case for each operation
    parts = readers(state, operands(expr))
    match expr:
        case int():
            return lambda: expr
        case Slot():
            slots, number = state.slots, expr.number
            return lambda: slots[number]
        case Cell():
            return partial(state.cell, expr)
        case Add():
            return _folded(lanes.add, parts)
        case Subtract():
            return _folded(lanes.subtract, parts)
        case Multiply():
            return _folded(lanes.multiply, parts)
        case Ratio():
            return partial(_ratio, state, expr, parts)
        case Least():
            return _folded(lanes.least, parts)
        case Most():
            return _folded(lanes.most, parts)
        case Relation():
            return _folded(OPERATORS[expr.comparator], parts)
        case AllOf():
            return partial(_all_of, state, parts)
        case AnyOf():
            return partial(_any_of, state, parts)
        case Negate():
            return lambda: parts[0]() == 0
        case Select():
            return partial(_select, state, *parts)
        case Lookup():
            return partial(_lookup, state, expr, parts[0])
        case Apply():
            return partial(_apply, state, implementation(expr.function), parts)
        case Bounded():
            return partial(_bounded, state, expr, parts[0])
        case Fail():
            return partial(_fail, state, expr.site)
        case _:
            assert_never(expr)


def readers(state: LaneState, exprs: Iterable[Expr]) -> list[Reader]:
    return [reader(state, expr) for expr in exprs]


def _folded(operation: Callable[[Value, Value], Value], parts: list[Reader]) -> Reader:
    if len(parts) > 2:
        return lambda: reduce(operation, [part() for part in parts])
    left, right = parts
    return lambda: operation(left(), right())


def _all_of(state: LaneState, conditions: list[Reader]) -> Value:
    all_hold: Value = True
    for condition in conditions:
        holds = truth(state.only_where(all_hold, condition) if all_hold is not True else condition())
        if holds is False:
            return False
        if holds is not True:
            all_hold = all_hold & holds
    return all_hold


def _any_of(state: LaneState, conditions: list[Reader]) -> Value:
    none_holds: Value = True
    for condition in conditions:
        holds = truth(state.only_where(none_holds, condition) if none_holds is not True else condition())
        if holds is True:
            return True
        if holds is not False:
            none_holds = none_holds & ~holds
    return none_holds == 0


def _select(state: LaneState, condition: Reader, then: Reader, otherwise: Reader) -> Value:
    holds = truth(condition())
    if holds is True:
        return then()
    if holds is False:
        return otherwise()
    return lanes.choose(holds, state.only_where(holds, then), state.only_where(~holds, otherwise))


def _ratio(state: LaneState, ratio: Ratio, parts: list[Reader]) -> Value:
    values = [part() for part in parts]
    above, below = values[: len(ratio.above)], reduce(lanes.multiply, values[len(ratio.above) :])
    is_zero = truth(below == 0)
    if is_zero is not False:
        state.fail_where(is_zero, ratio.site)
        # Those lanes are idle, so any divisor will do for them.
        below = lanes.add(below, is_zero)
    return lanes.ratio(above, below, ratio.rounding)


def _lookup(state: LaneState, lookup: Lookup, read_key: Reader) -> Value:
    key = read_key()
    state.fail_where(key < lookup.starts[0], lookup.site)
    if type(key) is not Array:
        return lookup.values[bisect_right(lookup.starts, key) - 1]
    values = lanes.narrowed(np.array(lookup.values, dtype=object))
    return values[np.searchsorted(lookup.starts, key, side="right") - 1]


def _apply(state: LaneState, function: Callable[..., int], arguments: list[Reader]) -> Value:
    """The function is called once for each different set of arguments, and never for an idle lane's."""
    values = [lanes.settled(argument()) for argument in arguments]
    running, count = state.running(), len(state.numbers)
    if truth(running) is False:
        return 0
    if not any(type(value) is Array for value in values):
        return function(*values)
    chosen = slice(None) if running is True else running
    table = np.column_stack([np.broadcast_to(value, count)[chosen] for value in values]).astype(np.int64)
    distinct, places = np.unique(table, axis=0, return_inverse=True)
    results = lanes.narrowed(np.array([function(*row) for row in distinct.tolist()], dtype=object))
    spread = np.full(count, results[0], dtype=results.dtype)
    spread[chosen] = results[places.ravel()]
    return spread


def _bounded(state: LaneState, bounded: Bounded, read_value: Reader) -> Value:
    value = read_value()
    if lanes.size(value) > bounded.most:
        state.fail_where(abs(value) > bounded.most, bounded.site)
    return value


def _fail(state: LaneState, site: int) -> Value:
    state.fail_where(True, site)
    return 0
