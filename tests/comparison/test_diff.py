import json
import shutil
import subprocess
import sys

import pytest

import waterfall_dsl as wf
from tests.comparison.witnesses import assert_replays
from tests.support import ROOT, deal
from waterfall_dsl.comparison.compare import compare
from waterfall_dsl.core.text import width

HUIYI = (ROOT / "deals/huiyi-2021-2.wf").read_text(encoding="utf-8")
NPL = (ROOT / "deals/jianxin-2021-7.wf").read_text(encoding="utf-8")


def edited(text, *edits):
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def summaries(comparison):
    return [change.summary for change in comparison.changes]


def test_zhongying_against_huiyi():
    comparison = wf.diff("zhongying-2018-1", "huiyi-2021-2")
    found = "\n".join(summaries(comparison))
    for words in (
        "interest on A1 and interest on A2 goes from sequential to pro rata",
        "is new: if acceleration has occurred, pay principal of A1 and principal of A2, pro rata",
        "New account transfer_reserve",
        "covers a longer range of steps, items (a) to (g)",
        "The coupon of note Sub goes from 4% to 2%",
        "No call clean_up",
    ):
        assert words in found
    assert "default rate" not in found
    assert "event acceleration" not in found
    areas = [change.area for change in comparison.changes]
    assert set(areas[: areas.count("priority")]) == {"priority"}
    assert {change.summary[:18]: change.assumed for change in comparison.changes}.items() >= {
        ("The closing date g", True),
        ("The cut-off date g", False),
    }


def test_an_rmbs_against_the_npl_deal_pairs_what_is_alike():
    comparison = wf.diff("huiyi-2021-2", "jianxin-2021-7", structure=True)
    pairs = {(pair.left, pair.right) for pair in comparison.pairs}
    assert pairs >= {("A1", "Senior"), ("Sub", "Sub"), ("enforcement", "enforcement"), ("revenue", "distribution")}
    assert max(map(width, summaries(comparison))) < 260


@pytest.mark.parametrize(
    "edits",
    [
        ("(expenses up to 5万)", "(expenses up to 50,000)"),
        ("(j) pay expenses", "(z)   pay   expenses # the excess"),
        ("(b) unless acceleration:", "(b) if not acceleration:"),
        ("if seniors.balance > 0:", "unless 0 >= A2.balance + A1.balance:"),
        (
            "(c) if acceleration: repay pro rata seniors",
            "(c) if acceleration: pay pro rata principal of A1, principal of A2",
        ),
        ("(expenses up to 5万)", "(expenses up to ceiling)", "group notes", "let ceiling = 5万\ngroup notes"),
        (' "违反主要义务，30天内未补救"\n  (k) declared', " or declared"),
        (
            '(a) declared originator_insolvency "委托人丧失清偿能力"\n'
            '  (b) declared servicer_termination "贷款服务机构解任事件"',
            "(a) declared servicer_termination\n  (b) declared originator_insolvency",
        ),
    ],
)
def test_no_difference(edits):
    comparison = compare(deal(HUIYI), deal(edited(HUIYI, *edits)))
    assert (summaries(comparison), comparison.remarks) == ([], ())


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (("pro rata issuance, registrar", "pro rata registrar, issuance"), "odd cent"),
        (("repay A1 then A2", "repay A1\n(b2) unless acceleration: repay A2"), "splits a step"),
        (("(h) repay Sub\n  (i) pay rest to Sub", "(h) pay principal of Sub then rest to Sub"), "merges steps"),
        (
            (
                "  (c) if acceleration: repay pro rata seniors\n",
                "",
                "  (b) unless",
                "  (c) if acceleration: repay pro rata seniors\n  (b) unless",
            ),
            "never run with it",
        ),
    ],
)
def test_only_a_note(edits, words):
    comparison = compare(deal(HUIYI), deal(edited(HUIYI, *edits)))
    assert (summaries(comparison), [words in note for note in comparison.remarks]) == ([], [True])


