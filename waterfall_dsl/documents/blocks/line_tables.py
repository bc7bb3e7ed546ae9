"""Finds the tables among printed lines that have no ruled grid: runs of lines with figures set apart."""

from collections import Counter
from collections.abc import Sequence

from waterfall_dsl.documents.blocks.characters import ends_clause
from waterfall_dsl.documents.blocks.grids import FIGURE, whole_figures
from waterfall_dsl.documents.blocks.labels import is_label
from waterfall_dsl.documents.blocks.lines import Line, Paragrapher
from waterfall_dsl.documents.blocks.model import Block, Cell, Grid, Paragraph
from waterfall_dsl.documents.blocks.text import joined

_LONGEST_CELL = 110
_MOST_LINES_BETWEEN_ROWS = 2
_MOST_HEADING_LINES = 5


def column_blocks(lines: Sequence[Line | Block], paragrapher: Paragrapher) -> list[Block]:
    """The blocks of one column of one page. Some may be made already."""
    blocks: list[Block] = []
    waiting: list[Line] = []
    for line in lines:
        if isinstance(line, Line):
            waiting.append(line)
        else:
            blocks += [*_blocks(waiting, paragrapher), line]
            waiting = []
    blocks += _blocks(waiting, paragrapher)
    if blocks and isinstance(blocks[0], Paragraph):
        blocks[0] = blocks[0]._replace(follows_break=True)
    return blocks


def _blocks(lines: Sequence[Line], paragrapher: Paragrapher) -> list[Block]:
    blocks: list[Block] = []
    done = 0
    for rows in _runs_of_rows(lines):
        start = rows[0]
        while start > max(done, rows[0] - _MOST_HEADING_LINES) and _is_heading(lines[start - 1], lines[rows[0]]):
            start -= 1
        if len(rows) > 1 or (start < rows[0] and len(lines[start].cells) > 1):
            blocks += [*paragrapher.paragraphs(lines[done:start]), _grid(lines[start : rows[-1] + 1])]
            done = rows[-1] + 1
    return [*blocks, *paragrapher.paragraphs(lines[done:])]


def _runs_of_rows(lines: Sequence[Line]) -> list[list[int]]:
    runs: list[list[int]] = []
    for number, line in enumerate(lines):
        if not is_row(line.cells):
            continue
        is_near = bool(runs) and number - runs[-1][-1] - 1 <= _MOST_LINES_BETWEEN_ROWS
        if is_near and all(map(_may_be_in_table, lines[runs[-1][-1] + 1 : number])):
            runs[-1].append(number)
        else:
            runs.append([number])
    return runs


def is_row(cells: Sequence[Cell]) -> bool:
    if len(cells) < 2 or any(len(cell.text.string) > _LONGEST_CELL for cell in cells):
        return False
    return any(FIGURE.fullmatch(cell.text.string) for cell in cells[1:]) and not ends_clause(cells[-1].text.string)


def _may_be_in_table(line: Line) -> bool:
    text = line.text.string
    is_prose = ends_clause(text) or (len(line.cells) == 1 and (line.is_full("a word") or len(text) > _LONGEST_CELL))
    return not is_prose and not line.heading_level and not text.startswith(("表", "注", "资料来源", "Table "))


def _is_heading(line: Line, first_row: Line) -> bool:
    if not _may_be_in_table(line) or is_label(line.cells[0].text.string):
        return False
    return len(line.cells) > 1 or (line.is_aligned and line.left > first_row.cells[0].right and not line.is_centred)


def _grid(lines: Sequence[Line]) -> Grid:
    rows = [whole_figures(line.cells) for line in lines]
    if not all(line.is_aligned for line in lines):
        return Grid(_counted_from_the_right(rows))
    kept: list[list[Cell]] = []
    for line, row in zip(lines, rows, strict=True):
        if not (kept and len(row) == 1 and not line.has_gap_above and _ends_cell_above(row[0], kept[-1])):
            kept.append(row)
    return Grid(kept)


def _ends_cell_above(cell: Cell, row: list[Cell]) -> bool:
    """If it does, it is added to that cell. A row's name may as well belong to the row below, and is left."""
    above = [place for place, other in enumerate(row) if other.left < cell.right and cell.left < other.right]
    if len(above) != 1 or above == [0]:
        return False
    row[above[0]] = row[above[0]]._replace(text=joined([row[above[0]].text, cell.text]))
    return True


def _counted_from_the_right(rows: Sequence[list[Cell]]) -> list[list[Cell]]:
    """With only spaces between them, a row's name may have several words, and its figures are the last."""
    counts = Counter(len(row) for row in rows if is_row(row))
    width = counts.most_common(1)[0][0] if counts else max(map(len, rows))
    placed = []
    for row in rows:
        surplus = max(len(row) - width, 0)
        name = Cell(joined([cell.text for cell in row[: surplus + 1]]), 0, 1)
        others = row[surplus + 1 :]
        placed.append([name, *(Cell(one.text, at, at + 1) for at, one in enumerate(others, width - len(others)))])
    return placed
