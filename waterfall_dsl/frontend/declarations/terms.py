"""Reads the `deal` block."""

from datetime import date
from itertools import islice

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.calendars import CALENDARS, Calendar, Roll
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import error, refuse
from waterfall_dsl.core.limits import FIRST_YEAR, MAX_DATES
from waterfall_dsl.core.money import CURRENCY_DECIMALS, Currency
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.scope import TermList
from waterfall_dsl.model.deal import PayDates, Terms
from waterfall_dsl.model.formula import Duration
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

# Stands in for a date that had an error.
NO_DATE = date(FIRST_YEAR - 1, 1, 1)


def read_terms(node: Node, formulas: Elaborator) -> Terms:
    scope = formulas.scope
    terms = scope.terms(node, "collect", "pay_dates", "holidays", "working_days")
    with scope.reporting():
        formulas.currency = _currency(terms.need("currency", "currency CNY"))
    calendar = Calendar()
    with scope.reporting():
        calendar = _calendar(terms)

    dates = dict.fromkeys(("closing", "legal_maturity", *(["cutoff"] if terms.get("cutoff") else [])), NO_DATE)
    for kind in dates:
        with scope.reporting():
            dates[kind] = literals.day(terms.need(kind, f"{kind.replace('_', ' ')} 2024-01-26")[0])

    collect: list[Schedule] = []
    available_after = None
    for term in terms.all("collect"):
        with scope.reporting():
            collect.append(read_time.schedule(term[0]))
            if transfer := term.find("transfer"):
                if available_after:
                    raise refuse("duplicate", "`available after` is given twice", transfer.span, "It holds for all.")
                available_after = read_time.duration(transfer[0])

    pay: list[PayDates] = []
    with scope.reporting():
        terms.need("pay_dates", "pay monthly on day 26 from 2024-02-26, following")
    for term in terms.all("pay_dates"):
        with scope.reporting():
            condition = formulas.condition(term.find("when", "unless"))
            delay = _delay(term.find("delay"))
            pay.append(PayDates(read_time.schedule(term[0]), _roll(term, terms), delay, condition, term.span))

    day_count, adjusted = DayCount.ACT_365, False
    with scope.reporting():
        interest = terms.need("interest", "interest act/365, unadjusted")
        day_count = read_time.day_count(interest, day_count)
        adjusted = interest.word("adjustment") == "adjusted"
        if not interest.find("adjustment") and any(dates.roll is not Roll.NONE or dates.delay for dates in pay):
            hint = "Add `unadjusted` to count to the scheduled date, or `adjusted` to count to the day cash moves."
            raise refuse("missing-term", "payment dates roll, so say how interest is counted", interest.span, hint)

    for kind, schedules in (("pay_dates", [line.schedule for line in pay]), ("collect", collect)):
        days = (day for schedule in schedules for day in schedule.through(dates["legal_maturity"]))
        if next(islice(days, MAX_DATES, None), None):
            message = f"these lines give over {MAX_DATES:,} dates"
            scope.diagnostics.append(error("limit", message, terms.all(kind)[0].span, "Check the dates."))
            # The checks go through every date.
            del (pay if kind == "pay_dates" else collect)[1:]
    rounding, odd_cents = terms.get("rounding"), terms.get("odd_cents")
    return Terms(
        titles=tuple(text.text for text in node.all("text")) or ("",),
        currency=formulas.currency,
        calendar=calendar,
        cutoff=dates.get("cutoff", dates["closing"]),
        closing=dates["closing"],
        legal_maturity=dates["legal_maturity"],
        collect=tuple(collect),
        available_after=available_after,
        pay=tuple(pay),
        day_count=day_count,
        adjusted=adjusted,
        rounding=Rounding(rounding[0].text) if rounding else Rounding.HALF_UP,
        odd_cents_to_first=odd_cents is not None and odd_cents[0].text == "first",
        spans={"deal": (node.find("text") or node).span} | {term.kind: term.span for term in reversed(terms.terms)},
    )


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
    closed, working = (
        frozenset(literals.day(day) for term in terms.all(kind) for day in term.children)
        for kind in ("holidays", "working_days")
    )
    if both := closed & working:
        span = terms.all("working_days")[0].span
        raise refuse("impossible-date", f"{min(both)} is both a holiday and a working day", span, "Keep one.")
    return Calendar(tuple(markets), closed, working)


def _delay(node: Node | None) -> Duration | None:
    delay = read_time.duration(node[0]) if node else None
    if node and delay and delay.count > {"days": 27, "business days": 15}.get(delay.unit, 0):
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
