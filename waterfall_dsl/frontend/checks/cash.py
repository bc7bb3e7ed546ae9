"""Cash with nowhere to go, and parties that nothing pays."""

from collections.abc import Iterator
from typing import NamedTuple, assert_never

from waterfall_dsl.core.diagnostics import Diagnostic, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.parties import FeeTiming, Heading, Receipt
from waterfall_dsl.model.waterfalls import BookEntry, Cover, Item, Pay, Step, paid_claim, payees, step_payees, takes_all

_INTEREST = (Item.INTEREST, Item.CURRENT_INTEREST)
_PRINCIPAL = (Item.PRINCIPAL, Item.SCHEDULED)


def accounts_paid_into(deal: Deal, step: Step) -> set[str]:
    match step.action:
        case Pay():
            return {payee.name for payee in payees(step.action.claim) if payee.name in deal.accounts}
        case Cover():
            return set(deal.waterfalls[step.action.steps.waterfall].sources[:1])
        case BookEntry() | None:
            return set()
        case _:
            assert_never(step.action)


def receipts(subject: Subject) -> Iterator[Diagnostic]:
    seen: dict[tuple[str, str], Receipt] = {}
    netted: set[str] = set()
    for account in subject.deal.accounts.values():
        for receipt in account.receipts:
            first = seen.setdefault((receipt.pool, receipt.flow), receipt)
            if first is not receipt:
                message = f"`{receipt.pool}.{receipt.flow}` is received twice"
                hint = "Let one account receive it, and `move` a share on."
                yield error("duplicate", message, receipt.span, hint, [(first.span, "also here")])
        span = account.heading.name_span
        if account.net_of and len({receipt.on_collection_dates for receipt in account.receipts}) > 1:
            message = "costs are netted from cash that arrives on different days"
            yield error("conflict", message, span, "Use two accounts.")
        for name in account.net_of:
            if name in netted:
                yield error("duplicate", f"`{name}` is netted twice", span, "Net it from one account.")
            if not _can_be_netted(subject, name):
                hint = "Give it a formula on the period's collections, or pay it in a step."
                yield error("conflict", f"`{name}` cannot be netted from each period's collections", span, hint)
            netted.add(name)


def direct_payments(subject: Subject) -> Iterator[Diagnostic]:
    for account in subject.deal.accounts.values():
        for fee in account.pays_directly:
            if subject.dependencies.at_step(fee):
                message = f"`{fee}` depends on the day's payments, so it cannot be paid ahead of them"
                yield error("conflict", message, account.heading.name_span, "Pay it in a step.")


def _can_be_netted(subject: Subject, fee: str) -> bool:
    is_due_each_period = subject.deal.fees[fee].timing in (FeeTiming.PAYMENT_DATES, FeeTiming.COLLECTION_DATES)
    return is_due_each_period and not subject.dependencies.at_step(fee)


