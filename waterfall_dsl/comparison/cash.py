"""Runs two deals on the same collections, and looks for a scenario in which somebody's money differs.

The scenarios that the user names come first. If the cash is the same in those, though the terms are not, small
stresses are tried: each by itself, and then in twos. Finding nothing proves nothing, so the result says what was tried.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import product
from typing import NamedTuple

import attrs

from waterfall_dsl.analysis.history import History, Movement
from waterfall_dsl.analysis.notes import note_outcomes
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import prepare, run_on
from waterfall_dsl.comparison.compare import Comparison
from waterfall_dsl.comparison.scenario_text import scenario_block, with_scenarios
from waterfall_dsl.comparison.stresses import Stress, pressures, switches
from waterfall_dsl.comparison.transplant import COMMON_NAMES, differ_in_size, name_map, on_left_terms
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.frontend.reader import read_value
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.model.waterfalls import Payee, step_payees

_MOST_COMBINATIONS = 120
_FOUND = "found_by_diff"

# One side's movements on one date, by party and item, in the order in which each was first paid.
_Paid = dict[tuple[str, str], list[Movement]]


class Payment(NamedTuple):
    """All that one side paid a party that day, and the first step whose part of it differs, if it paid anything."""

    waterfall: str
    step: str
    paid: int


class FirstDifference(NamedTuple):
    date: date
    party: str
    item: str
    left: Payment
    right: Payment


class Outcome(NamedTuple):
    total: int
    loss: int | None = None
    wal: float | None = None


@attrs.frozen
class CashRun:
    """`parties` holds each party's outcome on the left and on the right, under its right-hand name."""

    scenario: str
    first_difference: FirstDifference | None
    parties: dict[str, tuple[Outcome, Outcome]]
    histories: tuple[History, History]


@attrs.frozen
class CashComparison:
    """`blocks` reproduce a run that the search found, in each deal. `tried` counts what it tried, by family."""

    run: CashRun
    transplanted: bool
    given: tuple[str, ...]
    blocks: tuple[str, str] | None = None
    tried: dict[str, int] = attrs.Factory(dict)


class CashDiff:
    def __init__(
        self, left: Deal, right: Deal, comparison: Comparison, request: Request, settings: dict[str, str]
    ) -> None:
        if left.terms.currency != right.terms.currency and not differ_in_size(left, right):
            raise refuse(
                "conflict", "the deals are in different currencies", right.source.name, "Compare the terms alone."
            )
        self.comparison = comparison
        self.request = request
        self.names = name_map(comparison.pairs)
        self.transplanted = differ_in_size(left, right)
        self.left, self.right = left, on_left_terms(left, right, comparison.pairs, self.transplanted)
        self.overrides = {}
        for left_name, text in settings.items():
            name = self._right_name(left_name)
            if name in self.right.values:
                self.overrides[name] = read_value(self.right, name, text)

    def _right_name(self, name: str) -> str:
        return self.names.get((COMMON_NAMES, name)) or self.names.get(("declared", name), name)

    def _shared_name(self, left_name: str) -> str:
        """A party's right-hand name. One that only the left has must not be taken for its namesake."""
        if (COMMON_NAMES, left_name) in self.names:
            return self.names[COMMON_NAMES, left_name]
        return f"{left_name} (left)" if left_name in self.right.kinds else left_name

    def compare(self, scenarios: Sequence[str], progress: Progress = iter) -> CashComparison:
        runs = []
        for scenario in scenarios:
            run = self._run(self.left, self.right, scenario)
            if run.first_difference:
                return CashComparison(run, self.transplanted, tuple(scenarios))
            runs.append(run)
        no_difference = CashComparison(runs[0], self.transplanted, tuple(scenarios))
        if self.comparison.same:
            return no_difference
        return self._search(no_difference, progress)

    def _run(self, left: Deal, right: Deal, scenario: str) -> CashRun:
        setup, collections = prepare(left, attrs.evolve(self.request, scenario=scenario))
        pools = {self._right_name(name): pool for name, pool in collections.pools.items()}
        for purchase in _purchases(right):
            if collections.projected and not pools[purchase.pool].additions:
                hint = f"Give the pool of {left.source.name} `new loans`, or name this deal first."
                raise refuse("conflict", "the loans that this step buys cannot be projected", purchase.span, hint)
        readings = {self._right_name(name): values for name, values in collections.readings.items()}
        right_setup = Setup(right, scenario, self.overrides, readings, setup.projects)
        old = run_on(setup, collections)
        new = run_on(right_setup, attrs.evolve(collections, pools=pools))
        return CashRun(scenario, self._first_difference(old, new), self._parties(old, new), (old, new))

    def _first_difference(self, old: History, new: History) -> FirstDifference | None:
        """The first date on which a party's cash differs. Of several parties, the one that either side pays soonest."""
        left_days, right_days = _paid_by_date(old, self._shared_name), _paid_by_date(new, lambda name: name)
        for day in sorted(left_days.keys() | right_days.keys()):
            left, right = left_days.get(day, {}), right_days.get(day, {})
            for _, key in sorted([*enumerate(left), *enumerate(right)]):
                olds, news = left.get(key, []), right.get(key, [])
                if _total(olds) != _total(news):
                    party, item = key
                    alike = _count_alike(olds, news)
                    return FirstDifference(day, party, item, _payment(olds, alike), _payment(news, alike))
        return None

    def _parties(self, old: History, new: History) -> dict[str, tuple[Outcome, Outcome]]:
        left = {self._shared_name(name): outcome for name, outcome in _outcomes(old).items()}
        right = _outcomes(new)
        return {name: (left.get(name, Outcome(0)), right.get(name, Outcome(0))) for name in left | right}

    def _search(self, no_difference: CashComparison, progress: Progress) -> CashComparison:
        """Single stresses first, then each way of tripping an event together with each pressure."""
        base = no_difference.run
        setup, projected = base.histories[0].setup, base.histories[0].collections.projected
        all_switches = list(switches(self.left, self.right, self.comparison.pairs, setup))
        all_pressures = list(pressures(self.left, self.right, self.comparison.pairs, setup, projected))
        tried: Counter[str] = Counter()

        def found(stress: Stress, run: CashRun) -> CashComparison:
            left = scenario_block(_FOUND, base.scenario, stress.left)
            right = scenario_block(_FOUND, base.scenario, stress.right)
            run = attrs.evolve(run, scenario=_FOUND)
            return attrs.evolve(no_difference, run=run, blocks=(left, right), tried=dict(tried))

        # Ten declared events may all trip one event. Only the first is then worth combining with anything.
        switch_by_effect: dict[frozenset[object], Stress] = {}
        for stress, run in self._try(all_switches + all_pressures, base.scenario, progress):
            tried[stress.family] += 1
            if run.first_difference:
                return found(stress, run)
            if stress in all_switches and (effect := _happenings(run) - _happenings(base)):
                switch_by_effect.setdefault(effect, stress)

        combinations = _combinations(list(switch_by_effect.values()), all_pressures)
        for stress, run in self._try(combinations, base.scenario, progress):
            tried[stress.family] += 1
            if run.first_difference:
                return found(stress, run)
        return attrs.evolve(no_difference, tried=dict(tried))

    def _try(self, stresses: list[Stress], parent: str, progress: Progress) -> Iterator[tuple[Stress, CashRun]]:
        """Runs each stress on top of the parent scenario, but for those that either deal cannot take."""
        named = {f"{_FOUND}_{number}": stress for number, stress in enumerate(stresses)}
        left = with_scenarios(self.left, parent, {name: stress.left for name, stress in named.items()})
        right = with_scenarios(self.right, parent, {name: stress.right for name, stress in named.items()})
        for name in progress([name for name in named if name in left.scenarios and name in right.scenarios]):
            try:
                run = self._run(left, right, name)
            except InputError:
                continue  # a formula of the deal has no value under this stress
            yield named[name], run


