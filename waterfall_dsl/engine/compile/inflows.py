"""The pool's collections: how they move its figures on, reach the accounts, and debit the ledgers."""

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.engine.compile import books, earnings, working
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Cell, Expr, add, compare, excess, least, sub
from waterfall_dsl.engine.plan import COLLECTION, Site, SiteKind, pool_cell
from waterfall_dsl.model.collections import PoolCollections, value_column
from waterfall_dsl.model.figures import POOL_CASH, POOL_FLOWS
from waterfall_dsl.model.parties import Account, OwnShare, Receipt
from waterfall_dsl.model.waterfalls import Item, Payee


def read_collection(state: State) -> None:
    """Several rows may come between two payment dates. Their cash waits as `uncredited` until an account takes it."""
    for name, collected in state.collections.pools.items():
        _read_row(state, name, collected)
    for name in state.deal.valuations:
        _read_value(state, name)
    state.build.set(state.slot("pool", "date"), Cell(COLLECTION, "date"))
    state.build.increase(state.slot("pool", "rows_waiting"), 1)
    state.build.decrease(state.slot("pool", "rows_left"), 1)


def _read_value(state: State, name: str) -> None:
    column, pools = value_column(name), state.deal.members(state.deal.valuations[name].pool)
    state.build.set(state.slot(name, "value_before_row"), state.slot(name, "value"))
    state.build.set(state.slot(name, "value"), add(*(pool_cell(pool, column) for pool in pools)))


def _read_row(state: State, pool: str, collected: PoolCollections) -> None:
    build = state.build
    for column, values in collected.columns.items():
        state.timeline.columns[pool_cell(pool, column)] = values
    for flow in POOL_FLOWS:
        build.increase(state.slot(pool, flow), pool_cell(pool, flow))
        build.increase(state.slot(pool, f"cumulative_{flow}"), pool_cell(pool, flow))
        if flow in POOL_CASH:
            build.increase(state.slot(pool, f"uncredited_{flow}"), pool_cell(pool, flow))
    with build.when(compare(state.slot("pool", "rows_waiting"), "=", 0)):
        build.set(state.slot(pool, "opening_balance"), pool_cell(pool, "opening_balance"))
    for level in ("balance", "to_come"):
        build.set(state.slot(pool, level), pool_cell(pool, level))
    delinquent = state.slot(pool, "serious_delinquency")
    if not collected.delinquent_shares:
        build.set(delinquent, pool_cell(pool, "serious_delinquency"))
        return
    # A row that gives no share has a negative one, and the last figure stands.
    share = state.timeline.column(COLLECTION, f"delinquent share of {pool}", collected.delinquent_shares)
    with build.when(compare(share, ">=", 0)):
        build.set(delinquent, build.ratio([excess(state.slot(pool, "balance")), share], [RATE_SCALE], Rounding.HALF_UP))


def start_next_period(state: State) -> None:
    build = state.build
    build.set(state.slot("pool", "rows_waiting"), 0)
    for name in state.deal.pools:
        for flow in POOL_FLOWS:
            build.set(state.slot(name, flow), 0)
        build.set(state.slot(name, "opening_balance"), state.slot(name, "balance"))
    for name in state.deal.valuations:
        build.set(state.slot(name, "opening_value"), state.slot(name, "value"))
    for name, account in state.deal.accounts.items():
        if account.earns or account.inflows:
            build.set(state.slot(name, "interest"), 0)


def credit_collections(state: State, at: Context, on_collection_dates: bool) -> None:
    for _, account in sorted(state.deal.accounts.items()):
        receipts = [receipt for receipt in account.receipts if receipt.on_collection_dates == on_collection_dates]
        if receipts:
            _credit(state, account, receipts, at)


def _credit(state: State, account: Account, receipts: list[Receipt], at: Context) -> None:
    build, name = state.build, account.heading.name
    earnings.count_balance_days(state, name, at)
    waiting = [state.slot(receipt.pool, f"uncredited_{receipt.flow}") for receipt in receipts]
    # A fee that is netted comes out of this cash alone, and not out of what the account already holds.
    left = build.temporary(add(*waiting) if account.net_of else None)
    for share in dict.fromkeys(receipt.own_share.share for receipt in receipts if receipt.own_share):
        working.explain(state, f"share for {name}", share, at)
    # A share is rounded once for each flow, however many pools the flow comes from.
    shared: dict[tuple[OwnShare, str], list[Expr]] = {}
    for receipt, amount in zip(receipts, waiting, strict=True):
        detail = receipt.pool if len(state.deal.pools) > 1 else ""
        books.move(state, Site(SiteKind.MOVE, name, receipt.flow, "pool", detail=detail), amount, amount)
        if receipt.own_share:
            shared.setdefault((receipt.own_share, receipt.flow), []).append(amount)
    for (own_share, _), amounts in shared.items():
        passed_on = _pass_on(state, name, own_share, add(*amounts), at)
        if account.net_of:
            build.decrease(left, passed_on)
    for amount in waiting:
        build.set(amount, 0)
    for fee in account.net_of:
        due = build.fixed(state.slot(fee, "due"))
        paid = build.fixed(least(due, left))
        books.move(state, Site(SiteKind.MOVE, fee, "fee", name, detail="netted"), due, paid)
        books.book_payment(state, Payee(fee, Item.FEE), paid, at)
        build.decrease(left, paid)


def _pass_on(state: State, account: str, own: OwnShare, collected: Expr, at: Context) -> Expr:
    """What is not the deal's share goes to its owner at once."""
    share = least(state.lower.amount(own.share, at), RATE_SCALE)
    rest = state.build.fixed(sub(collected, state.money([collected, share], [RATE_SCALE])))
    books.move(state, Site(SiteKind.MOVE, own.party, "residual", account, detail="passed on"), rest, rest)
    books.book_payment(state, Payee(own.party, Item.RESIDUAL), rest, at)
    return rest


def debit_ledgers(state: State, at: Context, on_collection_dates: bool) -> None:
    debits: dict[str, Expr] = {}
    for name, ledger in sorted(state.deal.ledgers.items()):
        if ledger.debit and ledger.on_collection_dates == on_collection_dates:
            working.explain(state, f"debit to {name}", ledger.debit, at)
            debits[name] = state.build.fixed(state.lower.amount(ledger.debit, at))
    # One ledger's debit may read another's balance, so none is made until all have been worked out.
    for name, amount in debits.items():
        books.debit(state, name, amount, at)
