"""Promises are proved, broken by a case that runs, or left undecided."""

import json

import pytest

import waterfall_dsl as wf
from tests.support import with_header

BODY = """
note A { balance 8,000; coupon 6% }
note Sub { balance 2,000 }
party holder
account cash receives pool.collections
account reserve { opening 100; target 100 }
event stopped when pool.cumulative_default_rate > 3%
waterfall main from cash {
  (a) pay interest on A from cash, reserve
  (b) fill reserve
  (c) unless stopped: pay rest to holder up to 5
  (d) repay A then Sub
  (e) pay rest to holder
}
pool { loans 10,000 at 12% for 20 months, level payment }
"""


@pytest.fixture
def promised(write):
    def deal_with(*conditions):
        promises = "".join(f"promise that {condition}\n" for condition in conditions)
        return write("deal.wf", with_header(BODY + promises, "collect monthly on last day from 2025-01-31"))

    return deal_with


@pytest.mark.parametrize(
    "condition",
    [
        "Sub.principal_paid = 0 or A.balance = 0",
        "holder.paid = 0 or reserve.shortfall = 0",
        "A.arrears = 0 or reserve.balance = 0",
        "not stopped or holder.paid = 0 or A.balance + Sub.balance = 0",
        # These hold only because earlier dates have kept them.
        "A.balance <= A.original_balance",
        "reserve.balance <= 100",
        "Sub.balance = Sub.original_balance or A.balance = 0",
    ],
)
def test_what_holds_is_proved(promised, condition):
    tested = wf.check_expectations(promised(condition))
    assert ([row["outcome"] for row in tested.promises], tested.passed) == (["proved"], True)


@pytest.mark.parametrize(
    ("condition", "needs_table"),
    [
        ("holder.paid = 0 or A.balance = 0", False),
        ("A.arrears = 0", False),
        ("pool.cumulative_default_rate < 70%", False),
        ("pool.interest != 123.45", True),
    ],
)
def test_a_breach_comes_with_a_case_that_shows_it(promised, write, condition, needs_table):
    file = promised(condition)
    (row,) = wf.check_expectations(file).promises
    assert (row["outcome"], bool(row["collections"])) == ("broken", needs_table)
    block = row["block"] or ""
    if needs_table:
        write("found.csv", row["collections"])
        block = block.replace("}", '; collections "found.csv" }'.removeprefix("; " if "{}" in block else ""))
    day = row["found"].split(" on ")[1][:10]
    check = (
        f"{'scenario base {}' if block else ''}\n{block}\nexpect in {row['scenario']} {{ on {day}: not ({condition}) }}"
    )
    assert wf.check_expectations(write("check.wf", file.read_text().replace("promise that", "#") + check)).passed


def test_an_undecided_promise_says_how_far_it_looked_and_does_not_pass(promised, cli):
    """It is true, but only by the arithmetic of a product of two unknowns."""
    file = promised("A.balance * Sub.factor * Sub.factor <= A.balance")
    status, output, _ = cli("test", file, "--format", "json")
    (row,) = json.loads(output)["promises"]
    assert (status, row["outcome"]) == (1, "undecided")
    assert "stresses and a solver's search of the first 3 dates" in row["found"]


def test_the_command_prints_the_case(promised, cli):
    status, output, _ = cli("test", promised("A.arrears = 0", "A.balance >= 0"))
    assert status == 1
    assert "scenario found_by_test extends base {" in output
    assert "promises: 1 broken, 1 proved" in output


def test_a_promise_changes_no_run_and_is_no_difference(promised, write):
    plain = write("plain.wf", promised().read_text())
    file = promised("previous A.balance >= A.balance")
    assert list(wf.run(file).ledger) == list(wf.run(plain).ledger)
    assert wf.diff(plain, file).same


@pytest.mark.parametrize("name", ["huiyi-2021-2", "jianxin-2021-7", "zhongying-2017-1", "zhongying-2018-1"])
def test_the_chinese_deals_have_promises(name):
    """tests/markets proves them."""
    assert len(wf.load(name).promises) >= 2


@pytest.mark.parametrize(
    ("condition", "line"),
    [
        ("A.balance <= 8,000", "set size = 9,000"),
        ("pool.original_balance = 10,000", "pool { loans 9,000 at 12% for 20 months, level payment }"),
        ("A.rate = 6%", "coupon A +1%"),
    ],
)
def test_a_promise_that_the_deals_own_scenario_breaks_is_not_proved(write, cli, condition, line):
    body = BODY.replace("balance 8,000", "balance size") + f"input size: money = 8,000\npromise that {condition}\n"
    text = with_header(body, "collect monthly on last day from 2025-01-31")
    status, printed = cli("test", write("plain.wf", text))[:2]
    assert (status, "with size as the deal gives" in printed) == (0, True)
    status, printed = cli("test", write("other.wf", text + f"scenario other {{ {line} }}\n"))[:2]
    assert (status, "in other, it fails" in printed) == (1, True)
