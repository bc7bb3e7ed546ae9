"""`wf deals`."""

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import show, show_json
from waterfall_dsl.cli.options import format_option


@click.command()
@format_option()
def deals(output_format: str) -> None:
    """List the bundled deals.

    Example: wf deals
    """
    from waterfall_dsl.report.formats import aligned

    table = wf.list_deals()
    if output_format == "json":
        show_json({"deals": table})
    else:
        show(aligned([[row["name"], row["title"]] for row in table], [False, False]))
