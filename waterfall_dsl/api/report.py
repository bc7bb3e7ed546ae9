"""`wf report`: a deal's chart, results and stresses as one page."""

from collections.abc import Mapping, Sequence
from typing import Literal

import attrs

from waterfall_dsl.analysis.cautions import cautions
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, as_unit, one_or_more, require_language
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue, as_settings
from waterfall_dsl.api.reading import as_deal, name_as_given
from waterfall_dsl.api.requests import request
from waterfall_dsl.api.stress import stress as stress_table
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, error
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.report.pages.deal_page import DealPage
from waterfall_dsl.tables.table import Table
from waterfall_dsl.valuation.decrement import decrement

_NO_STRESS_ON_COLLECTIONS = (
    "The stress table is left out, since it does not run on --collections. Its scenarios can name the file."
)


@attrs.frozen
class HtmlReport:
    """`remarks` say what the page leaves out, and why. `warnings` has those of each scenario on the page."""

    html: str = attrs.field(repr=False)
    remarks: tuple[str, ...]
    warnings: dict[str, tuple[Diagnostic, ...]]


def html_report(
    deal: Deal | PathLike,
    *,
    scenarios: str | Sequence[str] = (),
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
    stress: bool = True,
    unit: str = defaults.UNIT,
    lang: Literal["en", "zh"] = defaults.LANGUAGE,
    progress: Progress = iter,
) -> HtmlReport:
    """A page that works offline. `progress` wraps the scenarios, and then any stresses."""
    require_language(lang)
    unit = as_unit(unit)
    file = name_as_given(deal)
    deal = as_deal(deal)
    chosen = [str(name) for name in one_or_more(scenarios or ())]
    names = list(dict.fromkeys(chosen or _usual_scenarios(deal, projects=then_project or not collections)))
    left_out: dict[str, Diagnostic] = {}
    warnings: dict[str, tuple[Diagnostic, ...]] = {}
    remarks = []
    with depth_guard(file):
        page = DealPage(deal, lang, unit)
        for name in progress(names):
            wanted = request(deal, name, collections=collections, tape=tape, inputs=inputs, then_project=then_project)
            try:
                history = run_scenario(deal, wanted, page.probes, explain=True)
            except InputError as fault:
                # A scenario that nobody asked for by name should not cost the reader the others.
                none_runs = len(left_out) + 1 == len(names)
                if chosen or none_runs:
                    raise
                left_out[name] = fault.diagnostics[0]
                continue
            page.add(history)
            warnings[name] = tuple(cautions(history))

        stresses = None
        if stress and deal.stress.span.text:
            if then_project:
                remarks.append(_NO_STRESS_ON_COLLECTIONS)
            else:
                stresses = _stresses(deal, file, inputs, tape, progress)
        if not collections or then_project:
            for name in _scenarios_with_speeds(deal, [name for name in names if name not in left_out]):
                wanted = request(
                    deal, name, collections=collections, tape=tape, inputs=inputs, then_project=then_project
                )
                page.add_decrement(decrement(deal, wanted))
        html = page.as_html(stresses, as_settings(deal, inputs or {}), left_out)
    remarks += [f"Scenario {name} is left out: {reason.message}." for name, reason in left_out.items()]
    return HtmlReport(html, tuple(remarks), warnings)


def _usual_scenarios(deal: Deal, projects: bool) -> list[str]:
    """Scenarios mostly differ in what they project, so on actual collections alone one is enough."""
    if projects:
        return [defaults.SCENARIO, *deal.scenarios]
    return [defaults.SCENARIO]


def _scenarios_with_speeds(deal: Deal, names: Sequence[str]) -> list[str]:
    """Of those that share a list of speeds, only the first, which is usually the one that the others extend."""
    by_speeds: dict[object, str] = {}
    for name in names:
        scenario = deal.scenarios[name]
        if (scenario.speeds or scenario.default_speeds) and scenario.projects:
            by_speeds.setdefault((scenario.speeds, scenario.default_speeds), name)
    return list(by_speeds.values())


def _stresses(
    deal: Deal, file: str, inputs: Mapping[str, InputValue] | None, tape: PathLike | None, progress: Progress
) -> Table:
    try:
        return stress_table(deal, inputs=inputs, tape=tape, progress=progress)
    except InputError as fault:
        hint = "Mend that, or leave it out with --no-stress."
        way_out = error("conflict", "the stress table cannot be run", file, hint)
        raise InputError(*fault.diagnostics, way_out) from None
