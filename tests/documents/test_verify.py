"""`wf verify` and `wf describe` on documents written for the tests."""

import json
import re
from collections import Counter

import docx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfgen.canvas import Canvas

import waterfall_dsl as wf
from tests.comparison.rewrites import edited
from tests.documents.edits import Editor
from tests.strategies import deals, generated_deal, randoms, read_generated
from tests.support import ROOT, deal
from waterfall_dsl.comparison.compare import compare
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.documents.contents import Contents
from waterfall_dsl.documents.verify import verify
from waterfall_dsl.documents.vocabulary import Vocabulary
from waterfall_dsl.report.description import DescriptionReport

VOCABULARY = Vocabulary()
PROSE = sorted((ROOT / "tests/data/prose").glob("*.wf"))
DEAL = ROOT / "samples/mortgage.wf"
TEXT = (ROOT / "samples/mortgage-circular.txt").read_text("utf-8")


def check(text, model=None):
    return verify(model or wf.load(DEAL), Source("document", text), VOCABULARY)


def outcomes(verification):
    return [(one.status, one.summary) for one in verification.findings]


def news(text):
    """The open findings that the sample does not have."""
    known = outcomes(check(TEXT))
    return [one for one in check(text).findings if one.is_open and (one.status, one.summary) not in known]


def line_of(words):
    return TEXT[: TEXT.index(words)].count("\n") + 1


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("报酬的50%", "报酬的60%", "contradicted", "limits it to 60%"),
        ("(a)至(f)项", "(a)至(e)项", "contradicted", "covers items (a) to (f)"),
        ("五（5）个", "七（7）个", "contradicted", "grace is 7 business days"),
        ("第三年，2.4%", "第三年，2.5%", "contradicted", "1.2%, 1.8%, 2.5%, 3%"),
        ("连续三个", "连续两个", "contradicted", "average of 2"),
        ("系指2047年1月26日", "系指2047年2月26日", "contradicted", "2047-01-26"),
        ("242,000.00", "243,000.00", "contradicted", "2,420,000,000"),
        ("60.50%", "61.50%", "contradicted", "61.5%"),
        (
            "(d) 记入“信托分配（费用和开支）账户”",
            "(d) 在锁定期内，记入“信托分配（费用和开支）账户”",
            "unread",
            "锁定期",
        ),
        (
            "(d) 记入“信托分配（费用和开支）账户”",
            "(d) 如评级被下调，记入“信托分配（费用和开支）账户”",
            "unread",
            "condition",
        ),
        ("其余的报酬", "其余的报酬的一半", "unread", "一半"),
        ("(c) 同顺序按比例将", "(c) 按70%和30%的比例将", "unread", "70%"),
        ("其余的报酬", "其余的报酬的双倍", "unread", "双倍"),
        ("(f) 偿付“次级档资产支持证券”的本金", "(f) 偿付“次级档资产支持证券”的部分本金", "unread", "部分"),
        ("(f) 偿付“次级档资产支持证券”的本金", "(f) 暂停偿付“次级档资产支持证券”的本金", "unread", "暂停"),
        ("(f) 偿付“次级档资产支持证券”的本金", "(f) 不偿付“次级档资产支持证券”的本金", "unread", "不"),
        ("(a) 缴纳“税收”", "(a) 缴纳“税收”和罚款", "unread", "罚款"),
        ("(a) 缴纳“税收”", "(a) 缴纳“税收”和律师费", "contradicted", "律师费"),
    ],
)
def test_a_changed_clause_is_found_at_its_line(old, new, status, words):
    found = news(TEXT.replace(old, new, 1))
    assert [(one.status, words in one.summary) for one in found] == [(status, True)]
    assert 0 <= line_of(old) - found[0].document_line <= 5


def test_a_document_that_disagrees_with_itself_is_caught():
    (found,) = news(TEXT + "\n附录：本期证券的法定到期日为2046年1月26日。\n")
    assert (found.status, found.document_line) == ("contradicted", TEXT.count("\n") + 2)


def test_a_total_may_be_out_by_printed_rounding_and_no_more():
    def with_total(total):
        return TEXT.replace("2044年1月26日\n", f"2044年1月26日\n合计    {total}    100.00%\n")

    assert news(with_total("400,000.00")) == []
    assert [one.status for one in news(with_total("400,000.10"))] == ["contradicted"]


def test_half_a_step_in_a_footnote_is_read():
    text = TEXT.replace("其当期应付报酬的50%；", "报酬<sup>1</sup>；") + "\n<sup>1</sup>以其当期应付报酬的%s为限。\n"
    assert news(text.replace("%s", "50%")) == []
    assert [one.status for one in news(text.replace("%s", "40%"))] == ["contradicted"]


