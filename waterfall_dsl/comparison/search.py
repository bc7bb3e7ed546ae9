"""Looks for a stress under which something happens, such as that two deals pay differently.

The plainest come first: those aimed at the changed figures, then single usual stresses, then short tables, then
combinations. Finding nothing proves nothing, so the search keeps count of what it tried.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Generic, NamedTuple, TypeVar

from waterfall_dsl.analysis.history import History
from waterfall_dsl.comparison.proposals import lean_months
from waterfall_dsl.comparison.stresses import Stress, Stresses

Run = TypeVar("Run")
_MOST_FOLLOWED_UP = 3
_MOST_SCENARIOS = 20
_NOTHING = Stress("", ())


class Tried(NamedTuple, Generic[Run]):
    """`histories` has one for each deal."""

    stress: Stress
    run: Run
    histories: Sequence[History]
    is_found: bool


class Search(Generic[Run]):
    """`try_each` runs stresses, but for any that a deal cannot take. No more than `most` are run."""

    def __init__(
        self,
        stresses: Stresses,
        try_each: Callable[[Sequence[Stress]], Iterator[Tried[Run]]],
        usual: Sequence[History],
        most: int,
    ) -> None:
        self.stresses, self.try_each, self.most = stresses, try_each, most
        self.tried: Counter[str] = Counter()
        self._usual_run = usual[-1]
        self._usual = _happenings(usual)
        # Ten declared events may all trip one event. Only the first is then worth going on with.
        self._by_effect: dict[frozenset[object], Stress] = {}
        # Those under which the deals' events differ, though their cash does not.
        self._near_misses: list[Stress] = []

    def first(self, aimed: Sequence[Stress], proposed: Iterable[Stress]) -> Tried[Run] | None:
        for stresses in self._rounds(aimed, proposed):
            # Tables are few and short, and are tried however many stresses have gone before.
            batch = stresses if stresses and stresses[0].rows else stresses[: max(self.most - self.tried.total(), 0)]
            for tried in self.try_each(batch) if batch else ():
                self.tried[tried.stress.family] += 1
                if tried.is_found:
                    return tried
                self._learn_from(tried)
        return None

    def _rounds(self, aimed: Sequence[Stress], proposed: Iterable[Stress]) -> Iterator[Sequence[Stress]]:
        stresses = self.stresses
        yield aimed
        yield self._with_relief()
        switches, pressures = list(stresses.switches()), list(stresses.pressures())
        yield [*switches, *pressures, *stresses.passing_troubles()]
        yield list(stresses.own_scenarios())[:_MOST_SCENARIOS]
        yield self._with_relief()
        effective = [stress for stress in self._by_effect.values() if stress in switches]
        yield lean_months(self._usual_run, effective)
        yield from ([stress] for stress in proposed)
        later = [stress for switch in effective for stress in stresses.in_mid_life(switch)]
        yield later
        # One that has shown something new, such as a draw, is the likeliest to show more.
        biting = [stress for stress in self._by_effect.values() if stress in pressures]
        yield [first.plus(second) for first, second in product(aimed, [*effective, *biting])]
        combined = [switch.plus(pressure) for pressure, switch in product(biting, effective)]
        yield combined + [first.plus(second) for first, second in product(effective, repeat=2) if first < second]
        yield [one.plus(pressure).plus(switch) for one, pressure, switch in product(aimed or [_NOTHING], biting, later)]
        others = [stress for stress in pressures if stress not in biting]
        yield [switch.plus(pressure) for pressure, switch in product(others, effective)]

    def _with_relief(self) -> list[Stress]:
        near_misses, self._near_misses = self._near_misses[:_MOST_FOLLOWED_UP], []
        return [relief.plus(stress) for stress in near_misses for relief in self.stresses.reliefs()]

    def _learn_from(self, tried: Tried[Run]) -> None:
        if effect := _happenings(tried.histories) - self._usual:
            self._by_effect.setdefault(effect, tried.stress)
        events = {tuple((one.date, one.state) for one in history.events) for history in tried.histories}
        if (
            len(events) > 1
            and tried.stress.family != "combinations"
            and not (tried.stress.rows or tried.stress.extends)
        ):
            self._near_misses.append(tried.stress)


def _happenings(histories: Sequence[History]) -> frozenset[object]:
    """The events that trip in any deal, and the payments that the first makes, whatever their dates and amounts."""
    tripped = [change.event for history in histories for change in history.events if change.state == "tripped"]
    payments = [(move.site.waterfall, move.site.step, move.site.name) for move in histories[0].movements]
    return frozenset([*tripped, *payments])
