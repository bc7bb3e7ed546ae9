"""Lists, orders of payment, sections, terms, references and slips, on plain text."""

import json

import pytest

import waterfall_dsl as wf
from tests.documents.examples import LEAD, STEPS

ZH_LEAD = "受托人应按以下顺序分配："
ZH_STEPS = ["支付税收；", "支付优先档利息；", "支付优先档本金；", "剩余资金支付给次级档。"]


@pytest.fixture
def outline(write):
    return lambda *lines, **options: wf.outline(write("a.txt", "\n".join(lines)), **options)


def labelled(labels, steps=STEPS):
    return [f"{label} {step}".strip() for label, step in zip(labels.split("|"), steps, strict=True)]


def orders(found):
    return [[step["text"] for step in order["steps"]] for order in found.orders]


def slips(found):
    return [(warning.code, warning.line) for warning in found.warnings]


LABELS = [
    "(a)|(b)|(c)|(d)",
    "(i)|(ii)|(iii)|(iv)",
    "1.|2.|3.|4.",
    "A)|B)|C)|D)",
    "7.2.1|7.2.2|7.2.3|7.2.4",
    "•|•|•|•",
    "|||",
]
LABELS += [
    "First,|Second,|Third,|Fourth,",
    "firstly,|secondly,|thirdly,|finally,",
    "(h)|(i)|(j)|(k)",
    "(y)|(z)|(aa)|(bb)",
    "(Y)|(Z)|(AA)|(BB)",
    "1.|1.|1.|1.",
    "1st|2nd|3rd|4th",
    "Step 1:|Step 2:|Step 3:|Step 4:",
]


@pytest.mark.parametrize("labels", LABELS)
def test_any_labels(outline, labels):
    found = outline(LEAD, *labelled(labels), "The trustee is not liable for any shortfall.")
    assert (orders(found), found.orders[0]["title"]) == ([STEPS], LEAD)
    assert [step["label"] for step in found.orders[0]["steps"]] == labels.replace(",", "").replace(":", "").split("|")


@pytest.mark.parametrize("between", ["\n", ""])
@pytest.mark.parametrize(
    "labels",
    [
        "①|②|③|④",
        "第一，|第二，|第三，|第四，",
        "（一）|（二）|（三）|（四）",
        "1、|2、|3、|4、",
        "首先，|其次，|再次，|最后，",
        "|||",
    ],
)
def test_any_chinese_labels_in_paragraphs_or_in_one_sentence(outline, labels, between):
    assert orders(outline(between.join([ZH_LEAD, *labelled(labels, ZH_STEPS)]))) == [ZH_STEPS]


def test_an_order_in_one_sentence_ends_with_it(outline):
    assert orders(outline(" ".join([LEAD, *labelled("(1)|(2)|(3)|(4)"), "Nothing else is paid."]))) == [STEPS]


def test_an_order_that_is_a_table(outline):
    found = outline(
        ZH_LEAD, "| 顺序 | 用途 |", "|---|---|", *(f"| {at} | {step} |" for at, step in enumerate(ZH_STEPS, 1))
    )
    assert orders(found) == [ZH_STEPS]


@pytest.mark.parametrize(
    "second",
    [
        "to pay pro rata: (i) the fees of the agent; (ii) those of the bank; and (iii) the auditor's;",
        "to pay (i) the agent and (ii) the bank;",
        "to pay in this order:\n(A) to the agent, its fee; and\n(B) to the bank, its fee;",
        "to pay what clause (iii) below, or clauses (i) and (iv), leave unpaid within five (5) days;",
        "to pay the agent (as agreed\nin writing;",
        "to pay the agent,\nprovided that it has acted;",
    ],
)
def test_what_is_inside_a_step_is_part_of_it(outline, second):
    steps = [STEPS[0], second, *STEPS[2:]]
    assert orders(outline(LEAD, *labelled("(i)|(ii)|(iii)|(iv)", steps))) == [
        [" ".join(step.split()) for step in steps]
    ]


