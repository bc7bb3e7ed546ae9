"""`wf reconcile` on tables, with and without collections, and on published figures."""

import json
from decimal import Decimal

import pytest

from tests.support import ROOT, shared, with_header

DEAL = ROOT / "samples/small-trust.wf"
REPLAY = ("--collections", ROOT / "samples/small-trust-collections.csv")


@pytest.fixture
def check(cli, write):
    def run(table, *options, deal=DEAL):
        status, output, _ = cli("reconcile", deal, write("report.csv", table), *options, "--format", "json")
        return status, json.loads(output)

    return run


def statuses(result):
    return [row["status"] for row in result["rows"]]


@pytest.mark.parametrize(("options", "agreeing"), [(("--scenario", "history"), 23), ((), 11)])
def test_zhongying_has_one_wrong_figure(cli, options, agreeing):
    table = shared("published/zhongying-2017-1-payments.csv")
    status, output, _ = cli("reconcile", "zhongying-2017-1", table, *options, "--format", "json")
    result = json.loads(output)
    (row,) = (row for row in result["rows"] if row["status"] == "differs")
    assert (status, len(result["rows"]), result["counts"]["agrees"]) == (1, 24, agreeing)
    assert (row["from"], row["to"], row["party"], row["item"]) == ("2020-01-01", "2020-12-31", "Sub", "interest")
    assert round((Decimal(row["computed"]) - Decimal(row["reported"])) / 10_000, 2) == Decimal("200.00")


def test_the_payments_that_run_writes_agree_with_and_without_collections(cli, check):
    _, table, _ = cli("run", DEAL, *REPLAY, "--table", "payments", "--format", "csv", "--unit", "万")
    status, result = check(table, *REPLAY)
    assert (status, statuses(result)) == (0, ["agrees"] * 27)
    status, result = check(table)
    left = {(row["party"], row["item"]) for row in result["rows"] if row["status"] != "agrees"}
    assert (status, left) == (0, {("A2", "principal"), ("Sub", "principal")})


def test_the_first_step_is_the_deals_first_whatever_the_order_of_the_rows(check):
    header, *rows = (ROOT / "samples/small-trust-payments.csv").read_text().splitlines()
    status, result = check("\n".join([header, *reversed(rows)]), *REPLAY)
    first = result["first_difference"]
    assert (status, result["counts"]["differs"]) == (1, 2)
    assert (first["to"], first["steps"], first["difference"]) == ("2025-04-26", ["main(a)"], "1000.00")


@pytest.mark.parametrize(
    "table",
    [
        "支付日,证券名称,支付利息（万元）\n2025年3月26日,优先A-2级,16.22",
        "日期,优先A2级利息(元)\n2025/3/26,162234.24",
        "Date\tInterest Class A2 (k)\n20250326\t162.2",
        "month,note,item,amount,unit\n2025-03,25示例1A2,利息,0.0016,亿元",
        "from,to,note,interest\n2025-02-01,2025-03-31,A2,348234.24",
        "期间,note,interest\n2025-02-01至2025-03-31,A2,34.82万",
        "accrual_start,accrual_end,note,interest\n2025-02-26,2025-03-26,A2,162234.24",
        "date,pool.balance\n2025-02-28,91700000.00",
        "date,note,interest\n2025-03-26,合计,239234.24",
    ],
)
def test_layouts_units_and_names(check, table):
    assert statuses(check(table, *REPLAY)[1]) == ["agrees"]


@pytest.mark.parametrize(
    ("heading", "printed", "status"),
    [
        ("interest", "162234.25", "differs"),
        ("interest", "162234", "agrees"),
        ("interest", "162235", "differs"),
        ("interest_万元", "16.2234", "agrees"),
        ("interest_万元", "16.23", "differs"),
        ("interest", "-", "differs"),
    ],
)
def test_only_half_of_the_last_printed_digit_is_allowed(check, heading, printed, status):
    assert statuses(check(f"date,note,{heading}\n2025-03-26,A2,{printed}", *REPLAY)[1]) == [status]


def test_a_figure_that_may_have_lost_its_zeros_does_not_agree_by_rounding(check):
    table = "date,note,interest_万元\n2025-03-26,A2,16\n2025-04-26,A2,17.24\n2025-03-26,A1,7.7"
    assert statuses(check(table, *REPLAY)[1]) == ["unchecked", "agrees", "agrees"]


def test_a_coarse_balance_cannot_confirm_a_coupon_to_the_fen(check):
    table = "date,note,opening_balance_亿元,interest\n2025-04-26,A2,0.46,172415.43"
    assert statuses(check(table)[1]) == ["unchecked", "unchecked"]


def test_dates_outside_the_replay_are_unchecked_and_dates_without_a_payment_differ(check):
    table = "date,note,interest\n2025-05-26,A2,0\n2025,A1,247500.00\n2025-03-20,A1,77000.00"
    assert statuses(check(table, *REPLAY)[1]) == ["unchecked", "unchecked", "differs"]


