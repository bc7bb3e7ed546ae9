"""Prices and yields of a deal's notes under one scenario."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Any

import attrs

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.core.daycount import DAY_COUNT_SPELLINGS, DayCount
from waterfall_dsl.core.diagnostics import Diagnostic, refuse, require_choice
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.tables.table import Kind, Table
from waterfall_dsl.valuation.discounting import HIGHEST_YIELD, LOWEST_YIELD, TIMES_A_YEAR, Discounting
from waterfall_dsl.valuation.holding import Holding, accrual_probes, holding
from waterfall_dsl.valuation.quotes import PAR, Benchmark, Given, Quote, read_benchmark, read_quote

_COLUMNS: dict[str, Kind] = {
    "name": "text",
    "face": "money",
    "clean_price": "number",
    "accrued": "number",
    "full_price": "number",
    "yield": "rate",
    "spread": "rate",
    "macaulay_duration": "number",
    "modified_duration": "number",
    "convexity": "number",
    "wal": "number",
    "accrued_amount": "money",
    "full_amount": "money",
    "loss": "money",
    "remark": "text",
}
_CUT_SHORT = "the run stops before its last payment"
_NO_CASH = "it receives nothing"
_NO_YIELD = f"no yield from {LOWEST_YIELD:.0%} to {HIGHEST_YIELD:,.0%} gives that price"


@attrs.frozen
class JuniorReturn:
    """For a holder who pays par on `bought`, the start of the run. `remark` says why there is no `irr`."""

    name: str
    bought: date
    paid: Decimal
    received: Decimal
    irr: float | None
    remark: str | None


@attrs.frozen
class Pricing:
    """Prices are per 100 of current face. A note's `remark` says why a figure is missing."""

    deal: str
    scenario: str
    currency: str
    settlement: date
    given: Quote
    compounding: str
    day_count: str
    over: str | None
    notes: Table
    junior: JuniorReturn | None
    assumptions: Table
    warnings: tuple[Diagnostic, ...]
    projected_dates: tuple[date, ...]


def price(
    deal: Deal,
    request: Request | None = None,
    *,
    note: str | None = None,
    settlement: date | None = None,
    clean_price: Given | None = None,
    full_price: Given | None = None,
    yield_: Given | None = None,
    spread: Given | None = None,
    over: Given | None = None,
    compounding: str,
    day_count: str,
) -> Pricing:
    """Give one of the prices, the yield or the spread, or none for par. A rate is "2.5%" or 0.025."""
    quote = read_quote({"price": clean_price, "full-price": full_price, "yield": yield_, "spread": spread})
    if spread is not None and over is None:
        hint = "Add a rate or an index: --over 1.8% or --over lpr_5y."
        raise refuse("missing-term", "a spread needs something to be over", "--spread", hint)
    require_choice(note, list(deal.notes), "a note of this deal", "--note")
    require_choice(compounding, list(TIMES_A_YEAR), "a way of compounding", "--compounding")
    day_count = DAY_COUNT_SPELLINGS.get(day_count, day_count)
    require_choice(day_count, [one.value for one in DayCount], "a day count", "--day-count")
    history = run_scenario(deal, request or Request(), accrual_probes(deal))
    settlement = _settlement(history, settlement)
    benchmark = read_benchmark(history.setup, over, settlement) if over is not None else None
    if benchmark and quote.kind == "spread" and min(benchmark.levels.values) + quote.value < LOWEST_YIELD:
        hint = "Give a higher spread."
        raise refuse("bad-number", f"the rate and the spread come to less than {LOWEST_YIELD:.0%}", "--spread", hint)
    rows = []
    for name in [note] if note else deal.notes:
        held = holding(history, name, settlement)
        cash = Discounting(held.flows, settlement, compounding, deal.terms.counting(DayCount(day_count)))
        row = {"name": name, **_figures(deal, name, held, cash, quote, benchmark)}
        rows.append([row.get(column) for column in _COLUMNS])
    result, takers = Result(history), deal.takers_of_rest()
    junior = ([name for name in deal.notes if name in takers] or list(deal.notes))[-1]
    return Pricing(
        deal.name,
        result.scenario,
        deal.terms.currency.code,
        settlement,
        quote,
        compounding,
        day_count,
        benchmark.name if benchmark else None,
        Table(_COLUMNS, rows),
        _junior_return(history, junior) if note in (None, junior) else None,
        result.assumptions,
        result.warnings,
        result.projected_dates,
    )


