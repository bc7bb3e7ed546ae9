"""A table of a TOML file, whose errors say which key is at fault."""

import re
import tomllib
from collections.abc import Collection
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs

from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.files import read_source
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.core.money import AMOUNT_UNITS
from waterfall_dsl.core.text import half_width, suggestion

_FIGURE = re.compile(r"([-+]?(?:\d{1,13}|\d{1,3}(?:,\d{3}){1,4})(?:\.\d{1,12})?) ?(.*)")
_SHARES = ({"%": Fraction(1, 100)}, "4.5%")
# For each kind of figure: the units that it may have, and an example.
_UNITS: dict[str, tuple[dict[str, Any], str]] = {
    "money": ({"": 1, **AMOUNT_UNITS}, "50万"),
    "rate": _SHARES,
    "share": _SHARES,
    "months": (dict.fromkeys(("month", "months", "月"), 1) | dict.fromkeys(("year", "years", "年"), 12), "3 years"),
    "years": (dict.fromkeys(("", "years", "岁"), 1), "50 years"),
    "days": (dict.fromkeys(("", "days", "天"), 1), "30 days"),
    "number": ({"": 1}, "90"),
}


@attrs.frozen
class Settings:
    file: str
    place: tuple[str, ...]
    entries: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Settings":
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

    def table(self, key: str, known: Collection[str] | None = None) -> "Settings":
        if not isinstance(self.get(key), dict) or not self.entries[key]:
            hint = f"Write [{'.'.join((*self.place, key))}], and its entries below."
            raise self.refuse(key, "this must be a table with entries", hint, "wrong-type")
        table = Settings(self.file, (*self.place, key), self.entries[key])
        if known is not None:
            table.allow_only(known)
        return table

    def text(self, key: str) -> str:
        if not isinstance(text := self.get(key), str):
            raise self.refuse(key, "this must be text", "Put it in quotation marks.", "wrong-type")
        return text

    def figure(self, key: str, kind: str, written: object = None, least: float = 0, most: float = 1e13) -> float:
        """The key's value, or else what is `written` in the key or in a part of its value."""
        written = self.get(key) if written is None else written
        (units, example), parts = _UNITS[kind], _FIGURE.fullmatch(half_width(str(written)).strip())
        if not parts or parts[2] not in units:
            raise self.refuse(key, f"`{written}` does not fit here", f'Write it like "{example}".')
        value = float(Fraction(parts[1].replace(",", "")) * units[parts[2]])
        if not least <= value <= most:
            shown = ",.0%" if kind in ("rate", "share") else ",.0f"
            raise self.refuse(key, f"`{written}` is out of range", f"Give {least:{shown}} to {most:{shown}}.")
        return value
