"""Takes out of a plan whatever its movements of cash, and a few wanted slots, do not depend on.

This is a compiler's liveness analysis. A slot is live at some point if a later statement may read it before anything
sets it. Going backwards through a program, a statement that sets only dead slots is dropped. Programs run in any order,
so what is live at the start of one is live at the end of all, and the pass is repeated until that stops growing.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, assert_never

from waterfall_dsl.engine.expressions import Expr, Slot, operands
from waterfall_dsl.engine.plan import Dry, Feed, Move, Record, Set, Split, Statement, Stop, When


class PrunedWhen(NamedTuple):
    """`changes` are the slots that its body may change and that are read later."""

    when: When
    body: Sequence["Pruned"]
    changes: tuple[int, ...]


class PrunedDry(NamedTuple):
    body: Sequence["Pruned"]
    results: Sequence[Set]


Pruned = Set | Split | Move | Feed | Record | Stop | PrunedWhen | PrunedDry


def pruned(programs: Mapping[str, Sequence[Statement]], wanted: set[int]) -> tuple[dict[str, list[Pruned]], list[int]]:
    """Also gives the slots that one tick hands on to the next."""
    carried = set(wanted)
    while True:
        kept, needed = {}, set()
        for name, body in programs.items():
            liveness = _Liveness(set(carried), wanted, is_dry=False)
            kept[name] = liveness.prune(body)
            needed |= liveness.live
        if needed <= carried:
            return kept, sorted(carried)
        carried |= needed


class _Liveness:
    """`live` starts as the slots that are read after a block, and ends as those read from its start."""

    def __init__(self, live: set[int], wanted: set[int], is_dry: bool) -> None:
        self.live = live
        self.wanted = wanted
        self.is_dry = is_dry

    def prune(self, statements: Sequence[Statement]) -> list[Pruned]:
        kept = [self._what_is_left_of(statement) for statement in reversed(statements)]
        return [statement for statement in reversed(kept) if statement is not None]

    def _what_is_left_of(self, statement: Statement) -> Pruned | None:
        match statement:
            case Set():
                return self._assignment(statement, [statement.value])
            case Split():
                return self._assignment(statement, [statement.total, *statement.weights])
            case When():
                return self._when(statement)
            case Dry():
                return self._dry(statement)
            case Move():
                if self.is_dry and self.live.isdisjoint(_writes([statement])):
                    return None
                self.live.update(_reads([*statement.accounts, statement.paid]))
                return statement
            case Feed():
                return self._effect(statement, _reads([statement.amount]))
            case Record():
                return self._effect(statement, _reads(statement.values))
            case Stop():
                return self._effect(statement, self.wanted)
            case _:
                assert_never(statement)

    def _assignment(self, statement: Set | Split, inputs: Iterable[Expr]) -> Pruned | None:
        written = self.live.intersection(_writes([statement]))
        if not written:
            return None
        self.live -= written
        self.live.update(_reads(inputs))
        return statement

    def _effect(self, statement: Feed | Record | Stop, reads: Iterable[int]) -> Pruned | None:
        """These reach outside the slots, so they are kept unless the run is a dry one."""
        if self.is_dry:
            return None
        self.live.update(reads)
        return statement

    def _when(self, when: When) -> Pruned | None:
        inside = _Liveness(set(self.live), self.wanted, self.is_dry)
        body = inside.prune(when.body)
        if not body:
            return None
        changes = tuple(sorted(self.live.intersection(_writes(body))))
        # The body may not run, so what it sets stays live.
        self.live.update(inside.live, _reads([when.condition]))
        return PrunedWhen(when, body, changes)

    def _dry(self, dry: Dry) -> Pruned | None:
        results = [result for result in dry.results if result.slot.number in self.live]
        if not results:
            return None
        inside = _Liveness(set(_reads(result.value for result in results)), self.wanted, is_dry=True)
        body = inside.prune(dry.body)
        self.live.difference_update(_writes(results))
        self.live |= inside.live
        return PrunedDry(body, results)


def _reads(exprs: Iterable[Expr]) -> Iterator[int]:
    for expr in exprs:
        if isinstance(expr, Slot):
            yield expr.number
        elif not isinstance(expr, int):
            yield from _reads(operands(expr))


def _writes(statements: Iterable[Pruned]) -> Iterator[int]:
    for statement in statements:
        match statement:
            case Set():
                yield statement.slot.number
            case Split():
                yield from _reads(statement.shares)
            case Move():
                yield from _reads(statement.accounts)
            case PrunedWhen():
                yield from statement.changes
            case PrunedDry():
                yield from _writes(statement.results)
            case Feed() | Record() | Stop():
                pass
            case _:
                assert_never(statement)
