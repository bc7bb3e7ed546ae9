"""Writes rows of text, amounts and live formulas to the sheets of an Excel workbook."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from waterfall_dsl.core.text import printable, width
from waterfall_dsl.report.formats import in_unit
from waterfall_dsl.tables.table import Table

_LONGEST_SHEET_NAME = 31


class LiveFormula(NamedTuple):
    """A formula, and the value that it has."""

    text: str
    value: Decimal | str


Row = Sequence[LiveFormula | Decimal | date | str | float | None]


class Style(Enum):
    PLAIN = auto()
    TITLE = auto()
    HEAD = auto()
    TOTAL = auto()


_LOOKS: dict[Style, dict[str, object]] = {
    Style.PLAIN: {},
    Style.TITLE: {"bold": True, "font_size": 14},
    Style.HEAD: {"bold": True, "bg_color": "#1F3864", "font_color": "white", "text_wrap": True, "valign": "top"},
    Style.TOTAL: {"bold": True, "top": 1},
}


def _total(rows: Sequence[Row], column: int) -> Decimal:
    total = Decimal(0)
    for row in rows:
        cell = row[column]
        value = cell.value if isinstance(cell, LiveFormula) else cell
        if isinstance(value, Decimal):
            total += value
    return total


def _column_width(rows: Sequence[Row], column: int) -> int:
    """In characters. Only text is measured; any other column but the first gets room for a large amount."""
    cells = [row[column] for row in rows]
    widths = [width(cell) for cell in cells if isinstance(cell, str)]
    if not widths and column > 0:
        return 18
    return min(max([10, *widths]), 100) + 2


class Sheets:
    """Amounts are in `unit`, and show that many `decimals`. `own_names` are kept for the caller's own sheets."""

    def __init__(self, unit: str, decimals: int, own_names: Iterable[str]) -> None:
        self.unit = unit
        self.output = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.output, {"in_memory": True})
        money = f"#,##0.{'0' * decimals}" if decimals else "#,##0"
        self._number_formats = {
            Decimal: f"{money};-{money};-",
            date: "yyyy-mm-dd",
            float: "0.00",
            int: "0",
            str: "General",
        }
        self._formats: dict[tuple[type, Style], Any] = {}
        # Excel ignores case in the names of sheets, and keeps History for itself.
        self._names = {name.lower() for name in (*own_names, "History")}

    def _format(self, kind: type, style: Style) -> Any:
        if (kind, style) not in self._formats:
            properties = {"num_format": self._number_formats[kind], **_LOOKS[style]}
            self._formats[kind, style] = self.book.add_format(properties)
        return self._formats[kind, style]

    def put(self, sheet: Any, line: int, row: Row, style: Style = Style.PLAIN) -> None:
        """Text is always written as text, so that none of it can run as a formula."""
        for column, cell in enumerate(row):
            value = cell.value if isinstance(cell, LiveFormula) else cell
            look = self._format(str if value is None else type(value), style)
            plain = float(value) if isinstance(value, Decimal) else value
            if isinstance(cell, LiveFormula):
                sheet.write_formula(line, column, cell.text, look, plain)
            elif isinstance(value, date):
                sheet.write_datetime(line, column, value, look)
            elif value is None or isinstance(value, str):
                sheet.write_string(line, column, printable(value or ""), look)
            else:
                sheet.write_number(line, column, plain, look)

    def sheet(
        self, name: str, heads: Sequence[str], rows: Sequence[Row], summed: Sequence[int] = ()
    ) -> dict[int, LiveFormula]:
        """Gives a reference to the total of each summed column."""
        sheet = self.book.add_worksheet(name)
        self.put(sheet, 0, heads, Style.HEAD)
        for line, row in enumerate(rows, start=1):
            self.put(sheet, line, row)
        # Formulas count lines from 1, and the first is the header.
        last_line = len(rows) + 1
        totals, references = {}, {}
        for column in summed:
            letter, total = xl_col_to_name(column), _total(rows, column)
            totals[column] = LiveFormula(f"=SUM({letter}2:{letter}{last_line})", total)
            references[column] = LiveFormula(f"='{name}'!{letter}{last_line + 1}", total)
        if totals and rows:
            cells = [totals.get(column) for column in range(1, len(heads))]
            self.put(sheet, len(rows) + 1, ["Total", *cells], Style.TOTAL)
        for column in range(len(heads)):
            sheet.set_column(column, column, _column_width(rows, column))
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        return references

    def table(self, name: str, table: Table, summed: Sequence[str] = ()) -> None:
        rows = [
            [in_unit(value, self.unit) if isinstance(value, Decimal) else value for value in row.values()]
            for row in table
        ]
        heads = [column.replace("_", " ").capitalize() for column in table.columns]
        self.sheet(name, heads, rows, [place for place, column in enumerate(table.columns) if column in summed])

    def free_name(self, wanted: str) -> str:
        stem = re.sub(r"\W", "_", wanted)[: _LONGEST_SHEET_NAME - 5]
        name, copies = stem, 1
        while name.lower() in self._names:
            copies += 1
            name = f"{stem} {copies}"
        self._names.add(name.lower())
        return name
