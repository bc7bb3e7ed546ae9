"""`wf new`."""

from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import tell
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.core.writing import refuse_existing, write_whole


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--template", default="starter", show_default=True, help="A bundled deal to copy; `wf deals` lists them.")
def new(file: Path, template: str) -> None:
    """Start a deal from a template.

    Example: wf new my-deal.wf
    """
    bundled = {Path(name).name: path for name, path in api.bundled_deals().items()}
    if Path(template).name not in bundled:
        raise refuse("unknown-name", f"there is no template `{template}`", "--template", suggestion(template, bundled))
    file = file if file.suffix == ".wf" else file.with_name(f"{file.name}.wf")
    refuse_existing(file)
    write_whole(file, bundled[Path(template).name].read_bytes())
    tell(f"Wrote {file}. Edit it, then try `wf check {file}` and `wf run {file}`.")
