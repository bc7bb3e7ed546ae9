"""Figures read before they can be known, and definitions that go round in a circle."""

from collections.abc import Iterator

from waterfall_dsl.core.diagnostics import Diagnostic, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.dependencies import ACCRUED
from waterfall_dsl.model.formula import UNNAMED_TRIAL, AfterTrial, Average, Window, of_kind
from waterfall_dsl.model.parties import ON_COLLECTION_DATES
from waterfall_dsl.model.waterfalls import BEFORE_DISTRIBUTION, BookEntry, Pay, StepRange, payees


def circular_definitions(subject: Subject) -> Iterator[Diagnostic]:
    for name, fee in subject.deal.fees.items():
        for part in subject.dependencies.reads(fee.amount):
            if {(name, "paid"), (name, "cumulative_paid")}.intersection(subject.dependencies.figures(part)):
                hint = "Give the total to date alone, and end with `in total`, which takes off what has been paid."
                yield error("circular", f"`{name}` is defined by what it is paid", part.span, hint)
    for part in subject.dependencies.reads(subject.deal.terms.pay):
        if any(attribute.startswith("next_") for _, attribute in subject.dependencies.figures(part)):
            yield error("circular", "payment dates cannot depend on the next one", part.span, "Test something else.")
    subject.dependencies.check_definitions()


def circular_accruals(subject: Subject) -> Iterator[Diagnostic]:
    _ = subject.dependencies.accrual_order
    return iter(())


def between_payment_dates(subject: Subject) -> Iterator[Diagnostic]:
    """Interest is on the balance at the end of its period, so a debt must not change inside one."""
    debts = {*subject.deal.notes, *subject.deal.facilities}
    for waterfall, _, step in subject.deal.steps():
        if waterfall.occasion == ON_COLLECTION_DATES:
            claim = step.action.claim if isinstance(step.action, Pay | BookEntry) else None
            named = {*step.sources, *(payee.name for payee in (payees(claim) if claim else ()))}
            if named & {*debts, *subject.deal.hurdles}:
                hint = "Move this step to a waterfall that runs on payment dates."
                yield error("conflict", "notes and facilities change only on payment dates", step.span, hint)


def circular_events(subject: Subject) -> Iterator[Diagnostic]:
    for event in subject.dependencies.event_order:
        if event.tested == ON_COLLECTION_DATES:
            for limb in event.limbs:
                if limb.grace:
                    hint = "A grace period starts after a distribution. Leave out `tested on collection dates`."
                    yield error("conflict", "this limb cannot be tested on collection dates", limb.span, hint)


def early_reads(subject: Subject) -> Iterator[Diagnostic]:
    deal, dependencies = subject.deal, subject.dependencies
    events = deal.events.values()
    accrued_fees = [fee for name, fee in deal.fees.items() if not dependencies.at_step(name)]
    before_trials: list[object] = [deal.notes, deal.swaps, accrued_fees, deal.terms.pay]
    before_trials += [[one.coupon for one in deal.facilities.values()], [one.earns for one in deal.accounts.values()]]
    before_trials += [deal.ledgers, [event for event in events if event.tested == ON_COLLECTION_DATES]]
    tested_first = [
        ([limb for limb in event.limbs if not limb.grace], event.cured_when, event.sale)
        for event in events
        if event.tested == BEFORE_DISTRIBUTION
    ]
    for part in dependencies.reads(before_trials, tested_first):
        if dependencies.reads_payments(part):
            hint = f"For the last payment date's figure write `previous {part.span.words}`."
            yield error("too-early", f"`{part.span.words}` is read before anything is paid", part.span, hint)
    between_payments = [
        (waterfall.condition, [dependencies.step_formulas(step) for step in waterfall.steps])
        for waterfall in deal.waterfalls.values()
        if waterfall.occasion in ("at closing", ON_COLLECTION_DATES)
    ]
    for part in dependencies.reads(before_trials, between_payments):
        if isinstance(part, AfterTrial):
            hint = "A trial's result is known only to events and steps on payment dates."
            yield error("too-early", "this is read before any trial has run", part.span, hint)


def nested_trials(subject: Subject) -> Iterator[Diagnostic]:
    deal, dependencies = subject.deal, subject.dependencies
    waiting = [trial.heading.name for trial in dependencies.trials]
    for trial in dependencies.trials:
        name = trial.heading.name
        inside: list[object] = [
            part.inner for part in of_kind(AfterTrial, dependencies.everything) if part.trial == name
        ]
        inside += [event for event in deal.events.values() if isinstance(event.tested, StepRange)]
        for waterfall in deal.waterfalls.values():
            if waterfall.occasion in ("", "at call"):
                kept = [
                    step for place, step in enumerate(waterfall.steps) if not trial.skips(waterfall.heading.name, place)
                ]
                inside += [waterfall.condition, *map(dependencies.step_formulas, kept)]
        for part in dependencies.reads(inside):
            if isinstance(part, AfterTrial) and part.trial in waiting:
                which = "the trial" if name == UNNAMED_TRIAL else f"the trial `{name}`"
                hint = "Use a named trial that skips this step: `trial first { skip main(a) }`. Trials run as written."
                yield error("circular", f"{which} would need this result before it is known", part.span, hint)
        waiting.remove(name)


def averages(subject: Subject) -> Iterator[Diagnostic]:
    dependencies = subject.dependencies
    for window in dependencies.everything:
        if not isinstance(window, Window):
            continue
        for part in dependencies.reads(window.inner):
            later = any(attribute in ACCRUED for _, attribute in dependencies.figures(part))
            if later or dependencies.reads_payments(part) or isinstance(part, AfterTrial | Window):
                hint = "Take it from earlier dates, as in `average of last 3 previous A.paid`."
                yield error(
                    "too-early", "this is not yet known when the date's sample is taken", window.inner.span, hint
                )
                break


def averages_of_nothing(subject: Subject) -> Iterator[Diagnostic]:
    dependencies = subject.dependencies
    early = [event.limbs for event in subject.deal.events.values() if event.tested == ON_COLLECTION_DATES]
    for part in dependencies.reads(early):
        if isinstance(part, Average) and not dependencies.is_about_pool(part):
            hint = "Test the event on payment dates, or add `and deal.period > 1`."
            yield warning("doubtful", "this is over payment dates, so it is 0 until the first of them", part.span, hint)
