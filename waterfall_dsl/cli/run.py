"""Commands that run a deal: run and explain."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import check_output, deliver, deliver_csv, save, show, show_diagnostics, show_json, tell
from waterfall_dsl.cli.options import format_option, scenario_options, unit_option
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import plural, printable
from waterfall_dsl.tables.cells import typed_date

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


@click.command()
@click.argument("file", metavar="DEAL")
@click.option(
    "--date",
    "day",
    required=True,
    metavar="DATE",
    help="A payment date, as scheduled or as rolled.",
)
@scenario_options
@unit_option
@format_option()
def explain(day: str, unit: str, output_format: str, **what: Any) -> None:
    """Show one payment date step by step.

    Example: wf explain my-deal.wf --date 2025-03-26
    """
    from waterfall_dsl.analysis.cautions import input_cautions
    from waterfall_dsl.report.explain import Explanation

    wanted, history = typed_date(day, "--date"), _run(**what, explain=True)
    explanation = Explanation(history, wanted)
    if output_format == "json":
        show_json(explanation.as_json())
    else:
        show(explanation.as_text(unit))
    show_diagnostics(input_cautions(history), err=True)


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--date", "day", required=True, metavar="DATE", help="A payment date, as scheduled or as rolled.")
@click.option("--name", metavar="NAME", help="Of the position and its scenario. The default is made from the date.")
@scenario_options
@format_option()
def position(file: str, day: str, output_format: str, **options: Any) -> None:
    """Write the position after a payment date, to add to the deal.

    Example: wf position my-deal.wf --date 2025-10-26 --name autumn
    """
    import attrs

    written = api.position(file, day, **options)
    if output_format == "json":
        show_json(attrs.asdict(written, recurse=False))
    else:
        deliver(printable(written.source).rstrip(), None)
        if written.assumptions:
            tell(f"Rests on {plural(len(written.assumptions), 'assumption')}.")
    show_diagnostics(written.warnings, err=True)
