"""Reads plain text and Markdown: a paragraph to a line, wrapped at some width, or pasted from a PDF.

Text has no geometry, so it is given some. A narrow character counts as half as wide as its type is high.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise

from waterfall_dsl.core.text import width
from waterfall_dsl.documents.blocks.characters import ends_clause, has_wide, plain_characters
from waterfall_dsl.documents.blocks.grids import FIGURE, Box, unfold
from waterfall_dsl.documents.blocks.hyphens import Joiner
from waterfall_dsl.documents.blocks.labels import is_label, starts_item_or_division
from waterfall_dsl.documents.blocks.line_tables import column_blocks
from waterfall_dsl.documents.blocks.lines import Line, Paragrapher, spaces_paragraphs
from waterfall_dsl.documents.blocks.markup import marked_text
from waterfall_dsl.documents.blocks.model import Block, Cell, Pages, Paragraph
from waterfall_dsl.documents.blocks.text import Look, Place, joined, plain_text, text_of
from waterfall_dsl.documents.blocks.typed_footnotes import TypedNote, split_footnotes
from waterfall_dsl.documents.blocks.typed_pages import Typed, typed_pages

_SIZE = 10
_COLUMN = _SIZE / 2
_WIDEST_WRAP = 220
_SHORTEST_TELLING_LINE = 30
# A line's margin is judged from so many lines on each side, since one file may have wide pages and narrow columns.
_NEIGHBOURS = 6
_HEADING = re.compile(r"(#{1,6}) +")
_QUOTED = re.compile(r"^(?:> ?)+")
_RULE_ROW = re.compile(r"[|:\- ]+")
_SET_APART = re.compile(r"\S+(?: \S+)*")
_LEADER = re.compile(r"(?: ?\.){4,}")
_WORD_OR_RANGE = re.compile(r"[(\[]\d[\d.]*[,，] ?[\d.∞+]+[)\]]|\S+")
_UNITS = ("元", "万元", "亿元", "笔", "户", "年", "月", "个月", "岁", "天")
_MEASURE = re.compile("[年月日号个万亿元天期笔倍]")


def read_typed(text: str, joiner: Joiner) -> Pages:
    pages, printed_numbers = typed_pages(plain_characters(text))
    parted = [split_footnotes(lines) for lines in pages]
    layout = _Layout([body for body, _ in parted])
    columns = [layout.lines(body, page) for page, (body, _) in enumerate(parted, start=1)]
    only_lines = ([line for line in lines if isinstance(line, Line)] for lines in columns)
    paragrapher = Paragrapher(joiner, spaces_paragraphs(only_lines))
    blocks = []
    for page, (lines, (_, notes)) in enumerate(zip(columns, parted, strict=True), start=1):
        blocks.append([*column_blocks(lines, paragrapher), *(_footnote(note, page, joiner) for note in notes)])
    return Pages(blocks, printed_numbers)


def _footnote(note: TypedNote, page: int, joiner: Joiner) -> Paragraph:
    texts = [text for line in note.lines if (text := marked_text(line.raw, Place(page, line.number))).string]
    label = text_of([(note.label, Look.RAISED)], Place(page, note.lines[0].number))
    return Paragraph(joined([label, joiner.join(texts)]) if texts else label, is_footnote=True)


class _Layout:
    """How the whole file is typed: whether its lines are wrapped, and how many empty lines mean nothing."""

    def __init__(self, pages: Sequence[Sequence[Typed]]) -> None:
        widths: list[int] = []
        cut: list[tuple[int, int]] = []
        for line, following in (pair for lines in pages for pair in pairwise(lines)):
            words = line.raw.strip()
            if width(words[: _WIDEST_WRAP + 1]) < _SHORTEST_TELLING_LINE or _cells(words, Place(0, 0))[0][1:]:
                continue
            widths.append(width(line.raw.rstrip()[: _WIDEST_WRAP + 1]))
            is_next_item = starts_item_or_division(following.raw.strip()) or words.startswith(("#", "|"))
            if len(words) <= _WIDEST_WRAP and not ends_clause(words) and not is_next_item:
                cut.append((widths[-1], following.blanks))
        self.usual_blanks, commonest = Counter(blanks for _, blanks in cut).most_common(1)[0] if cut else (0, 0)
        # Titles and the rows of tables also stop short of a full stop, and are followed by an empty line.
        is_mostly_cut = commonest > len(widths) * (0.45 if self.usual_blanks else 0.25)
        # A contract's paragraphs may be short, and then only its longest lines are cut.
        widest = max(widths, default=0)
        self.is_wrapped = is_mostly_cut or sum(one > widest - 4 and not blanks for one, blanks in cut) > 1
        if not is_mostly_cut:
            self.usual_blanks = 0

    def lines(self, typed: Sequence[Typed], page: int) -> list[Line | Block]:
        rights = [width(line.raw.rstrip().expandtabs(4)[: 2 * _WIDEST_WRAP]) * _COLUMN for line in typed]
        found: list[Line | Block] = []
        for is_table, group in groupby(enumerate(typed), key=lambda pair: _is_piped(pair[1].raw)):
            if is_table:
                found += _piped_table([line for _, line in group], page)
                continue
            for place, line in group:
                margin = _margin(rights, place) if self.is_wrapped else float("inf")
                made = self._line(line, page, rights[place], max(margin, _SHORTEST_TELLING_LINE * _COLUMN))
                found += [made] if made.text.string else []
        return found

    def _line(self, typed: Typed, page: int, right: float, margin: float) -> Line:
        raw, place = _QUOTED.sub("", typed.raw), Place(page, typed.number)
        heading = _HEADING.match(raw)
        raw = raw[heading.end() :] if heading else raw
        text = marked_text(raw, place)
        cells, is_aligned = _cells(raw, place)
        indent = raw[: len(raw) - len(raw.lstrip())].expandtabs(4)
        return Line(
            text,
            cells or [Cell(text, 0, right)],
            width(indent) * _COLUMN,
            right,
            margin,
            _SIZE,
            has_gap_above=typed.blanks > (self.usual_blanks if self.is_wrapped else 0),
            is_aligned=is_aligned,
            is_bold=text.is_emphasised and raw.lstrip().startswith("**"),
            heading_level=len(heading[1]) if heading else 0,
        )


def _margin(rights: Sequence[float], place: int) -> float:
    """Lines that end where a neighbour does have reached their margin, though a wider table may stand near them."""
    beside = [*rights[max(place - 2, 0) : place], *rights[place + 1 : place + 3]]
    near = sorted(rights[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1])
    if sum(abs(right - rights[place]) <= 2 * _SIZE for right in beside) > 1 and rights[place] > 0.6 * near[-1]:
        return max(right for right in beside if abs(right - rights[place]) <= 2 * _SIZE)
    return near[len(near) * 4 // 5]


def _is_piped(raw: str) -> bool:
    return raw.lstrip().startswith("|") and raw.count("|") > 1


def _piped_table(lines: Sequence[Typed], page: int) -> list[Block]:
    rows = []
    for line in lines:
        if not _RULE_ROW.fullmatch(line.raw):
            texts = [marked_text(cell, Place(page, line.number)) for cell in re.split(r"(?<!\\)\|", line.raw)]
            rows.append([Box([Paragraph(text)], at, at + 1, 0) for at, text in enumerate(texts) if text.string])
    return unfold(rows)


def _cells(raw: str, place: Place) -> tuple[list[Cell], bool]:
    """The parts that might be cells, and whether they stand in their true columns. Prose has none."""
    words = raw.strip()
    if len(words) > 4 * _WIDEST_WRAP:
        return [], False
    if "\t" in words:
        parts = [(part, at * _WIDEST_WRAP, at * _WIDEST_WRAP + 1) for at, part in enumerate(raw.split("\t"))]
    elif "   " in words or "...." in words or ("  " in words and not has_wide(words) and not words[-1].isalpha()):
        spaced = _LEADER.sub(lambda leader: " " * len(leader[0]), raw)
        found = [(one[0], width(spaced[: one.start()])) for one in _SET_APART.finditer(spaced)]
        parts = [(part, left, left + width(part)) for part, left in found]
    else:
        return [Cell(plain_text(part, place), 0, 0) for part in _spaced_cells(words)], False
    cells = [Cell(marked_text(part, place), left * _COLUMN, right * _COLUMN) for part, left, right in parts]
    cells = [cell for cell in cells if cell.text.string]
    is_item = len(cells) == 2 and is_label(cells[0].text.string) and not FIGURE.fullmatch(cells[1].text.string)
    return ([], True) if is_item else (cells, "\t" in words or not has_wide(words))


def _spaced_cells(words: str) -> list[str]:
    """A PDF's table is pasted with single spaces. Its row is a name and then mostly figures."""
    if " " not in words or ends_clause(words) or "。" in words or "；" in words:
        return []
    parts = _WORD_OR_RANGE.findall(words)
    figures = [
        place
        for place, (part, following) in enumerate(pairwise([*parts, ""]))
        if place and FIGURE.fullmatch(part) and not _MEASURE.match(following)
    ]
    if len(parts) == 3 and FIGURE.fullmatch(parts[1]) and parts[2] in _UNITS and "，" not in words:
        return parts
    if not has_wide(words):
        tail = parts[figures[0] :] if figures else []
        is_row = bool(tail) and len(figures) * 3 >= len(tail) * 2 and (len(figures) > 1 or len(parts) < 7)
        return [" ".join(parts[: figures[0]]), *tail] if is_row and not words.endswith(",") else []
    if not figures:
        is_heading = not re.search(r"[，、：\d]", words) and not is_label(parts[0]) and max(map(len, parts)) < 14
        return parts if is_heading else []
    is_row = len(figures) > 1 or (figures == [len(parts) - 1] and "，" not in words)
    return [" ".join(parts[: figures[0]]), *parts[figures[0] :]] if is_row else []
