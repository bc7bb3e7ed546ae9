"""Finds a state of the deal in which given conditions hold, by trying every state that matters.

A condition is made of atoms joined by `and`, `or` and `not`, and each atom compares some quantity with a constant.
Between two of its constants a quantity's exact value changes nothing. So for `x > 5` and `x < 8`, it is enough to try
x at 4, 5, 6.5, 8 and 9. A state is one such value for each quantity.

Quantities are taken to be independent, but for a few known links between events and between a test's results. So a
state that is found may be one that no run reaches.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise, product
from math import prod
from typing import NamedTuple

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.text import listing
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import (
    And,
    Compare,
    Figure,
    Formula,
    Literal,
    Not,
    Or,
    Tripped,
    Truth,
    Type,
    Unknown,
    as_fraction,
    is_formula,
    of_kind,
)
from waterfall_dsl.model.waterfalls import Event

_MOST_STATES = 4096


class _Threshold(NamedTuple):
    """The quantity is a formula, or a pair that stands for their difference. A condition is 1 where it holds."""

    quantity: Formula | tuple[Formula, Formula]
    comparator: Comparator
    constant: Fraction


def _as_threshold(atom: Formula) -> _Threshold:
    if not isinstance(atom, Compare):
        return _Threshold(atom, Comparator.EQUAL, Fraction(1))
    left, comparator, right = atom.left.bare, atom.comparator, atom.right.bare
    # `a < b` and `b > a` must be about the same quantity, so the sides go in an order of their own.
    if isinstance(left, Literal) or (not isinstance(right, Literal) and repr(left) > repr(right)):
        left, comparator, right = right, comparator.mirrored, left
    if isinstance(right, Literal):
        return _Threshold(left, comparator, as_fraction(right))
    return _Threshold((left, right), comparator, Fraction(0))


def _atoms(condition: Formula) -> list[Formula]:
    condition = condition.bare
    if isinstance(condition, And | Or | Not):
        return [atom for part in condition.parts for atom in _atoms(part)]
    return [] if isinstance(condition, Literal) else [condition]


class PossibleState:
    """One state of the deal: a value for each quantity that the conditions compare."""

    def __init__(self, quantities: Mapping[object, Fraction], atoms: list[Formula]) -> None:
        self._quantities = quantities
        self._atoms = atoms

    def holds(self, condition: Formula | None) -> bool:
        if condition is None:
            return True
        condition = condition.bare
        match condition:
            case Truth():
                return condition.value
            case Not():
                return not self.holds(condition.condition)
            case And():
                return all(map(self.holds, condition.conditions))
            case Or():
                return any(map(self.holds, condition.conditions))
        quantity, comparator, constant = _as_threshold(condition)
        return comparator.holds(self._quantities[quantity], constant)

    def __str__(self) -> str:
        if not self._atoms:
            return "on every date"
        return f"when {listing([self._words(atom) for atom in self._atoms])}"

    def _words(self, atom: Formula) -> str:
        holds = self.holds(atom)
        if isinstance(atom, Tripped):
            return f"`{atom.name}` has tripped" if holds else f"`{atom.name}` has not tripped"
        return f"`{atom.span.words}` is {'true' if holds else 'false'}"


class TooManyStates(Exception):
    """The conditions are too many, or had errors, so nothing can be said."""


def find_state(
    deal: Deal, conditions: Iterable[Formula | None], wanted: Callable[[PossibleState], bool]
) -> PossibleState | None:
    atoms = _distinct_atoms(conditions)
    thresholds: dict[object, set[Fraction]] = {}
    for atom in atoms:
        quantity, _, constant = _as_threshold(atom)
        thresholds.setdefault(quantity, set()).add(constant)
    candidates = [_candidates(quantity, sorted(constants)) for quantity, constants in thresholds.items()]
    if prod(map(len, candidates)) > _MOST_STATES or any(isinstance(atom, Unknown) for atom in atoms):
        raise TooManyStates
    implied = list(_implications(deal, atoms))
    for values in product(*candidates):
        state = PossibleState(dict(zip(thresholds, values, strict=True)), atoms)
        if all(state.holds(then) for given, then in implied if state.holds(given)) and wanted(state):
            return state
    return None


def _distinct_atoms(conditions: Iterable[Formula | None]) -> list[Formula]:
    atoms: list[Formula] = []
    for condition in conditions:
        if condition:
            atoms += _atoms(condition)
    return list(dict.fromkeys(atoms))


def _candidates(quantity: object, constants: list[Fraction]) -> list[Fraction]:
    """The values to try: each constant, one between each two, and one beyond each end."""
    if is_formula(quantity) and quantity.type is Type.CONDITION:
        return [Fraction(0), Fraction(1)]
    between = [(low + high) / 2 for low, high in pairwise(constants)]
    values = [constants[0] - 1, *constants, *between, constants[-1] + 1]
    if isinstance(quantity, Figure) and quantity.type is Type.MONEY:
        return sorted({max(value, Fraction(0)) for value in values})
    is_date_or_rating = is_formula(quantity) and quantity.type in (Type.DATE, Type.RATING)
    is_count = isinstance(quantity, Figure) and quantity.type is Type.NUMBER
    if is_date_or_rating or is_count:
        return sorted({Fraction(int(value)) for value in values})
    return values


def _implications(deal: Deal, atoms: list[Formula]) -> Iterator[tuple[Formula, Formula]]:
    """An event that is a limb of another trips that one too. A test is passed or failed, never both."""
    events = of_kind(Tripped, atoms)
    for event in events:
        other_events = [other for other in events if other != event]
        for condition in _sufficient_conditions(deal.events.get(event.name)):
            if all(atom in other_events for atom in _atoms(condition)):
                yield condition, event
    for figure in of_kind(Figure, atoms):
        failed = Figure(figure.owner, "failed", Type.CONDITION)
        if figure.attribute == "passed" and failed in atoms:
            yield figure, Not(failed)
            yield Not(figure), failed


def _sufficient_conditions(event: Event | None) -> list[Formula]:
    """Those of which any one, while it holds, means that the event stands."""
    if event is None or event.needs_all or event.sale or event.cured_when:
        return []
    return [limb.condition for limb in event.limbs if not limb.grace]
