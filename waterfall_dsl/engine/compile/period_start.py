"""Figures as they stood when the interest period began.

Interest is worked out on the payment date, and by then the period's collections have moved the pool, the accounts and
the ledgers on. A notional of `pool.balance` must not see that. So each such figure is copied as a period begins, and
the formula reads the copy. Notes and facilities need no copy, since they change only on payment dates.
"""

from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.plan import Calc, Expr, Slot

_LEVELS = ("balance", "serious_delinquency", "date", "tripped", "used")


def as_period_began(state: State, expr: Expr) -> Expr:
    if isinstance(expr, Calc):
        return expr._replace(args=tuple(as_period_began(state, arg) for arg in expr.args))
    if isinstance(expr, Slot) and _moves_within_period(state, expr):
        state.period_openings[expr] = state.build.slot("as the period began", state.build.keys[expr])
        return state.period_openings[expr]
    return expr


def _moves_within_period(state: State, slot: Slot) -> bool:
    if slot.temporary:
        return False
    owner, attribute, *_ = state.build.keys[slot]
    if not isinstance(attribute, str):
        return owner in ("sample", "samples")
    if owner in ("deal", "value of") or owner in state.deal.notes or owner in state.deal.facilities:
        return False
    return attribute in _LEVELS or attribute.startswith("cumulative_")


def begin_period(state: State) -> None:
    for slot, copy in state.period_openings.items():
        state.build.set(copy, slot)
