"""Loans that start together: those of a description, or of one purchase.

A vintage is always projected from its own first day. To take it up in mid-life, the flows up to the `cut` are dropped
and the rest are scaled. So nothing about its loans has to be worked out again: not their ages, their remaining terms,
their rates, nor how far prepayment has shortened them.

It has up to three runs. The first has the scenario's speeds and no more. `own_run` adds the scenario's own total of
defaults. A stress asks for a third, at a `level`: 0.1 means that 10% of what is outstanding at the cut is still to
default. That run has the same past as `own_run`, so every level starts from the same loans.
"""

from bisect import bisect_right
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from waterfall_dsl.model.collections import value_column
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.amortise import RunDown, run_down
from waterfall_dsl.pool.behaviour import BehaviourValues
from waterfall_dsl.pool.book import Book, Floats
from waterfall_dsl.pool.periods import DatedFlow, Flows, Level, months_later
from waterfall_dsl.pool.receivables import run_receivables
from waterfall_dsl.pool.speeds import CurveOffset, by_step
from waterfall_dsl.pool.total_defaults import default_timing, share_taken, with_defaults

# Below this share, a curve of defaults has nothing left.
_NEGLIGIBLE = 1e-9


class ActualDefaults(NamedTuple):
    """For each step that is past: what really defaulted, as a multiple of the projected, and the loss booked on it."""

    multiples: Floats
    losses_booked: Floats


