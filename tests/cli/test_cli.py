"""The command-line contract, and the Python API beside it."""

import csv
import json
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest

import waterfall_dsl as wf
from tests.engine.bookkeeper import check_books
from tests.support import ROOT
from waterfall_dsl.core.text import width

MINIMAL = (ROOT / "deals/examples/minimal.wf").read_text(encoding="utf-8")


def test_run_json_has_the_contracts_keys_and_balances(cli):
    status, output, _ = cli("run", "jianxin-2021-7", "--scenario", "drought", "--format", "json")
    run = json.loads(output)
    assert (status, next(iter(run.items()))) == (0, ("format", 1))
    assert {"date", "waterfall", "step", "from", "to", "item", "due", "paid"} <= run["ledger"][0].keys()
    assert {"date", "name", "kind", "balance"} <= run["balances"][0].keys()
    assert {"date", "event", "limb", "state"} <= run["events"][0].keys()
    assert {"name", "interest", "principal", "residual", "loss", "wal", "retired"} <= run["notes"][0].keys()
    assert run["notes"][0]["principal"] == "1240000000.00"
    check_books(run)


def test_the_summary_fits_one_screen(cli):
    status, output, messages = cli("run", "deals/huiyi-2021-2.wf")
    lines = output.splitlines()
    assert (status, messages) == (0, "")
    assert len(lines) <= 24
    assert max(map(width, lines)) <= 100
    assert "assumptions" in output
    assert "projected holidays" in output


@pytest.mark.parametrize(
    ("unit", "text", "cell"),
    [("元", "24,800.00", "24800.00"), ("万", "2.48", "2.480000"), ("yi", "0.00", "0.0002480000")],
)
def test_units_round_text_and_keep_csv_exact(cli, unit, text, cell):
    assert text in cli("run", "minimal", "--table", "payments", "--unit", unit)[1].splitlines()[5].split()
    assert (
        cli("run", "minimal", "--table", "payments", "--unit", unit, "--format", "csv")[1].splitlines()[1].split(",")[1]
        == cell
    )


def test_cash_left_and_amounts_unpaid_are_warned_of(cli, write):
    status, _, messages = cli(
        "run",
        write(
            "d.wf",
            MINIMAL.replace("(c) repay A then Sub", "(c) repay A then Sub up to 1").replace("(d) pay rest to Sub", ""),
        ),
    )
    assert status == 0
    assert "warning[cash-left]" in messages
    assert "7,999,988.00 of principal of `A`" in messages


def test_check_gives_findings_as_json_and_exits_1(cli, write):
    bad = write("坏 交易.wf", MINIMAL.replace("3.65%", "3.65", 1))
    status, output, _ = cli("check", "minimal", bad, "--format", "json")
    (found,) = json.loads(output)["diagnostics"]
    assert (status, found["severity"], found["code"], found["file"], found["line"], found["column"]) == (
        1,
        "error",
        "wrong-type",
        str(bad),
        14,
        33,
    )


def test_check_lists_assumptions(cli):
    status, output, _ = cli("check", "huiyi-2021-2", "--assumptions")
    assert status == 0
    assert any("deal" in line and "closing 2021-02-26" in line for line in output.splitlines())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "nowhere.wf"], "no such file"),
        (["check", "."], "folder"),
        (["run", "huiyi-2021"], "Did you mean the bundled deal `huiyi-2021-2`?"),
        (["run", "starter", "--scenario", "stres"], "Did you mean `stress`?"),
        (["run", "starter", "--set", "servicing_rat=1%"], "Did you mean `servicing_rate`?"),
        (["run", "starter", "--set", "servicing_rate=0.4"], "`0.4%`"),
        (["run", "starter", "--set", "servicing_rate"], "no value"),
        (["run", "starter", "--collections", "nowhere.csv"], "cannot read"),
        (["run", ROOT / "tests/peer_cases/toy-pdl.wf"], "--collections"),
        (["explain", "minimal", "--date", "2025-03-01"], "2025-02-26 and 2025-03-26"),
        (["new", "x.wf", "--template", "cl"], "Did you mean `clo`?"),
        (["new", "nowhere/x.wf"], "cannot write"),
        (["test", ROOT / "tests/peer_cases/toy-pdl.wf"], "nothing to test"),
    ],
)
def test_input_that_cannot_be_used_exits_2_with_a_message(cli, arguments, words):
    status, _, messages = cli(*arguments)
    assert (status, words in messages) == (2, True), messages


