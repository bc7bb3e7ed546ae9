"""`wf run`: one scenario, on every payment date."""

from collections.abc import Mapping

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.model.deal import Deal


def run(
    deal: Deal | PathLike,
    scenario: str = defaults.SCENARIO,
    *,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
) -> Result:
    """Runs one scenario. An input is text as in a deal ("4.5%", "5万"), or a number (0.045 is 4.5%)."""
    return Result(run_history(deal, scenario, collections, tape, inputs, then_project))


def run_history(
    deal: Deal | PathLike,
    scenario: str,
    collections: PathLike | None,
    tape: PathLike | None,
    inputs: Mapping[str, InputValue] | None,
    then_project: bool,
    explain: bool = False,
) -> History:
    """The whole record of a run. A summary, a workbook and an explanation need more of it than a `Result` shows."""
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        wanted = request(deal, scenario, collections=collections, tape=tape, inputs=inputs, then_project=then_project)
        return run_scenario(deal, wanted, explain=explain)
