"""`wf position`."""

from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import deliver, show_diagnostics, show_fields, tell_assumptions
from waterfall_dsl.cli.options import date_option, format_option, scenario_options
from waterfall_dsl.core.text import printable


@click.command()
@click.argument("file", metavar="DEAL")
@date_option
@click.option("--name", metavar="NAME", help="Of the position and its scenario. The default is made from the date.")
@scenario_options
@format_option()
def position(file: str, day: str, output_format: str, **options: Any) -> None:
    """Write the position after a payment date, to add to the deal.

    Example: wf position my-deal.wf --date 2025-10-26 --name autumn
    """
    written = wf.position(file, day, **options)
    if output_format == "json":
        show_fields(written)
    else:
        deliver(printable(written.source).rstrip(), None)
        tell_assumptions(len(written.assumptions))
    show_diagnostics(written.warnings, err=True)
