"""Runs a deal under stresses, just as its user would who pasted each into the file."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import attrs

from waterfall_dsl.analysis.request import Request
from waterfall_dsl.comparison.proposals import table_for
from waterfall_dsl.comparison.scenario_text import scenario_block, with_scenarios
from waterfall_dsl.comparison.stresses import Stress
from waterfall_dsl.model.deal import Deal

# The names that a deal has for things, by their kind and the name that a stress uses.
OwnNames = Mapping[tuple[str, str], str]


class Recipe(NamedTuple):
    """What to add to a deal, and the collections file to run it on, if any."""

    block: str
    table: str | None


def recipe(deal: Deal, stress: Stress, name: str, parent: str, names: OwnNames) -> Recipe:
    table = table_for(deal, stress.rows, names) if stress.rows else None
    return Recipe(scenario_block(name, stress.extends or parent, stress.written_for(deal, names)), table)


def scenario_name(number: int) -> str:
    return f"tried_by_wf_{number}"


def with_stresses(deal: Deal, stresses: Sequence[Stress], parent: str, names: OwnNames) -> Deal:
    """It has a scenario for each stress that it can take, named by the stress's place."""
    blocks = [
        recipe(deal, stress, scenario_name(number), parent, names).block for number, stress in enumerate(stresses)
    ]
    return with_scenarios(deal, parent, blocks)


@contextmanager
def request_for(deal: Deal, stress: Stress, request: Request, names: OwnNames) -> Iterator[Request]:
    """A table goes through the reader of files, like any other."""
    if not stress.rows:
        yield request
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "collections.csv"
        path.write_text(table_for(deal, stress.rows, names), encoding="utf-8")
        yield attrs.evolve(request, collections=path)
