"""Gives each numbered paragraph the label that Word would show.

A paragraph names a list (`num`), which names a pattern (`abstractNum`). It is the pattern that keeps the count, so two
lists of one pattern number on from each other, unless a list says where it starts: that restarts the count once.
"""

import re
import zipfile
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import BULLET
from waterfall_dsl.documents.blocks.numerals import written
from waterfall_dsl.documents.blocks.word_styles import Element, Properties, Styles, W, part, value, whole_number

_LEVELS = 9


class Label(NamedTuple):
    """`properties` are the level's own, such as its indent."""

    text: str
    properties: Element | None


class Numbering:
    def __init__(self, archive: zipfile.ZipFile, styles: Styles) -> None:
        root, self._styles = part(archive, "numbering"), styles
        self._patterns = {one.get(f"{W}abstractNumId"): one for one in root.iter(f"{W}abstractNum")}
        self._lists = {one.get(f"{W}numId"): one for one in root.iter(f"{W}num")}
        self._counts: dict[Element | None, dict[int, int]] = {}
        self._restarted: set[tuple[str, int]] = set()
        self.unknown_formats: set[str] = set()

    def label(self, paragraph: Element, properties: Properties) -> Label | None:
        """Asking counts the paragraph, so each is asked about once, in order."""
        which = properties.value("numPr/numId")
        if which is None or which not in self._lists:
            return None
        depth = self._depth(which, paragraph, properties)
        level = self._level(which, depth)
        if level is None:
            return None
        counts = self._count(which, depth)
        if _format(level) == "bullet":
            return Label(BULLET, level.find(f"{W}pPr"))
        is_legal = Properties(level).is_on("isLgl")
        pattern = value(level, "lvlText") or ""
        text = re.sub(r"%([1-9])", lambda place: self._numeral(which, int(place[1]) - 1, counts, is_legal), pattern)
        return Label(text, level.find(f"{W}pPr"))

    def _pattern(self, which: str) -> Element | None:
        pattern = self._patterns.get(value(self._lists.get(which), "abstractNumId"))
        # A pattern may only point to a list style, which has the real one.
        for style in self._styles.lineage(value(pattern, "numStyleLink"))[:1]:
            linked = Properties(style).value("pPr/numPr/numId")
            return self._patterns.get(value(self._lists.get(linked), "abstractNumId"))
        return pattern

    def _depth(self, which: str, paragraph: Element, properties: Properties) -> int:
        """A level may claim a paragraph style, which then need not name the level."""
        if (given := properties.value("numPr/ilvl")) is not None:
            return whole_number(given)
        names = [style.get(f"{W}styleId") for style in self._styles.of_paragraph(paragraph)]
        claims = {value(self._level(which, depth), "pStyle"): depth for depth in range(_LEVELS)}
        return next((claims[name] for name in names if name in claims), 0)

    def _override(self, which: str, depth: int) -> Element | None:
        return self._lists[which].find(f"{W}lvlOverride[@{W}ilvl='{depth}']")

    def _level(self, which: str, depth: int) -> Element | None:
        if (own := Properties(self._override(which, depth)).find("lvl")) is not None:
            return own
        pattern = self._pattern(which)
        return None if pattern is None else pattern.find(f"{W}lvl[@{W}ilvl='{depth}']")

    def _start(self, which: str, depth: int) -> int:
        given = value(self._override(which, depth), "startOverride") or value(self._level(which, depth), "start")
        return whole_number(given)

    def _count(self, which: str, depth: int) -> dict[int, int]:
        counts = self._counts.setdefault(self._pattern(which), {})
        if value(self._override(which, depth), "startOverride") and (which, depth) not in self._restarted:
            self._restarted.add((which, depth))
            counts.pop(depth, None)
        counts[depth] = counts[depth] + 1 if depth in counts else self._start(which, depth)
        for outer in range(depth):
            counts.setdefault(outer, self._start(which, outer))
        for inner in [inner for inner in counts if inner > depth]:
            # A level restarts after any level above it, unless it names the lowest that restarts it, from 1.
            if depth < whole_number(value(self._level(which, inner), "lvlRestart"), inner):
                del counts[inner]
        return counts

    def _numeral(self, which: str, depth: int, counts: dict[int, int], is_legal: bool) -> str:
        number, number_format = counts.get(depth, 0), _format(self._level(which, depth))
        numeral = written(number, "decimal" if is_legal and number_format != "decimalZero" else number_format)
        if numeral is None:
            self.unknown_formats.add(number_format)
        return str(number) if numeral is None else numeral


def _format(level: Element | None) -> str:
    """A custom format is followed by a plainer one for older programs, and the last is taken."""
    formats = [] if level is None else [one.get(f"{W}val") for one in level.iter(f"{W}numFmt")]
    return (formats[-1] if formats else None) or "decimal"
