"""Each figure that a formula can read, such as `A.interest_due`.

Some are simply a slot. The rest are worked out from slots each time that they are read, so that they cannot go stale.
Each function for a kind of owner gives None for a figure that is a slot.
"""

from datetime import date
from fractions import Fraction
from typing import TYPE_CHECKING

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.diagnostics import NOWHERE, Span, refuse
from waterfall_dsl.engine.compile import slot_types
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.coverage import coverage_figure
from waterfall_dsl.engine.expressions import Expr, add, all_of, apply, compare, excess, most, mul, select, sub
from waterfall_dsl.engine.functions import CalendarMonth, DayOfMonth, YearFrom
from waterfall_dsl.engine.plan import pool_cell
from waterfall_dsl.model.collections import value_column
from waterfall_dsl.model.figures import POOL_FLOWS, POOL_SUMS
from waterfall_dsl.model.formula import YearFraction
from waterfall_dsl.model.parties import Facility, Fee, FeeTiming, HurdleBasis, Note, UnpaidInterest
from waterfall_dsl.model.positions import FINE_DECIMALS
from waterfall_dsl.model.series import Series

if TYPE_CHECKING:
    from waterfall_dsl.engine.compile.state import State

# More than any amount, yet small enough that a step can add up dozens in 64 bits.
UNLIMITED = 10**17
FINE_SCALE = int(10**FINE_DECIMALS)


def read_figure(state: "State", owner: str, attribute: str, at: Context, span: Span) -> Expr:
    deal = state.deal
    derived = None
    match deal.kinds[owner]:
        case "group":
            derived = add(*(read_figure(state, member, attribute, at, span) for member in deal.members(owner)))
        case "deal":
            derived = _of_deal(state, attribute, at)
        case "pool":
            derived = _of_pools(state, owner, attribute, at, span)
        case "note":
            derived = _of_note(state, deal.notes[owner], attribute, at, span)
        case "facility":
            derived = _of_facility(state, deal.facilities[owner], attribute, at)
        case "fee":
            derived = _of_fee(state, deal.fees[owner], attribute, at, span)
        case "hurdle":
            derived = _of_hurdle(state, owner, attribute)
        case "account":
            derived = _of_account(state, owner, attribute, at)
        case "cap":
            derived = _of_cap(state, owner, attribute, at)
        case "valuation":
            derived = _of_valuation(state, owner, attribute, at, span)
        case "test":
            derived = coverage_figure(state, deal.tests[owner], attribute, at, span)
    return state.slot(owner, attribute) if derived is None else derived


def _of_deal(state: "State", attribute: str, at: Context) -> Expr | None:
    match attribute:
        case "cutoff":
            return state.terms.cutoff.toordinal()
        case "closing":
            return state.terms.closing.toordinal()
        case "legal_maturity":
            return state.terms.legal_maturity.toordinal()
        case "period":
            return add(state.slot("deal", "period"), at.periods_ahead)
        case "year":
            return apply(YearFrom(state.terms.closing), at.date)
        case "month":
            return apply(CalendarMonth(), at.date)
        case "day":
            return apply(DayOfMonth(), at.date)
        case "days":
            return sub(at.accrual_end, at.accrual_start)
        case "next_date":
            return state.next_payment("date", at)
        case "next_days":
            return sub(state.next_accrual_end(state.terms.adjusted, at), state.now.accrual_end)
    return None


def _of_pools(state: "State", owner: str, attribute: str, at: Context, span: Span) -> Expr:
    """The owner is one pool, or `pool`, which stands for them all."""

    def total(name: str) -> Expr:
        return add(*(_of_one_pool(state, pool, name, at, span) for pool in state.deal.members(owner)))

    def share(part: str, whole: str) -> Expr:
        ratio = state.build.ratio([total(part), RATE_SCALE], [total(whole)], Rounding.HALF_UP)
        # An empty pool has no share of anything.
        return select(compare(total(whole), ">", 0), ratio, 0)

    match attribute:
        case "date":
            return state.slot("pool", "date")
        case "factor":
            return share("balance", "original_balance")
        case "cumulative_default_rate":
            return share("cumulative_defaults", "original_balance")
        case "serious_delinquency_rate":
            return share("serious_delinquency", "balance")
        case "cumulative_net_losses":
            return sub(total("cumulative_defaults"), total("cumulative_recoveries"))
    return total(attribute)


