"""A deal's stress table: what an agency tests, and what each rating requires."""

from collections.abc import Mapping
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span


@attrs.frozen
class StressTable:
    """`levels` is by rating, the best first: the loss to withstand, or the recovery that may be counted on."""

    scenarios: tuple[str, ...] = ()
    rated: tuple[str, ...] = ()
    levels: Mapping[str, Fraction] = attrs.Factory(dict)
    mean_loss: Fraction | None = None
    # The rating that a note must pass, where that is not the best of `levels`.
    sought: Mapping[str, str] = attrs.Factory(dict)
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)
