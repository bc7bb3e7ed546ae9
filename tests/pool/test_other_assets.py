"""Lines with their own dates, loans that come to float, present values, leases and receivables."""

from decimal import Decimal as D

import pytest

import waterfall_dsl as wf
from tests.support import amounts, by_date, deal, with_header

BODY = """
note A { balance 1 }
party holder
account cash receives pool.collections
waterfall main from cash { if date = deal.legal_maturity: repay A; pay rest to holder }
"""


@pytest.fixture
def project(tmp_path):
    def run(pool, scenario="", more=""):
        body = f"{BODY}{more}\npool {{ {pool} }}\nscenario base {{ {scenario} }}"
        return wf.run(deal(with_header(body, "collect monthly on last day from 2025-01-31"), tmp_path))

    return run


def column(result, name, count):
    return [row[name] for row in result.collections][:count]


@pytest.mark.parametrize("term", ["cutoff 2025-03-01", "first due 2025-03-10"])
def test_a_line_pays_from_its_own_date(project, term):
    result = project(f"loans 1,000 at 12% for 2 months, equal principal, {term}")
    assert column(result, "interest", 4) == [0, 0, 10, 5]
    assert column(result, "balance", 4) == [1000, 1000, 500, 0]


def test_a_loan_is_fixed_and_then_floats(project):
    line = "loans 1,000 at 12% for 6 months, interest only, floating on base + 6% after 2 months, reset on 2025-05-01"
    result = project(line, more="index base = by date (18%, 2025-04-15: 30%)")
    assert column(result, "interest", 6) == [10, 10, 20, 20, 30, 30]


@pytest.mark.parametrize(
    ("words", "at_24"), [("at 12%", [20 / 1.01 + 1020 / 1.01**2, 1020 / 1.01]), ("at no less than 12%", [1000, 1000])]
)
def test_a_present_value(project, words, at_24):
    """The first line is worth 500/1.01 + 500/1.01² and then 500/1.01. The second, 1,000 at 24%, is above par."""
    lines = "loans 1,000 at 0% for 2 months, equal principal; loans 1,000 at 24% for 2 months, interest only"
    at_0 = [500 / 1.01 + 500 / 1.01**2, 500 / 1.01]
    original, later = (round(D(one + other), 2) for one, other in zip(at_0, at_24, strict=True))
    more = f"valuation worth = present value of pool {words}\nexpect {{ worth.original_value = {original} }}"
    result = project(lines, more=more)
    assert column(result, "worth", 2) == [later, 0]
    assert wf.check_expectations(result._history.deal).passed


def test_bounds_on_a_floating_loans_rate(project):
    """The index and margin would give 36%, 36%, 36%, 6% and 6%."""
    line = "loans 1,000 at 12% for 6 months, interest only, floating on base + 6%, reset monthly from 2025-02-01"
    more = "index base = by date (30%, 2025-05-01: 0%)"
    assert column(project(line, more=more), "interest", 6) == [10, 30, 30, 30, 5, 5]
    bounded = project(f"{line}, moving at most 12%, capped at 30%, floored at 12%", more=more)
    assert column(bounded, "interest", 6) == [10, 20, 25, 25, 15, 10]


@pytest.mark.parametrize(
    ("bounds", "code"),
    [
        ("floored at 9%, capped at 8%", "conflict"),
        ("capped at 9%, capped at 8%", "duplicate"),
        ("moving at most (-1%)", "bad-number"),
        ("capped at by year (9%, 8%)", "not-fixed"),
    ],
)
def test_bounds_that_cannot_hold_are_refused(project, bounds, code):
    with pytest.raises(wf.InputError) as fault:
        project(f"loans 1,000 at 5% for 6 months, bullet, floating on lpr_1y, reset monthly, {bounds}")
    assert [one.code for one in fault.value.diagnostics] == [code]


@pytest.mark.parametrize(("words", "interest"), [("", [300, 270, 0]), ("at no less than 12%", [360, 300, 0])])
def test_a_years_interest_is_summed_loan_by_loan(project, words, interest):
    """The pool's average rate is above 12%, so only a sum by loan finds the first line's shortfall."""
    lines = "loans 1,000 at 6% for 2 months, equal principal; loans 1,000 at 24% for 2 months, bullet"
    more = f"valuation worth = yearly interest of pool {words}\nexpect {{ worth.original_value = {interest[0]} }}"
    result = project(lines, more=more)
    assert column(result, "worth", 2) == interest[1:]
    assert wf.check_expectations(result._history.deal).passed


def test_loans_are_added_for_no_cash(project):
    pool = "loans 1,000 at 0% for 2 months, equal principal; new loans at 12% for 1 month, bullet"
    step = "if date < 2025-02-01: add loans from holder of 1,000 - pool.balance"
    result = project(pool, more=f"waterfall top_up from cash on collection dates {{ {step} }}")
    assert column(result, "scheduled_principal", 3) == [500, 1000, 0]
    assert column(result, "interest", 3) == [0, 5, 0]
    assert sum(row["paid"] for row in result.ledger if row["to"] == "holder") == 1505


