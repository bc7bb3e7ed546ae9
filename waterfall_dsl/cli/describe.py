"""`wf describe`."""

from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import (
    check_output,
    save,
    show,
    show_json,
)
from waterfall_dsl.cli.options import format_option, language_option


@click.command()
@click.argument("deal")
@click.option("--out", "-o", type=Path, metavar="FILE", help="A .md or .docx file. Without it, Markdown is printed.")
@language_option
@format_option()
def describe(deal: str, out: Path | None, lang: str, output_format: str) -> None:
    """Write a deal out as numbered clauses.

    Example: wf describe huiyi-2021-2 --lang zh --out clauses.docx
    """
    from waterfall_dsl.report.description import DescriptionReport

    check_output(out, ".md", ".txt", ".docx")
    with api.depth_guard(deal):
        report = DescriptionReport(api.load(deal), lang)
    if out:
        save(
            out, report.as_docx() if out.suffix.lower() == ".docx" else "\n".join([*report.as_markdown(), ""]).encode()
        )
    if output_format == "json":
        show_json(report.as_json())
    elif not out:
        show(report.as_markdown())
