"""Writes parts of a deal in one canonical way, so that two parts which mean the same are equal as text."""

from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from typing import Any, assert_never

import attrs

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.model.deal import Deal, Key
from waterfall_dsl.model.dependencies import Dependencies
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
    Each,
    ExpectedMaturity,
    Figure,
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
    Round,
    Shift,
    Sum,
    Table,
    Tiered,
    Today,
    Tripped,
    Truth,
    Type,
    Unknown,
    YearFraction,
    is_formula,
)
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.positions import GraceClock, LimitsUsed, grace_limbs, running_limits
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import BookEntry, Pay, Sharing, Step, StepRange, Waterfall, step_payees

# Fields that hold the names of other declarations, and fields whose order means nothing.
_NAMED = frozenset(
    {"name", "into", "note", "notes", "overflow_to", "net_of", "pool", "index", "shared"}
    | {"sources", "through", "crediting", "debiting", "tripped", "calls_available"}
)
_UNORDERED = frozenset(
    {"receipts", "expected", "collect", "limits", "limbs", "skipped", "tripped", "loans"}
    | {"calls_available", "previous", "recent", "clocks", "limits_used", "since_fees"}
)
_IGNORED = frozenset({"heading", "label", "titles", "lineage", "built_in"})
_MASKED = "?"
# `not (a and b)` is `not a or not b`.
_NEGATED: dict[type[Formula], type[Formula]] = {And: Or, Or: And}


@attrs.frozen
class Unit:
    """One payment of a waterfall. `pay X then Y` is two, since it means the same as two steps."""

    index: int
    step: Step


def units_of(waterfall: Waterfall, dependencies: Dependencies) -> list[Unit]:
    units = []
    for index, step in enumerate(waterfall.steps):
        claim = step.action.claim if isinstance(step.action, Pay) else None
        separable = dependencies.is_steady(step.condition) and not (step.crediting or step.debiting)
        if isinstance(claim, Sharing) and claim.mode == "in order" and separable:
            units += [Unit(index, attrs.evolve(step, action=Pay(member))) for member in claim.members]
        else:
            units.append(Unit(index, step))
    return units


