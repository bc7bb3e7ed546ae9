"""`wf reconcile` on trustees' reports in several layouts."""

import json

import pytest

from tests.support import ROOT, shared

DEAL = ROOT / "samples/small-trust.wf"
SAMPLE = (ROOT / "samples/small-trust-report.txt").read_text(encoding="utf-8")
AUTO_LOANS = (ROOT / "tests/data/reconcile/auto-loans.wf").read_text(encoding="utf-8")


@pytest.fixture
def check(cli, write):
    def run(report, *options, deal=DEAL):
        status, output, _ = cli("reconcile", deal, write("report.txt", report), *options, "--format", "json")
        return status, json.loads(output)

    return run


@pytest.fixture
def jishidai():
    return shared("documents/jishidai-2022-3-trustee-report-9.txt").read_text(encoding="utf-8")


def coupons(result):
    return {row["party"]: (row["computed"], row["status"]) for row in result["rows"] if row["item"] == "interest"}


def differing(result):
    return [(row["party"], row["item"]) for row in result["rows"] if row["status"] == "differs"]


@pytest.mark.parametrize(
    ("first", "second", "junior"),
    [("A1", "A2", "Sub"), ("senior_a1", "ClassA2", "C"), ('X "优先A-1档"', 'Y "22某1A2"', "equity")],
)
def test_jishidai_coupons_agree_to_the_fen_under_any_names(check, write, jishidai, first, second, junior):
    text, names = AUTO_LOANS, []
    for old, new in (("A1", first), ("A2", second), ("Sub", junior)):
        names.append(new.split()[0])
        text = text.replace(f"note {old}", "note @").replace(f" {old}", f" {names[-1]}").replace("@", new)
    status, result = check(jishidai, deal=write("deal.wf", text))
    assert status == 0
    assert coupons(result) == {
        name: (amount, "agrees") for name, amount in zip(names, ("642082.19", "1918795.62", "0.00"), strict=True)
    }
    assert {row["status"] for row in result["rows"] if row["item"] == "principal"} == {"unchecked"}


@pytest.mark.parametrize(
    ("old", "new", "figure"),
    [
        (" 642,082.19", " 642,082.18", ("A1", "interest")),
        ("1,918,795.62", "1,918,796.62", ("A2", "interest")),
        ("315,000,000.00", "315,000,000.01", ("A1", "balance")),
        ("2.05%", "2.06%", ("A2", "rate")),
        ("0.0537%", "1.5537%", ("acceleration", "tripped")),
    ],
)
def test_a_changed_digit_in_jishidai_is_caught(check, write, jishidai, old, new, figure):
    status, result = check(jishidai.replace(old, new), deal=write("deal.wf", AUTO_LOANS))
    assert status == 1
    assert figure in differing(result)


LAYOUTS = {
    "notes across the top": """本期兑付日：2025-04-26
金额单位：人民币元
项目 优先A-1级 优先A-2级 次级
证券代码 2589001 2589002 2589003
信用评级 AAA AAA 无
兑付前本金余额 25,000,000.00 46,348,234.24 20,000,000.00
本期支付利息 77,500.00 172,415.43 -
""",
    "markdown with codes": """上一支付日：2025年3月26日  本期支付日：2025年4月26日
| 证券代码 | 证券简称 | 期初本金余额（万元） | 累计支付利息（元） | 本期兑付利息（元） | 评级 |
| --- | --- | --- | --- | --- | --- |
| 2589001 | 25示例1A1 | 2,500.000000 | 247,500.00 | 77,500.00 | AAA |
| 2589002 | 25示例1A2 | 4,634.823424 | 520,649.67 | 172,415.43 | AAA |
""",
    "broken headings and names": """计息期间：自 2025 年 3 月 26 日起至 2025 年 4 月 25 日（含该日）
证券
名称 本期期初
余额 累计 支付利息 本期支付
利息（元）
优先 A1 级资产 25,000,000.00 247,500.00 77,500.00
支持证券
优先 A-2 级 46,348,234.24 520,649.67 172,415.43
""",
    "a block for each note": """报告日期：2025年4月18日
1、优先A1级资产支持证券
期初余额：25,000,000.00元
本期支付利息：77,500.00元
2、优先A2级资产支持证券
期初余额：46,348,234.24元
本期支付利息：172,415.43元
""",
    "a row for each date": """历次兑付情况
支付日 证券名称 支付利息 支付本金 期末余额
2025-04-26 优先A1级 77,500.00 2,500,000.00 22,500,000.00
2025-04-26 优先A2级 172,415.43 1,605,084.57 44,743,149.67
""",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts(check, layout):
    status, result = check(LAYOUTS[layout])
    assert (status, coupons(result)["A1"], coupons(result)["A2"]) == (
        0,
        ("77500.00", "agrees"),
        ("172415.43", "agrees"),
    )
    assert differing(check(LAYOUTS[layout].replace("172,415.43", "172,415.44"))[1]) == [("A2", "interest")]


def test_a_replay_leaves_nothing_in_the_sample_unchecked(check):
    status, result = check(SAMPLE, "--collections", ROOT / "samples/small-trust-collections.csv")
    assert (status, result["counts"]) == (0, {"agrees": 17, "differs": 0, "unchecked": 0})
    assert [line["text"] for line in result["unread"]] == ["加权平均贷款利率：5.90%"]


def test_an_event_that_the_figures_trip_contradicts_the_report(check):
    assert differing(check(SAMPLE.replace("0.25%", "2.25%"))[1]) == [("acceleration", "tripped")]


def test_a_row_that_lacks_a_cell_is_listed_and_not_shifted(check):
    _, result = check(SAMPLE.replace("4.38%", ""))
    assert "A2" not in coupons(result)
    assert result["unread"][0]["text"].startswith("优先A2级")
    assert "No figure was found for A2." in result["remarks"]


def test_a_note_that_the_deal_lacks_is_unchecked(check):
    _, result = check(SAMPLE.replace("优先A2级", "优先B级"))
    assert coupons(result)["优先B级"] == (None, "unchecked")


@pytest.mark.parametrize(
    ("title", "report", "message"),
    [
        ("优先A1级", SAMPLE, "could be `A1` or `A2`"),
        ("优先A2级", SAMPLE + "支付日：2025年4月26日\n支付日：2025年5月26日", "more than one payment date"),
        ("优先A2级", SAMPLE.replace("期间", ""), "which payment date"),
        ("优先A2级", "本期没有任何表格，也没有任何金额可以核对。", "nothing was checked"),
    ],
)
def test_what_is_ambiguous_or_missing_is_refused(cli, write, title, report, message):
    deal = write("deal.wf", DEAL.read_text(encoding="utf-8").replace("优先A2级", title))
    status, _, messages = cli("reconcile", deal, write("report.txt", report))
    assert status == 2
    assert message in messages
