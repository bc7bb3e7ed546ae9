"""Cash that enters or leaves an account, and is neither the pool's nor any step's."""

from waterfall_dsl.engine.compile import books, earnings, working
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import least
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.waterfalls import Item, Payee


def take_in(state: State, at: Context, on_collection_dates: bool) -> None:
    build, arriving = state.build, []
    for name, account in sorted(state.deal.accounts.items()):
        for inflow in account.inflows:
            if inflow.on_collection_dates == on_collection_dates:
                working.explain(state, f"cash into {name}", inflow.amount, at)
                arriving.append((name, inflow.party, build.fixed(state.lower.amount(inflow.amount, at))))
    # One amount may read an account's balance, so none arrives until all have been worked out.
    for name, party, amount in arriving:
        earnings.count_balance_days(state, name, at)
        if party:
            books.move(state, Site(SiteKind.MOVE, name, "receipt", party), amount, amount)
        else:
            books.move(state, Site(SiteKind.MOVE, name, "interest", state.deal.bank), amount, amount)
            build.increase(state.slot(name, "interest"), amount)


def pay_directly(state: State, at: Context) -> None:
    """What an account cannot pay stays due, as any fee does."""
    for name, account in sorted(state.deal.accounts.items()):
        for fee in account.pays_directly:
            due = state.build.fixed(state.slot(fee, "due"))
            paid = state.build.fixed(least(due, state.slot(name, "balance")))
            books.move(state, Site(SiteKind.MOVE, fee, "fee", name, detail="direct"), due, paid)
            books.book_payment(state, Payee(fee, Item.FEE), paid, at)
