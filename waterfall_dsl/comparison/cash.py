"""What a comparison does to the cash: in the scenarios that the user names, and in a witness for each change.

A witness is a stress under which the right-hand deal pays differently from itself with that change undone. It is shown
only once the two deals as they were given have been run under it, and differ too.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import attrs

from waterfall_dsl.analysis.request import Request
from waterfall_dsl.comparison.aiming import aimed_stresses, changed_inputs
from waterfall_dsl.comparison.compare import Comparison
from waterfall_dsl.comparison.proposals import paying_differently, proposals
from waterfall_dsl.comparison.search import Search, Tried
from waterfall_dsl.comparison.side_by_side import FOUND, CashRun, SideBySide
from waterfall_dsl.comparison.stresses import Stress, Stresses
from waterfall_dsl.comparison.transplant import differ_in_size, on_left_terms
from waterfall_dsl.comparison.trying import OwnNames, Recipe, recipe, request_for, scenario_name, with_stresses
from waterfall_dsl.comparison.undoing import Group
from waterfall_dsl.comparison.verdicts import Judge
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.frontend.reader import read_value
from waterfall_dsl.model.deal import Deal

# Stresses are run for one change, and for each of many.
_MOST_STRESSES = 110
_FEWEST_STRESSES = 70


@attrs.frozen
class Witness:
    """`changes` are places among those that are not harmless, from 0. `run` has them alone.

    `recipes` reproduce it in each deal. There are none for a scenario that the user named.
    """

    changes: tuple[int, ...]
    run: CashRun
    recipes: tuple[Recipe, Recipe] | None


@attrs.frozen
class CashComparison:
    """`run` is of the two deals whole. `recipes` reproduce it if the search found it. `tried` counts by family."""

    comparison: Comparison
    run: CashRun
    transplanted: bool
    given: tuple[str, ...]
    recipes: tuple[Recipe, Recipe] | None = None
    tried: dict[str, int] = attrs.Factory(dict)
    witnesses: tuple[Witness, ...] = ()


class CashDiff:
    def __init__(self, judge: Judge, request: Request, settings: Mapping[str, str], progress: Progress) -> None:
        left, right, pairs = judge.left, judge.right, judge.comparison.pairs
        self.transplanted = differ_in_size(left, right)
        if left.terms.currency != right.terms.currency and not self.transplanted:
            raise refuse(
                "conflict", "the deals are in different currencies", right.source.name, "Compare the terms alone."
            )
        self.judge, self.progress = judge, progress
        self.whole = SideBySide(left, on_left_terms(left, right, pairs, self.transplanted), pairs, request, settings)
        self.left_names: OwnNames = {(pair.kind, pair.right): pair.left for pair in pairs}
        self.tried: Counter[str] = Counter()
        self._found: tuple[CashRun, tuple[Recipe, Recipe]] | None = None

    def compare(self, scenarios: Sequence[str]) -> CashComparison:
        runs = [self.whole.run(scenario) for scenario in scenarios]
        self.judge.judge()
        witnesses = []
        groups = dict(self.judge.alone)
        most = max(_MOST_STRESSES // max(len(groups), 1), _FEWEST_STRESSES)
        for group, undone in sorted(groups.items(), key=lambda pair: min(pair[0])):
            if witness := self._witness(group, undone, runs, most):
                self.judge.moving[group] = witness.run
                witnesses.append(witness)
        run, recipes = next((run for run in runs if run.first_difference), runs[0]), None
        left_over = frozenset(self.judge.numbers_left).difference(*groups)
        if left_over and not (run.first_difference or self._found):
            self._search(self.whole, self.left_names, run, _MOST_STRESSES)
        if self._found and not run.first_difference:
            run, recipes = self._found
        comparison, tried = self.judge.verdicts(), dict(self.tried)
        return CashComparison(comparison, run, self.transplanted, tuple(scenarios), recipes, tried, tuple(witnesses))

    def _witness(self, group: Group, undone: Deal, given: Sequence[CashRun], most: int) -> Witness | None:
        numbers = tuple(self.judge.numbers_left.index(number) for number in sorted(group))
        if all(self.judge.comparison.changes[number].area == "pool" for number in group):
            # On the same collections, it could make no difference.
            return Witness(numbers, self.judge.moving[group], None) if group in self.judge.moving else None
        try:
            alone = self._alone(undone)
            runs = [alone.run(run.scenario) for run in given]
        except InputError:
            return None
        for run, whole in zip(runs, given, strict=True):
            if run.first_difference and whole.first_difference:
                return Witness(numbers, run, None)
        starts = [*_from_closing(alone, runs[0]), runs[0]]
        for usual in starts:
            if found := self._search(alone, {}, usual, most // len(starts)):
                return Witness(numbers, *found)
        return None

    def _alone(self, undone: Deal) -> SideBySide:
        settings = {self.whole.right_name(name): text for name, text in self.whole.settings.items()}
        overrides = {name: read_value(undone, name, text) for name, text in settings.items() if name in undone.values}
        right = self.judge.right if self.transplanted else self.whole.right
        return SideBySide(undone, right, (), attrs.evolve(self.whole.request, overrides=overrides), settings)

    def _search(
        self, deals: SideBySide, names: OwnNames, usual: CashRun, most: int
    ) -> tuple[CashRun, tuple[Recipe, Recipe]] | None:
        old, new = usual.histories
        projected = old.collections.projected and not deals.request.collections
        stresses = Stresses([deals.right] if names else [deals.left, deals.right], new.setup, projected)
        aimed = [] if names else list(dict.fromkeys(aimed_stresses(old.setup, new.setup, stresses.has_loans)))
        proposed = proposals(new, changed_inputs(deals.left, deals.right), paying_differently(deals.left, deals.right))

        def try_each(batch: Sequence[Stress]) -> Iterator[Tried[CashRun]]:
            for stress, run in self._runs(deals, names, batch, usual.scenario):
                is_found = bool(run.first_difference) and self._differ_as_given(stress, usual.scenario)
                yield Tried(stress, run, run.histories, is_found)

        search = Search(stresses, try_each, usual.histories, most)
        found = search.first(aimed, proposed if projected and not names else ())
        self.tried += search.tried
        return (attrs.evolve(found.run, scenario=FOUND), self._recipes(found.stress, usual.scenario)) if found else None

    def _runs(
        self, deals: SideBySide, names: OwnNames, stresses: Sequence[Stress], parent: str
    ) -> Iterator[tuple[Stress, CashRun]]:
        left, right = (
            with_stresses(deals.left, stresses, parent, names),
            with_stresses(deals.right, stresses, parent, {}),
        )
        numbered = list(enumerate(stresses))
        for number, stress in self.progress(numbered) if len(numbered) > 1 else numbered:
            try:
                with request_for(left, stress, deals.request, names) as request:
                    run = SideBySide(left, right, deals.pairs, request, deals.settings).run(scenario_name(number))
            except InputError:
                continue  # a deal cannot take this stress, or one of its formulas has no value under it
            yield stress, run

    def _differ_as_given(self, stress: Stress, parent: str) -> bool:
        for _, run in self._runs(self.whole, self.left_names, [stress], parent):
            if run.first_difference:
                self._found = self._found or (attrs.evolve(run, scenario=FOUND), self._recipes(stress, parent))
                return True
        return False

    def _recipes(self, stress: Stress, parent: str) -> tuple[Recipe, Recipe]:
        left, right = self.whole.left, self.whole.right
        return recipe(left, stress, FOUND, parent, self.left_names), recipe(right, stress, FOUND, parent, {})


def _from_closing(deals: SideBySide, usual: CashRun) -> list[CashRun]:
    """A run in a scenario that starts at closing, if the usual one does not. By mid-life a note may be long repaid."""
    if usual.histories[0].setup.position and not deals.request.collections:
        for name, scenario in deals.right.scenarios.items():
            if not (scenario.position or scenario.collections) and name in deals.left.scenarios:
                with suppress(InputError):
                    return [deals.run(name)]
    return []
