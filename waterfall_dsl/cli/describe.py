"""`wf describe`."""

from pathlib import Path
from typing import Literal

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import check_output, save, show_fields, show_text
from waterfall_dsl.cli.options import format_option, language_option


@click.command()
@click.argument("deal")
@click.option("--out", "-o", type=Path, metavar="FILE", help="A .md or .docx file. Without it, Markdown is printed.")
@language_option
@format_option()
def describe(deal: str, out: Path | None, lang: Literal["en", "zh"], output_format: str) -> None:
    """Write a deal out as numbered clauses.

    Example: wf describe huiyi-2021-2 --lang zh --out clauses.docx
    """
    check_output(out, ".md", ".txt", ".docx")
    described = wf.describe(deal, lang=lang)
    if out and out.suffix.lower() == ".docx":
        save(out, described.to_docx())
    elif out:
        save(out, described.text.encode())
    if output_format == "json":
        show_fields(described, without=["text"])
    elif not out:
        show_text(described.text)
