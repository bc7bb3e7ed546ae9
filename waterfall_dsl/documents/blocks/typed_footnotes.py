"""Finds the footnotes on a page of plain text, which has no small type to show them.

A footnote starts with its number, under a rule or near the foot of the page. Small type leaves one trace: more of it
fits on a line. That shows where a footnote ends in a page of two columns, and where it goes on under the second.
"""

import re
from collections.abc import Sequence

from waterfall_dsl.core.text import width
from waterfall_dsl.documents.blocks.characters import HAN, ends_sentence
from waterfall_dsl.documents.blocks.typed_pages import Typed

_MARKED = re.compile(r"\s*(?:<sup>\s*(\d{1,3})\s*</sup>|\[\^(\w{1,8})\]:|\[注(\d\d?)\][:：]?)")
_NUMBERED = re.compile(rf"\s*(\d{{1,3}})(?:\s+(?=[^\s\d])|\s*$|(?=[{HAN}“]))")
_MOST_LINES_FROM_FOOT = 12
_MOST_LINES_TO_MARK = 200


class TypedNote:
    def __init__(self, label: str, first: Typed) -> None:
        self.label = label
        self.lines = [first] if first.raw.strip() else []

    @property
    def is_finished(self) -> bool:
        return bool(self.lines) and ends_sentence(self.lines[-1].raw.rstrip())


def split_footnotes(lines: Sequence[Typed]) -> tuple[list[Typed], list[TypedNote]]:
    body: list[Typed] = []
    notes: list[TypedNote] = []
    is_in_note = False
    for place, line in enumerate(lines):
        if note := _started(lines, place, body, notes[-1] if is_in_note else None):
            notes.append(note)
            is_in_note = True
        elif is_in_note and _belongs(notes[-1], line, body):
            notes[-1].lines.append(line)
        else:
            body.append(line)
            is_in_note = False
    if notes and notes[-1].lines and not notes[-1].is_finished and not is_in_note:
        rest = _rest_at_foot(notes[-1], body)
        notes[-1].lines += rest
        body = body[: len(body) - len(rest)]
    return body, [note for note in notes if note.lines]


def _started(lines: Sequence[Typed], place: int, body: Sequence[Typed], last: TypedNote | None) -> TypedNote | None:
    line = lines[place]
    if marked := _MARKED.match(line.raw):
        label = next(filter(None, marked.groups()))
        is_called = any(
            re.search(rf"<sup>\s*{label}\s*<|\[\^{label}\]|\[注{label}\]", one.raw)
            for one in body[-_MOST_LINES_TO_MARK:]
        )
        is_note = is_called or line.is_under_rule or not marked[1] or len(lines) - place <= _MOST_LINES_FROM_FOOT
        return TypedNote(label, line._replace(raw=line.raw[marked.end() :])) if is_note else None
    numbered = _NUMBERED.match(line.raw)
    if not numbered:
        return None
    is_next = last is not None and last.label.isdigit() and int(numbered[1]) == int(last.label) + 1
    is_at_foot = len(lines) - place <= _MOST_LINES_FROM_FOOT and _is_called(numbered[1], body)
    # No sentence of Chinese starts with a bare figure, so the last on a page is a footnote even if its mark is lost.
    is_last = (
        len(lines) - place < 3
        and line.blanks > 0
        and bool(re.fullmatch(f"[{HAN}“].*。", line.raw[numbered.end() :].strip()))
    )
    if line.is_under_rule or is_next or is_at_foot or (is_last and place > _MOST_LINES_FROM_FOOT):
        rest = line.raw[numbered.end() :]
        is_measure = bool(re.match("[年月日个万亿元]", rest)) or len(re.findall(r" [\d,.]+%?(?= |$)", f" {rest}")) > 3
        return None if is_measure and not _has_colon(rest) else TypedNote(numbered[1], line._replace(raw=rest))
    return None


def _has_colon(text: str) -> bool:
    return "：" in text or ":" in text


def _is_called(label: str, body: Sequence[Typed]) -> bool:
    mark = re.compile(rf"(?<=[{HAN}a-z”）])(?<![第表图]){label}(?![\d%]|[.,]\d| ?[年月日个万亿元天期级档号])")
    return any(mark.search(line.raw) for line in body[-_MOST_LINES_TO_MARK:])


def _width(line: Typed) -> int:
    return width(line.raw.strip())


def _belongs(note: TypedNote, line: Typed, body: Sequence[Typed]) -> bool:
    if not note.lines:
        return True
    full = max(map(_width, note.lines[-_MOST_LINES_FROM_FOOT:]))
    usual = max(map(_width, body[-8:]), default=0)
    if _width(note.lines[-1]) < 0.85 * full:
        return not note.is_finished and _width(note.lines[-1]) < 0.85 * usual
    if full > 1.2 * usual:
        return _width(line) > 0.85 * full or (ends_sentence(line.raw.rstrip()) and not note.is_finished)
    return not note.is_finished


def _rest_at_foot(note: TypedNote, body: Sequence[Typed]) -> list[Typed]:
    full = max(map(_width, note.lines))
    after = [line for line in body if line.number > note.lines[-1].number]
    count = 1
    while count < len(after) and _width(after[-count - 1]) > 0.85 * full:
        count += 1
    is_small_type = count > 1 or (bool(after) and ends_sentence(after[-1].raw.rstrip()))
    return after[-count:] if is_small_type and count < len(after) else []
