"""Works out formulas that are known before the run: sizes, inputs, indexes and scenario values."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from fractions import Fraction
from math import prod
from typing import TypeGuard, TypeVar, assert_never

from waterfall_dsl.core.arithmetic import GROWTH_SCALE, RATE_SCALE, Rounding, compounded, scaled
from waterfall_dsl.core.dates import add_months
from waterfall_dsl.core.diagnostics import InputError, InternalError, refuse
from waterfall_dsl.core.limits import MAX_MINOR_UNITS, MAX_NUMBER
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import (
    And,
    ByCount,
    ByDate,
    Choice,
    Compare,
    Counting,
    DateLiteral,
    Discounted,
    ExpectedMaturity,
    Figure,
    FileTable,
    Fixed,
    Formula,
    Input,
    Let,
    Literal,
    Maximum,
    Minimum,
    Not,
    Or,
    Product,
    Quantity,
    Round,
    Running,
    Sum,
    Table,
    Truth,
    Type,
    Unknown,
    as_fraction,
)
from waterfall_dsl.model.series import Series

T = TypeVar("T")
# These need the value of every part. A choice or a table needs only the one that it picks.
_Eager = (
    Literal | Let | ExpectedMaturity | Sum | Product | Minimum | Maximum | Round | Discounted | Compare | And | Or | Not
)


def varying_part(formula: Formula, also: tuple[type[Formula], ...] = ()) -> Formula | None:
    """The first part whose value only a run can tell. Parts of the kinds in `also` do not count."""
    for part in formula.walk():
        if not is_fixed(part) and not isinstance(part, also):
            return part if part.span.text else formula
    return None


def is_fixed(part: Formula) -> bool:
    """Whether it is known before a run, supposing that the formulas inside it are."""
    if isinstance(part, Figure):
        return part.attribute == "original_balance"
    return isinstance(part, Fixed) or is_calendar_table(part)


def is_calendar_table(part: Formula) -> TypeGuard[Table]:
    """A table by period is not one, since a deal's payment dates may depend on its events."""
    return isinstance(part, ByDate) or (isinstance(part, ByCount) and part.unit is not Counting.PERIOD)


def step_starts(table: Table, origin: date) -> list[date]:
    """The date from which each value of a table by date, year or month holds."""
    if isinstance(table, ByDate):
        return [start or date.min for start in table.starts]
    months = 12 if table.unit is Counting.YEAR else 1
    return [date.min, *(add_months(origin, (start - 1) * months) for start in table.starts[1:])]


