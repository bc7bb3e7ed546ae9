"""Balances in whole fen, so that every table adds up exactly."""

from decimal import Decimal

import numpy as np

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.pool.book import Floats
from waterfall_dsl.pool.tape import Tape


def balances_in_fen(tape: Tape) -> Floats:
    """Within the limit on money, floats hold these and their sums exactly."""
    tape.require("balance")
    # In floats 1.005 x 100 is 100.49999..., so that error is taken off before rounding half up.
    fen: Floats = np.floor(np.round(tape.numbers("balance") * 100, 4) + 0.5)
    if not 0 < fen.sum() <= MAX_MINOR_UNITS:
        message = f"the loans add up to {fen.sum() / 100:,.2f}"
        raise refuse("bad-total", message, tape.source.name, "Check the balances and their unit.")
    if "id" in tape:
        _refuse_repeated_ids(tape)
    return fen


def _refuse_repeated_ids(tape: Tape) -> None:
    ids, codes = tape.texts("id")
    _, first_rows = np.unique(codes, return_index=True)
    repeated = np.array([bool(text) for text in ids])[codes]
    repeated[first_rows] = False
    tape.refuse_any(repeated, "id", "this loan is listed twice", "Give each loan one row, and its own number.")


def money(fen: float) -> Decimal:
    return Decimal(f"{round(fen)}E-2")
