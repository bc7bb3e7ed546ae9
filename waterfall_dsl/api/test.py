"""`wf test`: a deal against its own `expect` blocks."""

import attrs

from waterfall_dsl.analysis import expectations
from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.core.diagnostics import Diagnostic, error
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.tables.table import Kind, Table

_COLUMNS: dict[str, Kind] = {
    "line": "number",
    "scenario": "text",
    "expectation": "text",
    "passed": "text",
    "found": "text",
}


@attrs.frozen
class Expectations:
    """`expectations` has a row for each line that was tested, and `failures` an error for each that failed."""

    expectations: Table
    failures: tuple[Diagnostic, ...]

    @property
    def passed(self) -> bool:
        """A deal that expects nothing has not passed."""
        return bool(self.expectations) and not self.failures


def check_expectations(deal: Deal | PathLike) -> Expectations:
    """Runs the deal's `expect` blocks."""
    deal = as_deal(deal)
    rows = []
    failures = []
    with depth_guard(deal.source.name):
        for outcome in expectations.check_expectations(deal):
            rows.append((outcome.span.line, outcome.scenario, outcome.span.words, outcome.passed, outcome.found))
            if not outcome.passed:
                failures.append(error("expectation", f"in {outcome.scenario}, {outcome.found}", outcome.span))
    return Expectations(Table(_COLUMNS, rows), tuple(failures))
