"""What has happened to a pool by the day on which a projection takes it up.

A pool in mid-life is not described afresh. It is the loans of some earlier description, the `origin`, with those that
were bought since, all grown older and scaled to the balance that is really left. That takes a few lines however many
loans there are, and it keeps their ages, their resets and their place on the scenario's curves.
"""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import attrs

from waterfall_dsl.model.scenarios import CUTOFF, DatedAmounts
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.tables.inputs import TablePath


class DatedAmount(NamedTuple):
    date: date
    amount: int


@attrs.frozen
class TapeSnapshot:
    """The loans on `date`. They must come to `balance`, if that is known."""

    path: TablePath
    date: date
    balance: int | None


@attrs.frozen
class Past:
    """Amounts are in minor units. `balance` counts everything in `bought`, even what came after `collected_to`."""

    origin: str
    collected_to: date
    balance: int | None
    is_aged: bool = False
    # It stands in for the origin's loans, and for all that were bought before its date.
    tape: TapeSnapshot | None = None
    bought: tuple[DatedAmount, ...] = ()
    # The loans are scaled to each in turn, so that a shortfall is not blamed on those that were bought after it.
    earlier_balances: tuple[DatedAmount, ...] = ()
    defaulted: tuple[DatedAmount, ...] = ()
    cumulative_defaults: int = 0
    cumulative_recoveries: int = 0
    cumulative_losses: int = 0
    # The running totals that a position left out. Those here then count only from that position.
    unknown_totals: frozenset[str] = frozenset()

    @property
    def collected_balance(self) -> int | None:
        """The pool at the end of its last collection period, before any purchase that followed."""
        if self.balance is None:
            return None
        return self.balance - sum(amount for day, amount in self.bought if day >= self.collected_to)

    def on_tape(self, path: TablePath) -> "Past":
        later = tuple(purchase for purchase in self.bought if purchase.date >= self.collected_to)
        return attrs.evolve(
            self, tape=TapeSnapshot(path, self.collected_to, self.collected_balance), bought=later, earlier_balances=()
        )

    @property
    def balances_that_matter(self) -> list[DatedAmount]:
        """Scaling all the loans alike is undone by the next scaling, unless more were bought in between.

        A pool that is spent has no next scaling. Its last balance still says how large its leases' residuals were.
        """
        found = []
        now = DatedAmount(date.max, 1 if self.collected_balance is None else self.collected_balance)
        for (day, balance), (next_day, next_balance) in pairwise([*self.earlier_balances, now]):
            is_last_with_loans = balance > 0 >= next_balance
            if is_last_with_loans or any(day <= purchase.date < next_day for purchase in self.bought):
                found.append(DatedAmount(day, balance))
        return found

    def losses_booked_on(self, defaulted_on: date) -> int:
        """The least that can have been booked on that period's defaults: what all earlier ones cannot account for."""
        if "cumulative_defaults" in self.unknown_totals:
            return 0
        earlier = self.cumulative_defaults - sum(amount for day, amount in self.defaulted if day >= defaulted_on)
        return max(self.cumulative_losses - earlier, 0)

    def noting_its_balance(self) -> "Past":
        if not self.is_aged or self.collected_balance is None:
            return self
        known = DatedAmount(self.collected_to, max(self.collected_balance, 0))
        return attrs.evolve(self, earlier_balances=(*self.earlier_balances, known))

    def with_purchases(self, bought: Sequence[DatedAmount]) -> "Past":
        by_day = dict(self.bought)
        for day, amount in bought:
            by_day[day] = by_day.get(day, 0) + amount
        return attrs.evolve(
            self, bought=tuple(DatedAmount(day, amount) for day, amount in sorted(by_day.items()) if amount)
        )

    def after_period(self, end: date, balance: int | None, defaults: int, recoveries: int, losses: int) -> "Past":
        return attrs.evolve(
            self,
            collected_to=end,
            balance=balance,
            is_aged=True,
            defaulted=(*self.defaulted, DatedAmount(end, defaults)) if defaults else self.defaulted,
            cumulative_defaults=self.cumulative_defaults + defaults,
            cumulative_recoveries=self.cumulative_recoveries + recoveries,
            cumulative_losses=self.cumulative_losses + losses,
        )


def past_at_start(setup: Setup, name: str) -> Past:
    """As the run's position gives it. At closing there is none to speak of."""
    balance, position = setup.starting_balance(name), setup.position
    if position is None:
        return Past(CUTOFF, setup.pool_start, balance)

    def dated(entries: DatedAmounts) -> tuple[DatedAmount, ...]:
        return tuple(DatedAmount(day, setup.money(amount)) for day, amount in entries)

    pool = position.pools[name]
    ageing, tape = pool.ageing, None
    if ageing and ageing.tape:
        tape = TapeSnapshot(setup.path(ageing.tape.file), ageing.tape.date, setup.money(ageing.tape.balance))
    # A recovery table that the position gives afresh has no use for what was recovered before it.
    totals = ["cumulative_defaults", "cumulative_recoveries"] if ageing else ["cumulative_defaults"]
    return Past(
        origin=ageing.origin if ageing else position.heading.name,
        collected_to=position.collected_to,
        balance=balance,
        is_aged=ageing is not None,
        tape=tape,
        bought=dated(pool.bought),
        earlier_balances=dated(pool.earlier_balances),
        defaulted=dated(pool.defaulted),
        cumulative_defaults=setup.stated(name, "cumulative_defaults") or 0,
        cumulative_recoveries=setup.stated(name, "cumulative_recoveries") or 0,
        cumulative_losses=setup.stated(name, "cumulative_losses") or 0,
        unknown_totals=frozenset(total for total in totals if setup.stated(name, total) is None),
    )
