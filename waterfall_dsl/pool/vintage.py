"""Loans that start together: those of a description, or of one purchase.

A vintage is always projected from its own first day. To take it up in mid-life, the flows up to the `cut` are dropped
and the rest are scaled. So nothing about its loans has to be worked out again: not their ages, their remaining terms,
their rates, nor how far prepayment has shortened them.
"""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import Behaviour
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.amortise import Curves, RunDown, by_step, default_timing, laid_over, run_down, taken_by
from waterfall_dsl.pool.book import Book, Floats
from waterfall_dsl.pool.periods import DatedFlow, Flows, later

# Below this share, a curve of defaults has nothing left.
_NEGLIGIBLE = 1e-9


class ActualDefaults(NamedTuple):
    """For each step that is past: what really defaulted, as a multiple of the projected, and the loss booked on it."""

    multiples: Floats
    losses_booked: Floats


class Supposed:
    """The figures that a scenario supposes of one pool, where they are plain numbers."""

    def __init__(self, behaviour: Behaviour, setup: Setup) -> None:
        def value(formula: Formula | None, otherwise: float = 0) -> float:
            return float(setup.value(formula)) if formula else otherwise

        defaults, recovery, late = behaviour.defaults, behaviour.recovery, behaviour.delinquency
        self.behaviour = behaviour
        self.total_defaults = value(defaults.amount) if defaults and defaults.unit == "in total" else 0
        self.recovered = value(behaviour.recovered, otherwise=1)
        self.recovery_delay = int(value(behaviour.recovery_delay))
        self.months_to_recovery = int(value(recovery.lag_months if recovery else None)) + self.recovery_delay
        self.months_late = int(value(late.months_late if late else None))
        self.costs = value(behaviour.costs)

    def sales(self, defaulted_on: Sequence[date], sold: Floats, losses: Floats, booked: Floats) -> list[DatedFlow]:
        """What comes of selling defaulted loans. No stress makes them fetch more than they owed.

        `booked` is the part of each loss that has been reported already.
        """
        days = later(defaulted_on, self.months_to_recovery)
        recovered = np.minimum((sold - losses) * self.recovered, sold)
        return [
            DatedFlow("recoveries", days, recovered),
            DatedFlow("losses", days, np.maximum(sold - recovered - booked, 0)),
            DatedFlow("costs", days, recovered * self.costs),
        ]


