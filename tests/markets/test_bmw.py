"""BMW Vehicle Lease Trust 2025-2 against its prospectus."""

from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables

DEAL = Path(__file__).parent / "deals" / "bmw-lease-2025-2.wf"
PROSPECTUS = "prospectuses/bmw-lease-2025-10.htm"
SIZES = ["tables", "tables_larger"]


@pytest.mark.documents
@pytest.mark.parametrize("scenario", SIZES)
def test_every_printed_cell_and_average_life(scenario):
    # Each class has a table for each size in turn. One table serves both Class A-2a and Class A-2b.
    printed = printed_tables(PROSPECTUS, speeds=6)[SIZES.index(scenario) :: len(SIZES)]
    a1, a2a, a2b, a3, a4 = wf.decrement(DEAL, scenario).tables
    assert compare(printed, [a1, a2a, a3, a4]) == (546, [])
    assert compare([printed[1]], [a2b]) == (126, [])
