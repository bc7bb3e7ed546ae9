"""`wf pool`."""

import sys
from pathlib import Path

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import FINDING, check_output, deliver_csv, progress, show, show_json, tell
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
    from waterfall_dsl.api.pool import open_tape
    from waterfall_dsl.report.formats import as_csv
    from waterfall_dsl.report.loans import eligibility_text, fields_of, strata_table, strata_text, verdict

    check_output(out, ".csv")
    terms = wf.load(deal) if deal else None
    loans = open_tape(file, progress("Reading loans"))
    strata = wf.stratify(loans)
    eligibility = wf.check_eligibility(loans, terms) if terms else None
    if out or output_format == "csv":
        if eligibility:
            deliver_csv(as_csv(eligibility.failures, unit), out)
            tell(verdict(eligibility, unit))
        else:
            deliver_csv(as_csv(strata_table(strata), unit), out)
    if output_format == "json":
        show_json(fields_of(strata) | {"eligibility": fields_of(eligibility) if eligibility else None})
    elif output_format == "text" and not out:
        lines = strata_text(strata, unit)
        if eligibility:
            lines += eligibility_text(eligibility, unit)
        show(lines)
    if eligibility and not eligibility.passed:
        sys.exit(FINDING)
