"""`wf run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import check_output, deliver_csv, save, show, show_diagnostics, show_json, tell
from waterfall_dsl.cli.options import format_option, scenario_options, unit_option
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import plural

if TYPE_CHECKING:
    from waterfall_dsl.analysis.history import History

_TABLES = ("notes", "payments", "ledger", "balances", "events", "collections", "assumptions")


def _run(file: str, explain: bool, **what: Any) -> "History":
    from waterfall_dsl.analysis.runner import run_scenario

    deal = api.load(file)
    with api.depth_guard(file):
        return run_scenario(deal, api.request(deal, **what), explain=explain)


@click.command()
@click.argument("file", metavar="DEAL")
@scenario_options
@click.option(
    "--table", type=click.Choice(_TABLES), help="Show one table, in place of the summary. CSV defaults to the ledger."
)
@click.option("--out", "-o", type=Path, metavar="FILE", help="Write a workbook (.xlsx), or one table (.csv).")
@unit_option
@format_option("csv")
def run(table: str | None, out: Path | None, unit: str, output_format: str, **what: Any) -> None:
    """Run a deal on every payment date.

    Example: wf run my-deal.wf --scenario stress --unit 万
    """
    from waterfall_dsl.analysis.result import Result
    from waterfall_dsl.report.formats import as_csv, as_text
    from waterfall_dsl.report.summary import run_heading, summary_json, summary_text

    check_output(out, ".xlsx", ".csv")
    if table and out and out.suffix.lower() == ".xlsx":
        raise refuse("conflict", "a workbook holds every table", "--table", "Leave it out, or end the name with .csv.")
    history = _run(**what, explain=False)
    result = Result(history)
    if out and out.suffix.lower() == ".xlsx":
        from waterfall_dsl.report.workbook import workbook

        save(out, workbook(history, unit))
    elif out or output_format == "csv":
        deliver_csv(as_csv(getattr(result, table or "ledger"), unit), out)
    if output_format == "json":
        show_json(summary_json(history))
    elif output_format == "text" and not out:
        show(
            [*run_heading(history, unit), "", *as_text(getattr(result, table), unit)]
            if table
            else summary_text(history, unit)
        )
    if result.assumptions and output_format != "json" and (out or table or output_format == "csv"):
        tell(f"Rests on {plural(len(result.assumptions), 'assumption')}.")
    show_diagnostics(result.warnings, err=True)
