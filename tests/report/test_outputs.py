"""The workbook, CSV, notebooks, help, and terminals of every kind."""

import errno
import os
import re
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import waterfall_dsl as wf
from tests.support import deal, with_header
from waterfall_dsl.cli.main import wf as commands

HOSTILE = "=cmd|<script>alert(1)</script>\x1b[31m'x"
ODD_NAMES = with_header(
    f"""
    note Summary "{HOSTILE}" {{ balance 100; coupon 12% }}
    note 优先级 {{ balance 50 assumed }}
    account cash receives pool.collections
    event low curable when pool.balance < 100
    waterfall main from cash {{
      (a) pay interest on Summary
      (b) repay Summary then 优先级
      (c) pay rest to 优先级
    }}
    pool {{ loans 150 at 12% for 6 months, level payment }}
    """,
    "collect monthly on last day from 2025-01-31",
).replace('"Test"', f'"{HOSTILE}"')


def worked_out(book, sheet, text):
    """Evaluates the few kinds of formula that the workbook has, from the cells that they name."""

    def cell(name, address):
        value = book[name][address].value
        return worked_out(book, name, value) if book[name][address].data_type == "f" else value

    def total(found):
        return repr(sum(cell(sheet, one.coordinate) for row in book[sheet][found[0]] for one in row))

    text = re.sub(r"'([^']+)'!([A-Z]+\d+)", lambda found: repr(cell(found[1], found[2])), text[1:])
    text = re.sub(r"[A-Z]+\d+:[A-Z]+\d+", total, text)
    text = re.sub(r"\b[A-Z]+\d+\b", lambda found: repr(cell(sheet, found[0])), text).replace(")=0", ")==0")
    return eval(
        text, {"SUM": lambda *parts: sum(parts), "ABS": abs, "ROUND": round, "IF": lambda c, a, b: a if c else b}
    )


@pytest.mark.parametrize(
    ("name", "scenario", "unit"), [("jianxin-2021-7", "drought", "元"), ("starter", "stress", "万")]
)
def test_the_workbook_has_real_values_and_live_checks(cli, name, scenario, unit):
    assert cli("run", name, "--scenario", scenario, "--unit", unit, "-o", "deal.xlsx")[0] == 0
    book, stored = (openpyxl.load_workbook("deal.xlsx", data_only=only) for only in (False, True))
    result, size = wf.run(name, scenario), 10_000 if unit == "万" else 1
    notes = [row["name"] for row in result.notes]
    books = ["Arrears"] * bool(result.arrears) + ["Ledgers"] * bool(result.ledgers)
    assert books
    assert book.sheetnames == ["Summary", *notes, "Pool", "Waterfall", "Accounts", *books, "Events", "Assumptions"]
    assert {sheet.freeze_panes for sheet in book.worksheets[1:]} == {"B2"}
    for row, paid in zip(stored[notes[0]].iter_rows(min_row=2, values_only=True), result.payments, strict=False):
        assert row[0] == datetime.combine(paid["date"], datetime.min.time())
        assert Decimal(str(row[2])) * size == paid[f"{notes[0]}.interest"]
    formulas = [(sheet.title, one) for sheet in book for row in sheet for one in row if one.data_type == "f"]
    for sheet, one in formulas:
        assert worked_out(book, sheet, one.value) == pytest.approx(stored[sheet][one.coordinate].value, abs=1e-4)
    checks = [one.value for sheet, one in formulas if "DIFFERS" in one.value]
    assert [worked_out(book, "Summary", check) for check in checks] == ["OK", "OK"]
    book["Waterfall"]["F3"].value += 0.01 / size
    book[notes[0]]["D4"].value += 0.01 / size
    assert [worked_out(book, "Summary", check) for check in checks] == ["DIFFERS", "DIFFERS"]


def test_names_stay_text_in_a_workbook_and_a_notebook(cli, write):
    assert cli("run", write("d.wf", ODD_NAMES), "-o", "deal.xlsx")[0] == 0
    book = openpyxl.load_workbook("deal.xlsx")
    assert book.sheetnames[:3] == ["Summary", "Summary 2", "优先级"]
    assert (book["Summary"]["A1"].data_type, book["Summary"]["A1"].value) == ("s", HOSTILE.replace("\x1b", "\ufffd"))
    page = wf.run(deal(ODD_NAMES))._repr_html_()
    assert ("<script" in page, "&lt;script&gt;" in page, "<td>100.00</td>" in page) == (False, True, True)


