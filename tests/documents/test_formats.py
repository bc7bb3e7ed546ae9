"""Each format keeps its structure, and the place of its words."""

from concurrent.futures import ThreadPoolExecutor

import pypdfium2
import pytest
from reportlab.lib.utils import ImageReader

import waterfall_dsl as wf
from tests.documents import examples
from tests.documents.examples import (
    LEAD,
    STEPS,
    column,
    level,
    numbering,
    paragraph,
    pdf,
    run,
    table,
    table_row,
    word_file,
)
from tests.documents.test_verify import pdf_of
from tests.support import ROOT
from waterfall_dsl.documents.blocks import ocr
from waterfall_dsl.documents.blocks.load import open_document
from waterfall_dsl.documents.outline.body import Body


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def lines_of(path):
    return Body(open_document(path)).text.split("\n")


def steps_of(outline, *keys):
    (order,) = outline.orders
    return [tuple(step[key] for key in keys) if len(keys) > 1 else step[keys[0]] for step in order["steps"]]


def test_a_filing_has_lists_that_are_tables_and_amounts_in_several_cells(saved):
    outline = wf.outline(saved("a.htm", examples.FILING))
    assert steps_of(outline, "text") == STEPS
    assert steps_of(outline, "label", "page", "printed_page", "line") == [
        ("(1)", 1, "7", 7),
        ("(2)", 1, "7", 8),
        ("(3)", 2, "8", 13),
        ("(4)", 2, "8", 14),
    ]
    (notes,) = outline.tables
    assert (notes["unit"], notes["headings"]) == ("in thousands", ["Class", "At closing Balance", "At closing Share"])
    assert notes["rows"] == [["A", "$9,000", "90.0%"], ["B", "1,000", "10.0%"], ["Total", "$10,000", "100.0%"]]
    assert [(note["label"], note["text"]) for note in outline.footnotes] == [("(1)", "Rounded.")]
    assert [one["text"] for one in outline.definitions] == ["“Funds” means the collections."]
    assert outline.warnings == ()


def test_a_sentence_over_a_page_break_has_each_word_on_its_own_page(saved):
    body = Body(open_document(saved("a.htm", examples.FILING)))
    start = body.text.index(STEPS[1])
    assert (body.place(start), body.place(start + STEPS[1].index("interest"))) == ((1, 8), (2, 11))


@pytest.mark.parametrize(
    ("html", "lines"),
    [
        ('<ol type="a" start="3"><li>one<li value="7">two</ol><ul><li>three</ul>', ["c. one", "g. two", "• three"]),
        ('<div style="float:left">(a)</div><div>one</div>', ["(a) one"]),
        ('<p><span style="display:inline-block">(a)</span>one</p>', ["(a) one"]),
        ('<p><font face="Wingdings">l</font>one</p>', ["• one"]),
        ("<p>10<sup>2</sup> on the 15<sup>th</sup></p>", ["10^2 on the 15th"]),
        ("<p>one;<br>two<br>three<script>x()</script></p>", ["one;", "two three"]),
        ("<p>up to <s>$500</s>$750</p>", ["up to $750"]),
        ("<p>at&#8195;&#8195;% a year</p>", ["at ____% a year"]),
        ("<table><tr><td>A<td>$5,000<td>%<tr><td>B<td>(7<td>)</table>", ["A\t$5,000\t%", "B\t(7)"]),
    ],
)
def test_html(saved, html, lines):
    assert lines_of(saved("a.html", html)) == lines


def test_a_file_is_known_by_what_is_in_it(saved):
    assert steps_of(wf.outline(saved("a.doc", examples.FILING)), "text") == STEPS
    assert steps_of(wf.outline(saved("b.doc", examples.reviewed_word_file())), "text") == STEPS


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.doc", b"\xd0\xcf\x11\xe0 old", "Save As"),
        ("a.txt", b"{\\rtf1 old", "Save As"),
        ("a.docx", b"\xd0\xcf\x11\xe0 locked", "password"),
        ("a.docx", b"no zip", "cannot read the document"),
        ("a.pdf", b"%PDF-1.4 cut", "cannot read the document"),
        ("a.htm", b"", "no text"),
        ("a.txt", b" \n", "no text"),
    ],
)
def test_a_file_that_cannot_be_read_says_what_to_do(cli, saved, name, content, words):
    status, _, message = cli("outline", saved(name, content))
    assert (status, words in message, "hint:" in message) == (2, True, True), message


