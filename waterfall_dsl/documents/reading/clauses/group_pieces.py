"""What every rule for a group of a step's pieces works with."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.claims import (
    Claim,
    Payee,
    Payment,
)
from waterfall_dsl.documents.reading.clauses.fees import named_at
from waterfall_dsl.documents.reading.clauses.parts import ByBalance, Limit, Owed
from waterfall_dsl.documents.reading.clauses.structure import Group
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.declarations import Declarations
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole
from waterfall_dsl.documents.reading.paper import Quote
from waterfall_dsl.documents.reading.words.kinds import Named, Pointer
from waterfall_dsl.model.waterfalls import SharingMode

Meaning = TypeVar("Meaning")
# The order in which the notes are repaid, where a step does not say. The document says so elsewhere.
PRINCIPAL_ORDER = "principal_order"
POOL_ACCOUNTS = ("income", "principal", "collection")
PASSING_ACCOUNTS = ("passing", "tax")


@attrs.define
class Setting:
    """What a group may take from the words above it."""

    declarations: Declarations
    quote: Quote
    # The first account that the order pays from.
    source: str
    # Gives the payees of the steps that a reference names.
    paid_at: Callable[[Pointer], list[Payee]]
    # Whether this is the order's last step, where an owner takes what is left without its being said.
    is_last: bool = False
    mode: SharingMode | None = None
    owed: Owed | None = None
    pieces: Sequence[Piece] = ()


class Mention(NamedTuple):
    """The payees of one phrase, and the place of its last piece."""

    place: int
    claim: Claim


def mode_in(pieces: Sequence[Piece]) -> SharingMode | None:
    if any(piece.is_a("PRO_RATA", "WEIGHTS") or isinstance(piece.meaning, ByBalance) for piece in pieces):
        return SharingMode.PRO_RATA
    return SharingMode.IN_ORDER if any(piece.is_a("SEQUENTIAL") for piece in pieces) else None


class GroupPieces:
    """A group, with which of its pieces have been used and the payment that they make."""

    def __init__(self, group: Group, setting: Setting) -> None:
        self.pieces, self.provisos, self.setting = group.pieces, group.provisos, setting
        self.declarations, self.roster = setting.declarations, setting.declarations.roster
        self.is_chinese = self.declarations.is_chinese
        self.mode = mode_in(self.pieces) or setting.mode
        self.payment = Payment()
        self.passed_over: list[str] = []
        # Of what is left, if this group takes only a share of it.
        self.share: str | None = None
        # The condition under which alone the limit holds.
        self.limited_only: tuple[Value, Claim] | None = None
        self._used: set[int] = set()

    def _use(self, *kinds: str) -> list[Piece]:
        found = [(place, piece) for place, piece in enumerate(self.pieces) if piece.is_a(*kinds)]
        self._used.update(place for place, _ in found)
        return [piece for _, piece in found]

    def _has(self, *kinds: str) -> bool:
        return any(piece.is_a(*kinds) for piece in self.pieces)

    def _unused(self, kind: type[Meaning]) -> list[tuple[int, Meaning]]:
        places = [place for place in range(len(self.pieces)) if place not in self._used]
        return [(place, meaning) for place in places if isinstance(meaning := self.pieces[place].meaning, kind)]

    def _take(self, kind: type[Meaning]) -> list[Meaning]:
        found = self._unused(kind)
        self._used.update(place for place, _ in found)
        return [meaning for _, meaning in found]

    def _named(self, kind: str) -> list[tuple[int, Named]]:
        places = [place for place in range(len(self.pieces)) if place not in self._used]
        return [(place, one) for place in places if (one := named_at(self.pieces[place], kind))]

    def _hole(self, gap: Gap, reason: str, aspect: Aspect) -> None:
        self.payment.holes.append(Hole(gap, reason, aspect))

    def _value(self, value: Value, aspect: Aspect) -> str:
        self.payment.holes += [hole._replace(aspect=aspect) for hole in value.holes]
        return value.settled().whole

    def _is_after(self, place: int, *kinds: str) -> bool:
        return place > 0 and self.pieces[place - 1].is_a(*kinds)

    def _is_in_brackets(self, place: int) -> bool:
        return sum(piece.is_a("OPEN") - piece.is_a("CLOSE") for piece in self.pieces[:place]) > 0

    def _limit(self, limit: Limit) -> str:
        amount = self._value(limit.amount, Aspect.LIMIT)
        if limit.amount.type is Type.RATE:
            return f"up to {amount} of due"
        period = limit.period
        if not period and limit.in_all and not self.is_chinese:
            period = "in total"
            self._hole(Gap.GUESSED, "the limit names no period, and is taken to be for the deal's life", Aspect.LIMIT)
        return f"up to {amount} {period}".removesuffix(" per date").strip()
