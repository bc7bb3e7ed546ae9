"""Cuts a text file or a sheet of a workbook into rows of cells.

Nothing says what parts the cells of a text file, so the delimiter is the mark that gives most rows the same number
of cells. A table pasted from a PDF has only spaces. A sheet is first written out as lines with tabs, so that a
message can quote a row of either kind.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from waterfall_dsl.core.diagnostics import Source, Span, refuse
from waterfall_dsl.core.files import decoded, read_bytes
from waterfall_dsl.core.limits import MAX_TABLE_BYTES, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from waterfall_dsl.tables.inputs import TableFile
from waterfall_dsl.tables.notation import is_figure
from waterfall_dsl.tables.workbook import WORKBOOK_MARKS, read_sheet

# A row's line in the file, and its cells.
Record = tuple[int, list[str]]
SAMPLE_ROWS = 200
_LONGEST_LINE = 50 * MAX_TABLE_COLUMNS
_SPACES = " "
# A line that is drawn across the table, such as `|---|--:|`.
_RULE = re.compile(r"(?=[\s|:+=-]*+$).*[-=]{3}.*")
_WIDE_GAP = re.compile(r"\s{2,}|\u3000")
# A cell among single spaces. A Chinese date may have spaces in it, and a time stays with its date.
_TOKEN = re.compile(r"(?:\d{4} ?年 ?\d\d? ?月(?: ?\d\d? ?日)?(?!\S)|\S+)(?: \d\d?:\d\d(?::\d\d)?(?!\S))?")


class Grid:
    def __init__(self, file: TableFile) -> None:
        data = read_bytes(file.path, MAX_TABLE_BYTES)
        self.is_sheet = data.startswith(WORKBOOK_MARKS)
        if file.sheet and not self.is_sheet:
            raise refuse("conflict", "this file is text, and has no sheets", str(file), "Leave out --sheet.")
        if self.is_sheet:
            self.source, self.formats = read_sheet(data, file)
        else:
            self.source, self.formats = Source(str(file), decoded(data, str(file))), []
        if self.source.text.count("\n") > MAX_TABLE_ROWS:
            raise refuse("limit", f"the table has over {MAX_TABLE_ROWS:,} lines", str(file), "Is it the right file?")
        self.lines = self.source.text.rstrip("\x1a").split("\n")
        _blank_code_fence(self.lines)
        if stated := re.fullmatch(r"sep=(.)", self.lines[0], re.I):
            self.lines[0] = ""
        sample = [line for line in self.lines[: 5 * SAMPLE_ROWS] if line.strip()][:SAMPLE_ROWS]
        if any(len(line) > _LONGEST_LINE for line in sample):
            raise refuse("limit", f"a line has over {_LONGEST_LINE:,} characters", str(file), "Is it a table?")
        if self.is_sheet:
            self.delimiter = "\t"
        elif stated:
            self.delimiter = stated[1]
        else:
            self.delimiter = _delimiter(sample)
        self.is_spaced = self.delimiter == _SPACES
        self._widely_spaced = self.is_spaced and _is_widely_spaced(sample)

    def line(self, number: int) -> Span:
        return Span(self.source, self.source.line_starts[number - 1], self.source.line_starts[number] - 1)

    def records(self) -> Iterator[Record]:
        """Each row that is not blank, with its line. Cells are not yet trimmed."""
        if self.is_spaced or self.is_sheet:
            return self._unquoted_records()
        return self._csv_records()

    def _unquoted_records(self) -> Iterator[Record]:
        for number, line in enumerate(self.lines, start=1):
            cells = self._split(line)
            if any(cells) and not _RULE.fullmatch(line):
                yield number, cells

    def _csv_records(self) -> Iterator[Record]:
        lines: Iterator[str] = iter(self.lines)
        if self.delimiter == "|":
            lines = map(_without_borders, lines)
        reader = csv.reader(
            (f"{line}\n" for line in lines), delimiter=self.delimiter, strict=True, skipinitialspace=True
        )
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    yield reader.line_num, cells
        except csv.Error as fault:
            message = f"this row is not valid CSV: {fault}"
            raise refuse("bad-cell", message, self.line(reader.line_num), "Check its quotation marks.") from None

    def _split(self, line: str) -> list[str]:
        if self.is_sheet:
            return line.split("\t")
        return _WIDE_GAP.split(line.strip()) if self._widely_spaced else _TOKEN.findall(line)


def _blank_code_fence(lines: list[str]) -> None:
    """The fence round a table copied from Markdown. Its lines are kept empty, so the others keep their numbers."""
    if len(lines) > 1 and lines[0].startswith("```"):
        for end in (0, -2, -1):
            lines[end] = re.sub(r"^```\w*$", "", lines[end])


def _without_borders(line: str) -> str:
    if _RULE.fullmatch(line):
        return ""
    return re.sub(r"^\s*\|(.*)\|\s*$", r"\1", line)


def _agreement(widths: list[int]) -> int:
    """How many rows have the commonest number of cells, if that is more than one."""
    return max((rows for width, rows in Counter(widths).items() if width > 1), default=0)


def _delimiter(sample: list[str]) -> str:
    """Commas and spaces also stand inside numbers, so they part cells only if nothing else does as well."""
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in sample]
    scores = {mark: _agreement([line.count(mark) + 1 for line in unquoted]) for mark in "\t|;,，"}
    spaced_rows = [cells for cells in map(_TOKEN.findall, unquoted) if _has_several_figures(cells)]
    half = len(sample) / 2
    has_sure_mark = any(scores[mark] >= half for mark in "\t|;")
    if len(spaced_rows) >= half and not has_sure_mark and _commas_are_in_figures(spaced_rows):
        return _SPACES
    best = max(scores, key=lambda mark: scores[mark])
    if scores[best]:
        return best
    return _SPACES if spaced_rows else ","


def _has_several_figures(cells: list[str]) -> bool:
    return len([cell for cell in cells if is_figure(cell)]) > 1


def _commas_are_in_figures(rows: list[list[str]]) -> bool:
    """In most rows. Cut at its spaces, `1,200 3,400` gives two figures, but `1200, 3400` leaves a comma over."""
    clean_rows = 0
    for cells in rows:
        if all(is_figure(cell) for cell in cells if re.search("[,，]", cell)):
            clean_rows += 1
    return 2 * clean_rows > len(rows)


def _is_widely_spaced(sample: list[str]) -> bool:
    """Columns that are lined up with runs of spaces may have single spaces inside their cells."""
    narrow = _agreement([len(_TOKEN.findall(line)) for line in sample])
    wide = _agreement([len(_WIDE_GAP.split(line.strip())) for line in sample])
    return wide > narrow
