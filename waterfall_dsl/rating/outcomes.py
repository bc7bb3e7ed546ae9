"""Runs one scenario at many levels of loss or recovery, and says what each note got at each."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import attrs
import numpy as np

from waterfall_dsl.analysis.notes import life_clock
from waterfall_dsl.analysis.runner import Request, run_on
from waterfall_dsl.core.diagnostics import InputError, Span, refuse
from waterfall_dsl.engine import plan
from waterfall_dsl.engine.batch import Batch, Log
from waterfall_dsl.engine.compiler import standing_figures
from waterfall_dsl.engine.lanes import Array
from waterfall_dsl.engine.plan import Cell, Move, Record, Set, Site, Slot, Statement, add, compare
from waterfall_dsl.engine.timeline import COLLECTION, PAYMENT
from waterfall_dsl.model.checks.scenarios import behaviour_errors
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.rating.paths import Blend, Family
from waterfall_dsl.tables.inputs import TablePath

# Enough lanes to hide the cost of Python, and few enough to stay in the processor's cache.
LANES = 16_384
_TALLIES = ("missed", "lost", "unpaid", "repaid", "principal_days")
_DAYS = Cell(f"{PAYMENT}:days since start")


class NotePaths(NamedTuple):
    """For each path. `loss` is principal lost, as a share of the note. `wal` is NaN where none is repaid."""

    defaulted: Array
    loss: Array
    wal: Array


class Outcomes(NamedTuple):
    notes: dict[str, NotePaths]
    dates: int


def is_non_performing(setup: Setup) -> bool:
    kinds = {bool(setup.pool(name).recoveries) for name in setup.deal.pools}
    if len(kinds) > 1:
        hint = "Stress it with `wf run` and scenarios of your own."
        raise refuse("conflict", "the deal has both loans and a recovery table", setup.deal.source.name, hint)
    return kinds == {True}


def _place_of_scenario(setup: Setup) -> Span | str:
    """A deal with no scenarios has a `base` that stands nowhere in its file."""
    span = setup.scenario.heading.name_span
    return span if span.text else setup.deal.source.name


def projected_setup(deal: Deal, request: Request) -> Setup:
    """Of a scenario whose losses can be varied, and which runs to the deal's end."""
    setup = Setup(deal, request.scenario, request.overrides)
    scenario, name = setup.scenario, request.scenario
    place = _place_of_scenario(setup)
    if scenario.collections or scenario.stop_after:
        cause = "runs on a collections file" if scenario.collections else "stops early"
        raise refuse("conflict", f"the scenario `{name}` {cause}", place, "Use one that projects the pool to its end.")
    if errors := list(behaviour_errors(setup)):
        raise InputError(*errors)
    return setup


