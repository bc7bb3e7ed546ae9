"""What to run a deal on."""

from collections.abc import Mapping

import attrs

from waterfall_dsl.model.formula import Formula
from waterfall_dsl.tables.inputs import TablePath


@attrs.frozen
class Request:
    """With `then_project`, the collections are followed by a projection, and `tape` is the pool at their end."""

    scenario: str = "base"
    collections: TablePath | None = None
    tape: TablePath | None = None
    overrides: Mapping[str, Formula] = attrs.Factory(dict)
    then_project: bool = False
