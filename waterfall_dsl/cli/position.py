"""`wf position`."""

from typing import Any

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import deliver, show_diagnostics, show_json, tell
from waterfall_dsl.cli.options import format_option, scenario_options
from waterfall_dsl.core.text import plural, printable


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
