"""Tells a table of data from one that only lays out text, in HTML and in Word.

A filing sets each list item as a table, with the label in one cell and the words in the next. It also parts an amount
into cells, so that `$`, the digits and `%` line up. The first becomes a paragraph again, and the second one cell.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import ends_clause
from waterfall_dsl.documents.blocks.labels import is_label, label_at_start
from waterfall_dsl.documents.blocks.model import Block, Cell, Grid, Paragraph
from waterfall_dsl.documents.blocks.text import Text, joined

FIGURE = re.compile(
    r"[(\[]?[-–−+<>≤≥]?(?:US|RMB)?[$¥￥€£]? ?[(\-]?\d[\d,，.]*(?<!\.) ?\)?(?:%|％|bps?|x|万元|亿元|元)?[)\]]?(?:\^\S+)?"
    r"|\d{4}[-/.年]\d\d?(?:[-/.月]\d\d?日?)?|\d\d?[-/](?:\d\d?|[A-Z][a-z]{2})[-/]\d{2,4}|[-–—]{1,3}%?|\*%?"
)
_BEFORE_FIGURE = frozenset(("$", "¥", "￥", "€", "£", "(", "$(", "US$"))
_AFTER_FIGURE = re.compile(r"[万亿]?元|[笔户年岁天]|个?月|(?:\)|%|％|\)%|%\))(?:\^\S+)?|\^\S+")
_DEFINES = re.compile(r"(?:means|has the meaning|shall mean)\b|[系是]?指")
_LONGEST_PLAIN_CELL = 160


class Box(NamedTuple):
    """A cell as the file has it, with whole blocks inside. `left` and `right` count columns of the grid."""

    blocks: list[Block]
    left: int
    right: int
    indent: float


def unfold(rows: Sequence[Sequence[Box]]) -> list[Block]:
    """The rows hold only boxes that have something in them."""
    rows = [row for row in rows if row]
    if not rows:
        return []
    if columns := _lists_side_by_side(rows):
        return [block for column in columns for row in column for block in _as_text(row)]
    if _holds_data(rows):
        return [Grid([whole_figures([Cell(_text(box), box.left, box.right) for box in row]) for row in rows])]
    return [block for row in rows for block in _as_text(row)]


def whole_figures(cells: Sequence[Cell]) -> list[Cell]:
    whole: list[Cell] = []
    for cell in cells:
        last, string = whole[-1] if whole else None, cell.text.string
        if last and last.text.string in _BEFORE_FIGURE and (string[0].isdigit() or string[0] in "([-–—"):
            whole[-1] = Cell(joined([last.text, cell.text], [""]), cell.left, cell.right)
        elif last and len(string) < 9 and _AFTER_FIGURE.fullmatch(string) and _may_end_so(last.text.string, string):
            whole[-1] = Cell(joined([last.text, cell.text], [""]), last.left, last.right)
        else:
            whole.append(cell)
    return whole


def _may_end_so(text: str, ending: str) -> bool:
    """`%` after `Class A`, `$5,000` or `5,000,000` is a column's heading, or a rate that is left blank."""
    if ending[0] in "%％" and text.count(",") > 1:
        return False
    return ending[0] in ")^" or (bool(FIGURE.fullmatch(text)) and text[0] not in _BEFORE_FIGURE - {"("})


def _text(box: Box) -> Text:
    texts: list[Text] = []
    for block in box.blocks:
        if isinstance(block, Paragraph):
            texts.append(block.text)
        elif isinstance(block, Grid):
            texts += [cell.text for row in block.rows for cell in row]
    return joined(texts)


def _is_label(box: Box) -> bool:
    first = box.blocks[0]
    if len(box.blocks) > 1 or not isinstance(first, Paragraph):
        return False
    text = first.text
    return is_label(text.string) or (bool(text.raised) and len(text.raised[0]) == len(text.string))


def _without_labels(row: Sequence[Box]) -> Sequence[Box]:
    start = 0
    while start < len(row) - 1 and _is_label(row[start]):
        start += 1
    return row[start:]


def _starts_item(box: Box) -> bool:
    first = box.blocks[0]
    if not isinstance(first, Paragraph):
        return False
    text = first.text.string
    return bool(label_at_start(text)) and (ends_clause(text) or text.endswith(",")) and len(text) > 8


def _lists_side_by_side(rows: Sequence[Sequence[Box]]) -> list[list[list[Box]]]:
    """A summary may set its orders of payment in columns, each under its own title. They are read one by one."""
    if not any(sum(map(_starts_item, row)) > 1 for row in rows[:4] if 1 < len(row) < 5):
        return []
    lefts = sorted({box.left for row in rows for box in row})
    return [[[box] for row in rows for box in row if box.left == left] for left in lefts]


def _holds_data(rows: Sequence[Sequence[Box]]) -> bool:
    cells = figures = long_cells = wide_rows = 0
    for row in rows:
        boxes = _without_labels(row)
        if len(boxes) < 2:
            if len(row) > 1 and FIGURE.fullmatch(_text(boxes[0]).string):
                cells, figures = cells + 2, figures + 1
            else:
                is_item = (len(row) > 1 and row[0].left > 0) or _starts_item(boxes[0])
                long_cells += is_item or _is_long(boxes[0])
            continue
        if any(isinstance(block, Grid) for box in boxes for block in box.blocks):
            return False
        cells += len(boxes)
        wide_rows += len(boxes) > 2
        figures += any(FIGURE.fullmatch(_text(box).string) for box in reversed(boxes))
        long_cells += any(map(_is_long, boxes))
    if not cells:
        return False
    return figures * 2 > long_cells or wide_rows * 2 > len(rows) or not long_cells


def _is_long(box: Box) -> bool:
    return len(_text(box).string) > _LONGEST_PLAIN_CELL


def _as_text(row: Sequence[Box]) -> list[Block]:
    """A label, or a term in a glossary, joins the first paragraph of the cell beside it."""
    blocks: list[Block] = []
    waiting: list[Paragraph] = []
    for box, following in zip(row, [*row[1:], None], strict=True):
        own = [_indented(block, box.indent) for block in box.blocks]
        first = own[0]
        if following and isinstance(first, Paragraph) and (_is_label(box) or _is_term(box, following)):
            waiting.append(first)
            continue
        if waiting and isinstance(first, Paragraph):
            text = joined([paragraph.text for paragraph in (*waiting, first)])
            own[0], waiting = first._replace(text=text, indent=waiting[0].indent), []
        blocks += [*waiting, *own]
        waiting = []
    return blocks


def _is_term(box: Box, following: Box) -> bool:
    return len(box.blocks) == 1 and bool(_DEFINES.match(_text(following).string))


def _indented(block: Block, indent: float) -> Block:
    return block._replace(indent=block.indent + indent) if indent and isinstance(block, Paragraph) else block
