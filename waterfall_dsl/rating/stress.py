"""The stress table: how much loss each rated note withstands, or how much recovery it needs.

For a pool of loans, the deal is run at every total of defaults in small steps, and a note's break-even is the loss at
the last step before it first fails. A non-performing pool needs one run: a note requires all that has been paid out
by the time it is repaid. Either figure is a share of the pool, and is held against the level that each rating asks.
"""

import operator
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from waterfall_dsl.analysis.arrears import first_missed_final
from waterfall_dsl.analysis.cautions import input_cautions
from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.idle_lines import idle_lines, idle_stresses
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_on
from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.core.text import listing
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import UnpaidInterest
from waterfall_dsl.pool.project import Projection
from waterfall_dsl.rating.outcomes import PathRunner, is_non_performing, projection_to_vary, refuse_ended_deal

BREAK_EVEN, REQUIRED_RECOVERY = "break_even_loss", "required_recovery"
# Every default rate in steps of 0.01% is run. Most notes break in the first stretch.
_STEPS = 10_000
_STRETCHES = (0, 2_500, 5_000, _STEPS + 1)


class StressRow(NamedTuple):
    """`required` is the level of the rating that the note seeks, and `rating` is the best that is passed."""

    scenario: str
    note: str
    measure: str
    value: float | None
    required: float | None
    passes: bool | None
    rating: str | None
    remark: str


class _Finding(NamedTuple):
    """A note's break-even loss or required recovery. It has none if it fails whatever the level."""

    note: str
    value: Fraction | None
    remark: str


def scenarios_of(deal: Deal) -> tuple[str, ...]:
    """Without a table: those that say when defaults fall, or all of them for a recovery table."""
    if deal.stress.scenarios:
        return deal.stress.scenarios
    of_recoveries = any(pool.recoveries for pool in deal.pools.values())
    usable = []
    for name, scenario in deal.scenarios.items():
        has_timing = any(behaviour.default_timing for behaviour in scenario.behaviour.values())
        if scenario.projects and not scenario.stop_after and (of_recoveries or has_timing):
            usable.append(name)
    return tuple(usable) or (BASE,)


def rated_notes(deal: Deal) -> Sequence[str]:
    """Unless the table names them: all but the most junior. A note ranks by the last step that repays it."""
    junior_first = list(dict.fromkeys(reversed(deal.repayments())))
    by_seniority = junior_first[::-1]
    return deal.stress.rated or by_seniority[:-1] or list(deal.notes)


def stress_scenario(deal: Deal, request: Request) -> list[StressRow]:
    projection = projection_to_vary(deal, request)
    if is_non_performing(projection):
        measure, findings, meets = REQUIRED_RECOVERY, _required_recoveries(projection), operator.le
    else:
        measure, findings, meets = BREAK_EVEN, _break_evens(projection), operator.ge
    levels, rows = deal.stress.levels, []
    for finding in findings:
        sought = deal.stress.sought.get(finding.note) or next(iter(levels), None)
        value: float | None = None
        passes: bool | None = False
        passed = []
        if finding.value is not None:
            value = float(finding.value)
            passed = [rating for rating, level in levels.items() if meets(finding.value, level)]
            passes = (sought in passed) if sought else None
        rows.append(
            StressRow(
                scenario=request.scenario,
                note=finding.note,
                measure=measure,
                value=value,
                required=float(levels[sought]) if sought else None,
                passes=passes,
                rating=next(iter(passed), None),
                remark=_remarks(finding, projection),
            )
        )
    return rows


def _remarks(finding: _Finding, projection: Projection) -> str:
    remarks = []
    if finding.value is not None and any(pool.cut for pool in projection.pools.values()):
        remarks.append(f"of the pool on {projection.start}")
    if finding.remark:
        remarks.append(finding.remark)
    unlimited = [f"`{name}`" for name, facility in projection.setup.deal.facilities.items() if not facility.limit]
    if unlimited:
        remarks.append(f"counts on {listing(unlimited)}, with no limit")
    return "; ".join(remarks)


