"""A run on one screen, and the same as JSON."""

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.core.text import plural
from waterfall_dsl.report.formats import aligned, as_text, show_money

_MOST_EVENTS = 8


def run_heading(history: History, unit: str) -> list[str]:
    setup, standings, terms = history.setup, history.standings, history.deal.terms
    source = history.collections.file or "projected"
    if history.collections.file and history.collections.projected:
        last_row = history.collections.dates[: history.collections.actual_rows][-1:]
        source = f"{source} to {last_row[0]}, then projected" if last_row else "projected"
    start = f", from the position on {setup.start}" if setup.position else ""
    money = terms.currency.code if unit == "元" else f"{terms.currency.code} {unit}"
    dates = [one.tick.cash_date for one in standings if one.tick.row]
    return [
        history.deal.name,
        f"Scenario {setup.scenario.heading.name}{start}. Collections: {source}. Amounts in {money}.",
        f"{plural(len(dates), 'payment date')}, {dates[0]} to {dates[-1]}." if dates else "No payment dates.",
    ]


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
            lines += aligned(
                [
                    ["", " " * 10, part]
                    for part in change.reason.replace("  →  ", "\n→ ").replace("; ", "\n").split("\n")
                ],
                [False] * 3,
            )
    if len(history.events) > _MOST_EVENTS:
        lines.append(f"  and {len(history.events) - _MOST_EVENTS} more; `--table events` lists them.")
    return lines


def summary_json(history: History) -> dict[str, object]:
    names = "deal scenario currency cash notes events warnings assumptions projected_dates ledger balances payments"
    result = Result(history)
    return {name: getattr(result, name) for name in (*names.split(), "collections")}