def test_word_is_read_with_its_changes_accepted(saved):
    outline = wf.outline(saved("a.docx", examples.reviewed_word_file()))
    assert steps_of(outline, "label", "text") == list(zip(["(a)", "(b)", "(c)", "(d)"], STEPS, strict=True))
    assert steps_of(outline, "page", "footnotes") == [(1, ["At 1% a year."]), (1, []), (2, []), (2, [])]
    assert outline.orders[0]["section"] == "Payments"
    assert [warning.code for warning in outline.warnings] == ["tracked-changes", "hidden-text"]


def test_words_that_are_struck_through_are_left_out_with_a_warning(saved):
    path = saved("a.docx", word_file(paragraph(run("up to ") + run("$500", "<w:strike/>") + run("$750"))))
    assert (lines_of(path), wf.outline(path).warnings[0].code) == (["up to $750"], "tracked-changes")


def test_a_numbered_heading_under_a_table_is_no_footnote(saved):
    text = "总额为50亿元。[^1]\n| 证券 | 金额 |\n| 优先档 | 150 |\n1.2 职责\n受托人管理财产。\n[^1]: 未经审计。"
    outline = wf.outline(saved("a.md", text))
    assert ([one["text"] for one in outline.footnotes], outline.sections[0]["title"]) == (["未经审计。"], "1.2 职责")


def test_three_orders_side_by_side_in_a_pdf(saved):
    text = "{} Waterfall pays:\n(a) to the {}, its fee;\n(b) to the seller, the rest."
    page = [
        piece for x, name in ((20, "Red"), (215, "Tan"), (410, "Blue")) for piece in column(x, text.format(name, name))
    ]
    found = wf.outline(saved("a.pdf", pdf(sorted(page, key=lambda piece: piece[1])))).orders
    assert [order["steps"][0]["text"] for order in found] == [
        f"to the {name}, its fee;" for name in ("Red", "Tan", "Blue")
    ]


def test_a_deleted_row_is_gone(saved):
    rows = table(["Class", "Size"], table_row(["A", "7"], "<w:del/>"), ["B", "9"])
    assert lines_of(saved("a.docx", word_file(rows))) == ["Class\tSize", "B\t9"]


@pytest.mark.parametrize(
    ("number_format", "count", "label"),
    [
        ("decimalZero", 7, "07"),
        ("lowerLetter", 28, "bb"),
        ("upperRoman", 49, "XLIX"),
        ("ordinal", 12, "12th"),
        ("ordinalText", 22, "Twenty-second"),
        ("cardinalText", 3, "Three"),
        ("chineseCounting", 12, "十二"),
        ("chineseCountingThousand", 105, "一百零五"),
        ("chineseLegalSimplified", 23, "贰拾叁"),
        ("ideographTraditional", 3, "丙"),
        ("ideographDigital", 10, "一〇"),
        ("decimalEnclosedCircleChinese", 11, "⑪"),
        ("decimalEnclosedParen", 2, "⑵"),
        ("ideographEnclosedCircle", 2, "㈡"),
        ("bullet", 2, "•"),
    ],
)
def test_words_formats_of_numbering(saved, number_format, count, label):
    start = f'<w:lvlOverride w:ilvl="0"><w:startOverride w:val="{count}"/></w:lvlOverride>'
    file = word_file(paragraph("Words.", 1), numbering=numbering(level(0, number_format, "%1"), lists=[start]))
    assert lines_of(saved("a.docx", file)) == [f"{label} Words."]


def test_a_format_of_numbering_that_is_not_known_is_reported(saved):
    file = word_file(paragraph("Words.", 1), numbering=numbering(level(0, "thaiLetters", "%1")))
    assert "thaiLetters" in wf.outline(saved("a.docx", file)).warnings[0].message


