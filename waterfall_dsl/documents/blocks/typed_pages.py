"""Parts plain text into pages, and takes their furniture away."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from waterfall_dsl.documents.blocks.furniture import ADDRESS, CONTENTS_LINK, EDGE, PAGE_NUMBER, EdgeLine, find_furniture

_RULE = re.compile(r"[ _\-—─]{20,}|_{5,}|—{4,}")
_PAGE_RULE = re.compile(r"(?<=\n\n)-{60,}(?=\n\n)")
_PAGE_TAG = re.compile(r"\s*(?:<PAGE>.{0,10}|[-=]{3,} ?(?:page|PAGE|Page) \d{1,4} ?[-=]{3,})\s*")
_LEAST_LINES_A_PAGE = 8


class Typed(NamedTuple):
    """A line that has words in it. `number` counts the file's lines, and `blanks` the empty ones just above."""

    raw: str
    number: int
    blanks: int
    is_under_rule: bool


def typed_pages(text: str) -> tuple[list[list[Typed]], list[str]]:
    """Each page's lines, and the number that is printed on it."""
    pages = _marked_pages(_with_ruled_breaks(text))
    if len(pages) == 1:
        pages = _guessed_pages(pages[0])
    edges = [lines if len(lines) <= 2 * EDGE else [*lines[:EDGE], *lines[-EDGE:]] for lines in pages]
    furniture = find_furniture([[EdgeLine(" ".join(line.raw.split())) for line in lines] for lines in edges])
    kept = [lines[top : len(lines) - foot] for lines, (top, foot, _) in zip(pages, furniture, strict=True)]
    return [_without_addresses(lines) for lines in kept], [one.printed_number for one in furniture]


def _without_addresses(lines: list[Typed]) -> list[Typed]:
    """Where a page break was lost, a footer and a header are left in the text, with a short title between them."""
    found = [
        place
        for place, line in enumerate(lines)
        if len(line.raw) < 200 and ADDRESS.fullmatch(" ".join(line.raw.split()))
    ]
    gone = {place for first, last in pairwise(found) if last - first <= 2 for place in range(first, last + 1)}
    return [
        line._replace(blanks=0) if place - 1 in gone else line for place, line in enumerate(lines) if place not in gone
    ]


def _with_ruled_breaks(text: str) -> str:
    """A web page that was saved as text has a row of dashes between its pages. A table has them closer together."""
    lines = [text.count("\n", first.end(), second.start()) for first, second in pairwise(_PAGE_RULE.finditer(text))]
    is_paged = "\f" not in text and len(lines) > 1 and median(lines) > 2 * _LEAST_LINES_A_PAGE
    return _PAGE_RULE.sub("\f", text) if is_paged else text


def _marked_pages(text: str) -> list[list[Typed]]:
    pages: list[list[Typed]] = [[]]
    blanks, is_under_rule = 0, False
    for number, line in enumerate(text.split("\n"), start=1):
        for place, raw in enumerate(line.split("\f")):
            if place or _PAGE_TAG.fullmatch(raw):
                pages.append([])
                is_under_rule = False
            if not raw.strip() or _PAGE_TAG.fullmatch(raw) or _RULE.fullmatch(raw.strip()):
                # A PDF's rule above its footnotes comes out as a row of spaces.
                is_under_rule = is_under_rule or bool(_RULE.fullmatch(raw) or _RULE.fullmatch(raw.strip()))
                blanks += 1
            else:
                pages[-1].append(Typed(raw, number, blanks, is_under_rule))
                blanks, is_under_rule = 0, False
    return pages


def _guessed_pages(lines: list[Typed]) -> list[list[Typed]]:
    """Text that was copied from a viewer has no page breaks, but still has its page numbers."""
    numbers = {
        place: found["number"] for place, line in enumerate(lines) if (found := PAGE_NUMBER.fullmatch(line.raw.strip()))
    }
    ends = [place for place in numbers if _is_page_number(lines, place, numbers)]
    starts = [0, *(place + 1 for place in ends)]
    return [lines[start:end] for start, end in zip(starts, [*starts[1:], len(lines)], strict=True)]


def _is_page_number(lines: Sequence[Typed], place: int, numbers: dict[int, str]) -> bool:
    line, number = lines[place], numbers[place]
    following = lines[place + 1] if place + 1 < len(lines) else None
    if following and following.raw.strip().lower() == CONTENTS_LINK:
        return True
    if re.fullmatch(r"[-–—] ?\w+ ?[-–—]|.*(?:页|[Pp]age|PAGE).*", line.raw.strip()):
        return True
    # A table that was copied a cell to a line has figures close together.
    if not number.isdigit() or any(near in numbers for near in range(place - 2, place + 3) if near != place):
        return False
    neighbours = (str(int(number) - 1), str(int(number) + 1))
    near = (other for other in range(place - 200, place + 200) if abs(other - place) >= _LEAST_LINES_A_PAGE)
    if any(numbers.get(other) in neighbours for other in near):
        return True
    is_set_off = line.blanks > 0 and following is not None and following.blanks > 0
    return is_set_off and place > 0 and len(lines[place - 1].raw.strip()) > 20 and len(number) < 4
