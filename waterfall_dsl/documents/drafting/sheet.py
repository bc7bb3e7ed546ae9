"""Lays out the lines of a reading as a file."""

from collections.abc import Iterable
from typing import NamedTuple

from waterfall_dsl.core.text import wrap
from waterfall_dsl.documents.reading.lines import Line, one_line, string
from waterfall_dsl.documents.reading.paper import Quote

_COLUMNS = 116
_LONGEST_QUOTE = 1200


class MarkedHole(NamedTuple):
    """`line` is that of its comment in the draft."""

    line: int
    about: str
    reason: str
    quote: Quote | None


class Sheet:
    """`line_at` has the reading's line for each line of the text that holds code."""

    def __init__(self, preface: str, paragraphs: Iterable[list[Line]], has_pages: bool) -> None:
        self.has_pages = has_pages
        self.lines = ["wf 1", ""]
        self.holes: list[MarkedHole] = []
        self.line_at: dict[int, Line] = {}
        self._comment(preface, "")
        for paragraph in filter(None, paragraphs):
            self.lines.append("")
            for line in paragraph:
                self._write(line, "")

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, ""])

    def _place(self, quote: Quote) -> str:
        return f"page {quote.page}, line {quote.line}" if self.has_pages else f"line {quote.line}"

    def _comment(self, text: str, indent: str, mark: str = "") -> None:
        for number, line in enumerate(wrap(one_line(text), _COLUMNS - len(indent + mark))):
            self.lines.append(f"{indent}# {' ' * len(mark) if number and mark != '> ' else mark}{line}")

    def _write(self, line: Line, indent: str, is_live: bool = True) -> None:
        code = line.code if is_live else ""
        if line.is_quoted and line.quote:
            text = line.quote.text if len(line.quote.text) <= _LONGEST_QUOTE else f"{line.quote.text[:_LONGEST_QUOTE]}…"
            self._comment(text if code else f"{text} [{self._place(line.quote)}]", indent, "> ")
        for hole in line.holes:
            self.holes.append(MarkedHole(len(self.lines) + 1, line.about, one_line(hole.reason), line.quote))
            self._comment(hole.reason, indent, "HOLE: ")
        # What is left of a term or a step is only a comment, so its block carries the mark.
        is_assumed = bool(line.holes) or any(inner.holes and not inner.code for inner in line.body)
        for number, text in enumerate(code.splitlines()):
            cite = f"  cite {string(self._place(line.quote))}" if line.quote and not number else ""
            self.lines.append(f"{indent}{text}{' assumed' if is_assumed else ''}{cite}{' {' if line.body else ''}")
            self.line_at[len(self.lines)] = line
        for inner in line.body:
            self._write(inner, indent + "  ", bool(code))
        if line.body and code:
            self.lines.append(f"{indent}}}")
