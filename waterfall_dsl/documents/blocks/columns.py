"""Puts a page that has columns into the order of reading.

A gutter is a strip down the middle that nothing crosses. A table has such strips too, so there must be prose on both
sides of it. Anything that does cross it, such as a title or a wide table, ends the columns above and starts new ones.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from waterfall_dsl.documents.blocks.geometry import Piece, row_text, rows_of
from waterfall_dsl.documents.blocks.labels import label_at_start

_LEAST_PROSE = 3


class Column(NamedTuple):
    """`shift` is how far it stands to the right of the first column. `is_whole` says that it takes the page's width."""

    pieces: list[Piece]
    shift: float = 0
    is_whole: bool = True


def columns_of(pieces: Sequence[Piece]) -> list[Column]:
    halves = _parted(pieces, 50)
    if len(halves) > 1:
        return halves
    # Of three columns, the first is parted from the other two, and then they from each other.
    columns = []
    for column in _parted(pieces, 35):
        inner = _parted(column.pieces, 50) if column.shift else [column]
        columns += [Column(one.pieces, one.shift + column.shift, False) for one in inner] if column.shift else inner
    return columns


def _parted(pieces: Sequence[Piece], percent: int) -> list[Column]:
    """At a gutter about so far across."""
    if not pieces:
        return []
    left, right = min(piece.left for piece in pieces), max(piece.right for piece in pieces)
    # Of equally clear strips, the nearest is taken.
    places = [left + (right - left) * (percent + step * side) / 100 for step in range(11) for side in (1, -1)]
    gutter = min(places, key=lambda place: sum(piece.left < place < piece.right for piece in pieces))
    columns: list[Column] = []
    for is_crossed, rows in groupby(rows_of(pieces), key=lambda row: any(one.left < gutter < one.right for one in row)):
        band = [piece for row in rows for piece in row]
        first, second = [one for one in band if one.left < gutter], [one for one in band if one.left >= gutter]
        prose = sorted((_prose(first, gutter - left), _prose(second, min(right - gutter, gutter - left))))
        are_columns = prose[0] >= _LEAST_PROSE or (prose[0] and prose[1] >= 3 * _LEAST_PROSE)
        if not is_crossed and are_columns and (percent == 50 or min(_labels(first), _labels(second)) > 1):
            columns += [Column(first, 0, False), Column(second, min(one.left for one in second) - left, False)]
        elif columns and columns[-1].is_whole:
            columns[-1].pieces.extend(band)
        else:
            columns.append(Column(band))
    return columns


def _labels(pieces: Sequence[Piece]) -> int:
    """Narrower columns than halves are more often a table's, unless each holds a list."""
    return sum(bool(label_at_start(row_text([piece]))) and len(piece.words) > 3 for piece in pieces)


def _prose(pieces: Sequence[Piece], width: float) -> int:
    return sum(piece.right - piece.left > 0.6 * width and bool(piece.words) for piece in pieces)
