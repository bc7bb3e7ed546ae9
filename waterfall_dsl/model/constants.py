"""Works out formulas that are known before the run: sizes, inputs, indexes and scenario values."""

import operator
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from fractions import Fraction
from math import prod
from typing import TypeVar

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding, scaled
from waterfall_dsl.core.dates import add_months
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.limits import MAX_MINOR_UNITS, MAX_NUMBER
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula, Op, Type
from waterfall_dsl.model.series import Series

T = TypeVar("T")

_FIXED = frozenset(
    {Op.LITERAL, Op.LET, Op.EXPECTED, Op.INPUT, Op.SUM, Op.PRODUCT, Op.MIN, Op.MAX, Op.ROUND, Op.STEPPED}
    | {Op.COMPARE, Op.AND, Op.OR, Op.NOT, Op.CHOICE}
)
COMPARATORS: dict[str, Callable[[Fraction | int, Fraction | int], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}


def varying_part(formula: Formula, also: tuple[Op, ...] = ()) -> Formula | None:
    """The first part whose value only a run can tell."""
    for part in formula.walk():
        original_balance = part.op is Op.FIGURE and part.value[1] == "original_balance"
        by_period = part.op is Op.STEPPED and part.value[0] == "by period"
        if by_period or not (part.op in _FIXED or part.op in also or original_balance):
            return part if part.span.text else formula
    return None


def step_starts(stepped: Formula, origin: date) -> list[date]:
    """The date from which each value of a table by date, year or month holds."""
    scale, keys = stepped.value
    if scale == "by date":
        return [key or date.min for key in keys]
    months = 12 if scale == "by year" else 1
    return [add_months(origin, (key - 1) * months) if key else date.min for key in keys]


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
        value = self._value(formula, day or closing, origin or closing)
        if value is None:
            hint = "Start its table earlier, or give the table a first value without a date."
            raise refuse("no-value", f"`{formula.span.words}` has no value on {day or closing}", formula.span, hint)
        most = MAX_MINOR_UNITS // self.scale(Type.MONEY) if formula.type is Type.MONEY else MAX_NUMBER
        if abs(value) > most * room:
            raise refuse("limit", f"`{formula.span.words}` is too large", formula.span, "Check its units.")
        return value

    def series(self, name: str) -> Series:
        if name not in self.known:
            formula = self.overrides.get(name) or self.deal.values[name].formula
            self.known[name] = self.adjusted(name, self._guarded(name, formula, lambda: self._series(formula)))
        return self.known[name]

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
        closing = self.deal.terms.closing
        days = [
            day for day in {date.min, *self.change_dates(formula)} if self._value(formula, day, closing) is not None
        ]
        return Series.of((day, self.value(formula, day)) for day in days)

    def change_dates(self, formula: Formula) -> Iterator[date]:
        for part in formula.walk():
            if part.op is Op.STEPPED and part.value[0] != "by period":
                yield from step_starts(part, self.deal.terms.closing)
            elif part.op is Op.INPUT:
                yield from self.series(part.value).dates

    def _value(self, formula: Formula, day: date, origin: date) -> Fraction | None:
        op, held = formula.op, formula.value
        if op is Op.UNKNOWN:
            raise InputError()  # its own error has been reported
        if op is Op.LITERAL:
            return Fraction(held.toordinal() if isinstance(held, date) else held)
        if op is Op.INPUT:
            return self.series(held).at(day)
        if op is Op.FIGURE:
            if (balance := self.original_balance(held[0])) is None:
                raise refuse("missing-term", "the pool has no `balance`", formula.span, "Give it in the `pool` block.")
            return balance
        if op is Op.STEPPED:
            started = [
                arg for start, arg in zip(step_starts(formula, origin), formula.args, strict=True) if start <= day
            ]
            return self._value(started[-1], day, origin) if started else None
        if op is Op.CHOICE:
            condition = self._value(formula.args[0], day, origin)
            return None if condition is None else self._value(formula.args[1 if condition else 2], day, origin)
        args = [value for arg in formula.args if (value := self._value(arg, day, origin)) is not None]
        return self._combine(formula, args) if len(args) == len(formula.args) else None

    def _combine(self, formula: Formula, args: list[Fraction]) -> Fraction:
        op, held = formula.op, formula.value
        if op is Op.SUM:
            return sum((sign * arg for sign, arg in zip(held, args, strict=True)), Fraction(0))
        if op is Op.COMPARE:
            return Fraction(COMPARATORS[held](*args))
        if op is Op.NOT:
            return 1 - args[0]
        if op not in (Op.PRODUCT, Op.ROUND):
            return min(args) if op in (Op.MIN, Op.AND) else max(args)
        try:
            if op is Op.ROUND:
                return scaled(args[0] / args[1], 1, held) * args[1]
            exact = Fraction(prod(arg**power for arg, power in zip(args, held, strict=True)))
        except ZeroDivisionError:
            raise refuse("division-by-zero", "this divides by zero", formula.span, "Check the divisor.") from None
        scale = self.scale(formula.type)
        rounding = self.deal.terms.rounding if formula.type is Type.MONEY else Rounding.HALF_UP
        return Fraction(scaled(exact, scale, rounding), scale)
