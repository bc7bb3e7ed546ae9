"""Values that step from date to date."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import date
from fractions import Fraction

import attrs


@attrs.frozen
class Series:
    """Each value holds from its date until the next. Before the first date there is none."""

    dates: tuple[date, ...]
    values: tuple[Fraction, ...]

    @classmethod
    def of(cls, changes: Iterable[tuple[date, Fraction]]) -> "Series":
        dates: list[date] = []
        values: list[Fraction] = []
        for day, value in sorted(dict(changes).items()):
            if not values or value != values[-1]:
                dates.append(day)
                values.append(value)
        return cls(tuple(dates), tuple(values))

    @property
    def changes(self) -> list[tuple[date, Fraction]]:
        return list(zip(self.dates, self.values, strict=True))

    @property
    def is_constant(self) -> bool:
        return self.dates == (date.min,)

    def at(self, day: date) -> Fraction | None:
        index = bisect_right(self.dates, day)
        return self.values[index - 1] if index else None

    def then(self, later: "Series") -> "Series":
        """This series until the other starts."""
        if not later.dates:
            return self
        return Series.of([change for change in self.changes if change[0] < later.dates[0]] + later.changes)

    def since(self, day: date) -> "Series":
        """Its values from that day on."""
        level = self.at(day)
        first = [] if level is None else [(day, level)]
        return Series.of(first + [change for change in self.changes if change[0] > day])
