"""Typed formulas: what is left of an expression once its names and types are settled.

Each kind of formula is a class, and `Formula` is their union. A tool that must know every kind has a `match` that
ends in `assert_never`, so mypy names it when a kind is added here. A tool that looks for one kind uses `has` or `find`.

Two formulas are equal if they are built alike, wherever they were written. That is how `previous A.balance` in two
events comes to be one remembered value.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from enum import StrEnum, auto
from fractions import Fraction
from typing import ClassVar, NamedTuple, TypeGuard, TypeVar, cast

import attrs

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.core.value_types import Type as Type
from waterfall_dsl.model.series import Series

UNNAMED_TRIAL = "trial"


@attrs.frozen
class Duration:
    count: int
    unit: str  # days, business days or months

    def __neg__(self) -> "Duration":
        return Duration(-self.count, self.unit)


@attrs.frozen(repr=False)
class _Node:
    """`parts` are the formulas directly inside this one, in the order of its fields."""

    span: Span = attrs.field(default=NOWHERE, kw_only=True, eq=False, repr=False)
    parts: tuple["Formula", ...] = attrs.field(init=False, eq=False, repr=False)
    size: int = attrs.field(init=False, eq=False, repr=False)
    depth: int = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        parts = tuple(_formulas_among(self._meaning().values()))
        # This is how attrs says to set a derived field of a frozen class.
        object.__setattr__(self, "parts", parts)
        object.__setattr__(self, "size", 1 + sum(part.size for part in parts))
        object.__setattr__(self, "depth", 1 + max((part.depth for part in parts), default=0))

    def _meaning(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in attrs.fields(type(self)) if field.eq}

    def walk(self) -> Iterator["Formula"]:
        """This formula, and every one inside it."""
        waiting = [cast("Formula", self)]
        while waiting:
            formula = waiting.pop()
            yield formula
            waiting += reversed(formula.parts)

    def find(self, kind: type["Kind"]) -> list["Kind"]:
        return of_kind(kind, self.walk())

    def has(self, kind: type["Formula"]) -> bool:
        return any(isinstance(part, kind) for part in self.walk())

    @property
    def bare(self) -> "Formula":
        """The formula behind any names that stand for it."""
        if isinstance(self, Let | ExpectedMaturity):
            return self.parts[0].bare
        return cast("Formula", self)

    def differs_only_in_parts(self, other: "Formula") -> bool:
        """As `a > 5` does from `b > 7`, and does not from `a >= 5`."""
        if type(self) is not type(other) or len(self.parts) != len(other.parts):
            return False
        theirs = other._meaning()
        for name, value in self._meaning().items():
            holds_parts = any(_formulas_among([value]))
            if name != "type" and not holds_parts and value != theirs[name]:
                return False
        return True


Kind = TypeVar("Kind", bound=_Node)


def _formulas_among(values: Iterable[object]) -> Iterator["Formula"]:
    for value in values:
        if is_formula(value):
            yield value
        elif isinstance(value, tuple):
            yield from _formulas_among(value)


def is_formula(thing: object) -> TypeGuard["Formula"]:
    return isinstance(thing, _Node)


def of_kind(kind: type[Kind], formulas: Iterable["Formula"]) -> list[Kind]:
    return [formula for formula in formulas if isinstance(formula, kind)]


# Values that are written out.


@attrs.frozen(cache_hash=True)
class Unknown(_Node):
    """Stands in for a formula that had an error, so that checking can go on."""

    type: Type


@attrs.frozen(cache_hash=True)
class Quantity(_Node):
    """Money in major units, a rate as a fraction of one, a plain number, or a rating's rank."""

    type: Type
    value: Fraction


@attrs.frozen(cache_hash=True)
class DateLiteral(_Node):
    type: ClassVar[Type] = Type.DATE
    value: date


@attrs.frozen(cache_hash=True)
class Truth(_Node):
    type: ClassVar[Type] = Type.CONDITION
    value: bool


# Names and figures.


@attrs.frozen(cache_hash=True)
class Figure(_Node):
    """`A1.balance`. model/figures.py lists them."""

    owner: str
    attribute: str
    type: Type = Type.MONEY


@attrs.frozen(cache_hash=True)
class MostSenior(_Node):
    """`seniors.most_senior.arrears`: the figure of the group's first note that is still owed something."""

    type: ClassVar[Type] = Type.MONEY
    owner: str
    attribute: str


