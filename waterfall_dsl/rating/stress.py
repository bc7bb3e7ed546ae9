"""The stress table: how much loss each rated note withstands, or how much recovery it needs."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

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
from waterfall_dsl.pool.project import Projection
from waterfall_dsl.rating.outcomes import Paths, is_non_performing, projection_to_vary, refuse_ended_deal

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


def scenarios_of(deal: Deal) -> tuple[str, ...]:
    """Without a table: those that say when defaults fall, or all of them for a recovery table."""
    of_recoveries = any(pool.recoveries for pool in deal.pools.values())
    usable = [
        name
        for name, scenario in deal.scenarios.items()
        if scenario.projects
        and not scenario.stop_after
        and (of_recoveries or any(behaviour.default_timing for behaviour in scenario.behaviour.values()))
    ]
    return deal.stress.scenarios or tuple(usable) or (BASE,)


def rated_notes(deal: Deal) -> Sequence[str]:
    by_seniority = list(dict.fromkeys(reversed(deal.repayments())))[::-1]
    return deal.stress.rated or by_seniority[:-1] or list(deal.notes)


def stress_scenario(deal: Deal, request: Request) -> list[StressRow]:
    projection = projection_to_vary(deal, request)
    by_recovery = is_non_performing(projection)
    found = _required_recoveries(projection) if by_recovery else _break_evens(projection)
    seasoned = f"of the pool on {projection.start}" if any(pool.cut for pool in projection.pools.values()) else ""
    levels, rows = deal.stress.levels, []
    unlimited = listing([f"`{name}`" for name, facility in deal.facilities.items() if not facility.limit])
    for note, value, remark in found:
        passed = [
            rating
            for rating, level in levels.items()
            if value is not None and (value <= level if by_recovery else value >= level)
        ]
        sought = deal.stress.sought.get(note) or next(iter(levels), None)
        rows.append(
            StressRow(
                request.scenario,
                note,
                REQUIRED_RECOVERY if by_recovery else BREAK_EVEN,
                None if value is None else float(value),
                float(levels[sought]) if sought else None,
                False if value is None else sought in passed if sought else None,
                next(iter(passed), None),
                "; ".join(
                    filter(
                        None,
                        (
                            seasoned if value is not None else "",
                            remark,
                            unlimited and f"counts on {unlimited}, with no limit",
                        ),
                    )
                ),
            )
        )
    return rows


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


def _break_evens(projection: Projection) -> Iterator[tuple[str, Fraction | None, str]]:
    """A trigger can save a note at a higher loss than one that broke it, so it is the first failure that counts."""
    paths, notes = Paths(projection), rated_notes(projection.setup.deal)
    first_failures: dict[str, int] = {}
    for start, end in pairwise(_STRETCHES):
        if len(first_failures) < len(notes):
            outcomes = paths.run(np.arange(start, end) / _STEPS).notes
            failing = {note: outcomes[note].defaulted for note in notes if outcomes[note].defaulted.any()}
            first_failures = {note: start + int(failed.argmax()) for note, failed in failing.items()} | first_failures
    severity = Fraction(str(paths.severity))
    for note in notes:
        step = first_failures.get(note)
        if step is None:
            yield note, Fraction(1), f"never breaks; with this timing at most {1 - paths.left_out(1):.1%} can default"
        elif step == 0:
            yield note, None, "fails with no loss"
        else:
            defaults = Fraction(step - 1, _STEPS)
            remarks = [f"at defaults of {float(defaults):.2%}"] * (severity != 1)
            if left_out := paths.left_out(float(defaults)):
                remarks.append(f"{left_out:.1%} of them fall after the loans are gone")
            yield note, defaults * severity, "; ".join(remarks)


def _required_recoveries(projection: Projection) -> Iterator[tuple[str, Fraction | None, str]]:
    """All that leaves the deal until the note is repaid, but for repayments of a facility, over the pool."""
    deal, history = projection.setup.deal, run_on(projection.setup, projection.collections())
    refuse_ended_deal(history)
    pool = max(sum(round(one.balance) for one in projection.pools.values()), 1)
    for note in rated_notes(deal):
        if fault := _fault(history, note):
            yield note, None, fault
            continue
        moves = history.movements[history.last_actual.moves if history.last_actual else 0 :]
        last = max(
            (place for place, move in enumerate(moves) if (move.site.name, move.site.item) == (note, "principal")),
            default=-1,
        )
        spent = sum(move.paid for move in moves[: last + 1] if move.site.name not in deal.accounts)
        lent_back = sum(
            move.paid
            for move in moves[: last + 1]
            if move.site.name in deal.facilities and move.site.item == "principal"
        )
        yield note, Fraction(spent - lent_back, pool), ""


def _fault(history: History, note: str) -> str:
    start = history.last_actual.tick.date if history.last_actual else date.min
    late = [one for one in history.standings if one.tick.date > start and one.figures[note, "interest_due"]]
    if late and history.deal.notes[note].unpaid == "carried":
        return f"misses interest on {late[0].tick.cash_date}"
    left = any(history.last.figures[note, figure] for figure in ("balance", "written_down", "interest_due"))
    return "is not paid in full" * left
