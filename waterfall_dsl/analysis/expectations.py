"""Runs a deal's `expect` blocks."""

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
from waterfall_dsl.model.scenarios import ExpectThat, ExpectWhen


class Outcome(NamedTuple):
    scenario: str
    span: Span
    passed: bool
    found: str


def check_expectations(deal: Deal) -> Iterator[Outcome]:
    by_scenario: dict[str, list[ExpectThat | ExpectWhen]] = {}
    for block in deal.expectations:
        by_scenario.setdefault(block.scenario, []).extend(block.items)
    for scenario, items in by_scenario.items():
        probes = list(dict.fromkeys(side for item in items if isinstance(item, ExpectThat) for side in sides_of(item)))
        history = run_scenario(deal, Request(scenario), probes)
        for item in items:
            verdict = check_that(item, history, probes) if isinstance(item, ExpectThat) else check_when(item, history)
            yield Outcome(scenario, item.span, *verdict)


def sides_of(item: ExpectThat) -> tuple[Formula, ...]:
    return item.condition.parts if isinstance(item.condition, Compare) else (item.condition,)


def chosen_dates(dates: tuple[date, ...], history: History) -> list[tuple[Tick, Sequence[Any]]]:
    if len(dates) == 2:
        return [(tick, values) for tick, values in history.probes if dates[0] <= tick.cash_date <= dates[1]]
    if dates:
        return [(tick, values) for tick, values in history.probes if dates[0] in (tick.date, tick.cash_date)][:1]
    return history.probes[-1:]


def check_that(item: ExpectThat, history: History, probes: list[Formula]) -> tuple[bool, str]:
    chosen = chosen_dates(item.dates, history)
    if not chosen:
        nearest = min((tick.cash_date for tick, _ in history.probes), key=lambda day: abs(day - item.dates[0]))
        return False, f"the run has no payment then; the nearest is on {nearest}"
    sides = sides_of(item)
    series = [[values[probes.index(side)] for _, values in chosen] for side in sides]
    if any(None in values for values in series):
        return False, "it has no value then"
    left, right = sum(series[0]), series[-1][-1]
    shown = [show_value(value, sides[0].type, history.deal.terms.currency) for value in (left, right)]
    if len(sides) == 1:
        return bool(left), f"it is {shown[0]}"
    found = f"{sides[0].span.words} is {shown[0]}" + (
        f", against {shown[1]}" if not isinstance(sides[1], Literal) else ""
    )
    if item.tolerance:
        return abs(left - right) <= history.setup.value(item.tolerance) * history.setup.scale(sides[0].type), found
    assert isinstance(item.condition, Compare)
    return item.condition.comparator.holds(left, right), found


def check_when(item: ExpectWhen, history: History) -> tuple[bool, str]:
    if item.verb == "retires":
        day = next(note.retired for note in note_outcomes(history) if note.name == item.subject)
    else:
        day = next((one.date for one in history.events if (one.event, one.state) == (item.subject, "tripped")), None)
    if day is None or item.date is None:
        return day == item.date, f"it {item.verb} on {day}" if day else f"it never {item.verb}"
    # A payment may be named by its scheduled date or by the day on which its cash moves.
    names = {day, *(one.tick.date for one in history.standings if one.tick.cash_date == day)}
    shift, leeway = history.deal.terms.shift, item.leeway
    earliest, latest = (shift(item.date, -leeway), shift(item.date, leeway)) if leeway else (item.date, item.date)
    return any(earliest <= name <= latest for name in names), f"it {item.verb} on {day}"
