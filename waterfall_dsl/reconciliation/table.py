"""Reads a table of reported figures: long, with a row for each party, or wide, with a column for each."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from typing import NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.reconciliation.figures import POOL_ITEMS, Report, ReportedFigure
from waterfall_dsl.reconciliation.headings import DATE_COLUMNS, ITEMS, UNITS, meaning_of, read_heading
from waterfall_dsl.reconciliation.names import Names
from waterfall_dsl.reconciliation.values import ColumnFigure, Unreadable, read_dates, read_value, with_column_precision
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.inputs import TablePath
from waterfall_dsl.tables.reader import read_table

_HEADINGS_HINT = "Use headings such as `date`, `note`, `interest`, `principal_万元` or `A1.balance`, or remove it."


class _Column(NamedTuple):
    """A column of figures. A party or an item that it does not name comes from the row."""

    name: str
    party: str
    item: str
    unit: str


@contextmanager
def _reading(cell: Cell, code: str = "bad-cell") -> Iterator[None]:
    try:
        yield
    except Unreadable as fault:
        raise cell.refuse(fault.cause, fault.fix, code) from None


class ReportedTable:
    def __init__(self, path: TablePath, names: Names) -> None:
        self.names = names
        self.table = read_table(path, {})
        # The columns that say what a row is about, such as its date or its party, by meaning.
        self.keys: dict[str, str] = {}
        self.columns: list[_Column] = []
        self.labels: list[str] = []
        for name in self.table.columns:
            try:
                self._sort_column(name)
            except Unreadable as fault:
                raise refuse("unknown-column", fault.cause, self.table.header, fault.fix) from None
        self._require_keys()

    def _sort_column(self, name: str) -> None:
        meaning, unit, key = read_heading(name)
        if meaning == "label":
            self.labels.append(name)
        elif meaning in (*ITEMS, "amount"):
            party = WHOLE_POOL if meaning in POOL_ITEMS else ""
            self.columns.append(_Column(name, party, meaning if meaning in ITEMS else "", unit))
        elif meaning in self.keys:
            raise Unreadable(f"`{self.keys[meaning]}` and `{name}` mean the same", "Keep one of them.")
        elif meaning:
            self.keys[meaning] = name
        else:
            self.columns.append(_Column(name, *self._party_and_item(name, key), unit))

    def _party_and_item(self, name: str, key: str) -> tuple[str, str]:
        if party := self.names.find(key):
            return party, ""
        # The party may come first or last: `A1 interest`, or `interest A1`.
        party_first = [(key[:cut], key[cut:]) for cut in range(1, len(key))]
        party_last = [(tail, head) for head, tail in party_first]
        readings = set()
        for label, words in party_first + party_last:
            item = meaning_of(words)
            if item in ITEMS and (party := self.names.find(label)):
                readings.add((party, item))
        if len(readings) != 1:
            cause = "can be read in more than one way" if readings else "is not known"
            raise Unreadable(f"the column `{name}` {cause}", _HEADINGS_HINT)
        return readings.pop()

    def _require_keys(self) -> None:
        keys, header = self.keys, self.table.header
        dates = sorted(key.removeprefix("accrual_") for key in keys if key in DATE_COLUMNS)
        if dates not in (["date"], ["from", "to"], ["date", "from", "to"]):
            raise refuse("missing-column", "the rows have no dates", header, "Add `date`, or both `from` and `to`.")
        if not self.columns:
            raise refuse("missing-column", "there is no column of figures", header, "Add `interest`, say.")
        for column in self.columns:
            if not column.party and "party" not in keys:
                hint = f"Add a column `note`, or put the name in the heading, as in `A1.{column.name}`."
                raise refuse("missing-column", f"nothing says whose `{column.name}` this is", header, hint)

    def read(self) -> Report:
        found: list[ColumnFigure] = []
        unread, blanks = [], 0
        for row in self.table.rows:
            of_row = []
            for column in self.columns:
                if not row[column.name].text:
                    blanks += 1
                elif figure := self._figure(row, column):
                    of_row.append(figure)
            if not of_row:
                unread.append(self._start_cell(row).line)
            found += of_row
        figures = with_column_precision(found)

        remarks = []
        if self.labels:
            remarks.append(f"Not compared: the column {listing([f'`{name}`' for name in self.labels])}.")
        if blanks:
            remarks.append(f"Not compared: {plural(blanks, 'empty cell')}. Write 0 where nothing was paid.")
        if self._are_interest_periods(figures):
            remarks.append("The ranges are read as interest periods: a payment on the first day is not counted.")
            figures = [attrs.evolve(figure, start=min(figure.start + timedelta(1), figure.end)) for figure in figures]
        return Report(self.table.source, figures, unread, remarks)

    def _are_interest_periods(self, figures: Sequence[ReportedFigure]) -> bool:
        """If one range ends on 26 March and the next starts on it, that day's payment must not count in both."""
        ranges = [figure for figure in figures if figure.start < figure.end]
        if ranges and "accrual_from" in self.keys:
            return True
        starts = {figure.start for figure in ranges}
        return any(figure.end in starts for figure in ranges)

    def _start_cell(self, row: dict[str, Cell]) -> Cell:
        return row[self.keys.get("date") or self.keys.get("from") or self.keys["accrual_from"]]

    def _dates(self, row: dict[str, Cell]) -> tuple[date, date]:
        """A payment date says more than the period beside it."""
        first = self._start_cell(row)
        last = row[self.keys.get("date") or self.keys["to"]]
        with _reading(first):
            start = read_dates(first.text)[0]
        with _reading(last):
            end = read_dates(last.text)[1]
        if end < start:
            raise last.refuse(f"{end} is before {start}", "Put the earlier date first.", "out-of-order")
        return start, end

    def _figure(self, row: dict[str, Cell], column: _Column) -> ColumnFigure | None:
        cell = row[column.name]
        party = column.party or self._party_of(row)
        item, unit = column.item, column.unit
        if not item and "item" in self.keys:
            item, unit = self._item_and_unit_of(row, unit)
        item = item or self.names.usual_item(party)
        if not item:
            hint = "Add a column `item`, or name the item in the heading, such as `interest` or `balance`."
            raise cell.refuse(f"nothing says which figure of `{party}` this is", hint, "missing-column")
        if "unit" in self.keys and unit != "%":
            unit = self._unit_of(row, unit)
        with _reading(cell):
            printed = read_value(cell.text, item, unit or self.table.unit, self.names.deal.terms.currency)
        if printed is None:
            return None
        start, end = self._dates(row)
        figure = ReportedFigure(start, end, party, item, printed.value, cell.line, printed.slack)
        return (column.name, item, unit), figure

    def _party_of(self, row: dict[str, Cell]) -> str:
        cell = row[self.keys["party"]]
        with _reading(cell, "unknown-name"):
            return self.names.require(cell.text)

    def _item_and_unit_of(self, row: dict[str, Cell], unit_so_far: str) -> tuple[str, str]:
        cell = row[self.keys["item"]]
        heading = read_heading(cell.text)
        if heading.meaning not in ITEMS:
            raise cell.refuse(f"`{cell.text}` is not known", "Write interest, principal, residual, fee or balance.")
        return heading.meaning, self._one_unit(cell, unit_so_far, heading.unit)

    def _unit_of(self, row: dict[str, Cell], unit_so_far: str) -> str:
        cell = row[self.keys["unit"]]
        unit = cell.text.lower()
        if unit and unit not in (*UNITS, "%"):
            raise cell.refuse(f"`{cell.text}` is not a unit", "Write 元, 万元, 亿元, k, m or bn.")
        return self._one_unit(cell, unit_so_far, unit)

    @staticmethod
    def _one_unit(cell: Cell, earlier: str, later: str) -> str:
        if earlier and later and UNITS.get(earlier) != UNITS.get(later):
            raise cell.refuse(f"the unit is given as both {earlier} and {later}", "Give it once.", "conflict")
        return later or earlier
