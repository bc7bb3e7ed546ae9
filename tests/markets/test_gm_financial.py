"""GM Financial 2025-1 against dates worked by hand, and its prospectus."""

import shutil
from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables, table_rows
from tests.support import rows_of

DEAL = Path(__file__).parent / "deals" / "gm-financial-2025-1.wf"
SCHEDULE = DEAL.with_name("gm-financial-2025-1-yield-supplement.csv")
PROSPECTUS = "prospectuses/gm-2025-01.htm"


def extended(folder, text):
    shutil.copy(SCHEDULE, folder)
    deal = folder / DEAL.name
    deal.write_text(DEAL.read_text(encoding="utf-8") + text, encoding="utf-8")
    return deal


def assert_expectations_hold(deal):
    checked = wf.check_expectations(deal)
    assert checked.passed, checked.failures


def test_the_deal_has_no_warning():
    assert wf.check(DEAL) == []


def test_the_dates_worked_by_hand():
    assert_expectations_hold(DEAL)


def test_the_required_rate_steps_down_at_once_without_a_floating_class(tmp_path):
    text = """
        scenario all_fixed extends tables { set a2b_size = 0 }
        expect in all_fixed { on 2025-02-16: yield_supplement = 27,055,629.35 }
    """
    assert_expectations_hold(extended(tmp_path, text))


def test_a_missed_final_date_empties_the_reserve_and_changes_the_order(tmp_path):
    # The pool pays 8.4m of interest and no principal. Fees are 1,050,000 + 675. Class A's interest is
    # 50m * 4.545% * 31/360 + 115.43m * 4.77% / 12 + 346.29m * 6% * 31/360 + 1,916,138 + 353,897.50 = 4,713,722.25.
    text = """
        position late on 2025-12-16 {
          collected to 2025-11-30
          A1.balance = 50m; A2A.balance = 115.43m; A2B.balance = 346.29m; A3.balance = 461.72m
          A4.balance = 83.27m; B.balance = 21.24m; C.balance = 19.91m
          reserve.balance = 3,319,255.62
          trustee_cap.used = 0; owner_trustee_cap.used = 0; reviewer_cap.used = 0
          at_high_rate.value = 1,260m; at_low_rate.value = 1,260m
          pool { loans 1,260m at 8% for 24 months, interest only }
        }
        scenario late { start from late; coupon A2B = 6% }
        expect in late {
          on 2026-01-16: paid by step payments(4) = 5,954,858.37  # 8.4m + 3,319,255.62 - 1,050,675 - 4,713,722.25
          on 2026-01-16: reserve.balance = 0
          payment_default trips on 2026-01-16
          on 2026-02-16: paid by step after_default(3) > 0
        }
    """
    assert_expectations_hold(extended(tmp_path, text))


@pytest.mark.documents
@pytest.mark.parametrize(("scenario", "part"), [("tables", slice(6)), ("tables_upsized", slice(6, None))])
def test_every_printed_cell_and_life(scenario, part):
    tables = wf.decrement(DEAL, scenario, notes=["A1", "A2", "A3", "A4", "B", "C"]).tables
    count, misses = compare(printed_tables(PROSPECTUS, speeds=6)[part], tables)
    assert misses == []
    assert count == 6 * 6 * (54 + 2)  # classes, speeds, and dates with two lives


@pytest.mark.documents
def test_the_yield_supplement_schedule_is_the_printed_one():
    rows = [row for row in table_rows(PROSPECTUS) if len(row) == 3 and "/16/" in row[0]]
    printed = [[cell.replace(",", "") for cell in row[1:]] for row in rows]
    ours = [[row[f"{size}_high"], row[f"{size}_low"]] for size in ("smaller", "larger") for row in rows_of(SCHEDULE)]
    assert ours == printed
