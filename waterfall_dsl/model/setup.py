"""A deal under one scenario: where the run starts, and the value of every input and index.

A value can come from four places. The deal gives its default, a scenario may `set` it, a collections file or a position
may report readings of it, and the command line beats them all. Readings hold for the dates that they cover. Before
them, and once a projection takes over, a scenario's index shifts apply too.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.core.value_types import NUMERIC
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Assumption, Deal
from waterfall_dsl.model.formula import Formula, Input
from waterfall_dsl.model.parties import InterestRate, ResetRule
from waterfall_dsl.model.positions import POSITION_FIGURES, rates_of
from waterfall_dsl.model.scenarios import CUTOFF, WHOLE_POOL, NamedFile, Pool, Scenario
from waterfall_dsl.model.series import Series

# What collections files have said of one input, index or declared event, by the date of the row.
Readings = Mapping[date, Fraction]


class Setup(Constants):
    """`overrides` come from the command line, and beat `readings`, the columns of a collections file.

    `projects` is false for a run on a file alone. `open_values` is only for a proof, which leaves those inputs and
    indexes unknown, and every declared event and call too.
    """

    def __init__(
        self,
        deal: Deal,
        scenario: str | Scenario,
        overrides: Mapping[str, Formula] | None = None,
        readings: Mapping[str, Readings] | None = None,
        projects: bool = True,
        open_values: Mapping[str, str] | None = None,
    ) -> None:
        self.is_open, self.open_values = open_values is not None, open_values or {}
        # Those that a figure such as a note's size has read, which no proof can leave unknown.
        self.taken_as_given: set[str] = set()
        if isinstance(scenario, str) and scenario not in deal.scenarios:
            hint = suggestion(scenario, deal.scenarios)
            raise refuse("unknown-name", f"the deal has no scenario `{scenario}`", deal.source.name, hint)
        self.scenario = deal.scenarios[scenario] if isinstance(scenario, str) else scenario
        self.set_by_user = dict(overrides or {})
        deal = deal.as_supposed(self.scenario)
        super().__init__(deal, {**self.scenario.values, **self.set_by_user})
        self.projects = projects
        self.position = deal.positions.get(self.scenario.position)
        self.start = self.position.date if self.position else deal.terms.closing
        self.pool_start = self.position.collected_to if self.position else deal.terms.cutoff
        self.end = min(deal.terms.legal_maturity, self.scenario.stop_after or date.max)
        self.readings = self._with_those_of_position(readings or {})
        self.reported = {name: Series.of(values.items()) for name, values in self.readings.items()}

    def _with_those_of_position(self, of_file: Mapping[str, Readings]) -> dict[str, Readings]:
        merged: dict[str, Readings] = dict(of_file)
        if self.position:
            for name, entries in self.position.reported.items():
                stated = {day: Constants(self.deal).value(value) for day, value in entries}
                merged[name] = {**stated, **of_file.get(name, {})}
        return {name: values for name, values in merged.items() if name not in self.set_by_user}

    def value(self, formula: Formula, day: date | None = None, origin: date | None = None, room: int = 1) -> Fraction:
        is_for_another_input = any(name in self.deal.values for name in self._open)
        if self.open_values and not is_for_another_input:
            self.taken_as_given.update(part.name for part in formula.find(Input) if part.name in self.open_values)
        return super().value(formula, day, origin, room)

    def adjusted(self, name: str, series: Series) -> Series:
        if name in self.open_values and self.deal.values[name].formula.type in NUMERIC:
            # A value that may be anything may change, so a rate that follows it needs a date on which it does.
            day = self.deal.terms.legal_maturity - timedelta(1 + sorted(self.open_values).index(name))
            return series.then(Series((day,), (series.values[-1] + Fraction(1, 100),)))
        held_at = self.scenario.indexes_held_at
        if held_at and self.deal.values[name].is_index and (level := series.at(held_at)) is not None:
            series = series.then(Series((held_at,), (level,)))
        if name not in self.reported:
            return self._shifted(name, series)
        actual = self._shifted(name, series).then(self.reported[name])
        if not self.projects:
            return actual
        projected = self._shifted(name, self._after_readings(name, series))
        return actual.then(projected.since(self.readings_end(name)))

    def _shifted(self, name: str, series: Series) -> Series:
        shift = self.scenario.index_shifts.get(name)
        if shift is None:
            return series
        first = self.scenario.index_shifts_from.get(name) or self.start
        shifted = []
        for day in {first, *series.dates, *self.change_dates(shift)}:
            level = series.at(day)
            if day >= first and level is not None:
                shifted.append((day, level + self.value(shift, day)))
        return series.then(Series.of(shifted))

    def _after_readings(self, name: str, own: Series) -> Series:
        """A projection takes the scenario's `set`, or else the last reading until the deal's own table next moves."""
        if name in self.scenario.values:
            return self.reported[name].then(own.since(self.readings_end(name)))
        last = max(self.readings[name])
        return Series.of([*self.reported[name].changes, *(change for change in own.changes if change[0] > last)])

    def readings_end(self, name: str) -> date:
        """The day after the payment that uses the last reading's row. Until then, a projection changes nothing."""
        terms = self.deal.terms
        available = terms.available_on(max(self.readings[name]))
        last_days = [terms.legal_maturity]
        for line in terms.pay:
            if line.condition:
                continue
            for day in line.schedule.through(terms.legal_maturity):
                if day >= available and terms.cash_date(line, day) >= available:
                    last_days.append(max(day, terms.cash_date(line, day)))
                    break
        return min(last_days) + timedelta(1)

    def rates(self) -> dict[tuple[str, str], tuple[str, InterestRate]]:
        """As `rates_of` gives them, but with any coupon that the scenario makes flat."""
        found = rates_of(self.deal)
        for name, formula in self.scenario.flat_coupons.items():
            holder, terms = found[name, "rate"]
            flat = attrs.evolve(
                terms, formula=formula, reset=ResetRule.EACH_PERIOD, observed_before=None, overnight=None
            )
            found[name, "rate"] = (holder, flat)
        return found

    def declared(self, name: str) -> Series:
        """1 while the event stands, and 0 otherwise."""
        changes = {date.min: Fraction(0)}
        if name in self.reported:
            changes.update(self.reported[name].changes)
        reported = Series.of(changes.items())
        if name in self.scenario.declared:
            first, last = self.scenario.declared[name]
            changes = {day: value for day, value in changes.items() if not first <= day <= (last or date.max)}
            changes[first] = Fraction(1)
            if last:
                day_after = last + timedelta(1)
                changes[day_after] = reported.at(day_after) or Fraction(0)
        return Series.of(changes.items())

    def pool(self, name: str) -> Pool:
        """The pool as it stands at the start of the run. Aged loans have the description that they started with."""
        if not self.position:
            return self.deal.pools[name]
        pool = self.position.pools[name]
        if pool.ageing:
            return attrs.evolve(self.pool_at(pool.ageing.origin, name), balance=pool.balance)
        return pool

    def pool_at(self, origin: str, name: str) -> Pool:
        """As the deal describes it at the cut-off, or as a position does."""
        return self.deal.pools[name] if origin == CUTOFF else self.deal.positions[origin].pools[name]

    def date_of(self, origin: str) -> date:
        return self.deal.terms.cutoff if origin == CUTOFF else self.deal.positions[origin].collected_to

    def starting_balance(self, name: str) -> int | None:
        """Of a pool. A file that leaves out purchases can have run a revolving pool below zero."""
        balance = self.pool(name).balance
        if balance is None:
            return None
        if self.position and self.deal.buys_loans_for(name):
            return int(self.value(balance) * self.deal.terms.currency.scale)
        return self.money(balance)

    def original_balance(self, owner: str) -> Fraction | None:
        """A position may give what the deal does not."""
        total = Fraction(0)
        for name in self.deal.members(owner):
            stated = self._stated_formula(name, "original_balance")
            balance = Constants(self.deal).value(stated) if stated else super().original_balance(name)
            if balance is None:
                return None
            total += balance
        return total

    def _stated_formula(self, owner: str, attribute: str) -> Formula | None:
        return self.position.figures.get((owner, attribute)) if self.position else None

    def stated(self, owner: str, attribute: str) -> int | None:
        """What the position says of an amount."""
        formula = self._stated_formula(owner, attribute)
        return self.money(formula) if formula else None

    def stated_units(self, owner: str, attribute: str) -> int | None:
        """What the position says of any figure, in the engine's whole units of it."""
        formula = self._stated_formula(owner, attribute)
        if formula is None:
            return None
        statable = POSITION_FIGURES[self.deal.kinds[owner]][attribute]
        return int(self.value(formula, room=statable.scale) * self.scale(statable.type) * statable.scale)

    def units(self, formula: Formula) -> int:
        return int(self.value(formula) * self.scale(formula.type))

    def path(self, file: NamedFile) -> Path:
        return file.path_in(self.deal.folder)

    def assumptions(self, projected: bool) -> list[Assumption]:
        """Those that this run rests on."""
        origins = {CUTOFF}
        if self.position:
            origins = {pool.ageing.origin for pool in self.position.pools.values() if pool.ageing}
        used = []
        for assumption in self.deal.assumptions:
            match assumption.kind:
                case "expect" | "promise" | "stress":
                    counts = False
                case "scenario":
                    counts = assumption.owner in self.scenario.lineage
                case "position":
                    counts = assumption.owner == self.scenario.position or (projected and assumption.owner in origins)
                case "pool":
                    is_replaced = (assumption.owner or WHOLE_POOL) in self.scenario.pools
                    counts = projected and CUTOFF in origins and not is_replaced
                case "input" | "index":
                    counts = assumption.owner not in self.overrides
                case "note":
                    is_replaced = assumption.owner in self.scenario.flat_coupons
                    counts = not (is_replaced and self._is_of_coupon(assumption))
                case _:
                    counts = True
            if counts:
                used.append(assumption)
        return used

    def _is_of_coupon(self, assumption: Assumption) -> bool:
        coupon = self.deal.notes[assumption.owner].coupon
        return coupon is not None and coupon.span.start == assumption.span.start
