"""Loan Group I of Bear Stearns 2006-HE1, against dates worked by hand from its pooling agreement."""

from pathlib import Path

import pytest

import waterfall_dsl as wf

DEAL = Path(__file__).parent / "deals" / "bear-stearns-2006-he1.wf"


def test_the_deal_is_tidy_and_has_no_warnings():
    assert not wf.check(DEAL)
    assert not wf.format_deal(DEAL).changed


def test_the_dates_worked_by_hand():
    result = wf.check_expectations(DEAL)
    assert result.passed, result.failures
    assert len(result.expectations) == 45


@pytest.mark.parametrize("scenario", ["base", "called"])
def test_every_class_is_repaid(scenario):
    for note in wf.run(DEAL, scenario).notes:
        assert note["principal"] == note["balance"]


def test_severe_losses_wipe_out_class_m_and_reach_class_a():
    for note in wf.run(DEAL, "severe").notes:
        if note["name"].startswith("M"):
            assert note["loss"] == note["balance"]
        if note["name"].startswith("A"):
            assert 0 < note["loss"] < note["balance"]
