"""Scenarios that leave something out, or suppose the impossible."""

from collections.abc import Iterator
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, error
from waterfall_dsl.core.limits import MAX_LOAN_MONTHS
from waterfall_dsl.core.money import show_number
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.frontend.declarations.pools import SHARE_SLACK
from waterfall_dsl.model.constants import step_starts
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.formula import Formula, Input, Table
from waterfall_dsl.model.scenarios import Behaviour, Pool
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.model.waterfalls import step_payees

_FOR_LOANS = (
    *("prepay", "defaults", "default_timing", "front_loaded", "back_loaded"),
    *("recovery", "severity", "delinquency"),
)


def projections(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    pools = [*deal.pools.values(), *(pool for position in deal.positions.values() for pool in position.pools.values())]
    if any(pool.loans or pool.tape for pool in pools) and not deal.terms.collect and "collect" not in subject.doubtful:
        hint = "Add a line such as `collect monthly on last day from 2024-01-31`."
        yield error(
            "missing-term", "loans cannot be projected without collection dates", deal.terms.spans["deal"], hint
        )
    for payee in (payee for _, _, step in deal.steps() for payee in step_payees(step) if payee.pool):
        for pool in pools:
            if (
                pool.heading.name == payee.pool
                and pool.can_be_projected
                and not (pool.new_loans and deal.terms.collect)
            ):
                hint = "Give the deal `collect` dates, and the pool `new loans at 8% for 12 months, level payment`."
                yield error("missing-term", "the loans that this step buys cannot be projected", payee.span, hint)


def behaviours(subject: Subject) -> Iterator[Diagnostic]:
    for name, scenario in subject.deal.scenarios.items():
        position = subject.deal.positions.get(scenario.position)
        if position and position.pools.keys() != subject.deal.pools.keys():
            continue
        try:
            setup = Setup(subject.deal, name)
            for value in setup.overrides:
                setup.series(value)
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


def _misplaced_lines(setup: Setup) -> Iterator[Diagnostic]:
    """In a deal with several pools: each line that can do nothing to any of the pools that it is about."""
    if len(setup.deal.pools) == 1:
        return
    for line in setup.scenario.lines_in_force():
        pools = [setup.pool(key[1]) for key in line.settings if key[0] == "behaviour"]
        if line.kind in _FOR_LOANS and all(pool.recoveries and not pool.new_loans for pool in pools):
            hint = "Stress it with `recoveries down`, `recoveries delayed` or `recovery timing`."
            yield error("conflict", "the pool is a recovery table, so this has no effect", line.span, hint)
        elif line.kind == "recovery_timing" and not any(pool.recoveries for pool in pools):
            hint = "For loans, write `recovery 40% after 12 months`."
            yield error("conflict", "`recovery timing` needs a pool with a recovery table", line.span, hint)


def _errors(setup: Setup) -> Iterator[Diagnostic]:
    for name, behaviour in setup.scenario.behaviour.items():
        yield from _out_of_range(behaviour, setup)
        yield from _misfits(behaviour, setup.pool(name), setup)


def _values(formula: Formula, setup: Setup) -> list[Fraction]:
    """Each that it takes from the start of the projection on, whether its table is written here or is named."""
    start = setup.pool_start
    days = {start}
    for part in formula.walk():
        if isinstance(part, Table):
            days.update(step_starts(part, start))
        elif isinstance(part, Input):
            days.update(setup.series(part.name).dates)
    return [setup.value(formula, day, start) for day in days if day >= start]


def _out_of_range(behaviour: Behaviour, setup: Setup) -> Iterator[Diagnostic]:
    recovery, late = behaviour.recovery, behaviour.delinquency
    shares = [
        behaviour.front_loaded,
        behaviour.back_loaded,
        behaviour.costs,
        *(one.share for one in (recovery, late) if one),
    ]
    bounds = [(share, Fraction(1)) for share in shares if share]
    bounds += [(behaviour.recovered, Fraction(10))] if behaviour.recovered else []
    for speed in filter(None, (behaviour.prepay, behaviour.defaults)):
        # The speed at which the peak of each standard curve reaches 100% a year.
        bounds.append((speed.amount, {"PSA": Fraction(100, 6), "SDA": Fraction(1000, 6)}.get(speed.unit, Fraction(1))))
    for timing in filter(None, (behaviour.default_timing, behaviour.recovery_timing)):
        bounds += [(share, Fraction(1)) for share in timing.shares]
        total = sum((setup.value(share) for share in timing.shares), Fraction(0))
        if abs(total - 1) > SHARE_SLACK:
            message = f"these shares add up to {show_number(total * 100)}%"
            yield error("bad-shares", message, timing.span, "Make them add up to 100%.")
    for formula, most in bounds:
        if not all(0 <= value <= most for value in _values(formula, setup)):
            yield error("bad-number", "this is out of range", formula.span, f"Give 0% to {int(most * 100)}%.")
    lengths = [recovery.lag_months if recovery else None, late.months_late if late else None, behaviour.recovery_delay]
    for months in filter(None, lengths):
        count = setup.value(months)
        if count.denominator != 1 or not 0 <= count <= MAX_LOAN_MONTHS:
            yield error("bad-number", "this is not a whole number of months", months.span, "Give up to 60 years.")


def _misfits(behaviour: Behaviour, pool: Pool, setup: Setup) -> Iterator[Diagnostic]:
    """A stress that would do nothing is an error, or the result would pass for a stressed one."""
    defaults = behaviour.defaults
    if pool.recoveries:
        if len(setup.deal.pools) == 1:
            loans_only = (
                behaviour.prepay,
                defaults,
                behaviour.default_timing,
                behaviour.recovery,
                behaviour.delinquency,
            )
            for formula in formulas_in((*loans_only, behaviour.front_loaded, behaviour.back_loaded)):
                hint = "Stress it with `recoveries down`, `recoveries delayed` or `recovery timing`."
                yield error("conflict", "the pool is a recovery table, so this has no effect", formula.span, hint)
                break
        return
    if behaviour.recovery_timing and len(setup.deal.pools) == 1:
        hint = "For loans, write `recovery 40% after 12 months`."
        yield error(
            "conflict", "`recovery timing` needs a pool with a recovery table", behaviour.recovery_timing.span, hint
        )
    in_total = defaults is not None and defaults.unit == "in total"
    if defaults and in_total and not behaviour.default_timing and setup.value(defaults.amount):
        hint = "Add the share that falls in each year: `default timing (50%, 30%, 20%)`."
        yield error("missing-term", "a total of defaults needs a timing", defaults.amount.span, hint)
    moved = behaviour.front_loaded or behaviour.back_loaded
    if moved and (not behaviour.default_timing or (defaults and not in_total)):
        hint = "Give `defaults 3% in total` and a `default timing`."
        yield error("conflict", "only a timing curve can be front-loaded or back-loaded", moved.span, hint)
    if behaviour.recovery and behaviour.recovery.advancing and (in_total or pool.scheduled or pool.scheduled_file):
        hint = "Describe the pool by its loans, and give defaults as `a year`, `a month` or `SDA`."
        yield error("conflict", "`advancing` needs loans that default at a rate", behaviour.recovery.share.span, hint)
