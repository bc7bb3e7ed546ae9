"""The command that writes a first deal from a document."""

from pathlib import Path

import click

from waterfall_dsl.cli.console import show, show_json, tell
from waterfall_dsl.cli.options import format_option, vocabulary_option
from waterfall_dsl.core.text import plural
from waterfall_dsl.core.writing import refuse_existing, write_whole


@click.command()
@click.argument("document", type=Path)
@click.option("--out", "-o", type=Path, metavar="FILE", help="A new .wf file. Without it, the draft is printed.")
@vocabulary_option
@format_option()
def draft(document: Path, out: Path | None, vocabulary: tuple[Path, ...], output_format: str) -> None:
    """Write a first deal from a document (text, Markdown, PDF or docx), and list its holes.

    Example: wf draft rating-report.pdf --out my-deal.wf
    """
    from waterfall_dsl.documents.drafting.draft import draft as draft_from
    from waterfall_dsl.documents.load import load_document
    from waterfall_dsl.documents.vocabulary import Vocabulary

    if out:
        refuse_existing(out)
    drafted = draft_from(load_document(document), Vocabulary(vocabulary))
    if out:
        write_whole(out, drafted.source.encode())
    if output_format == "json":
        show_json(drafted.as_json())
    elif not out:
        show(drafted.source.splitlines())
    for hole in drafted.holes:
        tell(f"{f'{out}:' if out else 'line '}{hole.line}: {hole.about}: {hole.reason}")
    steps = [step for waterfall in drafted.waterfalls for step in waterfall.steps]
    tell(
        f"{f'Wrote {out}' if out else 'Drafted'}: {plural(len(drafted.waterfalls), 'order')}, "
        f"{sum(step.is_read for step in steps)} of {plural(len(steps), 'clause')} read, "
        f"{plural(len(drafted.holes), 'hole')} to fill."
    )
