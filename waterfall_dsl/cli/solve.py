"""`wf solve`."""

import sys
from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import FINDING, progress, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option, scenario_options


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--for", "name", required=True, metavar="INPUT", help="The input or index to vary.")
@click.option("--between", required=True, nargs=2, metavar="FROM TO", help="Its bounds, written as in a deal.")
@click.option("--such-that", "condition", metavar="CONDITION", help="A line as in `expect`, tested at the run's end.")
@click.option("--every-date", is_flag=True, help="Test the condition after every payment date.")
@click.option("--passes-stress", is_flag=True, help="The condition is that every stress of the deal passes.")
@click.option("--step", metavar="VALUE", help="How finely to search, such as 100万. The default for money is one fen.")
@click.option(
    "--scan", default=defaults.SCAN, show_default=True, metavar="N", help="Intervals to try before narrowing down."
)
@scenario_options
@format_option()
def solve(file: str, output_format: str, **options: Any) -> None:
    """Find the value of an input at which a condition just holds.

    Example: wf solve my-deal.wf --for senior_size --between 5亿 9.5亿 --such-that "A.balance = 0"
    """
    from waterfall_dsl.report.valuation import solution_json, solution_text

    solution = wf.solve(file, progress=progress("Searching"), **options)
    if output_format == "json":
        show_json(solution_json(solution))
    else:
        show(solution_text(solution))
    show_diagnostics(solution.warnings, err=True)
    if solution.status == "never":
        sys.exit(FINDING)
