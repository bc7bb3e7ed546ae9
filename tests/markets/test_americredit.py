"""AmeriCredit 2024-1 against its prospectus and one servicer's certificate."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import compare, printed_tables
from tests.support import shared

DEAL = Path(__file__).parent / "deals" / "americredit-2024-1.wf"
PROSPECTUS = "prospectuses/americredit-2024-05.htm"
CERTIFICATE = "reports/americredit-2024-1-august-2026.txt"


@pytest.mark.documents
@pytest.mark.parametrize(("scenario", "part"), [("tables", slice(5)), ("tables_upsized", slice(5, None))])
def test_every_printed_cell_and_average_life(scenario, part):
    tables = wf.decrement(DEAL, scenario, notes=["A1", "A2", "A3", "B", "C"]).tables
    count, misses = compare(printed_tables(PROSPECTUS, speeds=4)[part], tables)
    assert misses == []
    assert count == 5 * 4 * (61 + 2)  # classes, speeds, and dates with two lives


def certificate_items():
    """The amounts by item number. An item is printed as its number, its name, its number again, and its amount."""
    text = shared(CERTIFICATE).read_text(encoding="utf-8")
    found = re.findall(r"^\{(\d+)\}\n[^\n]+\n\{\1\}\n\$?([\d,]+)$", text, re.MULTILINE)
    return {int(number): Decimal(amount.replace(",", "")) for number, amount in found}


@pytest.mark.documents
def test_the_servicers_certificate_for_august_2026(tmp_path):
    item = certificate_items()
    row = {
        "date": "2026-08-31",
        "interest": item[48],
        "principal": item[47],
        "recovery": item[49],
        "default": item[4] + item[6],
        "balance": item[8],
        "investment_earnings": item[51] + item[53],
        "extension_fees": item[54],
        "supplemental_fees": item[55] + item[56],
    }
    (tmp_path / "august.csv").write_text(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n", encoding="utf-8")

    # The certificate does not say how much of each cap is used. None is near its limit.
    text = f"""
        position august on 2026-08-18 {{
          collected to 2026-07-31
          A1.balance = 0; A2A.balance = 0; A2B.balance = 0; A3.balance = 167,544,996
          B.balance = 108,920,000; C.balance = 136,560,000; D.balance = 131,540,000; E.balance = 47,760,000
          reserve.balance = {item[95]}
          trustee_cap.used = 0; owner_trustee_cap.used = 0; reviewer_cap.used = 0
          previous principal_unpaid = 0
          tripped e_earns_interest
          pool {{ balance {item[1]} }}
        }}
        scenario issued extends upsized {{
          start from august
          collections "august.csv"
          set a2b_size = 225m; set a2b_margin = 0.6%; set e_rate = 5.86%
          coupon A1 = 5.62%; coupon A2A = 5.75%; coupon A3 = 5.43%
          coupon B = 5.38%; coupon C = 5.51%; coupon D = 5.76%
        }}
    """
    reported = {
        "required_balance": item[29],
        "servicing.paid": item[58],
        "supplemental.paid": item[59] + item[61],
        "trustee.paid": item[62],
        "reviewer.paid": item[63],
        "owner_trustee.paid": item[64],
        "A3.interest_paid": item[68],
        "B.interest_paid": item[70],
        "C.interest_paid": item[72],
        "D.interest_paid": item[74],
        "E.interest_paid": item[76],
        "paid by step payments(4)": item[69],
        "paid by step payments(7)": item[71],
        "paid by step payments(10)": item[73],
        "paid by step payments(13)": item[75],
        "paid by step payments(16)": item[77],
        "paid by step payments(18)": item[78],
        "paid by step payments(19)": item[79],
        "paid by step payments(20)": item[80],
        "A3.principal_paid": item[78],
        "certificateholder.paid": item[82],
        "reserve.balance": item[100],
        "notes.balance": item[102],
    }
    # The certificate is in whole dollars.
    lines = [f"on 2026-09-18: {figure} = {amount} within 0.50" for figure, amount in reported.items()]
    text += "expect in issued {\n" + "\n".join(lines) + "\n}\n"
    deal = tmp_path / DEAL.name
    deal.write_text(DEAL.read_text(encoding="utf-8") + text, encoding="utf-8")
    checked = wf.check_expectations(deal)
    rows = [row for row in checked.expectations if row["scenario"] == "issued"]
    assert len(rows) == 23

    # The certificate prints 758,142 for Class A-3, though its own 167,544,996 at 5.43% for a month is 758,141.11.
    # Its remainder of 4,511,970 is lower by those 89 cents, and by 19 more from the rounding of other items.
    assert [row["found"] for row in rows if not row["passed"]] == [
        "A3.interest_paid is 758,141.11",
        "certificateholder.paid is 4,511,971.08",
    ]
