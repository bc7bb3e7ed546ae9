"""Eligibility criteria: what each loan on a tape must satisfy."""

from enum import StrEnum
from fractions import Fraction

import attrs

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.diagnostics import Span


class Membership(StrEnum):
    IN = "in"
    NOT_IN = "not in"


@attrs.frozen
class Criterion:
    """The sum of the `columns` is compared with `limit`, or the one column is `in` or `not in` the texts `allowed`.

    A limit of time is in months, except for days. A date is its ordinal, and yes is 1.
    """

    label: str = attrs.field(eq=False)
    columns: tuple[str, ...]
    comparator: Comparator | Membership
    limit: Fraction
    allowed: tuple[str, ...]
    span: Span = attrs.field(eq=False, repr=False)
