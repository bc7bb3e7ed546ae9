"""A promise is proved if it can be. If not, the deal's scenarios and a search are tried for a breach."""

from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from waterfall_dsl.analysis.history import History, show_value
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.comparison.aiming import stresses_at_thresholds
from waterfall_dsl.comparison.proposals import DATES, FAMILY, Goal, proposals
from waterfall_dsl.comparison.search import Search, Tried
from waterfall_dsl.comparison.stresses import Stress, Stresses
from waterfall_dsl.comparison.trying import Recipe, recipe, request_for, scenario_name, with_stresses
from waterfall_dsl.core.diagnostics import InputError
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.engine.evaluate.symbolic import SymbolicRun
from waterfall_dsl.engine.evaluate.terms import Value
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Figure, Formula, Input, MostSenior, Tripped
from waterfall_dsl.model.scenarios import Promise
from waterfall_dsl.proof.first_dates import FirstDates
from waterfall_dsl.proof.open_plan import suppositions
from waterfall_dsl.proof.promises import PromiseProver

FOUND = "found_by_test"
_MOST_STRESSES = 80


class Outcome(StrEnum):
    PROVED = "proved"
    BROKEN = "broken"
    UNDECIDED = "undecided"


class PromiseResult(NamedTuple):
    """A broken one has the `scenario` that breaks it, and a `recipe` unless that is one of the deal's own."""

    promise: Promise
    outcome: Outcome
    found: str
    scenario: str = ""
    recipe: Recipe | None = None
    proviso: str = ""


def check_promises(deal: Deal) -> Iterator[PromiseResult]:
    if not deal.promises:
        return
    conditions = [promise.condition for promise in deal.promises]
    provers = [PromiseProver(deal, conditions, supposed) for supposed in suppositions(deal)]
    # A proof starts from closing, with no coupon shifted and some inputs as given. These scenarios need not.
    taken_as_given = provers[0].plan.taken_as_given
    beyond_proof = [
        name
        for name, scenario in deal.scenarios.items()
        if scenario.position or scenario.coupon_shifts or scenario.flat_coupons or taken_as_given & set(scenario.values)
    ]
    runs = list(_runs(deal, beyond_proof, conditions))
    proviso = f"with {listing(sorted(taken_as_given))} as the deal gives" if taken_as_given else ""
    for place, promise in enumerate(deal.promises):
        is_kept_in_runs = all(values[place] for run in runs for _, values in run.probes)
        if is_kept_in_runs and all(prover.proves(place) for prover in provers):
            yield PromiseResult(
                promise, Outcome.PROVED, "it holds on every date, whatever the collections", proviso=proviso
            )
        else:
            yield _Breaches(deal, promise).look()


def _runs(deal: Deal, scenarios: Iterable[str], probes: Sequence[Formula]) -> Iterator[History]:
    for name in scenarios:
        try:
            yield run_scenario(deal, Request(name), probes)
        except InputError:
            continue  # it needs a file, or a pool that the deal does not describe


class _Breaches:
    def __init__(self, deal: Deal, promise: Promise) -> None:
        self.deal, self.promise = deal, promise
        shown = (part for part in promise.condition.walk() if isinstance(part, Figure | MostSenior | Tripped))
        self.probes: list[Formula] = [promise.condition, *dict.fromkeys(part for part in shown if part.span.text)]

    def look(self) -> PromiseResult:
        runs = list(_runs(self.deal, sorted(self.deal.scenarios, key=lambda name: name != BASE), self.probes))
        for run in runs:
            if breach := self._breach(run):
                name = run.setup.scenario.heading.name
                return PromiseResult(self.promise, Outcome.BROKEN, f"in {name}, {breach}", name)
        looked = [plural(len(runs), "scenario") + " of the deal"]
        usual = next((run for run in runs if not run.setup.position and not run.collections.actual_rows), None)
        if usual:
            parent = usual.setup.scenario.heading.name
            stresses = Stresses([self.deal], usual.setup, projected=True)
            search = Search(stresses, lambda batch: self._try_each(batch, parent), [usual], _MOST_STRESSES)
            inputs = {value.name for value in self.promise.condition.find(Input)} & set(self.deal.of_kind("input"))
            aimed = list(stresses_at_thresholds(self.promise.condition, usual.setup, stresses.has_loans))
            if found := search.first(aimed, proposals(usual, inputs, self._goal())):
                steps = recipe(self.deal, found.stress, FOUND, parent, {})
                return PromiseResult(self.promise, Outcome.BROKEN, found.run, FOUND, steps)
            looked.append(f"{search.tried.total() - search.tried[FAMILY]} stresses")
            looked.append(f"a solver's search of the first {DATES} dates")
        return PromiseResult(self.promise, Outcome.UNDECIDED, f"no proof was found, and no breach in {listing(looked)}")

    def _breach(self, history: History) -> str:
        """In words, or empty if the promise holds on every date."""
        for tick, (holds, *values) in history.probes:
            if not holds:
                currency = history.deal.terms.currency
                figures = [
                    f"{part.span.words} is {'unknown' if value is None else show_value(value, part.type, currency)}"
                    for part, value in zip(self.probes[1:], values, strict=True)
                ]
                verb = "has no value" if holds is None else "fails"
                return f"it {verb} on {tick.cash_date}" + (f", when {listing(figures)}" if figures else "")
        return ""

    def _try_each(self, stresses: Sequence[Stress], parent: str) -> Iterator[Tried[str]]:
        deal = with_stresses(self.deal, stresses, parent, {})
        for number, stress in enumerate(stresses):
            try:
                with request_for(deal, stress, Request(scenario_name(number)), {}) as request:
                    history = run_scenario(deal, request, self.probes)
            except InputError:
                continue
            breach = self._breach(history)
            yield Tried(stress, breach, [history], bool(breach))

    def _goal(self) -> Goal:
        def goal(first_dates: FirstDates) -> tuple[list[Value], Sequence[SymbolicRun]]:
            run, _ = first_dates.run(self.deal, self.probes[:1])
            terms = first_dates.terms
            breaches = [terms.all_of([probed.reached, terms.negate(probed.values[0])]) for probed in run.probed]
            return [terms.any_of(breaches)], [run]

        return goal
