"""`wf explain`."""

from typing import Any

import click

import waterfall_dsl as wf
from waterfall_dsl.cli.console import show_diagnostics, show_fields, show_text
from waterfall_dsl.cli.options import date_option, format_option, scenario_options, unit_option


@click.command()
@click.argument("file", metavar="DEAL")
@date_option
@scenario_options
@unit_option
@format_option()
def explain(file: str, day: str, output_format: str, **options: Any) -> None:
    """Show one payment date step by step.

    Example: wf explain my-deal.wf --date 2025-03-26
    """
    explained = wf.explain(file, day, **options)
    if output_format == "json":
        show_fields(explained, without=["text"])
    else:
        show_text(explained.text)
    show_diagnostics(explained.warnings, err=True)
