"""`wf decrement`, on a pool whose balances can be worked by eye."""

import csv
import io
import json
from datetime import date

import openpyxl
import pytest

import waterfall_dsl as wf
from tests.support import by_date, with_header

BODY = """
note A { balance 600; coupon 12% }
note B "=1+1" { balance 400 }
group notes = A, B
party holder
account interest receives pool.interest
account cash receives pool.principal
call clean_up at price pool.balance into cash when pool.factor <= 25%
waterfall revenue from interest { pay interest on A; pay rest to holder }
waterfall main from cash { repay A then B; pay rest to holder }
pool { loans 1,000 at 24% for 4 months, interest only }
scenario base { speeds 0% SMM, 50% SMM as "fast" }
scenario called extends base { exercise clean_up }
"""


@pytest.fixture
def file(write):
    return write("deal.wf", with_header(BODY, "collect monthly on last day from 2025-01-31"))


def test_shares_and_lives(file):
    """At 50% a month the pool is 500, 250, 125 and 0, and the call is open from the second date."""
    a, b = wf.decrement(file).tables
    assert a.speeds == ["0% SMM", "fast"]
    assert [row.outstanding for row in b.rows] == [[1, 1], [1, 0.625], [1, 0.3125], [0, 0]]
    assert a.wal_to_maturity == pytest.approx([4 / 12, (500 * 1 + 100 * 2) / 600 / 12])
    assert b.wal_to_maturity[1] == pytest.approx((150 * 2 + 125 * 3 + 125 * 4) / 400 / 12)
    assert b.wal_to_call[1] == pytest.approx(2 / 12)
    assert (b.retired_at_call[1], b.retired_at_maturity[1]) == (date(2025, 3, 26), date(2025, 5, 26))


def test_the_rows_have_the_call_only_if_the_scenario_does(file):
    (b,) = wf.decrement(file, "called", notes="B").tables
    assert [row.outstanding[1] for row in b.rows] == [1, 0, 0, 0]
    assert b.wal_to_maturity == wf.decrement(file, notes="B").tables[0].wal_to_maturity


def test_a_group_has_one_table(file):
    (both,) = wf.decrement(file, notes="notes", speeds="50% SMM").tables
    assert [row.outstanding for row in both.rows] == [[0.5], [0.25], [0.125], [0]]


def test_a_note_that_is_not_repaid_has_no_maturity(file):
    clean, lossy = wf.decrement(file, notes="B", speeds="0% CPR", default_speeds=["0% MDR", "10% MDR"]).tables
    assert (clean.retired_at_maturity, lossy.retired_at_maturity) == ([date(2025, 5, 26)], [None])
    assert lossy.rows[-1].outstanding == [pytest.approx((1000 - 656.1) / 400)]


def test_every_format_has_the_same_figures(cli, file):
    text = cli("decrement", file, "--note", "B")[1]
    assert [line.split() for line in text.splitlines() if line.startswith("2025-03")] == [["2025-03-26", "100", "63"]]
    assert ["B", "2025-03-26", "100.0", "62.5"] in csv.reader(io.StringIO(cli("decrement", file, "--format", "csv")[1]))
    rows = json.loads(cli("decrement", file, "--format", "json")[1])["tables"][1]["rows"]
    assert rows[1] == {"date": "2025-03-26", "outstanding": [1, 0.625]}
    assert cli("decrement", file, "-o", "tables.xlsx")[0] == 0
    assert (100, 62.5) in [row[1:] for row in openpyxl.load_workbook("tables.xlsx")["B"].values]
    assert "fast" in wf.html_report(file).html


def test_a_heading_stays_text_in_a_spreadsheet(cli, file):
    file.write_text(file.read_text().replace('"fast"', '"=1+1"'))
    assert ",=1+1" not in cli("decrement", file, "--format", "csv")[1]
    cli("decrement", file, "-o", "tables.xlsx")
    assert all(cell.data_type != "f" for row in openpyxl.load_workbook("tables.xlsx")["A"] for cell in row)


@pytest.mark.parametrize(
    "options", [("--speed", "1.3"), ("--speed", "1% CDR"), ("--speed", "900% CPR"), ("--note", "holder")]
)
def test_bad_options_are_refused(cli, file, options):
    status, output, messages = cli("decrement", file, *options)
    assert (status, output) == (2, "")
    assert "hint:" in messages


def test_no_speed_can_apply_to_a_file(file, write):
    with pytest.raises(wf.InputError, match="no speed can apply"):
        wf.decrement(file, collections=write("c.csv", "date,interest,principal\n2025-01-31,20,1000"))


def test_a_scenario_takes_the_tables_assumptions_and_the_deal_keeps_its_own(write):
    """26 April 2025 is a Saturday."""
    text = with_header(BODY, "calendar weekdays; collect monthly on last day from 2025-01-31")
    text = text.replace("2025-02-26", "2025-02-26, following").replace("30/360", "30/360, adjusted")
    file = write("deal.wf", text + "scenario tables { dates unrolled; coupon A = 6% }")
    real, supposed = wf.run(file), wf.run(file, "tables")
    assert (real.payments[2]["date"].day, by_date(real, "A")[2]) == (28, pytest.approx(by_date(real, "A")[0] * 32 / 30))
    assert (supposed.payments[2]["date"].day, by_date(supposed, "A")[2]) == (26, 3)


@pytest.mark.parametrize(("settlement", "accrued"), [("2025-02-20", 24 / 30), ("2025-02-23", -3 / 30)])
def test_after_a_record_date_the_payment_is_the_sellers(file, settlement, accrued):
    file.write_text(file.read_text().replace("coupon 12%", "coupon 12%; record date 5 days before"))
    (priced,) = wf.price(file, note="A", settlement=settlement, yield_="12%", compounding="monthly").notes
    assert float(priced["accrued"]) == pytest.approx(accrued)
