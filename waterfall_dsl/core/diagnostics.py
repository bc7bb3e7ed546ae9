"""What is wrong with the input, as data: a place, a cause and a fix."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from typing import Literal

import attrs

from waterfall_dsl.core.text import printable, suggestion, width

Severity = Literal["error", "warning"]
# Of a longer line, an excerpt shows this many characters, from a little before the fault.
_LONGEST_EXCERPT = 240
_SHOWN_BEFORE_FAULT = 80


class Source:
    """A text and the name to call it by. Lines end in a line feed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n"):
            starts.append(starts[-1] + len(line) + 1)
        return starts

    def line_text(self, line: int) -> str:
        return self.text[self.line_starts[line - 1] : self.line_starts[line] - 1]


@attrs.frozen
class Span:
    source: Source = attrs.field(repr=False)
    start: int
    end: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def words(self) -> str:
        """The text on one line, without comments, for quoting in a sentence."""
        without_comments = " ".join(line.split(" #")[0] for line in self.text.split("\n"))
        return " ".join(without_comments.split())

    def to(self, other: "Span") -> "Span":
        return Span(self.source, self.start, other.end)


NOWHERE = Span(Source("", ""), 0, 0)


@attrs.frozen
class Diagnostic:
    """One error or warning. `line` and `column` count characters from 1; 0 means no place in the file."""

    severity: Severity
    code: str
    message: str
    hint: str = ""
    file: str = ""
    line: int = 0
    column: int = 0
    _excerpt: str = attrs.field(default="", repr=False)
    # How many characters the fault covers.
    _length: int = attrs.field(default=0, repr=False, eq=False)

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part)
        heading = f"{self.severity}[{self.code}]: {self.message}"
        lines = [f"{place}: {heading}" if place else heading]
        if self._excerpt:
            lines.append(self._excerpt)
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return printable("\n".join(lines))


def _excerpt(span: Span, remark: str = "") -> str:
    line = printable(span.source.line_text(span.line)).replace("\t", " ")
    start = span.column - 1
    if len(line) > _LONGEST_EXCERPT:
        cut = max(0, start - _SHOWN_BEFORE_FAULT)
        line, start = line[cut : cut + _LONGEST_EXCERPT], start - cut
    carets = "^" * max(1, width(line[start : start + span.end - span.start]))
    return f"{span.line:>5} | {line}\n      | {' ' * width(line[:start])}{carets} {remark}".rstrip()


Related = Iterable[tuple[Span, str]]


def _diagnostic(severity: Severity, code: str, message: str, at: Span | str, hint: str, also: Related) -> Diagnostic:
    if isinstance(at, str):
        return Diagnostic(severity, code, message, hint, file=at)
    if at is NOWHERE:
        return Diagnostic(severity, code, message, hint)
    excerpts = [_excerpt(at), *(_excerpt(span, remark) for span, remark in also if span is not NOWHERE)]
    excerpt, length = "\n".join(excerpts), at.end - at.start
    return Diagnostic(severity, code, message, hint, at.source.name, at.line, at.column, excerpt, length)


def length_of(diagnostic: Diagnostic) -> int:
    """For an editor's underline. It is no part of a diagnostic's public face."""
    return diagnostic._length


def error(code: str, message: str, at: Span | str = "", hint: str = "", also: Related = ()) -> Diagnostic:
    """`at` is a place in a source, or only a file's name. `also` points at other places involved."""
    return _diagnostic("error", code, message, at, hint, also)


def warning(code: str, message: str, at: Span | str = "", hint: str = "", also: Related = ()) -> Diagnostic:
    return _diagnostic("warning", code, message, at, hint, also)


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


class InputError(Exception):
    """A deal, table or argument that cannot be used. `diagnostics` says where and why."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


def refuse(code: str, message: str, at: Span | str = "", hint: str = "", also: Related = ()) -> InputError:
    return InputError(error(code, message, at, hint, also))


class InternalError(Exception):
    """A fault in waterfall_dsl itself, such as cash that does not add up."""


def require_choice(word: object, known: Iterable[str], what: str, at: str) -> None:
    """`what` ends the sentence "it is not ...". None is no choice at all, and passes."""
    if word is None:
        return
    known = list(known)
    if word not in known:
        raise refuse("unknown-name", f"`{word}` is not {what}", at, suggestion(str(word), known))
