"""Each waterfall of one deal lined up with its counterpart in the other, and what follows for ranges and moves."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

import attrs

from waterfall_dsl.comparison.alignment import Facts, Link, align
from waterfall_dsl.comparison.canon import units_of
from waterfall_dsl.comparison.changes import Mention, Side
from waterfall_dsl.frontend.checks.states import TooManyStates, find_state
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.waterfalls import Step, StepRange, Waterfall


def exclusive(side: Side, first: Formula | None, second: Formula | None) -> bool:
    """Whether the two can never hold on the same date, so that the order of what they guard is no matter."""
    if first and second and side.dependencies.is_steady(first) and side.dependencies.is_steady(second):
        with suppress(TooManyStates):
            return not find_state(side.deal, [first, second], lambda state: state.holds(first) and state.holds(second))
    return False


class Payments:
    """One waterfall as a list of payments. Its methods take places in that list."""

    def __init__(self, side: Side, waterfall: Waterfall) -> None:
        self.side = side
        self.waterfall = waterfall
        self.name = waterfall.heading.name
        self._units = units_of(waterfall, side.dependencies)
        self.facts = [
            Facts(str(self.fields(place)), side.canon.payees(unit.step), unit.index)
            for place, unit in enumerate(self._units)
        ]

    def step(self, place: int) -> Step:
        """The payment as a step of its own."""
        return self._units[place].step

    def step_index(self, place: int) -> int:
        """Which of the steps, as they were written, holds the payment."""
        return self._units[place].index

    def fields(self, place: int) -> dict[str, str]:
        return self.side.canon.step(self.step(place), self.waterfall)

    def by_step(self) -> list[list[int]]:
        return [list(places) for _, places in groupby(range(len(self._units)), key=self.step_index)]

    def without_condition(self, places: Sequence[int]) -> str:
        return str([self.fields(place) | {"condition": ""} for place in places])

    def payees(self, places: Sequence[int]) -> frozenset[str]:
        return frozenset().union(*(self.facts[place].payees for place in places))

    def places_in(self, steps: StepRange) -> list[int]:
        return [place for place, unit in enumerate(self._units) if unit.index in steps]

    def never_together(self, first: int, second: int) -> bool:
        return exclusive(self.side, self.step(first).condition, self.step(second).condition)

    def mention(self, places: Sequence[int]) -> Mention:
        steps = [self.step(place) for place in places]
        return Mention([step.span for step in steps], steps)

    def words(self, places: Sequence[int]) -> str:
        phrases = self.side.phrases
        return phrases.say.semicolons(phrases.step(self.step(place), self.waterfall.sources) for place in places)

    def where(self, places: Sequence[int]) -> str:
        """As in `revenue (d)(e)`."""
        labels = dict.fromkeys(f"({self.step(place).label})" for place in places)
        name = self.side.phrases.name_of(("waterfall", self.name))
        return f"{name} {''.join(labels)}"


@attrs.frozen
class Match:
    left: Payments
    right: Payments
    links: list[Link]

    def crossed_by(self, run: list[Link]) -> list[Link]:
        """The payments that these have passed in moving, but for those that never run on the same date as they do."""
        first = run[0]
        crossed = []
        for link in self.links:
            if not link.has_both_sides:
                continue
            was_before, is_before = link.left[0] < first.left[0], link.right[0] < first.right[0]
            if was_before != is_before and not all(self._never_together(moved, link) for moved in run):
                crossed.append(link)
        return crossed

    def _never_together(self, first: Link, second: Link) -> bool:
        on_left = self.left.never_together(first.left[0], second.left[0])
        return on_left and self.right.never_together(first.right[0], second.right[0])

    def same_range(self, old: StepRange, new: StepRange) -> bool:
        """A step added or moved inside a range is a change of its own, and no change to the range.

        The range has changed if the payment at either end is new or gone, or if a payment is inside it on one side
        only. But if that payment has a move that is reported, the move is the whole of the change.
        """
        old_places, new_places = self.left.places_in(old), self.right.places_in(new)
        old_ends, new_ends = {old_places[0], old_places[-1]}, {new_places[0], new_places[-1]}
        for link in self.links:
            if link.has_both_sides:
                was_inside = any(place in old_places for place in link.left)
                is_inside = any(place in new_places for place in link.right)
                if was_inside != is_inside and not (link.moved and self.crossed_by([link])):
                    return False
            elif old_ends.intersection(link.left) or new_ends.intersection(link.right):
                return False
        return True


class Matches:
    """A match for each pair of waterfalls, by its right-hand name. `swapped` aligns them from right to left."""

    def __init__(self, left: Side, right: Side, swapped: bool) -> None:
        self.by_name: dict[str, Match] = {}
        for name, waterfall in right.deal.waterfalls.items():
            if old_name := right.counterparts.get(("waterfall", name)):
                old, new = Payments(left, left.deal.waterfalls[old_name]), Payments(right, waterfall)
                if swapped:
                    links = [Link(link.right, link.left, link.moved) for link in align(new.facts, old.facts)]
                else:
                    links = align(old.facts, new.facts)
                self.by_name[name] = Match(old, new, links)

    def same_range(self, old: StepRange, new: StepRange) -> bool:
        match = self.by_name.get(new.waterfall)
        return match is not None and match.left.name == old.waterfall and match.same_range(old, new)
