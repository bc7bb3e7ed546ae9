"""`wf stress`: each rated note's break-even under each stress."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from waterfall_dsl.analysis.assumptions import assumption_table, stress_assumptions
from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import (
    PathLike,
    one_or_more,
)
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.jobs import job_for
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.core.limits import MAX_STRESSES
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.rating.stress import scenarios_of, stress_warnings
from waterfall_dsl.rating.table import stress_table
from waterfall_dsl.rating.workers import Workers
from waterfall_dsl.tables.table import Table


def stress(
    deal: Deal | PathLike | Sequence[Deal | PathLike],
    *,
    scenarios: str | Sequence[str] = (),
    inputs: Mapping[str, InputValue] | None = None,
    grid: Mapping[str, Sequence[InputValue]] | None = None,
    tape: PathLike | None = None,
    jobs: int = defaults.JOBS,
    scheduler: str | None = None,
    progress: Progress = iter,
) -> Table:
    """A row for each scenario and rated note, of one deal or several, at each point of the grid."""
    inputs, grid = inputs or {}, grid or {}
    for name in grid.keys() & inputs.keys():
        raise refuse("conflict", f"`{name}` is both set and in the grid", "--grid", "Give it once.")
    deals = [as_deal(given) for given in one_or_more(deal)]
    axes = [one_or_more(values) for values in grid.values()]
    runs = sum(len(_scenarios(stressed, scenarios)) for stressed in deals)
    if runs * math.prod(map(len, axes)) > MAX_STRESSES:
        raise refuse("limit", f"this is over {MAX_STRESSES:,} stresses", "--grid", "Give fewer values or scenarios.")
    work = []
    for stressed in deals:
        for point in product(*axes):
            settings = {**inputs, **dict(zip(grid, point, strict=True))}
            work += [job_for(stressed, scenario, settings, tape) for scenario in _scenarios(stressed, scenarios)]
    with depth_guard(deals[0].source.name if deals else ""):
        return stress_table(work, Workers(jobs, scheduler, progress))


def assumptions_of_stresses(deals: Sequence[Deal], scenarios: Sequence[str]) -> list[dict[str, Any]]:
    rows = []
    for deal in deals:
        for row in assumption_table(stress_assumptions(deal, _scenarios(deal, scenarios), {})):
            rows.append({"file": deal.source.name, **row})
    return rows


def warnings_of_stresses(
    deals: Sequence[Deal],
    scenarios: Sequence[str],
    inputs: Mapping[str, InputValue],
    grid: Mapping[str, Sequence[InputValue]],
    tape: PathLike | None,
) -> list[Diagnostic]:
    """Each warning once. One end of a grid may be the deal's own value, which shows nothing, so both are tried."""
    ends = [{name: values[0] for name, values in grid.items()}]
    if grid:
        ends.append({name: values[-1] for name, values in grid.items()})
    warnings = []
    for deal in deals:
        for scenario, end in product(_scenarios(deal, scenarios), ends):
            warnings += stress_warnings(deal, request(deal, scenario, tape=tape, inputs={**inputs, **end}))
    return list(dict.fromkeys(warnings))


def _scenarios(deal: Deal, chosen: str | Sequence[str]) -> list[str]:
    return list(dict.fromkeys(one_or_more(chosen) or scenarios_of(deal)))
