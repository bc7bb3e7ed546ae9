"""`wf samples`."""

from pathlib import Path

import click

from waterfall_dsl.cli.console import show
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.files import shipped
from waterfall_dsl.core.writing import write_whole


@click.command()
@click.argument("folder", type=Path, default="samples")
def samples(folder: Path) -> None:
    """Copy the sample documents, deals and tables into a folder.

    Example: wf samples
    """
    files = sorted(shipped("samples").iterdir())
    for file in files:
        if (folder / file.name).exists() and (folder / file.name).read_bytes() != file.read_bytes():
            raise refuse(
                "file-exists",
                "this file is not the sample, and would be lost",
                str(folder / file.name),
                "Choose another folder.",
            )
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        write_whole(folder / file.name, file.read_bytes())
    show((folder / file.name).as_posix() for file in files)
