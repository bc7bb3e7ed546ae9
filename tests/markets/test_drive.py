"""Drive Auto Receivables Trust 2025-1 against its prospectus."""

from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables

DEAL = Path(__file__).parent / "deals" / "drive-2025-1.wf"
PROSPECTUS = "prospectuses/drive-2025-05.htm"


@pytest.mark.documents
def test_every_printed_cell_and_average_life():
    printed = printed_tables(PROSPECTUS, speeds=5)
    assert compare(printed, wf.decrement(DEAL, "tables").tables) == (1100, [])
