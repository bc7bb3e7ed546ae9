"""A generated deal with its files, and how to read and run one."""

import tempfile
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, lru_cache
from pathlib import Path

import attrs

from tests.support import read
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario


def _overnight_fixings():
    days = (date(2023, 12, 1) + timedelta(count) for count in range(760))
    published = (day for day in days if day.weekday() < 5 and day.toordinal() % 29)
    return "\n".join(["date,overnight", *(f"{day},{day.toordinal() % 17 / 4}" for day in published)])


# These are read with the deal, so every deal has the same ones.
TABLES = {
    "overnight.csv": _overnight_fixings(),
    "targets.csv": "date,step,balance\n2025-04-26,1,900\n2025-10-26,2,0\n",
    "costs.csv": "date,costs\n2024-12-01,20\n2025-04-26,35\n2025-10-26,110\n",
}


@dataclass
class Generated:
    """`declarations` may stand in any order. `ordered` are the trials, and `waterfalls` are (heading, steps)."""

    terms: list[str] = field(default_factory=list)
    declarations: list[str] = field(default_factory=list)
    ordered: list[str] = field(default_factory=list)
    waterfalls: list[tuple[str, list[str]]] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=TABLES.copy)

    @property
    def text(self):
        blocks = [block('deal "Generated"', self.terms), *self.declarations, *self.ordered]
        return "\n".join(["wf 1", *blocks, *(block(*waterfall) for waterfall in self.waterfalls), ""])

    def __repr__(self):
        return "\n".join([self.text, *(f"--- {name}\n{text}" for name, text in self.files.items())])

    def run(self, explain=False):
        return run_text(self.text, self.files, explain)


@cache
def _folder_of_tables():
    folder = tempfile.TemporaryDirectory()
    for name, content in TABLES.items():
        (Path(folder.name) / name).write_text(content, encoding="utf-8")
    return folder


@lru_cache(maxsize=4)
def read_generated(text):
    """A deal is read to see that it is valid, and then again to be run."""
    return read(text, Path(_folder_of_tables().name))


def generated_deal(text):
    return read_generated(text).require()


def run_text(text, files, explain=False):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).write_text(content, encoding="utf-8")
        deal = attrs.evolve(generated_deal(text), folder=Path(folder))
        return run_scenario(deal, Request(), explain=explain)


def block(heading, lines):
    return "\n".join([f"{heading} {{", *(f"  {line}" for line in lines if line), "}"])
