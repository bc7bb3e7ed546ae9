"""The tables in which rating reports describe a pool."""

import os
from decimal import Decimal
from itertools import pairwise

import attrs
import numpy as np

from waterfall_dsl.core.progress import Progress
from waterfall_dsl.loans.amounts import balances_in_fen, money
from waterfall_dsl.model.tape_columns import COLUMNS
from waterfall_dsl.pool.book import Floats
from waterfall_dsl.pool.tape import Codes, Tape
from waterfall_dsl.tables.inputs import table_file
from waterfall_dsl.tables.table import Kind, Table

_TENTHS = tuple(range(10, 101, 10))
_SIZES = tuple(range(50, 351, 50))
# The upper end of each band, in the unit that reports use for that kind of column.
_EDGES: dict[str, tuple[float, ...]] = {
    "balance": _SIZES,
    "original_balance": _SIZES,
    "rate": (*(half / 2 for half in range(4, 15)), 8, 10, 12, 15, 18, 24),
    "term": (3, 6, 9, 12, 15, 20, 25),
    "original_term": (5, 10, 15, 20, 25, 30),
    "age": (1, 3, 5, 7, 9),
    "days_late": (0, 30, 60, 90, 180, 360),
    "ltv": _TENTHS,
    "original_ltv": _TENTHS,
    "value": (50, 100, 200, 300, 500, 1000),
    "area": (60, 90, 120, 144, 200),
    "price_ratio": (50, 80, 120, 150, 200),
    "borrower_age": (20, 30, 40, 50, 60, 70),
    "income": (10, 20, 50, 100, 200, 300),
    "debt_to_income": _TENTHS[:6],
}
# For each kind of column: how that unit is written, and its size in the tape's own unit.
_UNITS = {
    "money": ("万", 10_000),
    "rate": ("%", 0.01),
    "share": ("%", 0.01),
    "months": (" years", 12),
    "years": (" years", 1),
    "days": (" days", 1),
    "number": (" m2", 1),
}
_BAND_COLUMNS: dict[str, Kind] = {
    "band": "text",
    "loans": "number",
    "loan_share": "rate",
    "balance": "money",
    "share": "rate",
}
_AVERAGED: dict[str, Kind] = {"rate": "rate", "term": "number", "age": "number", "ltv": "rate"}
_SUMMARY: dict[str, Kind] = {"column": "text", "loans": "number"}
_SUMMARY |= dict.fromkeys(("least", "weighted_average", "most"), "number")


@attrs.frozen
class Stratification:
    """Averages are weighted by balance, over the loans that have a value. Terms and ages of loans are in months."""

    loans: int
    balance: Decimal
    averages: Table
    tables: dict[str, Table]
    unused_columns: tuple[str, ...]


def stratify(tape: str | os.PathLike[str] | Tape) -> Stratification:
    """A table of counts, balances, shares and averages for each column of the tape that reports describe."""
    tape = as_tape(tape)
    fen = balances_in_fen(tape)
    tables, averages = {}, []
    for name, column in COLUMNS.items():
        if name not in tape:
            continue
        if name in _EDGES:
            values = tape.numbers(name)
            tables[name] = _table(tape, fen, *_number_bands(name, values))
            if not np.isnan(values).all():
                averages.append(_summary_row(name, values, fen))
        elif column.kind in ("text", "flag") and name not in ("id", "borrower"):
            tables[name] = _table(tape, fen, *_text_bands(tape, name, fen))
    return Stratification(len(tape), money(fen.sum()), Table(_SUMMARY, averages), tables, unused_columns(tape))


def as_tape(tape: str | os.PathLike[str] | Tape, progress: Progress = iter) -> Tape:
    return tape if isinstance(tape, Tape) else Tape(table_file(tape), progress)


def unused_columns(tape: Tape) -> tuple[str, ...]:
    return tuple(header for name, header in tape.headers.items() if name not in COLUMNS)


def _summary_row(name: str, values: Floats, fen: Floats) -> tuple[object, ...]:
    given = ~np.isnan(values)
    values, fen = values[given], fen[given]
    (average,) = _averages(values, fen, np.zeros(len(values), np.int64), bands=1)
    figures = [_shown(figure, name) for figure in (values.min(), average, values.max())]
    return (name, len(values), *figures)


def _shown(figure: float | None, name: str) -> Decimal | float | None:
    if figure is None:
        return None
    return money(figure * 100) if COLUMNS[name].kind == "money" else float(figure)


def _number_bands(name: str, values: Floats) -> tuple[list[str], Codes]:
    """The label of each band, and which band each loan is in."""
    edges = _EDGES[name]
    unit, size = _UNITS[COLUMNS[name].kind]
    labels = [f"[0, {edges[0]:g}]{unit}"]
    labels += [f"({low:g}, {high:g}]{unit}" for low, high in pairwise(edges)]
    labels += [f"over {edges[-1]:g}{unit}", "not given"]
    # Rounding takes the error of floats out of an edge, so that a loan exactly on it stays in the lower band.
    codes = np.searchsorted(np.round(np.array(edges) * size, 12), values)
    return labels, np.where(np.isnan(values), len(labels) - 1, codes)


def _text_bands(tape: Tape, name: str, fen: Floats) -> tuple[list[str], Codes]:
    """A band for each distinct text, with the largest balance first."""
    texts, codes = tape.texts(name)
    order = np.argsort(-np.bincount(codes, fen), kind="stable")
    labels = [texts[place] or "not given" for place in order]
    band_of_text = np.argsort(order)
    return labels, band_of_text[codes]


def _averages(values: Floats, fen: Floats, codes: Codes, bands: int) -> list[float | None]:
    weights = np.bincount(codes, fen * ~np.isnan(values), bands)
    sums = np.bincount(codes, fen * np.nan_to_num(values), bands)
    return [round(float(total / weight), 10) if weight else None for total, weight in zip(sums, weights, strict=True)]


def _table(tape: Tape, fen: Floats, labels: list[str], codes: Codes) -> Table:
    counts, balances, total = np.bincount(codes), np.bincount(codes, fen), fen.sum()
    averages = {name: _averages(tape.numbers(name), fen, codes, len(labels)) for name in _AVERAGED if name in tape}
    rows = []
    for band in np.flatnonzero(counts):
        loans, balance = int(counts[band]), balances[band]
        row = (labels[band], loans, loans / len(tape), money(balance), float(balance / total))
        rows.append((*row, *(column[band] for column in averages.values())))
    return Table(_BAND_COLUMNS | {name: _AVERAGED[name] for name in averages}, rows)
