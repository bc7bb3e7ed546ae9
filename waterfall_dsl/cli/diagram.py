"""`wf diagram`."""

from pathlib import Path

import click

from waterfall_dsl import api
from waterfall_dsl.cli.console import check_output, deliver
from waterfall_dsl.cli.options import (
    language_option,
)

_DIAGRAMS = {"svg": (".svg",), "mermaid": (".mmd", ".mermaid")}


@click.command()
@click.argument("file", metavar="DEAL")
@click.option("--out", "-o", type=Path, metavar="FILE", help="A .svg or .mmd file. Without it, the chart is printed.")
@click.option(
    "--format", "form", type=click.Choice(list(_DIAGRAMS)), help="The default is svg, or what --out ends with."
)
@language_option
def diagram(file: str, out: Path | None, form: str | None, lang: str) -> None:
    """Draw a deal's priority of payments as SVG or Mermaid.

    Example: wf diagram huiyi-2021-2 --lang zh -o chart.svg
    """
    from waterfall_dsl.phrasing.language import Language
    from waterfall_dsl.report.pages.flow import columns_of
    from waterfall_dsl.report.pages.mermaid import as_mermaid
    from waterfall_dsl.report.pages.svg import as_svg
    from waterfall_dsl.report.pages.wording import page_phrases

    form = form or ("mermaid" if out and out.suffix.lower() in _DIAGRAMS["mermaid"] else "svg")
    check_output(out, *_DIAGRAMS[form])
    deal = api.load(file)
    with api.depth_guard(file):
        columns = columns_of(page_phrases(deal, Language(lang)))
    deliver(as_svg(columns, deal.name) if form == "svg" else as_mermaid(columns), out)