def _of_one_pool(state: "State", pool: str, attribute: str, at: Context, span: Span) -> Expr:
    flow = attribute.removeprefix("cumulative_")
    if attribute == "original_balance":
        stated = state.setup.original_balance(pool)
        if stated is not None:
            return int(stated * state.terms.currency.scale)
    _note_if_absent(state, pool, "balance" if flow.endswith("_balance") else flow, span)
    if attribute == "original_balance":
        return state.collections.pools[pool].starting_balance
    if flow in POOL_SUMS:
        return add(*(_of_one_pool(state, pool, attribute.replace(flow, part), at, NOWHERE) for part in POOL_SUMS[flow]))
    if attribute in (*POOL_FLOWS, "opening_balance"):
        if at.one_collection:
            return pool_cell(pool, attribute)
        if at.own_calendar:
            return _since_last_fee(state, at.own_calendar, pool, attribute)
    return state.slot(pool, attribute)


def _note_if_absent(state: "State", pool: str, column: str, span: Span) -> None:
    """A flow that a file does not give is 0, and the user is told. Nothing can stand in for a balance."""
    if column not in state.collections.pools[pool].absent:
        return
    if column == "balance":
        hint = "Add a `balance` column to the file, or give the deal `pool { balance ... }`."
        raise refuse("missing-column", f"{state.collections.file} does not give the pool's balance", span, hint)
    state.absent_reads[column, span] = None


def _since_last_fee(state: "State", fee: str, pool: str, attribute: str) -> Expr:
    """A fee with its own dates keeps a copy of each running total from its last date, and is charged on the rise."""
    running = state.slot(pool, "balance" if attribute == "opening_balance" else f"cumulative_{attribute}")
    key = ("as last seen", fee, pool, attribute)
    last_time = state.build.slot(key, f"({running.name} at the last {fee})", slot_types.SIGNED_AMOUNT)
    state.last_seen.setdefault(fee, {})[pool, attribute] = (last_time, running)
    return last_time if attribute == "opening_balance" else sub(running, last_time)


def _of_valuation(state: "State", name: str, attribute: str, at: Context, span: Span) -> Expr | None:
    # A payment date that comes before any collection reads the value at the cut-off too.
    if name not in state.original_values and (attribute == "original_value" or not state.setup.position):
        hint = "Describe the pool's loans, or end the valuation with `starting at AMOUNT`."
        raise refuse("missing-term", f"`{name}` is not known at the cut-off", span, hint)
    if attribute == "original_value":
        return state.original_values[name]
    for pool in state.deal.members(state.deal.valuations[name].pool):
        if value_column(name) in state.collections.pools[pool].absent:
            hint = f"A valuation needs the loans themselves. Add a column `{name}` with the value after each period."
            raise refuse("missing-column", f"{state.collections.file} does not give `{name}`", span, hint)
    if attribute == "opening_value" and at.one_collection:
        return state.slot(name, "value_before_row")
    return None


def _of_note(state: "State", note: Note, attribute: str, at: Context, span: Span) -> Expr | None:
    name = note.heading.name
    match attribute:
        case "factor":
            original = most(state.slot(name, "original_balance"), 1)
            return state.build.ratio([state.slot(name, "balance"), RATE_SCALE], [original], Rounding.HALF_UP)
        case "scheduled_balance":
            return state.lower.lookup(state.targets[name], state.terms.currency.scale, at.date, span)
        case "final_maturity":
            return (note.final_maturity or state.terms.legal_maturity).toordinal()
        case "matured_balance":
            final = note.final_maturity or state.terms.legal_maturity
            return select(compare(at.date, ">=", final.toordinal()), state.slot(name, "balance"), 0)
        case "arrears":
            # Interest that may be deferred is owed, but it is not late.
            return 0 if note.unpaid is UnpaidInterest.DEFERRABLE else state.slot(name, "arrears")
        case "deferred":
            return state.slot(name, "arrears") if note.unpaid is UnpaidInterest.DEFERRABLE else 0
    return _of_debt(state, note, attribute, at)


