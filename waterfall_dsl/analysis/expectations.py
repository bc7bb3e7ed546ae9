"""Runs a deal's `expect` blocks.

Each side of a comparison is a probe: a formula whose value the run records on its payment dates. The sides are compared
here, and not in the run, so that a failure can say what each of them was.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from waterfall_dsl.analysis.history import History, show_value
from waterfall_dsl.analysis.notes import note_outcomes
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.engine.plan import Tick
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Compare, Formula, Literal
from waterfall_dsl.model.scenarios import ExpectThat, ExpectVerb, ExpectWhen


class ExpectationResult(NamedTuple):
    scenario: str
    span: Span
    passed: bool
    found: str


class Verdict(NamedTuple):
    passed: bool
    found: str


def check_expectations(deal: Deal) -> Iterator[ExpectationResult]:
    by_scenario: dict[str, list[ExpectThat | ExpectWhen]] = {}
    for block in deal.expectations:
        by_scenario.setdefault(block.scenario, []).extend(block.items)
    for scenario, items in by_scenario.items():
        probes = _probes(items)
        history = run_scenario(deal, Request(scenario), probes)
        for item in items:
            verdict = check_that(item, history, probes) if isinstance(item, ExpectThat) else check_when(item, history)
            yield ExpectationResult(scenario, item.span, verdict.passed, verdict.found)


def _probes(items: Sequence[ExpectThat | ExpectWhen]) -> list[Formula]:
    sides: list[Formula] = []
    for item in items:
        if isinstance(item, ExpectThat):
            sides += sides_of(item)
    return list(dict.fromkeys(sides))


def sides_of(item: ExpectThat) -> tuple[Formula, ...]:
    if isinstance(item.condition, Compare):
        return item.condition.left, item.condition.right
    return (item.condition,)


def chosen_dates(dates: tuple[date, ...], history: History) -> list[tuple[Tick, Sequence[Any]]]:
    """The probes' values over a range of two dates, on one date, or with no date at the end."""
    if len(dates) == 2:
        return [(tick, values) for tick, values in history.probes if dates[0] <= tick.cash_date <= dates[1]]
    if dates:
        return [(tick, values) for tick, values in history.probes if dates[0] in (tick.date, tick.cash_date)][:1]
    return history.probes[-1:]


def check_that(item: ExpectThat, history: History, probes: list[Formula]) -> Verdict:
    """Over a range of dates, the left side is added up, and the right is as on the last of them."""
    chosen = chosen_dates(item.dates, history)
    if not chosen:
        nearest = min((tick.cash_date for tick, _ in history.probes), key=lambda day: abs(day - item.dates[0]))
        return Verdict(False, f"the run has no payment then; the nearest is on {nearest}")
    by_side = {side: [values[probes.index(side)] for _, values in chosen] for side in sides_of(item)}
    if any(None in values for values in by_side.values()):
        return Verdict(False, "it has no value then")

    condition, setup, currency = item.condition, history.setup, history.deal.terms.currency
    if not isinstance(condition, Compare):
        value = sum(by_side[condition])
        return Verdict(bool(value), f"it is {show_value(value, condition.type, currency)}")
    left, right = sum(by_side[condition.left]), by_side[condition.right][-1]
    type_ = condition.left.type
    found = f"{condition.left.span.words} is {show_value(left, type_, currency)}"
    if not isinstance(condition.right, Literal):
        found += f", against {show_value(right, type_, currency)}"
    if item.tolerance:
        return Verdict(abs(left - right) <= setup.value(item.tolerance) * setup.scale(type_), found)
    return Verdict(condition.comparator.holds(left, right), found)


def check_when(item: ExpectWhen, history: History) -> Verdict:
    day = _day_it_happened(item, history)
    if day is None:
        return Verdict(item.date is None, f"it never {item.verb}")
    found = f"it {item.verb} on {day}"
    if item.date is None:
        return Verdict(False, found)
    earliest = latest = item.date
    if item.leeway:
        shift = history.deal.terms.shift
        earliest, latest = shift(item.date, -item.leeway), shift(item.date, item.leeway)
    # A payment may be named by its scheduled date or by the day on which its cash moves.
    scheduled = [standing.tick.date for standing in history.standings if standing.tick.cash_date == day]
    return Verdict(any(earliest <= named <= latest for named in (day, *scheduled)), found)


def _day_it_happened(item: ExpectWhen, history: History) -> date | None:
    if item.verb is ExpectVerb.RETIRES:
        return next(note.retired for note in note_outcomes(history) if note.name == item.subject)
    trips = (change.date for change in history.events if change.event == item.subject and change.state == "tripped")
    return next(trips, None)
