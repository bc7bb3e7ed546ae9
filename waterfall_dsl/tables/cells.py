"""A cell that knows its place in its file, and the ways in which people write numbers and dates."""

import re
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import attrs

from waterfall_dsl.core.dates import day_in_month
from waterfall_dsl.core.diagnostics import InputError, Source, Span, refuse
from waterfall_dsl.core.limits import FIRST_YEAR, LAST_YEAR, MAX_MINOR_UNITS
from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.inputs import UNITS

# Above this, a rate of interest without its % is likelier a percentage than a fraction.
MOST_INTEREST_WITHOUT_SIGN = Fraction(36, 100)

_SIGN = r"(?:[¥￥$€£]|RMB|CNY|USD|EUR|GBP|人民币)"
_GROUPED = r"[1-9][0-9]{0,2}(?P<mark>[, '’\u202f])[0-9]{3}(?:(?P=mark)[0-9]{3}){0,8}"
_DIGITS = rf"(?=\.?[0-9])(?:[0-9]{{1,30}}|{_GROUPED})?(?:\.[0-9]{{0,30}})?"
_NUMBER = re.compile(
    rf"(?:{_SIGN} ?)?(?P<before>[-+(]?) ?(?:{_SIGN} ?)?(?P<digits>{_DIGITS}(?:[eE][-+]?[0-9][0-9]?)?) ?"
    rf"(?P<unit>%|[万亿]元?|元)?(?: ?{_SIGN})?(?P<after>[-)]?)"
)
_NOTHING = re.compile(rf"(?:{_SIGN} ?)?[-—–―]{{1,3}}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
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
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "是"), True) | dict.fromkeys(("0", "false", "no", "n", "否"), False)


def read_days(text: str) -> tuple[date, date] | None:
    """The first and last day of a date, a month, or a range of them."""
    text = half_width(text)
    if days := _days(text):
        return days
    ends = [_days(end) for end in RANGE_MARK.split(text, maxsplit=2)]
    return (ends[0][0], ends[1][1]) if len(ends) == 2 and ends[0] and ends[1] and ends[0] <= ends[1] else None


def read_date(text: str) -> date | None:
    """A month or a range stands for its last day."""
    return days[1] if (days := read_days(text)) else None


def _days(text: str) -> tuple[date, date] | None:
    first = last = None
    if re.fullmatch(r"[0-9]{5}(\.0*)?", text):
        first = last = _EXCEL_EPOCH + timedelta(int(text[:5]))
    elif match := next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None):
        parts = match.groupdict()
        year, month = int(parts["year"]), int(parts.get("month") or _MONTHS.index(parts["name"].lower()) + 1)
        with suppress(ValueError):
            first = date(year, month, int(parts.get("day") or 1))
            last = first if parts.get("day") else day_in_month(first, 0, 31)
    return (first, last) if first and last and FIRST_YEAR <= first.year <= LAST_YEAR else None


def typed_date(text: str, option: str) -> date:
    """A table may give a month for its last day, but in an option that would be a guess."""
    if re.fullmatch(r"\d{8}|\d{4}\D\d\d?\D\d\d?日?", text) and (found := read_date(text)):
        return found
    raise refuse("impossible-date", f"`{text}` is not a date", option, "Write it like 2025-03-26.")


def read_number(text: str) -> tuple[Fraction, str, Fraction] | None:
    """The number, any unit written after it, and the size of its last digit."""
    match = _NUMBER.fullmatch(half_width(text))
    if (
        not match
        or "、" in text
        or (match["before"], match["after"]) not in (("", ""), ("+", ""), ("-", ""), ("", "-"), ("(", ")"))
    ):
        return None
    digits = match["digits"].replace(match["mark"] or ",", "")
    sign = -1 if match["after"] or match["before"] == "-" else 1
    return sign * Fraction(digits), match["unit"] or "", Fraction(10) ** int(Decimal(digits).as_tuple().exponent)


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


@attrs.frozen
class Cell:
    """`size` is how many whole units of the currency its column counts as one, or 0 if nothing says."""

    text: str
    column: str
    source: Source
    line: int
    size: int = 0
    in_percent: bool = False

    def refuse(self, cause: str, hint: str, code: str = "bad-cell") -> InputError:
        start = self.source.line_starts[self.line - 1]
        line = self.source.line_text(self.line)
        # Point at the cell only when there is no doubt which it is.
        found = line.find(self.text) if self.text and line.count(self.text) == 1 else -1
        span = Span(self.source, start + max(found, 0), start + (found + len(self.text) if found >= 0 else len(line)))
        return refuse(code, f"column `{self.column}`: {cause}", span, hint)

    @property
    def is_blank(self) -> bool:
        return not self.text or is_nothing(self.text)

    def _read(self, *units: str) -> tuple[Fraction, str]:
        if not self.text:
            raise self.refuse("the cell is empty", "Write 0 for nothing.")
        if is_nothing(self.text):
            return Fraction(0), ""
        found = read_number(self.text)
        if not found or found[1] not in ("", *units):
            raise self.refuse(f"`{self.text}` is not a number", "Write it like 1234.56.")
        if abs(found[0]) > MAX_MINOR_UNITS:
            raise self.refuse(f"`{self.text}` is too large", "Check its unit.", "limit")
        return found[:2]

    def number(self, unit: str = "") -> Fraction:
        return self._read(unit)[0]

    def amount(self, scale: int) -> Fraction:
        """In minor units, and not yet rounded."""
        value, unit = self._read(*UNITS)
        if unit and self.size and UNITS[unit] != self.size:
            raise self.refuse(f"`{self.text}` has another unit than its column", "Give the unit in one place.")
        if re.search(r"\d[eE]", self.text) and self.text.lower().index("e") < 8 and abs(value) >= 10**7:
            raise self.refuse(f"`{self.text}` has lost digits", "Format the column as a number, and save it again.")
        value *= scale * (UNITS[unit] if unit else self.size or 1)
        if value < 0:
            raise self.refuse(f"`{self.text}` is negative", "Net it against another row.")
        if value > MAX_MINOR_UNITS:
            raise self.refuse(f"`{self.text}` is too large", "Check its unit.", "limit")
        return value

    def whole(self, least: int, most: int) -> int:
        value = self.number()
        if value.denominator != 1 or not least <= value <= most:
            raise self.refuse(f"`{self.text}` does not fit", f"Give a whole number from {least} to {most}.")
        return int(value)

    @property
    def is_percentage(self) -> bool:
        return self.in_percent or "%" in half_width(self.text)

    def rate(self, most_without_sign: Fraction = Fraction(1)) -> Fraction:
        if self.is_percentage:
            return self.number("%") / 100
        if abs(value := self.number()) > most_without_sign:
            hint = f"Write {self.text}%, put (%) in the header, or give a fraction such as 0.045."
            raise self.refuse(f"`{self.text}` may or may not be a percentage", hint)
        return value

    def flag(self) -> bool:
        if self.text.lower() not in _FLAGS:
            raise self.refuse(f"`{self.text}` is neither yes nor no", "Write 1 or 0.")
        return _FLAGS[self.text.lower()]

    def date(self) -> date:
        if found := read_date(self.text):
            return found
        if YEAR_LAST.fullmatch(half_width(self.text)):
            hint = "Give --dates day-first or --dates month-first, or write the year first."
            raise self.refuse(f"it is not clear which part of `{self.text}` is the month", hint)
        raise self.refuse(f"`{self.text}` is not a date", "Write year, month, day, as in 2024-01-31.")
