"""Green Lion 2024-1 as issued, against its Notes and Cash Reports for three payment dates."""

import csv
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.support import amounts, shared

DEAL = Path(__file__).parent / "deals" / "green-lion-2024-1-as-issued.wf"

DATES = OCTOBER, JANUARY, APRIL = date(2025, 10, 23), date(2026, 1, 23), date(2026, 4, 23)
REPORTS = "september-2025", "december-2025", "march-2026"

CREDITORS = """paying_agent servicer administrator account_bank directors listing advisers agencies calculation
    custodian tax benchmark_costs data_trustee other_creditors""".split()

# A figure for each date. The swap's paying leg rests on two more reported amounts, in the collections file.
# The lines marked "given" are in that file too, so they show only that the cash takes the right path.
# The deal has no Construction Deposit Account or Swap Collateral Account, and no source for the lines that are
# always nil: (d) and (e) of the revenue funds, and (b), (c), (e) and (f) of the principal funds.
NIL = "0.00 0.00 0.00"
REPORTED = {
    "revenue funds (a)": "7,313,960.04 7,371,161.03 7,385,036.50",  # given
    "revenue funds (b)": "92,856.79 97,324.68 95,478.43",  # given
    "revenue funds (c)": "6,110,333.33 6,281,555.56 6,135,000.00",
    **{f"revenue funds ({item})": NIL for item in "fghij"},
    "revenue funds, total": "13,517,150.16 13,750,041.27 13,615,514.93",
    **{f"revenue ({item})": NIL for item in "aefhij"},
    **{f"revenue (b) {name}": NIL for name in CREDITORS if name != "advisers"},
    "revenue (b) advisers": "85,184.00 0.00 60,500.00",  # given
    "revenue (c)": "5,908,495.43 6,054,310.34 6,043,550.85",
    "revenue (d)": "6,110,333.33 6,281,555.56 6,135,000.00",
    "revenue (g)": "24,224.27 11,283.95 39,997.09",  # given
    "revenue (k)": "1,388,913.13 1,402,891.43 1,336,466.99",
    "revenue, total": "13,517,150.16 13,750,041.27 13,615,514.93",
    "revenue_funds balance": NIL,
    "net swap payment": "-201,837.90 -227,245.22 -91,449.15",
    "principal funds (a)": "38,941,270.02 41,719,927.24 43,486,011.17",  # given
    "principal funds (d)": NIL,
    "principal funds, total": "38,941,270.28 41,719,928.13 43,486,011.27",
    "redemption (a)": "38,941,269.39 41,719,928.03 43,486,010.58",  # given
    **{f"redemption ({item})": NIL for item in "bcd"},
    "principal_funds balance": "0.89 0.10 0.69",
    "reserve balance": "10,500,000.00 10,500,000.00 10,500,000.00",
    "expense_account balance": "50,000.00 50,000.00 50,000.00",
    "A balance": "1,000,000,000.00 1,000,000,000.00 1,000,000,000.00",
    "B balance": "53,100,000.00 53,100,000.00 53,100,000.00",
    "C balance": "10,500,000.00 10,500,000.00 10,500,000.00",
    "A interest shortfall": NIL,
    **{f"{name} {item}": NIL for name in ("pdl_a", "pdl_b") for item in ("debited", "credited", "balance")},
    "pool balance": "1,053,069,956.46 1,053,073,353.58 1,053,066,949.10",
}

# Each difference is the reported figure less the deal's.

# The reports state a deduction of at least 2,500 on each year's first date. That of January makes none.
NO_RETENTION = {
    (JANUARY, "revenue funds (i)"): Decimal("-2500.00"),
    (JANUARY, "revenue funds, total"): Decimal("2500.00"),
    (JANUARY, "revenue (k)"): Decimal("2500.00"),
    (JANUARY, "revenue, total"): Decimal("2500.00"),
}
# January's payments, as printed, add up to a cent more than their total and than the cash that came in.
ODD_CENT = {(JANUARY, "revenue (c)"): Decimal("0.01"), (JANUARY, "net swap payment"): Decimal("0.01")}
# The reports take principal in arrears off the loans, and print it as these amounts. The deal's pool includes it.
PRINCIPAL_IN_ARREARS = {
    (OCTOBER, "pool balance"): Decimal("-30042.65"),
    (JANUARY, "pool balance"): Decimal("-26646.32"),
    (APRIL, "pool balance"): Decimal("-33050.21"),
}


def reported_on(day):
    return {line: amounts(figures)[DATES.index(day)] for line, figures in REPORTED.items()}


