"""`wf verify`."""

import sys
from pathlib import Path

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import FINDING, HTML, check_output, columns, deliver, show, show_diagnostics, show_json
from waterfall_dsl.cli.options import format_option, page_option, vocabulary_option


@click.command()
@click.argument("deal")
@click.argument("document")
@click.option("--all", "everything", is_flag=True, help="Also list what is confirmed and what is unstated.")
@vocabulary_option
@page_option
@format_option("markdown", "html")
def verify(
    deal: str, document: str, everything: bool, vocabulary: tuple[Path, ...], out: Path | None, output_format: str
) -> None:
    """Check a document (PDF, docx, HTML, text or Markdown) against a deal.

    Example: wf verify my-deal.wf rating-report.pdf
    """
    from waterfall_dsl.report.verification import VerificationReport

    check_output(out, *HTML)
    verification = wf.verify(deal, document, vocabulary=vocabulary)
    report = VerificationReport(verification, deal, document)
    show_diagnostics(verification.warnings, err=True)
    if out or output_format == "html":
        from waterfall_dsl.report.pages.verify_page import verify_page

        deliver(verify_page(report), out)
    if output_format == "json":
        show_json(report.as_json())
    elif output_format == "markdown":
        show(report.as_markdown(everything))
    elif output_format == "text" and not out:
        show(report.as_text(columns(), everything))
    sys.exit(0 if verification.passed else FINDING)
