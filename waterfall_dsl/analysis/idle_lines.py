"""Lines of a scenario, and values given with --set, that change nothing.

A stress that does nothing passes for one that the deal withstood. No list of reasons would be complete, so the test is
the plain one: run the scenario again without the line, and see whether anything differs. Most lines show their effect
in the run itself, and need no second one.
"""

from collections.abc import Iterator
from datetime import date
from functools import cache

import attrs

from waterfall_dsl.analysis.cautions import built_in_indexes_read
from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import prepare, projection_of, run_on
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, warning
from waterfall_dsl.core.indexes import KNOWN_THROUGH
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.figures import POOL_FLOWS
from waterfall_dsl.model.scenarios import Scenario, ScenarioLine
from waterfall_dsl.model.setup import Setup

# For each kind of line: the flow which, if the projection has any, shows that the line is at work.
_SHOWN_BY = {
    "prepay": "prepayments",
    "defaults": "defaults",
    "recovery": "recoveries",
    "severity": "losses",
    "payment_rate": "scheduled_principal",
    "portfolio_yield": "interest",
}
_NEED_DEFAULTS = (
    "default_timing",
    "front_loaded",
    "back_loaded",
    "recovery",
    "severity",
    "haircut",
    "uplift",
    "recovery_delay",
    "costs",
)
_NOTHING_AT_ZERO = (
    "prepay",
    "defaults",
    "front_loaded",
    "back_loaded",
    "delinquency",
    "recovery",
    "recovery_delay",
    "costs",
    "coupon_shift",
    "index_shift",
    "residual_loss",
    "portfolio_yield",
    "charge_offs",
)
# These say what to run, or spell out what a document's tables assume, which may be what the deal does anyway.
_NOT_STRESSES = ("start_from", "collections", "speeds", "default_speeds", "unrolled", "scenario_pool")
# A stress replaces the first and needs the second. Built-in indexes draw a warning without the third.
_OF_EVERY_STRESS = ("defaults", "default_timing", "hold_indexes")
# Totals of defaults: one that most deals withstand, one that few do, and none at all.
_LEVELS = (0.05, 0.4, 0.0)
_SAME_WITHOUT = "Without it, every payment and event is the same."
_HINTS = {
    "set": "Check that the deal reads it, and that no column of the collections replaces it.",
    "coupon_shift": "Check that the notes are outstanding when their rate is next set.",
    "index_shift": "Check that a rate follows this index, and is set again after the shift begins.",
    "hold_indexes": "No index that the deal reads moves after that date.",
    "declare": "An event is tested only on its own dates, and the run must reach them.",
    "exercise": "The call's limbs never held.",
    "stop_after": "The run ends by then anyway.",
    "delinquency": "It trips nothing. To delay cash too, write `delinquency 3% for 2 months`.",
    "costs": "A fee must read `pool.costs` for them to be paid.",
}


def idle_lines(history: History, request: Request) -> Iterator[Diagnostic]:
    for line in _lines_to_test(history.setup):
        hint = _why_idle(history, request, line)
        if hint is not None:
            yield warning("no-effect", f"`{line.span.words}` changes nothing in this run", line.span, hint)
    for name, without in _without_each_override(history, request):
        if _is_same(history, without):
            message = f"this value of `{name}` changes nothing in this run"
            yield warning("no-effect", message, "--set", "Check that the deal reads it.")


def idle_stresses(deal: Deal, request: Request) -> Iterator[Diagnostic]:
    """The same for a scenario whose total of defaults is varied. A line must change something at some level."""

    def run_at(level: float, request: Request, scenario: Scenario | str) -> History:
        projection = projection_of(Setup(deal, scenario, request.overrides), request)
        return run_on(projection.setup, projection.collections(level))

    @cache
    def as_written(level: float) -> History:
        return run_at(level, request, request.scenario)

    def is_same(other: Request, scenario: Scenario | str) -> bool:
        try:
            return all(_outcome(run_at(level, other, scenario)) == _outcome(as_written(level)) for level in _LEVELS)
        except InputError:
            return False  # the run cannot do without it

    setup = Setup(deal, request.scenario, request.overrides)
    for line in _lines_to_test(setup):
        if line.kind not in _OF_EVERY_STRESS and is_same(request, setup.scenario.without(line)):
            message = f"`{line.span.words}` changes nothing in this stress"
            yield warning("no-effect", message, line.span, _HINTS.get(line.kind, _SAME_WITHOUT))
    if not request.overrides:
        return
    for name, without in _without_each_override(as_written(_LEVELS[0]), request):
        if is_same(without, request.scenario):
            hint = "Check that the deal reads it. The scenario's own total of defaults is replaced."
            yield warning("no-effect", f"the value of `{name}` changes nothing in this stress", deal.source.name, hint)


def _without_each_override(history: History, request: Request) -> Iterator[tuple[str, Request]]:
    """But for those that only repeat the deal's own value."""
    for name in request.overrides:
        others = {other: value for other, value in request.overrides.items() if other != name}
        unset = Setup(history.deal, history.setup.scenario, others, history.collections.readings)
        if unset.series(name) != history.setup.series(name):
            yield name, attrs.evolve(request, overrides=others)


