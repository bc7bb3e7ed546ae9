"""Steps that move no cash: `write down`, `write up`, `debit`, `credit` and `add loans`."""

from typing import assert_never

from waterfall_dsl.engine.compile import books, working
from waterfall_dsl.engine.compile.claims import Claims, StepKey
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.figures import UNLIMITED
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, least
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.waterfalls import BookEntry, BookVerb, Payee, payees


def make_entry(state: State, entry: BookEntry, key: StepKey, at: Context) -> None:
    working.explain(state, entry.verb, entry.amount, at)
    amount = state.build.fixed(state.lower.amount(entry.amount, at))
    match entry.verb:
        case BookVerb.DEBIT:
            (ledger,) = payees(entry.claim)
            books.debit(state, ledger.name, amount, at)
        case BookVerb.CREDIT:
            (ledger,) = payees(entry.claim)
            books.credit(state, ledger.name, amount)
        case BookVerb.WRITE_DOWN:
            _reclassify(state, entry, amount, key, at, falls="balance", rises="written_down")
        case BookVerb.WRITE_UP:
            _reclassify(state, entry, amount, key, at, falls="written_down", rises="balance")
        case BookVerb.ADD_LOANS:
            (seller,) = payees(entry.claim)
            books.add_to_pool(state, seller, amount, at)
        case _:
            assert_never(entry.verb)


def _reclassify(
    state: State, entry: BookEntry, amount: Expr, key: StepKey, at: Context, falls: str, rises: str
) -> None:
    """The notes share the amount just as they would share cash, each being due the figure that falls."""
    build = state.build

    def due(payee: Payee) -> Expr:
        return state.slot(payee.name, falls)

    def settle(payee: Payee, _due: Expr, share: Expr) -> Expr:
        build.decrease(state.slot(payee.name, falls), share)
        build.increase(state.slot(payee.name, rises), share)
        if build.explaining:
            working.note(state, f"{entry.verb} {payee.name}", (Type.MONEY, share))
        return share

    weighed = Claims(state, at, key, may_rerun=False, due=due, settle=settle).weigh(entry.claim)
    weighed.give(build.fixed(least(amount, weighed.demand)), UNLIMITED)
