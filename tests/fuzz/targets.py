"""For each reader: sound files to start from, and the commands that are given a damaged one."""

import io
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import docx
import openpyxl
import xlwt
from reportlab.pdfgen.canvas import Canvas

from tests.documents import examples
from tests.support import ROOT
from waterfall_dsl.cli.main import main

TRUST = ROOT / "samples/small-trust.wf"
MORTGAGE = ROOT / "samples/mortgage.wf"


class Seed(NamedTuple):
    """`data` is the part to damage. With a `member`, it is that part of the zip `archive`."""

    suffix: str
    data: bytes
    commands: tuple[tuple, ...]
    archive: bytes = b""
    member: str = ""

    def file(self, data):
        if not self.member:
            return data
        output = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(self.archive)) as old, zipfile.ZipFile(output, "w") as new:
            for name in old.namelist():
                new.writestr(name, data if name == self.member else old.read(name))
        return output.getvalue()


def _parts(suffix, archive, commands, *members):
    with zipfile.ZipFile(io.BytesIO(archive)) as parts:
        inner = [Seed(suffix, parts.read(member), commands, archive, member) for member in members]
    return [Seed(suffix, archive, commands), *inner]


def _saved(book):
    book.save(output := io.BytesIO())
    return output.getvalue()


def _deals():
    files = [*ROOT.glob("deals/examples/*.wf"), *ROOT.glob("samples/*.wf"), ROOT / "deals/zhongying-2017-1.wf"]
    files += [ROOT / "deals/green-lion-2024-1.wf", ROOT / "deals/jianxin-2021-7.wf"]
    for file in sorted(files):
        commands = [("run", "{}"), ("run", "{}"), ("test", "{}"), ("fmt", "--check", "{}"), ("diff", "{}", file)]
        yield Seed(".wf", file.read_bytes(), (*commands, ("describe", "{}", "--lang", "zh"), ("diagram", "{}")))


def _tables():
    run, reconcile = (("run", TRUST, "--collections", "{}"),), (("reconcile", TRUST, "{}"),)
    loans = (("pool", "{}"), ("credit", "{}"), ("run", "starter", "--tape", "{}"))
    rows = [
        ["回收款表（单位：万元）"],
        ["计算日", "期初本金余额", "本期应收本金", "应收利息", "期末本金余额"],
        [date(2025, 1, 31), 10000, 400, 50.5, 9600],
        [date(2025, 2, 28), 9600, 420, 48, 9180],
        ["合计", "", 820, 98.5, ""],
    ]
    texts = {
        (ROOT / "samples/small-trust-collections.csv").read_text("utf-8"): run,
        "\n".join("\t".join(map(str, row)) for row in rows) + "\n注：未经审计\n": run,
        "date;interest;principal\n31/01/2025;1.234,50;4.000.000,00\n28/02/2025;-;4.200.000,00\n": run,
        "计算日 利息 本金\n2025年1月31日 ¥500,000.00 4,000,000.00\n2025/2/28 24:00 — 4,200,000.00\n": run,
        "|date|本期回收||\n||利息|本金|\n|---|---|---|\n|2025-01|5万|400万|\n|2025-02|4.8万|420万|\n": run,
        (ROOT / "samples/small-trust-payments.csv").read_text("utf-8"): reconcile,
        "from,to,A1.interest,A1.balance(万元),累计违约率\n2025-01,2025-02,93000,2750,0.1%\n": reconcile,
        (ROOT / "samples/static-pools.csv").read_text("utf-8"): (("curve", "{}"),),
        "静态池,账龄(月),累计违约率\n2019,6,0.2%\n2019,12,0.5%\n2020,6,0.3%\n": (("curve", "{}"),),
        "id,balance,rate,term,age,ltv,repayment,city,start_date,floating,days_late\n"
        "L1,600000000,4.5%,24,6,60%,等额本息,北京,2020-01-31,0,0\n"
        "L2,400000000,6%,36,12,75%,equal principal,苏州,2021-06-30,0,15\n": loans,
    }
    yield from (Seed(".csv", text.encode(), commands) for text, commands in texts.items())
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    sheet = old.add_sheet("回收款")
    for line, row in enumerate(rows):
        new.active.append(row)
        for column, value in enumerate(row):
            sheet.write(line, column, value)
    yield Seed(".xls", _saved(old), run)
    yield from _parts(".xlsx", _saved(new), run, "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml")


def _documents():
    def commands(deal):
        verifying = ("verify", deal, "{}", "--all"), ("verify", deal, "{}", "--format", "html")
        return *verifying, ("draft", "{}"), *outlining

    outlining = ("outline", "{}"), ("outline", "{}", "--format", "json")

    for file in sorted(ROOT.glob("tests/data/prose/*.txt")):
        yield Seed(".txt", file.read_bytes(), commands(file.with_suffix(".wf")))
    yield Seed(".txt", (ROOT / "samples/mortgage-circular.txt").read_bytes(), commands(MORTGAGE))
    yield Seed(".md", run_command("describe", TRUST)[1].encode(), commands(TRUST))
    replay = ("reconcile", TRUST, "{}", "--collections", ROOT / "samples/small-trust-collections.csv")
    yield from [Seed(".txt", (ROOT / "samples/small-trust-report.txt").read_bytes(), (replay[:3], replay))] * 4
    clauses = ["Priority of Payments", "to pay the trustee;", "to pay interest on the Class A1 Notes."]
    word, canvas = docx.Document(), Canvas(pdf := io.BytesIO(), pageCompression=0, invariant=True)
    for line, clause in enumerate(clauses):
        word.add_paragraph(clause, "List Number" if line else None)
        canvas.drawString(50, 700 - 20 * line, f"({line}) {clause}")
    word.add_table(2, 2).cell(0, 0).text = "Class A1"
    canvas.save()
    yield Seed(".pdf", pdf.getvalue(), commands(TRUST))
    yield from _parts(".docx", _saved(word), commands(TRUST), "word/document.xml", "word/numbering.xml")
    yield from [Seed(".htm", examples.FILING.encode(), (*outlining, ("draft", "{}")))] * 3
    yield from [Seed(".md", text.encode(), outlining) for text in (examples.MARKDOWN, examples.PASTED)]
    yield Seed(".pdf", examples.two_column_pdf(), outlining)
    parts = (f"word/{part}.xml" for part in ("document", "numbering", "styles", "footnotes"))
    yield from _parts(".docx", examples.reviewed_word_file(), outlining, *parts)


READERS = {"deal": _deals, "table": _tables, "document": _documents}


@cache
def seeds(reader):
    return list(READERS[reader]())


def run_command(*arguments):
    """The exit status, the output and the messages."""
    output, messages = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    try:
        with redirect_stdout(output), redirect_stderr(messages):
            main(list(map(str, arguments)))
    except SystemExit as stop:
        return stop.code, output.buffer.getvalue().decode(), messages.buffer.getvalue().decode()


def attempt(seed, data, choice, folder):
    """Gives the exit status. Fails unless the file is read, or refused with a message that has a fix."""
    (path := Path(folder) / f"damaged{seed.suffix}").write_bytes(seed.file(data))
    command = [path if word == "{}" else word for word in seed.commands[choice % len(seed.commands)]]
    status, output, messages = run_command(*command)
    assert status in (0, 1) or (status == 2 and "error[" in messages and "hint:" in messages), messages
    assert "\x1b" not in output + messages, "a control character reached the terminal"
    return status
