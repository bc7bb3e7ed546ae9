"""The parts of a Word file that python-docx does not read: automatic numbering, and footnotes."""

import re
import zipfile
from typing import Any

from docx.oxml import parse_xml

_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_ROMAN = ((10, "x"), (9, "ix"), (5, "v"), (4, "iv"), (1, "i"))


def _part(archive: zipfile.ZipFile, name: str, tag: str) -> list[Any]:
    path = f"word/{name}.xml"
    return list(parse_xml(archive.read(path)).iter(f"{_W}{tag}")) if path in archive.namelist() else []


def _value(element: Any, tag: str, otherwise: str = "") -> str:
    found = next(element.iter(f"{_W}{tag}"), None)
    return otherwise if found is None else str(found.get(f"{_W}val", otherwise))


def footnotes(archive: zipfile.ZipFile) -> list[str]:
    texts = {
        note.get(f"{_W}id"): "".join(run.text or "" for run in note.iter(f"{_W}t"))
        for note in _part(archive, "footnotes", "footnote")
    }
    return [f"<sup>{number}</sup>{text}" for number, text in texts.items() if text.strip()]


def _written(number: int, style: str) -> str:
    if style.endswith("Letter"):
        return chr(ord("a") + (number - 1) % 26)
    if not style.endswith("Roman") or not 0 < number < 40:
        return str(number)
    numeral = ""
    for size, letters in _ROMAN:
        count, number = divmod(number, size)
        numeral += letters * count
    return numeral


class Numbering:
    """Gives each numbered paragraph the label that Word would show."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        shapes = {
            shape.get(f"{_W}abstractNumId"): [
                (_value(level, "numFmt"), _value(level, "lvlText"), int(_value(level, "start", "1")))
                for level in shape.iter(f"{_W}lvl")
            ]
            for shape in _part(archive, "numbering", "abstractNum")
        }
        self._levels = {
            one.get(f"{_W}numId"): shapes.get(_value(one, "abstractNumId"), [])
            for one in _part(archive, "numbering", "num")
        }
        self._counts: dict[str, list[int]] = {}

    def label(self, paragraph: Any) -> str:
        holder = paragraph._p if _value(paragraph._p, "numId") else paragraph.style.element
        which, depth = _value(holder, "numId"), int(_value(holder, "ilvl", "0"))
        levels = self._levels.get(which, [])
        if depth >= len(levels) or levels[depth][0] == "bullet":
            return ""
        counts = self._counts.get(which, [])[: depth + 1]
        counts = (
            [*counts[:-1], counts[-1] + 1]
            if len(counts) > depth
            else counts + [start for *_, start in levels[len(counts) : depth + 1]]
        )
        self._counts[which] = counts
        shown = [_written(count, style) for count, (style, _, _) in zip(counts, levels, strict=False)]
        return re.sub(r"%(\d)", lambda place: "".join(shown[int(place[1]) - 1 : int(place[1])]), levels[depth][1]) + " "
