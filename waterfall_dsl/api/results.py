"""Makes a public result out of what a report gives for JSON.

A result has the keys of its command's JSON as attributes, and a list of rows becomes a `Table`. Building the one from
the other keeps them alike, and keeps the objects behind them out of what we promise.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.tables.table import Kind, Table


def as_table(rows: Iterable[Mapping[str, Any]], columns: Mapping[str, Kind]) -> Table:
    """The columns are named apart from the rows, since a table with no rows has them too."""
    values = []
    for row in rows:
        if list(row) != list(columns):
            raise InternalError(f"a row has the keys {list(row)}, and its table has {list(columns)}")
        values.append(tuple(row.values()))
    return Table(columns, values)


def as_text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
