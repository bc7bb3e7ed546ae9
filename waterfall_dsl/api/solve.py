"""`wf solve`: the value of an input at which a condition just holds."""

from collections.abc import Mapping

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, one_or_more
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue, as_written
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.valuation import solving


def solve(
    deal: Deal | PathLike,
    name: str,
    between: tuple[InputValue, InputValue],
    condition: str | None = None,
    *,
    scenario: str = defaults.SCENARIO,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    every_date: bool = False,
    passes_stress: bool = False,
    step: InputValue | None = None,
    scan: int = defaults.SCAN,
    progress: Progress = iter,
    then_project: bool = False,
) -> solving.Solution:
    """The value of the input `name` at which the condition just holds."""
    deal = as_deal(deal)
    if len(one_or_more(between)) != 2:
        raise refuse("missing-term", "a search needs two bounds", "--between", "Give a low value and a high one.")
    with depth_guard(deal.source.name):
        return solving.solve(
            deal,
            name,
            (as_written(deal, name, between[0]), as_written(deal, name, between[1])),
            condition,
            request(deal, scenario, collections=collections, tape=tape, inputs=inputs, then_project=then_project),
            every_date=every_date,
            passes_stress=passes_stress,
            step=None if step is None else as_written(deal, name, step),
            scan=scan,
            progress=progress,
        )
