"""The ways in which people write numbers and dates in a table."""

import re
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from waterfall_dsl.core.dates import LAST_DAY, day_in_month
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import FIRST_YEAR, LAST_YEAR
from waterfall_dsl.core.text import half_width

_CURRENCY = r"(?:[¥￥$€£]|RMB|CNY|USD|EUR|GBP|人民币)"
_GROUPED = r"[1-9][0-9]{0,2}(?P<mark>[, '’\u202f])[0-9]{3}(?:(?P=mark)[0-9]{3}){0,8}"
_DIGITS = rf"(?=\.?[0-9])(?:[0-9]{{1,30}}|{_GROUPED})?(?:\.[0-9]{{0,30}})?"
_NUMBER = re.compile(
    rf"(?:{_CURRENCY} ?)?(?P<before>[-+(]?) ?(?:{_CURRENCY} ?)?(?P<digits>{_DIGITS}(?:[eE][-+]?[0-9][0-9]?)?) ?"
    rf"(?P<unit>%|[万亿]元?|元)?(?: ?{_CURRENCY})?(?P<after>[-)]?)"
)
# What may stand before and after the digits. Accounts also write -5 as 5- or as (5).
_POSITIVE_MARKS = (("", ""), ("+", ""))
_NEGATIVE_MARKS = (("-", ""), ("", "-"), ("(", ")"))
_NOTHING = re.compile(rf"(?:{_CURRENCY} ?)?[-—–―]{{1,3}}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
# Only a time that marks the start or the end of the day, and so adds nothing to the date.
_TIME = r"(?:[ T]?(?<=\D)(?:0?0:00(?::00(?:\.0+)?)?|24:00(?::00)?|23:59(?::59)?|12:00(?::00)? AM))?"
_DATES = [
    re.compile(pattern + _TIME, re.I | re.A)
    for pattern in (
        r"(?P<year>\d{4}) ?[-/.年] ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?) ?日?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?",
        # As a number, 2023.10 loses its last digit and would pass for January.
        r"(?P<year>\d{4})(?:[-/]| ?年 ?|\.(?=\d\d))(?P<month>\d\d?) ?月?",
        rf"(?:(?P<day>\d\d?)[- ])?{_MONTH}[- ](?P<year>\d{{4}})",
        rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
    )
]
YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.A)
RANGE_MARK = re.compile(r" ?(?:\bto\b|至|到|~|—+|–|\.\.| - |-(?=\d{4}\D|\d{8}$)) ?")
_EXCEL_EPOCH = date(1899, 12, 30)


class WrittenNumber(NamedTuple):
    """`1.25万` has the value 1.25 and the unit 万. Its `step`, the size of its last digit, is 0.01."""

    value: Fraction
    unit: str
    step: Fraction


def read_number(text: str) -> WrittenNumber | None:
    match = _NUMBER.fullmatch(half_width(text))
    # `half_width` makes a comma of `、`, which parts a list and never groups digits.
    if not match or "、" in text:
        return None
    marks = (match["before"], match["after"])
    digits = match["digits"].replace(match["mark"] or ",", "")
    if marks in _POSITIVE_MARKS:
        value = Fraction(digits)
    elif marks in _NEGATIVE_MARKS:
        value = -Fraction(digits)
    else:
        return None
    step = Fraction(10) ** int(Decimal(digits).as_tuple().exponent)
    return WrittenNumber(value, match["unit"] or "", step)


def is_nothing(text: str) -> bool:
    return bool(_NOTHING.fullmatch(half_width(text)))


def is_figure(text: str) -> bool:
    """Whether it is written like a number or a date, in any country's way."""
    plain = half_width(text)
    return bool(
        re.fullmatch(r"-?\d[\d.]*,\d+%?", plain)
        or YEAR_LAST.fullmatch(plain)
        or is_nothing(text)
        or read_number(text)
        or read_date(text)
    )


def read_days(text: str) -> tuple[date, date] | None:
    """The first and last day of a date, a month, or a range of them."""
    text = half_width(text)
    if days := _days(text):
        return days
    ends = [_days(end) for end in RANGE_MARK.split(text, maxsplit=2)]
    if len(ends) != 2:
        return None
    opening, closing = ends
    if opening is None or closing is None or opening > closing:
        return None
    return opening[0], closing[1]


def read_date(text: str) -> date | None:
    """A month or a range stands for its last day."""
    days = read_days(text)
    return days[1] if days else None


def _days(text: str) -> tuple[date, date] | None:
    days = _excel_day(text) or _written_days(text)
    if days and FIRST_YEAR <= days[0].year <= LAST_YEAR:
        return days
    return None


def _excel_day(text: str) -> tuple[date, date] | None:
    """A date that has lost its format shows as a count of days: 45747 is 2025-03-31."""
    if not re.fullmatch(r"[0-9]{5}(\.0*)?", text):
        return None
    day = _EXCEL_EPOCH + timedelta(int(text[:5]))
    return day, day


def _written_days(text: str) -> tuple[date, date] | None:
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            break
    else:
        return None
    parts = match.groupdict()
    month = int(parts["month"]) if "month" in parts else _MONTHS.index(parts["name"].lower()) + 1
    try:
        first = date(int(parts["year"]), month, int(parts.get("day") or 1))
    except ValueError:
        return None
    last = first if parts.get("day") else day_in_month(first, 0, LAST_DAY)
    return first, last


def typed_date(text: str, option: str) -> date:
    """A table may give a month for its last day, but in an option that would be a guess."""
    if re.fullmatch(r"\d{8}|\d{4}\D\d\d?\D\d\d?日?", text) and (found := read_date(text)):
        return found
    raise refuse("impossible-date", f"`{text}` is not a date", option, "Write it like 2025-03-26.")
