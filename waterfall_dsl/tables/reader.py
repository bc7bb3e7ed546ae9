"""Reads a table as people save it, into rows of cells that know their place in the file."""

import os
from collections.abc import Iterable, Iterator, Mapping

import attrs

from waterfall_dsl.core.diagnostics import Source, Span, refuse
from waterfall_dsl.core.limits import MAX_TABLE_CELLS
from waterfall_dsl.core.text import listing, suggestion
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.inputs import UNITS, table_file
from waterfall_dsl.tables.layout import Layout
from waterfall_dsl.tables.names import trimmed
from waterfall_dsl.tables.notation import read_number
from waterfall_dsl.tables.units import unit_left_out


@attrs.frozen
class TextTable:
    """`columns` are the header's names in lower case with underscores, after any aliases."""

    source: Source
    header: Span
    columns: tuple[str, ...]
    rows: list[dict[str, Cell]]
    # Of its amounts, from its title or the user.
    unit: str = ""
    # Each column as the file writes it.
    headers: Mapping[str, str] = attrs.Factory(dict)

    def require(self, *columns: str) -> None:
        if missing := [f"`{column}`" for column in columns if column not in self.columns]:
            hint = f"The first row must name the columns. It has {listing([f'`{name}`' for name in self.columns])}."
            raise refuse("missing-column", f"there is no column {listing(missing, 'or')}", self.header, hint)

    def require_units(self, *amounts: str) -> None:
        """If one of these columns of money is in a large unit, each must say its own."""
        cells = [self.rows[0][name] for name in amounts if name in self.columns]
        if not any(cell.size > 1 for cell in cells):
            return
        for cell in cells:
            if not cell.size and any(_needs_unit(row[cell.column]) for row in self.rows):
                raise unit_left_out(cell.column, self.header)

    def allow_only(self, known: Iterable[str]) -> None:
        known = list(known)
        names = f"The names are {listing(known, most=40)}."
        for column in self.columns:
            if column not in known:
                options = f'--columns "{column}=NAME" renames it, and "{column}=-" leaves it out.'
                hint = f"{suggestion(column, known, names)} {options}"
                raise refuse("unknown-column", f"the column `{column}` is not known", self.header, hint)


def _needs_unit(cell: Cell) -> bool:
    number = read_number(cell.text)
    return number is not None and number.value != 0 and not number.unit


def read_table(file: str | os.PathLike[str], aliases: Mapping[str, str]) -> TextTable:
    """The header of a column in `aliases` may end with a unit, which its cells then know."""
    layout = Layout(table_file(file), aliases)
    layout.refuse_repeats(layout.columns)
    for column in layout.columns:
        if column.unit not in ("", "%", *UNITS):
            hint = f"Use one of {', '.join(UNITS)} or %."
            raise refuse("unknown-column", f"the unit of `{column.header}` is not known", layout.header, hint)
    if len(layout.grid.lines) * len(layout.columns) > MAX_TABLE_CELLS:
        message = f"the table has over {MAX_TABLE_CELLS:,} cells"
        raise refuse("limit", message, layout.source.name, "Is it the right file?")
    rows = list(_rows_of_cells(layout))
    for column in layout.columns:
        if column.unit == "%":
            layout.refuse_hidden_percent(column, (row[column.name].text for row in rows))
    headers = {column.name: column.header for column in layout.columns}
    return TextTable(layout.source, layout.header, tuple(headers), rows, layout.unit, headers)


def _rows_of_cells(layout: Layout) -> Iterator[dict[str, Cell]]:
    sizes = [(column, UNITS.get(column.unit or layout.unit, 0)) for column in layout.columns]
    for line, texts in layout.rows():
        row = {}
        for column, size in sizes:
            text = trimmed(texts[column.place])
            row[column.name] = Cell(text, column.name, layout.source, line, size, in_percent=column.unit == "%")
        yield row


def rounding_slack(row: Mapping[str, Cell], scale: int) -> int:
    """What rounding to two decimals of the file's unit can explain, in minor units.

    That is 0.04 of the unit, so 400 yuan in a table in 万, and never less than one whole unit of the currency.
    """
    largest_unit = max(cell.size for cell in row.values())
    return max(scale, largest_unit * scale // 25)
