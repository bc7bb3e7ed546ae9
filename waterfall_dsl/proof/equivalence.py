"""Proves that two deals pay everybody the same on every date, whatever the collections. The deals share their names.

The proof is by induction over the programs' runs. The slots of both plans are put in classes, such as the two balances
of one note. Suppose that the slots of each class are equal as a program starts. If both plans then pay the same, and
leave each class equal again, they do so for ever. A class that does not stay equal is split, and all is tried again.

Within a program, the left plan runs first. Whenever the right then works out a value that the left has not, it is held
against the left's values that agree with it on the samples. If one is proved equal, the right goes on with that. So a
difference is closed where it arises, and all that follows is the same term again.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import attrs

from waterfall_dsl.engine.evaluate.samples import Samples
from waterfall_dsl.engine.evaluate.symbolic import Place, Substitute, SymbolicRun, Total
from waterfall_dsl.engine.evaluate.terms import Bounds, Kind, Term, Terms, Value, is_condition, reached_from
from waterfall_dsl.engine.expressions import Slot
from waterfall_dsl.engine.plan import START, SlotKey
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Input
from waterfall_dsl.proof.open_plan import OpenPlan, Unknown, suppositions
from waterfall_dsl.proof.windows import SAMPLES, Effort, Windows

_MOST_ROUNDS = 16
# Of the values that agree on the samples, so many are looked at, and so many of those put to the solver.
_MOST_COMPARED = 40
_MOST_CANDIDATES = 3
# A run reports these, so they must stay the same even where they steer no cash.
_REPORTED = ("balance", "written_down", "tripped")


class _Member(NamedTuple):
    side: int
    slot: Slot


_Class = tuple[_Member, ...]
_Test = Callable[[Windows, Value, Value], bool]


@attrs.frozen
class Proof:
    """It holds only while the inputs `taken_as_given` are as the deals give them, since a size reads them."""

    taken_as_given: frozenset[str]


def prove_the_same(left: Deal, right: Deal) -> Proof | None:
    """None only says that no proof was found."""
    our_names, their_names = _open_values(left, right)
    taken_as_given: frozenset[str] = frozenset()
    held_before: dict[tuple[int, SlotKey], int] = {}
    for ours, theirs in zip_longest(suppositions(left), suppositions(right)):
        plans = [OpenPlan(left, our_names, supposed=ours), OpenPlan(right, their_names, supposed=theirs)]
        # A size that follows an input in only one of the deals differs as soon as that input is set.
        if plans[0].taken_as_given != plans[1].taken_as_given:
            return None
        # The classes that held for one size of pool nearly always hold for the next, which saves finding them again.
        classes = _classes_that_hold(plans, _first_classes(plans, held_before)) if held_before else None
        classes = classes or _classes_that_hold(plans, _first_classes(plans, {}))
        if classes is None:
            return None
        for number, members in enumerate(classes):
            held_before |= {(side, plans[side].keys[slot]): number for side, slot in members}
        taken_as_given |= plans[0].taken_as_given
    return Proof(taken_as_given)


def _classes_that_hold(plans: Sequence[OpenPlan], classes: list[_Class]) -> list[_Class] | None:
    """Those classes, split until they stay equal. None if the plans are not then proved to pay the same."""
    left, right = (plan.deal for plan in plans)
    if plans[0].calendar != plans[1].calendar or _between_collections(left) != _between_collections(right):
        return None
    effort = Effort(steps=1_000_000, to_waste=5_000_000, widths=(0, 8, 30, 120), widest=500)
    for _ in range(_MOST_ROUNDS):
        # The samples cost little, so whatever they can settle is settled before the solver is asked anything.
        steps = [_Step(plans, program, classes, effort, closes_differences=False) for program in plans[0].programs]
        if not all(step.may_pay_the_same() for step in steps):
            return None
        split = _split(classes, steps, Windows.may_be_equal)
        if len(split) == len(classes):
            for place, step in enumerate(steps):
                if not step.is_plainly_the_same():
                    steps[place] = _Step(plans, step.program, classes, effort, closes_differences=True)
            if not all(step.pays_the_same() for step in steps):
                return None
            split = _split(classes, steps, Windows.are_equal)
            if len(split) == len(classes):
                return classes
        classes = split
    return None


def _between_collections(deal: Deal) -> object:
    """What decides the payment date to which a collection goes."""
    return deal.terms.available_after, deal.terms.cutoff, deal.terms.calendar, deal.terms.currency


def _open_values(left: Deal, right: Deal) -> list[dict[str, str]]:
    """A value that both deals have may be anything: the same in both, if they give it alike. Any other is as given."""
    found: list[dict[str, str]] = [{}, {}]
    ours, theirs = Constants(left), Constants(right)
    for name in left.values.keys() & right.values.keys():
        is_alike = ours.series(name) == theirs.series(name) and ours.published_days(name) == theirs.published_days(name)
        is_alike = is_alike and _inputs_behind(left, name) == _inputs_behind(right, name)
        for side, names in enumerate(found):
            names[name] = name if is_alike else f"{name} {side}"
    return found


def _inputs_behind(deal: Deal, name: str) -> object:
    """One that is worked out from others follows them, so its whole formula must be the same."""
    value = deal.values[name]
    return value.is_index, value.formula.type, value.formula if value.formula.has(Input) else None


def _role(plans: Sequence[OpenPlan], side: int, place: Place | None) -> Hashable:
    """It is the same for two places that may well hold the same."""
    if isinstance(place, Total):
        return place
    if place is None or place.temporary:
        return None
    key: SlotKey = plans[side].keys[place]
    if key[0] in ("limit used", "limit left", "step amount") or key[-1] == "used":
        return "limit"  # a step's place may have changed, and a cap may stand for its own limit
    if all(key in plan.plan.keyed_slots for plan in plans):
        return key
    return place.type.unit


def _first_classes(plans: Sequence[OpenPlan], held_before: Mapping[tuple[int, SlotKey], int]) -> list[_Class]:
    """`held_before` numbers the classes of an earlier proof, by the side and the key of each member."""
    classes: dict[Hashable, list[_Member]] = defaultdict(list)
    for side, plan in enumerate(plans):
        for slot, key in plan.keys.items():
            classes[_role(plans, side, slot), held_before.get((side, key))].append(_Member(side, slot))
    return list(map(tuple, classes.values()))


def _split(classes: Sequence[_Class], steps: Sequence["_Step"], are_equal: _Test) -> list[_Class]:
    """Into parts that every program leaves equal. A class that no program reads need not stay so."""
    read = {members for step in steps for members in step.classes_read}
    split = [members for members in classes if members not in read]
    for members in [members for members in classes if members in read]:
        parts: list[list[_Member]] = []
        for member in members:
            alike = (part for part in parts if all(step.leaves(part[0], member, are_equal) for step in steps))
            if part := next(alike, None):
                part.append(member)
            else:
                parts.append([member])
        split += map(tuple, parts)
    return split


def _figures(value: Value) -> set[Term]:
    """What a condition compares."""
    figures: set[Term] = set()
    # Parts are shared, so a walk that forgot where it had been would take exponential time.
    seen, waiting = set(), [value]
    while waiting:
        term = waiting.pop()
        if isinstance(term, int) or term in seen:
            continue
        seen.add(term)
        if term.kind in (Kind.NOT, Kind.ALL, Kind.POSITIVE, Kind.ZERO, Kind.SUM):
            waiting += term.parts
        else:
            figures.add(term)
    return figures


class _Step:
    """One program of both plans, run from any state in which each class is equal."""

    def __init__(
        self,
        plans: Sequence[OpenPlan],
        program: str,
        classes: Sequence[_Class],
        effort: Effort,
        closes_differences: bool,
    ) -> None:
        self.plans, self.program = plans, program
        self.terms = Terms()
        self.windows = Windows(self.terms, Samples(SAMPLES, plans[0].draw), effort)
        self.classes_read: set[_Class] = set()
        self._classes = {member: members for members in classes for member in members}
        self._first_values: dict[_Member, Value] = {}
        self._left_values: dict[Hashable, dict[Value, None]] = defaultdict(dict)
        self._all_left_values: dict[Value, None] = {}
        self._by_samples: dict[Sequence[int], list[Value]] = {}
        substitutes = (self._remember, self._in_left_terms) if closes_differences else (None, None)
        self.runs = [self._new_run(side, substitute) for side, substitute in enumerate(substitutes)]
        self.windows.amounts = [run.amounts for run in self.runs]
        self.totals = [run.run(program) for run in self.runs]

    def _new_run(self, side: int, substitute: Substitute | None) -> SymbolicRun:
        plan = self.plans[side]
        return SymbolicRun(
            self.terms,
            plan.plan,
            lambda slot: self._first_value(_Member(side, slot)),
            lambda cell: plan.cell(self.terms, cell),
            substitute,
        )

    def _first_value(self, member: _Member) -> Value:
        plan, members = self.plans[member.side], self._classes[member]
        if member not in self._first_values:
            known = plan.known_as_it_starts(self.terms, self.program, member.slot)
            self._first_values[member] = self._value_of_class(members) if known is None else known
        if self.program != START and member.slot not in plan.constants:
            self.classes_read.add(members)
        return self._first_values[member]

    def _value_of_class(self, members: _Class) -> Value:
        for side, slot in members:
            if slot in self.plans[side].constants:
                return self.plans[side].constants[slot]
        leasts, mosts = zip(*(self.plans[side].bounds(slot) for side, slot in members), strict=True)
        return self.terms.unknown(Unknown(members, members[0].slot.type.unit), Bounds(min(leasts), max(mosts)))

    def _remember(self, value: Value, place: Place | None, path: Value) -> Value:
        self._left_values[_role(self.plans, 0, place)][value] = None
        self._all_left_values[value] = None
        return value

    def _in_left_terms(self, value: Value, place: Place | None, path: Value) -> Value:
        if value in self._all_left_values or self.windows.effort.to_waste <= 0:
            return value
        for candidate in self._candidates(value, place, path)[:_MOST_CANDIDATES]:
            if self.windows.are_equal(candidate, value, path):
                return candidate
        return value

    def _candidates(self, value: Value, place: Place | None, path: Value) -> list[Value]:
        """The left's values that it may equal, with those that are made most like it first."""
        samples, role = self.windows.samples, _role(self.plans, 1, place)
        if not self._by_samples:
            for left_value in self._all_left_values:
                self._by_samples.setdefault(samples.of(left_value), []).append(left_value)
        own = self._left_values[role] if role is not None else {}
        alike = self._by_samples.get(samples.of(value), [])
        candidates = [candidate for candidate in alike if candidate in own]
        # A value that hardly varies is like too many others, unless it is a condition on the very same figures.
        if len(set(samples.of(value))) > (1 if is_condition(value) else 2):
            candidates += [candidate for candidate in alike if candidate not in own]
        elif is_condition(value):
            candidates += [other for other in alike if other not in own and _figures(other) == _figures(value)]
        if any(samples.of(path)):
            candidates += [
                other for other in own if other not in alike and self.windows.may_be_equal(other, value, path)
            ]
        if len(candidates) < 2:
            return candidates
        parts = set(reached_from([value]))
        return sorted(
            candidates[-_MOST_COMPARED:], key=lambda other: len(parts.symmetric_difference(reached_from([other])))
        )

    def leaves(self, first: _Member, second: _Member, are_equal: _Test) -> bool:
        left, right = (self.runs[side].held(slot) for side, slot in (first, second))
        return left == right or are_equal(self.windows, left, right)

    def is_plainly_the_same(self) -> bool:
        return all(left == right for left, right in self._outcomes)

    def may_pay_the_same(self) -> bool:
        return self.is_plainly_the_same() or all(self.windows.may_be_equal(*pair) for pair in self._outcomes)

    def pays_the_same(self) -> bool:
        return self.may_pay_the_same() and all(self.windows.are_equal(*pair) for pair in self._outcomes)

    @cached_property
    def _outcomes(self) -> list[tuple[Value, Value]]:
        left, right = self.runs
        pairs = [(left.held(total), right.held(total)) for total in {**self.totals[0], **self.totals[1]}]
        pairs.append((left.stopped, right.stopped))
        for key, slot in left.plan.keyed_slots.items():
            if key[-1] in _REPORTED and key in right.plan.keyed_slots and len(key) == 2:
                pairs.append((left.held(slot), right.held(right.plan.keyed_slots[key])))
        if set(left.faults) != set(right.faults):
            pairs.append((self.terms.any_of(left.faults), self.terms.any_of(right.faults)))
        return pairs
