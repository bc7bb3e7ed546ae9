"""Figures read before they can be known, and definitions that go round in a circle."""

from collections.abc import Iterator

from waterfall_dsl.core.diagnostics import Diagnostic, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import ACCRUED
from waterfall_dsl.model.formula import UNNAMED_TRIAL, AfterTrial, Average, StepAmount, Window, of_kind
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    Event,
    EventTiming,
    Occasion,
    StepRange,
    Trial,
    Waterfall,
    named_payees,
)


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
    """Putting them in order raises the error."""
    _ = subject.dependencies.accrual_order
    return iter(())


def between_payment_dates(subject: Subject) -> Iterator[Diagnostic]:
    """Interest is on the balance at the end of its period, so a debt must not change inside one."""
    debts = {*subject.deal.notes, *subject.deal.facilities, *subject.deal.hurdles}
    for waterfall, _, step in subject.deal.steps():
        if waterfall.occasion is Occasion.COLLECTION_DATES:
            named = {*step.sources, *(payee.name for payee in named_payees(step))}
            if named & debts:
                hint = "Move this step to a waterfall that runs on payment dates."
                yield error("conflict", "notes and facilities change only on payment dates", step.span, hint)


def circular_events(subject: Subject) -> Iterator[Diagnostic]:
    """Putting the events in order raises the error of a circle."""
    for event in subject.dependencies.event_order:
        if event.tested is EventTiming.COLLECTION_DATES:
            for limb in event.limbs:
                if limb.grace:
                    hint = "A grace period starts after a distribution. Leave out `tested on collection dates`."
                    yield error("conflict", "this limb cannot be tested on collection dates", limb.span, hint)


def _events_tested(deal: Deal, timing: EventTiming) -> list[Event]:
    return [event for event in deal.events.values() if event.tested is timing]


def _worked_out_before_trials(subject: Subject) -> list[object]:
    deal = subject.deal
    return [
        deal.notes,
        deal.swaps,
        [fee for name, fee in deal.fees.items() if not subject.dependencies.at_step(name)],
        deal.terms.pay,
        [facility.coupon for facility in deal.facilities.values()],
        [(account.earns, account.inflows, account.receipts) for account in deal.accounts.values()],
        deal.ledgers,
        _events_tested(deal, EventTiming.COLLECTION_DATES),
    ]


def payments_read_early(subject: Subject) -> Iterator[Diagnostic]:
    dependencies = subject.dependencies
    before_payments = _worked_out_before_trials(subject)
    for event in _events_tested(subject.deal, EventTiming.BEFORE_DISTRIBUTION):
        # A grace period starts after a distribution, so its limb may read what was paid.
        limbs = [limb for limb in event.limbs if not limb.grace]
        before_payments += [limbs, event.cured_when, event.sale]
    for part in dependencies.reads(before_payments):
        if dependencies.reads_payments(part):
            hint = f"For the last payment date's figure write `previous {part.span.words}`."
            yield error("too-early", f"`{part.span.words}` is read before anything is paid", part.span, hint)


def steps_read_early(subject: Subject) -> Iterator[Diagnostic]:
    deal, dependencies = subject.deal, subject.dependencies
    for amount in of_kind(StepAmount, dependencies.everything):
        steps = deal.waterfalls[amount.waterfall].steps[amount.first : amount.last + 1]
        if all(isinstance(step.action, BookEntry) for step in steps):
            yield error("conflict", "that step moves no cash", amount.span, "Read the balance that it changes.")
    for waterfall, place, step in deal.steps():
        read: list[object] = [*dependencies.step_formulas(step), waterfall.condition if place == 0 else None]
        for event in deal.events.values():
            if isinstance(event.tested, StepRange) and event.tested.waterfall == waterfall.heading.name:
                read.append(event.limbs if event.tested.first == place else None)
        for amount in of_kind(StepAmount, dependencies.reads(read)):
            if not _has_run_by(deal, amount, waterfall, place):
                hint = f"For the last payment date's figure write `previous {amount.span.words}`."
                also = [(step.span, "read here")]
                yield error("too-early", "this is read before that step has run", amount.span, hint, also)


