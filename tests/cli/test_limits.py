"""Past a limit comes a refusal, in a process that has too little time and memory to have tried anyway."""

import os
import subprocess
import sys
import zipfile
from itertools import permutations

import openpyxl
import pytest
import xlwt

from tests.support import ROOT, with_header
from waterfall_dsl.core import limits

resource = pytest.importorskip("resource", reason="needs a system that can cap a process")

MOST_SECONDS, MOST_BYTES = 10, 1_000_000_000
TRUST = ROOT / "samples/small-trust.wf"


def capped(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))

    command = [sys.executable, "-m", "waterfall_dsl", *map(str, arguments)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"}
    return subprocess.run(command, capture_output=True, encoding="utf-8", preexec_fn=cap, env=environment)


def assert_refused(done, words):
    assert (done.returncode, "error[limit]" in done.stderr, words in done.stderr) == (2, True, True), done.stderr[:900]


def lines(template, count):
    return "\n".join(template.format(n=n, next=n + 1) for n in range(count))


def deal_with(declarations="", steps="", terms="", loans=""):
    body = f"""
        note A {{ balance 100万; coupon 3% }}
        account cash receives pool.collections
        {declarations}
        waterfall main from cash {{
          {steps}
          pay interest on A
          repay A
          pay rest to A
        }}
        pool {{
          loans 100万 at 5% for 360 months, level payment
          {loans}
        }}
    """
    terms = f"collect monthly on last day from 2025-01-31\n{terms}"
    return with_header(body, terms).replace("2027-01-26", "2099-01-26")


SQUARE = "(previous f.due + 2) * ((previous f.due + 2) / 1元)"
DEALS = {
    "larger than 2,000,000 bytes": lambda: "#" * 2_000_001,
    "100,000 words": lambda: deal_with("let x = " + "(" * 900_000),
    "1,000 declarations": lambda: deal_with(lines("let x{n} = {n}", 1_000)),
    "100 waterfalls": lambda: deal_with(lines("waterfall w{n} from cash {{ repay A }}", 100)),
    "1,000 steps": lambda: deal_with(steps=lines("repay A up to 1", 998)),
    "500 `loans` lines": lambda: deal_with(loans=lines("loans 1 at 5% for 1 to 60 years, bullet", 500)),
    "nested more than 40": lambda: deal_with(f"let x = {'(' * 41}1{')' * 41}"),
    "formula is too large": lambda: deal_with("let x30 = A.balance\n" + lines("let x{n} = x{next} + x{next}", 30)),
    "defined one by another": lambda: deal_with("group g990 = A\n" + lines("group g{n} = g{next}", 990)),
    "too large to run": lambda: deal_with(
        lines("fee f{n} = 1", 500), f"pay split ({', '.join(f'0.2%: f{n}' for n in range(500))}) until all are paid"
    ),
    "5,000 dates": lambda: deal_with(terms=lines("pay monthly on day 1{n} from 2025-02-1{n}", 6)),
    "moved too many times": lambda: deal_with(f"event e when date{' - 60 years' * 36} > date"),
    "`100001亿` is too large": lambda: deal_with("fee f = 100001亿", "pay f"),
    "an amount grows too large": lambda: deal_with(f"fee f = {SQUARE}", "pay f up to 1"),
    "2025-04-26 an amount grows": lambda: deal_with(
        "note Z { balance 1万; coupon 99999999% capitalising }", "repay Z up to 1"
    ),
    "on 2025-02-26 an amount grows": lambda: deal_with(
        "facility bank\nfee f = 100000亿 * 200", "pay f from bank up to 1"
    ),
}


@pytest.mark.parametrize("words", DEALS)
def test_a_deal_past_a_limit(words, write):
    assert_refused(capped("run", write("deal.wf", DEALS[words]())), words)


def test_a_deal_at_the_limits_runs(write):
    text = deal_with(lines("fee f{n} = 1", 994), lines("pay f{n}", 994))
    done = capped("run", write("deal.wf", text), "--table", "notes")
    assert done.returncode == 0, done.stderr


def sparse(path, size):
    with path.open("wb") as file:
        file.truncate(size)


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("a", "w") as member:
        for _ in range(limits.MAX_UNPACKED_BYTES // 10**7 + 1):
            member.write(bytes(10**7))


def stray_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(path)


HEADER = "date,interest,principal\n"
TABLES = {
    "larger than 500,000,000": lambda path: sparse(path, limits.MAX_TABLE_BYTES + 1),
    "5,000,000 lines": lambda path: path.write_text(HEADER + "1,1,1\n" * 5_000_000),
    "3,000,000 cells": lambda path: path.write_text(HEADER + "2025-01-31,1,1\n" * 1_000_000),
    "2,000 columns": lambda path: path.write_text("a," * 2_000 + "b\n"),
    "100,000 characters": lambda path: path.write_text("1 " * 5_000_000),
    "unpacks to more than": bomb,
    "reaches XFD1048576": stray_cell,
    "is too large": lambda path: path.write_text(HEADER + "2025-01-31,0,10000000000000.01\n"),
}


@pytest.mark.parametrize("words", TABLES)
def test_a_table_past_a_limit(words, tmp_path):
    TABLES[words](path := tmp_path / "table.xlsx")
    assert_refused(capped("run", TRUST, "--collections", path), words)


def test_an_old_workbook_with_a_cell_beyond_any_sheet(tmp_path):
    book, path = xlwt.Workbook(), tmp_path / "table.xls"
    sheet = book.add_sheet("one")
    sheet.write(0, 0, "date")
    sheet.write(1, 1, 1.23456789)
    book.save(path)
    number_record = b"\x03\x02\x0e\x00"
    path.write_bytes(path.read_bytes().replace(number_record + b"\x01\x00\x01\x00", number_record + b"\xff" * 4))
    done = capped("run", TRUST, "--collections", path)
    assert (done.returncode, "error[unreadable-file]" in done.stderr) == (2, True), done.stderr[:900]


ORDER = "按以下顺序分配：(1)支付税收；(2)支付优先A级的利息。"
DOCUMENTS = {
    "larger than 200,000,000": ("a.pdf", lambda path: sparse(path, limits.MAX_DOCUMENT_BYTES + 1)),
    "20,000,000 characters": ("a.txt", lambda path: path.write_text("words " * 3_400_000)),
    "800 clauses": ("a.txt", lambda path: path.write_text(ORDER * 5_000, "utf-8")),
    "too many digits": ("a.txt", lambda path: path.write_text("within " + "9" * 5_000 + " days")),
    "unpacks to more than": ("a.docx", bomb),
}


@pytest.mark.parametrize("words", DOCUMENTS)
def test_a_document_past_a_limit(words, tmp_path):
    name, make = DOCUMENTS[words]
    make(tmp_path / name)
    assert_refused(capped("verify", TRUST, tmp_path / name), words)


def long_word_file(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("word/document.xml", b" " * (limits.MAX_WORD_TEXT_BYTES + 1))


OUTLINED = {
    "500,000 lines": ("a.txt", lambda path: path.write_text("a\n" * 500_001)),
    "500,000 elements": ("a.htm", lambda path: path.write_text("<b>a</b>" * 500_001)),
    "nested too deeply": ("a.htm", lambda path: path.write_text("<div>" * 5_000 + "words")),
    "200,000 brackets": ("a.txt", lambda path: path.write_text("(a) b " * 200_001)),
    "100,000,000 bytes": ("a.docx", long_word_file),
}


@pytest.mark.parametrize("words", OUTLINED)
def test_a_document_past_a_limit_of_the_outline(words, tmp_path):
    name, make = OUTLINED[words]
    make(tmp_path / name)
    assert_refused(capped("outline", tmp_path / name), words)


@pytest.mark.searches
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "“A” means b. " * 10_000),
        ("a.txt", "顺序：" * 40_000),
        ("a.txt", "x<sup>1</sup>\n<sup>1</sup> note.\n" * 10_000),
        ("a.txt", "(a) x\n(b) y " + "clause (c) above " * 10_000),
        ("a.htm", "<p>" + "a<sup>1</sup>" * 20_000 + "<p><sup>1</sup>note"),
        ("a.htm", "<table>" + "<tr><td colspan=999 rowspan=999>a<td>1" * 2_000),
    ],
    ids=["terms", "colons", "footnotes", "references", "marks", "spans"],
)
def test_one_thing_many_times_over_is_outlined_in_time(name, text, write):
    assert capped("outline", write(name, text)).returncode == 0


