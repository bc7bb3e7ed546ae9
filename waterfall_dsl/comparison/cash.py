"""Runs two deals on the same collections, and looks for a scenario in which somebody's money differs."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from itertools import takewhile
from typing import NamedTuple

import attrs

from waterfall_dsl.analysis.history import History, Movement
from waterfall_dsl.analysis.notes import note_outcomes
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import prepare, run_on
from waterfall_dsl.comparison.compare import Comparison
from waterfall_dsl.comparison.stresses import Stress, pressures, switches
from waterfall_dsl.comparison.transplant import differ_in_size, name_map, on_left_terms
from waterfall_dsl.core.diagnostics import InputError, Source, refuse
from waterfall_dsl.frontend.reader import read_deal, read_value
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.model.waterfalls import step_payees

_MOST_COMBINATIONS = 120
_FOUND = "found_by_diff"


class Payment(NamedTuple):
    """All that one side paid a party that day, and the first step whose part of it differs, if it paid anything."""

    waterfall: str
    step: str
    paid: int


class Parting(NamedTuple):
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
    parting: Parting | None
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
        self.overrides = {
            new: read_value(self.right, new, text)
            for name, text in settings.items()
            if (new := self._right_name(name)) in self.right.values
        }

    def _right_name(self, name: str) -> str:
        return self.names.get(("", name)) or self.names.get(("declared", name), name)

    def compare(
        self, scenarios: Sequence[str], progress: Callable[[Sequence[str]], Iterable[str]] = iter
    ) -> CashComparison:
        runs = []
        for scenario in scenarios:
            runs.append(self._run(self.left, self.right, scenario))
            if runs[-1].parting:
                return CashComparison(runs[-1], self.transplanted, tuple(scenarios))
        nothing = CashComparison(runs[0], self.transplanted, tuple(scenarios))
        return nothing if self.comparison.same else self._search(nothing, progress)

    def _run(self, left: Deal, right: Deal, scenario: str) -> CashRun:
        setup, collections = prepare(left, attrs.evolve(self.request, scenario=scenario))
        pools = {self._right_name(name): pool for name, pool in collections.pools.items()}
        for payee in (payee for _, _, step in right.steps() for payee in step_payees(step) if payee.pool):
            if collections.projected and not pools[payee.pool].additions:
                hint = f"Give the pool of {left.source.name} `new loans`, or name this deal first."
                raise refuse("conflict", "the loans that this step buys cannot be projected", payee.span, hint)
        readings = {self._right_name(name): values for name, values in collections.readings.items()}
        right_setup = Setup(right, scenario, self.overrides, readings, setup.projects)
        histories = run_on(setup, collections), run_on(right_setup, attrs.evolve(collections, pools=pools))
        return CashRun(scenario, self._parting(histories), self._parties(histories), histories)

    def _party(self, side: int, name: str) -> str:
        """One name for both sides. A party that only the left has must not be taken for its namesake."""
        if side or ("", name) in self.names:
            return name if side else self.names["", name]
        return f"{name} (left)" if name in self.right.kinds else name

    def _parting(self, histories: tuple[History, History]) -> Parting | None:
        """The first date on which a party's cash differs. Moves between accounts only help to name the step."""
        days: dict[date, tuple[list[Movement], list[Movement]]] = {}
        for side, history in enumerate(histories):
            for move in history.movements:
                if move.site.name not in history.deal.accounts:
                    days.setdefault(move.date, ([], []))[side].append(move)
        for day, moves in sorted(days.items()):
            totals: list[Counter[tuple[str, str]]] = [Counter(), Counter()]
            steps: list[dict[tuple[str, str], list[Movement]]] = [{}, {}]
            for side in (0, 1):
                for move in moves[side]:
                    key = self._party(side, move.site.name), move.site.item
                    totals[side][key] += move.paid
                    steps[side].setdefault(key, []).append(move)
            differing = [
                (place, key) for side in steps for place, key in enumerate(side) if totals[0][key] != totals[1][key]
            ]
            if differing:
                key = min(differing)[1]
                olds, news = (side.get(key, []) for side in steps)
                alike = len(list(takewhile(lambda pair: pair[0].paid == pair[1].paid, zip(olds, news, strict=False))))
                left, right = _payment(olds, alike), _payment(news, alike)
                return Parting(day, *key, left, right)
        return None

    def _parties(self, histories: tuple[History, History]) -> dict[str, tuple[Outcome, Outcome]]:
        outcomes: list[dict[str, Outcome]] = []
        for side, history in enumerate(histories):
            totals: Counter[str] = Counter()
            for move in history.movements:
                if move.site.name not in history.deal.accounts:
                    totals[move.site.name] += move.paid
            found = {note.name: Outcome(totals[note.name], note.loss, note.wal) for note in note_outcomes(history)}
            found |= {name: Outcome(total) for name, total in totals.items() if name not in found}
            outcomes.append({self._party(side, name): outcome for name, outcome in found.items()})
        return {
            name: (outcomes[0].get(name, Outcome(0)), outcomes[1].get(name, Outcome(0)))
            for name in outcomes[0] | outcomes[1]
        }

    def _search(self, nothing: CashComparison, progress: Callable[[Sequence[str]], Iterable[str]]) -> CashComparison:
        """Single things first, then each way of tripping an event together with each pressure."""
        base, setup = nothing.given[0], nothing.run.histories[0].setup
        projected = nothing.run.histories[0].collections.projected
        arguments = self.left, self.right, self.comparison.pairs, setup
        outside, squeezes = list(switches(*arguments)), list(pressures(*arguments, projected))
        tried: Counter[str] = Counter()
        # One switch for each different thing that switches were seen to do.
        effects: dict[object, Stress] = {}
        for round_number in (1, 2):
            combined = [one.plus(other) for other in squeezes for one in effects.values()]
            combined += [one.plus(other) for one in effects.values() for other in effects.values() if one < other]
            stresses = outside + squeezes if round_number == 1 else combined[:_MOST_COMBINATIONS]
            named = {f"{_FOUND}_{number}": stress for number, stress in enumerate(stresses)}
            deals = [
                _with_scenarios(deal, base, {name: stress[1 + side] for name, stress in named.items()})
                for side, deal in enumerate((self.left, self.right))
            ]
            for name in progress([name for name in named if all(name in deal.scenarios for deal in deals)]):
                try:
                    run = self._run(deals[0], deals[1], name)
                except InputError:
                    continue  # a formula of the deal has no value under this stress
                stress = named[name]
                tried[stress.family] += 1
                if run.parting:
                    left, right = (_block(_FOUND, base, lines) for lines in (stress.left, stress.right))
                    return attrs.evolve(
                        nothing, run=attrs.evolve(run, scenario=_FOUND), blocks=(left, right), tried=dict(tried)
                    )
                if stress in outside and (effect := _effect(run, nothing.run)):
                    effects.setdefault(effect, stress)
        return attrs.evolve(nothing, tried=dict(tried))


