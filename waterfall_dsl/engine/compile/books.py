"""What each kind of payee is due, and how a payment to it is booked."""

from typing import assert_never

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.engine.compile import slot_types
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.figures import FINE_SCALE, UNLIMITED, hurdle_principal
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, add, all_of, compare, excess, least, mul, select
from waterfall_dsl.engine.plan import Feed, Move, Site, SiteKind
from waterfall_dsl.model.parties import Hurdle, HurdleBasis
from waterfall_dsl.model.waterfalls import Item, Payee

# The buckets of interest that each item pays, in the order in which it pays them.
_BUCKETS = {
    Item.INTEREST: ("arrears_interest", "arrears", "current_interest"),
    Item.ARREARS: ("arrears_interest", "arrears"),
    Item.CURRENT_INTEREST: ("current_interest",),
    Item.CARRY: ("carry",),
}
_PRINCIPAL = (Item.PRINCIPAL, Item.SCHEDULED)


def amount_due(state: State, payee: Payee, at: Context) -> Expr:
    name, item = payee.name, payee.item
    if item.takes_all:
        return UNLIMITED
    if item in _BUCKETS:
        return add(*(state.slot(name, bucket) for bucket in _BUCKETS[item]))
    if item is Item.LOSSES:
        return state.slot(name, "written_down")
    if item not in _PRINCIPAL:
        return state.figure(name, "shortfall" if item is Item.FILL else "due", at, payee.span)
    due: Expr = state.slot(name, "balance")
    if item is Item.SCHEDULED:
        due = excess(due, state.figure(name, "scheduled_balance", at, payee.span))
    locked_until = state.deal.notes[name].locked_until if name in state.deal.notes else None
    return select(compare(at.date, "<", locked_until.toordinal()), 0, due) if locked_until else due


def paid_so_far(state: State, payee: Payee) -> Expr:
    """What earlier steps of the same date have paid towards the same thing."""
    if payee.item in (Item.FILL, Item.CARRY, Item.LOSSES) or payee.item.takes_all:
        return 0
    if payee.item in _BUCKETS:
        return state.slot(payee.name, "interest_paid")
    if payee.item in _PRINCIPAL:
        return state.slot(payee.name, "principal_paid")
    return state.slot(payee.name, "paid")


def ledger_entry(state: State, payee: Payee) -> tuple[str, str, str]:
    """The party, the item and any further detail, as the ledger shows them."""
    name, item = payee.name, payee.item
    if item is Item.HURDLE:
        return state.deal.hurdles[name].note, "interest", name
    if item in _BUCKETS:
        return name, "interest", "carry" if item is Item.CARRY else ""
    if item.is_repayment:
        return name, "principal", "losses" if item is Item.LOSSES else ""
    if item is Item.RESIDUAL and name in state.deal.parties and state.deal.parties[name].heading.role == "incentive":
        return name, "fee", ""
    return name, {Item.FILL: "transfer", Item.PURCHASE: "asset_purchase"}.get(item, str(item)), ""


def payable_part(state: State, payee: Payee, amount: Expr) -> Expr:
    """A note repaid per unit of face takes whole minor units on each, until its last payment."""
    note = state.deal.notes.get(payee.name)
    if not (note and note.denomination and payee.item in _PRINCIPAL):
        return amount
    build, original = state.build, state.slot(payee.name, "original_balance")
    face = note.denomination * state.terms.currency.scale
    on_each_unit = build.ratio([amount, face], [original], Rounding.DOWN)
    cut_down = build.ratio([on_each_unit, original], [face], Rounding.DOWN)
    return build.fixed(select(compare(amount, ">=", state.slot(payee.name, "balance")), amount, cut_down))


def move(state: State, site: Site, due: Expr, paid: Expr) -> None:
    """Moves cash from the site's source to its name. Taking it from a facility is a draw."""
    source, target = (
        state.slot(name, "balance") if name in state.deal.accounts else None for name in (site.source, site.name)
    )
    state.build.emit(Move(state.build.site(site), source, target, due, paid))
    if site.source in state.deal.facilities:
        for attribute in ("balance", "drawn", "cumulative_drawn"):
            state.build.increase(state.slot(site.source, attribute), paid)


def book_payment(state: State, payee: Payee, paid: Expr, at: Context) -> None:
    if payee.name in state.deal.accounts:
        return
    _discharge(state, payee, paid, at)
    party, ledger_item, _ = ledger_entry(state, payee)
    _count(state, party, "paid", "cumulative_paid", paid)
    if party in state.deal.notes or party in state.deal.facilities:
        _count(state, party, f"{ledger_item}_paid", f"cumulative_{ledger_item}", paid)
    for name, hurdle in state.deal.hurdles.items():
        if hurdle.note == party and name != payee.name and _counts_towards(hurdle, payee.item):
            state.build.decrease(state.slot(name, "with_return"), mul(paid, FINE_SCALE))


