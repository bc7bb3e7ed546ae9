"""A table of a TOML file, whose errors say which key is at fault."""

import re
import tomllib
from collections.abc import Collection, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.files import read_source
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.core.money import AMOUNT_UNITS
from waterfall_dsl.core.text import half_width, suggestion
from waterfall_dsl.model.tape_columns import ColumnKind

_FIGURE = re.compile(r"([-+]?(?:\d{1,13}|\d{1,3}(?:,\d{3}){1,4})(?:\.\d{1,12})?) ?(.*)")


class _Notation(NamedTuple):
    """How one kind of figure is written. `units` has the size of each unit that it may end with."""

    units: Mapping[str, int | Fraction]
    example: str
    limit_format: str = ",.0f"


_PERCENTAGE = _Notation({"%": Fraction(1, 100)}, "4.5%", ",.0%")
_NOTATIONS: dict[ColumnKind, _Notation] = {
    "money": _Notation({"": 1, **AMOUNT_UNITS}, "50万"),
    "rate": _PERCENTAGE,
    "share": _PERCENTAGE,
    "months": _Notation({"month": 1, "months": 1, "月": 1, "year": 12, "years": 12, "年": 12}, "3 years"),
    "years": _Notation({"": 1, "years": 1, "岁": 1}, "50 years"),
    "days": _Notation({"": 1, "days": 1, "天": 1}, "30 days"),
    "number": _Notation({"": 1}, "90"),
}


@attrs.frozen
class TomlTable:
    """`place` is the keys that lead to it from the top of the file."""

    file: str
    place: tuple[str, ...]
    entries: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "TomlTable":
        try:
            return cls(str(path), (), tomllib.loads(read_source(path, MAX_SOURCE_BYTES).text))
        except (ValueError, RecursionError) as fault:
            hint = 'Put quotation marks round Chinese, and round a figure with a unit: "4.5%".'
            raise refuse("syntax", f"this is not valid TOML: {fault}", str(path), hint) from None

    def refuse(self, key: str, cause: str, hint: str, code: str = "bad-number") -> InputError:
        table = f"[{'.'.join(self.place)}] " if self.place else ""
        return refuse(code, f"{table}`{key}`: {cause}", self.file, hint)

    def allow_only(self, known: Collection[str]) -> None:
        for key in self.entries:
            if key not in known:
                raise self.refuse(key, "this is not known here", suggestion(key, known), "unknown-name")

    def get(self, key: str) -> Any:
        if key not in self.entries:
            raise self.refuse(key, "this is missing", "Add it, as in the file that comes with wf.", "missing-term")
        return self.entries[key]

    def table(self, key: str, known: Collection[str] | None = None) -> "TomlTable":
        entries = self.get(key)
        if not isinstance(entries, dict) or not entries:
            hint = f"Write [{'.'.join((*self.place, key))}], and its entries below."
            raise self.refuse(key, "this must be a table with entries", hint, "wrong-type")
        table = TomlTable(self.file, (*self.place, key), entries)
        if known is not None:
            table.allow_only(known)
        return table

    def text(self, key: str) -> str:
        text = self.get(key)
        if not isinstance(text, str):
            raise self.refuse(key, "this must be text", "Put it in quotation marks.", "wrong-type")
        return text

    def figure(self, key: str, kind: ColumnKind, written: object = None, least: float = 0, most: float = 1e13) -> float:
        """The key's value, or else what is `written` in the key or in a part of its value."""
        if written is None:
            written = self.get(key)
        notation = _NOTATIONS[kind]
        parts = _FIGURE.fullmatch(half_width(str(written)).strip())
        if not parts or parts[2] not in notation.units:
            raise self.refuse(key, f"`{written}` does not fit here", f'Write it like "{notation.example}".')
        digits, unit = parts.groups()
        value = float(Fraction(digits.replace(",", "")) * notation.units[unit])
        if not least <= value <= most:
            hint = f"Give {least:{notation.limit_format}} to {most:{notation.limit_format}}."
            raise self.refuse(key, f"`{written}` is out of range", hint)
        return value
