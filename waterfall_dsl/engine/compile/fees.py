"""When each fee falls due, and how much it then adds to what is owed."""

from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.engine.compile import working
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.lowering import count_days
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import mul
from waterfall_dsl.model.formula import Type, YearFraction
from waterfall_dsl.model.parties import FeeTiming


def timing(state: State, name: str) -> Schedule | FeeTiming | None:
    """When it accrues. One that depends on the day's payments never does, since its step works it out."""
    if any(name in account.net_of for account in state.deal.accounts.values()):
        return FeeTiming.COLLECTION_DATES
    if state.dependencies.at_step(name):
        return None
    return state.deal.fees[name].timing


def _day_count(state: State, name: str) -> DayCount:
    """A fee's convention, as it applies between the dates on which the fee falls due."""
    day_count, when = state.deal.fees[name].day_count, timing(state, name)
    if isinstance(when, Schedule):
        return day_count.on_schedules([when])
    if when is FeeTiming.COLLECTION_DATES:
        return state.on_collection_dates(day_count)
    return state.terms.counting(day_count)


def accrue(state: State, name: str, at: Context) -> None:
    fee = state.deal.fees[name]
    at = at.but(day_count=_day_count(state, name))
    amount = state.build.fixed(state.lower.amount(fee.amount, at))
    details: list[working.Piece] = []
    if fee.amount.has(YearFraction):
        days = count_days(at.day_count, at.accrual_start, at.accrual_end)
        details += [", for ", (Type.NUMBER, mul(days, RATE_SCALE)), f"/{fee.day_count.basis} of a year"]
    if working.is_worked_out(fee.amount):
        details += [" = ", (Type.MONEY, amount)]
    working.explain(state, name, fee.amount, at, *details)
    state.build.increase(state.slot(name, "due"), amount)


def accrue_all(state: State, when: FeeTiming, at: Context) -> None:
    for name in state.dependencies.accrual_order:
        if name in state.deal.fees and timing(state, name) == when:
            accrue(state, name, at)


def settle_those_at_step(state: State, at: Context) -> None:
    """Fixes what each is still owed, now that the date's payments are all known."""
    owed = {}
    for name, fee in state.deal.fees.items():
        if timing(state, name) is None and fee.timing is FeeTiming.PAYMENT_DATES:
            owed[name] = state.build.fixed(state.figure(name, "due", at))
    # One may read another, so none is changed until all have been worked out.
    for name, amount in owed.items():
        state.build.set(state.slot(name, "due"), amount)
        state.build.set(state.slot(name, "settled"), 1)


def add_own_calendars(state: State) -> None:
    for name in state.dependencies.accrual_order:
        schedule = timing(state, name) if name in state.deal.fees else None
        if isinstance(schedule, Schedule):
            _add_calendar(state, name, schedule)


def _add_calendar(state: State, name: str, schedule: Schedule) -> None:
    timeline, program = state.timeline, f"calendar {name}"
    days = timeline.own_dates(schedule, timeline.dates)
    timeline.add(program, days, timeline.dates)
    since = state.terms.closing
    if state.setup.position:
        since = max(schedule.through(state.setup.start), default=since)
    at = state.on_own_dates(program, days, since).but(own_calendar=name)
    with state.build.program(program):
        accrue(state, name, at)
        for last_time, running in state.last_seen.get(name, {}).values():
            state.build.set(last_time, running)
