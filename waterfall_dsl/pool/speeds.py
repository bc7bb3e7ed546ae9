"""What share of a book's loans prepays or defaults in each step, at a scenario's speed."""

from collections.abc import Callable
from datetime import date

import attrs
import numpy as np

from waterfall_dsl.core.dates import add_months
from waterfall_dsl.model.formula import FileTable, Formula, Input, Table
from waterfall_dsl.model.parties import Speed, SpeedUnit
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Book, Floats

# These go by each loan's age, and not by the time since the projection began.
SPEEDS_BY_AGE = ("PSA", "ABS", "SDA")
_MONTHS_IN = {"a year": 12, "a month": 1}
# Ages in months, and the yearly rate at each of them for 100% of the curve. It is straight in between.
_STANDARD_CURVES = {"PSA": ((0, 30), (0.0, 0.06)), "SDA": ((0, 30, 60, 120), (0.0, 0.006, 0.006, 0.0003))}


@attrs.frozen
class CurveOffset:
    """Where a book stands on the scenario's timing and on its tables by month or year.

    They count from `origin`, which is `months_gone` before the book starts. A total of defaults is a share of
    `balance`, or without one of the book's own.
    """

    origin: date
    months_gone: int = 0
    balance: int | None = None


def by_step(formula: Formula, book: Book, offset: CurveOffset, setup: Setup) -> Floats:
    """A scenario's value as each step begins."""
    may_vary = any(isinstance(part, Table | Input | FileTable) for part in formula.walk())
    if not may_vary:
        return np.full(len(book.ends), float(setup.value(formula)))
    months = [0, *(round(elapsed) for elapsed in book.elapsed[:-1])]
    days = [add_months(offset.origin, offset.months_gone + month) for month in months]
    return np.array([float(setup.value(formula, day, offset.origin)) for day in days])


def leaving_rate(
    speed: Speed | None, book: Book, offset: CurveOffset, setup: Setup, quiet_steps: int
) -> Callable[[int], Floats | float]:
    """Given a step, the share that leaves in it: one figure for the whole book, or by age one for each line.

    A total of defaults is not a speed. It is laid over the run afterwards.
    """
    if speed is None or speed.unit is SpeedUnit.IN_TOTAL:
        return lambda step: 0.0
    lengths = np.diff(book.elapsed, prepend=0.0)
    if speed.by_age:
        return _leaving_by_age(speed, book, lengths, setup, quiet_steps)
    amounts = by_step(speed.amount, book, offset, setup)
    amounts[:quiet_steps] = 0
    if speed.unit in _MONTHS_IN:
        shares = 1 - (1 - np.clip(amounts, 0, 1)) ** (lengths / _MONTHS_IN[speed.unit])
        return lambda step: float(shares[step])

    def by_age(step: int) -> Floats:
        staying = _staying_for_a_month(speed.unit, amounts[step], book.age + book.elapsed[step])
        leaving: Floats = 1 - staying ** lengths[step]
        return leaving

    return by_age


def _leaving_by_age(
    speed: Speed, book: Book, lengths: Floats, setup: Setup, quiet_steps: int
) -> Callable[[int], Floats]:
    """A table by month is read at the month of its life that each line is in."""
    origin = setup.deal.terms.cutoff
    months = range(round(book.age.max() + book.elapsed[-1]) + 1)
    amounts = np.array([float(setup.value(speed.amount, add_months(origin, month), origin)) for month in months])

    def in_step(step: int) -> Floats:
        age = book.age + book.elapsed[step]
        amount = amounts[np.maximum(np.rint(age).astype(int) - 1, 0)] if step >= quiet_steps else np.zeros_like(age)
        leaving: Floats = 1 - _staying_for_a_month(speed.unit, amount, age) ** lengths[step]
        return leaving

    return in_step


def _staying_for_a_month(unit: SpeedUnit, amount: Floats | float, age: Floats) -> Floats:
    staying: Floats
    if unit in _MONTHS_IN:
        return np.asarray((1 - np.clip(amount, 0, 1)) ** (1 / _MONTHS_IN[unit]))
    if unit is SpeedUnit.ABS:
        # ABS is a share of the loans that there were at first. At 1%, month 51 takes 1 of the 50 that are left.
        left = np.maximum(1 - amount * (age - 1), np.maximum(amount, 1e-12))
        staying = 1 - amount / left
    else:
        yearly = amount * np.interp(age, *_STANDARD_CURVES[unit])
        staying = (1 - np.minimum(yearly, 1)) ** (1 / 12)
    return staying
