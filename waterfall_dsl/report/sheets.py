"""Writes rows of text, amounts and live formulas to the sheets of an Excel workbook."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from waterfall_dsl.core.text import printable, width
from waterfall_dsl.report.formats import in_unit
from waterfall_dsl.tables.table import Table

_LONGEST_SHEET_NAME = 31


class Live(NamedTuple):
    """A formula, and the value that it has."""

    text: str
    value: Decimal | str


Row = Sequence[Live | Decimal | date | str | float | None]


class Sheets:
    """Amounts are in `unit`, and show that many `decimals`. `own_names` are kept for the caller's own sheets."""

    def __init__(self, unit: str, decimals: int, own_names: Iterable[str]) -> None:
        self.unit = unit
        self.output = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.output, {"in_memory": True})
        money = "#,##0" + f".{'0' * decimals}" * bool(decimals)
        self._shapes = {Decimal: f"{money};-{money};-", date: "yyyy-mm-dd", float: "0.00", int: "0", str: "General"}
        self._formats: dict[tuple[type, str], Any] = {}
        self._names = {name.lower() for name in (*own_names, "History")}

    def _format(self, kind: type, style: str) -> Any:
        if (kind, style) not in self._formats:
            looks: dict[str, dict[str, Any]] = {
                "head": {
                    "bold": True,
                    "bg_color": "#1F3864",
                    "font_color": "white",
                    "text_wrap": True,
                    "valign": "top",
                },
                "total": {"bold": True, "top": 1},
                "title": {"bold": True, "font_size": 14},
            }
            self._formats[kind, style] = self.book.add_format(
                {"num_format": self._shapes[kind], **looks.get(style, {})}
            )
        return self._formats[kind, style]

    def put(self, sheet: Any, line: int, row: Row, style: str = "") -> None:
        """Text is always written as text, so that none of it can run as a formula."""
        for column, cell in enumerate(row):
            value = cell.value if isinstance(cell, Live) else cell
            look = self._format(str if value is None else type(value), style)
            plain = float(value) if isinstance(value, Decimal) else value
            if isinstance(cell, Live):
                sheet.write_formula(line, column, cell.text, look, plain)
            elif isinstance(value, date):
                sheet.write_datetime(line, column, value, look)
            elif value is None or isinstance(value, str):
                sheet.write_string(line, column, printable(value or ""), look)
            else:
                sheet.write_number(line, column, plain, look)

    def sheet(
        self, name: str, heads: Sequence[str], rows: Sequence[Row], summed: Sequence[int] = ()
    ) -> dict[int, Live]:
        """Gives a reference to the total of each summed column."""
        sheet = self.book.add_worksheet(name)
        self.put(sheet, 0, heads, "head")
        for line, row in enumerate(rows, start=1):
            self.put(sheet, line, row)
        totals = {}
        for column in summed:
            cells = (row[column] for row in rows)
            values = (cell.value if isinstance(cell, Live) else cell for cell in cells)
            total = sum((value for value in values if isinstance(value, Decimal)), Decimal(0))
            totals[column] = Live(f"=SUM({xl_col_to_name(column)}2:{xl_col_to_name(column)}{len(rows) + 1})", total)
        if totals and rows:
            self.put(sheet, len(rows) + 1, ["Total", *(totals.get(column) for column in range(1, len(heads)))], "total")
        for column in range(len(heads)):
            texts = [row[column] for row in rows if isinstance(row[column], str)]
            sheet.set_column(
                column,
                column,
                min(max([10, *(width(str(text)) for text in texts)]), 100) + (2 if texts or not column else 8),
            )
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        return {
            column: Live(f"='{name}'!{xl_col_to_name(column)}{len(rows) + 2}", total.value)
            for column, total in totals.items()
        }

    def table(self, name: str, table: Table, summed: Sequence[str] = ()) -> None:
        rows = [
            [in_unit(value, self.unit) if isinstance(value, Decimal) else value for value in row.values()]
            for row in table
        ]
        heads = [column.replace("_", " ").capitalize() for column in table.columns]
        self.sheet(name, heads, rows, [place for place, column in enumerate(table.columns) if column in summed])

    def free_name(self, wanted: str) -> str:
        stem = re.sub(r"\W", "_", wanted)[: _LONGEST_SHEET_NAME - 5]
        name = next(
            name for name in (stem, *(f"{stem} {n}" for n in range(2, 9999))) if name.lower() not in self._names
        )
        self._names.add(name.lower())
        return name
