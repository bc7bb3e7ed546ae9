"""Helpers shared by the tests."""

import csv
import os
import shutil
from collections import Counter
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from textwrap import dedent

import pytest

from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.frontend.reader import read_deal

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

HEADER = """\
wf 1
deal "Test" {
  currency CNY
  cutoff 2025-01-01
  closing 2025-01-26
  legal maturity 2027-01-26
  pay monthly on day 26 from 2025-02-26
  interest 30/360
  TERMS
}
"""


def shared(path):
    if not (SHARED / path).exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs the reference file ../shared/{path}")
    return SHARED / path


def program(name):
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name} on the PATH")
    return path


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def with_header(body, terms=""):
    """Monthly from 2025-02-26, at 30/360 so that a month at 12% is exactly 1%."""
    return HEADER.replace("TERMS", terms) + dedent(body)


def read(text, folder=None):
    return read_deal(Source("deal.wf", text), folder)


def deal(text, folder=None):
    return read(text, folder).require()


def fen(value):
    return Decimal(value).quantize(Decimal("0.01"), ROUND_HALF_UP)


def paid_on(result, day):
    """Each of that date's payments by a step, in order, as ("waterfall(step) payee", amount)."""
    return [
        (f"{row['waterfall']}({row['step']}) {row['to']}", row["paid"])
        for row in result.ledger
        if row["date"] == date.fromisoformat(day) and row["waterfall"]
    ]


def by_date(result, to, item=None):
    """What a party received on each payment date, zeros included."""
    paid = Counter()
    for row in result.ledger:
        if row["to"] == to and item in (None, row["item"]):
            paid[row["date"]] += row["paid"]
    return [paid[row["date"]] for row in result.payments]


def balances(result, name):
    return [row["balance"] for row in result.balances if row["name"] == name]


def events(result):
    return [(str(row["date"]), row["event"], row["limb"], row["state"]) for row in result.events]


def amounts(text):
    return [Decimal(word.replace(",", "")) for word in text.split()]


def codes(diagnostics):
    return [diagnostic.code for diagnostic in diagnostics]
