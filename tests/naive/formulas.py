"""Formulas, each as its text and a function of a `Moment`. Money is in fen, and rates are given in basis points."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from tests.naive.dates import year_from

BASIS_POINT = Fraction(1, 10_000)


def rounded(amount, rounding, places=0):
    if amount < 0:
        return -rounded(-amount, rounding, places)
    if places:
        return Fraction(rounded(amount * 10**places, rounding), 10**places)
    if rounding == "half-even":
        return round(amount)
    if rounding == "half-up":
        return math.floor(amount + Fraction(1, 2))
    return math.floor(amount)


def yuan(fen):
    return f"{fen // 100}.{fen % 100:02}"


@dataclass
class Moment:
    """All that a formula can see."""

    figures: Counter  # By the name that a deal uses, such as "A.balance". An event that stands is True.
    date: date
    period: int
    rounding: str
    previous: Counter  # The figures after the last payment date, or at the start.
    before_distributions: list  # The figures before each distribution.
    collection_periods: list  # The pool's flows in each.
    years: Fraction = Fraction(0)  # What `a year` is multiplied by.
    observed: date | None = None  # The day on which an index is read, if it is not `date`.
    coupon: Fraction | None = None


@dataclass
class Formula:
    text: str
    value: Callable

    def __str__(self):
        return self.text


COUPON = Formula("coupon", lambda now: now.coupon)


def money(fen):
    return Formula(yuan(fen), lambda now: fen)


def rate(points):
    return Formula(f"{points}bp", lambda now: points * BASIS_POINT)


def figure(name):
    return Formula(name, lambda now: now.figures[name])


def declared(name, states):
    return Formula(f"declared {name}", lambda now: latest(states, now.date))


def previous(name):
    return Formula(f"previous {name}", lambda now: now.previous[name])


def plus(left, right):
    return Formula(f"{left} + {right}", lambda now: left.value(now) + right.value(now))


def minus(left, right):
    return Formula(f"{left} - {right}", lambda now: left.value(now) - right.value(now))


def above(left, right):
    return Formula(f"{left} > {right}", lambda now: left.value(now) > right.value(now))


def negated(condition):
    return Formula(f"not {condition}", lambda now: not condition.value(now))


def either(condition, then, otherwise):
    def value(now):
        return then.value(now) if condition.value(now) else otherwise.value(now)

    return Formula(f"(if {condition} then {then} else {otherwise})", value)


def share(points, name):
    return Formula(f"{points}bp of {name}", lambda now: rounded(points * BASIS_POINT * now.figures[name], now.rounding))


def a_year(fen):
    return Formula(f"{yuan(fen)} a year", lambda now: rounded(fen * now.years, now.rounding))


def a_year_on(points, name):
    def value(now):
        return rounded(points * BASIS_POINT * now.figures[name] * now.years, now.rounding)

    return Formula(f"{points}bp a year on {name}", value)


def average(count, name):
    def value(now):
        periods = now.collection_periods if name.startswith("pool.") else now.before_distributions
        amounts = [figures[name] for figures in periods[-count:]]
        if not amounts:
            return 0
        return rounded(Fraction(sum(amounts), len(amounts)), now.rounding)

    return Formula(f"(average of last {count} {name})", value)


def by_period(points):
    entries = ", ".join(f"{entry}bp" for entry in points)
    return Formula(f"by period ({entries})", lambda now: points[: now.period][-1] * BASIS_POINT)


def by_year(closing, points):
    entries = ", ".join(f"{entry}bp" for entry in points)
    return Formula(f"by year ({entries})", lambda now: points[: year_from(closing, now.date)][-1] * BASIS_POINT)


def latest(table, day):
    return table[max(start for start in table if start <= day)]


def by_date(levels):
    entries = ", ".join(f"{start}: {levels[start]}bp" for start in sorted(levels))
    return Formula(f"by date ({entries})", lambda now: latest(levels, now.date) * BASIS_POINT)


def index(name, levels):
    return Formula(name, lambda now: latest(levels, now.observed or now.date) * BASIS_POINT)
