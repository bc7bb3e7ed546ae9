"""Reads printed amounts, rates and dates, and keeps the precision to which they were printed."""

import re
from collections.abc import Hashable, Sequence
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.core.arithmetic import scaled
from waterfall_dsl.core.limits import FIRST_YEAR, LAST_YEAR, MAX_MINOR_UNITS
from waterfall_dsl.core.money import Currency
from waterfall_dsl.core.text import half_width
from waterfall_dsl.reconciliation.figures import PAYMENTS, ReportedFigure, kind_of
from waterfall_dsl.reconciliation.headings import UNIT, UNITS
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN, RANGE_MARK, read_days, read_number

DATE = r"(?<!\d)\d{4}\s*[-/.年]\s*\d\d?\s*[-/.月]\s*\d\d?(?!\d)(?:\s*日)?"
_WITH_UNIT = re.compile(rf"(.+?) ?({UNIT}|%|天)?")
DASH = re.compile(r"[-—–/]{1,2}")
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "是", "已发生", "发生", "已触发", "触发"), 1)
_FLAGS |= dict.fromkeys(("0", "false", "no", "n", "否", "无", "未发生", "未触发"), 0)


class Unreadable(Exception):
    """Its arguments are the cause and the fix. The caller knows the place."""


def read_value(text: str, item: str, unit: str, currency: Currency) -> tuple[Fraction, Fraction] | None:
    """The value and half of its last digit, or None where a dash says that the item does not apply."""
    text, kind = half_width(text).strip().lower(), kind_of(item)
    if DASH.fullmatch(text):
        # Accountants write a dash for nil.
        return (Fraction(0), Fraction(0)) if item in (*PAYMENTS, "balance", "opening_balance") else None
    if kind == "flag":
        if text not in _FLAGS:
            raise Unreadable(f"`{text}` is neither yes nor no", "Write yes or no, or 是 or 否.")
        return Fraction(_FLAGS[text]), Fraction(0)
    found = _WITH_UNIT.fullmatch(text)
    number = read_number(found[1].upper()) if found else None
    if not (found and number) or ("e" in found[1] and number[0] >= 1):
        raise Unreadable(f"`{text}` is not a number", "Write it like 1234.56, with all its digits.")
    value, slack, unit = number[0], number[2] / 2, found[2] or number[1] or unit
    if kind == "rate":
        if unit != "%" and abs(value) > MOST_INTEREST_WITHOUT_SIGN:
            raise Unreadable(f"`{text}` may or may not be a percentage", f"Write {text}%.")
        return (value / 100, slack / 100) if unit == "%" else (value, slack)
    if unit == "%" or (unit == "天" and item != "days"):
        raise Unreadable(f"`{text}` is not an amount", "Check the heading and its unit.")
    if kind == "number":
        return value, Fraction(0) if item == "days" else slack
    value, slack = value * UNITS.get(unit, 1), slack * UNITS.get(unit, 1)
    if abs(value) * currency.scale > MAX_MINOR_UNITS:
        raise Unreadable(f"`{text}` is too large", "Check its unit.")
    if slack * currency.scale < 1:
        return Fraction(scaled(value, currency.scale), currency.scale), Fraction(0)
    return value, slack


def with_column_precision(figures: Sequence[tuple[Hashable, ReportedFigure]]) -> list[ReportedFigure]:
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
    if len(ends) <= 2 and ends[0] and ends[-1]:
        return ends[0][0], ends[-1][1]
    raise Unreadable(f"`{text}` is not a date", "Write year, month, day, as in 2024-01-31; or a month or a year.")


def _year(text: str) -> tuple[date, date] | None:
    year = int(text[:4]) if re.fullmatch(r"[0-9]{4}(?:年度?)?", text) else 0
    return (date(year, 1, 1), date(year, 12, 31)) if FIRST_YEAR <= year <= LAST_YEAR else None
