"""Finds each vintage's cells in a static-pool table, whichever way it is laid out.

There are three layouts: a row for each vintage and age, a row for each vintage with the ages across, and a row for each
age with the vintages across. Each comes out as the same list of observations.
"""

from collections.abc import Iterator
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.reader import TextTable
from waterfall_dsl.valuation.static_headers import Header, Meaning, read_age, read_header

_AGES = (Meaning.AGE, Meaning.MONTHS, Meaning.YEARS)
# Reports often print the same defaults in several forms, and the first of these that a table has is read. The
# cumulative rate leads because it needs nothing else.
_DEFAULTS = (Meaning.RATE, Meaning.AMOUNT, Meaning.DEFAULTS, Meaning.NEW_RATE, Meaning.NEW_AMOUNT)
_LAYOUTS = (
    "Use the columns `vintage, month, cumulative_default_rate`, or `vintage` and then one for each age: `M1, M2, ...`."
)


class Observation(NamedTuple):
    vintage: str
    age: Cell
    figure: Cell
    balance: Cell | None


class Layout(NamedTuple):
    """With what the headers say of the ages, the figures and the balances."""

    observations: list[Observation]
    age_unit: str | None
    figure: Header
    balance_unit: str


def read_layout(table: TextTable) -> Layout:
    vintage = _column(table, Meaning.VINTAGE)
    age = _column(table, *_AGES)
    figure = _defaults_column(table)
    balance = _column(table, Meaning.BALANCE)
    balance_unit = _header(table, balance).unit if balance else ""
    if vintage and age and figure:
        rows = [Observation(_name(row[vintage]), row[age], row[figure], row.get(balance)) for row in table.rows]
        return Layout(rows, read_header(age).age_unit, _header(table, figure), balance_unit)
    if not figure and any(map(read_age, table.columns[1:])):
        across = list(_ages_across(table, vintage or table.columns[0], balance))
        return Layout(across, None, Header(Meaning.DEFAULTS, table.unit), balance_unit)
    if not figure and not vintage and age == table.columns[0] and len(table.columns) > 1:
        return Layout(list(_ages_down(table)), read_header(age).age_unit, Header(Meaning.DEFAULTS, ""), "")

    if not vintage:
        missing = "the vintage"
    elif not age:
        missing = "the age"
    else:
        missing = "the defaults"
    raise refuse("missing-column", f"no column gives {missing}", table.header, _LAYOUTS)


def _header(table: TextTable, column: str) -> Header:
    """A column with no unit of its own has the table's."""
    header = read_header(column)
    return Header(header.meaning, header.unit or table.unit)


def _defaults_column(table: TextTable) -> str:
    for meaning in _DEFAULTS:
        if column := _column(table, meaning):
            return column
    return ""


def _column(table: TextTable, *meanings: Meaning) -> str:
    """The one column that has any of these meanings, or else empty."""
    found = [name for name in table.columns if read_header(name).meaning in meanings]
    if len(found) > 1:
        raise refuse("unknown-column", f"`{found[0]}` and `{found[1]}` mean the same", table.header, "Keep one.")
    return found[0] if found else ""


def _name(cell: Cell) -> str:
    if not cell.text:
        raise cell.refuse("the vintage has no name", "Name it on every row.")
    return cell.text


def _ages_across(table: TextTable, vintage: str, balance: str) -> Iterator[Observation]:
    for column in table.columns:
        if column in (vintage, balance):
            continue
        if not read_age(column):
            hint = "Write an age like `M6` or `Y2`, name the balance `original_balance`, and remove other columns."
            raise refuse("unknown-column", f"the column `{column}` is not an age", table.header, hint)
        age = Cell(column, column, table.source, table.header.line)
        yield from (Observation(_name(row[vintage]), age, row[column], row.get(balance)) for row in table.rows)


def _ages_down(table: TextTable) -> Iterator[Observation]:
    age, *vintages = table.columns
    balances = next((row for row in table.rows if read_header(row[age].text).meaning is Meaning.BALANCE), {})
    for row in table.rows:
        if row is not balances:
            yield from (Observation(name, row[age], row[name], balances.get(name)) for name in vintages)
