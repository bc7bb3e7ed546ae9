"""Tables as people save them give the same result as a clean one, or a message that says where and why."""

import io
import json
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

import waterfall_dsl as wf
from tests.support import deal, shared, with_header
from waterfall_dsl.core import files

TEXT = with_header(
    """
    note A { balance 300万; coupon 3% }
    account cash receives pool.collections
    waterfall main from cash {
      (a) pay interest on A
      (b) repay A
      (c) pay rest to A
    }
    pool { balance 300万 }
    """
)
DEAL = deal(TEXT)
ROWS = [
    (date(2025, 1, 31), 12_345.5, 1_000_000, 2_000_000),
    (date(2025, 2, 28), 0, 1_500_000, 500_000),
    (date(2025, 3, 31), 2_500, 500_000, 0),
]
BODY = "2025-01-31,12345.50,1000000,2000000\n2025-02-28,0,1500000,500000\n2025-03-31,2500,500000,0\n"
CLEAN = "date,interest,principal,balance\n" + BODY
CHINESE = "计算日,应收利息,本期应收本金,期末本金余额\n"
IN_WAN = "2025-01-31,1.23455,100,200\n2025-02-28,-,150,50\n2025-03-31,0.25,50,-\n"
PASTED = "2025/1/31 24:00 12,345.50 1,000,000.00 2,000,000.00\n"
PASTED += "2025/2/28 - 1,500,000.00 500,000.00\n2025/3/31 2,500.00 500,000.00 -\n"


def read(tmp_path, content, **options):
    path = tmp_path / "回收款 表.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    result = wf.run(DEAL, collections=wf.TableFile(path, **options))
    assert [found.message for found in result.warnings if found.code in ("balance-break", "rounded-input")] == []
    assert list(result.collections.columns)[2] in ("principal", "scheduled_principal")
    return [(day, *map(float, amounts)) for day, *amounts in (row.values() for row in result.collections)]


def with_dates(*dates):
    return CLEAN.replace("2025-01-31", dates[0]).replace("2025-02-28", dates[1]).replace("2025-03-31", dates[2])


def workbook(sheets):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(output)
    return output.getvalue()


def old_workbook():
    book, output = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("回收款")
    for line, row in enumerate([CHINESE.strip().split(","), *ROWS]):
        for column, value in enumerate(row):
            number_format = "yyyy/m/d" if isinstance(value, date) else "General"
            sheet.write(line, column, value, xlwt.easyxf(num_format_str=number_format))
    book.save(output)
    return output.getvalue()


SHEET = [["回收款明细表"], [], CHINESE.strip().split(","), *ROWS, ["合计", 14_845.5, 3_000_000]]
SAME = {
    **{
        encoding: (CHINESE + BODY).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gb18030")
    },
    "cp1252": ("Relevé des échéances,,,\n" + CLEAN.replace("12345.50", "€12345.50")).encode("cp1252"),
    "line endings": CLEAN.replace("\n", "\r"),
    **{f"parted by {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", "|", ";", " ", ", ", "，", "   ")},
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "markdown": "| date | interest | principal | balance |\n|---|--:|--:|--:|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.split()),
    "pasted": "现金流 归集表\n日期 利息 本金 期末余额\n" + PASTED + "注：以上 金额 未经审计\n",
    "titles and notes": "回收款明细表,,,\n编制单位：某银行,,,单位：元\n\n"
    + CHINESE
    + "\n"
    + BODY
    + ",,,\n资料来源：贷款服务机构,,,\n",
    "repeated header": CLEAN.replace("2025-03", "date,interest,principal,balance\n2025-03"),
    "total": CHINESE + BODY + "合 计,14845.50,3000000,\n",
    "subtotals": CLEAN.replace("2025-03", "小计,12345.50,2500000,500000\n2025-03")
    + "小计,2500,500000,0\nTotal,14845.5,3000000,-\n",
    "two-row header": "计算日,本期回收款,,期末本金余额\n,利息,本金,\n" + BODY,
    "units below": "计算日,利息,本金,期末余额\n,（万元）,（万元）,（万元）\n" + IN_WAN,
    "unit above two": "计算日,回收款（万元）,,期末余额（万元）\n,利息,本金,\n" + IN_WAN,
    "unit in title": "现金流归集表（单位：人民币万元）\n" + CHINESE + IN_WAN,
    "unit in headers": "Date,Interest (万元),principal_万元, CLOSING  BALANCE（万元）\n" + IN_WAN,
    "unit in cells": CLEAN.replace("1500000", "150万").replace("2500,", "2500元,"),
    "grouping and signs": CLEAN.replace("12345.50", '"¥12,345.50"')
    .replace("1000000", "１　０００　０００")
    .replace(",0,", ",—,"),
    "decimal commas": CLEAN.replace(",", ";").replace("12345.50", "12.345,50").replace("2500;", "2.500;"),
    "marked as text": CLEAN.replace("2500", "'2500").replace("1500000", "\u200b1500000\u00a0"),
    "row numbers": "," + CLEAN.replace("\n2025", "\n1,2025"),
    "more columns": "期次,期初本金余额,合计,备注,"
    + CLEAN.replace("\n2025-01", "\n1,3000000,1012345.5,首期,2025-01")
    .replace("\n2025-02", "\n2,2000000,1500000,,2025-02")
    .replace("\n2025-03", "\n3,500000,502500,,2025-03"),
    "chinese dates": with_dates("2025年1月31日", "2025.02.28", "2025/3/31 24:00"),
    "short dates": with_dates("20250131", "2025-02", "45747"),
    "named months": with_dates("31-Jan-2025", '"February 28, 2025"', "Mar 2025"),
    "day first": with_dates("31/01/2025", "28/2/2025", "31.03.2025"),
    "month first": with_dates("1/31/2025", "2/28/2025", "3/31/2025"),
    "xlsx": workbook({"回收款": SHEET}),
    "xls": old_workbook(),
}


