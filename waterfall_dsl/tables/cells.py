"""A cell that knows its place in its file, and reads itself as a number, a date or a flag."""

import re
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import InputError, Source, Span, refuse
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.inputs import UNITS
from waterfall_dsl.tables.notation import (
    YEAR_LAST,
    is_nothing,
    read_date,
    read_number,
)

# Above this, a rate of interest without its % is likelier a percentage than a fraction.
MOST_INTEREST_WITHOUT_SIGN = Fraction(36, 100)

_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "是"), True) | dict.fromkeys(("0", "false", "no", "n", "否"), False)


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
        return refuse(code, f"column `{self.column}`: {cause}", self._span(), hint)

    def _span(self) -> Span:
        """The cell itself when there is no doubt which it is, and otherwise its whole line."""
        start = self.source.line_starts[self.line - 1]
        line = self.source.line_text(self.line)
        if self.text and line.count(self.text) == 1:
            start += line.index(self.text)
            return Span(self.source, start, start + len(self.text))
        return Span(self.source, start, start + len(line))

    @property
    def is_blank(self) -> bool:
        return not self.text or is_nothing(self.text)

    def _read(self, *units: str) -> tuple[Fraction, str]:
        if not self.text:
            raise self.refuse("the cell is empty", "Write 0 for nothing.")
        if is_nothing(self.text):
            return Fraction(0), ""
        found = read_number(self.text)
        if not found or found.unit not in ("", *units):
            raise self.refuse(f"`{self.text}` is not a number", "Write it like 1234.56.")
        if abs(found.value) > MAX_MINOR_UNITS:
            raise self.refuse(f"`{self.text}` is too large", "Check its unit.", "limit")
        return found.value, found.unit

    def number(self, unit: str = "") -> Fraction:
        return self._read(unit)[0]

    def amount(self, scale: int) -> Fraction:
        """In minor units, and not yet rounded."""
        value, unit = self._read(*UNITS)
        if unit and self.size and UNITS[unit] != self.size:
            raise self.refuse(f"`{self.text}` has another unit than its column", "Give the unit in one place.")
        # A narrow column shows 25,431,987 as 2.54E+07, and a spreadsheet saves what it shows.
        if re.search(r"\d[eE]", self.text) and self.text.lower().index("e") < 8 and abs(value) >= 10**7:
            raise self.refuse(f"`{self.text}` has lost digits", "Format the column as a number, and save it again.")
        size = UNITS[unit] if unit else self.size
        value *= scale * (size or 1)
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
        value = self.number()
        if abs(value) > most_without_sign:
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