def computed_on(result, day):
    """The run's figure for each line of the reports."""

    def paid(source=None, **where):
        rows = [row for row in result.ledger if row["date"] == day and source in (None, row["from"])]
        return sum(row["paid"] for row in rows if where.items() <= row.items())

    figures = {f"revenue ({item})": paid(waterfall="revenue", step=item) for item in "acdefghijk"}
    figures |= {f"revenue (b) {name}": paid(waterfall="revenue", step="b", to=name) for name in CREDITORS}
    figures |= {f"redemption ({item})": paid(waterfall="redemption", step=item) for item in "abcd"}
    figures |= {f"revenue funds ({item})": paid(waterfall="funds", step=item) for item in "fghij"}
    figures |= {f"{row['name']} balance": row["balance"] for row in result.balances if row["date"] == day}
    for item in "debited", "credited":
        figures |= {f"{row['name']} {item}": row[item] for row in result.ledgers if row["date"] == day}
    held = [row for row in result.ledger if row["date"] <= day and row["to"] == "principal_funds"]
    spent = [row for row in result.ledger if row["date"] < day and row["from"] == "principal_funds"]
    return figures | {
        "revenue funds (a)": paid("pool", to="revenue_funds"),
        "revenue funds (b)": paid("bank", to="revenue_funds"),
        "revenue funds (c)": paid("hedge"),
        "revenue funds, total": paid(to="revenue_funds") - paid("revenue_funds", waterfall="funds"),
        "revenue, total": paid(waterfall="revenue"),
        "net swap payment": paid(to="hedge") - paid("hedge"),
        "principal funds (a)": paid("pool", to="principal_funds"),
        "principal funds (d)": paid("revenue_funds", to="principal_funds"),
        "principal funds, total": sum(row["paid"] for row in held) - sum(row["paid"] for row in spent),
        "A interest shortfall": sum(
            row["unpaid"] for row in result.arrears if (row["date"], row["name"]) == (day, "A")
        ),
    }


def compare(result):
    """How many figures were compared, and by how much each one differs, if it does."""
    assert tuple(row["date"] for row in result.payments) == DATES
    gaps = {}
    for day in DATES:
        computed = computed_on(result, day)
        gaps |= {(day, line): figure - computed[line] for line, figure in reported_on(day).items()}
    return len(gaps), {key: gap for key, gap in gaps.items() if gap}


def test_the_reports_differ_only_for_three_known_causes():
    assert compare(wf.run(DEAL, "reported")) == (171, NO_RETENTION | ODD_CENT | PRINCIPAL_IN_ARREARS)


def test_without_the_retention_every_payment_agrees_but_for_the_odd_cent():
    result = wf.run(DEAL, "reported", inputs={"yearly_retention": "0"})
    assert compare(result) == (171, ODD_CENT | PRINCIPAL_IN_ARREARS)


def test_the_odd_cent_is_in_the_report_itself():
    def overpaid(figures):
        steps = sum(figure for line, figure in figures.items() if line.startswith("revenue ("))
        return steps - figures["revenue, total"]

    assert [overpaid(reported_on(day)) for day in DATES] == amounts("0 0.01 0")


def test_reconcile_finds_the_same_payments(tmp_path):
    lines = {
        "revenue (b) advisers": ("advisers", "fee"),
        "revenue (c)": ("hedge", "paid"),
        "revenue (d)": ("A", "interest"),
        "revenue (k)": ("seller", "residual"),
        "redemption (a)": ("seller", "purchases"),
        "redemption (b)": ("A", "principal"),
        "redemption (c)": ("B", "principal"),
        "revenue (j)": ("C", "principal"),
    }
    for name in "A B C principal_funds reserve expense_account pdl_a pdl_b".split():
        lines[f"{name} balance"] = name, "balance"
    report = tmp_path / "report.csv"
    with report.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["date", "party", "item", "amount"])
        writer.writerows([day, *lines[line], reported_on(day)[line]] for day in DATES for line in lines)

    checked = wf.reconcile(DEAL, report, scenario="reported")
    assert checked.counts == {"agrees": 46, "differs": 2, "unchecked": 0}
    differing = [(row["to"], row["party"], row["item"]) for row in checked.rows if row["status"] == "differs"]
    assert differing == [(JANUARY, "hedge", "paid"), (JANUARY, "seller", "residual")]


@pytest.mark.documents
@pytest.mark.parametrize(("day", "name"), list(zip(DATES, REPORTS, strict=True)))
def test_each_figure_stands_in_its_report(day, name):
    words = shared(f"reports/green-lion-2024-1-{name}.txt").read_text(encoding="utf-8").split()
    figures = [*reported_on(day).values(), -PRINCIPAL_IN_ARREARS[day, "pool balance"]]
    assert [figure for figure in figures if f"{figure:,}" not in words] == []