def test_a_deal_with_errors_does_not_run(cli, write):
    status, output, messages = cli("run", write("d.wf", MINIMAL.replace("repay A", "repay a")))
    assert (status, output, "Did you mean `A`?" in messages) == (2, "", True)


def test_new_writes_a_deal_that_passes_and_never_overwrites(cli, tmp_path):
    assert [cli(command, "mine.wf")[0] for command in ("new", "check", "run", "test")] == [0, 0, 0, 0]
    (tmp_path / "mine.wf").write_text("my work")
    assert (cli("new", "mine")[0], (tmp_path / "mine.wf").read_text()) == (2, "my work")


@pytest.mark.parametrize(
    ("expectation", "found"),
    [
        ("on 2025-02-26: A.interest_paid = 24,800.01", "A.interest_paid is 24,800.00"),
        ("from 2025-01-01 to 2025-12-31: trustee.paid = 2990 within 9", "trustee.paid is 3,000.00"),
        ("on 2025-02-27: A.balance > 0", "the nearest is on 2025-02-26"),
        ("A retires within 1 month of 2025-06-26", "it retires on 2025-04-26"),
        ("A.balance > 0 or Sub.balance > 0", "it is false"),
    ],
)
def test_a_failed_expectation_exits_1_and_says_what_was_found(cli, write, expectation, found):
    status, output, _ = cli("test", write("d.wf", f"{MINIMAL}expect {{ {expectation} }}"))
    assert (status, found in output, "6 passed, 1 failed" in output) == (1, True, True), output


def test_explain_shows_the_working_the_shortfalls_and_why_steps_were_skipped(cli, write):
    file = write("c.csv", "date,interest,principal\n2025-02-28,1000000,0")
    status, output, _ = cli("explain", "starter", "--date", "2025-03-26", "--collections", file)
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert status == 0
    assert "tax: 3.26% of pool.interest → 3.26% of 1,000,000.00 = 32,600.00" in lines
    assert "interest on A: 850,000,000.00 × 2.4% × 28/365 = 1,564,931.51" in lines
    assert "A interest 687,400.00 1,564,931.51 687,400.00 877,531.51" in lines
    assert "skipped: acceleration → false" in lines
    steps = json.loads(cli("explain", "starter", "--date", "2025-03-26", "--collections", file, "--format", "json")[1])[
        "steps"
    ]
    assert steps[2]["payments"] == [
        {"to": "A", "item": "interest", "due": "1564931.51", "paid": "687400.00", "short": "877531.51"}
    ]


def test_a_users_text_stays_text(cli, write):
    hostile = write(
        "d.wf",
        MINIMAL.replace("Minimal", "\x1b[2J\u202e'''+exit(9)+'''").replace(
            "fee trustee = 1,000", "fee trustee = 1,000\nevent it when -A.balance < 0"
        ),
    )
    assert "\x1b" not in cli("run", hostile)[1]
    assert "\x1b" not in cli("check", write("e.wf", "\x1b[2J"))[1]
    (_, row) = csv.reader(cli("run", hostile, "--table", "events", "--format", "csv")[1].splitlines())
    assert row[-1].startswith("'-A.balance")


def test_the_module_runs_as_the_command_and_lists_bundled_deals(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "waterfall_dsl", "deals", "--format", "json"],
        cwd=tmp_path,
        capture_output=True,
        check=True,
    )
    assert {"huiyi-2021-2", "starter"} <= {row["name"] for row in json.loads(done.stdout)["deals"]}


@pytest.mark.parametrize("rate", ["0.73%", "73bp", 0.0073, Decimal("0.0073")])
def test_an_input_may_be_text_or_a_number(rate):
    ledger = wf.run("starter", inputs={"servicing_rate": rate}).ledger
    assert next(row["paid"] for row in ledger if row["to"] == "servicing") == 560_000


def test_results_go_into_pandas_and_polars():
    result = wf.run("minimal")
    assert result.payments.to_pandas().set_index("date").loc["2025-02-26", "A.interest"] == 24800.0
    assert result.payments.to_pandas(exact=True)["A.interest"][1] == Decimal("11132.24")
    assert result.notes.to_polars()["retired"][0] == date(2025, 4, 26)
    assert result.ledger.to_polars(exact=True)["paid"].sum() == Decimal("20190000.00")
    assert (
        list(result.events.to_pandas().columns)
        == list(result.events.to_polars().columns)
        == list(result.events.columns)
    )
