"""Names a table's columns, from its headers and from what the user says of them."""

from collections.abc import Sequence
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import Span, refuse
from waterfall_dsl.core.text import suggestion
from waterfall_dsl.tables.headers import Headers
from waterfall_dsl.tables.names import column_key
from waterfall_dsl.tables.notation import is_figure

_LEFT_OUT = "-"


class FileColumn(NamedTuple):
    """`name` is the reader's own if `known`, and otherwise the header's key. `unit` is from the header."""

    place: int
    header: str
    name: str
    unit: str
    known: bool


def names_every_column(given: Sequence[str]) -> bool:
    """`given` is `TableFile.columns`, which may instead rename a few as `HEADER=NAME`."""
    return bool(given) and not any("=" in name for name in given)


def chosen_headers(written: list[str], given: Sequence[str], headers: Headers, at: Span) -> list[str]:
    """A header for each column: as the file writes it, unless the user has given another."""
    while written and not written[-1]:
        written = written[:-1]
    if names_every_column(given):
        if written and len(written) != len(given):
            message = f"--columns names {len(given)}, and the table has {len(written)}"
            raise refuse("unknown-column", message, at, "Name each, with - for one to leave out.")
        return list(given)
    if given:
        return _renamed(written, given, at)
    if written and is_figure(written[0]) and not any(map(headers.known, written)):
        hint = "Add one, or name the columns in order with --columns."
        raise refuse("missing-column", "the table has no header", at, hint)
    return written


def _renamed(written: list[str], renamings: Sequence[str], at: Span) -> list[str]:
    keys = [column_key(header) for header in written]
    renamed = list(written)
    for renaming in renamings:
        old, equals, new = renaming.rpartition("=")
        if not equals or column_key(old) not in keys:
            wanted = old or new
            raise refuse("unknown-column", f"there is no column `{wanted}` to rename", at, suggestion(wanted, renamed))
        renamed[keys.index(column_key(old))] = new or _LEFT_OUT
    return renamed


def columns_to_read(chosen: list[str], headers: Headers, at: Span) -> list[FileColumn]:
    columns = []
    for place, header in enumerate(chosen):
        if header in ("", _LEFT_OUT):
            continue
        if parts := headers.parts(header):
            name, unit = parts
            columns.append(FileColumn(place, header, name, unit, known=True))
        else:
            columns.append(FileColumn(place, header, column_key(header), "", known=False))
    if not columns:
        hint = "Name the columns in a header row, or with --columns."
        raise refuse("missing-column", "the table has no column to read", at, hint)
    return columns
