"""Ally Auto Receivables Trust 2024-2 against its prospectus."""

from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables

DEAL = Path(__file__).parent / "deals" / "ally-2024-2.wf"
PROSPECTUS = "prospectuses/ally-2024-09.htm"


@pytest.mark.documents
def test_every_printed_cell_and_average_life():
    base, small_a2, large_a2 = (
        {table.note: table for table in wf.decrement(DEAL, scenario).tables}
        for scenario in ("tables", "tables_small_a2", "tables_large_a2")
    )
    # Classes are each printed at their least, their greatest and their base size.
    tables = [
        base["A1"],
        *(small_a2["A2"], large_a2["A2"], base["A2"]),
        *(large_a2["A3"], small_a2["A3"], base["A3"]),
        base["A4"],
    ]
    assert compare(printed_tables(PROSPECTUS, speeds=7), tables) == (2317, [])
