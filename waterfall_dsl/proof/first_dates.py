"""Asks the solver for collections that make something happen in a deal's first few dates.

The plans are run from closing on a short table whose cells are unknowns, within plausible bounds. A rate of the pool's
balance is exact only while that balance is known. So a table either fixes the balance at round figures and lets
delinquency vary, or lets principal and defaults vary and has no delinquency.

The solver's example is worked out exactly and made as plain as it can be. It is still only a proposal, for a real run.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import attrs

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.runner import compile_plan
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.core.value_types import Type
from waterfall_dsl.engine.evaluate.samples import Samples
from waterfall_dsl.engine.evaluate.solver import Solver
from waterfall_dsl.engine.evaluate.symbolic import SymbolicRun, Total
from waterfall_dsl.engine.evaluate.terms import TRUTH, Bounds, Term, Terms, Value, reached_from
from waterfall_dsl.engine.expressions import Cell
from waterfall_dsl.engine.functions import Given
from waterfall_dsl.engine.plan import COLLECTION, PAYMENT, Plan
from waterfall_dsl.model.collections import POOL_COLUMNS, Collections, PoolCollections, value_column
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.figures import POOL_CASH, POOL_FLOWS
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.setup import Setup

_STEPS = 3_000_000
_MOST_DIGITS = 5


class Row(NamedTuple):
    """Of a table of collections. `amounts` are by the engine's column, in minor units."""

    date: date
    pool: str
    amounts: Mapping[str, int]


class Example(NamedTuple):
    """`given` has what is not as the scenario says: an input by its name, `("declared", NAME)` or a call likewise."""

    rows: tuple[Row, ...]
    given: Mapping[object, int]


