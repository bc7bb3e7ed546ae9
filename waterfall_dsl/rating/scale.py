"""The highest probability of default that each rating allows. The shipped table is illustrative, and no agency's."""

from pathlib import Path

import attrs
import numpy as np

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.ratings import SCALE, rating_rank
from waterfall_dsl.tables.inputs import TablePath
from waterfall_dsl.tables.reader import read_table

# A rating's confidence level is read from the table at this life.
_CONFIDENCE_YEARS = 5


@attrs.frozen
class RatingScale:
    """`limits` has the best rating first, with a figure for each of `years`."""

    years: tuple[int, ...]
    limits: dict[str, tuple[float, ...]]
    file: str

    def limit(self, rating: str, years: float) -> float:
        return float(np.interp(years, self.years, self.limits[rating]))

    def tail(self, rating: str) -> float:
        """One less the rating's confidence level."""
        if rating not in self.limits:
            raise refuse("missing-term", f"the table has no row for {rating}", self.file, "Add one.")
        return self.limit(rating, _CONFIDENCE_YEARS)

    def rating(self, probability: float, years: float) -> str | None:
        """The best that allows that probability of default over that life."""
        return next((rating for rating in self.limits if probability <= self.limit(rating, years)), None)


def read_scale(path: TablePath | None) -> RatingScale:
    table = read_table(path or Path(__file__).with_suffix(".csv"), {"评级": "rating"})
    table.require("rating")
    lives = [column for column in table.columns if column != "rating"]
    if not lives or not all(life.isdecimal() for life in lives) or not table.rows:
        raise refuse(
            "unknown-column", "each other column must be a life in whole years", table.header, "Write `rating,1,5,10`."
        )
    lives.sort(key=int)
    by_rank = {}
    for row in table.rows:
        rank = rating_rank(row["rating"].text)
        if rank is None or rank in by_rank:
            raise row["rating"].refuse("this is not a new rating", "Give each rating, such as AA+, once.")
        by_rank[rank] = tuple(float(row[life].rate()) for life in lives)
        if not all(0 < limit < 1 for limit in by_rank[rank]):
            raise row["rating"].refuse(
                "a probability in this row is out of range", "Give more than 0% and less than 100%."
            )
    limits = {SCALE[rank]: by_rank[rank] for rank in sorted(by_rank, reverse=True)}
    return RatingScale(tuple(map(int, lives)), limits, str(path or "the built-in table"))
