"""What every format is read into. Lengths are in points.

A list item is a paragraph that starts with its label, however the file made that label. So one piece of code finds the
lists of all formats, and a list that is typed by hand is as good as one that is numbered by the program.
"""

from typing import NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.documents.blocks.text import Place, Text


class Paragraph(NamedTuple):
    """A `size` or a `heading_level` of 0 is one that the format does not give."""

    text: Text
    # Where its first line starts.
    indent: float = 0
    size: float = 0
    is_bold: bool = False
    is_centred: bool = False
    heading_level: int = 0
    # It starts with a footnote's label, and the format says that it is one.
    is_footnote: bool = False
    # It is the first of a page or a column, so it may be the rest of the paragraph before.
    follows_break: bool = False
    # Whether its last line is full. None where the format has no lines.
    fills_last_line: bool | None = None

    @property
    def place(self) -> Place:
        return self.text.place


class Cell(NamedTuple):
    """It reaches from `left` to `right`, in whatever measure its table uses: points, or columns of a grid."""

    text: Text
    left: float
    right: float


class Grid(NamedTuple):
    """A table as it is printed. A row has only the cells that hold something."""

    rows: list[list[Cell]]

    @property
    def place(self) -> Place:
        return self.rows[0][0].text.place


class Unread(NamedTuple):
    """A page that is a picture, and was not recognised."""

    place: Place


Block = Paragraph | Grid | Unread


class Footnote(NamedTuple):
    label: str
    text: Text


@attrs.frozen
class Pages:
    """What a format's reader gives: each page's blocks, without its furniture, and the number printed on it."""

    blocks: list[list[Block]]
    printed_numbers: list[str]
    warnings: list[Diagnostic] = attrs.Factory(list)
    recognised: frozenset[int] = frozenset()


@attrs.frozen
class Document:
    """`recognised` has the pages that were read by text recognition. `kind` is pdf, word, html or text."""

    name: str
    blocks: list[Block]
    footnotes: list[Footnote]
    printed_numbers: list[str]
    warnings: list[Diagnostic]
    recognised: frozenset[int]
    kind: str

    @property
    def has_lines(self) -> bool:
        """Whether a place's line is one of the file's."""
        return self.kind in ("text", "html")
