"""Reads the `deal` block."""

from datetime import date
from itertools import islice

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.calendars import CALENDARS, Calendar, Roll
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import FIRST_YEAR, MAX_DATES
from waterfall_dsl.core.money import CURRENCY_DECIMALS, Currency
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.known_rules import GUARDS, require_known
from waterfall_dsl.frontend.scope import Scope, TermList
from waterfall_dsl.model.deal import PayDates, Terms
from waterfall_dsl.model.formula import Duration
from waterfall_dsl.model.parties import RecordDate
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

# Stands in for a date that had an error.
NO_DATE = date(FIRST_YEAR - 1, 1, 1)

_ONCE = (
    "currency",
    "calendar",
    "cutoff",
    "closing",
    "legal_maturity",
    "interest",
    "rounding",
    "odd_cents",
    "record_date",
)
_REPEATABLE = ("collect", "pay_dates", "holidays", "working_days")
# By unit. A delay in months is always too long.
_LONGEST_DELAY = {"days": 27, "business days": 15}


def read_terms(node: Node, formulas: Elaborator) -> Terms:
    scope = formulas.scope
    terms = scope.terms(node, _ONCE, _REPEATABLE)
    with scope.reporting():
        formulas.currency = _currency(terms.need("currency", "currency CNY"))
    calendar = Calendar()
    with scope.reporting():
        calendar = _calendar(terms)

    closing = _key_date(terms, "closing", scope)
    legal_maturity = _key_date(terms, "legal_maturity", scope)
    cutoff = _key_date(terms, "cutoff", scope) if terms.get("cutoff") else closing
    collect, available_after = _collection_dates(terms, scope)
    pay = _pay_dates(terms, formulas)
    day_count, adjusted = _interest(terms, pay, scope)

    # The checks go through every date, so they are given only the first of too many lines.
    if _has_too_many_dates([line.schedule for line in pay], legal_maturity):
        _report_too_many_dates(terms.all("pay_dates")[0], scope)
        pay = pay[:1]
    if _has_too_many_dates(collect, legal_maturity):
        _report_too_many_dates(terms.all("collect")[0], scope)
        collect = collect[:1]

    rounding, odd_cents = terms.get("rounding"), terms.get("odd_cents")
    return Terms(
        titles=tuple(text.text for text in node.all("text")) or ("",),
        currency=formulas.currency,
        calendar=calendar,
        cutoff=cutoff,
        closing=closing,
        legal_maturity=legal_maturity,
        collect=tuple(collect),
        available_after=available_after,
        pay=tuple(pay),
        day_count=day_count,
        adjusted=adjusted,
        rounding=Rounding(rounding[0].text) if rounding else Rounding.HALF_UP,
        odd_cents_to_first=odd_cents is not None and odd_cents[0].text == "first",
        spans={"deal": (node.find("text") or node).span} | {term.kind: term.span for term in reversed(terms.terms)},
        record_date=read_record_date(terms, scope),
    )


def read_record_date(terms: TermList, scope: Scope) -> RecordDate | None:
    """Of the deal, or of a note."""
    term = terms.get("record_date")
    if term is None:
        return None
    if term.find("month_before"):
        return RecordDate(None)
    with scope.reporting():
        before = read_time.duration(term[0])
        if not 0 < before.count <= _LONGEST_DELAY.get(before.unit, 0):
            hint = "Give 1 to 27 days, or 1 to 15 business days."
            raise refuse("impossible-date", "this is not a time within the period", term.span, hint)
        return RecordDate(before)
    return None


def _key_date(terms: TermList, kind: str, scope: Scope) -> date:
    with scope.reporting():
        return literals.day(terms.need(kind, f"{kind.replace('_', ' ')} 2024-01-26")[0])
    return NO_DATE


def _collection_dates(terms: TermList, scope: Scope) -> tuple[list[Schedule], Duration | None]:
    """The schedules, and how long after a collection date its cash is available."""
    schedules = []
    available_after = None
    for term in terms.all("collect"):
        require_known(term.children, "schedule", "transfer")
        with scope.reporting():
            schedules.append(read_time.schedule(term[0]))
            if transfer := term.find("transfer"):
                if available_after:
                    raise refuse("duplicate", "`available after` is given twice", transfer.span, "It holds for all.")
                available_after = read_time.duration(transfer[0])
    return schedules, available_after


