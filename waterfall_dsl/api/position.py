"""`wf position`: a deal after a payment date, as text to add to it."""

import datetime
from collections.abc import Mapping

from waterfall_dsl.analysis.position import WrittenPosition, write_position
from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, as_date
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.model.deal import Deal


def position(
    deal: Deal | PathLike,
    date: datetime.date | str,
    scenario: str = defaults.SCENARIO,
    *,
    name: str | None = None,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
) -> WrittenPosition:
    """The deal after that payment date. Its `source` is a position, and a scenario that starts from it."""
    deal = as_deal(deal)
    day = as_date(date, "--date")
    with depth_guard(deal.source.name):
        wanted = request(deal, scenario, collections=collections, tape=tape, inputs=inputs, then_project=then_project)
        return write_position(deal, wanted, day, name)