@attrs.frozen(cache_hash=True)
class Let(_Node):
    type: Type
    name: str
    definition: "Formula"


@attrs.frozen(cache_hash=True)
class RecurringLet(_Node):
    """What `previous` reads in `let peak = max(previous peak, pool.balance)`.

    A formula cannot hold itself, so this has only the name. It stands nowhere but directly inside a `Previous`.
    """

    type: Type
    name: str


@attrs.frozen(cache_hash=True)
class StepAmount(_Node):
    """`paid by step main(a)`, or what was due there. The clause runs from the step `first` to the step `last`."""

    type: ClassVar[Type] = Type.MONEY
    waterfall: str
    first: int
    last: int
    is_due: bool


@attrs.frozen(cache_hash=True)
class ExpectedMaturity(_Node):
    """`A1.expected(0%)`."""

    type: ClassVar[Type] = Type.DATE
    note: str
    prepay: Fraction | None
    day: DateLiteral


@attrs.frozen(cache_hash=True)
class Input(_Node):
    """An input or an index. A scenario may replace its formula, so that is not held here."""

    type: Type
    name: str


@attrs.frozen(cache_hash=True)
class Tripped(_Node):
    """The name of an event or a call."""

    type: ClassVar[Type] = Type.CONDITION
    name: str


@attrs.frozen(cache_hash=True)
class Declared(_Node):
    type: ClassVar[Type] = Type.CONDITION
    name: str


@attrs.frozen(cache_hash=True)
class Today(_Node):
    type: ClassVar[Type] = Type.DATE


@attrs.frozen(cache_hash=True)
class AmountDue(_Node):
    """`due`, inside a limit: what its payees are due for the date."""

    type: ClassVar[Type] = Type.MONEY


@attrs.frozen(cache_hash=True)
class OwnCoupon(_Node):
    """`coupon`, inside `arrears earn`: the note's own rate."""

    type: ClassVar[Type] = Type.RATE


@attrs.frozen(cache_hash=True)
class YearFraction(_Node):
    """The length of the period in years. It is only ever a factor of a product, put there by `a year`."""

    type: ClassVar[Type] = Type.NUMBER


# Arithmetic.


@attrs.frozen(cache_hash=True)
class Sum(_Node):
    """Each term has a sign, 1 or -1."""

    type: Type
    terms: tuple["Formula", ...]
    signs: tuple[int, ...]


@attrs.frozen(cache_hash=True)
class Product(_Node):
    """Each factor has a power, 1 or -1. The whole is rounded once."""

    type: Type
    factors: tuple["Formula", ...]
    powers: tuple[int, ...]


@attrs.frozen(cache_hash=True)
class Minimum(_Node):
    type: Type
    values: tuple["Formula", ...]


@attrs.frozen(cache_hash=True)
class Maximum(_Node):
    type: Type
    values: tuple["Formula", ...]


@attrs.frozen(cache_hash=True)
class Round(_Node):
    """To a multiple of `step`."""

    type: Type
    amount: "Formula"
    step: "Formula"
    rounding: Rounding


@attrs.frozen(cache_hash=True)
class Discounted(_Node):
    """amount / (1 + rate) ^ periods. The rate is that of one period."""

    amount: "Formula"
    rate: "Formula"
    periods: "Formula"
    type: Type = Type.MONEY


# Conditions.


@attrs.frozen(cache_hash=True)
class Compare(_Node):
    type: ClassVar[Type] = Type.CONDITION
    left: "Formula"
    comparator: Comparator
    right: "Formula"


@attrs.frozen(cache_hash=True)
class And(_Node):
    type: ClassVar[Type] = Type.CONDITION
    conditions: tuple["Formula", ...]


@attrs.frozen(cache_hash=True)
class Or(_Node):
    type: ClassVar[Type] = Type.CONDITION
    conditions: tuple["Formula", ...]


@attrs.frozen(cache_hash=True)
class Not(_Node):
    type: ClassVar[Type] = Type.CONDITION
    condition: "Formula"


@attrs.frozen(cache_hash=True)
class Choice(_Node):
    type: Type
    condition: "Formula"
    then: "Formula"
    otherwise: "Formula"


# Dates and tables.


