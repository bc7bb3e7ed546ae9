"""Gathers dated flows into collection periods, and rounds them so that balances roll forward exactly.

A projection is in floats, and the engine takes whole minor units. To round each flow would lose some: three instalments
of 33.33 would repay 99 of a loan of 100. So each flow is written as the gap between two bounds, and it is the bounds
that are rounded. The balances 100, 66.67, 33.33 and 0 become 100, 67, 33 and 0, and the instalments 33, 34 and 33.

For defaults and principal the bounds are balances, as there. For any other flow they are its running totals.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.dates import add_months, day_in_month, is_month_end
from waterfall_dsl.model.collections import Addition
from waterfall_dsl.model.figures import POOL_CASH, POOL_FLOWS
from waterfall_dsl.pool.book import Floats

# A balance falls by these, in this order.
_RUN_DOWN = ("defaults", "scheduled_principal", "prepayments")


class DatedFlow(NamedTuple):
    column: str
    days: Sequence[date]
    amounts: Floats

    def after(self, cut: date | None) -> "DatedFlow":
        first = bisect_right(self.days, cut) if cut else 0
        return DatedFlow(self.column, self.days[first:], self.amounts[first:])


class Level(NamedTuple):
    """A figure that is `amounts[0]` until the first of the days, and takes the next amount on each."""

    days: Sequence[date]
    amounts: Floats

    def on(self, dates: Sequence[date]) -> Floats:
        return self.amounts[np.searchsorted(_ordinals(self.days), _ordinals(dates), side="right")]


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
    # By the column of each present value: how far it is below the balance. So a late instalment counts in full.
    discounts: dict[str, Level] = attrs.Factory(dict)
    # By the column of each valuation that is a year's interest.
    yearly_interest: dict[str, Level] = attrs.Factory(dict)
    # Of a pool that is replenished, whose balance its flows do not explain.
    own_balance: Level | None = None

    def natural_dates(self) -> set[date]:
        """Where periods end if the deal has no collection dates."""
        dates: set[date] = set()
        for flow in self.spread:
            dates.update(flow.days[1:])
        for flow in self.dated:
            dates.update(day for day, amount in zip(flow.days, flow.amounts, strict=True) if amount)
        return dates


class _Bounds(NamedTuple):
    """In each period, a column is `high` less `low`."""

    high: Floats
    low: Floats


class _RunningTotal(NamedTuple):
    """Of one flow: as each period opens, as it closes, and once the flow is over, which may be after the last."""

    opening: Floats
    closing: Floats
    final: float


def months_later(days: Sequence[date], months: int) -> Sequence[date]:
    """The end of a month stays the end of a month."""
    if not months:
        return days
    return [day_in_month(day, months, 31) if is_month_end(day) else add_months(day, months) for day in days]


def _ordinals(days: Sequence[date]) -> Floats:
    return np.array([day.toordinal() for day in days], dtype=float)


def _running_totals(flows: Flows, dates: Sequence[date]) -> dict[str, _RunningTotal]:
    ends = np.append(_ordinals(dates), np.inf)
    by_end = {column: np.zeros(len(ends)) for column in POOL_FLOWS}
    for column, days, amounts in flows.dated:
        running = np.concatenate([[0.0], np.cumsum(amounts)])
        by_end[column] += running[np.searchsorted(_ordinals(days), ends, side="right")]
    for column, days, running in flows.spread:
        by_end[column] += np.interp(ends, _ordinals(days), running)
    totals = {}
    for column, total in by_end.items():
        closing = total[:-1]
        totals[column] = _RunningTotal(np.append(0.0, closing)[:-1], closing, total[-1])
    return totals


def _balance_path(start: float, totals: Mapping[str, _RunningTotal]) -> Floats:
    """The balance at the start, and then after each fall of each period: three figures to a period."""
    run_down = [totals[column] for column in _RUN_DOWN]
    falls = np.column_stack([total.closing - total.opening for total in run_down]).ravel()
    left_at_end = sum(total.final - total.closing[-1] for total in run_down) if len(falls) else 0.0
    # Summed from the end, so that the last balance is exactly what is still to come.
    falls_to_come = np.append(np.cumsum(falls[::-1])[::-1], 0)
    path: Floats = np.minimum(falls_to_come + left_at_end, start)
    path[0] = start
    return path


def _delinquent_share(flows: Flows, dates: Sequence[date]) -> Floats | float:
    """At the end of each period."""
    shares = flows.delinquent_share
    if isinstance(shares, float):
        return shares
    begun = np.searchsorted(_ordinals(flows.delinquency_dates), _ordinals(dates), side="right")
    return np.asarray(shares[np.minimum(begun, len(shares)) - 1])


def _bounds(flows: Flows, dates: Sequence[date], all_parts: Sequence[Flows]) -> dict[str, _Bounds]:
    """It has a column for each valuation that any of the parts has."""
    totals = _running_totals(flows, dates)
    bounds = {column: _Bounds(total.closing, total.opening) for column, total in totals.items()}
    if flows.spread:
        # The balance of a recovery table is a claim, which falls with recoveries.
        opening = np.maximum(flows.balance - totals["recoveries"].opening, 0)
        closing = np.maximum(flows.balance - totals["recoveries"].closing, 0)
    elif flows.own_balance:
        closing = flows.own_balance.on(dates)
        opening = np.append(flows.balance, closing)[:-1]
    else:
        path = _balance_path(flows.balance, totals)
        opening, performing, amortised, closing = path[:-1:3], path[1::3], path[2::3], path[3::3]
        bounds["defaults"] = _Bounds(opening, performing)
        bounds["scheduled_principal"] = _Bounds(performing, amortised)
        bounds["prepayments"] = _Bounds(amortised, closing)
    to_come = sum(totals[column].final - totals[column].closing for column in POOL_CASH)
    nothing = np.zeros(len(dates))
    bounds["opening_balance"] = _Bounds(opening, nothing)
    bounds["balance"] = _Bounds(closing, nothing)
    bounds["serious_delinquency"] = _Bounds(closing * _delinquent_share(flows, dates), nothing)
    bounds["to_come"] = _Bounds(np.asarray(to_come), nothing)
    for part in all_parts:
        bounds |= dict.fromkeys(part.discounts, _Bounds(closing, nothing))
        bounds |= dict.fromkeys(part.yearly_interest, _Bounds(nothing, nothing))
    for column, discount in flows.discounts.items():
        bounds[column] = _Bounds(closing, discount.on(dates))
    for column, interest in flows.yearly_interest.items():
        bounds[column] = _Bounds(interest.on(dates), nothing)
    return bounds


def _rounded(amounts: Floats) -> NDArray[np.int64]:
    return np.rint(amounts).astype(np.int64)


def rounded_columns(parts: Sequence[Flows], dates: Sequence[date]) -> dict[str, list[int]]:
    """The parts are added up first, so that the whole is rounded once."""
    bounds = [_bounds(part, dates, parts) for part in parts]
    columns = {}
    for column in bounds[0]:
        high = np.sum([part[column].high for part in bounds], axis=0)
        low = np.sum([part[column].low for part in bounds], axis=0)
        columns[column] = (_rounded(high) - _rounded(low)).tolist()
    return columns


def additions(one_unit: Flows, dates: Sequence[date], first_row: int) -> list[Addition]:
    """What one unit of newly bought loans adds to each row from `first_row` on.

    Only the run can tell how much is bought, so it is given both bounds, to multiply and round for itself.
    """
    found = []
    for column, bounds in _bounds(one_unit, dates[first_row:], [one_unit]).items():
        high, low = _rounded(bounds.high * RATE_SCALE), _rounded(bounds.low * RATE_SCALE)
        for row in np.flatnonzero(high != low):
            found.append(Addition(column, first_row + int(row), int(high[row]), int(low[row])))
    return found
