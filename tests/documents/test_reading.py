"""What the reader makes of single clauses and terms, and of small documents with known faults."""

import re

import pytest

import waterfall_dsl as wf
from tests.support import deal, shared
from waterfall_dsl.valuation.tie_out import as_printed

ENGLISH = """On each Payment Date, the Trustee shall apply Available Funds in the following order of priority:

(1) to the Servicer, the servicing fee;

(2) {step};

(3) to pay interest on the Class A Notes;

(4) to pay interest on the Class B Notes;

(5) to pay principal of the Class A Notes until paid in full, and then of the Class B Notes; and

(6) to pay all remaining amounts to the certificateholder.

{more}
"""
CHINESE = """{more}
信托收款账户内的资金按以下顺序分配：
(1) 支付税费；
(2) {step}；
(3) 支付优先A1级证券和优先A2级证券的利息；
(4) 依次偿还优先A1级证券、优先A2级证券的本金；
(5) 支付次级档证券的本金；
(6) 剩余资金作为次级档证券的收益。
"""
CONTROL = [
    "pay servicing",
    "pay interest on A",
    "pay interest on B",
    "repay A",
    "repay B",
    "pay rest to certificateholders",
]


def code_of(source):
    """Each statement on one line, without comments and citations."""
    lines = [re.sub(r' *cite "[^"]*"', "", line) for line in source.splitlines() if not line.lstrip().startswith("#")]
    return [" ".join(line.split()) for line in re.sub(r"\n {4,}|(?<==)\n +", " ", "\n".join(lines)).splitlines()]


def actions(source):
    return [line.partition(") ")[2] for line in code_of(source.partition("\nwaterfall")[2]) if line.startswith("(")]


@pytest.fixture
def read(write):
    def run(step, more=""):
        template = ENGLISH if step.isascii() else CHINESE
        return wf.draft(write("document.txt", template.format(step=step, more=more)))

    return run


@pytest.mark.parametrize(
    ("step", "code"),
    [
        (
            "to the Owner Trustee, its fees, up to $50,000 per calendar year",
            "pay owner_trustee up to 50,000 per calendar year",
        ),
        (
            "to the Owner Trustee, its fees to the extent not previously paid by the sponsor or the servicer",
            "pay owner_trustee",
        ),
        (
            "in payment of amounts due to the Account Bank and the Paying Agent and of the administration fee",
            "pay pro rata account_bank, paying_agent, administrator",
        ),
        (
            "to pay principal to the extent necessary to reduce the balance of the Class A Notes to the pool balance",
            "repay principal_order up to max(A.balance - pool.balance, 0)",
        ),
        (
            "to pay the remaining principal amount of the Class B Notes on their final scheduled payment date",
            "repay principal_order up to B.matured_balance",
        ),
        ("支付贷款服务机构的后端服务报酬", "pay 后端服务报酬"),
        ("如果违约事件不是贷款服务机构引致的，支付发行费用", "unless declared caused_by_servicing: pay issuance"),
    ],
)
def test_a_step(read, step, code):
    dates = "Class\tInitial balance\tFinal maturity\n"
    dates += "Class A Notes\t$900,000\tMay 26, 2030\nClass B Notes\t$100,000\tMay 26, 2031"
    assert actions(read(step, dates if step.isascii() else "").source)[1] == code


@pytest.mark.parametrize(
    "step",
    [
        "to the Owner Trustee, half of its fees",
        "to the Owner Trustee, its fees, except on alternate Payment Dates",
        "to the Owner Trustee, its fees; provided that the Issuer may defer them",
        "to the Owner Trustee and the Paying Agent, their fees, not to exceed $100,000 each per year",
        "to the reserve account, the amount needed to bring it to the Specified Reserve Balance, up to $100,000",
        "to the Class B noteholders, the Bonus Amount",
        "any remaining funds to the depositor and the certificateholders, pro rata",
        "剩余资金按比例支付给贷款服务机构和委托人",
        "按80%和20%的比例支付优先A1级证券和优先A2级证券的本金",
        "支付评级机构和审计师的报酬，各自不超过10万元",
        "支付受托人报酬，但每季度不超过10万元",
        "暂停支付受托人报酬",
        "支付受托人报酬的一半",
        "剩余资金按80%和20%的比例分别作为超额奖励服务费和次级档证券的超额收益",
    ],
)
def test_a_word_that_changes_a_payment_is_never_passed_over(read, step):
    assert not read(step).waterfalls[0]["steps"][1]["read"]


@pytest.mark.parametrize(
    ("definition", "formula"),
    [
        (
            "the excess, if any, of the balance of the Class A Notes over the pool balance",
            "max(A.balance - pool.balance, 0)",
        ),
        (
            "the lesser of (a) the balance of the notes and (b) 2% of the initial pool balance",
            "min(notes.balance, 2% of pool.original_balance)",
        ),
        (
            "the excess of: (a) the balance of the notes; minus (b) the excess of the pool balance over $5,000",
            "max(notes.balance - max(pool.balance - 5,000, 0), 0)",
        ),
    ],
)
def test_a_defined_amount_becomes_a_let(read, definition, formula):
    source = read("to the noteholders, the Parity Amount", f'"Parity Amount" means {definition}.').source
    assert f'let parity_amount "Parity Amount" = {formula}' in code_of(source)


