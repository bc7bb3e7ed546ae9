"""Gives each table its title, its unit, a heading for each column, and rows of equal length."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from waterfall_dsl.documents.blocks.characters import ends_sentence
from waterfall_dsl.documents.blocks.grids import FIGURE
from waterfall_dsl.documents.blocks.model import Cell, Grid
from waterfall_dsl.documents.outline.body import Body, Passage

_UNIT = re.compile(
    r"单位 ?[:：] ?(?P<chinese>[^()（）\t\n]{1,30})|[(（](?:人民币)?(?P<scale>[万亿千]?元|百万元)[)）]"
    r"|\b(?P<english>(?:(?:dollars|amounts|[$€£]|EUR|USD|RMB) )?in (?:thousands|millions|billions)(?: of \w+)?)"
    r"|(?P<short>[$€£] ?'?000s?\b)",
    re.I,
)
_AMOUNT = re.compile(r"^\W?\d{1,3},\d{3}")
_YEAR_OR_DATE = re.compile(r"(?:19|20)\d\d|.*\d[-/年]\d.*")
_LONGEST_TITLE = 200
_MOST_TITLE_LINES = 4
_MOST_HEADING_ROWS = 8


class Table:
    """Most tables are never looked into, so the columns are worked out when they are asked for."""

    def __init__(self, grid: Grid, passage: Passage, title: str) -> None:
        self.grid, self.passage, self.title = grid, passage, title

    @cached_property
    def heading_rows(self) -> int:
        rows = self.grid.rows
        for number, row in enumerate(rows[:_MOST_HEADING_ROWS]):
            figures = [cell.text.string for cell in row[1:] if FIGURE.fullmatch(cell.text.string)]
            # Years or speeds may head the columns, and then the row has no name of its own, or comes first.
            is_heading = row[0].left >= rows[-1][0].right or (
                number == 0 and all(map(_YEAR_OR_DATE.fullmatch, figures))
            )
            if figures and (not is_heading or any(_AMOUNT.search(cell.text.string) for cell in row)):
                return number
        return min(1, len(rows) - 1)

    @cached_property
    def unit(self) -> str:
        """The whole table's. A column's own stays in its heading."""
        across = [row[0].text.string for row in self.grid.rows[: self.heading_rows + 1] if len(row) == 1]
        found = _UNIT.search(" ".join([self.title, *across]))
        return found[found.lastgroup or 0].strip() if found else ""

    @cached_property
    def _columns(self) -> list[tuple[float, float]]:
        """Cells that overlap are in one column. Only the fullest rows are asked, since others may span columns."""
        rows = self.grid.rows[self.heading_rows :]
        usual = Counter(map(len, rows)).most_common(1)[0][0]
        columns: list[tuple[float, float]] = []
        for left, right in sorted({(cell.left, cell.right) for row in rows if len(row) >= usual for cell in row}):
            if columns and left < columns[-1][1]:
                columns[-1] = (columns[-1][0], max(right, columns[-1][1]))
            else:
                columns.append((left, right))
        return columns

    @cached_property
    def headings(self) -> list[str]:
        """One that spans several columns is part of the heading of each."""
        parts: list[list[str]] = [[] for _ in self._columns]
        for cell in (cell for row in self.grid.rows[: self.heading_rows] for cell in row):
            under = [at for at, (left, right) in enumerate(self._columns) if cell.left < right and left < cell.right]
            for column in under or [self._column_of(cell)]:
                parts[column].append(cell.text.string)
        return [" ".join(words) for words in parts]

    @cached_property
    def rows(self) -> list[list[str]]:
        return [self._spread(row) for row in self.grid.rows[self.heading_rows :]]

    def _spread(self, row: Sequence[Cell]) -> list[str]:
        if len(row) == len(self._columns):
            return [cell.text.string for cell in row]
        spread = [""] * len(self._columns)
        for cell in row:
            column = self._column_of(cell)
            spread[column] = f"{spread[column]} {cell.text.string}".strip()
        return spread

    def _column_of(self, cell: Cell) -> int:
        """The first that it overlaps, or else the nearest."""
        column = min(bisect_right(self._columns, cell.left, key=lambda edges: edges[1]), len(self._columns) - 1)
        if column and cell.right <= self._columns[column][0]:
            return column - (cell.left - self._columns[column - 1][1] < self._columns[column][0] - cell.right)
        return column


def find_tables(body: Body) -> list[Table]:
    tables = []
    for number, line in enumerate(body.lines):
        if isinstance(line.block, Grid) and line.cells is line.block.rows[0]:
            end = body.lines[number + len(line.block.rows) - 1].end
            tables.append(Table(line.block, Passage(line.start, end), _title(body, number)))
    return tables


def _title(body: Body, first_row: int) -> str:
    lines: list[str] = []
    for line in reversed(body.lines[max(first_row - _MOST_TITLE_LINES, 0) : first_row]):
        text = body.string(line)
        if not line.paragraph or len(text) > _LONGEST_TITLE or ends_sentence(text) or text.endswith((":", "：")):
            break
        lines.insert(0, text)
        if re.match(r"附?表|Table\b", text):
            break
    return " ".join(lines)