@attrs.frozen
class Canon:
    """`label` stands in for each name. Names in `inlined` give way to their formulas. `masked` hides figures."""

    deal: Deal
    label: Callable[[Key], str]
    inlined: Collection[str] = ()
    masked: bool = False
    # With this, payees that share pro rata keep their written order.
    in_written_order: bool = False

    def but(self, **changes: Any) -> "Canon":
        return attrs.evolve(self, **changes)

    def name(self, name: str) -> str:
        if name in ("", "deal") or (name == WHOLE_POOL and name not in self.deal.pools):
            return name
        return self.label((self.deal.kinds[name], name))

    def fields(self, thing: Any, without: Collection[str] = ()) -> dict[str, str]:
        wanted = [field.name for field in attrs.fields(type(thing)) if field.eq and field.name not in _IGNORED]
        return {field: self.value(getattr(thing, field), field) for field in wanted if field not in without}

    def value(self, value: Any, field: str = "") -> str:
        if is_formula(value):
            return self.formula(value)
        if isinstance(value, StepRange):
            return self.label(("waterfall", value.waterfall))
        if isinstance(value, Sharing) and value.mode != "in order":
            shares = [*map(self.formula, value.shares)] or [""] * len(value.members)
            members = [share + self.value(member) for share, member in zip(shares, value.members, strict=True)]
            return (
                f"{value.mode}{value.until_all_paid}({','.join(members if self.in_written_order else sorted(members))})"
            )
        if isinstance(value, LimitsUsed):
            # Labels may differ between two deals, so the clause goes by its place.
            place = list(running_limits(self.deal.waterfalls[value.waterfall])).index(value.clause)
            return f"{self.label(('waterfall', value.waterfall))}[{place}]{self.value(value.amounts)}"
        if isinstance(value, GraceClock):
            limb = grace_limbs(self.deal.events[value.name])[value.limb]
            return f"{self.name(value.name)}({self.value(limb)}){self.value(value.ends)}"
        if field == "suppositions":
            return str(sorted((self.name(event), stands) for event, stands in value))
        if isinstance(value, tuple | frozenset):
            parts = [self.value(part, field) for part in value]
            # Which `pay` line comes first matters only where they roll differently.
            roll_alike = field == "pay" and len({(line.roll, line.delay) for line in value}) == 1
            unordered = field in _UNORDERED or isinstance(value, frozenset) or roll_alike
            return f"[{','.join(sorted(parts) if unordered else parts)}]"
        if isinstance(value, Mapping):
            return str(sorted((self._key(key), self.value(item)) for key, item in value.items()))
        if self.masked and isinstance(value, date | Schedule):
            return _MASKED
        if attrs.has(type(value)) and not isinstance(value, Heading):
            return f"{type(value).__name__}({','.join(self.fields(value).values())})"
        return self.name(value) if isinstance(value, str) and field in _NAMED else str(value)

    def _key(self, key: str | tuple[str, str]) -> str:
        if isinstance(key, tuple):
            return f"{self.name(key[0])}.{key[1]}"
        return self.name(key) if key in self.deal.kinds or key == WHOLE_POOL else self.label(("declared", key))

    def step(self, step: Step, waterfall: Waterfall) -> dict[str, str]:
        """Sources count only where they are not the waterfall's own, so one change of those is one change."""
        return self.fields(step) | ({"sources": "[]"} if step.sources == waterfall.sources else {})

    def payees(self, step: Step) -> frozenset[str]:
        """What the step is about, whatever its limits and conditions."""
        if isinstance(step.action, BookEntry):
            return frozenset([f"{step.action.verb} {self.value(step.action.claim)}"])
        if isinstance(step.action, Pay):
            return frozenset(f"{self.name(payee.name)} {payee.item.split()[-1]}" for payee in step_payees(step))
        return frozenset([f"cover {self.value(step.action.steps)}"] if step.action else ())

    def _opened(self, formula: Formula) -> Formula:
        """Without the names that hide nothing: a group, and a let or an input that the other deal lacks."""
        match formula:
            case Let() if formula.name in self.inlined:
                return self._opened(formula.definition)
            case Input() if formula.name in self.inlined:
                return self._opened(self.deal.values[formula.name].formula)
            case Figure() if formula.owner in self.deal.groups:
                members = tuple(Figure(member, formula.attribute) for member in self.deal.members(formula.owner))
                return Sum(Type.MONEY, members, (1,) * len(members)) if len(members) > 1 else members[0]
            case Figure() if formula.owner == WHOLE_POOL and len(self.deal.pools) == 1:
                return Figure(next(iter(self.deal.pools)), formula.attribute, formula.type)
        return formula

    def _terms(self, formula: Formula, sign: int) -> Iterator[str]:
        formula = self._opened(formula)
        if isinstance(formula, Sum):
            for inner_sign, term in zip(formula.signs, formula.terms, strict=True):
                yield from self._terms(term, sign * inner_sign)
        elif sign > 0 or (self.masked and isinstance(formula, Literal)):
            yield f"+{self.formula(formula)}"
        else:
            yield f"-{self.formula(formula)}"

    def alternatives(self, formula: Formula, joined_by: type[Formula], negated: bool = False) -> Iterator[str]:
        """The parts of a run of one operation, with any `not` pushed down into them."""
        formula = self._opened(formula)
        kind = _NEGATED.get(type(formula)) if negated else type(formula)
        if isinstance(formula, Not):
            yield from self.alternatives(formula.condition, joined_by, not negated)
        elif kind is joined_by:
            for part in formula.parts:
                yield from self.alternatives(part, joined_by, negated)
        else:
            yield self.formula(formula, negated)

    def formula(self, formula: Formula, negated: bool = False) -> str:
        formula = self._opened(formula)
        match formula:
            case Not():
                return self.formula(formula.condition, not negated)
            case And() | Or() | Minimum() | Maximum():
                kind = _NEGATED[type(formula)] if negated else type(formula)
                return f"{kind.__name__}({','.join(sorted(self.alternatives(formula, kind, negated)))})"
            case Compare():
                return self._comparison(formula, negated)
        return f"not({self._plain(formula)})" if negated else self._plain(formula)

    def _comparison(self, comparison: Compare, negated: bool) -> str:
        """`a > b` is written as `b < a`, and the sides of an equation are sorted."""
        left, right = self.formula(comparison.left), self.formula(comparison.right)
        comparator = comparison.comparator.opposite if negated else comparison.comparator
        is_equation = comparator in (Comparator.EQUAL, Comparator.UNEQUAL)
        if comparator in (Comparator.GREATER, Comparator.AT_LEAST) or (is_equation and left > right):
            return f"({right}{comparator.mirrored}{left})"
        return f"({left}{comparator}{right})"

    def _plain(self, formula: Formula) -> str:  # noqa: C901 - one case for each kind of formula
        match formula:
            case Quantity() | DateLiteral():
                return self._unless_masked(formula.value)
            case Truth():
                return str(formula.value)
            case Let() | Input() | Tripped():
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
            case Choice() | DaysBetween() | Tiered() | AtDate() | Previous():
                return self._operation(formula)
            case Today() | AmountDue() | OwnCoupon() | YearFraction() | Unknown():
                return self._operation(formula)
            case Not() | And() | Or() | Minimum() | Maximum() | Compare():
                return self.formula(formula)
            case _:
                assert_never(formula)

    def _unless_masked(self, value: object) -> str:
        return _MASKED if self.masked else str(value)

    def _operation(self, formula: Formula, detail: object = "") -> str:
        return f"{type(formula).__name__}:{detail}({','.join(map(self.formula, formula.parts))})"

    def _product(self, product: Product) -> str:
        factors = [self.formula(factor) for factor in product.factors]
        if self.masked and set(factors) == {_MASKED}:
            return _MASKED
        with_powers = [f"{factor}^{power}" for factor, power in zip(factors, product.powers, strict=True)]
        return f"Product({','.join(sorted(with_powers))})"

    def _table(self, table: Table | Dated, keys: object) -> str:
        values = [self.formula(value) for value in table.parts]
        if self.masked and set(values) == {_MASKED}:
            return _MASKED
        name = "Dated" if isinstance(table, Dated) else "Table"
        return f"{name}:{self._unless_masked(keys)}({','.join(values)})"
