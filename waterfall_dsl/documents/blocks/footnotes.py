"""Lifts footnotes out of the text that they interrupt, and ties each to the mark that calls it.

Unless the format says that a paragraph is a footnote, it must start with the label of a mark that is still waiting, and
look the part: with that label raised, in smaller type, or under a table.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import HAN, ends_sentence
from waterfall_dsl.documents.blocks.hyphens import Joiner
from waterfall_dsl.documents.blocks.labels import label_at_start
from waterfall_dsl.documents.blocks.model import Block, Footnote, Grid, Paragraph
from waterfall_dsl.documents.blocks.text import MARK, Mark, Text

_LABEL = re.compile(rf"\^?({MARK})(?![.,]?\d(?<!\)\d))(?:[:：.、](?!\d))? ?|\^({MARK}) ?")
_MEASURES = "年月日个万亿元天期级档次号名笔项条款章节倍季周点时分页人家户张份"
_SMALLER = 0.93
_MOST_BLOCKS_IN_A_TABLE = 8
# These are far above any real document, and keep a damaged one quick.
_MOST_BLOCKS_ON_A_PAGE = 200
_MOST_MARKS_IN_A_TEXT = 50
_MOST_BARE_MARKS = 1000


class _Spot(NamedTuple):
    """A text of the document: a paragraph's, or that of a cell at a row and a place in it."""

    block: int
    cell: tuple[int, int] | None = None


def lift_footnotes(blocks: Sequence[Block], joiner: Joiner) -> tuple[list[Block], list[Footnote]]:
    lifter = _Lifter(_usual_size(blocks), joiner)
    for block, following in zip(blocks, [*blocks[1:], None], strict=False):
        if not (isinstance(block, Paragraph) and lifter.takes(block, following)):
            lifter.keep(block)
    return lifter.kept, lifter.footnotes


def _usual_size(blocks: Sequence[Block]) -> float:
    sizes: Counter[float] = Counter()
    for block in blocks:
        if isinstance(block, Paragraph):
            sizes[block.size] += len(block.text.string)
    return sizes.most_common(1)[0][0] if sizes else 0


def _key(label: str) -> str:
    return label.strip("^()（）[]注 ")


