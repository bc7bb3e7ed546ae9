"""Honda Auto Receivables 2025-3 Owner Trust against its prospectus."""

from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables

DEAL = Path(__file__).parent / "deals" / "honda-2025-3.wf"
PROSPECTUS = "prospectuses/honda-2025-07.htm"
SIZES = ["tables", "tables_middle", "tables_large"]


@pytest.mark.documents
@pytest.mark.parametrize("scenario", SIZES)
def test_every_printed_cell_and_average_life(scenario):
    # Each class has a table for each size in turn.
    # The average lives rest on the assumed closing date. The percentages do not.
    printed = printed_tables(PROSPECTUS, speeds=6)[SIZES.index(scenario) :: len(SIZES)]
    *notes, _certificates = wf.decrement(DEAL, scenario).tables
    assert compare(printed, notes) == (1032, [])
