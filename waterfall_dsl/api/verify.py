"""`wf verify`: a document against a deal."""

from collections.abc import Iterable
from pathlib import Path

from waterfall_dsl.api.arguments import PathLike, as_path, as_paths
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.documents.blocks.load import open_document
from waterfall_dsl.documents.findings import Finding
from waterfall_dsl.documents.load import load_document
from waterfall_dsl.documents.outline.outline import outline_of
from waterfall_dsl.documents.reading.facts.printed import may_print_tables, tables_with_cases
from waterfall_dsl.documents.reading.paper import Paper
from waterfall_dsl.documents.verify import Verification
from waterfall_dsl.documents.verify import verify as verify_source
from waterfall_dsl.documents.vocabulary import Vocabulary
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.valuation.tie_out import tie_out


def verify(
    deal: Deal | PathLike, document: PathLike, *, vocabulary: PathLike | Iterable[PathLike] = ()
) -> Verification:
    """Holds a document against a deal. `vocabulary` names files of more words for the reader."""
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        path = as_path(document, "document")
        source, words = load_document(path), Vocabulary(as_paths(vocabulary, "vocabulary"))
        return verify_source(deal, source, words, _of_tables(deal, path) if may_print_tables(source.text) else ())


def _of_tables(deal: Deal, path: Path) -> list[Finding]:
    paper = Paper(outline_of(open_document(path)))
    return list(tie_out(deal, paper, tables_with_cases(paper)))
