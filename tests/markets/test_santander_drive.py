"""Santander Drive Auto Receivables Trust 2024-5 against its prospectus."""

from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables

DEAL = Path(__file__).parent / "deals" / "santander-drive-2024-5.wf"
PROSPECTUS = "prospectuses/santander-2024-10.htm"


@pytest.mark.documents
def test_every_printed_cell_and_average_life():
    printed = printed_tables(PROSPECTUS, speeds=6)
    assert compare(printed, wf.decrement(DEAL, "tables").tables) == (1518, [])
