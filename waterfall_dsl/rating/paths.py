"""The collections of many paths that differ only in how much defaults, or how much is recovered.

That share of the pool is a path's level. Each cell of the collections is a straight line in the level, apart from the
few levels at which the pool runs out a month sooner. So the pool is projected only at those knots, and a path's cell
is read off the line between the two knots on either side of it.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np

from waterfall_dsl.engine.evaluate.lanes import Array, Value, subtract
from waterfall_dsl.engine.expressions import Cell
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.pool.project import Projection

# A balance falls by these in turn. Each is one level less the next, so the balance rolls forward exactly.
_FALLS = {
    "defaults": ("opening_balance", "performing"),
    "scheduled_principal": ("performing", "amortised"),
    "prepayments": ("amortised", "balance"),
}


class Family:
    """One scenario at every level from 0 to 1. It is projected at the turning points, and is straight between them."""

    def __init__(self, projection: Projection) -> None:
        self.projection = projection
        self.knots = np.array(self.projection.turning_points())
        self.sample = self.projection.collections(self.knots[1] / 2)
        self._projected: dict[int, tuple[Collections, dict[tuple[str, str], Array]]] = {}

    def at(self, knot: int) -> tuple[Collections, dict[tuple[str, str], Array]]:
        """Also gives each pool's columns, and the levels between its balances, as arrays."""
        if knot not in self._projected:
            collections = self.projection.collections(self.knots[knot], self.sample.dates)
            arrays: dict[tuple[str, str], Array] = {}
            for name, pool in collections.pools.items():
                own = {column: np.array(values, dtype=float) for column, values in pool.columns.items()}
                own["performing"] = own["opening_balance"] - own["defaults"]
                own["amortised"] = own["performing"] - own["scheduled_principal"]
                arrays |= {(name, column): values for column, values in own.items()}
            self._projected[knot] = collections, arrays
        return self._projected[knot]


class Blend:
    """A lane for each level. A row is worked out only when it is read, so memory does not grow with the deal's life."""

    def __init__(self, family: Family, levels: Array) -> None:
        self.count, knots = len(levels), family.knots
        below = np.minimum(np.searchsorted(knots, levels, side="right"), len(knots) - 1) - 1
        self._along = (levels - knots[below]) / (knots[below + 1] - knots[below])
        used, self._span = np.unique(below, return_inverse=True)
        self._ends = [[family.at(knot + step) for knot in used.tolist()] for step in (0, 1)]
        self._pools, self._actual_rows = family.sample.pools, family.sample.actual_rows
        self._lines: dict[tuple[str, str], tuple[Array, Array]] = {}
        self._recent: dict[tuple[str, str, int], Value] = {}
        self._row = 0

    def keep(self, kept: Array) -> None:
        self.count, self._along, self._span, self._recent = len(kept), self._along[kept], self._span[kept], {}

    def _between(self, starts: Array, slopes: Array) -> Value:
        """Each has a figure for every span between knots that a lane lies in."""
        if not slopes.any() and (starts == starts[0]).all():
            return int(starts[0])
        if len(starts) == 1:
            return (self._along * slopes[0] + (starts[0] + 0.5)).astype(np.int64)
        return (self._along * slopes.take(self._span) + (starts + 0.5).take(self._span)).astype(np.int64)

    def _level(self, pool: str, column: str, row: int) -> Value:
        if column == "opening_balance" and row > self._actual_rows:
            column, row = "balance", row - 1
        if (pool, column) not in self._lines:
            starts, ends = (np.column_stack([arrays[pool, column] for _, arrays in side]) for side in self._ends)
            self._lines[pool, column] = starts, ends - starts
        if (pool, column, row) not in self._recent:
            starts, slopes = self._lines[pool, column]
            self._recent[pool, column, row] = self._between(starts[row], slopes[row])
        return self._recent[pool, column, row]

    def cell(self, cell: Cell, row: int) -> Value | None:
        pool, name = cell.pool, cell.column
        if not pool or row < self._actual_rows:
            return None
        if row != self._row:
            self._row = row
            # The last row's balance is this one's opening balance. Nothing else is read again.
            self._recent = {key: value for key, value in self._recent.items() if key[1:] == ("balance", row - 1)}
        if name in _FALLS and self._pools[pool].rolls_forward:
            high, low = _FALLS[name]
            return subtract(self._level(pool, high, row), self._level(pool, low, row))
        return self._level(pool, name, row)

    def additions(self, pool: str, day: date, first_row: int) -> Iterator[tuple[str, int, Value, Value]]:
        """New loans are projected at the family's knots, and are nearly straight between them."""
        cells: dict[tuple[str, int], Array] = {}
        for side, ends in enumerate(self._ends):
            for span, (collections, _) in enumerate(ends):
                for column, row, *levels in collections.additions(pool, day, first_row):
                    cells.setdefault((column, row), np.zeros((2, 2, len(ends))))[:, side, span] = levels
        for (column, row), both in cells.items():
            high, low = (self._between(starts, ends - starts) for starts, ends in both)
            yield column, row, high, low
