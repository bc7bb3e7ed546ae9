"""Finds what each mention of a step or a section points to."""

import enum
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from waterfall_dsl.documents.blocks.labels import CHINESE_NUMBER, CHINESE_VALUES, DECIMAL
from waterfall_dsl.documents.outline.body import Body, Passage
from waterfall_dsl.documents.outline.counters import ORDINAL, readings
from waterfall_dsl.documents.outline.lists import Item, Listing
from waterfall_dsl.documents.outline.mentions import Mention, find_mentions
from waterfall_dsl.documents.outline.orders import Order
from waterfall_dsl.documents.outline.sections import Section

# A list that is further off than this many characters, or this many lists, is not the one that is meant.
_NEAR, _NEAREST_LISTS = 6000, 40
_OF_A_NAME = re.compile(r"(?: \(inclusive\))? of the ([A-Z][\w-]*(?: (?:of )?[A-Z][\w-]*){1,8})")


class Outcome(enum.StrEnum):
    FOUND = "found"
    # It is plain where it should be, and it is not there.
    MISSING = "missing"
    ELSEWHERE = "elsewhere"
    UNKNOWN = "unknown"


class Reference(NamedTuple):
    """`targets` has each item or section that it names. `missing` is the label or number that was not found."""

    words: str
    at: int
    outcome: Outcome
    targets: tuple[Passage, ...] = ()
    missing: str = ""


class Resolver:
    def __init__(
        self, body: Body, sections: Sequence[Section], lists: Sequence[Listing], orders: Sequence[Order]
    ) -> None:
        self.body, self.lists, self.orders = body, lists, orders
        self._starts = [listing.passage.start for listing in lists]
        self._numbered: dict[str, list[Passage]] = {}
        for section in sections:
            self._numbered.setdefault(_plain_number(section.number), []).append(section.passage)
        for item in (item for listing in lists for item in listing.items if item.label[:1].isdigit()):
            self._numbered.setdefault(_plain_number(item.label), []).append(Passage(item.start, item.passage.end))

    def in_text(self, mentions: Sequence[Mention]) -> list[Reference]:
        return [self._resolve(one, self.body.words(one.passage), one.passage.start) for one in mentions]

    def in_footnotes(self) -> list[Reference]:
        """A footnote speaks from where it is called."""
        found, footnotes = [], self.body.document.footnotes
        for line in self.body.lines:
            for mark in line.paragraph.text.marks if line.paragraph else ():
                text = footnotes[mark.footnote].text.string
                for mention in find_mentions(text):
                    reference = self._resolve(mention, text[slice(*mention.passage)], line.start + mark.offset - 1)
                    # A footnote's own lists are not outlined, and it may mean one of them.
                    found.append(reference._replace(outcome=Outcome.UNKNOWN) if reference.missing else reference)
        return found

    def _resolve(self, mention: Mention, words: str, at: int) -> Reference:
        if mention.is_elsewhere:
            named = self._named_lists(mention) if mention.paths and self.body.words(mention.passage) == words else []
            return _among(named, mention, words, at) if named else Reference(words, at, Outcome.ELSEWHERE)
        if mention.section:
            return self._in_section(mention, words, at)
        around, nearby = self._lists_near(at, mention.direction)
        reference = _among([*around, *nearby], mention, words, at)
        # Only a list that the mention is in, or that it points straight at, is plainly the one meant.
        meant = [*around, *nearby[:1]] if mention.direction else around
        if reference.missing and not any(_has_style(listing, mention.paths[0][0]) for listing in meant):
            return Reference(words, at, Outcome.UNKNOWN)
        return reference

    def _named_lists(self, mention: Mention) -> list[Listing]:
        """`of the Revenue Priority of Payments` is in this document, if an order's lead gives it that name."""
        name = _OF_A_NAME.match(self.body.text, mention.passage.end)
        quoted = re.compile(f'[“"‘] ?{re.escape(name[1])} ?[”"’]|^{re.escape(name[1])}$') if name else None
        return [
            order.steps
            for order in self.orders[:_NEAREST_LISTS]
            if quoted and quoted.search(self.body.string(order.title))
        ]

    def _in_section(self, mention: Mention, words: str, at: int) -> Reference:
        number = _plain_number(mention.section)
        if number not in self._numbered:
            if self._has_neighbours(number) and not self._starts_a_line(mention.section):
                return Reference(words, at, Outcome.MISSING, (), words if not mention.paths else mention.section)
            return Reference(words, at, Outcome.UNKNOWN)
        # A table of contents may have it too.
        section = max(self._numbered[number], key=lambda passage: passage.end - passage.start)
        if not mention.paths:
            return Reference(words, at, Outcome.FOUND, (section,))
        inside = self.lists[bisect_right(self._starts, section.start - 1) : bisect_right(self._starts, section.end - 1)]
        return _among(inside[:_NEAREST_LISTS], mention, words, at)

    def _has_neighbours(self, number: str) -> bool:
        """Whether the document numbers its sections so. If it does not, the number is some other document's."""
        series = re.sub(r"\d+(?=\D*$)", "#", number)
        return series != "#" and self._series[series] > 1

    @cached_property
    def _series(self) -> Counter[str]:
        return Counter(re.sub(r"\d+(?=\D*$)", "#", number) for number in self._numbered)

    def _starts_a_line(self, number: str) -> bool:
        """A numbered paragraph that stands alone is in no list, and has no heading."""
        return _plain_number(number) in self._numbers_at_line_starts

    @cached_property
    def _numbers_at_line_starts(self) -> set[str]:
        return set(
            map(
                _plain_number,
                re.findall(
                    rf"(?m)^(?:Section |SECTION |第 ?)?({DECIMAL}|(?:\d+|{CHINESE_NUMBER}) ?[条节章])", self.body.text
                ),
            )
        )

    def _lists_near(self, at: int, direction: str) -> tuple[list[Listing], list[Listing]]:
        """Those that it is in, from the innermost; and the others, from the nearest."""
        place = bisect_right(self._starts, at)
        before = list(reversed(self.lists[max(place - _NEAREST_LISTS, 0) : place]))
        around: list[Listing] = []
        holder = before[0] if before else None
        while holder:
            around += [holder] if holder.passage.holds(at) else []
            holder = holder.parent
        earlier = [one for one in before if one not in around and at - one.passage.end < _NEAR]
        earlier.sort(key=lambda listing: (-listing.passage.end, listing.passage.start))
        later = [one for one in self.lists[place : place + _NEAREST_LISTS] if one.passage.start - at < _NEAR]
        return around, [*later, *earlier] if direction == "below" else [*earlier, *later]


