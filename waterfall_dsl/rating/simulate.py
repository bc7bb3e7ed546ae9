"""Monte Carlo: each note's probability of default, expected loss and average life.

A path is one draw of the pool's total loss, or of its total recovery, with the deal run on it. Paths are run in blocks,
and a block sends back only sums and its few worst draws. The blocks are added up in their own order, so a seed gives
the same result on one core as on a cluster.
"""

import threading
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from math import sqrt
from typing import NamedTuple
from uuid import uuid4

import attrs
import numpy as np

from waterfall_dsl.analysis.assumptions import assumption_table, stress_assumptions
from waterfall_dsl.analysis.cautions import input_cautions
from waterfall_dsl.analysis.idle_lines import idle_stresses
from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.engine.evaluate.lanes import Array
from waterfall_dsl.rating.distributions import Lognormal, Resampling, fit_lognormal
from waterfall_dsl.rating.outcomes import NotePaths, PathRunner, projection_to_vary
from waterfall_dsl.rating.scale import RatingScale
from waterfall_dsl.rating.workers import Job, Workers
from waterfall_dsl.tables.table import Kind, Table

# Each block has its own stream of random numbers, so it does not matter who runs it.
BLOCK = 32_768
_COLUMNS: dict[str, Kind] = {
    "name": "text",
    **dict.fromkeys(
        ("default_probability", "default_probability_error", "expected_loss", "expected_loss_error"), "rate"
    ),
    **dict.fromkeys(("wal", "wal_error"), "number"),
    "rating": "text",
    "rating_is_firm": "text",
}
# Of each note on each path: whether it defaults, its loss and its average life.
_MEASURES = len(NotePaths._fields)
# With no default in n paths, the probability is below 3 / n at 95% confidence.
_UNSEEN = 3
# With fewer paths beyond it, a quantile is mostly chance.
_FEWEST_BEYOND = 10


@attrs.frozen
class Simulation:
    """Model results, not ratings. `quantiles` gives the loss, or the recovery, at each rating's confidence level."""

    deal: str
    paths: int
    seed: int
    scenario: str
    dates_evaluated: int
    variable: str
    distribution: str
    mean: float
    quantiles: dict[str, float]
    notes: Table
    # The share of the defaults at the mean that fall after the loans are gone, and so are left out.
    left_out: float
    assumptions: Table
    warnings: tuple[Diagnostic, ...]
    # The day of the pool's balance of which losses and recoveries are a share.
    pool_date: date

    def _repr_html_(self) -> str:
        return f"{self.notes._repr_html_()}<p>{self.paths:,} paths. These are model results, not ratings.</p>"


class _Block(NamedTuple):
    job: Job
    run: int
    source: Lognormal | Resampling
    seed: int
    number: int
    size: int
    # How many of the worst draws to send back.
    worst: int


class _Tally(NamedTuple):
    """For each note and measure, `moments` has a count, a sum and a sum of squares.

    `worst` has the worst draws in rising order, the very worst first. So a loss is negative there.
    """

    dates: int
    moments: Array
    worst: Array


class _Estimate(NamedTuple):
    mean: float | None
    error: float | None


@lru_cache(maxsize=4)
def _paths(job: Job, thread: int, run: int) -> PathRunner:
    """Kept for the blocks of one run, and for one thread, since a Batch holds the state of its lanes."""
    deal, request = job.read()
    return PathRunner(projection_to_vary(deal, request))


def _run_block(block: _Block) -> _Tally:
    paths = _paths(block.job, threading.get_ident(), block.run)
    generator = np.random.default_rng(np.random.SeedSequence(block.seed, spawn_key=(block.number,)))
    draws = np.sort(block.source.draw(generator, block.size))
    if paths.of_recoveries:
        levels, worst_first = draws, draws
    else:
        # A draw is a loss, and a level is of defaults. At a severity of 40%, a loss of 2% takes defaults of 5%.
        levels, worst_first = draws / paths.severity, -draws[::-1]
    outcomes = paths.run(np.minimum(levels, 1))
    moments = [[_moments(measure) for measure in note] for note in outcomes.notes.values()]
    return _Tally(outcomes.dates, np.array(moments), worst_first[: block.worst].copy())


def _moments(measure: Array) -> tuple[int, float, float]:
    """Over the paths on which it has a value."""
    values = measure[~np.isnan(measure)].astype(float)
    return len(values), values.sum(), (values**2).sum()


def _added_up(tallies: Iterable[_Tally], notes: int, keep_worst: int) -> _Tally:
    dates, moments, worst = 0, np.zeros((notes, _MEASURES, 3)), np.zeros(0)
    for tally in tallies:
        dates += tally.dates
        moments += tally.moments
        worst = np.sort(np.append(worst, tally.worst))[:keep_worst]
    return _Tally(dates, moments, worst)


