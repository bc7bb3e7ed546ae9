"""Runs a book of loans down under prepayment and default. The formulas are the standard ones (BMA, 1999)."""

from collections import deque
from collections.abc import Callable
from datetime import date

import attrs
import numpy as np

from waterfall_dsl.core.dates import add_months
from waterfall_dsl.model.formula import Formula, Input, Table
from waterfall_dsl.model.parties import Speed
from waterfall_dsl.model.scenarios import Behaviour
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Book, Floats

# These go by each loan's age, and not by the time since the projection began.
SPEEDS_BY_AGE = ("PSA", "ABS", "SDA")


@attrs.frozen
class Curves:
    """Where a book stands on the scenario's timing and on its tables by month or year.

    They count from `origin`, which is `months_gone` before the book starts. A total of defaults is a share of
    `balance`, or without one of the book's own.
    """

    origin: date
    months_gone: int = 0
    balance: int | None = None


@attrs.define
class RunDown:
    """The whole book, step by step."""

    opening: Floats
    defaults: Floats
    scheduled_principal: Floats
    prepayments: Floats
    interest: Floats
    # By the step in which the loans defaulted: their balance when sold, and the loss on it.
    sold: Floats
    losses: Floats
    severity: Floats
    # What is paid on defaulted loans until they are sold: by the step of their default, and the months since.
    advanced_principal: Floats
    advanced_interest: Floats


def by_step(formula: Formula, book: Book, curves: Curves, setup: Setup) -> Floats:
    """A scenario's value in each step."""
    if not any(isinstance(part, Table | Input) for part in formula.walk()):
        return np.full(len(book.ends), float(setup.value(formula)))
    months = [0, *(round(elapsed) for elapsed in book.elapsed[:-1])]
    days = [add_months(curves.origin, curves.months_gone + month) for month in months]
    return np.array([float(setup.value(formula, day, curves.origin)) for day in days])


def _monthly_rate(
    speed: Speed | None, book: Book, curves: Curves, setup: Setup, quiet_steps: int
) -> Callable[[int], Floats | float]:
    """The share of each line that leaves in a step."""
    if speed is None or speed.unit == "in total":
        return lambda step: 0.0
    amounts, lengths = by_step(speed.amount, book, curves, setup), np.diff(book.elapsed, prepend=0.0)
    amounts[:quiet_steps] = 0
    if speed.unit in ("a year", "a month"):
        shares = 1 - (1 - np.clip(amounts, 0, 1)) ** (lengths / (12 if speed.unit == "a year" else 1))
        return lambda step: float(shares[step])

    def by_age(step: int) -> Floats:
        age, amount = book.age + book.elapsed[step], amounts[step]
        if speed.unit == "ABS":
            staying = 1 - amount / np.maximum(1 - amount * (age - 1), max(amount, 1e-12))
        else:
            curve = np.interp(age, *_CURVES[speed.unit])
            staying = (1 - np.minimum(amount * curve, 1)) ** (1 / 12)
        leaving: Floats = 1 - staying ** lengths[step]
        return leaving

    return by_age


# The yearly rate at 100% of each standard curve, by the loan's age in months.
_CURVES = {"PSA": ((0, 30), (0.0, 0.06)), "SDA": ((0, 30, 60, 120), (0.0, 0.006, 0.006, 0.0003))}


