"""Commands that value a deal and size it: price, solve and curve."""

import sys
from typing import Any

import click

from waterfall_dsl.cli.console import FINDING, progress, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option, scenario_options, table_options, unit_option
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
    default="annual",
    show_default=True,
    help="Of yields and spreads.",
)
@click.option(
    "--day-count",
    type=click.Choice([*map(str, DayCount), *DAY_COUNT_SPELLINGS]),
    default=DayCount.ACT_365.value,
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
    from waterfall_dsl.api import valuation as api_valuation
    from waterfall_dsl.report.valuation import pricing_json, pricing_text

    result = api_valuation.price(file, **options)
    if output_format == "json":
        show_json(pricing_json(result))
    else:
        show(pricing_text(result, unit))
    show_diagnostics(result.warnings, err=True)


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--for", "name", required=True, metavar="INPUT", help="The input or index to vary.")
@click.option("--between", required=True, nargs=2, metavar="FROM TO", help="Its bounds, written as in a deal.")
@click.option("--such-that", "condition", metavar="CONDITION", help="A line as in `expect`, tested at the run's end.")
@click.option("--every-date", is_flag=True, help="Test the condition after every payment date.")
@click.option("--passes-stress", is_flag=True, help="The condition is that every stress of the deal passes.")
@click.option("--step", metavar="VALUE", help="How finely to search, such as 100万. The default for money is one fen.")
@click.option("--scan", default=10, show_default=True, metavar="N", help="Intervals to try before narrowing down.")
@scenario_options
@format_option()
def solve(file: str, output_format: str, **options: Any) -> None:
    """Find the value of an input at which a condition just holds.

    Example: wf solve my-deal.wf --for senior_size --between 5亿 9.5亿 --such-that "A.balance = 0"
    """
    from waterfall_dsl.api import valuation as api_valuation
    from waterfall_dsl.report.valuation import solution_json, solution_text

    solution = api_valuation.solve(file, progress=progress("Searching"), **options)
    if output_format == "json":
        show_json(solution_json(solution))
    else:
        show(solution_text(solution))
    show_diagnostics(solution.warnings, err=True)
    if solution.status == "never":
        sys.exit(FINDING)


@click.command()
@click.argument("file", metavar="FILE")
@click.option(
    "--method",
    type=click.Choice(["incremental", "ratio"]),
    default="incremental",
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
    default="years",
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
    from waterfall_dsl.valuation.curves import default_curve

    result = default_curve(file, **reading)
    if output_format == "json":
        show_json(curve_json(result))
    else:
        show(curve_text(result))
    show_diagnostics(result.warnings, err=True)
