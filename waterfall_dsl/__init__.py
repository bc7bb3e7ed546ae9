"""A language for securitisation payment waterfalls. Only the names here are public."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from waterfall_dsl.analysis.result import Result
    from waterfall_dsl.api import check, diff, load, position, run, verify
    from waterfall_dsl.api.rating import check_eligibility, simulate, stress
    from waterfall_dsl.api.valuation import price, solve
    from waterfall_dsl.core.diagnostics import Diagnostic, InputError
    from waterfall_dsl.loans.credit import credit
    from waterfall_dsl.loans.strata import stratify
    from waterfall_dsl.model.deal import Deal
    from waterfall_dsl.tables.inputs import TableFile
    from waterfall_dsl.tables.table import Table
    from waterfall_dsl.valuation.curves import default_curve

__all__ = [
    "Deal",
    "Diagnostic",
    "InputError",
    "Result",
    "Table",
    "TableFile",
    "check",
    "check_eligibility",
    "credit",
    "default_curve",
    "diff",
    "load",
    "position",
    "price",
    "run",
    "simulate",
    "solve",
    "stratify",
    "stress",
    "verify",
]

_HOMES = {
    "Deal": "model.deal",
    "Diagnostic": "core.diagnostics",
    "InputError": "core.diagnostics",
    "Result": "analysis.result",
    "Table": "tables.table",
    "TableFile": "tables.inputs",
    "credit": "loans.credit",
    "default_curve": "valuation.curves",
    "stratify": "loans.strata",
    **dict.fromkeys(("check_eligibility", "simulate", "stress"), "api.rating"),
    **dict.fromkeys(("price", "solve"), "api.valuation"),
}


def __getattr__(name: str) -> object:
    """Imports each name when it is first used, so that a command loads only what it needs."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
