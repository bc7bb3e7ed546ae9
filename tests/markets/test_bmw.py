"""BMW Vehicle Lease Trust 2025-2, against dates worked by hand and the tables in its prospectus."""

import shutil
from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables

DEAL = Path(__file__).parent / "deals" / "bmw-lease-2025-2.wf"
LARGER_LEASES = DEAL.with_name("bmw-lease-2025-2-1250m.csv")
PROSPECTUS = "prospectuses/bmw-lease-2025-10.htm"

# A scenario cannot name another file of leases, so the $1,250,000,000 size is a copy of the deal with these changes.
LARGER = {
    "144,000,000": "180,000,000",
    "191,500,000": "239,250,000",
    "383,000,000": "478,500,000",
    "90,000,000": "113,000,000",
    "1,151,410,485.95": "1,439,263,269.41",
    "bmw-lease-2025-2-1000m.csv": LARGER_LEASES.name,
}


def larger_deal(folder):
    text = DEAL.read_text(encoding="utf-8")
    for old, new in LARGER.items():
        assert old in text
        text = text.replace(old, new)
    shutil.copy(LARGER_LEASES, folder)
    (folder / DEAL.name).write_text(text, encoding="utf-8")
    return folder / DEAL.name


def test_the_deal_is_tidy_and_has_no_warnings():
    assert wf.check(DEAL) == []
    assert not wf.format_deal(DEAL).changed


def test_the_dates_worked_by_hand_agree():
    checked = wf.check_expectations(DEAL)
    assert checked.passed, checked.failures


@pytest.mark.documents
@pytest.mark.parametrize("size", ["1000m", "1250m"])
def test_every_printed_figure_agrees(size, tmp_path):
    # Each class has a table for each size in turn. One table serves both Class A-2a and Class A-2b.
    printed = printed_tables(PROSPECTUS, speeds=6)
    deal, printed = (DEAL, printed[0::2]) if size == "1000m" else (larger_deal(tmp_path), printed[1::2])
    a1, a2a, a2b, a3, a4 = wf.decrement(deal, "tables").tables
    assert compare(printed, [a1, a2a, a3, a4]) == (546, [])
    assert compare([printed[1]], [a2b]) == (126, [])
