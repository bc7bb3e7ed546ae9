"""Carlyle Direct Lending CLO 2024-1, against dates worked by hand on assumed amounts."""

from pathlib import Path

import waterfall_dsl as wf

DEAL = Path(__file__).parent / "deals" / "carlyle-clo-2024-1.wf"


def test_the_deal_is_tidy_and_has_no_warnings():
    assert not wf.check(DEAL)
    assert not wf.format_deal(DEAL).changed


def test_the_dates_worked_by_hand():
    result = wf.check_expectations(DEAL)
    assert result.passed, result.failures
    assert len(result.expectations) == 30


def test_every_class_is_repaid_in_the_base_case():
    for note in wf.run(DEAL).notes:
        assert note["principal"] == note["balance"]
