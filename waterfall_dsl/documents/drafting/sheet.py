"""The statements of a draft, with their holes, and their layout as a file."""

import re
from collections.abc import Iterable, Iterator

import attrs

from waterfall_dsl.core.text import wrap
from waterfall_dsl.documents.drafting.spelling import one_line, place, string
from waterfall_dsl.documents.flat import Passage

_COLUMNS = 116


@attrs.define(eq=False)
class Entry:
    """A statement, or with a `body` a block. Without `code` only its comments are written."""

    about: str
    code: str
    passage: Passage | None = None
    holes: list[str] = attrs.Factory(list)
    # The document's words, shown above the code.
    quote: str = ""
    body: list["Entry"] = attrs.Factory(list)
    # What to write if the code is rejected.
    fallback: str = ""
    rejected: bool = False

    def doubt(self, reason: str) -> None:
        if reason not in self.holes:
            self.holes.append(reason)

    def reject(self, reason: str) -> None:
        # A placeholder that is itself rejected adds nothing to what has been said.
        if not self.rejected:
            self.doubt(f"it was read as `{self.code}`, but {reason}; write it by hand")
        self.code, self.fallback, self.rejected = self.fallback, "", True

    def walk(self) -> Iterator["Entry"]:
        yield self
        for entry in self.body:
            yield from entry.walk()

    def words(self) -> set[str]:
        """Every word of its code that could be a name."""
        code = " ".join(entry.code for entry in self.walk())
        return set(re.findall(r"(?<![\w.])\w+", re.sub(r'"[^"]*"', " ", code)))


@attrs.frozen
class Hole:
    """`line` is that of its comment in the draft."""

    line: int
    about: str
    reason: str
    passage: Passage | None


class Sheet:
    def __init__(self, preface: str, paragraphs: Iterable[list[Entry]]) -> None:
        self.lines = ["wf 1", ""]
        self.holes: list[Hole] = []
        self.entry_at: dict[int, Entry] = {}
        self._comment(preface, "")
        for paragraph in filter(None, paragraphs):
            self.lines.append("")
            for entry in paragraph:
                self._write(entry, "")

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, ""])

    def _comment(self, text: str, indent: str, mark: str = "") -> None:
        for number, line in enumerate(wrap(one_line(text), _COLUMNS - len(indent + mark))):
            self.lines.append(f"{indent}# {' ' * len(mark) if number and mark != '> ' else mark}{line}")

    def _write(self, entry: Entry, indent: str, is_live: bool = True) -> None:
        code = entry.code if is_live else ""
        if entry.quote:
            where = f" [{place(entry.passage)}]" if entry.passage and not code else ""
            self._comment(entry.quote + where, indent, "> ")
        for reason in entry.holes:
            self.holes.append(Hole(len(self.lines) + 1, entry.about, one_line(reason), entry.passage))
            self._comment(reason, indent, "HOLE: ")
        # What is left of a term or a step is only a comment, so its block carries the mark.
        assumed = entry.holes or any(inner.holes and not inner.code for inner in entry.body)
        for number, line in enumerate(code.splitlines()):
            cite = f"  cite {string(place(entry.passage))}" if entry.passage and not number else ""
            self.lines.append(f"{indent}{line}{' assumed' * bool(assumed)}{cite}{' {' * bool(entry.body)}")
            self.entry_at[len(self.lines)] = entry
        for inner in entry.body:
            self._write(inner, indent + "  ", bool(code))
        if entry.body and code:
            self.lines.append(f"{indent}}}")
