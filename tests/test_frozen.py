"""Files that were stored with `wf 1` open in every release, and give the same results.

Never edit what is in tests/frozen. Change a line of results.jsonl only to correct a result that was wrong.
"""

import hashlib
import json
from collections import Counter
from decimal import Decimal

import attrs
import pytest

import waterfall_dsl as wf
from tests.support import ROOT
from waterfall_dsl.core import calendars
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES

FROZEN = ROOT / "tests/frozen"
RESULTS = [json.loads(line) for line in (FROZEN / "results.jsonl").read_text("utf-8").splitlines()]
DEALS = sorted(path.relative_to(FROZEN).as_posix() for path in FROZEN.rglob("*.wf"))
# A projection is in floating point, whose last digit may differ between machines.
PROJECTION_SLACK = Decimal(1)


def hold_the_world_still(monkeypatch):
    """Holidays that are announced later, and later fixings of an index, rightly change results."""
    monkeypatch.setattr(calendars, "_market", lambda name: lambda day: name == "every_day" or day.weekday() < 5)
    for name, index in BUILT_IN_INDEXES.items():
        known = tuple(change for change in index.changes if str(change[0]) <= "2026-08-20")
        monkeypatch.setitem(BUILT_IN_INDEXES, name, attrs.evolve(index, changes=known))


def outcome(deal, scenario):
    result, paid = wf.run(deal, scenario), Counter()
    for row in result.ledger:
        paid[f"{row['to']} {row['item']}"] += row["paid"]
    keys = ("date", "waterfall", "step", "from", "to", "item", "due", "paid")
    ledger = "\n".join(",".join(str(row[key]) for key in keys) for row in result.ledger)
    return {
        "dates": len(result.payments),
        "events": [f"{row['date']} {row['event']} {row['state']}" for row in result.events],
        "paid": {party: str(amount) for party, amount in paid.items()},
        # On a collections file, every row is exact.
        "ledger": deal.scenarios[scenario].collections and hashlib.sha256(ledger.encode()).hexdigest()[:16],
    }


@pytest.mark.parametrize("file", DEALS)
def test_a_stored_deal_gives_its_results(file, monkeypatch):
    hold_the_world_still(monkeypatch)
    deal, stored = wf.load(FROZEN / file), [one for one in RESULTS if one["file"] == file]
    assert [one["scenario"] for one in stored] == list(deal.scenarios)
    for then in stored:
        now = outcome(deal, then["scenario"])
        assert [now[key] for key in ("dates", "events", "ledger")] == [
            then[key] for key in ("dates", "events", "ledger")
        ]
        for party in now["paid"] | then["paid"]:
            gap = Decimal(now["paid"].get(party, 0)) - Decimal(then["paid"].get(party, 0))
            assert abs(gap) <= PROJECTION_SLACK, (then["scenario"], party)


def test_the_other_stored_files_still_work(cli):
    others = FROZEN / "others"
    assert cli("tape", others / "strata.toml", "--out", "tape.csv", "--count", 200)[0] == 0
    assert wf.credit("tape.csv", others / "parameters.toml").loans == 200
    assert wf.verify(FROZEN / "starter.wf", others / "starter-clauses.md", vocabulary=others / "words.toml").passed
