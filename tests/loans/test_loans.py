"""Stratification, the loan-level model and synthetic tapes, on figures worked by hand."""

import json
from decimal import Decimal

import pytest

from tests.support import ROOT, codes
from waterfall_dsl.api.tape import make_tape
from waterfall_dsl.core.diagnostics import InputError
from waterfall_dsl.loans.credit import credit
from waterfall_dsl.loans.parameters import SHIPPED
from waterfall_dsl.loans.strata import stratify
from waterfall_dsl.pool.tape import read_tape

SAMPLE = ROOT / "samples" / "huiyi-2021-2-strata.toml"
ENGLISH = (
    "balance,rate,term,region,value\n500000,3.5%,36,北京,1000000\n300000,4%,,上海,500000\n1200000,4%,120,上海,1500000"
)
CHINESE = (
    "未偿本金余额（万元）,利率(%),剩余期限（年）,地区,评估价值(万)\n50,3.5,3,北京,100\n30,4,,上海,50\n120,4,10,上海,150"
)


def bands(table):
    return [(row["band"], row["loans"], row["balance"], row["share"]) for row in table]


@pytest.mark.parametrize("text", [ENGLISH, CHINESE])
def test_bands_include_their_upper_end_and_averages_go_by_balance(write, text):
    strata = stratify(write("tape.csv", text, "gb18030"))
    assert bands(strata.tables["balance"]) == [("[0, 50]万", 2, 800_000, 0.4), ("(100, 150]万", 1, 1_200_000, 0.6)]
    assert bands(strata.tables["region"]) == [("上海", 2, 1_500_000, 0.75), ("北京", 1, 500_000, 0.25)]
    assert [row["band"] for row in strata.tables["term"]] == ["[0, 3] years", "(9, 12] years", "not given"]
    assert [row["band"] for row in strata.tables["ltv"]] == ["(40, 50]%", "(50, 60]%", "(70, 80]%"]
    averages = {row["column"]: row["weighted_average"] for row in strata.averages}
    assert averages["rate"] == pytest.approx(0.25 * 0.035 + 0.75 * 0.04)
    assert averages["term"] == pytest.approx((5 * 36 + 12 * 120) / 17)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("balance,rate\n1,4%\n\n2,4.5", 4, "may or may not be a percentage"),
        ("balance,剩余期限\n1,20", 1, "the unit of `剩余期限`"),
        ("balance(美分)\n1", 1, "the unit of"),
        ("balance,贷款余额\n1,1", 1, "two columns mean"),
        ("id,balance\na,1\nb,\n", 3, "empty"),
        ("id,balance\na,1\na,2", 3, "listed twice"),
        ("id,balance\na,1,234.5", 2, "3 cells"),
        ("balance\n-1", 2, "negative"),
        ("balance,registered\n1,maybe", 2, "neither yes nor no"),
        ("balance,value\n1,0", 2, "worth 0"),
        ("balance\n0", 0, "add up to 0"),
        ("", 0, "no rows"),
    ],
)
def test_a_doubtful_tape_is_refused_at_its_line(write, text, line, words):
    with pytest.raises(InputError, match=words) as fault:
        stratify(write("tape.csv", text))
    assert fault.value.diagnostics[0].line == line


def test_only_loans_that_amortise_alike_are_merged(write):
    rows = "1,4%,12,0,bullet\n2,0.04,12,,一次性还本付息\n4,4%,12,1,bullet"
    rows += "\n8,4%,13,0,bullet\n16,5%,12,0,bullet\n32,4%,12,0,等额本金"
    loans = read_tape(write("tape.csv", f"balance,rate,term,age,repayment\n{rows}"), 100, None, [])
    assert sorted(loan.balance for loan in loans) == [300, 400, 800, 1600, 3200]


def test_a_loans_loss_is_what_it_owes_less_the_fallen_price(write):
    header = "balance,rate,ltv,city,region,borrower_age,days_late,second_hand,floating"
    result = credit(write("tape.csv", f"{header}\n800000,5%,80%,北京市,北京,55,10,yes,0"))
    # 16% x 1.15 x 1.5 x 0.85 default. The home falls 50% x 1.05, and 1 + 5% x 1.3 x 2 + 10% is owed.
    default_rate, severity = 0.2346, 1.23 - 0.475 / 0.8
    assert result.ratings[0] == pytest.approx(
        {"rating": "AAA", "default_rate": default_rate, "price_decline": 0.525, "severity": severity}
        | {"loss": default_rate * severity, "enhancement": default_rate * severity * 1.2 * 1.3}
    )
    assert result.ratings[-1]["loss"] == pytest.approx(default_rate * 0.4 * (1.23 - 0.685 / 0.8))


