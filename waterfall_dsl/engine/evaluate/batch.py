"""The evaluator for many scenarios side by side. They share a plan, and differ in their collections.

A condition that holds in only some lanes runs its body in all, and keeps the result where it holds. A lane that has
stopped is dropped at the end of its tick.
"""

import operator
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import partial, reduce
from typing import Protocol

import numpy as np

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.engine import plan
from waterfall_dsl.engine.evaluate import lanes
from waterfall_dsl.engine.evaluate.lanes import Array, Value, truth
from waterfall_dsl.engine.evaluate.scalar import fault_error
from waterfall_dsl.engine.plan import (
    Calc,
    Cell,
    Expr,
    Feed,
    Move,
    Plan,
    Record,
    Set,
    Site,
    Slot,
    Split,
    Statement,
    When,
)
from waterfall_dsl.engine.pruning import Branch, Pruned, Undone, pruned

# What to do in place of a Record, or beside a Move, of a program. It may use slots beyond the plan's own.
Watcher = Callable[[str, Site, Move | Record], Sequence[Statement]]
# Told of each Move: its site, its tick, the lanes, and what was paid in each.
Log = Callable[[int, int, Array, Array], None]
_Reader = Callable[[], Value]
_Action = Callable[[], None]

_FOLDS = {"add": lanes.add, "sub": lanes.subtract, "mul": lanes.multiply, "min": lanes.least, "max": lanes.most}
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_TICKS_BETWEEN_SIZE_CHECKS = 16


class Paths(Protocol):
    """The collections of each lane."""

    count: int

    def cell(self, column: str, row: int) -> Value | None:
        """None if the plan's own column holds for every lane."""

    def additions(self, pool: str, day: date, first_row: int) -> Iterable[tuple[str, int, Value, Value]]: ...

    def keep(self, kept: Array) -> None:
        """Forgets the other lanes."""