def _today(history: History) -> date:
    """The start of the run or, if actual collections come first, the day of their last payment."""
    if history.last_actual and history.last_actual is not history.last:
        return history.last_actual.tick.cash_date
    return history.setup.start


def _settlement(history: History, given: date | None) -> date:
    start, end = history.setup.start, history.last.tick.cash_date
    # A datetime, such as pandas gives, does not compare with dates.
    day = date.fromordinal(given.toordinal()) if given else _today(history)
    if not start <= day < end:
        hint = f"Give a date on or after {start}, when the run starts, and before its last payment on {end}."
        raise refuse("impossible-date", f"{day} is outside the run", "--settle", hint)
    return day


def _figures(
    deal: Deal, name: str, held: Holding, cash: Discounting, quote: Quote, benchmark: Benchmark | None
) -> dict[str, Any]:
    def money(minor: float | Fraction) -> Decimal:
        if minor > MAX_MINOR_UNITS:
            raise refuse("limit", f"the value of `{name}` is too large", f"--{quote.kind}", "Check this figure.")
        return deal.terms.currency.major(floor(Fraction(minor) + Fraction(1, 2)))

    row: dict[str, Any] = {"face": money(held.face), "loss": money(held.loss), "wal": held.average_life}
    if not held.complete:
        return row | {"remark": _CUT_SHORT}
    if not held.face and not held.flows:
        return row | {"remark": "it has no balance left, and nothing more to receive"}
    if not held.face and quote.kind in ("price", "full-price"):
        return row | {"remark": "it has cash to come but no face to price; a yield gives its value"}
    value = _full_amount(held, cash, quote, benchmark)
    yield_ = quote.value if quote.kind == "yield" else cash.yield_at(value)
    row |= {"full_amount": money(value), "yield": yield_}
    if held.face:
        full, accrued = PAR * value / held.face, PAR * float(held.accrued / held.face)
        row |= {"clean_price": full - accrued, "accrued": accrued, "full_price": full}
        row |= {"accrued_amount": money(held.accrued)}
        if quote.kind in ("price", "full-price"):  # as given, without the noise of floating point
            row["clean_price" if quote.kind == "price" else "full_price"] = quote.value
    else:
        row["remark"] = "it has no face, so it has a value but no price"
    if yield_ is None or not held.flows:
        return row | {"remark": _NO_YIELD if held.flows else _NO_CASH}
    if benchmark:
        row["spread"] = quote.value if quote.kind == "spread" else cash.spread_at(benchmark.levels, value)
    sensitivity = cash.sensitivity(yield_)
    return row | (sensitivity._asdict() if sensitivity else {})


def _full_amount(held: Holding, cash: Discounting, quote: Quote, benchmark: Benchmark | None) -> float:
    if quote.kind == "yield":
        return cash.value(quote.value)
    if quote.kind == "spread" and benchmark:
        return cash.value_over(benchmark.levels, quote.value)
    return held.face * quote.value / PAR + (float(held.accrued) if quote.kind == "price" else 0)


def _junior_return(history: History, name: str) -> JuniorReturn:
    """Always annual on act/365, whatever the yields use, so that it is a spreadsheet's XIRR."""
    start, money = history.setup.start, history.deal.terms.currency.major
    held = holding(history, name, start)
    irr = Discounting(held.flows, start).yield_at(held.face) if held.complete else None
    if irr is not None:
        remark = None
    elif not held.complete:
        remark = _CUT_SHORT
    else:
        remark = "it has no face to pay for" if not held.face else _NO_YIELD if held.flows else _NO_CASH
    return JuniorReturn(name, start, money(held.face), money(sum(flow.amount for flow in held.flows)), irr, remark)
