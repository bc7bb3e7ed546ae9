"""Reads printed amounts, rates and dates, and keeps the precision to which they were printed."""

import re
from collections.abc import Hashable, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

import attrs

from waterfall_dsl.core.arithmetic import scaled
from waterfall_dsl.core.limits import FIRST_YEAR, LAST_YEAR, MAX_MINOR_UNITS
from waterfall_dsl.core.money import Currency
from waterfall_dsl.core.text import half_width
from waterfall_dsl.reconciliation.figures import BALANCES, PAYMENTS, ReportedFigure, kind_of
from waterfall_dsl.reconciliation.headings import UNIT, UNITS
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN
from waterfall_dsl.tables.notation import RANGE_MARK, read_days, read_number

DATE = r"(?<!\d)\d{4}\s*[-/.年]\s*\d\d?\s*[-/.月]\s*\d\d?(?!\d)(?:\s*日)?"
_WITH_UNIT = re.compile(rf"(.+?) ?({UNIT}|%|天)?")
DASH = re.compile(r"[-—–/]{1,2}")
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "是", "已发生", "发生", "已触发", "触发"), 1)
_FLAGS |= dict.fromkeys(("0", "false", "no", "n", "否", "无", "未发生", "未触发"), 0)


# A figure, after a key that it shares with the others of its column.
ColumnFigure = tuple[Hashable, ReportedFigure]


class Unreadable(Exception):
    """Becomes an error for the user once a caller adds the place."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause = cause
        self.fix = fix


class Printed(NamedTuple):
    """`slack` is half of the last printed digit, or zero if the value is exact."""

    value: Fraction
    slack: Fraction = Fraction(0)


def read_value(text: str, item: str, unit: str, currency: Currency) -> Printed | None:
    """None where a dash says that the item does not apply. A unit in the text overrides `unit`."""
    text, kind = half_width(text).strip().lower(), kind_of(item)
    if DASH.fullmatch(text):
        # Accountants write a dash for nil.
        return Printed(Fraction(0)) if item in (*PAYMENTS, *BALANCES) else None
    if kind == "flag":
        if text not in _FLAGS:
            raise Unreadable(f"`{text}` is neither yes nor no", "Write yes or no, or 是 or 否.")
        return Printed(Fraction(_FLAGS[text]))
    number, own_unit = _number_and_unit(text)
    unit = own_unit or unit
    if kind == "rate":
        return _rate(text, number, unit)
    if unit == "%" or (unit == "天" and item != "days"):
        raise Unreadable(f"`{text}` is not an amount", "Check the heading and its unit.")
    if kind == "number":
        return Printed(number.value) if item == "days" else number
    return _money(text, number, unit, currency)


def _number_and_unit(text: str) -> tuple[Printed, str]:
    found = _WITH_UNIT.fullmatch(text)
    if found and (number := read_number(found[1].upper())):
        value, unit, last_digit = number
        # A spreadsheet shows a long amount as 1.62E+05, which has lost most of its digits.
        is_shortened = "e" in found[1] and value >= 1
        if not is_shortened:
            return Printed(value, last_digit / 2), found[2] or unit
    raise Unreadable(f"`{text}` is not a number", "Write it like 1234.56, with all its digits.")


def _rate(text: str, number: Printed, unit: str) -> Printed:
    if unit == "%":
        return Printed(number.value / 100, number.slack / 100)
    if abs(number.value) > MOST_INTEREST_WITHOUT_SIGN:
        raise Unreadable(f"`{text}` may or may not be a percentage", f"Write {text}%.")
    return number


def _money(text: str, number: Printed, unit: str, currency: Currency) -> Printed:
    size = UNITS.get(unit, 1)
    value, slack = number.value * size, number.slack * size
    if abs(value) * currency.scale > MAX_MINOR_UNITS:
        raise Unreadable(f"`{text}` is too large", "Check its unit.")
    if slack * currency.scale < 1:
        # Cash moves in whole minor units, so an amount that is printed that finely is exact.
        return Printed(Fraction(scaled(value, currency.scale), currency.scale))
    return Printed(value, slack)


def with_column_precision(figures: Sequence[ColumnFigure]) -> list[ReportedFigure]:
    """Spreadsheets drop final zeros, so 120 among figures such as 118.25 may well mean 120.00."""
    finest: dict[Hashable, Fraction] = {}
    for column, figure in figures:
        if figure.value or figure.slack:
            finest[column] = min(figure.slack, finest.get(column, figure.slack))
    settled = []
    for column, figure in figures:
        least = min(figure.slack, finest.get(column, figure.slack))
        settled.append(attrs.evolve(figure, column_slack=least, slack=figure.slack if figure.value else least))
    return settled


def read_dates(text: str) -> tuple[date, date]:
    """The first and last day of a date, a month, a year, or a range of them."""
    # Text from a PDF may have spaces and line breaks inside a date.
    text = re.sub(r"\s*([/.年月日])\s*|(?<=\d)\s*(-)\s*(?=\d\d?(?!\d))", r"\1\2", half_width(text).strip())
    ends = [read_days(end) or _year(end) for end in RANGE_MARK.split(text, maxsplit=2)]
    first, last = ends[0], ends[-1]
    if len(ends) <= 2 and first and last:
        return first[0], last[1]
    raise Unreadable(f"`{text}` is not a date", "Write year, month, day, as in 2024-01-31; or a month or a year.")


def _year(text: str) -> tuple[date, date] | None:
    if not re.fullmatch(r"[0-9]{4}(?:年度?)?", text):
        return None
    year = int(text[:4])
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return None
    return date(year, 1, 1), date(year, 12, 31)
