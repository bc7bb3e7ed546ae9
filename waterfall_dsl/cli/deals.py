"""`wf deals`."""

from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import show, show_json
from waterfall_dsl.cli.options import format_option


@click.command()
@format_option()
def deals(output_format: str) -> None:
    """List the bundled deals.

    Example: wf deals
    """
    from waterfall_dsl.report.formats import aligned

    rows = [
        {"name": Path(name).name, "title": api.load(path).name, "file": str(path)}
        for name, path in api.bundled_deals().items()
    ]
    if output_format == "json":
        show_json({"deals": rows})
    else:
        show(aligned([[row["name"], row["title"]] for row in rows], [False, False]))
