"""A cumulative default curve from static pools, with the young vintages extrapolated.

A static pool, or vintage, is the loans made in one period, followed as they age. A young vintage is carried on by what
the older ones did at each later age. If those went from 2% to 3% on average, the incremental method takes a vintage at
4% to 5%, and the ratio method takes it to 6%. The curve is the mean of all the vintages, once each is complete.
"""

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
from waterfall_dsl.valuation.static_pools import AGE_UNITS, StaticPools, ValueKind, read_static_pools

METHODS = ("incremental", "ratio")
# A curve whose last year holds more than this share of its defaults has not levelled off.
_STILL_RISING = 0.1
# The timing's shares are written to a hundredth of one per cent.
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
    require_choice(values, [kind.value for kind in ValueKind], "one of the choices", "--values")
    require_choice(timing, AGE_UNITS, "one of the choices", "--timing")
    pools = read_static_pools(table_file(file), ages, ValueKind(values) if values else None, per_period)
    paths = _extrapolated(pools, method, str(file))
    curve = [fmean(rates) for rates in zip(*paths, strict=True)]
    lifetimes = [path[-1] for path in paths]
    balances = [float(vintage.balance) for vintage in pools.vintages if vintage.balance]
    return DefaultCurve(
        method=method,
        curve=_curve_table(pools, curve),
        vintages=_vintage_table(pools, lifetimes),
        mean=curve[-1],
        standard_deviation=stdev(lifetimes) if len(lifetimes) > 1 else None,
        weighted_mean=fmean(lifetimes, balances) if len(balances) == len(lifetimes) else None,
        scenario_lines=tuple(_scenario_lines(pools.months, curve, timing)),
        warnings=(*pools.warnings, *_cautions(pools, curve, lifetimes, method, str(file))),
    )


def _curve_table(pools: StaticPools, curve: list[float]) -> Table:
    rows = []
    for place, (month, rate) in enumerate(zip(pools.months, curve, strict=True)):
        share = rate / curve[-1] if curve[-1] else None
        old_enough = [vintage for vintage in pools.vintages if len(vintage.rates) > place]
        rows.append((month, rate, share, len(old_enough)))
    return Table(
        {"month": "number", "cumulative_default_rate": "rate", "share": "rate", "vintages_observed": "number"}, rows
    )


def _vintage_table(pools: StaticPools, lifetimes: list[float]) -> Table:
    rows = []
    for vintage, lifetime in zip(pools.vintages, lifetimes, strict=True):
        age = pools.months[len(vintage.rates) - 1]
        rows.append((vintage.name, age, float(vintage.rates[-1]), lifetime))
    return Table({"name": "text", "months": "number", "observed": "rate", "lifetime": "rate"}, rows)


def _extrapolated(pools: StaticPools, method: str, file: str) -> list[list[float]]:
    """Each step is learnt from the vintages that have lived through it, never from extrapolated figures."""
    observed = [[float(rate) for rate in vintage.rates] for vintage in pools.vintages]
    paths = [list(rates) for rates in observed]
    for place, month in enumerate(pools.months):
        young = [path for path in paths if len(path) == place]
        if not young:
            continue
        older = [rates for rates in observed if len(rates) > place]
        before = fmean(rates[place - 1] for rates in older)
        after = fmean(rates[place] for rates in older)
        if method == "ratio" and after and not before:
            cause = f"the older vintages have no defaults before month {month}, so there is no ratio to apply"
            raise refuse("division-by-zero", cause, file, "Use --method incremental.")
        for path in young:
            if method == "ratio" and before:
                path.append(path[-1] * (after / before))
            else:
                path.append(path[-1] + (after - before))
    for vintage, path in zip(pools.vintages, paths, strict=True):
        if path[-1] > 1:
            hint = "Leave that vintage out, or try the other --method."
            raise refuse("bad-total", f"`{vintage.name}` extrapolates to {path[-1]:.0%} of its balance", file, hint)
    return paths


def _rate_at(months: list[int], curve: list[float], month: int) -> float:
    """On a straight line between the table's ages, from 0 at the start, and level after the last."""
    ages, rates = [0, *months], [0.0, *curve]
    if month <= 0:
        return 0.0
    if month >= ages[-1]:
        return rates[-1]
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
        units = [later - earlier for earlier, later in pairwise(reached)]
        shares = ", ".join(f"{show_number(Fraction(100 * count, _SHARE_UNITS))}%" for count in units)
        keyword = "default timing by month" if timing == "months" else "default timing"
        yield f"{keyword} ({shares})"


def _cautions(
    pools: StaticPools, curve: list[float], lifetimes: list[float], method: str, file: str
) -> Iterator[Diagnostic]:
    oldest = pools.months[-1]
    last_year = curve[-1] - _rate_at(pools.months, curve, oldest - 12)
    if last_year > _STILL_RISING * curve[-1]:
        message = f"{last_year / curve[-1]:.0%} of the defaults come in the last 12 months of the curve"
        hint = f"If the loans run past month {oldest}, the lifetime rate is too low."
        yield warning("doubtful", message, file, hint)
    stuck = []
    for vintage, lifetime in zip(pools.vintages, lifetimes, strict=True):
        if not lifetime and len(vintage.rates) < len(curve):
            stuck.append(f"`{vintage.name}`")
    if stuck and method == "ratio" and curve[-1]:
        message = f"the ratio method leaves at 0% the young vintages with no defaults yet: {listing(stuck)}"
        yield warning("doubtful", message, file, "That lowers the mean. Use --method incremental, or leave them out.")
