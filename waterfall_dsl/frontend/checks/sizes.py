"""Amounts that cannot all be true."""

from collections.abc import Iterator
from fractions import Fraction

from waterfall_dsl.core.diagnostics import Diagnostic, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.formula import Unknown
from waterfall_dsl.model.parties import Targets
from waterfall_dsl.model.scenarios import ROUNDING_SLACK, WHOLE_POOL, Pool


def inputs(subject: Subject) -> Iterator[Diagnostic]:
    for name, value in subject.deal.values.items():
        if not value.built_in and not isinstance(value.formula, Unknown):
            subject.constants.series(name)
    return iter(())


def note_sizes(subject: Subject) -> Iterator[Diagnostic]:
    money, show = subject.constants.money, subject.deal.terms.currency.show
    if not subject.deal.notes and not subject.doubtful:
        span = subject.deal.terms.spans["deal"]
        yield error("missing-term", "the deal has no notes", span, "Add `note A { balance 1,000万 }`.")
    for name, note in subject.deal.notes.items():
        if isinstance(note.balance, Unknown):
            continue
        higher = money(note.balance)
        if higher == 0 and not note.notional:
            yield error(
                "bad-number", f"`{name}` has no balance", note.balance.span, "For interest alone, give a `notional`."
            )
        if note.targets and note.targets.table:
            yield from _schedule_sizes(note.targets, higher, subject.constants)
    with_unit = [note for note in subject.deal.notes.values() if not note.balance.span.text[-1:].isdigit()]
    for note in subject.deal.notes.values():
        others = [money(one.balance) for one in with_unit if one.balance.span.text and one is not note]
        if note not in with_unit and money(note.balance) * 1000 < min(others, default=0):
            message = f"this has no unit, so it is only {show(money(note.balance))}"
            yield warning(
                "doubtful", message, note.balance.span, "Add 万, 亿, k or m, or else 元 to say that it is meant."
            )


def _schedule_sizes(targets: Targets, balance: int, constants: Constants) -> Iterator[Diagnostic]:
    show, amounts = constants.deal.terms.currency.show, [constants.money(entry) for _, entry in targets.table]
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
    parts = [line.balance for line in pool.loans if line.balance] + [principal for _, principal, _ in pool.scheduled]
    total = sum(map(constants.money, parts))
    if parts and pool.balance and abs(total - (stated := constants.money(pool.balance))) > stated * ROUNDING_SLACK:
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
    deal = subject.deal
    if not subject.doubtful & {"loans", "due"}:
        for pool in (
            *deal.pools.values(),
            *(p for position in deal.positions.values() for p in position.pools.values()),
        ):
            yield from pool_size_errors(pool, subject.constants)


def notes_against_pool(subject: Subject) -> Iterator[Diagnostic]:
    deal, money = subject.deal, subject.constants.money
    pool = subject.constants.original_balance(WHOLE_POOL)
    if pool is None:
        return
    show = deal.terms.currency.show
    notes = sum(money(note.balance) for note in deal.notes.values())
    pool_balance = int(pool * deal.terms.currency.scale)
    if notes > pool_balance + sum(money(account.opening) for account in deal.accounts.values() if account.opening):
        stated = next(one.balance for one in deal.pools.values() if one.balance)
        others = [(note.balance.span, name) for name, note in deal.notes.items()]
        message = f"the notes, {show(notes)} in all, exceed the pool's {show(pool_balance)}"
        yield warning("notes-exceed-pool", message, stated.span, "Check the amounts and their units.", others)
