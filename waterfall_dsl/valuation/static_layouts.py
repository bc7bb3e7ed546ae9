"""Finds each vintage's cells in a static-pool table, whichever way it is laid out."""

from collections.abc import Iterator
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.reader import TextTable
from waterfall_dsl.valuation.static_headers import Header, read_age, read_header

AGES = ("age", "months", "years")
_FIGURES = ("figure", "amount", "rate", "new amount", "new rate")
_LAYOUTS = (
    "Use the columns `vintage, month, cumulative_default_rate`, or `vintage` and then one for each age: `M1, M2, ...`."
)


class Entry(NamedTuple):
    vintage: str
    age: Cell
    figure: Cell
    balance: Cell | None


class Layout(NamedTuple):
    """With what the headers say of the ages, the figures and the balances."""

    entries: list[Entry]
    age: str
    figure: Header
    balance_unit: str


def read_layout(table: TextTable) -> Layout:
    vintage, age, figure = (_column(table, *meanings) for meanings in (("vintage",), AGES, _FIGURES))
    balance = _column(table, "balance")
    balance_unit = (read_header(balance).unit or table.unit) if balance else ""
    if vintage and age and figure:
        entries = [Entry(_name(row[vintage]), row[age], row[figure], row.get(balance)) for row in table.rows]
        return Layout(
            entries,
            read_header(age).meaning,
            read_header(figure)._replace(unit=read_header(figure).unit or table.unit),
            balance_unit,
        )
    if not figure and any(map(read_age, table.columns[1:])):
        entries = list(_ages_across(table, vintage or table.columns[0], balance))
        return Layout(entries, "age", Header("figure", table.unit), balance_unit)
    if not figure and not vintage and age == table.columns[0] and len(table.columns) > 1:
        return Layout(list(_ages_down(table)), read_header(age).meaning, Header("figure", ""), "")
    missing = "the vintage" if not vintage else "the age" if not age else "the defaults"
    raise refuse("missing-column", f"no column gives {missing}", table.header, _LAYOUTS)


def _column(table: TextTable, *meanings: str) -> str:
    found = [name for name in table.columns if read_header(name).meaning in meanings]
    # Reports often print the same defaults in several forms. The cumulative rate needs nothing else to be read.
    if meanings == _FIGURES and found:
        order = ("rate", "amount", "figure", "new rate", "new amount")
        best = min((read_header(name).meaning for name in found), key=order.index)
        found = [name for name in found if read_header(name).meaning == best]
    if len(found) > 1:
        raise refuse("unknown-column", f"`{found[0]}` and `{found[1]}` mean the same", table.header, "Keep one.")
    return found[0] if found else ""


def _name(cell: Cell) -> str:
    if not cell.text:
        raise cell.refuse("the vintage has no name", "Name it on every row.")
    return cell.text


def _ages_across(table: TextTable, vintage: str, balance: str) -> Iterator[Entry]:
    for column in table.columns:
        if column in (vintage, balance):
            continue
        if not read_age(column):
            hint = "Write an age like `M6` or `Y2`, name the balance `original_balance`, and remove other columns."
            raise refuse("unknown-column", f"the column `{column}` is not an age", table.header, hint)
        age = Cell(column, column, table.source, table.header.line)
        yield from (Entry(_name(row[vintage]), age, row[column], row.get(balance)) for row in table.rows)


def _ages_down(table: TextTable) -> Iterator[Entry]:
    age, *vintages = table.columns
    balances = next((row for row in table.rows if read_header(row[age].text).meaning == "balance"), {})
    for row in table.rows:
        if row is not balances:
            yield from (Entry(name, row[age], row[name], balances.get(name)) for name in vintages)
