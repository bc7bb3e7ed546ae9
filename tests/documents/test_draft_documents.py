"""`wf draft` on whole documents."""

import pytest

import waterfall_dsl as wf
from tests.support import ROOT, deal, shared
from waterfall_dsl.documents.drafting.draft import draft
from waterfall_dsl.documents.load import load_document
from waterfall_dsl.documents.vocabulary import Vocabulary

VOCABULARY = Vocabulary(())
# Where the written deal says what no list of the report does, by the waterfall concerned.
KNOWN_DIFFERENCES = {"huiyi-2021-2": [], "zhongying-2018-1": [], "jianxin-2021-7": ["reserve_use", "liquidity"]}


@pytest.mark.parametrize("name", KNOWN_DIFFERENCES)
def test_a_rating_report_gives_the_written_deals_orders(name):
    drafted = draft(load_document(shared(f"documents/{name}-rating-report.txt")), VOCABULARY)
    assert all(step.is_read for waterfall in drafted.waterfalls for step in waterfall.steps)
    changes = wf.diff(name, deal(drafted.source), structure=True).changes
    summaries = [one.summary for one in changes if one.area == "priority" and "wind_up" not in one.summary]
    assert len(summaries) == len(KNOWN_DIFFERENCES[name]), summaries
    assert all(any(f"waterfall {one} " in summary for summary in summaries) for one in KNOWN_DIFFERENCES[name])


@pytest.mark.parametrize("path", sorted((ROOT / "tests/data/prose").glob("*.txt")), ids=lambda path: path.stem)
def test_other_house_styles_give_valid_deals(path):
    drafted = draft(load_document(path), VOCABULARY)
    assert drafted.waterfalls
    assert {one.name for one in drafted.waterfalls} <= deal(drafted.source).waterfalls.keys()


def test_clauses_without_any_terms_give_a_valid_deal():
    drafted = draft(load_document(shared("documents/green-lion-2024-1-priorities.txt")), VOCABULARY)
    assert sorted(len(one.steps) for one in drafted.waterfalls) == [4, 8, 11]
    assert list(deal(drafted.source).notes) == ["A", "B", "C"]


def test_verify_confirms_a_drafts_steps():
    path = ROOT / "tests/data/prose/cn-exchange-lease.txt"
    findings = wf.verify(deal(draft(load_document(path), VOCABULARY).source), path).findings
    statuses = [one.status for one in findings if one.area == "priority" and "assumed" not in one.deal_text]
    assert set(statuses) == {"confirmed"}
