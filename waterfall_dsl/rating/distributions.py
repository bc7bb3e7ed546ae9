"""What a simulation draws from: a lognormal share of the pool, or recoveries resampled from a history."""

from collections import defaultdict
from math import exp, log, sqrt
from statistics import NormalDist
from typing import NamedTuple

import attrs
import numpy as np

from waterfall_dsl.core.diagnostics import Span, refuse
from waterfall_dsl.engine.evaluate.lanes import Array
from waterfall_dsl.model.tape_columns import COLUMNS
from waterfall_dsl.tables.inputs import TablePath
from waterfall_dsl.tables.reader import read_table

_MOST_DRAWS_AT_ONCE = 2**21
_HEADERS = {"回收率": "recovery_rate"} | dict.fromkeys(
    ("余额", "未偿本息余额", "未偿本息费余额", *COLUMNS["balance"].headers.split()), "balance"
)


@attrs.frozen
class Lognormal:
    mu: float
    sigma: float

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        return generator.lognormal(self.mu, self.sigma, count)

    @property
    def mean(self) -> float:
        return exp(self.mu + self.sigma**2 / 2)


def fit_lognormal(mean: float, point: float, tail: float, upper: bool, place: Span | str) -> Lognormal:
    """With that mean, and the probability `tail` above `point` if `upper`, or else below it.

    The mean is exp(mu + sigma^2 / 2), and the point is exp(mu + z x sigma), where z is the normal quantile. Together
    they give a quadratic in sigma. In the upper tail both roots are positive, and the smaller is taken.
    """
    sign = 1 if upper else -1
    z = -NormalDist().inv_cdf(tail) * sign
    discriminant = z * z - 2 * log(point / mean)
    if discriminant < 0:
        cause = "so far from"
    elif upper and point <= mean:
        cause = "not above"
    elif not upper and point >= mean:
        cause = "not below"
    else:
        sigma = z - sqrt(discriminant) * sign
        return Lognormal(log(mean) - sigma**2 / 2, sigma)
    message = f"no lognormal fits: the rating's {point:.2%} is {cause} the mean of {mean:.2%}"
    raise refuse("conflict", message, place, "Check both figures.")


class Stratum(NamedTuple):
    """Each loan of one kind as a share of the pool, and the recovery rates that such loans have had."""

    shares: Array
    history: Array


@attrs.frozen(eq=False)
class Resampling:
    """On each path, each loan recovers at a rate drawn from its stratum's history. `columns` make the strata."""

    strata: tuple[Stratum, ...]
    columns: tuple[str, ...]

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        rates = np.zeros(count)
        for shares, history in self.strata:
            step = max(_MOST_DRAWS_AT_ONCE // len(shares), 1)
            for start in range(0, count, step):
                picks = generator.integers(len(history), size=(min(step, count - start), len(shares)))
                # Not a matrix product, whose last digit may depend on the machine.
                rates[start : start + step] += (history[picks] * shares).sum(axis=1)
        return rates

    @property
    def mean(self) -> float:
        return float(sum(shares.sum() * history.mean() for shares, history in self.strata))


def read_resampling(history_file: TablePath, loans_file: TablePath) -> Resampling:
    """The columns that both files have make the strata."""
    history, loans = read_table(history_file, _HEADERS), read_table(loans_file, _HEADERS)
    history.require("recovery_rate")
    loans.require("balance")
    keys = [
        column for column in history.columns if column in loans.columns and column not in ("balance", "recovery_rate")
    ]
    rates: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for row in history.rows:
        rate = row["recovery_rate"].rate()
        if not 0 <= rate <= 2:
            raise row["recovery_rate"].refuse("this recovery rate is out of range", "Give 0% to 200%.")
        rates[tuple(row[key].text for key in keys)].append(float(rate))
    balances: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for row in loans.rows:
        stratum = tuple(row[key].text for key in keys)
        if len(rates.get(stratum, ())) < 2:
            named = ", ".join(f"{key} {value}" for key, value in zip(keys, stratum, strict=True))
            hint = (
                "Merge this stratum with another. Every column that both files have makes strata, so leave out any id."
            )
            raise row["balance"].refuse(f"the history has fewer than two loans like this one ({named})", hint)
        balances[stratum].append(float(row["balance"].amount(1)))
    total = sum(map(sum, balances.values()))
    if not total:
        raise refuse("bad-total", "the loans add up to nothing", str(loans_file), "Check `balance`.")
    strata = [Stratum(np.array(balances[stratum]) / total, np.array(rates[stratum])) for stratum in sorted(balances)]
    return Resampling(tuple(strata), tuple(keys))
