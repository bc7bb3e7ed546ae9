"""The command that checks reported payments against a deal."""

import sys
from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import FINDING, show, show_diagnostics, show_json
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
    from waterfall_dsl.reconciliation.reconcile import reconcile as reconcile_report
    from waterfall_dsl.report.reconciliation import ReconciliationReport

    deal = api.load(file)
    replays = scenario is not None or collections is not None
    request = api.request(deal, "base" if scenario is None else scenario, collections, None, inputs)
    with api.depth_guard(file):
        found = reconcile_report(deal, report, request if replays else None, request.overrides)
    written = ReconciliationReport(deal, found)
    if output_format == "json":
        show_json(written.as_json())
    else:
        show(written.as_text())
    show_diagnostics(found.warnings, err=True)
    if found.checked_nothing:
        hint = "Each row says why." if replays else "Add the notes' balances, or give --collections or --scenario."
        raise refuse("no-collections", "no payment or balance could be checked", str(report), hint)
    sys.exit(FINDING if found.count("differs") else 0)