class FirstDates:
    """`usual` is a run from closing, whose dates and sizes the table follows. `inputs` are those that may be set."""

    def __init__(self, usual: History, rows: int, fixes_balance: bool, inputs: Collection[str]) -> None:
        self.terms = Terms()
        self.usual, self.inputs = usual, inputs
        self.dates = list(usual.collections.dates[:rows])
        self._plain: dict[Term, int] = {}
        self._given: dict[object, Value] = {}
        self._cells = {pool: list(self._rows_of(pool, fixes_balance)) for pool in usual.deal.pools}

    def _unknown(self, name: object, bounds: Bounds, plain: int) -> Value:
        unknown = self.terms.unknown(name, bounds)
        if isinstance(unknown, Term):
            self._plain[unknown] = plain
        return unknown

    def _rows_of(self, pool: str, fixes_balance: bool) -> Iterator[dict[str, Value]]:
        terms, usual = self.terms, self.usual.collections.pools[pool]
        size = usual.starting_balance
        has_loans = any(usual.columns["interest"]) or any(usual.columns["scheduled_principal"])
        received = {receipt.flow for account in self.usual.deal.accounts.values() for receipt in account.receipts}
        balance: Value = size
        for row in range(len(self.dates)):
            plain = {flow: _rounded(usual.columns[flow][row], 2) for flow in POOL_FLOWS}
            plain["scheduled_principal"] += plain.pop("prepayments")
            cells: dict[str, Value] = dict.fromkeys(POOL_COLUMNS, 0)
            varying = ["recoveries"] if "recoveries" in received else []
            if has_loans and fixes_balance and isinstance(balance, int):
                varying += ["interest", "serious_delinquency"]
                cells["scheduled_principal"] = max(balance - _rounded(balance - plain["scheduled_principal"], 3), 0)
            elif has_loans:
                varying += ["interest", "scheduled_principal", "defaults", "losses"]
            for column in varying:
                if column in received or column not in POOL_CASH:
                    usually = plain.get(column, 0)
                    most = 4 * usually if column == "interest" else size // (len(self.dates) + 2)
                    cells[column] = self._unknown((pool, column, row), Bounds(0, max(most, usually)), usually)
            cells["opening_balance"] = balance
            balance = cells["balance"] = terms.subtract(
                balance, terms.add(cells["scheduled_principal"], cells["defaults"])
            )
            yield cells

    def run(self, deal: Deal, probes: Sequence[Formula] = ()) -> tuple[SymbolicRun, list[dict[Total, Value]]]:
        """Also gives what each of the plan's ticks pays."""
        inputs = {name: name for name in self.inputs if name in deal.values}
        calls = {name: None for name, event in deal.events.items() if event.sale}
        scenario = attrs.evolve(deal.scenarios[self.usual.setup.scenario.heading.name], exercised=calls)
        setup = Setup(deal, scenario, open_values=inputs, projects=False)
        blank = dict.fromkeys([*POOL_COLUMNS, *map(value_column, deal.valuations)], [0] * len(self.dates))
        pools = {
            name: PoolCollections(blank, pool.starting_balance) for name, pool in self.usual.collections.pools.items()
        }
        plan, _ = compile_plan(setup, Collections(self.dates, pools, projected=False), probes)
        row = 0
        run = SymbolicRun(
            self.terms, plan, lambda slot: plan.initial[slot.number], lambda cell: self._cell(plan, cell, row)
        )
        run.given = lambda given, arguments: self._value_given(setup, given)
        totals = []
        for tick in plan.ticks:
            row = tick.row
            totals.append(run.run(tick.program))
            if run.stopped == 1 or (tick.program == PAYMENT and tick.first_unread_row == len(self.dates)):
                break
        return run, totals

    def _cell(self, plan: Plan, cell: Cell, row: int) -> Value:
        if cell.program == COLLECTION and cell.pool:
            cells = self._cells[cell.pool][row]
            return cells.get(cell.column, cells["balance"])  # a valuation is taken to be the balance
        return plan.columns[cell][row]

    def _value_given(self, setup: Setup, given: Given) -> Value:
        """It is the same on every date."""
        if given.name not in self._given:
            plain, bounds = 0, TRUTH
            if isinstance(given.name, str):
                plain = int((setup.series(given.name).at(setup.start) or 0) * setup.scale(given.type))
                bounds = self._bounds_of_input(given.type, plain)
            self._given[given.name] = self._unknown(given.name, bounds, plain)
        return self._given[given.name]

    def _bounds_of_input(self, type_: Type, plain: int) -> Bounds:
        size = sum(pool.starting_balance for pool in self.usual.collections.pools.values())
        most = {Type.CONDITION: 1, Type.RATING: len(SCALE) - 1, Type.MONEY: size // 20, Type.RATE: RATE_SCALE // 2}
        return Bounds(min(plain, 0), max(plain, most[type_])) if type_ in most else Bounds(plain, plain)

    def example_of(self, wanted: Value, runs: Sequence[SymbolicRun]) -> Example | None:
        """Collections on which the condition holds, and no formula of the runs is without a value."""
        faults = [fault for run in runs for fault in run.faults]
        goal = self.terms.all_of([wanted, self.terms.negate(self.terms.any_of(faults))])
        opened = set(reached_from([goal]))
        unknowns = [term for term in self._plain if term in opened]
        found = Solver().ask([goal], opened, {}, _STEPS, unknowns).example if goal != 0 else None
        if found is None or not self._holds(goal, [found])[0]:
            return None
        for unknown in reversed(unknowns):
            found = self._plainer(goal, found, unknown)
        values = Samples(1, lambda term, _: (self._plain | found)[term])
        rows = []
        for place, day in enumerate(self.dates):
            for pool, cells in self._cells.items():
                rows.append(Row(day, pool, {column: values.of(cell)[0] for column, cell in cells[place].items()}))
        given = {name: found[term] for name, term in self._given.items() if isinstance(term, Term) and term in found}
        return Example(tuple(rows), {name: value for name, value in given.items() if self._is_unusual(name, value)})

    def _is_unusual(self, name: object, value: int) -> bool:
        term = self._given[name]
        return isinstance(term, Term) and value != self._plain[term]

    def _plainer(self, goal: Value, found: dict[Term, int], unknown: Term) -> dict[Term, int]:
        """With its usual value if that will do, or else with as few digits as will."""
        value, plain = found[unknown], self._plain[unknown]
        if value == plain:
            return found
        candidates = [plain]
        for digits in range(1, _MOST_DIGITS):
            step = 10 ** max(len(str(abs(value))) - digits, 0)
            candidates += [value // step * step, (value // step + 1) * step]
        cases = [found | {unknown: candidate} for candidate in candidates if unknown.least <= candidate <= unknown.most]
        return next((case for case, holds in zip(cases, self._holds(goal, cases), strict=True) if holds), found)

    @staticmethod
    def _holds(goal: Value, cases: Sequence[Mapping[Term, int]]) -> Sequence[int]:
        values = {term: iter([case[term] for case in cases]) for term in cases[0]}
        return Samples(len(cases), lambda term, _: next(values[term])).of(goal)


def _rounded(amount: int, digits: int) -> int:
    return round(amount, digits - len(str(abs(amount))))
