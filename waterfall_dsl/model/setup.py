"""A deal under one scenario: where the run starts, and the value of every input and index."""

from collections.abc import Mapping
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Assumption, Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import NamedFile, Pool, Scenario
from waterfall_dsl.model.series import Series


class Setup(Constants):
    """`overrides` come from the command line, and beat `reported`, the columns of a collections file."""

    def __init__(
        self,
        deal: Deal,
        scenario: str | Scenario,
        overrides: Mapping[str, Formula] | None = None,
        reported: Mapping[str, Series] | None = None,
    ) -> None:
        if isinstance(scenario, str) and scenario not in deal.scenarios:
            hint = suggestion(scenario, deal.scenarios)
            raise refuse("unknown-name", f"the deal has no scenario `{scenario}`", deal.source.name, hint)
        self.scenario = deal.scenarios[scenario] if isinstance(scenario, str) else scenario
        self.set_by_user = dict(overrides or {})
        super().__init__(deal, {**self.scenario.values, **self.set_by_user})
        self.reported = {name: series for name, series in (reported or {}).items() if name not in self.set_by_user}
        self.position = deal.positions.get(self.scenario.position)
        self.start = self.position.date if self.position else deal.terms.closing
        self.pool_start = self.position.collected_to if self.position else deal.terms.cutoff
        self.end = min(deal.terms.legal_maturity, self.scenario.stop_after or date.max)

    def adjusted(self, name: str, series: Series) -> Series:
        held_at = self.scenario.indexes_held_at
        if held_at and self.deal.values[name].is_index and (level := series.at(held_at)) is not None:
            series = series.then(Series((held_at,), (level,)))
        if shift := self.scenario.index_shifts.get(name):
            days = {self.start, *(day for day in (*series.dates, *self.change_dates(shift)) if day > self.start)}
            shifted = [(day, level + self.value(shift, day)) for day in days if (level := series.at(day)) is not None]
            series = series.then(Series.of(shifted))
        return series.then(self.reported[name]) if name in self.reported else series

    def declared(self, name: str) -> Series:
        """1 while the event stands, and 0 otherwise."""
        changes = dict([(date.min, Fraction(0)), *(self.reported[name].changes if name in self.reported else ())])
        reported = Series.of(changes.items())
        if name in self.scenario.declared:
            first, last = self.scenario.declared[name]
            changes = {day: value for day, value in changes.items() if not first <= day <= (last or date.max)}
            changes[first] = Fraction(1)
            if last:
                changes[last + timedelta(1)] = reported.at(last + timedelta(1)) or Fraction(0)
        return Series.of(changes.items())

    def pool(self, name: str) -> Pool:
        """The pool as it stands at the start of the run."""
        return self.position.pools[name] if self.position else self.deal.pools[name]

    def stated(self, owner: str, attribute: str) -> int | None:
        """What the position says of a figure."""
        formula = self.position.figures.get((owner, attribute)) if self.position else None
        return self.money(formula) if formula else None

    def path(self, file: NamedFile) -> Path:
        """A deal may name only files in or below its own folder, so that a stranger's deal is safe to run."""
        folder = (self.deal.folder or Path.cwd()).resolve()
        path = (folder / file.path.replace("\0", "")).resolve()
        if not path.is_relative_to(folder):
            hint = "Put the file beside the deal, or name it on the command line."
            raise refuse("unreadable-file", "a deal may name only files in its own folder", file.span, hint)
        if not path.is_file():
            raise refuse("unreadable-file", f"there is no file {file.path}", file.span, f"Put it in {folder}.")
        return path

    def assumptions(self, projected: bool) -> list[Assumption]:
        """Those that this run rests on."""
        return [
            assumption
            for assumption in self.deal.assumptions
            if assumption.kind not in ("expect", "stress")
            and (assumption.kind != "scenario" or assumption.owner in self.scenario.lineage)
            and (assumption.kind != "position" or assumption.owner == self.scenario.position)
            and (assumption.kind != "pool" or (projected and not self.position))
            and (assumption.kind not in ("input", "index") or assumption.owner not in self.overrides)
        ]
