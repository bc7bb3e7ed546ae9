"""`wf samples`."""

from pathlib import Path

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import show


@click.command()
@click.argument("folder", type=Path, default=defaults.SAMPLES_FOLDER)
def samples(folder: Path) -> None:
    """Copy the sample documents, deals and tables into a folder.

    Example: wf samples
    """
    show(path.as_posix() for path in wf.copy_samples(folder))