class Vintage:
    """With `undisturbed`, no loan prepays or defaults before the cut."""

    def __init__(
        self,
        book: Book,
        start: date,
        offset: CurveOffset,
        values: BehaviourValues,
        setup: Setup,
        cut: date | None = None,
        undisturbed: bool = False,
    ) -> None:
        self.book, self.start, self.offset, self.cut = book, start, offset, cut
        self.values, self.setup = values, setup
        self.past_steps = bisect_right(book.ends, cut) if cut else 0
        behaviour, steps = values.behaviour, len(book.ends)
        quiet_steps = self.past_steps if undisturbed else 0
        if book.receivables:
            self._run_at_speeds = run_receivables(book, behaviour, offset, setup)
        else:
            self._run_at_speeds = run_down(book, values, offset, setup, quiet_steps)

        # The share of the total of defaults that falls in each step, and the share that falls by the cut.
        self._timing = np.zeros(steps)
        self.share_gone = 0.0
        if behaviour.default_timing:
            # The first of these is all that fell before the book starts.
            shares = default_timing(behaviour, offset.months_gone + np.append(0.0, book.elapsed), setup)
            self._timing = shares[1:]
            self.share_gone = float(shares[: self.past_steps + 1].sum())
        self.total_defaults = values.total_defaults * (offset.balance or float(book.balance.sum()))
        self._own_defaults = self.total_defaults * self._timing
        self._own_defaults[:quiet_steps] = 0
        self.own_run = self._with_defaults(self._own_defaults)

        # When the late part of each step's instalment is paid, and how large a share that is.
        delinquency = behaviour.delinquency
        self._late_ends = months_later(book.ends, values.months_late)
        self._late_share = by_step(delinquency.share, book, offset, setup) if delinquency else np.zeros(steps)

    def _with_defaults(self, wanted: Floats) -> RunDown:
        return with_defaults(self._run_at_speeds, wanted) if wanted.any() else self._run_at_speeds

    def outstanding_on(self, day: date | None) -> float:
        """With the instalments that have fallen due by then and are late."""
        if day is None:
            return float(self.book.balance.sum())
        run, ends = self.own_run, self.book.ends
        steps_due, steps_paid = bisect_right(ends, day), bisect_right(self._late_ends, day)
        due = run.scheduled_principal - run.residuals * self.values.residual_loss
        late = (due * self._late_share)[steps_paid:steps_due].sum()
        not_yet_due = run.opening[steps_due] if steps_due < len(ends) else 0
        return float(late + not_yet_due)

    @property
    def curve_is_spent(self) -> bool:
        return 1 - self.share_gone < _NEGLIGIBLE

    @cached_property
    def _defaults_at_full_level(self) -> Floats:
        """All that is outstanding at the cut, spread over the rest of the curve, or over a new one if none is left."""
        wanted, past = np.zeros(len(self.book.ends)), self.past_steps
        if self.curve_is_spent:
            months = self.book.elapsed[past:] - (self.book.elapsed[past - 1] if past else 0)
            wanted[past:] = default_timing(self.values.behaviour, months, self.setup)
        else:
            wanted[past:] = self._timing[past:] / (1 - self.share_gone)
        return wanted * self.outstanding_on(self.cut)

    def _run(self, level: float | None) -> RunDown:
        """`level` replaces the defaults to come. The past stays as the scenario itself has it."""
        if level is None or not self.values.behaviour.default_timing:
            return self.own_run
        wanted = level * self._defaults_at_full_level
        wanted[: self.past_steps] = self._own_defaults[: self.past_steps]
        return self._with_defaults(wanted)

    def turning_points(self) -> list[float]:
        """The levels at which defaults use up the loans a step sooner.

        If a level of 1 would take 2.5 times the loans by some step, then 0.4 takes the last of them in that step.
        """
        share_left = 1.0
        if self.past_steps:
            share_left = 1 - share_taken(self._run_at_speeds, self._own_defaults)[self.past_steps - 1]
        taken = share_taken(self._run_at_speeds, self._defaults_at_full_level)
        return (share_left / taken[taken > share_left]).tolist() if share_left > 0 else []

    @property
    def unplaced_defaults(self) -> float:
        """Of the scenario's own total: what is still to come, but finds no loans left."""
        if not self.total_defaults:
            return 0.0
        return self.total_defaults * (1 - self.share_gone) - float(self.own_run.defaults[self.past_steps :].sum())

    def flows(self, level: float | None, size: float = 1, actual: ActualDefaults | None = None) -> Flows:
        """What comes after the cut, from `size` times these loans."""
        run, ends = self._run(level), self.book.ends
        # What a residual fails to fetch leaves the balance as a default, and is lost at once.
        unsold = run.residuals * self.values.residual_loss
        dated = [
            DatedFlow("defaults", ends, (run.defaults + unsold) * size),
            DatedFlow("losses", ends, unsold * size),
            DatedFlow("prepayments", ends, run.prepayments * size),
            *self._on_time_and_late("scheduled_principal", run.scheduled_principal - unsold, size),
            *self._on_time_and_late("interest", run.interest, size),
            *self._from_defaulted_loans(run, size, actual),
        ]
        flows = Flows(self.outstanding_on(self.cut) * size, [flow.after(self.cut) for flow in dated])
        for name, amounts in run.valuations.items():
            levels = flows.discounts if self.values.valuations[name].discount_rate else flows.yearly_interest
            levels[value_column(name)] = Level(ends, np.append(amounts, 0) * size)
        if self.book.is_replenished:
            flows.own_balance = Level(ends, np.append(run.opening, 0) * size)
        if self.values.behaviour.delinquency:
            flows.delinquent_share = self._late_share
            flows.delinquency_dates = [self.start, *ends[1:]]
        return flows

    def _on_time_and_late(self, column: str, due: Floats, size: float) -> list[DatedFlow]:
        late_share = self._late_share if self.values.months_late else 0
        return [
            DatedFlow(column, self.book.ends, due * (1 - late_share) * size),
            DatedFlow(column, self._late_ends, due * late_share * size),
        ]

    def _from_defaulted_loans(self, run: RunDown, size: float, actual: ActualDefaults | None) -> list[DatedFlow]:
        """Loans that defaulted before the cut may be sold after it. They count at what really defaulted."""
        ends = self.book.ends
        weights, booked = np.full(len(ends), size, dtype=float), np.zeros(len(ends))
        weights[: self.past_steps] = actual.multiples if actual else 0
        booked[: self.past_steps] = actual.losses_booked if actual else 0
        return [
            *self.values.sales(ends, run.sold * weights, run.losses * weights, booked),
            DatedFlow("recoveries", ends, by_month_of_payment(run.advanced_principal, weights)),
            DatedFlow("interest", ends, by_month_of_payment(run.advanced_interest, weights)),
        ]


def by_month_of_payment(advances: Floats, weights: Floats) -> Floats:
    """`advances` has a row for each step in which loans default, and a column for each month from then."""
    paid = np.zeros(len(weights))
    for months in range(min(advances.shape[1], len(weights))):
        paid[months:] += (advances[:, months] * weights)[: len(weights) - months]
    return paid
