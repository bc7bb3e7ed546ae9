"""Reads scenarios, folding in those that they extend."""

from datetime import date
from fractions import Fraction

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_NESTING
from waterfall_dsl.core.text import listing
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.declarations.pools import PoolReader
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.known_rules import require_known, unknown_rule
from waterfall_dsl.model.formula import ByCount, ByDate, Formula, Input, Product, Quantity, Sum, Type, literal
from waterfall_dsl.model.parties import Heading, Speed, SpeedUnit
from waterfall_dsl.model.scenarios import (
    WHOLE_POOL,
    Delinquency,
    NamedFile,
    NamedSpeed,
    PrepayKeeps,
    Recovery,
    Scenario,
    ScenarioLine,
    Settings,
    Timing,
)
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

BASE = "base"
_MONTHS_EACH = {"by month": 1, "by year": 12}
# Lines about loans that give one rate and no more.
_ONE_RATE = (
    *("front_loaded", "back_loaded", "costs", "residual_loss"),
    *("payment_rate", "purchase_rate", "portfolio_yield", "charge_offs"),
)
_UNITS = {
    "prepay": {
        "a year": SpeedUnit.A_YEAR,
        "CPR": SpeedUnit.A_YEAR,
        "a month": SpeedUnit.A_MONTH,
        "SMM": SpeedUnit.A_MONTH,
        "PSA": SpeedUnit.PSA,
        "ABS": SpeedUnit.ABS,
    },
    "defaults": {
        "a year": SpeedUnit.A_YEAR,
        "CDR": SpeedUnit.A_YEAR,
        "a month": SpeedUnit.A_MONTH,
        "MDR": SpeedUnit.A_MONTH,
        "SDA": SpeedUnit.SDA,
        "in total": SpeedUnit.IN_TOTAL,
    },
}


def read_speed(node: Node, of: str, formulas: Elaborator) -> Speed:
    require_known(node.children[1:], "speed_unit", "by_age")
    amount, spelling = node[0], node[1]
    unit = _UNITS[of].get(spelling.text)
    if unit is None:
        hint = f"Use {listing([f'`{known}`' for known in _UNITS[of]], 'or')}."
        raise refuse("wrong-type", f"`{spelling.text}` is not a measure of `{of}`", spelling.span, hint)
    if unit in (SpeedUnit.PSA, SpeedUnit.SDA) and amount.kind == "number" and not node.find("by_age"):
        number = literals.number(amount)
        if number.unit == "plain":
            # `150 PSA` is 150% of the standard curve.
            return Speed(literal(number.value / 100, Type.RATE, amount.span), unit)
    speed = Speed(formulas.fixed(amount, Type.RATE), unit, by_age=node.find("by_age") is not None)
    if speed.by_age and (unit is SpeedUnit.IN_TOTAL or not speed.amount.has(ByCount) or speed.amount.has(ByDate)):
        hint = "Write the speed as a table by month or year: `by month (0.1%, 13: 0.5%) ABS by loan age`."
        raise refuse("conflict", "this speed cannot go by the age of the loans", node.span, hint)
    return speed


def read_named_speed(node: Node, of: str, formulas: Elaborator) -> NamedSpeed:
    return NamedSpeed(read_speed(node[0], of, formulas), node.word("text") or node[0].span.words)


