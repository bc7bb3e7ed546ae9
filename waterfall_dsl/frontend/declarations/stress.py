"""Reads a deal's stress table."""

from fractions import Fraction
from itertools import pairwise

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, refuse
from waterfall_dsl.core.ratings import SCALE, rating_rank
from waterfall_dsl.frontend.known_rules import unknown_rule
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.stress import StressTable
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node


def read_stress(nodes: list[Node], scope: Scope, of_recoveries: bool) -> StressTable:
    """With `of_recoveries`, a level is a recovery that may be counted on, and not a loss to withstand."""
    table = StressTable(span=nodes[0].span if nodes else NOWHERE)
    terms = [term for node in nodes for term in node.body]
    rated_notes: list[Node] = []
    for place, term in enumerate(terms):
        if term.kind == "rated":
            rated_notes += term.children
        with scope.reporting():
            if any(earlier.kind == term.kind for earlier in terms[:place]):
                raise refuse("duplicate", "the stress table gives this twice", term.span, "Make it one line.")
            table = _with_term(table, term, scope, of_recoveries)
    # These come last, since `requires` may be written below `rated`.
    for rated in rated_notes:
        if rated.find("text"):
            with scope.reporting():
                table = _with_rating_sought(table, rated, scope)
    return table


def _with_term(table: StressTable, term: Node, scope: Scope, of_recoveries: bool) -> StressTable:
    match term.kind:
        case "stress_scenarios":
            names = (scope.resolve(name, "scenario") for name in term[0].children)
            return attrs.evolve(table, scenarios=tuple(dict.fromkeys(names)))
        case "rated":
            notes = attrs.evolve(term, children=tuple(rated[0] for rated in term.children))
            return attrs.evolve(table, rated=scope.resolve_all(notes, "note"))
        case "requires":
            return attrs.evolve(table, levels=_levels(term, of_recoveries))
        case "mean_loss":
            if of_recoveries:
                message = "the pool is a recovery table, which is its own mean"
                raise refuse("conflict", message, term.span, "Leave it out.")
            return attrs.evolve(table, mean_loss=_share(term[0]))
        case _:
            raise unknown_rule(term)


def _with_rating_sought(table: StressTable, rated: Node, scope: Scope) -> StressTable:
    notes, written = rated.children
    rating = SCALE[_rank(written)]
    if rating not in table.levels:
        hint = f'Add it to `requires`, as in `requires 8% for "{rating}"`.'
        raise refuse("missing-term", f"the table does not say what {rating} requires", written.span, hint)
    return attrs.evolve(table, sought={**table.sought, **dict.fromkeys(scope.expand(notes, "note"), rating)})


def _rank(written: Node) -> int:
    if (rank := rating_rank(written.text)) is None:
        raise refuse("wrong-type", "this is not a rating", written.span, 'Write one such as "AA+".')
    return rank


def _share(node: Node) -> Fraction:
    number = literals.number(node)
    if number.unit != "rate" or not 0 < number.value <= 1:
        raise refuse("bad-number", "this is not a share of the pool", node.span, "Write a percentage, such as `5.18%`.")
    return number.value


def _levels(term: Node, of_recoveries: bool) -> dict[str, Fraction]:
    by_rank: dict[int, Fraction] = {}
    for level in term.children:
        rank = _rank(level[1])
        if rank in by_rank:
            raise refuse("duplicate", "this rating is given twice", level[1].span, "Keep one.")
        by_rank[rank] = _share(level[0])
    levels = {SCALE[rank]: by_rank[rank] for rank in sorted(by_rank, reverse=True)}
    for better, worse in pairwise(levels.values()):
        # A better rating must withstand a greater loss, or count on a smaller recovery.
        is_easier = better > worse if of_recoveries else better < worse
        if is_easier:
            message = "a better rating is easier to pass than a worse one"
            raise refuse("out-of-order", message, term.span, "Check the figures.")
    return levels
