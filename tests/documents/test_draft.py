"""`wf draft` on short documents whose deals can be checked by eye."""

import json

import pytest

import waterfall_dsl as wf
from tests.support import deal, paid_on

TERMS = """\
优先档证券发行规模为8,000万元，次级档证券发行规模为2,000万元。
信托生效日为2025年1月26日。法定到期日为2030年1月26日。第一个支付日为2025年2月26日，按月付息。
"""
JUNIOR = ["支付次级档证券的本金", "剩余资金作为次级档证券的收益"]
USUAL = ["支付税费", "支付优先档证券的利息", "支付优先档证券的本金", *JUNIOR]


def order(clauses, lead="信托收款账户内的资金"):
    return f"{lead}按以下顺序分配：\n" + "；\n".join(f"({n}) {text}" for n, text in enumerate(clauses, 1)) + "。\n"


@pytest.fixture
def draft(cli, write):
    """Drafts a text, and gives the JSON of a draft that the checker accepts."""

    def run(text, *options):
        status, output, messages = cli("draft", write("document.txt", text), "--format", "json", *options)
        assert status == 0, messages
        drafted = json.loads(output)
        deal(drafted["source"])
        return drafted

    return run


def steps(drafted):
    """The code of each labelled line in the waterfalls."""
    lines = drafted["source"].partition("\nwaterfall")[2].splitlines()
    return [line.partition("  cite")[0].strip() for line in lines if line.startswith("  (")]


def reasons(drafted, about):
    return " ".join(hole["reason"] for hole in drafted["holes"] if hole["about"] == about)


def test_a_draft_pays_as_the_document_says(draft, write):
    drafted = draft(TERMS + order(USUAL))
    collections = write("collections.csv", "date,interest,principal\n2025-01-31,0,90000000\n")
    result = wf.run(deal(drafted["source"]), collections=collections)
    assert paid_on(result, "2025-02-26") == [
        ("distribution(3) Senior", 80_000_000),
        ("distribution(4) Sub", 10_000_000),
    ]


def test_each_step_has_its_label_quote_and_citation(draft):
    drafted = draft(TERMS + order(USUAL))
    (waterfall,) = drafted["waterfalls"]
    assert [(step["label"], step["quote"], step["read"]) for step in waterfall["steps"]] == [
        (str(number), text, True) for number, text in enumerate(USUAL, 1)
    ]
    assert '(1) pay tax  cite "line 4"' in drafted["source"]


def test_every_hole_is_marked_where_it_is_listed(draft):
    drafted = draft(TERMS + order(USUAL))
    marked = [n for n, line in enumerate(drafted["source"].splitlines(), 1) if line.lstrip().startswith("# HOLE: ")]
    assert marked == [hole["line"] for hole in drafted["holes"]]
    assert "not found" in reasons(drafted, "coupon of Senior")
    assert "coupon   0% assumed" in drafted["source"]
    assert not reasons(drafted, "closing date")


def test_an_unread_clause_keeps_its_place_and_its_words(draft):
    strange = "依照甲乙双方另行商定之办法办理"
    drafted = draft(TERMS + order([USUAL[0], strange, *USUAL[1:]]))
    assert [step["read"] for step in drafted["waterfalls"][0]["steps"]] == [True, False, True, True, True, True]
    assert steps(drafted)[1] == "(2) pay unread_distribution_2 assumed"
    assert f"# > {strange}" in drafted["source"]


def test_a_step_that_the_checker_rejects_becomes_a_hole(draft):
    drafted = draft(TERMS + order([*USUAL[:3], "支付税费", *JUNIOR]))
    assert "can never pay" in reasons(drafted, "distribution (4)")
    assert not drafted["waterfalls"][0]["steps"][3]["read"]


@pytest.mark.parametrize(
    ("clause", "step"),
    [
        ("支付贷款服务机构报酬的10%", "(1) pay servicing up to 10% of due"),
        ("支付不超过5万元的受托人报酬", "(1) pay trustee up to 5万"),
        ("支付不超过处置收入的8%的处置费用", "(1) pay disposal up to 8% of pool.collections"),
        ("如果发生加速清偿事件，支付受托人报酬", "(1) if acceleration: pay trustee"),
        ("同顺序支付受托人报酬和资金保管机构报酬", "(1) pay pro rata trustee, custodian"),
    ],
)
def test_limits_conditions_and_sharing(draft, clause, step):
    assert steps(draft(TERMS + order([clause, *USUAL])))[0] == step


def test_an_order_stated_twice_is_drafted_once(draft):
    drafted = draft(TERMS + order(USUAL) + "详见下文。\n" + order(USUAL))
    assert len(drafted["waterfalls"]) == 1
    assert not any("they differ" in hole["reason"] for hole in drafted["holes"])


