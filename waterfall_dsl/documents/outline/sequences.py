"""Threads the labels into sequences: which `(c)` follows which `(b)`.

Paragraphs and indents are a poor guide, since a PDF or pasted text loses them. Counting is a good one. So the lists
that are still open are kept on a stack, and each label goes to the one that expects it, or starts a new one. Layout
only settles a tie, and decides whether a label that skips or repeats is still one of the list.
"""

from bisect import bisect_left
from collections.abc import Sequence

import attrs

from waterfall_dsl.documents.blocks.characters import ends_sentence
from waterfall_dsl.documents.outline.body import Body
from waterfall_dsl.documents.outline.counters import NEXT, ORDINAL, Reading, is_bullet
from waterfall_dsl.documents.outline.markers import Marker

# In characters. An item that is a paragraph may have pages of its own items under it.
_LONGEST_ITEM, _LONGEST_ITEM_IN_A_SENTENCE = 30_000, 3_000
_MOST_OPEN = 12
_LOOK_AHEAD = 40
_MOST_SKIPPED = 3
_MOST_PARAGRAPHS = 6
# Indents that differ by less, in points, are the same.
SAME_INDENT = 7


@attrs.define
class Thread:
    style: str
    markers: list[Marker]
    values: list[int]
    # How many of the markers start their paragraph.
    first_in_line: int

    @property
    def is_in_paragraphs(self) -> bool:
        return self.first_in_line * 2 > len(self.markers)

    def add(self, marker: Marker, value: int) -> None:
        self.markers.append(marker)
        self.values.append(value or (self.values[-1] + 1 if self.values else 1))
        self.first_in_line += marker.is_first_in_line


def thread(body: Body, markers: Sequence[Marker], heading_starts: Sequence[int]) -> list[Thread]:
    """In the order in which they start."""
    threader = _Threader(body, markers, heading_starts)
    for position in range(len(markers)):
        threader.place(position)
    return [one for one in threader.threads if len(one.markers) > 1]


