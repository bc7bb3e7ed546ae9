"""What holds of every market deal, whether it ships or stays with the tests."""

from pathlib import Path

import pytest

import waterfall_dsl as wf
from tests.support import ROOT

DEALS = sorted([*(Path(__file__).parent / "deals").glob("*.wf"), *(ROOT / "deals").glob("*.wf")])
EXPECTATION_COUNTS = {"bear-stearns-2006-he1": 45, "carlyle-clo-2024-1": 30}

pytestmark = pytest.mark.parametrize("deal", DEALS, ids=lambda deal: deal.stem)


def test_the_deal_has_no_warning(deal):
    assert wf.check(deal) == []


def test_the_deal_is_tidy(deal):
    assert not wf.format_deal(deal).changed


def test_the_dates_worked_by_hand(deal):
    checked = wf.check_expectations(deal)
    assert checked.expectations
    assert checked.passed, checked.failures
    if deal.stem in EXPECTATION_COUNTS:
        assert len(checked.expectations) == EXPECTATION_COUNTS[deal.stem]
