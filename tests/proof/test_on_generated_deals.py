"""Proofs and witnesses, held against real runs of generated deals."""

from random import Random

import pytest
from hypothesis import assume, given, settings

import waterfall_dsl as wf
from tests.comparison.rewrites import edited
from tests.comparison.witnesses import assert_replays, paid_to_parties
from tests.proof.rewordings import reworded
from tests.restarts import on_disk
from tests.strategies import deals, randoms, read_generated, seeded_deals
from waterfall_dsl.proof import equivalence, windows

pytestmark = pytest.mark.searches
SWAPS = {"and": "or", "or": "and", ">": ">=", "<": "<=", "<=": "<", ">=": ">", "if": "unless", "+": "-", "curable": ""}


def test_rewordings_are_proved_harmless():
    wanted, proved = max(settings().max_examples // 3, 20), []
    for number, generated in enumerate(seeded_deals(3 * wanted)):
        if len(proved) < wanted and (rewording := reworded(generated, Random(number))):
            with on_disk(generated.text, generated.files | {"other.wf": rewording[1]}) as path:
                changes = wf.diff(path, path.with_name("other.wf")).changes
                # A position that names a limit or a `previous` in the old words is a change of its own.
                proved.append(all(change.area == "pool" for change in changes))
    assert sum(proved) >= 0.95 * wanted


def changed_blindly(generated, random):
    """Most such changes move cash, and some that look as if they would do not."""
    words = generated.text.split(" ")
    if random.random() < 0.4:
        edit = edited(generated, random)
        return edit.deal.text if edit else generated.text
    place = random.choice([place for place, word in enumerate(words) if word in SWAPS])
    return " ".join([*words[:place], SWAPS[words[place]], *words[place + 1 :]])


def what_is_proved_pays_the_same(generated, random):
    """Gives how many changes were proved harmless."""
    proved = 0
    for _ in range(3):
        text = changed_blindly(generated, random)
        if text == generated.text or not read_generated(text).deal:
            continue
        with on_disk(generated.text, generated.files | {"other.wf": text}) as path:
            left, right = wf.load(path), wf.load(path.with_name("other.wf"))
            if (
                left.scenarios == right.scenarios
                and left.pools == right.pools
                and equivalence.prove_the_same(left, right)
            ):
                proved += 1
                for table in [generated.files["collections.csv"], *(shuffled(generated, random) for _ in range(3))]:
                    path.with_name("collections.csv").write_text(table, encoding="utf-8")
                    assert paid_to_parties(wf.run(left)) == paid_to_parties(wf.run(right))
    return proved


def shuffled(generated, random):
    """The deal's collections, with each row's figures from some other row, and its cash ten times more or less."""
    header, *rows = (line.split(",") for line in generated.files["collections.csv"].split("\n"))
    factor, lines = random.choice([0.1, 1, 3]), [header]
    for day, *_, pool in rows:
        _, interest, principal, *others, _ = random.choice(rows)
        lines.append([day, *(str(int(int(cell) * factor)) for cell in (interest, principal)), *others, pool])
    return "\n".join(",".join(line) for line in lines)


@settings(max_examples=settings().max_examples // 6)
@given(deals(on_file=True), randoms)
def test_whatever_is_proved_harmless_pays_the_same_on_random_collections(generated, random):
    try:
        what_is_proved_pays_the_same(generated, random)
    except wf.InputError as fault:
        assume("does not fit the deal" not in str(fault))
        raise


def test_a_prover_that_trusts_too_much_is_caught(monkeypatch):
    monkeypatch.setattr(windows.Windows, "are_equal", lambda *_: True)
    monkeypatch.setattr(windows.Windows, "may_be_equal", lambda *_: True)
    with pytest.raises(AssertionError):
        list(map(what_is_proved_pays_the_same, seeded_deals(30, on_file=True), map(Random, range(30))))


@settings(max_examples=max(settings().max_examples // 15, 2))
@given(deals(on_file=False), randoms)
def test_every_witness_replays(generated, random):
    text = changed_blindly(generated, random)
    assume(read_generated(text).deal)
    with on_disk(generated.text, generated.files | {"other.wf": text}) as path:

        def write(name, content):
            path.with_name(name).write_text(content, encoding="utf-8")
            return path.with_name(name)

        for witness in wf.diff_cash(path, path.with_name("other.wf")).witnesses:
            assert_replays(witness, generated.text, text, write)