def test_an_order_that_cannot_be_followed_is_unread_and_not_passed_over():
    (found,) = news(TEXT + "\n清仓回购价款按以下顺序分配：见附件七的表格。\n")
    assert (found.status, "announces an order" in found.summary) == ("unread", True)


def test_a_vocabulary_file_teaches_a_word(cli, write):
    document = write("document.txt", TEXT.replace("“资金保管机构”的报酬", "“资金看管行”的报酬"))
    words = write("words.toml", "[party]\ncustodian = ['资金看管行']\n")

    def step_c(*options):
        found = json.loads(cli("verify", DEAL, document, "--format", "json", *options)[1])["findings"]
        return next(one["status"] for one in found if one["summary"].startswith("revenue (c)"))

    assert step_c() != "confirmed"
    assert step_c("--vocabulary", words) == "confirmed"


@pytest.mark.parametrize(
    "words",
    [
        "[party\n",
        "[parti]\na = ['b']",
        "[party]\na = 'b'",
        "[party]\na = ['(']",
        "[party]\na = ['b*']",
        "[party]\na = [1]",
    ],
)
def test_a_bad_vocabulary_is_refused(cli, write, words):
    status, _, message = cli("verify", DEAL, write("d.txt", TEXT), "--vocabulary", write("words.toml", words))
    assert (status, "words.toml" in message) == (2, True)


def test_a_reviewed_finding_is_accepted_with_its_reason(cli, write):
    document = write("d.txt", TEXT)
    assert cli("verify", DEAL, document)[0] == 1
    reviewed = write("r.wf", DEAL.read_text("utf-8") + 'accept "第4.4条(c)项所列" because "Same payees as 4.4(c)"\n')
    status, output, _ = cli("verify", reviewed, document)
    assert (status, "because: Same payees as 4.4(c)" in output, "2 accepted" in output) == (0, True, True)
    assert cli("verify", reviewed, write("e.txt", TEXT.replace("报酬的50%", "报酬的60%")))[0] == 1


def pdf_of(path, lines, lines_a_page=30):
    pdfmetrics.registerFont(UnicodeCIDFont("STSong-Light"))
    canvas = Canvas(str(path))
    for page, start in enumerate(range(0, len(lines), lines_a_page), start=1):
        canvas.setFont("STSong-Light", 9)
        for place, line in enumerate(["资产支持证券发行说明书", *lines[start : start + lines_a_page], str(page)]):
            canvas.drawString(30, 800 - 14 * place, line)
        canvas.showPage()
    canvas.save()
    return path


def test_pdf_and_word_give_the_findings_of_the_text(tmp_path):
    lines = [piece for line in TEXT.split("\n") for piece in re.findall(r".{1,45}(?![\d.,%/])|.+", line)]
    from_pdf = wf.verify(DEAL, pdf_of(tmp_path / "d.pdf", lines))
    assert outcomes(from_pdf) == outcomes(check(TEXT))
    assert max(one.page or 0 for one in from_pdf.findings) == 4
    word = docx.Document()
    for line in TEXT.split("\n"):
        word.add_paragraph(line)
    word.save(tmp_path / "d.docx")
    assert outcomes(wf.verify(DEAL, tmp_path / "d.docx")) == outcomes(check(TEXT))


def test_documents_that_cannot_be_checked_get_a_clear_message(cli, write, tmp_path):
    scan = Canvas(str(tmp_path / "scan.pdf"))
    scan.rect(10, 10, 100, 100)
    scan.save()
    cases = {
        "scan.pdf": "OCR",
        write("broken.pdf", "not a PDF"): "cannot read the document",
        write("broken.docx", "not a zip"): "cannot read the document",
        write("old.doc", "x"): ".docx",
        write("letter.txt", "Thank you for your letter of last week about the meeting."): "found no order",
        "missing.txt": "cannot read the file",
    }
    for name, words in cases.items():
        status, _, message = cli("verify", DEAL, name)
        assert (status, words in message) == (2, True), message
    status, output, _ = cli("verify", "huiyi-2021-2", write("d.txt", TEXT))
    assert (status, "about another deal" in output) == (1, True)


def test_the_documents_text_stays_text(cli, write):
    document = write("d.txt", TEXT.replace("(a) 缴纳“税收”", "(a) 缴纳\x1b[31m<img src=x>|“税收”"))
    assert "\x1b" not in cli("verify", DEAL, document)[1]
    assert "\\<img" in cli("verify", DEAL, document, "--format", "markdown")[1]


def test_prose_in_other_house_styles_is_mostly_confirmed():
    """The prose is model-written, without sight of the reader. docs/accuracy.md has the figures."""
    counts = Counter(
        one.status
        for path in PROSE
        for one in wf.verify(path, path.with_suffix(".txt")).findings
        if one.area == "priority"
    )
    assert counts["confirmed"] >= 0.85 * counts.total()


