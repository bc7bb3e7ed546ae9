"""Loan Group I of Bear Stearns 2006-HE1, over its whole life on assumed loans."""

import pytest

import waterfall_dsl as wf
from tests.support import ROOT

DEAL = ROOT / "deals" / "bear-stearns-2006-he1.wf"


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