def _pay_dates(terms: TermList, formulas: Elaborator) -> list[PayDates]:
    with formulas.scope.reporting():
        terms.need("pay_dates", "pay monthly on day 26 from 2024-02-26, following")
    lines = []
    for term in terms.all("pay_dates"):
        require_known(term.children, "schedule", "roll", "delay", *GUARDS)
        with formulas.scope.reporting():
            condition = formulas.condition(term.find(*GUARDS))
            delay = _delay(term.find("delay"))
            lines.append(PayDates(read_time.schedule(term[0]), _roll(term, terms), delay, condition, term.span))
    return lines


def _interest(terms: TermList, pay: list[PayDates], scope: Scope) -> tuple[DayCount, bool]:
    """The day count, and whether it counts to the day on which cash moves."""
    day_count, adjusted = DayCount.ACT_365, False
    with scope.reporting():
        interest = terms.need("interest", "interest act/365, unadjusted")
        require_known(interest.children, "day_count", "adjustment")
        day_count = read_time.day_count(interest, day_count)
        adjusted = interest.word("adjustment") == "adjusted"
        if not interest.find("adjustment") and any(line.roll is not Roll.NONE or line.delay for line in pay):
            hint = "Add `unadjusted` to count to the scheduled date, or `adjusted` to count to the day cash moves."
            raise refuse("missing-term", "payment dates roll, so say how interest is counted", interest.span, hint)
    return day_count, adjusted


def _has_too_many_dates(schedules: list[Schedule], last: date) -> bool:
    days = (day for schedule in schedules for day in schedule.through(last))
    return next(islice(days, MAX_DATES, None), None) is not None


def _report_too_many_dates(term: Node, scope: Scope) -> None:
    scope.report("limit", f"these lines give over {MAX_DATES:,} dates", term.span, "Check the dates.")


def _currency(term: Node) -> Currency:
    code = term[0].text
    if decimals := term.find("decimals"):
        return Currency(code, literals.whole_number(decimals[0], 0, 3))
    if code not in CURRENCY_DECIMALS:
        near = "CNY" if code.upper() == "RMB" else code
        hint = suggestion(near, CURRENCY_DECIMALS, f"Write `currency {code} with 2 decimals`.")
        raise refuse("unknown-name", f"`{code}` is not a currency that is built in", term[0].span, hint)
    return Currency(code, CURRENCY_DECIMALS[code])


def _calendar(terms: TermList) -> Calendar:
    markets = ["every_day"]
    if term := terms.get("calendar"):
        for name in term[0].children:
            if name.text not in CALENDARS:
                hint = suggestion(name.text, CALENDARS)
                raise refuse("unknown-name", f"there is no calendar `{name.text}`", name.span, hint)
        markets = sorted({name.text for name in term[0].children})
    closed = _listed_days(terms.all("holidays"))
    working = _listed_days(terms.all("working_days"))
    if both := closed & working:
        span = terms.all("working_days")[0].span
        raise refuse("impossible-date", f"{min(both)} is both a holiday and a working day", span, "Keep one.")
    return Calendar(tuple(markets), closed, working)


def _listed_days(lines: list[Node]) -> frozenset[date]:
    return frozenset(literals.day(day) for line in lines for day in line.children)


def _delay(node: Node | None) -> Duration | None:
    if node is None:
        return None
    delay = read_time.duration(node[0])
    if delay.count > _LONGEST_DELAY.get(delay.unit, 0):
        hint = "Give up to 27 days or 15 business days. For longer, move the payment dates."
        raise refuse("impossible-date", "this delay could pass the next payment date", node.span, hint)
    return delay


def _roll(term: Node, terms: TermList) -> Roll:
    written = term.find("roll")
    if written is None and terms.get("calendar"):
        hint = "Add `following`, `modified following`, `preceding` or `no roll`."
        raise refuse("missing-term", "say what happens when a payment date is not a business day", term.span, hint)
    if written and written.text != Roll.NONE:
        terms.need("calendar", "calendar china_interbank")
    return Roll(written.text) if written else Roll.NONE
