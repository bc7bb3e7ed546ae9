"""The moment at which a formula is worked out."""

from typing import NamedTuple

import attrs

from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.overnight import Overnight
from waterfall_dsl.engine.expressions import Expr


class Averaging(NamedTuple):
    """In place of one day's fixing, each index gives its rate over the days from `start` to `end`."""

    method: Overnight
    basis: int
    start: Expr
    end: Expr


@attrs.frozen
class Context:
    """`since` is the scheduled date before `date`. Interest runs from `accrual_start` to `accrual_end`."""

    date: Expr
    cash_date: Expr
    index_date: Expr
    since: Expr
    accrual_start: Expr
    accrual_end: Expr
    day_count: DayCount
    # Whether the pool's flows are those of one collection period, or all since the last payment date.
    one_collection: bool = False
    # At closing or on a collection date, when a fee that is worked out at its step has nothing new to charge.
    between_payments: bool = False
    # The fee whose own dates these are. The pool's flows are then those since its last date.
    own_calendar: str = ""
    # The number of the period in hand, less that of the latest payment date.
    periods_ahead: Expr = 0
    due: Expr = 0
    coupon: Expr = 0
    averaging: Averaging | None = None

    def but(self, **changes: object) -> "Context":
        return attrs.evolve(self, **changes)  # type: ignore[arg-type]