@pytest.mark.parametrize(
    ("edits", "kind", "words", "structural"),
    [
        (
            ("  (j) pay expenses\n", "", "  (h) if", "  (j) pay expenses\n  (h) if"),
            "moved",
            "“pay expenses” moves up, to before",
            True,
        ),
        (
            ("  (f) pay servicing\n", "", "  (l) move", "  (f) pay servicing\n  (l) move"),
            "moved",
            "“pay servicing” moves down, to after “if",
            True,
        ),
        (
            ("  (j) pay expenses\n", "", "  (d) repay Sub", "  (j) pay expenses\n  (d) repay Sub"),
            "moved",
            "from revenue (j) to redemption (j)",
            True,
        ),
        (("repay A1 then A2", "repay A2 then A1"), "moved", "principal of A", True),
        (("  (j) pay expenses\n", ""), "removed", "revenue (j) is gone: pay expenses", True),
        (("  (b) pay pro", "  (x) pay advances up to 1万\n  (b) pay pro"), "added", "pay advances, up to 1万", True),
        (
            ("(e) pay pro rata interest on seniors", "(e) pay interest on A1\n(e2) pay interest on A2"),
            "changed",
            "split into 2",
            True,
        ),
        (
            ("(e) pay pro rata interest on seniors", "(e) pay interest on seniors in order"),
            "changed",
            "from pro rata to sequential",
            True,
        ),
        (("up to 5万", "up to 8万"), "changed", "the limit on expenses goes from up to 5万 to up to 8万", False),
        (("10% of due", "20% of due"), "changed", "20%", False),
        (
            ("(b) unless acceleration", "(b) unless perfection"),
            "changed",
            "now runs if perfection has not occurred",
            True,
        ),
        (("to revenue(g)", "to revenue(e)"), "changed", "a shorter range", True),
        ((", debiting deficiency", ""), "changed", "no longer pays debiting deficiency", True),
        (("from income, principal", "from principal, income"), "changed", "The sources of waterfall enforcement", True),
        (("2.5%, 3%", "2.8%, 3%"), "changed", "Limb (e) of event acceleration", False),
        (("for 5 business", "for 3 business"), "changed", "3 business days", True),
        (('  (d) declared no_successor "90日内无继任机构"\n', ""), "removed", "no_successor", True),
        (("2024-05-26 at prepay 0%", "2024-08-26 at prepay 0%"), "changed", "expected maturity of note A1", False),
        (("- 1.25%", "- 1.20%"), "changed", "coupon of note A1", False),
        (("2% non-cumulative", "2%"), "changed", "unpaid interest of note Sub", True),
        (("act/365,", "act/360,"), "changed", "day count goes from act/365 to act/360", False),
        (("= 100万", "= 200万"), "changed", "input transfer_costs", False),
        (("prepay (10%", "prepay (11%"), "changed", "scenario base", False),
    ],
)
def test_one_edit_is_one_change(edits, kind, words, structural):
    left, right = deal(HUIYI), deal(edited(HUIYI, *edits))
    comparison = compare(left, right)
    assert [(change.kind, words in change.summary) for change in comparison.changes] == [(kind, True)], summaries(
        comparison
    )
    assert compare(left, right, structure=True).same != structural
    assert len(compare(left, right, lang="zh").changes) == 1


def test_an_edit_to_a_let_is_one_change_however_often_it_is_used():
    assert len(compare(deal(NPL), deal(edited(NPL, " or Senior.balance = 0", ""))).changes) == 1


def test_accounts_pair_by_use_when_nothing_else_matches():
    other = (
        HUIYI.replace("account income ", "account 收入 ")
        .replace("from income", "from 收入")
        .replace('"收益账"', '"收入分账户"')
    )
    comparison = compare(deal(HUIYI), deal(edited(other, "up to 5万", "up to 6万")))
    assert ("account", "income", "收入", "use") in comparison.pairs
    assert len(comparison.changes) == 1


def test_map_overrides_the_pairing(cli):
    status, output, _ = cli(
        "diff",
        "huiyi-2021-2",
        "huiyi-2021-2",
        "--map",
        "trustee=custodian",
        "--map",
        "custodian=trustee",
        "--format",
        "json",
    )
    assert (status, [change["area"] for change in json.loads(output)["changes"]]) == (1, ["fees", "fees"])
    assert cli("diff", "huiyi-2021-2", "huiyi-2021-2", "--map", "A1=tax")[0] == 2
    assert "Did you mean `trustee`?" in cli("diff", "huiyi-2021-2", "huiyi-2021-2", "--map", "truste=tax")[2]


def test_json_has_the_contracts_keys_and_both_lines(cli, write):
    status, output, _ = cli(
        "diff", "huiyi-2021-2", write("b.wf", edited(HUIYI, "10% of due", "20% of due")), "--format", "json"
    )
    result = json.loads(output)
    (change,) = result["changes"]
    assert (status, result["format"], result["same"], change["kind"], change["area"]) == (
        1,
        1,
        False,
        "changed",
        "priority",
    )
    assert (
        HUIYI.splitlines()[change["left"]["line"] - 1].strip()
        == change["left"]["text"]
        == "(d) pay servicing up to 10% of due"
    )
    assert change["right"]["text"].endswith("20% of due")
    assert cli("diff", "huiyi-2021-2", "huiyi-2021-2")[0] == 0


