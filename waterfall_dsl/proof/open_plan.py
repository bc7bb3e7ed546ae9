"""A deal's plan with nothing supposed: not its collections, its inputs and indexes, its declared events or its calls.

A proof takes one program at a time, from any state that the slots' types allow, so it holds however the programs follow
one another. This says what is known as a program starts: the slots that never change, and the dates of its rows.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import inf
from random import Random

import attrs

from waterfall_dsl.analysis.runner import compile_plan
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.engine.evaluate.symbolic import SymbolicRun
from waterfall_dsl.engine.evaluate.terms import Bounds, Term, Terms, Value
from waterfall_dsl.engine.expressions import Cell, Expr, Slot, Unit
from waterfall_dsl.engine.functions import Given
from waterfall_dsl.engine.plan import COLLECTION, PAYMENT, START, Dry, Move, Set, Split, Statement, When
from waterfall_dsl.model.collections import POOL_COLUMNS, Collections, PoolCollections, value_column
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.figures import POOL_FLOWS
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.scenarios import Scenario
from waterfall_dsl.model.setup import Setup

# The slots that hold, as a payment date starts, what these columns had in the row before.
_DATES_MOVED_ON = ("date", "payment_date", "accrual_end")
_NEVER_NEGATIVE = {
    *POOL_FLOWS,
    *(f"{total}_{flow}" for total in ("cumulative", "uncredited") for flow in POOL_FLOWS),
    *("purchases", "cumulative_purchases"),
}


@attrs.frozen
class Unknown:
    """The name of an unknown term. Two plans that use the same name are taken to have the same value."""

    name: object
    unit: Unit = attrs.field(eq=False)


def suppositions(deal: Deal) -> list[Scenario]:
    """The deal as it stands, and then each other size of pool, or rule for dates, that one of its scenarios supposes.

    A plan takes these as known, so a proof is made for each.
    """
    found: dict[object, Scenario] = {}
    for scenario in [Scenario(Heading("")), *deal.scenarios.values()]:
        bare = Scenario(Heading(""), pools=scenario.pools, dates_unrolled=scenario.dates_unrolled)
        setup = Setup(deal, bare)
        found.setdefault((bare.dates_unrolled, *map(setup.starting_balance, deal.pools)), bare)
    return list(found.values())


class OpenPlan:
    """`open_values` are the inputs and indexes that may be anything, each with the name of its unknown."""

    def __init__(
        self,
        deal: Deal,
        open_values: Mapping[str, str],
        probes: Sequence[Formula] = (),
        supposed: Scenario | None = None,
    ) -> None:
        calls = {name: None for name, event in deal.events.items() if event.sale}
        setup = Setup(deal, attrs.evolve(supposed or Scenario(Heading("")), exercised=calls), open_values=open_values)
        self.deal = setup.deal
        columns = dict.fromkeys([*POOL_COLUMNS, *map(value_column, deal.valuations)], (0,))
        pool = PoolCollections(columns, starting_balance=0, additions=lambda day, row: ())
        pools = {name: attrs.evolve(pool, starting_balance=setup.starting_balance(name) or 0) for name in deal.pools}
        self.plan, _ = compile_plan(setup, Collections([deal.terms.closing], pools), probes)
        self.taken_as_given = frozenset(setup.taken_as_given)
        self.keys = {slot: key for key, slot in self.plan.keyed_slots.items()}
        self.rows: dict[str, list[int]] = defaultdict(list)
        for tick in self.plan.ticks:
            self.rows[tick.program].append(tick.row)
        self.programs = [name for name in self.plan.programs if name in self.rows]

    @cached_property
    def calendar(self) -> list[tuple[str, int, object]]:
        """When each program runs, apart from collections, which may come on any day."""
        return [(tick.program, tick.row, tick.cash_date) for tick in self.plan.ticks if tick.program != COLLECTION]

    @cached_property
    def constants(self) -> dict[Slot, int]:
        """The slots that stay as the start leaves them."""
        started = SymbolicRun(terms := Terms(), self.plan, self.initial, lambda cell: self.cell(terms, cell))
        started.run(START)
        found = {slot: value for slot in self.keys if isinstance(value := started.held(slot), int)}
        for program in self.programs:
            for slot, expr in _assignments(self.plan.programs[program]) if program != START else ():
                if slot in found and not (isinstance(expr, int) and expr == found[slot]):
                    del found[slot]
        # How many rows there are is not known.
        return {slot: value for slot, value in found.items() if self.keys[slot] != ("pool", "rows_left")}

    def initial(self, slot: Slot) -> int:
        return self.plan.initial[slot.number]

    def known_as_it_starts(self, terms: Terms, program: str, slot: Slot) -> Value | None:
        if program == START:
            return self.initial(slot)
        if slot in self.constants:
            return self.constants[slot]
        owner, figure, *_ = self.keys[slot]
        if program != PAYMENT or owner != "deal" or any(line.condition for line in self.deal.terms.pay):
            return None
        rows_before = [row - 1 for row in self.rows[PAYMENT]]
        if figure in _DATES_MOVED_ON:
            return terms.column([self.plan.columns[Cell(PAYMENT, str(figure))][row] for row in rows_before])
        return terms.column(rows_before) if figure == "period" else None

    def cell(self, terms: Terms, cell: Cell) -> Value:
        if cell.program != COLLECTION:
            return terms.column([self.plan.columns[cell][row] for row in self.rows[cell.program]])
        if cell.pool:
            least = 0 if cell.column in _NEVER_NEGATIVE else -MAX_MINOR_UNITS
            return terms.unknown(Unknown(cell, Unit.MONEY), Bounds(least, MAX_MINOR_UNITS))
        return terms.unknown(Unknown(cell, Unit.DATE), Bounds(0, inf))

    def bounds(self, slot: Slot) -> Bounds:
        unit, least, most = slot.type
        owner, figure, *_ = self.keys[slot]
        if owner in self.deal.pools and figure in _NEVER_NEGATIVE:
            least = 0
        largest = MAX_MINOR_UNITS if unit in (Unit.CASH, Unit.MONEY) else inf
        return Bounds(-largest if least is None else least, largest if most is None else most)

    def draw(self, term: Term, random: Random) -> int:
        """A value that the unknown could well have, for samples."""
        unit = _UNITS_GIVEN[term.detail.type] if isinstance(term.detail, Given) else term.detail.unit
        size = self._size * random.choice([0, 1e-4, 1e-3, 1e-3, 1e-2, 1e-2, 0.1, 1]) * random.random()
        first, last = self.deal.terms.closing.toordinal(), self.deal.terms.legal_maturity.toordinal()
        usual = {
            Unit.CONDITION: random.random() < 0.25,
            Unit.DATE: random.randint(first, last) * (term.least > 0 or random.random() < 0.7),
            Unit.RATE: RATE_SCALE * random.random() / 10,
            Unit.RATE_DAYS: RATE_SCALE * random.random(),
            Unit.NUMBER: RATE_SCALE * random.randint(0, 12),
            Unit.COUNT: random.randint(0, 12),
            Unit.RATING: random.randint(0, 21),
        }
        return int(min(max(usual.get(unit, size), term.least), term.most))

    @cached_property
    def _size(self) -> int:
        return max(1, *(self.initial(self.plan.keyed_slots[name, "balance"]) for name in self.deal.notes))


_UNITS_GIVEN = {
    "money": Unit.MONEY,
    "rate": Unit.RATE,
    "number": Unit.NUMBER,
    "date": Unit.DATE,
    "condition": Unit.CONDITION,
    "rating": Unit.RATING,
}


def _assignments(statements: Sequence[Statement]) -> Iterator[tuple[Slot, Expr | None]]:
    for statement in statements:
        if isinstance(statement, Set):
            yield statement.slot, statement.value
        elif isinstance(statement, Move):
            yield from ((slot, None) for slot in statement.accounts)
        elif isinstance(statement, Split):
            yield from ((slot, None) for slot in statement.shares)
        elif isinstance(statement, When):
            yield from _assignments(statement.body)
        elif isinstance(statement, Dry):
            yield from _assignments(statement.results)