class _Threader:
    def __init__(self, body: Body, markers: Sequence[Marker], heading_starts: Sequence[int]) -> None:
        self.body, self.markers, self.heading_starts = body, markers, heading_starts
        self.threads: list[Thread] = []
        self.open: list[Thread] = []

    def place(self, position: int) -> None:
        marker = self.markers[position]
        first = next((reading for reading in marker.readings if reading.value == 1), None)
        if is_bullet(marker.readings[0].style):
            self._go_on(self._bulleted(marker), marker, marker.readings[0])
        elif (chosen := self._expecting(position)) and not (first and self._starts_list(position, first, chosen[1])):
            self._go_on(chosen[0], marker, chosen[1])
        elif first and (lazy := self._numbered_lazily(marker)):
            self._go_on(lazy, marker, Reading(lazy.style, NEXT))
        elif first:
            self._go_on(None, marker, first)
        elif slipped := self._slipping(marker):
            self._go_on(slipped[0], marker, slipped[1])
        elif (marker.is_first_in_line or marker.separator in (":", "：") or marker.label == "(x)") and marker.readings[
            0
        ].value:
            self._go_on(None, marker, self._likeliest(position))

    def _numbered_lazily(self, marker: Marker) -> Thread | None:
        """Markdown may have `1.` before every item."""
        for one in self.open if marker.label == "1." and marker.is_first_in_line else ():
            last = one.markers[-1]
            between = (
                line.paragraph for line in self.body.lines[last.line + 1 : min(marker.line, last.line + _LOOK_AHEAD)]
            )
            is_next = all(paragraph and paragraph.indent > last.indent for paragraph in between)
            if last.label == "1." and last.indent == marker.indent and is_next and marker.separator != ":":
                return one
        return None

    def _go_on(self, chosen: Thread | None, marker: Marker, reading: Reading) -> None:
        if chosen is None:
            chosen = Thread(reading.style, [], [], 0)
            self.threads.append(chosen)
            self._make_room(marker)
            self.open.append(chosen)
        while self.open[-1] is not chosen:
            self.open.pop()
        chosen.add(marker, reading.value)

    def _make_room(self, marker: Marker) -> None:
        def may_go_on(one: Thread) -> bool:
            longest = _LONGEST_ITEM if one.first_in_line else _LONGEST_ITEM_IN_A_SENTENCE
            return marker.start - one.markers[-1].end < longest and (
                bool(one.first_in_line) or marker.line <= one.markers[-1].line + 3
            )

        self.open = [one for one in self.open if may_go_on(one)][-_MOST_OPEN:]

    def _expecting(self, position: int) -> tuple[Thread, Reading] | None:
        marker = self.markers[position]
        able = [
            (one, reading)
            for one in reversed(self.open)
            for reading in marker.readings
            if reading.style == one.style and reading.value in (NEXT, one.values[-1] + 1) and self._is_near(one, marker)
        ]
        able = [pair for pair in able if not self._crosses_heading(pair[0].markers[-1], marker)] or able
        # A list that has only just begun must have a second item.
        if len(able) < 2 or (len(able[0][0].markers) == 1 and able[0][0].markers[0].separator in (":", "：")):
            return able[0] if able else None
        # If the same label comes again before the next one, the first is the inner list's.
        if self._next_value(position, able[0][1].style) == able[0][1].value and able[0][0].style == able[1][0].style:
            return able[0]
        return max(able, key=lambda pair: _likeness(pair[0], marker))

    def _next_value(self, position: int, style: str) -> int | None:
        for marker in self.markers[position + 1 : position + _LOOK_AHEAD]:
            for reading in marker.readings:
                if reading.style == style:
                    return reading.value
        return None

    def _starts_list(self, position: int, first: Reading, otherwise: Reading) -> bool:
        """`(i)` after `(h)` is a numeral if `(ii)` comes before `(j)` does, and before another `(i)`."""
        for marker in self.markers[position + 1 : position + _LOOK_AHEAD]:
            if first in marker.readings or Reading(otherwise.style, otherwise.value + 1) in marker.readings:
                return False
            if Reading(first.style, 2) in marker.readings:
                return True
        return False

    def _likeliest(self, position: int) -> Reading:
        options = self.markers[position].readings
        followed = [one for one in options if self._next_value(position, one.style) == one.value + 1]
        return min(followed or options, key=lambda reading: reading.value)

    def _is_near(self, one: Thread, marker: Marker) -> bool:
        last = one.markers[-1]
        distance = marker.start - last.end
        if marker.is_first_in_line and one.first_in_line:
            if self._crosses_heading(last, marker):
                return distance < _LONGEST_ITEM_IN_A_SENTENCE and not self._ends_sentence(last.line)
            return distance < (
                _LONGEST_ITEM_IN_A_SENTENCE
                if one.style == ORDINAL and self._ends_sentence(last.line)
                else _LONGEST_ITEM
            )
        if distance > _LONGEST_ITEM_IN_A_SENTENCE:
            return False
        if marker.line != last.line:
            is_next_paragraph = marker.is_first_in_line and (marker.line == last.line + 1 or bool(last.separator))
            is_unbroken = not any(self._ends_sentence(line) for line in range(last.line, marker.line))
            return (is_unbroken or is_next_paragraph) and not self._crosses_heading(last, marker)
        if one.is_in_paragraphs and len(one.markers) > 1 and not marker.separator:
            return False
        return bool(marker.separator) or not self.body.count_sentence_ends(last.end, marker.start)

    def _ends_sentence(self, line: int) -> bool:
        end = self.body.lines[line].end
        return ends_sentence(self.body.text[max(end - 6, 0) : end])

    def _crosses_heading(self, last: Marker, marker: Marker) -> bool:
        return bisect_left(self.heading_starts, last.start) != bisect_left(self.heading_starts, marker.start)

    def _slipping(self, marker: Marker) -> tuple[Thread, Reading] | None:
        """A label that skips or repeats is still the list's, so that a dropped or added step is seen for what it is."""
        for one in reversed(self.open):
            last = one.markers[-1]
            for reading in marker.readings:
                if reading.style != one.style or not reading.value or self._crosses_heading(last, marker):
                    continue
                is_close = 0 <= reading.value - one.values[-1] <= _MOST_SKIPPED
                is_led_to = marker.separator in (";", "；")
                if marker.is_first_in_line and one.is_in_paragraphs:
                    if (is_led_to or is_close) and (
                        marker.line == last.line + 1 or (is_led_to and is_close) or _skips_one(one, marker, reading)
                    ):
                        return one, reading
                elif is_led_to and is_close and self._is_near(one, marker):
                    return one, reading
        return None

    def _bulleted(self, marker: Marker) -> Thread | None:
        """Bullets do not count, so here the layout is all that there is."""
        alike = [one for one in self.open if one.style == marker.readings[0].style and self._is_unbroken(one, marker)]
        if not alike:
            return None
        nearest = min(reversed(alike), key=lambda one: abs(one.markers[-1].indent - marker.indent))
        is_deeper = marker.indent > nearest.markers[-1].indent + SAME_INDENT
        paragraph = self.body.lines[marker.line].paragraph
        is_after_break = bool(paragraph and paragraph.follows_break) and marker.separator not in (":", "：")
        return None if is_deeper and not is_after_break and marker.separator not in (";", "；") else nearest

    def _is_unbroken(self, one: Thread, marker: Marker) -> bool:
        """What lies between two bullets must belong to the first: its own items, or more of its text."""
        last = one.markers[-1]
        if marker.line - last.line > _LOOK_AHEAD or self._crosses_heading(last, marker):
            return False
        inner = {
            inside.line for other in self.open for inside in other.markers[-_LOOK_AHEAD:] if inside.is_first_in_line
        }
        for number in range(last.line + 1, marker.line):
            paragraph = self.body.lines[number].paragraph
            if number in inner or not paragraph or paragraph.text.string[0].islower():
                continue
            if paragraph.indent <= last.indent + SAME_INDENT or paragraph.text.string.endswith((":", "：")):
                return False
        return True


def _skips_one(one: Thread, marker: Marker, reading: Reading) -> bool:
    """The item before it may have a few paragraphs."""
    return reading.value == one.values[-1] + 2 and marker.line - one.markers[-1].line <= _MOST_PARAGRAPHS


def _likeness(one: Thread, marker: Marker) -> tuple[bool, bool, bool]:
    last = one.markers[-1]
    is_set_alike = one.is_in_paragraphs == marker.is_first_in_line
    is_level = marker.is_first_in_line and abs(last.indent - marker.indent) < SAME_INDENT
    return is_set_alike, is_level, last.separator == marker.separator
