"""Finds every label that may start an item, at the start of a paragraph or inside a sentence."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from waterfall_dsl.documents.blocks.labels import (
    BRACKETED,
    CHINESE_NUMBER,
    ENCLOSED,
    ORDINAL_VALUES,
    RANKED,
    cardinal,
    label_at_start,
)
from waterfall_dsl.documents.outline.body import Body, Passage
from waterfall_dsl.documents.outline.counters import ORDINAL, SEQUENCE_WORDS, Reading, is_bullet, readings
from waterfall_dsl.documents.outline.order_words import VERB

_INSIDE = re.compile(rf"{BRACKETED}|{ENCLOSED}")
_CHINESE_INSIDE = re.compile(
    rf"(?<=[：；。:;，\n])(?:\d\d?[)）、]|\d\d?[.．](?!\d)|[a-z][)）]|{CHINESE_NUMBER}、|{RANKED}|(?:首先|其次|再次|最后)[，,]?)"
)
# A page's number may have been left between two items.
_DECIMAL_INSIDE = re.compile(
    r"[:;.：；。](?: and| or)?(?: \d{1,3})? ?(?<![\d.]\.)(\d\d?(?:\.\d\d?){2,6}\.?)(?= |[^\x00-\x7f])"
)
_HALF_BRACKETED = re.compile(r"[:;,](?: and| or)? ((?:\d\d?|[a-z]|[ivx]{2,4})\))")
# Only the ends of the words are searched for, which is many times quicker.
_ORDINAL_END = re.compile(
    r"(?:irst|econd|hird|th|IRST|ECOND|HIRD|TH|inal|ast)(?:ly)?(?: ?[,:]|(?= ))(?<!with)(?<!onth)"
)
_BEFORE_BARE_ORDINAL = re.compile(r"(?:^|[\n)]|[:;,.] ?|\b(?:and|then|will|shall|be \w+ed|be paid)) ?$")
_AFTER_BARE_ORDINAL = re.compile(rf" (?:[-–—] |(?:the|an?|any|all|in|for|from|towards?|{VERB}|be|pro rata|if|among)\b)")
_WORD_BEFORE = re.compile(r"[A-Za-z-]*$")
_SEPARATOR = re.compile(r"([:;,.：；，。、])[”\"]? ?(?:(?:and|or|then|plus|and then|以?及|和|或者?|并且?|且),? ?)?$")
_NUMBER_WORD = re.compile(rf"(?:\b(?:{'|'.join(map(cardinal, range(1, 100)))}|hundred) |{CHINESE_NUMBER})$", re.I)
_LONGEST_RUN_IN_TITLE = 160


class Marker(NamedTuple):
    """`separator` is the punctuation before it, if any. One that follows a heading that is run in counts as first."""

    start: int
    end: int
    label: str
    readings: tuple[Reading, ...]
    line: int
    is_first_in_line: bool
    separator: str
    indent: float


def find_markers(body: Body, passed_over: Sequence[Passage]) -> list[Marker]:
    """`passed_over` has the headings, and the labels that are only mentioned."""
    masked = bytearray(len(body.text) + 1)
    for passage in passed_over:
        masked[passage.start : passage.end] = b"\1" * (passage.end - passage.start)
    markers: list[Marker] = []
    for start, end in sorted({*_at_line_starts(body), *_inside_lines(body.text)}, key=lambda span: (span[0], -span[1])):
        last = markers[-1] if markers else None
        if masked[start] or (last and start < last.end) or not (marker := _marker(body, start, end, last)):
            continue
        if last and start <= last.end + 1 and last.line == marker.line and marker.readings[0].style == ORDINAL:
            # In `(1) first,` the word adds nothing. After a bullet, it is the better guide to the order.
            if is_bullet(last.readings[0].style):
                markers[-1] = last._replace(readings=marker.readings)
        else:
            markers.append(marker)
    return markers


def _at_line_starts(body: Body) -> Iterator[tuple[int, int]]:
    for line in body.lines:
        if line.paragraph and (label := label_at_start(line.paragraph.text.string)):
            yield line.start, line.start + len(label)


def _inside_lines(text: str) -> Iterator[tuple[int, int]]:
    yield from (found.span() for found in _INSIDE.finditer(text))
    yield from (found.span(1) for pattern in (_HALF_BRACKETED, _DECIMAL_INSIDE) for found in pattern.finditer(text))
    if "，" in text or "：" in text:
        yield from (found.span() for found in _CHINESE_INSIDE.finditer(text))
    for found in _ORDINAL_END.finditer(text):
        word = _WORD_BEFORE.search(text, max(found.start() - 12, 0), found.start())
        start = word.start() if word else found.start()
        bare = text[start : found.end()].lower().rstrip(" ,:-–—")
        if bare not in SEQUENCE_WORDS and bare.removesuffix("ly") not in ORDINAL_VALUES:
            continue
        # With no comma after it, the word is more often an adjective, as in `the first day` or `a first lien`.
        is_followed_as_label = found[0][-1] in ",:" or text.startswith(" to ", found.end())
        if is_followed_as_label or (
            _BEFORE_BARE_ORDINAL.search(text, max(start - 14, 0), start)
            and _AFTER_BARE_ORDINAL.match(text, found.end())
        ):
            yield start, found.end()


def _marker(body: Body, start: int, end: int, last: Marker | None) -> Marker | None:
    text, number = body.text, body.number_at(start)
    line, label = body.lines[number], text[start:end].rstrip(" ,:，：-–—") or text[start:end]
    paragraph, before = line.paragraph, text[max(start - 14, 0) : start]
    if not paragraph or not (counts := readings(label)):
        return None
    found = _SEPARATOR.search(before.replace("\n", " "))
    separator = found[1] if found else ""
    if (
        start > line.start
        and not separator
        and not _may_start_item(before, counts[0], last is not None and last.end >= start - 1)
    ):
        return None
    is_run_in = separator == "." and start - line.start < _LONGEST_RUN_IN_TITLE and counts[0].style.startswith("(")
    return Marker(start, end, label, counts, number, start == line.start or is_run_in, separator, paragraph.indent)


def _may_start_item(before: str, reading: Reading, follows_label: bool) -> bool:
    """Not the `(s)` of `note(s)`, the `(5)` of `five (5) days`, or the `first,` of `the first, and only`."""
    if follows_label:
        return True
    if reading.style == ORDINAL:
        return not re.search(r"\b(?:the|a|its|each|their|and the|at|any) $", before, re.I)
    if before[-1].isascii() and before[-1].isalnum():
        return False
    return not (reading.style == "(1)" and _NUMBER_WORD.search(before))
