"""`wf pool`."""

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
