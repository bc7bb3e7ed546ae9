"""The decrement tables that a document prints, with their average lives."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import attrs

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.reading.facts.variants import VARIANT, variants
from waterfall_dsl.documents.reading.paper import Paper, Quote
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import CLASS, class_names

TO_CALL, TO_MATURITY, LIFE = "life to call", "life to maturity", "life"
_CELL = re.compile(r"(\d{1,3}(?:\.\d+)?|\.\d+|\*|[-—]{1,2}) ?%?")
_STARTS = re.compile(r"closing|initial|issu|起息|设立|发行", re.I)
_DATE = re.compile(f"{figures.DATE}|{figures.MONTH_AND_YEAR}")
_LIFE = re.compile(r"average life|\bWAL\b|加权平均(?:期限|寿命)", re.I)
_SPEED = re.compile(r"(\d+(?:\.\d+)?|\.\d+) ?%?(?: ?(ABS|CPR|PSA))?")
_UNIT = re.compile(r"\b(ABS|CPR|PSA|SMM)\b|[Pp]repayment [Aa]ssumption")
_MOST_LINES_ABOVE = 10
_LONGEST_TITLE = 250


class PrintedRow(NamedTuple):
    """`key` is the first day of a payment date's month, or the name of a life."""

    key: date | str
    cells: list[str]
    passage: Passage


@attrs.define
class PrintedTable:
    """Of one class, or of several together. `case` counts the earlier tables of the same classes."""

    classes: tuple[str, ...]
    speeds: tuple[Decimal, ...]
    unit: str
    case: int
    quote: Quote
    # "minimum", "maximum" or "base", if its title says which size of the class it is for.
    extent: str = ""
    rows: list[PrintedRow] = attrs.Factory(list)
    unread_rows: int = 0


def _cells(text: str) -> list[str]:
    return [cell for raw in text.split("\t") if (cell := re.sub(r"\^\S+", "", raw).strip().lstrip("% "))]


class _Scanner:
    def __init__(self, paper: Paper) -> None:
        self.paper, self.lines = paper, paper.body.lines
        self.tables: list[PrintedTable] = []
        self.open: list[PrintedTable] = []

    def _text(self, number: int) -> str:
        return self.paper.text[self.lines[number].start : self.lines[number].end]

    def scan(self) -> list[PrintedTable]:
        for number, line in enumerate(self.lines):
            if not line.cells or len(line.cells) < 3:
                continue
            label, *cells = _cells(self._text(number)) or [""]
            if len(cells) < 2 or not all(map(_CELL.fullmatch, cells)):
                if (
                    self.open
                    and _DATE.fullmatch(label)
                    and self.open[0].rows
                    and self._follows(self.open[0].rows[-1], number)
                ):
                    self.open[0].unread_rows += 1
                continue
            cells = [cell.rstrip("% ") for cell in cells]
            if _STARTS.search(label) and all(cell.startswith("100") for cell in cells):
                self._start(number, len(cells))
            elif key := self._key(label, number):
                self._add(key, cells, Passage(line.start, line.end))
        return [table for table in self.tables if table.rows]

    def _follows(self, row: PrintedRow, number: int) -> bool:
        return row.passage.end == self.lines[number - 1].end

    def _key(self, label: str, number: int) -> date | str | None:
        if written := _DATE.fullmatch(label.rstrip(". ")):
            day = figures.day(written[0])
            return day.replace(day=1) if day else None
        # A long label may run over two rows.
        words = label if _LIFE.search(label) or "\t" in self._text(number - 1) else f"{self._text(number - 1)} {label}"
        if not _LIFE.search(words):
            return None
        if re.search("maturity|without|no call", words, re.I):
            return TO_MATURITY
        return TO_CALL if re.search("call|redemption|purchase", words, re.I) else LIFE

    def _add(self, key: date | str, cells: Sequence[str], passage: Passage) -> None:
        width = len(self.open[0].speeds) if self.open else 0
        if len(cells) != width * len(self.open) or any(row.key == key for row in self.open[0].rows):
            self.open = []
        for place, table in enumerate(self.open):
            table.rows.append(PrintedRow(key, list(cells[place * width : (place + 1) * width]), passage))

    def _start(self, number: int, columns: int) -> None:
        above = [self._text(at) for at in range(number - 1, max(number - _MOST_LINES_ABOVE, 0) - 1, -1)]
        titles = [text for text in above if len(text) < _LONGEST_TITLE]
        speeds = next((found for text in titles if len(found := _speeds(text)) == columns), [])
        classes = next(filter(None, map(_classes, titles)), [])
        self.open = []
        if not speeds or not classes:
            return
        width = next((at for at in range(1, columns) if speeds[at] == speeds[0]), columns)
        if width == columns:
            classes = [tuple(name for names in classes for name in names)]
        if len(classes) * width != columns:
            return
        unit = next((said[1] or "" for text in above if (said := _UNIT.search(text))), None)
        quote = self.paper.quote(Passage(self.lines[number].start, self.lines[number].end))
        extent = next((said[0].lower() for text in titles[:4] if (said := re.search(VARIANT, text))), "")
        for names in classes:
            case = sum(table.classes == names for table in self.tables)
            usual = self.tables[-1].unit if self.tables else ""
            self.open.append(
                PrintedTable(names, tuple(speeds[:width]), usual if unit is None else unit, case, quote, extent)
            )
        self.tables += self.open


def _speeds(text: str) -> list[Decimal]:
    found = [_SPEED.fullmatch(cell) for cell in _cells(text)]
    return [Decimal(speed[1]) / 100 for speed in found if speed]


def _classes(text: str) -> list[tuple[str, ...]]:
    """Those of each cell."""
    found = [[name for class_ in re.finditer(CLASS, cell) for name in class_names(class_[0])] for cell in _cells(text)]
    return [tuple(dict.fromkeys(names)) for names in found if names]


def may_print_tables(text: str) -> bool:
    """A quick test for the first row of one."""
    return bool(re.search(r"(?:\b100(?:\.0+)?[\s%]+){3}", text))


def tables_with_cases(paper: Paper) -> list[PrintedTable]:
    tables = _Scanner(paper).scan()
    found = variants(paper, assumptions_of(paper, tables))
    for table in tables if found else ():
        table.case = next((at for at, one in enumerate(found) if one.extents.get(table.classes[0]) == table.extent), 0)
    return tables


def assumptions_of(paper: Paper, tables: Sequence[PrintedTable]) -> Passage | None:
    """The words before the first table, back to the heading under which they begin to speak of assuming."""
    if not tables:
        return None
    end = tables[0].quote.start
    start = end
    for section in reversed([section for section in paper.outline.sections if section.heading.start < end]):
        if end - section.heading.start > 30_000:
            break
        start = section.heading.start
        if len(re.findall("assum|假[设定]", paper.text[start:end])) > 2 and len(paper.text[start:end]) > 2500:
            break
    return Passage(start, end)
