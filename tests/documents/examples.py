"""Small invented documents in each format, for the tests and the fuzzer."""

import io
import zipfile

from reportlab.pdfgen.canvas import Canvas

LEAD = "On each payment date the trustee will apply the funds in the following order:"
STEPS = [
    "to the servicer, its fee;",
    "to the noteholders, interest;",
    "to the noteholders, principal; and",
    "to the seller, what remains.",
]


def filed_item(label, words, indent=30):
    return (
        f'<TABLE><TR><TD WIDTH="{indent}">&nbsp;</TD><TD WIDTH="27">{label}</TD><TD><P>{words}</P></TD></TR></TABLE>\n'
    )


def filed_break(number):
    return (
        f'<P ALIGN="center">{number}</P><p style="page-break-before:always"> </p><HR>\n'
        '<h5><a href="#toc">Table of Contents</a></h5>\n'
    )


FILING = f"""<DOCUMENT>
<TYPE>424B5
<TEXT>
<HTML><HEAD><TITLE>424B5</TITLE></HEAD><BODY>
<P><B>Priority of Payments</B></P>
<P>{LEAD}</P>
{filed_item("(1)", STEPS[0])}{filed_item("(2)", "to the noteholders,")}{filed_break(7)}\
{filed_item("&nbsp;", "interest;")}
{filed_item("(3)", STEPS[2])}{filed_item("(4)", STEPS[3])}
<P>&#147;<I>Funds</I>&#148; means the collections<span style="display:none"> and nothing</span>.</P>
<P ALIGN="center"><B>The Notes</B> (in thousands)</P>
<TABLE>
<TR><TD ROWSPAN="2">Class</TD><TD COLSPAN="5">At closing</TD></TR>
<TR><TD COLSPAN="2">Balance<SUP>(1)</SUP></TD><TD>&nbsp;</TD><TD COLSPAN="2">Share</TD></TR>
<TR><TD>A</TD><TD>$</TD><TD>9,000</TD><TD>&nbsp;</TD><TD>90.0</TD><TD>%</TD></TR>
<TR><TD>B</TD><TD></TD><TD>1,000</TD><TD>&nbsp;</TD><TD>10.0</TD><TD>%</TD></TR>
<TR><TD>Total</TD><TD>$</TD><TD>10,000</TD><TD>&nbsp;</TD><TD>100.0</TD><TD>%</TD></TR>
</TABLE>
{filed_item("(1)", "Rounded.")}<P ALIGN="center">8</P>
</BODY></HTML>
</TEXT>
</DOCUMENT>
"""

MARKDOWN = """\
# 交易结构

## 分配

受托人应按以下顺序分配**回收款**[^1]：

1. 支付税收；
2. 同顺序支付：
   - 受托人报酬；
   - 审计费；
3. 剩余资金支付给次级档。

表 1 证券（单位：万元）

| 证券 | 金额 |
| --- | ---: |
| 优先档 | 8,000.00 |
| 次级档 | 2,000.00 |
| 合计 | 10,000.00 |

[^1]: 回收款：系指扣除执行费用后的款项。
"""

PASTED = """\
某某信托发行说明书
受托人应于每个分配日将信托收款账户内的全部
资金1按以下顺序进行分配：(a)支付与信托相关
的各项税收和规费；(b)支付不超过人民币 50,0
1 资金不含尚未到账的款项。
- 1 -
某某信托发行说明书
00 元的各参与机构的费用支出和其他相关报酬；
(c)支付优先档资产支持证券当期应付未付的全
部利息；(d)支付优先档资产支持证券的本金，
- 2 -
某某信托发行说明书
直至清偿完毕；(e)剩余资金作为次级档资产支
持证券的收益。本条约定自信托生效日起适用。
- 3 -
"""

_NAMESPACES = (
    'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" '
    'xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"'
)


def run(words, properties=""):
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{words}</w:t></w:r>'


def paragraph(content, which=None, level=0, properties=""):
    numbering = f'<w:numPr><w:ilvl w:val="{level}"/><w:numId w:val="{which}"/></w:numPr>' if which is not None else ""
    return f"<w:p><w:pPr>{numbering}{properties}</w:pPr>{content if content.startswith('<') else run(content)}</w:p>"


def level(depth, number_format, text, more=""):
    return (
        f'<w:lvl w:ilvl="{depth}"><w:start w:val="1"/><w:numFmt w:val="{number_format}"/>{more}'
        f'<w:lvlText w:val="{text}"/></w:lvl>'
    )


