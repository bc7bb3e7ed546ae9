"""`wf stress`."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from waterfall_dsl import api
from waterfall_dsl.api import rating as api_rating
from waterfall_dsl.cli.console import FINDING, check_output, deliver_csv, progress, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import (
    Command,
    csv_option,
    format_option,
    named_values,
    set_option,
    table_options,
    tape_option,
)
from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.core.text import plural


def _work_options(command: Command) -> Command:
    jobs = click.option("--jobs", type=click.IntRange(0, 1024), default=1, help="Cores to use; 0 is all of them.")
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    return tape_option(set_option(jobs(scheduler(command))))


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@click.option(
    "--scenario", "scenarios", multiple=True, metavar="NAME", help="In place of the stress table's scenarios."
)
@click.option(
    "--grid", multiple=True, callback=named_values, metavar="NAME=A;B", help="Repeat for each value of an input."
)
@_work_options
@table_options("tape")
@csv_option
@format_option("csv")
def stress(files: tuple[str, ...], grid: dict[str, str], out: Path | None, output_format: str, **options: Any) -> None:
    """Find each rated note's break-even loss, or required recovery, under each stress. A DEAL may be a folder.

    Example: wf stress zhongying-2018-1
    """
    from waterfall_dsl.analysis.assumptions import assumption_table, stress_assumptions
    from waterfall_dsl.rating.stress import scenarios_of, stress_warnings
    from waterfall_dsl.report.formats import as_csv
    from waterfall_dsl.report.rating import NOTICE, note_ratings, stress_text

    check_output(out, ".csv")
    deals = [api.load(one) for file in files for one in _deals_in(file)]
    # A comma may group digits, so it parts values only where it cannot.
    values = {name: re.split(r"[;、]|(?<!\d),|,(?!\d{3}(?!\d))", text) for name, text in grid.items()}
    table = api_rating.stress(deals, grid=values, progress=progress("Stressing"), **options)
    assumptions = [
        {"file": deal.source.name, **row}
        for deal in deals
        for row in assumption_table(stress_assumptions(deal, options["scenarios"] or scenarios_of(deal), {}))
    ]
    warnings: dict[Diagnostic, None] = {}
    for deal in deals:
        for scenario in options["scenarios"] or scenarios_of(deal):
            # One end of a grid may be the deal's own value, which shows nothing.
            for end in (0, -1) if values else (0,):
                inputs = {**options["inputs"], **{name: given[end] for name, given in values.items()}}
                request = api.request(deal, scenario, None, options["tape"], inputs)
                warnings |= dict.fromkeys(stress_warnings(deal, request))
    if out or output_format == "csv":
        deliver_csv(as_csv(table), out)
    if output_format == "json":
        show_json(
            {
                "rows": table,
                "notes": note_ratings(table),
                "assumptions": assumptions,
                "warnings": list(warnings),
                "notice": NOTICE,
            }
        )
    elif output_format == "text":
        show([*stress_text(table), f"Rests on {plural(len(assumptions), 'assumption')}. {NOTICE}"])
    show_diagnostics(warnings, err=True)
    sys.exit(FINDING if any(row["passes"] is False for row in table) else 0)


def _deals_in(name: str) -> Sequence[str | Path]:
    files = sorted(Path(name).glob("*.wf")) if os.path.isdir(name) else [name]
    if not files:
        raise refuse("unreadable-file", "this folder has no .wf file", name, "Name a deal, or a folder of them.")
    return files
