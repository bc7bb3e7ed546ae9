"""Prices and yields of a deal's notes under one scenario.

The deal is run once, and each note's cash after settlement is read from that run. The quote, whether a price, a yield
or a spread, is turned into the full amount that a buyer pays. Every other figure is worked out from that amount.
"""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Any, assert_never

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
    require_choice(day_count, [convention.value for convention in DayCount], "a day count", "--day-count")

    history = run_scenario(deal, request or Request(), accrual_probes(deal))
    settlement = _settlement(history, settlement)
    benchmark = read_benchmark(history.setup, over, settlement) if over is not None else None
    if benchmark and quote.kind == "spread" and min(benchmark.levels.values) + quote.value < LOWEST_YIELD:
        hint = "Give a higher spread."
        raise refuse("bad-number", f"the rate and the spread come to less than {LOWEST_YIELD:.0%}", "--spread", hint)

    rows = []
    names = [note] if note else list(deal.notes)
    for name in names:
        bought = holding(history, name, settlement)
        cash = Discounting(bought.flows, settlement, compounding, deal.terms.counting(DayCount(day_count)))
        row = {"name": name, **_figures(deal, name, bought, cash, quote, benchmark)}
        rows.append([row.get(column) for column in _COLUMNS])
    result, junior = Result(history), _junior_note(deal)
    return Pricing(
        deal=deal.name,
        scenario=result.scenario,
        currency=deal.terms.currency.code,
        settlement=settlement,
        given=quote,
        compounding=compounding,
        day_count=day_count,
        over=benchmark.name if benchmark else None,
        notes=Table(_COLUMNS, rows),
        junior=_junior_return(history, junior) if note in (None, junior) else None,
        assumptions=result.assumptions,
        warnings=result.warnings,
        projected_dates=result.projected_dates,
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
    deal: Deal, name: str, bought: Holding, cash: Discounting, quote: Quote, benchmark: Benchmark | None
) -> dict[str, Any]:
    """Those of the note's columns that have a value."""

    def money(minor: float | Fraction) -> Decimal:
        if minor > MAX_MINOR_UNITS:
            raise refuse("limit", f"the value of `{name}` is too large", f"--{quote.kind}", "Check this figure.")
        return deal.terms.currency.major(floor(Fraction(minor) + Fraction(1, 2)))

    row: dict[str, Any] = {"face": money(bought.face), "loss": money(bought.loss), "wal": bought.average_life}
    if not bought.complete:
        return row | {"remark": _CUT_SHORT}
    if not bought.face and not bought.flows:
        return row | {"remark": "it has no balance left, and nothing more to receive"}
    if not bought.face and quote.is_price:
        return row | {"remark": "it has cash to come but no face to price; a yield gives its value"}

    value = _full_amount(bought, cash, quote, benchmark)
    yield_ = quote.value if quote.kind == "yield" else cash.yield_at(value)
    row |= {"full_amount": money(value), "yield": yield_}
    if bought.face:
        row |= _prices(bought, value, quote)
        row["accrued_amount"] = money(bought.accrued)
    else:
        row["remark"] = "it has no face, so it has a value but no price"
    if not bought.flows:
        return row | {"remark": _NO_CASH}
    if yield_ is None:
        return row | {"remark": _NO_YIELD}

    if benchmark:
        row["spread"] = quote.value if quote.kind == "spread" else cash.spread_at(benchmark.levels, value)
    if sensitivity := cash.sensitivity(yield_):
        row |= sensitivity._asdict()
    return row


def _full_amount(bought: Holding, cash: Discounting, quote: Quote, benchmark: Benchmark | None) -> float:
    match quote.kind:
        case "price":
            return bought.face * quote.value / PAR + float(bought.accrued)
        case "full-price":
            return bought.face * quote.value / PAR
        case "yield":
            return cash.value(quote.value)
        case "spread":
            assert benchmark, "a spread without a benchmark has been refused"
            return cash.value_over(benchmark.levels, quote.value)
        case _:
            assert_never(quote.kind)


def _prices(bought: Holding, full_amount: float, quote: Quote) -> dict[str, float]:
    """A price that was quoted is shown as it was given, without the noise of floating point."""
    full = PAR * full_amount / bought.face
    accrued = PAR * float(bought.accrued / bought.face)
    return {
        "clean_price": quote.value if quote.kind == "price" else full - accrued,
        "accrued": accrued,
        "full_price": quote.value if quote.kind == "full-price" else full,
    }


def _junior_note(deal: Deal) -> str:
    """The last note that takes the rest or, if none does, the last note."""
    takers = deal.takers_of_rest()
    notes = [name for name in deal.notes if name in takers] or list(deal.notes)
    return notes[-1]


def _junior_return(history: History, name: str) -> JuniorReturn:
    """Always annual on act/365, whatever the yields use, so that it is a spreadsheet's XIRR."""
    start, money = history.setup.start, history.deal.terms.currency.major
    bought = holding(history, name, start)
    received = sum(flow.amount for flow in bought.flows)
    irr = Discounting(bought.flows, start).yield_at(bought.face) if bought.complete else None
    remark = _why_no_irr(bought) if irr is None else None
    return JuniorReturn(name, start, money(bought.face), money(received), irr, remark)


def _why_no_irr(bought: Holding) -> str:
    if not bought.complete:
        return _CUT_SHORT
    if not bought.face:
        return "it has no face to pay for"
    return _NO_YIELD if bought.flows else _NO_CASH
