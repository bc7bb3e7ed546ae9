"""Solving for an input, on a deal whose answers can be worked by hand."""

import json

import pytest

from tests.support import with_header
from waterfall_dsl.valuation.search import first_change

BODY = """
input size = 500元
input coupon_rate = 12%
input multiple = 1
input fee_from = 2025-01-01
input grade = "AAA"
note A { balance size; coupon coupon_rate }
note Sub { balance 100 }
fee servicing = if date >= fee_from and grade < "AA" then 100元 * multiple else 0
account cash receives pool.collections
waterfall main from cash {
  (a) pay servicing
  (b) pay interest on A
  (c) repay A then Sub
  (d) pay rest to Sub
}
pool { balance 1,010 }
"""
SIZE = ("--for", "size", "--between", "100", "2,000")


@pytest.fixture
def solve(cli, write):
    """The pool pays 1,010 on the first date, and nothing on the second."""
    deal = write("deal.wf", with_header(BODY))
    collections = write("c.csv", "date,interest,principal\n2025-01-31,0,1010\n2025-02-28,0,0")

    def run(*options):
        status, output, messages = cli("solve", deal, "--collections", collections, *options, "--format", "json")
        return status, json.loads(output) if output else messages

    return run


@pytest.mark.parametrize("last", [1, 2, 7, 33, 100])
def test_the_search_finds_every_boundary(last):
    for edge in range(last):
        assert first_change(edge.__ge__, last, 10)[1:3] == (edge, edge + 1)
        assert first_change(edge.__lt__, last, 3)[1:3] == (edge + 1, edge)


def test_money_is_found_to_the_fen(solve):
    status, result = solve(*SIZE, "--such-that", "A.balance = 0")
    assert (status, result["status"], result["side"]) == (0, "found", "below")
    assert (result["value"], result["fails"]["value"]) == ("1000.00", "1000.01")  # 1,000 and 1% make 1,010


def test_the_first_of_two_changes_is_found_and_the_second_is_reported(solve):
    options = ("--such-that", "size >= 700 and A.balance = 0", "--step", "50")
    _, rising = solve(*SIZE, *options)
    assert (rising["value"], rising["side"]) == ("700.00", "above")
    assert "changes again" in rising["warnings"][-1]["message"]
    _, falling = solve("--for", "size", "--between", "2,000", "100", *options)
    assert (falling["value"], falling["side"]) == ("1000.00", "below")


def test_every_date_sees_what_the_last_date_does_not(solve):
    options = (*SIZE, "--such-that", "A.principal_paid <= 300", "--step", "100")
    assert solve(*options)[1]["status"] == "always"
    assert solve(*options, "--every-date")[1]["value"] == "300.00"


@pytest.mark.parametrize(
    ("options", "value"),
    [
        (("--for", "coupon_rate", "--between", "0%", "200%", "--step", "1%", "--set", "size=1,000"), 0.12),
        (("--for", "multiple", "--between", "0", "9", "--step", "0.01", "--set", 'grade="A"'), 5.05),
        (("--for", "grade", "--between", "BBB", "AAA", "--set", "size=1,000"), "AA"),
        (
            ("--for", "fee_from", "--between", "2025-01-01", "2025-06-30", "--set", "size=1,000", "--set", 'grade="A"'),
            "2025-02-27",
        ),
    ],
)
def test_any_type_of_input_can_be_solved_for(solve, options, value):
    assert solve(*options, "--such-that", "A retires on 2025-02-26")[1]["value"] == value


def test_a_condition_may_look_back(solve):
    assert solve(*SIZE, "--step", "100", "--such-that", "previous A.principal_paid <= 300")[1]["value"] == "300.00"


def test_a_condition_that_never_holds_is_a_finding(solve):
    status, result = solve(*SIZE, "--such-that", "A.balance < 0", "--scan", "2")
    assert (status, result["status"], result["value"], len(result["scan"])) == (1, "never", None, 3)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (SIZE, "missing-term"),
        ((*SIZE, "--such-that", "A.balance ="), "syntax"),
        ((*SIZE, "--such-that", "A.balance = 0 }\nexpect { true"), "syntax"),
        ((*SIZE, "--such-that", "B.balance = 0"), "unknown-name"),
        ((*SIZE, "--such-that", "A.balance"), "wrong-type"),
        ((*SIZE, "--such-that", "Sub.balance / A.balance > 5%"), "no-value"),
        ((*SIZE, "--such-that", "on 2025-03-01: A.balance = 0"), "impossible-date"),
        ((*SIZE, "--such-that", "A retires on 2025-02-26", "--every-date"), "conflict"),
        ((*SIZE, "--such-that", "true", "--set", "size=1"), "conflict"),
        ((*SIZE, "--such-that", "true", "--step", "0"), "bad-number"),
        ((*SIZE, "--such-that", "true", "--scan", "0"), "bad-number"),
        ((*SIZE, "--passes-stress"), "conflict"),
        (("--for", "sise", "--between", "1", "2", "--such-that", "true"), "unknown-name"),
        (("--for", "size", "--between", "1%", "2%", "--such-that", "true"), "wrong-type"),
        (("--for", "size", "--between", "1", "1", "--such-that", "true"), "conflict"),
    ],
)
def test_bad_input_is_refused(solve, options, code):
    status, messages = solve(*options)
    assert status == 2
    assert f"error[{code}]" in messages


def test_the_largest_note_that_passes_every_stress(cli, write):
    """With no interest and no fees, a pool of 1,000 that loses 20% repays 800."""
    body = """
        input size = 500元
        note A { balance size }
        note Sub { balance 1,000元 - size }
        account cash receives pool.collections
        waterfall main from cash {
          (a) repay A then Sub
          (b) pay rest to Sub
        }
        pool { balance 1,000; rate 0%; term 12 months; repayment bullet }
        scenario base { defaults 1% in total; default timing by month (100%) }
        stress { rated A; requires 20% for "AAA" assumed }
    """
    deal = write("deal.wf", with_header(body, "collect monthly on last day from 2025-01-31"))
    search = ("--for", "size", "--between", "750", "850", "--step", "10", "--scan", "2")
    result = json.loads(cli("solve", deal, *search, "--passes-stress", "--format", "json")[1])
    assert (result["value"], result["side"], len(result["assumptions"])) == ("800.00", "below", 1)
