"""Writes a plan as the source of one Python function, which is many times faster than walking its statements.

Slot 7 is the local variable `s7`, column 2 is the list `c2`, and anything else that is not a number is an object
called `k0`, `k1` and so on. So only numbers and operators reach the source, and no text of the user's does.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import assert_never

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.engine.expressions import (
    Add,
    AllOf,
    AnyOf,
    Apply,
    Bounded,
    Cell,
    Expr,
    Fail,
    Least,
    Lookup,
    Most,
    Multiply,
    Negate,
    Ratio,
    Relation,
    Select,
    Slot,
    Subtract,
)
from waterfall_dsl.engine.functions import implementation
from waterfall_dsl.engine.plan import Dry, Feed, Move, Plan, Record, Set, Split, Statement, Stop, When

# Python cannot compile one sum of thousands of terms.
_LONGEST_CHAIN = 50


class PythonSource:
    def __init__(self, plan: Plan) -> None:
        self.objects: dict[str, object] = {}
        self.column_names = {cell: f"c{number}" for number, cell in enumerate(plan.columns)}
        self._dry_depth = 0
        self._lines = ["def run(ticks, log, feed, now):"]
        self._lines += [f" s{number} = {int(value)}" for number, value in enumerate(plan.initial)]
        self._lines += [" for tick, (program, row) in enumerate(ticks):", "  now[0] = tick"]
        for number, body in enumerate(plan.programs.values()):
            self._lines.append(f"  if program == {number}:")
            self._block(body, "   ")
        self.text = "\n".join(self._lines)

    def _object(self, value: object) -> str:
        name = f"k{len(self.objects)}"
        self.objects[name] = value
        return name

    def _block(self, statements: Sequence[Statement], indent: str) -> None:
        self._lines.append(f"{indent}pass")
        for statement in statements:
            self._statement(statement, indent)

    def _statement(self, statement: Statement, indent: str) -> None:
        lines = []
        match statement:
            case Set(slot, value):
                lines = [f"s{slot.number} = {self._expr(value)}"]
            case When(condition, body):
                self._lines.append(f"{indent}if {self._expr(condition)}:")
                self._block(body, indent + " ")
            case Move():
                lines = self._move(statement)
            case Split(shares, total, weights, odd_to_first):
                lines = [
                    f"{self._tuple(shares)} = apportion({self._expr(total)}, {self._tuple(weights)}, {odd_to_first})"
                ]
            case Dry():
                self._dry(statement, indent)
            case Feed(pool, amount):
                if not self._dry_depth:
                    lines = [f"feed({self._object(pool)}, tick, {self._expr(amount)})"]
            case Record():
                lines = self._record(statement)
            case Stop():
                lines = ["return"]
            case _:
                assert_never(statement)
        self._lines += [indent + line for line in lines]

    def _move(self, move: Move) -> list[str]:
        lines = [f"paid = {self._expr(move.paid)}"]
        if not self._dry_depth:
            lines.append(f"if paid: log(({move.site}, tick, {self._expr(move.due)}, paid))")
        if move.source is not None:
            lines.append(f"s{move.source.number} -= paid")
        if move.target is not None:
            lines.append(f"s{move.target.number} += paid")
        return lines

    def _record(self, record: Record) -> list[str]:
        if not record.tolerant:
            return [f"log(({record.site}, tick, {self._joined(', ', record.values)}))"]
        lines = [f"entry = [{record.site}, tick]"]
        for value in record.values:
            lines += [f"try: entry.append({self._expr(value)})", "except Fault: entry.append(None)"]
        return [*lines, "log(tuple(entry))"]

    def _dry(self, dry: Dry, indent: str) -> None:
        changed = self._tuple(slot for slot in dict.fromkeys(_written(dry.body)) if not slot.temporary)
        saved = f"saved{self._dry_depth}"
        self._lines.append(f"{indent}{saved} = {changed}")
        self._dry_depth += 1
        self._block(dry.body, indent)
        self._dry_depth -= 1
        self._lines.append(f"{indent}results = {self._tuple(result.value for result in dry.results)}")
        self._lines.append(f"{indent}{changed} = {saved}")
        self._lines.append(f"{indent}{self._tuple(result.slot for result in dry.results)} = results")

    def _joined(self, separator: str, exprs: Iterable[Expr]) -> str:
        return separator.join(map(self._expr, exprs))

    def _tuple(self, exprs: Iterable[Expr]) -> str:
        return "(" + "".join(f"{self._expr(expr)}, " for expr in exprs) + ")"

    def _expr(self, expr: Expr) -> str:  # noqa: C901 - one case for each operation
        match expr:
            case Slot():
                return f"s{expr.number}"
            case int():
                return f"({int(expr)})"
            case Cell():
                return f"{self.column_names[expr]}[row]"
            case Add():
                if len(expr.terms) > _LONGEST_CHAIN:
                    return f"sum({self._tuple(expr.terms)})"
                return f"({self._joined(' + ', expr.terms)})"
            case Subtract():
                return f"({self._expr(expr.left)} - {self._expr(expr.right)})"
            case Multiply():
                return f"({self._joined(' * ', expr.factors)})"
            case Ratio():
                return self._ratio(expr)
            case Least():
                return self._extreme("min", "<", expr.values)
            case Most():
                return self._extreme("max", ">", expr.values)
            case Relation():
                operator = "==" if expr.comparator is Comparator.EQUAL else expr.comparator
                return f"({self._expr(expr.left)} {operator} {self._expr(expr.right)})"
            case AllOf():
                return f"({self._joined(' and ', expr.conditions)})"
            case AnyOf():
                return f"({self._joined(' or ', expr.conditions)})"
            case Negate():
                return f"(not {self._expr(expr.condition)})"
            case Select():
                return f"({self._expr(expr.then)} if {self._expr(expr.condition)} else {self._expr(expr.otherwise)})"
            case Lookup():
                starts, values = self._object(expr.starts), self._object(expr.values)
                return f"lookup({self._expr(expr.key)}, {starts}, {values}, {expr.site})"
            case Apply():
                return f"{self._object(implementation(expr.function))}({self._joined(', ', expr.arguments)})"
            case Bounded():
                return f"(n if abs(n := {self._expr(expr.value)}) <= {expr.most} else fail({expr.site}))"
            case Fail():
                return f"fail({expr.site})"
            case _:
                assert_never(expr)

    def _extreme(self, builtin: str, operator: str, values: tuple[Expr, ...]) -> str:
        """A comparison is several times faster than a call, where neither value is then worked out twice."""
        if len(values) == 2:
            first, second = values
            if isinstance(first, int | Slot | Cell) and isinstance(second, int | Slot | Cell):
                left, right = self._expr(first), self._expr(second)
                return f"({left} if {left} {operator} {right} else {right})"
            if isinstance(second, int):
                return f"(n if (n := {self._expr(first)}) {operator} ({second}) else ({second}))"
        return f"{builtin}({self._joined(', ', values)})"

    def _ratio(self, ratio: Ratio) -> str:
        above = self._joined(" * ", ratio.above)
        match ratio.below:
            case (int(below),) if below > 0 and ratio.rounding is Rounding.HALF_UP:
                # Nearly every ratio is of this kind, so it is spared a call.
                half = below // 2
                return f"((n + {half}) // {below} if (n := {above}) >= 0 else -(({half} - n) // {below}))"
        return f"ratio({above}, {self._joined(' * ', ratio.below)}, {self._object(ratio.rounding)}, {ratio.site})"


def _written(statements: Sequence[Statement]) -> Iterator[Slot]:
    for statement in statements:
        match statement:
            case Set():
                yield statement.slot
            case Split():
                yield from statement.shares
            case Move():
                yield from statement.accounts
            case When():
                yield from _written(statement.body)
            case Dry():
                yield from _written(statement.results)
            case Feed() | Record() | Stop():
                pass
            case _:
                assert_never(statement)
