"""Recovers cells and columns from tables that were flattened into lines of text."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from waterfall_dsl.core.text import half_width
from waterfall_dsl.reconciliation.headings import UNIT, Heading, is_qualified, read_heading
from waterfall_dsl.reconciliation.values import DASH, DATE

_PAGE_NUMBER = re.compile(r"^\s*(?:\d{1,3} / \d{1,3}(?= |$)|第\s*\d+\s*页(?:[\s,/]*共\s*\d+\s*页)?|-\s*\d+\s*-\s*$)")
_NUMBER = re.compile(rf"[¥￥]?[-+]?(?:\d{{1,20}}|[1-9]\d{{0,2}}(?:,\d{{3}}){{1,6}})(?:\.\d{{1,20}})? ?(?:{UNIT}|%|天)?")
_RULE = re.compile(r"[\s|:+=-]*")
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\d) +(%|[万亿]?元(?!\S)|天(?!\S))")
# The colon in 单位:万元 is inside a heading, and does not part a label from its value.
_COLON_AFTER_LABEL = re.compile(r":(?=\S)(?![万亿千百]*元|人民币)")
_MOST_WORDS_IN_HEADING = 5
_MOST_WORDS_IN_HEADER = 60


def words_of(line: str) -> list[str]:
    """A line's cells if it marks them, or else its words. An empty cell keeps its place."""
    # An enumeration comma marks a section's heading, and must not pass for a thousands separator.
    line = half_width(line.replace("、", "\0")).replace("\0", "、")
    line = _PAGE_NUMBER.sub("", line.replace("\f", ""))
    if _RULE.fullmatch(line):
        return []
    line = re.sub(DATE, lambda found: "".join(found[0].split()), line.replace("**", ""))
    if "|" in line:
        return [cell.strip() for cell in line.strip().removeprefix("|").removesuffix("|").split("|")]
    if "\t" in line.strip():
        return [cell.strip() for cell in line.split("\t")]
    line = _SPACE_BEFORE_UNIT.sub(r"\1", line)
    return _COLON_AFTER_LABEL.sub(": ", line).split()


def is_value(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word) or DASH.fullmatch(word))


def has_amount(words: Sequence[str]) -> bool:
    text = re.sub(DATE, "", " ".join(words))
    return bool(re.search(r"\d,\d{3}|\d\.\d\d|\d%|\d{4,}(?![\d年])\s*[万亿元]", text))


class _BestReadings(NamedTuple):
    """Ways to read some words that leave the fewest unknown. Two that differ in meaning are enough to show a tie."""

    unknown_words: int
    readings: tuple[tuple[Heading, ...], ...]


def split_header(words: Sequence[str], count: int) -> Sequence[Heading] | None:
    """The one best way to make `count` headings of words that may have been broken over lines.

    None if there is no such way, or if two are equally good: a guess could put a figure under the wrong heading.
    """
    if not count <= len(words) <= _MOST_WORDS_IN_HEADER:
        return None
    impossible = _BestReadings(len(words) + 1, ())

    @cache
    def best(start: int, headings_left: int) -> _BestReadings:
        if not headings_left and start == len(words):
            return _BestReadings(0, ((),))
        if not headings_left or start == len(words):
            return impossible
        by_cost: dict[int, dict[object, tuple[Heading, ...]]] = {}
        for end in range(start + 1, min(start + _MOST_WORDS_IN_HEADING, len(words)) + 1):
            first = read_heading("".join(words[start:end]))
            cost, rests = best(end, headings_left - 1)
            if not first.meaning and not is_qualified(first.key):
                cost += end - start
            for rest in rests:
                reading = (first, *rest)
                meanings = tuple((heading.meaning, heading.unit) for heading in reading)
                by_cost.setdefault(cost, {}).setdefault(meanings, reading)
        if not by_cost:
            return impossible
        least = min(by_cost)
        return _BestReadings(least, tuple(by_cost[least].values())[:2])

    readings = best(0, count).readings
    return readings[0] if len(readings) == 1 else None
