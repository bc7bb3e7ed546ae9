"""Finds the headings, and how they nest.

Few documents say which paragraphs are headings. A heading is short, ends in no punctuation, and is numbered or printed
to stand out. Those that are numbered or printed alike are at one level.
"""

import re
from typing import NamedTuple

from waterfall_dsl.core.text import width
from waterfall_dsl.documents.blocks.characters import ends_sentence, has_wide
from waterfall_dsl.documents.blocks.labels import DECIMAL, DIVISION, label_at_start
from waterfall_dsl.documents.blocks.model import Paragraph
from waterfall_dsl.documents.outline.body import Body, Passage
from waterfall_dsl.documents.outline.counters import ORDINAL, Reading, is_bullet, readings
from waterfall_dsl.documents.outline.order_words import RANKS

_DIVISION = re.compile(DIVISION)
# An agreement runs its headings in: `Section 5.4. Distributions. On each date...`
_RUN_IN = re.compile(rf"(?:(?:SECTION|Section) ({DECIMAL})\.? +)([A-Z\[][^.\n]{{0,150}})(?:\.|$)")
_IN_CONTENTS = re.compile(r"(?:\.{3,}|…+| |(?<=[^\x00-\x7f]))(?:[A-Z]-)?\d{1,3}$")
CAPTION = re.compile(r"(?:附?[表图] ?[\d一二三四五六七八九十]+|(?:Table|TABLE|Figure|Chart) [\dA-Z])")
_NO_TITLE_ENDS = (*".,;:。，；：、", " and", " or", " of", " the", " to")
_SMALL_WORDS = frozenset("a an and as at by for from if in is may not of on or the to under upon with".split())
_LONGEST, _LONGEST_UNMARKED = 200, 72
# A division is above any heading that is only printed large.
_MOST_PAGES_WITHOUT_COVER = 20
_UNMARKED = "unmarked"
# Chinese documents keep to one order of numbering, from the highest.
_CHINESE_STYLES = ("一、", "(一)", "1.", "1、", "(1)", "1)", "(A)", "①")
_RANKS = {"部分": 4, "编": 4, "篇": 4, "part": 4, "节": 2, "条": 1, "section": 1}


class Section(NamedTuple):
    """`number` is as a reference would give it, such as `4.3.1`, or empty. `passage` takes in all that is under it."""

    number: str
    title: str
    level: int
    heading: Passage
    passage: Passage


class _Heading(NamedTuple):
    passage: Passage
    number: str
    # Headings that are alike have the same `kind`. Of two others, the higher `rank` is above, if both have one.
    kind: object
    rank: tuple[float, ...] = ()


def find_sections(body: Body) -> list[Section]:
    headings = _without_steps(body, [one for number in range(len(body.lines)) if (one := _heading(body, number))])
    sections: list[Section] = []
    above: list[tuple[_Heading, int]] = []
    for heading in headings:
        alike = [depth for depth, (other, _) in enumerate(above) if other.kind == heading.kind]
        below = [depth for depth, (other, _) in enumerate(above) if _outranks(heading, other)]
        depth = min([*alike, *below, len(above)])
        for _, ended in above[depth:]:
            sections[ended] = sections[ended]._replace(
                passage=Passage(sections[ended].passage.start, heading.passage.start)
            )
        above[depth:] = [(heading, len(sections))]
        whole = Passage(heading.passage.start, len(body.text))
        sections.append(Section(heading.number, body.words(heading.passage), depth + 1, heading.passage, whole))
    return sections


def _without_steps(body: Body, headings: list[_Heading]) -> list[_Heading]:
    """Items with titles in bold look like headings, but the first follows a colon that leads into an order."""
    kept: list[_Heading] = []
    awaited: set[Reading] = set()
    for heading in headings:
        own = set(readings(label_at_start(body.string(heading.passage))))
        before = body.text[max(heading.passage.start - _LONGEST, 0) : heading.passage.start].rstrip()
        if own & awaited or (own and before.endswith((":", "：")) and RANKS.search(before.rpartition("\n")[2])):
            awaited = {Reading(style, value + 1) for style, value in own}
        else:
            kept.append(heading)
            awaited = set()
    return kept


def _outranks(heading: _Heading, other: _Heading) -> bool:
    if other.kind == _UNMARKED:
        return True
    return bool(heading.rank) and len(heading.rank) == len(other.rank) and heading.rank > other.rank


