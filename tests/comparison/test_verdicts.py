"""What `wf diff` makes of each change, and how it says so."""

import json
import re

import pytest

import waterfall_dsl as wf
from tests.comparison.witnesses import assert_replays
from tests.support import ROOT, shared, with_header

HUIYI = (ROOT / "deals/huiyi-2021-2.wf").read_text(encoding="utf-8")
AUTO = (ROOT / "deals/examples/us-auto.wf").read_text(encoding="utf-8")
SAME = ["13-all-vs-and", "17-term-moved-across", "21-constant-folded", "23-max-vs-if", "25-if-branches-swapped"]
SAME += ["33-fill-vs-move-shortfall", "35-named-cap"]
DIFFERENT = ["01-gt-vs-ge", "02-threshold-year-3", "06-curable-dropped", "13-rating-notch", "26-observed-lag"]
DIFFERENT += ["34-recoveries-to-income", "47-swap-steps-on-a-balance", "48-swap-steps-event-tested-between"]
DIFFERENT += ["52-cover-ends-inside-split-step", "56-average-of-ratio"]


@pytest.fixture
def pair(write):
    def files(text, *edits):
        other = text
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in other, old
            other = other.replace(old, new, 1)
        return write("a.wf", text), write("b.wf", other)

    return files


@pytest.mark.parametrize("name", SAME)
def test_equal_pairs_are_proved_so(name):
    folder = shared(f"faults/diff/same/{name}")
    comparison = wf.diff(folder / "a.wf", folder / "b.wf")
    assert comparison.same
    assert {change.verdict for change in comparison.harmless} == {"harmless"}


@pytest.mark.searches
@pytest.mark.parametrize("name", DIFFERENT)
def test_each_real_difference_has_a_witness(name, cli, write):
    files = [shared(f"faults/diff/different/{name}/{side}.wf") for side in "ab"]
    found = json.loads(cli("diff", "--cash", "--format", "json", *files)[1])
    assert {change["verdict"] for change in found["changes"]} == {"moves cash"}
    for witness in found["cash"]["witnesses"]:
        assert_replays(witness, *(file.read_text(encoding="utf-8") for file in files), write)
    for change in found["changes"]:
        quoted = re.findall("“(.*?)”", change["summary"])
        assert len(set(quoted)) == len(quoted)


@pytest.mark.parametrize(
    ("text", "edits"),
    [
        (
            AUTO,
            (
                "(7) repay A then B down to pool.balance - target_oc",
                "(7) repay A then B up to A.opening_balance + B.opening_balance - max(pool.balance - target_oc, 0)"
                " - (A.principal_paid + B.principal_paid)",
            ),
        ),
        (
            HUIYI,
            (
                "at termination assumed {",
                "at termination if transfer_reserve.balance > 0 {",
            ),
        ),
        (HUIYI, ("(k) if seniors.balance > 0:", "(k) if A1.balance > 0 or A2.balance != 0:")),
        (HUIYI, ("(d) repay Sub\n  (e)", "(d) unless default: repay Sub\n  (e)")),
    ],
    ids=["an amount written two ways", "a needless condition", "a condition", "a waterfall's condition on its step"],
)
def test_a_rewording_is_a_remark(pair, text, edits):
    comparison = wf.diff(*pair(text, *edits))
    assert comparison.same
    assert comparison.remarks[0].startswith("Proved harmless: ")


def test_a_condition_moves_from_a_waterfall_to_its_steps(pair):
    text = (
        AUTO
        + "event late when date > 2027-01-01\nwaterfall sweep from reserve if late {\n  (a) repay A\n  (b) repay B\n}\n"
    )
    files = pair(text, "if late {\n  (a) repay A\n  (b) repay B", "{\n  (a) if late: repay A\n  (b) if late: repay B")
    assert wf.diff(*files).same


@pytest.mark.searches
def test_each_of_several_changes_has_its_own_verdict(pair, cli, write):
    files = pair(
        HUIYI,
        *("(g) fill transfer_reserve", "(g) move transfer_reserve.shortfall to transfer_reserve"),
        *("(d) pay servicing up to 10% of due", "(d) pay servicing up to (4% + 6%) of due"),
        *("(e) pay pro rata interest on seniors", "(e) pay interest on A1 then A2"),
        *("2% non-cumulative", "1% non-cumulative"),
    )
    plain = wf.diff(*files)
    assert [(change.area, change.verdict) for change in plain.changes] == [
        ("priority", "undecided"),
        ("notes", "moves cash"),
    ]
    assert {change.right.line for change in plain.harmless if change.right} >= {97, 100}
    assert "Sub gets" in plain.changes[1].effect
    found = json.loads(cli("diff", "--cash", "--format", "json", *files)[1])
    assert [change["verdict"] for change in found["changes"]] == ["moves cash"] * 2
    assert [witness["changes"] for witness in found["cash"]["witnesses"]] == [[0], [1]]
    for witness in found["cash"]["witnesses"]:
        assert_replays(witness, *(file.read_text(encoding="utf-8") for file in files), write)


def test_two_changes_that_are_each_harmless_only_beside_the_other_are_not_both_passed(pair):
    """Either change alone stops the fee, so undoing just one of them changes nothing."""
    text = AUTO.replace("1% a year on pool.opening_balance", "min(pool.interest, 9)").replace(", reserve\n", "\n", 1)
    text = text.replace("(1) pay servicing from collection", "(1) pay servicing up to 1m in total, from collection")
    both = pair(text, "min(pool.interest, 9)", "min(pool.interest, 9) * 0", "up to 1m in total", "up to 0")
    assert wf.diff(*both).changes


