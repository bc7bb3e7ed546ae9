"""The value of an input at which a condition just holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

import attrs

from waterfall_dsl.analysis.assumptions import assumption_table, stress_assumptions
from waterfall_dsl.analysis.cautions import cautions
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, refuse, warning
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.model.deal import Assumption, Deal
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.rating.stress import passes_every_stress, scenarios_of
from waterfall_dsl.tables.table import Table
from waterfall_dsl.valuation.candidates import Candidates, Value, read_candidates
from waterfall_dsl.valuation.conditions import Condition, read_condition
from waterfall_dsl.valuation.search import Search, first_change

MOST_INTERVALS = 1000

Status = Literal["found", "always", "never"]
Side = Literal["below", "above"]


class Attempt(NamedTuple):
    """`text` is the value as a deal would write it, and `found` the figures that the condition saw."""

    value: Value
    text: str
    holds: bool
    found: str


@attrs.frozen
class Solution:
    """`holds` and `fails` are one step apart, and `side` is where the condition holds. All are None unless `found`."""

    deal: str
    scenario: str | None
    input: str
    condition: str
    every_date: bool
    status: Status
    side: Side | None
    holds: Attempt | None
    fails: Attempt | None
    scan: tuple[Attempt, ...]
    trials: int
    assumptions: Table
    warnings: tuple[Diagnostic, ...]

    @property
    def value(self) -> Value | None:
        return self.holds.value if self.holds else None


class _Trials:
    """Tries values of one input, and keeps what each showed. With no condition, the test is the deal's stresses."""

    def __init__(self, deal: Deal, request: Request, name: str, values: Candidates, condition: Condition | None):
        self.deal = deal
        self.request = request
        self.name = name
        self.values = values
        self.condition = condition
        self.made: dict[int, Attempt] = {}
        self.warnings: dict[int, list[Diagnostic]] = {}
        self.assumptions: list[Assumption] = []

    def test(self, place: int) -> bool:
        overrides = {**self.request.overrides, self.name: self.values.formula(place)}
        request = attrs.evolve(self.request, overrides=overrides)
        with self._naming_the_value(place):
            if self.condition:
                history = run_scenario(self.condition.deal, request, self.condition.probes)
                holds, found = self.condition.test(history)
                self.warnings[place] = cautions(history)
                self.assumptions = history.assumptions
            else:
                holds, found = passes_every_stress(self.deal, overrides), ""
                self.warnings[place] = list(self.deal.warnings)
                self.assumptions = stress_assumptions(self.deal, scenarios_of(self.deal), overrides)
        self.made[place] = Attempt(self.values.value(place), self.values.text(place), holds, found)
        return holds

    @contextmanager
    def _naming_the_value(self, place: int) -> Iterator[None]:
        try:
            yield
        except InputError as fault:
            where = f" (with {self.name} = {self.values.text(place)})"
            is_fraction = self.values.type is Type.NUMBER and self.values.figure(place).denominator != 1
            advice = " To try whole numbers only, add --step 1." if is_fraction else ""
            diagnostics = [
                attrs.evolve(found, message=found.message + where, hint=found.hint + advice)
                for found in fault.diagnostics
            ]
            raise InputError(*diagnostics) from None


def solve(
    deal: Deal,
    name: str,
    between: tuple[str, str],
    condition: str | None = None,
    request: Request | None = None,
    *,
    every_date: bool = False,
    passes_stress: bool = False,
    step: str | None = None,
    scan: int,
    progress: Progress = iter,
) -> Solution:
    """Searches the input `name` from the first bound to the second. Bounds and step are text, as in a deal."""
    request = request or Request()
    _check_options(request, name, condition, every_date, passes_stress, scan)
    values = read_candidates(deal, name, between, step)
    scenario = None if passes_stress else Setup(deal, request.scenario).scenario.heading.name
    tested = read_condition(deal, request.scenario, condition, every_date) if condition is not None else None
    trials = _Trials(deal, request, name, values, tested)
    search = first_change(trials.test, values.last, scan, progress)
    # The warnings are those of the answer's own run or, with no answer, of the first bound's.
    warnings = trials.warnings[search.holds or 0]
    for low, high in search.later_changes:
        message = f"the answer changes again between {values.text(low)} and {values.text(high)}"
        warnings.append(warning("doubtful", message, "--between", "Give those bounds to find where."))
    return Solution(
        deal=deal.name,
        scenario=scenario,
        input=name,
        condition=condition or "every stress passes",
        every_date=every_date,
        status=_status(search),
        side=_side(search, values),
        holds=None if search.holds is None else trials.made[search.holds],
        fails=None if search.fails is None else trials.made[search.fails],
        scan=tuple(trials.made[place] for place in search.scan),
        trials=search.trials,
        assumptions=assumption_table(trials.assumptions),
        warnings=tuple(warnings),
    )


def _status(search: Search) -> Status:
    if search.holds is not None:
        return "found"
    return "always" if search.scan[0] else "never"


def _side(search: Search, values: Candidates) -> Side | None:
    if search.holds is None or search.fails is None:
        return None
    return "below" if values.figure(search.holds) < values.figure(search.fails) else "above"


def _check_options(
    request: Request, name: str, condition: str | None, every_date: bool, passes_stress: bool, scan: int
) -> None:
    if condition is None and not passes_stress:
        hint = 'Add --such-that "A.balance = 0", or --passes-stress.'
        raise refuse("missing-term", "there is no condition to solve for", "--such-that", hint)
    if passes_stress and (condition is not None or every_date):
        raise refuse("conflict", "two tests were given", "--passes-stress", "Leave out --such-that and --every-date.")
    if passes_stress and attrs.evolve(request, overrides={}) != Request():
        hint = "Leave out --scenario, --collections, --then-project and --tape."
        raise refuse("conflict", "the deal's `stress` block says what is run", "--passes-stress", hint)
    if name in request.overrides:
        raise refuse("conflict", f"`{name}` is both set and solved for", "--set", "Leave it out of --set.")
    if not 1 <= scan <= MOST_INTERVALS:
        raise refuse("bad-number", f"a scan cannot have {scan} intervals", "--scan", f"Give 1 to {MOST_INTERVALS}.")
