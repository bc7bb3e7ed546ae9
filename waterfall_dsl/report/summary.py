"""A run on one screen, and the same as JSON."""

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.core.text import plural
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.report.formats import aligned, as_text, show_money

_MOST_EVENTS = 8


def run_heading(history: History, unit: str) -> list[str]:
    setup, standings, terms = history.setup, history.standings, history.deal.terms
    source = _source(history.collections)
    start = f", from the position on {setup.start}" if setup.position else ""
    money = terms.currency.code if unit == "元" else f"{terms.currency.code} {unit}"
    dates = [standing.tick.cash_date for standing in standings if standing.tick.row]
    return [
        history.deal.name,
        f"Scenario {setup.scenario.heading.name}{start}. Collections: {source}. Amounts in {money}.",
        f"{plural(len(dates), 'payment date')}, {dates[0]} to {dates[-1]}." if dates else "No payment dates.",
    ]


def _source(collections: Collections) -> str:
    if collections.file and not collections.projected:
        return collections.file
    actual_dates = collections.dates[: collections.actual_rows]
    if collections.file and actual_dates:
        return f"{collections.file} to {actual_dates[-1]}, then projected"
    return "projected"


def summary_text(history: History, unit: str) -> list[str]:
    result = Result(history)
    shown = {"name": "Note", "balance": "Balance", "interest": "Interest", "principal": "Principal"}
    for column in ("residual", "loss", "outstanding"):
        if column == "loss" or any(row[column] for row in result.notes):
            shown[column] = column.title()
    lines = [
        *run_heading(history, unit),
        "",
        *as_text(result.notes, unit, shown | {"wal": "Life (y)", "retired": "Retired"}),
        "",
    ]
    lines += _events(history)
    cash = {name: show_money(amount, unit) for name, amount in result.cash.items()}
    lines += [
        "",
        f"Cash: {cash['opening']} opening + {cash['in']} in = {cash['out']} out + {cash['closing']} left.",
        "      Checked on every date.",
    ]
    if count := len(result.assumptions):
        lines.append(f"Rests on {plural(count, 'assumption')}; `--table assumptions` lists them.")
    if projected := result.projected_dates:
        lines.append(f"Payment dates from {projected[0]} on ({len(projected)}) rest on projected holidays.")
    return lines


def _events(history: History) -> list[str]:
    if not history.events:
        return ["Events: none tripped."]
    lines = ["Events:"]
    for change in history.events[:_MOST_EVENTS]:
        limb = f" ({change.limb})" if change.limb else ""
        state = "available, not exercised" if change.state == "available" else change.state
        lines.append(f"  {change.date}  {change.event}{limb} {state}")
        if change.state == "tripped":
            reasons = change.reason.replace("  →  ", "\n→ ").replace("; ", "\n").split("\n")
            under_date = " " * len(str(change.date))
            lines += aligned([["", under_date, reason] for reason in reasons], [False, False, False])
    if len(history.events) > _MOST_EVENTS:
        lines.append(f"  and {len(history.events) - _MOST_EVENTS} more; `--table events` lists them.")
    return lines


def summary_json(history: History) -> dict[str, object]:
    result = Result(history)
    return {
        "deal": result.deal,
        "scenario": result.scenario,
        "currency": result.currency,
        "cash": result.cash,
        "notes": result.notes,
        "events": result.events,
        "warnings": result.warnings,
        "assumptions": result.assumptions,
        "projected_dates": result.projected_dates,
        "ledger": result.ledger,
        "balances": result.balances,
        "arrears": result.arrears,
        "ledgers": result.ledgers,
        "payments": result.payments,
        "collections": result.collections,
    }
