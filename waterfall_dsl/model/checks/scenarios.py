"""Scenarios and positions that leave something out, or suppose the impossible."""

from collections.abc import Iterator
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, error
from waterfall_dsl.core.limits import MAX_LOAN_MONTHS, MAX_MINOR_UNITS
from waterfall_dsl.core.money import show_number
from waterfall_dsl.core.text import listing
from waterfall_dsl.model.checks.subject import Subject
from waterfall_dsl.model.dependencies import Dependencies, formulas_in
from waterfall_dsl.model.figures import POOL_SUMS, POSITION_FIGURES
from waterfall_dsl.model.formula import Formula, Op
from waterfall_dsl.model.read_pools import SHARE_SLACK
from waterfall_dsl.model.scenarios import Behaviour, Pool
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.model.waterfalls import step_limits, step_payees


def _running_totals(kind: str, figure: str) -> list[str]:
    """Those that a position can state, and of which the figure is made."""
    flow = figure.removeprefix("cumulative_")
    parts = {"default_rate": ("defaults",), "net_losses": ("defaults", "recoveries"), **POOL_SUMS}.get(flow, (flow,))
    if kind != "pool":
        parts = ("interest", "principal", "residual") if (kind, flow) == ("note", "paid") else (flow,)
    totals = [f"cumulative_{part}" for part in parts if flow != figure]
    return [total for total in totals if total in POSITION_FIGURES.get(kind, ())]


def _needed_figures(subject: Subject) -> list[tuple[str, str]]:
    """Whatever would steer the run if it were wrongly taken to start at 0."""
    deal, dependencies = subject.deal, subject.dependencies
    needed = [(name, "balance") for name, note in deal.notes.items() if not note.notional]
    needed += [(name, "balance") for name, account in deal.accounts.items() if account.opening or account.target]
    needed += [(name, "balance") for name in (*deal.ledgers, *deal.facilities)]
    needed += [(name, "cumulative_drawn") for name, facility in deal.facilities.items() if facility.limit_in_total]
    needed += [(name, "due") for name in deal.hurdles]
    needed += [(name, "cumulative_paid") for name, fee in deal.fees.items() if fee.timing == "in total"]
    needed += [(name, "used") for name, cap in deal.caps.items() if cap.period != "per date"]
    steering = Dependencies(attrs.evolve(deal, expectations=())).everything
    for owner, figure in (key for part in steering for key in dependencies.figures(part)):
        needed += [(owner, total) for total in _running_totals(deal.kinds[owner], figure)]
    return list(dict.fromkeys(needed))


def complete_positions(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    needed = _needed_figures(subject) if deal.positions else []
    for _, _, step in deal.steps() if deal.positions else ():
        for limit in step_limits(step):
            if limit.period != "per date":
                hint = "Declare it as a `cap`, and give its `used` in the position."
                yield error(
                    "missing-term", "a position cannot say how much of this limit is used", limit.amount.span, hint
                )
    for position in deal.positions.values():
        missing = [f"`{o}.{a}`" for o, a in needed if (o, a) not in position.figures and not subject.in_doubt(o)]
        missing += [
            "a `pool` block" if len(deal.pools) == 1 else f"a `pool {name}` block"
            for name in deal.pools
            if name not in position.pools and not subject.in_doubt(name)
        ]
        for pool in deal.pools.values():
            if pool.balance is None and not subject.in_doubt(pool.heading.name):
                hint = "Give the deal's own `pool` its `balance` at the cut-off."
                yield error(
                    "missing-term", "the pool's original balance is not known", position.heading.name_span, hint
                )
        if missing:
            hint = "Give each one, even if it is 0."
            yield error("missing-term", f"the position lacks {listing(missing)}", position.heading.name_span, hint)
        for (owner, attribute), stated in position.figures.items():
            money = subject.constants.money
            grows = owner in deal.notes and (deal.notes[owner].accretes or deal.notes[owner].unpaid == "capitalising")
            can_only_fall = attribute == "balance" and owner in deal.notes and not grows
            if money(stated) > (money(deal.notes[owner].balance) if can_only_fall else MAX_MINOR_UNITS):
                yield error("bad-total", f"this is more than `{owner}` was issued for", stated.span, "Check the unit.")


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
            yield from behaviour_errors(setup)
        except InputError as fault:
            yield from fault.diagnostics


def behaviour_errors(setup: Setup) -> Iterator[Diagnostic]:
    for name, behaviour in setup.scenario.behaviour.items():
        yield from _out_of_range(behaviour, setup)
        yield from _misfits(behaviour, setup.pool(name), setup)


def _values(formula: Formula, setup: Setup) -> list[Fraction]:
    if formula.op is Op.STEPPED:
        return [value for arg in formula.args for value in _values(arg, setup)]
    return [setup.value(formula, setup.pool_start, setup.pool_start)]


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