@attrs.frozen(cache_hash=True)
class Shift(_Node):
    type: ClassVar[Type] = Type.DATE
    day: "Formula"
    by: Duration


@attrs.frozen(cache_hash=True)
class DaysBetween(_Node):
    type: ClassVar[Type] = Type.NUMBER
    later: "Formula"
    earlier: "Formula"


@attrs.frozen(cache_hash=True)
class ByDate(_Node):
    """Each value holds from its start. A first start of None is before any date."""

    type: Type
    starts: tuple[date | None, ...]
    values: tuple["Formula", ...]


@attrs.frozen(cache_hash=True)
class FileTable(_Node):
    """A table by date that was read from a file. It may have thousands of rows, so they are not formulas."""

    type: Type
    series: Series
    # The day of every row, whether or not the value changed on it.
    days: tuple[date, ...]
    file: str = attrs.field(eq=False)


class Counting(StrEnum):
    YEAR = auto()
    MONTH = auto()
    PERIOD = auto()


@attrs.frozen(cache_hash=True)
class ByCount(_Node):
    """`by year`, `by month` or `by period`. Each value holds from its start, and the first start is 1."""

    type: Type
    unit: Counting
    starts: tuple[int, ...]
    values: tuple["Formula", ...]


class Tier(NamedTuple):
    above: "Formula"
    rate: "Formula"


@attrs.frozen(cache_hash=True)
class Tiered(_Node):
    """Each slice of the amount is charged at its own rate."""

    type: ClassVar[Type] = Type.MONEY
    amount: "Formula"
    first_rate: "Formula"
    tiers: tuple[Tier, ...]


@attrs.frozen(cache_hash=True)
class Dated(_Node):
    """The total of the amounts whose dates fall in the period."""

    type: ClassVar[Type] = Type.MONEY
    dates: tuple[date, ...]
    amounts: tuple["Formula", ...]


@attrs.frozen(cache_hash=True)
class AtDate(_Node):
    type: Type
    inner: "Formula"
    day: "Formula"


# Values from another moment of the run.


@attrs.frozen(cache_hash=True)
class Previous(_Node):
    type: Type
    inner: "Formula"


@attrs.frozen(cache_hash=True)
class Average(_Node):
    type: Type
    inner: "Formula"
    periods: int


@attrs.frozen(cache_hash=True)
class MovingSum(_Node):
    type: Type
    inner: "Formula"
    periods: int


@attrs.frozen(cache_hash=True)
class Each(_Node):
    """The condition held in each of the last so many periods."""

    type: ClassVar[Type] = Type.CONDITION
    inner: "Formula"
    periods: int


@attrs.frozen(cache_hash=True)
class AfterTrial(_Node):
    type: Type
    inner: "Formula"
    trial: str


Literal = Quantity | DateLiteral | Truth
Table = ByDate | ByCount
# These look back over several periods.
Window = Average | MovingSum | Each
# Given their parts, these can be worked out before a run. So can a few figures, and most tables.
Fixed = (
    Literal
    | Let
    | ExpectedMaturity
    | Input
    | FileTable
    | Sum
    | Product
    | Minimum
    | Maximum
    | Round
    | Discounted
    | Compare
    | And
    | Or
    | Not
    | Choice
)
# These take their value from a run, or from the day on which it reads them.
Running = (
    MostSenior
    | RecurringLet
    | StepAmount
    | Tripped
    | Declared
    | Today
    | AmountDue
    | OwnCoupon
    | YearFraction
    | Shift
    | DaysBetween
    | Tiered
    | Dated
    | AtDate
    | Previous
    | Window
    | AfterTrial
)
Formula = Unknown | Figure | Table | Fixed | Running


def literal(value: Fraction | date | bool, type_: Type, span: Span = NOWHERE) -> Literal:
    if isinstance(value, date):
        return DateLiteral(value, span=span)
    if isinstance(value, bool):
        return Truth(value, span=span)
    return Quantity(type_, value, span=span)


def as_fraction(written: Literal) -> Fraction:
    """A date as its ordinal, and a condition as 0 or 1."""
    if isinstance(written, DateLiteral):
        return Fraction(written.value.toordinal())
    return Fraction(written.value)


def previous(formula: Formula) -> Previous:
    return Previous(formula.type, formula, span=formula.span)
