"""The one value to draft for a size, a date or a rate that a document may state many times."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

import attrs

from waterfall_dsl.documents.drafting.sheet import Entry
from waterfall_dsl.documents.drafting.spelling import place
from waterfall_dsl.documents.flat import Passage
from waterfall_dsl.documents.statements import Figure, Statement

Value = Decimal | date | int | frozenset[int]


@attrs.frozen
class Fact:
    """`rivals` are places that give another value."""

    value: Value
    passage: Passage
    rivals: tuple[Passage, ...] = ()

    @property
    def number(self) -> Decimal:
        assert isinstance(self.value, Decimal | int)
        return Decimal(self.value)

    @property
    def day(self) -> date:
        assert isinstance(self.value, date)
        return self.value

    @property
    def holes(self) -> list[str]:
        return [f"the document also says “{one.quote}” ({place(one)}); choose between them" for one in self.rivals]

    def entry(self, about: str, code: str, fallback: str = "") -> Entry:
        return Entry(about, code, self.passage, self.holes, fallback=fallback)


def settle(statements: Iterable[Statement], *terms: str) -> Fact | None:
    """The value most often given. A figure that is only a rounding of another counts for that other."""
    stated = [one for one in statements if one.term in terms and one.value is not None]
    figures = sorted((one.value for one in stated if isinstance(one.value, Figure)), key=lambda one: one.step)
    places: dict[Value, Passage] = {}
    counts: Counter[Value] = Counter()
    for one in stated:
        said = one.value
        assert said is not None
        value = next(f.value for f in figures if said.could_be(f.value)) if isinstance(said, Figure) else said
        counts[value] += 1
        if not isinstance(said, Figure) or said.value == value:
            places.setdefault(value, one.passage)
    if not counts:
        return None
    best = max(places, key=counts.__getitem__)
    return Fact(best, places[best], tuple(passage for value, passage in places.items() if value != best))
