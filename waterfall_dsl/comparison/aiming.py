"""Stresses that are aimed at what two deals have differently. The deals share their names.

A threshold that goes from 4% to 4.5% in the third year matters only if the figure lands between the two in that year.
No list of usual stresses would hit that, so the figures themselves say what to try.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from waterfall_dsl.comparison.stresses import Line, Stress, about_the_pool
from waterfall_dsl.core.dates import Schedule, add_months, whole_months
from waterfall_dsl.core.money import show_number
from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.core.value_types import NUMERIC
from waterfall_dsl.model.constants import varying_part
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import AtDate, Compare, Declared, Figure, Formula, Input, Tripped, Type, of_kind
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.phrasing.values import percentage

FAMILY = "changed figures"
_MOST_LEVELS = 4


class _Level(NamedTuple):
    """A value for the subject of a comparison to have, from that day."""

    value: Fraction
    day: date


def aimed_stresses(left: Setup, right: Setup, has_loans: bool) -> Iterator[Stress]:
    ours, theirs = (_comparisons(Dependencies(setup.deal).everything) for setup in (left, right))
    for subject in dict.fromkeys([*ours, *theirs]):
        old, new = ours.get(subject, []), theirs.get(subject, [])
        if set(old) != set(new):
            thresholds = [(left, one) for one in old if one not in new] + [
                (right, one) for one in new if one not in old
            ]
            for level in _levels(thresholds, subject.type)[:_MOST_LEVELS]:
                yield from _reaching(subject, level, right, has_loans)
    yield from _moves_at_resets(left, right)
    if names := _declarations_behind(left, right):
        for months in (0, 5, 9):
            text = f"declare {{}} on {add_months(right.start, months)}"
            yield Stress(FAMILY, tuple(Line(text, "declared", name) for name in names))


def stresses_at_thresholds(condition: Formula, setup: Setup, has_loans: bool) -> Iterator[Stress]:
    """Those that bring the figures of one condition to its thresholds, and past them."""
    for subject, comparisons in _comparisons(condition.walk()).items():
        for level in _levels([(setup, one) for one in comparisons], subject.type)[:_MOST_LEVELS]:
            yield from _reaching(subject, level, setup, has_loans)


def _declarations_behind(left: Setup, right: Setup) -> list[str]:
    """What the conditions of the steps that differ wait for, themselves or in an event's first limb."""
    ours, theirs = ({step for _, _, step in setup.deal.steps()} for setup in (left, right))
    names = []
    for setup, steps in ((left, ours - theirs), (right, theirs - ours)):
        for step in steps:
            for tripped in step.condition.find(Tripped) if step.condition else ():
                limbs = setup.deal.events[tripped.name].limbs
                names += [declared.name for declared in limbs[0].condition.find(Declared)]
            names += [declared.name for declared in step.condition.find(Declared)] if step.condition else []
    return sorted(set(names))


def changed_inputs(left: Deal, right: Deal) -> set[str]:
    """Those in both deals that a formula reads which only one deal has."""
    ours, theirs = set(Dependencies(left).everything), set(Dependencies(right).everything)
    names = {value.name for formula in ours ^ theirs for value in formula.find(Input)}
    return {name for name in names if all(name in deal.of_kind("input") for deal in (left, right))}


def written(value: Fraction, type_: Type) -> str:
    """As a scenario would have it."""
    if type_ is Type.RATING:
        return f'"{SCALE[int(value)]}"'
    if type_ is Type.CONDITION:
        return "true" if value else "false"
    return percentage(value) if type_ is Type.RATE else show_number(value)


def _comparisons(parts: Iterable[Formula]) -> dict[Formula, list[Compare]]:
    """Those of something that varies with a threshold that is known beforehand, by the thing that varies."""
    found: dict[Formula, list[Compare]] = {}
    for comparison in of_kind(Compare, parts):
        for subject, threshold in ((comparison.left, comparison.right), (comparison.right, comparison.left)):
            if (varying_part(subject) or subject.has(Input)) and not varying_part(_undated(threshold)):
                found.setdefault(subject, []).append(Compare(subject, comparison.comparator, _undated(threshold)))
                break
    return found


