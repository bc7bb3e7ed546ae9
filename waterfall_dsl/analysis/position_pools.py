"""The `pool` block of a written position."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.pasts import at_end_of
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.past import DatedAmount, Past, TapeSnapshot
from waterfall_dsl.model.scenarios import CUTOFF, WHOLE_POOL
from waterfall_dsl.pool.behaviour import BehaviourValues, awaiting_sale
from waterfall_dsl.pool.remaining import RemainingPool

_LINE_WIDTH = 100


def block(heading: str, lines: Sequence[str]) -> list[str]:
    return [f"{heading} {{", *lines, "}"]


def table(heading: str, entries: Sequence[str]) -> list[str]:
    """The entries in brackets, over as many lines as they need."""
    lines = [f"{heading} ({entries[0]}"]
    for entry in entries[1:]:
        lines[-1] += ","
        if len(lines[-1]) + len(entry) > _LINE_WIDTH:
            lines.append(entry)
        else:
            lines[-1] += f" {entry}"
    lines[-1] += ")"
    return lines


def pool_block(run: History, name: str) -> list[str]:
    past = at_end_of(run, name)
    lines = [] if past.balance is None else list(_lines(run, name, past, past.balance))
    return block("pool" if name == WHOLE_POOL else f"pool {name}", lines)


def _lines(run: History, name: str, past: Past, balance: int) -> Iterator[str]:
    show = run.deal.terms.currency.show

    def dated(heading: str, entries: Sequence[DatedAmount]) -> list[str]:
        return table(heading, [f"{day}: {show(amount)}" for day, amount in entries]) if entries else []

    yield f"balance {show(balance)}" if balance >= 0 else f"balance ({show(balance)})"
    if past.tape or past.bought or run.setup.pool_at(past.origin, name).can_be_projected:
        origin = "cutoff" if past.origin == CUTOFF else past.origin
        tape = _tape(run, name, past.tape) if past.tape else ""
        yield f"aged from {origin}{tape}"
        yield from dated("bought", past.bought)
        yield from dated("earlier balances", _earlier_balances(run, name, past))
    yield from dated("defaulted", _awaiting_recovery(run, name, past))


def _earlier_balances(run: History, name: str, past: Past) -> list[DatedAmount]:
    described = run.setup.pool_at(past.origin, name)
    can_be_projected = (described.new_loans or not past.bought) and (past.collected_balance or 0) >= 0
    if described.recoveries and can_be_projected and not past.tape:
        return RemainingPool(run.setup, name, past, warnings=[]).balances_behind_the_fit
    return past.balances_that_matter


def _tape(run: History, name: str, tape: TapeSnapshot) -> str:
    folder, path = (run.deal.folder or Path.cwd()).resolve(), Path(tape.path).resolve()
    if not path.is_relative_to(folder) or '"' in path.relative_to(folder).as_posix():
        hint = "Put the tape beside the deal, under a name without quotation marks."
        raise refuse(
            "unreadable-file", "a position can name only a tape in the deal's own folder", str(tape.path), hint
        )
    balance = run.collections.pools[name].starting_balance if tape.balance is None else tape.balance
    file = path.relative_to(folder).as_posix()
    return f' with tape "{file}" of {run.deal.terms.currency.show(balance)} on {tape.date}'


def _awaiting_recovery(run: History, name: str, past: Past) -> list[DatedAmount]:
    """The defaults that some scenario of the deal would not yet have recovered."""
    behaviours = [scenario.behaviour[name] for scenario in run.deal.scenarios.values() if name in scenario.behaviour]
    lags = [BehaviourValues(behaviour, run.setup).months_to_recovery for behaviour in behaviours]
    months = max(lags, default=0)
    pending = [default for default in awaiting_sale(past.defaulted, months, past.collected_to) if default.amount]
    may_have_had_defaults = past.cumulative_defaults or "cumulative_defaults" in past.unknown_totals
    if months and may_have_had_defaults and not pending:
        return [DatedAmount(past.collected_to, 0)]  # so that nobody takes it to be left out
    return pending
