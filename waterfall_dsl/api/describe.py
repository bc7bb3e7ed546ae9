"""`wf describe`: a deal as numbered clauses."""

from typing import Any, Literal

import attrs

from waterfall_dsl.api import defaults
from waterfall_dsl.api.arguments import PathLike, require_language
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.api.results import as_table, as_text
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.report.description import DescriptionReport
from waterfall_dsl.tables.table import Kind, Table

_CLAUSES: dict[str, Kind] = {"depth": "number", "number": "text", "text": "text", "deal_line": "number"}


@attrs.frozen
class DescribedDeal:
    """The keys of the JSON of `wf describe`, and the `text` that it prints, which is Markdown."""

    title: str
    clauses: Table
    text: str = attrs.field(repr=False)
    _report: DescriptionReport = attrs.field(repr=False, eq=False)

    def to_docx(self) -> bytes:
        """The content of a Word file."""
        return self._report.as_docx()


def describe(deal: Deal | PathLike, *, lang: Literal["en", "zh"] = defaults.LANGUAGE) -> DescribedDeal:
    """Writes a deal out in English or Chinese."""
    require_language(lang)
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        report = DescriptionReport(deal, lang)
    content: dict[str, Any] = report.as_json()
    content["clauses"] = as_table(content["clauses"], _CLAUSES)
    return DescribedDeal(**content, text=as_text(report.as_markdown()), report=report)