@pytest.mark.parametrize(
    "edits",
    [
        ("2022-10-26 at prepay 8%", "2022-11-26 at prepay 8%"),
        ("\npool", "\nevent watched when pool.defaults > 5\npool"),
        ("\npool", "\nledger memo debited with pool.defaults\npool"),
        ('"AAA" assumed', '"AA+" assumed'),
    ],
    ids=["an expected date", "an event that steers nothing", "a ledger", "an input"],
)
def test_what_is_reported_is_never_harmless_for_moving_no_cash(pair, edits):
    assert not wf.diff(*pair(HUIYI, *edits)).same


def test_going_pro_rata_after_acceleration_is_one_change(pair):
    files = pair(
        HUIYI,
        "(b) unless acceleration: repay A1 then A2\n  (c) if acceleration: repay pro rata seniors",
        "(b) repay A1 then A2",
    )
    for left, right in (files, reversed(files)):
        (change,) = wf.diff(left, right).changes
        assert "if acceleration has occurred" in change.summary
        assert "pro rata" in change.summary


def test_a_new_block_and_a_changed_pool_show_their_figures(pair):
    call = "\ncall clean_up at price pool.balance into collection when pool.factor <= 13%\npool {"
    summaries = [
        change.summary for change in wf.diff(*pair(AUTO, "\npool {", call, "at 6% for 50", "at 6.5% for 50")).changes
    ]
    assert "13%" in summaries[0]
    assert "at 6.5% for 50 months" in summaries[1]
    assert "at 6% for 50 months" in summaries[1]


def test_the_first_screen_has_what_moves_most(pair, cli):
    edits = ["coupon 4.5%", "coupon 4.51%", "coupon 6%", "coupon 9%", "1% a year", "1.01% a year", "500k", "501k"]
    _, output, _ = cli("diff", *pair(AUTO, *edits))
    lines = output.splitlines()
    assert "The coupon of note B" in lines[lines.index("What moves most cash") + 1]


@pytest.mark.parametrize("other", ["zhongying-2018-1", "zhongying-2017-1", "jianxin-2021-7"])
def test_chinese_has_no_code_names(cli, other):
    output = cli("diff", "huiyi-2021-2", other, "--lang", "zh", "--brief")[1]
    sentences = "\n".join(output.split("资产池与情景")[0].splitlines()[2:])
    names = {name for deal in ("huiyi-2021-2", other) for kind, name in wf.load(deal).declarations(with_groups=True)}
    assert names & set(re.findall(r"[a-z]\w+", sentences, re.ASCII)) == set()


SMALL = with_header(
    """
input size: money = 8,000
index base = by date (3%, 2025-05-20: 1%)
note A { balance size; coupon base, observed 10 days before }
note Sub { balance 2,000 }
party manager
fee bill = 10
account cash receives pool.collections
account first { opening 10; pays directly bill }
account second { opening 10; pays directly bill }
call early at price pool.balance into cash when pool.factor < 50%
call late at price A.balance into cash when pool.factor < 50%
waterfall main from cash {
  (a) pay interest on A
  (b) pay rest to manager up to pool.original_balance / 1000
  (c) pay rest to manager up to A.original_balance / 1000, from first
  (d) repay A then Sub
  (e) pay rest to Sub from cash, first, second
}
pool { loans 10,000 at 12% for 20 months, level payment }
scenario base { prepay 5% a year }
scenario smaller { pool { loans 9,000 at 12% for 20 months, level payment } }
""",
    "collect monthly on last day from 2025-01-31",
)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("index base", "input base"),
        ("index base", "let base"),
        ("early", "recall"),
        ("first", "third"),
        ("balance size;", "balance 8,000;"),
        ("pool.original_balance", "10,000"),
    ],
)
def test_what_shows_only_in_another_run_is_still_a_change(write, old, new):
    assert not wf.diff(write("old.wf", SMALL), write("new.wf", SMALL.replace(old, new))).same


def test_a_proof_says_what_it_rests_on(pair):
    (alone,) = wf.diff(*pair(SMALL, "A.original_balance", "8,000")).remarks
    assert alone.endswith("(for the given value of size)")
    remarks = wf.diff(*pair(SMALL, "A.original_balance", "8,000", "bill = 10", "bill = 4 + 6")).remarks
    assert ["given the other changes" in remark for remark in remarks] == [True, True]


def test_a_change_that_makes_another_harmless_takes_the_cash_that_both_move(pair):
    text = AUTO.replace("1% a year on pool.opening_balance", "1,000")
    assert "(1) pay servicing from" in text
    files = pair(text, "= 1,000", "= 500", "(1) pay servicing from", "(1) pay servicing up to 500, from")
    assert "moves cash" in [change.verdict for change in wf.diff(*files).changes]


@pytest.mark.searches
def test_an_order_after_default_is_reached_in_a_deal_that_no_pool_stress_breaks(pair, cli, write):
    text = wf.load("zhongying-2017-1").source.text
    files = pair(text, "(3) pay pro rata interest on seniors", "(3) pay interest on A1 then A2")
    (witness,) = json.loads(cli("diff", "--cash", "--format", "json", *files)[1])["cash"]["witnesses"]
    assert_replays(witness, *(file.read_text(encoding="utf-8") for file in files), write)


@pytest.mark.searches
def test_a_fill_that_a_cover_reaches_is_proved_the_same_as_a_move(pair):
    assert wf.diff(
        *pair(HUIYI, "(g) fill transfer_reserve", "(g) move transfer_reserve.shortfall to transfer_reserve")
    ).same
