"""Puts a page that has two columns into the order of reading.

A gutter is a strip down the middle that nothing crosses. A table has such strips too, so there must be prose on both
sides of it. Anything that does cross it, such as a title or a wide table, ends the columns above and starts new ones.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from waterfall_dsl.documents.blocks.geometry import Piece, rows_of

_LEAST_PROSE = 3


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
    gutter = min(places, key=lambda place: sum(piece.left < place < piece.right for piece in pieces))
    columns: list[Column] = []
    for is_crossed, rows in groupby(rows_of(pieces), key=lambda row: any(one.left < gutter < one.right for one in row)):
        band = [piece for row in rows for piece in row]
        first, second = [one for one in band if one.left < gutter], [one for one in band if one.left >= gutter]
        prose = sorted((_prose(first, gutter - left), _prose(second, right - gutter)))
        if not is_crossed and (prose[0] >= _LEAST_PROSE or (prose[0] and prose[1] >= 3 * _LEAST_PROSE)):
            shift = right - max(piece.right for piece in first)
            columns += [Column(first, 0, False), Column(second, shift, False)]
        elif columns and columns[-1].is_whole:
            columns[-1].pieces.extend(band)
        else:
            columns.append(Column(band))
    return columns


def _prose(pieces: Sequence[Piece], width: float) -> int:
    return sum(piece.right - piece.left > 0.6 * width and bool(piece.words) for piece in pieces)