def _counts_towards(hurdle: Hurdle, item: Item) -> bool:
    match hurdle.basis:
        case HurdleBasis.IRR:
            return True
        case HurdleBasis.COMPOUNDED:
            return item.is_repayment
        case HurdleBasis.SIMPLE:
            return hurdle.net_of_coupons and item.is_coupon
        case _:
            assert_never(hurdle.basis)


def _discharge(state: State, payee: Payee, paid: Expr, at: Context) -> None:
    """Lowers what the payee is owed."""
    build, name = state.build, payee.name
    match payee.item:
        case Item.INTEREST | Item.ARREARS | Item.CURRENT_INTEREST | Item.CARRY:
            left = build.temporary(paid)
            for bucket in _BUCKETS[payee.item]:
                part = build.fixed(least(left, state.slot(name, bucket)))
                build.decrease(state.slot(name, bucket), part)
                build.decrease(left, part)
        case Item.PRINCIPAL | Item.SCHEDULED:
            build.decrease(state.slot(name, "balance"), paid)
        case Item.LOSSES:
            build.decrease(state.slot(name, "written_down"), paid)
        case Item.SWAP:
            build.decrease(state.slot(name, "due"), paid)
        case Item.FEE:
            # One that is worked out at its step is settled when the date's books are closed.
            if not state.dependencies.at_step(name):
                build.decrease(state.slot(name, "due"), paid)
        case Item.HURDLE:
            _pay_hurdle(state, name, paid, at)
        case Item.PURCHASE:
            add_to_pool(state, payee, paid, at)
        case Item.FILL | Item.TRANSFER | Item.RESIDUAL:
            pass
        case _:
            assert_never(payee.item)


def _pay_hurdle(state: State, name: str, paid: Expr, at: Context) -> None:
    running = state.slot(name, "with_return")
    # Once it is met, the fraction of a minor unit that rounding left must not grow into one.
    is_met = state.build.fixed(compare(paid, "=", state.figure(name, "due", at)), slot_types.CONDITION)
    when_met = mul(hurdle_principal(state, name), FINE_SCALE)
    if state.deal.hurdles[name].net_of_coupons:
        # Coupons that have run ahead of the hurdle still count towards what it earns later.
        is_met = all_of(is_met, compare(paid, ">", 0))
    state.build.set(running, select(is_met, when_met, add(running, mul(paid, -FINE_SCALE))))
    _count(state, name, "paid", "cumulative_paid", paid)


def _count(state: State, party: str, today: str, in_total: str, paid: Expr) -> None:
    state.build.increase(state.slot(party, today), paid)
    state.build.increase(state.slot(party, in_total), paid)


def add_to_pool(state: State, payee: Payee, paid: Expr, at: Context) -> None:
    build = state.build
    bought = paid
    if payee.price:
        price = state.lower.amount(payee.price, at)
        bought = build.fixed(build.ratio([paid, RATE_SCALE], [price], Rounding.DOWN, payee.price.span))
    for attribute in ("balance", "to_come", "purchases", "cumulative_purchases"):
        build.increase(state.slot(payee.pool, attribute), bought)
    for name in state.deal.valuations_of(payee.pool):
        worth = state.values_of_new_loans.get((name, payee.pool))
        each = state.lower.lookup(worth, RATE_SCALE, at.date, payee.span) if worth else RATE_SCALE
        build.increase(state.slot(name, "value"), state.money([bought, each], [RATE_SCALE]))
    build.record(Site(SiteKind.PURCHASE, payee.pool), bought)
    if state.collections.pools[payee.pool].additions:
        build.emit(Feed(payee.pool, bought))


def debit(state: State, name: str, amount: Expr, at: Context) -> None:
    """What a ledger has no room for goes on to the next."""
    ledger, balance = state.deal.ledgers[name], state.slot(name, "balance")
    left = state.build.temporary(amount)
    part: Expr = left
    if ledger.limit:
        part = state.build.fixed(least(left, excess(state.lower(ledger.limit, at), balance)))
    state.build.increase(balance, part)
    state.build.increase(state.slot(name, "cumulative_debited"), part)
    if ledger.overflow_to:
        state.build.decrease(left, part)
        debit(state, ledger.overflow_to, left, at)


def credit(state: State, name: str, amount: Expr) -> None:
    balance = state.slot(name, "balance")
    part = state.build.fixed(least(balance, amount))
    state.build.decrease(balance, part)
    state.build.increase(state.slot(name, "cumulative_credited"), part)
