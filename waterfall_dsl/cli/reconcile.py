"""`wf reconcile`."""

import sys
from pathlib import Path

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import FINDING, show_diagnostics, show_fields, show_text
from waterfall_dsl.cli.options import format_option, set_option, table_options
from waterfall_dsl.core.diagnostics import refuse


@click.command()
@click.argument("file", metavar="DEAL")
@click.argument("report", type=Path, metavar="REPORT")
@click.option("--scenario", metavar="NAME", help="Replay the waterfall on this scenario of the deal.")
@click.option("--collections", metavar="FILE", help="Replay the waterfall on this table of collections.")
@set_option
@table_options("report", "collections", several=True)
@format_option()
def reconcile(
    file: str, report: Path, scenario: str | None, collections: str | None, inputs: dict[str, str], output_format: str
) -> None:
    """Check reported payments and balances against a deal.

    REPORT is a table, or a trustee's report as text, PDF or Word. Without collections or a scenario, only what
    the report's own balances determine is checked.

    Example: wf reconcile my-deal.wf payments.csv --collections collections.csv
    """
    reconciled = wf.reconcile(file, report, scenario=scenario, collections=collections, inputs=inputs)
    if output_format == "json":
        show_fields(reconciled, without=["passed", "text"])
    else:
        show_text(reconciled.text)
    show_diagnostics(reconciled.warnings, err=True)
    if reconciled.counts["differs"]:
        sys.exit(FINDING)
    if not reconciled.passed:
        if reconciled.replayed_on:
            hint = "Each row says why."
        else:
            hint = "Add the notes' balances, or give --collections or --scenario."
        raise refuse("no-collections", "no payment or balance could be checked", str(report), hint)
