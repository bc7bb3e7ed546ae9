"""`wf check`."""

import sys

import click

import waterfall_dsl as wf
from waterfall_dsl.api.reading import read
from waterfall_dsl.cli.console import FINDING, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import has_errors
from waterfall_dsl.core.text import plural
from waterfall_dsl.frontend.reader import Reading
from waterfall_dsl.model.deal import Deal


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@click.option("--assumptions", is_flag=True, help="List everything that is marked `assumed`.")
@format_option()
def check(files: tuple[str, ...], assumptions: bool, output_format: str) -> None:
    """Find every error in a deal, without running it.

    Example: wf check my-deal.wf
    """
    # One reading gives both the diagnostics and the deal, where `wf.check` and `wf.load` would each read the file.
    readings = [(file, read(file)) for file in files]
    diagnostics = [diagnostic for _, reading in readings for diagnostic in reading.diagnostics]
    if output_format == "json":
        assumed = []
        for file, reading in readings:
            if reading.deal:
                assumed += [{"file": file, **row} for row in wf.list_assumptions(reading.deal)]
        show_json({"diagnostics": diagnostics, "assumptions": assumed})
    else:
        for file, reading in readings:
            show_diagnostics(reading.diagnostics, err=False)
            show([f"{file}: {_counts(reading)}"])
            if assumptions and reading.deal:
                _show_assumptions(reading.deal)
    sys.exit(FINDING if has_errors(diagnostics) else 0)


def _counts(reading: Reading) -> str:
    severities = [diagnostic.severity for diagnostic in reading.diagnostics]
    errors, warnings = severities.count("error"), severities.count("warning")
    counts = [plural(errors, "error") if errors else "no errors"]
    if warnings:
        counts.append(plural(warnings, "warning"))
    if reading.deal and reading.deal.assumptions:
        counts.append(plural(len(reading.deal.assumptions), "assumption"))
    return ", ".join(counts)


def _show_assumptions(deal: Deal) -> None:
    from waterfall_dsl.report.formats import aligned

    rows = [[f"  line {row['line']}", row["of"], row["text"]] for row in wf.list_assumptions(deal)]
    if rows:
        show(aligned(rows, [False, False, False]))