@pytest.mark.parametrize("path", PROSE, ids=lambda path: path.stem)
def test_an_edit_to_that_prose_is_never_passed_over(path):
    model, text = wf.load(path), path.with_suffix(".txt").read_text("utf-8")
    before = check(text, model).findings
    in_doubt = {one.document_line for one in before if one.is_open}
    edits = [edit for edit in Editor(Source("d", text), VOCABULARY, model).edits() if not in_doubt & {*edit.lines}]
    assert edits
    for edit in edits[::3]:
        assert sum(one.is_open for one in check(edit.text, model).findings) > sum(one.is_open for one in before), edit[
            ::3
        ]


def described(model, lang):
    return "\n".join(DescriptionReport(model, lang).as_markdown())


@settings(max_examples=settings().max_examples // 3)
@given(deals(), st.sampled_from(["en", "zh"]), randoms)
def test_a_description_is_confirmed_and_any_edit_is_caught(generated, lang, random):
    model = generated_deal(generated.text)
    text = described(model, lang)
    assert {one.status for one in check(text, model).findings} == {"confirmed"}
    digit = random.choice(list(re.finditer(r"(?<=[^\n>#(\d. \\]) ?(\d)", text[text.index("##") :])))
    place = text.index("##") + digit.start(1)
    assert not check(text[:place] + str((int(digit[1]) + 1) % 10) + text[place + 1 :], model).passed
    edit = edited(generated, random)
    other = read_generated(edit.deal.text).deal if edit else None
    assume(other and compare(model, other).changes)
    assert not check(described(other, lang), model).passed


@pytest.mark.parametrize("name", ["huiyi-2021-2", "jianxin-2021-7", "green-lion-2024-1"])
@pytest.mark.parametrize(("lang", "file"), [("zh", "clauses.docx"), ("en", "clauses.md")])
def test_describe_writes_a_file_that_verifies(cli, name, lang, file):
    assert cli("describe", name, "--lang", lang, "--out", file)[0] == 0
    assert {one.status for one in wf.verify(name, file).findings} == {"confirmed"}


def test_describe_words_a_step_with_the_deals_own_titles(cli):
    assert "(d) 支付“贷款服务机构报酬”，以当期应付金额的10%为限；" in cli("describe", "huiyi-2021-2", "--lang", "zh")[1]
    assert cli("describe", "huiyi-2021-2", "--out", "clauses.pdf")[0] == 2
    assert cli("describe", "huiyi-2021-2", "--out", "nowhere/clauses.md")[0] == 2


def test_samples_never_replace_a_users_file(cli, tmp_path):
    assert cli("samples")[0] == cli("samples")[0] == 0
    (tmp_path / "samples/mortgage.wf").write_text("mine")
    assert cli("samples")[0] == 2
    assert (tmp_path / "samples/mortgage.wf").read_text() == "mine"


def test_any_limb_is_not_all_limbs():
    source = DEAL.read_text("utf-8")
    assert source.count("when any") > 1
    found = [
        one.summary for one in check(TEXT, deal(source.replace("when any", "when all", 1))).findings if one.is_open
    ]
    assert any("needs all of its limbs in the deal" in summary for summary in found)


def test_periods_in_all_are_not_periods_running():
    assert [one.status for one in news(TEXT.replace("连续三个", "累计三个"))] == ["unread"]


@pytest.mark.parametrize(("rate", "status"), [("3.65%", "confirmed"), ("3.56%", "contradicted")])
def test_a_coupon_is_read_after_the_size_in_the_same_sentence(rate, status):
    verification = check(f"优先A1级发行规模3,000万元，票面利率{rate}。", wf.load(ROOT / "samples/small-trust.wf"))
    coupons = {
        one.summary.split("coupon of ")[1][:2]: one.status for one in verification.findings if "coupon" in one.summary
    }
    assert coupons == {"A1": status, "A2": "unstated"}


def test_accepting_a_passage_does_not_accept_a_step_put_beside_it():
    source = DEAL.read_text("utf-8").replace("  (c) pay", "  (extra) pay rest to Sub up to 500万\n  (c) pay", 1)

    def extra(text):
        return next(one for one in check(TEXT, deal(text)).findings if "(extra)" in one.summary)

    assert extra(f'{source}accept "{extra(source).quote[:12]}" because "seen"\n').is_open
    assert not extra(f'{source}accept "rest to Sub up to 500万" because "seen"\n').is_open


def test_a_heading_that_repeats_the_state_does_not_turn_it_round():
    lead = "违约事件发生前的支付顺序\n违约事件发生前，资金按以下顺序分配：\n（1）支付税收；\n（2）支付优先A级的利息。"
    (order,) = Contents(Source("document", lead), VOCABULARY).orders
    assert [condition.holds for condition in order.state] == [False]
