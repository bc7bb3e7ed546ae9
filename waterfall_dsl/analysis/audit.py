"""Checks every run against its own ledger. A breach is a fault in this package, never in the deal."""

from collections import Counter

from waterfall_dsl.analysis.history import History, Standing
from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.model.figures import POOL_CASH


def audit(history: History) -> None:
    deal = history.deal
    cash = dict.fromkeys(deal.accounts, 0)
    repaid: Counter[str] = Counter()
    from_pool = 0
    for standing, moves in history.by_date():
        for day, site, due, paid in moves:
            if not 0 < paid <= due:
                raise InternalError(f"on {day} `{site.name}` was paid {paid} minor units against {due} due")
            if site.source in cash:
                cash[site.source] -= paid
                if cash[site.source] < 0:
                    raise InternalError(f"on {day} the account `{site.source}` went below zero")
            if site.name in cash:
                cash[site.name] += paid
            if site.item == "principal":
                repaid[site.name] += paid
            if site.source == "pool" and site.item in POOL_CASH:
                from_pool += paid
        _check_standing(history, standing, cash, repaid)
    collected = sum(sum(history.pool_column(pool, flow)) for pool in deal.pools for flow in POOL_CASH)
    if collected != from_pool:
        raise InternalError(f"the pool yielded {collected} minor units, but the accounts received {from_pool}")
    _check_pools(history)


def _check_standing(history: History, standing: Standing, cash: dict[str, int], repaid: Counter[str]) -> None:
    figures, day = standing.figures, standing.tick.cash_date
    for account, balance in cash.items():
        if figures[account, "balance"] != balance:
            raise InternalError(f"on {day} the balance of `{account}` is not what its movements add up to")
    for note, opening in history.starting_balances.items():
        written_down = figures[note, "written_down"] - (history.setup.stated(note, "written_down") or 0)
        if figures[note, "balance"] != opening + figures[note, "cumulative_accreted"] - written_down - repaid[note]:
            raise InternalError(f"on {day} the balance of `{note}` does not roll forward")
    for (owner, attribute), value in figures.items():
        if value < 0 and owner not in history.deal.pools:
            raise InternalError(f"on {day} `{owner}.{attribute}` is negative")


def _check_pools(history: History) -> None:
    sold = any(change.state == "tripped" and history.deal.events[change.event].sale for change in history.events)
    for name, pool in history.collections.pools.items():
        if not pool.rolls_forward:
            continue
        columns = (history.pool_column(name, flow) for flow in ("scheduled_principal", "prepayments", "defaults"))
        falls = list(map(sum, zip(*columns, strict=True)))
        balance, rows = pool.starting_balance - (history.setup.stated(name, "cumulative_purchases") or 0), 0
        standings = history.standings[:-1] if sold else history.standings
        if history.collections.actual_rows:
            # Actual balances need not roll forward, so the count starts once they have all been read.
            standings = [one for one in standings if one.tick.first_unread_row >= history.collections.actual_rows]
            if standings:
                first = standings[0]
                balance = first.figures[name, "balance"] - first.figures[name, "cumulative_purchases"]
                rows = first.tick.first_unread_row
        for standing in standings:
            balance -= sum(falls[rows : standing.tick.first_unread_row])
            rows = standing.tick.first_unread_row
            if standing.figures[name, "balance"] != balance + standing.figures[name, "cumulative_purchases"]:
                raise InternalError(f"on {standing.tick.cash_date} the balance of `{name}` does not roll forward")