def test_a_long_table_shows_its_ends_in_a_notebook():
    ledger = wf.run("starter").ledger
    assert (ledger._repr_html_().count("<tr>"), ledger._repr_html_().endswith(" rows</p>")) == (22, True)


def process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", "waterfall_dsl", *arguments],
        capture_output=True,
        env=os.environ | environment,
        check=False,
    )


def test_csv_with_chinese_is_marked_for_excel_whatever_the_console(cli, write, tmp_path):
    file = write("d.wf", ODD_NAMES)
    printed = process("run", file, "--format", "csv", PYTHONIOENCODING="gbk").stdout
    assert printed.startswith(b"\xef\xbb\xbfdate,")
    assert "优先级" in printed.decode()
    assert cli("run", file, "-o", "out.csv")[0] == 0
    assert (tmp_path / "out.csv").read_bytes() == printed


def test_a_gbk_console_shows_chinese_and_survives_other_signs():
    done = process("run", "huiyi-2021-2", "--scenario", "aaa_loss", PYTHONIOENCODING="gbk")
    assert (done.returncode, "惠益" in done.stdout.decode("gbk")) == (0, True)


def test_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "waterfall_dsl", "run", "huiyi-2021-2", "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert child.stderr.read() == b""


@pytest.mark.parametrize(("environment", "coloured"), [({"NO_COLOR": ""}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal_unless_no_color(write, environment, coloured):
    reader, terminal = os.openpty()
    command = [sys.executable, "-m", "waterfall_dsl", "check", write("d.wf", "wf 1\nnote")]
    subprocess.run(command, stdout=terminal, stderr=terminal, env=os.environ | environment, check=False)
    shown = os.read(reader, 10_000)
    for end in (reader, terminal):
        os.close(end)
    assert (b"error" in shown, b"\x1b[" in shown) == (True, coloured)


def test_the_shell_completes_commands_and_options():
    def offered(words):
        return (
            process(_WF_COMPLETE="bash_complete", COMP_WORDS=words, COMP_CWORD=str(words.count(" ")))
            .stdout.decode()
            .split()
        )

    assert offered("wf sim") == ["plain,simulate"]
    assert offered("wf run x --sce") == ["plain,--scenario"]


def test_help_groups_every_command_with_an_example(cli):
    shown = cli("--help")[1]
    for name in commands.commands:
        assert re.search(rf"^  {name} +\S.*\n +wf {name}\b", shown, re.M), name


def test_a_result_never_replaces_an_input(cli, write, tmp_path):
    assert cli("run", "starter", "--table", "collections", "-o", "c.csv")[0] == 0
    before = (tmp_path / "c.csv").read_bytes()
    status, _, message = cli("run", "starter", "--collections", "c.csv", "-o", "./c.csv")
    assert (status, "is an input" in message, (tmp_path / "c.csv").read_bytes()) == (2, True, before)


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_ctrl_c_leaves_the_old_file_and_nothing_else(cli, tmp_path, monkeypatch, fault):
    (tmp_path / "out.csv").write_text("old")
    write_bytes = Path.write_bytes

    def write_half(path, data):
        write_bytes(path, data[: len(data) // 2])
        raise fault

    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert cli("run", "starter", "-o", "out.csv")[0] != 0
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "old"}


def test_a_result_keeps_the_link_and_the_permissions_of_the_file_that_it_replaces(cli, write, tmp_path):
    (private := write("private.csv", "old")).chmod(0o600)
    (tmp_path / "out.csv").symlink_to(private)
    assert cli("run", "starter", "-o", "out.csv")[0] == 0
    assert ("waterfall" in private.read_text("utf-8"), private.stat().st_mode & 0o777) == (True, 0o600)
    (tmp_path / "folder.csv").mkdir()
    assert "this is a folder" in cli("run", "starter", "-o", "folder.csv")[2]
