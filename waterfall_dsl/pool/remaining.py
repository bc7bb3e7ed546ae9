"""What is left of one pool when a projection takes it up, be that at the cut-off or in mid-life.

It is a number of vintages: the loans that were described, and those of each purchase. In mid-life each is projected
from its own first day, and all are scaled alike so that together they have the balance that is really left. If the
scenario would have run loans of 1,000 down to 800 by now, and 600 are left, every flow to come is 3/4 of the
scenario's.

Defaults that really happened then take the place of the projected ones, and are recovered as the scenario says. If it
has 10 default in a period in which 25 did, then 2.5 times its recoveries on that period are still to come.

A pool of non-performing loans has a recovery table in place of described loans. It may still have purchases.
"""

from bisect import bisect_left, bisect_right
from datetime import date, timedelta
from functools import cached_property

import attrs
import numpy as np

from waterfall_dsl.core.dates import whole_months
from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.model.past import DatedAmount, Past
from waterfall_dsl.model.scenarios import CUTOFF, Behaviour
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.behaviour import BehaviourValues
from waterfall_dsl.pool.description import Description
from waterfall_dsl.pool.periods import Flows
from waterfall_dsl.pool.recovery_table import Progress, RecoveryTable
from waterfall_dsl.pool.speeds import CurveOffset
from waterfall_dsl.pool.vintage import ActualDefaults, Vintage

# A servicer may date a period by its last business day.
_DAYS_EARLY = 5
# In minor units: what rounding can leave of loans that are gone.
_DUST = 0.01


