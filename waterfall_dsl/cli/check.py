"""`wf check`."""

import sys

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import FINDING, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option
from waterfall_dsl.core.diagnostics import has_errors
from waterfall_dsl.core.text import plural


@click.command()
@click.argument("files", metavar="DEAL...", nargs=-1, required=True)
@click.option("--assumptions", is_flag=True, help="List everything that is marked `assumed`.")
@format_option()
def check(files: tuple[str, ...], assumptions: bool, output_format: str) -> None:
    """Find every error in a deal, without running it.

    Example: wf check my-deal.wf
    """
    readings = [api.read(file) for file in files]
    diagnostics = [diagnostic for reading in readings for diagnostic in reading.diagnostics]
    if output_format == "json":
        assumed = [
            {"file": file, "line": one.span.line, "of": one.of, "text": one.text}
            for file, reading in zip(files, readings, strict=True)
            for one in (reading.deal.assumptions if reading.deal else ())
        ]
        show_json({"diagnostics": diagnostics, "assumptions": assumed})
    for file, reading in zip(files, readings, strict=True) if output_format == "text" else ():
        show_diagnostics(reading.diagnostics, err=False)
        errors = sum(diagnostic.severity == "error" for diagnostic in reading.diagnostics)
        counts = [plural(errors, "error") if errors else "no errors"]
        counts += [plural(len(reading.diagnostics) - errors, "warning")] if len(reading.diagnostics) > errors else []
        counts += (
            [plural(len(reading.deal.assumptions), "assumption")] if reading.deal and reading.deal.assumptions else []
        )
        show([f"{file}: {', '.join(counts)}"])
        if assumptions and reading.deal and reading.deal.assumptions:
            from waterfall_dsl.report.formats import aligned

            show(
                aligned(
                    [[f"  line {one.span.line}", one.of, one.text] for one in reading.deal.assumptions], [False] * 3
                )
            )
    sys.exit(FINDING if has_errors(diagnostics) else 0)
