"""A language for securitisation payment waterfalls. Only the names here are public."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from waterfall_dsl.analysis.result import Result
    from waterfall_dsl.api.check import check, list_assumptions
    from waterfall_dsl.api.credit import credit
    from waterfall_dsl.api.curve import default_curve
    from waterfall_dsl.api.deals import list_deals
    from waterfall_dsl.api.decrement import decrement
    from waterfall_dsl.api.describe import describe
    from waterfall_dsl.api.diagram import diagram
    from waterfall_dsl.api.diff import diff
    from waterfall_dsl.api.diff_cash import diff_cash
    from waterfall_dsl.api.draft import draft
    from waterfall_dsl.api.explain import explain
    from waterfall_dsl.api.fmt import format_deal
    from waterfall_dsl.api.new import new_deal
    from waterfall_dsl.api.outline import outline
    from waterfall_dsl.api.pool import check_eligibility, stratify
    from waterfall_dsl.api.position import position
    from waterfall_dsl.api.price import price
    from waterfall_dsl.api.reading import load
    from waterfall_dsl.api.reconcile import reconcile
    from waterfall_dsl.api.report import html_report
    from waterfall_dsl.api.run import run
    from waterfall_dsl.api.samples import copy_samples
    from waterfall_dsl.api.simulate import simulate
    from waterfall_dsl.api.solve import solve
    from waterfall_dsl.api.stress import stress
    from waterfall_dsl.api.tape import make_tape
    from waterfall_dsl.api.test import check_expectations
    from waterfall_dsl.api.verify import verify
    from waterfall_dsl.core.diagnostics import Diagnostic, InputError
    from waterfall_dsl.model.deal import Deal
    from waterfall_dsl.tables.inputs import TableFile
    from waterfall_dsl.tables.table import Table

# No name may be that of a subpackage or a shipped folder, such as `report`: importing that would replace it.
__all__ = [
    "Deal",
    "Diagnostic",
    "InputError",
    "Result",
    "Table",
    "TableFile",
    "check",
    "check_eligibility",
    "check_expectations",
    "copy_samples",
    "credit",
    "decrement",
    "default_curve",
    "describe",
    "diagram",
    "diff",
    "diff_cash",
    "draft",
    "explain",
    "format_deal",
    "html_report",
    "list_assumptions",
    "list_deals",
    "load",
    "make_tape",
    "new_deal",
    "outline",
    "position",
    "price",
    "reconcile",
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
    "check": "api.check",
    "check_eligibility": "api.pool",
    "check_expectations": "api.test",
    "copy_samples": "api.samples",
    "credit": "api.credit",
    "decrement": "api.decrement",
    "default_curve": "api.curve",
    "describe": "api.describe",
    "diagram": "api.diagram",
    "diff": "api.diff",
    "diff_cash": "api.diff_cash",
    "draft": "api.draft",
    "explain": "api.explain",
    "format_deal": "api.fmt",
    "html_report": "api.report",
    "list_assumptions": "api.check",
    "list_deals": "api.deals",
    "load": "api.reading",
    "make_tape": "api.tape",
    "new_deal": "api.new",
    "outline": "api.outline",
    "position": "api.position",
    "price": "api.price",
    "reconcile": "api.reconcile",
    "run": "api.run",
    "simulate": "api.simulate",
    "solve": "api.solve",
    "stratify": "api.pool",
    "stress": "api.stress",
    "verify": "api.verify",
}


def __getattr__(name: str) -> object:
    """Imports each name when it is first used, so that a command loads only what it needs."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
