"""`wf tape`."""

from pathlib import Path
from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import progress, show, show_diagnostics, show_fields
from waterfall_dsl.cli.options import format_option


@click.command()
@click.argument("stratification", type=Path)
@click.option("--out", "-o", required=True, type=Path, metavar="FILE", help="The CSV file to write. It must be new.")
@click.option("--count", "loans", type=int, help="How many loans. The default is the published count.")
@click.option("--seed", default=defaults.SEED, show_default=True, help="The same seed gives the same tape.")
@click.option("--keep-sizes", is_flag=True, help="With --count: keep the loans' sizes, and not the pool's balance.")
@format_option()
def tape(stratification: Path, out: Path, output_format: str, **options: Any) -> None:
    """Make up a loan tape that matches a report's tables.

    Example: wf tape samples/huiyi-2021-2-strata.toml --out loans.csv
    """
    from waterfall_dsl.report.loans import synthetic_text

    made = wf.make_tape(stratification, out, progress=progress("Making loans"), **options)
    if output_format == "json":
        show_fields(made)
    else:
        show(synthetic_text(made))
    show_diagnostics(made.warnings, err=True)
