"""The plan: a deal reduced to a few kinds of statement on whole numbers. An evaluator knows nothing else.

A plan has a program for each kind of thing that happens, such as a collection or a payment, and a list of ticks that
says in which order to run them. Each program has a table, and each tick runs it on one row. There are no loops, so
every run ends. A plan is plain data, which printing.py writes out.
"""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.core.value_types import Type
from waterfall_dsl.engine.expressions import Cell, Expr, Slot

# The programs that any deal may have. A rate, a fee or an account with dates of its own adds another.
START = "start"
CLOSING = "closing"
COLLECTION = "collection"
PAYMENT = "payment"

# How the compiler finds a slot again, such as ("A1", "balance").
SlotKey = tuple[Hashable, ...]
# (site, tick, *values), as a Move or a Record leaves it. A Move's values are what was due and what was paid.
# It is a bare tuple because a run makes tens of thousands.
TraceEntry = tuple[Any, ...]


def pool_cell(pool: str, column: str) -> Cell:
    return Cell(COLLECTION, column, pool)


class Set(NamedTuple):
    slot: Slot
    value: Expr


class When(NamedTuple):
    """With `only_saves_work`, the body would change nothing where the condition fails."""

    condition: Expr
    body: Sequence["Statement"]
    only_saves_work: bool = False


class Split(NamedTuple):
    """Sets `shares` to `total` apportioned by `weights`."""

    shares: tuple[Slot, ...]
    total: Expr
    weights: tuple[Expr, ...]
    odd_to_first: bool


class Move(NamedTuple):
    """The only way in which an account's cash changes. None is a party outside the deal."""

    site: int
    source: Slot | None
    target: Slot | None
    due: Expr
    paid: Expr

    @property
    def accounts(self) -> list[Slot]:
        return [slot for slot in (self.source, self.target) if slot is not None]


class Dry(NamedTuple):
    """Runs `body` without a trace, works out `results`, and then undoes all but those."""

    body: Sequence["Statement"]
    results: Sequence[Set]


class Feed(NamedTuple):
    """Adds the flows of newly bought loans to the pool's later rows. The evaluator is told what they yield."""

    pool: str
    amount: Expr


class Record(NamedTuple):
    """Notes values in the trace. With `tolerant`, one that has no value is noted as None."""

    site: int
    values: tuple[Expr, ...]
    tolerant: bool = False


class Stop(NamedTuple):
    pass


Statement = Set | When | Split | Move | Dry | Feed | Record | Stop


class SiteKind(StrEnum):
    MOVE = "move"
    # What every run records.
    STANDING = "standing"
    EVENT = "event"
    RESET = "reset"
    PURCHASE = "purchase"
    GRACE_ASSUMED = "grace assumed"
    # What a run records if it is asked to.
    PROBES = "probes"
    PAUSE = "pause"
    # What `explain` adds.
    WATERFALL = "waterfall"
    STEP = "step"
    CLAIM = "claim"
    WORKING = "working"
    # Why a calculation fails. These are also the codes of the errors.
    TOO_LARGE = "limit"
    DIVISION_BY_ZERO = "division-by-zero"
    NO_VALUE = "no-value"
    BAD_SHARES = "bad-shares"


# Text with a hole for each recorded value.
Template = tuple[str | Type, ...]


@attrs.frozen
class Site:
    """What a Move or a Record is about, or why a calculation failed. Statements refer to one by its number."""

    kind: SiteKind
    name: str = ""
    item: str = ""
    source: str = ""
    waterfall: str = ""
    step: str = ""
    detail: str = ""
    template: Template = ()
    span: Span = NOWHERE


class Tick(NamedTuple):
    """One run of a program. `first_unread_row` is the first collection row that comes after it."""

    program: str
    row: int
    date: datetime.date
    cash_date: datetime.date
    first_unread_row: int


@attrs.frozen
class Plan:
    programs: Mapping[str, Sequence[Statement]]
    # Every slot and its first value, by number.
    slots: Sequence[Slot]
    initial: Sequence[int]
    # All but the temporaries.
    keyed_slots: Mapping[SlotKey, Slot]
    sites: Sequence[Site]
    ticks: Sequence[Tick]
    columns: Mapping[Cell, Sequence[int]]
