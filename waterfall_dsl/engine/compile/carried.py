"""What one payment date hands on to the next.

This is read off the plan, and is listed nowhere. A slot is carried if some program may read it, for a purpose that
ends in a movement of cash, before any program has set it. So a new construct that keeps state is found here unasked.
"""

from collections.abc import Sequence

from waterfall_dsl.engine.plan import CLOSING, START, Plan, Record, SlotKey, Statement, When
from waterfall_dsl.engine.pruning import pruned

_FROM_PREVIOUS_DATE = {("deal", "accrual_start"), ("deal", "previous_payment_date")}


def carried_keys(plan: Plan) -> set[SlotKey]:
    programs = {name: _without_records(body) for name, body in plan.programs.items() if name not in (START, CLOSING)}
    # An event matters even if it steers no cash.
    events = {slot.number for key, slot in plan.keyed_slots.items() if key[-1] == "tripped"}
    _, numbers = pruned(programs, events)
    carried = set(numbers)
    return {key for key, slot in plan.keyed_slots.items() if slot.number in carried}


def is_carried(owner: str, figure: str, carried: set[SlotKey]) -> bool:
    """Whether a later date reads that figure of a position."""
    if (owner, figure) == ("deal", "previous_date") and carried & _FROM_PREVIOUS_DATE:
        return True
    return (owner, figure) in carried


def _without_records(statements: Sequence[Statement]) -> list[Statement]:
    kept: list[Statement] = []
    for statement in statements:
        if isinstance(statement, When) and statement.condition == 1:
            kept += _without_records(statement.body)
        elif isinstance(statement, When):
            kept.append(statement._replace(body=_without_records(statement.body)))
        elif not isinstance(statement, Record):
            kept.append(statement)
    return kept
