"""A table's file, with what the file itself does not say."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs

from waterfall_dsl.core.diagnostics import require_choice
from waterfall_dsl.core.money import AMOUNT_UNITS
from waterfall_dsl.core.text import half_width

UNITS = AMOUNT_UNITS | {
    "yuan": 1,
    "wan": 10**4,
    "yi": 10**8,
    "千元": 10**3,
    "百万元": 10**6,
    "thousands": 10**3,
    "millions": 10**6,
}
_CHOICES = {"unit": tuple(UNITS), "dates": ("day-first", "month-first"), "decimal": ("point", "comma")}


def _names(given: str | Sequence[str] | Mapping[str, str]) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        return tuple(f"{header}={name}" for header, name in given.items())
    if isinstance(given, str):
        given = half_width(given).split(",") if given else ()
    return tuple(name.strip() for name in given)


@attrs.frozen
class TableFile:
    """`columns` names every column in order, or renames some as `HEADER=NAME`. The name `-` leaves a column out."""

    path: Path = attrs.field(converter=Path)
    columns: tuple[str, ...] = attrs.field(default=(), converter=_names, kw_only=True)
    unit: str = attrs.field(default="", kw_only=True)
    sheet: str = attrs.field(default="", kw_only=True)
    dates: str = attrs.field(default="", kw_only=True)
    decimal: str = attrs.field(default="", kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            require_choice(getattr(self, name) or None, choices, f"a choice of {name}", str(self))

    def __fspath__(self) -> str:
        return str(self.path)

    __str__ = __fspath__


TablePath = os.PathLike[str]


def table_file(given: str | os.PathLike[str]) -> TableFile:
    return given if isinstance(given, TableFile) else TableFile(Path(given))
