"""`wf verify` on real documents, as they are and with faults put in."""

import os
import random
import re
from functools import cache

import pytest

import waterfall_dsl as wf
from tests.documents.edits import Editor
from tests.support import SHARED, shared
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.documents.load import load_document
from waterfall_dsl.documents.verify import verify
from waterfall_dsl.documents.vocabulary import Vocabulary

pytestmark = pytest.mark.documents

RATED = ("huiyi-2021-2", "zhongying-2018-1", "jianxin-2021-7")
STATED_ORDERS = {
    "huiyi-2021-2": {"revenue", "redemption", "enforcement"},
    "zhongying-2018-1": {"revenue", "redemption", "enforcement"},
    "jianxin-2021-7": {"transition", "reserve_use", "distribution", "enforcement"},
    "zhongying-2017-1": set(),
    "green-lion-2024-1": {"revenue", "redemption", "post_enforcement"},
}
VOCABULARY = Vocabulary()
deal_of = cache(wf.load)


def document(name):
    shared("documents")
    return load_document(next((SHARED / "documents").glob(f"{name}*")))


def findings(name, text):
    return verify(deal_of(name), Source("document", text), VOCABULARY).findings


@pytest.mark.parametrize("name", STATED_ORDERS)
def test_every_step_of_every_stated_order_is_confirmed(name):
    deal, found = deal_of(name), findings(name, document(name).text)
    assert [one.summary for one in found if one.status in ("contradicted", "unread")] == []
    assert not deal.acceptances
    confirmed = {one.deal_line for one in found if one.status == "confirmed"}
    stated = {step.span.line for waterfall, _, step in deal.steps() if waterfall.heading.name in STATED_ORDERS[name]}
    assert confirmed
    assert stated <= confirmed


@pytest.mark.parametrize(("name", "other"), [(name, other) for name in RATED for other in RATED if name != other])
def test_a_report_fails_against_another_deal_on_its_orders_too(name, other):
    wrong = {one.area for one in findings(other, document(name).text) if one.status == "contradicted"}
    assert wrong >= {"deal", "priority", "terms"}


def rewrapped(text, columns):
    """Tables keep their rows."""
    lines = [
        re.sub(r"(?<=[\u4e00-\u9fff，；、])\n+(?=[\u4e00-\u9fff])", "", line) for line in re.split(r"(?<=\t)", text)
    ]
    return re.sub(rf"([\u4e00-\u9fff，、；]{{{columns}}})(?=[\u4e00-\u9fff])", "\\1\n", "".join(lines))


@pytest.mark.parametrize("name", STATED_ORDERS)
def test_wrapping_and_the_width_of_punctuation_change_no_finding(name):
    text = document(name).text
    wide, narrow = "，；：（）％", ",;:()%"
    variants = [text.translate(str.maketrans(wide, narrow)), text.replace("\n", "\r\n")]
    if name == "green-lion-2024-1":
        variants += [re.sub(r"(.{40,60}?) ", "\\1\n", text)]
    else:
        variants += [rewrapped(text, 7), rewrapped(text, 23), text.translate(str.maketrans(";:()", "；：（）"))]
    expected = [(one.status, one.summary) for one in findings(name, text)]
    for variant in variants:
        assert [(one.status, one.summary) for one in findings(name, variant)] == expected


def is_caught(name, edit):
    """Whether it is contradicted at its own lines."""
    return any(one.status == "contradicted" and one.document_line in edit.lines for one in findings(name, edit.text))


def all_edits():
    return [
        (name, edit) for name in STATED_ORDERS for edit in Editor(document(name), VOCABULARY, deal_of(name)).edits()
    ]


def test_seeded_edits_are_contradicted_at_their_clause():
    edits = all_edits()
    if os.environ.get("HYPOTHESIS_PROFILE") != "long":
        edits = random.Random(1).sample(edits, 100)
    missed = [(name, edit) for name, edit in edits if not is_caught(name, edit)]
    assert {edit.kind for _, edit in edits} >= {"number", "swap", "drop", "add", "sequential", "negate"}
    assert len(missed) <= 0.02 * len(edits)
    # A figure that the deal does not hold cannot be checked, but then no finding may quote it as confirmed.
    for name, edit in missed:
        before = {one.quote for one in findings(name, document(name).text)}
        assert {one.quote for one in findings(name, edit.text) if one.status == "confirmed"} <= before, edit.was