def numbering(*levels, lists=("",)):
    """One pattern, and a list of it for each override in `lists`, from 1."""
    numbered = (
        f'<w:num w:numId="{which}"><w:abstractNumId w:val="0"/>{override}</w:num>'
        for which, override in enumerate(lists, start=1)
    )
    return f'<w:abstractNum w:abstractNumId="0">{"".join(levels)}</w:abstractNum>{"".join(numbered)}'


def table(*rows):
    return f"<w:tbl>{''.join(row if isinstance(row, str) else table_row(row) for row in rows)}</w:tbl>"


def table_row(cells, properties=""):
    inside = "".join(f"<w:tc>{cell if cell.startswith('<') else paragraph(cell)}</w:tc>" for cell in cells)
    return f"<w:tr><w:trPr>{properties}</w:trPr>{inside}</w:tr>"


def word_file(body, **parts):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in {"document": f"<w:body>{body}</w:body>", **parts}.items():
            archive.writestr(f"word/{name}.xml", f"<w:{name} {_NAMESPACES}>{content}</w:{name}>")
    return output.getvalue()


def reviewed_word_file():
    """Its order is LEAD and STEPS, once every change is accepted and what is hidden is left out."""
    called = run("to the servicer, its fee") + '<w:r><w:footnoteReference w:id="7"/></w:r>' + run(";")
    removed = "<w:del><w:r><w:delText>to the manager, a bonus;</w:delText></w:r></w:del>"
    changed = run("to the noteholders, ") + removed + f"<w:ins>{run('interest;')}</w:ins>" + run(" ask", "<w:vanish/>")
    boxed = f"<w:txbxContent>{paragraph(STEPS[3], 1)}</w:txbxContent>"
    drawn = (
        f"<mc:AlternateContent><mc:Choice>{boxed}</mc:Choice><mc:Fallback>{boxed}</mc:Fallback></mc:AlternateContent>"
    )
    body = [
        paragraph("Payments", properties='<w:pStyle w:val="Title1"/>'),
        paragraph(LEAD),
        paragraph(called, 1),
        paragraph(removed, 1, properties="<w:rPr><w:del/></w:rPr>"),
        f"<w:sdt><w:sdtContent>{paragraph(changed, 1)}</w:sdtContent></w:sdt>",
        table([table([paragraph("<w:r><w:lastRenderedPageBreak/></w:r>" + run(STEPS[2]), 1)])]),
        paragraph(f"<w:r>{drawn}</w:r>"),
    ]
    return word_file(
        "".join(body),
        numbering=numbering(level(0, "lowerLetter", "(%1)")),
        styles='<w:style w:styleId="Title1"><w:pPr><w:outlineLvl w:val="0"/></w:pPr></w:style>',
        footnotes=f'<w:footnote w:id="7">{paragraph("At 1% a year.")}</w:footnote>',
    )


def pdf(*pages, decorate=None):
    """A page is a list of (x, y from the top, words[, size])."""
    canvas = Canvas(output := io.BytesIO(), pagesize=(600, 800), pageCompression=0, invariant=True)
    for number, page in enumerate(pages, start=1):
        if decorate:
            decorate(canvas, number)
        for x, y, words, *size in page:
            canvas.setFont("Courier", size[0] if size else 10)
            canvas.drawString(x, 800 - y, words)
        canvas.showPage()
    canvas.save()
    return output.getvalue()


def column(x, text, top=100):
    return [(x, top + 12 * place, line) for place, line in enumerate(text.split("\n"))]


def two_column_pdf():
    """Drawn a row at a time across both columns, with a header, a page number, a watermark and a footnote."""
    left = column(
        50,
        "On each payment date the trustee will\nmake a distribution of all funds that\n"
        "it holds, in this order of priority:\n"
        "(1) to the servicer, all of the distri-\nbution fee that is then payable to it;",
    )
    right = column(
        320,
        "(2) to the noteholders, all of the non-\ncumulative interest that is due to them\n"
        "for the period, at the rate then fixed;\n"
        "(3) to the noteholders, principal of the",
    )
    note = [(50 + 6 * 38, 145, "1", 6), (50, 700, "1", 5), (56, 703, "It is agreed each year.", 8)]
    rest = column(50, "notes until they are paid in full; and\n(4) to the seller, what remains.")
    pages = [sorted([*left, *right], key=lambda piece: piece[1]) + note, rest, column(50, "Nothing else is paid.")]

    def decorate(canvas, number):
        canvas.drawString(50, 770, "Example Trust 2031-1 Prospectus")
        canvas.drawString(290, 30, str(number + 10))
        canvas.saveState()
        canvas.rotate(40)
        canvas.drawString(500, 350, "DRAFT")
        canvas.restoreState()

    return pdf(*pages, decorate=decorate)