def _heading(body: Body, number: int) -> _Heading | None:
    line = body.lines[number]
    paragraph = line.paragraph
    if not paragraph:
        return None
    text, whole = paragraph.text.string, Passage(line.start, line.end)
    if (run_in := _RUN_IN.match(text)) and not _IN_CONTENTS.search(text[-12:]):
        return _Heading(Passage(line.start, line.start + run_in.end(2)), run_in[1], "section", (1,))
    if len(text) > _LONGEST or CAPTION.match(text):
        return None
    division, label = _DIVISION.match(text), label_at_start(text)
    if paragraph.heading_level:
        return _Heading(
            whole, _number(division[0] if division else label), paragraph.heading_level, (0, -paragraph.heading_level)
        )
    if text.endswith(_NO_TITLE_ENDS) or (
        _IN_CONTENTS.search(text[-12:]) and not (division and division.end() == len(text))
    ):
        return None
    if division and _is_title(text[division.end() :].strip(" .:-–—") or "A", paragraph):
        word = next((word for word in _RANKS if word in division[0].lower()), "")
        return _Heading(whole, _number(division[0]), word or "chapter", (_RANKS.get(word, 3),))
    if label:
        return _numbered(body, number, paragraph, label)
    return _printed(body, number, paragraph)


def _number(label: str) -> str:
    """第二章 and 第二条 are different sections, so that word is kept."""
    return re.sub(r"^(?:第|[A-Za-z]{4,} )|[.、]+$| ", "", label)


def _numbered(body: Body, number: int, paragraph: Paragraph, label: str) -> _Heading | None:
    """A short item of a list looks the same, but it follows a colon, or has another like it as its neighbour."""
    line, styles = body.lines[number], {reading.style for reading in readings(label)}
    title = paragraph.text.string[len(label) :].strip()
    if not styles or ORDINAL in styles or any(map(is_bullet, styles)) or not title or not _is_title(title, paragraph):
        return None
    for step in (-1, 1):
        neighbour = body.lines[number + step] if 0 <= number + step < len(body.lines) else line
        theirs = readings(label_at_start(body.text[neighbour.start : min(neighbour.start + 20, neighbour.end)]))
        if any((style, value + step) in theirs for style, value in readings(label)) and not paragraph.is_bold:
            return None
    if body.text[max(line.start - 2, 0) : line.start] in (":\n", "：\n") and not paragraph.is_bold:
        return None
    depth = label.rstrip(".").count(".")
    whole, style = Passage(line.start, line.end), min(styles)
    if depth:
        return _Heading(whole, _number(label), f"decimal {depth}", (0, 0, -depth))
    is_ranked = style in _CHINESE_STYLES and has_wide(title)
    return _Heading(whole, _number(label), style, (0, 0, 0, 0, -_CHINESE_STYLES.index(style)) if is_ranked else ())


def _printed(body: Body, number: int, paragraph: Paragraph) -> _Heading | None:
    line, text = body.lines[number], paragraph.text.string
    stands_out = paragraph.is_bold or paragraph.text.is_emphasised
    if sum(map(str.isalpha, text)) * 2 < len(text) or text[0].islower() or text[0] in "(（$^":
        return None
    pages = len(body.document.printed_numbers)
    # A cover is all large type, and nothing in the document is under it.
    if pages > _MOST_PAGES_WITHOUT_COVER and paragraph.place.page in (1, pages) and paragraph.is_centred:
        return None
    if not stands_out and not _stands_alone(body, number, paragraph):
        return None
    if not stands_out and not text.isupper() and not paragraph.is_centred:
        return _Heading(Passage(line.start, line.end), "", _UNMARKED)
    look = (paragraph.size, paragraph.is_centred, paragraph.is_bold, text.isupper())
    return _Heading(Passage(line.start, line.end), "", (*look, stands_out), look)


def _stands_alone(body: Body, number: int, paragraph: Paragraph) -> bool:
    """In plain text, a title is told by the prose that follows it."""
    line, text = body.lines[number], paragraph.text.string
    following = body.lines[number + 1] if number + 1 < len(body.lines) else None
    if not following or not following.paragraph or not _is_title(text, paragraph) or re.search("[:：]", text):
        return False
    before = body.lines[number - 1] if number else None
    if (
        before
        and before.paragraph
        and has_wide(text)
        and not ends_sentence(body.string(before))
        and before.end - before.start > 20
    ):
        return False
    if body.text[max(line.start - 2, 0) : line.start] in (":\n", "：\n", ";\n", "；\n") or re.search(
        r"\d\.\d|\d{3} ", text
    ):
        return False
    return text.isupper() or width(body.string(following)[: 2 * _LONGEST]) > _LONGEST_UNMARKED


def _is_title(text: str, paragraph: Paragraph) -> bool:
    if paragraph.is_bold:
        return True
    if width(text) > _LONGEST_UNMARKED or re.search("[。；;]", text):
        return False
    if has_wide(text):
        return text.count("，") < 2
    return all(not word[0].islower() or word in _SMALL_WORDS for word in text.split()) and text[0].isupper()