class _Lifter:
    def __init__(self, usual_size: float, joiner: Joiner) -> None:
        self.usual_size, self.joiner = usual_size, joiner
        self.kept: list[Block] = []
        self.footnotes: list[Footnote] = []
        # Several cells may call one footnote.
        self.waiting: dict[str, list[_Spot]] = {}
        self.last_note: Paragraph | None = None
        self.follows_note = False

    def keep(self, block: Block) -> None:
        self.kept.append(
            block._replace(follows_break=True) if self.follows_note and isinstance(block, Paragraph) else block
        )
        self.follows_note = False
        for spot, text in self._texts(len(self.kept) - 1):
            for stretch in text.raised[:_MOST_MARKS_IN_A_TEXT]:
                self.waiting.setdefault(_key(text.string[stretch.start : stretch.stop]), []).append(spot)

    def takes(self, paragraph: Paragraph, following: Block | None) -> bool:
        label = _LABEL.match(paragraph.text.string)
        if (
            label
            and label.end() < len(paragraph.text.string)
            and self._starts_note(paragraph, _key(label[1] or label[2]))
        ):
            self._tie(_key(label[1] or label[2]), paragraph)
            self.footnotes.append(Footnote(label[1] or label[2], paragraph.text.replaced(0, label.end(), "")))
        elif self._goes_on_with_note(paragraph, following):
            last = self.footnotes[-1]
            self.footnotes[-1] = last._replace(text=self.joiner.join([last.text, paragraph.text]))
        else:
            return False
        self.last_note, self.follows_note = paragraph, True
        return True

    def _is_small(self, paragraph: Paragraph) -> bool:
        return 0 < paragraph.size < _SMALLER * self.usual_size

    def _starts_note(self, paragraph: Paragraph, key: str) -> bool:
        if paragraph.is_footnote or (paragraph.text.string[0] == "^" and key in self.waiting):
            return True
        if key not in self.waiting or paragraph.heading_level:
            return False
        # A browser prints a word processor's footnotes at the very end, each number hard against its words.
        if key.isdigit() and re.match(rf"{key}[{HAN}](?<![{_MEASURES}])", paragraph.text.string):
            return True
        is_near = self._text(self.waiting[key][-1]).last_place.page >= paragraph.place.page - 1
        # A table's note is called from the table, or from its title just above.
        is_called_here = self.waiting[key][-1].block >= len(self.kept) - _MOST_BLOCKS_IN_A_TABLE
        is_under_table = is_called_here and (self.follows_note or isinstance(self.kept[-1], Grid))
        return is_near and (is_under_table or self._is_small(paragraph) or not key.isalnum())

    def _goes_on_with_note(self, paragraph: Paragraph, following: Block | None) -> bool:
        """The rest of a footnote is at the foot of the next column or page."""
        note = self.last_note
        if not note or not self._is_small(paragraph) or abs(note.size - paragraph.size) > 0.3 or paragraph.is_bold:
            return False
        is_unfinished = not ends_sentence(note.text.string)
        if self.follows_note and not paragraph.follows_break:
            return is_unfinished or bool(label_at_start(paragraph.text.string))
        is_at_foot = not isinstance(following, Paragraph) or following.follows_break or self._is_small(following)
        is_near = paragraph.place.page <= note.text.last_place.page + 1
        return is_unfinished and bool(note.fills_last_line) and is_at_foot and is_near

    def _tie(self, key: str, note: Paragraph) -> None:
        spots = self.waiting.pop(key, [])
        for spot in dict.fromkeys(spots):
            text = self._text(spot)
            # A raised figure that is pages before the last was a power, or lost its footnote.
            if spot.block != spots[-1].block and text.last_place.page < self._text(spots[-1]).place.page - 1:
                continue
            for stretch in reversed(text.raised[:_MOST_MARKS_IN_A_TEXT]):
                if _key(text.string[stretch.start : stretch.stop]) == key:
                    text = self._marked(text, stretch.start, stretch.stop)
            self._put(spot, text)
        if not spots and len(self.footnotes) < _MOST_BARE_MARKS:
            self._tie_to_bare_figure(key, note.place.page)

    def _tie_to_bare_figure(self, key: str, page: int) -> None:
        """Plain text cannot raise a mark, so it is a figure stuck to a word. It must be the only one like it."""
        bare = re.compile(rf"(?<=[{HAN}a-z”）])(?<![第表图]){re.escape(key)}(?![\d%]|[.,]\d| ?[{_MEASURES}])")
        found = []
        for number in range(len(self.kept))[::-1][:_MOST_BLOCKS_ON_A_PAGE]:
            texts = list(self._texts(number))
            if texts and texts[-1][1].last_place.page < page:
                break
            found += [(spot, text, match) for spot, text in texts for match in bare.finditer(text.string)]
        if len(found) == 1:
            spot, text, match = found[0]
            self._put(spot, self._marked(text, *match.span()))

    def _marked(self, text: Text, start: int, end: int) -> Text:
        if start == 0 and end == len(text.string):
            return text._replace(marks=(*text.marks, Mark(end, len(self.footnotes))))
        if text.string[start - 1 : start] == " " and text.string[end : end + 1] in ("", " "):
            start -= 1
        text = text.replaced(start, end, "")
        return text._replace(marks=tuple(sorted((*text.marks, Mark(start, len(self.footnotes))))))

    def _texts(self, number: int) -> Iterator[tuple[_Spot, Text]]:
        block = self.kept[number]
        if isinstance(block, Paragraph):
            yield _Spot(number), block.text
        elif isinstance(block, Grid):
            for row, cells in enumerate(block.rows):
                for place, cell in enumerate(cells):
                    if cell.text.raised:
                        yield _Spot(number, (row, place)), cell.text

    def _text(self, spot: _Spot) -> Text:
        block = self.kept[spot.block]
        if isinstance(block, Grid) and spot.cell:
            return block.rows[spot.cell[0]][spot.cell[1]].text
        assert isinstance(block, Paragraph)
        return block.text

    def _put(self, spot: _Spot, text: Text) -> None:
        block = self.kept[spot.block]
        if isinstance(block, Grid) and spot.cell:
            cells = block.rows[spot.cell[0]]
            cells[spot.cell[1]] = cells[spot.cell[1]]._replace(text=text)
        elif isinstance(block, Paragraph):
            self.kept[spot.block] = block._replace(text=text)
