"""Decrement tables: how much of each note is left after each date, at each of several speeds.

A column is a run of the scenario with its prepayment replaced. The lives come from two runs, one in which the calls are
made and one in which none is. The percentages come from whichever of the two the scenario itself describes.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import attrs

from waterfall_dsl.analysis.assumptions import assumption_table
from waterfall_dsl.analysis.cautions import cautions, dates_on_projected_holidays
from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.notes import NoteOutcome, note_outcomes
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import prepare, run_on
from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.engine.plan import PAYMENT
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.scenarios import NamedSpeed, Scenario, ScenarioLine, Settings
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.tables.table import Table

_MOST_COLUMNS = 400


class DecrementRow(NamedTuple):
    """`outstanding` has a fraction of the original balance for each speed."""

    date: date
    outstanding: list[float]


@attrs.frozen
class DecrementTable:
    """Of a note or a group, at one rate of `defaults`. Each list has an entry for each of the `speeds`.

    A figure to the call is None in a deal that has none. A maturity is None if the note is not repaid in full.
    """

    note: str
    defaults: str | None
    speeds: list[str]
    starting: float
    rows: list[DecrementRow] = attrs.field(repr=False)
    wal_to_call: list[float | None]
    wal_to_maturity: list[float | None]
    retired_at_call: list[date | None]
    retired_at_maturity: list[date | None]


@attrs.frozen
class Decrement:
    """`calls` are those that are made for the lives to call. With `rows_to_call`, the rows have them too."""

    deal: str
    scenario: str
    start: date
    from_position: bool
    calls: tuple[str, ...]
    rows_to_call: bool
    tables: tuple[DecrementTable, ...]
    assumptions: Table
    warnings: tuple[Diagnostic, ...]
    projected_dates: tuple[date, ...]


class _Column(NamedTuple):
    """`name` says which speeds it has, for a warning that is about it alone."""

    name: str
    shown: History
    to_call: History | None
    to_maturity: History


def decrement(
    deal: Deal,
    request: Request,
    speeds: Sequence[NamedSpeed] = (),
    default_speeds: Sequence[NamedSpeed] = (),
    notes: Sequence[str] = (),
    progress: Progress = iter,
) -> Decrement:
    """Speeds that are not given are the scenario's list, or else its one speed."""
    setup = Setup(deal, request.scenario, request.overrides)
    scenario, notes = setup.scenario, _notes_to_show(setup, notes)
    prepayments: Sequence[NamedSpeed | None] = speeds or scenario.speeds or [None]
    defaults: Sequence[NamedSpeed | None] = default_speeds or scenario.default_speeds or [None]
    if len(prepayments) * len(defaults) > _MOST_COLUMNS:
        raise refuse("limit", f"this is over {_MOST_COLUMNS} runs", deal.source.name, "Give fewer speeds.")
    calls = tuple(scenario.exercised) or tuple(name for name, event in deal.events.items() if event.sale)

    pairs = [(prepay, default) for default in defaults for prepay in prepayments]
    columns = [_column(setup, request, prepay, default, calls) for prepay, default in progress(pairs)]
    labels = [speed.label if speed else _own_speed(scenario) for speed in prepayments]
    tables = []
    for note in notes:
        for place, default in enumerate(defaults):
            its_columns = columns[place * len(labels) : (place + 1) * len(labels)]
            tables.append(_table(note, default.label if default else None, labels, its_columns))
    runs = [column.shown for column in columns]
    on_projected_holidays = [tuple(dates_on_projected_holidays(run)) for run in runs]
    return Decrement(
        deal=deal.name,
        scenario=scenario.heading.name,
        start=setup.start,
        from_position=setup.position is not None,
        calls=calls,
        rows_to_call=bool(scenario.exercised),
        tables=tuple(tables),
        assumptions=assumption_table(runs[0].assumptions),
        warnings=tuple(_warnings(columns)),
        projected_dates=max(on_projected_holidays, key=len),
    )


def _notes_to_show(setup: Setup, chosen: Sequence[str]) -> list[str]:
    deal = setup.deal
    with_balance = [name for name, note in deal.notes.items() if setup.money(note.balance)]
    groups = [name for name, group in deal.groups.items() if set(group.members) <= set(with_balance)]
    for name in chosen:
        if name not in (*with_balance, *groups):
            message = f"`{name}` is not a note with a balance, or a group of them"
            raise refuse("unknown-name", message, "--note", suggestion(name, [*with_balance, *groups]))
    return list(dict.fromkeys(chosen)) or with_balance


def _own_speed(scenario: Scenario) -> str:
    lines = [line.span.words for line in scenario.lines_in_force() if line.kind == "prepay"]
    return lines[0].removeprefix("prepay ") if len(lines) == 1 else scenario.heading.name


