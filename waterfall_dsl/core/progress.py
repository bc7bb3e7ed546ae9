"""How long work shows its progress, if its caller wants that."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

# Wraps the items that are to be worked through, as tqdm does.
Progress = Callable[[Sequence[Any]], Iterable[Any]]
