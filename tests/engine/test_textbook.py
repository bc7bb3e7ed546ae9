"""Published worked examples: the BMA's standard formulas, and the textbook CMO."""

from functools import cache

import numpy as np
import pytest

import waterfall_dsl as wf
from tests.support import deal, rows_of, shared
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.project import Projection
from waterfall_dsl.pool.vintage import by_month_of_payment

TERMS = """wf 1
deal "Textbook" {
  currency USD
  closing 2000-01-01
  legal maturity 2035-01-01
  collect monthly on last day from 2000-01-31
  pay monthly on day 1 from 2000-02-01
  interest 30/360
}
account cash receives pool.collections
"""
BMA = (
    TERMS
    + """
note A { balance 100m }
waterfall main from cash { repay A; pay rest to A }
pool { loans 100m at 8% for 360 months, level payment }
input psa = 150%
input sda = 100%
scenario A { prepay 1% SMM; defaults 1% MDR; severity 20% after 12 months, advancing }
scenario B extends A { prepay psa PSA; defaults sda SDA }
"""
)
CMO = (
    TERMS
    + """
fee servicing = 0.625% a year on pool.opening_balance
pool { loans 400m at 8.125% for 357 months, aged 3 months, level payment }
input speed = 100%
scenario base { prepay speed PSA }
"""
)
ABC = (
    "note A { balance 194.5m; coupon 7.5% }\n"
    "note B { balance 36m; coupon 7.5% }\nnote C { balance 96.5m; coupon 7.5% }\n"
)
STRUCTURES = {
    "pool": ("note all_ { balance 400m; coupon 7.5% }", "all_", ""),
    "sequential": (ABC + "note D { balance 73m; coupon 7.5% }", "A, B, C, D", ""),
    "accrual": (ABC + "note Z { balance 73m; coupon 7.5%; accretes while C.balance > 0 }", "A, B, C, Z", ""),
    "pac": (
        (
            "note P { balance 243.8m; coupon 7.5%; schedule pac 90 PSA to 300 PSA }\n"
            "note S { balance 156.2m; coupon 7.5% }"
        ),
        "S, P",
        "repay P to schedule",
    ),
}


@cache
def cmo(structure, psa):
    notes, order, first = STRUCTURES[structure]
    steps = (
        f"pay servicing\npay pro rata interest on notes\n{first}\n"
        f"repay notes in order\npay rest to {order[-1] if ',' in order else order}"
    )
    text = f"{CMO}{notes}\ngroup notes = {order}\nwaterfall main from cash {{\n{steps}\n}}"
    return wf.run(deal(text), inputs={"speed": f"{psa}%"})


def bma_columns(scenario):
    """The published columns, from the projection's own month-by-month figures."""
    setup = Setup(deal(BMA), scenario)
    run = Projection(setup).pools["pool"].vintages[0].own_run
    sold, lost = (np.concatenate([np.zeros(12), column[:-12]]) for column in (run.sold, run.losses))
    columns = {
        "performing_balance": run.opening - run.defaults - run.scheduled_principal - run.prepayments,
        "new_defaults": run.defaults,
        "in_foreclosure": np.cumsum(run.defaults - by_month_of_payment(run.advanced_principal, np.ones(360)) - sold),
        "expected_amortization": run.scheduled_principal + by_month_of_payment(run.advanced_principal, np.ones(360)),
        "voluntary_prepayments": run.prepayments,
        "amort_from_defaults": by_month_of_payment(run.advanced_principal, np.ones(360)),
        "actual_amort": run.scheduled_principal,
        "expected_interest": run.interest + by_month_of_payment(run.advanced_interest, np.ones(360)),
        "interest_lost": by_month_of_payment(run.advanced_interest, np.ones(360)),
        "actual_interest": run.interest,
        "principal_recovery": sold - lost,
        "principal_loss": lost,
        "amortized_default_balance": sold,
    }
    return {name: cents / 100 for name, cents in columns.items()}


@pytest.mark.parametrize("scenario", ["A", "B"])
def test_bma_cash_flows_and_totals(scenario):
    ours = bma_columns(scenario)
    collections = wf.run(deal(BMA), scenario).collections
    for row in rows_of(shared(f"textbook/bma_cash_flow_{scenario.lower()}.csv")):
        month = int(row["month"]) - 1
        published = {name: float(row[name] or 0) for name in ours}
        assert {name: ours[name][month] for name in ours} == pytest.approx(published, abs=1), month
        received = {name: float(value) for name, value in collections[month].items() if name != "date"}
        assert received["balance"] == pytest.approx(published["performing_balance"], abs=1)
        assert received["interest"] == pytest.approx(published["expected_interest"], abs=1)
        assert received["loss"] == pytest.approx(published["principal_loss"], abs=1)
        assert received["recovery"] == pytest.approx(
            published["principal_recovery"] + published["amort_from_defaults"], abs=1
        )
    for row in rows_of(shared("textbook/bma_totals.csv")):
        if row["cash_flow"] == scenario:
            assert ours[row["item"]].sum() == pytest.approx(float(row["total"]), abs=1), row


def test_bma_cumulative_default_matrix():
    checked = deal(BMA)
    for row in rows_of(shared("textbook/bma_cumulative_defaults.csv")):
        result = wf.run(checked, "B", inputs={"psa": f"{row['psa']}%", "sda": f"{row['sda']}%"})
        percent = float(sum(period["default"] for period in result.collections)) / 1e6
        assert percent == pytest.approx(float(row["cumulative_default_pct"]), abs=0.005), row


def cmo_figure(row):
    result, party, item = cmo(row["structure"], row["psa"]), row["party"].replace("pool", "all_"), row["item"]
    note = next(note for note in result.notes if note["name"] == party)
    if item == "average_life_years":
        return note["wal"]
    if item == "final_month":
        return [payment["date"] for payment in result.payments].index(note["retired"]) + 1
    month = int(row["month"]) - 1
    if item in ("scheduled_principal", "prepayment"):
        return result.collections[month][item]
    if item.endswith("_balance"):
        return result.payments[month - (item == "opening_balance")][f"{party}.balance"]
    return result.payments[month][f"{party}.{item}"]


def test_cmo_figures():
    tolerances = {"average_life_years": 0.02, "final_month": 0}
    misses = [
        (row, cmo_figure(row))
        for row in rows_of(shared("textbook/cmo_figures.csv"))
        if abs(float(cmo_figure(row)) - float(row["value"])) > tolerances.get(row["item"], 1)
    ]
    assert misses == []


def test_pac_schedule():
    for row in rows_of(shared("textbook/cmo_pac_schedule.csv")):
        month = int(row["month"]) - 1
        ours = [float(cmo("pool", psa).payments[month]["all_.principal"]) for psa in ("90", "300")]
        ours.append(float(cmo("pac", "165").payments[month]["P.principal"]))
        published = [float(row[name]) for name in ("principal_90psa", "principal_300psa", "pac_schedule")]
        assert ours == pytest.approx(published, abs=1), row
