"""Verizon Master Trust, Series 2024-6. Its prospectus prints a table of fees, and no decrement tables."""

import calendar
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.markets.printed import table_rows
from tests.support import paid_on

DEAL = Path(__file__).parent / "deals" / "verizon-2024-6.wf"
PROSPECTUS = "prospectuses/verizon-2025-07.htm"


def with_lines(folder, lines):
    """The deal, with these lines in place of its `expect` blocks."""
    deal = folder / DEAL.name
    terms, _ = DEAL.read_text(encoding="utf-8").split("\nexpect ", 1)
    deal.write_text(f"{terms}\n{lines}\n", encoding="utf-8")
    return deal


def amount(cell):
    return Decimal(cell.lstrip("$").replace(",", ""))


def test_the_base_case_revolves_until_it_is_redeemed():
    result = wf.run(DEAL)
    assert {note["retired"] for note in result.notes} == {date(2027, 8, 20)}
    assert [row["event"] for row in result.events if row["state"] == "tripped"] == ["redemption"]
    assert result.notes[0]["interest"] == 25 * Decimal("3715511.70")


def test_a_letter_of_credit_frees_as_much_of_the_reserve():
    result = wf.run(DEAL, "redeemed_early", inputs={"letter_amount": "5,000,000"})
    assert ("releases(1) distribution", 5_000_000) in paid_on(result, "2025-08-20")


def test_a_letter_of_credit_is_drawn_after_the_reserve():
    result = wf.run(DEAL, "collapse", inputs={"letter_amount": "5,000,000"})
    first = [row for row in result.ledger if row["date"] == date(2025, 8, 20) and row["waterfall"] == "priority"]
    assert sum(row["paid"] for row in first if row["from"] == "reserve") == Decimal("16348773.84")
    assert sum(row["paid"] for row in first if row["from"] == "letter") == 5_000_000


def test_principal_unpaid_at_final_maturity_is_a_default(tmp_path):
    # The other series are so large that this one's share pays its interest and little more.
    lines = """
scenario crowded { set other_series = 150bn }
expect in crowded { payment_default trips on 2030-08-20 }
"""
    checked = wf.check_expectations(with_lines(tmp_path, lines))
    assert checked.passed, checked.failures


@pytest.mark.documents
def test_the_pool_is_the_printed_table_of_remaining_installments():
    rows = [row for row in table_rows(PROSPECTUS) if len(row) == 4 and re.fullmatch(r"\d+ months", row[0])]
    printed = [(row[2], str(max(1, int(row[0].split()[0])))) for row in rows]
    assert len(printed) == 37
    assert re.findall(r"loans +([\d,.]+) for (\d+) month", DEAL.read_text(encoding="utf-8")) == printed


@pytest.mark.documents
def test_the_printed_table_of_the_trust_s_monthly_fees(tmp_path):
    months = list(calendar.month_name)
    printed = {months.index(row[0]): amount(row[1]) for row in table_rows(PROSPECTUS) if row[0] in months[1:]}
    assert len(printed) == 12

    # No month agrees to the cent: the three monthly fees add up to 3,750.01, and the table counts 3,750.00.
    # The two loan series closed in December, and their first Payment Date is not given. The deal takes January for
    # their 30,000, and the table has it in February.
    excess = dict.fromkeys(printed, Decimal("0.01")) | {1: Decimal("30000.01"), 2: Decimal("-29999.99")}

    # Each of the 22 series pays the same fee to its Indenture Trustee or paying agent.
    total = "agent_total + owner_trustee_total + reviewer_total + 22 * indenture_trustee.paid"
    lines = [f"on 2026-{month:02}-20: {total} = {fees + excess[month]}" for month, fees in printed.items()]
    checked = wf.check_expectations(with_lines(tmp_path, "expect {\n" + "\n".join(lines) + "\n}"))
    assert len(checked.expectations) == 12
    assert checked.passed, checked.failures
