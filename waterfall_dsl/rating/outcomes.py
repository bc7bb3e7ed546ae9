"""Runs one scenario at many levels of loss or recovery, and says what each note got at each."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.notes import life_clock
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import projection_of, run_on
from waterfall_dsl.core.diagnostics import Span, refuse
from waterfall_dsl.engine.compile.compiler import standing_figures
from waterfall_dsl.engine.evaluate.batch import Batch, Log
from waterfall_dsl.engine.evaluate.lanes import Array
from waterfall_dsl.engine.expressions import Cell, Slot, SlotType, Unit, add, all_of, any_of, compare, mul
from waterfall_dsl.engine.plan import PAYMENT, Move, Record, Set, Site, SiteKind, Statement, When
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.parties import SpeedUnit, UnpaidInterest
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.project import Projection
from waterfall_dsl.rating.paths import Blend, Family

# Enough lanes to hide the cost of Python, and few enough to stay in the processor's cache.
LANES = 16_384
_TALLIES = {
    "missed": SlotType(Unit.CONDITION, 0, 1),
    "lost": SlotType(Unit.MONEY, 0),
    "unpaid": SlotType(Unit.MONEY, 0),
    "repaid": SlotType(Unit.MONEY, 0),
    "principal_days": SlotType(Unit.MONEY_DAYS),
}
_DAYS = Cell(PAYMENT, "days since start")
_COUNTS = Cell(PAYMENT, "is after the start")


class NotePaths(NamedTuple):
    """For each path. `loss` is principal lost, as a share of the note. `wal` is NaN where none is repaid."""

    defaulted: Array
    loss: Array
    wal: Array


class Outcomes(NamedTuple):
    notes: dict[str, NotePaths]
    dates: int


def is_non_performing(projection: Projection) -> bool:
    kinds = {pool.table is not None for pool in projection.pools.values()}
    if len(kinds) > 1:
        hint = "Stress it with `wf run` and scenarios of your own."
        raise refuse(
            "conflict", "the deal has both loans and a recovery table", projection.setup.deal.source.name, hint
        )
    return kinds == {True}


def _place_of_scenario(setup: Setup) -> Span | str:
    """A deal with no scenarios has a `base` that stands nowhere in its file."""
    span = setup.scenario.heading.name_span
    return span if span.text else setup.deal.source.name


def projection_to_vary(deal: Deal, request: Request) -> Projection:
    """Of a scenario whose losses can be varied, and which runs to the deal's end."""
    setup = Setup(deal, request.scenario, request.overrides)
    scenario, name = setup.scenario, request.scenario
    place = _place_of_scenario(setup)
    if not scenario.projects:
        hint = "Add `then project` after the file's name, or use another scenario."
        raise refuse("conflict", f"the scenario `{name}` runs on a collections file", place, hint)
    if scenario.stop_after:
        raise refuse(
            "conflict", f"the scenario `{name}` stops early", place, "Use one that projects the pool to its end."
        )
    return projection_of(setup, request)


def refuse_ended_deal(history: History) -> None:
    if history.last_actual is history.last:
        message = f"the deal ends on {history.last.tick.cash_date}, within its actual collections"
        raise refuse("conflict", message, _place_of_scenario(history.setup), "There is nothing left to stress.")


def _tally_slots(deal: Deal, first_number: int) -> dict[tuple[str, str], Slot]:
    slots = {("", "dates"): Slot(first_number, "dates", SlotType(Unit.COUNT, 0))}
    for note in deal.notes:
        for tally, slot_type in _TALLIES.items():
            slots[note, tally] = Slot(first_number + len(slots), f"{note}.{tally}", slot_type)
    return slots


