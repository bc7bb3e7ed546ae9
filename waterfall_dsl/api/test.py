"""`wf test`: a deal against its own `expect` blocks and promises."""

from collections.abc import Iterator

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
_OF_PROMISES: dict[str, Kind] = {
    "line": "number",
    **dict.fromkeys(("title", "promise", "outcome", "found", "scenario", "block", "collections", "proviso"), "text"),
}


@attrs.frozen
class Expectations:
    """`expectations` has a row for each line that was tested, and `failures` an error for each that failed.

    `promises` has a row for each promise. One that is not proved is among the failures.
    """

    expectations: Table
    failures: tuple[Diagnostic, ...]
    promises: Table

    @property
    def passed(self) -> bool:
        """A deal that expects nothing has not passed."""
        return bool(self.expectations or self.promises) and not self.failures


def check_expectations(deal: Deal | PathLike) -> Expectations:
    """Runs the deal's `expect` blocks, and tests its promises."""
    deal = as_deal(deal)
    rows = []
    failures = []
    with depth_guard(deal.source.name):
        for outcome in expectations.check_expectations(deal):
            rows.append((outcome.span.line, outcome.scenario, outcome.span.words, outcome.passed, outcome.found))
            if not outcome.passed:
                failures.append(error("expectation", f"in {outcome.scenario}, {outcome.found}", outcome.span))
        promises = list(_promises(deal, failures)) if deal.promises else []
    return Expectations(Table(_COLUMNS, rows), tuple(failures), Table(_OF_PROMISES, promises))


def _promises(deal: Deal, failures: list[Diagnostic]) -> Iterator[tuple[object, ...]]:
    from waterfall_dsl.promises.testing import Outcome, check_promises

    for promise, outcome, found, scenario, recipe, proviso in check_promises(deal):
        if outcome is Outcome.BROKEN:
            hint = "The case is given below." if recipe else ""
            failures.append(error("promise-broken", found, promise.span, hint))
        elif outcome is Outcome.UNDECIDED:
            hint = "It may still hold. Say less in one promise, or state what it rests on as another."
            failures.append(error("promise-undecided", found, promise.span, hint))
        block, table = recipe or (None, None)
        words = promise.condition.span.words
        yield (
            promise.span.line,
            promise.title,
            words,
            str(outcome),
            found,
            scenario or None,
            block,
            table,
            proviso or None,
        )
