"""The command that compares two deals."""

import sys
from pathlib import Path
from typing import Any

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import (
    FINDING,
    HTML,
    check_output,
    columns,
    deliver,
    progress,
    show,
    show_diagnostics,
    show_json,
)
from waterfall_dsl.cli.options import (
    format_option,
    language_option,
    page_option,
    set_option,
    table_options,
    unit_option,
)
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import half_width


def _mapped(entries: tuple[str, ...]) -> list[tuple[str, str]]:
    pairs = []
    for entry in half_width(",".join(entries)).split(",") if entries else ():
        left, equals, right = (part.strip() for part in entry.partition("="))
        if not equals or not (left or right):
            raise refuse("syntax", f"`{entry}` is not a pair of names", "--map", "Write --map NAME_IN_A=NAME_IN_B.")
        pairs.append((left, right))
    return pairs


@click.command()
@click.argument("files", metavar="A B", nargs=2)
@click.option(
    "--map",
    "mapped",
    multiple=True,
    metavar="A_NAME=B_NAME",
    help="Pair two names. Leave one side empty to keep a name unpaired.",
)
@click.option("--structure", is_flag=True, help="Leave out sizes, rates and dates.")
@click.option("--brief", is_flag=True, help="Leave out the source lines.")
@click.option("--cash", is_flag=True, help="Also run both on the same collections, and search for a difference.")
@click.option(
    "--scenario", "scenarios", multiple=True, metavar="NAME", help="With --cash: a scenario of A. The default is base."
)
@click.option("--collections", metavar="FILE", help="With --cash: a table of collections.")
@set_option
@table_options("collections")
@unit_option
@language_option
@page_option
@format_option("markdown", "html")
def diff(
    files: tuple[str, str],
    mapped: tuple[str, ...],
    structure: bool,
    brief: bool,
    cash: bool,
    unit: str,
    lang: str,
    out: Path | None,
    output_format: str,
    **run: Any,
) -> None:
    """Compare the meaning of two deals.

    Example: wf diff zhongying-2018-1 huiyi-2021-2 --structure
    """
    from waterfall_dsl.comparison.compare import compare
    from waterfall_dsl.phrasing.language import Language
    from waterfall_dsl.report.diff import DiffReport

    if any(run.values()) and not cash:
        raise refuse("conflict", "--scenario, --collections and --set say what to run on", "wf diff", "Add --cash.")
    check_output(out, *HTML)
    left, right = map(api.load, files)
    with api.depth_guard(files[0]):
        comparison = compare(left, right, structure, _mapped(mapped), lang)
    report, cash_report = DiffReport(comparison, files, Language(lang), structure), None
    if cash:
        from waterfall_dsl.analysis.cautions import input_cautions
        from waterfall_dsl.comparison.cash import CashDiff
        from waterfall_dsl.report.cash_diff import CashReport

        settings = run["inputs"]
        request = api.request(left, "base", run["collections"], None, settings)
        in_full = compare(left, right, False, _mapped(mapped)) if structure else comparison
        with api.depth_guard(files[0]):
            found = CashDiff(left, right, in_full, request, settings).compare(
                run["scenarios"] or ["base"], progress("Searching")
            )
        show_diagnostics(input_cautions(found.run.histories[0]), err=True)
        cash_report = CashReport(found, Language(lang), unit)
    if out or output_format == "html":
        from waterfall_dsl.report.pages.diff_page import diff_page

        with api.depth_guard(files[0]):
            deliver(diff_page(report, left, right, cash_report), out)
    if output_format == "json":
        show_json(report.as_json() | ({"cash": cash_report.as_json()} if cash_report else {}))
    elif output_format == "markdown":
        show(report.as_markdown() + (cash_report.as_markdown() if cash_report else []))
    elif output_format == "text" and not out:
        show(report.as_text(columns(), brief) + (cash_report.as_text(columns()) if cash_report else []))
    sys.exit(FINDING if comparison.changes or (cash_report and cash_report.cash.run.parting) else 0)
