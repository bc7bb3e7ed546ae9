"""The Python API for pricing a deal and sizing it."""

from collections.abc import Mapping
from datetime import date

from waterfall_dsl.api import InputValue, PathLike, as_deal, as_written, depth_guard, one_or_more, request
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.tables.cells import typed_date
from waterfall_dsl.valuation import pricing, solving
from waterfall_dsl.valuation.quotes import Given


def price(
    deal: Deal | PathLike,
    scenario: str = "base",
    *,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    note: str | None = None,
    settlement: date | str | None = None,
    clean_price: Given | None = None,
    full_price: Given | None = None,
    yield_: Given | None = None,
    spread: Given | None = None,
    over: Given | None = None,
    compounding: str = "annual",
    day_count: str = "act/365",
    then_project: bool = False,
) -> pricing.Pricing:
    """Give one of the prices, the yield or the spread, or none for par. A rate is "2.5%" or 0.025."""
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        return pricing.price(
            deal,
            request(deal, scenario, collections, tape, inputs or {}, then_project),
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


def solve(
    deal: Deal | PathLike,
    name: str,
    between: tuple[InputValue, InputValue],
    condition: str | None = None,
    *,
    scenario: str = "base",
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    every_date: bool = False,
    passes_stress: bool = False,
    step: InputValue | None = None,
    scan: int = 10,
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
            request(deal, scenario, collections, tape, inputs or {}, then_project),
            every_date=every_date,
            passes_stress=passes_stress,
            step=None if step is None else as_written(deal, name, step),
            scan=scan,
            progress=progress,
        )
