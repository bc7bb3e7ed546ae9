"""Runs a book of loans down under prepayment and default. The formulas are the standard ones (BMA, 1999).

In each step some loans default, the rest pay their instalment, and then some prepay. Take 1,000 of loans, of which the
contracts call for 10%, at speeds of 1% for default and 5% for prepayment. Then 10 defaults, and the other 990 pay their
interest and 99 of principal. Prepayment is 45, since the standard takes it on the 900 that would be left had none
defaulted. The next step opens with 846.

The loop goes over steps, and each of its arrays has a figure for every line of the book. Only their totals are kept.
Results are frozen to the minor unit, and these are floats: to reorder a product or a sum may change them.
"""

from collections import deque
from typing import NamedTuple

import attrs
import numpy as np

from waterfall_dsl.model.scenarios import Behaviour, PrepayKeeps
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.behaviour import BehaviourValues
from waterfall_dsl.pool.book import Book, Floats, Instalment
from waterfall_dsl.pool.present_value import unit_values
from waterfall_dsl.pool.speeds import CurveOffset, by_step, leaving_rate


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
    # Of leases: the part of the scheduled principal that is residuals.
    residuals: Floats
    # By valuation, as each step opens: how far a present value is below the balance, or else the year's interest.
    valuations: dict[str, Floats] = attrs.Factory(dict)

    @classmethod
    def blank(cls, severity: Floats, months_of_advances: int) -> "RunDown":
        steps = len(severity)
        return cls(
            opening=np.zeros(steps),
            defaults=np.zeros(steps),
            scheduled_principal=np.zeros(steps),
            prepayments=np.zeros(steps),
            interest=np.zeros(steps),
            sold=np.zeros(steps),
            losses=np.zeros(steps),
            severity=severity,
            advanced_principal=np.zeros((steps, months_of_advances)),
            advanced_interest=np.zeros((steps, months_of_advances)),
            residuals=np.zeros(steps),
        )


def severity_by_step(book: Book, behaviour: Behaviour, offset: CurveOffset, setup: Setup) -> Floats:
    recovery = behaviour.recovery
    return 1 - by_step(recovery.share, book, offset, setup) if recovery else np.ones(len(book.ends))


def run_down(book: Book, values: BehaviourValues, offset: CurveOffset, setup: Setup, quiet_steps: int = 0) -> RunDown:
    """In the first `quiet_steps`, no loan prepays or defaults."""
    behaviour = values.behaviour
    prepay_rate_in = leaving_rate(behaviour.prepay, book, offset, setup, quiet_steps)
    default_rate_in = leaving_rate(behaviour.defaults, book, offset, setup, quiet_steps)
    recovery = behaviour.recovery
    lag = int(setup.value(recovery.lag_months)) if recovery and recovery.lag_months else 0
    severity = severity_by_step(book, behaviour, offset, setup)
    advancing = bool(recovery and recovery.advancing and lag)
    run = RunDown.blank(severity, months_of_advances=lag + 1 if advancing else 0)
    advances = _Advances(run, lag) if advancing else None
    kept_instalment = _KeptInstalment(book) if behaviour.prepay_keeps is PrepayKeeps.INSTALMENT else None

    instalments = list(book.instalments) if values.valuations else book.instalments
    per_unit = {}
    for name, valuation in values.valuations.items():
        assert isinstance(instalments, list)
        worth = unit_values(book, instalments, valuation, setup)
        per_unit[name] = 1 - worth if valuation.discount_rate else worth
        run.valuations[name] = np.zeros(len(instalments))

    balance = book.balance.copy()
    total = np.add.reduce  # quicker than `.sum()` on short arrays
    for step, instalment in enumerate(instalments):
        default_rate, prepay_rate = default_rate_in(step), prepay_rate_in(step)
        if advances:
            # A loan that defaulted any later would be repaid by the advances before it was sold.
            default_rate = np.where(book.term - step > lag, default_rate, 0)

        # Most scenarios have no speed of default, and are spared the arithmetic for it.
        any_default = not isinstance(default_rate, float) or default_rate > 0
        performing = balance
        if any_default:
            defaults = balance * default_rate
            performing = balance - defaults
            run.defaults[step] = total(defaults)
            if advances:
                advances.follow(step, defaults, instalment)

        if kept_instalment:
            scheduled = kept_instalment.principal(performing, default_rate, instalment)
        else:
            scheduled = performing * instalment.principal
        left = performing - scheduled

        if any_default:
            share_left = np.divide(left, performing, out=np.zeros_like(balance), where=performing > 0)
            prepaid = np.minimum(balance * share_left * prepay_rate, left)
        else:
            prepaid = left * prepay_rate

        run.opening[step] = total(balance)
        run.scheduled_principal[step] = total(scheduled)
        run.prepayments[step] = total(prepaid)
        run.interest[step] = total(performing * instalment.interest)
        if instalment.interest_on_prepayment is not None:
            run.interest[step] += total(prepaid * instalment.interest_on_prepayment)
        if instalment.residual is not None:
            run.residuals[step] = total(np.minimum(performing * instalment.residual, scheduled))
        for name, each in per_unit.items():
            run.valuations[name][step] = total(balance * each[step])
        balance = left - prepaid

    if not advances:
        run.sold, run.losses = run.defaults, run.defaults * severity
    return run


class _KeptInstalment:
    """Borrowers who prepay go on paying what they did, so their loans end sooner.

    They pay the principal that they would have paid had none prepaid. A level payment also has room for the interest
    that is saved: at 1% a month, 100 that was prepaid adds 1 to the principal of the next instalment.
    """

    def __init__(self, book: Book) -> None:
        self._level_payment = book.level_payment
        # What the loans that have not defaulted would owe had none prepaid.
        self._contractual = book.balance.copy()

    def principal(self, performing: Floats, default_rate: Floats | float, instalment: Instalment) -> Floats:
        """To be called once for each step, in order."""
        self._contractual *= 1 - default_rate
        is_amortising = instalment.principal > 0
        interest_saved = (self._contractual - performing) * instalment.interest * self._level_payment * is_amortising
        scheduled: Floats = np.minimum(self._contractual * instalment.principal + interest_saved, performing)
        self._contractual *= 1 - instalment.principal
        return scheduled


class _Defaulted(NamedTuple):
    """The loans that defaulted in one step. `owed` is what advances have left of `balance`."""

    step: int
    balance: Floats
    owed: Floats


class _Advances:
    """The servicer pays the instalments of defaulted loans until they are sold, `lag` steps later.

    In the step of the sale it advances interest but no principal. The loss is a share of the balance at default, and
    at most what is still owed.
    """

    def __init__(self, run: RunDown, lag: int) -> None:
        self._run, self._lag = run, lag
        self._awaiting_sale: deque[_Defaulted] = deque()

    def follow(self, step: int, defaults: Floats, instalment: Instalment) -> None:
        """Writes the step's advances and its sale into the run. To be called once for each step, in order."""
        run = self._run
        self._awaiting_sale.append(_Defaulted(step, defaults, defaults.copy()))
        for since, _, owed in self._awaiting_sale:
            run.advanced_interest[since, step - since] = owed @ instalment.interest
        if step >= self._lag:
            since, balance, owed = self._awaiting_sale.popleft()
            run.sold[since] = owed.sum()
            run.losses[since] = np.minimum(balance * run.severity[since], owed).sum()
        for since, _, owed in self._awaiting_sale:
            run.advanced_principal[since, step - since] = owed @ instalment.principal
            owed *= 1 - instalment.principal
