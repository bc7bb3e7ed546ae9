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
_UNITS = {"money": ("万", 10_000), "rate": ("%", 0.01), "share": ("%", 0.01), "months": (" years", 12)}
_UNITS |= {"years": (" years", 1), "days": (" days", 1), "number": (" m2", 1)}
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
        if name in tape and name in _EDGES:
            tables[name] = _table(tape, fen, *_bands(name, tape.numbers(name)))
            if (given := ~np.isnan(tape.numbers(name))).any():
                values = tape.numbers(name)[given]
                figures = [
                    values.min(),
                    _averages(values, fen[given], np.zeros(len(values), np.int64), 1)[0],
                    values.max(),
                ]
                shown = [
                    None if one is None else money(one * 100) if column.kind == "money" else float(one)
                    for one in figures
                ]
                averages.append((name, len(values), *shown))
        elif name in tape and column.kind in ("text", "flag") and name not in ("id", "borrower"):
            texts, codes = tape.texts(name)
            order = np.argsort(-np.bincount(codes, fen), kind="stable")
            tables[name] = _table(tape, fen, [texts[place] or "not given" for place in order], np.argsort(order)[codes])
    return Stratification(len(tape), money(fen.sum()), Table(_SUMMARY, averages), tables, unused_columns(tape))


def as_tape(tape: str | os.PathLike[str] | Tape, progress: Progress = iter) -> Tape:
    return tape if isinstance(tape, Tape) else Tape(table_file(tape), progress)


def unused_columns(tape: Tape) -> tuple[str, ...]:
    return tuple(header for name, header in tape.headers.items() if name not in COLUMNS)


def _bands(name: str, values: Floats) -> tuple[list[str], Codes]:
    edges, (unit, size) = _EDGES[name], _UNITS[COLUMNS[name].kind]
    labels = [f"[0, {edges[0]:g}]{unit}", *(f"({low:g}, {high:g}]{unit}" for low, high in pairwise(edges))]
    codes = np.searchsorted(np.round(np.array(edges) * size, 12), values)
    return [*labels, f"over {edges[-1]:g}{unit}", "not given"], np.where(np.isnan(values), len(edges) + 1, codes)


def _averages(values: Floats, fen: Floats, codes: Codes, bands: int) -> list[float | None]:
    weights = np.bincount(codes, fen * ~np.isnan(values), bands)
    sums = np.bincount(codes, fen * np.nan_to_num(values), bands)
    return [round(float(total / weight), 10) if weight else None for total, weight in zip(sums, weights, strict=True)]


def _table(tape: Tape, fen: Floats, labels: list[str], codes: Codes) -> Table:
    counts, balances, total = np.bincount(codes), np.bincount(codes, fen), fen.sum()
    averages = {name: _averages(tape.numbers(name), fen, codes, len(labels)) for name in _AVERAGED if name in tape}
    kinds: dict[str, Kind] = {
        "band": "text",
        "loans": "number",
        "loan_share": "rate",
        "balance": "money",
        "share": "rate",
    }
    rows = [
        (
            *(labels[band], int(counts[band]), float(counts[band] / len(tape))),
            *(money(balances[band]), float(balances[band] / total)),
            *(column[band] for column in averages.values()),
        )
        for band in np.flatnonzero(counts)
    ]
    return Table(kinds | {name: _AVERAGED[name] for name in averages}, rows)
