"""Checks of the deal as a whole.

Each check gives its findings as data. One that raises `InputError`, as working out a constant may, ends there and the
others go on. The deal may have errors already, so a check asks its `Subject` what is in doubt before it complains.
"""

from collections.abc import Callable, Iterable

from waterfall_dsl.core.diagnostics import Diagnostic, InputError
from waterfall_dsl.frontend.checks import (
    cash,
    dates,
    figures,
    idle_terms,
    positions,
    scenarios,
    sizes,
    slips,
    steps,
    timing,
)
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.deal import Deal

CHECKS: tuple[Callable[[Subject], Iterable[Diagnostic]], ...] = (
    dates.key_dates,
    dates.facility_dates,
    dates.note_dates,
    dates.first_days_of_interest,
    dates.line_dates,
    dates.position_dates,
    dates.scenario_dates,
    sizes.inputs,
    sizes.note_sizes,
    sizes.pool_sizes,
    sizes.notes_against_pool,
    scenarios.projections,
    scenarios.purchases,
    scenarios.valuations,
    scenarios.loan_rate_bounds,
    positions.complete_positions,
    positions.stated_figures,
    positions.lines_about_nothing,
    positions.pool_histories,
    scenarios.behaviours,
    cash.receipts,
    cash.direct_payments,
    cash.pools_not_received,
    cash.unpaid_parties,
    cash.trapped_cash,
    cash.circular_moves,
    cash.circular_overflows,
    steps.any_waterfall,
    steps.covered_ranges,
    steps.unreachable_steps,
    steps.missing_waterfalls,
    steps.competing_waterfalls,
    figures.missing_terms,
    figures.unused,
    figures.unused_schedules,
    slips.dates_that_miss,
    slips.february_rule,
    slips.fees,
    slips.figures_that_fees_read,
    idle_terms.rates,
    idle_terms.fees,
    idle_terms.accounts,
    idle_terms.hurdles,
    idle_terms.pools,
    timing.circular_definitions,
    timing.circular_accruals,
    timing.circular_events,
    timing.between_payment_dates,
    timing.payments_read_early,
    timing.steps_read_early,
    timing.trials_read_early,
    timing.nested_trials,
    timing.averages,
    timing.averages_of_nothing,
)


def run_checks(deal: Deal, doubtful: set[str]) -> list[Diagnostic]:
    subject = Subject(deal, doubtful)
    found: list[Diagnostic] = []
    for check in CHECKS:
        try:
            for diagnostic in check(subject):
                found.append(diagnostic)  # one at a time, to keep those before a failure
        except InputError as fault:
            found += fault.diagnostics
    return found
