"""Values that are not known yet: sums, choices and shares of unknowns.

A `Terms` makes each term once, and in a standard form. So `a + b - a` is `b`, `x - 5 > 0` is `x > 5`, and two deals
that work something out alike are given the very same object for it. Most of a proof is then no more than `is`, and
the solver is asked only about the little that differs.

As in a plan, a condition is a number that is 0 or 1. Whatever is known is a plain `int`. A `column` is known too, but
differs from one date of the program to the next, and arithmetic on columns is done at once, date by date.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from enum import Enum, auto
from math import gcd, inf, prod
from typing import Any, NamedTuple, assert_never

from waterfall_dsl.core.arithmetic import Rounding, apportion, divide
from waterfall_dsl.engine.functions import Function, Given, implementation, range_of


class Kind(Enum):
    """Each comment says what a term's `detail` is."""

    UNKNOWN = auto()  # its name
    COLUMN = auto()  # its value on each date
    SUM = auto()  # a multiple for each part, and a constant
    PRODUCT = auto()
    QUOTIENT = auto()  # the rounding
    LEAST = auto()
    MOST = auto()
    SHARE = auto()  # which share, and whether odd units go to the first; the parts are the total and the weights
    CALL = auto()  # the function
    CHOICE = auto()
    POSITIVE = auto()
    ZERO = auto()
    ALL = auto()
    NOT = auto()


class Term:
    """It is never below `least` or above `most`, either of which may be infinite."""

    __slots__ = ("detail", "kind", "least", "most", "number", "parts")

    def __init__(self, number: int, kind: Kind, parts: tuple["Value", ...], detail: Any, bounds: "Bounds") -> None:
        self.number, self.kind, self.parts, self.detail = number, kind, parts, detail
        self.least, self.most = bounds

    def __repr__(self) -> str:
        return f"<{self.kind.name} {self.detail if self.kind is Kind.UNKNOWN else self.number}>"


Value = Term | int
# What is taken to hold, or not to hold, on some path through a program.
Known = Mapping[Term, int]


class Bounds(NamedTuple):
    least: float
    most: float


ANY = Bounds(-inf, inf)
TRUTH = Bounds(0, 1)
# A product is worked out apart for each value of a factor that has no more than this, which keeps it linear.
_MOST_CASES = 3


def bounds_of(value: Value) -> Bounds:
    return Bounds(value, value) if isinstance(value, int) else Bounds(value.least, value.most)


def is_condition(value: Value) -> bool:
    least, most = bounds_of(value)
    return least >= 0 and most <= 1


def is_of(kind: Kind, value: Value) -> bool:
    return isinstance(value, Term) and value.kind is kind


def worked_out(kind: Kind, detail: Any, parts: Sequence[int]) -> int:  # noqa: C901 - one case for each kind
    """What has no value counts as 0. The evaluator notes apart where a run would stop for it."""
    match kind:
        case Kind.SUM:
            multiples, constant = detail
            return int(constant + sum(multiple * part for multiple, part in zip(multiples, parts, strict=True)))
        case Kind.PRODUCT:
            return prod(parts)
        case Kind.QUOTIENT:
            return divide(parts[0], parts[1], detail) if parts[1] else 0
        case Kind.LEAST:
            return min(parts)
        case Kind.MOST:
            return max(parts)
        case Kind.SHARE:
            place, odd_to_first = detail
            return apportion(parts[0], parts[1:], odd_to_first)[int(place)]
        case Kind.CALL:
            try:
                return int(implementation(detail)(*parts))
            except (ValueError, ArithmeticError):
                return 0  # a branch that is never taken may ask about a day that does not exist
        case Kind.CHOICE:
            return parts[1] if parts[0] else parts[2]
        case Kind.POSITIVE:
            return int(parts[0] > 0)
        case Kind.ZERO | Kind.NOT:
            return int(parts[0] == 0)
        case Kind.ALL:
            return int(all(parts))
        case Kind.UNKNOWN | Kind.COLUMN:
            raise AssertionError(f"a term of the kind {kind} has no parts to be worked out from")
        case _:
            assert_never(kind)