def _payment(moves: list[Movement], alike: int) -> Payment:
    if not moves:
        return Payment("", "", 0)
    site = moves[min(alike, len(moves) - 1)].site
    return Payment(site.waterfall, site.step, sum(move.paid for move in moves))


def _effect(run: CashRun, base: CashRun) -> frozenset[object]:
    def marks(one: CashRun) -> set[object]:
        return {change.event for history in one.histories for change in history.events if change.state == "tripped"} | {
            (move.site.waterfall, move.site.step, move.site.name) for move in one.histories[0].movements
        }

    return frozenset(marks(run) - marks(base))


def _block(name: str, parent: str, lines: Sequence[str]) -> str:
    return "\n".join(
        [f"scenario {name}{f' extends {parent}' if parent else ''} {{", *(f"  {line}" for line in lines), "}"]
    )


def _with_scenarios(deal: Deal, base: str, scenarios: dict[str, Sequence[str]]) -> Deal:
    """Scenarios are added as text, so the one printed is the one that ran. Those with errors are left out."""
    start = deal.source.text + ("" if deal.scenarios[base].heading.span.text else f"\nscenario {base} {{}}")
    while True:
        blocks = [_block(name, base, lines) for name, lines in scenarios.items()]
        reading = read_deal(Source(deal.source.name, "\n".join([start, *blocks])), deal.folder)
        if reading.deal or not scenarios:
            return reading.require()
        faulty, line = {one.line for one in reading.diagnostics if one.severity == "error"}, start.count("\n") + 2
        kept = {}
        for (name, lines), block in zip(scenarios.items(), blocks, strict=True):
            if faulty.isdisjoint(range(line, line := line + block.count("\n") + 1)):
                kept[name] = lines
        scenarios = kept if len(kept) < len(scenarios) else {}
