"""Steps that move no cash: `write down`, `write up`, `debit` and `credit`."""

from waterfall_dsl.engine.compile import books, working
from waterfall_dsl.engine.compile.claims import Claims, StepKey
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.figures import UNLIMITED
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, least
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.waterfalls import BookEntry, Payee


def make_entry(state: State, entry: BookEntry, key: StepKey, at: Context) -> None:
    working.explain(state, entry.verb, entry.amount, at)
    amount = state.build.fixed(state.lower.amount(entry.amount, at))
    match entry.verb, entry.claim:
        case "debit", Payee(name=ledger):
            books.debit(state, ledger, amount, at)
        case "credit", Payee(name=ledger):
            books.credit(state, ledger, amount)
        case "write down", _:
            _reclassify(state, entry, amount, key, at, falls="balance", rises="written_down")
        case _:
            _reclassify(state, entry, amount, key, at, falls="written_down", rises="balance")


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
