"""Finds the tables that are ruled into cells. Only the rules show which lines of a tall cell belong together."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from waterfall_dsl.documents.blocks.geometry import Rule, Sheet, Word

_TOUCHING = 3.0
# A page with more is a drawing.
_MOST_RULES = 400


class RuledCell(NamedTuple):
    """`first` and `end` count the table's columns."""

    words: list[Word]
    first: int
    end: int
    right: float


class RuledTable(NamedTuple):
    rows: list[list[RuledCell]]
    left: float
    right: float
    top: float


def ruled_tables(sheet: Sheet) -> tuple[list[RuledTable], list[Word]]:
    """With the words that are in none of them."""
    across, down = _whole(sheet.across), _whole(sheet.down)
    words, tables = sheet.words, []
    if len(across) + len(down) <= _MOST_RULES:
        for its_across, its_down in _connected(across, down):
            table, others = _filled(its_across, its_down, words)
            # A frame round a page, or round its two columns, is no table.
            if sum(len(row) > 1 for row in table.rows) > 1:
                tables.append(table)
                words = others
    return tables, words


def _whole(rules: Sequence[Rule]) -> list[Rule]:
    """Each cell draws its own stretch of a line."""
    levels = _distinct([rule.at for rule in rules])
    whole: list[Rule] = []
    for rule in sorted(rule._replace(at=levels[bisect_right(levels, rule.at) - 1]) for rule in rules):
        if whole and whole[-1].at == rule.at and rule.start <= whole[-1].end + _TOUCHING:
            whole[-1] = whole[-1]._replace(end=max(rule.end, whole[-1].end))
        else:
            whole.append(rule)
    return whole


def _distinct(positions: Sequence[float]) -> list[float]:
    kept: list[float] = []
    for position in sorted(positions):
        if not kept or position - kept[-1] > _TOUCHING:
            kept.append(position)
    return kept


def _reaches(rule: Rule, position: float) -> bool:
    return rule.start - _TOUCHING <= position <= rule.end + _TOUCHING


def _connected(across: Sequence[Rule], down: Sequence[Rule]) -> list[tuple[set[Rule], set[Rule]]]:
    groups: list[tuple[set[Rule], set[Rule]]] = []
    for upright in down:
        crossed = {level for level in across if _reaches(level, upright.at) and _reaches(upright, level.at)}
        joined = [group for group in groups if group[0] & crossed]
        groups = [group for group in groups if not group[0] & crossed]
        groups.append(
            (crossed.union(*(group[0] for group in joined)), {upright}.union(*(group[1] for group in joined)))
        )
    return [group for group in groups if len(group[0]) > 2]


def _filled(across: set[Rule], down: set[Rule], words: Sequence[Word]) -> tuple[RuledTable, list[Word]]:
    """A table may be open at its sides."""
    left, right = min(rule.start for rule in across), max(rule.end for rule in across)
    levels = _distinct([rule.at for rule in across])
    columns = _distinct([left, right, *(rule.at for rule in down)])
    rows, edges = [], []
    for top, bottom in pairwise(levels):
        walls = [rule.at for rule in down if rule.start < (top + bottom) / 2 < rule.end]
        own = sorted({0, len(columns) - 1, *(bisect_right(columns, wall) - 1 for wall in walls)})
        rows.append([RuledCell([], first, end, columns[end]) for first, end in pairwise(own)])
        edges.append([columns[first] for first in own])
    others = []
    for word in words:
        row, middle = bisect_right(levels, word.baseline - word.size / 3) - 1, (word.left + word.right) / 2
        if 0 <= row < len(rows) and edges[row][0] < middle < edges[row][-1]:
            rows[row][bisect_right(edges[row], middle) - 1].words.append(word)
        else:
            others.append(word)
    return RuledTable([[cell for cell in row if cell.words] for row in rows], left, right, levels[0]), others
