"""The evaluator that works on unknowns. It runs a program once, and gives each slot as a term.

Where a condition is not known, it runs the block, and then makes each slot that changed a choice between its new value
and its old. So it follows every path at once, and its work grows with the program and not with the number of paths.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple, assert_never

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.engine.evaluate.terms import Kind, Term, Terms, Value, supposing
from waterfall_dsl.engine.expressions import (
    Add,
    AllOf,
    AnyOf,
    Apply,
    Bounded,
    Cell,
    Expr,
    Fail,
    Least,
    Lookup,
    Most,
    Multiply,
    Negate,
    Ratio,
    Relation,
    Select,
    Slot,
    Subtract,
    Unit,
)
from waterfall_dsl.engine.functions import Given
from waterfall_dsl.engine.plan import Dry, Feed, Move, Plan, Record, Set, SiteKind, Split, Statement, Stop, When


class Total(NamedTuple):
    """What one run of a program pays to somebody outside the deal, takes from one, or buys for a pool."""

    direction: str
    party: str
    item: str


# Where a value is kept.
Place = Slot | Total
# Given a value that has just been worked out, any place that it is for and the condition of the path: the value to use.
Substitute = Callable[[Value, Place | None, Value], Value]


class Probed(NamedTuple):
    """The probes of one date. They are read if `reached`, and have values unless `fails`."""

    reached: Value
    values: list[Value]
    fails: list[Value]


class SymbolicRun:
    """`first_value` gives what a slot holds before the run sets it, and `cell` what a column holds in the row.

    `faults` are the conditions under which a formula has no value. An amount that grows too large is not among them.
    `amounts` has, for a term, each path on which it is put in a slot of money that the engine keeps from going below
    zero. There it is also taken to be within the limit on an amount.
    """

    def __init__(
        self,
        terms: Terms,
        plan: Plan,
        first_value: Callable[[Slot], Value],
        cell: Callable[[Cell], Value],
        substitute: Substitute | None = None,
    ) -> None:
        self.terms, self.plan = terms, plan
        self.first_value, self.cell, self.substitute = first_value, cell, substitute
        # What a value from outside is. Unless it is replaced, each is unknown, and may differ from day to day.
        self.given: Callable[[Given, Sequence[Value]], Value] = terms.call
        self.values: dict[Place, Value] = {}
        self.stopped: Value = 0
        self.faults: list[Value] = []
        self.probed: list[Probed] = []
        self.amounts: dict[Term, list[Value]] = {}
        # For the open conditions, innermost last: what each place held before its block.
        self._before: list[dict[Place, Value | None]] = []
        self._path: Value = 1
        self._known: dict[Term, int] = {}
        # The conditions of the `if`, `and` and `or` that an expression is inside.
        self._branches: list[Value] = []
        self._is_dry = False

    def run(self, program: str) -> dict[Total, Value]:
        """The slots are left as the program leaves them, so a run may go on with the next."""
        kept = self.values.items()
        self.values = {place: value for place, value in kept if isinstance(place, Slot) and not place.temporary}
        self._block(self.plan.programs[program])
        return {place: value for place, value in self.values.items() if isinstance(place, Total)}

    def held(self, place: Place) -> Value:
        if place in self.values:
            return self.values[place]
        return 0 if isinstance(place, Total) or place.temporary else self.first_value(place)

    def _set(self, place: Place, value: Value) -> None:
        if self._before:
            self._before[-1].setdefault(place, self.values.get(place))
        if isinstance(value, Term):
            if _is_kept_from_negative(place) and (value.least < 0 or value.most > MAX_MINOR_UNITS):
                self.amounts.setdefault(value, []).append(self._path)
            if self.substitute:
                value = self.substitute(value, place, self._path)
        self.values[place] = value

    def _increase(self, place: Place, by: Value) -> None:
        self._set(place, self.terms.add(self.terms.under(self.held(place), self._known), by))

    def _block(self, statements: Sequence[Statement]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, statement: Statement) -> None:
        match statement:
            case Set(slot, value):
                self._set(slot, self.value(value))
            case When():
                self._when(statement)
            case Move():
                self._move(statement)
            case Split(shares, total, weights, odd_to_first):
                parts = self.terms.shares(self.value(total), self._each(weights), odd_to_first)
                for slot, part in zip(shares, parts, strict=True):
                    self._set(slot, part)
            case Dry():
                self._dry(statement)
            case Feed(pool, amount):
                self._count(Total("bought", pool, ""), self.value(amount))
            case Record():
                self._record(statement)
            case Stop():
                self.stopped = self.terms.any_of([self.stopped, self._path])
            case _:
                assert_never(statement)

    def _when(self, when: When) -> None:
        terms = self.terms
        condition = 1 if when.only_saves_work else terms.under(terms.truth(self.value(when.condition)), self._known)
        if isinstance(condition, int):
            if condition:
                self._block(when.body)
            return
        path, known = self._path, self._known
        self._path, self._known = terms.all_of([path, condition]), known | supposing(condition)
        with self._undone() as changed:
            self._block(when.body)
        self._path, self._known = path, known
        for place, value in changed.items():
            is_new = isinstance(place, Slot) and place.temporary and place not in self.values
            old = value if is_new else terms.under(self.held(place), known)
            self._set(place, terms.choice(condition, value, old))

    @contextmanager
    def _undone(self) -> Iterator[dict[Place, Value]]:
        """Afterwards, all is as it was, and the dictionary has what the block left in each place that it set."""
        changed: dict[Place, Value] = {}
        self._before.append({})
        yield changed
        for place, old in self._before.pop().items():
            changed[place] = self.values.pop(place)
            if old is not None:
                self.values[place] = old

    def _dry(self, dry: Dry) -> None:
        was_dry, self._is_dry = self._is_dry, True
        with self._undone():
            self._block(dry.body)
            results = [self.value(result.value) for result in dry.results]
        self._is_dry = was_dry
        for result, value in zip(dry.results, results, strict=True):
            self._set(result.slot, value)

    def _move(self, move: Move) -> None:
        paid, site = self.value(move.paid), self.plan.sites[move.site]
        if move.source is None:
            self._count(Total("from", site.source, ""), paid)
        else:
            self._increase(move.source, self.terms.subtract(0, paid))
        if move.target is None:
            self._count(Total("to", site.name, site.item), paid)
        else:
            self._increase(move.target, paid)

    def _count(self, total: Total, amount: Value) -> None:
        if not self._is_dry:
            self._increase(total, self.terms.choice(self.stopped, 0, amount))

    def _record(self, record: Record) -> None:
        if self.plan.sites[record.site].kind is not SiteKind.PROBES:
            return
        faults, values, fails = self.faults, [], []
        for probe in record.values:
            self.faults = []
            values.append(self.value(probe))
            fails.append(self.terms.any_of(self.faults))
        self.faults = faults
        self.probed.append(Probed(self.terms.all_of([self._path, self.terms.negate(self.stopped)]), values, fails))

    def _fail_if(self, condition: Value) -> None:
        if condition != 0:
            fault = self.terms.all_of([self._path, self.terms.negate(self.stopped), *self._branches, condition])
            self.faults += [fault] if fault != 0 else []

    def _each(self, exprs: Sequence[Expr]) -> list[Value]:
        return [self.value(expr) for expr in exprs]

    def value(self, expr: Expr) -> Value:
        value = self._value(expr)
        if self.substitute and isinstance(value, Term) and not isinstance(expr, Slot | Cell):
            return self.substitute(value, None, self._path)
        return value

    def _value(self, expr: Expr) -> Value:  # noqa: C901 - one case for each operation
        terms = self.terms
        match expr:
            case Slot():
                return terms.under(self.held(expr), self._known)
            case int():
                return int(expr)
            case Cell():
                return self.cell(expr)
            case Add():
                return terms.add(*self._each(expr.terms))
            case Subtract():
                return terms.subtract(self.value(expr.left), self.value(expr.right))
            case Multiply():
                return terms.ratio(self._each(expr.factors), [], Rounding.DOWN)
            case Ratio():
                above, below = self._each(expr.above), self._each(expr.below)
                for divisor in below:
                    self._fail_if(terms.equal(divisor, 0))
                return terms.ratio(above, below, expr.rounding)
            case Least():
                return terms.least(self._each(expr.values))
            case Most():
                return terms.most(self._each(expr.values))
            case Relation():
                return self._relation(self.value(expr.left), expr.comparator, self.value(expr.right))
            case AllOf():
                return terms.all_of(self._in_turn(expr.conditions, goes_on_if=True))
            case AnyOf():
                return terms.any_of(self._in_turn(expr.conditions, goes_on_if=False))
            case Negate():
                return terms.negate(self.value(expr.condition))
            case Select():
                return self._select(expr)
            case Lookup():
                return self._lookup(expr)
            case Apply(Given() as given):
                return self.given(given, self._each(expr.arguments))
            case Apply():
                return terms.call(expr.function, self._each(expr.arguments))
            case Bounded():
                return self.value(expr.value)
            case Fail():
                self._fail_if(1)
                return 0
            case _:
                assert_never(expr)

    def _relation(self, left: Value, comparator: Comparator, right: Value) -> Value:
        match comparator:
            case Comparator.GREATER:
                return self.terms.above(left, right)
            case Comparator.EQUAL:
                return self.terms.equal(left, right)
            case Comparator.LESS:
                return self.terms.above(right, left)
            case _:
                return self.terms.negate(self._relation(left, comparator.opposite, right))

    def _in_turn(self, conditions: Sequence[Expr], goes_on_if: bool) -> list[Value]:
        depth, values = len(self._branches), []
        for condition in conditions:
            values.append(self.terms.truth(self.value(condition)))
            self._branches.append(values[-1] if goes_on_if else self.terms.negate(values[-1]))
            if self._branches[-1] == 0:
                break
        del self._branches[depth:]
        return values

    def _select(self, select: Select) -> Value:
        condition = self.terms.under(self.terms.truth(self.value(select.condition)), self._known)
        if isinstance(condition, int):
            return self.value(select.then if condition else select.otherwise)
        self._branches.append(condition)
        then = self.value(select.then)
        self._branches[-1] = self.terms.negate(condition)
        otherwise = self.value(select.otherwise)
        self._branches.pop()
        return self.terms.choice(condition, then, otherwise)

    def _lookup(self, lookup: Lookup) -> Value:
        terms, key = self.terms, self.value(lookup.key)
        self._fail_if(terms.above(lookup.starts[0], key))
        if isinstance(key, int) or key.kind is Kind.COLUMN:
            days = [key] if isinstance(key, int) else key.detail
            return terms.column([lookup.values[max(bisect_right(lookup.starts, day), 1) - 1] for day in days])
        value: Value = lookup.values[0]
        for start, (old, new) in zip(lookup.starts[1:], pairwise(lookup.values), strict=True):
            value = terms.choice(terms.above(start, key), value, new) if new != old else value
        return value


def _is_kept_from_negative(place: Place) -> bool:
    if isinstance(place, Total) or place.temporary:
        return False
    return place.type.least == 0 and place.type.unit in (Unit.CASH, Unit.MONEY)
