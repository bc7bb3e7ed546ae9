"""Runs the stress tables of one or more deals, over a grid of inputs."""

from collections.abc import Sequence

from waterfall_dsl.rating.stress import StressRow, stress_scenario
from waterfall_dsl.rating.workers import Job, Workers
from waterfall_dsl.tables.table import Kind, Table

_KINDS: dict[str, Kind] = {"value": "rate", "required": "rate"}
_COLUMNS: dict[str, Kind] = {name: _KINDS.get(name, "text") for name in ("deal", "file", "inputs", *StressRow._fields)}


def _rows(job: Job) -> list[StressRow]:
    return stress_scenario(*job.read())


def stress_table(jobs: Sequence[Job], workers: Workers) -> Table:
    rows = []
    for job, its_rows in zip(jobs, workers.map(_rows, jobs), strict=True):
        rows += [(job.title, job.file, dict(job.inputs), *row) for row in its_rows]
    return Table(_COLUMNS, rows)
