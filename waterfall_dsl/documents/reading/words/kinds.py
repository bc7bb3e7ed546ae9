"""Tokens, and the things of a deal that some of them name."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.outline.counters import Reading, readings


class Token(NamedTuple):
    """`meanings` has an entry for each kind that it may be, which is None where the kind says all."""

    text: str
    meanings: Mapping[str, object]

    def is_a(self, *kinds: str) -> bool:
        return any(kind in self.meanings for kind in kinds)


@attrs.frozen
class Named:
    """A party, a fee, an account, an event or the like. `role` is its entry in the vocabulary, if it has one."""

    kind: str
    name: str
    role: str
    title: str = attrs.field(eq=False)


@attrs.frozen
class Classes:
    """`is_general` is for "the notes", which a nearer mention of some class narrows."""

    notes: tuple[str, ...]
    is_general: bool = False


@attrs.frozen
class Label:
    """`(i)` may be read in two ways."""

    readings: tuple[Reading, ...]

    @classmethod
    def of(cls, written: str) -> "Label":
        return cls(readings(f"({written})" if written.isdigit() else written.strip()))

    @property
    def number(self) -> int:
        return min((reading.value for reading in self.readings), default=0)

    def follows(self, other: "Label") -> bool:
        """Bullets, which have no count, follow one another."""
        return any(
            mine.style == theirs.style and (mine.value == theirs.value + 1 or not mine.value)
            for mine in self.readings
            for theirs in other.readings
        )

    @property
    def can_start(self) -> bool:
        return any(reading.value <= 1 for reading in self.readings) or any(
            reading.style == "(a)" and reading.value == ord("x") - ord("a") + 1 for reading in self.readings
        )


@attrs.frozen
class Pointer:
    """A reference to steps. `paths` are their labels, of which a range has its two ends.

    `targets` are where the outline takes them to be, and `at` is where the reference stands.
    """

    paths: tuple[tuple[str, ...], ...]
    is_range: bool
    has_section: bool
    targets: tuple[Passage, ...]
    at: int


# These may be left over in a clause, since they change no payment unless a rule gives them a meaning.
WEAK = frozenset(
    "OF TO AND OR ON FOR BY AS FROM UNDER DE INCLUDING PAY AMOUNT EQUALS NEEDED SCOPE CITE LOANS HAS WEIGHTS FIRST "
    "COMMA COLON SEMI STOP OPEN CLOSE THIS_STEP PAID_BY_ANOTHER ADVANCED NEUTRAL".split()
)
