"""Default curves from three vintages: 1%, 3%, 4%; 2%, 6%; and 3%."""

import json

import pytest

import waterfall_dsl as wf
from tests.support import ROOT, codes, deal
from waterfall_dsl.api.curve import default_curve

WIDE = "vintage,Y1,Y2,Y3\na,1%,3%,4%\nb,2%,6%,\nc,3%,,"


@pytest.fixture
def curve(write):
    return lambda text, **options: default_curve(write("pools.csv", text), **options)


def lifetimes(result):
    return [row["lifetime"] for row in result.vintages]


def test_the_incremental_method_adds_the_average_rise(curve):
    result = curve(WIDE)  # the rises are (2% + 4%) / 2, and then 1%
    assert lifetimes(result) == pytest.approx([0.04, 0.07, 0.07])
    assert [row["cumulative_default_rate"] for row in result.curve] == pytest.approx([0.02, 0.05, 0.06])
    assert (result.mean, result.standard_deviation) == pytest.approx((0.06, 0.01 * 3**0.5))
    assert result.scenario_lines == ("defaults 6% in total", "default timing (33.33%, 50%, 16.67%)")


def test_the_ratio_method_multiplies_by_the_average_growth(curve):
    assert lifetimes(curve(WIDE, method="ratio")) == pytest.approx([0.04, 0.08, 0.12])  # x 9/3, and then x 4/3


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("vintage,year,cumulative default rate\na,3,4%\na,1,1%\na,2,3%\nb,1,2%\nb,2,6%\nc,1,3%", {}),
        ("静态池,账龄（月）,累计违约率（%）\n甲,12,1\n甲,24,3\n甲,36,4\n乙,12,2\n乙,24,6\n丙,12,3", {}),
        (
            "批次,年,初始余额(万元),新增违约金额(元)\n甲,1,1,100\n甲,2,,200\n甲,3,,100\n乙,1,2,400\n乙,2,,800\n丙,1,1,300",
            {},
        ),
        ("放款年份\t放款金额\t第1年\t第2年\t第3年\n甲\t9000\t90\t270\t360\n乙\t100\t2\t6\t-\n丙\t100\t3\t-\t-", {}),
        ("vintage,0,12,24,36\na,0,.01,.03,.04\nb,0,.02,.06,\nc,0,.03,,", {"ages": "months", "values": "fractions"}),
        ("vintage,MOB12,MOB24,MOB36\na,1%,2%,1%\nb,2%,4%,\nc,3%,,", {"per_period": True}),
        ("month,2019,2020,2021\n12,1%,2%,3%\n24,3%,6%,\n36,4%,,", {}),
        (WIDE + "\n平均,2%,4.5%,4%\nd,,,", {}),
    ],
)
def test_every_layout_gives_the_same_curve(curve, text, options):
    result = curve(text, **options)
    assert lifetimes(result) == pytest.approx([0.04, 0.07, 0.07])
    assert [row["month"] for row in result.curve] == [12, 24, 36]


def test_balances_give_a_weighted_mean(curve):
    result = curve("vintage,original_balance,Y1\na,300,1%\nb,100,5%")
    assert (result.mean, result.weighted_mean) == pytest.approx((0.03, 0.02))


def test_timing_is_interpolated_between_ages(curve):
    assert curve("vintage,M6,M18\na,1%,5%").scenario_lines[1] == "default timing (60%, 40%)"
    by_month = curve("vintage,M1,M3\na,1%,5%", timing="months")
    assert by_month.scenario_lines[1] == "default timing by month (20%, 40%, 40%)"


def test_no_defaults_need_no_timing_and_one_vintage_has_no_deviation(curve):
    result = curve("vintage,Y1,Y2\na,0,0")
    assert (result.scenario_lines, result.standard_deviation) == (("defaults 0% in total",), None)


def test_a_result_that_may_be_too_low_is_flagged(curve):
    assert "17% of the defaults come in the last 12 months" in curve(WIDE).warnings[0].message
    assert "`d`" in curve(WIDE + "\nd,0,,", method="ratio").warnings[-1].message


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("vintage,1,2\na,1%,2%", {}, "bad-cell"),
        ("vintage,Y1,Y2\na,0.5,0.9", {}, "bad-cell"),
        ("vintage,original_balance,Y1,Y2\na,5000,0.5,1.9", {}, "bad-cell"),
        ("vintage,Y1,Y2\na,0.5%,0.9", {"values": "percent"}, "bad-cell"),
        ("vintage,Y1,Y2\na,1%,2%\nb,,2%", {}, "bad-cell"),
        ("vintage,Y1,Y2\na,1%,200%", {}, "bad-cell"),
        ("vintage,Y1,Y2\na,1%,-1%", {"per_period": True}, "bad-cell"),
        ("vintage,Y1,Y2\na,2%,1%", {}, "out-of-order"),
        ("vintage,Y1,Y2\na,200,300", {}, "missing-column"),
        ("vintage,Y1,Y2\na,1%,2%\na,1%,2%", {}, "duplicate"),
        ("vintage,Y1,remarks\na,1%,x", {}, "unknown-column"),
        ("vintage,month\na,1", {}, "missing-column"),
        ("vintage,Y1\na,", {}, "empty-table"),
        ("vintage,Y1,Y2\na,0,2%\nb,1%,", {"method": "ratio"}, "division-by-zero"),
        ("vintage,Y1,Y2\na,1%,50%\nb,3%,", {"method": "ratio"}, "bad-total"),
        (WIDE, {"ages": "months"}, "conflict"),
    ],
)
def test_a_doubtful_table_is_refused(curve, text, options, code):
    with pytest.raises(wf.InputError) as fault:
        curve(text, **options)
    assert codes(fault.value.diagnostics) == [code]


def test_the_lines_run_when_pasted_into_a_deal(cli):
    result = json.loads(cli("curve", ROOT / "samples/static-pools.csv", "--format", "json")[1])
    scenario = "\n".join(["scenario pasted {", *result["scenario_lines"], "}"])
    run = wf.run(deal((ROOT / "deals/examples/starter.wf").read_text("utf-8") + scenario), "pasted")
    assert float(sum(row["default"] for row in run.collections)) / 1e9 == pytest.approx(result["mean"], abs=1e-6)


def test_defaults_and_balances_may_each_have_their_own_unit(write):
    table = write("pools.csv", "静态池,账龄(月),初始余额(百万元),累计违约金额(千元)\n2019,12,10,200\n")
    assert wf.default_curve(table).mean == pytest.approx(0.02)
