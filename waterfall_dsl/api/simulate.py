"""`wf simulate`: each note's default probability and expected loss."""

from collections.abc import Mapping
from numbers import Integral

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.jobs import job_for
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_PATHS
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.rating.distributions import read_resampling
from waterfall_dsl.rating.scale import read_scale
from waterfall_dsl.rating.simulate import Simulation
from waterfall_dsl.rating.simulate import simulate as simulate_job
from waterfall_dsl.rating.workers import Workers
from waterfall_dsl.tables.inputs import table_file
from waterfall_dsl.valuation.quotes import Given, read_rate


def simulate(
    deal: Deal | PathLike,
    scenario: str = defaults.SCENARIO,
    *,
    paths: int = defaults.PATHS,
    seed: int = defaults.SEED,
    inputs: Mapping[str, InputValue] | None = None,
    mean: Given | None = None,
    aaa: Given | None = None,
    history: PathLike | None = None,
    loans: PathLike | None = None,
    ratings: PathLike | None = None,
    tape: PathLike | None = None,
    jobs: int = defaults.JOBS,
    scheduler: str | None = None,
    progress: Progress = iter,
) -> Simulation:
    """The same seed gives the same result for any number of workers."""
    deal = as_deal(deal)
    if not (isinstance(paths, Integral) and isinstance(seed, Integral) and 1 <= paths <= MAX_PATHS and seed >= 0):
        hint = f"Give whole numbers: 1 to {MAX_PATHS:,} paths, and a seed of 0 or more."
        raise refuse("limit", "the paths or the seed is out of range", "simulate", hint)
    shares = _share(mean, "--mean"), _share(aaa, "--aaa")
    if bool(history) != bool(loans) or (history and (mean or aaa)):
        cause = "a history needs the pool's loans, and no mean or AAA point"
        raise refuse("conflict", cause, "--history", "Give --history and --loans.")
    source = read_resampling(table_file(history), table_file(loans)) if history and loans else shares
    scale = read_scale(table_file(ratings) if ratings else None)
    job = job_for(deal, scenario, inputs or {}, tape)
    with depth_guard(deal.source.name):
        return simulate_job(job, paths, seed, scale, Workers(jobs, scheduler, progress), source)


def _share(given: Given | None, option: str) -> float | None:
    if given is None:
        return None
    share = read_rate(given, option)
    if not 0 < share <= 1:
        raise refuse("bad-number", f"`{given}` is not a share of the pool", option, "Write a percentage, such as 2.5%.")
    return share
