"""Reads scenarios, folding in those that they extend, and `expect` blocks."""

from datetime import date
from fractions import Fraction
from typing import Any

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.limits import MAX_NESTING
from waterfall_dsl.core.text import listing
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.model.formula import ByDate, Compare, Formula, Input, Product, Sum, Type, Unknown, literal
from waterfall_dsl.model.parties import Heading, Speed
from waterfall_dsl.model.scenarios import (
    WHOLE_POOL,
    Delinquency,
    Expectations,
    ExpectThat,
    ExpectWhen,
    NamedFile,
    Recovery,
    Scenario,
    ScenarioLine,
    Settings,
    Timing,
)
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

BASE = "base"
_UNITS = {
    "prepay": {"a year": "a year", "CPR": "a year", "a month": "a month", "SMM": "a month", "PSA": "PSA", "ABS": "ABS"},
    "defaults": {"a year": "a year", "CDR": "a year", "a month": "a month", "MDR": "a month", "SDA": "SDA"}
    | {"in total": "in total"},
}


def read_speed(node: Node, of: str, formulas: Elaborator) -> Speed:
    unit = node[1].text
    if unit not in _UNITS[of]:
        hint = f"Use {listing([f'`{known}`' for known in _UNITS[of]], 'or')}."
        raise refuse("wrong-type", f"`{unit}` is not a measure of `{of}`", node[1].span, hint)
    if unit in ("PSA", "SDA") and node[0].kind == "number" and (speed := literals.number(node[0])).unit == "plain":
        return Speed(literal(speed.value / 100, Type.RATE, node[0].span), unit)
    return Speed(formulas.fixed(node[0], Type.RATE), _UNITS[of][unit])


