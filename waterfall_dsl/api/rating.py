"""The Python API for testing a deal as an agency would."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from waterfall_dsl.api import InputValue, PathLike, as_deal, as_written, depth_guard, one_or_more, request
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_PATHS, MAX_STRESSES
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.tables.inputs import table_file
from waterfall_dsl.valuation.quotes import Given, read_rate

if TYPE_CHECKING:
    from waterfall_dsl.core.progress import Progress
    from waterfall_dsl.loans.eligibility import Eligibility
    from waterfall_dsl.rating.simulate import Simulation
    from waterfall_dsl.rating.workers import Job
    from waterfall_dsl.tables.table import Table


def _job(deal: Deal, scenario: str, inputs: Mapping[str, InputValue], tape: PathLike | None) -> "Job":
    from waterfall_dsl.rating.workers import Job

    # A bad input is refused here, before any work is sent out.
    Setup(deal, request(deal, scenario, None, tape, inputs).scenario)
    written = tuple((name, as_written(deal, name, value).strip()) for name, value in inputs.items())
    folder = deal.folder.resolve() if deal.folder else None
    return Job(
        deal.name,
        deal.source.name,
        deal.source.text,
        folder,
        scenario,
        written,
        attrs.evolve(table_file(tape), path=Path(tape).resolve()) if tape else None,
    )


def stress(
    deal: Deal | PathLike | Sequence[Deal | PathLike],
    *,
    scenarios: str | Sequence[str] = (),
    inputs: Mapping[str, InputValue] | None = None,
    grid: Mapping[str, Sequence[InputValue]] | None = None,
    tape: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: "Progress" = iter,
) -> "Table":
    """A row for each scenario and rated note, of one deal or several, at each point of the grid."""
    from waterfall_dsl.rating.stress import scenarios_of
    from waterfall_dsl.rating.table import stress_table
    from waterfall_dsl.rating.workers import Workers

    inputs, grid = inputs or {}, grid or {}
    for name in grid.keys() & inputs.keys():
        raise refuse("conflict", f"`{name}` is both set and in the grid", "--grid", "Give it once.")
    deals = [as_deal(one) for one in one_or_more(deal)]
    values = [one_or_more(given) for given in grid.values()]
    runs = [(one, name) for one in deals for name in dict.fromkeys(one_or_more(scenarios) or scenarios_of(one))]
    if len(runs) * prod(map(len, values)) > MAX_STRESSES:
        raise refuse("limit", f"this is over {MAX_STRESSES:,} stresses", "--grid", "Give fewer values or scenarios.")
    work = [
        _job(one, scenario, {**inputs, **dict(zip(grid, point, strict=True))}, tape)
        for one in deals
        for point in product(*values)
        for own, scenario in runs
        if own is one
    ]
    with depth_guard(deals[0].source.name if deals else ""):
        return stress_table(work, Workers(jobs, scheduler, progress))


def _share(given: Given | None, option: str) -> float | None:
    if given is not None and not 0 < read_rate(given, option) <= 1:
        raise refuse("bad-number", f"`{given}` is not a share of the pool", option, "Write a percentage, such as 2.5%.")
    return None if given is None else read_rate(given, option)


def simulate(
    deal: Deal | PathLike,
    scenario: str = "base",
    *,
    paths: int = 100_000,
    seed: int = 0,
    inputs: Mapping[str, InputValue] | None = None,
    mean: Given | None = None,
    aaa: Given | None = None,
    history: PathLike | None = None,
    loans: PathLike | None = None,
    ratings: PathLike | None = None,
    tape: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: "Progress" = iter,
) -> "Simulation":
    """The same seed gives the same result for any number of workers."""
    from waterfall_dsl.rating import simulate as simulation
    from waterfall_dsl.rating.distributions import read_resampling
    from waterfall_dsl.rating.scale import read_scale
    from waterfall_dsl.rating.workers import Workers

    deal = as_deal(deal)
    if not (isinstance(paths, Integral) and isinstance(seed, Integral) and 1 <= paths <= MAX_PATHS and seed >= 0):
        hint = f"Give whole numbers: 1 to {MAX_PATHS:,} paths, and a seed of 0 or more."
        raise refuse("limit", "the paths or the seed is out of range", "simulate", hint)
    shares = _share(mean, "--mean"), _share(aaa, "--aaa")
    if bool(history) != bool(loans) or (history and (mean or aaa)):
        raise refuse(
            "conflict",
            "a history needs the pool's loans, and no mean or AAA point",
            "--history",
            "Give --history and --loans.",
        )
    source = read_resampling(table_file(history), table_file(loans)) if history and loans else shares
    scale, job = read_scale(table_file(ratings) if ratings else None), _job(deal, scenario, inputs or {}, tape)
    with depth_guard(deal.source.name):
        return simulation.simulate(job, paths, seed, scale, Workers(jobs, scheduler, progress), source)


def check_eligibility(tape: PathLike, deal: Deal | PathLike) -> "Eligibility":
    """The loans of a tape that fail the deal's criteria."""
    from waterfall_dsl.loans import eligibility

    return eligibility.check_eligibility(tape, as_deal(deal))
