"""The blocks as one string, a line to each paragraph or row. A part of the outline is then just a stretch of it."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import WIDE
from waterfall_dsl.documents.blocks.model import Block, Cell, Document, Footnote, Grid, Paragraph
from waterfall_dsl.documents.blocks.text import Place, Text

UNREAD_PAGE = "\ufffc"
# The full stops of `U.S. Bank`, `Inc. (the` and `No. 5` end nothing.
_SENTENCE_END = re.compile(
    r"[。！？][”）]?|\.(?<!\b[A-Z]\.[A-Z]\.)(?<!\b[ap]\.m\.)(?<!\b(?:Inc|Ltd|etc)\.)(?<!\b(?:No|Co|Mr|Ms)\.)"
    r"[\"”’)]?(?= [A-Z“\"(]|\n|$)"
)
_NEEDLESS_BREAK = re.compile(rf"(?<=[{WIDE}])\n(?=[{WIDE}(“])")
_LONGEST_SENTENCE = 4000


class Passage(NamedTuple):
    start: int
    end: int

    def holds(self, offset: int) -> bool:
        return self.start <= offset < self.end


class Line(NamedTuple):
    """A paragraph, a row of a table, or a page that is unread."""

    start: int
    end: int
    block: Block
    cells: list[Cell] | None = None

    @property
    def paragraph(self) -> Paragraph | None:
        return self.block if isinstance(self.block, Paragraph) else None


class Body:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.lines: list[Line] = []
        strings, start = [], 0
        for block in document.blocks:
            for string, cells in _lines_of(block):
                strings.append(string)
                self.lines.append(Line(start, start + len(string), block, cells))
                start += len(string) + 1
        self.text = "\n".join(strings)
        self._starts = [line.start for line in self.lines]

    def number_at(self, offset: int) -> int:
        return bisect_right(self._starts, offset) - 1

    def line_at(self, offset: int) -> Line:
        return self.lines[self.number_at(offset)]

    def string(self, stretch: Passage | Line) -> str:
        return self.text[stretch.start : stretch.end]

    def words(self, passage: Passage) -> str:
        """On one line."""
        return " ".join(_NEEDLESS_BREAK.sub("", self.string(passage)).split())

    def place(self, offset: int) -> Place:
        line = self.line_at(offset)
        for start, text in self._texts(line):
            if offset <= start + len(text.string):
                return text.place_at(offset - start)
        return line.block.place

    def footnotes(self, passage: Passage) -> list[Footnote]:
        """Those that it calls."""
        called = []
        for line in self.lines[self.number_at(passage.start) : self.number_at(passage.end) + 1]:
            for start, text in self._texts(line):
                called += [mark.footnote for mark in text.marks if passage.start < start + mark.offset <= passage.end]
        return [self.document.footnotes[number] for number in dict.fromkeys(called)]

    def sentence_start(self, offset: int) -> int:
        """Of the sentence that holds the character, within its paragraph."""
        start = max(self.line_at(offset).start, offset - _LONGEST_SENTENCE)
        for found in _SENTENCE_END.finditer(self.text, start, offset + 3):
            start = found.end() if found.end() <= offset else start
        return start + (self.text[start : start + 1] == " ")

    def sentence_end(self, offset: int) -> int:
        end = min(self.line_at(offset).end, offset + _LONGEST_SENTENCE)
        found = _SENTENCE_END.search(self.text, offset, end)
        return found.end() if found else end

    def count_sentence_ends(self, start: int, end: int) -> int:
        return sum(found.end() <= end for found in _SENTENCE_END.finditer(self.text, start, end + 2))

    def _texts(self, line: Line) -> Iterator[tuple[int, Text]]:
        if paragraph := line.paragraph:
            yield line.start, paragraph.text
        start = line.start
        for cell in line.cells or ():
            yield start, cell.text
            start += len(cell.text.string) + 1


def _lines_of(block: Block) -> list[tuple[str, list[Cell] | None]]:
    if isinstance(block, Paragraph):
        return [(block.text.string, None)]
    if isinstance(block, Grid):
        return [("\t".join([cell.text.string for cell in row]), row) for row in block.rows]
    return [(UNREAD_PAGE, None)]