class RemainingPool:
    """`sizes` has a factor for each of `vintages`. `cut` is the last day that is past, or None if none is.

    The described loans come first, with a size of 1 until they are scaled. A purchase is a vintage of one minor unit,
    with the amount that was bought as its size.
    """

    def __init__(self, setup: Setup, name: str, past: Past, warnings: list[Diagnostic]) -> None:
        self.setup, self.name, self.past, self.warnings = setup, name, past, warnings
        self.past_as_given = past
        behaviour = setup.scenario.behaviour.get(name, Behaviour())
        self.values = BehaviourValues(behaviour, setup, setup.deal.valuations_of(name))
        self.description = Description(setup.pool_at(past.origin, name), past.origin, past.tape, setup)
        self._collection_dates = setup.deal.terms.collection_dates()
        self.cut = self._period_end(past.collected_to) if past.is_aged else None
        self._purchases: dict[date, Vintage] = {}
        if past.is_aged and past.balance is None:
            hint = "Give the file a `balance` column, or the pool its `balance`."
            raise refuse("missing-term", "the balance from which to project is not known", setup.deal.source.name, hint)

        self.table: RecoveryTable | None = None
        if self.description.is_recovery_table:
            day_before = self.description.start - timedelta(1 if self.description.is_at_cutoff else 0)
            self.table = RecoveryTable(self.description.pool, day_before, self.values, setup)
        self._make_vintages(undisturbed=False)
        if self._has_balance_without_loans():
            # The scenario would have used up the loans by now, and yet some are there.
            self._make_vintages(undisturbed=True)
        self._refuse_balance_without_loans()
        if self.values.residual_loss and self.cut:
            if past.collected_balance:
                self._scale_to(self.cut, past.collected_balance)
            self.past = self._without_residual_losses(past)
        self._place_past_defaults()
        self._scale_to(self.cut, past.collected_balance)

    def _period_end(self, day: date) -> date:
        """The last day whose cash has come in, if the pool is collected to that day."""
        terms, dates = self.setup.deal.terms, self._collection_dates
        if day in dates:
            return day
        if day == terms.cutoff:
            return day - timedelta(1)  # nothing has been collected, not even that day's cash
        following = dates[bisect_left(dates, day) :]
        if following and (following[0] - day).days <= _DAYS_EARLY:
            return following[0]
        return day

    def _make_vintages(self, undisturbed: bool) -> None:
        self.vintages: list[Vintage] = []
        self.sizes: list[float] = []
        books = [] if self.table else self.description.books(self.warnings)
        total = sum(book.balance.sum() for _, book in books)
        for start, book in books:
            offset = self._offset_of_lines(start, share=book.balance.sum() / total)
            self.vintages.append(Vintage(book, start, offset, self.values, self.setup, self.cut, undisturbed))
            self.sizes.append(1.0)
        self.described = list(self.vintages)
        for day, amount in self.past.bought:
            self.vintages.append(self._bought(day, self.cut, undisturbed))
            self.sizes.append(amount)
        for day, balance in self.past.balances_that_matter:
            self._scale_to(self._period_end(day), balance, bought_before=day)

    @property
    def curve_offset(self) -> CurveOffset:
        """Where the described loans stand on the scenario's curves."""
        setup, description = self.setup, self.description
        origin = description.pool.curves_from or description.origin
        first_day = setup.date_of(origin)
        if first_day == description.start:
            return CurveOffset(first_day)
        balance = self._balance_at(origin)
        if balance is None and self.values.total_defaults:
            message = f"the pool's balance on {first_day} is not known, and the total of defaults is a share of it"
            raise refuse("missing-term", message, setup.deal.source.name, "Give that `pool` block its `balance`.")
        months_gone = whole_months(first_day, self._period_end(description.start) + timedelta(1))
        return CurveOffset(first_day, months_gone, balance)

    def _offset_of_lines(self, start: date, share: float) -> CurveOffset:
        """For the lines that start on that day, and are that share of the described loans."""
        offset = self.curve_offset
        if offset.balance is not None:
            return attrs.evolve(offset, balance=round(offset.balance * share))
        return offset if offset.months_gone or start == self.description.start else CurveOffset(start)

    def _balance_at(self, origin: str) -> int | None:
        setup = self.setup
        if origin == CUTOFF:
            stated = setup.original_balance(self.name)
            return None if stated is None else int(stated * setup.deal.terms.currency.scale)
        formula = setup.pool_at(origin, self.name).balance
        return setup.money(formula) if formula else None

    def _bought(self, day: date, cut: date | None = None, undisturbed: bool = False) -> Vintage:
        book = self.description.new_loans(day)
        return Vintage(book, day, CurveOffset(day), self.values, self.setup, cut, undisturbed)

    def purchase(self, day: date) -> Vintage:
        """One unit of the loans that the run buys on that day."""
        if day not in self._purchases:
            self._purchases[day] = self._bought(day)
        return self._purchases[day]

    def _count_before(self, day: date) -> int:
        """How many of the vintages were in the pool before that day. The described loans always were."""
        return len(self.described) + sum(purchase.date < day for purchase in self.past.bought)

    def _outstanding(self, count: int, day: date | None) -> float:
        """Of the first so many vintages."""
        return sum(self.sizes[place] * self.vintages[place].outstanding_on(day) for place in range(count))

    def _scale_to(self, day: date | None, balance: int | None, bought_before: date | None = None) -> None:
        """Beside a recovery table nothing is scaled, since the table's claims take up any difference."""
        count = self._count_before(bought_before or self.past.collected_to)
        projected = self._outstanding(count, day)
        if day and balance is not None and projected > _DUST and not self.table:
            for place in range(count):
                self.sizes[place] *= max(balance, 0) / projected

    @property
    def _rounding_slack(self) -> int:
        """A minor unit for each vintage."""
        return len(self.vintages)

    def _has_balance_without_loans(self) -> bool:
        if self.table:
            return False
        projected = self._outstanding(self._count_before(self.past.collected_to), self.cut)
        return projected <= _DUST and (self.past.collected_balance or 0) > self._rounding_slack

    def _refuse_balance_without_loans(self) -> None:
        show, file = self.setup.deal.terms.currency.show, self.setup.deal.source.name
        balance, day = self.past.collected_balance or 0, self.past.collected_to
        if balance < -self._rounding_slack:
            message = f"the pool's balance on {day} is {show(balance)}, which cannot be projected"
            raise refuse("bad-total", message, file, "Check the collections, and give them a `balance` column.")
        if self._has_balance_without_loans():
            message = f"the pool has {show(balance)} left on {day}, but the loans as described have all ended by then"
            raise refuse("bad-total", message, file, "Give a current tape with --tape, or check the loans' terms.")

    def _without_residual_losses(self, past: Past) -> Past:
        """What residuals failed to fetch is among the defaults, but none of it is still to be recovered."""
        defaulted, lost = [], 0
        for day, amount in past.defaulted:
            residuals = 0.0
            for size, vintage in zip(self.sizes, self.vintages, strict=True):
                residuals += size * vintage.own_run.residuals[self._steps_of_period(vintage, day)].sum()
            unsold = min(round(residuals * self.values.residual_loss), amount)
            defaulted.append(DatedAmount(day, amount - unsold))
            lost += unsold
        return attrs.evolve(
            past,
            defaulted=tuple(defaulted),
            cumulative_defaults=max(past.cumulative_defaults - lost, 0),
            cumulative_losses=max(past.cumulative_losses - lost, 0),
        )

    def _place_past_defaults(self) -> None:
        """A period's defaults are spread as the projection spreads its own. Failing that, they fall on its last day."""
        self._past_defaults = [
            ActualDefaults(np.zeros(vintage.past_steps), np.zeros(vintage.past_steps)) for vintage in self.vintages
        ]
        self.unspread_defaults: list[DatedAmount] = []
        for day, amount in self.past.defaulted:
            steps = [self._steps_of_period(vintage, day) for vintage in self.vintages]
            own = [vintage.own_run.defaults[its_steps] for vintage, its_steps in zip(self.vintages, steps, strict=True)]
            projected = 0.0
            for size, defaults in zip(self.sizes, own, strict=True):
                projected += size * float(defaults.sum())
            if projected <= _DUST:
                self.unspread_defaults.append(DatedAmount(day, amount))
                continue
            booked = self.past.losses_booked_on(day)
            for actual, size, its_steps, defaults in zip(self._past_defaults, self.sizes, steps, own, strict=True):
                actual.multiples[its_steps] += size * amount / projected
                actual.losses_booked[its_steps] += size * booked / projected * defaults

    def _steps_of_period(self, vintage: Vintage, day: date) -> slice:
        """The vintage's past steps that end in the collection period which runs to that day."""
        dates, ends = self._collection_dates, vintage.book.ends[: vintage.past_steps]
        periods_before = bisect_left(dates, day)
        if not dates:
            first = bisect_left(ends, day)
        elif periods_before:
            first = bisect_right(ends, dates[periods_before - 1])
        else:
            first = 0
        return slice(first, bisect_right(ends, day))

    @property
    def balance(self) -> float:
        """On the day that the projection starts."""
        if self.past.balance is not None:
            return max(self.past.balance, 0)
        return self._outstanding(len(self.vintages), self.cut)

    @property
    def recovered_from_table(self) -> float:
        """The fall in the claims stands in for a running total that is left out, or that new loans add to."""
        assert self.table
        if self.past.bought or "cumulative_recoveries" in self.past.unknown_totals:
            return self.table.original_balance - self._claims(self.past.collected_to, self._collected_balance)
        origin = self.setup.deal.positions.get(self.past.origin)
        stated = origin.figures.get((self.name, "cumulative_recoveries")) if origin else None
        return self.past.cumulative_recoveries - (self.setup.money(stated) if stated else 0)

    @property
    def _collected_balance(self) -> float:
        return self.balance if self.past.collected_balance is None else self.past.collected_balance

    def _claims(self, day: date, balance: float) -> float:
        """The part of the pool's balance on that collection date which is not loans that were bought."""
        return max(balance - self._outstanding(self._count_before(day), self._period_end(day)), 0)

    @cached_property
    def table_fitted_to(self) -> Progress | None:
        """None if there is no table, or nothing of it is past."""
        if not (self.table and self.cut):
            return None
        now = Progress(
            self.cut, self._claims(self.past.collected_to, self._collected_balance), self.recovered_from_table
        )
        history = []
        for day, balance in self.past.earlier_balances:
            claims = self._claims(day, balance)
            # If claims went in any other way than for cash, the table is fitted after that, and this plays no part.
            history.append(Progress(self._period_end(day), claims, now.recovered - (claims - now.claims)))
        return self.table.last_departure([*history, now], slack=self._rounding_slack + 2)

    @property
    def balances_behind_the_fit(self) -> list[DatedAmount]:
        """What a position must say of earlier balances for its recovery table to be fitted as this one is."""
        fitted_to = self.table_fitted_to
        if not fitted_to or fitted_to.day == self.cut:
            return []
        return [known for known in self.past.earlier_balances if self._period_end(known.date) == fitted_to.day][-1:]

    def flows(self, level: float | None) -> list[Flows]:
        """`level` replaces the scenario's total of defaults or of recoveries, as a share of the balance."""
        parts = []
        for vintage, size, past_defaults in zip(self.vintages, self.sizes, self._past_defaults, strict=True):
            parts.append(vintage.flows(level, size, past_defaults))
        rest = self.balance - sum(part.balance for part in parts)
        if self.table:
            parts.append(self.table.flows(level, max(rest, 0), self.cut, self.table_fitted_to))
        else:
            # Rounding may have left a minor unit or two that belong to no loan.
            max(parts, key=lambda part: part.balance).balance += rest
        if self.unspread_defaults:
            parts.append(self._sales_of_unspread_defaults())
        return parts

    def _sales_of_unspread_defaults(self) -> Flows:
        days = [day for day, _ in self.unspread_defaults]
        sold = np.array([amount for _, amount in self.unspread_defaults], dtype=float)
        shares = np.array([self._recovery_share(day) for day in days])
        booked = np.array([self.past.losses_booked_on(day) for day in days], dtype=float)
        sales = self.values.sales(days, sold, sold * (1 - shares), booked)
        return Flows(0.0, [flow.after(self.cut or self.past.collected_to) for flow in sales])

    def _recovery_share(self, defaulted_on: date) -> float:
        recovery = self.values.behaviour.recovery
        return float(self.setup.value(recovery.share, defaulted_on, self.curve_offset.origin)) if recovery else 0.0