def _lines_to_test(setup: Setup) -> list[ScenarioLine]:
    """What `base` says is shared by every scenario that extends it, and need not matter to each."""
    scenario, base = setup.scenario, setup.deal.scenarios.get(BASE)
    shared = base.lineage if base and scenario.heading.name != BASE else frozenset()
    return [line for line in scenario.lines_in_force() if line.owner not in shared and not _is_neutral(setup, line)]


def _is_neutral(setup: Setup, line: ScenarioLine) -> bool:
    """Whether the line only spells out what would hold without it, as `prepay 0%` does."""
    scenario, without = setup.scenario, setup.scenario.without(line)
    if line.kind in _NOT_STRESSES or without == scenario:
        return True
    if line.kind == "set":
        ((_, name),) = line.settings
        return Constants(setup.deal, scenario.values).series(name) == Constants(setup.deal, without.values).series(name)
    if line.kind == "index_shift" and without.index_shifts == scenario.index_shifts:
        return True  # it only says when an inherited shift began
    if line.kind == "stop_after":
        return scenario.stop_after == setup.deal.terms.legal_maturity
    formulas = list(formulas_in(line.settings))
    if not formulas or any(day > date.min for day in setup.change_dates(formulas[0])):
        return False
    if line.kind in ("haircut", "uplift"):
        return setup.value(formulas[0]) == 1  # both are held as a multiple of the recoveries
    return line.kind in _NOTHING_AT_ZERO and not setup.value(formulas[0])


def _why_idle(history: History, request: Request, line: ScenarioLine) -> str | None:
    """The hint for a line that changes nothing. None if it changes something, or needs no warning of its own."""
    setup = history.setup
    pools = list(dict.fromkeys(key[1] for key in line.settings if key[0] == "behaviour"))
    if pools and not history.collections.projected:
        # Whoever gives a file on the command line is told of that once, and not for each line.
        return None if request.collections else "The collections come from a file. Add `then project` after its name."
    if line.kind in _NEED_DEFAULTS and not any(_has_losses_to_come(history, pool) for pool in pools):
        if _serves_others(setup):
            return None
        return "The scenario has no `defaults`. `wf stress` and `wf simulate` supply their own."
    if line.kind in _SHOWN_BY and any(_is_projected(history, pool, _SHOWN_BY[line.kind]) for pool in pools):
        return None
    if line.kind == "hold_indexes" and _outruns_an_index(history):
        return None  # it owns up to what the run would otherwise warn of
    if line.kind == "exercise" and history.last.deal_ended and len(setup.scenario.exercised) == 1:
        return None  # either the call is made, or the run says that it never is
    if _is_same(history, request, setup.scenario.without(line)):
        return _HINTS.get(line.kind, _SAME_WITHOUT)
    return None


def _outruns_an_index(history: History) -> bool:
    last_day = history.last.tick.date
    published = [history.setup.published_days(name) for name in history.deal.values]
    if any(days and days[-1] < last_day for days in published):
        return True
    return last_day > KNOWN_THROUGH and bool(built_in_indexes_read(history))


def _is_projected(history: History, pool: str, flow: str) -> bool:
    return any(history.pool_column(pool, flow)[history.collections.actual_rows :])


def _has_losses_to_come(history: History, pool: str) -> bool:
    if history.setup.pool(pool).recoveries:
        return True
    past = history.collections.pools[pool].past
    behaviour = history.setup.scenario.behaviour[pool]
    defaults = behaviour.defaults or behaviour.charge_offs
    return bool(past and past.defaulted) or (defaults is not None and _is_projected(history, pool, "defaults"))


def _serves_others(setup: Setup) -> bool:
    """`base` often holds a timing and a recovery for the stresses, and for the scenarios that extend it."""
    deal = setup.deal
    has_heirs = any(BASE in other.lineage for name, other in deal.scenarios.items() if name != BASE)
    return setup.scenario.heading.name == BASE and (has_heirs or bool(deal.stress.span.text))


def _is_same(history: History, request: Request, scenario: Scenario | None = None) -> bool:
    try:
        other = run_on(*prepare(history.deal, request, scenario))
    except InputError:
        return False  # the run cannot do without it
    return _outcome(other) == _outcome(history)


def _outcome(history: History) -> object:
    """Costs and delinquency are left out: unless the deal acts on them, they only fill a column."""
    moves = [(move.date, move.site.source, move.site.name, move.due, move.paid) for move in history.movements]
    standings = [(standing.tick.date, standing.deal_ended, standing.figures) for standing in history.standings]
    events = [(change.date, change.event, change.limb, change.state) for change in history.events]
    flows = [flow for flow in POOL_FLOWS if flow != "costs"]
    columns = [history.pool_column(pool, flow) for pool in history.deal.pools for flow in flows]
    return moves, standings, events, columns
