"""Tables as aligned text, CSV and JSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from waterfall_dsl.core.diagnostics import Diagnostic
from waterfall_dsl.core.money import AMOUNT_UNITS
from waterfall_dsl.core.text import pad, printable, width
from waterfall_dsl.tables.table import Kind, Table

JSON_FORMAT = 1


def in_unit(amount: Decimal, unit: str) -> Decimal:
    """Exact: the point moves, and no digit is lost."""
    sign, digits, exponent = amount.as_tuple()
    zeros_in_unit = len(str(AMOUNT_UNITS[unit])) - 1
    return Decimal((sign, digits, int(exponent) - zeros_in_unit))


def show_money(amount: Decimal, unit: str) -> str:
    if unit != "元":
        amount = in_unit(amount, unit).quantize(Decimal("0.01"), ROUND_HALF_UP)
    return f"{amount:,f}"


def _show(value: Any, kind: Kind, unit: str) -> str:
    if value is None:
        return "-"
    if kind == "money":
        return show_money(value, unit)
    if kind == "rate":
        return f"{value:.2%}"
    return f"{value:.2f}" if isinstance(value, float) else " ".join(str(value).split("\n"))


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool]) -> list[str]:
    rows = [[printable(cell).replace("\t", " ") for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(pad, row, widths, right)).rstrip() for row in rows]


def as_text(table: Table, unit: str = "元", headers: Mapping[str, str] | None = None) -> list[str]:
    """`headers` picks the columns to show, and names them."""
    kinds = table.columns
    headers = headers or {name: name for name in kinds}
    rows = [[_show(row[name], kinds[name], unit) for name in headers] for row in table]
    return aligned([list(headers.values()), *rows], [kinds[name] in ("money", "rate", "number") for name in headers])


def _csv_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def settings_text(settings: Mapping[str, str]) -> str:
    return ", ".join(f"{name}={value}" for name, value in settings.items())


def _csv_cell(value: object, unit: str) -> object:
    if isinstance(value, Decimal):
        return f"{in_unit(value, unit):f}"
    if isinstance(value, dict):
        return _csv_text(settings_text(value))
    return _csv_text(value) if isinstance(value, str) else value


def as_csv(table: Table, unit: str = "元") -> str:
    """In any unit but the currency's own, each header of money says which."""
    kinds = table.columns
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(
        _csv_text(f"{name} ({unit})" if kind == "money" and unit != "元" else name) for name, kind in kinds.items()
    )
    for row in table:
        writer.writerow(_csv_cell(value, unit) for value in row.values())
    return output.getvalue()


def rows_as_csv(rows: Iterable[Sequence[object]]) -> str:
    """For a layout that is not a `Table`, since its columns mix kinds or share a header."""
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([_csv_cell(value, "元") for value in row] for row in rows)
    return output.getvalue()


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Diagnostic):
        return {
            name: getattr(value, name) for name in ("severity", "code", "message", "file", "line", "column", "hint")
        }
    if isinstance(value, Table):
        return list(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def as_json(content: Mapping[str, object]) -> str:
    """All in ASCII, so that it survives any console's encoding."""
    return json.dumps({"format": JSON_FORMAT, **content}, default=_plain, indent=1)


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|#&~])", r"\\\1", " ".join(printable(text).split("\n")))


def markdown_row(cells: Iterable[str]) -> str:
    """The cells must already be escaped."""
    return f"| {' | '.join(cells)} |"


def markdown_code(text: str) -> str:
    """Code for one cell of a table."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return "<br>".join(f"{fence} {printable(line)} {fence}".replace("|", "\\|") for line in text.split("\n"))
