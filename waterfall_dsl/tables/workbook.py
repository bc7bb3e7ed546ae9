"""Reads one sheet of an .xlsx or .xls file."""

import html
import io
import re
import zipfile
import zlib
from contextlib import suppress
from datetime import date, datetime, time
from typing import IO, TYPE_CHECKING, Any

from waterfall_dsl.core.diagnostics import Source, refuse
from waterfall_dsl.core.files import refuse_zip_bomb
from waterfall_dsl.core.limits import MAX_SHEET_CELLS
from waterfall_dsl.core.text import listing
from waterfall_dsl.tables.inputs import TableFile

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

# The first bytes of an .xlsx file, and of an .xls file.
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
    codes = dict(_MONTH_FORMATS)
    for tag in re.findall(r"<numFmt [^>]*>", styles):
        attributes = dict(re.findall(r'(\w+)="([^"]*)"', tag))
        codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
    cell_styles = styles.partition("<cellXfs")[2].partition("</cellXfs")[0]
    used = re.findall(r'numFmtId="(\d+)"', cell_styles)
    return [codes[number] for number in used if number in codes]


def _shows_month_alone(number_format: str) -> bool:
    # Square brackets hold a colour or a language, such as [Red], whose letters are no part of a date.
    code = re.sub(r"\[.*?\]", "", number_format).lower()
    return "y" in code and "m" in code and "d" not in code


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
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+", member):
                continue
            with archive.open(member) as sheet:
                column, row = _last_column_and_row(sheet)
            if _column_number(column) * row > MAX_SHEET_CELLS:
                message = f"a sheet reaches {column}{row}, which makes over {MAX_SHEET_CELLS:,} cells"
                raise refuse("limit", message, name, "Delete any stray cell far from the table, or save it as CSV.")


def _last_column_and_row(sheet: IO[bytes]) -> tuple[str, int]:
    column, row = b"", 0
    piece = b""
    while more := sheet.read(_BYTES_AT_ONCE):
        # The pieces overlap, in case a cell's tag is cut in two.
        piece = piece[-200:] + more
        for letters, digits in _FILLED_CELL.findall(piece):
            # Padded on the left, Z sorts before AA.
            column = max(column, letters.upper().rjust(8))
            row = max(row, int(digits))
    return column.strip().decode(), row


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def read_sheet(data: bytes, file: TableFile) -> tuple[Source, list[str]]:
    """The sheet as text with a line for each row, so that a message can show the row; and its number formats."""
    import python_calamine

    refuse_zip_bomb(data, str(file))
    _refuse_far_cells(data, str(file))
    formats = _number_formats(data)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        name, sheet = _chosen_sheet(book, file)
        rows = sheet.to_python(skip_empty_area=False)
    except python_calamine.CalamineError as fault:
        hint = "If it has a password or is damaged, save a fresh copy."
        raise refuse("unreadable-file", f"cannot read the workbook: {fault}", str(file), hint) from None
    if any(map(_shows_month_alone, formats)):
        _as_months(rows)
    lines = ["\t".join(map(_text, row)) for row in rows]
    return Source(f"{file}[{name}]", "\n".join(lines)), formats


def _chosen_sheet(book: "CalamineWorkbook", file: TableFile) -> tuple[str, "CalamineSheet"]:
    """The one that the user names, or else the only one that is not empty."""
    if file.sheet and file.sheet not in book.sheet_names:
        hint = f"It has {listing([f'`{name}`' for name in book.sheet_names])}."
        raise refuse("unknown-name", f"there is no sheet `{file.sheet}`", str(file), hint)
    candidates = [file.sheet] if file.sheet else book.sheet_names
    sheets = {name: book.get_sheet_by_name(name) for name in candidates}
    filled = [name for name, sheet in sheets.items() if sheet.end]
    if not filled:
        raise refuse("empty-table", "the workbook has no rows", str(file), "Fill it in.")
    if len(filled) > 1:
        choices = listing([f"`{name}`" for name in filled], "or")
        raise refuse("conflict", "the workbook has several sheets", str(file), f"Choose {choices} with --sheet.")
    return filled[0], sheets[filled[0]]
