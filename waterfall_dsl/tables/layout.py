"""Finds a table among its titles, totals and notes.

People save a table as they would print it: titles above, the header again on each page, subtotals, and notes below.
The first rows settle where the header is and how figures are written. After that each row is data, a total to check,
or something to pass over. Notes are passed over only at the end, since words among the data may change its meaning.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice

from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.limits import MAX_TABLE_COLUMNS
from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.columns import FileColumn, chosen_headers, columns_to_read, names_every_column
from waterfall_dsl.tables.conventions import Conventions
from waterfall_dsl.tables.grid import SAMPLE_ROWS, Grid, Record
from waterfall_dsl.tables.headers import HEADER_UNIT, Headers
from waterfall_dsl.tables.inputs import UNITS, TableFile
from waterfall_dsl.tables.names import column_key, trimmed
from waterfall_dsl.tables.notation import is_figure, read_number
from waterfall_dsl.tables.totals import RowKind, check_totals, kind_of
from waterfall_dsl.tables.units import refuse_unclear_unit, stated_unit

_MARKED_NOTE = re.compile(
    r"\*|\(?(?:备?注|说明|资料来源|数据来源|制表人?|(?:金额)?单 ?位|notes?|source|units?) ?\d* ?:", re.I
)
# What tells prose from a code or a short name.
_WORDS = re.compile(r"^[#(]|\w \w|[\u4e00-\u9fff]{4}")
_PAGE_NUMBER = re.compile(r"第\d+页[/,，]?(?:共\d+页)?|page\d+(?:of\d+)?|-\d{1,3}-", re.I)
_MOST_NOTES = 30
# Looking up an enum's member is slow in Python 3.11, and a tape may have millions of rows.
_DATA, _TOTAL, _STATISTIC = RowKind.DATA, RowKind.TOTAL, RowKind.STATISTIC


class Layout:
    """`names` gives the reader's name for each header that it knows."""

    def __init__(self, file: TableFile, names: Mapping[str, str]) -> None:
        self.file = file
        self.grid = Grid(file)
        self.source = self.grid.source
        sample = self._sample()

        headers = Headers(names)
        titles, heads = headers.split(sample, self.grid.is_spaced, names_every_column(file.columns))
        self._rows_above_data = len(titles) + len(heads)
        self._header_rows = [cells for _, cells in heads]
        first_rows = sample[self._rows_above_data :]
        header_line, _ = heads[-1] if heads else first_rows[0]
        self.header = self.grid.line(header_line)

        chosen = chosen_headers(headers.texts(heads), file.columns, headers, self.header)
        self.width = len(chosen)
        self.columns = columns_to_read(chosen, headers, self.header)
        self._unnamed = _unnamed_places(chosen, first_rows)
        self.unit = self._unit([" ".join(cells) for _, cells in titles])
        texts = (cell for _, cells in first_rows for cell in cells)
        self._conventions = Conventions(file, self.grid.delimiter, self.grid.is_sheet, texts)

    def _sample(self) -> list[Record]:
        sample = [(line, list(map(trimmed, cells))) for line, cells in islice(self.grid.records(), SAMPLE_ROWS)]
        if not sample:
            raise self._empty()
        if max(len(cells) for _, cells in sample) > MAX_TABLE_COLUMNS:
            message = f"the table has over {MAX_TABLE_COLUMNS:,} columns"
            raise refuse("limit", message, self.source.name, "Put each entry on a row of its own.")
        return sample

    def _empty(self) -> InputError:
        hint = "Give a header row, then a row for each entry."
        return refuse("empty-table", "the table has no rows", self.source.name, hint)

    def _unit(self, titles: list[str]) -> str:
        """Of the table's amounts, where a header has none of its own."""
        given = self.file.unit
        header_units = {column.unit for column in self.columns if column.unit in UNITS}
        if given and any(UNITS[unit] != UNITS[given] for unit in header_units):
            raise refuse("conflict", "a header gives another unit", self.header, "Leave out --in-units.")
        texts = [*titles, *self._closing_notes()]
        unit = stated_unit(texts, given, self.source.name)
        headers_give_units = header_units or any(_has_unit_of_yuan(column.header) for column in self.columns)
        if not unit and not headers_give_units:
            refuse_unclear_unit(texts, self.grid.formats, self.source.name)
        return unit

    def _closing_notes(self) -> list[str]:
        last_lines = self.grid.lines[self.header.line :][-_MOST_NOTES:]
        bare_lines = [line.strip(self.grid.delimiter + '" ') for line in last_lines]
        return [line for line in bare_lines if _MARKED_NOTE.match(half_width(line))]

    def refuse_repeats(self, columns: list[FileColumn]) -> None:
        names = [column.name for column in columns]
        for name in names:
            if names.count(name) > 1:
                raise refuse("unknown-column", f"two columns mean `{name}`", self.header, "Name each column once.")

    def refuse_hidden_percent(self, column: FileColumn, texts: Iterable[str]) -> None:
        """A sheet stores a cell that shows 4.5% as 0.045, which a header with (%) would divide again."""
        if not self.grid.is_sheet:
            return
        sizes = [abs(number.value) for number in map(read_number, texts) if number]
        if 0 < max(sizes, default=0) <= 1:
            cause = f"`{column.header}` says per cent, but its cells are all 1 or less, as if formatted with %"
            hint = "Take the % out of the header, or save the sheet as CSV."
            raise refuse("unknown-column", cause, self.header, hint)

    def rows(self) -> Iterator[Record]:
        """The data. Totals are checked against it once it has all been read."""
        has_data = may_have_totals = False
        for record, kind in self._data_and_totals():
            if kind is not _DATA:
                may_have_totals = True
                if kind is _TOTAL:
                    continue
            has_data = True
            yield record
        if not has_data:
            raise self._empty()
        # Adding up every column is slow, so it takes a second pass that most files never need.
        if may_have_totals:
            headers = {column.place: column.header for column in self.columns}
            check_totals(self._data_and_totals(), headers, self.source)

    def _data_and_totals(self) -> Iterator[tuple[Record, RowKind]]:
        width = self.width
        header_starts = {cells[0] for cells in self._header_rows}
        first_note_line = None
        for line, cells in islice(self.grid.records(), self._rows_above_data, None):
            first = trimmed(cells[0])
            label = first or trimmed(next(filter(str.strip, cells)))
            kind = kind_of(first, label)
            repeats_header = first in header_starts and list(map(trimmed, cells)) in self._header_rows
            if kind is _STATISTIC or repeats_header:
                continue
            # Only a row that does not fill the table's width can be a page number or a note.
            is_ragged = width > 1 and (len(cells) != width or not cells[-1].strip() or not first)
            if is_ragged and _PAGE_NUMBER.fullmatch("".join(cells).replace(" ", "")):
                continue
            if kind is _TOTAL and not (is_ragged and _MARKED_NOTE.match(half_width(label))):
                padded = cells + [""] * (width - len(cells))
                yield (line, self._plain(line, padded)), kind
            elif is_ragged and self._is_note(cells, label):
                first_note_line = first_note_line or line
            elif first_note_line:
                message = "this row of words stands inside the table"
                raise refuse("bad-cell", message, self.grid.line(first_note_line), "Move it below the table.")
            else:
                if len(cells) != width or self._unnamed:
                    self._check_cells_have_columns(line, cells)
                yield (line, self._plain(line, cells)), kind

    def _is_note(self, cells: list[str], label: str) -> bool:
        filled = [trimmed(cell) for cell in cells if cell.strip()]
        text = half_width(" ".join(filled))
        if _MARKED_NOTE.match(text):
            return True
        only_words = len(filled) == 1 or (len(cells) != self.width and not any(map(is_figure, filled)))
        return only_words and not is_figure(label) and bool(_WORDS.search(text))

    def _check_cells_have_columns(self, line: int, cells: list[str]) -> None:
        """Empty cells may stand past the last header, or under one with no name."""
        if len(cells) < self.width or "".join(cells[self.width :]).strip():
            message = f"this row has {len(cells)} cells, and the header has {self.width}"
            hint = 'Put quotation marks round a number with commas: "1,234.56". For nothing, write 0 or a dash.'
            raise refuse("bad-cell", message, self.grid.line(line), hint)
        if self._unnamed and any(cells[place].strip() for place in self._unnamed):
            raise refuse("unknown-column", "a column has no name", self.header, "Name each column once.")

    def _plain(self, line: int, cells: list[str]) -> list[str]:
        if self._conventions.are_plain:
            return cells
        for column in self.columns:
            cell = Cell(trimmed(cells[column.place]), column.header, self.source, line)
            cells[column.place] = self._conventions.plain(cell.text, partial(_unclear_decimals, cell))
        return cells


def _unnamed_places(headers: list[str], first_rows: list[Record]) -> list[int]:
    """The columns that must be empty, as they have no header."""
    places = [place for place, header in enumerate(headers) if not header]
    # A data frame saves its row numbers in a first column with no name.
    if 0 in places and all(re.fullmatch(r"\d{0,7}", cells[0]) for _, cells in first_rows):
        places.remove(0)
    return places


def _has_unit_of_yuan(header: str) -> bool:
    return "元" in header and bool(HEADER_UNIT.fullmatch(column_key(header)))


def _unclear_decimals(cell: Cell) -> InputError:
    return cell.refuse(
        f"it is not clear what marks the decimals in `{cell.text}`",
        "Write all numbers in one way, and give --decimal point or --decimal comma.",
    )
