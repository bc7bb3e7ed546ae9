"""Words where they stand on a page, in points from its top left corner, as a PDF or text recognition gives them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from waterfall_dsl.documents.blocks.text import Look

# A gap of so many times the size of the type is more than a space.
_WIDE_GAP = 0.95


class Word(NamedTuple):
    string: str
    left: float
    right: float
    baseline: float
    size: float
    look: Look
    follows_space: bool


class Rule(NamedTuple):
    """A straight line, at `at` on one axis, from `start` to `end` along the other."""

    at: float
    start: float
    end: float


class Sheet(NamedTuple):
    """One page."""

    height: float
    words: list[Word]
    across: Sequence[Rule] = ()
    down: Sequence[Rule] = ()


class Piece(NamedTuple):
    """Words that follow each other on a line with no wide gap. The size and the baseline are those of most of them."""

    words: list[Word]
    left: float
    right: float
    baseline: float
    size: float


def pieces_of(words: Iterable[Word]) -> list[Piece]:
    """The words come in the order in which they are drawn, which within a line is nearly always that of reading."""
    groups: list[list[Word]] = []
    last = None
    for word in words:
        size = max(word.size, last.size) if last else 0
        if (
            last
            and abs(word.baseline - last.baseline) < 0.7 * size
            and -size < word.left - last.right < _WIDE_GAP * size
        ):
            groups[-1].append(word)
        else:
            groups.append([word])
        last = word
    return [_piece(group) for group in groups]


def _piece(words: list[Word]) -> Piece:
    size = usual_size(words)
    baseline = next(word.baseline for word in words if word.size == size)
    return Piece(words, words[0].left, words[-1].right, baseline, size)


def usual_size(words: Sequence[Word]) -> float:
    if all(word.size == words[0].size for word in words):
        return words[0].size
    sizes: Counter[float] = Counter()
    for word in words:
        sizes[word.size] += len(word.string)
    return max(sizes, key=lambda size: sizes[size] * size**2)


def rows_of(pieces: Iterable[Piece]) -> list[list[Piece]]:
    """From the top down, each from left to right."""
    rows: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda piece: piece.baseline):
        first = rows[-1][0] if rows else None
        if first and piece.baseline - first.baseline < 0.55 * max(piece.size, first.size):
            rows[-1].append(piece)
        else:
            rows.append([piece])
    return [_untangled(sorted(row, key=lambda piece: piece.left)) for row in rows]


def _untangled(row: list[Piece]) -> list[Piece]:
    """Signs from another font may be drawn after the rest of their line, into the room that was left for them."""
    if all(after.left > before.right - before.size / 2 for before, after in pairwise(row)) or not all(
        one.words for one in row
    ):
        return row
    return pieces_of(sorted((word for piece in row for word in piece.words), key=lambda word: word.left))


def row_text(row: Sequence[Piece]) -> str:
    return " ".join("".join(" " * word.follows_space + word.string for word in piece.words).strip() for piece in row)