def _fitted(paths: PathRunner, scale: RatingScale, mean: float | None, point: float | None) -> Lognormal:
    deal = paths.setup.deal
    table = deal.stress
    place = table.span if table.span.text else deal.source.name
    rating = "AAA" if point else next(iter(table.levels), "AAA")
    mean = mean or (paths.expected_recovery if paths.of_recoveries else float(table.mean_loss or 0))
    point = point or float(table.levels.get(rating, 0))
    if not (mean and point):
        hint = 'Give --mean and --aaa, or add `stress { mean loss 2%; requires 12% for "AAA" }` to the deal.'
        raise refuse("missing-term", "a simulation needs a mean and the level that AAA requires", place, hint)
    return fit_lognormal(mean, point, scale.tail(rating), not paths.of_recoveries, place)


def _estimate(count: float, total: float, squares: float) -> _Estimate:
    if not count:
        return _Estimate(None, None)
    if count < 2:
        return _Estimate(total / count, None)
    variance = max(squares - total * total / count, 0) / (count - 1)
    return _Estimate(total / count, sqrt(variance / count))


def _note_table(paths: PathRunner, moments: Array, count: int, scale: RatingScale) -> Table:
    """A rating is firm if it holds two standard errors higher, and with the defaults that so few paths might miss."""
    rows = []
    for (name, balance), measures in zip(paths.balances.items(), moments.tolist(), strict=True):
        default, loss, life = (_estimate(*measure) for measure in measures)
        probability, years = default.mean or 0, life.mean or scale.years[-1]
        rating = scale.rating(probability, years)
        at_worst = probability + max(2 * (default.error or 0), _UNSEEN / count)
        is_firm = rating == scale.rating(at_worst, years)
        rows.append((name, *default, *loss, *life, rating if balance else None, is_firm))
    return Table(_COLUMNS, rows)


def _distribution(
    job: Job, paths: PathRunner, scale: RatingScale, source: Resampling | tuple[float | None, float | None]
) -> Lognormal | Resampling:
    if isinstance(source, Resampling):
        if not paths.of_recoveries:
            message = "a history of recoveries is for a pool that is a recovery table"
            raise refuse("conflict", message, job.file, "Leave it out.")
        return source
    if not paths.of_recoveries and not paths.severity:
        message = f"in `{job.scenario}` every default is recovered in full"
        raise refuse("conflict", message, job.file, "Lower its recovery.")
    return _fitted(paths, scale, *source)


def _name_of(distribution: Lognormal | Resampling) -> str:
    if isinstance(distribution, Lognormal):
        return "lognormal"
    return f"resampled by {', '.join(distribution.columns) or 'no strata'}"


def simulate(
    job: Job,
    count: int,
    seed: int,
    scale: RatingScale,
    workers: Workers,
    source: Resampling | tuple[float | None, float | None],
) -> Simulation:
    """`source` is a history, or the mean and the AAA point where they are not to be the deal's."""
    run = uuid4().int
    paths = _paths(job, threading.get_ident(), run)
    deal = paths.setup.deal
    distribution = _distribution(job, paths, scale, source)
    # How many paths lie beyond each rating's confidence level. The last of them is its quantile.
    ratings = list(deal.stress.levels) or ["AAA"]
    beyond = {rating: int(scale.tail(rating) * count) for rating in ratings if rating in scale.limits}
    keep_worst = max(beyond.values(), default=0)
    blocks = [
        _Block(job, run, distribution, seed, number, min(BLOCK, count - start), keep_worst)
        for number, start in enumerate(range(0, count, BLOCK))
    ]
    tally = _added_up(workers.map(_run_block, blocks), len(deal.notes), keep_worst)
    quantiles = {rating: abs(float(tally.worst[rank - 1])) for rating, rank in beyond.items() if rank >= _FEWEST_BEYOND}

    left_out, warnings = 0.0, input_cautions(paths.history)
    if not paths.of_recoveries:
        left_out = paths.left_out(min(distribution.mean / paths.severity, 1))
        warnings += idle_stresses(*job.read())
    return Simulation(
        deal=deal.name,
        paths=count,
        seed=seed,
        scenario=job.scenario,
        dates_evaluated=tally.dates,
        variable="recovery" if paths.of_recoveries else "loss",
        distribution=_name_of(distribution),
        mean=distribution.mean,
        quantiles=quantiles,
        notes=_note_table(paths, tally.moments, count, scale),
        left_out=left_out,
        assumptions=assumption_table(stress_assumptions(deal, [job.scenario], paths.setup.set_by_user)),
        warnings=tuple(warnings),
        pool_date=paths.family.projection.start,
    )
