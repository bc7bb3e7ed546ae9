"""Reads a deal from its file."""

from waterfall_dsl.api.arguments import PathLike
from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.api.locating import locate
from waterfall_dsl.core.files import read_source
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.frontend.reader import Reading, read_deal
from waterfall_dsl.model.deal import Deal


def read(name: PathLike) -> Reading:
    path = locate(name)
    with depth_guard(str(path)):
        return read_deal(read_source(path, MAX_SOURCE_BYTES), path.parent)


def load(deal: PathLike) -> Deal:
    """Reads and checks a `.wf` file, or a bundled deal by its name. Raises `InputError` if it has errors."""
    return read(deal).require()


def as_deal(deal: Deal | PathLike) -> Deal:
    return deal if isinstance(deal, Deal) else load(deal)


def name_as_given(deal: Deal | PathLike) -> str:
    """For a message about the deal as a whole: `starter`, and not the long path of that bundled file."""
    return deal.source.name if isinstance(deal, Deal) else str(deal)
