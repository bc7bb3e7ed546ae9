"""Reads a table of reported figures: long, with a row for each party, or wide, with a column for each."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.reconciliation.figures import POOL_ITEMS, Report, ReportedFigure
from waterfall_dsl.reconciliation.headings import ITEMS, UNITS, meaning_of, read_heading
from waterfall_dsl.reconciliation.names import Names
from waterfall_dsl.reconciliation.values import Unreadable, read_dates, read_value, with_column_precision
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
        raise cell.refuse(fault.args[0], fault.args[1], code) from None


class ReportedTable:
    def __init__(self, path: TablePath, names: Names) -> None:
        self.names = names
        self.table = read_table(path, {})
        self.keys: dict[str, str] = {}
        self.columns: list[_Column] = []
        self.labels: list[str] = []
        for name in self.table.columns:
            try:
                self._sort_column(name)
            except Unreadable as fault:
                raise refuse("unknown-column", fault.args[0], self.table.header, fault.args[1]) from None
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
        cuts = [(key[:place], key[place:]) for place in range(1, len(key))]
        readings = {
            (party, item)
            for label, words in (*cuts, *(cut[::-1] for cut in cuts))
            if (item := meaning_of(words)) in ITEMS and (party := self.names.find(label))
        }
        if len(readings) != 1:
            cause = "can be read in more than one way" if readings else "is not known"
            raise Unreadable(f"the column `{name}` {cause}", _HEADINGS_HINT)
        return readings.pop()

    def _require_keys(self) -> None:
        keys, header = self.keys, self.table.header
        dates = sorted(key.removeprefix("accrual_") for key in keys if key in ("date", "from", "accrual_from", "to"))
        if dates not in (["date"], ["from", "to"], ["date", "from", "to"]):
            raise refuse("missing-column", "the rows have no dates", header, "Add `date`, or both `from` and `to`.")
        if not self.columns:
            raise refuse("missing-column", "there is no column of figures", header, "Add `interest`, say.")
        for column in self.columns:
            if not column.party and "party" not in keys:
                hint = f"Add a column `note`, or put the name in the heading, as in `A1.{column.name}`."
                raise refuse("missing-column", f"nothing says whose `{column.name}` this is", header, hint)

    def read(self) -> Report:
        found: list[tuple[Hashable, ReportedFigure]] = []
        unread, blanks = [], 0
        for row in self.table.rows:
            before = len(found)
            first = row[self.keys.get("date") or self.keys.get("from") or self.keys["accrual_from"]]
            for column in self.columns:
                blanks += not row[column.name].text
                found += self._figures(row, column) if row[column.name].text else []
            if len(found) == before:
                unread.append(first.line)
        figures = with_column_precision(found)
        remarks = [f"Not compared: the column {listing([f'`{name}`' for name in self.labels])}."] if self.labels else []
        if blanks:
            remarks.append(f"Not compared: {plural(blanks, 'empty cell')}. Write 0 where nothing was paid.")
        ranges = {(one.start, one.end) for one in figures if one.start < one.end}
        if ranges and ("accrual_from" in self.keys or {start for start, _ in ranges} & {end for _, end in ranges}):
            remarks.append("The ranges are read as interest periods: a payment on the first day is not counted.")
            figures = [attrs.evolve(one, start=min(one.start + timedelta(1), one.end)) for one in figures]
        return Report(self.table.source, figures, unread, remarks)

    def _dates(self, row: dict[str, Cell]) -> tuple[date, date]:
        """A payment date says more than the period beside it."""
        keys = self.keys
        first = row[keys.get("date") or keys.get("from") or keys["accrual_from"]]
        last = row[keys.get("date") or keys["to"]]
        with _reading(first):
            start = read_dates(first.text)[0]
        with _reading(last):
            end = read_dates(last.text)[1]
        if end < start:
            raise last.refuse(f"{end} is before {start}", "Put the earlier date first.", "out-of-order")
        return start, end

    def _figures(self, row: dict[str, Cell], column: _Column) -> list[tuple[Hashable, ReportedFigure]]:
        cell, party, item, unit = row[column.name], column.party, column.item, column.unit
        if not party:
            with _reading(named := row[self.keys["party"]], "unknown-name"):
                party = self.names.require(named.text)
        if not item and "item" in self.keys:
            item, its_unit, _ = read_heading((said := row[self.keys["item"]]).text)
            if item not in ITEMS:
                raise said.refuse(f"`{said.text}` is not known", "Write interest, principal, residual, fee or balance.")
            unit = self._one_unit(said, unit, its_unit)
        if not (item := item or self.names.usual_item(party)):
            hint = "Add a column `item`, or name the item in the heading, such as `interest` or `balance`."
            raise cell.refuse(f"nothing says which figure of `{party}` this is", hint, "missing-column")
        if "unit" in self.keys and unit != "%" and (stated := row[self.keys["unit"]]).text:
            if stated.text.lower() not in (*UNITS, "%"):
                raise stated.refuse(f"`{stated.text}` is not a unit", "Write 元, 万元, 亿元, k, m or bn.")
            unit = self._one_unit(stated, unit, stated.text.lower())
        with _reading(cell):
            printed = read_value(cell.text, item, unit or self.table.unit, self.names.deal.terms.currency)
        if printed is None:
            return []
        start, end = self._dates(row)
        return [((column.name, item, unit), ReportedFigure(start, end, party, item, printed[0], cell.line, printed[1]))]

    @staticmethod
    def _one_unit(cell: Cell, earlier: str, later: str) -> str:
        if earlier and later and UNITS.get(earlier) != UNITS.get(later):
            raise cell.refuse(f"the unit is given as both {earlier} and {later}", "Give it once.", "conflict")
        return later or earlier
