"""`wf diff`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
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

if TYPE_CHECKING:
    from waterfall_dsl.report.cash_diff import CashReport
    from waterfall_dsl.report.diff import DiffReport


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
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME",
    help=f"With --cash: a scenario of A. The default is {defaults.SCENARIO}.",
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
    lang: Literal["en", "zh"],
    out: Path | None,
    output_format: str,
    **run: Any,
) -> None:
    """Compare the meaning of two deals.

    Example: wf diff zhongying-2018-1 huiyi-2021-2 --structure
    """
    from waterfall_dsl.api.depth import depth_guard
    from waterfall_dsl.phrasing.language import Language
    from waterfall_dsl.report.diff import DiffReport

    if any(run.values()) and not cash:
        raise refuse("conflict", "--scenario, --collections and --set say what to run on", "wf diff", "Add --cash.")
    check_output(out, *HTML)
    left, right = map(wf.load, files)
    pairs = _pairs(mapped)
    say, comparison, cash_report, differs = Language(lang), None, None, False
    if cash:
        from waterfall_dsl.api.diff_cash import cash_warnings, compare_cash
        from waterfall_dsl.report.cash_diff import CashReport

        found = compare_cash(left, right, pairs, lang, progress=progress("Searching"), **run)
        show_diagnostics(cash_warnings(found), err=True)
        if structure:
            # The witnesses go by the numbers of changes that are not shown.
            found = attrs.evolve(found, witnesses=())
        comparison = None if structure else found.comparison
        cash_report, differs = CashReport(found, say, unit), found.run.first_difference is not None
    comparison = comparison or wf.diff(left, right, structure=structure, pairs=pairs, lang=lang)
    report = DiffReport(comparison, files, say, structure, (left, right), searched=cash)
    differs = differs or not comparison.same

    if out or output_format == "html":
        from waterfall_dsl.report.pages.diff_page import diff_page

        with depth_guard(files[0]):
            deliver(diff_page(report, left, right, cash_report), out)
    if output_format == "json":
        _show_as_json(report, cash_report)
    elif output_format == "markdown":
        _show_as_markdown(report, cash_report)
    elif output_format == "text" and not out:
        _show_as_text(report, cash_report, brief)
    sys.exit(FINDING if differs else 0)


def _pairs(mapped: tuple[str, ...]) -> list[tuple[str, str]]:
    """One --map may hold several pairs, with commas between them."""
    pairs = []
    for option in mapped:
        for entry in half_width(option).split(","):
            left, equals, right = (part.strip() for part in entry.partition("="))
            if not equals or not (left or right):
                raise refuse("syntax", f"`{entry}` is not a pair of names", "--map", "Write --map NAME_IN_A=NAME_IN_B.")
            pairs.append((left, right))
    return pairs


def _show_as_json(report: "DiffReport", cash_report: "CashReport | None") -> None:
    content = report.as_json()
    if cash_report:
        content["cash"] = cash_report.as_json()
    show_json(content)


def _show_as_markdown(report: "DiffReport", cash_report: "CashReport | None") -> None:
    lines = report.as_markdown()
    if cash_report:
        lines += cash_report.as_markdown()
    show(lines)


def _show_as_text(report: "DiffReport", cash_report: "CashReport | None", brief: bool) -> None:
    lines = report.as_text(columns(), brief)
    if cash_report:
        lines += cash_report.as_text(columns())
    show(lines)
