"""The evaluator for many scenarios side by side. They share a plan, and differ in their collections.

Each scenario is a lane, and each slot holds a value for every lane. A condition that holds in only some lanes runs its
body in all, and keeps the result where it holds. A lane that has stopped is dropped at the end of its tick.

There is no trace. Whoever wants figures gives a watcher, which adds statements that tally them in slots of its own.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import assert_never

import numpy as np

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.engine.evaluate import lanes
from waterfall_dsl.engine.evaluate.lane_readers import reader, readers
from waterfall_dsl.engine.evaluate.lane_state import LaneCollections, LaneState
from waterfall_dsl.engine.evaluate.lanes import Array, Value, truth
from waterfall_dsl.engine.expressions import Slot, SlotType, Unit, add, sub
from waterfall_dsl.engine.plan import Dry, Feed, Move, Plan, Record, Set, Site, Split, Statement, Stop, When, pool_cell
from waterfall_dsl.engine.pruning import Pruned, PrunedDry, PrunedWhen, pruned

# What to do in place of a Record, or beside a Move, of a program.
Watcher = Callable[[str, Site, Move | Record], Sequence[Statement]]
# Told of each Move: its site, its tick, the lanes, and what was paid in each.
Log = Callable[[int, int, Array, Array], None]
_Action = Callable[[], None]

_TICKS_BETWEEN_SIZE_CHECKS = 16


class Batch:
    """`tallies` are the watcher's slots, numbered on from the plan's. One Batch runs one set of lanes at a time."""

    def __init__(self, plan: Plan, watcher: Watcher, tallies: Sequence[Slot], log: Log | None = None) -> None:
        self.plan, self.watcher, self.tallies, self.log = plan, watcher, tallies, log
        self._state = LaneState(plan)
        # All the cash that has come in, less all that has gone out. The accounts must add up to it.
        self._net_inflow = Slot(len(plan.slots) + len(tallies), "net inflow", SlotType(Unit.MONEY, 0))
        self._initial = [*map(int, plan.initial), *[0] * len(tallies), 0]
        self._accounts = [slot for slot in plan.slots if slot.type.unit is Unit.CASH]
        programs = {name: self._watched(name, body) for name, body in plan.programs.items()}
        kept, self._carried = pruned(programs, {slot.number for slot in (*tallies, *self._accounts, self._net_inflow)})
        self._programs = {name: self._block(body, is_dry=False) for name, body in kept.items()}
        self._programs_that_pay = {name for name, body in plan.programs.items() if _moves_cash(body)}

    def _watched(self, program: str, statements: Sequence[Statement]) -> list[Statement]:
        """Dry runs leave no trace, so they are not watched."""
        watched: list[Statement] = []
        for statement in statements:
            match statement:
                case When():
                    watched.append(statement._replace(body=self._watched(program, statement.body)))
                case Record():
                    watched += self.watcher(program, self.plan.sites[statement.site], statement)
                case Move():
                    watched += self._count_inflow(statement)
                    watched += self.watcher(program, self.plan.sites[statement.site], statement)
                    watched.append(statement)
                case Set() | Split() | Dry() | Feed() | Stop():
                    watched.append(statement)
                case _:
                    assert_never(statement)
        return watched

    def _count_inflow(self, move: Move) -> list[Set]:
        if move.source is None and move.target is not None:
            return [Set(self._net_inflow, add(self._net_inflow, move.paid))]
        if move.source is not None and move.target is None:
            return [Set(self._net_inflow, sub(self._net_inflow, move.paid))]
        return []

    def run(self, collections: LaneCollections) -> list[Array]:
        """The last value of each tally, in each lane."""
        state = self._state
        state.start(collections, self._initial)
        self._results = [np.zeros(collections.count, dtype=object) for _ in self.tallies]
        for number, tick in enumerate(self.plan.ticks):
            state.start_tick(number)
            self._programs[tick.program]()
            if state.stopped is True:
                break
            self._end_tick()
        else:
            state.active, state.stopped = True, False
            self._stop()
        return [lanes.narrowed(result) for result in self._results]

    def _end_tick(self) -> None:
        state, slots = self._state, self._state.slots
        if state.stopped is not False:
            state.drop_stopped(self._carried)
        if state.tick.program in self._programs_that_pay:
            for number in self._carried:
                slots[number] = lanes.settled(slots[number])
            self._audit(among=True)
        if state.tick_number % _TICKS_BETWEEN_SIZE_CHECKS == 0:
            # Sums are not checked for overflow one by one, and a running total grows a little on each date.
            for number in self._carried:
                if type(slots[number]) is Array and lanes.size(slots[number]) > lanes.ROOMY * 4:
                    slots[number] = slots[number].astype(object)

    def _audit(self, among: Value) -> None:
        slots = self._state.slots
        balances = [slots[account.number] for account in self._accounts]
        unexplained = lanes.subtract(reduce(lanes.add, balances, 0), slots[self._net_inflow.number])
        for wrong in (unexplained != 0, *(balance < 0 for balance in balances)):
            if truth(wrong if among is True else wrong & among) is not False:
                day = self._state.tick.cash_date
                raise InternalError(f"on {day} cash is not conserved, or an account is below zero, on some path")

    def _stop(self) -> None:
        state = self._state
        stopping = state.running()
        if stopping is False:
            return
        self._audit(stopping)
        chosen = slice(None) if stopping is True else stopping
        for result, slot in zip(self._results, self.tallies, strict=True):
            value = state.slots[slot.number]
            result[state.numbers[chosen]] = value[chosen] if type(value) is Array else value
        state.stopped = truth(state.stopped | stopping)

    def _block(self, statements: Sequence[Pruned], is_dry: bool) -> _Action:
        actions = [self._action(statement, is_dry) for statement in statements]

        def run() -> None:
            for action in actions:
                action()

        return actions[0] if len(actions) == 1 else run

    def _action(self, statement: Pruned, is_dry: bool) -> _Action:
        match statement:
            case Set():
                return self._set(statement)
            case PrunedWhen():
                return self._when(statement, is_dry)
            case PrunedDry():
                return self._dry(statement)
            case Split():
                return self._split(statement)
            case Move():
                return self._move(statement, is_dry)
            case Feed():
                return self._feed(statement)
            case Stop():
                return self._stop
            case Record():
                raise InternalError("a batch has no trace to record in")
            case _:
                assert_never(statement)

    def _set(self, statement: Set) -> _Action:
        slots, number, value = self._state.slots, statement.slot.number, reader(self._state, statement.value)

        def run() -> None:
            slots[number] = value()

        return run

    def _when(self, statement: PrunedWhen, is_dry: bool) -> _Action:
        state, slots = self._state, self._state.slots
        condition, body = reader(state, statement.when.condition), self._block(statement.body, is_dry)

        def run() -> None:
            holds = truth(condition())
            if holds is False:
                return
            if holds is True or statement.when.only_saves_work:
                body()
            elif truth(holds & state.active) is not False:
                before = [slots[number] for number in statement.changes]
                state.only_where(holds, body)
                for number, old in zip(statement.changes, before, strict=True):
                    slots[number] = lanes.choose(holds, slots[number], old)

        return run

    def _dry(self, dry: PrunedDry) -> _Action:
        slots, body = self._state.slots, self._block(dry.body, is_dry=True)
        results = {result.slot.number: reader(self._state, result.value) for result in dry.results}

        def run() -> None:
            restored = slots[:]
            body()
            for number, value in results.items():
                restored[number] = value()
            slots[:] = restored

        return run

    def _split(self, split: Split) -> _Action:
        state = self._state
        total, weights = reader(state, split.total), readers(state, split.weights)

        def run() -> None:
            shares = lanes.apportion(total(), [weight() for weight in weights], split.odd_to_first)
            for slot, share in zip(split.shares, shares, strict=True):
                state.slots[slot.number] = share

        return run

    def _move(self, move: Move, is_dry: bool) -> _Action:
        state, slots = self._state, self._state.slots
        amount, log = reader(state, move.paid), None if is_dry else self.log

        def run() -> None:
            paid = amount()
            if log:
                in_each_lane = np.broadcast_to(paid * state.running(), len(state.numbers))
                log(move.site, state.tick_number, state.numbers, in_each_lane)
            if move.source is not None:
                slots[move.source.number] = lanes.subtract(slots[move.source.number], paid)
            if move.target is not None:
                slots[move.target.number] = lanes.add(slots[move.target.number], paid)

        return run

    def _feed(self, feed: Feed) -> _Action:
        state, bought = self._state, reader(self._state, feed.amount)

        def run() -> None:
            amount, tick = lanes.multiply(bought(), state.running()), state.tick
            for column, row, *levels in state.collections.additions(feed.pool, tick.date, tick.first_unread_row):
                high, low = (lanes.ratio([amount, level], RATE_SCALE, Rounding.HALF_UP) for level in levels)
                key = (pool_cell(feed.pool, column), row)
                state.bought[key] = lanes.add(state.bought.get(key, 0), lanes.subtract(high, low))

        return run


def _moves_cash(statements: Sequence[Statement]) -> bool:
    for statement in statements:
        if isinstance(statement, Move) or (isinstance(statement, When) and _moves_cash(statement.body)):
            return True
    return False
