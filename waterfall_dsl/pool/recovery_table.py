"""A pool of non-performing loans, which a table of expected recoveries describes.

In mid-life the table is fitted to how the pool stands: cash that has come in cannot come again, and claims that are
gone yield nothing. It is fitted afresh only when the pool departs from the last fit. A pool that has merely done as it
was projected to must go on as projected, or stopping and starting again would change what comes later.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.scenarios import Pool
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.behaviour import BehaviourValues
from waterfall_dsl.pool.periods import DatedFlow, Flows, months_later

# Far enough short of the calendar's end to leave room for a delay.
_LAST_DAY = date(9000, 1, 1)


class Progress(NamedTuple):
    """By the end of `day`: the claims that are left, and the cash that has come from the others."""

    day: date
    claims: float
    recovered: float


class _Fit(NamedTuple):
    """From some day on, the pool yields `multiple` times those running totals."""

    totals: DatedFlow
    multiple: float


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

    def last_departure(self, history: Sequence[Progress], slack: float) -> Progress:
        """The last point of the history that the fit to an earlier one did not foresee."""
        fitted_to = history[0]
        for progress in history[1:]:
            fit = self._fit(fitted_to)
            foreseen = max(fitted_to.claims - _total_by(progress.day, fit.totals) * fit.multiple, 0)
            if abs(progress.claims - foreseen) > slack:
                fitted_to = progress
        return fitted_to

    def _fit(self, progress: Progress) -> _Fit:
        multiple = self.values.recovery_multiple
        stressed, as_written = _total_by(progress.day, self._stressed), _total_by(progress.day, self._as_written)
        # A stress may put off cash that has in fact come in, and that cannot come again.
        used_up = max(stressed, min(progress.recovered / max(multiple, 1), as_written))
        expected_claims = self.original_balance - max(stressed * multiple, as_written)
        if progress.claims < expected_claims - 1:
            # Claims that are gone yield nothing. But a pool that is behind its table is not taken to catch up.
            multiple *= progress.claims / expected_claims
        return _Fit(_from(progress.day, self._stressed, used_up), multiple)

    def flows(self, level: float | None, claims: float, cut: date | None, fitted_to: Progress | None) -> Flows:
        """What is still to come after the cut. `level` replaces its total, as a share of the claims."""
        totals, multiple = self._stressed, self.values.recovery_multiple
        if cut and fitted_to:
            totals, multiple = self._fit(fitted_to)
            totals = _from(cut, totals, _total_by(cut, totals))
        elif claims < self.original_balance - 1:
            multiple *= claims / self.original_balance
        if level is not None:
            multiple = level * claims / max(totals.amounts[-1], 1)
        days, running = totals.days, totals.amounts * multiple
        spread = [DatedFlow("recoveries", days, running), DatedFlow("costs", days, running * self.values.costs)]
        return Flows(claims, spread=spread)


def _from(day: date, totals: DatedFlow, used_up: float) -> DatedFlow:
    """The running totals, starting again from nothing on that day, without the first `used_up` of them."""
    rest = totals._replace(amounts=np.maximum(totals.amounts - used_up, 0))
    if day <= rest.days[0]:
        return rest
    rest = rest.after(day)
    return DatedFlow(rest.column, [day, *rest.days], np.append(0.0, rest.amounts))


def _total_by(day: date, totals: DatedFlow) -> float:
    return float(np.interp(day.toordinal(), [end.toordinal() for end in totals.days], totals.amounts))
