"""Projects a deal's collections under a scenario, from the cut-off, from a position, or after actual collections."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import chain

import attrs
import numpy as np
from numpy.typing import NDArray

from waterfall_dsl.core.diagnostics import Diagnostic, refuse
from waterfall_dsl.model.collections import Addition, Collections, PoolCollections
from waterfall_dsl.model.figures import POOL_CASH, POOL_SUMS
from waterfall_dsl.model.parties import Heading, Note, Speed
from waterfall_dsl.model.past import Past, TapeSnapshot, past_at_start
from waterfall_dsl.model.scenarios import CUTOFF, Behaviour, Scenario
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool import periods
from waterfall_dsl.pool.description import Description
from waterfall_dsl.pool.doubts import doubts
from waterfall_dsl.pool.periods import Flows
from waterfall_dsl.pool.present_value import unit_values
from waterfall_dsl.pool.remaining import RemainingPool
from waterfall_dsl.tables.inputs import TablePath


@attrs.frozen
class Actuals:
    """The rows of a file, and each pool as they leave it."""

    collections: Collections
    pasts: Mapping[str, Past]


class Projection:
    """`tape` stands in for the deal's one pool, as it is on the day that the projection starts."""

    def __init__(self, setup: Setup, tape: TablePath | None = None, actuals: Actuals | None = None) -> None:
        self.setup = setup
        self.terms = setup.deal.terms
        self.actual = actuals.collections if actuals else None
        if tape and len(setup.deal.pools) > 1:
            hint = 'Name each tape in its pool: `tape "loans.csv"`.'
            raise refuse("conflict", "the deal has several pools", str(tape), hint)
        self._warnings_of_reading: list[Diagnostic] = []
        self.pools: dict[str, RemainingPool] = {}
        for name in setup.deal.pools:
            past = actuals.pasts[name] if actuals else past_at_start(setup, name)
            if tape:
                past = past.on_tape(tape)
            self.pools[name] = RemainingPool(setup, name, past, self._warnings_of_reading)

    @property
    def start(self) -> date:
        """The day of the balances from which it starts."""
        return max(pool.past.collected_to for pool in self.pools.values())

    def collections(self, level: float | None = None, dates: Sequence[date] = ()) -> Collections:
        """`level` replaces the scenario's total of defaults or of recoveries, as a share of what is left of each pool.

        `dates` are those of an earlier call, for collections that must have the same rows.
        """
        flows = {name: pool.flows(level) for name, pool in self.pools.items()}
        if not dates:
            dates = self._dates(flows)
        elif self.actual:
            dates = dates[self.actual.actual_rows :]
        pools, warnings = {}, list(self._warnings_of_reading)
        for name, pool in self.pools.items():
            pools[name] = PoolCollections(
                periods.rounded_columns(flows[name], dates),
                round(pool.balance),
                rolls_forward=not (pool.table or pool.description.pool.is_replenished),
                additions=self._additions(pool, level, dates),
                past=pool.past_as_given,
            )
            warnings += doubts(pool, level)
        projected = Collections(dates, pools, warnings=tuple(dict.fromkeys(warnings)))
        return _joined(self.actual, projected) if self.actual else projected

    def total(self, flow: str, level: float) -> float:
        """Of loans. It counts what falls after legal maturity too, which no row of the collections has."""
        totals: list[float] = []
        for pool in self.pools.values():
            for part in pool.flows(level):
                totals += [float(dated.amounts.sum()) for dated in part.dated if dated.column == flow]
        return sum(totals)

    def turning_points(self) -> list[float]:
        """Between two of these levels every flow is a straight line. At each, defaults use up a pool a step sooner."""
        levels = {0.0, 1.0}
        for pool in self.pools.values():
            if pool.table:
                continue
            for vintage in pool.vintages:
                levels.update(vintage.turning_points())
            if pool.description.pool.new_loans or pool.description.pool.receivables:
                # Each purchase has turning points of its own, too many to list, so a grid stands in for them.
                levels.update(step / 50 for step in range(50))
        return sorted(levels)

    def _dates(self, flows: Mapping[str, list[Flows]]) -> list[date]:
        setup, pools, place = self.setup, self.pools.values(), self.terms.spans["deal"]
        days = set(self.terms.collection_dates())
        if not days and any(pool.past.tape or pool.description.pool.needs_collection_dates for pool in pools):
            hint = "Add a line such as `collect monthly on last day from 2024-01-31`."
            raise refuse("missing-term", "loans cannot be projected without collection dates", place, hint)
        if not days:
            for part in chain.from_iterable(flows.values()):
                days |= part.natural_dates()
        if cuts := [pool.cut for pool in pools if pool.cut]:
            # A pool may be spent in mid-life, and the deal live on.
            return sorted(day for day in days if day > max(cuts))
        dates = sorted(day for day in days if day > setup.pool_start or not setup.position)
        if not dates:
            raise refuse("missing-term", "no collection date falls in this run", place, "Check `collect`.")
        return dates

    def _additions(
        self, pool: RemainingPool, level: float | None, dates: Sequence[date]
    ) -> Callable[[date, int], list[Addition]] | None:
        if not (pool.description.pool.new_loans or self.setup.deal.buys_loans_for(pool.name)):
            return None

        @cache
        def on(day: date, first_row: int) -> list[Addition]:
            if first_row >= len(dates):
                return []
            return periods.additions(pool.purchase(day).flows(level), dates, first_row)

        return on