def _plain_number(number: str) -> str:
    """`5.04` and `5.4条` are one section, and so are 五条 and 5条."""
    digits = number.rstrip(". 条款节章")
    unit = "" if "." in digits else number[len(digits) :].strip(". ")
    return f"{CHINESE_VALUES.get(digits) or '.'.join(part.lstrip('0') or '0' for part in digits.split('.'))}{unit}"


def _counter(style: str) -> str:
    """`clause (2)` may mean an item that is labelled `2.`."""
    return style if style == ORDINAL else style.strip("().、")


def _has_style(listing: Listing, label: str) -> bool:
    return any(_counter(reading.style) == _counter(listing.style) for reading in readings(_bracketed(label)))


def _bracketed(label: str) -> str:
    return f"({label})" if label.isdigit() else label


def _item(listing: Listing, label: str) -> Item | None:
    for reading in readings(_bracketed(label)):
        # `priority third` may mean the third item, whatever its label.
        if _counter(reading.style) == _counter(listing.style) or (
            reading.style == ORDINAL and listing.is_in_paragraphs
        ):
            for item in listing.items:
                if item.value == reading.value:
                    return item
    return None


def _among(lists: Sequence[Listing], mention: Mention, words: str, at: int) -> Reference:
    """The first list that has every label is taken."""
    for listing in lists:
        items = [_item(listing, path[0]) for path in mention.paths]
        if items and all(items):
            inner = [_deepest(item, path[1:]) for item, path in zip(items, mention.paths, strict=True) if item]
            if missing := next((label for _, label in inner if label), ""):
                return Reference(words, at, Outcome.MISSING, (), missing)
            return Reference(
                words, at, Outcome.FOUND, tuple(Passage(item.start, item.passage.end) for item, _ in inner)
            )
    alike = [listing for listing in lists if _has_style(listing, mention.paths[0][0])]
    for path in mention.paths:
        if (
            alike
            and any(_has_style(listing, path[0]) for listing in alike)
            and not any(_item(one, path[0]) for one in lists)
        ):
            return Reference(words, at, Outcome.MISSING, (), path[0])
    return Reference(words, at, Outcome.UNKNOWN)


def _deepest(item: Item, path: Sequence[str]) -> tuple[Item, str]:
    """As far down as the path leads, with the label at which it fails in a list that is plainly the one meant."""
    for label in path:
        inner = next(filter(None, (_item(listing, label) for listing in item.lists)), None)
        if not inner:
            is_meant = any(_has_style(listing, label) and listing.is_in_paragraphs for listing in item.lists)
            return item, label if is_meant else ""
        item = inner
    return item, ""
