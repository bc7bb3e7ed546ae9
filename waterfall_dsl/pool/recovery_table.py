"""A pool of non-performing loans, which a table of expected recoveries describes."""

from datetime import date, timedelta

import numpy as np

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.scenarios import Pool
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.periods import DatedFlow, Flows, later
from waterfall_dsl.pool.vintage import Supposed


class RecoveryTable:
    """Each row's cash comes in evenly over the days since the row before. The first row's counts from `day_before`."""

    def __init__(self, pool: Pool, day_before: date, supposed: Supposed, setup: Setup) -> None:
        assert pool.balance, "the checker asks a recovery table for a balance"
        self.original_balance, self.supposed = setup.money(pool.balance), supposed
        days = [day_before, *(day for day, _ in pool.recoveries)]
        if days[1] <= days[0]:
            message = f"this recovery is dated before the pool's first day, {day_before + timedelta(1)}"
            raise refuse("impossible-date", message, pool.recoveries[0][1].span, "Leave it out.")
        amounts = np.array([setup.money(amount) for _, amount in pool.recoveries], dtype=float)
        if timing := supposed.behaviour.recovery_timing:
            shares = np.array([float(setup.value(share)) for share in timing.shares])
            amounts = amounts.sum() * shares / shares.sum()
            while len(days) <= len(amounts):
                days.append(min(days[-1] + (days[-1] - days[-2]), date(9000, 1, 1)))
        self.running = np.concatenate([[0.0], np.cumsum(amounts)])
        self.days = later(days[: len(self.running)], supposed.recovery_delay)

    def flows(self, level: float | None, balance: float, cut: date | None) -> Flows:
        """What is still to come after the cut. `level` replaces its total, as a share of `balance`."""
        days, running, multiple = self.days, self.running, self.supposed.recovered
        recovered = 0.0
        if cut and cut > days[0]:
            recovered = float(np.interp(cut.toordinal(), [day.toordinal() for day in days], running))
            rest = DatedFlow("recoveries", days, running - recovered).after(cut)
            days, running = [cut, *rest.days], np.append(0.0, rest.amounts)
        expected_balance = self.original_balance - recovered * multiple
        if level is not None:
            multiple = level * balance / max(running[-1], 1)
        elif balance < expected_balance - 1:
            # Claims that are gone yield nothing. But a pool that is behind its table is not taken to catch up.
            multiple *= balance / expected_balance
        running = running * multiple
        spread = [DatedFlow("recoveries", days, running), DatedFlow("costs", days, running * self.supposed.costs)]
        return Flows(balance, spread=spread)