def _joined(actual: Collections, projected: Collections) -> Collections:
    pools = {}
    for name, first in actual.pools.items():
        rest = projected.pools[name]
        columns = {column: [*first.columns[column], *rest.columns[column]] for column in first.columns}
        still_to_come = sum(sum(rest.columns[flow]) for flow in POOL_CASH) + sum(rest.columns["to_come"][-1:])
        for row in range(actual.actual_rows):
            columns["to_come"][row] += still_to_come
        additions = _joined_additions(first, rest, actual.actual_rows) if rest.additions else None
        pools[name] = attrs.evolve(
            first, columns=columns, rolls_forward=rest.rolls_forward, additions=additions, past=rest.past
        )
    dates, warnings = [*actual.dates, *projected.dates], actual.warnings + projected.warnings
    return attrs.evolve(actual, dates=dates, pools=pools, projected=True, warnings=warnings)


def _joined_additions(
    first: PoolCollections, rest: PoolCollections, actual_rows: int
) -> Callable[[date, int], Sequence[Addition]]:
    def on(day: date, first_row: int) -> Sequence[Addition]:
        if first_row < actual_rows:
            # The projection starts from a pool that already has these loans.
            return first.additions(day, first_row) if first.additions else ()
        assert rest.additions
        projected = rest.additions(day, first_row - actual_rows)
        return [addition._replace(row=addition.row + actual_rows) for addition in projected]

    return on


def value_of_new_loans(name: str, pool: str, setup: Setup) -> Series:
    """What one unit of the loans that are bought for the pool adds to a valuation, by the day of the purchase."""
    description = Description(setup.pool(pool), CUTOFF, None, setup)
    assert description.pool.new_loans
    closing = setup.deal.terms.closing
    values: dict[date, Fraction] = {}
    for day in sorted(
        {closing, *(day for day in setup.change_dates(description.pool.new_loans.rate) if day > closing)}
    ):
        book = description.new_loans(day)
        value = book.balance @ unit_values(book, list(book.instalments), setup.deal.valuations[name], setup)[0]
        values[day if values else date.min] = Fraction(value / book.balance.sum())
    return Series.of(values.items())


def original_value(name: str, setup: Setup, tape: TablePath | None) -> int | None:
    """Of a valuation, at the cut-off. None if the deal does not describe the loans."""
    deal, value = setup.deal, 0.0
    valuation = deal.valuations[name]
    for pool in deal.members(valuation.pool):
        if not (tape or deal.pools[pool].can_be_projected):
            return None
        stated = deal.pools[pool].balance
        snapshot = TapeSnapshot(tape, deal.terms.cutoff, setup.money(stated) if stated else None) if tape else None
        for _, book in Description(deal.pools[pool], CUTOFF, snapshot, setup).books([]):
            value += float(book.balance @ unit_values(book, list(book.instalments), valuation, setup)[0])
    return round(value)


def planned_amortisation(note: Note, setup: Setup, tape: TablePath | None) -> Series:
    """A PAC's target balances: each period, the lesser of the pool's principal at the band's two speeds."""
    assert note.targets
    assert note.targets.band
    slow, fast = (_collections_at(speed, setup, tape) for speed in note.targets.band)
    repaid = np.cumsum(np.minimum(_principal(slow), _principal(fast)))
    original, scale = setup.money(note.balance), setup.deal.terms.currency.scale
    days = [date.min, *fast.dates]
    balances = [original, *np.maximum(original - repaid, 0).tolist()]
    return Series.of((day, Fraction(balance, scale)) for day, balance in zip(days, balances, strict=True))


def _collections_at(prepay: Speed, setup: Setup, tape: TablePath | None) -> Collections:
    """From the cut-off, with nothing of the run's scenario but its values."""
    behaviour = {name: Behaviour(prepay=prepay) for name in setup.deal.pools}
    scenario = Scenario(Heading(""), behaviour=behaviour, values=setup.overrides)
    return Projection(Setup(setup.deal, scenario), tape).collections()


def _principal(collections: Collections) -> NDArray[np.int64]:
    columns = [pool.columns[flow] for pool in collections.pools.values() for flow in POOL_SUMS["principal"]]
    return np.asarray(np.sum(columns, axis=0))