class Vintage:
    """With `undisturbed`, no loan prepays or defaults before the cut."""

    def __init__(
        self,
        book: Book,
        start: date,
        curves: Curves,
        supposed: Supposed,
        setup: Setup,
        cut: date | None = None,
        undisturbed: bool = False,
    ) -> None:
        self.book, self.start, self.curves, self.cut = book, start, curves, cut
        self.supposed, self.setup = supposed, setup
        self.past_steps = bisect_right(book.ends, cut) if cut else 0
        behaviour, quiet_steps = supposed.behaviour, self.past_steps if undisturbed else 0
        self._before_total = run_down(book, behaviour, curves, setup, quiet_steps)
        self._timing, self.share_gone = np.zeros(len(book.ends)), 0.0
        if behaviour.default_timing:
            shares = default_timing(behaviour, curves.months_gone + np.append(0.0, book.elapsed), setup)
            self._timing, self.share_gone = shares[1:], float(shares[: self.past_steps + 1].sum())
        self.total_defaults = supposed.total_defaults * (curves.balance or float(book.balance.sum()))
        self._own_defaults = self.total_defaults * self._timing
        self._own_defaults[:quiet_steps] = 0
        self.own_run = self._with_defaults(self._own_defaults)
        late = behaviour.delinquency
        self._late_ends = later(book.ends, supposed.months_late)
        self._late_share = by_step(late.share, book, curves, setup) if late else np.zeros(len(book.ends))

    def _with_defaults(self, wanted: Floats) -> RunDown:
        return laid_over(self._before_total, wanted) if wanted.any() else self._before_total

    def outstanding_on(self, day: date | None) -> float:
        """With the instalments that have fallen due by then and are late."""
        if day is None:
            return float(self.book.balance.sum())
        run, ends = self.own_run, self.book.ends
        due, paid = bisect_right(ends, day), bisect_right(self._late_ends, day)
        late = (run.scheduled_principal * self._late_share)[paid:due].sum()
        return float(late + (run.opening[due] if due < len(ends) else 0))

    @property
    def curve_is_spent(self) -> bool:
        return 1 - self.share_gone < _NEGLIGIBLE

    @cached_property
    def _defaults_at_full_level(self) -> Floats:
        """All that is outstanding at the cut, spread over the rest of the curve, or over a new one if none is left."""
        wanted, past = np.zeros(len(self.book.ends)), self.past_steps
        if self.curve_is_spent:
            months = self.book.elapsed[past:] - (self.book.elapsed[past - 1] if past else 0)
            wanted[past:] = default_timing(self.supposed.behaviour, months, self.setup)
        else:
            wanted[past:] = self._timing[past:] / (1 - self.share_gone)
        return wanted * self.outstanding_on(self.cut)

    def _run(self, level: float | None) -> RunDown:
        """`level` replaces the defaults to come. The past stays as the scenario itself has it."""
        if level is None or not self.supposed.behaviour.default_timing:
            return self.own_run
        wanted = level * self._defaults_at_full_level
        wanted[: self.past_steps] = self._own_defaults[: self.past_steps]
        return self._with_defaults(wanted)

    def turning_points(self) -> list[float]:
        """The levels at which defaults use up the loans a step sooner."""
        taken_before = taken_by(self._before_total, self._own_defaults)[: self.past_steps]
        room = 1 - taken_before[-1] if self.past_steps else 1.0
        taken = taken_by(self._before_total, self._defaults_at_full_level)
        return (room / taken[taken > room]).tolist() if room > 0 else []

    @property
    def unplaced_defaults(self) -> float:
        """Of the scenario's own total: what is still to come, but finds no loans left."""
        if not self.total_defaults:
            return 0.0
        return self.total_defaults * (1 - self.share_gone) - float(self.own_run.defaults[self.past_steps :].sum())

    def flows(self, level: float | None, size: float = 1, actual: ActualDefaults | None = None) -> Flows:
        """What comes after the cut."""
        run, ends, supposed = self._run(level), self.book.ends, self.supposed
        dated = [
            DatedFlow("defaults", ends, run.defaults * size),
            DatedFlow("prepayments", ends, run.prepayments * size),
        ]
        late_share = self._late_share if supposed.months_late else 0
        for column, amounts in (("scheduled_principal", run.scheduled_principal), ("interest", run.interest)):
            dated.append(DatedFlow(column, ends, amounts * (1 - late_share) * size))
            dated.append(DatedFlow(column, self._late_ends, amounts * late_share * size))

        weights, booked = np.full(len(ends), size, dtype=float), np.zeros(len(ends))
        weights[: self.past_steps] = actual.multiples if actual else 0
        booked[: self.past_steps] = actual.losses_booked if actual else 0
        dated += supposed.sales(ends, run.sold * weights, run.losses * weights, booked)
        dated.append(DatedFlow("recoveries", ends, by_month_of_payment(run.advanced_principal, weights)))
        dated.append(DatedFlow("interest", ends, by_month_of_payment(run.advanced_interest, weights)))

        flows = Flows(self.outstanding_on(self.cut) * size, [flow.after(self.cut) for flow in dated])
        if supposed.behaviour.delinquency:
            flows.delinquent_share, flows.delinquency_dates = self._late_share, [self.start, *ends[1:]]
        return flows


def by_month_of_payment(advances: Floats, weights: Floats) -> Floats:
    """`advances` has a row for each step in which loans default, and a column for each month from then."""
    paid = np.zeros(len(weights))
    for months in range(min(advances.shape[1], len(weights))):
        paid[months:] += (advances[:, months] * weights)[: len(weights) - months]
    return paid
