"""Recovers cells and columns from tables that were flattened into lines of text."""

import re
from collections.abc import Sequence
from functools import cache

from waterfall_dsl.core.text import half_width
from waterfall_dsl.reconciliation.headings import UNIT, Heading, is_qualified, read_heading
from waterfall_dsl.reconciliation.values import DASH, DATE

_PAGE_NUMBER = re.compile(r"^\s*(?:\d{1,3} / \d{1,3}(?= |$)|第\s*\d+\s*页(?:[\s,/]*共\s*\d+\s*页)?|-\s*\d+\s*-\s*$)")
_NUMBER = re.compile(rf"[¥￥]?[-+]?(?:\d{{1,20}}|[1-9]\d{{0,2}}(?:,\d{{3}}){{1,6}})(?:\.\d{{1,20}})? ?(?:{UNIT}|%|天)?")
_RULE = re.compile(r"[\s|:+=-]*")
_MOST_WORDS_IN_HEADING = 5
_MOST_WORDS_IN_HEADER = 60


def words_of(line: str) -> list[str]:
    """A line's cells if it marks them, or else its words. An empty cell keeps its place."""
    # An enumeration comma marks a section's heading, and must not pass for a thousands separator.
    line = _PAGE_NUMBER.sub("", half_width(line.replace("、", "\0")).replace("\0", "、").replace("\f", ""))
    if _RULE.fullmatch(line):
        return []
    line = re.sub(DATE, lambda found: "".join(found[0].split()), line.replace("**", ""))
    if "|" in line or "\t" in line.strip():
        cells = line.strip().removeprefix("|").removesuffix("|").split("|") if "|" in line else line.split("\t")
        return [cell.strip() for cell in cells]
    line = re.sub(r"(?<=\d) +(%|[万亿]?元(?!\S)|天(?!\S))", r"\1", line)
    return re.sub(r":(?=\S)(?![万亿千百]*元|人民币)", ": ", line).split()


def is_value(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word) or DASH.fullmatch(word))


def has_amount(words: Sequence[str]) -> bool:
    text = re.sub(DATE, "", " ".join(words))
    return bool(re.search(r"\d,\d{3}|\d\.\d\d|\d%|\d{4,}(?![\d年])\s*[万亿元]", text))


def split_header(words: Sequence[str], count: int) -> Sequence[Heading] | None:
    """The one best way to make `count` headings of words that may have been broken over lines.

    None if there is no such way, or if two are equally good: a guess could put a figure under the wrong heading.
    """
    if not count <= len(words) <= _MOST_WORDS_IN_HEADER:
        return None

    @cache
    def best(start: int, left: int) -> tuple[int, tuple[tuple[Heading, ...], ...]]:
        """The fewest words left unknown, and up to two readings that differ in meaning."""
        if not left or start == len(words):
            return (0, ((),)) if not left and start == len(words) else (len(words) + 1, ())
        readings: dict[int, dict[object, tuple[Heading, ...]]] = {}
        for end in range(start + 1, min(start + _MOST_WORDS_IN_HEADING, len(words)) + 1):
            heading = read_heading("".join(words[start:end]))
            cost, rests = best(end, left - 1)
            cost += 0 if heading.meaning or is_qualified(heading.key) else end - start
            for rest in rests:
                meanings = tuple((one.meaning, one.unit) for one in (heading, *rest))
                readings.setdefault(cost, {}).setdefault(meanings, (heading, *rest))
        return (min(readings), tuple(readings[min(readings)].values())[:2]) if readings else (len(words) + 1, ())

    _, readings = best(0, count)
    return readings[0] if len(readings) == 1 else None
