"""Reads the decrement tables that a prospectus prints, and holds a deal's own against them."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from html.parser import HTMLParser

from tests.support import shared

_DATE_FORMATS = ("%m/%d/%y", "%m/%d/%Y", "%B %Y", "%B %d, %Y", "%b-%y", "%b %Y")
_FIGURE = re.compile(r"\d+(\.\d+)?|\*")


class _Rows(HTMLParser):
    def __init__(self):
        super().__init__()
        self.rows, self.in_row = [], False

    def handle_starttag(self, tag, attributes):
        if tag == "tr":
            self.rows.append([""])
            self.in_row = True
        elif self.in_row and tag in ("td", "th"):
            self.rows[-1].append("")
        elif self.in_row and tag in ("p", "div", "br"):
            self.rows[-1][-1] += " "

    def handle_endtag(self, tag):
        if tag == "tr":
            self.in_row = False

    def handle_data(self, text):
        if self.in_row:
            self.rows[-1][-1] += text.replace("\u200b", "")


@cache
def table_rows(name):
    """Each row of every table in that file of ../shared, as the text of its cells. Lone signs are left out."""
    parser = _Rows()
    parser.feed(shared(name).read_text(encoding="utf-8", errors="replace"))
    rows = ([" ".join(cell.split()) for cell in row] for row in parser.rows)
    return [cells for row in rows if (cells := [cell for cell in row if cell not in ("", "$", "%")])]


@dataclass
class Printed:
    """One note's table. Each row is keyed by a year and a month, or by `call` or `maturity` for a life."""

    rows: dict = field(default_factory=dict)


def _key(label):
    if label.lower().startswith("weighted average life"):
        return "call" if "call" in label.lower() else "maturity"
    for form in _DATE_FORMATS:
        try:
            day = datetime.strptime(label, form)
        except ValueError:
            continue
        return day.year, day.month
    return None


def printed_tables(name, speeds):
    """In the document's order. `speeds` is how many columns a note has, since notes may stand side by side."""
    tables, open_tables = [], []
    for label, *cells in table_rows(name):
        cells = [cell.strip("% ") for cell in cells]
        if not cells or len(cells) % speeds or not all(map(_FIGURE.fullmatch, cells)):
            continue
        if label.lower() == "closing date" and all(cell.startswith("100") for cell in cells):
            open_tables = [Printed() for _ in range(len(cells) // speeds)]
            tables += open_tables
        elif (key := _key(label)) and len(cells) == speeds * len(open_tables):
            for place, table in enumerate(open_tables):
                assert key not in table.rows, f"{label} is printed twice"
                table.rows[key] = cells[place * speeds : (place + 1) * speeds]
    return tables


def _as_printed(figure, like):
    """Half-up, to as many decimals as the printed cell has."""
    if figure is None:
        return "-"
    if like == "*":
        return "*" if 0 < figure < 0.5 else str(figure)
    return str(Decimal(repr(round(figure, 10))).quantize(Decimal(like), ROUND_HALF_UP))


def compare(printed, tables):
    """How many figures were compared, and a line for each that differs. `tables` are of `wf.decrement`."""
    count, misses = 0, []
    for theirs, ours in zip(printed, tables, strict=True):
        figures = {(row.date.year, row.date.month): [100 * share for share in row.outstanding] for row in ours.rows}
        figures |= {"call": ours.wal_to_call, "maturity": ours.wal_to_maturity}
        for key, cells in theirs.rows.items():
            # A table may go on for some dates after the deal has ended.
            row = figures[key] if key in figures or key < (ours.rows[-1].date.year, ours.rows[-1].date.month) else None
            row = row or [100 * share for share in ours.rows[-1].outstanding]
            for speed, cell, figure in zip(ours.speeds, cells, row, strict=True):
                count += 1
                if _as_printed(figure, cell) != cell:
                    misses.append(f"{ours.note} at {speed}, {key}: printed {cell}, and the deal gives {figure}")
    return count, misses