def test_one_homes_surplus_covers_no_other_loan(write):
    result = credit(write("tape.csv", "balance,rate,value,city_tier\n100,0%,1000,1\n100,0%,100,一线"))
    assert result.ratings[0]["loss"] == pytest.approx(0.5 * 0.25 * (1.1 - 0.5))


def test_what_the_tape_lacks_is_reported(write, cli):
    write("tape.csv", "balance,rate,ltv,stable_job,职务\n100,4%,50%,否,a\n300,4%,50%,,b")
    status, output, messages = cli("credit", "tape.csv", "--format", "json")
    result = json.loads(output)
    factors = {row["factor"]: (row["average"], row["loans_without"]) for row in result["adjustments"]}
    assert status == 0
    assert (result["balance"], result["illustrative"], result["unused_columns"]) == ("400.00", True, ["职务"])
    assert (factors["stable_job"], factors["age"]) == ((0.0625, 1), (None, 2))
    assert all(words in messages for words in ("`stable_job` (1 loan)", "`age`", "tier 3 is taken for 2 loans"))
    assert "not a rating" in result["notice"]


def test_printed_parameters_can_be_changed_and_used(write, cli):
    printed = cli("credit", "--show-parameters")[1]
    tape = write("tape.csv", "balance,rate,ltv,stable_job\n100,4%,50%,no")
    result = credit(tape, write("ours.toml", printed.replace('no = "25%"', 'no = "100%"')))
    assert (result.ratings[0]["default_rate"], result.illustrative) == (0.14, False)
    assert "doubtful" in codes(result.warnings)
    assert "doubtful" not in codes(credit(tape).warnings)


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('costs = "10%"', "costs = 10", "bad-number"),
        ('costs = "10%"', "", "missing-term"),
        ('costs = "10%"', "costs = 10%", "syntax"),
        ("factors.stable_job", "factors.stable_jobs", "unknown-name"),
        ('"40%" = "5%"', '"25%" = "5%"', "out-of-order"),
    ],
)
def test_faulty_parameters_are_refused(write, old, new, code):
    with pytest.raises(InputError) as fault:
        credit(write("tape.csv", ENGLISH), write("ours.toml", SHIPPED.read_text(encoding="utf-8").replace(old, new)))
    assert codes(fault.value.diagnostics) == [code]


def test_a_synthetic_tape_gives_back_the_published_tables(tmp_path):
    made = make_tape(SAMPLE, tmp_path / "tape.csv")
    strata = stratify(made.file)
    assert (strata.loans, strata.balance, made.warnings) == (8610, 4_415_410_000, ())
    assert strata.tables["balance"][0]["balance"] == Decimal("1513689400")
    assert [row["loans"] for row in strata.tables["age"]] == [361, 2053, 3359, 841, 384, 1612]
    shares = [0.2904, 0.2713, 0.2646, 0.1164, 0.0425, 0.0075, 0.0074]
    assert [row["share"] for row in strata.tables["income"]] == pytest.approx(shares, abs=1e-4)
    averages = {row["column"]: row["weighted_average"] for row in strata.averages}
    assert [averages["rate"], averages["term"], averages["ltv"]] == pytest.approx([0.0487, 156.12, 0.4886], rel=1e-4)


def test_a_seed_fixes_the_tape_which_runs_and_is_never_overwritten(cli, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert cli("tape", SAMPLE, "--out", name, "--count", 30, "--seed", seed)[0] == 0
    assert cli("tape", SAMPLE, "--out", "a")[0] == 2
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() != (tmp_path / "c").read_bytes()
    notes = json.loads(cli("run", "huiyi-2021-2", "--tape", "a", "--format", "json")[1])["notes"]
    assert notes[0]["principal"] == "1200000000.00"


SMALL = 'source = "Invented"\n[tables.balance]\n"0 to 100" = [2, 150]\n[tables.region]\nnorth = [2, 150]'


def test_sizes_can_be_kept_in_place_of_the_total(write, tmp_path):
    strata = write("strata.toml", SMALL)
    assert make_tape(strata, tmp_path / "a", loans=20, keep_sizes=True).balance == 1500
    assert make_tape(strata, tmp_path / "b", loans=20).balance == 150


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("north = [2", "north = [3", "it has 3 loans"), ("0 to 100", "0 to 50", "outside"), ("north", '"=A1"', "as text")],
)
def test_impossible_tables_are_refused(write, tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        make_tape(write("strata.toml", SMALL.replace(old, new)), tmp_path / "tape.csv")
