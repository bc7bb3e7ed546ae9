"""`wf explain`."""

from typing import Any

import click

from waterfall_dsl.cli.console import show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option, scenario_options, unit_option
from waterfall_dsl.cli.run import _run
from waterfall_dsl.tables.cells import typed_date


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