class ScenarioReader:
    def __init__(self, formulas: Elaborator) -> None:
        self.formulas = formulas
        self.scope = formulas.scope
        self.pools = list(self.scope.all("pool")) or [WHOLE_POOL]
        self._lineages: dict[str, list[str]] = {}

    def scenarios(self) -> dict[str, Scenario]:
        nodes = self.scope.all("scenario")
        own = {name: self._lines(name, node) for name, node in nodes.items()}
        scenarios = {} if nodes else {BASE: Scenario(Heading(BASE))}
        for name, node in nodes.items():
            lineage = [name]
            with self.scope.reporting():
                lineage = self._lineage(name, ())
            lines = [line for ancestor in lineage for line in own[ancestor]]
            scenarios[name] = Scenario.of_lines(self.scope.heading(node), frozenset(lineage), self.pools, lines)
        return scenarios

    def _lineage(self, name: str, descendants: tuple[str, ...]) -> list[str]:
        """Ancestors first, each once, so a shared ancestor does not undo what a parent changed."""
        node = self.scope.all("scenario")[name]
        if name in descendants or len(descendants) > MAX_NESTING:
            raise refuse("circular", f"the scenario `{name}` extends itself", node[0].span, "Break the circle.")
        if name not in self._lineages:
            extends = node.find("extends")
            parents = [self.scope.resolve(parent, "scenario") for parent in extends[0].children] if extends else []
            ancestors = [older for parent in parents for older in self._lineage(parent, (*descendants, name))]
            self._lineages[name] = [*dict.fromkeys(ancestors), name]
        return self._lineages[name]

    def _lines(self, name: str, node: Node) -> list[ScenarioLine]:
        lines = []
        given: dict[tuple[bool | str, ...], Node] = {}
        # A line about one pool overrides a line about all, wherever it stands.
        for term in sorted(node.body, key=_names_a_pool):
            with self.scope.reporting():
                settings = self._term(term)
                for key in settings:
                    if earlier := given.get((_names_a_pool(term), *key)):
                        first = [(earlier.span, "first set here")]
                        raise refuse("duplicate", "the scenario sets this twice", term.span, "Keep one.", first)
                    given[(_names_a_pool(term), *key)] = term
                kind = term[-1].kind if term.kind == "pool_assumption" else term.kind
                lines.append(ScenarioLine(name, kind, settings, _names_a_pool(term), term.span))
        return lines

    def _term(self, term: Node) -> Settings:
        resolve = self.scope.resolve
        match term.kind:
            case "pool_assumption":
                pool = resolve(term[0], "pool") if _names_a_pool(term) else WHOLE_POOL
                pools = self.pools if pool == WHOLE_POOL else [pool]
                fields = self._assumption(term[-1])
                return {("behaviour", name, field): value for name in pools for field, value in fields.items()}
            case "coupon_shift":
                notes = self.scope.resolve_all(term[0], "note")
                for note in notes:
                    if not any(line.kind == "coupon" for line in self.scope.all("note")[note].body):
                        raise refuse("conflict", f"`{note}` has no coupon to shift", term.span, "Leave it out.")
                shift = self._shift(term[1])
                if start := _first_date(term):
                    steps = (literal(Fraction(0), Type.RATE), shift)
                    shift = ByDate(Type.RATE, (None, start), steps, span=shift.span)
                return {("coupon_shifts", note): shift for note in notes}
            case "index_shift":
                shift = self._shift(term[1])
                for part in shift.walk():
                    if isinstance(part, Input) and self.scope.kinds[part.name] == "index":
                        raise refuse("circular", "an index cannot shift an index", part.span, "Use `set` for that.")
                index = resolve(term[0], "index")
                return {("index_shifts", index): shift, ("index_shifts_from", index): _first_date(term)}
            case "hold_indexes":
                return {("indexes_held_at",): literals.day(term[0])}
            case "set":
                name = resolve(term[0], "input", "index")
                return {("values", name): self.formulas.fixed(term[1], self.formulas.references.definition(name).type)}
            case "declare":
                return self._declare(term)
            case "exercise":
                return {("exercised", resolve(term[0], "call")): _first_date(term)}
            case "start_from":
                return {("position",): resolve(term[0], "position") if term.children else ""}
            case "stop_after":
                return {("stop_after",): literals.day(term[0])}
        then_project = term.find("then_project")
        tape = NamedFile(then_project[0].text, then_project.span) if then_project and then_project.children else None
        return {
            ("collections",): NamedFile(term[0].text, term.span),
            ("then_project",): then_project is not None,
            ("current_tape",): tape,
        }

    def _declare(self, term: Node) -> Settings:
        name, end = term[0].text, term.find("last_date")
        self.scope.require_declared(term[0])
        first, last = literals.day(term[1]), literals.day(end[0]) if end else None
        if last and last < first:
            raise refuse("impossible-date", "this ends before it begins", term.span, "Check the dates.")
        return {("declared", name): (first, last)}

    def _shift(self, node: Node) -> Formula:
        sign = 1 if node[0].text == "+" else -1
        return Sum(Type.RATE, (self.formulas.fixed(node[1], Type.RATE),), (sign,), span=node.span)

    def _months(self, node: Node | None) -> Formula | None:
        if node is None:
            return None
        factors = (
            self.formulas.fixed(node[0], Type.NUMBER),
            literal(Fraction(read_time.months_in_unit(node)), Type.NUMBER),
        )
        return Product(Type.NUMBER, factors, (1, 1), span=node.span)

    def _assumption(self, node: Node) -> dict[str, Any]:
        if node.kind in ("prepay", "defaults"):
            effect = node.word("prepay_effect").removeprefix("keeping ")
            return {node.kind: read_speed(node[0], node.kind, self.formulas)} | (
                {"prepay_keeps": effect} if effect else {}
            )
        if node.kind in ("default_timing", "recovery_timing"):
            shares = tuple(self.formulas.fixed(share, Type.RATE) for share in node[-1].children)
            return {node.kind: Timing(shares, 1 if node.word("timing_unit") == "by month" else 12, node.span)}
        if node.kind == "recovery_delay":
            return {node.kind: self._months(node[0])}
        share = self.formulas.fixed(node[0], Type.RATE)
        if node.kind == "delinquency":
            return {node.kind: Delinquency(share, self._months(node.find("duration")))}
        if node.kind in ("haircut", "uplift"):
            terms = (literal(Fraction(1), Type.RATE), share)
            return {"recovered": Sum(Type.RATE, terms, (1, 1 if node.kind == "uplift" else -1), span=share.span)}
        if node.kind not in ("recovery", "severity"):
            return {node.kind: share}
        if node.kind == "severity":
            share = Sum(Type.RATE, (literal(Fraction(1), Type.RATE), share), (1, -1), span=share.span)
        lag = node.find("lag")
        return {"recovery": Recovery(share, self._months(lag[0] if lag else None), node.find("advancing") is not None)}

    def expectations(self, node: Node) -> Expectations:
        named = node.find("name")
        with self.scope.reporting():
            if named and (self.scope.all("scenario") or named.text != BASE):
                self.scope.resolve(named, "scenario")
            elif self.scope.all("scenario") and BASE not in (*self.scope.all("scenario"), *self.scope.broken):
                hint = "Name the scenario: `expect in NAME { ... }`."
                raise refuse("unknown-name", "there is no scenario `base`", node.span, hint)
        items: list[ExpectThat | ExpectWhen] = []
        for line in node.body:
            with self.scope.reporting():
                items.append(self._expect_that(line) if line.kind == "expect_that" else self._expect_when(line))
        return Expectations(named.text if named else BASE, tuple(items), node.span)

    def _expect_that(self, line: Node) -> ExpectThat:
        moment, tolerance = line.find("moment"), line.find("tolerance")
        condition = self.formulas.formula(line[1 if moment else 0], Type.CONDITION)
        if isinstance(condition, Unknown):
            raise InputError()
        dates = tuple(map(literals.day, moment.children)) if moment else ()
        numeric = isinstance(condition, Compare) and condition.left.type in (Type.MONEY, Type.RATE, Type.NUMBER)
        is_equation = isinstance(condition, Compare) and condition.comparator is Comparator.EQUAL
        if (len(dates) == 2 and not numeric) or (tolerance and not (numeric and is_equation)):
            hint = "Write a figure, `=` and its value, as in `A.interest_paid = 100万`."
            raise refuse("wrong-type", "a total or a tolerance needs two figures to compare", condition.span, hint)
        leeway = self.formulas.fixed(tolerance[0], condition.parts[0].type) if tolerance else None
        return ExpectThat(condition, dates, leeway, line.span)

    def _expect_when(self, line: Node) -> ExpectWhen:
        retires = line.kind == "expect_retires"
        subject = self.scope.resolve(line[0], *(("note",) if retires else ("event", "call")))
        when = line.find("on_date", "near_date")
        leeway = read_time.duration(when[0]) if when and when.kind == "near_date" else None
        return ExpectWhen(
            subject, "retires" if retires else "trips", literals.day(when[-1]) if when else None, leeway, line.span
        )


def _names_a_pool(term: Node) -> bool:
    return term.kind == "pool_assumption" and len(term.children) == 2


def _first_date(term: Node) -> date | None:
    start = term.find("first_date")
    return literals.day(start[0]) if start else None