def test_i_after_h_is_a_numeral_if_ii_follows(outline):
    steps = ["to pay a fee;"] * 7 + ["to pay:\n(i) one fee; and\n(ii) another;", "to pay the rest."]
    (found,) = orders(outline(LEAD, *labelled("|".join(f"({letter})" for letter in "abcdefghi"), steps)))
    assert found[7:] == ["to pay: (i) one fee; and (ii) another;", "to pay the rest."]


def test_the_last_step_has_its_own_list(outline):
    (found,) = orders(
        outline(LEAD, "(1) to pay the fees; and", "(2) to pay equally:", "(a) A; and", "(b) B.", "That is all.")
    )
    assert found[-1] == "to pay equally: (a) A; and (b) B."


def test_a_list_of_cases_is_an_order_for_each(outline):
    cases = [
        "(A) Before a default:",
        *labelled("(i)|(ii)|(iii)|(iv)"),
        "(B) After one:",
        *labelled("(i)|(ii)|(iii)|(iv)"),
    ]
    found = outline(LEAD, *cases)
    assert (orders(found), [order["title"] for order in found.orders]) == (
        [STEPS] * 2,
        ["Before a default:", "After one:"],
    )


@pytest.mark.parametrize(
    "text",
    [
        "The new rate will be chosen in the following order: (a) the bank's rate and (b) the agent's.",
        "Counsel is of the opinion that:\n• the notes will be debt for tax purposes; and\n• the trust will pay no tax.",
        "The trust will pay the fees, then interest on the notes, and then their principal, in that order.",
        "The trustee will pay, in the order of priority above, the lesser of (a) the fee and (b) the funds.",
        "It may withdraw funds for the following purposes:\n(i) to pay fees;\n(ii) to pay tax;\n(iii) to pay rent.",
        "Each payment's report states:\n(1) the amount of interest;\n(2) the amount of principal;\n(3) the fees.",
        "Losses will be allocated in the following order of priority:\n(1) to the B notes; and\n(2) to the A notes.",
        "They are transferred in this order:\n(1) the bank will sell the notes; and\n(2) the trust will pledge funds.",
        "分配按下列程序依次进行：\n1、服务机构于T-10日划入回收款；\n2、托管行于T-2日支付费用；\n3、登记机构于T日支付本金。",
        "二、分配顺序 2\n（一）支付利息 2\n（二）支付本金 3\n（三）支付费用 4",
        "加速清偿事件系指以下任一事件：(a)委托人丧失清偿能力；(b)未能支付利息；(c)未能支付本金。",
        "回收款在支付税费以后用于顺序偿付优先档的利息和本金、次级档的本金，其余额分配给次级档。",
    ],
)
def test_what_is_no_order_of_payments(outline, text):
    assert orders(outline(text)) == []


@pytest.mark.parametrize(
    "leads",
    [
        ("管理人按相应顺序进行分配：\n（一）加速清偿事件发生前", "（二）加速清偿事件发生后"),
        ("7.2 分配顺序\n7.2.1 加速清偿事件发生前：", "7.2.2 加速清偿事件发生后："),
        ("1、循环期内，管理人按照如下顺序分配：", "2、摊还期内："),
    ],
)
def test_each_chinese_case_has_its_order(outline, leads):
    steps = labelled("(1)|(2)|(3)|(4)", ZH_STEPS)
    assert orders(outline(leads[0], *steps, leads[1], *steps)) == [ZH_STEPS] * 2


def test_provisos_may_stand_between_the_lead_and_the_list(outline):
    found = outline(ZH_LEAD, "已扣除的不再支付。本款金额均含税。", *labelled("(a)|(b)|(c)|(d)", ZH_STEPS))
    assert found.orders[0]["title"].startswith(ZH_LEAD)


def test_the_last_step_has_the_paragraphs_that_its_colon_leads_into(outline):
    (found,) = orders(
        outline(
            ZH_LEAD, "(a) 支付税收；", "(b) 剩余资金分配如下：", "八成归服务机构；", "其余归次级档。", "本条即日生效。"
        )
    )
    assert found[-1] == "剩余资金分配如下：八成归服务机构；其余归次级档。"


def test_steps_with_titles_are_not_sections(outline):
    lines = [LEAD, "**(1) Fees**", "To the servicer, its fee.", "**(2) The Rest**", "To the seller, what remains."]
    assert orders(outline(*lines)) == [["Fees To the servicer, its fee.", "The Rest To the seller, what remains."]]


