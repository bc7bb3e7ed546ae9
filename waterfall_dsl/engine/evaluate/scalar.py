"""The evaluator for one scenario. It runs the plan as a Python function, and keeps a trace."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding, apportion, divide
from waterfall_dsl.engine.evaluate.faults import fault_error
from waterfall_dsl.engine.evaluate.python_source import PythonSource
from waterfall_dsl.engine.expressions import Cell
from waterfall_dsl.engine.plan import Plan, TraceEntry, pool_cell

# Given a pool, the day of a purchase and the first row after it: what one unit of new loans adds to later cells, as
# (column, row, high, low). A purchase P adds round(P x high) - round(P x low), so its parts add up exactly.
NewLoans = Callable[[str, date, int], Iterable[tuple[str, int, int, int]]]


class Evaluation(NamedTuple):
    trace: list[TraceEntry]
    # As purchases of loans left them.
    columns: dict[Cell, list[int]]


class _Fault(Exception):
    def __init__(self, site: int) -> None:
        self.site = site


def _fail(site: int) -> int:
    raise _Fault(site)


def _ratio(above: int, below: int, rounding: Rounding, site: int) -> int:
    return divide(above, below, rounding) if below else _fail(site)


def _lookup(key: int, starts: Sequence[int], values: Sequence[int], site: int) -> int:
    place = bisect_right(starts, key)
    return values[place - 1] if place else _fail(site)


@lru_cache(maxsize=8)
def _compiled(source: str) -> CodeType:
    return compile(source, "<plan>", "exec")


def evaluate(plan: Plan, new_loans: NewLoans) -> Evaluation:
    source = PythonSource(plan)
    columns = {cell: list(values) for cell, values in plan.columns.items()}
    names: dict[str, Any] = {"ratio": _ratio, "lookup": _lookup, "fail": _fail, "apportion": apportion, "Fault": _Fault}
    names |= source.objects
    names |= {source.column_names[cell]: values for cell, values in columns.items()}
    exec(_compiled(source.text), names)

    def feed(pool: str, tick_number: int, amount: int) -> None:
        tick = plan.ticks[tick_number]
        for column, row, high, low in new_loans(pool, tick.date, tick.first_unread_row):
            columns[pool_cell(pool, column)][row] += divide(amount * high, RATE_SCALE) - divide(
                amount * low, RATE_SCALE
            )

    trace: list[TraceEntry] = []
    program_numbers = {program: number for number, program in enumerate(plan.programs)}
    ticks = [(program_numbers[tick.program], tick.row) for tick in plan.ticks]
    # The function keeps the number of its tick in here, so that a fault can be dated.
    now = [0]
    try:
        names["run"](ticks, trace.append, feed, now)
    except _Fault as fault:
        raise fault_error(plan.sites[fault.site], plan.ticks[now[0]]) from None
    return Evaluation(trace, columns)
