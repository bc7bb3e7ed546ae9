"""Which types may stand for which. A number without a unit is money wherever money is needed."""

from collections.abc import Sequence
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.money import show_number
from waterfall_dsl.model.formula import (
    ByCount,
    ByDate,
    Choice,
    Figure,
    Formula,
    Input,
    Let,
    Maximum,
    Minimum,
    Product,
    Quantity,
    Round,
    Sum,
    Type,
)

_NAMES = {
    Type.MONEY: "an amount of money",
    Type.RATE: "a rate",
    Type.NUMBER: "a plain number",
    Type.DATE: "a date",
    Type.CONDITION: "a condition",
    Type.RATING: "a rating",
}


def coerce(formula: Formula, wanted: Type) -> Formula:
    if converted := _convert(formula, wanted):
        return converted
    message = f"`{formula.span.words}` is {_NAMES[formula.type]}, but {_NAMES[wanted]} is needed here"
    raise refuse("wrong-type", message, formula.span, _hint(formula, wanted))


def unify(formulas: Sequence[Formula]) -> tuple[Formula, ...]:
    """The formulas in one type: that of the first which is more than a plain number."""
    wanted = next((formula.type for formula in formulas if formula.type is not Type.NUMBER), Type.NUMBER)
    if {formula.type for formula in formulas} >= {Type.MONEY, Type.RATE} and isinstance(formulas[0], Figure):
        rate = next(formula for formula in formulas if formula.type is Type.RATE)
        hint = "Use a figure that is a rate, such as `pool.cumulative_default_rate`, or say what it is a share of."
        raise refuse("wrong-type", "this mixes a rate with an amount of money", rate.span, hint)
    return tuple(coerce(formula, wanted) for formula in formulas)


def _convert(formula: Formula, wanted: Type) -> Formula | None:
    if formula.type is wanted:
        return formula
    match formula:
        case Product() if wanted is Type.MONEY:
            return _money_product(formula)
        case Quantity(type=Type.NUMBER):
            # 4.5 is never taken for 4.5%, nor for 450%.
            fits = wanted is Type.MONEY or (wanted is Type.RATE and formula.value == 0)
            return attrs.evolve(formula, type=wanted) if fits else None
    return _convert_parts(formula, wanted)


def _convert_parts(formula: Formula, wanted: Type) -> Formula | None:
    """For the operations whose result has the type of what they are given, such as `min(100, 200)`."""
    match formula:
        case Let():
            if definition := _convert(formula.definition, wanted):
                return attrs.evolve(formula, type=wanted, definition=definition)
        case Sum():
            if terms := _convert_all(formula.terms, wanted):
                return attrs.evolve(formula, type=wanted, terms=terms)
        case Minimum() | Maximum() | ByDate() | ByCount():
            if values := _convert_all(formula.values, wanted):
                return attrs.evolve(formula, type=wanted, values=values)
        case Round():
            amount, step = _convert(formula.amount, wanted), _convert(formula.step, wanted)
            if amount and step:
                return attrs.evolve(formula, type=wanted, amount=amount, step=step)
        case Choice():
            then, otherwise = _convert(formula.then, wanted), _convert(formula.otherwise, wanted)
            if then and otherwise:
                return attrs.evolve(formula, type=wanted, then=then, otherwise=otherwise)
    return None


def _convert_all(formulas: Sequence[Formula], wanted: Type) -> tuple[Formula, ...] | None:
    all_converted = []
    for formula in formulas:
        converted = _convert(formula, wanted)
        if converted is None:
            return None
        all_converted.append(converted)
    return tuple(all_converted)


def _money_product(product: Product) -> Formula | None:
    """In `5% * 1000` or `1000 / 12`, the largest plain factor is the money. Of equals, it is the last."""
    as_money: dict[int, Formula] = {}
    for place, (factor, power) in enumerate(zip(product.factors, product.powers, strict=True)):
        if power == 1 and factor.type is Type.NUMBER and (money := _convert(factor, Type.MONEY)):
            as_money[place] = money
    if not as_money:
        return None
    chosen = max(as_money, key=lambda place: (_written_size(product.factors[place]), place))
    factors = list(product.factors)
    factors[chosen] = as_money[chosen]
    return attrs.evolve(product, type=Type.MONEY, factors=tuple(factors))


def _written_size(factor: Formula) -> Fraction:
    bare = factor.bare
    return bare.value if isinstance(bare, Quantity) else Fraction(0)


def _hint(formula: Formula, wanted: Type) -> str:
    bare = formula.bare
    if wanted is Type.RATE and isinstance(bare, Quantity) and bare.type is Type.NUMBER:
        as_written, as_fraction = show_number(bare.value), show_number(bare.value * 100)
        return f"Write a rate with its sign. Do you mean `{as_written}%` or `{as_fraction}%`?"
    untyped = next((value for value in formula.find(Input) if value.type is Type.NUMBER), None)
    if untyped and formula.type is Type.NUMBER:
        return f"Give the input its type: `input {untyped.name}: {wanted} = ...`."
    if wanted is Type.MONEY and formula.type is Type.RATE:
        return "Say what it is a share of: `1% of pool.interest`, or `1% a year on pool.balance`."
    if wanted is Type.CONDITION:
        return "Compare it with something, as in `A.balance > 0`."
    examples = {Type.MONEY: "5万", Type.RATE: "4.5%", Type.DATE: "2024-01-26", Type.RATING: '"AA-"'}
    return f"Write something like `{examples.get(wanted, '12')}`."
