"""Packs a run as plain text, for a worker on another core or another computer."""

from collections.abc import Mapping
from pathlib import Path

import attrs

from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.inputs import InputValue, as_written
from waterfall_dsl.api.requests import request
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.rating.workers import Job
from waterfall_dsl.tables.inputs import table_file


def job_for(deal: Deal, scenario: str, inputs: Mapping[str, InputValue], tape: PathLike | None) -> Job:
    # A bad input is refused here, before any work is sent out.
    Setup(deal, request(deal, scenario, tape=tape, inputs=inputs).scenario)
    written = tuple((name, as_written(deal, name, value).strip()) for name, value in inputs.items())
    # A worker may start in another folder.
    folder = deal.folder.resolve() if deal.folder else None
    loans = attrs.evolve(table_file(tape), path=Path(tape).resolve()) if tape else None
    return Job(deal.name, deal.source.name, deal.source.text, folder, scenario, written, loans)