def _has_run_by(deal: Deal, amount: StepAmount, reader: Waterfall, place: int) -> bool:
    occasion = deal.waterfalls[amount.waterfall].occasion
    if occasion is not reader.occasion:
        return reader.occasion is Occasion.TERMINATION and occasion in (Occasion.PAYMENT_DATES, Occasion.CALL)
    order = list(deal.waterfalls)
    return (order.index(amount.waterfall), amount.last) < (order.index(reader.heading.name), place)


def trials_read_early(subject: Subject) -> Iterator[Diagnostic]:
    dependencies = subject.dependencies
    without_trials = _worked_out_before_trials(subject)
    for waterfall in subject.deal.waterfalls.values():
        if waterfall.occasion in (Occasion.CLOSING, Occasion.COLLECTION_DATES):
            without_trials += [waterfall.condition, *map(dependencies.step_formulas, waterfall.steps)]
    for result in of_kind(AfterTrial, dependencies.reads(without_trials)):
        hint = "A trial's result is known only to events and steps on payment dates."
        yield error("too-early", "this is read before any trial has run", result.span, hint)


def nested_trials(subject: Subject) -> Iterator[Diagnostic]:
    """A trial may read the result only of one that has run before it."""
    dependencies = subject.dependencies
    waiting = [trial.heading.name for trial in dependencies.trials]
    for trial in dependencies.trials:
        name = trial.heading.name
        for result in of_kind(AfterTrial, dependencies.reads(_worked_out_in(trial, subject))):
            if result.trial in waiting:
                which = "the trial" if name == UNNAMED_TRIAL else f"the trial `{name}`"
                hint = "Use a named trial that skips this step: `trial first { skip main(a) }`. Trials run as written."
                yield error("circular", f"{which} would need this result before it is known", result.span, hint)
        waiting.remove(name)


def _worked_out_in(trial: Trial, subject: Subject) -> list[object]:
    deal, dependencies = subject.deal, subject.dependencies
    results = of_kind(AfterTrial, dependencies.everything)
    inside: list[object] = [result.inner for result in results if result.trial == trial.heading.name]
    inside += [event for event in deal.events.values() if isinstance(event.tested, StepRange)]
    for name, waterfall in deal.waterfalls.items():
        if waterfall.occasion in (Occasion.PAYMENT_DATES, Occasion.CALL):
            kept = [step for place, step in enumerate(waterfall.steps) if not trial.skips(name, place)]
            inside += [waterfall.condition, *map(dependencies.step_formulas, kept)]
    return inside


def averages(subject: Subject) -> Iterator[Diagnostic]:
    dependencies = subject.dependencies
    for window in dependencies.everything:
        if not isinstance(window, Window):
            continue
        for part in dependencies.reads(window.inner):
            is_accrued = any(attribute in ACCRUED for _, attribute in dependencies.figures(part))
            if is_accrued or dependencies.reads_payments(part) or isinstance(part, AfterTrial | Window):
                hint = "Take it from earlier dates, as in `average of last 3 previous A.paid`."
                message = "this is not yet known when the date's sample is taken"
                yield error("too-early", message, window.inner.span, hint)
                break


def averages_of_nothing(subject: Subject) -> Iterator[Diagnostic]:
    dependencies = subject.dependencies
    limbs = [event.limbs for event in _events_tested(subject.deal, EventTiming.COLLECTION_DATES)]
    for average in of_kind(Average, dependencies.reads(limbs)):
        if not dependencies.is_about_pool(average):
            message = "this is over payment dates, so it is 0 until the first of them"
            hint = "Test the event on payment dates, or add `and deal.period > 1`."
            yield warning("doubtful", message, average.span, hint)
