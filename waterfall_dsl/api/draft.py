"""`wf draft`: a first deal from a document."""

from collections.abc import Iterable
from typing import Any

import attrs

from waterfall_dsl.api.arguments import PathLike, as_path, as_paths
from waterfall_dsl.api.results import as_table
from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.documents.blocks.load import open_document
from waterfall_dsl.documents.drafting.draft import draft as draft_source
from waterfall_dsl.documents.drafting.draft import require_an_order
from waterfall_dsl.documents.outline.outline import outline_of
from waterfall_dsl.documents.reading.reading import Reading
from waterfall_dsl.documents.reading.words.vocabulary import Vocabulary
from waterfall_dsl.tables.table import Kind, Table

_WATERFALLS: dict[str, Kind] = {"name": "text", "title": "text", "steps": "text"}
_HOLES: dict[str, Kind] = {
    "line": "number",
    "about": "text",
    "reason": "text",
    "quote": "text",
    "document_line": "number",
    "page": "number",
}


@attrs.frozen
class DraftedDeal:
    """The keys of the JSON of `wf draft`. `source` is the text of a `.wf` file."""

    source: str = attrs.field(repr=False)
    waterfalls: Table
    holes: Table
    warnings: tuple[Diagnostic, ...] = ()


def draft(document: PathLike, *, vocabulary: PathLike | Iterable[PathLike] = ()) -> DraftedDeal:
    """A valid deal, with a hole wherever it had to guess. `vocabulary` names files of more words for the reader."""
    words = Vocabulary(as_paths(vocabulary, "vocabulary"))
    source = open_document(as_path(document, "document"))
    reading = Reading(outline_of(source), words)
    require_an_order(reading)
    content: dict[str, Any] = draft_source(reading).as_json()
    content["waterfalls"] = as_table(content["waterfalls"], _WATERFALLS)
    content["holes"] = as_table(content["holes"], _HOLES)
    return DraftedDeal(**content, warnings=tuple(source.warnings))
