"""`wf report`."""

from pathlib import Path
from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import HTML, check_output, deliver, progress, show_diagnostics, tell
from waterfall_dsl.cli.options import (
    collections_option,
    language_option,
    set_option,
    table_options,
    tape_option,
    then_project_option,
    unit_option,
)
from waterfall_dsl.core.text import listing


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--out", "-o", type=Path, required=True, metavar="FILE", help="The HTML file to write.")
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME",
    help=f"A scenario to include. The default is all of them, or {defaults.SCENARIO} with --collections.",
)
@collections_option
@then_project_option
@tape_option
@set_option
@click.option("--no-stress", is_flag=True, help="Leave out the stress table.")
@table_options("collections", "tape", several=True)
@unit_option
@language_option
def report(file: str, out: Path, no_stress: bool, **options: Any) -> None:
    """Write a deal's chart, results and stresses as one HTML page.

    Example: wf report huiyi-2021-2 -o deal.html --lang zh --unit 万
    """
    check_output(out, *HTML)
    page = wf.html_report(file, stress=not no_stress, progress=progress("Running", "Stressing"), **options)
    for remark in page.remarks:
        tell(remark)
    first, *others = page.warnings
    show_diagnostics(page.warnings[first], err=True)
    if warned := [name for name in others if page.warnings[name]]:
        tell(f"The page also has warnings for {listing(warned)}.")
    deliver(page.html, out)
