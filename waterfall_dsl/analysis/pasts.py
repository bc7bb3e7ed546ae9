"""Each pool's past, as collections and a run's purchases leave it."""

from collections.abc import Mapping, Sequence

import attrs

from waterfall_dsl.analysis.history import History, Purchase
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.past import DatedAmount, Past, past_at_start
from waterfall_dsl.model.setup import Setup


def after_actuals(setup: Setup, actual: Collections, name: str, run: History | None) -> Past:
    """After the file's last row. `run` is a run on the file, needed only if the deal buys loans."""
    if run:
        rows = _Rows(actual, name, run.pool_columns(name), run.purchases)
    else:
        rows = _Rows(actual, name, actual.pools[name].columns, ())
    return rows.added_to(past_at_start(setup, name), range(actual.actual_rows))


def at_end_of(run: History, name: str) -> Past:
    """After the run's last payment date."""
    collections, rows_read = run.collections, run.last.tick.first_unread_row
    past, first_row = past_at_start(run.setup, name), 0
    projected_from = collections.pools[name].past
    if projected_from and rows_read >= collections.actual_rows:
        past, first_row = projected_from, collections.actual_rows
    rows = _Rows(collections, name, run.pool_columns(name), run.purchases)
    past = rows.added_to(past, range(first_row, rows_read)).with_purchases(rows.bought_before(rows_read))
    return attrs.evolve(past, is_aged=True, balance=run.last.figures[name, "balance"] if rows.has_balances else None)


@attrs.frozen
class _Rows:
    """One pool's rows, with what the run bought already in their balances."""

    collections: Collections
    name: str
    columns: Mapping[str, Sequence[int]]
    purchases: Sequence[Purchase]

    @property
    def has_balances(self) -> bool:
        return "balance" not in self.collections.pools[self.name].absent

    def bought_before(self, row: int) -> list[DatedAmount]:
        """Since the row before it."""
        its_own = (purchase for purchase in self.purchases if purchase.pool == self.name)
        return [DatedAmount(purchase.date, purchase.amount) for purchase in its_own if purchase.first_row == row]

    def added_to(self, past: Past, rows: range) -> Past:
        for row in rows:
            # A projected balance says nothing that projecting it again would not.
            if row <= self.collections.actual_rows:
                past = past.noting_its_balance()
            past = past.with_purchases(self.bought_before(row)).after_period(
                self.collections.dates[row],
                balance=self.columns["balance"][row] if self.has_balances else None,
                defaults=self.columns["defaults"][row],
                recoveries=self.columns["recoveries"][row],
                losses=self.columns["losses"][row],
            )
        return past