def test_a_table_is_an_order_by_its_title(outline):
    rows = (f"| {at} | {step} |" for at, step in enumerate(ZH_STEPS, 1))
    assert orders(outline("表1 违约后的分配顺序", "| 顺序 | 用途 |", *rows)) == [ZH_STEPS]


def test_orders_side_by_side_keep_their_own_titles(outline):
    rows = (f"| ({at}) {step} | ({at}) {step.replace('seller', 'bank')} |" for at, step in enumerate(STEPS, 1))
    found = outline("| Revenue Priority of Payments | Principal Priority of Payments |", *rows)
    assert [(order["title"].split()[0], order["steps"][-1]["text"]) for order in found.orders] == [
        ("Revenue", "to the seller, what remains."),
        ("Principal", "to the bank, what remains."),
    ]


def test_sections_nest_by_how_they_are_numbered(outline):
    prose = "本节说明交易的基本安排。"
    titles = ["第一章 概况", "一、结构", "（一）账户", "（二）分配", "二、风险", "第二章 资产"]
    found = outline(*(line for title in titles for line in (title, prose)))
    assert [(one["title"], one["level"]) for one in found.sections] == list(
        zip(titles, [1, 2, 3, 3, 2, 1], strict=True)
    )


@pytest.mark.parametrize(
    ("text", "term", "how"),
    [
        ("“Pool Balance” means the sum of the balances.", "Pool Balance", "glossary"),
        ('"Fee", for any date, shall mean 1%.', "Fee", "glossary"),
        ("Pool Balance means, on any date, the sum of the balances.", "Pool Balance", "glossary"),
        ("Example Bank (the “Servicer”) collects the loans.", "Servicer", "in passing"),
        ("The Regular Principal Amount for any date will equal the excess.", "Regular Principal Amount", "sentence"),
        ("‘Loan’ means a mortgage loan.", "Loan", "glossary"),
        ("《买卖协议》：在不重复的情况下，系指双方的协议。", "买卖协议", "glossary"),
        ("“支付日”：系指每月26日。", "支付日", "glossary"),
        ("(1) 优先支出上限：系指人民币20万元。", "优先支出上限", "glossary"),
        ("| 计算日 | 指 | 每月最后一日 |", "计算日", "glossary"),
        ("某某银行（以下简称“某行”）是发起机构。", "某行", "in passing"),
    ],
)
def test_a_term_is_defined(outline, text, term, how):
    assert [(one["term"], one["how"]) for one in outline(text).definitions] == [(term, how)]


GLOSSARY = (
    "“Available Funds” means the sum of:",
    "(a) the Collections; and",
    "(b) any Advance.",
    "“Advance” means a loan by the Servicer.",
    "“Collections” means cash from the loans.",
    "“Servicer” means Example Bank.",
    "“Servicer Fee” means 1%.",
)


def test_a_term_is_looked_up_with_those_that_it_uses(outline, cli, write):
    found = outline(*GLOSSARY, term="available funds").definitions
    assert [one["term"] for one in found] == ["Available Funds", "Collections", "Advance", "Servicer"]
    assert found[0]["text"] == " ".join(GLOSSARY[:3])
    _, output, _ = cli("outline", "a.txt", "--term", "Available Funds")
    assert ("    Advance, line 4" in output, "1 more term, which --all shows: Servicer." in output) == (True, True)
    status, _, message = cli("outline", "a.txt", "--term", "Advanse")
    assert (status, "Did you mean `Advance`?" in message) == (2, True)


def test_references_are_resolved(outline):
    steps = [*STEPS[:3], "to pay what clauses (1) and (2) above, Section 2.1 or clause (9) of the Deed leave unpaid."]
    found = outline("2.1 Fees", "They are agreed.", "2.2 Order", LEAD, *labelled("(1)|(2)|(3)|(4)", steps))
    assert [(one["text"], one["outcome"]) for one in found.references] == [
        ("clauses (1) and (2) above", "found"),
        ("Section 2.1", "found"),
        ("clause (9)", "elsewhere"),
    ]
    assert found.warnings == ()


