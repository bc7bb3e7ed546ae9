"""`wf explain`: one payment date, step by step."""

import datetime
from collections.abc import Mapping
from typing import Any

import attrs

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, as_date, as_unit
from waterfall_dsl.api.inputs import InputValue
from waterfall_dsl.api.results import as_table, as_text
from waterfall_dsl.api.run import run_history
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.report.explain import Explanation
from waterfall_dsl.tables.table import Kind, Table

_CASH_IN: dict[str, Kind] = {"from": "text", "to": "text", "item": "text", "paid": "money"}
_BALANCES: dict[str, Kind] = {"name": "text", "kind": "text", "figure": "text", "amount": "money"}
_STEPS: dict[str, Kind] = {
    "waterfall": "text",
    "step": "text",
    "text": "text",
    "line": "number",
    "skipped": "text",
    "again": "text",
    "cash_before": "money",
    "condition": "text",
    "working": "text",
    "payments": "text",
}


@attrs.frozen
class ExplainedDate:
    """The keys of the JSON of `wf explain`, and the `text` that it prints."""

    deal: str
    date: datetime.date
    scheduled_date: datetime.date
    scenario: str
    cash_in: Table
    before: list[str]
    steps: Table
    after: list[str]
    events: list[str]
    balances: Table
    assumptions: Table
    warnings: tuple[Diagnostic, ...] = attrs.field(converter=tuple)
    text: str = attrs.field(repr=False)


def explain(
    deal: Deal | PathLike,
    date: datetime.date | str,
    scenario: str = defaults.SCENARIO,
    *,
    collections: PathLike | None = None,
    tape: PathLike | None = None,
    inputs: Mapping[str, InputValue] | None = None,
    then_project: bool = False,
    unit: str = defaults.UNIT,
) -> ExplainedDate:
    """The working of one payment date, given as scheduled or as rolled. `unit` is that of the amounts in `text`."""
    day = as_date(date, "--date")
    unit = as_unit(unit)
    history = run_history(deal, scenario, collections, tape, inputs, then_project, explain=True)
    explanation = Explanation(history, day)
    content: dict[str, Any] = explanation.as_json()
    content["cash_in"] = as_table(content["cash_in"], _CASH_IN)
    content["steps"] = as_table(content["steps"], _STEPS)
    content["balances"] = as_table(content["balances"], _BALANCES)
    return ExplainedDate(**content, text=as_text(explanation.as_text(unit)))