def test_a_first_period_in_brackets_is_about_the_whole_fee(read):
    fee = (
        "The servicing fee is one-twelfth of 1% times the pool balance as of the first day of the month "
        "(or, for the first Payment Date, one-sixth of 1% multiplied by the pool balance as of the cutoff date)."
    )
    (line,) = [
        one for one in code_of(read("to the Owner Trustee, its fees", fee).source) if one.startswith("fee servicing")
    ]
    assert line.endswith("= by period (1% / 6 * pool.original_balance, 1% / 12 * pool.opening_balance)")


def test_a_ceiling_on_a_reserve_is_no_clause_for_paying_off_the_notes(read):
    ceiling = "The amount on deposit in the reserve account will not exceed the principal amount of the notes."
    source = read("to the reserve account, the amount necessary to replenish it", ceiling).source
    assert "(payoff)" not in source
    assert "min(0, notes.balance)" in source


def test_those_two_classes_are_both_that_the_step_named(read):
    step = "(a)未发生加速清偿事件的，先偿还优先A1级证券的本金，再偿还优先A2级证券的本金；"
    step += "(b)已发生加速清偿事件的，按比例偿还该两档证券的本金"
    assert "if acceleration: repay pro rata A1, A2" in read(step).source


def test_both_digits_of_a_payment_day_are_read(read):
    assert " on day 26 from " in read("支付受托人报酬", "支付日系指每月的26日。").source


@pytest.mark.parametrize(
    "name",
    [
        "00-control.txt",
        "01-ordinary-words.txt",
        "03-page-break.txt",
        "04a-bullets.txt",
        "07-determination-date.txt",
        "12-html.htm",
    ],
)
def test_other_wordings_of_one_order(name):
    source = wf.draft(shared(f"faults/wording-en/{name}")).source
    assert (actions(source), len(deal(source).waterfalls)) == (CONTROL, 1)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("wording-en/02-parity-principal.txt", "(5) repay principal_order up to max(notes.balance - pool.balance, 0)"),
        ("wording-en/05a-nested-same-labels.txt", "(ii) pay pro rata trustee, paying_agent, account_bank"),
        ("wording-en/06a-size-before-class.txt", "balance 50,000,000"),
        ("wording-en/06b-table-in-millions.txt", "balance 8,100,000"),
        ("wording-en/08-source-is-reserve.txt", "waterfall distribution from collection, reserve {"),
        ("wording-en/09-except-after-default.txt", "waterfall distribution from collection unless acceleration {"),
        ("wording-en/11-class-names.txt", 'group class_A "Class A Notes" = A1, A2A, A2B, A3'),
        ("wording-zh/03-junior-hurdle.txt", "(g) pay Sub_hurdle"),
        ("wording-zh/04-cap-in-definitions.txt", 'let 优先支出上限 "优先支出上限" = 20万'),
        ("wording-zh/14-whose-expenses.txt", "(c) pay expenses"),
        ("wording-zh/16-condition-as-payee.txt", "(e) if Senior.balance > 0: pay interest on Sub"),
    ],
)
def test_a_known_fault_is_read_rightly(name, line):
    assert line in code_of(wf.draft(shared(f"faults/{name}")).source)


@pytest.mark.parametrize(
    ("figure", "like", "printed"),
    [
        (58.5, "58", "59"),
        (0.2, "*", "*"),
        (0.0, "*", "0.00"),
        (0.0, "-", "-"),
        (0.304, ".30", ".30"),
        (None, "1.2", "nothing"),
    ],
)
def test_a_figure_is_rounded_as_its_cell_is(figure, like, printed):
    assert as_printed(figure, like) == printed


def holes_about(draft, about):
    return [hole["reason"] for hole in draft.holes if hole["about"].startswith(about)]


@pytest.mark.parametrize(
    "limb",
    [
        "累计违约率超过5%且贷款服务机构被解任",
        "累计违约率超过5%，且资产支持证券持有人大会决议宣布",
        "累计违约率较上一收款期间上升超过1%",
        "累计违约率超过预测值的150%",
        "连续两个支付日未能足额支付优先A1级证券利息",
    ],
)
def test_a_limb_that_is_half_read_is_a_hole(read, limb):
    draft = read("支付受托人报酬", f"加速清偿事件系指以下任一事件：\n(a) {limb}；\n(b) 累计违约率超过9%。\n")
    assert holes_about(draft, "acceleration (a)")
    assert not holes_about(draft, "acceleration (b)")


@pytest.mark.parametrize(
    ("sentence", "about"),
    [
        ("优先A1级证券的票面利率为3.00%{}。", "coupon of A1"),
        ("法定到期日为2051年6月26日{}。", "legal maturity"),
        ("优先A1级证券发行规模为400万{}。", "size of A1"),
    ],
)
def test_a_figure_that_the_words_go_on_from_is_not_taken(read, sentence, about):
    tail = {"coupon of A1": "加50个基点", "legal maturity": "后满两年之日", "size of A1": "份"}[about]
    assert not holes_about(read("支付受托人报酬", sentence.format("")), about)
    assert holes_about(read("支付受托人报酬", sentence.format(tail)), about)


def test_a_later_sentence_that_changes_an_amount_is_a_hole(read):
    step, definition = "to the noteholders, the Parity Amount", '"Parity Amount" means the balance of the notes.'
    assert not holes_about(read(step, definition), "parity_amount")
    assert holes_about(read(step, f"{definition} However, it will not be less than that."), "parity_amount")