def test_a_present_value_on_a_file_must_be_given(play):
    body = BODY + "valuation worth = present value of pool at 5%, starting at 90\nfee f = 1% of worth.value\n"
    body = body.replace("{ if date", "{ pay f; if date")
    assert by_date(play(body, "date,interest,principal,worth\n2025-01-28,0,50,300"), "f") == [3]
    with pytest.raises(wf.InputError, match="does not give `worth`"):
        play(body, [50])


@pytest.mark.parametrize("size", ["rent 101", "1,100"])
def test_a_lease_pays_interest_on_its_value(project, size):
    """At 1% a month, 101 and then 1,020.10 are worth 100 + 1,000."""
    result = project(f"leases {size} residual 919.10 at 12% for 2 months")
    assert column(result, "interest", 2) == amounts("11 10.10")
    assert column(result, "scheduled_principal", 2) == amounts("90 1,010")


def test_leases_from_a_table_and_a_fall_in_residuals(project, write):
    write("leases.csv", "date,rent,residual\n2025-01-31,101,0\n2025-02-28,101,919.10\n")
    result = project('leases from "leases.csv" at 12%', "residuals down 10%")
    assert column(result, "interest", 2) == amounts("11 10.10")
    assert column(result, "scheduled_principal", 2) == amounts("90 918.09")
    assert column(result, "loss", 2) == amounts("0 91.91")


def test_a_speed_by_loan_age(project):
    speed = "prepay by month (0%, 5: 10%) SMM by loan age"
    result = project("loans 1,000 at 0% for 9 months, interest only, aged 3 months", speed)
    assert column(result, "prepayment", 3) == [0, 100, 90]


@pytest.mark.parametrize(
    ("pool", "purchases", "balances"),
    [
        ("receivables 1,000", "", "695 483.03"),
        ("receivables 1,000, replenished", "", "1,000 1,000"),
        ("receivables 1,000, replenished", "; purchase rate 20.5% a month", "900 810"),
    ],
)
def test_receivables_by_payment_rate_yield_and_charge_offs(project, pool, purchases, balances):
    result = project(pool, f"payment rate 30% a month; yield 24%; charge-offs 6% a year{purchases}")
    first = result.collections[0]
    assert (first["scheduled_principal"], first["interest"], first["default"]) == (300, 20, 5)
    assert column(result, "balance", 2) == pytest.approx(amounts(balances), abs=D("0.01"))


def test_a_scenario_has_its_own_pool_and_its_own_position(write):
    body = BODY.replace("balance 1 ", "balance size ").replace("{ if date", "{ pay f; if date")
    body += """
        input size: money = 1,000
        fee f = 0.1% of pool.original_balance
        pool assumed { loans 1,000 at 12% for 9 months, interest only }
        position p on 2025-02-26 { collected to 2025-01-31; A.balance = 2,500; pool { balance 3,000 } }
        scenario base {}
        scenario larger { set size = 3,000; pool { loans 3,000 at 24% for 9 months, interest only } }
        scenario later extends larger { start from p }
    """
    file = write("deal.wf", with_header(body, "collect monthly on last day from 2025-01-31"))
    runs = [wf.run(file, scenario) for scenario in ("base", "larger", "later")]
    assert [(run.collections[0]["interest"], by_date(run, "f")[0]) for run in runs] == [(10, 1), (60, 3), (60, 3)]
    assert [len(run.assumptions) for run in runs] == [1, 0, 0]
    other = write("other.wf", file.read_text().replace("3,000 at 24%", "3,000 at 25%"))
    assert [change.area for change in wf.diff(file, other).changes] == ["pool"]


def test_a_short_first_period_has_its_share_of_a_month(tmp_path):
    body = BODY + "pool { receivables 3,100, replenished }\nscenario base { payment rate 30% a month; yield 12% }"
    text = with_header(body, "collect monthly on last day from 2025-01-31").replace("2025-01-01", "2025-01-22")
    result = wf.run(deal(text, tmp_path))
    assert (column(result, "scheduled_principal", 2), column(result, "interest", 2)) == ([300, 930], [10, 31])


def test_loans_that_are_bought_count_in_a_present_value_at_once():
    """At 12%, the 500 that is left is worth 495.05. The 500 that is bought is due in two months."""
    body = BODY.replace("{ if date", "{ if deal.period = 1: buy loans from holder; if date")
    body += """
        valuation worth = present value of pool at 12%
        pool { loans 1,000 at 0% for 2 months, equal principal; new loans at 0% for 2 months, bullet }
        expect { on 2025-02-26: worth.value = 495.05 + 490.15 }
    """
    assert wf.check_expectations(deal(with_header(body, "collect monthly on last day from 2025-01-31"))).passed


def test_a_deal_on_a_replenished_pool_ends_with_its_notes_and_buys_nothing(write):
    body = BODY.replace("if date = deal.legal_maturity: ", "") + "pool { receivables 1,000, replenished }\n"
    text = with_header(
        body + "scenario base { payment rate 30% a month }", "collect monthly on last day from 2025-01-31"
    )
    actual = write("actual.csv", "date,interest,principal\n2025-01-31,0,300\n2025-02-28,0,300")
    assert len(wf.run(write("deal.wf", text), collections=actual, then_project=True).payments) == 1
    buying = write("buying.wf", text.replace("{ repay A", "{ buy loans from holder up to 5; repay A"))
    assert [found.code for found in wf.check(buying)] == ["conflict"]
