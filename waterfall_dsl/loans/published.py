"""Reads a published stratification: for each column, its bands with their counts and balances."""

from pathlib import Path
from typing import NamedTuple

import attrs

from waterfall_dsl.core.limits import MAX_LOAN_MONTHS, MAX_MINOR_UNITS
from waterfall_dsl.core.text import printable, suggestion
from waterfall_dsl.loans.toml_table import TomlTable
from waterfall_dsl.model.tape_columns import COLUMNS
from waterfall_dsl.tables.names import column_key

MOST_LOANS = 2_000_000
# How many steps of a made-up value go to one unit of its column.
STEPS = {"money": 100, "rate": 10_000, "share": 10_000, "months": 1, "years": 10, "days": 1, "number": 10}
_MOST = {
    "money": 1e12,
    "rate": 10,
    "share": 100,
    "months": MAX_LOAN_MONTHS,
    "years": 120,
    "days": 36_500,
    "number": 1e6,
}
_NEVER_ZERO = ("balance", "term", "ltv", "value")
# Published tables are rounded, so their totals differ a little.
_TOTALS_SLACK = 0.001


class Band(NamedTuple):
    """Its values run from `least` to `most` steps, both included. A band of text has only its label."""

    label: str
    loans: int
    fen: int
    least: int = 0
    most: int = 0


@attrs.frozen
class PublishedTables:
    file: str
    source: str
    tables: dict[str, list[Band]]
    averages: dict[str, float]


def read_published(path: Path) -> PublishedTables:
    file = TomlTable.read(path)
    file.allow_only(("source", "tables", "averages"))
    known = [name for name, column in COLUMNS.items() if column.kind != "date" and name not in ("id", "borrower")]
    listed = file.table("tables", known)
    tables = {name: _bands(listed.table(name), name) for name in dict.fromkeys(("balance", *listed.entries))}
    _check_totals(tables, listed)
    averages = {}
    if "averages" in file.entries:
        given = file.table("averages", [name for name in tables if COLUMNS[name].kind in STEPS and name != "balance"])
        averages = {name: given.figure(name, COLUMNS[name].kind) for name in given.entries}
    return PublishedTables(str(path), file.text("source"), tables, averages)


def _check_totals(tables: dict[str, list[Band]], listed: TomlTable) -> None:
    """Every table divides up the same loans."""
    loans, fen = sum(band.loans for band in tables["balance"]), sum(band.fen for band in tables["balance"])
    if fen > MAX_MINOR_UNITS:
        raise listed.refuse("balance", "the pool is too large", "Check its units.", "limit")
    for name, bands in tables.items():
        own_loans, own_fen = sum(band.loans for band in bands), sum(band.fen for band in bands)
        if own_loans != loans or abs(own_fen - fen) > fen * _TOTALS_SLACK:
            own = f"{own_loans:,} loans and {own_fen / 100:,.2f}"
            cause = f"it has {own}, but `balance` has {loans:,} and {fen / 100:,.2f}"
            raise listed.refuse(name, cause, "Check each row against the report.", "bad-total")


def _bands(table: TomlTable, name: str) -> list[Band]:
    bands: list[Band] = []
    for label, row in table.entries.items():
        if not (isinstance(row, list) and len(row) == 2 and type(row[0]) is int and 0 <= row[0] <= MOST_LOANS):
            raise table.refuse(label, "this is not a count and a balance", 'Write it like [120, "5000万"].')
        band = Band(label, row[0], round(table.figure(label, "money", row[1]) * 100))
        if bool(band.loans) != bool(band.fen):
            raise table.refuse(label, "only one of its count and its balance is 0", "Check the row.", "bad-total")
        if COLUMNS[name].kind in STEPS:
            band = _with_ends(band, table, name, taken=bands[-1].most if bands else -1)
        elif (words := COLUMNS[name].words) and column_key(label) not in words:
            raise table.refuse(label, "a tape cannot say this", suggestion(label, words), "unknown-name")
        elif label.lstrip().startswith(("=", "+", "-", "@")) or printable(label) != label:
            raise table.refuse(label, "a spreadsheet would not show this as text", "Start it with a letter.", "syntax")
        bands.append(band)
    if not any(band.loans for band in bands):
        raise table.refuse(bands[0].label, "the table has no loans", "Give each band's count.", "empty-table")
    return bands


def _with_ends(band: Band, table: TomlTable, name: str, taken: int) -> Band:
    """A band leaves out its lower end if the band before has it. `taken` is the last step of that band.

    After `0 years to 1 year`, the band `1 year to 3 years` runs from 13 months to 36.
    """
    kind, label = COLUMNS[name].kind, band.label
    low, _, high = label.partition(" to ")
    least, most = (round(table.figure(label, kind, end, most=_MOST[kind]) * STEPS[kind]) for end in (low, high or low))
    first = max(least, taken + 1)
    if name in _NEVER_ZERO:
        first = max(first, 1)
    if least < taken or most < first:
        raise table.refuse(label, "this band is out of order", "List bands from the lowest up.", "out-of-order")
    if name == "balance" and not first * band.loans <= band.fen <= most * band.loans:
        cause = f"its average loan of {band.fen / band.loans / 100:,.2f} lies outside it"
        raise table.refuse(label, cause, "Check the row and its units.", "bad-total")
    return band._replace(least=first, most=most)
