"""Which types may stand for which. A number without a unit is money wherever money is needed."""

from collections.abc import Sequence

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.money import show_number
from waterfall_dsl.model.formula import Formula, Op, Type

_NAMES = {
    Type.MONEY: "an amount of money",
    Type.RATE: "a rate",
    Type.NUMBER: "a plain number",
    Type.DATE: "a date",
    Type.CONDITION: "a condition",
    Type.RATING: "a rating",
}
# Operations whose result has the type of their arguments, from this argument on.
_PASS_THROUGH = {Op.LET: 0, Op.SUM: 0, Op.MIN: 0, Op.MAX: 0, Op.STEPPED: 0, Op.ROUND: 0, Op.CHOICE: 1}


def coerce(formula: Formula, wanted: Type) -> Formula:
    if converted := _convert(formula, wanted):
        return converted
    message = f"`{formula.span.words}` is {_NAMES[formula.type]}, but {_NAMES[wanted]} is needed here"
    raise refuse("wrong-type", message, formula.span, _hint(formula, wanted))


def unify(formulas: Sequence[Formula]) -> tuple[Formula, ...]:
    """The formulas in one type: that of the first which is more than a plain number."""
    wanted = next((formula.type for formula in formulas if formula.type is not Type.NUMBER), Type.NUMBER)
    if {formula.type for formula in formulas} >= {Type.MONEY, Type.RATE} and formulas[0].op is Op.FIGURE:
        rate = next(formula for formula in formulas if formula.type is Type.RATE)
        hint = "Use a figure that is a rate, such as `pool.cumulative_default_rate`, or say what it is a share of."
        raise refuse("wrong-type", "this mixes a rate with an amount of money", rate.span, hint)
    return tuple(coerce(formula, wanted) for formula in formulas)


def _convert(formula: Formula, wanted: Type) -> Formula | None:
    if formula.type is wanted:
        return formula
    if formula.op is Op.PRODUCT and wanted is Type.MONEY:
        return _money_product(formula)
    if formula.op in _PASS_THROUGH:
        start = _PASS_THROUGH[formula.op]
        converted = [done for arg in formula.args[start:] if (done := _convert(arg, wanted))]
        if start + len(converted) == len(formula.args):
            return attrs.evolve(formula, type=wanted, args=(*formula.args[:start], *converted))
    if formula.op is Op.LITERAL and formula.type is Type.NUMBER:
        # 4.5 is never taken for 4.5%, nor for 450%.
        fits = wanted is Type.MONEY or (wanted is Type.RATE and formula.value == 0)
        return attrs.evolve(formula, type=wanted) if fits else None
    return None


def _money_product(product: Formula) -> Formula | None:
    """In `5% * 1000` or `1000 / 12`, the largest plain factor is the money."""
    plain = [
        (arg.bare.value if arg.bare.op is Op.LITERAL else 0, index, money)
        for index, arg in enumerate(product.args)
        if product.value[index] == 1 and arg.type is Type.NUMBER and (money := _convert(arg, Type.MONEY))
    ]
    if not plain:
        return None
    _, index, money = max(plain, key=lambda candidate: candidate[:2])
    return attrs.evolve(product, type=Type.MONEY, args=(*product.args[:index], money, *product.args[index + 1 :]))


def _hint(formula: Formula, wanted: Type) -> str:
    bare = formula.bare
    if wanted is Type.RATE and bare.op is Op.LITERAL and bare.type is Type.NUMBER:
        as_written, as_fraction = show_number(bare.value), show_number(bare.value * 100)
        return f"Write a rate with its sign. Do you mean `{as_written}%` or `{as_fraction}%`?"
    if bare.op is Op.INPUT and bare.type is Type.NUMBER:
        return f"Give the input its type: `input {bare.value}: {wanted} = ...`."
    if wanted is Type.MONEY and formula.type is Type.RATE:
        return "Say what it is a share of: `1% of pool.interest`, or `1% a year on pool.balance`."
    if wanted is Type.CONDITION:
        return "Compare it with something, as in `A.balance > 0`."
    examples = {Type.MONEY: "5万", Type.RATE: "4.5%", Type.DATE: "2024-01-26", Type.RATING: '"AA-"'}
    return f"Write something like `{examples.get(wanted, '12')}`."
