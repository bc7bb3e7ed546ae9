"""What each slot holds. A figure that is missing here cannot be given a slot, so none goes without a type."""

from datetime import date

from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.core.value_types import Type
from waterfall_dsl.engine.expressions import SlotType, Unit
from waterfall_dsl.model.figures import PAID_TODAY, POOL_CASH, POOL_FLOWS

CASH = SlotType(Unit.CASH, 0)
AMOUNT = SlotType(Unit.MONEY, 0)
SIGNED_AMOUNT = SlotType(Unit.MONEY)
FINE_AMOUNT = SlotType(Unit.FINE_MONEY)
RATE = SlotType(Unit.RATE)
RATE_DAYS = SlotType(Unit.RATE_DAYS)
COUNT = SlotType(Unit.COUNT, 0)
DAYS = SlotType(Unit.COUNT)
DATE = SlotType(Unit.DATE, 0, date.max.toordinal())
CONDITION = SlotType(Unit.CONDITION, 0, 1)

# For the value of a formula.
OF_TYPE = {
    Type.MONEY: SIGNED_AMOUNT,
    Type.RATE: RATE,
    Type.NUMBER: SlotType(Unit.NUMBER),
    Type.DATE: DATE,
    Type.CONDITION: CONDITION,
    Type.RATING: SlotType(Unit.RATING, 0, len(SCALE) - 1),
}

# These start each distribution at zero.
DAILY = PAID_TODAY | {"held", "settled"}


def _all(slot_type: SlotType, names: str) -> dict[str, SlotType]:
    return dict.fromkeys(names.split(), slot_type)


_FIGURES = {
    **_all(AMOUNT, "balance opening_balance original_balance written_down accreted cumulative_accreted"),
    **_all(AMOUNT, "interest_accrued current_interest arrears arrears_interest due received used held"),
    **_all(AMOUNT, "paid interest_paid principal_paid residual_paid drawn cumulative_drawn"),
    **_all(AMOUNT, "cumulative_paid cumulative_interest cumulative_principal cumulative_residual"),
    **_all(AMOUNT, "carry cumulative_debited cumulative_credited"),
    **_all(SIGNED_AMOUNT, "value opening_value value_before_row"),
    # A bank may charge an account interest.
    "interest": SIGNED_AMOUNT,
    "balance_days": SlotType(Unit.MONEY_DAYS, 0),
    **_all(FINE_AMOUNT, "accrued_interest with_return due_exactly"),
    **_all(RATE, "rate rate_shift"),
    **_all(RATE_DAYS, "rate_days period_rate_days arrears_rate_days"),
    **_all(COUNT, "period rows_waiting rows_left"),
    **_all(DATE, "date previous_date payment_date previous_payment_date accrual_start accrual_end"),
    **_all(DATE, "rate_since earning_since last_credited"),
    **_all(CONDITION, "tripped available settled"),
}
# A pool's figures come from outside the plan, which therefore promises nothing of them.
_POOL_AMOUNTS = {
    *("balance", "opening_balance", "serious_delinquency", "to_come", "purchases", "cumulative_purchases"),
    *POOL_FLOWS,
    *(f"cumulative_{flow}" for flow in POOL_FLOWS),
    *(f"uncredited_{flow}" for flow in POOL_CASH),
}


def of_figure(kind: str, attribute: str) -> SlotType:
    if kind == "account" and attribute == "balance":
        return CASH
    if kind == "pool" and attribute in _POOL_AMOUNTS:
        return SIGNED_AMOUNT
    return _FIGURES[attribute]
