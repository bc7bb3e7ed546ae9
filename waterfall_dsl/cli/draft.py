"""`wf draft`."""

from pathlib import Path

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import show, show_diagnostics, show_fields, tell
from waterfall_dsl.cli.options import format_option, vocabulary_option
from waterfall_dsl.core.text import plural
from waterfall_dsl.core.writing import refuse_existing, write_whole


@click.command()
@click.argument("document", type=Path)
@click.option("--out", "-o", type=Path, metavar="FILE", help="A new .wf file. Without it, the draft is printed.")
@vocabulary_option
@format_option()
def draft(document: Path, out: Path | None, vocabulary: tuple[Path, ...], output_format: str) -> None:
    """Write a first deal from a document (PDF, docx, HTML, text or Markdown), and list its holes.

    Example: wf draft rating-report.pdf --out my-deal.wf
    """
    if out:
        refuse_existing(out)
    drafted = wf.draft(document, vocabulary=vocabulary)
    show_diagnostics(drafted.warnings, err=True)
    if out:
        write_whole(out, drafted.source.encode())
    if output_format == "json":
        show_fields(drafted)
    elif not out:
        show(drafted.source.splitlines())

    for hole in drafted.holes:
        place = f"{out}:{hole['line']}" if out else f"line {hole['line']}"
        tell(f"{place}: {hole['about']}: {hole['reason']}")
    steps = [step for waterfall in drafted.waterfalls for step in waterfall["steps"]]
    understood = [step for step in steps if step["read"]]
    outcome = f"Wrote {out}" if out else "Drafted"
    tell(
        f"{outcome}: {plural(len(drafted.waterfalls), 'order')}, "
        f"{len(understood)} of {plural(len(steps), 'clause')} read, "
        f"{plural(len(drafted.holes), 'hole')} to fill."
    )