def run_down(book: Book, behaviour: Behaviour, curves: Curves, setup: Setup, quiet_steps: int = 0) -> RunDown:
    """In the first `quiet_steps`, no loan prepays or defaults."""
    steps, recovery = len(book.ends), behaviour.recovery
    prepaying = _monthly_rate(behaviour.prepay, book, curves, setup, quiet_steps)
    defaulting = _monthly_rate(behaviour.defaults, book, curves, setup, quiet_steps)
    lag = int(setup.value(recovery.lag_months)) if recovery and recovery.lag_months else 0
    advancing = bool(recovery and recovery.advancing and lag)
    flows = RunDown(*np.zeros((8, steps)), *np.zeros((2, steps, lag + 1 if advancing else 0)))
    severity = flows.severity = 1 - by_step(recovery.share, book, curves, setup) if recovery else np.ones(steps)
    balance = book.balance.copy()
    # What the loans that have not defaulted would owe had none prepaid.
    contractual = book.balance.copy() if behaviour.prepay_keeps == "instalment" else None
    awaiting_sale: deque[tuple[int, Floats, Floats]] = deque()
    nothing, total = np.zeros_like(balance), np.add.reduce
    for step, instalment in enumerate(book.instalments):
        default_rate, prepay_rate = defaulting(step), prepaying(step)
        if advancing:
            # A loan that defaulted any later would be repaid by the advances before it was sold.
            default_rate = np.where(book.term - step > lag, default_rate, 0)
        any_default = not isinstance(default_rate, float) or default_rate > 0
        defaults = balance * default_rate if any_default else nothing
        performing = balance - defaults if any_default else balance
        scheduled = performing * instalment.principal
        if contractual is not None:
            contractual *= 1 - default_rate
            interest_saved = (
                (contractual - performing) * instalment.interest * book.level_payment * (instalment.principal > 0)
            )
            scheduled = np.minimum(contractual * instalment.principal + interest_saved, performing)
            contractual *= 1 - instalment.principal
        left = performing - scheduled
        if any_default:
            surviving = np.divide(left, performing, out=np.zeros_like(balance), where=performing > 0)
            prepaid = np.minimum(balance * surviving * prepay_rate, left)
            flows.defaults[step] = defaults.sum()
        else:
            prepaid = left * prepay_rate
        flows.opening[step], flows.scheduled_principal[step] = total(balance), total(scheduled)
        flows.prepayments[step], flows.interest[step] = total(prepaid), total(performing * instalment.interest)
        if instalment.interest_on_prepayment is not None:
            flows.interest[step] += total(prepaid * instalment.interest_on_prepayment)
        balance = left - prepaid
        if advancing:
            awaiting_sale.append((step, defaults, defaults.copy()))
            for since, _, owed in awaiting_sale:
                flows.advanced_interest[since, step - since] = owed @ instalment.interest
            if step >= lag:
                since, defaulted, owed = awaiting_sale.popleft()
                flows.sold[since] = owed.sum()
                flows.losses[since] = np.minimum(defaulted * severity[since], owed).sum()
            for since, _, owed in awaiting_sale:
                flows.advanced_principal[since, step - since] = owed @ instalment.principal
                owed *= 1 - instalment.principal
    if not advancing:
        flows.sold, flows.losses = flows.defaults, flows.defaults * severity
    return flows


def default_timing(behaviour: Behaviour, elapsed: Floats, setup: Setup) -> Floats:
    """The share of all defaults in each step. Loading moves a part of every other year into the first or the last."""
    timing = behaviour.default_timing
    assert timing
    shares = np.array([float(setup.value(share)) for share in timing.shares])
    marks = np.arange(len(shares) + 1) * timing.months_each
    curve = np.concatenate([[0.0], np.cumsum(shares / shares.sum())])
    months = np.union1d(np.concatenate([marks, elapsed]), [12, max(marks[-1] - 12, 0), max(marks[-1], 12)])
    by_then = np.interp(months, marks, curve)
    for share, first in ((behaviour.front_loaded, 0), (behaviour.back_loaded, max(marks[-1] - 12, 0))):
        if share:
            inside = np.interp(np.clip(months, first, first + 12), months, by_then) - np.interp(first, months, by_then)
            evenly = (1 - inside[-1]) * np.clip((months - first) / 12, 0, 1)
            by_then = by_then + float(setup.value(share)) * (evenly - (by_then - inside))
    return np.asarray(np.diff(np.interp(elapsed, months, by_then), prepend=0.0))


def taken_by(flows: RunDown, wanted: Floats) -> Floats:
    """The share of the book that defaults of those amounts have taken by each step."""
    return np.cumsum(np.divide(wanted, flows.opening, out=np.zeros_like(wanted), where=flows.opening > 0))


def laid_over(flows: RunDown, wanted: Floats) -> RunDown:
    """Defaults take whole loans, evenly across the book, so every later flow shrinks in proportion."""
    remaining = np.maximum(1 - taken_by(flows, wanted), 0)
    opening = flows.opening * np.concatenate([[1.0], remaining[:-1]])
    defaults = np.minimum(wanted, opening)
    return attrs.evolve(
        flows,
        opening=opening,
        defaults=defaults,
        scheduled_principal=flows.scheduled_principal * remaining,
        prepayments=flows.prepayments * remaining,
        interest=flows.interest * remaining,
        sold=defaults,
        losses=defaults * flows.severity,
    )
