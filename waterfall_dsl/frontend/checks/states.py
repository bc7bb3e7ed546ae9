"""Finds a state of the deal in which given conditions hold, by trying every state that matters."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from fractions import Fraction
from itertools import pairwise, product
from math import prod

from waterfall_dsl.core.text import listing
from waterfall_dsl.model.constants import COMPARATORS
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula, Op, Type

_MOST_STATES = 4096
_CONNECTIVES = (Op.AND, Op.OR, Op.NOT)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def _constant(formula: Formula) -> Fraction | None:
    if formula.op is not Op.LITERAL:
        return None
    return Fraction(formula.value.toordinal() if isinstance(formula.value, date) else formula.value)


def _as_threshold(atom: Formula) -> tuple[object, str, Fraction]:
    """Any simple condition as: a quantity, a comparator, and a constant."""
    if atom.op is not Op.COMPARE:
        return atom, "=", Fraction(1)
    left, right = (side.bare for side in atom.args)
    comparator = atom.value
    if _constant(left) is not None or (_constant(right) is None and repr(left) > repr(right)):
        left, right, comparator = right, left, _MIRRORED.get(comparator, comparator)
    constant = _constant(right)
    return ((left, right), comparator, Fraction(0)) if constant is None else (left, comparator, constant)


def _atoms(condition: Formula) -> list[Formula]:
    condition = condition.bare
    if condition.op in _CONNECTIVES:
        return [atom for arg in condition.args for atom in _atoms(arg)]
    return [] if condition.op is Op.LITERAL else [condition]


class State:
    def __init__(self, quantities: Mapping[object, Fraction], atoms: list[Formula]) -> None:
        self._quantities = quantities
        self._atoms = atoms

    def holds(self, condition: Formula | None) -> bool:
        if condition is None:
            return True
        condition = condition.bare
        if condition.op is Op.LITERAL:
            return bool(condition.value)
        if condition.op is Op.NOT:
            return not self.holds(condition.args[0])
        if condition.op in _CONNECTIVES:
            return (all if condition.op is Op.AND else any)(map(self.holds, condition.args))
        quantity, comparator, constant = _as_threshold(condition)
        return COMPARATORS[comparator](self._quantities[quantity], constant)

    def __str__(self) -> str:
        def words(atom: Formula) -> str:
            if atom.op is Op.EVENT:
                return f"`{atom.value}` has {'' if self.holds(atom) else 'not '}tripped"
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
    if prod(map(len, candidates)) > _MOST_STATES or any(atom.op is Op.UNKNOWN for atom in atoms):
        raise TooManyStates
    implied = list(_implications(deal, atoms))
    for values in product(*candidates):
        state = State(dict(zip(thresholds, values, strict=True)), atoms)
        if all(state.holds(then) for given, then in implied if state.holds(given)) and wanted(state):
            return state
    return None


def _candidates(quantity: object, constants: list[Fraction]) -> list[Fraction]:
    if isinstance(quantity, Formula) and quantity.type is Type.CONDITION:
        return [Fraction(0), Fraction(1)]
    values = [constants[0] - 1, *constants, *((low + high) / 2 for low, high in pairwise(constants)), constants[-1] + 1]
    if isinstance(quantity, Formula) and quantity.op is Op.FIGURE and quantity.type is Type.MONEY:
        return sorted({max(value, Fraction(0)) for value in values})
    whole = isinstance(quantity, Formula) and quantity.type in (Type.DATE, Type.RATING)
    counted = isinstance(quantity, Formula) and quantity.op is Op.FIGURE and quantity.type is Type.NUMBER
    return sorted({Fraction(int(value)) for value in values}) if whole or counted else values


def _implications(deal: Deal, atoms: list[Formula]) -> Iterable[tuple[Formula, Formula]]:
    """An event that is a limb of another trips that one too. A test is passed or failed, never both."""
    for atom in atoms:
        event = deal.events.get(atom.value) if atom.op is Op.EVENT else None
        for limb in event.limbs if event and not (event.needs_all or event.sale or event.cured_when) else ():
            if not limb.grace and all(
                part in atoms and part.op is Op.EVENT and part != atom for part in _atoms(limb.condition)
            ):
                yield limb.condition, atom
        if atom.op is Op.FIGURE and atom.value[1] == "passed":
            failed = Formula(Op.FIGURE, Type.CONDITION, (), (atom.value[0], "failed"))
            if failed in atoms:
                yield atom, Formula(Op.NOT, Type.CONDITION, (failed,))
                yield Formula(Op.NOT, Type.CONDITION, (atom,)), failed
