"""Figures that the deal reads but never defines, and things that it defines but never uses."""

from collections.abc import Iterator
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import Diagnostic, Span, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.figures import OF_TARGET
from waterfall_dsl.model.formula import AfterTrial, Input, of_kind
from waterfall_dsl.model.parties import FeeTiming, Heading
from waterfall_dsl.model.waterfalls import Item, named_payees

_FIGURE_PAID = {
    Item.FILL: "shortfall",
    Item.SCHEDULED: "scheduled_balance",
    Item.INTEREST: "rate",
    Item.CURRENT_INTEREST: "rate",
    Item.ARREARS: "rate",
    Item.CARRY: "carry_cap",
}


class _Need(NamedTuple):
    """A figure, and the place that cannot do without it."""

    owner: str
    attribute: str
    span: Span


def _needs(subject: Subject) -> Iterator[_Need]:
    deal, dependencies = subject.deal, subject.dependencies
    for part in dependencies.everything:
        for owner, attribute in dependencies.figures(part):
            yield _Need(owner, attribute, part.span)
    for payee in deal.payees():
        if payee.item in _FIGURE_PAID:
            yield _Need(payee.name, _FIGURE_PAID[payee.item], payee.span)
    for test in deal.tests.values():
        if test.over_interest:
            for note in test.notes:
                yield _Need(note, "rate", test.heading.name_span)


def _missing_term(deal: Deal, owner: str, attribute: str) -> str:
    """The term that would define the figure, if its owner does not have it."""
    if owner in deal.accounts and attribute in OF_TARGET and not deal.accounts[owner].target:
        return "target"
    if owner in deal.notes and attribute == "scheduled_balance" and not deal.notes[owner].targets:
        return "schedule"
    if owner in deal.notes and attribute == "rate" and not deal.notes[owner].coupon:
        return "coupon"
    if owner in deal.notes and attribute == "carry_cap" and not deal.notes[owner].carry_cap:
        return "carries interest above"
    if owner in deal.facilities and attribute == "available" and not deal.facilities[owner].limit:
        return "limit"
    if owner in deal.facilities and attribute == "rate" and not deal.facilities[owner].coupon:
        return "interest"
    if owner in deal.fees and attribute == "next_due" and deal.fees[owner].timing is FeeTiming.IN_TOTAL:
        return "amount for each period"
    return ""


def missing_terms(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    for owner, attribute, span in _needs(subject):
        term = _missing_term(deal, owner, attribute)
        if term and not subject.doubtful & {term, owner}:
            declaration = deal.declarations()[deal.kinds[owner], owner]
            where = [(declaration.heading.name_span, "declared here")]
            hint = "Give it one, or leave it out here."
            yield error("undefined-figure", f"`{owner}` has no `{term}`", span, hint, where)


def unused(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful:
        return
    used = _names_in_formulas(subject) | _names_in_steps(subject.deal)
    for name, account in subject.deal.accounts.items():
        if account.receipts or account.inflows or account.pays_directly:
            used.add(name)
        used |= {inflow.party for inflow in account.inflows}
        used |= {receipt.own_share.party for receipt in account.receipts if receipt.own_share}
    for heading in _idle_unless_used(subject.deal):
        if heading.name not in used:
            yield warning("unused", f"nothing uses `{heading.name}`", heading.name_span, "Use it or remove it.")


def _idle_unless_used(deal: Deal) -> Iterator[Heading]:
    books = (deal.caps, deal.tests, deal.ledgers, deal.trials, deal.valuations)
    for by_name in (deal.accounts, deal.parties, deal.facilities, *books):
        for declaration in by_name.values():
            yield declaration.heading
    for value in deal.values.values():
        if not value.is_index:
            yield value.heading


def _names_in_formulas(subject: Subject) -> set[str]:
    deal, dependencies = subject.deal, subject.dependencies
    outside_the_run: list[object] = [deal.pools, deal.positions, deal.values, deal.valuations]
    outside_the_run += [let.starting for let in deal.lets.values()]
    for scenario in deal.scenarios.values():
        outside_the_run += [scenario.behaviour, scenario.coupon_shifts, scenario.index_shifts, scenario.values]
        outside_the_run += [scenario.pools, scenario.flat_coupons, scenario.speeds, scenario.default_speeds]
    parts = list(dependencies.everything)
    for formula in formulas_in(outside_the_run):
        parts += formula.walk()
    names = {owner for part in parts for owner, _ in dependencies.figures(part)}
    names |= {value.name for value in of_kind(Input, parts)}
    names |= {result.trial for result in of_kind(AfterTrial, parts)}
    return names


def _names_in_steps(deal: Deal) -> set[str]:
    names: set[str] = set()
    for _, _, step in deal.steps():
        names |= {*step.sources, step.through, step.crediting, step.debiting}
        names |= {payee.name for payee in named_payees(step)}
    return names


def unused_schedules(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful:
        return
    followed = {need.owner for need in _needs(subject) if need.attribute == "scheduled_balance"}
    for name, note in subject.deal.notes.items():
        if note.targets and name not in followed:
            hint = f"`repay {name}` ignores it. Write `repay {name} to schedule`."
            yield warning("unused", f"no step follows the schedule of `{name}`", note.targets.span, hint)