def _of_facility(state: "State", facility: Facility, attribute: str, at: Context) -> Expr | None:
    if attribute != "available":
        return _of_debt(state, facility, attribute, at)
    used = state.slot(facility.heading.name, "cumulative_drawn" if facility.limit_in_total else "balance")
    in_time = compare(at.date, "<=", facility.expires.toordinal()) if facility.expires else 1
    room = excess(state.lower(facility.limit, at), used) if facility.limit else UNLIMITED
    return select(all_of(in_time, state.lower.condition(facility.available, at)), room, 0)


def _of_debt(state: "State", debt: Note | Facility, attribute: str, at: Context) -> Expr | None:
    name = debt.heading.name
    if attribute == "interest_due":
        return add(*(state.slot(name, part) for part in ("arrears_interest", "arrears", "current_interest")))
    if attribute != "next_interest":
        return None
    if debt.coupon is None:
        return 0
    start = state.period_of(debt.coupon).accrual_end
    days = state.interest_days(
        debt.coupon, start, start, state.next_accrual_end(state.terms.is_adjusted(debt.coupon), at)
    )
    base: Expr = state.slot(name, "balance")
    if isinstance(debt, Note) and debt.notional:
        base = state.lower.amount(debt.notional, at.but(periods_ahead=1))
    return excess(state.money([base, state.slot(name, "rate"), days], [RATE_SCALE, debt.coupon.day_count.basis]))


def _of_fee(state: "State", fee: Fee, attribute: str, at: Context, span: Span) -> Expr | None:
    name = fee.heading.name
    at = at.but(day_count=state.terms.counting(fee.day_count))
    if attribute == "next_due":
        return _next_due(state, fee, at, span)
    if attribute == "due" and fee.timing is FeeTiming.IN_TOTAL:
        return excess(state.lower(fee.amount, at), state.slot(name, "cumulative_paid"))
    if attribute == "due" and state.dependencies.at_step(name):
        # Until the date's books are closed, the slot holds only what earlier dates left unpaid.
        settled = state.slot(name, "settled")
        today = 0 if at.between_payments else select(settled, 0, state.lower.amount(fee.amount, at))
        return excess(add(state.slot(name, "due"), today), select(settled, 0, state.slot(name, "paid")))
    return None


def _next_due(state: "State", fee: Fee, at: Context, span: Span) -> Expr:
    then = state.next_period(at)
    if fee.timing is FeeTiming.ONCE:
        return 0
    amount = state.lower.amount(fee.amount, then)
    if isinstance(fee.timing, FeeTiming) or fee.amount.has(YearFraction):
        return amount
    # A fixed amount on a schedule is due once for each of its dates in the coming period.
    days = [date.min, *fee.timing.through(state.terms.legal_maturity)]
    times_so_far = Series.of((day, Fraction(count)) for count, day in enumerate(days))
    by_end = state.lower.lookup(times_so_far, 1, then.date, span)
    by_start = state.lower.lookup(times_so_far, 1, then.since, span)
    return mul(amount, sub(by_end, by_start))


def _of_hurdle(state: "State", name: str, attribute: str) -> Expr | None:
    if attribute != "due":
        return None
    with_return = state.money([state.slot(name, "with_return")], [FINE_SCALE])
    return excess(with_return, hurdle_principal(state, name))


def hurdle_principal(state: "State", name: str) -> Expr:
    """The part of a hurdle's running total that is principal, which repayments return and the hurdle does not.

    A simple hurdle's total has none. What is written down stays principal while the note has a balance. Once that
    is nil, no repayment is left to return it, and the note reaches its hurdle only if the hurdle makes it good.
    """
    hurdle = state.deal.hurdles[name]
    if hurdle.basis is HurdleBasis.SIMPLE:
        return 0
    balance = state.slot(hurdle.note, "balance")
    return select(compare(balance, ">", 0), add(balance, state.slot(hurdle.note, "written_down")), 0)


def _of_account(state: "State", name: str, attribute: str, at: Context) -> Expr | None:
    target, balance = state.deal.accounts[name].target, state.slot(name, "balance")
    if target is None:
        return None
    match attribute:
        case "target":
            return state.lower.amount(target, at)
        case "shortfall":
            return excess(state.lower.amount(target, at), balance)
        case "excess":
            return excess(balance, state.lower.amount(target, at))
    return None


def _of_cap(state: "State", name: str, attribute: str, at: Context) -> Expr:
    used = state.cap_used(name)
    return used if attribute == "used" else excess(state.lower(state.deal.caps[name].amount, at), used)
