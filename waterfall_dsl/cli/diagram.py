"""`wf diagram`."""

from pathlib import Path
from typing import Literal

import click

import waterfall_dsl as wf
from waterfall_dsl.api import defaults
from waterfall_dsl.cli.console import check_output, deliver
from waterfall_dsl.cli.options import language_option

_ENDINGS = {"svg": (".svg",), "mermaid": (".mmd", ".mermaid")}


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--out", "-o", type=Path, metavar="FILE", help="A .svg or .mmd file. Without it, the chart is printed.")
@click.option(
    "--format",
    "form",
    type=click.Choice(list(_ENDINGS)),
    help=f"The default is {defaults.DIAGRAM_FORMAT}, or what --out ends with.",
)
@language_option
def diagram(file: str, out: Path | None, form: Literal["svg", "mermaid"] | None, lang: Literal["en", "zh"]) -> None:
    """Draw a deal's priority of payments as SVG or Mermaid.

    Example: wf diagram huiyi-2021-2 --lang zh -o chart.svg
    """
    if form is None:
        named_for_mermaid = out is not None and out.suffix.lower() in _ENDINGS["mermaid"]
        form = "mermaid" if named_for_mermaid else defaults.DIAGRAM_FORMAT
    check_output(out, *_ENDINGS[form])
    deliver(wf.diagram(file, format=form, lang=lang), out)
