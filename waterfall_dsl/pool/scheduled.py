"""Reads an issuer's table of scheduled collections."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from waterfall_dsl.core.arithmetic import scaled
from waterfall_dsl.core.money import show_number
from waterfall_dsl.pool.headers import COLLECTION_HEADERS
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.inputs import TablePath
from waterfall_dsl.tables.reader import read_table, rounding_slack

_COLUMNS = ("date", "principal", "interest", "opening_balance", "balance", "total", "row_number", "remark")
_HEADERS = {header: name.removeprefix("scheduled_") for header, name in COLLECTION_HEADERS.items()}


class ScheduledRow(NamedTuple):
    date: date
    principal: int
    interest: int


def read_scheduled(path: TablePath, scale: int, start: date) -> list[ScheduledRow]:
    table = read_table(path, _HEADERS | {"scheduled_principal": "principal"})
    table.require("date", "principal", "interest")
    table.require_units("principal", "interest", "opening_balance", "balance", "total")
    table.allow_only(_COLUMNS)
    rows: list[ScheduledRow] = []
    balance: Fraction | None = None
    for row in table.rows:
        day = row["date"].date()
        if day < start or (rows and day <= rows[-1].date):
            earlier = rows[-1].date if rows else start
            raise row["date"].refuse(
                f"{day} does not come after {earlier}", "Give one row for each period after the cut-off."
            )
        principal, interest = row["principal"].amount(scale), row["interest"].amount(scale)
        _stated(row, "total", principal + interest, scale)
        balance = _stated(row, "opening_balance", balance, scale)
        if balance is not None:
            balance -= principal
        balance = _stated(row, "balance", balance, scale)
        rows.append(ScheduledRow(day, scaled(principal, 1), scaled(interest, 1)))
    return rows


def _stated(row: dict[str, Cell], column: str, expected: Fraction | None, scale: int) -> Fraction | None:
    """The row's own figure if it has one, which must be what the other figures make it."""
    if column not in row:
        return expected
    amount = row[column].amount(scale)
    if expected is not None and abs(amount - expected) > rounding_slack(row, scale):
        cause = f"the other figures make this {show_number(expected / scale / (row[column].size or 1), 2)}"
        raise row[column].refuse(cause, "Look for a missing or mistyped row.", "bad-total")
    return amount
