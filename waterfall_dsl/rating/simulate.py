"""Monte Carlo: each note's probability of default, expected loss and average life."""

import threading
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
from waterfall_dsl.rating.outcomes import Paths, projection_to_vary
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
    """For each note and measure, `moments` has a count, a sum and a sum of squares."""

    dates: int
    moments: Array
    worst: Array


@lru_cache(maxsize=4)
def _paths(job: Job, thread: int, run: int) -> Paths:
    """Kept for the blocks of one run, and for one thread, since a Batch holds the state of its lanes."""
    deal, request = job.read()
    return Paths(projection_to_vary(deal, request))


def _run_block(block: _Block) -> _Tally:
    paths = _paths(block.job, threading.get_ident(), block.run)
    generator = np.random.default_rng(np.random.SeedSequence(block.seed, spawn_key=(block.number,)))
    draws = np.sort(block.source.draw(generator, block.size))
    outcomes = paths.run(np.minimum(draws if paths.of_recoveries else draws / paths.severity, 1))
    measures = [[values[~np.isnan(values)].astype(float) for values in note] for note in outcomes.notes.values()]
    moments = np.array([[(len(values), values.sum(), (values**2).sum()) for values in note] for note in measures])
    return _Tally(outcomes.dates, moments, (draws if paths.of_recoveries else -draws[::-1])[: block.worst].copy())


def _fitted(paths: Paths, scale: RatingScale, mean: float | None, point: float | None) -> Lognormal:
    deal = paths.setup.deal
    table, place = deal.stress, deal.stress.span if deal.stress.span.text else deal.source.name
    rating = "AAA" if point else next(iter(table.levels), "AAA")
    mean = mean or (paths.expected_recovery if paths.of_recoveries else float(table.mean_loss or 0))
    point = point or float(table.levels.get(rating, 0))
    if not (mean and point):
        hint = 'Give --mean and --aaa, or add `stress { mean loss 2%; requires 12% for "AAA" }` to the deal.'
        raise refuse("missing-term", "a simulation needs a mean and the level that AAA requires", place, hint)
    return fit_lognormal(mean, point, scale.tail(rating), not paths.of_recoveries, place)


def _mean_and_error(count: float, total: float, squares: float) -> tuple[float | None, float | None]:
    if count < 2:
        return total / count if count else None, None
    return total / count, sqrt(max(squares - total * total / count, 0) / (count - 1) / count)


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
    if isinstance(source, Resampling) and not paths.of_recoveries:
        raise refuse(
            "conflict", "a history of recoveries is for a pool that is a recovery table", job.file, "Leave it out."
        )
    if not paths.of_recoveries and not paths.severity:
        raise refuse(
            "conflict", f"in `{job.scenario}` every default is recovered in full", job.file, "Lower its recovery."
        )
    drawn = source if isinstance(source, Resampling) else _fitted(paths, scale, *source)
    places = {
        rating: int(scale.tail(rating) * count) for rating in deal.stress.levels or ["AAA"] if rating in scale.limits
    }
    worst = max(places.values(), default=0)
    blocks = [
        _Block(job, run, drawn, seed, number, min(BLOCK, count - start), worst)
        for number, start in enumerate(range(0, count, BLOCK))
    ]
    dates, moments, tail = 0, np.zeros((len(deal.notes), 3, 3)), np.zeros(0)
    for tally in workers.map(_run_block, blocks):
        dates, moments, tail = (
            dates + tally.dates,
            moments + tally.moments,
            np.sort(np.append(tail, tally.worst))[:worst],
        )
    rows = []
    for name, note in zip(paths.balances, moments.tolist(), strict=True):
        (probability, error), loss, life = (_mean_and_error(*measure) for measure in note)
        years = life[0] or scale.years[-1]
        rating = scale.rating(probability or 0, years)
        at_worst = (probability or 0) + max(2 * (error or 0), _UNSEEN / count)
        firm = rating == scale.rating(at_worst, years)
        rows.append((name, probability, error, *loss, *life, rating if paths.balances[name] else None, firm))
    return Simulation(
        deal.name,
        count,
        seed,
        job.scenario,
        dates,
        "recovery" if paths.of_recoveries else "loss",
        f"resampled by {', '.join(drawn.columns) or 'no strata'}" if isinstance(drawn, Resampling) else "lognormal",
        drawn.mean,
        {rating: abs(float(tail[place - 1])) for rating, place in places.items() if place >= _FEWEST_BEYOND},
        Table(_COLUMNS, rows),
        0.0 if paths.of_recoveries else paths.left_out(min(drawn.mean / paths.severity, 1)),
        assumption_table(stress_assumptions(deal, [job.scenario], paths.setup.set_by_user)),
        (*input_cautions(paths.history), *(() if paths.of_recoveries else idle_stresses(*job.read()))),
        paths.family.projection.start,
    )
