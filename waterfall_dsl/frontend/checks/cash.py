"""Cash with nowhere to go, and parties that nothing pays."""

from collections.abc import Iterator

from waterfall_dsl.core.diagnostics import Diagnostic, error
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.parties import ON_COLLECTION_DATES, ON_PAYMENT_DATES, Heading, Receipt
from waterfall_dsl.model.waterfalls import Cover, Item, Pay, Step, step_payees, takes_all


def accounts_paid_into(deal: Deal, step: Step) -> set[str]:
    if isinstance(step.action, Cover):
        return set(deal.waterfalls[step.action.steps.waterfall].sources[:1])
    return {payee.name for payee in step_payees(step) if payee.name in deal.accounts}


def receipts(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    seen: dict[tuple[str, str], Receipt] = {}
    netted: set[str] = set()
    for account in deal.accounts.values():
        for receipt in account.receipts:
            if (earlier := seen.setdefault((receipt.pool, receipt.flow), receipt)) is not receipt:
                message = f"`{receipt.pool}.{receipt.flow}` is received twice"
                hint = "Let one account receive it, and `move` a share on."
                yield error("duplicate", message, receipt.span, hint, [(earlier.span, "also here")])
        span = account.heading.name_span
        if account.net_of and len({receipt.on_collection_dates for receipt in account.receipts}) > 1:
            yield error(
                "conflict", "costs are netted from cash that arrives on different days", span, "Use two accounts."
            )
        for name in account.net_of:
            if name in netted:
                yield error("duplicate", f"`{name}` is netted twice", span, "Net it from one account.")
            if deal.fees[name].timing not in (ON_PAYMENT_DATES, ON_COLLECTION_DATES) or subject.dependencies.at_step(
                name
            ):
                hint = "Give it a formula on the period's collections, or pay it in a step."
                yield error("conflict", f"`{name}` cannot be netted from each period's collections", span, hint)
            netted.add(name)
    for name, pool in deal.pools.items():
        if not any(key[0] == name for key in seen) and not subject.doubtful & {"receives", "account", "wf"}:
            span = pool.heading.name_span if pool.heading.span.text else deal.terms.spans["deal"]
            hint = f"Add `account cash receives {name}.collections`."
            yield error("missing-account", f"no account receives the cash of `{name}`", span, hint)


def unpaid_parties(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    paid = {(payee.name, payee.item) for _, _, step in deal.steps() for payee in step_payees(step)}
    paid |= {(fee, Item.FEE) for account in deal.accounts.values() for fee in account.net_of}
    interest, principal = (Item.INTEREST, Item.CURRENT_INTEREST), (Item.PRINCIPAL, Item.SCHEDULED)
    wanted: list[tuple[Heading, tuple[Item, ...], str, str]] = []
    wanted += [(fee.heading, (Item.FEE,), f"`{name}`", "pay") for name, fee in deal.fees.items()]
    wanted += [(hurdle.heading, (Item.HURDLE,), f"`{name}`", "pay") for name, hurdle in deal.hurdles.items()]
    wanted += [(swap.heading, (Item.SWAP,), f"`{name}`", "pay") for name, swap in deal.swaps.items() if swap.pay]
    for name, note in deal.notes.items():
        if note.coupon and not note.accretes and note.unpaid != "capitalising":
            wanted.append((note.heading, interest, f"interest on `{name}`", "pay interest on"))
        if not note.notional:
            wanted.append((note.heading, principal, f"the principal of `{name}`", "repay"))
    for name, facility in deal.facilities.items():
        if facility.coupon:
            wanted.append((facility.heading, interest, f"interest on `{name}`", "pay interest on"))
    for heading, items, what, verb in wanted:
        if not any((heading.name, item) in paid for item in items) and not subject.in_doubt(heading.name):
            yield error(
                "never-paid", f"no step pays {what}", heading.name_span, f"Add `{verb} {heading.name}` to a waterfall."
            )


def trapped_cash(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    if subject.steps_in_doubt:
        return
    funded = {name for name, account in deal.accounts.items() if account.receipts or account.opening}
    funded |= {swap.into for swap in deal.swaps.values()} | {e.sale.into for e in deal.events.values() if e.sale}
    leads_out: set[str] = set()
    moves: set[tuple[str, str]] = set()
    for _, _, step in deal.steps():
        funded |= accounts_paid_into(deal, step)
        moves |= {(source, target) for source in step.sources for target in accounts_paid_into(deal, step)}
        if any(payee.name not in deal.accounts for payee in step_payees(step)):
            leads_out.update(step.sources)
    while more := {source for source, target in moves if target in leads_out} - leads_out:
        leads_out |= more
    drawn = {source for _, _, step in deal.steps() for source in step.sources}
    for name, account in deal.accounts.items():
        if name in funded and name not in leads_out:
            hint = f"Add a step that pays from it, or releases it: `move rest from {name} to ...`."
            yield error("trapped-cash", f"cash in `{name}` can never leave the deal", account.heading.name_span, hint)
        elif name in drawn and name not in funded and not subject.in_doubt(name):
            hint = "Give it `receives`, an `opening` balance, or a step that fills it."
            yield error(
                "empty-account", f"steps pay from `{name}`, but nothing pays into it", account.heading.name_span, hint
            )


def circular_moves(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    for _, _, step in deal.steps():
        targets = accounts_paid_into(deal, step) | {payee.name for payee in step_payees(step)}
        for name in sorted(targets.union([step.through]).intersection(step.sources)):
            hint = "Name another source with `from`."
            yield error("conflict", f"this step pays `{name}` from itself", step.span, hint)
        unlimited = [name for name in step.sources if name in deal.facilities and not deal.facilities[name].limit]
        if unlimited and isinstance(step.action, Pay) and takes_all(step.action.claim):
            message = f"this step would draw on `{unlimited[0]}` without end"
            yield error("conflict", message, step.span, "Give the step an amount, or the facility a `limit`.")
        if step.through in targets:
            yield error(
                "conflict", f"this step pays `{step.through}` through itself", step.span, "Leave out `through`."
            )
    for name, ledger in deal.ledgers.items():
        chain = [name]
        while (following := deal.ledgers[chain[-1]].overflow_to) and following not in chain:
            chain.append(following)
        if following == name:
            yield error(
                "circular", f"`{name}` overflows into itself", ledger.heading.name_span, "Leave the last one unlimited."
            )
