"""Currencies, units of amounts, and how amounts and rates are written."""

from decimal import Decimal
from fractions import Fraction

import attrs

from waterfall_dsl.core.arithmetic import RATE_SCALE

AMOUNT_UNITS = {"元": 1, "k": 10**3, "万": 10**4, "万元": 10**4, "m": 10**6, "亿": 10**8, "亿元": 10**8, "bn": 10**9}
# For each way to ask for a unit, how it is shown.
DISPLAY_UNITS = {unit: unit for unit in ("元", "万", "亿", "k", "m", "bn")} | {"yuan": "元", "wan": "万", "yi": "亿"}
DISPLAY_UNITS |= {"万元": "万", "亿元": "亿"}
RATE_UNITS = {"%": Fraction(1, 100), "‰": Fraction(1, 1000), "bp": Fraction(1, 10_000), "BP": Fraction(1, 10_000)}

# Minor units as ISO 4217 gives them. A deal in another currency states its own.
_CODES_BY_DECIMALS = {
    0: "CLP ISK JPY KRW VND",
    2: "AED AUD BRL CAD CHF CNH CNY CZK DKK EUR GBP HKD IDR INR MOP MXN MYR NOK NZD PHP PLN SAR SEK SGD "
    "THB TRY TWD USD ZAR",
    3: "BHD IQD JOD KWD LYD OMR TND",
}
CURRENCY_DECIMALS = {code: places for places, codes in _CODES_BY_DECIMALS.items() for code in codes.split()}


@attrs.frozen
class Currency:
    code: str
    decimals: int

    @property
    def scale(self) -> int:
        """Minor units in one major unit."""
        return int(10**self.decimals)

    def major(self, minor: int) -> Decimal:
        # Built from text, which is exact whatever the caller's decimal context is.
        return Decimal(f"{minor}E-{self.decimals}")

    def show(self, minor: int) -> str:
        return f"{self.major(minor):,f}"


def show_number(value: Fraction, places: int = 10) -> str:
    text = f"{Decimal(round(value * 10**places)).scaleb(-places):,f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def show_rate(rate: int) -> str:
    return show_number(Fraction(rate * 100, RATE_SCALE), 6) + "%"
