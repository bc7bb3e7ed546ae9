"""Processor time and memory at a usual size and at ten times that. Linear growth is a ratio of about 10.

Run it from the repository's root: python -m tests.benchmarks.growth [WORD]
The two sizes take turns, each in a process of its own, and the median of three ratios is kept.
A small run goes first, so that the time leaves out imports.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, timedelta
from pathlib import Path

import xlsxwriter

from tests.support import ROOT, with_header
from waterfall_dsl.cli.main import main

SAMPLES = ROOT / "samples"


def wf(*arguments):
    with open(os.devnull, "w") as sink, redirect_stdout(sink), redirect_stderr(sink):
        try:
            main(list(map(str, arguments)))
        except SystemExit as stop:
            if stop.code not in (0, 1):
                raise


def deal(steps, months=360, name="deal.wf", fee=1, prefix="f"):
    fees = range(steps)
    body = "note A { balance 1亿; coupon 3% }\naccount cash receives pool.collections\n"
    body += "".join(f'fee {prefix}{n} "{prefix}第{n}项" = {n + fee}\n' for n in fees) + "waterfall main from cash {\n"
    body += "".join(f"pay {prefix}{n} up to 5万\n" for n in fees)
    body += "pay interest on A\nrepay A up to 1万\npay rest to A\n}\n"
    body += f"pool {{ loans 1亿 at 5% for {months} months, level payment }}\n"
    text = with_header(body, "collect monthly on last day from 2025-01-31")
    Path(name).write_text(text.replace("2027-01-26", f"{2026 + months // 12}-01-26"), "utf-8")
    return name


def collections(rows, name):
    table = [("date", "interest", "principal")]
    table += [(str(date(2025, 1, 1) + timedelta(day)), 12345.67, 9000) for day in range(rows)]
    if name.endswith(".csv"):
        Path(name).write_text("\n".join(",".join(map(str, row)) for row in table))
    else:
        with xlsxwriter.Workbook(name) as book:
            sheet = book.add_worksheet()
            for line, row in enumerate(table):
                sheet.write_row(line, 0, row)
    return "run", deal(5), "--collections", name


def tape(loans):
    wf("tape", SAMPLES / "huiyi-2021-2-strata.toml", "--out", f"{loans}.csv", "--count", loans)
    return f"{loans}.csv"


def document(pages):
    """The sample circular, and a page of other clauses and lists for each further page."""
    filler = "受托人应于每个报告日披露第{0}组贷款的本金和利息。风险包括：(1)提前还款的风险；(2)利率变动的风险。\n" * 25
    text = (SAMPLES / "mortgage-circular.txt").read_text("utf-8") + "\f".join(map(filler.format, range(pages)))
    Path("circular.txt").write_text(text, "utf-8")
    return "circular.txt"


CASES = {
    "steps, check": (90, lambda n: ("check", deal(n))),
    "steps, fmt": (90, lambda n: ("fmt", "--check", deal(n))),
    "steps, run": (90, lambda n: ("run", deal(n))),
    "steps, describe": (90, lambda n: ("describe", deal(n))),
    "steps, diff": (90, lambda n: ("diff", deal(n), deal(n, name="other.wf", fee=2))),
    "steps, diff, renamed": (90, lambda n: ("diff", deal(n), deal(n, name="other.wf", prefix="g"))),
    "payment dates, run": (72, lambda n: ("run", deal(90, n))),
    "payment dates, workbook": (72, lambda n: ("run", deal(90, n), "-o", "out.xlsx")),
    "rows of CSV": (1_000, lambda n: collections(n, "c.csv")),
    "rows of a workbook": (1_000, lambda n: collections(n, "c.xlsx")),
    "loans, pool": (44_000, lambda n: ("pool", tape(n))),
    "loans, credit": (44_000, lambda n: ("credit", tape(n))),
    "loans, run": (44_000, lambda n: ("run", "huiyi-2021-2", "--tape", tape(n))),
    "paths": (100_000, lambda n: ("simulate", "huiyi-2021-2", "--paths", n)),
    "pages, verify": (300, lambda n: ("verify", SAMPLES / "mortgage.wf", document(n))),
    "pages, draft": (100, lambda n: ("draft", document(n))),
}


def in_a_process(*arguments):
    command = [sys.executable, "-m", "tests.benchmarks.growth", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=ROOT).stdout.splitlines()


def measure(case, size):
    """Seconds and megabytes at each size. The files are made elsewhere, so that they count towards neither."""
    with tempfile.TemporaryDirectory() as folder:
        made = {}
        for part, count in (("small", max(size // 100, 2)), ("usual", size), ("large", 10 * size)):
            Path(folder, part).mkdir()
            made[part] = in_a_process("--make", Path(folder, part), case, count)

        def one(part):
            return [*map(float, in_a_process("--run", folder, part, len(made["small"]), *made["small"], *made[part]))]

        turns = [(one("usual"), one("large")) for _ in range(3)]
        return sorted(turns, key=lambda turn: turn[1][0] / turn[0][0])[1]


def run(folder, part, count, *words):
    os.chdir(Path(folder, "small"))
    wf(*words[: int(count)])
    os.chdir(Path(folder, part))
    start = time.process_time()
    wf(*words[int(count) :])
    print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, sep="\n")


if __name__ == "__main__":
    mode, *rest = sys.argv[1:] or [""]
    if mode == "--make":
        os.chdir(rest[0])
        print(*CASES[rest[1]][1](int(rest[2])), sep="\n")
    elif mode == "--run":
        run(*rest)
    else:
        for case, (size, _) in ((case, one) for case, one in CASES.items() if mode in case):
            (seconds, memory), (more_seconds, more_memory) = measure(case, size)
            times = f"{seconds:6.2f} s {more_seconds:6.2f} s {more_seconds / seconds:5.1f}"
            print(f"{case:25}{size:>8,} {times} {memory:6.0f} MB {more_memory:6.0f} MB", flush=True)