class PathRunner:
    """A note defaults if it misses its final date or interest that may not be deferred, or ends with anything unpaid.

    After actual collections, all is measured from their last payment date, as it would be from a position.
    """

    def __init__(self, projection: Projection, log: Log | None = None) -> None:
        setup = self.setup = projection.setup
        deal = setup.deal
        self.of_recoveries = is_non_performing(projection)
        if not self.of_recoveries:
            self._require_timing(setup.scenario.heading.name)
        self.family = Family(projection)
        # One traced run compiles the plan, and meets any fault in the deal with the usual message.
        self.history = run_on(setup, self.family.sample)
        refuse_ended_deal(self.history)
        last_actual = self.history.last_actual
        self.start = last_actual.tick.date if last_actual else setup.start
        self.balances = dict(self.history.starting_balances)
        if last_actual:
            self.balances = {name: last_actual.figures[name, "balance"] for name in deal.notes}
        self._lost_before = {name: self._written_down_at_start(name) for name in deal.notes}
        compiled, clock = self.history.plan, life_clock(deal)
        self._basis = clock.basis
        self._slots = _tally_slots(deal, first_number=len(compiled.slots))
        # A standing's record starts with two values that are not figures.
        self._standing = {key: place for place, key in enumerate(standing_figures(setup), start=2)}
        payments = [tick for tick in compiled.ticks if tick.program == PAYMENT]
        columns = {
            _DAYS: [0, *(clock.days(self.start, tick.cash_date) for tick in payments)],
            _COUNTS: [0, *(int(tick.date > self.start) for tick in payments)],
        }
        compiled = attrs.evolve(compiled, columns={**compiled.columns, **columns})
        self._batch = Batch(compiled, self._watch, list(self._slots.values()), log)

    def _written_down_at_start(self, note: str) -> int:
        if last_actual := self.history.last_actual:
            return last_actual.figures[note, "written_down"]
        return self.setup.stated(note, "written_down") or 0

    def _require_timing(self, name: str) -> None:
        place = _place_of_scenario(self.setup)
        for pool in self.setup.deal.pools:
            behaviour = self.setup.scenario.behaviour.get(pool)
            if not (behaviour and behaviour.default_timing):
                hint = "Add the share of defaults in each year to it: `default timing (30%, 30%, 25%, 15%)`."
                raise refuse("missing-term", f"the scenario `{name}` does not say when defaults fall", place, hint)
            if (behaviour.defaults and behaviour.defaults.unit is not SpeedUnit.IN_TOTAL) or (
                behaviour.recovery and behaviour.recovery.advancing
            ):
                hint = "Use a scenario with a `default timing`, and no rate of default or `advancing`."
                raise refuse("conflict", f"the total of defaults in `{name}` cannot be varied", place, hint)

    def _watch(self, program: str, site: Site, statement: Move | Record) -> Sequence[Statement]:
        tallies = self._tallies(program, site, statement)
        if tallies and program == PAYMENT and self.history.last_actual:
            return [When(_COUNTS, tallies)]
        return tallies

    def _tallies(self, program: str, site: Site, statement: Move | Record) -> Sequence[Statement]:
        if isinstance(statement, Move):
            return self._tally_repayment(program, site, statement)
        if site.kind is SiteKind.STANDING and program == PAYMENT:
            return self._tally_standing(statement)
        return ()

    def _tally_repayment(self, program: str, site: Site, move: Move) -> Sequence[Statement]:
        # Notes are repaid only on payment dates and at closing, and closing comes before any actual period.
        is_past = program != PAYMENT and self.history.last_actual
        if site.item != "principal" or site.name not in self.setup.deal.notes or is_past:
            return ()
        repaid, principal_days = self._slots[site.name, "repaid"], self._slots[site.name, "principal_days"]
        days = _DAYS if program == PAYMENT else 0
        return [Set(repaid, add(repaid, move.paid)), Set(principal_days, add(principal_days, mul(move.paid, days)))]

    def _tally_standing(self, statement: Record) -> Sequence[Statement]:
        slots, notes = self._slots, self.setup.deal.notes
        sets = [Set(slots["", "dates"], add(slots["", "dates"], 1))]
        for name, note in notes.items():
            balance, written_down, due = (
                statement.values[self._standing[name, figure]] for figure in ("balance", "written_down", "interest_due")
            )
            sets += [Set(slots[name, "lost"], add(balance, written_down)), Set(slots[name, "unpaid"], due)]
            if note.final_maturity:
                has_matured = compare(Cell(PAYMENT, "date"), ">=", note.final_maturity.toordinal())
                is_late = all_of(has_matured, compare(balance, ">", 0))
                sets.append(Set(slots[name, "missed"], any_of(slots[name, "missed"], is_late)))
            if note.unpaid is UnpaidInterest.CARRIED:
                sets.append(Set(slots[name, "missed"], any_of(slots[name, "missed"], compare(due, ">", 0))))
        return sets

    @property
    def pool_balance(self) -> float:
        """That of which a level is a share."""
        return sum(pool.balance for pool in self.family.projection.pools.values())

    @cached_property
    def severity(self) -> float:
        """The share of defaults that is lost. What earlier defaults still lose is the same at every level."""
        projection, level = self.family.projection, self.family.knots[1] / 2
        losses = projection.total("losses", level) - projection.total("losses", 0)
        defaults = projection.total("defaults", level)
        return round(losses / defaults, 6) if defaults else 1.0

    @property
    def expected_recovery(self) -> float:
        """The scenario's own recoveries, as a share of the pool."""
        return _projected(self.family.projection.collections(), "recoveries") / max(self.pool_balance, 1)

    def left_out(self, level: float) -> float:
        """The share of the defaults at that level for which no loans are left."""
        wanted = level * self.pool_balance
        placed = _projected(self.family.projection.collections(level), "defaults")
        return round(1 - placed / wanted, 3) + 0.0 if wanted else 0.0

    def run(self, levels: Array) -> Outcomes:
        """Levels that are in order run fastest, since neighbours then mostly take the same branches."""
        pieces = np.array_split(levels, -(-len(levels) // LANES))
        runs = [self._batch.run(Blend(self.family, piece)) for piece in pieces]
        tallies = {
            key: np.concatenate(parts).astype(float)
            for key, parts in zip(self._slots, zip(*runs, strict=True), strict=True)
        }
        notes = {}
        for name, balance in self.balances.items():
            missed, lost, unpaid, repaid, days = (tallies[name, tally] for tally in _TALLIES)
            wal = np.divide(days, repaid * self._basis, out=np.full(len(levels), np.nan), where=repaid > 0)
            newly_lost = np.maximum(lost - self._lost_before[name], 0)
            notes[name] = NotePaths(missed + lost + unpaid > 0, newly_lost / max(balance, 1), wal)
        return Outcomes(notes, int(tallies["", "dates"].sum()))


def _projected(collections: Collections, flow: str) -> int:
    return sum(sum(pool.columns[flow][collections.actual_rows :]) for pool in collections.pools.values())
