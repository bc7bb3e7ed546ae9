"""The state in which a run starts: that of closing, or that of a position.

Whatever a position states is taken as it is. What it leaves out is worked out from the rest as nearly as may be, and
`analysis/omissions.py` tells the user where that is only an estimate.
"""

from datetime import date

from waterfall_dsl.core.dates import Schedule, whole_months
from waterfall_dsl.engine.compile import books, earnings, events, fees, memory
from waterfall_dsl.engine.compile.figures import FINE_SCALE, hurdle_principal
from waterfall_dsl.engine.compile.interest import Interest
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, add, mul, negate, sub
from waterfall_dsl.engine.plan import START, Site, SiteKind
from waterfall_dsl.model.figures import POOL_CASH
from waterfall_dsl.model.parties import FeeTiming
from waterfall_dsl.model.positions import Position, grace_limbs, running_limits
from waterfall_dsl.model.setup import Setup

# Figures of a position that are not simply the value of a slot of the same name.
_RESTORED_APART = {
    "deal": ("period", "previous_date"),
    "note": ("rate",),
    "facility": ("rate",),
    "swap": ("pay_rate", "receive_rate"),
    "hurdle": ("due",),
    "account": ("balance", "balance_days"),
    "pool": ("original_balance",),
}


def write_start(state: State, interest: Interest) -> None:
    position = state.setup.position
    _start_pools(state)
    _start_notes_and_accounts(state)
    if position:
        _restore_figures(state, position)
        _restore_limits(state, position)
        memory.restore_samples(state, position)
    for name in state.deal.hurdles:
        due = state.setup.stated_units(name, "due") or 0
        state.build.set(state.slot(name, "with_return"), add(mul(hurdle_principal(state, name), FINE_SCALE), due))
    # A rate may read a `previous` value, and a `previous` value may be that of a rate.
    memory.start_previous(state)
    for rate in interest.rates.values():
        rate.start()
    memory.start_previous(state)
    if position:
        _restore_events(state, position)
    else:
        fees.accrue_all(state, FeeTiming.ONCE, state.now)


def _start_pools(state: State) -> None:
    setup = state.setup
    for name, pool in state.collections.pools.items():
        for attribute in ("balance", "opening_balance"):
            state.start_at(name, attribute, pool.starting_balance)
        to_come = sum(sum(pool.columns[flow]) for flow in POOL_CASH) + sum(pool.columns["to_come"][-1:])
        # A payment date that comes before the first row must not take the pool to be spent.
        state.start_at(name, "to_come", to_come if setup.position else 1)
    for name in state.deal.valuations:
        value = setup.stated(name, "value") if setup.position else state.original_values.get(name)
        for attribute in ("value", "opening_value"):
            state.start_at(name, attribute, value or 0)
    state.start_at("pool", "date", setup.pool_start.toordinal())
    state.start_at("pool", "rows_left", len(state.collections.dates))


def _start_notes_and_accounts(state: State) -> None:
    setup = state.setup
    for name, note in state.deal.notes.items():
        original, stated = setup.money(note.balance), setup.stated(name, "balance")
        state.start_at(name, "original_balance", original)
        for attribute in ("balance", "opening_balance"):
            state.start_at(name, attribute, original if stated is None else stated)
    for name, account in sorted(state.deal.accounts.items()):
        if setup.position:
            opening = setup.stated(name, "balance") or 0
        else:
            opening = setup.money(account.opening) if account.opening else 0
        books.move(state, Site(SiteKind.MOVE, name, "opening", "opening"), opening, opening)
        state.start_at(name, "opening_balance", opening)
        earnings.start(state, name)


def _restore_figures(state: State, position: Position) -> None:
    build, setup = state.build, state.setup
    for owner, attribute in position.figures:
        kind = state.deal.kinds[owner]
        if attribute not in _RESTORED_APART.get(kind, ()):
            slot = state.cap_used(owner) if kind == "cap" else state.slot(owner, attribute)
            build.set(slot, setup.stated_units(owner, attribute) or 0)
    for name in state.deal.notes:
        totals = (state.slot(name, f"cumulative_{item}") for item in ("interest", "principal", "residual"))
        build.set(state.slot(name, "cumulative_paid"), add(*totals))
    for event in position.tripped:
        build.set(state.slot(event, "tripped"), 1)
    for call in position.calls_available:
        build.set(state.slot(call, "available"), 1)


def _restore_limits(state: State, position: Position) -> None:
    for used in position.limits_used:
        limits = running_limits(state.deal.waterfalls[used.waterfall])[used.clause]
        for (index, place, _), amount in zip(limits, used.amounts, strict=True):
            state.build.set(state.limit_used(used.waterfall, index, place), state.setup.money(amount))


def _restore_events(state: State, position: Position) -> None:
    """A clock that the position does not mention starts on its date, if the position shows that its condition holds."""
    build = state.build
    for name, event in state.deal.events.items():
        for label, limb in grace_limbs(event).items():
            ends, stated = events.grace_ends(state, event, limb), position.clock(name, label)
            if stated:
                build.set(ends, stated.ends.toordinal() if stated.ends else 0)
            elif limb.grace and state.dependencies.follows_from_position(limb.condition):
                with build.when(state.lower(limb.condition, state.now)):
                    build.set(ends, state.lower.shift(state.now.cash_date, limb.grace))
                    matters = 1 if event.curable else negate(state.slot(name, "tripped"))
                    with build.when(matters):
                        build.record(Site(SiteKind.GRACE_ASSUMED, name, step=label), ends)


def periods_since(setup: Setup, schedule: Schedule) -> int:
    """How many collection periods a position has taken in since the last date of a fee's schedule."""
    terms = setup.deal.terms
    last = max(schedule.through(setup.start), default=date.min)
    if not terms.collect:
        since = max(last, terms.cutoff)
        return max(whole_months(since, setup.pool_start), 1) if setup.pool_start > since else 0
    return sum(day <= setup.pool_start and terms.available_on(day) > last for day in terms.collection_dates())


def start_own_calendars(state: State) -> None:
    """Where each fee with its own dates last saw the pool. Call once those fees have been compiled."""
    with state.build.program(START):
        for fee, seen in state.last_seen.items():
            for (pool, figure), (last_time, running) in seen.items():
                state.build.set(last_time, _as_last_seen(state, fee, pool, figure, running))


def _as_last_seen(state: State, fee: str, pool: str, figure: str, running: Expr) -> Expr:
    setup, schedule = state.setup, state.deal.fees[fee].timing
    if not setup.position or not isinstance(schedule, Schedule):
        return running
    stated = setup.position.since_fee(fee, pool, figure)
    if figure == "opening_balance":
        return int(setup.value(stated) * state.terms.currency.scale) if stated else running
    if stated:
        return sub(running, setup.money(stated))
    if is_first_time_known(setup, schedule, pool, figure):
        return 0
    # For want of anything better, each period that is missed is taken to be like the first of the run.
    first_period = sum(state.collections.pools[pool].columns[figure][:1])
    return sub(running, first_period * periods_since(setup, schedule))


def is_first_time_known(setup: Setup, schedule: Schedule, pool: str, flow: str) -> bool:
    """A fee that has never fallen due is charged on the flow's whole total, which the position may state."""
    return schedule.first > setup.start and setup.stated(pool, f"cumulative_{flow}") is not None
