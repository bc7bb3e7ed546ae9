"""Eligibility criteria: in the checker, on a tape, and in diff and describe."""

import json

import pytest

import waterfall_dsl as wf
from tests.support import codes, deal, read, with_header
from waterfall_dsl.documents.describe import Description
from waterfall_dsl.loans.eligibility import check_eligibility

BODY = """
note A { balance 100 }
account cash receives pool.interest, pool.principal, pool.recoveries
waterfall main from cash {
  (1) repay A
  (2) pay rest to A
}
"""
TAPE = """\
id,balance,value,borrower_age,term,registered,repayment,start_date,channel
on-limit,800000.08,1000000.10,45.1,300,是,等额本息,2020-08-31,branch
=over,800000.09,1000000.10,45.2,300,预告登记,bullet,2020/9/1,web
blank,1,,,12,,,,
"""


def with_criteria(*lines):
    return with_header(BODY) + "eligibility {\n" + "\n".join(lines) + "\n}\n"


@pytest.mark.parametrize(
    ("criterion", "failing"),
    [
        ("未偿本金余额 <= 80.000008万", ["=over"]),
        ("balance < 800000.08", ["on-limit", "=over"]),
        ("ltv <= 80%", ["=over", "blank"]),
        ("borrower_age + term <= 70.1 years", ["=over", "blank"]),
        ("term != 1 year", ["blank"]),
        ("registered != no", ["=over", "blank"]),
        ('repayment in ("level payment", "等额本金")', ["=over", "blank"]),
        ("start_date <= 2020-08-31", ["=over", "blank"]),
        ('channel in ("web")', ["on-limit", "blank"]),
        ("balance > 0", []),
    ],
)
def test_a_criterion_finds_the_loans_that_fail(write, criterion, failing):
    tested = check_eligibility(write("tape.csv", TAPE), deal(with_criteria(f"(a) {criterion}")))
    assert ([row["id"] for row in tested.failures], tested.passed) == (failing, not failing)


@pytest.mark.parametrize(
    ("criterion", "code"),
    [
        ("ltv <= 80", "wrong-type"),
        ("balance <= 80%", "wrong-type"),
        ("term <= 25", "wrong-type"),
        ("days_late <= 1 month", "wrong-type"),
        ("balance + term <= 5", "wrong-type"),
        ("registered > no", "wrong-type"),
        ("region = north", "wrong-type"),
        ('balance in ("1")', "wrong-type"),
        ("balanse <= 5", "unknown-name"),
        ('repayment in ("level")', "unknown-name"),
        ("balance > 0\n(a) term > 0", "duplicate"),
    ],
)
def test_the_checker_refuses(criterion, code):
    found = read(with_criteria(f"(a) {criterion}")).diagnostics
    assert codes(diagnostic for diagnostic in found if diagnostic.severity == "error") == [code]


def test_the_command_counts_a_loan_once_and_an_absent_column_never_passes(write, cli):
    write("tape.csv", TAPE)
    write("fails.wf", with_criteria("(a) ltv <= 80%", "(b) registered = yes"))
    status, output, _ = cli("pool", "tape.csv", "--deal", "fails.wf", "--format", "json")
    tested = json.loads(output)["eligibility"]
    assert (status, tested["failing_loans"], tested["failing_balance"]) == (1, 2, "800001.09")
    assert "3,'=over,800000.09,b,预告登记" in cli("pool", "tape.csv", "--deal", "fails.wf", "--format", "csv")[1]
    status, output, _ = cli("pool", "tape.csv", "--deal", write("absent.wf", with_criteria("(a) days_late = 0")))
    assert (status, output.splitlines()[-1]) == (1, "(a) is not checked: the tape has no days_late.")
    assert cli("pool", "tape.csv", "--deal", write("passes.wf", with_criteria("(a) balance > 0")))[0] == 0
    assert cli("pool", "tape.csv", "--deal", write("none.wf", with_header(BODY)))[0] == 2


def test_diff_goes_by_meaning():
    old = deal(with_criteria("(a) balance <= 500万", "(b) term <= 2 years", "(c) registered = yes"))
    same = deal(with_criteria("(1) registered != no", "(2) 剩余期限 <= 24 months", "(3) balance <= 5m"))
    new = deal(with_criteria("(a) balance <= 600万", "(b) term <= 2 years", "(c) ltv < 80%"))
    assert wf.diff(old, same).same
    changes = wf.diff(old, new).changes
    assert [change.kind for change in changes] == ["changed", "removed", "added"]
    assert "from “the balance is at most 5,000,000” to “the balance is at most 6,000,000”" in changes[0].summary


def test_describe_gives_each_criterion_in_both_languages():
    terms = deal(with_criteria("(a) borrower_age + term <= 70 years", '(b) repayment in ("bullet")'))
    english = [paragraph.text for paragraph in Description(terms, "en").paragraphs()]
    chinese = [paragraph.text for paragraph in Description(terms, "zh").paragraphs()]
    assert english[-2:] == [
        "the borrower's age plus the remaining term is at most 70 years;",
        "the way of repaying is “bullet”;",
    ]
    assert chinese[-2:] == ["借款人年龄与剩余期限之和不超过70年；", "还款方式为“一次性还本付息”；"]
