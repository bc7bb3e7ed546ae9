"""Scenarios that leave something out, or suppose the impossible."""

from collections.abc import Iterator
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, Span, error
from waterfall_dsl.core.limits import MAX_LOAN_MONTHS
from waterfall_dsl.core.money import show_number
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.frontend.declarations.pools import SHARE_SLACK
from waterfall_dsl.model.constants import step_starts
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.formula import FileTable, Formula, Input, Table
from waterfall_dsl.model.parties import SpeedUnit
from waterfall_dsl.model.scenarios import WHOLE_POOL, Behaviour, Pool, ScenarioLine
from waterfall_dsl.model.setup import Setup

_FOR_LOANS = (
    *("prepay", "defaults", "default_timing", "front_loaded", "back_loaded"),
    *("recovery", "severity", "delinquency"),
)
_FOR_RECEIVABLES = ("payment_rate", "purchase_rate", "portfolio_yield", "charge_offs")
# The speed at which the peak of each standard curve reaches 100% a year.
_FASTEST = {SpeedUnit.PSA: Fraction(100, 6), SpeedUnit.SDA: Fraction(1000, 6)}


def projections(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    pools = deal.pool_blocks()
    if (
        any(pool.needs_collection_dates for pool in pools)
        and not deal.terms.collect
        and "collect" not in subject.doubtful
    ):
        message = "loans cannot be projected without collection dates"
        hint = "Add a line such as `collect monthly on last day from 2024-01-31`."
        yield error("missing-term", message, deal.terms.spans["deal"], hint)
    unable_to_grow = set()
    for pool in pools:
        if pool.can_be_projected and not ((pool.new_loans or pool.receivables) and deal.terms.collect):
            unable_to_grow.add(pool.heading.name)
    for payee in deal.payees():
        if payee.pool in unable_to_grow:
            hint = "Give the deal `collect` dates, and the pool `new loans at 8% for 12 months, level payment`."
            yield error("missing-term", "the loans that this step buys cannot be projected", payee.span, hint)


def purchases(subject: Subject) -> Iterator[Diagnostic]:
    for payee in subject.deal.sellers_of_loans():
        if any(name == payee.pool and pool.is_replenished for name, pool in subject.deal.pools_at_cutoff()):
            hint = "If the deal pays for new receivables, leave out `replenished`."
            yield error("conflict", "this pool is replenished at no cost to the deal", payee.span, hint)


def valuations(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    for valuation in deal.valuations.values():
        pools = [pool for pool in deal.pool_blocks() if _is_one_of(pool, deal.members(valuation.pool))]
        if any(pool.recoveries or pool.receivables for pool in pools):
            hint = "Only loans, leases and scheduled collections have one."
            yield error("conflict", "this pool has no instalments to discount", valuation.heading.name_span, hint)
        if valuation.discount_rate is None:
            for name in deal.members(valuation.pool):
                if deal.buys_loans_for(name) and not deal.pools[name].new_loans:
                    message = "the rate of the loans that join this pool is not known"
                    yield error("missing-term", message, valuation.heading.name_span, "Give the pool `new loans`.")
        rate = valuation.discount_rate or valuation.least_rate
        if rate is None:
            continue
        what = "discount rate" if valuation.discount_rate else "least rate"
        if not 0 <= subject.constants.value(rate) <= 1:
            yield error("bad-number", f"this {what} is out of range", rate.span, "Give 0% to 100%.")
        elif any(day > deal.terms.closing for day in subject.constants.change_dates(rate)):
            hint = "Declare a valuation for each rate, and choose between them with `if`."
            yield error("not-fixed", f"a {what} cannot vary with time", rate.span, hint)


def loan_rate_bounds(subject: Subject) -> Iterator[Diagnostic]:
    value = subject.constants.value
    pools = subject.deal.pool_blocks()
    all_terms = [floating for pool in pools for floating in pool.floating_terms]
    all_terms += [pool.new_loans.floating for pool in pools if pool.new_loans and pool.new_loans.floating]
    for floating in dict.fromkeys(all_terms):
        for bound in filter(None, (floating.floor, floating.cap, floating.largest_move)):
            if any(day > subject.deal.terms.cutoff for day in subject.constants.change_dates(bound)):
                yield error("not-fixed", "a bound on loans' rates cannot vary with time", bound.span, "Give one rate.")
            elif value(bound) < 0:
                yield error("bad-number", "this bound on loans' rates is below zero", bound.span, "Give 0% or more.")
        if floating.floor and floating.cap and value(floating.floor) > value(floating.cap):
            yield error("conflict", "the loans' floor is above their cap", floating.floor.span, "Check both rates.")


def _is_one_of(pool: Pool, names: tuple[str, ...]) -> bool:
    """A position need not name the deal's only pool."""
    return pool.heading.name in (*names, WHOLE_POOL)


def behaviours(subject: Subject) -> Iterator[Diagnostic]:
    for name, scenario in subject.deal.scenarios.items():
        position = subject.deal.positions.get(scenario.position)
        if position and position.pools.keys() != subject.deal.pools.keys():
            continue  # the position's own error has been reported
        try:
            setup = Setup(subject.deal, name)
            for value in setup.overrides:
                setup.series(value)  # refuses one that cannot be worked out
            yield from _errors(setup)
            # Files that `wf 1` has always read must still open, so these stop only a run of their own scenario.
            for misplaced in _misplaced_lines(setup):
                yield attrs.evolve(misplaced, severity="warning", hint=f"{misplaced.hint} The scenario cannot be run.")
        except InputError as fault:
            yield from fault.diagnostics


def behaviour_errors(setup: Setup) -> Iterator[Diagnostic]:
    """Why the scenario cannot be projected."""
    yield from _errors(setup)
    yield from _misplaced_lines(setup)
    for name in setup.deal.pools:
        pool = setup.pool(name)
        if pool.receivables and not setup.scenario.behaviour.get(name, Behaviour()).payment_rate:
            message = f"the scenario `{setup.scenario.heading.name}` does not say how fast these receivables are paid"
            yield error("missing-term", message, pool.heading.name_span, "Give it `payment rate 30% a month`.")


def _misplaced_lines(setup: Setup) -> Iterator[Diagnostic]:
    """In a deal with several pools: each line that can do nothing to any of the pools that it is about."""
    if len(setup.deal.pools) == 1:
        return
    for line in setup.scenario.lines_in_force():
        pools = [setup.pool(name) for name in line.pools]
        if line.kind in _FOR_LOANS and all(pool.recoveries and not pool.new_loans for pool in pools):
            yield _needs_loans(line.span)
        elif line.kind == "recovery_timing" and not any(pool.recoveries for pool in pools):
            yield _needs_recovery_table(line.span)


def _needs_loans(span: Span) -> Diagnostic:
    hint = "Stress it with `recoveries down`, `recoveries delayed` or `recovery timing`."
    return error("conflict", "the pool is a recovery table, so this has no effect", span, hint)


def _needs_recovery_table(span: Span) -> Diagnostic:
    hint = "For loans, write `recovery 40% after 12 months`."
    return error("conflict", "`recovery timing` needs a pool with a recovery table", span, hint)


def _for_other_assets(line: ScenarioLine, setup: Setup) -> Iterator[Diagnostic]:
    pools = [setup.pool(name) for name in line.pools]
    if line.kind in _FOR_RECEIVABLES and not any(pool.receivables for pool in pools):
        yield error(
            "conflict", "this is for a pool of `receivables`", line.span, "For loans, use `prepay` and `defaults`."
        )
    elif line.kind == "purchase_rate" and not any(pool.is_replenished for pool in pools):
        yield error("conflict", "this is for receivables that are `replenished`", line.span, "Say so in the pool.")
    elif line.kind == "residual_loss" and not any(pool.has_leases for pool in pools):
        yield error("conflict", "the pool has no leases, and so no residuals", line.span, "Leave it out.")
    elif line.kind == "prepay" and all(pool.receivables for pool in pools):
        yield error("conflict", "receivables do not prepay", line.span, "Their `payment rate` is all that is repaid.")
    elif line.kind == "default_timing" and any(pool.is_replenished for pool in pools):
        hint = "Write `charge-offs 4% a year`, which may be a table by month."
        yield error("conflict", "a pool that is replenished has no total of defaults", line.span, hint)


def _errors(setup: Setup) -> Iterator[Diagnostic]:
    for line in setup.scenario.lines_in_force():
        yield from _for_other_assets(line, setup)
    for name, behaviour in setup.scenario.behaviour.items():
        yield from _out_of_range(behaviour, setup)
        pool = setup.pool(name)
        if len(setup.deal.pools) == 1:
            yield from _for_another_kind_of_pool(behaviour, pool)
        if not pool.recoveries:
            yield from _incomplete_defaults(behaviour, pool, setup)


def _values(formula: Formula, setup: Setup) -> list[Fraction]:
    """Each that it takes from the start of the projection on, whether its table is written here or is named."""
    start = setup.pool_start
    days = {start}
    for part in formula.walk():
        if isinstance(part, Table):
            days.update(step_starts(part, start))
        elif isinstance(part, Input):
            days.update(setup.series(part.name).dates)
        elif isinstance(part, FileTable):
            days.update(part.series.dates)
    return [setup.value(formula, day, start) for day in days if day >= start]


def _out_of_range(behaviour: Behaviour, setup: Setup) -> Iterator[Diagnostic]:
    for timing in filter(None, (behaviour.default_timing, behaviour.recovery_timing)):
        total = sum((setup.value(share) for share in timing.shares), Fraction(0))
        if abs(total - 1) > SHARE_SLACK:
            message = f"these shares add up to {show_number(total * 100)}%"
            yield error("bad-shares", message, timing.span, "Make them add up to 100%.")
    for formula, most in _upper_bounds(behaviour):
        if not all(0 <= value <= most for value in _values(formula, setup)):
            yield error("bad-number", "this is out of range", formula.span, f"Give 0% to {int(most * 100)}%.")
    for months in _lengths_in_months(behaviour):
        count = setup.value(months)
        if count.denominator != 1 or not 0 <= count <= MAX_LOAN_MONTHS:
            yield error("bad-number", "this is not a whole number of months", months.span, "Give up to 60 years.")


def _upper_bounds(behaviour: Behaviour) -> Iterator[tuple[Formula, Fraction]]:
    """Each rate that the behaviour gives, with the most that it may be."""
    whole = Fraction(1)
    of_receivables = (behaviour.payment_rate, behaviour.purchase_rate, behaviour.portfolio_yield, behaviour.charge_offs)
    others = (behaviour.front_loaded, behaviour.back_loaded, behaviour.costs, behaviour.residual_loss)
    for share in filter(None, (*others, *of_receivables)):
        yield share, whole
    if behaviour.recovery:
        yield behaviour.recovery.share, whole
    if behaviour.delinquency:
        yield behaviour.delinquency.share, whole
    if behaviour.recovered:
        yield behaviour.recovered, Fraction(10)
    for speed in filter(None, (behaviour.prepay, behaviour.defaults)):
        yield speed.amount, _FASTEST.get(speed.unit, whole)
    for timing in filter(None, (behaviour.default_timing, behaviour.recovery_timing)):
        for share in timing.shares:
            yield share, whole


def _lengths_in_months(behaviour: Behaviour) -> Iterator[Formula]:
    if behaviour.recovery and behaviour.recovery.lag_months:
        yield behaviour.recovery.lag_months
    if behaviour.delinquency and behaviour.delinquency.months_late:
        yield behaviour.delinquency.months_late
    if behaviour.recovery_delay:
        yield behaviour.recovery_delay


def _for_another_kind_of_pool(behaviour: Behaviour, pool: Pool) -> Iterator[Diagnostic]:
    """A stress that would do nothing is an error, or the result would pass for a stressed one."""
    if pool.recoveries:
        for_loans = (
            behaviour.prepay,
            behaviour.defaults,
            behaviour.default_timing,
            behaviour.recovery,
            behaviour.delinquency,
            behaviour.front_loaded,
            behaviour.back_loaded,
        )
        if first := next(formulas_in(for_loans), None):
            yield _needs_loans(first.span)
    elif behaviour.recovery_timing:
        yield _needs_recovery_table(behaviour.recovery_timing.span)


def _incomplete_defaults(behaviour: Behaviour, pool: Pool, setup: Setup) -> Iterator[Diagnostic]:
    """Lines about defaults that mean nothing without another."""
    defaults = behaviour.defaults
    in_total = defaults is not None and defaults.unit is SpeedUnit.IN_TOTAL
    if defaults and in_total and not behaviour.default_timing and setup.value(defaults.amount):
        hint = "Add the share that falls in each year: `default timing (50%, 30%, 20%)`."
        yield error("missing-term", "a total of defaults needs a timing", defaults.amount.span, hint)
    moved = behaviour.front_loaded or behaviour.back_loaded
    if moved and (not behaviour.default_timing or (defaults and not in_total)):
        hint = "Give `defaults 3% in total` and a `default timing`."
        yield error("conflict", "only a timing curve can be front-loaded or back-loaded", moved.span, hint)
    if (
        behaviour.recovery
        and behaviour.recovery.advancing
        and (in_total or pool.scheduled or pool.scheduled_file or pool.receivables)
    ):
        hint = "Describe the pool by its loans, and give defaults as `a year`, `a month` or `SDA`."
        yield error("conflict", "`advancing` needs loans that default at a rate", behaviour.recovery.share.span, hint)
