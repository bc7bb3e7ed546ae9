"""GM Financial 2025-1 against its prospectus."""

import re

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables, table_rows
from tests.support import ROOT

DEAL = ROOT / "deals" / "gm-financial-2025-1.wf"
PROSPECTUS = "prospectuses/gm-2025-01.htm"


@pytest.mark.documents
@pytest.mark.parametrize(("scenario", "part"), [("tables", slice(6)), ("tables_upsized", slice(6, None))])
def test_every_printed_cell_and_average_life(scenario, part):
    tables = wf.decrement(DEAL, scenario, notes=["A1", "A2", "A3", "A4", "B", "C"]).tables
    count, misses = compare(printed_tables(PROSPECTUS, speeds=6)[part], tables)
    assert misses == []
    assert count == 6 * 6 * (54 + 2)  # classes, speeds, and dates with two lives


@pytest.mark.documents
def test_the_yield_supplement_schedule_is_the_printed_one():
    rows = [row for row in table_rows(PROSPECTUS) if len(row) == 3 and "/16/" in row[0]]
    tables = re.findall(r"let (?:smaller|larger)_(?:high|low) = by date \((.*?)\)", DEAL.read_text("utf-8"), re.DOTALL)
    smaller_high, smaller_low, larger_high, larger_low = (re.findall(r": ([\d,]+\.\d\d)", table) for table in tables)
    assert smaller_high + larger_high == [row[1] for row in rows]
    assert smaller_low + larger_low == [row[2] for row in rows]
