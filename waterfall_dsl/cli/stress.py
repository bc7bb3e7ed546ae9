"""`wf stress`."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import (
    FINDING,
    check_output,
    deliver_csv,
    progress,
    show,
    show_diagnostics,
    show_json,
)
from waterfall_dsl.cli.options import (
    csv_option,
    format_option,
    named_values,
    table_options,
    work_options,
)
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import plural

# A comma may group digits, so it parts values only where it cannot: `1,000` is one value, and `1,2` is two.
_BETWEEN_VALUES = r"[;、]|(?<!\d),|,(?!\d{3}(?!\d))"


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@click.option(
    "--scenario", "scenarios", multiple=True, metavar="NAME", help="In place of the stress table's scenarios."
)
@click.option(
    "--grid", multiple=True, callback=named_values, metavar="NAME=A;B", help="Repeat for each value of an input."
)
@work_options
@table_options("tape")
@csv_option
@format_option("csv")
def stress(files: tuple[str, ...], grid: dict[str, str], out: Path | None, output_format: str, **options: Any) -> None:
    """Find each rated note's break-even loss, or required recovery, under each stress. A DEAL may be a folder.

    Example: wf stress zhongying-2018-1
    """
    from waterfall_dsl.api.stress import assumptions_of_stresses, warnings_of_stresses
    from waterfall_dsl.report.formats import as_csv
    from waterfall_dsl.report.rating import NOTICE, note_ratings, stress_text

    check_output(out, ".csv")
    deals = [wf.load(path) for file in files for path in _deals_in(file)]
    values = {name: re.split(_BETWEEN_VALUES, text) for name, text in grid.items()}
    table = wf.stress(deals, grid=values, progress=progress("Stressing"), **options)
    assumptions = assumptions_of_stresses(deals, options["scenarios"])
    warnings = warnings_of_stresses(deals, options["scenarios"], options["inputs"], values, options["tape"])
    if out or output_format == "csv":
        deliver_csv(as_csv(table), out)
    if output_format == "json":
        notes = note_ratings(table)
        show_json({"rows": table, "notes": notes, "assumptions": assumptions, "warnings": warnings, "notice": NOTICE})
    elif output_format == "text":
        show([*stress_text(table), f"Rests on {plural(len(assumptions), 'assumption')}. {NOTICE}"])
    show_diagnostics(warnings, err=True)
    sys.exit(FINDING if any(row["passes"] is False for row in table) else 0)


def _deals_in(name: str) -> Sequence[str | Path]:
    files = sorted(Path(name).glob("*.wf")) if os.path.isdir(name) else [name]
    if not files:
        raise refuse("unreadable-file", "this folder has no .wf file", name, "Name a deal, or a folder of them.")
    return files
