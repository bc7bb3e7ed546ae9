"""Reads mid-life positions."""

from collections.abc import Hashable

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.frontend.declarations.pools import PoolReader
from waterfall_dsl.frontend.declarations.terms import NO_DATE
from waterfall_dsl.frontend.formulas.references import dotted_path
from waterfall_dsl.frontend.known_rules import unknown_rule
from waterfall_dsl.model.figures import POOL_FLOWS
from waterfall_dsl.model.formula import Formula, Type
from waterfall_dsl.model.positions import (
    FINE_DECIMALS,
    POSITION_FIGURES,
    GraceClock,
    LimitsUsed,
    Position,
    Recalled,
    SinceFee,
)
from waterfall_dsl.model.scenarios import DatedAmounts
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

_REPEATABLE = (
    *("figure", "position_pool", "tripped", "calls_available", "previous_value", "recent_values"),
    *("grace_clock", "limits_used", "since_fee", "reported_values", "reported_declarations"),
)
_SINCE_FEE = (*POOL_FLOWS, "opening_balance")


class PositionReader:
    def __init__(self, pools: PoolReader) -> None:
        self.pools = pools
        self.formulas = pools.formulas
        self.scope = pools.scope
        self._stated: dict[Hashable, Node] = {}

    def position(self, node: Node) -> Position:
        terms = self.scope.terms(node, ["collected_to"], _REPEATABLE)
        day = collected_to = NO_DATE
        with self.scope.reporting():
            day = literals.day(node.one("date"))
            collected_to = literals.day(terms.need("collected_to", "collected to 2023-03-31")[0])
        position = Position(self.scope.heading(node), collected_to, day, figures={}, tripped=(), pools={})
        self._stated = {}
        for term in terms.all(*_REPEATABLE):
            with self.scope.reporting():
                position = self._with_term(position, term)
        return position

    def _with_term(self, position: Position, term: Node) -> Position:
        match term.kind:
            case "figure":
                return attrs.evolve(position, figures={**position.figures, **self._figure(term)})
            case "tripped":
                return attrs.evolve(position, tripped=position.tripped + self.scope.resolve_all(term[0], "event"))
            case "calls_available":
                calls = self.scope.resolve_all(term[0], "call")
                return attrs.evolve(position, calls_available=position.calls_available + calls)
            case "position_pool":
                name = self.pools.pool_of_block(term[0])
                self._refuse_repeat(term, name)
                return attrs.evolve(position, pools={**position.pools, name: self.pools.position_pool(term[0])})
            case "previous_value":
                return attrs.evolve(position, previous=(*position.previous, self._recalled(term)))
            case "recent_values":
                return attrs.evolve(position, recent=(*position.recent, self._recalled(term)))
            case "grace_clock":
                return attrs.evolve(position, clocks=(*position.clocks, self._grace_clock(term)))
            case "limits_used":
                return attrs.evolve(position, limits_used=(*position.limits_used, self._limits_used(term)))
            case "since_fee":
                return attrs.evolve(position, since_fees=(*position.since_fees, self._since_fee(term)))
            case "reported_values" | "reported_declarations":
                return attrs.evolve(position, reported={**position.reported, term[0].text: self._reported(term)})
            case _:
                raise unknown_rule(term)

    def _refuse_repeat(self, term: Node, *subject: Hashable) -> None:
        first = self._stated.setdefault((term.kind, *subject), term)
        if first is not term:
            raise refuse("duplicate", "this is given twice", term.span, "Keep one.", [(first.span, "first given here")])

    def _figure(self, term: Node) -> dict[tuple[str, str], Formula]:
        reference = term[0]
        owner = self.scope.resolve(reference[0], *POSITION_FIGURES)
        kind, attribute = self.scope.kinds[owner], dotted_path(reference)
        if attribute not in POSITION_FIGURES[kind]:
            hint = suggestion(attribute, POSITION_FIGURES[kind])
            if kind == "pool" and attribute == "balance":
                hint = "Give it in a `pool { balance ... }` block inside the position."
            raise refuse("unknown-name", f"a position cannot state `{reference.span.words}`", reference.span, hint)
        if kind == "pool":
            owner = self.pools.one_pool(reference[0])
        self._refuse_repeat(term, owner, attribute)
        statable = POSITION_FIGURES[kind][attribute]
        with self.formulas.with_more_decimals(FINE_DECIMALS if statable.is_fine else 0):
            return {(owner, attribute): self.formulas.fixed(term[1], statable.type)}

    def _recalled(self, term: Node) -> Recalled:
        recurring = self.formulas.references.recurring(term[0]) if term.kind == "previous_value" else None
        formula = recurring or self.formulas.formula(term[0], None)
        self._refuse_repeat(term, formula)
        if term.kind == "recent_values":
            literals.refuse_ambiguous_list(term.children[1:])
        return Recalled(formula, tuple(self.formulas.fixed(value, formula.type) for value in term.children[1:]))

    def _grace_clock(self, term: Node) -> GraceClock:
        event, label = self.scope.resolve(term[0][0], "event", "call"), term[0].word("label")
        self._refuse_repeat(term, event, label)
        end = term[1].find("last_date")
        return GraceClock(event, label, literals.day(end[0]) if end else None, term.span)

    def _limits_used(self, term: Node) -> LimitsUsed:
        waterfall, label = self.scope.resolve(term[0][0], "waterfall"), term[0][1].text
        self._refuse_repeat(term, waterfall, label)
        amounts = tuple(self.formulas.fixed(amount, Type.MONEY) for amount in term.children[1:])
        return LimitsUsed(waterfall, label, amounts, term.span)

    def _since_fee(self, term: Node) -> SinceFee:
        fee_name, reference, amount = term.children
        fee = self.scope.resolve(fee_name, "fee")
        pool, figure = self.pools.one_pool(reference[0]), dotted_path(reference)
        if figure not in _SINCE_FEE:
            message = f"a position cannot state `{reference.span.words}` for a fee"
            raise refuse("unknown-name", message, reference.span, suggestion(figure, _SINCE_FEE))
        self._refuse_repeat(term, fee, pool, figure)
        return SinceFee(fee, pool, figure, self.formulas.fixed(amount, Type.MONEY), term.span)

    def _reported(self, term: Node) -> DatedAmounts:
        name = term[0].text
        if term.kind == "reported_declarations":
            self.scope.require_declared(term[0])
            type_ = Type.CONDITION
        else:
            type_ = self.formulas.references.definition(self.scope.resolve(term[0], "input", "index")).type
        self._refuse_repeat(term, name)
        return self.formulas.dated_values(term[1], type_)