def test_levels_count_on_and_restart_as_in_word(saved):
    levels = (
        level(0, "upperRoman", "%1."),
        level(1, "lowerLetter", "%1.%2", "<w:isLgl/>"),
        level(2, "lowerRoman", "(%3)", '<w:lvlRestart w:val="1"/>'),
    )
    again = '<w:lvlOverride w:ilvl="0"><w:startOverride w:val="1"/></w:lvlOverride>'
    used = [(1, 0), (1, 1), (1, 2), (1, 1), (1, 2), (2, 0), (2, 2), (3, 0), (3, 0), (0, 0)]
    body = "".join(paragraph("Words.", which, depth) for which, depth in used)
    labels = [
        line.removesuffix("Words.").strip()
        for line in lines_of(saved("a.docx", word_file(body, numbering=numbering(*levels, lists=["", "", again]))))
    ]
    assert labels == ["I.", "1.1", "(i)", "1.2", "(ii)", "II.", "(i)", "I.", "II.", ""]


def test_a_style_numbers_its_paragraphs_through_the_style_that_it_is_based_on(saved):
    styles = (
        '<w:style w:styleId="Step"><w:pPr><w:numPr><w:numId w:val="1"/></w:numPr></w:pPr></w:style>'
        '<w:style w:styleId="Mine"><w:basedOn w:val="Step"/></w:style>'
    )
    levels = numbering(level(0, "decimal", "%1."), level(1, "lowerLetter", "(%2)", '<w:pStyle w:val="Step"/>'))
    body = paragraph(run("Words."), properties='<w:pStyle w:val="Mine"/>') * 2
    assert lines_of(saved("a.docx", word_file(body, numbering=levels, styles=styles))) == ["(a) Words.", "(b) Words."]


def test_a_pdf_in_two_columns_with_furniture_and_a_footnote(saved):
    outline = wf.outline(saved("a.pdf", examples.two_column_pdf()))
    assert steps_of(outline, "text", "printed_page", "footnotes") == [
        ("to the servicer, all of the distribution fee that is then payable to it;", "11", ["It is agreed each year."]),
        (
            "to the noteholders, all of the non-cumulative interest that is due to them "
            "for the period, at the rate then fixed;",
            "11",
            [],
        ),
        ("to the noteholders, principal of the notes until they are paid in full; and", "11", []),
        ("to the seller, what remains.", "12", []),
    ]


def test_a_table_that_is_ruled_keeps_the_lines_of_a_cell_together(saved):
    def rules(canvas, _):
        canvas.grid([40, 200, 300, 420], [720, 690, 640, 600])

    cells = [(50, 100, "Class"), (210, 100, "Size"), (310, 100, "Maturity")]
    cells += [
        (50, 130, "Senior notes, second"),
        (50, 142, "series"),
        (210, 136, "9,000"),
        (310, 136, "2031"),
    ]
    cells += [(50, 180, "Junior"), (310, 180, "2033")]
    (found,) = wf.outline(saved("a.pdf", pdf(cells, decorate=rules))).tables
    assert found["rows"] == [["Senior notes, second series", "9,000", "2031"], ["Junior", "", "2033"]]


def test_a_table_goes_on_over_a_page_under_its_repeated_headings(saved):
    def page(*rows):
        return [
            (x, 100 + 14 * at, cell)
            for at, row in enumerate([("Month", "Paid"), *rows])
            for x, cell in zip((50, 300), row, strict=True)
        ]

    (found,) = wf.outline(
        saved("a.pdf", pdf(page(("May", "10"), ("June", "20")), page(("July", "30"), ("Total", "60"))))
    ).tables
    assert (found["headings"], [row[1] for row in found["rows"]]) == (["Month", "Paid"], ["10", "20", "30", "60"])


def test_a_page_that_is_turned(saved):
    def turn(canvas, _):
        canvas.translate(800, 0)
        canvas.rotate(90)

    page = column(50, "\n".join([LEAD, *(f"({number}) {step}" for number, step in enumerate(STEPS, start=1))]), top=300)
    assert steps_of(wf.outline(saved("a.pdf", pdf(page, decorate=turn))), "text") == STEPS


