"""A short, seeded run of the fuzzers in tests/fuzz."""

from collections import Counter
from random import Random

import pytest

from tests.fuzz.damage import damaged
from tests.fuzz.targets import READERS, attempt, seeds


@pytest.fixture(autouse=True)
def _tracebacks(monkeypatch):
    monkeypatch.setenv("WF_DEBUG", "1")


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_is_read_or_refused(reader, tmp_path):
    random, sound, statuses = Random(reader), seeds(reader), Counter()
    for number in range({"deal": 120, "table": 400, "document": 52}[reader]):
        seed = sound[number % len(sound)]
        data = damaged(seed.data, random.choice(sound).data, random)
        statuses[attempt(seed, data, random.randrange(256), tmp_path)] += 1
    assert statuses[0], "the damage is so heavy that nothing gets past the first check"
    assert statuses[2]


@pytest.mark.parametrize("command", [("curve",), ("pool",), ("run", "starter", "--collections")])
def test_a_table_in_which_no_column_has_a_name(cli, write, command):
    status, _, messages = cli(*command, write("table.csv", ",-\n,-39"))
    assert status == 2
    assert "no column to read" in messages
