"""A cumulative default curve from static pools, with the young vintages extrapolated."""

import os
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from statistics import fmean, stdev

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, require_choice, warning
from waterfall_dsl.core.money import show_number
from waterfall_dsl.core.text import listing
from waterfall_dsl.tables.inputs import table_file
from waterfall_dsl.tables.table import Table
from waterfall_dsl.valuation.static_pools import AGE_UNITS, VALUE_KINDS, StaticPools, read_static_pools

METHODS = ("incremental", "ratio")
# A curve whose last year holds more than this share of its defaults has not levelled off.
_STILL_RISING = 0.1
_SHARE_UNITS = 10_000


@attrs.frozen
class DefaultCurve:
    """Rates are shares of original balance. A lifetime is the oldest age in the table."""

    method: str
    curve: Table
    vintages: Table
    mean: float
    standard_deviation: float | None
    weighted_mean: float | None
    scenario_lines: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]


def default_curve(
    file: str | os.PathLike[str],
    *,
    method: str,
    ages: str | None = None,
    values: str | None = None,
    per_period: bool = False,
    timing: str,
) -> DefaultCurve:
    """`ages` and `values` say what the table's bare numbers mean. Every vintage counts alike, whatever its size."""
    require_choice(method, METHODS, "one of the choices", "--method")
    require_choice(ages, AGE_UNITS, "one of the choices", "--ages")
    require_choice(values, VALUE_KINDS, "one of the choices", "--values")
    require_choice(timing, AGE_UNITS, "one of the choices", "--timing")
    pools = read_static_pools(table_file(file), ages, values, per_period)
    paths = _extrapolated(pools, method, str(file))
    curve, lifetimes = [fmean(rates) for rates in zip(*paths, strict=True)], [path[-1] for path in paths]
    balances = [float(one.balance) for one in pools.vintages if one.balance]
    seen = [sum(len(one.rates) > place for one in pools.vintages) for place in range(len(curve))]
    return DefaultCurve(
        method,
        Table(
            {"month": "number", "cumulative_default_rate": "rate", "share": "rate", "vintages_observed": "number"},
            [
                (month, rate, rate / curve[-1] if curve[-1] else None, count)
                for month, rate, count in zip(pools.months, curve, seen, strict=True)
            ],
        ),
        Table(
            {"name": "text", "months": "number", "observed": "rate", "lifetime": "rate"},
            [
                (one.name, pools.months[len(one.rates) - 1], float(one.rates[-1]), lifetime)
                for one, lifetime in zip(pools.vintages, lifetimes, strict=True)
            ],
        ),
        curve[-1],
        stdev(lifetimes) if len(lifetimes) > 1 else None,
        fmean(lifetimes, balances) if len(balances) == len(lifetimes) else None,
        tuple(_scenario_lines(pools.months, curve, timing)),
        (*pools.warnings, *_cautions(pools, curve, lifetimes, method, str(file))),
    )


def _extrapolated(pools: StaticPools, method: str, file: str) -> list[list[float]]:
    """Each step is learnt from the vintages that have lived through it, never from extrapolated figures."""
    observed = [[float(rate) for rate in one.rates] for one in pools.vintages]
    paths = [list(rates) for rates in observed]
    for place, month in enumerate(pools.months):
        young = [path for path in paths if len(path) == place]
        if not young:
            continue
        before, after = (fmean(rates[at] for rates in observed if len(rates) > place) for at in (place - 1, place))
        if method == "ratio" and after and not before:
            cause = f"the older vintages have no defaults before month {month}, so there is no ratio to apply"
            raise refuse("division-by-zero", cause, file, "Use --method incremental.")
        for path in young:
            path.append(path[-1] * (after / before) if method == "ratio" and before else path[-1] + (after - before))
    for vintage, path in zip(pools.vintages, paths, strict=True):
        if path[-1] > 1:
            hint = "Leave that vintage out, or try the other --method."
            raise refuse("bad-total", f"`{vintage.name}` extrapolates to {path[-1]:.0%} of its balance", file, hint)
    return paths


def _rate_at(months: list[int], curve: list[float], month: int) -> float:
    """On a straight line between the table's ages, from 0 at the start, and level after the last."""
    ages, rates = [0, *months], [0.0, *curve]
    if not 0 < month < ages[-1]:
        return rates[-1] if month > 0 else 0.0
    place = bisect_left(ages, month)
    to_go = (ages[place] - month) / (ages[place] - ages[place - 1])
    return rates[place] - to_go * (rates[place] - rates[place - 1])


def _scenario_lines(months: list[int], curve: list[float], timing: str) -> Iterator[str]:
    yield f"defaults {show_number(Fraction(curve[-1]) * 100, 4)}% in total"
    if curve[-1]:
        length = AGE_UNITS[timing]
        # Running totals are rounded, so that the shares add up to 100% exactly.
        ends = range(0, months[-1] + length, length)
        reached = [round(_rate_at(months, curve, end) / curve[-1] * _SHARE_UNITS) for end in ends]
        shares = [f"{show_number(Fraction(100 * (b - a), _SHARE_UNITS))}%" for a, b in pairwise(reached)]
        yield f"default timing {'by month ' if timing == 'months' else ''}({', '.join(shares)})"


def _cautions(
    pools: StaticPools, curve: list[float], lifetimes: list[float], method: str, file: str
) -> Iterator[Diagnostic]:
    oldest = pools.months[-1]
    last_year = curve[-1] - _rate_at(pools.months, curve, oldest - 12)
    if last_year > _STILL_RISING * curve[-1]:
        message = f"{last_year / curve[-1]:.0%} of the defaults come in the last 12 months of the curve"
        hint = f"If the loans run past month {oldest}, the lifetime rate is too low."
        yield warning("doubtful", message, file, hint)
    stuck = [
        f"`{one.name}`"
        for one, lifetime in zip(pools.vintages, lifetimes, strict=True)
        if not lifetime and len(one.rates) < len(curve)
    ]
    if stuck and method == "ratio" and curve[-1]:
        message = f"the ratio method leaves at 0% the young vintages with no defaults yet: {listing(stuck)}"
        yield warning("doubtful", message, file, "That lowers the mean. Use --method incremental, or leave them out.")
