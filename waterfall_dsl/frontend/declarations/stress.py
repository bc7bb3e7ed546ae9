"""Reads a deal's stress table."""

from fractions import Fraction
from itertools import pairwise

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, refuse
from waterfall_dsl.core.ratings import SCALE, rating_rank
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.stress import StressTable
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node


def read_stress(nodes: list[Node], scope: Scope, of_recoveries: bool) -> StressTable:
    table = StressTable(span=nodes[0].span if nodes else NOWHERE)
    terms = [term for node in nodes for term in node.body]
    for place, term in enumerate(terms):
        with scope.reporting():
            if any(earlier.kind == term.kind for earlier in terms[:place]):
                raise refuse("duplicate", "the stress table gives this twice", term.span, "Make it one line.")
            if term.kind == "stress_scenarios":
                names = (scope.resolve(name, "scenario") for name in term[0].children)
                table = attrs.evolve(table, scenarios=tuple(dict.fromkeys(names)))
            elif term.kind == "rated":
                notes = attrs.evolve(term, children=tuple(one[0] for one in term.children))
                table = attrs.evolve(table, rated=scope.resolve_all(notes, "note"))
            elif term.kind == "requires":
                table = attrs.evolve(table, levels=_levels(term, of_recoveries))
            elif of_recoveries:
                raise refuse(
                    "conflict", "the pool is a recovery table, which is its own mean", term.span, "Leave it out."
                )
            else:
                table = attrs.evolve(table, mean_loss=_share(term[0]))
    for one in (one for term in terms if term.kind == "rated" for one in term.children if one.find("text")):
        with scope.reporting():
            if (rating := SCALE[_rank(one[1])]) not in table.levels:
                hint = f'Add it to `requires`, as in `requires 8% for "{rating}"`.'
                raise refuse("missing-term", f"the table does not say what {rating} requires", one[1].span, hint)
            table = attrs.evolve(table, sought={**table.sought, **dict.fromkeys(scope.expand(one[0], "note"), rating)})
    return table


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
    if any(better > worse if of_recoveries else better < worse for better, worse in pairwise(levels.values())):
        raise refuse(
            "out-of-order", "a better rating is easier to pass than a worse one", term.span, "Check the figures."
        )
    return levels