def stress_warnings(deal: Deal, request: Request) -> list[Diagnostic]:
    """What a stress of that scenario rests on that may be wrong, and those of its lines that do nothing."""
    projection = projection_to_vary(deal, request)
    if is_non_performing(projection):
        history = run_on(projection.setup, projection.collections())
        return [*input_cautions(history), *idle_lines(history, request)]
    collections, idle = projection.collections(level=0.0), idle_stresses(deal, request)
    # A pool at the cut-off needs no run to tell.
    if projection.setup.position or projection.setup.scenario.collections or collections.file:
        return [*input_cautions(run_on(projection.setup, collections)), *idle]
    return [*deal.warnings, *collections.warnings, *idle]


def passes_every_stress(deal: Deal, overrides: Mapping[str, Formula]) -> bool:
    """Each note at the rating that it seeks."""
    if not deal.stress.levels:
        hint = 'Add `stress { requires 12% for "AAA" }`.'
        raise refuse("missing-term", "the deal does not say what a rating requires", deal.source.name, hint)
    requests = (Request(name, overrides=overrides) for name in scenarios_of(deal))
    return all(row.passes for request in requests for row in stress_scenario(deal, request))


def _break_evens(projection: Projection) -> Iterator[_Finding]:
    paths, notes = PathRunner(projection), rated_notes(projection.setup.deal)
    first_failures = _first_failures(paths, notes)
    severity = Fraction(str(paths.severity))
    for note in notes:
        step = first_failures.get(note)
        if step is None:
            remark = f"never breaks; with this timing at most {1 - paths.left_out(1):.1%} can default"
            yield _Finding(note, Fraction(1), remark)
        elif step == 0:
            yield _Finding(note, None, "fails with no loss")
        else:
            defaults = Fraction(step - 1, _STEPS)
            remarks = []
            if severity != 1:
                remarks.append(f"at defaults of {float(defaults):.2%}")
            if left_out := paths.left_out(float(defaults)):
                remarks.append(f"{left_out:.1%} of them fall after the loans are gone")
            yield _Finding(note, defaults * severity, "; ".join(remarks))


def _first_failures(paths: PathRunner, notes: Sequence[str]) -> dict[str, int]:
    """The lowest step at which each note fails, if any.

    Bisection would not do, since a trigger can save a note at a higher loss than one that broke it.
    """
    first_failures: dict[str, int] = {}
    for start, end in pairwise(_STRETCHES):
        if len(first_failures) == len(notes):
            break
        outcomes = paths.run(np.arange(start, end) / _STEPS).notes
        for note in notes:
            failed = outcomes[note].defaulted
            if note not in first_failures and failed.any():
                first_failures[note] = start + int(failed.argmax())
    return first_failures


def _required_recoveries(projection: Projection) -> Iterator[_Finding]:
    history = run_on(projection.setup, projection.collections())
    refuse_ended_deal(history)
    balance = max(sum(round(pool.balance) for pool in projection.pools.values()), 1)
    for note in rated_notes(history.deal):
        if failure := _failure(history, note):
            yield _Finding(note, None, failure)
        else:
            yield _Finding(note, Fraction(_spent_until_repaid(history, note), balance), "")


def _spent_until_repaid(history: History, note: str) -> int:
    """All that leaves the deal after any actual periods, up to the note's last principal.

    Repayments of a facility are left out, since what it lent was counted when that was spent.
    """
    deal = history.deal
    first = history.last_actual.moves if history.last_actual else 0
    spent = spent_until_repaid = 0
    for move in history.movements[first:]:
        payee, is_principal = move.site.name, move.site.item == "principal"
        if payee not in deal.accounts and not (is_principal and payee in deal.facilities):
            spent += move.paid
        if is_principal and payee == note:
            spent_until_repaid = spent
    return spent_until_repaid


def _failure(history: History, note: str) -> str | None:
    """How the note fails in that run, if it does."""
    start = history.last_actual.tick.date if history.last_actual else date.min
    if history.deal.notes[note].unpaid is UnpaidInterest.CARRIED:
        for standing in history.standings:
            if standing.tick.date > start and standing.figures[note, "interest_due"]:
                return f"misses interest on {standing.tick.cash_date}"
    if late := first_missed_final(history, note, after=start):
        return f"misses its final date on {late.tick.cash_date}"
    if any(history.last.figures[note, figure] for figure in ("balance", "written_down", "interest_due")):
        return "is not paid in full"
    return None
