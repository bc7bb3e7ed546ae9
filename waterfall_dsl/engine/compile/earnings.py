"""Interest that accounts earn on their daily balances.

As a bank does, an account keeps the sum of its balance over the days (积数), and turns that into interest when the
rate changes or the interest is credited. Every date here is one on which cash really moves, after any roll.
"""

from datetime import date, timedelta

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.engine.compile import books, slot_types
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.figures import FINE_SCALE
from waterfall_dsl.engine.compile.lowering import count_part
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Cell, Expr, add, compare, excess, least, most, mul, sub
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.constants import varying_part
from waterfall_dsl.model.formula import AtDate, DaysBetween, Declared, Figure, Formula, Shift, Today
from waterfall_dsl.model.parties import Earnings

# Parts of a formula that the day alone decides, though a table of their changes cannot be drawn up.
_BY_THE_DAY = (Today, Shift, DaysBetween, AtDate, Declared)


def day_count(state: State, earns: Earnings) -> DayCount:
    if earns.credited:
        return earns.day_count.on_schedules([earns.credited])
    return state.terms.counting(earns.day_count)


def last_credited(state: State, earns: Earnings) -> date:
    """The day from which interest has been building up when the run starts."""
    start = state.timeline.cash_dates[0]
    if not earns.credited:
        return start
    return max([state.terms.closing, *earns.credited.through(start)])


def start(state: State, name: str) -> None:
    earns, setup, build = state.deal.accounts[name].earns, state.setup, state.build
    if not earns:
        return
    first_day = earns.accrues_from or date.min
    since, today = max(last_credited(state, earns), first_day), max(state.timeline.cash_dates[0], first_day)
    build.set(state.slot(name, "earning_since"), today.toordinal())
    build.set(state.slot(name, "last_credited"), since.toordinal())
    stated = setup.stated_units(name, "balance_days")
    if stated is not None:
        build.set(state.slot(name, "balance_days"), stated // FINE_SCALE)
    elif setup.position and setup.stated_units(name, "accrued_interest") is None:
        # For want of anything better, the balance is taken to have stood since interest was last credited.
        days = day_count(state, earns).days(since, today)
        build.set(state.slot(name, "balance_days"), mul(state.slot(name, "balance"), days))


def count_balance_days(state: State, name: str, at: Context) -> None:
    """Call before an account's balance changes."""
    earns = state.deal.accounts[name].earns
    if earns:
        since = state.slot(name, "earning_since")
        today = state.build.fixed(most(at.cash_date, since), slot_types.DATE)
        days = count_part(day_count(state, earns), state.slot(name, "last_credited"), since, today)
        state.build.increase(state.slot(name, "balance_days"), mul(state.slot(name, "balance"), days))
        state.build.set(since, today)
        if varying_part(earns.rate, also=_BY_THE_DAY):
            # The rate depends on the deal's own figures, which may be about to change too.
            _turn_into_interest(state, name, earns, at)


def _rate_on(state: State, earns: Earnings, day: Expr, at: Context) -> Expr:
    return state.lower(earns.rate, at.but(date=day, index_date=day))


def _turn_into_interest(state: State, name: str, earns: Earnings, at: Context) -> None:
    """At the rate that held on the last of the days counted."""
    build, balance_days = state.build, state.slot(name, "balance_days")
    with build.when(compare(balance_days, ">", 0)):
        rate = _rate_on(state, earns, add(at.cash_date, -1), at)
        earned = build.ratio([balance_days, rate, FINE_SCALE], [RATE_SCALE, earns.day_count.basis], Rounding.DOWN)
        build.increase(state.slot(name, "accrued_interest"), earned)
        build.set(balance_days, 0)


def credit_interest(state: State, name: str, at: Context) -> None:
    earns, build = state.deal.accounts[name].earns, state.build
    assert earns
    count_balance_days(state, name, at)
    _turn_into_interest(state, name, earns, at)
    net = build.fixed(state.money([state.slot(name, "accrued_interest")], [FINE_SCALE]))
    earned, charge = build.fixed(excess(net)), build.fixed(excess(0, net))
    books.move(state, Site(SiteKind.MOVE, name, "interest", state.deal.bank), earned, earned)
    # At a rate below zero the bank takes its charge. What the account cannot pay waits for the next time.
    charged = build.fixed(least(charge, state.slot(name, "balance")))
    books.move(state, Site(SiteKind.MOVE, state.deal.bank, "interest", name), charge, charged)
    build.increase(state.slot(name, "interest"), sub(earned, charged))
    build.set(state.slot(name, "accrued_interest"), mul(sub(charged, charge), FINE_SCALE))
    build.set(state.slot(name, "last_credited"), state.slot(name, "earning_since"))


def _own_context(state: State, program: str) -> Context:
    today = Cell(program, "cash_date")
    return state.now.but(date=today, index_date=today, cash_date=today, periods_ahead=1)


def add_crediting_dates(state: State) -> None:
    timeline = state.timeline
    for name, account in sorted(state.deal.accounts.items()):
        if account.earns and account.earns.credited:
            program = f"calendar {name}"
            timeline.add(program, timeline.own_dates(account.earns.credited, timeline.cash_dates), timeline.cash_dates)
            with state.build.program(program):
                credit_interest(state, name, _own_context(state, program))


def _possible_changes(state: State, rate: Formula) -> list[date]:
    first, last = state.timeline.cash_dates[0], state.timeline.cash_dates[-1]
    for part in rate.walk():
        is_month_or_year = isinstance(part, Figure) and part.owner == "deal" and part.attribute in ("month", "year")
        if isinstance(part, _BY_THE_DAY) or is_month_or_year:
            return [first + timedelta(days) for days in range(1, (last - first).days + 1)]
    return sorted(day for day in set(state.setup.change_dates(rate)) if day > first)


def add_rate_changes(state: State) -> None:
    for name, account in sorted(state.deal.accounts.items()):
        earns = account.earns
        if earns and (days := _possible_changes(state, earns.rate)):
            program = f"rate of {name}"
            state.timeline.add(program, days, state.timeline.cash_dates)
            at = _own_context(state, program)
            old, new = _rate_on(state, earns, add(at.date, -1), at), _rate_on(state, earns, at.date, at)
            with state.build.program(program), state.build.when(compare(old, "!=", new)):
                count_balance_days(state, name, at)
                _turn_into_interest(state, name, earns, at)
