"""What must hold of a comparison of any two deals."""

from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.comparison.rewrites import edited, rewritten
from tests.strategies import deals, generated_deal, randoms, read_generated, run_text
from waterfall_dsl.comparison.compare import compare

fewer = settings(max_examples=settings().max_examples // 3)
OPPOSITE = {"added": "removed", "removed": "added", "moved": "moved", "changed": "changed"}


def an_edit(generated, random):
    for _ in range(10):
        if (edit := edited(generated, random)) and read_generated(edit.deal.text).deal:
            return edit
    return assume(False)


def cash_of(history, names):
    paid = Counter()
    for move in history.movements:
        if move.site.name not in history.deal.accounts:
            paid[move.date, names.get(move.site.name, move.site.name), move.site.item] += move.paid
    return paid


def assert_same_cash(comparison, left, right):
    names = {pair.left: pair.right for pair in comparison.pairs if pair.kind not in ("waterfall", "trial", "declared")}
    ours, theirs = cash_of(left, names), cash_of(right, {})
    odd_cents = len(left.movements) if comparison.remarks else 0
    assert all(abs(ours[key] - theirs[key]) <= odd_cents for key in ours | theirs)


@fewer
@given(deals(), randoms)
def test_a_rewrite_that_keeps_meaning_is_no_change_and_pays_the_same(generated, random):
    text, files, _ = rewritten(generated, random)
    comparison = compare(generated_deal(generated.text), generated_deal(text))
    assert [change.summary for change in comparison.changes] == []
    assert_same_cash(comparison, generated.run(), run_text(text, files))


@pytest.mark.searches
@given(deals(), randoms)
def test_one_edit_is_exactly_that_change(generated, random):
    edit = an_edit(generated, random)
    changes = compare(
        generated_deal(generated.text), generated_deal(rewritten(edit.deal, random, rename=False)[0])
    ).changes
    assert [(change.kind, change.area) for change in changes] == [(edit.kind, edit.area)], [
        one.summary for one in changes
    ]


@pytest.mark.searches
@fewer
@given(deals(), deals() | st.none(), randoms)
def test_b_against_a_mirrors_a_against_b(first, second, random):
    second = second or an_edit(an_edit(first, random).deal, random).deal
    left, right = generated_deal(first.text), generated_deal(rewritten(second, random)[0])
    forward, backward = compare(left, right), compare(right, left, lang="zh")
    assert Counter((one.kind, one.area, one.left, one.right) for one in forward.changes) == Counter(
        (OPPOSITE[one.kind], one.area, one.right, one.left) for one in backward.changes
    )


@pytest.mark.searches
@fewer
@given(deals(), randoms)
def test_whenever_it_says_same_the_cash_is_the_same(generated, random):
    """Blind changes to single words, many of which change nothing and so reach the assertion."""
    original, words = generated_deal(generated.text), generated.text.split(" ")
    swaps = {"then": ",", "and": "or", "or": "and", ">": ">=", "<": ">", "if": "unless", "+": "-", "min": "max"}
    same = 0
    for _ in range(4):
        place = random.randrange(1, len(words) - 1)
        changed = list(words)
        changed[place] = swaps.get(words[place]) or random.choice(["", f"({words[place]})", f"{words[place]} assumed"])
        if (other := read_generated(" ".join(changed)).deal) and (comparison := compare(original, other)).same:
            assert_same_cash(comparison, generated.run(), run_text(" ".join(changed), generated.files))
            same += 1
    assume(same)
