"""The lines of a deal as they are read, each with its passage and its holes."""

import enum
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from waterfall_dsl.core.text import printable
from waterfall_dsl.documents.reading.paper import Quote


class Gap(enum.Enum):
    """Why a part of a line cannot be relied on."""

    # There are words on it that were not understood.
    UNREAD = enum.auto()
    # Nothing was found on it, so it holds a placeholder.
    UNSTATED = enum.auto()
    # The words allow more than one reading, and the usual one was taken.
    GUESSED = enum.auto()


class Aspect(enum.StrEnum):
    """The part of a line that a hole is in."""

    WHOLE = "whole"
    PAYEES = "payees"
    SHARING = "sharing"
    LIMIT = "limit"
    CONDITION = "condition"
    SOURCES = "sources"


class Hole(NamedTuple):
    gap: Gap
    reason: str
    aspect: Aspect = Aspect.WHOLE


def unread(words: str, aspect: Aspect = Aspect.WHOLE) -> Hole:
    return Hole(Gap.UNREAD, f"not understood: “{words}”", aspect)


class Rival(NamedTuple):
    """Another passage on the same thing, which says otherwise."""

    says: str
    quote: Quote


@attrs.define(eq=False)
class Line:
    """A statement, or with a `body` a block. Without `code` only its comments are written."""

    about: str
    code: str
    quote: Quote | None = None
    holes: list[Hole] = attrs.Factory(list)
    body: list["Line"] = attrs.Factory(list)
    # Whether the draft shows the passage above the code.
    is_quoted: bool = False
    rivals: list[Rival] = attrs.Factory(list)
    # Words that only describe a payee.
    passed_over: list[str] = attrs.Factory(list)
    # What to write if the checker rejects the code.
    fallback: str = ""
    is_rejected: bool = False

    def add(self, hole: Hole) -> None:
        if hole not in self.holes:
            self.holes.append(hole)

    def reject(self, reason: str) -> None:
        # A placeholder that is itself rejected adds nothing to what has been said.
        if not self.is_rejected:
            self.add(Hole(Gap.UNREAD, f"it was read as `{self.code}`, but {reason}; write it by hand"))
        self.code, self.fallback, self.is_rejected = self.fallback, "", True

    def walk(self) -> Iterator["Line"]:
        yield self
        for line in self.body:
            yield from line.walk()

    def names_used(self) -> list[str]:
        """Every word of its code that could be a name."""
        code = " ".join(line.code for line in self.walk())
        return re.findall(r"(?<![\w.])\w+", re.sub(r'"[^"]*"| is \w+', " ", code))


def placeholder(about: str, code: str, reason: str = "") -> Line:
    return Line(about, code, holes=[Hole(Gap.UNSTATED, reason or f"the {about} was not found")])


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def string(text: str) -> str:
    """The language has no escapes, and takes a full-width quotation mark for a plain one."""
    return '"' + re.sub('["＂]', "'", one_line(text)) + '"'


def heading(kind: str, name: str, title: str = "", role: str = "") -> str:
    return " ".join(filter(None, [kind, name, title and string(title), role and f"is {role}"]))


def labels(written: Sequence[str]) -> list[str]:
    """The document's own labels. One that is missing is its place in the list, and one that repeats gets a suffix."""
    chosen: list[str] = []
    for place, label in enumerate(written, start=1):
        name = ".".join(re.findall(r"\w+", unicodedata.normalize("NFKC", label))) or str(place)
        chosen.append(name if name not in chosen else f"{name}_{place}")
    return chosen
