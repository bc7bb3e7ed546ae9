"""`wf decrement`: each note's share outstanding by date and speed, and its average lives."""

from collections.abc import Mapping, Sequence

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, one_or_more
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.frontend.reader import read_typed_speed
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.valuation import decrement as tables


def decrement(
    deal: Deal | PathLike,
    scenario: str = defaults.SCENARIO,
    *,
    speeds: str | Sequence[str] = (),
    default_speeds: str | Sequence[str] = (),
    notes: str | Sequence[str] = (),
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
    progress: Progress = iter,
) -> tables.Decrement:
    """A speed is text as in a scenario, such as "1.3% ABS". Without any, the scenario's own list is used."""
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        return tables.decrement(
            deal,
            request(deal, scenario, collections=collections, tape=tape, inputs=inputs, then_project=then_project),
            [read_typed_speed(deal, str(text), "prepay", "--speed") for text in one_or_more(speeds)],
            [read_typed_speed(deal, str(text), "defaults", "--default-speed") for text in one_or_more(default_speeds)],
            [str(name) for name in one_or_more(notes)],
            progress,
        )
