"""What the page's script needs of one run. Money is in minor units."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from waterfall_dsl.analysis.history import EventChange, History, cash_totals
from waterfall_dsl.analysis.notes import NoteOutcome, note_outcomes
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.text import printable
from waterfall_dsl.model.formula import Formula, Type
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.report.pages.steps import StepRows
from waterfall_dsl.report.pages.triggers import TriggerChart

USES = {
    "fee": ("Taxes and fees", "税费"),
    "interest": ("Interest", "利息"),
    "principal": ("Principal", "本金"),
    "residual": ("Residual", "剩余收益"),
    "asset_purchase": ("New loans", "循环购买"),
    "swap": ("Swaps", "互换"),
}
_STATES = {
    "tripped": ("tripped", "触发"),
    "cured": ("cured", "解除"),
    "available": ("available, not exercised", "满足条件，未行权"),
}


def probes_of(triggers: Sequence[TriggerChart]) -> list[Formula]:
    return [side for trigger in triggers for side in (trigger.measure, trigger.threshold)]


def _uses(history: History) -> list[list[int]]:
    """For each use, the cash that left the deal's accounts for it on each date."""
    dates = []
    for _, moves in history.by_date():
        paid: Counter[str] = Counter()
        for move in moves:
            if move.site.name not in history.deal.accounts:
                paid[move.site.item] += move.paid
        dates.append(paid)
    return [[paid[use] for paid in dates] for use in USES]


def _probed(history: History, place: int, probe: Formula) -> list[float | None]:
    by_tick = {id(tick): values[place] for tick, values in history.probes}
    values = [by_tick.get(id(standing.tick)) for standing in history.standings]
    if probe.type is Type.MONEY:
        return values
    return [None if value is None else round(value / RATE_SCALE, 8) for value in values]


def _pool_balances(history: History) -> list[int]:
    """Empty if the collections do not give them."""
    pools = history.collections.pools
    if any("balance" in pool.absent for pool in pools.values()):
        return []
    return [sum(standing.figures.get((name, "balance"), 0) for name in pools) for standing in history.standings]


def _note(note: NoteOutcome) -> dict[str, object]:
    """The amounts are in the order of the columns in deal.js."""
    return {
        "amounts": [
            note.balance,
            note.interest,
            note.principal,
            note.residual,
            note.loss,
            note.outstanding,
            note.unpaid_interest,
        ],
        "wal": None if note.wal is None else f"{note.wal:.2f}",
        "retired": str(note.retired) if note.retired else None,
    }


def _event(change: EventChange, phrases: Phrases) -> list[str]:
    limb = f" ({printable(change.limb)})" if change.limb else ""
    state = phrases.say(*_STATES[change.state])
    return [str(change.date), phrases.name(change.event) + limb, state, printable(change.reason)]


def scenario_data(history: History, phrases: Phrases, probes: Sequence[Formula], rows: StepRows) -> dict[str, object]:
    result, standings = Result(history), history.standings
    return {
        "name": printable(result.scenario),
        "file": printable(Path(history.collections.file or "").name),
        "thenProjected": bool(history.collections.file) and history.collections.projected,
        "dates": [str(standing.tick.cash_date) for standing in standings],
        "paymentDates": sum(bool(standing.tick.row) for standing in standings),
        "projectedFrom": str(result.projected_dates[0]) if result.projected_dates else None,
        "cash": cash_totals(history),
        "notes": [_note(note) for note in note_outcomes(history)],
        "balances": [[standing.figures[name, "balance"] for standing in standings] for name in history.deal.notes],
        "pool": _pool_balances(history),
        "uses": _uses(history),
        "probes": [_probed(history, place, probe) for place, probe in enumerate(probes)],
        "events": [_event(change, phrases) for change in history.events],
        "warnings": [
            [warning.code, printable(f"{warning.message}. {warning.hint or ''}")] for warning in result.warnings
        ],
        "assumptions": [assumption.span.start for assumption in history.assumptions],
        "steps": rows.by_date(history),
    }
