"""Typed formulas: what is left of an expression once its names and types are settled."""

from collections.abc import Iterator
from datetime import date
from enum import StrEnum, auto
from fractions import Fraction
from typing import Any

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span


class Type(StrEnum):
    MONEY = auto()
    RATE = auto()
    NUMBER = auto()
    DATE = auto()
    CONDITION = auto()
    RATING = auto()


class Op(StrEnum):
    """Beside each: what `value` holds; what `args` hold."""

    UNKNOWN = auto()  # stands in for a formula that had an error, so that checking can go on
    LITERAL = auto()  # a Fraction (money in major units), a date or a bool
    FIGURE = auto()  # (owner, attribute), as in A1.balance
    MOST_SENIOR = auto()  # (group, attribute)
    LET = auto()  # name; its formula
    EXPECTED = auto()  # (note, prepayment speed); the date
    INPUT = auto()  # name of an input or an index
    EVENT = auto()  # name of an event or a call
    DECLARED = auto()  # name
    TODAY = auto()
    DUE = auto()  # inside a cap: what its payees are due for the date
    COUPON = auto()  # inside `arrears earn`: the note's own rate
    YEAR_FRACTION = auto()  # of the current period
    SUM = auto()  # a sign for each term; the terms
    PRODUCT = auto()  # a power, 1 or -1, for each factor; the factors
    MIN = auto()
    MAX = auto()
    ROUND = auto()  # a Rounding; (amount, step)
    COMPARE = auto()  # the comparator; (left, right)
    AND = auto()
    OR = auto()
    NOT = auto()
    CHOICE = auto()  # ; (condition, then, else)
    SHIFT = auto()  # a Duration; (date,)
    DAYS_BETWEEN = auto()  # ; (later, earlier)
    STEPPED = auto()  # (scale, the key at which each value starts or None); the values
    TIERED = auto()  # ; (amount, rate, bound, rate, bound, ..., rate)
    DATED = auto()  # dates; an amount for each
    AT_DATE = auto()  # ; (formula, date)
    PREVIOUS = auto()
    AVERAGE = auto()  # how many periods; (formula,)
    MOVING_SUM = auto()  # how many periods; (formula,)
    EACH = auto()  # how many periods; (condition,)
    AFTER_TRIAL = auto()  # the trial's name; (formula,)


UNNAMED_TRIAL = "trial"
# These look back over several periods.
WINDOWS = (Op.AVERAGE, Op.MOVING_SUM, Op.EACH)


@attrs.frozen(cache_hash=True)
class Formula:
    op: Op
    type: Type
    args: tuple["Formula", ...] = ()
    value: Any = None
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)
    size: int = attrs.field(init=False, eq=False, repr=False)
    depth: int = attrs.field(init=False, eq=False, repr=False)

    @size.default
    def _size(self) -> int:
        return 1 + sum(arg.size for arg in self.args)

    @depth.default
    def _depth(self) -> int:
        return 1 + max((arg.depth for arg in self.args), default=0)

    def walk(self) -> Iterator["Formula"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    @property
    def bare(self) -> "Formula":
        """The formula behind any `let` names."""
        return self.args[0].bare if self.op in (Op.LET, Op.EXPECTED) else self


def literal(value: Fraction | date | bool, type_: Type, span: Span = NOWHERE) -> Formula:
    return Formula(Op.LITERAL, type_, (), value, span)


def figure(owner: str, attribute: str, type_: Type = Type.MONEY, span: Span = NOWHERE) -> Formula:
    return Formula(Op.FIGURE, type_, (), (owner, attribute), span)


def previous(formula: Formula) -> Formula:
    return Formula(Op.PREVIOUS, formula.type, (formula,), None, formula.span)


def negated(condition: Formula, span: Span) -> Formula:
    return Formula(Op.NOT, Type.CONDITION, (condition,), None, span)


@attrs.frozen
class Duration:
    count: int
    unit: str  # days, business days or months

    def __neg__(self) -> "Duration":
        return Duration(-self.count, self.unit)
