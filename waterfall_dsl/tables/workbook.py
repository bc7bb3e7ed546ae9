"""Reads one sheet of an .xlsx or .xls file."""

import html
import io
import re
import zipfile
import zlib
from contextlib import suppress
from datetime import date, datetime, time
from functools import reduce
from typing import Any

from waterfall_dsl.core.diagnostics import Source, refuse
from waterfall_dsl.core.files import refuse_zip_bomb
from waterfall_dsl.core.limits import MAX_SHEET_CELLS
from waterfall_dsl.core.text import listing
from waterfall_dsl.tables.inputs import TableFile

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


# Excel's own numbers for formats that show a month alone.
_MONTH_FORMATS = {"17": "mmm-yy", "27": "yyyy年m月", "57": "yyyy年m月"}


_DAMAGED_ZIP = (zipfile.BadZipFile, KeyError, ValueError, RuntimeError, EOFError, OSError, zlib.error)
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c [^>]*?\br=[\"']([A-Za-z]{1,8})(\d{1,12})[^>]*(?<!/)>")
_BYTES_AT_ONCE = 2**22


def _text(value: object) -> str:
    if isinstance(value, float):
        # A spreadsheet holds fifteen digits, and the rest is noise.
        return f"{value:.15g}"
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date) else " ".join(str(value).split())


def _number_formats(data: bytes) -> list[str]:
    """Those that the cells of an .xlsx file use, since they can show a unit or hide a date's day."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            styles = html.unescape(archive.read("xl/styles.xml").decode().replace("&quot;", ""))
    except _DAMAGED_ZIP:
        return []
    attributes = (dict(re.findall(r'(\w+)="([^"]*)"', tag)) for tag in re.findall(r"<numFmt [^>]*>", styles))
    codes = _MONTH_FORMATS | {one.get("numFmtId", ""): one.get("formatCode", "") for one in attributes}
    used = re.findall(r'numFmtId="(\d+)"', styles.partition("<cellXfs")[2].partition("</cellXfs")[0])
    return [codes[number] for number in used if number in codes]


def _as_months(rows: list[list[Any]]) -> None:
    """Excel stores a typed month as its first day."""
    for place in range(max(map(len, rows))):
        dated = [row for row in rows if isinstance(row[place], date)]
        if all(row[place].day == 1 for row in dated):
            for row in dated:
                row[place] = f"{row[place]:%Y-%m}"


def _refuse_far_cells(data: bytes, name: str) -> None:
    """The reader makes room for every cell up to the last, so one stray entry could use up all memory."""
    with suppress(*_DAMAGED_ZIP), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise refuse("unreadable-file", "this is not an .xlsx workbook", name, "Save it as .xlsx or as CSV.")
        for member in (member for member in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+", member)):
            column, row = b"", 0
            with archive.open(member) as sheet:
                piece = b""
                while more := sheet.read(_BYTES_AT_ONCE):
                    piece = piece[-200:] + more
                    for letters, digits in _FILLED_CELL.findall(piece):
                        column, row = max(column, letters.upper().rjust(8)), max(row, int(digits))
            width = reduce(lambda number, letter: 26 * number + letter - ord("@"), column.strip(), 0)
            if width * row > MAX_SHEET_CELLS:
                message = f"a sheet reaches {column.strip().decode()}{row}, which makes over {MAX_SHEET_CELLS:,} cells"
                raise refuse("limit", message, name, "Delete any stray cell far from the table, or save it as CSV.")


def read_sheet(data: bytes, file: TableFile) -> tuple[Source, list[str]]:
    """The sheet as text with a line for each row, so that a message can show the row; and its number formats."""
    import python_calamine

    refuse_zip_bomb(data, str(file))
    _refuse_far_cells(data, str(file))
    formats = _number_formats(data)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        if file.sheet and file.sheet not in book.sheet_names:
            hint = f"It has {listing([f'`{name}`' for name in book.sheet_names])}."
            raise refuse("unknown-name", f"there is no sheet `{file.sheet}`", str(file), hint)
        sheets = {name: book.get_sheet_by_name(name) for name in ([file.sheet] if file.sheet else book.sheet_names)}
        filled = {name: sheet for name, sheet in sheets.items() if sheet.end}
        if len(filled) != 1:
            names = listing([f"`{name}`" for name in filled], "or")
            cause, hint = ("several sheets", f"Choose {names} with --sheet.") if filled else ("no rows", "Fill it in.")
            raise refuse("conflict" if filled else "empty-table", f"the workbook has {cause}", str(file), hint)
        ((name, sheet),) = filled.items()
        rows = sheet.to_python(skip_empty_area=False)
    except python_calamine.CalamineError as fault:
        hint = "If it has a password or is damaged, save a fresh copy."
        raise refuse("unreadable-file", f"cannot read the workbook: {fault}", str(file), hint) from None
    if any(
        "y" in code and "m" in code and "d" not in code
        for code in (re.sub(r"\[.*?\]", "", one).lower() for one in formats)
    ):
        _as_months(rows)
    return Source(f"{file}[{name}]", "\n".join("\t".join(map(_text, row)) for row in rows)), formats
