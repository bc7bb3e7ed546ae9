"""`wf new`."""

from pathlib import Path

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import tell


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--template", default=defaults.TEMPLATE, show_default=True, help="A bundled deal to copy; `wf deals` lists them."
)
def new(file: Path, template: str) -> None:
    """Start a deal from a template.

    Example: wf new my-deal.wf
    """
    path = wf.new_deal(file, template)
    tell(f"Wrote {path}. Edit it, then try `wf check {path}` and `wf run {path}`.")
