"""Honda Auto Receivables 2025-3 Owner Trust, against dates worked by hand and the tables in its prospectus."""

from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables

DEAL = Path(__file__).parent / "deals" / "honda-2025-3.wf"
PROSPECTUS = "prospectuses/honda-2025-07.htm"
SIZES = ["tables", "tables_middle", "tables_large"]


def test_the_deal_is_tidy_and_has_no_warnings():
    assert wf.check(DEAL) == []
    assert not wf.format_deal(DEAL).changed


def test_the_dates_worked_by_hand_agree():
    checked = wf.check_expectations(DEAL)
    assert checked.passed, checked.failures


@pytest.mark.documents
@pytest.mark.parametrize("scenario", SIZES)
def test_every_printed_figure_agrees(scenario):
    # Each class has a table for each size in turn.
    # The average lives rest on the assumed closing date. The percentages do not.
    printed = printed_tables(PROSPECTUS, speeds=6)[SIZES.index(scenario) :: len(SIZES)]
    *notes, _certificates = wf.decrement(DEAL, scenario).tables
    assert compare(printed, notes) == (1032, [])
