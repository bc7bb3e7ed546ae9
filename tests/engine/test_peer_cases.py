"""Five deals against the payments that another engine recorded for them."""

from collections import Counter
from decimal import Decimal

import pytest

import waterfall_dsl as wf
from tests.support import ROOT, rows_of, shared

CASES = sorted(path.stem for path in (ROOT / "tests/peer_cases").glob("*.wf"))


def figures(result):
    found = Counter()
    for row in result.ledger:
        found[str(row["date"]), row["to"], row["item"]] += row["paid"]
        if row["detail"] == "pdl":
            found[str(row["date"]), "pdl", "cure"] += row["paid"]
    for row in result.balances:
        found[str(row["date"]), row["name"], "closing_balance"] = row["balance"]
    return found


def test_every_case_is_written():
    assert sorted(path.name for path in shared("peer-cases").iterdir() if path.is_dir()) == CASES


@pytest.mark.parametrize("case", CASES)
def test_every_figure_matches_to_the_cent(case):
    result = wf.run(ROOT / f"tests/peer_cases/{case}.wf", collections=shared(f"peer-cases/{case}/collections.csv"))
    rows = rows_of(shared(f"peer-cases/{case}/expected.csv"))
    expected = {(row["date"], row["party"], row["item"]): Decimal(row["amount"]) for row in rows}
    found = figures(result)
    assert {key: found[key] for key in expected} == expected
    assert {str(row["date"]) for row in result.payments} == {row["date"] for row in rows}
