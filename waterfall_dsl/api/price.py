"""`wf price`: prices from a yield, or the yield at a price."""

import datetime
from collections.abc import Mapping

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.tables.notation import typed_date
from waterfall_dsl.valuation import pricing
from waterfall_dsl.valuation.quotes import Given


def price(
    deal: Deal | PathLike,
    scenario: str = defaults.SCENARIO,
    *,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    note: str | None = None,
    settlement: datetime.date | str | None = None,
    clean_price: Given | None = None,
    full_price: Given | None = None,
    yield_: Given | None = None,
    spread: Given | None = None,
    over: Given | None = None,
    compounding: str = defaults.COMPOUNDING,
    day_count: str = defaults.DAY_COUNT,
    then_project: bool = False,
) -> pricing.Pricing:
    """Give one of the prices, the yield or the spread, or none for par. A rate is "2.5%" or 0.025."""
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        return pricing.price(
            deal,
            request(deal, scenario, collections=collections, tape=tape, inputs=inputs, then_project=then_project),
            note=note,
            settlement=typed_date(settlement, "--settle") if isinstance(settlement, str) else settlement,
            clean_price=clean_price,
            full_price=full_price,
            yield_=yield_,
            spread=spread,
            over=over,
            compounding=compounding,
            day_count=day_count,
        )