def test_a_document_with_more_orders_than_a_deal_may_have(write):
    payees = ["税收", "优先A级的利息", "优先A级的本金", "优先B级的利息", "优先B级的本金", "受托人报酬", "审计师报酬"]
    orders = (
        f"信托收益账户{number}内的资金按以下顺序分配：(1)支付{first}；(2)支付{second}；(3)支付{third}。"
        for number, (first, second, third) in enumerate(permutations(payees, 3))
    )
    assert_refused(capped("draft", write("a.txt", "\n\n".join(orders))), "over 100 waterfalls")


def test_many_fees_both_renamed_and_changed_are_all_paired(write):
    def deal(prefix, amount):
        names = [f"{prefix}{number}" for number in range(200)]
        body = "note A { balance 100万; coupon 3% }\naccount cash receives pool.collections\n"
        body += "".join(f"fee {name} = {amount}\n" for name in names) + "waterfall main from cash {\n"
        body += "".join(f"pay {name}\n" for name in names) + "pay interest on A\nrepay A\npay rest to A\n}\n"
        return write(f"{prefix}.wf", with_header(body))

    assert capped("diff", deal("f", 1), deal("g", 2)).stdout.count("(use)") == 200


def test_too_many_paths_or_points_of_a_grid():
    assert_refused(capped("simulate", "huiyi-2021-2", "--paths", limits.MAX_PATHS + 1), "100,000,000 paths")
    grid = "prepay_share=" + ";".join(f"{n}bp" for n in range(10_000))
    assert_refused(capped("stress", "huiyi-2021-2", "--grid", grid), "10,000 stresses")


@pytest.mark.parametrize(
    ("command", "text"),
    [
        (("check",), "wf 1\nlet x = " + "「" * 90_000),
        (("verify", TRUST), "<sub>" * 100_000),
        (("run", TRUST, "--collections"), "date interest principal\n2025-01-31 1 1\n" + "-" * 90_000 + "x"),
    ],
    ids=["deal", "document", "table"],
)
def test_a_long_run_of_one_sign_does_not_hang_a_reader(command, text, write):
    assert capped(*command, write("long.txt", text)).returncode in (1, 2)
