"""`wf report`."""

from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.api import rating as api_rating
from waterfall_dsl.cli.console import HTML, check_output, deliver, progress, show_diagnostics, tell
from waterfall_dsl.cli.options import (
    collections_option,
    language_option,
    set_option,
    table_options,
    tape_option,
    then_project_option,
    unit_option,
)
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, error
from waterfall_dsl.core.text import listing


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--out", "-o", type=Path, required=True, metavar="FILE", help="The HTML file to write.")
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME",
    help="A scenario to include. The default is all of them, or base with --collections.",
)
@collections_option
@then_project_option
@tape_option
@set_option
@click.option("--no-stress", is_flag=True, help="Leave out the stress table.")
@table_options("collections", "tape", several=True)
@unit_option
@language_option
def report(
    file: str,
    out: Path,
    scenarios: tuple[str, ...],
    collections: str | None,
    then_project: bool,
    tape: str | None,
    inputs: dict[str, str],
    no_stress: bool,
    unit: str,
    lang: str,
) -> None:
    """Write a deal's chart, results and stresses as one HTML page.

    Example: wf report huiyi-2021-2 -o deal.html --lang zh --unit 万
    """
    from waterfall_dsl.analysis.cautions import cautions
    from waterfall_dsl.analysis.runner import run_scenario
    from waterfall_dsl.report.pages.deal_page import DealPage

    check_output(out, *HTML)
    deal = api.load(file)
    names = list(dict.fromkeys(scenarios or ["base", *(() if collections and not then_project else deal.scenarios)]))
    left_out: dict[str, Diagnostic] = {}
    warnings: dict[str, list[Diagnostic]] = {}
    with api.depth_guard(file):
        page = DealPage(deal, lang, unit)
        for name in progress("Running")(names):
            request = api.request(deal, name, collections, tape, inputs, then_project)
            try:
                history = run_scenario(deal, request, page.probes, explain=True)
            except InputError as fault:
                # A scenario that nobody asked for by name should not cost the reader the others.
                if scenarios or len(left_out) + 1 == len(names):
                    raise
                left_out[name] = fault.diagnostics[0]
                continue
            page.add(history)
            warnings[name] = list(cautions(history))
        stress = None
        if deal.stress.span.text and not no_stress and then_project:
            tell(
                "The stress table is left out, since it does not run on --collections. Its scenarios can name the file."
            )
        elif deal.stress.span.text and not no_stress:
            try:
                stress = api_rating.stress(deal, inputs=inputs, tape=tape, progress=progress("Stressing"))
            except InputError as fault:
                hint = "Mend that, or leave it out with --no-stress."
                raise InputError(
                    *fault.diagnostics, error("conflict", "the stress table cannot be run", file, hint)
                ) from None
        html = page.as_html(stress, inputs, left_out)
    for name, reason in left_out.items():
        tell(f"Scenario {name} is left out: {reason.message}.")
    first, *others = warnings
    show_diagnostics(warnings[first], err=True)
    if warned := [name for name in others if warnings[name]]:
        tell(f"The page also has warnings for {listing(warned)}.")
    deliver(html, out)
