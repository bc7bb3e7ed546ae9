"""`wf curve`."""

from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option, table_options


@click.command()
@click.argument("file", metavar="FILE")
@click.option(
    "--method",
    type=click.Choice(["incremental", "ratio"]),
    default=defaults.CURVE_METHOD,
    show_default=True,
    help="How to extrapolate the young vintages.",
)
@click.option("--ages", type=click.Choice(["months", "years"]), help="The unit of age, if the table does not say.")
@click.option(
    "--values", type=click.Choice(["amounts", "percent", "fractions"]), help="What figures without a % sign are."
)
@click.option("--per-period", is_flag=True, help="The figures are each period's new defaults, not running totals.")
@click.option(
    "--timing",
    type=click.Choice(["years", "months"]),
    default=defaults.CURVE_TIMING,
    show_default=True,
    help="The period of each share in `default timing`.",
)
@table_options("file")
@format_option()
def curve(file: str, output_format: str, **reading: Any) -> None:
    """Build a default curve from static-pool data (静态池).

    Example: wf curve samples/static-pools.csv
    """
    from waterfall_dsl.report.valuation import curve_json, curve_text

    result = wf.default_curve(file, **reading)
    if output_format == "json":
        show_json(curve_json(result))
    else:
        show(curve_text(result))
    show_diagnostics(result.warnings, err=True)
