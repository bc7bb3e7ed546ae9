"""The evaluator for one scenario. It writes the plan out as a Python function, runs it, and keeps a trace.

Only slot numbers, whole numbers and operators reach the generated code; no text of the user's does.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from types import CodeType
from typing import Any

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding, apportion, divide
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.engine.plan import (
    Calc,
    Cell,
    Dry,
    Expr,
    Feed,
    Move,
    Plan,
    Record,
    Set,
    Site,
    Slot,
    Split,
    Statement,
    Tick,
    When,
)

# (site, tick, *values). A Move's values are what was due and what was paid.
Entry = tuple[Any, ...]

_INFIX = {"add": "+", "sub": "-", "mul": "*", "and": "and", "or": "or"} | {
    name: name for name in ("<", "<=", ">", ">=", "==", "!=")
}
_FAULTS = {
    "limit": ("an amount grows too large", "Check the rates and the units."),
    "division-by-zero": ("this divides by zero", "Guard it: `if x > 0 then ... / x else ...`."),
    "no-value": ("this has no value yet", "Start its table earlier, or give the table a first value without a date."),
    "bad-shares": ("the shares of this split do not add up to 100%", "Write the last as `(100% - the others)`."),
}
# Python cannot compile one sum of thousands of terms.
_LONGEST_CHAIN = 50


class _Fault(Exception):
    def __init__(self, site: int) -> None:
        self.site = site


def _fail(site: int) -> int:
    raise _Fault(site)


def _ratio(above: int, below: int, rounding: Rounding, site: int) -> int:
    return divide(above, below, rounding) if below else _fail(site)


def _lookup(key: int, keys: Sequence[int], values: Sequence[int], site: int) -> int:
    place = bisect_right(keys, key)
    return values[place - 1] if place else _fail(site)


def _written(statements: Sequence[Statement]) -> Iterator[Slot]:
    for statement in statements:
        if isinstance(statement, Set):
            yield statement.slot
        elif isinstance(statement, Move):
            yield from (slot for slot in (statement.source, statement.target) if slot is not None)
        elif isinstance(statement, When):
            yield from _written(statement.body)
        elif isinstance(statement, Dry):
            yield from _written(statement.results)


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self.lines: list[str] = []
        self.objects: dict[str, object] = {}
        self.columns = {name: f"c{number}" for number, name in enumerate(plan.columns)}
        self._dry_depth = 0
        self.lines.append("def run(ticks, log, feed, now):")
        self.lines += [f" s{number} = {int(value)}" for number, value in enumerate(plan.initial)]
        self.lines += [" for tick, (program, row) in enumerate(ticks):", "  now[0] = tick"]
        for number, body in enumerate(plan.programs.values()):
            self.lines.append(f"  if program == {number}:")
            self._block(body, 3)

    def _object(self, value: object) -> str:
        name = f"k{len(self.objects)}"
        self.objects[name] = value
        return name

    def _expr(self, expr: Expr) -> str:
        if isinstance(expr, Slot):
            return f"s{expr.number}"
        if isinstance(expr, int):
            return f"({int(expr)})"
        if isinstance(expr, Cell):
            return f"{self.columns[expr.column]}[row]"
        return self._calc(expr, [self._expr(arg) for arg in expr.args])

    def _calc(self, calc: Calc, args: list[str]) -> str:
        if calc.name == "add" and len(args) > _LONGEST_CHAIN:
            return f"sum(({', '.join(args)}))"
        if calc.name in _INFIX:
            return f"({f' {_INFIX[calc.name]} '.join(args)})"
        match calc.name:
            case "min" | "max" if len(args) == 2 and not any(isinstance(arg, Calc) for arg in calc.args):
                # This is several times faster than a call.
                return f"({args[0]} if {args[0]} {'<' if calc.name == 'min' else '>'} {args[1]} else {args[1]})"
            case "min" | "max" if len(args) == 2 and isinstance(calc.args[1], int):
                return f"(n if (n := {args[0]}) {'<' if calc.name == 'min' else '>'} {args[1]} else {args[1]})"
            case "min" | "max":
                return f"{calc.name}({', '.join(args)})"
            case "not":
                return f"(not {args[0]})"
            case "select":
                return f"({args[1]} if {args[0]} else {args[2]})"
            case "ratio":
                count, rounding, site = calc.detail
                below = calc.args[count]
                if rounding is Rounding.HALF_UP and len(args) == count + 1 and isinstance(below, int) and below > 0:
                    half = below // 2
                    return (
                        f"((n + {half}) // {below} if (n := {' * '.join(args[:count])}) "
                        f">= 0 else -(({half} - n) // {below}))"
                    )
                return (
                    f"ratio({' * '.join(args[:count])}, {' * '.join(args[count:])}, {self._object(rounding)}, {site})"
                )
            case "lookup":
                keys, values, site = calc.detail
                return f"lookup({args[0]}, {self._object(keys)}, {self._object(values)}, {site})"
            case "bounded":
                return f"(n if abs(n := {args[0]}) <= {calc.detail[0]} else fail({calc.detail[1]}))"
            case "apply":
                return f"{self._object(calc.detail)}({', '.join(args)})"
        return f"fail({calc.detail})"

    def _block(self, statements: Sequence[Statement], depth: int) -> None:
        self.lines.append(" " * depth + "pass")
        for statement in statements:
            if isinstance(statement, When):
                self.lines.append(f"{' ' * depth}if {self._expr(statement.condition)}:")
                self._block(statement.body, depth + 1)
            elif isinstance(statement, Dry):
                self._dry(statement, depth)
            else:
                self.lines += [" " * depth + line for line in self._simple(statement)]

    def _dry(self, dry: Dry, depth: int) -> None:
        changed = "".join(f"s{slot.number}, " for slot in dict.fromkeys(_written(dry.body)) if not slot.temporary)
        saved, indent = f"saved{self._dry_depth}", " " * depth
        self.lines.append(f"{indent}{saved} = ({changed})")
        self._dry_depth += 1
        self._block(dry.body, depth)
        self._dry_depth -= 1
        self.lines.append(f"{indent}results = ({''.join(f'{self._expr(result.value)}, ' for result in dry.results)})")
        self.lines.append(f"{indent}({changed}) = {saved}")
        self.lines.append(f"{indent}({''.join(f's{result.slot.number}, ' for result in dry.results)}) = results")

    def _simple(self, statement: Statement) -> list[str]:
        expr = self._expr
        if isinstance(statement, Set):
            return [f"{expr(statement.slot)} = {expr(statement.value)}"]
        if isinstance(statement, Split):
            shares, weights = (", ".join(map(expr, parts)) for parts in (statement.shares, statement.weights))
            return [f"{shares}, = apportion({expr(statement.total)}, ({weights},), {statement.odd_to_first})"]
        if isinstance(statement, Move):
            lines = [f"paid = {expr(statement.paid)}"]
            if not self._dry_depth:
                lines.append(f"if paid: log(({statement.site}, tick, {expr(statement.due)}, paid))")
            ends = ((statement.source, "-"), (statement.target, "+"))
            return lines + [f"{expr(slot)} {sign}= paid" for slot, sign in ends if slot is not None]
        if isinstance(statement, Feed):
            return [] if self._dry_depth else [f"feed({self._object(statement.pool)}, tick, {expr(statement.amount)})"]
        if not isinstance(statement, Record):
            return ["return"]
        if not statement.tolerant:
            return [f"log(({statement.site}, tick, {', '.join(map(expr, statement.values))}))"]
        lines = [f"entry = [{statement.site}, tick]"]
        for value in statement.values:
            lines += [f"try: entry.append({expr(value)})", "except Fault: entry.append(None)"]
        return [*lines, "log(tuple(entry))"]


@lru_cache(maxsize=8)
def _compiled(source: str) -> CodeType:
    return compile(source, "<plan>", "exec")


def evaluate(plan: Plan) -> tuple[list[Entry], dict[str, list[int]]]:
    """The trace, and the columns as purchases left them."""
    writer = _Writer(plan)
    columns = {name: list(values) for name, values in plan.columns.items()}
    names: dict[str, Any] = {"ratio": _ratio, "lookup": _lookup, "fail": _fail, "apportion": apportion, "Fault": _Fault}
    names |= writer.objects | {writer.columns[name]: values for name, values in columns.items()}
    exec(_compiled("\n".join(writer.lines)), names)

    def feed(pool: str, tick: int, amount: int) -> None:
        for column, row, high, low in plan.additions[pool](plan.ticks[tick].date, plan.ticks[tick].first_unread_row):
            columns[f"collection:{pool}.{column}"][row] += divide(amount * high, RATE_SCALE) - divide(
                amount * low, RATE_SCALE
            )

    trace: list[Entry] = []
    numbers = {program: number for number, program in enumerate(plan.programs)}
    run: Callable[..., None] = names["run"]
    now = [0]
    try:
        run([(numbers[tick.program], tick.row) for tick in plan.ticks], trace.append, feed, now)
    except _Fault as fault:
        raise fault_error(plan.sites[fault.site], plan.ticks[now[0]]) from None
    return trace, columns


def fault_error(site: Site, tick: Tick) -> InputError:
    message, hint = _FAULTS[site.kind]
    return refuse(site.kind, f"on {tick.cash_date} {message}", site.span if site.span.text else site.name, hint)
