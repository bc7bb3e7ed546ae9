"""Figures as they stood when the interest period began.

Interest is worked out on the payment date, and by then the period's collections have moved the pool, the accounts and
the ledgers on. A notional of `pool.balance` must not see that. So each such figure is copied as a period begins, and
the formula reads the copy. Notes and facilities need no copy, since they change only on payment dates.
"""

from waterfall_dsl.engine.compile import slot_types
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, Slot, Unit, with_slots_replaced

_LEVELS = ("balance", "serious_delinquency", "date", "tripped", "used", "value")


def as_period_began(state: State, expr: Expr) -> Expr:
    return with_slots_replaced(expr, lambda slot: _opening_copy(state, slot))


def _opening_copy(state: State, slot: Slot) -> Slot:
    if not _moves_within_period(state, slot):
        return slot
    key = ("as the period began", state.build.keys[slot])
    # A copy of an account's balance is a figure, and not more cash.
    slot_type = slot_types.AMOUNT if slot.type.unit is Unit.CASH else slot.type
    state.period_openings[slot] = state.build.slot(key, f"({slot.name} as the period began)", slot_type)
    return state.period_openings[slot]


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
