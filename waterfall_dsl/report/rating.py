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
    for row in sorted(rows, key=lambda row: -(rating_rank(row["rating"] or "D") or 0)):
        worst[_run_of(row), row["note"]] = {key: row[key] for key in ("deal", "file", "inputs", "note", "rating")}
    return [worst[key] for key in dict.fromkeys((_run_of(row), row["note"]) for row in rows)]


def _run_of(row: dict[str, Any]) -> tuple[str, str]:
    return row["file"], settings_text(row["inputs"])


def stress_text(table: Table) -> list[str]:
    lines = []
    for (file, inputs), group in groupby(table, _run_of):
        rows = list(group)
        measure = "Break-even loss" if rows[0]["measure"] == BREAK_EVEN else "Required recovery"
        cells = [("Scenario", "Note", measure, "Level", "Passes", "Best rating", "")]
        for row in rows:
            passes = {True: "yes", False: "NO", None: "-"}[row["passes"]]
            figures = _percent(row["value"]), _percent(row["required"])
            cells.append((row["scenario"], row["note"], *figures, passes, row["rating"] or "-", row["remark"]))
        lines += [
            f"{Path(file).stem} {inputs}".strip(),
            "",
            *aligned(cells, [False, False, True, True, False, False, False]),
            "",
        ]
        own = note_ratings(rows)
        if rows[0]["required"] is None:
            lines += ['The deal does not say what a rating requires. Add `stress { requires 12% for "AAA" }`.', ""]
        else:
            lines += [
                "Passed in every scenario: "
                + ", ".join(f"{one['note']} {one['rating'] or 'no rating'}" for one in own)
                + ".",
                "",
            ]
    return lines


def simulation_text(found: Simulation, illustrative: bool) -> list[str]:
    cells: list[tuple[str, ...]] = [("Note", "Default", "±", "Expected loss", "±", "Life (y)", "±", "Implies")]
    for row in found.notes:
        rates = (
            _percent(row[f"{name}{part}"], 4)
            for name in ("default_probability", "expected_loss")
            for part in ("", "_error")
        )
        lives = ("-" if row[name] is None else f"{row[name]:.3f}" for name in ("wal", "wal_error"))
        cells.append(
            (
                row["name"],
                *rates,
                *lives,
                f"{row['rating']}{'' if row['rating_is_firm'] else '?'}" if row["rating"] else "-",
            )
        )
    quantiles = "".join(f", {rating} {level:.2%}" for rating, level in found.quantiles.items())
    lines = [
        f"Scenario {found.scenario}: {found.paths:,} paths from seed {found.seed}, "
        f"and {found.dates_evaluated:,} payment dates.",
        f"Pool {found.variable}, {found.distribution}: mean {found.mean:.2%}{quantiles}.",
        f"Those are shares of the pool on {found.pool_date}.",
        "",
        *aligned(cells, [False, *[True] * 6, False]),
        "",
        "± is one standard error."
        + " ? marks a rating that more paths could lower."
        * any(row["rating"] and not row["rating_is_firm"] for row in found.notes),
        f"Rests on {plural(len(found.assumptions), 'assumption')}.",
    ]
    if found.left_out:
        lines.append(f"{found.left_out:.1%} of the defaults fall after the loans are gone, and are left out.")
    return [*lines, NOTICE + " The table of ratings is illustrative; give your own with --ratings." * illustrative]