def test_pdfs_are_read_from_several_threads_at_once(saved):
    path = saved("a.pdf", examples.two_column_pdf())
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: tuple(lines_of(path)), range(40))) == {tuple(lines_of(path))}


@pytest.fixture
def scanned(saved):
    """Its second page is a picture of an order of payments."""
    page = column(50, "\n\n".join([LEAD, *(f"({number}) {step}" for number, step in enumerate(STEPS, start=1))]))
    picture = pypdfium2.PdfDocument(pdf(page))[0].render(scale=2).to_pil()

    def paste(canvas, number):
        if number == 2:
            canvas.drawImage(ImageReader(picture), 0, 0, 600, 800)

    return saved("scan.pdf", pdf(column(50, "The legal maturity date is January 26, 2047."), [], decorate=paste))


@pytest.mark.documents
def test_a_picture_is_read_by_text_recognition_and_marked(cli, scanned):
    status, output, messages = cli("outline", scanned)
    assert (status, "4 steps, page 2 (OCR)" in output, "warning[recognised-page]" in messages) == (0, True, True)
    assert all(step in output for step in STEPS)


def test_without_the_extra_a_picture_is_named_as_unread(cli, scanned, monkeypatch):
    monkeypatch.setattr(ocr, "is_installed", lambda: False)
    outline = wf.outline(scanned)
    assert (len(outline.orders), outline.warnings[0].message) == (0, "page 2 is a picture, and is unread")
    status, output, messages = cli("verify", ROOT / "samples/mortgage.wf", scanned)
    assert (status, "Page 2 is a picture" in output, "`ocr` extra" in messages) == (1, True, True)


def test_markdown(saved):
    outline = wf.outline(saved("a.md", examples.MARKDOWN))
    assert steps_of(outline, "text") == [
        "支付税收；",
        "同顺序支付： - 受托人报酬； - 审计费；",
        "剩余资金支付给次级档。",
    ]
    assert (outline.orders[0]["title"], outline.orders[0]["section"]) == ("受托人应按以下顺序分配回收款：", "分配")
    assert [(one["unit"], one["headings"], len(one["rows"])) for one in outline.tables] == [
        ("万元", ["证券", "金额"], 3)
    ]
    assert [one["term"] for one in outline.definitions] == ["回收款"]


def test_text_that_was_pasted_from_a_pdf(saved):
    outline = wf.outline(saved("a.txt", examples.PASTED))
    assert steps_of(outline, "text", "page") == [
        ("支付与信托相关的各项税收和规费；", 1),
        ("支付不超过人民币 50,000 元的各参与机构的费用支出和其他相关报酬；", 1),
        ("支付优先档资产支持证券当期应付未付的全部利息；", 2),
        ("支付优先档资产支持证券的本金，直至清偿完毕；", 2),
        ("剩余资金作为次级档资产支持证券的收益。", 3),
    ]
    assert "全部资金按以下顺序" in outline.orders[0]["title"]
    assert [note["text"] for note in outline.footnotes] == ["资金不含尚未到账的款项。"]


def test_look_alike_characters(saved):
    assert lines_of(saved("a.txt", "⽀付⼈⺠币１００元⾄账⼾ ﬁrst A\u20111 dis\u00adpute")) == [
        "支付人民币100元至账户 first A-1 dispute"
    ]


@pytest.mark.parametrize("name", ["a.htm", "a.docx"])
def test_a_draft_is_made_from_any_format(saved, name):
    content = examples.FILING if name == "a.htm" else examples.reviewed_word_file()
    (waterfall,) = wf.draft(saved(name, content)).waterfalls
    assert [step["quote"].rstrip(";.") for step in waterfall["steps"]][1] == STEPS[1].rstrip(";")


def test_a_trustees_report_gives_the_same_figures_as_a_pdf_and_in_word(saved, tmp_path):
    plain, deal = ROOT / "samples/small-trust-report.txt", ROOT / "samples/small-trust.wf"
    lines = plain.read_text("utf-8").split("\n")
    files = pdf_of(tmp_path / "a.pdf", lines), saved("a.docx", word_file("".join(map(paragraph, lines))))
    assert [wf.reconcile(deal, file).counts for file in files] == [wf.reconcile(deal, plain).counts] * 2
