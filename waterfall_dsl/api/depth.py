"""Turns Python's limit on recursion into an error in the deal."""

from collections.abc import Iterator
from contextlib import contextmanager

from waterfall_dsl.core.diagnostics import refuse


@contextmanager
def depth_guard(file: str) -> Iterator[None]:
    """Each formula's depth is limited, but targets, tests and fees can be chained to any length."""
    try:
        yield
    except RecursionError:
        raise refuse("limit", "too many things are defined one by another", file, "Shorten the chain.") from None
