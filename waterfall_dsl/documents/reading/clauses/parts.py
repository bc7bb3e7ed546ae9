"""The parts of a step that the grammars find."""

import enum
from collections.abc import Hashable

import attrs

from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.words.kinds import Classes


@attrs.frozen
class When:
    """With no `condition` it says "otherwise"."""

    condition: Value | None


@attrs.frozen
class Limit:
    """`period` is as a deal writes it, or empty if none is said. With `in_all`, it is for several payees or dates."""

    amount: Value
    period: str = ""
    in_all: bool = False


@attrs.frozen
class Amount:
    value: Value


@attrs.frozen
class Notes:
    classes: Classes


class Owed(enum.StrEnum):
    """What a note is paid."""

    INTEREST = "interest on"
    CURRENT_INTEREST = "current interest on"
    ARREARS = "arrears on"
    PRINCIPAL = "principal of"
    SCHEDULED = "scheduled"
    BOTH = "interest and principal"
    # A junior note's profit, or a senior note's interest.
    YIELD = "yield"


@attrs.frozen
class Item:
    owed: Owed
    classes: Classes | None = None

    @property
    def sort(self) -> Hashable:
        return self.owed


@attrs.frozen
class InFull:
    classes: Classes | None = None


@attrs.frozen
class ByBalance:
    """Payees share in proportion to their balances."""


@attrs.frozen
class Harmless:
    pass
