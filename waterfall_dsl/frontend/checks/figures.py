"""Figures that the deal reads but never defines, and things that it defines but never uses."""

from collections.abc import Iterator

from waterfall_dsl.core.diagnostics import Diagnostic, Span, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.formula import AfterTrial, Input
from waterfall_dsl.model.waterfalls import BookEntry, Item, payees, step_payees

_FIGURE_PAID = {
    Item.FILL: "shortfall",
    Item.SCHEDULED: "scheduled_balance",
    Item.INTEREST: "rate",
    Item.CURRENT_INTEREST: "rate",
    Item.ARREARS: "rate",
}


def _lacking(deal: Deal, owner: str, attribute: str) -> str:
    if owner in deal.accounts and attribute in ("target", "shortfall", "excess") and not deal.accounts[owner].target:
        return "target"
    if owner in deal.notes and attribute == "scheduled_balance" and not deal.notes[owner].targets:
        return "schedule"
    if owner in deal.facilities and attribute == "available" and not deal.facilities[owner].limit:
        return "limit"
    if owner in deal.fees and attribute == "next_due" and deal.fees[owner].timing == "in total":
        return "amount for each period"
    debt = deal.notes.get(owner) or deal.facilities.get(owner)
    if debt and attribute == "rate" and not debt.coupon:
        return "coupon" if owner in deal.notes else "interest"
    return ""


def missing_terms(subject: Subject) -> Iterator[Diagnostic]:
    deal, dependencies = subject.deal, subject.dependencies
    needs: list[tuple[str, str, Span]] = [
        (*key, part.span) for part in dependencies.everything for key in dependencies.figures(part)
    ]
    for _, _, step in deal.steps():
        needs += [(p.name, _FIGURE_PAID[p.item], p.span) for p in step_payees(step) if p.item in _FIGURE_PAID]
    needs += [
        (note, "rate", test.heading.name_span)
        for test in deal.tests.values()
        if test.over_interest
        for note in test.notes
    ]
    for owner, attribute, span in needs:
        if (term := _lacking(deal, owner, attribute)) and not subject.doubtful & {term, owner}:
            declared = (
                deal.accounts.get(owner) or deal.notes.get(owner) or deal.fees.get(owner) or deal.facilities[owner]
            )
            where = [(declared.heading.name_span, "declared here")]
            yield error(
                "undefined-figure", f"`{owner}` has no `{term}`", span, "Give it one, or leave it out here.", where
            )


def unused(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful:
        return
    deal, dependencies = subject.deal, subject.dependencies
    behaviours = [(one.behaviour, one.coupon_shifts, one.index_shifts, one.values) for one in deal.scenarios.values()]
    elsewhere = [
        part
        for formula in formulas_in((deal.pools, deal.positions, deal.values, behaviours))
        for part in formula.walk()
    ]
    used: set[str] = set()
    for part in (*dependencies.everything, *elsewhere):
        used.update(owner for owner, _ in dependencies.figures(part))
        if isinstance(part, Input):
            used.add(part.name)
        elif isinstance(part, AfterTrial):
            used.add(part.trial)
    scheduled = {
        key[0]
        for part in dependencies.everything
        for key in dependencies.figures(part)
        if key[1] == "scheduled_balance"
    }
    for _, _, step in deal.steps():
        used |= {
            *step.sources,
            step.through,
            step.crediting,
            step.debiting,
            *(payee.name for payee in step_payees(step)),
        }
        used |= {payee.name for payee in payees(step.action.claim)} if isinstance(step.action, BookEntry) else set()
        scheduled |= {payee.name for payee in step_payees(step) if payee.item is Item.SCHEDULED}
    inputs = {name: value for name, value in deal.values.items() if not value.is_index}
    for things in (
        deal.accounts,
        deal.parties,
        deal.facilities,
        deal.caps,
        deal.tests,
        deal.ledgers,
        deal.trials,
        inputs,
    ):
        for name, thing in things.items():
            if name not in used and not (name in deal.accounts and deal.accounts[name].receipts):
                yield warning("unused", f"nothing uses `{name}`", thing.heading.name_span, "Use it or remove it.")
    for name, note in deal.notes.items():
        if note.targets and name not in scheduled:
            hint = f"`repay {name}` ignores it. Write `repay {name} to schedule`."
            yield warning("unused", f"no step follows the schedule of `{name}`", note.targets.span, hint)