class Batch:
    """`wanted` are the slots whose last values `run` gives. One Batch runs one set of lanes at a time."""

    def __init__(
        self, compiled: Plan, watcher: Watcher, wanted: Sequence[Slot], spare_slots: int, log: Log | None = None
    ) -> None:
        self.plan, self.wanted, self.log = compiled, wanted, log
        self._initial = [*map(int, compiled.initial), *[0] * (spare_slots + 1)]
        self._held = Slot(len(self._initial) - 1, False)
        self._accounts: dict[Slot, None] = {}
        self._slots: list[Value] = []
        programs = {name: self._watched(body, partial(watcher, name)) for name, body in compiled.programs.items()}
        kept, self._carried = pruned(programs, {slot.number for slot in (*wanted, *self._accounts, self._held)})
        self._passing = sorted(set(range(len(self._initial))) - set(self._carried))
        self._programs = {name: self._block(body, dry=False) for name, body in kept.items()}
        self._pays = {name for name, body in compiled.programs.items() if _moves_cash(body)}

    def _watched(self, statements: Sequence[Statement], watcher: Callable[..., Sequence[Statement]]) -> list[Statement]:
        """Dry runs leave no trace, so they are not watched. All cash that comes in or goes out is tallied."""
        watched: list[Statement] = []
        for one in statements:
            if isinstance(one, When):
                watched.append(one._replace(body=self._watched(one.body, watcher)))
            elif isinstance(one, Record):
                watched += watcher(self.plan.sites[one.site], one)
            elif isinstance(one, Move):
                self._accounts |= dict.fromkeys(slot for slot in (one.source, one.target) if slot is not None)
                if (one.source is None) != (one.target is None):
                    watched.append(
                        Set(self._held, (plan.add if one.source is None else plan.sub)(self._held, one.paid))
                    )
                watched += [*watcher(self.plan.sites[one.site], one), one]
            else:
                watched.append(one)
        return watched

    def run(self, paths: Paths) -> list[Array]:
        slots = self._slots
        slots[:] = self._initial
        self._paths, self._lanes = paths, np.arange(paths.count)
        self._bought: dict[tuple[str, int], Value] = {}
        self._results = [np.zeros(paths.count, dtype=object) for _ in self.wanted]
        for self._tick, tick in enumerate(self.plan.ticks):  # noqa: B020 - statements read the tick from here
            self._row, self._cells = tick.row, dict[str, Value]()
            self._active: Value = True
            self._stopped: Value = False
            self._programs[tick.program]()
            if self._stopped is True:
                break
            if self._stopped is not False:
                self._drop_stopped()
            if tick.program in self._pays:
                for number in self._carried:
                    slots[number] = lanes.settled(slots[number])
                self._audit(True)
            if not self._tick % _TICKS_BETWEEN_SIZE_CHECKS:
                for number in self._carried:
                    if type(slots[number]) is Array and lanes.size(slots[number]) > lanes.ROOMY * 4:
                        slots[number] = slots[number].astype(object)
        else:
            self._active, self._stopped = True, False
            self._stop()
        return [lanes.narrowed(result) for result in self._results]

    def _audit(self, among: Value) -> None:
        balances = [self._slots[slot.number] for slot in self._accounts]
        unexplained = lanes.subtract(reduce(lanes.add, balances, 0), self._slots[self._held.number])
        for wrong in (unexplained != 0, *(balance < 0 for balance in balances)):
            if truth(wrong if among is True else wrong & among) is not False:
                day = self.plan.ticks[self._tick].cash_date
                raise InternalError(f"on {day} cash is not conserved, or an account is below zero, on some path")

    def _running(self) -> Value:
        return self._active if self._stopped is False else truth(self._active & np.logical_not(self._stopped))

    def _stop(self) -> None:
        if (stopping := self._running()) is False:
            return
        self._audit(stopping)
        chosen = slice(None) if stopping is True else stopping
        for result, slot in zip(self._results, self.wanted, strict=True):
            value = self._slots[slot.number]
            result[self._lanes[chosen]] = value[chosen] if type(value) is Array else value
        self._stopped = truth(self._stopped | stopping)

    def _drop_stopped(self) -> None:
        kept, slots = np.flatnonzero(~self._stopped), self._slots
        self._lanes = self._lanes[kept]
        self._paths.keep(kept)
        for number in self._passing:
            slots[number] = 0
        for number in self._carried:
            if type(slots[number]) is Array:
                slots[number] = slots[number][kept]
        self._bought = {key: value[kept] if type(value) is Array else value for key, value in self._bought.items()}

    def _fail_where(self, faulty: Value, site: int) -> None:
        if truth(faulty & self._running()) is not False:
            raise fault_error(self.plan.sites[site], self.plan.ticks[self._tick])

    def _under(self, mask: Value, work: Callable[[], Value]) -> Value:
        outer = self._active
        self._active = mask if outer is True else outer & mask
        result = work()
        self._active = outer
        return result

    def _cell(self, column: str) -> Value:
        if column not in self._cells:
            value = self._paths.cell(column, self._row)
            value = self.plan.columns[column][self._row] if value is None else value
            self._cells[column] = lanes.add(value, self._bought.pop((column, self._row), 0))
        return self._cells[column]

    def _reader(self, expr: Expr) -> _Reader:
        if isinstance(expr, int):
            return lambda: expr
        if isinstance(expr, Slot):
            slots, number = self._slots, expr.number
            return lambda: slots[number]
        if isinstance(expr, Cell):
            return lambda: self._cell(expr.column)
        args = [self._reader(arg) for arg in expr.args]
        if fold := _FOLDS.get(expr.name) or _TESTS.get(expr.name):
            if len(args) > 2:
                return lambda: reduce(fold, [arg() for arg in args])
            left, right = args
            return lambda: fold(left(), right())
        work: Callable[[Calc, list[_Reader]], Value] = getattr(self, f"_{expr.name}")
        return lambda: work(expr, args)

    def _not(self, _: Calc, args: list[_Reader]) -> Value:
        return args[0]() == 0

    def _and(self, _: Calc, args: list[_Reader], decisive: bool = False) -> Value:
        undecided: Value = True
        for arg in args:
            holds = truth(arg() if undecided is True else self._under(undecided, arg))
            if holds is decisive:
                return decisive
            if type(holds) is Array:
                undecided = undecided & (~holds if decisive else holds)
        return (undecided == 0) if decisive else undecided

    def _or(self, calc: Calc, args: list[_Reader]) -> Value:
        return self._and(calc, args, decisive=True)

    def _select(self, _: Calc, args: list[_Reader]) -> Value:
        holds = truth(args[0]())
        if type(holds) is not Array:
            return args[1 if holds else 2]()
        return lanes.choose(holds, self._under(holds, args[1]), self._under(~holds, args[2]))

    def _ratio(self, calc: Calc, args: list[_Reader]) -> Value:
        count, rounding, site = calc.detail
        values = [arg() for arg in args]
        below = reduce(lanes.multiply, values[count:])
        if (zero := truth(below == 0)) is not False:
            self._fail_where(zero, site)
            below = lanes.add(below, zero)
        return lanes.ratio(values[:count], below, rounding)

    def _lookup(self, calc: Calc, args: list[_Reader]) -> Value:
        keys, values, site = calc.detail
        self._fail_where((key := args[0]()) < keys[0], site)
        if type(key) is not Array:
            return values[bisect_right(keys, key) - 1]
        return lanes.narrowed(np.array(values, dtype=object))[np.searchsorted(keys, key, side="right") - 1]

    def _apply(self, calc: Calc, args: list[_Reader]) -> Value:
        """The function is called once for each different set of arguments, and never for an idle lane's."""
        values, running = [lanes.settled(arg()) for arg in args], self._running()
        if truth(running) is False:
            return 0
        if not any(type(value) is Array for value in values):
            return calc.detail(*values)
        chosen = slice(None) if running is True else running
        table = np.column_stack([np.broadcast_to(value, len(self._lanes))[chosen] for value in values]).astype(np.int64)
        distinct, places = np.unique(table, axis=0, return_inverse=True)
        results = lanes.narrowed(np.array([calc.detail(*row) for row in distinct.tolist()], dtype=object))
        spread = np.full(len(self._lanes), results[0], dtype=results.dtype)
        spread[chosen] = results[places.ravel()]
        return spread

    def _bounded(self, calc: Calc, args: list[_Reader]) -> Value:
        value, (most, site) = args[0](), calc.detail
        if lanes.size(value) > most:
            self._fail_where(abs(value) > most, site)
        return value

    def _fail(self, calc: Calc, _: list[_Reader]) -> Value:
        self._fail_where(True, calc.detail)
        return 0

    def _block(self, statements: Sequence[Pruned], dry: bool) -> _Action:
        actions = [self._action(statement, dry) for statement in statements]

        def run() -> None:
            for action in actions:
                action()

        return actions[0] if len(actions) == 1 else run

    def _action(self, statement: Pruned, dry: bool) -> _Action:
        slots = self._slots
        if isinstance(statement, Set):
            number, value = statement.slot.number, self._reader(statement.value)
            return lambda: slots.__setitem__(number, value())
        if isinstance(statement, Branch):
            return self._branch(statement, dry)
        if isinstance(statement, Undone):
            return self._undone(statement)
        if isinstance(statement, Split):
            return self._split(statement)
        if isinstance(statement, Move):
            return self._move(statement, dry)
        return self._feed(statement) if isinstance(statement, Feed) else self._stop

    def _branch(self, branch: Branch, dry: bool) -> _Action:
        slots, condition, body = self._slots, self._reader(branch.when.condition), self._block(branch.body, dry)

        def run() -> None:
            holds = truth(condition())
            if holds is True or (holds is not False and branch.when.only_saves_work):
                body()
            elif holds is not False and truth(holds & self._active) is not False:
                before = [slots[number] for number in branch.changes]
                self._under(holds, body)
                for number, old in zip(branch.changes, before, strict=True):
                    slots[number] = lanes.choose(holds, slots[number], old)

        return run

    def _undone(self, undone: Undone) -> _Action:
        slots, body = self._slots, self._block(undone.body, dry=True)
        readers = [(result.slot.number, self._reader(result.value)) for result in undone.results]

        def run() -> None:
            before = slots[:]
            body()
            for number, value in [(number, read()) for number, read in readers]:
                before[number] = value
            slots[:] = before

        return run

    def _split(self, split: Split) -> _Action:
        total, weights = self._reader(split.total), [self._reader(weight) for weight in split.weights]

        def run() -> None:
            shares = lanes.apportion(total(), [weight() for weight in weights], split.odd_to_first)
            for slot, share in zip(split.shares, shares, strict=True):
                self._slots[slot.number] = share

        return run

    def _move(self, move: Move, dry: bool) -> _Action:
        slots, amount, log = self._slots, self._reader(move.paid), None if dry else self.log

        def run() -> None:
            paid = amount()
            if log:
                log(move.site, self._tick, self._lanes, np.broadcast_to(paid * self._running(), len(self._lanes)))
            if move.source is not None:
                slots[move.source.number] = lanes.subtract(slots[move.source.number], paid)
            if move.target is not None:
                slots[move.target.number] = lanes.add(slots[move.target.number], paid)

        return run

    def _feed(self, feed: Feed) -> _Action:
        bought = self._reader(feed.amount)

        def run() -> None:
            amount, tick = lanes.multiply(bought(), self._running()), self.plan.ticks[self._tick]
            for column, row, *levels in self._paths.additions(feed.pool, tick.date, tick.first_unread_row):
                high, low = (lanes.ratio([amount, level], RATE_SCALE, Rounding.HALF_UP) for level in levels)
                key = (f"collection:{feed.pool}.{column}", row)
                self._bought[key] = lanes.add(self._bought.get(key, 0), lanes.subtract(high, low))

        return run


def _moves_cash(statements: Sequence[Statement]) -> bool:
    return any(isinstance(one, Move) or (isinstance(one, When) and _moves_cash(one.body)) for one in statements)
