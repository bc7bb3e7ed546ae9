"""`wf run`."""

from pathlib import Path
from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import (
    check_output,
    deliver_csv,
    save,
    show,
    show_diagnostics,
    show_json,
    tell_assumptions,
)
from waterfall_dsl.cli.options import format_option, scenario_options, unit_option
from waterfall_dsl.core.diagnostics import refuse

_TABLES = ("notes", "payments", "ledger", "balances", "arrears", "ledgers", "events", "collections", "assumptions")


@click.command()
@click.argument("file", metavar="DEAL")
@scenario_options
@click.option(
    "--table", type=click.Choice(_TABLES), help="Show one table, in place of the summary. CSV defaults to the ledger."
)
@click.option("--out", "-o", type=Path, metavar="FILE", help="Write a workbook (.xlsx), or one table (.csv).")
@unit_option
@format_option("csv")
def run(file: str, table: str | None, out: Path | None, unit: str, output_format: str, **options: Any) -> None:
    """Run a deal on every payment date.

    Example: wf run my-deal.wf --scenario stress --unit 万
    """
    from waterfall_dsl.api.run import run_history
    from waterfall_dsl.report.formats import as_csv, as_text
    from waterfall_dsl.report.summary import run_heading, summary_json, summary_text

    check_output(out, ".xlsx", ".csv")
    wants_workbook = out is not None and out.suffix.lower() == ".xlsx"
    if table and wants_workbook:
        raise refuse("conflict", "a workbook holds every table", "--table", "Leave it out, or end the name with .csv.")
    history = run_history(file, **options)
    result = wf.Result(history)

    if out and wants_workbook:
        from waterfall_dsl.report.workbook import workbook

        save(out, workbook(history, unit))
    elif out or output_format == "csv":
        deliver_csv(as_csv(getattr(result, table or "ledger"), unit), out)

    # The JSON and the summary tell of the assumptions themselves.
    if output_format == "json":
        show_json(summary_json(history))
    elif out or output_format == "csv":
        tell_assumptions(len(result.assumptions))
    elif table:
        show([*run_heading(history, unit), "", *as_text(getattr(result, table), unit)])
        tell_assumptions(len(result.assumptions))
    else:
        show(summary_text(history, unit))
    show_diagnostics(result.warnings, err=True)