def _column(
    setup: Setup, request: Request, prepay: NamedSpeed | None, default: NamedSpeed | None, calls: Sequence[str]
) -> _Column:
    scenario = setup.scenario
    for kind, named in (("prepay", prepay), ("defaults", default)):
        if named:
            scenario = _at_speed(scenario, setup, kind, named)
    projected, collections = prepare(setup.deal, request, scenario)
    if (prepay or default) and not collections.projected:
        hint = "Add --then-project, or `then project` after the file's name."
        raise refuse("conflict", "the collections come from a file, so no speed can apply", collections.file, hint)

    def run(exercised: dict[str, date | None]) -> History:
        with_calls = attrs.evolve(scenario, exercised=exercised)
        return run_on(
            Setup(setup.deal, with_calls, request.overrides, collections.readings, projected.projects), collections
        )

    to_maturity = run({})
    to_call = run({call: scenario.exercised.get(call) for call in calls}) if calls else None
    name = " and ".join(named.label for named in (prepay, default) if named)
    return _Column(name, to_call if to_call and scenario.exercised else to_maturity, to_call, to_maturity)


def _at_speed(scenario: Scenario, setup: Setup, kind: str, named: NamedSpeed) -> Scenario:
    """It is for each pool that such a speed can apply to. If there is none, the run says why."""
    pools = {name: setup.pool(name) for name in setup.deal.pools}
    able = [name for name, pool in pools.items() if not (pool.recoveries or (pool.receivables and kind == "prepay"))]
    settings: Settings = {("behaviour", name, kind): named.speed for name in able or pools}
    line = ScenarioLine(scenario.heading.name, kind, settings, names_a_pool=False, span=named.speed.amount.span)
    return Scenario.of_lines(scenario.heading, scenario.lineage, pools, [*scenario.lines, line])


def _table(name: str, defaults: str | None, speeds: list[str], columns: Sequence[_Column]) -> DecrementTable:
    first = columns[0].shown
    members = first.deal.members(name)
    original = sum(first.setup.money(first.deal.notes[note].balance) for note in members)
    starting = sum(first.starting_balances[note] for note in members)
    paths = [_balances(column.shown, members) for column in columns]
    rows = []
    for day in sorted({day for path in paths for day in path}):
        rows.append(DecrementRow(day, [_latest(path, day, starting) / original for path in paths]))
    to_call = [_outcomes(column.to_call, members) for column in columns]
    to_maturity = [_outcomes(column.to_maturity, members) for column in columns]
    return DecrementTable(
        note=name,
        defaults=defaults,
        speeds=speeds,
        starting=starting / original,
        rows=rows,
        wal_to_call=list(map(_average_life, to_call)),
        wal_to_maturity=list(map(_average_life, to_maturity)),
        retired_at_call=list(map(_retired, to_call)),
        retired_at_maturity=list(map(_retired, to_maturity)),
    )


def _balances(history: History, notes: Sequence[str]) -> dict[date, int]:
    payments = (standing for standing in history.standings if standing.tick.program == PAYMENT)
    return {standing.tick.cash_date: sum(standing.figures[note, "balance"] for note in notes) for standing in payments}


def _latest(balances: dict[date, int], day: date, starting: int) -> int:
    """One speed may have dates that another lacks, since a deal ends early or a date has a condition."""
    if day in balances:
        return balances[day]
    days = list(balances)
    place = bisect_right(days, day)
    return balances[days[place - 1]] if place else starting


def _outcomes(history: History | None, notes: Sequence[str]) -> list[NoteOutcome]:
    return [outcome for outcome in note_outcomes(history) if outcome.name in notes] if history else []


def _average_life(outcomes: Sequence[NoteOutcome]) -> float | None:
    principal = sum(outcome.principal for outcome in outcomes)
    if not principal or any(outcome.outstanding for outcome in outcomes):
        return None
    return sum((outcome.wal or 0) * (outcome.principal / principal) for outcome in outcomes)


def _retired(outcomes: Sequence[NoteOutcome]) -> date | None:
    if any(outcome.loss or outcome.outstanding for outcome in outcomes):
        return None
    return max((outcome.retired for outcome in outcomes if outcome.retired), default=None)


def _warnings(columns: Sequence[_Column]) -> Iterator[Diagnostic]:
    """Each kind once for each place. One that does not hold at every speed names the first at which it does."""
    found = [cautions(column.shown) for column in columns]
    told = set()
    for column, warnings in zip(columns, found, strict=True):
        for warning in warnings:
            if all(warning in others for others in found):
                if column is columns[0]:
                    yield warning
            elif (warning.code, warning.line) not in told:
                told.add((warning.code, warning.line))
                yield attrs.evolve(warning, message=f"at {column.name}, {warning.message}")
