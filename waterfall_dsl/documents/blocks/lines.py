"""Makes paragraphs of printed lines, for the formats that have only those: PDF, and text that is wrapped.

The best sign that a line goes on is that it is full: the next word would not have fitted. A line that is full and stops
in the middle of a clause always goes on. One that ends a clause may too, and then spacing and indents decide.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import ends_clause, ends_sentence, has_wide, is_wide
from waterfall_dsl.documents.blocks.hyphens import Joiner
from waterfall_dsl.documents.blocks.labels import is_label, label_at_start, starts_item_or_division
from waterfall_dsl.documents.blocks.model import Cell, Paragraph
from waterfall_dsl.documents.blocks.text import Text

_STARTS_DEFINITION = re.compile(
    r"[“\"][^“”\"]{1,80}[”\"][,:：]? ?(?:means|has the meaning|shall mean|shall have|[系是]?指)"
)
_REFERS = re.compile(r"(?:(?:lause|aragraph|ection|item)s?|through|[见如第至])$")
_CAPTIONS = ("资料来源", "数据来源", "Source:", "附图", "附表")
_FIRST_WORD = re.compile(r"[!-~‘’“”]+|.")


class Line(NamedTuple):
    """`margin` is where the lines around it end, and is infinite where lines are not wrapped at all.

    `cells` are its parts that wide gaps set apart. With `is_aligned`, they stand where they are printed.
    """

    text: Text
    cells: list[Cell]
    left: float
    right: float
    margin: float
    size: float
    has_gap_above: bool
    is_aligned: bool = True
    is_bold: bool = False
    is_centred: bool = False
    heading_level: int = 0
    starts_footnote: bool = False

    def is_full(self, next_word: str = "") -> bool:
        width = self.size * sum(1 if is_wide(character) else 0.55 for character in next_word)
        return self.margin - self.right < width + 2 * self.size


def spaces_paragraphs(columns: Iterable[Sequence[Line]]) -> bool:
    """Whether a document leaves a gap after its paragraphs, so that the lack of one says something."""
    ends = [
        following.has_gap_above
        for lines in columns
        for line, following in pairwise(lines)
        if ends_clause(line.text.string) and not line.is_full("eight or")
    ]
    return sum(ends) > 0.8 * len(ends)


class Paragrapher(NamedTuple):
    joiner: Joiner
    expects_gaps: bool

    def paragraphs(self, lines: Sequence[Line]) -> list[Paragraph]:
        groups: list[list[Line]] = []
        for line, following in zip(lines, [*lines[1:], None], strict=False):
            if groups and self._goes_on(groups[-1], line) and not _is_indented_first_line(groups[-1], line, following):
                groups[-1].append(line)
            else:
                groups.append([line])
        return [self._paragraph(group) for group in groups]

    def _paragraph(self, lines: Sequence[Line]) -> Paragraph:
        first, last = lines[0], lines[-1]
        return Paragraph(
            self.joiner.join([line.text for line in lines]),
            indent=first.left,
            size=first.size,
            is_bold=all(line.is_bold for line in lines),
            is_centred=all(line.is_centred for line in lines),
            heading_level=first.heading_level,
            is_footnote=first.starts_footnote,
            fills_last_line=None if last.margin == float("inf") else last.is_full("a word"),
        )

    def _goes_on(self, lines: Sequence[Line], line: Line) -> bool:
        last, before, after = lines[-1], lines[-1].text.string, line.text.string
        if line.starts_footnote or line.heading_level or last.heading_level or abs(line.size - last.size) > 0.9:
            return False
        if after[0] in "，。；：、）”" and not line.has_gap_above:
            return True
        if last.margin == float("inf") or is_label(before):
            return False
        is_full = last.is_full(next(_FIRST_WORD.finditer(after))[0])
        if line.is_bold != last.is_bold and (line.has_gap_above or ends_sentence(before) or not is_full):
            return False
        if starts_item_or_division(after):
            return is_full and not line.has_gap_above and self._label_is_inside(lines, line)
        if ends_clause(before):
            return is_full and not line.has_gap_above and not self._starts_afresh(lines, line)
        return is_full or (not line.has_gap_above and _is_ragged(last, after))

    def _label_is_inside(self, lines: Sequence[Line], line: Line) -> bool:
        """A wrapped line may happen to start with a label from the middle of its sentence."""
        first, last = lines[0], lines[-1]
        if _REFERS.search(last.text.string[-12:]):
            return True
        if (line.left < last.left - line.size and len(lines) > 1) or last.text.string.startswith(_CAPTIONS):
            return False
        if label_at_start(first.text.string) and abs(line.left - first.left) > line.size:
            return not last.text.string.endswith((":", "："))
        if _follows_on(first.text.string, line.text.string):
            return False
        return self.expects_gaps or not ends_clause(last.text.string)

    def _starts_afresh(self, lines: Sequence[Line], line: Line) -> bool:
        last = lines[-1]
        if _STARTS_DEFINITION.match(line.text.string):
            return True
        # Only the first line of a paragraph may start elsewhere than the others.
        if len(lines) > 1:
            return abs(line.left - last.left) > line.size
        return line.left > last.left + line.size and not label_at_start(last.text.string)


def _is_indented_first_line(before: Sequence[Line], line: Line, following: Line | None) -> bool:
    """Chinese marks a new paragraph only by starting it two characters in. It follows titles that may fill a line."""
    if not has_wide(line.text.string) or line.margin == float("inf"):
        return False
    if len(before) > 1:
        return line.left > before[-1].left + 1.5 * line.size and not label_at_start(before[-1].text.string)
    if not following or starts_item_or_division(following.text.string) or ends_clause(line.text.string):
        return False
    return line.left > following.left + 1.5 * line.size and line.is_full() and not following.has_gap_above


def _is_ragged(last: Line, after: str) -> bool:
    """Lines that were wrapped by hand, or in another font, fall well short of the margin."""
    before = last.text.string
    if after[0].islower() or before.endswith((",", "，", "、", "-")):
        return True
    is_numbered_title = starts_item_or_division(before) and not label_at_start(before).endswith((")", "）"))
    return last.margin - last.right < (last.margin - last.left) / 4 and not is_numbered_title and not last.is_centred


def _follows_on(first: str, second: str) -> bool:
    """Whether the two start with bullets, or with labels that differ by one in one place, as (c) and (d) do."""
    ours, theirs = label_at_start(first), label_at_start(second)
    if ours and re.sub(r"\d+(?=\D*$)", lambda count: str(int(count[0]) + 1), ours) == theirs:
        return len(ours) == 1 or ours != theirs
    steps = [ord(later) - ord(earlier) for earlier, later in zip(ours, theirs, strict=False) if earlier != later]
    return len(ours) == len(theirs) and steps == [1]
