"""`wf outline`."""

from pathlib import Path

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import columns, show, show_diagnostics, show_fields
from waterfall_dsl.cli.options import format_option


@click.command()
@click.argument("document", type=Path)
@click.option("--term", metavar="TERM", help="Show how a term is defined, with the terms that it uses.")
@click.option("--all", "everything", is_flag=True, help="Shorten nothing, and leave nothing out.")
@format_option()
def outline(document: Path, term: str | None, everything: bool, output_format: str) -> None:
    """Show a document's orders of payment, sections, tables and terms, and its own slips.

    Example: wf outline prospectus.pdf --term "Available Funds"
    """
    from waterfall_dsl.api.outline import outline_report

    if output_format == "json":
        show_fields(wf.outline(document, term=term))
        return
    report = outline_report(document)
    show_diagnostics(report.document.warnings, err=True)
    show(report.as_text(columns(), everything) if term is None else report.term_as_text(term, columns(), everything))