def test_balances_must_roll_forward_and_follow_the_schedule(check):
    table = """date,note,opening_balance,principal,balance
2025-03-26,A1,27500000.00,2400000.00,25100000.00
2025-03-26,A2,48284000.00,1935765.76,46348234.25
2025-04-26,A2,46348234.24,1605084.57,44743149.67"""
    status, result = check(table)
    differing = [(row["line"], row["item"]) for row in result["rows"] if row["status"] == "differs"]
    assert (status, differing) == (1, [(2, "principal"), (3, "balance"), (4, "opening_balance")])


def test_a_report_with_nothing_checkable_is_no_pass(cli, write):
    status, output, messages = cli("reconcile", DEAL, write("r.csv", "date,note,principal\n2025-03-26,A2,5"))
    assert (status, "NOTHING WAS CHECKED" in output, "no-collections" in messages) == (2, True, True)


BODY = """
index base_rate = by date (2025-03-01: 6%, 2025-04-01: 12%)
note A {{ balance 1,000; coupon {coupon} }}
note B {{ balance 100 }}
account cash receives pool.collections
event stress when average of last 2 pool.serious_delinquency_rate > 2%
waterfall main from cash {{
  (a) pay interest on A
  (b) if stress: repay A
  (c) repay pro rata A, B
  (d) pay rest to B
}}
"""


@pytest.mark.parametrize(
    ("coupon", "computed"), [("base_rate + 1.2%", "6.60"), ("if stress then 12% else 13.2%", None)]
)
def test_a_coupon_is_computed_only_if_the_report_determines_its_rate(check, write, coupon, computed):
    deal = write("deal.wf", with_header(BODY.format(coupon=coupon)))
    _, result = check("date,note,interest,principal,balance\n2025-05-26,A,6.60,100.00,500.00", deal=deal)
    assert result["rows"][0]["computed"] == computed


@pytest.mark.parametrize(("last", "holds"), [("3.0%", False), ("3.2%", True)])
def test_a_limb_may_average_several_periods(check, write, last, holds):
    deal = write("deal.wf", with_header(BODY.format(coupon="6%")))
    _, result = check(f"date,严重拖欠率\n2025-02-28,1.0%\n2025-03-31,{last}", deal=deal)
    assert [(one["date"], one["holds"]) for one in result["triggers"]] == [("2025-04-26", holds)]


@pytest.mark.parametrize(
    ("table", "code"),
    [
        ("date,note,累计利息\n2025-03-26,A1,1", "unknown-column"),
        ("date,note,interest_usd\n2025-03-26,A1,1", "unknown-column"),
        ("date,note,interest\n2025-03-26,A3,1", "unknown-name"),
        ("date,note,interest\n2025-03-26,A1,one", "bad-cell"),
        ("date,note,interest\n2025-02-30,A1,1", "bad-cell"),
        ("date,note,rate\n2025-03-26,A1,3.65", "bad-cell"),
        ("date,note,item,amount\n2025-03-26,A1,bonus,1", "bad-cell"),
        ("date,note,amount\n2025-03-26,A1,1", "missing-column"),
        ("date,interest\n2025-03-26,1", "missing-column"),
        ("from,note,interest\n2025-03-26,A1,1", "missing-column"),
        ("from,to,note,interest\n2025-03-26,2025-01-01,A1,1", "out-of-order"),
        ("date,note,interest_万元,unit\n2025-03-26,A1,1,元", "conflict"),
        ("date,note,interest\n2025-03-26,A1,", "empty-table"),
    ],
)
def test_a_table_that_is_not_understood_is_refused(cli, write, table, code):
    status, output, messages = cli("reconcile", DEAL, write("report.csv", table))
    assert (status, output) == (2, "")
    assert f"error[{code}]" in messages
    assert "hint:" in messages


def test_coupons_are_checked_where_the_dates_change_once_the_senior_note_is_repaid(cli, check):
    _, table, _ = cli("run", "jianxin-2021-7", "--table", "payments", "--format", "csv")
    status, result = check(table, deal="jianxin-2021-7")
    paid = [row for row in result["rows"] if (row["party"], row["item"]) == ("Senior", "interest")]
    assert (status, {row["status"] for row in paid if Decimal(row["reported"])}) == (0, {"agrees"})


def test_a_month_that_lost_its_last_digit_is_not_taken_for_january(cli, write):
    status, _, messages = cli("reconcile", DEAL, write("report.csv", "date,note,interest\n2025.1,A1,5\n"))
    assert (status, "`2025.1` is not a date" in messages) == (2, True)


@pytest.mark.parametrize(("day", "amount"), [("26 Feb 2025", "CNY 93 000.00"), ("2025/2/26 24:00", "9.30万")])
def test_figures_are_read_as_in_any_other_table(check, day, amount):
    assert statuses(check(f"date,note,interest\n{day},A1,{amount}\n")[1]) == ["agrees"]


def test_table_options_can_describe_the_collections(cli, write):
    report = write("report.csv", "date,note,interest\n2025-02-26,A1,93000.00\n")
    command = (
        "reconcile",
        DEAL,
        report,
        "--collections",
        write("c.csv", "date,interest,回款\n2025-01-31,500000,4000000"),
    )
    command += ("--columns", "回款=principal")
    assert cli(*command)[0] == 2
    assert cli(*command, "--describing", "collections")[0] == 0