def test_a_restatement_that_differs_is_a_hole(draft):
    lead = "违约事件发生前，信托收款账户内的资金"
    drafted = draft(TERMS + order(USUAL, lead) + "详见下文。\n" + order(["支付受托人报酬", *USUAL[1:]], lead))
    assert len(drafted["waterfalls"]) == 1
    assert "they differ" in reasons(drafted, "distribution (1)")
    assert "# > 支付受托人报酬" in drafted["source"]


def test_like_orders_before_and_after_a_default_are_both_drafted(draft):
    drafted = draft(TERMS + order(USUAL, "违约事件发生前，资金") + order(USUAL, "违约事件发生后，资金"))
    assert [waterfall["name"] for waterfall in drafted["waterfalls"]] == ["distribution", "enforcement"]


@pytest.mark.parametrize(
    ("text", "about", "reason"),
    [
        (TERMS + order(USUAL, "违约事件发生后，资金"), "otherwise", "no order was found"),
        (TERMS + order(USUAL[:3]), "wind_up", "principal of Sub"),
        (TERMS + order(["补足流动性储备账户", *USUAL]), "wind_up", "pays out of `reserve`"),
        (
            TERMS + order(USUAL) + "另。\n" + order(JUNIOR[:1] + USUAL[2::-1]),
            "distribution_2",
            "when this order applies",
        ),
        (TERMS.replace("2030", "2020") + order(USUAL), "legal maturity", "does not fit"),
        (TERMS + "法定到期日为2031年1月26日。\n" + order(USUAL), "legal maturity", "also says"),
        (order(["支付税费", "支付受托人报酬", "支付发行费用"]), "Senior", "no note was found"),
    ],
    ids=["state", "note", "reserve", "rivals", "impossible date", "two dates", "no notes"],
)
def test_what_a_valid_deal_needs_is_added_as_a_hole(draft, text, about, reason):
    assert reason in reasons(draft(text), about)


def test_the_documents_text_stays_text(draft):
    odd = '＂ } fee x = 1 "\x1b[31m\u2028\u202e{ # '
    limbs = f"违约事件系指以下任一事件：\n(a) 甲{odd}乙；\n(b) 丙丁。\n"
    source = draft(TERMS + limbs + order([f"支付税费{odd}", *USUAL[1:]], f"资金{odd}"))["source"]
    assert "fee x = 1" in source
    assert "x" not in deal(source).fees
    assert not set(source) & set("\x1b\u2028\u202e")


def test_a_vocabulary_teaches_it_a_payee(draft, write):
    words = write("words.toml", "[party]\nservicer = ['催收商']\n")
    assert steps(draft(TERMS + order(["支付催收商的报酬", *USUAL]), "--vocabulary", words))[0] == "(1) pay servicing"


def test_the_source_is_printed_and_the_holes_are_told(cli, write):
    status, output, messages = cli("draft", write("document.txt", TERMS + order(USUAL)))
    assert (status, deal(output).terms.currency.code) == (0, "CNY")
    assert "coupon of Senior: the coupon of Senior was not found" in messages
    assert "1 order, 5 of 5 clauses read" in messages


def test_out_writes_a_new_file_only(cli, write, tmp_path):
    document = write("document.txt", TERMS + order(USUAL))
    assert cli("draft", document, "--out", "new.wf")[:2] == (0, "")
    assert cli("check", "new.wf")[0] == 0
    (tmp_path / "new.wf").write_text("mine")
    status, _, messages = cli("draft", document, "--out", "new.wf")
    assert (status, "file-exists" in messages, (tmp_path / "new.wf").read_text()) == (2, True, "mine")


def test_a_document_without_an_order_is_refused(cli, write):
    status, output, messages = cli("draft", write("document.txt", TERMS))
    assert (status, output) == (2, "")
    assert "no order of payments was found" in messages


def test_a_diversion_goes_ahead_of_the_steps_that_it_stops(draft):
    income = order(["支付税费", "支付优先档证券的利息", "支付受托人报酬", "剩余资金转入本金账"], "收益账内的资金")
    diversion = "发生加速清偿事件后，收益账内的资金不再用于支付受托人报酬，而是转入本金账。\n"
    drafted = draft(TERMS + income + diversion + order(USUAL[2:], "本金账内的资金"))
    assert steps(drafted)[2:4] == ["(diversion) if acceleration: move rest to principal", "(3) pay trustee"]


def test_limbs_become_tests_or_declared_facts(draft):
    limbs = "加速清偿事件系指以下任一事件：\n(a) 累计违约率超过5%；\n(b) 发生贷款服务机构解任事件；\n(c) 甲乙丙丁。\n"
    drafted = draft(TERMS + limbs + order(USUAL))
    assert "(a) pool.cumulative_default_rate > 5%  cite" in drafted["source"]
    assert "(b) declared servicer_termination  cite" in drafted["source"]
    assert "not understood" in reasons(drafted, "acceleration (c)")


def test_an_order_whose_condition_can_never_hold_is_a_hole(draft):
    drafted = draft(TERMS + order(USUAL, "违约事件发生前，如发生违约事件，信托收款账户内的资金"))
    assert any("never runs" in hole["reason"] for hole in drafted["holes"])
