"""The statements marked `assumed` that a result rests on."""

from collections.abc import Iterable, Mapping

from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.model.deal import Assumption, Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.tables.table import Table


def assumption_table(assumptions: Iterable[Assumption]) -> Table:
    rows = [(assumption.span.line, assumption.of, assumption.text) for assumption in assumptions]
    return Table({"line": "number", "of": "text", "text": "text"}, rows)


def stress_assumptions(deal: Deal, scenarios: Iterable[str], overrides: Mapping[str, Formula]) -> list[Assumption]:
    """Those of the stress table, and of each scenario that is run."""
    used: set[Span] = set()
    for scenario in scenarios:
        used.update(assumption.span for assumption in Setup(deal, scenario, overrides).assumptions(projected=True))
    return [assumption for assumption in deal.assumptions if assumption.span in used or assumption.kind == "stress"]
