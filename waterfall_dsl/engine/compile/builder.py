"""Collects a plan's statements, slots and sites while a deal is compiled."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from math import gcd, prod

from waterfall_dsl.core.arithmetic import Rounding, divide
from waterfall_dsl.core.diagnostics import NOWHERE, Span, refuse
from waterfall_dsl.core.limits import MAX_PLAN_SIZE
from waterfall_dsl.engine.plan import Calc, Dry, Expr, Key, Record, Set, Site, Slot, Statement, When, add, sub


class Builder:
    """With `explain`, the plan also records the working of every step."""

    def __init__(self, file: str, explain: bool) -> None:
        self.file = file
        self.explain = explain
        self.initial: list[int] = []
        self.sites: list[Site] = []
        self.programs: dict[str, list[Statement]] = {}
        # Set back at the start of every distribution. Filled as slots are met, so it is shared, not copied.
        self.daily: list[Statement] = []
        self.slots: dict[Key, Slot] = {}
        self.keys: dict[Slot, Key] = {}
        self._body: list[Statement] = []
        self._dry_depth = 0
        self._size = 0

    def slot(self, *key: Hashable, initial: int | None = None, daily: int | None = None) -> Slot:
        if key not in self.slots:
            self.slots[key] = Slot(len(self.initial), False)
            self.keys[self.slots[key]] = key
            self.initial.append(daily or 0)
            if daily is not None:
                self.daily.append(Set(self.slots[key], daily))
        if initial is not None:
            self.initial[self.slots[key].number] = initial
        return self.slots[key]

    def temporary(self, value: Expr | None = None) -> Slot:
        slot = Slot(len(self.initial), True)
        self.initial.append(0)
        if value is not None:
            self.set(slot, value)
        return slot

    def fixed(self, value: Expr) -> Expr:
        """The value as it is now, whatever later statements change."""
        return value if isinstance(value, int) else self.temporary(value)

    def grow(self) -> None:
        self._size += 1
        if self._size > MAX_PLAN_SIZE:
            hint = "Its formulas, covers and trials multiply one another. Simplify them."
            raise refuse("limit", "the deal is too large to run", self.file, hint)

    def emit(self, statement: Statement) -> None:
        self.grow()
        self._body.append(statement)

    def set(self, slot: Slot, value: Expr) -> None:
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
        body, added = self.programs.setdefault(name, []), list[Statement]()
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
        return Calc("bounded", (value,), (most, self.site(Site("limit", name=self.file, span=span))))

    def ratio(self, above: Sequence[Expr], below: Sequence[Expr], rounding: Rounding, span: Span = NOWHERE) -> Expr:
        """One product over another, rounded once."""
        top, bottom = (prod(factor for factor in side if isinstance(factor, int)) for side in (above, below))
        over: list[Expr] = [factor for factor in above if not isinstance(factor, int)]
        under: list[Expr] = [factor for factor in below if not isinstance(factor, int)]
        if bottom and not over and not under:
            return divide(top, bottom, rounding)
        common = gcd(top, bottom) or 1
        over += [top // common] if top != common or not over else []
        under += [bottom // common] if bottom != common else []
        if not under:
            return over[0] if len(over) == 1 else Calc("mul", tuple(over))
        return Calc("ratio", (*over, *under), (len(over), rounding, self.site(Site("division-by-zero", span=span))))
