"""Interest that accounts earn on their daily balances."""

from datetime import date

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.engine import books
from waterfall_dsl.engine.context import Context
from waterfall_dsl.engine.lowering import count_days
from waterfall_dsl.engine.plan import Cell, Site, add, most, mul
from waterfall_dsl.engine.state import FINE_SCALE, State
from waterfall_dsl.model.parties import Earnings


def count_balance_days(state: State, name: str, at: Context) -> None:
    """Call before an account's balance changes."""
    if earns := state.deal.accounts[name].earns:
        since = state.slot(name, "earning_since")
        today = state.build.fixed(most(at.cash_date, since))
        days = count_days(earns.day_count, since, today)
        state.build.increase(state.slot(name, "balance_days"), mul(state.slot(name, "balance"), days))
        state.build.set(since, today)


def _accrue(state: State, name: str, earns: Earnings, at: Context) -> None:
    """Turns the days counted so far into interest, at the rate that held on the last of them."""
    count_balance_days(state, name, at)
    yesterday, balance_days = add(at.date, -1), state.slot(name, "balance_days")
    rate = state.lower.amount(earns.rate, at.but(date=yesterday, index_date=yesterday))
    earned = state.build.ratio([balance_days, rate, FINE_SCALE], [RATE_SCALE, earns.day_count.basis], Rounding.DOWN)
    state.build.increase(state.slot(name, "earned"), earned)
    state.build.set(balance_days, 0)


def credit_interest(state: State, name: str, at: Context) -> None:
    if earns := state.deal.accounts[name].earns:
        _accrue(state, name, earns, at)
        earned = state.build.fixed(state.money([state.slot(name, "earned")], [FINE_SCALE]))
        books.move(state, Site("move", name, "interest", "bank"), earned, earned)
        state.build.increase(state.slot(name, "interest"), earned)
        state.build.set(state.slot(name, "earned"), 0)


def add_rate_changes(state: State) -> None:
    for name, account in sorted(state.deal.accounts.items()):
        changes = set(state.setup.change_dates(account.earns.rate)) - {date.min} if account.earns else set()
        if account.earns and (days := sorted(day for day in changes if day > state.setup.start)):
            program = f"rate of {name}"
            state.timeline.add(program, days, state.timeline.dates)
            with state.build.program(program):
                today = Cell(f"{program}:date")
                _accrue(state, name, account.earns, state.now.but(date=today, cash_date=today, periods_ahead=1))