class Paths:
    """A note defaults if it misses interest that may not be deferred, or ends with anything lost or unpaid."""

    def __init__(self, setup: Setup, tape: TablePath | None = None, log: Log | None = None) -> None:
        self.setup, deal = setup, setup.deal
        self.of_recoveries = is_non_performing(setup) and not tape
        if not self.of_recoveries:
            self._require_timing(setup.scenario.heading.name)
        self.family = Family(setup, tape)
        # One traced run compiles the plan, and meets any fault in the deal with the usual message.
        self.history = run_on(setup, self.family.sample, tape)
        compiled, clock = self.history.plan, life_clock(deal)
        self._basis = clock.basis
        keys = [("", "dates"), *((note, tally) for note in deal.notes for tally in _TALLIES)]
        self._slots = {key: Slot(len(compiled.initial) + place, False) for place, key in enumerate(keys)}
        self._standing = {key: place + 2 for place, key in enumerate(standing_figures(setup))}
        rows = {tick.row: clock.days(setup.start, tick.cash_date) for tick in compiled.ticks if tick.program == PAYMENT}
        days = [rows.get(row, 0) for row in range(max(rows) + 1)]
        compiled = attrs.evolve(compiled, columns={**compiled.columns, _DAYS.column: days})
        self._batch = Batch(compiled, self._watch, list(self._slots.values()), len(keys), log)

    def _require_timing(self, name: str) -> None:
        place = _place_of_scenario(self.setup)
        for pool in self.setup.deal.pools:
            behaviour = self.setup.scenario.behaviour.get(pool)
            if not (behaviour and behaviour.default_timing):
                hint = "Add the share of defaults in each year to it: `default timing (30%, 30%, 25%, 15%)`."
                raise refuse("missing-term", f"the scenario `{name}` does not say when defaults fall", place, hint)
            if (behaviour.defaults and behaviour.defaults.unit != "in total") or (
                behaviour.recovery and behaviour.recovery.advancing
            ):
                hint = "Use a scenario with a `default timing`, and no rate of default or `advancing`."
                raise refuse("conflict", f"the total of defaults in `{name}` cannot be varied", place, hint)

    def _watch(self, program: str, site: Site, statement: Move | Record) -> Sequence[Statement]:
        slots, notes = self._slots, self.setup.deal.notes
        if isinstance(statement, Move):
            if site.item != "principal" or site.name not in notes:
                return ()
            days = _DAYS if program == PAYMENT else self._days_in(program)
            amounts = {"repaid": statement.paid, "principal_days": plan.mul(statement.paid, days)}
            return [
                Set(slots[site.name, tally], add(slots[site.name, tally], amount)) for tally, amount in amounts.items()
            ]
        if site.kind != "standing" or program != PAYMENT:
            return ()
        sets = [Set(slots["", "dates"], add(slots["", "dates"], 1))]
        for name, note in notes.items():
            balance, written_down, due = (
                statement.values[self._standing[name, figure]] for figure in ("balance", "written_down", "interest_due")
            )
            sets += [Set(slots[name, "lost"], add(balance, written_down)), Set(slots[name, "unpaid"], due)]
            if note.unpaid == "carried":
                sets.append(Set(slots[name, "missed"], plan.any_of(slots[name, "missed"], compare(due, ">", 0))))
        return sets

    def _days_in(self, program: str) -> plan.Expr:
        if program != COLLECTION:
            return 0
        clock, start = life_clock(self.setup.deal), self.setup.start
        return plan.apply(lambda day: clock.days(start, date.fromordinal(day)), Cell(f"{COLLECTION}:cash_date"))

    @property
    def severity(self) -> float:
        """The share of defaults that is lost."""
        defaults, losses = (
            sum(sum(pool.columns[column]) for pool in self.family.sample.pools.values())
            for column in ("defaults", "losses")
        )
        return round(losses / defaults, 6) if defaults else 1.0

    @property
    def expected_recovery(self) -> float:
        """The scenario's own recoveries, as a share of the pool."""
        pools = self.family.projection.collections().pools.values()
        return sum(sum(pool.columns["recoveries"]) for pool in pools) / sum(pool.starting_balance for pool in pools)

    def left_out(self, level: float) -> float:
        """The share of the defaults at that level for which no loans are left."""
        pools = self.family.projection.collections(level).pools.values()
        wanted = level * sum(pool.starting_balance for pool in pools)
        return round(1 - sum(sum(pool.columns["defaults"]) for pool in pools) / wanted, 3) + 0.0 if wanted else 0.0

    def run(self, levels: Array) -> Outcomes:
        """Levels that are in order run fastest, since neighbours then mostly take the same branches."""
        pieces = np.array_split(levels, -(-len(levels) // LANES))
        runs = [self._batch.run(Blend(self.family, piece)) for piece in pieces]
        tallies = {
            key: np.concatenate(parts).astype(float)
            for key, parts in zip(self._slots, zip(*runs, strict=True), strict=True)
        }
        notes = {}
        for name, balance in self.history.starting_balances.items():
            missed, lost, unpaid, repaid, days = (tallies[name, tally] for tally in _TALLIES)
            wal = np.divide(days, repaid * self._basis, out=np.full(len(levels), np.nan), where=repaid > 0)
            notes[name] = NotePaths(missed + lost + unpaid > 0, lost / max(balance, 1), wal)
        return Outcomes(notes, int(tallies["", "dates"].sum()))
