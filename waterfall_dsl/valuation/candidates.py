"""The values that a search may give an input, numbered from the first bound to the second."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import assert_never

import attrs

from waterfall_dsl.core.diagnostics import InputError, error, refuse
from waterfall_dsl.core.money import Currency, show_number
from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.frontend.reader import read_value
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula, Type, literal

Value = Decimal | float | date | bool | str

# The step when none is given. Money goes by its minor unit, and the other types by one.
_FINEST = {Type.RATE: Fraction(1, 10**8), Type.NUMBER: Fraction(1, 10**6)}


@attrs.frozen
class Candidates:
    """Figures are as `Constants` holds them. `step` is negative when the first bound is the higher."""

    type: Type
    currency: Currency
    start: Fraction
    end: Fraction
    step: Fraction

    @property
    def last(self) -> int:
        return ceil((self.end - self.start) / self.step)

    def figure(self, place: int) -> Fraction:
        """The last step may be short, so as to end on the bound."""
        return self.end if place == self.last else self.start + place * self.step

    def formula(self, place: int) -> Formula:
        value = self.value(place)
        return literal(value if isinstance(value, date | bool) else self.figure(place), self.type)

    def value(self, place: int) -> Value:
        figure = self.figure(place)
        match self.type:
            case Type.MONEY:
                return self._money(figure)
            case Type.RATE | Type.NUMBER:
                return float(figure)
            case Type.DATE:
                return date.fromordinal(int(figure))
            case Type.CONDITION:
                return bool(figure)
            case Type.RATING:
                return SCALE[int(figure)]
            case _:
                assert_never(self.type)

    def text(self, place: int) -> str:
        """As it would be written in a deal."""
        figure = self.figure(place)
        match self.type:
            case Type.MONEY:
                return f"{self._money(figure):,f}"
            case Type.RATE:
                return f"{show_number(figure * 100)}%"
            case Type.NUMBER:
                return show_number(figure)
            case Type.DATE:
                return str(self.value(place))
            case Type.CONDITION:
                return "true" if figure else "false"
            case Type.RATING:
                return f'"{self.value(place)}"'
            case _:
                assert_never(self.type)

    def _money(self, figure: Fraction) -> Decimal:
        return self.currency.major(int(figure * self.currency.scale))


def read_candidates(deal: Deal, name: str, between: tuple[str, str], step: str | None) -> Candidates:
    if name not in deal.values:
        hint = suggestion(name, deal.values, "Declare it in the deal with `input`, and use its name for the figure.")
        raise refuse("unknown-name", f"`{name}` is not an input or an index of this deal", "--for", hint)
    type_, currency = deal.values[name].formula.type, deal.terms.currency
    start, end = (_figure(deal, name, bound, "--between") for bound in between)
    if start == end:
        raise refuse("conflict", "the two bounds are the same", "--between", "Give a low value and a high one.")
    size = Fraction(1, currency.scale) if type_ is Type.MONEY else _FINEST.get(type_, Fraction(1))
    if step is not None:
        if type_ not in (Type.MONEY, Type.RATE, Type.NUMBER):
            raise refuse("wrong-type", f"a {type_} has no step to choose", "--step", "Leave it out.")
        size = _figure(deal, name, step, "--step")
        if not 0 < size <= abs(end - start):
            hint = "Give more than 0, and no more than the distance between the bounds."
            raise refuse("bad-number", f"`{step}` cannot be a step", "--step", hint)
    return Candidates(type_, currency, start, end, size if start < end else -size)


def _figure(deal: Deal, name: str, text: str, option: str) -> Fraction:
    if deal.values[name].formula.type is Type.RATING and '"' not in text:
        text = f'"{text}"'
    try:
        series = Constants(deal, {name: read_value(deal, name, text)}).series(name)
    except InputError as fault:
        at_option = [error(found.code, found.message, option, found.hint) for found in fault.diagnostics]
        raise InputError(*at_option) from None
    if not series.is_constant:
        raise refuse("not-fixed", f"`{text}` changes with the date", option, "Give one value.")
    return series.values[0]
