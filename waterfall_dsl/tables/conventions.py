"""Decimal commas, and dates that end with the year. What a file does not settle is never guessed.

`1,234` and `03/04/2025` can each be read in two ways. But a file keeps to one way, so a cell that can be read in only
one, such as `12,5` or `31/01/2025`, speaks for the others. A doubtful cell with nothing to speak for it is refused.
"""

import re
from collections.abc import Callable, Iterable

from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.inputs import TableFile
from waterfall_dsl.tables.notation import YEAR_LAST

_NUMBER = re.compile(r"(?P<prefix>\D{0,5}?)(?P<digits>\d[\d., '’\u202f]*\d|\d)(?P<suffix> ?[%€元)-]?)", re.A)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.A)
_WITH_DECIMAL_POINT = re.compile(r"(\d+|[1-9]\d{0,2}([, '’\u202f]\d{3})+)(\.\d+)?", re.A)
_WITH_DECIMAL_COMMA = re.compile(r"(\d+|[1-9]\d{0,2}([. '’\u202f]\d{3})+)(,\d+)?", re.A)


class Conventions:
    """`dates` and `decimal` take the values of `TableFile`'s, and are empty if nothing settles them."""

    def __init__(self, file: TableFile, delimiter: str, is_sheet: bool, texts: Iterable[str]) -> None:
        marks: set[str] = set()
        orders: set[str] = set()
        self._has_dates = False
        for text in texts:
            if found := YEAR_LAST.fullmatch(half_width(text)):
                self._has_dates = True
                if int(found[1]) > 12:
                    orders.add("day-first")
                if int(found[2]) > 12:
                    orders.add("month-first")
            elif mark := _decimal_mark_shown(text):
                marks.add(mark)
        self.dates = file.dates
        if not self.dates and len(orders) == 1:
            self.dates = orders.pop()
        if is_sheet:
            self.decimal = "point"
        else:
            self.decimal = file.decimal or _decimal_mark(marks, delimiter)

    @property
    def are_plain(self) -> bool:
        """Whether `plain` would leave every cell as it is."""
        return self.decimal == "point" and not (self.dates and self._has_dates)

    def plain(self, text: str, in_doubt: Callable[[], Exception]) -> str:
        """The cell with a decimal point, or with the year first."""
        if found := YEAR_LAST.fullmatch(half_width(text)):
            return self._year_first(found) if self.dates else text
        if self.decimal == "point":
            return text
        number = _number(text)
        if not number:
            return text
        digits = number["digits"]
        if not self.decimal and _EITHER_WAY.fullmatch(digits):
            raise in_doubt()
        if _WITH_DECIMAL_COMMA.fullmatch(digits):
            return number["prefix"] + re.sub(r"[^\d,]", "", digits).replace(",", ".") + number["suffix"]
        if self.decimal == "comma" and _WITH_DECIMAL_POINT.fullmatch(digits):
            raise in_doubt()
        return text

    def _year_first(self, year_last: re.Match[str]) -> str:
        day, month, year = year_last.groups()
        if self.dates == "month-first":
            day, month = month, day
        return f"{year}-{month:0>2}-{day:0>2}"


def _number(text: str) -> re.Match[str] | None:
    """Digits that follow a letter, as in the loan number `A1.234`, are no number."""
    found = _NUMBER.fullmatch(half_width(text))
    if not found or re.search("[A-Za-z]$", found["prefix"].replace("EUR", "")):
        return None
    return found


def _decimal_mark_shown(text: str) -> str:
    """Empty unless the cell is a number in one convention and not in the other."""
    number = _number(text)
    if not number:
        return ""
    fits_point = bool(_WITH_DECIMAL_POINT.fullmatch(number["digits"]))
    fits_comma = bool(_WITH_DECIMAL_COMMA.fullmatch(number["digits"]))
    if fits_point == fits_comma:
        return ""
    return "point" if fits_point else "comma"


def _decimal_mark(shown: set[str], delimiter: str) -> str:
    """Only where semicolons part the cells is one decimal comma enough to settle what 1,234 means."""
    if "point" in shown:
        return "point"
    if delimiter == ";":
        return "comma" if "comma" in shown else ""
    return "" if "comma" in shown else "point"
