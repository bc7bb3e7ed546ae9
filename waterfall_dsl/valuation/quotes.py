"""Reads the price, yield or spread that the user gives, and what a spread is over."""

import re
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.money import RATE_UNITS, show_number
from waterfall_dsl.core.text import half_width, listing, suggestion
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.valuation.discounting import HIGHEST_YIELD, LOWEST_YIELD

Given = str | float | Decimal
QuoteKind = Literal["price", "full-price", "yield", "spread"]

PAR = 100.0
_HIGHEST_PRICE = 1e9
_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})"
_NUMBER_AND_UNIT = re.compile(rf"(?P<number>{_NUMBER}) *(?P<unit>{'|'.join(RATE_UNITS)})?")


class Quote(NamedTuple):
    kind: QuoteKind
    value: float

    @property
    def is_price(self) -> bool:
        return self.kind in ("price", "full-price")


class Benchmark(NamedTuple):
    name: str
    levels: Series


def read_quote(given: dict[QuoteKind, Given | None]) -> Quote:
    """With nothing given, the clean price is par."""
    stated = [(kind, value) for kind, value in given.items() if value is not None]
    if len(stated) > 1:
        options = [f"--{kind}" for kind, _ in stated]
        raise refuse("conflict", f"{listing(options)} each fix the price", options[-1], "Give one of them.")
    if not stated:
        return Quote("price", PAR)
    kind, value = stated[0]
    if kind in ("yield", "spread"):
        return Quote(kind, read_rate(value, f"--{kind}"))
    return Quote(kind, _read_price(value, f"--{kind}"))


def read_benchmark(setup: Setup, over: Given, settlement: date) -> Benchmark:
    if not isinstance(over, str) or _number_and_unit(over):
        level = Fraction(read_rate(over, "--over"))
        return Benchmark(f"{show_number(level * 100)}%", Series((date.min,), (level,)))
    rates = [name for name, value in setup.deal.values.items() if value.formula.type is Type.RATE]
    if over not in rates:
        hint = f"{suggestion(over, rates)} A flat rate is written like 1.8%."
        raise refuse("unknown-name", f"`{over}` is not a rate or an index of this deal", "--over", hint)
    series = setup.series(over)
    if (opening := series.at(settlement)) is None:
        hint = "Settle later, or give a flat rate such as 1.8%."
        raise refuse("no-value", f"`{over}` has no value on {settlement}", "--over", hint)
    later = [(day, level) for day, level in series.changes if day > settlement]
    return Benchmark(over, Series.of([(settlement, opening), *later]))


def read_rate(given: Given, option: str) -> float:
    if isinstance(given, str):
        parts = _number_and_unit(given)
        # Only 0 means the same with any unit, and so may have none.
        if not parts or not (parts["unit"] or float(parts["number"]) == 0):
            raise refuse("bad-number", f"`{given}` is not a rate", option, "Give its unit, as in 2.5% or 80bp.")
        rate = float(Fraction(parts["number"]) * RATE_UNITS[parts["unit"] or "%"])
    else:
        rate = float(given)
        if abs(rate) > 1:
            hint = f'Write "{given}%", or a fraction such as 0.025.'
            raise refuse("bad-number", f"`{given}` may or may not be a percentage", option, hint)
    if not LOWEST_YIELD <= rate <= HIGHEST_YIELD:
        hint = f"Give {LOWEST_YIELD:.0%} to {HIGHEST_YIELD:,.0%}."
        raise refuse("bad-number", f"`{given}` is out of range", option, hint)
    return rate


def _read_price(given: Given, option: str) -> float:
    if isinstance(given, str):
        parts = _number_and_unit(given)
        price = float(parts["number"]) if parts and not parts["unit"] else 0
    else:
        price = float(given)
    if not 0 < price < _HIGHEST_PRICE:
        hint = "Give a number above 0, for each 100 of current face, as in 99.85."
        raise refuse("bad-number", f"`{given}` is not a price", option, hint)
    return price


def _number_and_unit(text: str) -> re.Match[str] | None:
    return _NUMBER_AND_UNIT.fullmatch(half_width(text).strip())
