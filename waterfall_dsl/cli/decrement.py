"""`wf decrement`."""

from pathlib import Path
from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import (
    check_output,
    deliver_csv,
    progress,
    save,
    show,
    show_diagnostics,
    show_json,
    tell_assumptions,
)
from waterfall_dsl.cli.options import format_option, language_option, scenario_options


@click.command()
@click.argument("file", metavar="DEAL")
@click.option(
    "--speed", "speeds", multiple=True, metavar="SPEED", help='Of prepayment, such as "1.3% ABS" or "8% CPR".'
)
@click.option("--default-speed", "default_speeds", multiple=True, metavar="SPEED", help='Such as "1% CDR".')
@click.option("--note", "notes", multiple=True, metavar="NAME", help="A note or a group, in place of every note.")
@click.option("--lives", "lives_only", is_flag=True, help="Show only the average lives and expected maturities.")
@click.option("--decimals", type=click.IntRange(0, 8), default=0, show_default=True, help="Of the percentages in text.")
@scenario_options
@click.option("--out", "-o", type=Path, metavar="FILE", help="Write a workbook (.xlsx) or a table (.csv).")
@language_option
@format_option("csv")
def decrement(
    file: str, lives_only: bool, decimals: int, out: Path | None, lang: str, output_format: str, **options: Any
) -> None:
    """Show how much of each note is outstanding by date and speed, and its average life.

    Example: wf decrement my-deal.wf --speed "5% CPR" --speed "10% CPR"
    """
    from waterfall_dsl.phrasing.language import Language
    from waterfall_dsl.report.decrement import decrement_csv, decrement_json, decrement_text, decrement_workbook

    check_output(out, ".xlsx", ".csv")
    result, say = wf.decrement(file, progress=progress("Running"), **options), Language(lang)
    if out and out.suffix.lower() == ".xlsx":
        save(out, decrement_workbook(result, say, lives_only))
    elif out or output_format == "csv":
        deliver_csv(decrement_csv(result, say, lives_only), out)

    if output_format == "json":
        show_json(decrement_json(result))
    elif out or output_format == "csv":
        tell_assumptions(len(result.assumptions))
    else:
        show(decrement_text(result, say, decimals, lives_only))
    show_diagnostics(result.warnings, err=True)
