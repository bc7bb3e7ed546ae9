"""`wf tape`."""

from pathlib import Path

import click

from waterfall_dsl.cli.console import (
    progress,
    show,
    show_diagnostics,
    show_json,
)
from waterfall_dsl.cli.options import format_option


@click.command()
@click.argument("stratification", type=Path)
@click.option("--out", "-o", required=True, type=Path, metavar="FILE", help="The CSV file to write. It must be new.")
@click.option("--count", "loans", type=int, help="How many loans. The default is the published count.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same tape.")
@click.option("--keep-sizes", is_flag=True, help="With --count: keep the loans' sizes, and not the pool's balance.")
@format_option()
def tape(stratification: Path, out: Path, loans: int | None, seed: int, keep_sizes: bool, output_format: str) -> None:
    """Make up a loan tape that matches a report's tables.

    Example: wf tape samples/huiyi-2021-2-strata.toml --out loans.csv
    """
    from waterfall_dsl.loans.synthetic import make_tape
    from waterfall_dsl.report.loans import fields_of, synthetic_text

    made = make_tape(
        stratification, out, loans=loans, seed=seed, keep_sizes=keep_sizes, progress=progress("Making loans")
    )
    if output_format == "json":
        show_json(fields_of(made))
    else:
        show(synthetic_text(made))
    show_diagnostics(made.warnings, err=True)
