"""`wf verify`: a document against a deal."""

from collections.abc import Iterable

from waterfall_dsl.api.arguments import PathLike, as_path, as_paths
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.reading import as_deal
from waterfall_dsl.documents.load import load_document
from waterfall_dsl.documents.verify import Verification
from waterfall_dsl.documents.verify import verify as verify_source
from waterfall_dsl.documents.vocabulary import Vocabulary
from waterfall_dsl.model.deal import Deal


def verify(
    deal: Deal | PathLike, document: PathLike, *, vocabulary: PathLike | Iterable[PathLike] = ()
) -> Verification:
    """Holds a document against a deal. `vocabulary` names files of more words for the reader."""
    deal = as_deal(deal)
    with depth_guard(deal.source.name):
        source = load_document(as_path(document, "document"))
        return verify_source(deal, source, Vocabulary(as_paths(vocabulary, "vocabulary")))
