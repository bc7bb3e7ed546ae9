"""Takes an argument in any form that a caller may give, and refuses the rest. `at` names it in a message."""

import datetime
import os
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

from waterfall_dsl.core.diagnostics import refuse, require_choice
from waterfall_dsl.core.money import DISPLAY_UNITS
from waterfall_dsl.phrasing.language import LANGUAGES
from waterfall_dsl.tables.notation import typed_date

PathLike = str | os.PathLike[str]


def one_or_more(given: Any) -> list[Any]:
    """A lone name would otherwise be taken letter by letter."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    return list(given)


def as_path(given: object, at: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise refuse("wrong-type", f"a path is needed, not `{type(given).__name__}`", at, "Give it as text or a Path.")
    return Path(given)


def as_paths(given: object, at: str) -> list[Path]:
    return [as_path(path, at) for path in one_or_more(given)]


def as_date(given: object, at: str) -> datetime.date:
    if isinstance(given, datetime.date):
        # A datetime, such as pandas gives, does not compare with dates, so only its day is kept.
        given = given.isoformat().partition("T")[0]
    return typed_date(str(given), at)


def as_unit(given: object) -> str:
    """Its usual spelling: `wan` and `万元` are both `万`."""
    require_choice(str(given), DISPLAY_UNITS, "a unit", "unit")
    return DISPLAY_UNITS[str(given)]


def require_language(given: object) -> None:
    require_choice(given, LANGUAGES, "a language", "lang")


def require_whole_number(given: object, at: str) -> None:
    if not isinstance(given, Integral):
        raise refuse("wrong-type", f"`{given!r}` is not a whole number", at, "Give an int, such as 100.")
