"""The bundled deals against what was published for them, and against their own `expect` blocks."""

from datetime import date
from decimal import Decimal

import pytest

import waterfall_dsl as wf
from tests.support import rows_of, shared
from waterfall_dsl.analysis.expectations import check_expectations
from waterfall_dsl.api.locating import bundled_deals
from waterfall_dsl.core.dates import add_months


def test_zhongying_2017_history_gives_every_published_payment_but_one():
    ledger = wf.run("zhongying-2017-1", "history").ledger
    differences = {}
    for row in rows_of(shared("published/zhongying-2017-1-payments.csv")):
        for item in ("principal", "interest"):
            moves = [one for one in ledger if (one["to"], one["item"]) == (row["note"], item)]
            ours = sum((one["paid"] for one in moves if row["from"] <= str(one["date"]) <= row["to"]), Decimal(0))
            if gap := round(ours / 10_000, 2) - Decimal(row[f"{item}_万元"]):
                differences[row["from"], row["note"], item] = gap
    assert differences == {("2020-01-01", "Sub", "interest"): 200}


def test_expected_maturities_are_within_four_months():
    rows = rows_of(shared("published/expected-maturities.csv"))
    assert len(rows) == 8
    for row in rows:
        retired = next(
            note["retired"] for note in wf.run(row["deal"], row["scenario"]).notes if note["name"] == row["note"]
        )
        published = date.fromisoformat(row["published"])
        assert add_months(published, -4) <= retired <= add_months(published, 4), row


def test_every_published_stress_is_a_scenario():
    for row in rows_of(shared("published/break-even.csv")):
        assert row["scenario"] in wf.load(row["deal"]).scenarios, row


@pytest.mark.parametrize("name", bundled_deals())
def test_a_bundled_deal_is_clean_meets_its_expectations_and_runs_every_scenario(name):
    assert wf.check(name) == []
    deal = wf.load(name)
    outcomes = list(check_expectations(deal))
    assert outcomes
    assert [(one.span.words, one.found) for one in outcomes if not one.passed] == []
    assert all(wf.run(deal, scenario).ledger for scenario in deal.scenarios)
