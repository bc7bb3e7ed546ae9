"""Cuts a text file or a sheet of a workbook into rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from waterfall_dsl.core.diagnostics import Source, Span, refuse
from waterfall_dsl.core.files import decoded, read_bytes
from waterfall_dsl.core.limits import MAX_TABLE_BYTES, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from waterfall_dsl.tables.cells import is_figure
from waterfall_dsl.tables.inputs import TableFile
from waterfall_dsl.tables.workbook import WORKBOOK_MARKS, read_sheet

Record = tuple[int, list[str]]
SAMPLE_ROWS = 200
_LONGEST_LINE = 50 * MAX_TABLE_COLUMNS
_SPACES = " "
_RULE = re.compile(r"(?=[\s|:+=-]*+$).*[-=]{3}.*")
_TOKEN = re.compile(r"(?:\d{4} ?年 ?\d\d? ?月(?: ?\d\d? ?日)?(?!\S)|\S+)(?: \d\d?:\d\d(?::\d\d)?(?!\S))?")


class Grid:
    def __init__(self, file: TableFile) -> None:
        data = read_bytes(file.path, MAX_TABLE_BYTES)
        self.is_sheet = data.startswith(WORKBOOK_MARKS)
        if file.sheet and not self.is_sheet:
            raise refuse("conflict", "this file is text, and has no sheets", str(file), "Leave out --sheet.")
        self.source, self.formats = (
            read_sheet(data, file) if self.is_sheet else (Source(str(file), decoded(data, str(file))), [])
        )
        if self.source.text.count("\n") > MAX_TABLE_ROWS:
            raise refuse("limit", f"the table has over {MAX_TABLE_ROWS:,} lines", str(file), "Is it the right file?")
        self.lines = self.source.text.rstrip("\x1a").split("\n")
        for end in (0, -2, -1) if self.lines[0].startswith("```") and len(self.lines) > 1 else ():
            self.lines[end] = re.sub(r"^```\w*$", "", self.lines[end])
        if stated := re.fullmatch(r"sep=(.)", self.lines[0], re.I):
            self.lines[0] = ""
        sample = [line for line in self.lines[: 5 * SAMPLE_ROWS] if line.strip()][:SAMPLE_ROWS]
        if any(len(line) > _LONGEST_LINE for line in sample):
            raise refuse("limit", f"a line has over {_LONGEST_LINE:,} characters", str(file), "Is it a table?")
        self.delimiter = "\t" if self.is_sheet else stated[1] if stated else _delimiter(sample)
        self._widely_spaced = self.delimiter == _SPACES and _is_widely_spaced(sample)

    def line(self, number: int) -> Span:
        return Span(self.source, self.source.line_starts[number - 1], self.source.line_starts[number] - 1)

    def records(self) -> Iterator[Record]:
        """Each row that is not blank, with its line. Cells are not yet trimmed."""
        if self.delimiter == _SPACES or self.is_sheet:
            rows = ((number, self._split(line)) for number, line in enumerate(self.lines, start=1))
            yield from (row for row in rows if any(row[1]) and not _RULE.fullmatch(self.lines[row[0] - 1]))
            return
        lines: Iterator[str] = iter(self.lines)
        if self.delimiter == "|":
            lines = ("" if _RULE.fullmatch(line) else re.sub(r"^\s*\|(.*)\|\s*$", r"\1", line) for line in lines)
        reader = csv.reader(
            (f"{line}\n" for line in lines), delimiter=self.delimiter, strict=True, skipinitialspace=True
        )
        try:
            yield from ((reader.line_num, cells) for cells in reader if any(map(str.strip, cells)))
        except csv.Error as fault:
            place = self.line(reader.line_num)
            raise refuse(
                "bad-cell", f"this row is not valid CSV: {fault}", place, "Check its quotation marks."
            ) from None

    def _split(self, line: str) -> list[str]:
        if self.is_sheet:
            return line.split("\t")
        return re.split(r"\s{2,}|\u3000", line.strip()) if self._widely_spaced else _TOKEN.findall(line)


def _agreement(widths: list[int]) -> int:
    """How many rows have the commonest number of cells, if that is more than one."""
    return max((rows for width, rows in Counter(widths).items() if width > 1), default=0)


def _delimiter(sample: list[str]) -> str:
    """Commas and spaces also stand inside numbers, so they part cells only if nothing else does as well."""
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in sample]
    scores = {mark: _agreement([line.count(mark) + 1 for line in unquoted]) for mark in "\t|;,，"}
    spaced = [tokens for line in unquoted if sum(map(is_figure, tokens := _TOKEN.findall(line))) > 1]
    if 2 * len(spaced) >= len(sample) > 0 and not any(2 * scores[mark] >= len(sample) for mark in "\t|;"):
        clean = [tokens for tokens in spaced if all(is_figure(token) for token in tokens if re.search("[,，]", token))]
        if 2 * len(clean) > len(spaced):
            return _SPACES
    best = max(scores, key=lambda mark: scores[mark])
    return best if scores[best] else _SPACES if spaced else ","


def _is_widely_spaced(sample: list[str]) -> bool:
    """Columns that are lined up with runs of spaces may have single spaces inside their cells."""
    narrow = _agreement([len(_TOKEN.findall(line)) for line in sample])
    wide = [re.split(r"\s{2,}|\u3000", line.strip()) for line in sample]
    return _agreement(list(map(len, wide))) > narrow
