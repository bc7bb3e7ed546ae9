"""A table of results."""

import html
import importlib
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal, overload

from waterfall_dsl.core.text import plural, printable

Kind = Literal["text", "date", "money", "rate", "number"]


_ROWS_AT_EACH_END = 10


def _as_html(value: Any, kind: Kind) -> str:
    if isinstance(value, Decimal):
        return f"{value:,f}"
    if isinstance(value, float):
        return f"{value:.4%}" if kind == "rate" else f"{value:.4f}"
    return "" if value is None else html.escape(printable(str(value)))


class Table(Sequence[dict[str, Any]]):
    """Rows as dictionaries. Money is a `Decimal` in major units, and a missing value is None."""

    def __init__(self, kinds: Mapping[str, Kind], rows: Sequence[Sequence[Any]]) -> None:
        self._kinds = dict(kinds)
        self._rows = rows

    @property
    def columns(self) -> dict[str, Kind]:
        """Each column's name, and the kind of value in it."""
        return dict(self._kinds)

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> "Table": ...
    def __getitem__(self, index: int | slice) -> "dict[str, Any] | Table":
        if isinstance(index, slice):
            return Table(self._kinds, self._rows[index])
        return dict(zip(self._kinds, self._rows[index], strict=True))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self._kinds, row, strict=True)) for row in self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._kinds == other._kinds and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self._kinds)}>"

    def _repr_html_(self) -> str:
        """For a notebook. A long table shows its two ends."""
        rows = list(self._rows)
        if len(rows) > 2 * _ROWS_AT_EACH_END:
            rows[_ROWS_AT_EACH_END:-_ROWS_AT_EACH_END] = [["…"] * len(self._kinds)]
        head = "".join(f"<th>{_as_html(name, 'text')}</th>" for name in self._kinds)
        lines = f"<tr>{head}</tr>"
        for row in rows:
            cells = zip(row, self._kinds.values(), strict=True)
            line = "".join(f"<td>{_as_html(value, kind)}</td>" for value, kind in cells)
            lines += f"<tr>{line}</tr>"
        # The classes keep a notebook from reading the text between two $ signs as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{lines}</table><p>{plural(len(self), "row")}</p>'

    def to_pandas(self, *, exact: bool = False) -> Any:
        """Money becomes float, or stays `Decimal` with `exact`."""
        pandas = importlib.import_module("pandas")
        frame = pandas.DataFrame(self._by_column(exact))
        for name, kind in self._kinds.items():
            if kind == "date":
                frame[name] = pandas.to_datetime(frame[name])
        return frame

    def to_polars(self, *, exact: bool = False) -> Any:
        """Money becomes float, or stays `Decimal` with `exact`."""
        return importlib.import_module("polars").DataFrame(self._by_column(exact))

    def _by_column(self, exact: bool) -> dict[str, list[Any]]:
        columns = {}
        for place, name in enumerate(self._kinds):
            values = [row[place] for row in self._rows]
            if not exact:
                values = [float(value) if isinstance(value, Decimal) else value for value in values]
            columns[name] = values
        return columns
