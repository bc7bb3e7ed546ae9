"""A pool of non-performing loans, which a table of expected recoveries describes."""

from datetime import date, timedelta

import numpy as np

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.scenarios import Pool
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.behaviour import BehaviourValues
from waterfall_dsl.pool.periods import DatedFlow, Flows, months_later

# Far enough short of the calendar's end to leave room for a delay.
_LAST_DAY = date(9000, 1, 1)


class RecoveryTable:
    """Each row's cash comes in evenly over the days since the row before. The first row's counts from `day_before`."""

    def __init__(self, pool: Pool, day_before: date, values: BehaviourValues, setup: Setup) -> None:
        assert pool.balance, "the checker asks a recovery table for a balance"
        self.original_balance, self.values = setup.money(pool.balance), values
        days = [day_before, *(day for day, _ in pool.recoveries)]
        if days[1] <= days[0]:
            message = f"this recovery is dated before the pool's first day, {day_before + timedelta(1)}"
            raise refuse("impossible-date", message, pool.recoveries[0][1].span, "Leave it out.")
        amounts = np.array([setup.money(amount) for _, amount in pool.recoveries], dtype=float)
        self._as_written = DatedFlow("recoveries", list(days), np.append(0.0, np.cumsum(amounts)))
        if timing := values.behaviour.recovery_timing:
            shares = np.array([float(setup.value(share)) for share in timing.shares])
            amounts = amounts.sum() * shares / shares.sum()
            # A timing with more shares than the table has rows goes on at the table's last interval.
            while len(days) <= len(amounts):
                days.append(min(days[-1] + (days[-1] - days[-2]), _LAST_DAY))
        running = np.append(0.0, np.cumsum(amounts))
        self._stressed = DatedFlow("recoveries", months_later(days[: len(running)], values.recovery_delay), running)

    def expected_by(self, day: date) -> float:
        """Under the scenario."""
        return _total_by(day, self._stressed) * self.values.recovery_multiple

    def flows(self, level: float | None, balance: float, cut: date | None, recovered: float) -> Flows:
        """What is still to come after the cut, by when `recovered` has come in.

        `level` replaces its total, as a share of `balance`.
        """
        days, running, multiple = self._stressed.days, self._stressed.amounts, self.values.recovery_multiple
        expected_balance = float(self.original_balance)
        if cut:
            stressed, as_written = _total_by(cut, self._stressed), _total_by(cut, self._as_written)
            # A stress may put off cash that has in fact come in, and that cannot come again.
            used_up = max(stressed, min(recovered / max(multiple, 1), as_written))
            running = np.maximum(running - used_up, 0)
            if cut > days[0]:
                rest = DatedFlow("recoveries", days, running).after(cut)
                days, running = [cut, *rest.days], np.append(0.0, rest.amounts)
            expected_balance -= max(stressed * multiple, as_written)
        if level is not None:
            multiple = level * balance / max(running[-1], 1)
        elif balance < expected_balance - 1:
            # Claims that are gone yield nothing. But a pool that is behind its table is not taken to catch up.
            multiple *= balance / expected_balance
        running = running * multiple
        spread = [DatedFlow("recoveries", days, running), DatedFlow("costs", days, running * self.values.costs)]
        return Flows(balance, spread=spread)


def _total_by(day: date, totals: DatedFlow) -> float:
    return float(np.interp(day.toordinal(), [end.toordinal() for end in totals.days], totals.amounts))