def _undated(threshold: Formula) -> Formula:
    """A table that is read `at` some day steps at much the same time as one that is read today."""
    return threshold.bare.inner if isinstance(threshold.bare, AtDate) else threshold


def _levels(thresholds: list[tuple[Setup, Compare]], type_: Type) -> list[_Level]:
    """Between the thresholds, from each day on which they start to differ. Where they never do: on one, and past it."""
    start = thresholds[0][0].start
    days = {day for setup, one in thresholds for day in setup.change_dates(one.right) if day > start}
    levels: dict[Fraction, _Level] = {}
    for day in (start, *sorted(days)):
        values = sorted({setup.value(one.right, day) for setup, one in thresholds})
        for low, high in pairwise(values):
            between = [low, high] if type_ is Type.RATING else [(low + high) / 2]
            levels |= {value: _Level(value, day) for value in between if value not in levels}
    if levels:
        return list(levels.values())
    setup, comparison = thresholds[0]
    value = setup.value(comparison.right, start)
    if type_ is Type.RATING:
        return [_Level(value, start), _Level(max(value - 1, Fraction(0)), start)]
    return [_Level(value, start), _Level(value * Fraction(11, 10), start)] if type_ in NUMERIC else []


def _reaching(subject: Formula, level: _Level, setup: Setup, has_loans: bool) -> Iterator[Stress]:
    if isinstance(subject.bare, Input) and subject.type is not Type.DATE:
        name = subject.bare.name
        line = Line(f"set {{}} = {written(level.value, subject.type)}", setup.deal.kinds.get(name, "input"), name)
        yield Stress(FAMILY, (line,))
        return
    size = setup.original_balance(WHOLE_POOL)
    if not (has_loans and size and subject.type in (Type.RATE, Type.MONEY)):
        return
    share = level.value if subject.type is Type.RATE else level.value / size
    share, months = Fraction(round(share * 10**8), 10**8), max(whole_months(setup.pool_start, level.day), 0)
    figures = " ".join(figure.attribute for figure in subject.find(Figure))
    reads_ledger = any(figure.owner in setup.deal.ledgers for figure in subject.find(Figure))
    if not 0 < share <= 1:
        return
    if "delinquency" in figures:
        level_from = f"by month (0%, {months + 1}: {percentage(share)})" if months else percentage(share)
        yield about_the_pool(FAMILY, f"delinquency {level_from}")
    elif "default" in figures or "loss" in figures or reads_ledger:
        # Within its year it may be enough, and all in the year's first month leaves the longest for it to show.
        timings = [f"by year ({'0%, ' * (months // 12)}100%)"] * (months >= 12) + [f"by month ({'0%, ' * months}100%)"]
        for timing in timings:
            yield about_the_pool(
                FAMILY, f"defaults {percentage(share)} in total", f"default timing {timing}", "recovery 0%"
            )


def _moves_at_resets(left: Setup, right: Setup) -> Iterator[Stress]:
    """An index that moves between the days on which the two deals read it."""
    ours, theirs = left.rates(), right.rates()
    for key in [key for key in ours if key in theirs and ours[key][1] != theirs[key][1]]:
        rates = ours[key][1], theirs[key][1]
        inputs = [value.name for rate in rates for value in rate.formula.find(Input)]
        indexes = [name for name in dict.fromkeys(inputs) if right.deal.kinds.get(name) == "index"]
        days = set()
        for setup, rate in zip((left, right), rates, strict=True):
            terms = setup.deal.terms
            resets = rate.reset.through(terms.legal_maturity) if isinstance(rate.reset, Schedule) else None
            if first := next((day for day in resets or terms.payment_dates() if day > setup.start), None):
                days.add(terms.shift(first, -rate.observed_before) if rate.observed_before else first)
        for name in indexes:
            for day in sorted(days, reverse=True):
                yield Stress(FAMILY, (Line(f"index {{}} +100bp from {day}", "index", name),))
