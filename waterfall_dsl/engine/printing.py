"""Writes a plan out for a developer to read. Numbers are as the plan holds them, so 120000 may be 1,200.00."""

from collections.abc import Iterable, Iterator, Sequence
from typing import assert_never

import attrs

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
from waterfall_dsl.engine.plan import (
    Dry,
    Feed,
    Move,
    Plan,
    Record,
    Set,
    Site,
    SiteKind,
    Split,
    Statement,
    Stop,
    TraceEntry,
    When,
)


def show_plan(plan: Plan) -> str:
    lines = ["slots"]
    lines += [f"  {show_slot(slot)}, at first {plan.initial[slot.number]}" for slot in plan.slots]
    lines.append("columns")
    lines += [f"  {show_expr(cell)} of {cell.program}: {list(values)}" for cell, values in plan.columns.items()]
    for name, body in plan.programs.items():
        lines.append(f"program {name}")
        lines += _indented(show_statements(body, plan.sites))
    lines.append("ticks")
    lines += [f"  {tick.cash_date} {tick.program}, row {tick.row}" for tick in plan.ticks]
    return "\n".join(lines)


def show_trace(plan: Plan, trace: Iterable[TraceEntry]) -> str:
    lines = []
    for site_number, tick_number, *values in trace:
        site, day = plan.sites[site_number], plan.ticks[tick_number].cash_date
        lines.append(f"{day} {_about(site)}: {', '.join(map(str, values))}")
    return "\n".join(lines)


def _about(site: Site) -> str:
    if site.kind is SiteKind.MOVE:
        return f"move from {site.source} to {site.name} as {site.item}"
    return f"record {site.kind} {site.name}".strip()


def show_slot(slot: Slot) -> str:
    text = f"{slot.name}: {slot.type.unit}"
    if slot.type.least is not None:
        text += f" from {slot.type.least}"
    if slot.type.most is not None:
        text += f" to {slot.type.most}"
    return text


def show_statements(statements: Sequence[Statement], sites: Sequence[Site]) -> Iterator[str]:
    for statement in statements:
        match statement:
            case Set(slot, value):
                yield f"{slot.name} = {show_expr(value)}"
            case When(condition, body):
                yield f"when {show_expr(condition)}:"
                yield from _indented(show_statements(body, sites))
            case Split(shares, total, weights, odd_to_first):
                odd_cents = ", odd cents to first" if odd_to_first else ""
                yield f"{_listed(shares)} = split {_operand(total)} by {_listed(weights)}{odd_cents}"
            case Move():
                yield f"{_about(sites[statement.site])}: {_listed([statement.due, statement.paid])}"
            case Dry(body, results):
                yield "dry run:"
                yield from _indented(show_statements(body, sites))
                yield "keeping only:"
                yield from _indented(show_statements(results, sites))
            case Feed(pool, amount):
                yield f"feed {_operand(amount)} to {pool}"
            case Record():
                yield f"{_about(sites[statement.site])}: {_listed(statement.values)}"
            case Stop():
                yield "stop"
            case _:
                assert_never(statement)


def show_expr(expr: Expr) -> str:  # noqa: C901 - one case for each operation
    match expr:
        case int():
            return str(int(expr))
        case Slot():
            return expr.name
        case Cell():
            return f"[{expr.pool}.{expr.column}]" if expr.pool else f"[{expr.column}]"
        case Add(terms=(*earlier, int(last))) if last < 0:
            return f"{_joined(' + ', earlier)} - {-last}"
        case Add():
            return _joined(" + ", expr.terms)
        case Subtract():
            return _joined(" - ", (expr.left, expr.right))
        case Multiply():
            return _joined(" * ", expr.factors)
        case Ratio():
            return f"ratio({_joined(' * ', expr.above)}, {_joined(' * ', expr.below)}, {expr.rounding})"
        case Least():
            return f"least({_listed(expr.values)})"
        case Most():
            return f"most({_listed(expr.values)})"
        case Relation():
            return _joined(f" {expr.comparator} ", (expr.left, expr.right))
        case AllOf():
            return _joined(" and ", expr.conditions)
        case AnyOf():
            return _joined(" or ", expr.conditions)
        case Negate():
            return f"not {_operand(expr.condition)}"
        case Select():
            return f"if {_operand(expr.condition)} then {_operand(expr.then)} else {_operand(expr.otherwise)}"
        case Lookup():
            return f"lookup({show_expr(expr.key)}, {dict(zip(expr.starts, expr.values, strict=True))})"
        case Apply():
            terms = [str(term) for term in attrs.astuple(expr.function, recurse=False)]
            return f"{type(expr.function).__name__}({', '.join([*terms, _listed(expr.arguments)])})"
        case Bounded():
            return f"bounded({show_expr(expr.value)}, {expr.most})"
        case Fail():
            return "fail"
        case _:
            assert_never(expr)


def _operand(expr: Expr) -> str:
    is_infix = isinstance(expr, Add | Subtract | Multiply | Relation | AllOf | AnyOf | Negate | Select)
    return f"({show_expr(expr)})" if is_infix else show_expr(expr)


def _joined(operator: str, exprs: Iterable[Expr]) -> str:
    return operator.join(map(_operand, exprs))


def _listed(exprs: Iterable[Expr]) -> str:
    return ", ".join(map(show_expr, exprs))


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]
