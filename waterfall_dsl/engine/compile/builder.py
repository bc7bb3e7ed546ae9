"""Collects a plan's statements, slots and sites while a deal is compiled.

The compiler reads like an interpreter, but each of its lines runs once and leaves a statement behind. So a Python `if`
decides something about the deal, and `with build.when(...)` decides something on each date. An expression is only a
recipe: to keep today's value of one while later statements change its slots, pass it through `fixed`.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import gcd, prod

from waterfall_dsl.core.arithmetic import Rounding, divide
from waterfall_dsl.core.diagnostics import NOWHERE, InternalError, Span, refuse
from waterfall_dsl.core.limits import MAX_PLAN_SIZE
from waterfall_dsl.engine.compile.slot_types import SIGNED_AMOUNT
from waterfall_dsl.engine.expressions import (
    Bounded,
    Expr,
    Multiply,
    Ratio,
    Slot,
    SlotType,
    Unit,
    add,
    constants_apart,
    sub,
)
from waterfall_dsl.engine.plan import Dry, Record, Set, Site, SiteKind, SlotKey, Statement, When


class Builder:
    """With `explain`, the plan also records the working of every step."""

    def __init__(self, file: str, explain: bool) -> None:
        self.file = file
        self.explain = explain
        self.programs: dict[str, list[Statement]] = {}
        self.slots: list[Slot] = []
        self.initial: list[int] = []
        self.keyed_slots: dict[SlotKey, Slot] = {}
        self.keys: dict[Slot, SlotKey] = {}
        self.sites: list[Site] = []
        # Run at the start of every distribution. It is filled as slots are met, so it is shared and not copied.
        self.daily: list[Statement] = []
        self._body: list[Statement] = []
        self._dry_depth = 0
        self._size = 0

    def slot(self, key: SlotKey, name: str, slot_type: SlotType, daily: int | None = None) -> Slot:
        """The same key always gives the same slot. `daily` is the value with which it starts each distribution."""
        if key not in self.keyed_slots:
            slot = self._new_slot(name, slot_type, temporary=False)
            self.keyed_slots[key] = slot
            self.keys[slot] = key
            if daily is not None:
                self.start_at(slot, daily)
                self.daily.append(Set(slot, daily))
        return self.keyed_slots[key]

    def start_at(self, slot: Slot, value: int) -> None:
        self.initial[slot.number] = value

    def temporary(self, value: Expr | None = None, slot_type: SlotType = SIGNED_AMOUNT) -> Slot:
        slot = self._new_slot(f"t{len(self.slots)}", slot_type, temporary=True)
        if value is not None:
            self.set(slot, value)
        return slot

    def _new_slot(self, name: str, slot_type: SlotType, temporary: bool) -> Slot:
        self.slots.append(Slot(len(self.slots), name, slot_type, temporary))
        self.initial.append(0)
        return self.slots[-1]

    def fixed(self, value: Expr, slot_type: SlotType = SIGNED_AMOUNT) -> Expr:
        """The value as it is now, whatever later statements change."""
        return value if isinstance(value, int) else self.temporary(value, slot_type)

    def grow(self) -> None:
        self._size += 1
        if self._size > MAX_PLAN_SIZE:
            hint = "Its formulas, covers and trials multiply one another. Simplify them."
            raise refuse("limit", "the deal is too large to run", self.file, hint)

    def emit(self, statement: Statement) -> None:
        self.grow()
        self._body.append(statement)

    def set(self, slot: Slot, value: Expr) -> None:
        if slot.type.unit is Unit.CASH:
            raise InternalError(f"only a Move may change {slot.name}")
        self.emit(Set(slot, value))

    def increase(self, slot: Slot, by: Expr) -> None:
        if by != 0:
            self.set(slot, add(slot, by))

    def decrease(self, slot: Slot, by: Expr) -> None:
        self.set(slot, sub(slot, by))

    def site(self, site: Site) -> int:
        self.sites.append(site)
        return len(self.sites) - 1

    @property
    def explaining(self) -> bool:
        return self.explain and not self._dry_depth

    def record(self, site: Site, *values: Expr, tolerant: bool = False) -> None:
        if not self._dry_depth:
            self.emit(Record(self.site(site), values, tolerant))

    @contextmanager
    def _into(self, body: list[Statement]) -> Iterator[None]:
        outer, self._body = self._body, body
        yield
        self._body = outer

    @contextmanager
    def program(self, name: str, first: bool = False) -> Iterator[None]:
        """Adds to the end of a program, or with `first` to its start."""
        body = self.programs.setdefault(name, [])
        added: list[Statement] = []
        with self._into(added):
            yield
        place = 0 if first else len(body)
        body[place:place] = added

    @contextmanager
    def when(self, condition: Expr, only_saves_work: bool = False) -> Iterator[None]:
        body: list[Statement] = []
        with self._into(body):
            yield
        if condition == 1:
            self._body += body
        elif body and condition != 0:
            self.emit(When(condition, body, only_saves_work))

    @contextmanager
    def dry(self) -> Iterator[list[Set]]:
        """Gives the list in which to put what the dry run should leave behind."""
        body: list[Statement] = []
        results: list[Set] = []
        self._dry_depth += 1
        with self._into(body):
            yield results
        self._dry_depth -= 1
        self.emit(Dry(body, results))

    def bounded(self, value: Expr, most: int, span: Span = NOWHERE) -> Expr:
        return Bounded(value, most, self.site(Site(SiteKind.TOO_LARGE, name=self.file, span=span)))

    def ratio(self, above: Sequence[Expr], below: Sequence[Expr], rounding: Rounding, span: Span = NOWHERE) -> Expr:
        """One product over another, rounded once. Constant factors are cancelled, which keeps the products small."""
        constants_above, over = constants_apart(above)
        constants_below, under = constants_apart(below)
        top, bottom = prod(constants_above), prod(constants_below)
        if bottom and not over and not under:
            return divide(top, bottom, rounding)
        common = gcd(top, bottom) or 1
        if top != common or not over:
            over.append(top // common)
        if bottom != common:
            under.append(bottom // common)
        if not under:
            return over[0] if len(over) == 1 else Multiply(tuple(over))
        return Ratio(tuple(over), tuple(under), rounding, self.site(Site(SiteKind.DIVISION_BY_ZERO, span=span)))
