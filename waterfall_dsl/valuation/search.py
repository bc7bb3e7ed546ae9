"""Finds where a yes-or-no answer first changes, over whole numbers.

A deal's answer may change more than once, so halving alone could land on any of the changes. An even scan finds the
first interval whose ends differ, and halving then narrows that to two neighbours.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from waterfall_dsl.core.progress import Progress


class Search(NamedTuple):
    """`holds` and `fails` are neighbours, or None if the answer never changes."""

    scan: dict[int, bool]
    holds: int | None
    fails: int | None
    later_changes: list[tuple[int, int]]
    trials: int


def first_change(test: Callable[[int], bool], last: int, intervals: int, progress: Progress = iter) -> Search:
    """Searches 0 to `last`. The scan runs to the end, so that a second change does not go unreported."""
    points = sorted({last * turn // intervals for turn in range(intervals + 1)})
    scan = {point: test(point) for point in progress(points)}
    changes = [(low, high) for low, high in pairwise(points) if scan[low] != scan[high]]
    if not changes:
        return Search(scan, None, None, [], len(scan))
    low, high = changes[0]
    trials = len(scan)
    # A progress bar needs the count beforehand. This is the most halvings that there can be.
    for _ in progress(range((high - low - 1).bit_length())):
        if high - low > 1:
            middle = (low + high) // 2
            trials += 1
            if test(middle) == scan[0]:
                low = middle
            else:
                high = middle
    holds, fails = (low, high) if scan[0] else (high, low)
    return Search(scan, holds, fails, changes[1:], trials)
