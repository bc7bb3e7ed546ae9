"""`wf reconcile`: reported payments and balances against a deal."""

from collections.abc import Mapping
from typing import Any

import attrs

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, as_path
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.requests import request
from waterfall_dsl.api.results import as_table, as_text
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.reconciliation.reconcile import reconcile as reconcile_report
from waterfall_dsl.report.reconciliation import ReconciliationReport
from waterfall_dsl.tables.inputs import TableFile
from waterfall_dsl.tables.table import Kind, Table

# A reported figure is an amount, a rate, a date or a flag, according to its `item`.
_ROWS: dict[str, Kind] = {
    "from": "date",
    "to": "date",
    "party": "text",
    "item": "text",
    "reported": "number",
    "computed": "number",
    "status": "text",
    "difference": "number",
    "basis": "text",
    "line": "number",
}
_TRIGGERS: dict[str, Kind] = {"date": "date", "event": "text", "limb": "text", "condition": "text", "holds": "text"}
_UNREAD: dict[str, Kind] = {"line": "number", "text": "text"}


@attrs.frozen
class ReconciledReport:
    """The keys of the JSON of `wf reconcile`, and the `text` that it prints.

    It has `passed` if no figure differs, and at least one payment or balance could be checked.
    """

    deal: str
    report: str
    replayed_on: str | None
    counts: dict[str, int]
    rows: Table
    first_difference: dict[str, Any] | None
    triggers: Table
    unread: Table
    remarks: list[str]
    warnings: tuple[Diagnostic, ...] = attrs.field(converter=tuple)
    passed: bool
    text: str = attrs.field(repr=False)


def reconcile(
    deal: Deal | PathLike,
    report: PathLike,
    *,
    scenario: str | None = None,
    collections: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
) -> ReconciledReport:
    """With a scenario or collections, the waterfall is replayed. Without, the report is checked on its own balances."""
    deal = as_deal(deal)
    path = report if isinstance(report, TableFile) else as_path(report, "report")
    replays = scenario is not None or collections is not None
    wanted = request(deal, defaults.SCENARIO if scenario is None else scenario, collections=collections, inputs=inputs)
    with depth_guard(deal.source.name):
        found = reconcile_report(deal, path, wanted if replays else None, wanted.overrides)
    written = ReconciliationReport(deal, found)
    content: dict[str, Any] = written.as_json()
    content["rows"] = as_table(content["rows"], _ROWS)
    content["triggers"] = as_table(content["triggers"], _TRIGGERS)
    content["unread"] = as_table(content["unread"], _UNREAD)
    passed = not found.count("differs") and not found.checked_nothing
    return ReconciledReport(**content, passed=passed, text=as_text(written.as_text()))
