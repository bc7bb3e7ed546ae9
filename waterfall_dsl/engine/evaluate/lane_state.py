"""Where a batch stands: its slots, its tick, and which of its lanes the statement in hand counts for."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import Protocol

import numpy as np

from waterfall_dsl.engine.evaluate import lanes
from waterfall_dsl.engine.evaluate.faults import fault_error
from waterfall_dsl.engine.evaluate.lanes import Array, Value, truth
from waterfall_dsl.engine.expressions import Cell
from waterfall_dsl.engine.plan import Plan, Tick


class LaneCollections(Protocol):
    """The collections of each lane."""

    count: int

    def cell(self, cell: Cell, row: int) -> Value | None:
        """None if the plan's own column holds for every lane."""

    def additions(self, pool: str, day: date, first_row: int) -> Iterable[tuple[str, int, Value, Value]]:
        """As `NewLoans` in scalar.py, for each lane."""

    def keep(self, kept: Array) -> None:
        """Forgets the other lanes."""


class LaneState:
    """`active` and `stopped` are each True, False or a mask."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        # The statements hold on to this very list, so it is only ever changed in place.
        self.slots: list[Value] = []

    def start(self, collections: LaneCollections, initial: Sequence[int]) -> None:
        self.slots[:] = initial
        self.collections = collections
        # Each remaining lane's place among those that started.
        self.numbers = np.arange(collections.count)
        # What purchases have added to cells that are still to be read, by cell and row.
        self.bought: dict[tuple[Cell, int], Value] = {}

    def start_tick(self, number: int) -> None:
        self.tick_number = number
        self.tick: Tick = self.plan.ticks[number]
        self.active: Value = True
        self.stopped: Value = False
        self._cells: dict[Cell, Value] = {}

    def running(self) -> Value:
        if self.stopped is False:
            return self.active
        return truth(self.active & np.logical_not(self.stopped))

    def only_where(self, mask: Value, work: Callable[[], Value]) -> Value:
        """The work is still done in every lane, but counts, and can fail, only in those."""
        outer = self.active
        self.active = mask if outer is True else outer & mask
        result = work()
        self.active = outer
        return result

    def fail_where(self, faulty: Value, site: int) -> None:
        if truth(faulty & self.running()) is not False:
            raise fault_error(self.plan.sites[site], self.tick)

    def cell(self, cell: Cell) -> Value:
        if cell not in self._cells:
            row = self.tick.row
            value = self.collections.cell(cell, row)
            if value is None:
                value = self.plan.columns[cell][row]
            self._cells[cell] = lanes.add(value, self.bought.pop((cell, row), 0))
        return self._cells[cell]

    def drop_stopped(self, carried: Sequence[int]) -> None:
        """Slots that are not `carried` to the next tick are cleared, since their arrays would now be too long."""
        kept = np.flatnonzero(~self.stopped)
        self.numbers = self.numbers[kept]
        self.collections.keep(kept)
        values = [_in_lanes(self.slots[number], kept) for number in carried]
        self.slots[:] = [0] * len(self.slots)
        for number, value in zip(carried, values, strict=True):
            self.slots[number] = value
        self.bought = {key: _in_lanes(value, kept) for key, value in self.bought.items()}


def _in_lanes(value: Value, kept: Array) -> Value:
    return value[kept] if type(value) is Array else value