class Constants:
    """Every value is a Fraction: money in major units, a date as its ordinal, a condition as 0 or 1."""

    def __init__(self, deal: Deal, overrides: Mapping[str, Formula] | None = None) -> None:
        self.deal = deal
        self.overrides = overrides or {}
        self.known: dict[str, Series] = {}
        self._open: list[str] = []

    def money(self, formula: Formula) -> int:
        amount = int(self.value(formula) * self.deal.terms.currency.scale)
        if amount < 0:
            raise refuse(
                "bad-number", f"`{formula.span.words}` is negative", formula.span, "Give an amount of 0 or more."
            )
        return amount

    def scale(self, type_: Type) -> int:
        """How many of the engine's whole units make one."""
        if type_ is Type.MONEY:
            return self.deal.terms.currency.scale
        return RATE_SCALE if type_ in (Type.RATE, Type.NUMBER) else 1

    def value(self, formula: Formula, day: date | None = None, origin: date | None = None, room: int = 1) -> Fraction:
        """Its value on `day`. Tables by year or month count from `origin`. Both default to closing.

        It may be `room` times as large as is otherwise allowed.
        """
        closing = self.deal.terms.closing
        return self._checked(self._value(formula, day or closing, origin or closing), formula, day or closing, room)

    def value_from_parts(self, formula: Formula, parts: Mapping[Formula, Fraction], day: date) -> Fraction:
        """For a formula whose parts are not fixed, but whose values the caller knows."""
        return self._checked(self._work_out(formula, parts.get, day, self.deal.terms.closing), formula, day, 1)

    def _checked(self, value: Fraction | None, formula: Formula, day: date, room: int) -> Fraction:
        if value is None:
            hint = "Start its table earlier, or give the table a first value without a date."
            raise refuse("no-value", f"`{formula.span.words}` has no value on {day}", formula.span, hint)
        most = MAX_MINOR_UNITS // self.scale(Type.MONEY) if formula.type is Type.MONEY else MAX_NUMBER
        if abs(value) > most * room:
            raise refuse("limit", f"`{formula.span.words}` is too large", formula.span, "Check its units.")
        return value

    def series(self, name: str) -> Series:
        if name not in self.known:
            formula = self.overrides.get(name) or self.deal.values[name].formula
            self.known[name] = self.adjusted(name, self._guarded(name, formula, lambda: self._series(formula)))
        return self.known[name]

    def published_days(self, name: str) -> tuple[date, ...]:
        """Those of the file that the deal reads an index from, if it does."""
        tables = self.deal.values[name].formula.find(FileTable)
        return tables[0].days if tables else ()

    def adjusted(self, name: str, series: Series) -> Series:
        """Where a scenario holds or shifts a series."""
        return series

    def original_balance(self, owner: str) -> Fraction | None:
        """None for a pool whose balance the deal does not give."""
        total = Fraction(0)
        for name in self.deal.members(owner):
            balance = (self.deal.notes.get(name) or self.deal.pools[name]).balance
            if balance is None:
                return None
            total += self._guarded(name, balance, lambda: self.value(balance))  # noqa: B023 - called at once
        return total

    def _guarded(self, name: str, formula: Formula, work: Callable[[], T]) -> T:
        if name in self._open:
            raise refuse("circular", f"`{name}` is defined by itself", formula.span, "Break the circle.")
        self._open.append(name)
        try:
            return work()
        finally:
            self._open.pop()

    def _series(self, formula: Formula) -> Series:
        if isinstance(formula, FileTable):
            return formula.series
        closing = self.deal.terms.closing
        days = [
            day for day in {date.min, *self.change_dates(formula)} if self._value(formula, day, closing) is not None
        ]
        return Series.of((day, self.value(formula, day)) for day in days)

    def change_dates(self, formula: Formula) -> Iterator[date]:
        for part in formula.walk():
            if is_calendar_table(part):
                yield from step_starts(part, self.deal.terms.closing)
            elif isinstance(part, Input):
                yield from self.series(part.name).dates
            elif isinstance(part, FileTable):
                yield from part.series.dates

    def _value(self, formula: Formula, day: date, origin: date) -> Fraction | None:
        """None on a day before the first entry of a table that it reads."""
        return self._work_out(formula, lambda part: self._value(part, day, origin), day, origin)

    def _work_out(
        self, formula: Formula, value_of: Callable[[Formula], Fraction | None], day: date, origin: date
    ) -> Fraction | None:
        if isinstance(formula, Running):
            raise InternalError(f"`{formula.span.words}` was taken to be known before the run")
        match formula:
            case Unknown():
                raise InputError()  # its own error has been reported
            case Input():
                return self.series(formula.name).at(day)
            case FileTable():
                return formula.series.at(day)
            case Figure():
                return self._stated_balance(formula)
            case ByDate() | ByCount():
                entries = zip(step_starts(formula, origin), formula.values, strict=True)
                started = [value for start, value in entries if start <= day]
                return value_of(started[-1]) if started else None
            case Choice():
                condition = value_of(formula.condition)
                if condition is None:
                    return None
                return value_of(formula.then if condition else formula.otherwise)
        values = [value_of(part) for part in formula.parts]
        known = [value for value in values if value is not None]
        if len(known) < len(values):
            return None
        try:
            return self._combine(formula, known)
        except ZeroDivisionError:
            raise refuse("division-by-zero", "this divides by zero", formula.span, "Check the divisor.") from None

    def _stated_balance(self, figure: Figure) -> Fraction:
        balance = self.original_balance(figure.owner)
        if balance is None:
            raise refuse("missing-term", "the pool has no `balance`", figure.span, "Give it in the `pool` block.")
        return balance

    def _combine(self, formula: _Eager, values: list[Fraction]) -> Fraction:
        match formula:
            case Quantity() | DateLiteral() | Truth():
                return as_fraction(formula)
            case Let() | ExpectedMaturity():
                return values[0]
            case Sum():
                return sum((sign * term for sign, term in zip(formula.signs, values, strict=True)), Fraction(0))
            case Product():
                exact = Fraction(prod(factor**power for factor, power in zip(values, formula.powers, strict=True)))
                scale = self.scale(formula.type)
                rounding = self.deal.terms.rounding if formula.type is Type.MONEY else Rounding.HALF_UP
                return Fraction(scaled(exact, scale, rounding), scale)
            case Round():
                amount, step = values
                return scaled(amount / step, 1, formula.rounding) * step
            case Discounted():
                amount, rate, periods = values
                return amount * GROWTH_SCALE / compounded(scaled(rate, RATE_SCALE), scaled(periods, RATE_SCALE))
            case Compare():
                return Fraction(formula.comparator.holds(*values))
            case Not():
                return 1 - values[0]
            case Minimum() | And():
                return min(values)
            case Maximum() | Or():
                return max(values)
            case _:
                assert_never(formula)
