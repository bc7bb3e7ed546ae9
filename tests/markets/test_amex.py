"""American Express Credit Account Master Trust, Series 2025-5. Its prospectus prints no projected tables."""

from datetime import date
from decimal import Decimal

import waterfall_dsl as wf
from tests.support import ROOT, paid_on

DEAL = ROOT / "deals" / "amex-2025-5.wf"


def test_twelve_level_deposits_fund_classes_a_and_b():
    deposits = [row for row in wf.run(DEAL).ledger if row["to"] == "principal_funding" and row["item"] == "transfer"]
    assert [row["paid"] for row in deposits] == [Decimal("21726250.00")] * 12
    assert (deposits[0]["date"], deposits[-1]["date"]) == (date(2029, 8, 15), date(2030, 7, 15))


def test_a_shorter_accumulation_period_still_pays_on_time():
    # Three deposits of 260,715,000 / 3.
    result = wf.run(DEAL, inputs={"first_deposit": "2030-05-15", "controlled_accumulation_amount": "86,905,000"})
    assert {note["retired"] for note in result.notes} == {date(2030, 7, 15)}


def test_a_successor_servicer_is_paid_from_each_class_s_own_funds(tmp_path):
    deal = tmp_path / DEAL.name
    scenario = "scenario replaced extends base { declare successor_servicer on 2025-09-01 }\n"
    deal.write_text(DEAL.read_text(encoding="utf-8") + scenario, encoding="utf-8")
    paid = dict(paid_on(wf.run(deal, "replaced"), "2025-09-15"))
    # 2% / 12 of 250,000,000, of 10,715,000 and of 25,001,000.
    assert paid["class_a(ii) a_servicing"] == Decimal("416666.67")
    assert paid["class_b(ii) b_servicing"] == Decimal("17858.33")
    assert paid["collateral_funds(i) collateral_servicing"] == Decimal("41668.33")
