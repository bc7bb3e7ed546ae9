"""A run of words that knows where each of its characters stood, and how it was printed."""

import enum
import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import plain_characters

# What may call a footnote: 12, (3), (a), [2], 注1, a star or a dagger.
MARK = r"[(（\[]?(?:注 ?)?\d{1,3}[)）\]]?|\([a-z]\)|[*†‡]{1,3}|[①-⑳]"
BLANK = "____"

_MARKS = re.compile(rf"(?:(?:{MARK})[, ]*)+")
_ONE_MARK = re.compile(MARK)
# These are not characters at all, so they can stand round a stretch while its spaces are tidied.
_EMPHASIS, _RAISED, _END = "\ufdd0", "\ufdd1", "\ufdd2"
_STRETCH = re.compile(f"([{_EMPHASIS}{_RAISED}])([^{_END}]*){_END}")
# A preliminary prospectus leaves room for a figure with wide spaces, as in `$     per note` and `Class A     % Notes`.
_ROOM = r"(?:[\u2002\u2003\u2007]|\xa0{3})[\xa0\u2002\u2003\u2007]{0,60}"
_ROOM_FOR_A_FIGURE = re.compile(
    rf"(?<=\$){_ROOM}(?=\s*[^\s\d(\[{_EMPHASIS}]|\s*$)|{_ROOM}(?={_EMPHASIS}?%)(?!.?% of [A-Z])"
)


class Look(enum.IntEnum):
    PLAIN = 0
    # Italic or underlined.
    MARKED = 1
    BOLD = 2
    RAISED = 3


Run = tuple[str, Look]


class Place(NamedTuple):
    """Both count from 1. The line is the file's in text and HTML, the page's in a PDF, and in Word the paragraph."""

    page: int
    line: int


class Mark(NamedTuple):
    """Where a footnote is called. `footnote` is its position among the document's footnotes."""

    offset: int
    footnote: int


class Text(NamedTuple):
    """Each of `places` holds from the offset beside it. A raised figure is written `^1` until its footnote is found."""

    string: str
    places: tuple[tuple[int, Place], ...]
    emphasis: tuple[range, ...] = ()
    raised: tuple[range, ...] = ()
    marks: tuple[Mark, ...] = ()

    @property
    def place(self) -> Place:
        return self.places[0][1]

    @property
    def last_place(self) -> Place:
        return self.places[-1][1]

    @property
    def is_emphasised(self) -> bool:
        return sum(map(len, self.emphasis)) >= 0.9 * len(self.string.replace(" ", "")) > 0

    def place_at(self, offset: int) -> Place:
        return self.places[max(bisect_right(self.places, offset, key=lambda pair: pair[0]) - 1, 0)][1]

    def replaced(self, start: int, end: int, new: str) -> "Text":
        def moved(offset: int) -> int:
            return offset if offset <= start else max(offset - end, 0) + start + len(new)

        def all_moved(stretches: Iterable[range]) -> tuple[range, ...]:
            kept = [stretch for stretch in stretches if not start <= stretch.start < stretch.stop <= end]
            return tuple(range(moved(stretch.start), moved(stretch.stop)) for stretch in kept)

        return Text(
            self.string[:start] + new + self.string[end:],
            tuple((moved(offset), place) for offset, place in self.places),
            all_moved(self.emphasis),
            all_moved(self.raised),
            tuple(Mark(moved(mark.offset), mark.footnote) for mark in self.marks),
        )


def plain_text(string: str, place: Place) -> Text:
    return Text(_tidy(plain_characters(string)), ((0, place),))


def text_of(runs: Sequence[Run], place: Place) -> Text:
    """White space becomes single spaces, as a browser would show it."""
    if not any(look for _, look in runs):
        return plain_text("".join([string for string, _ in runs]), place)
    bracketed = _tidy("".join([_bracketed(plain_characters(string), look) for string, look in _merged(runs)]))
    pieces: list[str] = []
    stretches: dict[str, list[range]] = {_EMPHASIS: [], _RAISED: []}
    length = position = 0
    for found in _STRETCH.finditer(bracketed):
        pieces += (bracketed[position : found.start()], found[2])
        start = length + found.start() - position
        length, position = start + len(found[2]), found.end()
        stretches[found[1]].append(range(start, length))
    string = "".join(pieces) + bracketed[position:]
    return Text(string, ((0, place),), tuple(stretches[_EMPHASIS]), tuple(stretches[_RAISED]))


def is_bold(runs: Sequence[Run]) -> bool:
    """Whether all its words are."""
    found = False
    for string, look in runs:
        if look is Look.BOLD:
            found = True
        elif look is not Look.RAISED and string and not string.isspace():
            return False
    return found


def _tidy(string: str) -> str:
    if not string.isascii() and ("%" in string or "$" in string):
        string = _ROOM_FOR_A_FIGURE.sub(f" {BLANK}", string)
    return " ".join(string.split())


def _merged(runs: Sequence[Run]) -> list[Run]:
    groups: list[tuple[list[str], Look]] = []
    for string, look in runs:
        if groups and groups[-1][1] is look:
            groups[-1][0].append(string)
        elif string:
            groups.append(([string], look))
    return [("".join(strings), look) for strings, look in groups]


def _bracketed(string: str, look: Look) -> str:
    core = string.strip()
    if look is Look.PLAIN or not core:
        return string
    if look is not Look.RAISED:
        return string.replace(core, f"{_EMPHASIS}{core}{_END}", 1)
    # The `th` of 15th and the `+` of AA+ are raised too, and are plain text.
    if len(core) > 20 or not _MARKS.fullmatch(core):
        return string
    return string.replace(core, "".join(f"{_RAISED}^{mark}{_END}" for mark in _ONE_MARK.findall(core)), 1)


def joined(texts: Sequence[Text], joints: Sequence[str] | None = None) -> Text:
    """`joints` has what goes between each two: by default a space."""
    if len(texts) == 1:
        return texts[0]
    strings: list[str] = []
    places: list[tuple[int, Place]] = []
    emphasis: list[range] = []
    raised: list[range] = []
    marks: list[Mark] = []
    start = 0
    for text, joint in zip(texts, [*(joints or " " * (len(texts) - 1)), ""], strict=True):
        strings += (text.string, joint)
        places += [(start + offset, place) for offset, place in text.places]
        emphasis += [range(start + one.start, start + one.stop) for one in text.emphasis]
        raised += [range(start + one.start, start + one.stop) for one in text.raised]
        marks += [Mark(start + mark.offset, mark.footnote) for mark in text.marks]
        start += len(text.string) + len(joint)
    return Text("".join(strings), tuple(places), tuple(emphasis), tuple(raised), tuple(marks))