class Terms:
    def __init__(self) -> None:
        self._made: dict[Hashable, Term] = {}

    def _term(self, kind: Kind, parts: tuple[Value, ...], detail: Hashable, bounds: Bounds) -> Value:
        if bounds.least == bounds.most:
            return int(bounds.least)
        key = (kind, parts, detail)
        if key not in self._made:
            self._made[key] = Term(len(self._made), kind, parts, detail, bounds)
        return self._made[key]

    def _operation(self, kind: Kind, parts: Sequence[Value], detail: Hashable, bounds: Bounds) -> Value:
        terms = [part for part in parts if isinstance(part, Term)]
        if isinstance(detail, Given) or any(term.kind is not Kind.COLUMN for term in terms):
            return self._term(kind, tuple(parts), detail, bounds)
        dates = range(len(terms[0].detail) if terms else 1)
        rows = ([part if isinstance(part, int) else part.detail[day] for part in parts] for day in dates)
        return self.column([worked_out(kind, detail, row) for row in rows])

    def unknown(self, name: Hashable, bounds: Bounds) -> Value:
        return self._term(Kind.UNKNOWN, (), name, bounds)

    def column(self, values: Sequence[int]) -> Value:
        return self._term(Kind.COLUMN, (), tuple(values), Bounds(min(values), max(values)))

    def call(self, function: Function, arguments: Sequence[Value]) -> Value:
        least, most = range_of(function)
        bounds = Bounds(-inf if least is None else least, inf if most is None else most)
        return self._operation(Kind.CALL, arguments, function, bounds)

    # ---- Sums

    def add(self, *values: Value) -> Value:
        return self.sum((1, value) for value in values)

    def subtract(self, left: Value, right: Value) -> Value:
        return self.sum([(1, left), (-1, right)])

    def sum(self, weighted: Iterable[tuple[int, Value]]) -> Value:
        multiples: dict[Term, int] = {}
        constant = 0
        for weight, value in weighted:
            its_multiples, its_constant = _linear(value)
            constant += weight * its_constant
            for part, multiple in its_multiples:
                multiples[part] = multiples.get(part, 0) + weight * multiple
        return self._linear_term([entry for entry in multiples.items() if entry[1]], constant)

    def _linear_term(self, multiples: Sequence[tuple[Term, int]], constant: int) -> Value:
        if not multiples:
            return constant
        if len(multiples) == 1 and multiples[0][1] == 1 and not constant:
            return multiples[0][0]
        ordered = sorted(multiples, key=lambda entry: entry[0].number)
        least: float = constant
        most: float = constant
        for part, multiple in ordered:
            least += multiple * (part.least if multiple > 0 else part.most)
            most += multiple * (part.most if multiple > 0 else part.least)
        parts, weights = zip(*ordered, strict=True)
        return self._operation(Kind.SUM, parts, (weights, constant), Bounds(least, most))

    def least(self, values: Sequence[Value]) -> Value:
        return self._extreme(Kind.LEAST, values)

    def most(self, values: Sequence[Value]) -> Value:
        return self._extreme(Kind.MOST, values)

    def _extreme(self, kind: Kind, values: Sequence[Value]) -> Value:
        flat: list[Value] = []
        for value in values:
            flat += value.parts if isinstance(value, Term) and value.kind is kind else [value]
        kept = _in_order(flat)
        for value in list(kept):
            others = [bounds_of(other) for other in kept if other is not value]
            own = bounds_of(value)
            if any(other.most <= own.least if kind is Kind.LEAST else other.least >= own.most for other in others):
                kept.remove(value)
        if len(kept) == 1:
            return kept[0]
        pick = min if kind is Kind.LEAST else max
        leasts, mosts = zip(*map(bounds_of, kept), strict=True)
        return self._operation(kind, kept, None, Bounds(pick(leasts), pick(mosts)))

    # ---- Products

    def ratio(self, above: Sequence[Value], below: Sequence[Value], rounding: Rounding) -> Value:
        """One product over another, rounded once."""
        has_several_unknowns = sum(isinstance(factor, Term) for factor in (*above, *below)) > 1
        for place, factor in enumerate(above):
            if (has_several_unknowns or is_of(Kind.CHOICE, factor)) and (cases := self._cases(factor)):
                condition, *values = cases
                then, otherwise = (
                    self.ratio([*above[:place], value, *above[place + 1 :]], below, rounding) for value in values
                )
                return self.choice(condition, then, otherwise)
        top, bottom = self._product(above), self._product(below)
        (top_factor, top_rest), (bottom_factor, bottom_rest) = self._factored(top), self._factored(bottom)
        common = gcd(top_factor, bottom_factor) * (-1 if bottom_factor < 0 else 1)
        if not top_factor or not bottom_factor:
            return 0
        top = self.sum([(top_factor // common, top_rest)])
        bottom = self.sum([(bottom_factor // common, bottom_rest)])
        if bottom == 1:
            return top
        return self._operation(Kind.QUOTIENT, (top, bottom), rounding, _bounds_of_quotient(top, bottom))

    def _cases(self, factor: Value) -> tuple[Value, Value, Value] | None:
        """A condition and two values, for a factor that is one of a few known numbers."""
        if isinstance(factor, int) or not 1 < len(_known_values(factor)) <= _MOST_CASES:
            return None
        if factor.kind is Kind.CHOICE:
            condition, then, otherwise = factor.parts
            return condition, then, otherwise
        first = factor.detail[0]
        other = next(value for value in factor.detail if value != first)
        rest = self.column([other if value == first else value for value in factor.detail])
        return self.equal(factor, first), first, rest

    def _product(self, factors: Sequence[Value]) -> Value:
        constant = 1
        unknowns: list[Value] = []
        for factor in factors:
            multiple, rest = self._factored(factor)
            constant *= multiple
            if isinstance(rest, Term):
                unknowns += rest.parts if rest.kind is Kind.PRODUCT else [rest]
        if len(unknowns) < 2:
            return self.sum([(constant, unknowns[0] if unknowns else 1)])
        bounds = Bounds(1, 1)
        for unknown in unknowns:
            corners = [ours * theirs if ours and theirs else 0 for ours in bounds for theirs in bounds_of(unknown)]
            bounds = Bounds(min(corners), max(corners))
        return self.sum([(constant, self._operation(Kind.PRODUCT, sorted(unknowns, key=_rank), None, bounds))])

    def _factored(self, value: Value) -> tuple[int, Value]:
        """A whole number, and what it multiplies: -4x - 6 is -2 and 2x + 3."""
        multiples, constant = _linear(value)
        if not multiples:
            return constant, 1
        factor = gcd(constant, *(multiple for _, multiple in multiples)) * (1 if multiples[0][1] > 0 else -1)
        return factor, self._linear_term([(part, weight // factor) for part, weight in multiples], constant // factor)

    def shares(self, total: Value, weights: Sequence[Value], odd_to_first: bool) -> list[Value]:
        if total == self.add(*weights) and all(bounds_of(weight).least >= 0 for weight in weights):
            return list(weights)
        is_plain = all(bounds_of(value).least >= 0 for value in (total, *weights))
        bounds = Bounds(0, bounds_of(total).most) if is_plain else ANY
        parts = (total, *weights)
        return [self._operation(Kind.SHARE, parts, (place, odd_to_first), bounds) for place in range(len(weights))]

    # ---- Conditions

    def above(self, left: Value, right: Value) -> Value:
        gap = self.subtract(left, right)
        least, most = bounds_of(gap)
        if least > 0 or most <= 0:
            return int(least > 0)
        multiples, constant = _linear(gap)
        if multiples[0][1] < 0:
            return self.negate(self.above(self.add(right, 1), left))
        # 2x - 3 > 0 is x - 1 > 0.
        factor = gcd(*(multiple for _, multiple in multiples))
        gap = self._linear_term([(part, multiple // factor) for part, multiple in multiples], -(-constant // factor))
        return gap if is_condition(gap) else self._operation(Kind.POSITIVE, (gap,), None, TRUTH)

    def equal(self, left: Value, right: Value) -> Value:
        gap = self.subtract(left, right)
        least, most = bounds_of(gap)
        if least >= 0:
            return self.negate(self.above(gap, 0))
        if most <= 0:
            return self.negate(self.above(0, gap))
        return self._operation(Kind.ZERO, (self._factored(gap)[1],), None, TRUTH)

    def truth(self, value: Value) -> Value:
        return value if is_condition(value) else self.negate(self.equal(value, 0))

    def negate(self, condition: Value) -> Value:
        if isinstance(condition, Term) and condition.kind is Kind.NOT:
            return condition.parts[0]
        return self._operation(Kind.NOT, (self.truth(condition),), None, TRUTH)

    def all_of(self, conditions: Iterable[Value]) -> Value:
        flat: list[Value] = []
        for condition in map(self.truth, conditions):
            flat += condition.parts if isinstance(condition, Term) and condition.kind is Kind.ALL else [condition]
        parts = _in_order(part for part in flat if part != 1)
        denied = {part.parts[0] for part in parts if isinstance(part, Term) and part.kind is Kind.NOT}
        if 0 in parts or denied.intersection(parts):
            return 0
        if len(parts) < 2:
            return parts[0] if parts else 1
        return self._operation(Kind.ALL, parts, None, TRUTH)

    def any_of(self, conditions: Iterable[Value]) -> Value:
        return self.negate(self.all_of(map(self.negate, conditions)))

    def choice(self, condition: Value, then: Value, otherwise: Value) -> Value:
        condition = self.truth(condition)
        if isinstance(condition, int):
            return then if condition else otherwise
        if condition.kind is Kind.NOT:
            return self.choice(condition.parts[0], otherwise, then)
        then, otherwise = self.under(then, supposing(condition)), self.under(otherwise, {condition: 0})
        if then == otherwise:
            return then
        if is_condition(then) and is_condition(otherwise):
            return self._choice_of_conditions(condition, then, otherwise)
        # Two conditions that guard one change are one condition, whichever of them is tested first.
        for outer, inner, unchanged in ((condition, then, otherwise), (self.negate(condition), otherwise, then)):
            if isinstance(inner, Term) and inner.kind is Kind.CHOICE and unchanged in inner.parts[1:]:
                its_condition, first, second = inner.parts
                needed, changed = (
                    (its_condition, first) if second == unchanged else (self.negate(its_condition), second)
                )
                return self.choice(self.all_of([outer, needed]), changed, unchanged)
        (low, high), (other_low, other_high) = bounds_of(then), bounds_of(otherwise)
        bounds = Bounds(min(low, other_low), max(high, other_high))
        return self._operation(Kind.CHOICE, (condition, then, otherwise), None, bounds)

    def _choice_of_conditions(self, condition: Value, then: Value, otherwise: Value) -> Value:
        if then == 1:
            return self.any_of([condition, otherwise])
        if otherwise == 1:
            return self.any_of([self.negate(condition), then])
        return self.any_of([self.all_of([condition, then]), self.all_of([self.negate(condition), otherwise])])

    def under(self, value: Value, known: Known) -> Value:
        """The value where those conditions are known. Only its outermost choices and conditions are looked at."""
        if isinstance(value, int) or not known:
            return value
        if value in known:
            return known[value]
        if value.kind is Kind.NOT:
            return self.negate(self.under(value.parts[0], known))
        if value.kind is Kind.ALL:
            if any(not holds and _is_part_of(other, value) for other, holds in known.items()):
                return 0
            parts = [known.get(part, part) if isinstance(part, Term) else part for part in value.parts]
            parts = [self.under(part, known) if _denies_one_of(part, known) else part for part in parts]
            return value if tuple(parts) == value.parts else self.all_of(parts)
        if value.kind is Kind.CHOICE:
            condition, then, otherwise = value.parts
            simpler = self.under(condition, known)
            if isinstance(simpler, int):
                return self.under(then if simpler else otherwise, known)
            if simpler is not condition:
                return self.choice(simpler, self.under(then, known), self.under(otherwise, known))
        return value


def supposing(condition: Term) -> dict[Term, int]:
    """What is known once the condition holds."""
    known = {condition: 1}
    if condition.kind is Kind.NOT and isinstance(denied := condition.parts[0], Term):
        known[denied] = 0
    elif condition.kind is Kind.ALL:
        for part in condition.parts:
            known |= supposing(part) if isinstance(part, Term) else {}
    return known


def reached_from(values: Iterable[Value], known: Iterable[Term] = ()) -> list[Term]:
    """Every term that the values are made of, parts first. It does not go into those that are `known`."""
    stop, found = set(known), set()
    waiting = [value for value in values if isinstance(value, Term)]
    while waiting:
        term = waiting.pop()
        if term not in found and term not in stop:
            found.add(term)
            waiting += (part for part in term.parts if isinstance(part, Term))
    return sorted(found, key=_rank)


def _is_part_of(smaller: Term, larger: Term) -> bool:
    return smaller.kind is Kind.ALL and set(smaller.parts) <= set(larger.parts)


def _denies_one_of(condition: Value, known: Known) -> bool:
    return isinstance(condition, Term) and condition.kind is Kind.NOT and condition.parts[0] in known


def _rank(value: Value) -> tuple[int, int]:
    return (0, value) if isinstance(value, int) else (1, value.number)


def _in_order(values: Iterable[Value]) -> list[Value]:
    return sorted(set(values), key=_rank)


def _linear(value: Value) -> tuple[Sequence[tuple[Term, int]], int]:
    if isinstance(value, int):
        return (), value
    if value.kind is not Kind.SUM:
        return ((value, 1),), 0
    multiples, constant = value.detail
    return list(zip(value.parts, multiples, strict=True)), constant  # type: ignore[arg-type]


def _known_values(value: Value) -> set[int]:
    """Empty unless the value is one of some known numbers."""
    if isinstance(value, int):
        return {value}
    if value.kind is Kind.COLUMN:
        return set(value.detail)
    if value.kind is Kind.CHOICE and any(isinstance(part, int) for part in value.parts[1:]):
        then, otherwise = map(_known_values, value.parts[1:])
        return then | otherwise if then and otherwise else set()
    return set()


def _bounds_of_quotient(top: Value, bottom: Value) -> Bounds:
    least, most = bounds_of(top)
    if isinstance(bottom, int):
        return Bounds(least if least == -inf else least // bottom, most if most == inf else -(-most // bottom))
    if bounds_of(bottom).least >= 0:
        return Bounds(min(least, 0), max(most, 0))
    return Bounds(-max(-least, most), max(-least, most))
