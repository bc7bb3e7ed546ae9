"""Reads schedules, lengths of time and conventions of counting days."""

from datetime import date
from fractions import Fraction

from waterfall_dsl.core.dates import LAST_DAY, Schedule, day_in_month, is_month_end
from waterfall_dsl.core.daycount import DAY_COUNT_SPELLINGS, DayCount
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_LOAN_MONTHS
from waterfall_dsl.frontend.known_rules import require_known
from waterfall_dsl.model.formula import Duration
from waterfall_dsl.model.parties import Expected
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

_MONTHS = {"monthly": 1, "quarterly": 3, "half-yearly": 6, "yearly": 12}
_MOST_YEARS = 60
_MOST_DAYS = 2000


def day_count(owner: Node, otherwise: DayCount) -> DayCount:
    written = owner.word("day_count", otherwise)
    return DayCount(DAY_COUNT_SPELLINGS.get(written, written))


def _count(node: Node) -> Node:
    if node[0].kind != "number":
        raise refuse("wrong-type", "a length of time here is a written number", node[0].span, "Write `3 months`.")
    return node[0]


def duration(node: Node) -> Duration:
    count, unit = _count(node), node[1].text.removesuffix("s")
    if unit == "year":
        return Duration(12 * literals.whole_number(count, 0, _MOST_YEARS), "months")
    most = MAX_LOAN_MONTHS if unit == "month" else _MOST_DAYS
    return Duration(literals.whole_number(count, 0, most), f"{unit}s")


def months_in_unit(node: Node) -> int:
    unit = node[1].text.removesuffix("s")
    if unit not in ("month", "year"):
        raise refuse("wrong-type", "this is counted in months or years", node.span, "Write `6 months` or `2 years`.")
    return 12 if unit == "year" else 1


def months(node: Node, count: Node | None = None) -> Fraction:
    """A loan's term or age, which may be as exact as `13.01 years`. `count` stands in for its number."""
    count = count or _count(node)
    value, unit = literals.number(count)
    total = value * months_in_unit(node)
    if unit != "plain" or total > MAX_LOAN_MONTHS:
        raise refuse("bad-number", f"`{count.text}` does not fit here", count.span, "Give up to 60 years.")
    return total


def schedule(node: Node, closing: date | None = None, skip_closing: bool = False) -> Schedule:
    """Without `from`, a schedule counts from the month of `closing`, where that is allowed."""
    require_known(node.children, "date", "frequency", "month_day", "first_date", "last_date")
    if listed := node.all("date"):
        return Schedule(tuple(sorted({literals.day(day) for day in listed})))
    every = _months_between(node.one("frequency"))
    day = None
    if month_day := node.find("month_day"):
        day = literals.whole_number(month_day[0], 1, LAST_DAY) if month_day.children else LAST_DAY
    if start := node.find("first_date"):
        first = _first_date(start[0], day)
    elif closing:
        day = day or closing.day
        first = day_in_month(closing, 0, day)
        if skip_closing and first <= closing:
            first = day_in_month(closing, every, day)
    else:
        raise refuse("missing-term", "these dates have no first date", node.span, "Add `from` and the first date.")
    end = node.find("last_date")
    until = literals.day(end[0]) if end else None
    if end and until and until < first:
        raise refuse("impossible-date", "these dates end before they begin", end.span, f"The first is {first}.")
    return Schedule((first,), every, day or first.day, until)


def _months_between(frequency: Node) -> int:
    if frequency.text in _MONTHS:
        return _MONTHS[frequency.text]
    length = frequency[0]
    return literals.whole_number(_count(length), 1, 120) * months_in_unit(length)


def _first_date(node: Node, day: int | None) -> date:
    first = literals.day(node)
    if day is None and is_month_end(first) and first.day < LAST_DAY:
        hint = f"Say which: `on day {first.day}` or `on last day`."
        raise refuse("impossible-date", f"{first} could mean day {first.day} or the month's last day", node.span, hint)
    if day is not None and first != day_in_month(first, 0, day):
        hint = "Start from a date on that day, and give an odd first date a line of its own: `pay on DATE`."
        raise refuse("impossible-date", f"{first} is not on the day of the month given", node.span, hint)
    return first


def expected_dates(term: Node) -> tuple[Expected, ...]:
    dates = []
    for entry in term.children:
        speed = literals.number(entry[1]) if len(entry.children) > 1 else None
        if speed and speed.unit != "rate" and speed.value:
            raise refuse("wrong-type", "a prepayment speed is a rate", entry[1].span, "Write `at prepay 8%`.")
        dates.append(Expected(literals.day(entry[0]), speed.value if speed else None, entry.span))
    return tuple(dates)