def pools_not_received(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful & {"receives", "account", "wf"}:
        return
    deal = subject.deal
    received = {receipt.pool for account in deal.accounts.values() for receipt in account.receipts}
    for name, pool in deal.pools.items():
        if name not in received:
            span = pool.heading.name_span if pool.heading.span.text else deal.terms.spans["deal"]
            hint = f"Add `account cash receives {name}.collections`."
            yield error("missing-account", f"no account receives the cash of `{name}`", span, hint)


class _Obligation(NamedTuple):
    """Something that a step must pay, as any one of `items`. `what` and `verb` are the words for a message."""

    heading: Heading
    items: tuple[Item, ...]
    what: str
    verb: str


def _obligations(deal: Deal) -> Iterator[_Obligation]:
    for name, fee in deal.fees.items():
        yield _Obligation(fee.heading, (Item.FEE,), f"`{name}`", "pay")
    for name, hurdle in deal.hurdles.items():
        yield _Obligation(hurdle.heading, (Item.HURDLE,), f"`{name}`", "pay")
    for name, swap in deal.swaps.items():
        if swap.pay or swap.pay_amount:
            yield _Obligation(swap.heading, (Item.SWAP,), f"`{name}`", "pay")
    for name, note in deal.notes.items():
        if note.coupon and not note.can_grow:
            yield _Obligation(note.heading, _INTEREST, f"interest on `{name}`", "pay interest on")
        if note.carry_cap:
            yield _Obligation(note.heading, (Item.CARRY,), f"what `{name}` carries forward", "pay carry on")
        if not note.notional:
            yield _Obligation(note.heading, _PRINCIPAL, f"the principal of `{name}`", "repay")
    for name, facility in deal.facilities.items():
        if facility.coupon:
            yield _Obligation(facility.heading, _INTEREST, f"interest on `{name}`", "pay interest on")


def unpaid_parties(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    paid = {(payee.name, payee.item) for payee in deal.payees()}
    paid |= {(fee, Item.FEE) for account in deal.accounts.values() for fee in (*account.net_of, *account.pays_directly)}
    for heading, items, what, verb in _obligations(deal):
        if not any((heading.name, item) in paid for item in items) and not subject.in_doubt(heading.name):
            hint = f"Add `{verb} {heading.name}` to a waterfall."
            yield error("never-paid", f"no step pays {what}", heading.name_span, hint)


def trapped_cash(subject: Subject) -> Iterator[Diagnostic]:
    if subject.steps_in_doubt:
        return
    deal = subject.deal
    funded, with_way_out = _funded_accounts(deal), _sources_with_way_out(deal)
    drawn = {source for _, _, step in deal.steps() for source in step.sources}
    drawn |= {name for name, account in deal.accounts.items() if account.pays_directly}
    for name, account in deal.accounts.items():
        span = account.heading.name_span
        if name in funded and name not in with_way_out:
            hint = f"Add a step that pays from it, or releases it: `move rest from {name} to ...`."
            # A reserve may be meant to outlast the notes. The pool's own cash never is.
            message = f"cash in `{name}` can never leave the deal"
            if account.receipts:
                yield error("trapped-cash", message, span, hint)
            else:
                yield warning("trapped-cash", message, span, hint)
        elif name in drawn and name not in funded and not subject.in_doubt(name):
            hint = "Give it `receives`, an `opening` balance, or a step that fills it."
            yield error("empty-account", f"steps pay from `{name}`, but nothing pays into it", span, hint)


def _funded_accounts(deal: Deal) -> set[str]:
    funded = {name for name, account in deal.accounts.items() if account.receipts or account.opening or account.inflows}
    funded |= {swap.into for swap in deal.swaps.values()}
    funded |= {event.sale.into for event in deal.events.values() if event.sale}
    for _, _, step in deal.steps():
        funded |= accounts_paid_into(deal, step)
    return funded


def _sources_with_way_out(deal: Deal) -> set[str]:
    """Those that pay someone outside the deal, or pay into an account that has a way out."""
    with_way_out = {name for name, account in deal.accounts.items() if account.pays_directly}
    moves: set[tuple[str, str]] = set()
    for _, _, step in deal.steps():
        moves |= {(source, target) for source in step.sources for target in accounts_paid_into(deal, step)}
        if any(payee.name not in deal.accounts for payee in step_payees(step)):
            with_way_out.update(step.sources)
    while more := {source for source, target in moves if target in with_way_out} - with_way_out:
        with_way_out |= more
    return with_way_out


def circular_moves(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    for _, _, step in deal.steps():
        targets = accounts_paid_into(deal, step) | {payee.name for payee in step_payees(step)}
        for name in sorted(targets.union([step.through]).intersection(step.sources)):
            hint = "Name another source with `from`."
            yield error("conflict", f"this step pays `{name}` from itself", step.span, hint)
        unlimited = [name for name in step.sources if name in deal.facilities and not deal.facilities[name].limit]
        claim = paid_claim(step)
        if unlimited and claim and takes_all(claim):
            message = f"this step would draw on `{unlimited[0]}` without end"
            yield error("conflict", message, step.span, "Give the step an amount, or the facility a `limit`.")
        if step.through in targets:
            message = f"this step pays `{step.through}` through itself"
            yield error("conflict", message, step.span, "Leave out `through`.")


def circular_overflows(subject: Subject) -> Iterator[Diagnostic]:
    ledgers = subject.deal.ledgers
    for name, ledger in ledgers.items():
        passed = {name}
        following = ledger.overflow_to
        while following and following not in passed:
            passed.add(following)
            following = ledgers[following].overflow_to
        if following == name:
            hint = "Leave the last one unlimited."
            yield error("circular", f"`{name}` overflows into itself", ledger.heading.name_span, hint)
