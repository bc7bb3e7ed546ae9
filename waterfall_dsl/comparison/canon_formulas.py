"""Writes a formula in one canonical way, so that two formulas which plainly mean the same are equal as text.

The terms of a sum, the factors of a product and the parts of an `and`, `or`, `min` or `max` are sorted. A `not` is
pushed inward, and a group gives way to its members. So `seniors.balance > 0` is `not 0 >= A2.balance + A1.balance`.
No more algebra is done than that: `2 * x` and `x + x` differ.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import assert_never

import attrs

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.model.formula import (
    UNNAMED_TRIAL,
    AfterTrial,
    AmountDue,
    And,
    AtDate,
    Average,
    ByCount,
    ByDate,
    Choice,
    Compare,
    Dated,
    DateLiteral,
    DaysBetween,
    Declared,
    Discounted,
    Each,
    ExpectedMaturity,
    Figure,
    FileTable,
    Formula,
    Input,
    Let,
    Literal,
    Maximum,
    Minimum,
    MostSenior,
    MovingSum,
    Not,
    Or,
    OwnCoupon,
    Previous,
    Product,
    Quantity,
    RecurringLet,
    Round,
    Shift,
    StepAmount,
    Sum,
    Table,
    Tiered,
    Today,
    Tripped,
    Truth,
    Type,
    Unknown,
    YearFraction,
)
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import step_payees

MASK = "?"
# `not (a and b)` is `not a or not b`.
_NEGATED: dict[type[Formula], type[Formula]] = {And: Or, Or: And}


@attrs.frozen
class FormulaCanon:
    """`label` stands in for each name. Names in `inlined` give way to their formulas. `masked` hides figures."""

    deal: Deal
    label: Callable[[DeclarationKey], str]
    inlined: Collection[str] = ()
    masked: bool = False

    def name(self, name: str) -> str:
        if name in ("", "deal") or (name == WHOLE_POOL and name not in self.deal.pools):
            return name
        return self.label((self.deal.kinds[name], name))

    def formula(self, formula: Formula) -> str:  # noqa: C901 - one case for each kind of formula
        formula = self._expanded(formula)
        match formula:
            case Quantity() | DateLiteral():
                return self._unless_masked(formula.value)
            case Truth():
                return str(formula.value)
            case Let() | Input() | Tripped() | RecurringLet():
                return self.name(formula.name)
            case Figure():
                return f"{self.name(formula.owner)}.{formula.attribute}"
            case MostSenior():
                members = map(self.name, self.deal.members(formula.owner))
                return f"MostSenior:{formula.attribute}({','.join(members)})"
            case ExpectedMaturity():
                return f"{self.name(formula.note)}.{self._unless_masked(formula.prepay)}"
            case Declared():
                return self._operation(formula, self.label(("declared", formula.name)))
            case Sum():
                return f"Sum({','.join(sorted(self._terms(formula, 1)))})"
            case Product():
                return self._product(formula)
            case ByDate():
                return self._table(formula, formula.starts)
            case ByCount():
                return self._table(formula, (str(formula.unit), formula.starts))
            case FileTable():
                return self._unless_masked(f"File:{formula.days}:{formula.series}")
            case StepAmount():
                return self._operation(formula, (formula.is_due, self._clause(formula)))
            case Dated():
                return self._table(formula, formula.dates)
            case Round():
                return self._operation(formula, formula.rounding)
            case Shift():
                return self._operation(formula, formula.by)
            case Average() | MovingSum() | Each():
                return self._operation(formula, formula.periods)
            case AfterTrial():
                trial = UNNAMED_TRIAL if formula.trial == UNNAMED_TRIAL else self.label(("trial", formula.trial))
                return self._operation(formula, trial)
            case Choice() | Discounted() | DaysBetween() | Tiered() | AtDate() | Previous():
                return self._operation(formula)
            case Today() | AmountDue() | OwnCoupon() | YearFraction() | Unknown():
                return self._operation(formula)
            case And() | Or() | Minimum() | Maximum():
                return self._chain(formula, type(formula))
            case Not():
                return self._negation(formula.condition)
            case Compare():
                return self._comparison(formula, formula.comparator)
            case _:
                assert_never(formula)

    def _clause(self, amount: StepAmount) -> str:
        """By whom it pays, since labels and places may differ. The count tells it from others that pay the same."""
        seen: Counter[tuple[str, str]] = Counter()
        found = []
        for place, step in enumerate(self.deal.waterfalls[amount.waterfall].steps[: amount.last + 1]):
            paid = [(payee.name, str(payee.item)) for payee in step_payees(step)] or [("", type(step.action).__name__)]
            seen.update(paid)
            if place >= amount.first:
                found += [f"{self.name(name)} {item} {seen[name, item]}" for name, item in paid]
        return f"{self.label(('waterfall', amount.waterfall))}{sorted(found)}"

    def _expanded(self, formula: Formula) -> Formula:
        """Without the names that hide nothing: a group, and a let or an input that the other deal lacks."""
        match formula:
            case Let() if formula.name in self.inlined:
                return self._expanded(formula.definition)
            case Input() if formula.name in self.inlined:
                return self._expanded(self.deal.values[formula.name].formula)
            case Figure() if formula.owner in self.deal.groups:
                members = tuple(Figure(member, formula.attribute) for member in self.deal.members(formula.owner))
                return Sum(Type.MONEY, members, (1,) * len(members)) if len(members) > 1 else members[0]
            case Figure() if formula.owner == WHOLE_POOL and len(self.deal.pools) == 1:
                return Figure(next(iter(self.deal.pools)), formula.attribute, formula.type)
        return formula

    def _terms(self, formula: Formula, sign: int) -> Iterator[str]:
        """The signed terms of a sum, and of any sums inside it. A masked figure hides its sign too."""
        formula = self._expanded(formula)
        if isinstance(formula, Sum):
            for inner_sign, term in zip(formula.signs, formula.terms, strict=True):
                yield from self._terms(term, sign * inner_sign)
        elif sign > 0 or (self.masked and isinstance(formula, Literal)):
            yield f"+{self.formula(formula)}"
        else:
            yield f"-{self.formula(formula)}"

    def operands(self, formula: Formula, joined_by: type[Formula], negated: bool = False) -> Iterator[str]:
        """The parts of a chain of one operation, however it is bracketed, with any `not` pushed down into them."""
        formula = self._expanded(formula)
        kind = _NEGATED.get(type(formula)) if negated else type(formula)
        if isinstance(formula, Not):
            yield from self.operands(formula.condition, joined_by, not negated)
        elif kind is joined_by:
            for part in formula.parts:
                yield from self.operands(part, joined_by, negated)
        elif negated:
            yield self._negation(formula)
        else:
            yield self.formula(formula)

    def _chain(self, formula: Formula, joined_by: type[Formula], negated: bool = False) -> str:
        return f"{joined_by.__name__}({','.join(sorted(self.operands(formula, joined_by, negated)))})"

    def _negation(self, condition: Formula) -> str:
        condition = self._expanded(condition)
        match condition:
            case Not():
                return self.formula(condition.condition)
            case And() | Or():
                return self._chain(condition, _NEGATED[type(condition)], negated=True)
            case Compare():
                return self._comparison(condition, condition.comparator.opposite)
            case _:
                return f"not({self.formula(condition)})"

    def _comparison(self, sides: Compare, comparator: Comparator) -> str:
        """`a > b` is written as `b < a`, and the sides of an equation are sorted."""
        left, right = self.formula(sides.left), self.formula(sides.right)
        is_equation = comparator in (Comparator.EQUAL, Comparator.UNEQUAL)
        if comparator in (Comparator.GREATER, Comparator.AT_LEAST) or (is_equation and left > right):
            return f"({right}{comparator.mirrored}{left})"
        return f"({left}{comparator}{right})"

    def _unless_masked(self, value: object) -> str:
        return MASK if self.masked else str(value)

    def _operation(self, formula: Formula, detail: object = "") -> str:
        """`detail` is whatever the formula holds besides its parts."""
        return f"{type(formula).__name__}:{detail}({','.join(map(self.formula, formula.parts))})"

    def _product(self, product: Product) -> str:
        factors = [self.formula(factor) for factor in product.factors]
        if self.masked and set(factors) == {MASK}:
            return MASK
        with_powers = [f"{factor}^{power}" for factor, power in zip(factors, product.powers, strict=True)]
        return f"Product({','.join(sorted(with_powers))})"

    def _table(self, table: Table | Dated, keys: object) -> str:
        values = [self.formula(value) for value in table.parts]
        if self.masked and set(values) == {MASK}:
            return MASK
        name = "Dated" if isinstance(table, Dated) else "Table"
        return f"{name}:{self._unless_masked(keys)}({','.join(values)})"
