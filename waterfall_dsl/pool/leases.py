"""Leases as a book. Their balance is their securitisation value: the present value of the rents and the residual.

So each month's cash is first interest, at the discount rate on that value, and the rest is principal. At 12% a year, a
lease with one rent of 10 and a residual of 91 to come next month is worth 100, and then pays 1 and 100.
"""

from collections.abc import Sequence
from datetime import date
from itertools import repeat

import numpy as np

from waterfall_dsl.core.diagnostics import Span, refuse
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import Leases, LeaseTable
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Book, Floats, Instalment, instalment_dates, months_elapsed
from waterfall_dsl.tables.reader import read_table

_HEADERS = {
    **dict.fromkeys(("date", "period", "month", "日期", "计算日"), "date"),
    **dict.fromkeys(("rent", "rents", "monthly_payment", "payment", "租金", "应收租金"), "rent"),
    **dict.fromkeys(("residual", "residuals", "residual_value", "残值", "余值"), "residual"),
}


def lease_book(lines: Sequence[Leases], start: date, setup: Setup) -> Book:
    months = max(line.months + line.residual_lag for line in lines)
    rates = np.array([_rate(line.rate, start, setup) for line in lines])
    rents, residuals = np.zeros((months, len(lines))), np.zeros((months, len(lines)))
    for place, line in enumerate(lines):
        rents[: line.months, place] = _rent(line, rates[place] / 12, setup)
        residuals[line.months + line.residual_lag - 1, place] = setup.money(line.residual)
    ages = np.array([line.age for line in lines], dtype=float)
    elapsed = np.arange(1.0, months + 1)
    return _book(rents, residuals, rates, ages, instalment_dates(start, months), elapsed, lines[0].span)


def _rent(line: Leases, monthly_rate: float, setup: Setup) -> float:
    """Where it is not given, it is the one that gives the line its balance."""
    if line.rent:
        return setup.money(line.rent)
    assert line.balance
    discounts = (1 + monthly_rate) ** -np.arange(1.0, line.months + line.residual_lag + 1)
    worth_of_rents = setup.money(line.balance) - setup.money(line.residual) * discounts[-1]
    if worth_of_rents < 0:
        raise refuse("bad-total", "the residual alone is worth more than this", line.balance.span, "Check both.")
    return float(worth_of_rents / discounts[: line.months].sum())


def lease_table_book(table: LeaseTable, start: date, setup: Setup) -> Book:
    scale = setup.deal.terms.currency.scale
    file = read_table(setup.path(table.file), _HEADERS)
    file.require("date", "rent", "residual")
    file.require_units("rent", "residual")
    days: list[date] = []
    for row in file.rows:
        day, earlier = row["date"].date(), days[-1] if days else start
        if day <= earlier:
            hint = "Give one row for each period after the cut-off."
            raise row["date"].refuse(f"{day} does not come after {earlier}", hint)
        days.append(day)
    rents, residuals = (
        np.array([[float(row[column].amount(scale))] for row in file.rows]) for column in ("rent", "residual")
    )
    rates, ages = np.array([_rate(table.rate, start, setup)]), np.array([float(table.age)])
    return _book(rents, residuals, rates, ages, days, months_elapsed(start, days), table.file.span)


def _rate(formula: Formula, start: date, setup: Setup) -> float:
    rate = setup.value(formula, start)
    if not 0 <= rate <= 1:
        raise refuse("bad-number", "this discount rate is out of range", formula.span, "Give 0% to 100%.")
    return float(rate)


def _book(
    rents: Floats, residuals: Floats, rates: Floats, ages: Floats, ends: Sequence[date], elapsed: Floats, place: Span
) -> Book:
    """The rents and residuals have a row for each step, and a column for each line."""
    interest = np.diff(elapsed, prepend=0.0)[:, None] * rates / 12
    values = np.zeros((len(ends) + 1, len(rates)))
    for step in reversed(range(len(ends))):
        values[step] = (values[step + 1] + rents[step] + residuals[step]) / (1 + interest[step])
    opening, falls = values[:-1], values[:-1] - values[1:]
    if (falls < -1e-9 * opening).any():
        day = ends[int((falls < -1e-9 * opening).any(axis=1).argmax())]
        message = f"the cash of {day} is less than the interest on the leases' value"
        raise refuse("bad-total", message, place, "Check the rents and the rate.")

    def as_shares(amounts: Floats) -> Floats:
        shares: Floats = np.divide(np.maximum(amounts, 0), opening, out=np.zeros_like(opening), where=opening > 0)
        return shares

    principal, residual = as_shares(falls), as_shares(np.minimum(residuals, falls))
    return Book(
        balance=values[0],
        age=ages,
        term=(opening > 0).sum(axis=0).astype(float),
        level_payment=np.zeros(len(rates), dtype=bool),
        ends=ends,
        elapsed=elapsed,
        instalments=map(Instalment, principal, interest, repeat(None), residual),
    )
