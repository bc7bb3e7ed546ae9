"""Amounts that cannot all be true."""

from collections.abc import Iterator
from fractions import Fraction

from waterfall_dsl.core.diagnostics import Diagnostic, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.formula import Formula, Unknown
from waterfall_dsl.model.parties import Targets
from waterfall_dsl.model.scenarios import ROUNDING_SLACK, WHOLE_POOL, Pool


def inputs(subject: Subject) -> Iterator[Diagnostic]:
    """Working a value out raises its errors."""
    for name, value in subject.deal.values.items():
        if not value.built_in and not isinstance(value.formula, Unknown):
            subject.constants.series(name)
    return iter(())


def note_sizes(subject: Subject) -> Iterator[Diagnostic]:
    deal, constants = subject.deal, subject.constants
    if not deal.notes and not subject.doubtful:
        hint = "Add `note A { balance 1,000万 }`."
        yield error("missing-term", "the deal has no notes", deal.terms.spans["deal"], hint)
    for name, note in deal.notes.items():
        if isinstance(note.balance, Unknown):
            continue
        balance = constants.money(note.balance)
        if balance == 0 and not note.notional:
            hint = "For interest alone, give a `notional`."
            yield error("bad-number", f"`{name}` has no balance", note.balance.span, hint)
        if note.targets and note.targets.table:
            yield from _schedule_sizes(note.targets, balance, constants)
    yield from _forgotten_units([note.balance for note in deal.notes.values()], constants)


def _forgotten_units(balances: list[Formula], constants: Constants) -> Iterator[Diagnostic]:
    """`85,000` beside `1.5亿` was probably copied from a table in 万."""
    written = [balance for balance in balances if balance.span.text]
    with_unit = [constants.money(balance) for balance in written if not _ends_in_digit(balance)]
    for balance in filter(_ends_in_digit, written):
        amount = constants.money(balance)
        if amount * 1000 < min(with_unit, default=0):
            message = f"this has no unit, so it is only {constants.deal.terms.currency.show(amount)}"
            yield warning("doubtful", message, balance.span, "Add 万, 亿, k or m, or else 元 to say that it is meant.")


def _ends_in_digit(amount: Formula) -> bool:
    return amount.span.text[-1].isdigit()


def _schedule_sizes(targets: Targets, balance: int, constants: Constants) -> Iterator[Diagnostic]:
    show = constants.deal.terms.currency.show
    amounts = [constants.money(entry) for _, entry in targets.table]
    if targets.repayments:
        if sum(amounts) > balance:
            message = f"these repayments add up to {show(sum(amounts))}, and the note is {show(balance)}"
            yield error("bad-total", message, targets.span, "For the balance left after each date, write `schedule (`.")
        return
    hint = "This lists the balance left after each date. For amounts to repay, write `schedule of repayments (`."
    for higher, amount, (_, entry) in zip([balance, *amounts], amounts, targets.table, strict=False):
        if amount > higher:
            yield error("out-of-order", f"this target is above {show(higher)}", entry.span, hint)
            return
    if amounts[-1] and len(amounts) > 1 and sum(amounts) <= balance:
        yield warning("doubtful", "these target balances never reach 0", targets.span, hint)


def pool_size_errors(pool: Pool, constants: Constants) -> Iterator[Diagnostic]:
    show = constants.deal.terms.currency.show
    total = sum(map(constants.money, pool.line_balances))
    if pool.line_balances and pool.balance:
        stated = constants.money(pool.balance)
        if abs(total - stated) > stated * ROUNDING_SLACK:
            message = f"the pool's lines add up to {show(total)}, not {show(stated)}"
            yield error("bad-total", message, pool.balance.span, "Check the amounts and their units.")
    if pool.average_term is not None and total and any(line.longest > line.shortest for line in pool.loans):
        weights = [Fraction(constants.money(line.balance), total) if line.balance else 0 for line in pool.loans]
        least = sum(weight * line.shortest for weight, line in zip(weights, pool.loans, strict=True))
        most = sum(weight * line.longest for weight, line in zip(weights, pool.loans, strict=True))
        if not least < pool.average_term < most:
            message = f"these buckets can average only {float(least) / 12:.2f} to {float(most) / 12:.2f} years"
            yield error("bad-total", message, pool.heading.name_span, "Check `term` against the buckets.")


def pool_sizes(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful & {"loans", "due"}:
        return
    for pool in subject.deal.pool_blocks():
        yield from pool_size_errors(pool, subject.constants)


def notes_against_pool(subject: Subject) -> Iterator[Diagnostic]:
    deal, money = subject.deal, subject.constants.money
    original_balance = subject.constants.original_balance(WHOLE_POOL)
    if original_balance is None or subject.doubtful & {"loans", "leases", "due"}:
        return
    show = deal.terms.currency.show
    notes = sum(money(note.balance) for note in deal.notes.values())
    pool_balance = int(original_balance * deal.terms.currency.scale)
    opening_cash = sum(money(account.opening) for account in deal.accounts.values() if account.opening)
    if notes > pool_balance + opening_cash:
        stated = next(pool.balance for pool in deal.pools.values() if pool.balance)
        others = [(note.balance.span, name) for name, note in deal.notes.items()]
        message = f"the notes, {show(notes)} in all, exceed the pool's {show(pool_balance)}"
        yield warning("notes-exceed-pool", message, stated.span, "Check the amounts and their units.", others)
