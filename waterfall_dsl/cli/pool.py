"""Commands on loan tapes: pool, credit and tape."""

import sys
from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import (
    FINDING,
    check_output,
    deliver_csv,
    progress,
    show,
    show_diagnostics,
    show_json,
    tell,
)
from waterfall_dsl.cli.options import csv_option, format_option, table_options, unit_option


@click.command()
@click.argument("file", metavar="TAPE")
@click.option("--deal", metavar="DEAL", help="Also test each loan against this deal's eligibility criteria.")
@table_options("file")
@unit_option
@csv_option
@format_option("csv")
def pool(file: str, deal: str | None, unit: str, out: Path | None, output_format: str) -> None:
    """Describe a loan tape in the tables of a rating report.

    With --deal, CSV gives the loans that fail, in place of the tables.

    Example: wf pool loans.csv --unit 万
    """
    from waterfall_dsl.loans.eligibility import check_eligibility
    from waterfall_dsl.loans.strata import as_tape, stratify
    from waterfall_dsl.report.formats import as_csv
    from waterfall_dsl.report.loans import eligibility_text, fields_of, strata_table, strata_text, verdict

    check_output(out, ".csv")
    terms = api.load(deal) if deal else None
    loans = as_tape(file, progress("Reading loans"))
    strata, tested = stratify(loans), check_eligibility(loans, terms) if terms else None
    if out or output_format == "csv":
        deliver_csv(as_csv(tested.failures if tested else strata_table(strata), unit), out)
        if tested:
            tell(verdict(tested, unit))
    if output_format == "json":
        show_json(fields_of(strata) | {"eligibility": tested and fields_of(tested)})
    elif output_format == "text" and not out:
        show(strata_text(strata, unit) + (eligibility_text(tested, unit) if tested else []))
    if tested and not tested.passed:
        sys.exit(FINDING)


def _show_parameters(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from waterfall_dsl.loans.parameters import SHIPPED

        show(SHIPPED.read_text(encoding="utf-8").splitlines())
        context.exit()


@click.command()
@click.argument("file", metavar="TAPE")
@click.option("--parameters", metavar="FILE", help="A TOML file, in place of the illustrative parameters.")
@click.option(
    "--show-parameters",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_parameters,
    help="Print the illustrative parameters, to copy and change.",
)
@table_options("file")
@unit_option
@format_option()
def credit(file: str, parameters: str | None, unit: str, output_format: str) -> None:
    """Model the enhancement that a mortgage tape needs at each rating.

    Example: wf credit loans.csv --parameters ours.toml
    """
    from waterfall_dsl.loans.credit import credit as model
    from waterfall_dsl.loans.strata import as_tape
    from waterfall_dsl.report.loans import credit_text, fields_of

    result = model(as_tape(file, progress("Reading loans")), parameters)
    if output_format == "json":
        show_json(fields_of(result))
    else:
        show(credit_text(result, unit))
    show_diagnostics(result.warnings, err=True)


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
