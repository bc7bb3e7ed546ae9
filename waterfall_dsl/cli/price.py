"""`wf price`."""

from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option, scenario_options, unit_option
from waterfall_dsl.core.daycount import DAY_COUNT_SPELLINGS, DayCount


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--note", metavar="NAME", help="One note, in place of all.")
@click.option("--price", "clean_price", metavar="PRICE", help="A clean price (净价), per 100 of current face.")
@click.option("--full-price", metavar="PRICE", help="A price with accrued interest (全价).")
@click.option("--yield", "yield_", metavar="RATE", help="A yield, such as 2.5%.")
@click.option("--spread", metavar="RATE", help="A spread over --over, such as 80bp.")
@click.option("--over", metavar="RATE|INDEX", help="What spreads are over: a flat rate, or an index of the deal.")
@click.option(
    "--settle",
    "settlement",
    metavar="DATE",
    help="The settlement date. The default is the start of the run, or the last actual payment.",
)
@click.option(
    "--compounding",
    type=click.Choice(["annual", "semiannual", "quarterly", "monthly", "continuous"]),
    default=defaults.COMPOUNDING,
    show_default=True,
    help="Of yields and spreads.",
)
@click.option(
    "--day-count",
    type=click.Choice([*map(str, DayCount), *DAY_COUNT_SPELLINGS]),
    default=defaults.DAY_COUNT,
    show_default=True,
    help="Of yields and spreads. Accrued interest follows the note's own.",
)
@scenario_options
@unit_option
@format_option()
def price(file: str, unit: str, output_format: str, **options: Any) -> None:
    """Price notes from a yield, or find the yield at a price.

    With no price, yield or spread, it gives the yield at par.

    Example: wf price my-deal.wf --note A --yield 2.5% --settle 2026-03-10
    """
    from waterfall_dsl.report.valuation import pricing_json, pricing_text

    result = wf.price(file, **options)
    if output_format == "json":
        show_json(pricing_json(result))
    else:
        show(pricing_text(result, unit))
    show_diagnostics(result.warnings, err=True)
