"""What the pool yields, period by period: the one form in which collections reach the engine."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.model.figures import POOL_FLOWS
from waterfall_dsl.model.past import Past
from waterfall_dsl.model.setup import Readings

# `to_come` is all the cash that later periods will bring.
POOL_LEVELS = ("opening_balance", "balance", "serious_delinquency", "to_come")
POOL_COLUMNS = (*POOL_FLOWS, *POOL_LEVELS)


def value_column(valuation: str) -> str:
    """A pool has one more column for each valuation of it."""
    return f"value of {valuation}"


class Addition(NamedTuple):
    """A purchase P adds round(P x high) - round(P x low) to one cell, so its parts add up exactly."""

    column: str
    row: int
    high: int
    low: int


class Rise(NamedTuple):
    """How much a file's balance has risen by one row, once the principal that came in is allowed for."""

    row: int
    line: int
    amount: int
    slack: int


@attrs.frozen
class PoolCollections:
    """`columns` has every one of POOL_COLUMNS, in minor units. Those named in `absent` are unknown in actual rows."""

    columns: Mapping[str, Sequence[int]]
    starting_balance: int
    absent: frozenset[str] = frozenset()
    # Whether each projected balance is the one before, plus purchases, less principal and defaults.
    rolls_forward: bool = False
    # Given the date of a purchase and the first row after it. None if the columns already include purchases.
    additions: Callable[[date, int], Sequence[Addition]] | None = None
    # For a file that gives delinquency as a share of a balance which only the run can tell. It replaces the column.
    delinquent_shares: Sequence[int] = ()
    # For a revolving pool whose file gives balances: the purchases that those imply.
    rises: Sequence[Rise] = ()
    # Where the projected rows start from.
    past: Past | None = None


@attrs.frozen
class Collections:
    """The first `actual_rows` come from `file`. If `projected`, the rest are a projection to the pool's end."""

    dates: Sequence[date]
    pools: Mapping[str, PoolCollections]
    file: str = ""
    actual_rows: int = 0
    projected: bool = True
    readings: Mapping[str, Readings] = attrs.Factory(dict)
    warnings: tuple[Diagnostic, ...] = ()

    def additions(self, pool: str, day: date, first_row: int) -> Sequence[Addition]:
        additions = self.pools[pool].additions
        return additions(day, first_row) if additions else ()
