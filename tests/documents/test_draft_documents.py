"""`wf draft` on whole documents, and the tie-out of the tables that they print."""

from functools import cache

import pytest

import waterfall_dsl as wf
from tests.markets.printed import printed_tables
from tests.support import ROOT, deal, shared
from waterfall_dsl.documents.blocks.load import open_document
from waterfall_dsl.documents.outline.outline import outline_of
from waterfall_dsl.documents.reading.facts.printed import tables_with_cases
from waterfall_dsl.documents.reading.paper import Paper
from waterfall_dsl.valuation.tie_out import tie_out

PROSE = sorted((ROOT / "tests/data/prose").glob("*.txt"))
# How many speeds each prints, and how many of its figures the draft misses.
PROSPECTUSES = {
    "ally-2024-02": (7, 1),
    "ally-2024-09": (7, 0),
    "americredit-2024-05": (4, 0),
    "carmax-2025-10": (4, 0),
    "carmax-2026-01": (4, 0),
    "drive-2025-05": (5, 0),
    "gm-2025-01": (6, 0),
    "gm-2025-10": (6, 0),
    "santander-2024-10": (6, 0),
}


@cache
def drafted(name):
    return wf.draft(shared(name))


def steps_of(draft):
    return [step for waterfall in draft.waterfalls for step in waterfall["steps"]]


def findings_on_tables(model, name):
    paper = Paper(outline_of(open_document(shared(f"prospectuses/{name}.htm"))))
    return list(tie_out(model, paper, tables_with_cases(paper)))


@pytest.mark.documents
@pytest.mark.parametrize("name", PROSPECTUSES)
def test_a_draft_gives_the_printed_tables(name):
    speeds, misses = PROSPECTUSES[name]
    # The tests' own reader of tables counts the figures, so that none can be passed over.
    printed = sum(
        len(row) for table in printed_tables(f"prospectuses/{name}.htm", speeds) for row in table.rows.values()
    )
    findings = findings_on_tables(deal(drafted(f"prospectuses/{name}.htm").source), name)
    agreed = sum(int(one.summary.split(" gives ")[1].split()[0].replace(",", "")) for one in findings)
    assert agreed == printed - misses


@pytest.mark.documents
def test_a_wrong_figure_in_the_deal_shows_in_the_tables():
    source = drafted("prospectuses/santander-2024-10.htm").source
    assert source.count("(13.75% of") == 1
    (found,) = findings_on_tables(deal(source.replace("(13.75% of", "(13.57% of")), "santander-2024-10")
    assert (found.status, "The first that differs is A" in found.summary) == ("contradicted", True)


@pytest.mark.documents
def test_a_written_deal_ties_out_under_its_own_names():
    (found,) = findings_on_tables(wf.load(ROOT / "tests/markets/deals/santander-drive-2024-5.wf"), "santander-2024-10")
    assert found.summary == "Scenario tables gives 1,518 of the 1,518 figures of these decrement tables."


@pytest.mark.documents
@pytest.mark.parametrize(
    "name",
    [
        "amex-cards-2025-07.htm",
        "bmw-lease-2025-10.htm",
        "honda-2025-07.htm",
        "verizon-2025-07.htm",
        "bear-stearns-2006-pooling-agreement.txt",
        "carlyle-clo-2024-excerpt.txt",
        "nissan-2020-servicing-agreement.txt",
        "santander-2020-servicing-agreement.txt",
    ],
)
def test_what_is_not_read_of_another_market_is_a_hole(name):
    draft = drafted(f"prospectuses/{name}")
    deal(draft.source)
    unread = {step["quote"] for step in steps_of(draft) if not step["read"]}
    assert unread
    assert unread <= {hole["quote"] for hole in draft.holes}


def priority_changes(name):
    """Against the written deal. No report has an order for the end of the trust."""
    changes = wf.diff(name, deal(drafted(f"documents/{name}-rating-report.txt").source), structure=True).changes
    return [one.summary for one in changes if one.area == "priority" and "wind_up" not in one.summary]


@pytest.mark.documents
def test_huiyi_drafts_to_its_written_orders():
    assert priority_changes("huiyi-2021-2") == []


@pytest.mark.documents
def test_zhongying_drafts_to_its_written_orders_but_for_the_account_that_tax_passes_through():
    assert priority_changes("zhongying-2018-1") == [
        f"{order} (1): it no longer pays through tax_account." for order in ("revenue", "enforcement")
    ]


@pytest.mark.documents
def test_jianxin_draws_on_its_liquidity_support_down_to_senior_interest():
    model = deal(drafted("documents/jianxin-2021-7-rating-report.txt").source)
    for name in ("distribution", "enforcement"):
        assert [step.label for step in model.waterfalls[name].steps if "liquidity" in step.sources] == [*"1234"]


@pytest.mark.parametrize("path", PROSE, ids=lambda path: path.stem)
def test_other_house_styles_give_valid_deals(path):
    draft = wf.draft(path)
    assert {one["name"] for one in draft.waterfalls} <= deal(draft.source).waterfalls.keys()
    assert {step["quote"] for step in steps_of(draft) if not step["read"]} <= {hole["quote"] for hole in draft.holes}


def test_clauses_without_any_terms_give_a_valid_deal():
    draft = drafted("documents/green-lion-2024-1-priorities.txt")
    assert sorted(len(one["steps"]) for one in draft.waterfalls) == [4, 8, 11]
    assert list(deal(draft.source).notes) == ["A", "B", "C"]
