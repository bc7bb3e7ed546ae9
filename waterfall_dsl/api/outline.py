"""`wf outline`: what a document has in it, and its own slips."""

from typing import Any

import attrs

from waterfall_dsl.api.arguments import PathLike, as_path
from waterfall_dsl.api.results import as_table
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.documents.blocks.load import open_document
from waterfall_dsl.documents.outline.outline import outline_of
from waterfall_dsl.report.outline import OutlineReport
from waterfall_dsl.tables.table import Kind, Table

_WHERE: dict[str, Kind] = {"page": "number", "printed_page": "text", "line": "number"}
_COLUMNS: dict[str, dict[str, Kind]] = {
    "orders": {"title": "text", "section": "text", **_WHERE, "steps": "text"},
    "definitions": {"term": "text", "text": "text", **_WHERE, "how": "text"},
    "sections": {"title": "text", "level": "number", **_WHERE},
    "tables": {"title": "text", "unit": "text", **_WHERE, "headings": "text", "rows": "text"},
    "footnotes": {"label": "text", "text": "text", **_WHERE},
    "references": {"text": "text", **_WHERE, "outcome": "text", "target_page": "number"},
}


@attrs.frozen
class DocumentOutline:
    """The keys of the JSON of `wf outline`."""

    pages: int
    orders: Table
    definitions: Table
    sections: Table
    tables: Table
    footnotes: Table
    references: Table
    warnings: tuple[Diagnostic, ...]


def outline(document: PathLike, *, term: str | None = None) -> DocumentOutline:
    """With a `term`, `definitions` has only that one's, followed by those of the terms that it rests on."""
    content: dict[str, Any] = outline_report(document).as_json(term)
    for name, columns in _COLUMNS.items():
        content[name] = as_table(content[name], columns)
    return DocumentOutline(**content)


def outline_report(document: PathLike) -> OutlineReport:
    return OutlineReport(outline_of(open_document(as_path(document, "document"))))
