"""Finds a state of the deal in which given conditions hold, by trying every state that matters."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import pairwise, product
from math import prod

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
)

_MOST_STATES = 4096


def _as_threshold(atom: Formula) -> tuple[object, Comparator, Fraction]:
    """Any simple condition as: a quantity, a comparator, and a constant."""
    if not isinstance(atom, Compare):
        return atom, Comparator.EQUAL, Fraction(1)
    left, comparator, right = atom.left.bare, atom.comparator, atom.right.bare
    # `a < b` and `b > a` must be about the same quantity, so the sides go in an order of their own.
    if isinstance(left, Literal) or (not isinstance(right, Literal) and repr(left) > repr(right)):
        left, comparator, right = right, comparator.mirrored, left
    if isinstance(right, Literal):
        return left, comparator, as_fraction(right)
    return (left, right), comparator, Fraction(0)


def _atoms(condition: Formula) -> list[Formula]:
    condition = condition.bare
    if isinstance(condition, And | Or | Not):
        return [atom for arg in condition.parts for atom in _atoms(arg)]
    return [] if isinstance(condition, Literal) else [condition]


class State:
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
        def words(atom: Formula) -> str:
            if isinstance(atom, Tripped):
                return f"`{atom.name}` has {'' if self.holds(atom) else 'not '}tripped"
            return f"`{atom.span.words}` is {'true' if self.holds(atom) else 'false'}"

        return f"when {listing([words(atom) for atom in self._atoms])}" if self._atoms else "on every date"


class TooManyStates(Exception):
    """The conditions are too many, or had errors, so nothing can be said."""


def find_state(deal: Deal, conditions: Iterable[Formula | None], wanted: Callable[[State], bool]) -> State | None:
    atoms = list(dict.fromkeys(atom for condition in conditions if condition for atom in _atoms(condition)))
    thresholds: dict[object, set[Fraction]] = {}
    for atom in atoms:
        quantity, _, constant = _as_threshold(atom)
        thresholds.setdefault(quantity, set()).add(constant)
    candidates = [_candidates(quantity, sorted(constants)) for quantity, constants in thresholds.items()]
    if prod(map(len, candidates)) > _MOST_STATES or any(isinstance(atom, Unknown) for atom in atoms):
        raise TooManyStates
    implied = list(_implications(deal, atoms))
    for values in product(*candidates):
        state = State(dict(zip(thresholds, values, strict=True)), atoms)
        if all(state.holds(then) for given, then in implied if state.holds(given)) and wanted(state):
            return state
    return None


def _candidates(quantity: object, constants: list[Fraction]) -> list[Fraction]:
    if is_formula(quantity) and quantity.type is Type.CONDITION:
        return [Fraction(0), Fraction(1)]
    values = [constants[0] - 1, *constants, *((low + high) / 2 for low, high in pairwise(constants)), constants[-1] + 1]
    if isinstance(quantity, Figure) and quantity.type is Type.MONEY:
        return sorted({max(value, Fraction(0)) for value in values})
    whole = is_formula(quantity) and quantity.type in (Type.DATE, Type.RATING)
    counted = isinstance(quantity, Figure) and quantity.type is Type.NUMBER
    return sorted({Fraction(int(value)) for value in values}) if whole or counted else values


def _implications(deal: Deal, atoms: list[Formula]) -> Iterable[tuple[Formula, Formula]]:
    """An event that is a limb of another trips that one too. A test is passed or failed, never both."""
    for atom in atoms:
        event = deal.events.get(atom.name) if isinstance(atom, Tripped) else None
        for limb in event.limbs if event and not (event.needs_all or event.sale or event.cured_when) else ():
            if not limb.grace and all(
                part in atoms and isinstance(part, Tripped) and part != atom for part in _atoms(limb.condition)
            ):
                yield limb.condition, atom
        if isinstance(atom, Figure) and atom.attribute == "passed":
            failed = Figure(atom.owner, "failed", Type.CONDITION)
            if failed in atoms:
                yield atom, Not(failed)
                yield Not(atom), failed
