"""Finds what a page has that is no part of the text: its number, and its running headers and footers.

Taking too much would lose a table's headings or a step, in silence. So a line goes only if it stands at the edge of its
page, and is a page number or a web address, or stands so on many pages.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from waterfall_dsl.documents.blocks.labels import label_at_start

# So many lines at the top and at the foot of a page are looked at.
EDGE = 3

PAGE_NUMBER = re.compile(
    r"[-–—\[ ]*(?:第 ?|[Pp]age |PAGE )?(?P<number>(?:[A-Z]{1,3}-){0,2}\d{1,4}|(?:[A-Z]-)?[ivxl]{1,7})"
    r"(?: ?页)?(?:[ ，,]*(?:/|of|共) ?(?:共 ?)?\d{1,4}(?: ?页)?)?[-–—\] ]*"
)
# Every page of a filing with the SEC starts with this link.
CONTENTS_LINK = "table of contents"
ADDRESS = re.compile(r"(?:https?://|www\.)[\w./-]{4,60}(?: (?P<number>\d{1,4}))?")
_NUMBER = re.compile(r"\d+")
_NUMBER_AT_AN_END = re.compile(r"^(?:(?:[A-Z]-)?\d{1,4}|[ivx]{1,5})\b|\b\d{1,4}(?=(?: ?页)?(?: ?(?:/|of) ?\d+)?$)")
_LONGEST = 120
_LEAST_PAGES = 3
_LEAST_SHARE_OF_PAGES = 0.25


class EdgeLine(NamedTuple):
    """An empty `text` stands for something that cannot be furniture. The others need a format with geometry."""

    text: str
    in_margin: bool = False
    stands_clear: bool = False


class Furniture(NamedTuple):
    """Of one page: how many lines go from its top and from its foot, and the number that is printed on it."""

    top: int
    foot: int
    printed_number: str


def find_furniture(pages: Sequence[Sequence[EdgeLine]]) -> list[Furniture]:
    counts: Counter[str] = Counter()
    for lines in pages:
        counts.update({_shape(line.text) for line in (*lines[:EDGE], *lines[-EDGE:])})
    usual = max(_LEAST_PAGES, len(pages) * _LEAST_SHARE_OF_PAGES)

    def is_running(line: EdgeLine) -> bool:
        if not line.text or len(line.text) > _LONGEST or line.text.endswith((";", "；", "：", ":", ",", "，")):
            return False
        if ADDRESS.fullmatch(line.text) or line.text.lower() == CONTENTS_LINK:
            return True
        if line.in_margin and line.stands_clear:
            return counts[_shape(line.text)] > 1
        return counts[_shape(line.text)] >= usual and (line.in_margin or _may_be_title(line.text))

    found = []
    for lines in pages:
        numbers: list[str] = []
        foot = _count(lines[::-1], [is_running(line) for line in lines[::-1][:EDGE]], numbers) if len(pages) > 1 else 0
        rest = lines[: len(lines) - foot]
        top = _count(rest, [is_running(line) for line in rest[:EDGE]], numbers) if len(pages) > 1 else 0
        found.append(Furniture(top, foot, numbers[0] if numbers else _number_in([*lines[:top], *lines[len(rest) :]])))
    return found


def _count(lines: Sequence[EdgeLine], are_running: Sequence[bool], numbers: list[str]) -> int:
    """From the edge inwards. A page has one number, so a second bare figure is the text's own."""
    for count, (line, is_running) in enumerate(zip(lines, are_running, strict=False)):
        number = PAGE_NUMBER.fullmatch(line.text)
        if number and (not numbers or (line.in_margin and line.stands_clear)):
            numbers.append(number["number"])
        elif not is_running:
            return count
    return len(are_running)


def _shape(text: str) -> str:
    """A header is the same but for its page number. The rows of a table differ in more figures than that."""
    text = text[: _LONGEST + 1]
    return _NUMBER_AT_AN_END.sub("#", text) if len(_NUMBER.findall(text)) < 5 else text


def _may_be_title(text: str) -> bool:
    return sum(map(str.isalpha, text)) > 3 and not label_at_start(text) and not text.endswith("。")


def _number_in(lines: Sequence[EdgeLine]) -> str:
    for line in lines:
        if found := re.search(r"^\d{1,3}(?= )|(?<=[ 第])\d{1,3}(?=(?: ?页)?(?: ?(?:/|of) ?\d+)?$)", line.text):
            return found[0]
    return ""
