"""The plan: a deal reduced to a few primitives on whole numbers. An evaluator knows nothing else.

Money is minor units, a rate or a number is units of RATE_SCALE, a date is its ordinal, a condition is 0 or 1.
"""

import datetime
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.model.collections import Addition
from waterfall_dsl.model.formula import Type


class Slot(NamedTuple):
    """A variable. A temporary is always set before it is read, so a dry run need not restore it."""

    number: int
    temporary: bool


class Cell(NamedTuple):
    """A column's value in the current tick's row."""

    column: str


class Calc(NamedTuple):
    """An operation. `and`, `or` and `select` work out only the arguments that they need.

    add, sub, mul, min, max, <, <=, >, >=, ==, !=, and, or, not, select
    ratio   product of the first `count` args over product of the rest; detail (count, rounding, site)
    lookup  a step function of its argument; detail (keys, values, site for a key before the first)
    apply   a pure function of whole numbers, such as a day count; detail is the function
    bounded its argument, which fails if it is too large; detail (the most, site)
    fail    has no value; detail is the site
    """

    name: str
    args: tuple["Expr", ...]
    detail: Any = None


Expr = int | Slot | Cell | Calc
# What a slot holds, such as ("A1", "balance").
Key = tuple[Hashable, ...]


class Set(NamedTuple):
    slot: Slot
    value: Expr


class When(NamedTuple):
    """With `only_saves_work`, the body would change nothing where the condition fails."""

    condition: Expr
    body: Sequence["Statement"]
    only_saves_work: bool = False


class Split(NamedTuple):
    """Sets `shares` to `total` apportioned by `weights`."""

    shares: tuple[Slot, ...]
    total: Expr
    weights: tuple[Expr, ...]
    odd_to_first: bool


class Move(NamedTuple):
    """The only way in which an account's cash changes. None is a party outside the deal."""

    site: int
    source: Slot | None
    target: Slot | None
    due: Expr
    paid: Expr


class Dry(NamedTuple):
    """Runs `body` without a trace, works out `results`, and then undoes all but those."""

    body: Sequence["Statement"]
    results: Sequence[Set]


class Feed(NamedTuple):
    """Adds the flows of newly bought loans to the pool's later rows."""

    pool: str
    amount: Expr


class Record(NamedTuple):
    """Notes values in the trace. With `tolerant`, one that has no value is noted as None."""

    site: int
    values: tuple[Expr, ...]
    tolerant: bool = False


class Stop(NamedTuple):
    pass


Statement = Set | When | Split | Move | Dry | Feed | Record | Stop

# Text with a hole for each recorded value.
Template = tuple[str | Type, ...]


@attrs.frozen
class Site:
    """What a Move or a Record is about, or why a calculation failed."""

    kind: str
    name: str = ""
    item: str = ""
    source: str = ""
    waterfall: str = ""
    step: str = ""
    detail: str = ""
    template: Template = ()
    span: Span = NOWHERE


class Tick(NamedTuple):
    """One run of a program. `first_unread_row` is the first collection row that comes after it."""

    program: str
    row: int
    date: datetime.date
    cash_date: datetime.date
    first_unread_row: int


@attrs.frozen
class Plan:
    programs: Mapping[str, Sequence[Statement]]
    initial: Sequence[int]
    sites: Sequence[Site]
    ticks: Sequence[Tick]
    columns: Mapping[str, Sequence[int]]
    additions: Mapping[str, Callable[[datetime.date, int], Sequence[Addition]]]
    # All but the temporaries.
    slots: Mapping[Key, Slot]


def add(*terms: Expr) -> Expr:
    constant = sum(term for term in terms if isinstance(term, int))
    rest = tuple(term for term in terms if not isinstance(term, int)) + ((constant,) if constant else ())
    return Calc("add", rest) if len(rest) > 1 else rest[0] if rest else 0


def sub(left: Expr, right: Expr) -> Expr:
    return add(left, -right) if isinstance(right, int) else Calc("sub", (left, right))


def mul(left: Expr, right: Expr) -> Expr:
    return left * right if isinstance(left, int) and isinstance(right, int) else Calc("mul", (left, right))


def _extreme(name: str, pick: Callable[[list[int]], int], terms: tuple[Expr, ...]) -> Expr:
    constants = [term for term in terms if isinstance(term, int)]
    rest = tuple(term for term in terms if not isinstance(term, int)) + ((pick(constants),) if constants else ())
    return Calc(name, rest) if len(rest) > 1 else rest[0]


def least(*terms: Expr) -> Expr:
    return _extreme("min", min, terms)


def most(*terms: Expr) -> Expr:
    return _extreme("max", max, terms)


def excess(left: Expr, right: Expr = 0) -> Expr:
    """By how much `left` is above `right`, or nothing."""
    return most(sub(left, right), 0)


def compare(left: Expr, comparator: str, right: Expr) -> Expr:
    return Calc(comparator, (left, right))


def _connect(name: str, decisive: int, conditions: tuple[Expr, ...]) -> Expr:
    rest = tuple(condition for condition in conditions if condition != 1 - decisive)
    if decisive in rest:
        return decisive
    return Calc(name, rest) if len(rest) > 1 else rest[0] if rest else 1 - decisive


def all_of(*conditions: Expr) -> Expr:
    return _connect("and", 0, conditions)


def any_of(*conditions: Expr) -> Expr:
    return _connect("or", 1, conditions)


def negate(condition: Expr) -> Expr:
    return int(not condition) if isinstance(condition, int) else Calc("not", (condition,))


def select(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    if isinstance(condition, int):
        return then if condition else otherwise
    return Calc("select", (condition, then, otherwise))


def apply(function: Callable[..., int], *args: Expr) -> Expr:
    return function(*args) if all(isinstance(arg, int) for arg in args) else Calc("apply", args, function)
