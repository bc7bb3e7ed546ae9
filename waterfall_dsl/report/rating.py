"""Stress tables and simulations as text."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from waterfall_dsl.core.ratings import rating_rank
from waterfall_dsl.core.text import plural
from waterfall_dsl.rating.simulate import Simulation
from waterfall_dsl.rating.stress import BREAK_EVEN
from waterfall_dsl.report.formats import aligned, settings_text
from waterfall_dsl.tables.table import Table

NOTICE = "These are model results, not ratings."


def _percent(value: float | None, places: int = 2) -> str:
    return "-" if value is None else f"{value:.{places}%}"


def note_ratings(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each note of each deal and point of the grid: the best rating that it passes in every scenario."""
    worst: dict[object, dict[str, Any]] = {}
    for row in rows:
        key = _run_of(row), row["note"]
        if key not in worst or _rank(row) <= _rank(worst[key]):
            worst[key] = row
    return [{name: row[name] for name in ("deal", "file", "inputs", "note", "rating")} for row in worst.values()]


def _rank(row: dict[str, Any]) -> int:
    return rating_rank(row["rating"] or "D") or 0


def _run_of(row: dict[str, Any]) -> tuple[str, str]:
    return row["file"], settings_text(row["inputs"])


def stress_text(table: Table) -> list[str]:
    lines = []
    for (file, inputs), group in groupby(table, _run_of):
        rows = list(group)
        lines += [f"{Path(file).stem} {inputs}".strip(), "", *_stress_table(rows), "", _stress_verdict(rows), ""]
    return lines


def _stress_table(rows: Sequence[dict[str, Any]]) -> list[str]:
    measure = "Break-even loss" if rows[0]["measure"] == BREAK_EVEN else "Required recovery"
    cells = [("Scenario", "Note", measure, "Level", "Passes", "Best rating", "")]
    for row in rows:
        figures = _percent(row["value"]), _percent(row["required"])
        verdicts = _passes(row["passes"]), row["rating"] or "-"
        cells.append((row["scenario"], row["note"], *figures, *verdicts, row["remark"]))
    return aligned(cells, [False, False, True, True, False, False, False])


def _passes(passes: bool | None) -> str:
    if passes is None:
        return "-"
    return "yes" if passes else "NO"


def _stress_verdict(rows: Sequence[dict[str, Any]]) -> str:
    if rows[0]["required"] is None:
        return 'The deal does not say what a rating requires. Add `stress { requires 12% for "AAA" }`.'
    ratings = [f"{row['note']} {row['rating'] or 'no rating'}" for row in note_ratings(rows)]
    return f"Passed in every scenario: {', '.join(ratings)}."


def simulation_text(found: Simulation, illustrative: bool) -> list[str]:
    cells = [["Note", "Default", "±", "Expected loss", "±", "Life (y)", "±", "Implies"]]
    cells += [_simulated_note(row) for row in found.notes]
    quantiles = "".join(f", {rating} {level:.2%}" for rating, level in found.quantiles.items())
    legend = "± is one standard error."
    if any(row["rating"] and not row["rating_is_firm"] for row in found.notes):
        legend += " ? marks a rating that more paths could lower."
    lines = [
        f"Scenario {found.scenario}: {found.paths:,} paths from seed {found.seed}, "
        f"and {found.dates_evaluated:,} payment dates.",
        f"Pool {found.variable}, {found.distribution}: mean {found.mean:.2%}{quantiles}.",
        f"Those are shares of the pool on {found.pool_date}.",
        "",
        *aligned(cells, [False, *[True] * 6, False]),
        "",
        legend,
        f"Rests on {plural(len(found.assumptions), 'assumption')}.",
    ]
    if found.left_out:
        lines.append(f"{found.left_out:.1%} of the defaults fall after the loans are gone, and are left out.")
    notice = NOTICE
    if illustrative:
        notice += " The table of ratings is illustrative; give your own with --ratings."
    return [*lines, notice]


def _simulated_note(row: dict[str, Any]) -> list[str]:
    cells = [row["name"]]
    for name in ("default_probability", "default_probability_error", "expected_loss", "expected_loss_error"):
        cells.append(_percent(row[name], 4))
    for name in ("wal", "wal_error"):
        cells.append("-" if row[name] is None else f"{row[name]:.3f}")
    rating = row["rating"]
    if rating and not row["rating_is_firm"]:
        rating += "?"
    return [*cells, rating or "-"]