def with_last(step):
    return LEAD, *labelled("(1)|(2)|(3)|(4)", [*STEPS[:3], step])


def totalled(*totals):
    return (
        "Class\tSize\tShare\tAverage rate",
        "A\t700.00\t70.0%\t3.0%",
        "B\t300.00\t30.0%\t5.0%",
        "\t".join(["Total", *totals]),
    )


SLIPS = {
    "a missing step": (with_last("to pay the rest of clause (7) above."), [("missing-target", 5)]),
    "a missing Chinese step": (
        (ZH_LEAD, *labelled("(a)|(b)|(c)", ["支付税收；", "支付上述(e)项；", "余额归次级档。"])),
        [("missing-target", 3)],
    ),
    "a missing section": (("2.1 Fees", "See Section 2.7.", "2.2 Dates", "They are fixed."), [("missing-target", 2)]),
    "a missing article": (("第一条 目的", "详见本合同第九条。", "第二条 生效", "即日生效。"), [("missing-target", 2)]),
    "an article of a law": (("第一条 目的", "依据《信托法》第九条、第十条。", "第二条 生效", "即日生效。"), []),
    "a step of an order that is named": (
        (
            LEAD.replace(":", " (the “Revenue Waterfall”):"),
            *labelled("(a)|(b)|(c)|(d)"),
            "Item (f) of the Revenue Waterfall is last.",
        ),
        [("missing-target", 6)],
    ),
    "a broken field": (("See Error! Reference source not found..",), [("missing-target", 1)]),
    "a wrong total of subtotals": (
        ("地区\t余额", "甲\t300", "乙\t200", "小计\t500", "丙\t250", "丁\t150", "小计\t400", "合计\t930"),
        [("wrong-total", 8)],
    ),
    "a skipped label": ((LEAD, *labelled("(a)|(b)|(d)|(e)")), [("skipped-label", 4)]),
    "a repeated label": ((LEAD, *labelled("(a)|(b)|(b)|(c)")), [("skipped-label", 4)]),
    "a list that stops": ((LEAD, *labelled("(a)|(b)|(c)", STEPS[:3])), [("cut-short", 4)]),
    "an order that starts late": ((LEAD, *labelled("(c)|(d)|(e)|(f)")), [("cut-short", 2)]),
    "two definitions": (("“Cap” means $50,000 a year.", "“Cap” means $60,000 a year."), [("defined-twice", 2)]),
    "a wrong total": (totalled("1,100.00", "100.0%", "3.6%"), [("wrong-total", 4)]),
    "a blank": (("The coupon is [●]% a year.",), [("blank", 1)]),
    "a Chinese blank": (("支付日为每月【】日。",), [("blank", 1)]),
    "a total that is rounded": (totalled("1,000.01", "100.0%", "3.6%"), []),
    "one definition twice": (
        ("“Cap” means $50,000.", "“Cap” shall mean $50,000.", "“Cap” has the meaning in Part 2."),
        [],
    ),
    "a line to sign on": (("By: ____________", "Name: ________"), []),
    "a last step that takes the rest": (with_last("to the seller, what remains;"), []),
}


@pytest.mark.parametrize("case", SLIPS)
def test_slips(outline, case):
    lines, wanted = SLIPS[case]
    assert slips(outline(*lines)) == wanted


def test_the_json_has_the_promised_keys_and_a_slip_is_no_failure(cli, write):
    status, output, _ = cli(
        "outline", write("a.txt", "\n".join([*GLOSSARY, LEAD, *labelled("(a)|(b)|(d)|(e)")])), "--format", "json"
    )
    printed = json.loads(output)
    assert status == 0
    assert {"title", "page", "steps"} <= printed["orders"][0].keys()
    assert {"label", "text"} <= printed["orders"][0]["steps"][0].keys()
    assert {"term", "text", "page"} <= printed["definitions"][0].keys()
    assert printed["warnings"][0]["message"] == "line 11: the label (d) follows (b)"


def test_the_documents_text_stays_text(cli, write):
    document = write("a.txt", "\n".join(with_last("to pay \x1b[31mthe rest, [●].")))
    assert "\x1b" not in "".join(cli("outline", document, "--all")[1:])
