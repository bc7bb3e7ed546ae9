"""The expressions of a plan. Every value is a whole number, and a slot's `Unit` says of what.

Build them with the functions at the end, which work out at once whatever is constant. The compiler leans on that: it
writes `all_of(in_time, condition)` for every facility, and one with no expiry date costs nothing at run time.
"""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import NamedTuple, assert_never

import attrs

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.engine.functions import Function, implementation


class Unit(StrEnum):
    # In minor units, such as fen. Cash is the money in an account, which only a Move may change.
    CASH = "cash"
    MONEY = "money"
    # In units of FINE_SCALE to the minor unit.
    FINE_MONEY = "fine money"
    # In units of RATE_SCALE to one.
    RATE = "rate"
    NUMBER = "number"
    # A sum over days.
    MONEY_DAYS = "money days"
    RATE_DAYS = "rate days"
    COUNT = "count"
    # Its ordinal, or 0 for none.
    DATE = "date"
    # 0 or 1.
    CONDITION = "condition"
    # Its rank, from the worst.
    RATING = "rating"


class SlotType(NamedTuple):
    """What a slot holds between one program and the next. None is no bound."""

    unit: Unit
    least: int | None = None
    most: int | None = None


class Slot(NamedTuple):
    """A variable. A temporary is always set before it is read, so a dry run need not restore it."""

    number: int
    name: str
    type: SlotType
    temporary: bool = False


class Cell(NamedTuple):
    """A column of a program's table. As an expression, it is the value in the row that the program is run on."""

    program: str
    column: str
    pool: str = ""


@attrs.frozen
class Add:
    terms: tuple["Expr", ...]


@attrs.frozen
class Subtract:
    left: "Expr"
    right: "Expr"


@attrs.frozen
class Multiply:
    factors: tuple["Expr", ...]


@attrs.frozen
class Ratio:
    """One product over another, rounded once. It fails at `site` if the divisor is 0."""

    above: tuple["Expr", ...]
    below: tuple["Expr", ...]
    rounding: Rounding
    site: int


@attrs.frozen
class Least:
    values: tuple["Expr", ...]


@attrs.frozen
class Most:
    values: tuple["Expr", ...]


@attrs.frozen
class Relation:
    left: "Expr"
    comparator: Comparator
    right: "Expr"


@attrs.frozen
class AllOf:
    """It stops at the first that fails, so a later one may divide by what an earlier one found to be above 0."""

    conditions: tuple["Expr", ...]


@attrs.frozen
class AnyOf:
    """It stops at the first that holds."""

    conditions: tuple["Expr", ...]


@attrs.frozen
class Negate:
    condition: "Expr"


@attrs.frozen
class Select:
    """Only the branch that is chosen is worked out."""

    condition: "Expr"
    then: "Expr"
    otherwise: "Expr"


@attrs.frozen
class Lookup:
    """The value whose start is the last at or before `key`. It fails at `site` before the first."""

    key: "Expr"
    starts: tuple[int, ...]
    values: tuple[int, ...]
    site: int


@attrs.frozen
class Apply:
    function: Function
    arguments: tuple["Expr", ...]


@attrs.frozen
class Bounded:
    """The value. It fails at `site` if that is further from 0 than `most`."""

    value: "Expr"
    most: int
    site: int


@attrs.frozen
class Fail:
    site: int


Operation = (
    Add
    | Subtract
    | Multiply
    | Ratio
    | Least
    | Most
    | Relation
    | AllOf
    | AnyOf
    | Negate
    | Select
    | Lookup
    | Apply
    | Bounded
    | Fail
)
Expr = int | Slot | Cell | Operation


def operands(expr: Expr) -> tuple[Expr, ...]:  # noqa: C901 - one case for each operation
    match expr:
        case int() | Slot() | Cell() | Fail():
            return ()
        case Add():
            return expr.terms
        case Subtract() | Relation():
            return (expr.left, expr.right)
        case Multiply():
            return expr.factors
        case Ratio():
            return (*expr.above, *expr.below)
        case Least() | Most():
            return expr.values
        case AllOf() | AnyOf():
            return expr.conditions
        case Negate():
            return (expr.condition,)
        case Select():
            return (expr.condition, expr.then, expr.otherwise)
        case Lookup():
            return (expr.key,)
        case Apply():
            return expr.arguments
        case Bounded():
            return (expr.value,)
        case _:
            assert_never(expr)


def with_slots_replaced(expr: Expr, replace: Callable[[Slot], Slot]) -> Expr:
    parts = tuple(with_slots_replaced(operand, replace) for operand in operands(expr))
    match expr:
        case Slot():
            return replace(expr)
        case int() | Cell() | Fail():
            return expr
        case Add() | Multiply() | Least() | Most() | AllOf() | AnyOf():
            return type(expr)(parts)
        case Subtract() | Negate() | Select():
            return type(expr)(*parts)
        case Relation():
            return Relation(parts[0], expr.comparator, parts[1])
        case Ratio():
            return attrs.evolve(expr, above=parts[: len(expr.above)], below=parts[len(expr.above) :])
        case Lookup():
            return attrs.evolve(expr, key=parts[0])
        case Apply():
            return Apply(expr.function, parts)
        case Bounded():
            return attrs.evolve(expr, value=parts[0])
        case _:
            assert_never(expr)


def constants_apart(exprs: Iterable[Expr]) -> tuple[list[int], list[Expr]]:
    constants: list[int] = []
    others: list[Expr] = []
    for expr in exprs:
        if isinstance(expr, int):
            constants.append(expr)
        else:
            others.append(expr)
    return constants, others


def _joined(operation: Callable[[tuple[Expr, ...]], Expr], exprs: list[Expr]) -> Expr:
    return exprs[0] if len(exprs) == 1 else operation(tuple(exprs))


def add(*terms: Expr) -> Expr:
    constants, others = constants_apart(terms)
    if sum(constants) or not others:
        others.append(sum(constants))
    return _joined(Add, others)


def sub(left: Expr, right: Expr) -> Expr:
    return add(left, -right) if isinstance(right, int) else Subtract(left, right)


def mul(left: Expr, right: Expr) -> Expr:
    if isinstance(left, int) and isinstance(right, int):
        return left * right
    return Multiply((left, right))


def least(*values: Expr) -> Expr:
    constants, others = constants_apart(values)
    if constants:
        others.append(min(constants))
    return _joined(Least, others)


def most(*values: Expr) -> Expr:
    constants, others = constants_apart(values)
    if constants:
        others.append(max(constants))
    return _joined(Most, others)


def excess(left: Expr, right: Expr = 0) -> Expr:
    """By how much `left` is above `right`, or nothing."""
    return most(sub(left, right), 0)


def compare(left: Expr, comparator: str, right: Expr) -> Expr:
    return Relation(left, Comparator(comparator), right)


def all_of(*conditions: Expr) -> Expr:
    constants, others = constants_apart(conditions)
    if not all(constants):
        return 0
    return _joined(AllOf, others) if others else 1


def any_of(*conditions: Expr) -> Expr:
    constants, others = constants_apart(conditions)
    if any(constants):
        return 1
    return _joined(AnyOf, others) if others else 0


def negate(condition: Expr) -> Expr:
    return int(not condition) if isinstance(condition, int) else Negate(condition)


def select(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    if isinstance(condition, int):
        return then if condition else otherwise
    return Select(condition, then, otherwise)


def apply(function: Function, *arguments: Expr) -> Expr:
    constants, others = constants_apart(arguments)
    return Apply(function, arguments) if others else implementation(function)(*constants)