class ScenarioReader:
    def __init__(self, pool_reader: PoolReader) -> None:
        self.pool_reader = pool_reader
        self.formulas = pool_reader.formulas
        self.scope = pool_reader.scope
        self.pools = self.scope.pool_names()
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
        set_by: dict[tuple[bool, tuple[str, ...]], Node] = {}
        # A line about one pool overrides a line about all, wherever it stands.
        for term in sorted(node.body, key=_names_a_pool):
            names_a_pool = _names_a_pool(term)
            with self.scope.reporting():
                settings = self._settings(term)
                for key in settings:
                    if earlier := set_by.get((names_a_pool, key)):
                        first = [(earlier.span, "first set here")]
                        raise refuse("duplicate", "the scenario sets this twice", term.span, "Keep one.", first)
                    set_by[names_a_pool, key] = term
                kind = term[-1].kind if term.kind == "pool_assumption" else term.kind
                lines.append(ScenarioLine(name, kind, settings, names_a_pool, term.span))
        return lines

    def _settings(self, term: Node) -> Settings:  # noqa: C901 - one case for each kind of line
        resolve = self.scope.resolve
        match term.kind:
            case "pool_assumption":
                return self._pool_assumption(term)
            case "coupon_shift":
                return self._coupon_shift(term)
            case "flat_coupon":
                rate = self.formulas.fixed(term[1], Type.RATE)
                return {("flat_coupons", note): rate for note in self._notes_with_coupons(term, "replace")}
            case "scenario_pool":
                return {("pools", self.pool_reader.pool_of_block(term[0])): self.pool_reader.pool(term[0])}
            case "unrolled":
                return {("dates_unrolled",): True}
            case "speeds" | "default_speeds":
                of = "prepay" if term.kind == "speeds" else "defaults"
                return {(term.kind,): tuple(read_named_speed(speed, of, self.formulas) for speed in term.children)}
            case "index_shift":
                return self._index_shift(term)
            case "hold_indexes":
                return {("indexes_held_at",): literals.day(term[0])}
            case "set":
                name = resolve(term[0], "input", "index")
                return {("values", name): self.formulas.fixed(term[1], self.formulas.references.definition(name).type)}
            case "declare":
                return self._declare(term)
            case "exercise":
                require_known(term.children, "name", "first_date")
                return {("exercised", resolve(term[0], "call")): _first_date(term)}
            case "start_from":
                return {("position",): resolve(term[0], "position") if term.children else ""}
            case "stop_after":
                return {("stop_after",): literals.day(term[0])}
            case "collections":
                return _collections(term)
            case _:
                raise unknown_rule(term)

    def _pool_assumption(self, term: Node) -> Settings:
        pool = self.scope.resolve(term[0], "pool") if _names_a_pool(term) else WHOLE_POOL
        pools = self.pools if pool == WHOLE_POOL else [pool]
        fields = self._behaviour_fields(term[-1])
        return {("behaviour", name, field): value for name in pools for field, value in fields.items()}

    def _notes_with_coupons(self, term: Node, verb: str) -> tuple[str, ...]:
        notes = self.scope.resolve_all(term[0], "note")
        for note in notes:
            if not any(line.kind == "coupon" for line in self.scope.all("note")[note].body):
                raise refuse("conflict", f"`{note}` has no coupon to {verb}", term.span, "Leave it out.")
        return notes

    def _coupon_shift(self, term: Node) -> Settings:
        require_known(term.children, "names", "shift", "first_date")
        notes = self._notes_with_coupons(term, "shift")
        shift = self._shift(term[1])
        if start := _first_date(term):
            steps = (literal(Fraction(0), Type.RATE), shift)
            shift = ByDate(Type.RATE, (None, start), steps, span=shift.span)
        return {("coupon_shifts", note): shift for note in notes}

    def _index_shift(self, term: Node) -> Settings:
        require_known(term.children, "name", "shift", "first_date")
        shift = self._shift(term[1])
        for value in shift.find(Input):
            if self.scope.kinds[value.name] == "index":
                raise refuse("circular", "an index cannot shift an index", value.span, "Use `set` for that.")
        index = self.scope.resolve(term[0], "index")
        return {("index_shifts", index): shift, ("index_shifts_from", index): _first_date(term)}

    def _declare(self, term: Node) -> Settings:
        require_known(term.children, "name", "date", "last_date")
        name, end = term[0].text, term.find("last_date")
        self.scope.require_declared(term[0])
        first = literals.day(term[1])
        last = literals.day(end[0]) if end else None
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

    def _behaviour_fields(self, node: Node) -> dict[str, object]:
        """The fields of a Behaviour that the line sets. Most have the name of its rule."""
        match node.kind:
            case "prepay" | "defaults":
                return self._speed_fields(node)
            case kind if kind in _ONE_RATE:
                return {kind: self._share(node)}
            case "default_timing" | "recovery_timing":
                return {node.kind: self._timing(node)}
            case "recovery_delay":
                return {node.kind: self._months(node[0])}
            case "delinquency":
                require_known(node.children[1:], "duration")
                return {node.kind: Delinquency(self._share(node), self._months(node.find("duration")))}
            case "recovery":
                return {"recovery": self._recovery(node, self._share(node))}
            case "severity":
                return {"recovery": self._recovery(node, _whole_and(-1, self._share(node)))}
            case "haircut":
                return {"recovered": _whole_and(-1, self._share(node))}
            case "uplift":
                return {"recovered": _whole_and(+1, self._share(node))}
            case _:
                raise unknown_rule(node)

    def _share(self, node: Node) -> Formula:
        return self.formulas.fixed(node[0], Type.RATE)

    def _speed_fields(self, node: Node) -> dict[str, object]:
        require_known(node.children, "speed", "prepay_effect")
        fields: dict[str, object] = {node.kind: read_speed(node[0], node.kind, self.formulas)}
        if effect := node.find("prepay_effect"):
            fields["prepay_keeps"] = PrepayKeeps(effect.text.removeprefix("keeping "))
        return fields

    def _timing(self, node: Node) -> Timing:
        require_known(node.children, "timing_unit", "shares")
        shares = tuple(self.formulas.fixed(share, Type.RATE) for share in node[-1].children)
        return Timing(shares, _MONTHS_EACH[node.word("timing_unit", "by year")], node.span)

    def _recovery(self, node: Node, share: Formula) -> Recovery:
        require_known(node.children[1:], "lag", "advancing")
        lag = node.find("lag")
        lag_months = self._months(lag[0]) if lag else None
        return Recovery(share, lag_months, advancing=node.find("advancing") is not None)


def _whole_and(sign: int, share: Formula) -> Formula:
    """100% plus or minus the share."""
    return Sum(Type.RATE, (Quantity(Type.RATE, Fraction(1)), share), (1, sign), span=share.span)


def _collections(term: Node) -> Settings:
    require_known(term.children, "text", "then_project")
    then_project = term.find("then_project")
    tape = None
    if then_project and then_project.children:
        tape = NamedFile(then_project[0].text, then_project.span)
    return {
        ("collections",): NamedFile(term[0].text, term.span),
        ("then_project",): then_project is not None,
        ("current_tape",): tape,
    }


def _names_a_pool(term: Node) -> bool:
    return term.kind == "pool_assumption" and len(term.children) == 2


def _first_date(term: Node) -> date | None:
    start = term.find("first_date")
    return literals.day(start[0]) if start else None
