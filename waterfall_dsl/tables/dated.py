"""Reads one column of figures by date: a schedule, or an index's fixings as a central bank publishes them."""

import re
from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import listing
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.inputs import TablePath
from waterfall_dsl.tables.names import column_key
from waterfall_dsl.tables.reader import TextTable, read_table

_DATE_HEADERS = (
    *("date", "observation_date", "effective_date", "time_period", "payment_date", "distribution_date"),
    *("日期", "支付日", "兑付日", "计算日"),
)
# Where a download has many columns, the one that holds the rate itself.
_RATE_HEADERS = ("rate", "obs_value")
# What a publisher writes on a day that has no fixing.
_NO_FIXING = ("", ".", "na", "n/a", "nd", "#n/a")
# The Bank of England writes `02 Jan 24`. Its series start in 1975 at the earliest.
_SHORT_YEAR = re.compile(r"(\d\d?[ -][A-Za-z]{3}[ -])(\d\d)")
_FIRST_SHORT_YEAR = 70
_MOST_PER_CENT = 100


def dated_cells(path: TablePath, column: str, usual: Sequence[str]) -> dict[date, Cell]:
    """The column of that name, or else the first of `usual`, or else the only one. The rows may be in any order."""
    aliases = {header: header for header in (*usual, column_key(column)) if header}
    table = read_table(path, aliases)
    dates = next((header for header in _DATE_HEADERS if header in table.columns), table.columns[0])
    chosen = _chosen_column(table, dates, column, usual)
    cells: dict[date, Cell] = {}
    for row in table.rows:
        day = _day(row[dates])
        if day in cells:
            raise row[dates].refuse(f"{day} has two rows", "Give one series, with one row for each date.", "duplicate")
        cells[day] = row[chosen]
    return dict(sorted(cells.items()))


def _chosen_column(table: TextTable, dates: str, column: str, usual: Sequence[str]) -> str:
    others = [name for name in table.columns if name != dates and name not in _DATE_HEADERS]
    if column:
        found = [name for name in others if column_key(column) in (name, column_key(table.headers[name]))]
    else:
        found = [name for name in usual if name in others][:1] or others
    if len(found) == 1:
        return found[0]
    cause = f"there is no column `{column}`" if column else "it is not clear which column to read"
    known = listing([f"`{table.headers[name]}`" for name in others]) or "only dates"
    raise refuse("missing-column", cause, table.header, f'Add `column "HEADER"` after the name. It has {known}.')


def _day(cell: Cell) -> date:
    if short := _SHORT_YEAR.fullmatch(cell.text):
        century = "19" if int(short[2]) >= _FIRST_SHORT_YEAR else "20"
        cell = attrs.evolve(cell, text=f"{short[1]}{century}{short[2]}")
    return cell.date()


def read_fixings(path: TablePath, column: str, index: str) -> dict[date, Fraction]:
    """Every publisher gives per cent, and none writes the sign."""
    fixings = {}
    for day, cell in dated_cells(path, column, (column_key(index), *_RATE_HEADERS)).items():
        if cell.text.lower() in _NO_FIXING or cell.is_blank:
            continue
        per_cent = cell.number("%")
        if abs(per_cent) > _MOST_PER_CENT:
            raise cell.refuse(f"`{cell.text}` is not a rate in per cent", 'Choose another with `column "HEADER"`.')
        fixings[day] = per_cent / 100
    if not fixings:
        raise refuse("empty-table", "the column has no fixings", str(path), 'Choose another with `column "HEADER"`.')
    return fixings