@pytest.mark.parametrize("lang", ["en", "zh"])
def test_the_two_sides_line_up_under_chinese_text(cli, monkeypatch, lang):
    monkeypatch.setenv("COLUMNS", "100")
    lines = cli("diff", "zhongying-2018-1", "huiyi-2021-2", "--lang", lang)[1].splitlines()
    assert max(map(width, lines)) <= 100
    assert {width(line.split(" |")[0]) for line in lines if " |" in line} == {50}
    assert ("共41处差异" in lines[2]) == (lang == "zh")


def test_markdown_keeps_a_users_text_as_text(cli, write):
    other = write("b.wf", edited(HUIYI, "group notes", 'party x "<script>|`*"\ngroup notes'))
    (row,) = (
        line for line in cli("diff", "huiyi-2021-2", other, "--format", "markdown")[1].splitlines() if "script" in line
    )
    assert r"\<script\>\|\`\*" in row
    assert row.replace(r"\|", "").count("|") == 5


def cash(cli, *arguments):
    status, output, _ = cli("diff", "--cash", "--format", "json", *arguments)
    return status, json.loads(output)["cash"]


def test_cash_names_the_first_step_that_differs_and_each_partys_change(cli, write):
    _, found = cash(cli, "huiyi-2021-2", write("b.wf", edited(HUIYI, "2% non-cumulative", "1% non-cumulative")))
    assert found["first_difference"] == {
        "date": "2021-03-26",
        "party": "Sub",
        "item": "interest",
        "left": {"waterfall": "revenue", "step": "k", "paid": "1097615.34"},
        "right": {"waterfall": "revenue", "step": "k", "paid": "548807.67"},
    }
    a1 = next(party for party in found["parties"] if party["name"] == "A1")
    assert a1["right"]["wal"] < a1["left"]["wal"]
    assert found["found"] is None


@pytest.mark.parametrize(
    ("text", "edits"),
    [
        (HUIYI, ("(c) if acceleration: repay pro rata seniors", "(c) if acceleration: repay A1 then A2")),
        (HUIYI, ("(e) pay pro rata interest on seniors", "(e) pay interest on A1 then A2")),
        (HUIYI, ("(1.5%, 2%", "(1.6%, 2%")),
        (HUIYI, ('  (m) declared documents_invalid "交易文件失效"\n', "")),
        (
            NPL,
            ("(7)  unless provider_at_fault: repay", "(7)  repay", "  (10) if provider_at_fault: repay support\n", ""),
        ),
    ],
    ids=["after acceleration", "when cash is short", "a threshold", "a limb that one lacks", "after a default"],
)
@pytest.mark.searches
def test_cash_finds_a_scenario_that_reproduces_the_difference(cli, write, text, edits):
    other = edited(text, *edits)
    status, found = cash(cli, write("a.wf", text), write("b.wf", other))
    assert (status, found["differs"]) == (1, True)
    assert_replays(found, text, other, write)


def test_cash_says_what_it_tried_and_claims_nothing(cli, write):
    text = (ROOT / "deals/examples/minimal.wf").read_text(encoding="utf-8")
    status, output, _ = cli(
        "diff", "--cash", "minimal", write("b.wf", edited(text, "pay trustee", "pay trustee up to 1亿"))
    )
    assert status == 1
    assert "It tried pool stresses (14)" in " ".join(output.split())
    assert "does not show that the deals are equivalent" in " ".join(output.split())


def test_deals_of_different_size_run_on_the_firsts_notes_and_pool(cli):
    _, found = cash(cli, "zhongying-2018-1", "huiyi-2021-2")
    assert (found["on_left_notes"], found["first_difference"]["date"]) == (True, "2018-03-26")
    a2 = next(party for party in found["parties"] if party["name"] == "A2")
    assert 6.59e9 < float(a2["right"]["total"]) < float(a2["left"]["total"])
    assert "nothing to run in place of `A2`" in cli("diff", "--cash", "huiyi-2021-2", "jianxin-2021-7")[2]


def test_it_works_as_a_git_difftool(tmp_path):
    if not shutil.which("git"):
        pytest.skip("needs git")

    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
        return subprocess.run(
            ["git", *identity, *arguments], cwd=tmp_path, capture_output=True, encoding="utf-8"
        ).stdout

    git("init")
    (tmp_path / "deal.wf").write_text(HUIYI, encoding="utf-8")
    git("add", ".")
    git("commit", "-m", "First")
    (tmp_path / "deal.wf").write_text(edited(HUIYI, "10% of due", "20% of due"), encoding="utf-8")
    git("config", "difftool.wf.cmd", f'"{sys.executable}" -m waterfall_dsl diff "$LOCAL" "$REMOTE"')
    assert "1 change, 1 of priority" in git("difftool", "--tool=wf", "--no-prompt", "--", "*.wf")
