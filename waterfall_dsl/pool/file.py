"""Reads a collections file: which of its rows count, for which pool, and whether any seem to be missing.

`file_table.py` checks its headers, `file_pool.py` reads each pool's columns, and `file_readings.py` the deal's own.
"""

from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from statistics import median_low

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import listing, suggestion
from waterfall_dsl.model.collections import Collections, PoolCollections
from waterfall_dsl.model.figures import POOL_CASH
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.file_pool import PoolReader
from waterfall_dsl.pool.file_readings import read_readings
from waterfall_dsl.pool.file_table import FileTable, Row
from waterfall_dsl.pool.headers import FILE_COLUMNS
from waterfall_dsl.tables.inputs import TablePath


class CollectionsFile:
    """`starting` gives the balance at the cut-off of any pool for which the deal does not state one."""

    def __init__(self, path: TablePath, setup: Setup, starting: Mapping[str, int] | None = None) -> None:
        self.setup = setup
        self.deal = setup.deal
        self.starting = starting or {}
        self.table = FileTable(path, setup.deal)
        # The last row that a position has already allowed for.
        self.last_passed_over: date | None = None
        self.pools_that_end_early: list[str] = []

    def read(self) -> Collections:
        table = self.table
        by_pool = self._after_position(self._rows_by_pool())
        dates = sorted({day for rows in by_pool.values() for day in rows})
        self._check_totals()
        if len(dates) > 1 and all(day.day == 1 for day in dates):
            table.warn("doubtful", "every period ends on the 1st", "If these are months, write them as 2025-01.")
        self._warn_of_missing_periods(dates)
        pools = {}
        for name, rows in by_pool.items():
            reader = PoolReader(table, self.setup, name, dates, rows)
            pools[name] = reader.read(self.starting.get(name), rows_passed_over=self.last_passed_over is not None)
        for name, rows in by_pool.items():
            self._check_rows_of_pool(name, pools[name], dates, rows)
        readings = read_readings(table, self.setup)
        table.warn_of_rounding()
        return Collections(
            dates,
            pools,
            table.name,
            actual_rows=len(dates),
            projected=False,
            readings=readings,
            warnings=tuple(table.warnings),
        )

    def _warn_of_missing_periods(self, dates: list[date]) -> None:
        gaps = [(later - earlier).days for earlier, later in pairwise(dates)]
        usual = median_low(gaps) if gaps else 0
        # Daily rows skip weekends and holidays, so only weeks and longer are expected to be even.
        long = [place for place, gap in enumerate(gaps) if usual >= 7 and gap > 1.75 * usual]
        if long:
            between = listing([f"{dates[place]} and {dates[place + 1]}" for place in long], "nor", most=3)
            message = f"rows are about {usual} days apart, but there is none between {between}"
            hint = "Add any missing row. If the later row covers the whole gap, nothing is lost."
            self.table.warn("missing-period", message, hint)

    def _check_rows_of_pool(self, name: str, pool: PoolCollections, dates: list[date], rows: dict[date, Row]) -> None:
        """A pool that still has loans should have a row wherever another pool has one."""
        with_loans = dates
        if "balance" not in pool.absent:
            with_loans = [day for day, balance in zip(dates, pool.columns["balance"], strict=True) if balance > 0]
        lacking = [day for day in with_loans if day not in rows]
        if not lacking:
            return
        if lacking[-1] == dates[-1]:
            self.pools_that_end_early.append(name)
        days = listing([str(day) for day in lacking], "or", most=3)
        message = f"the pool `{name}` has no row for {days}, so it is taken to yield nothing then"
        self.table.warn("missing-period", message, "Add the rows, with zeros if that is so.")

    def _check_totals(self) -> None:
        table = self.table
        if "total" not in table.columns:
            return
        cash = [FILE_COLUMNS[flow] for flow in POOL_CASH] + ["principal"]
        for row in table.rows:
            parts = sum(row[column].amount(table.scale) for column in cash if column in row)
            if abs(row["total"].amount(table.scale) - parts) > table.slack(row):
                raise row["total"].refuse("this is not the sum of the row's cash", "Is a column missing?", "bad-total")

    def _rows_by_pool(self) -> dict[str, dict[date, Row]]:
        by_pool: dict[str, dict[date, Row]] = {name: {} for name in self.deal.pools}
        for row in self.table.rows:
            name = row["pool"].text if "pool" in row else next(iter(by_pool))
            if name not in by_pool:
                raise row["pool"].refuse(f"the deal has no pool `{name}`", suggestion(name, by_pool))
            day, earlier = row["date"].date(), next(reversed(by_pool[name]), None)
            if earlier and day <= earlier:
                raise row["date"].refuse(
                    f"{day} does not come after {earlier}", "Give one row for each period, in order."
                )
            if day < self.deal.terms.cutoff:
                hint = "Leave out the earlier rows, or check the deal's `cutoff`."
                raise row["date"].refuse(f"{day} is before the cut-off, {self.deal.terms.cutoff}", hint)
            by_pool[name][day] = row
        for name, rows in by_pool.items():
            if not rows and self.setup.starting_balance(name) != 0:
                raise refuse("empty-table", f"there are no rows for the pool `{name}`", self.table.name, "Add them.")
        return by_pool

    def _after_position(self, by_pool: dict[str, dict[date, Row]]) -> dict[str, dict[date, Row]]:
        """A file may hold the deal's whole history, as long as none of its periods straddles the position."""
        position = self.setup.position
        if position is None:
            return by_pool
        end = position.collected_to
        earlier: dict[date, Row] = {}
        later: dict[str, dict[date, Row]] = {}
        for name, rows in by_pool.items():
            earlier |= {day: row for day, row in rows.items() if day <= end}
            later[name] = {day: row for day, row in rows.items() if day > end}
        self.last_passed_over = max(earlier, default=None)
        if self.last_passed_over and self.last_passed_over != end and any(later.values()):
            cause = f"the run starts from `{position.heading.name}`, collected to {end}, and no period ends on that day"
            hint = "Leave out the earlier rows, or choose a scenario that starts at closing."
            raise earlier[self.last_passed_over]["date"].refuse(cause, hint)
        return later
