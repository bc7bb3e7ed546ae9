"""Writes the value of an input as it would stand in a deal.

A value from Python goes through the same reader as one from `--set`, and so meets the same checks. The input's type
decides how it is written: 0.045 is `4.5%` for a rate, and `0.045` for a plain number.
"""

import datetime
import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Type
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN

InputValue = str | int | float | Decimal | datetime.date | bool


def as_written(deal: Deal, name: str, value: InputValue) -> str:
    type_ = deal.values[name].formula.type if name in deal.values else None
    if isinstance(value, str):
        return f'"{value}"' if type_ is Type.RATING and '"' not in value else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise refuse("wrong-type", f"`{value}` is not a value", name, 'Give a number, a date, or text such as "4.5%".')
    if type_ is Type.RATE:
        return _as_percentage(name, value, deal.values[name].is_index)
    if type_ is Type.MONEY:
        return f"{Decimal(str(value)):f}"
    return f"{_without_float_noise(value):f}"


def as_settings(deal: Deal, inputs: Mapping[str, InputValue]) -> dict[str, str]:
    """Each input as it would be typed after `--set`, so text stays just as it was given."""
    return {name: value if isinstance(value, str) else as_written(deal, name, value) for name, value in inputs.items()}


def _as_percentage(name: str, value: float | Decimal, is_index: bool) -> str:
    # Whoever gives 4.5 for a rate more likely means 4.5% than 450%.
    largest = MOST_INTEREST_WITHOUT_SIGN if is_index else 1
    if not -largest <= value <= largest:
        hint = f'Write "{value}%", or a fraction such as 0.045.'
        raise refuse("bad-number", f"`{value}` may or may not be a percentage", name, hint)
    return f"{_without_float_noise(value).scaleb(2).normalize():f}%"


def _without_float_noise(value: float | Decimal) -> Decimal:
    """0.1 + 0.2 is meant as 0.3, and not as 0.30000000000000004."""
    return Decimal(f"{value:.12f}" if isinstance(value, float) else str(value))
