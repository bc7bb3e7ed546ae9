"""The statements marked `assumed` that a result rests on."""

from collections.abc import Iterable, Mapping

from waterfall_dsl.model.deal import Assumption, Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.tables.table import Table


def assumption_table(assumptions: Iterable[Assumption]) -> Table:
    return Table(
        {"line": "number", "of": "text", "text": "text"}, [(one.span.line, one.of, one.text) for one in assumptions]
    )


def stress_assumptions(deal: Deal, scenarios: Iterable[str], overrides: Mapping[str, Formula]) -> list[Assumption]:
    """Those of the stress table, and of each scenario that is run."""
    used = {one.span for scenario in scenarios for one in Setup(deal, scenario, overrides).assumptions(projected=True)}
    return [one for one in deal.assumptions if one.span in used or one.kind == "stress"]
