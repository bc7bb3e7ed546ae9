"""Puts a page that has columns into the order of reading.

A gutter is a strip down the middle that nothing crosses. A table has such strips too, so there must be prose on both
sides of it. Anything that does cross it, such as a title or a wide table, ends the columns above and starts new ones.
"""

import re
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from waterfall_dsl.documents.blocks.geometry import Piece, row_text, rows_of
from waterfall_dsl.documents.blocks.labels import label_at_start

_LEAST_PROSE = 3
_FIRST_LABEL = re.compile(r"[(（][a1iA一][)）]|1\.(?!\d)")


class Column(NamedTuple):
    """`shift` is how far it stands to the right of the first column. `is_whole` says that it takes the page's width."""

    pieces: list[Piece]
    shift: float = 0
    is_whole: bool = True


def columns_of(pieces: Sequence[Piece]) -> list[Column]:
    if not pieces:
        return []
    left, right = min(piece.left for piece in pieces), max(piece.right for piece in pieces)
    # Of equally clear strips, the one nearest the middle is taken.
    places = [left + (right - left) * (50 + step * side) / 100 for step in range(11) for side in (1, -1)]
    middle = min(places, key=lambda place: sum(piece.left < place < piece.right for piece in pieces))

    def have_prose(first: Sequence[Piece], second: Sequence[Piece]) -> bool:
        fewer, more = sorted((_prose(first, middle - left), _prose(second, right - middle)))
        return fewer >= _LEAST_PROSE or (fewer > 0 and more >= 3 * _LEAST_PROSE)

    lists = _lists_side_by_side(pieces, left, (right - left) / 4)
    return lists if len(lists) > 1 else _parted(pieces, middle, have_prose)


def _lists_side_by_side(pieces: Sequence[Piece], left: float, narrowest: float) -> list[Column]:
    """A summary may set three orders of payment in columns. Their first labels then stand in one row."""
    for row in rows_of(pieces):
        firsts = [piece.left for piece in row if _FIRST_LABEL.match(row_text([piece]))]
        if len(firsts) > 1 and firsts[1] - firsts[0] > narrowest:
            # A column's title may start a little before its labels do.
            gutter = firsts[1] - (firsts[0] - left) - 1
            columns = []
            for column in _parted(pieces, gutter, lambda first, second: min(_labels(first), _labels(second)) > 1):
                inner = _lists_side_by_side(column.pieces, gutter + 1, narrowest) if column.shift else []
                columns += [Column(one.pieces, one.shift + column.shift, False) for one in inner] or [column]
            return columns
    return []


def _parted(
    pieces: Sequence[Piece], gutter: float, are_columns: Callable[[list[Piece], list[Piece]], bool]
) -> list[Column]:
    left = min(piece.left for piece in pieces)
    columns: list[Column] = []
    for is_crossed, rows in groupby(rows_of(pieces), key=lambda row: any(one.left < gutter < one.right for one in row)):
        band = [piece for row in rows for piece in row]
        first, second = [one for one in band if one.left < gutter], [one for one in band if one.left >= gutter]
        if not is_crossed and are_columns(first, second):
            columns += [Column(first, 0, False), Column(second, min(one.left for one in second) - left, False)]
        elif columns and columns[-1].is_whole:
            columns[-1].pieces.extend(band)
        else:
            columns.append(Column(band))
    return columns


def _labels(pieces: Sequence[Piece]) -> int:
    return sum(bool(label_at_start(row_text([piece]))) for piece in pieces)


def _prose(pieces: Sequence[Piece], width: float) -> int:
    return sum(piece.right - piece.left > 0.6 * width and bool(piece.words) for piece in pieces)
