"""Gathers dated flows into collection periods, and rounds them so that balances roll forward exactly."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import attrs
import numpy as np

from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.dates import add_months, day_in_month, is_month_end
from waterfall_dsl.model.collections import Addition
from waterfall_dsl.model.figures import POOL_CASH, POOL_FLOWS
from waterfall_dsl.pool.book import Floats

_RUN_DOWN = ("defaults", "scheduled_principal", "prepayments")


class DatedFlow(NamedTuple):
    column: str
    days: Sequence[date]
    amounts: Floats

    def after(self, cut: date | None) -> "DatedFlow":
        first = bisect_right(self.days, cut) if cut else 0
        return DatedFlow(self.column, self.days[first:], self.amounts[first:])


@attrs.define
class Flows:
    """Part of a pool's projection before it is cut into periods. Amounts are floats in minor units."""

    balance: float
    # Each amount falls on its date.
    dated: list[DatedFlow] = attrs.Factory(list)
    # The amounts are running totals, and cash comes in evenly between the dates.
    spread: list[DatedFlow] = attrs.Factory(list)
    delinquent_share: Floats | float = 0.0
    delinquency_dates: Sequence[date] = ()

    def natural_dates(self) -> set[date]:
        ends = {day for _, days, _ in self.spread for day in days[1:]}
        return ends | {
            day for _, days, amounts in self.dated for day, amount in zip(days, amounts, strict=True) if amount
        }


def later(days: Sequence[date], months: int) -> Sequence[date]:
    if not months:
        return days
    return [day_in_month(day, months, 31) if is_month_end(day) else add_months(day, months) for day in days]


def _ordinals(days: Sequence[date]) -> Floats:
    return np.array([day.toordinal() for day in days], dtype=float)


def bounds(flows: Flows, dates: Sequence[date]) -> dict[str, tuple[Floats, Floats]]:
    """Each column as one level less another. Rounding the levels, not the flows, keeps every total exact."""
    ends = np.append(_ordinals(dates), np.inf)
    totals = {column: np.zeros(len(ends)) for column in POOL_FLOWS}
    for column, days, amounts in flows.dated:
        running = np.concatenate([[0.0], np.cumsum(amounts)])
        totals[column] += running[np.searchsorted(_ordinals(days), ends, side="right")]
    for column, days, running in flows.spread:
        totals[column] += np.interp(ends, _ordinals(days), running)
    now = {column: total[:-1] for column, total in totals.items()}
    before = {column: np.concatenate([[0.0], total[:-2]])[: len(dates)] for column, total in totals.items()}
    levels = {column: (now[column], before[column]) for column in POOL_FLOWS}
    nothing = np.zeros(len(dates))
    if flows.spread:
        opening, closing = (np.maximum(flows.balance - total["recoveries"], 0) for total in (before, now))
    else:
        falls = np.column_stack([now[column] - before[column] for column in _RUN_DOWN]).ravel()
        # Summed from the end, so that the last balance is exactly what is still to come.
        left_at_end = sum(totals[column][-1] - totals[column][-2] for column in _RUN_DOWN) if len(dates) else 0.0
        path = np.minimum(np.append(np.cumsum(falls[::-1])[::-1], 0) + left_at_end, flows.balance)
        path[0] = flows.balance
        levels |= {column: (path[place:-1:3], path[place + 1 :: 3]) for place, column in enumerate(_RUN_DOWN)}
        opening, closing = path[:-1:3], path[3::3]
    share = flows.delinquent_share
    if not isinstance(share, float):
        share = share[
            np.minimum(np.searchsorted(_ordinals(flows.delinquency_dates), ends[:-1], side="right"), len(share)) - 1
        ]
    to_come = sum(totals[column][-1] - now[column] for column in POOL_CASH)
    standing = {
        "opening_balance": opening,
        "balance": closing,
        "serious_delinquency": closing * share,
        "to_come": to_come,
    }
    return levels | {column: (np.asarray(level), nothing) for column, level in standing.items()}


def rounded_columns(parts: Sequence[Flows], dates: Sequence[date]) -> dict[str, list[int]]:
    """The parts are added up first, so that the whole is rounded once."""
    levels = [bounds(part, dates) for part in parts]
    columns = {}
    for column in levels[0]:
        high, low = (np.sum([part[column][side] for part in levels], axis=0) for side in (0, 1))
        columns[column] = (np.rint(high).astype(np.int64) - np.rint(low).astype(np.int64)).tolist()
    return columns


def additions(one_unit: Flows, dates: Sequence[date], first_row: int) -> list[Addition]:
    """What one unit of newly bought loans adds to each row from `first_row` on."""
    found = []
    for column, levels in bounds(one_unit, dates[first_row:]).items():
        high, low = (np.rint(level * RATE_SCALE).astype(np.int64) for level in levels)
        found += [
            Addition(column, first_row + int(row), int(high[row]), int(low[row])) for row in np.flatnonzero(high != low)
        ]
    return found
