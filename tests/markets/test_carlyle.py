"""Carlyle Direct Lending CLO 2024-1, over its whole life on assumed amounts."""

from pathlib import Path

import waterfall_dsl as wf

DEAL = Path(__file__).parent / "deals" / "carlyle-clo-2024-1.wf"


def test_every_class_is_repaid_in_the_base_case():
    for note in wf.run(DEAL).notes:
        assert note["principal"] == note["balance"]
