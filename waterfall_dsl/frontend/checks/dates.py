"""Dates that cannot all be true."""

from collections.abc import Iterator

from waterfall_dsl.core.dates import add_months
from waterfall_dsl.core.diagnostics import Diagnostic, Span, error
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.frontend.declarations.terms import NO_DATE
from waterfall_dsl.model.positions import rates_of


def _impossible(message: str, span: Span, other: Span | None = None) -> Diagnostic:
    return error("impossible-date", message, span, "Check the dates.", [(other, "")] if other else [])


def key_dates(subject: Subject) -> Iterator[Diagnostic]:
    if not subject.has_dates:
        return
    terms = subject.deal.terms
    spans = terms.spans
    if terms.cutoff > terms.closing:
        yield _impossible("the cut-off is after closing", spans["cutoff"], spans["closing"])
    if terms.legal_maturity <= terms.closing:
        yield _impossible("legal maturity is not after closing", spans["legal_maturity"], spans["closing"])
        return
    for dates in terms.pay:
        if dates.schedule.first <= terms.closing:
            yield _impossible("the first payment date is not after closing", dates.span, spans["closing"])
        elif dates.schedule.listed[-1] > terms.legal_maturity:
            yield _impossible("this payment date is after legal maturity", dates.span, spans["legal_maturity"])
    for schedule in terms.collect:
        if not terms.cutoff <= schedule.first <= terms.legal_maturity:
            yield _impossible(f"{schedule.first} is not between the cut-off and legal maturity", spans["collect"])


def facility_dates(subject: Subject) -> Iterator[Diagnostic]:
    if not subject.has_dates:
        return
    for facility in subject.deal.facilities.values():
        if facility.expires and facility.expires < subject.deal.terms.closing:
            yield _impossible("the facility expires before closing", facility.heading.span)


def note_dates(subject: Subject) -> Iterator[Diagnostic]:
    if not subject.has_dates:
        return
    terms = subject.deal.terms
    for note in subject.deal.notes.values():
        dated = [(expected.date, expected.span) for expected in note.expected]
        dated += [(day, note.heading.name_span) for day in (note.locked_until, note.final_maturity) if day]
        if note.targets:
            dated += [(day, balance.span) for day, balance in note.targets.table]
        for day, span in dated:
            if not terms.closing <= day <= terms.legal_maturity:
                yield _impossible(f"{day} is not between closing and legal maturity", span)


def first_days_of_interest(subject: Subject) -> Iterator[Diagnostic]:
    if not subject.has_dates:
        return
    deal = subject.deal
    firsts = [(rate.accrues_from, rate.span) for _, rate in rates_of(deal).values()]
    firsts += [
        (account.earns.accrues_from, account.earns.rate.span) for account in deal.accounts.values() if account.earns
    ]
    for day, span in firsts:
        if day and not add_months(deal.terms.closing, -12) <= day < deal.terms.legal_maturity:
            yield _impossible(f"{day} is over a year before closing, or not before legal maturity", span)


def line_dates(subject: Subject) -> Iterator[Diagnostic]:
    if not subject.has_dates:
        return
    deal = subject.deal
    described = [(deal.terms.cutoff, pool) for _, pool in deal.pools_at_cutoff()]
    for position in deal.positions.values():
        described += [(position.collected_to, pool) for pool in position.pools.values()]
    for first_day, pool in described:
        for line in pool.loans:
            if line.cutoff and not first_day <= line.cutoff < deal.terms.legal_maturity:
                yield _impossible(f"this line's cut-off is not between {first_day} and legal maturity", line.span)
            elif line.first_due and not (line.cutoff or first_day) < line.first_due < deal.terms.legal_maturity:
                yield _impossible("this line's first due date is not between its cut-off and legal maturity", line.span)


def position_dates(subject: Subject) -> Iterator[Diagnostic]:
    if not subject.has_dates:
        return
    deal = subject.deal
    payment_dates = deal.terms.payment_dates()
    for position in deal.positions.values():
        span = position.heading.name_span
        if NO_DATE in (position.date, position.collected_to):
            continue
        if position.date not in payment_dates[:-1]:
            nearest = min(payment_dates, key=lambda day: abs(day - position.date))
            hint = f"Give the scheduled date, before any roll. The nearest is {nearest}."
            yield error("impossible-date", f"{position.date} is not a payment date before legal maturity", span, hint)
        if not deal.terms.cutoff <= position.collected_to <= position.date:
            yield _impossible("`collected to` is not between the cut-off and the position's date", span)


def scenario_dates(subject: Subject) -> Iterator[Diagnostic]:
    if not subject.has_dates:
        return
    deal = subject.deal
    payment_dates = deal.terms.payment_dates()
    for scenario in deal.scenarios.values():
        start = deal.positions[scenario.position].date if scenario.position else deal.terms.closing
        first = min((day for day in payment_dates if day > start), default=start)
        if scenario.stop_after and scenario.stop_after < first:
            yield _impossible(f"the scenario stops before its first payment date, {first}", scenario.heading.name_span)