@pytest.mark.parametrize("name", SAME)
def test_an_ordinary_file_gives_the_clean_result(tmp_path, name):
    assert read(tmp_path, SAME[name]) == ROWS


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (PASTED, {"columns": "date,interest,principal,balance"}),
        ("a,b,c,d\n" + IN_WAN, {"columns": ["date", "利息", "本金", "balance"], "unit": "万元"}),
        (
            CLEAN.replace("principal", "回款").replace("\n", ",7\n").replace(",7", ",笔数", 1),
            {"columns": "回款=principal，笔数=-"},
        ),
        (workbook({"说明": [["x"]], "回收款": SHEET}), {"sheet": "回收款"}),
        (CLEAN.replace(",", "\t").replace("12345.50", "12345,5").replace("2500\t", "2.500\t"), {"decimal": "comma"}),
    ],
)
def test_options_supply_what_a_file_lacks(tmp_path, content, options):
    assert read(tmp_path, content, **options) == ROWS


@pytest.mark.parametrize(("order", "month"), [("day-first", 2), ("month-first", 1)])
def test_the_order_of_day_and_month_can_be_given(tmp_path, order, month):
    assert read(tmp_path, with_dates("01/02/2025", "03/03/2025", "04/04/2025"), dates=order)[0][0].month == month


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (with_dates("01/02/2025", "03/03/2025", "04/04/2025"), 2, "which part of `01/02/2025` is the month"),
        (with_dates("31/01/2025", "02/28/2025", "31/03/2025"), 2, "is the month"),
        (with_dates("2025.1", "2025.2", "2025.3"), 2, "not a date"),
        (CLEAN.replace(",", ";").replace("12345.50", "12,345"), 2, "what marks the decimals in `12,345`"),
        (CLEAN.replace(",", "\t").replace("12345.50", "12,345").replace("2500", "25,00"), 2, "what marks the decimals"),
        (CLEAN + "合计,14845.50,3100000,\n", 5, "add up to 3,000,000"),
        (CLEAN.replace("2500", "(2500)"), 4, "is negative"),
        (CLEAN.replace("2500", "2.5E+07"), 4, "has lost digits"),
        (CLEAN.replace("\n", ",9\n").replace(",9", ",罚息", 1), 1, "`罚息` is not known"),
        (CLEAN.replace("\n", ",9\n").replace(",9", ",", 1), 2, "has 5 cells"),
        (CLEAN.replace("2025-03", "以下为预测数据\n2025-03"), 4, "inside the table"),
        (CLEAN + "2025-04-30\n", 5, "has 1 cells"),
        (CLEAN.replace("2025-03-31", "2025-02-28"), 4, "does not come after"),
        (PASTED, 1, "has no header"),
        (CHINESE + IN_WAN, 0, "another unit"),
        ("date,interest,principal\n2025-01-31,1.2,100\n2025-02-28,1,100\n", 0, "another unit"),
        ("单位：万元\n" + CLEAN, 0, "another unit"),
        ("单位：千美元\n" + CLEAN, 0, "unit is not known"),
        ("计算日,累计,,期末本金余额\n,利息,本金,\n" + BODY, 2, "is not known"),
        (workbook({"一月": SHEET, "二月": SHEET}), 0, "Choose `一月` or `二月`"),
        (workbook({"一月": [*SHEET[:4], [date(2025, 2, 28), "待定", 1, 1]]}), 5, "`待定` is not a number"),
        (workbook({"一月": SHEET})[:900], 0, "cannot read the workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_an_ambiguous_file_is_refused_with_its_place(tmp_path, content, line, words):
    with pytest.raises(wf.InputError) as caught:
        read(tmp_path, content)
    (found,) = caught.value.diagnostics
    assert "回收款 表.csv" in found.file
    assert found.line == line, found
    assert words in f"{found.message} {found.hint}"


def test_an_opening_balance_that_does_not_follow_is_reported(write):
    rows = "date,opening_balance,interest,principal\n2025-01-31,3000000,1,1000000\n2025-03-31,500000,1,500000\n"
    result = wf.run(DEAL, collections=write("c.csv", rows))
    (found,) = (warning for warning in result.warnings if warning.code == "balance-break")
    assert "line 3 opens with 500,000.00, after 2,000,000.00" in found.message


def test_a_tape_may_be_a_workbook_with_a_title_and_a_total(tmp_path):
    rows = [
        ["单位：万元"],
        ["贷款编号", "未偿本金余额", "贷款利率", "剩余期限（月）"],
        ["L1", 100, 0.045, 12],
        ["L2", 200, 0.05, 24],
        ["合计", 300, 0.048],
    ]
    (tmp_path / "t.xlsx").write_bytes(workbook({"贷款": rows}))
    model = deal(TEXT.replace("  pay monthly", "  collect monthly on last day from 2025-01-31\n  pay monthly"))
    result = wf.run(model, tape=tmp_path / "t.xlsx")
    assert float(result.collections[0]["interest"]) == pytest.approx(
        1_000_000 * 0.045 / 12 + 2_000_000 * 0.05 / 12, abs=0.01
    )
    assert "level payment" in result.warnings[0].message
    rows[1][2] = "贷款利率（%）"
    (tmp_path / "t.xlsx").write_bytes(workbook({"贷款": rows}))
    with pytest.raises(wf.InputError, match="as if formatted with %"):
        wf.run(model, tape=tmp_path / "t.xlsx")


def test_the_table_pasted_from_a_pdf_loads(cli, write):
    text = TEXT.replace("300万", "150,000万").replace("cutoff 2025-01-01", "cutoff 2023-09-19")
    options = ("--columns", "date,opening_balance,principal,interest,balance", "--in-units", "万元", "--format", "json")
    status, output, _ = cli(
        "run", write("d.wf", text), "--collections", shared("collections/pasted-from-pdf-in-wanyuan.txt"), *options
    )
    found = json.loads(output)
    assert (status, len(found["collections"]), found["collections"][1]["principal"]) == (0, 15, "46475200.00")
    assert "balance-break" not in {warning["code"] for warning in found["warnings"]}


def test_the_freddie_mac_tape_loads(cli, write):
    path = shared("collections/freddie-mac-loan-tape.txt")
    loans = [line.split("|") for line in path.read_text().splitlines()[1:]]
    balances = [float(loan[7]) for loan in loans]
    percents = [float(loan[11]) for loan in loans]
    total = sum(balances)
    interest = sum(balance * percent / 1200 for balance, percent in zip(balances, percents, strict=True))
    text = TEXT.replace("300万", f"{total:.2f}").replace(
        "  pay monthly", "  collect monthly on last day from 2025-01-31\n  pay monthly"
    )
    names = "Current Investor Loan UPB=balance,Current Interest Rate=rate(%),Remaining Months to Maturity=term"
    status, output, _ = cli("run", write("d.wf", text), "--tape", path, "--columns", names, "--format", "json")
    assert (status, float(json.loads(output)["collections"][0]["interest"])) == (0, pytest.approx(interest, abs=0.01))


@pytest.mark.parametrize(("command", "name"), [(["pool"], "t.xlsx"), (["verify", "starter"], "d.docx")])
def test_an_archive_that_unpacks_too_far_is_refused(cli, tmp_path, monkeypatch, command, name):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.xml", bytes(10**6 + 1))
    status, _, message = cli(*command, name)
    assert status == 2
    assert "unpacks to more" in message


TAPE = "贷款编号,未偿本金余额,贷款利率,剩余期限(月)\nA1,100000,4.5%,24\nA2,300000,6%,36\n"
TAPE_IN_WAN = TAPE.replace("0000,", ",")


def formatted_sheet(rows, column, code):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell in book.active[column][1:]:
        cell.number_format = code
    book.save(output)
    return output.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{TAPE}{label},400000,5.625%,33\n"
            for label in ("合计/加权平均", "合计（2笔）", "资产池合计", "共2笔", "北京 汇总", "Pool total")
        ),
        *(f"{TAPE}{label},200000,5.25%,30\n" for label in ("平均值", "最大值")),
        *(
            f"{title}\n{TAPE}"
            for title in ("填报单位：万向财务有限公司", "编制单位：万达汽车金融  单位：元", "发行规模40万元")
        ),
        *(
            f"{title}\n{TAPE_IN_WAN}"
            for title in (
                "单 位：万 元",
                "币种：人民币 万元",
                "單位：萬元",
                "单位：人民币/万元",
                "(除特别注明外，金额以人民币万元列示)",
            )
        ),
        *(f"{TAPE_IN_WAN}{note}\n" for note in ("注：金额单位为万元", "单位：万元")),
        TAPE.replace("A2", "第 1 页 共 2 页\nA2"),
    ],
    ids=range(19),
)
def test_words_around_a_tape_neither_add_a_loan_nor_change_its_unit(write, text):
    found = wf.stratify(write("t.csv", text))
    assert (found.loans, found.balance) == (2, 400_000)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TAPE + ",400000,5.625%,33\n", "looks like the total"),
        (TAPE + "Total Oil Ltd,200000,5%,30\n", "give it another name"),
        ("RMB'000\n" + TAPE, "unit is not known"),
        (TAPE + "注：余额按万元取整\n", "unit is not known"),
        (formatted_sheet([["balance", "rate"], [10, 0.04], [30, 0.05]], "A", '0.00"万元"'), "unit is not known"),
        ("未偿本金余额(万元),抵押物价值\n10,50\n30,90\n", "`抵押物价值` does not"),
    ],
    ids=range(6),
)
def test_a_tape_whose_total_or_unit_is_in_doubt_is_refused(tmp_path, content, words):
    (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(wf.InputError, match=words):
        wf.stratify(tmp_path / "t.csv")


def test_months_typed_into_excel_are_whole_months(tmp_path):
    rows = [CHINESE.strip().split(","), *((day.replace(day=1), *rest) for day, *rest in ROWS)]
    assert read(tmp_path, formatted_sheet(rows, "A", 'yyyy"年"m"月"')) == ROWS


def test_a_pasted_date_may_have_spaces(tmp_path):
    assert read(tmp_path, "日期 利息 本金 期末余额\n" + PASTED.replace("2025/2/28", "2025 年 2 月 28 日")) == ROWS


def test_a_unit_in_only_one_header_is_refused(tmp_path):
    with pytest.raises(wf.InputError, match="`interest` does not"):
        read(tmp_path, "计算日,利息,本金（万元）,期末余额（万元）\n" + IN_WAN)


def test_a_small_amount_with_a_unit_is_no_rate(write):
    file = write("c.csv", "单位：万元\n计算日,利息,本金,严重拖欠金额\n2025-01-31,1,100,0.5\n")
    assert wf.run(DEAL, collections=file).collections[0]["serious_delinquency"] == 5_000


def test_a_period_may_be_written_as_a_range(tmp_path):
    ranges = ("2025.01.01-2025.01.31", "2025年2月1日至2025年2月28日", "2025-03-01 ~ 2025-03-31")
    assert read(tmp_path, with_dates(*ranges)) == ROWS


def test_an_enumeration_comma_never_groups_digits(tmp_path):
    with pytest.raises(wf.InputError, match="is not a number"):
        read(tmp_path, CLEAN.replace("12345.50", "12、345"))


def test_principal_that_is_due_may_stand_beside_prepayments(write):
    result = wf.run(
        DEAL, collections=write("c.csv", "计算日,应收利息,本期应收本金,提前还款\n2025-01-31,0,100万,50万\n")
    )
    assert result.payments[0]["A.balance"] == 1_507_500


def test_a_missing_period_is_reported_though_every_payment_date_has_a_row(write):
    quarterly = deal(TEXT.replace("pay monthly on day 26 from 2025-02-26", "pay quarterly on day 26 from 2025-04-26"))
    rows = [f"2025-{month:02},0,10000" for month in (1, 2, 3, 5, 6)]
    result = wf.run(quarterly, collections=write("c.csv", "\n".join(["date,interest,principal", *rows])))
    (found,) = (warning for warning in result.warnings if warning.code in ("missing-period", "no-collections"))
    assert "none between 2025-03-31 and 2025-05-31" in found.message


def test_a_scheduled_table_must_roll_forward(write, tmp_path):
    table = "计算日,期初本金余额,本期应收本金,应收利息\n2025-01-31,300万,100万,1万\n2025-02-28,200万,200万,1万\n"
    model = deal(TEXT.replace("pool { balance 300万 }", 'pool { scheduled "due.csv" }'), tmp_path)
    write("due.csv", table)
    assert wf.run(model).cash["in"] == 3_020_000
    write("due.csv", table.replace("100万", "10万"))
    with pytest.raises(wf.InputError, match="the other figures make this 2,900,000"):
        wf.run(model)
