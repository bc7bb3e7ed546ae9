"""`wf diagram`: a deal's priority of payments as a chart."""

from typing import Literal

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, require_language
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.core.diagnostics import require_choice
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.report.pages.flow import columns_of
from waterfall_dsl.report.pages.mermaid import as_mermaid
from waterfall_dsl.report.pages.svg import as_svg
from waterfall_dsl.report.pages.wording import page_phrases


def diagram(
    deal: Deal | PathLike,
    *,
    format: Literal["svg", "mermaid"] = defaults.DIAGRAM_FORMAT,
    lang: Literal["en", "zh"] = defaults.LANGUAGE,
) -> str:
    """The text of an SVG file, or of a Mermaid chart."""
    require_choice(format, ("svg", "mermaid"), "a format of diagram", "format")
    require_language(lang)
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        columns = columns_of(page_phrases(deal, Language(lang)))
    if format == "mermaid":
        return as_mermaid(columns)
    return as_svg(columns, deal.name)