def _purchases(deal: Deal) -> Iterator[Payee]:
    for _, _, step in deal.steps():
        yield from (payee for payee in step_payees(step) if payee.pool)


def _to_parties(history: History) -> list[Movement]:
    """Two deals may route cash through different accounts and still pay everybody the same."""
    return [move for move in history.movements if move.site.name not in history.deal.accounts]


def _paid_by_date(history: History, name_of: Callable[[str], str]) -> dict[date, _Paid]:
    days: dict[date, _Paid] = defaultdict(dict)
    for move in _to_parties(history):
        days[move.date].setdefault((name_of(move.site.name), move.site.item), []).append(move)
    return days


def _total(moves: list[Movement]) -> int:
    return sum(move.paid for move in moves)


def _count_alike(olds: list[Movement], news: list[Movement]) -> int:
    """How many of the first movements pay the same on both sides."""
    for count, (old, new) in enumerate(zip(olds, news, strict=False)):
        if old.paid != new.paid:
            return count
    return min(len(olds), len(news))


def _payment(moves: list[Movement], alike: int) -> Payment:
    if not moves:
        return Payment("", "", 0)
    site = moves[min(alike, len(moves) - 1)].site
    return Payment(site.waterfall, site.step, _total(moves))


def _outcomes(history: History) -> dict[str, Outcome]:
    """The notes come first."""
    totals: Counter[str] = Counter()
    for move in _to_parties(history):
        totals[move.site.name] += move.paid
    outcomes = {note.name: Outcome(totals[note.name], note.loss, note.wal) for note in note_outcomes(history)}
    for name, total in totals.items():
        outcomes.setdefault(name, Outcome(total))
    return outcomes


def _happenings(run: CashRun) -> frozenset[object]:
    """The events that trip in either deal, and the payments that the left makes, whatever their dates and amounts."""
    left, right = run.histories
    tripped = [change.event for change in (*left.events, *right.events) if change.state == "tripped"]
    payments = [(move.site.waterfall, move.site.step, move.site.name) for move in left.movements]
    return frozenset([*tripped, *payments])


def _combinations(effective_switches: list[Stress], all_pressures: list[Stress]) -> list[Stress]:
    combined = [switch.plus(pressure) for pressure, switch in product(all_pressures, effective_switches)]
    combined += [first.plus(second) for first, second in product(effective_switches, repeat=2) if first < second]
    return combined[:_MOST_COMBINATIONS]
