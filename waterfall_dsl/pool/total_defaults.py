"""Defaults that a scenario gives as a total and a timing, and not as a speed.

Such defaults are amounts, which do not depend on what is left of the pool. So the book is run down once without them,
and they are laid over that run. They take whole loans, evenly across the book, so all later flows shrink in proportion.

Say the book would owe 1,000 in one step and 500 in the next, and 100 defaults in each. The first takes 10% of the loans
and the second 20%, so from then on the book pays 70% of what it would have. A stress can thus try many totals without
running the loans down again.
"""

import attrs
import numpy as np

from waterfall_dsl.model.scenarios import Behaviour
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.amortise import RunDown
from waterfall_dsl.pool.book import Floats


def default_timing(behaviour: Behaviour, elapsed: Floats, setup: Setup) -> Floats:
    """The share of all defaults in each step. `elapsed` has the months that have passed by the end of each."""
    timing = behaviour.default_timing
    assert timing
    shares = np.array([float(setup.value(share)) for share in timing.shares])
    marks = np.arange(len(shares) + 1) * timing.months_each
    share_by_mark = np.concatenate([[0.0], np.cumsum(shares / shares.sum())])
    last_year = max(marks[-1] - 12, 0)
    # Every month at which the curve is read, or may bend once it is loaded.
    months = np.union1d(np.concatenate([marks, elapsed]), [12, last_year, last_year + 12])
    curve = np.interp(months, marks, share_by_mark)
    if behaviour.front_loaded:
        curve = _loaded(months, curve, float(setup.value(behaviour.front_loaded)), year_start=0)
    if behaviour.back_loaded:
        curve = _loaded(months, curve, float(setup.value(behaviour.back_loaded)), year_start=last_year)
    return np.asarray(np.diff(np.interp(elapsed, months, curve), prepend=0.0))


def _loaded(months: Floats, curve: Floats, share: float, year_start: int) -> Floats:
    """Moves that share of all other years' defaults into one year. Front-loading (50%, 50%) by 20% gives (60%, 40%).

    `curve` is the share that has defaulted by each of `months`.
    """
    within_year = np.clip(months, year_start, year_start + 12)
    inside = np.interp(within_year, months, curve) - np.interp(year_start, months, curve)
    outside = curve - inside
    outside_if_moved = (1 - inside[-1]) * np.clip((months - year_start) / 12, 0, 1)
    loaded: Floats = curve + share * (outside_if_moved - outside)
    return loaded


def share_taken(run: RunDown, wanted: Floats) -> Floats:
    """The share of the loans that defaults of those amounts have taken by each step. Above 1, there are too few."""
    return np.cumsum(np.divide(wanted, run.opening, out=np.zeros_like(wanted), where=run.opening > 0))


def with_defaults(run: RunDown, wanted: Floats) -> RunDown:
    """The run with defaults of those amounts in each step, for as long as there are loans left to default."""
    remaining = np.maximum(1 - share_taken(run, wanted), 0)
    remaining_before = np.concatenate([[1.0], remaining[:-1]])
    opening = run.opening * remaining_before
    defaults = np.minimum(wanted, opening)
    return attrs.evolve(
        run,
        opening=opening,
        defaults=defaults,
        scheduled_principal=run.scheduled_principal * remaining,
        prepayments=run.prepayments * remaining,
        interest=run.interest * remaining,
        residuals=run.residuals * remaining,
        valuations={name: amounts * remaining_before for name, amounts in run.valuations.items()},
        sold=defaults,
        losses=defaults * run.severity,
    )
