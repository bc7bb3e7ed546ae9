"""Finds a table among its titles, totals and notes, and names its columns."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.limits import MAX_TABLE_COLUMNS
from waterfall_dsl.core.text import half_width, suggestion
from waterfall_dsl.tables.cells import Cell, is_figure, read_number
from waterfall_dsl.tables.conventions import Conventions
from waterfall_dsl.tables.grid import SAMPLE_ROWS, Grid, Record
from waterfall_dsl.tables.headers import HEADER_UNIT, Headers
from waterfall_dsl.tables.inputs import UNITS, TableFile
from waterfall_dsl.tables.names import column_key, trimmed
from waterfall_dsl.tables.totals import Kind, check_totals, kind_of
from waterfall_dsl.tables.units import stated_unit

_LEFT_OUT = "-"
_MARKED_NOTE = re.compile(
    r"\*|\(?(?:备?注|说明|资料来源|数据来源|制表人?|(?:金额)?单 ?位|notes?|source|units?) ?\d* ?:", re.I
)
_WORDS = re.compile(r"^[#(]|\w \w|[\u4e00-\u9fff]{4}")
_PAGE_NUMBER = re.compile(r"第\d+页[/,，]?(?:共\d+页)?|page\d+(?:of\d+)?|-\d{1,3}-", re.I)
_MOST_NOTES = 30


class Column(NamedTuple):
    """`name` is the reader's own if `known`, and otherwise the header's key. `unit` is from the header."""

    place: int
    header: str
    name: str
    unit: str
    known: bool


class Layout:
    """`names` gives the reader's name for each header that it knows."""

    def __init__(self, file: TableFile, names: Mapping[str, str]) -> None:
        self.file, self.grid = file, Grid(file)
        self.source = self.grid.source
        self._headers = Headers(names)
        sample = [(line, list(map(trimmed, cells))) for line, cells in islice(self.grid.records(), SAMPLE_ROWS)]
        if not sample:
            raise self._empty()
        if max(len(cells) for _, cells in sample) > MAX_TABLE_COLUMNS:
            message = f"the table has over {MAX_TABLE_COLUMNS:,} columns"
            raise refuse("limit", message, self.source.name, "Put each entry on a row of its own.")
        titles, heads = self._headers.split(
            sample, self.grid.delimiter == " ", bool(file.columns) and "=" not in "".join(file.columns)
        )
        self._skipped = len(titles) + len(heads)
        self.header = self.grid.line((heads or sample[self._skipped :])[-1 if heads else 0][0])
        self._repeats = [cells for _, cells in heads]
        self.columns = self._columns(self._headers.texts(heads), sample[self._skipped :])
        self.unit = self._unit([" ".join(cells) for _, cells in titles])
        texts = (cell for _, cells in sample[self._skipped :] for cell in cells)
        self._conventions = Conventions(file, self.grid.delimiter, self.grid.is_sheet, texts)

    def _empty(self) -> InputError:
        return refuse(
            "empty-table", "the table has no rows", self.source.name, "Give a header row, then a row for each entry."
        )

    def _columns(self, headers: list[str], rows: list[Record]) -> list[Column]:
        given = self.file.columns
        while headers and not headers[-1]:
            headers.pop()
        if any("=" in name for name in given):
            keys = list(map(column_key, headers))
            for old, equals, new in (name.rpartition("=") for name in given):
                if not equals or column_key(old) not in keys:
                    raise refuse(
                        "unknown-column",
                        f"there is no column `{old or new}` to rename",
                        self.header,
                        suggestion(old or new, headers),
                    )
                headers[keys.index(column_key(old))] = new or _LEFT_OUT
        elif given:
            if headers and len(headers) != len(given):
                raise refuse(
                    "unknown-column",
                    f"--columns names {len(given)}, and the table has {len(headers)}",
                    self.header,
                    "Name each, with - for one to leave out.",
                )
            headers = list(given)
        elif headers and is_figure(headers[0]) and not any(map(self._headers.known, headers)):
            raise refuse(
                "missing-column",
                "the table has no header",
                self.header,
                "Add one, or name the columns in order with --columns.",
            )
        self.width, columns = len(headers), []
        self._unnamed = [place for place, header in enumerate(headers) if not header]
        # A data frame saves its row numbers in a first column with no name.
        if self._unnamed[:1] == [0] and all(re.fullmatch(r"\d{0,7}", cells[0]) for _, cells in rows):
            del self._unnamed[0]
        for place, header in enumerate(headers):
            if header not in ("", _LEFT_OUT):
                parts = self._headers.parts(header)
                columns.append(Column(place, header, *(parts or (column_key(header), "")), parts is not None))
        if not columns:
            hint = "Name the columns in a header row, or with --columns."
            raise refuse("missing-column", "the table has no column to read", self.header, hint)
        return columns

    def _unit(self, titles: list[str]) -> str:
        """Of the table's amounts, where a header has none of its own."""
        last_lines = [
            line.strip(self.grid.delimiter + '" ') for line in self.grid.lines[self.header.line :][-_MOST_NOTES:]
        ]
        notes = [line for line in last_lines if _MARKED_NOTE.match(half_width(line))]
        given, own = self.file.unit, {column.unit for column in self.columns if column.unit in UNITS}
        if given and any(UNITS[unit] != UNITS[given] for unit in own):
            raise refuse("conflict", "a header gives another unit", self.header, "Leave out --in-units.")
        in_headers = any(HEADER_UNIT.fullmatch(column_key(one.header)) and "元" in one.header for one in self.columns)
        return stated_unit([*titles, *notes], given, self.source.name, None if own or in_headers else self.grid.formats)

    def refuse_repeats(self, columns: list[Column]) -> None:
        names = [column.name for column in columns]
        for name in (name for name in names if names.count(name) > 1):
            raise refuse("unknown-column", f"two columns mean `{name}`", self.header, "Name each column once.")

    def refuse_hidden_percent(self, column: Column, texts: Iterable[str]) -> None:
        """A sheet stores a cell that shows 4.5% as 0.045, which a header with (%) would divide again."""
        values = [abs(found[0]) for text in texts if (found := read_number(text))]
        if self.grid.is_sheet and 0 < max(values, default=0) <= 1:
            cause = f"`{column.header}` says per cent, but its cells are all 1 or less, as if formatted with %"
            raise refuse(
                "unknown-column", cause, self.header, "Take the % out of the header, or save the sheet as CSV."
            )

    def rows(self) -> Iterator[Record]:
        """The data. Totals are checked against it once it has all been read."""
        count, must_check = 0, False
        for line, cells, kind in self._entries():
            must_check |= kind != "data"
            if kind != "total":
                count += 1
                yield line, cells
        if not count:
            raise self._empty()
        if must_check:
            entries = ((list(map(trimmed, cells)), line, kind) for line, cells, kind in self._entries())
            check_totals(entries, {column.place: column.header for column in self.columns}, self.source)

    def _entries(self) -> Iterator[tuple[int, list[str], Kind]]:
        width, firsts, note = self.width, {cells[0] for cells in self._repeats}, 0
        for line, cells in islice(self.grid.records(), self._skipped, None):
            first = trimmed(cells[0])
            label = first or trimmed(next(filter(str.strip, cells)))
            is_ragged = width > 1 and (len(cells) != width or not cells[-1].strip() or not first)
            kind = kind_of(first, label)
            if kind == "statistic" or (first in firsts and list(map(trimmed, cells)) in self._repeats):
                continue
            if is_ragged and _PAGE_NUMBER.fullmatch("".join(cells).replace(" ", "")):
                continue
            if kind == "total" and not (is_ragged and _MARKED_NOTE.match(half_width(label))):
                yield line, self._plain(line, cells + [""] * (width - len(cells))), kind
            elif is_ragged and self._is_note(cells, label):
                note = note or line
            else:
                if note or len(cells) < width or (len(cells) > width and "".join(cells[width:]).strip()):
                    raise self._misfit(note or line, cells, bool(note))
                if self._unnamed and any(cells[place].strip() for place in self._unnamed):
                    raise refuse("unknown-column", "a column has no name", self.header, "Name each column once.")
                yield line, self._plain(line, cells), kind

    def _is_note(self, cells: list[str], label: str) -> bool:
        filled = [trimmed(cell) for cell in cells if cell.strip()]
        only_words = len(filled) == 1 or (len(cells) != self.width and not any(map(is_figure, filled)))
        text = half_width(" ".join(filled))
        return bool(_MARKED_NOTE.match(text) or (only_words and not is_figure(label) and _WORDS.search(text)))

    def _misfit(self, line: int, cells: list[str], is_note: bool) -> InputError:
        if is_note:
            return refuse(
                "bad-cell",
                "this row of words stands inside the table",
                self.grid.line(line),
                "Move it below the table.",
            )
        hint = 'Put quotation marks round a number with commas: "1,234.56". For nothing, write 0 or a dash.'
        return refuse(
            "bad-cell", f"this row has {len(cells)} cells, and the header has {self.width}", self.grid.line(line), hint
        )

    def _plain(self, line: int, cells: list[str]) -> list[str]:
        if self._conventions.are_plain:
            return cells
        for column in self.columns:
            text = trimmed(cells[column.place])
            cells[column.place] = self._conventions.plain(
                text, partial(self._in_doubt, Cell(text, column.header, self.source, line))
            )
        return cells

    def _in_doubt(self, cell: Cell) -> InputError:
        return cell.refuse(
            f"it is not clear what marks the decimals in `{cell.text}`",
            "Write all numbers in one way, and give --decimal point or --decimal comma.",
        )
