"""`wf check`: what is wrong with a deal, and what it assumes."""

from typing import TYPE_CHECKING

from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.reading import as_deal, read
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.model.deal import Deal

if TYPE_CHECKING:
    from waterfall_dsl.tables.table import Table


def check(deal: Deal | PathLike) -> list[Diagnostic]:
    """Every error and warning in a `.wf` file. Raises `InputError` only if the file cannot be read."""
    return list(deal.warnings if isinstance(deal, Deal) else read(deal).diagnostics)


def list_assumptions(deal: Deal | PathLike) -> "Table":
    """Everything that is marked `assumed`, in any scenario."""
    # A plain check makes no table, and should not wait for this.
    from waterfall_dsl.analysis.assumptions import assumption_table

    return assumption_table(as_deal(deal).assumptions)
