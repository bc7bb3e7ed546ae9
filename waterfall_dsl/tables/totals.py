"""Checks a table's rows of totals against the rows above them.

A total shows that no row was lost or mistyped. But not every figure in its row is a sum: under a rate it is
an average, and under a balance it is one of the balances. So a row of totals passes if at least one figure is a sum,
and each of the others lies between the least and the most of its column.
"""

import re
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.core.money import show_number
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.grid import Record
from waterfall_dsl.tables.names import trimmed
from waterfall_dsl.tables.notation import WrittenNumber, read_number

_TOTAL = re.compile(r"[合总小共]\s*计|汇总|^共\s*\d+\s*[笔户期]|^(?:grand |sub-?)?totals?\b|\btotals?:?$|^sum:?$", re.I)
_STATISTIC = re.compile(
    r"(?:加权|算术)?平均[值数]?|均值|最[大小高低]值?|中位数|(?:weighted )?(?:average|mean)|m(?:ax|in)(?:imum)?", re.I
)


class RowKind(Enum):
    DATA = auto()
    # Its first cell is empty. It is data, unless its figures show it to be a total.
    UNLABELLED = auto()
    TOTAL = auto()
    # An average, a least or a most, which is passed over.
    STATISTIC = auto()


def kind_of(first: str, label: str) -> RowKind:
    """`label` is the row's first cell that is not empty."""
    if _TOTAL.search(label):
        return RowKind.TOTAL
    if _STATISTIC.fullmatch(label):
        return RowKind.STATISTIC
    return RowKind.DATA if first else RowKind.UNLABELLED


def check_totals(rows: Iterable[tuple[Record, RowKind]], headers: Mapping[int, str], source: Source) -> None:
    """`headers` has the header of each column to check, by its place."""
    columns = {place: _ColumnTally() for place in headers}
    for (line, cells), kind in rows:
        figures = []
        for place, column in columns.items():
            text = trimmed(cells[place])
            if number := read_number(text):
                figures.append(_Figure(number, column, text, headers[place]))
        if kind is RowKind.TOTAL:
            _check_total(figures, source, line)
            for column in columns.values():
                column.since_last_total = _Sum()
            continue
        if kind is RowKind.UNLABELLED:
            _refuse_unlabelled_total(figures, source, line)
        for figure in figures:
            figure.column.add(figure.number)


@attrs.define
class _Sum:
    total: Fraction = Fraction(0)
    count: int = 0
    # How far rounding in print could have moved the total: by 0.005 for each figure with two decimals.
    slack: Fraction = Fraction(0)

    def add(self, number: WrittenNumber) -> None:
        self.count += 1
        self.total += number.value
        self.slack += number.step / 2

    def comes_to(self, number: WrittenNumber) -> bool:
        return self.count > 0 and abs(self.total - number.value) <= self.slack + number.step / 2


@attrs.define
class _ColumnTally:
    """The figures of one column so far."""

    whole: _Sum = attrs.Factory(_Sum)
    since_last_total: _Sum = attrs.Factory(_Sum)
    least: Fraction | None = None
    most: Fraction | None = None

    def add(self, number: WrittenNumber) -> None:
        self.whole.add(number)
        self.since_last_total.add(number)
        if self.least is None or number.value < self.least:
            self.least = number.value
        if self.most is None or number.value > self.most:
            self.most = number.value


@attrs.define
class _Figure:
    """A cell with a number, and the column above it."""

    number: WrittenNumber
    column: _ColumnTally
    text: str
    header: str

    def is_sum(self) -> bool:
        """Of all the rows above, or of those since the total before."""
        return self.column.whole.comes_to(self.number) or self.column.since_last_total.comes_to(self.number)

    def is_in_range(self) -> bool:
        least, most = self.column.least, self.column.most
        return least is None or most is None or least <= self.number.value <= most

    def cell(self, source: Source, line: int) -> Cell:
        return Cell(self.text, self.header, source, line)


def _check_total(figures: list[_Figure], source: Source, line: int) -> None:
    wrong = [figure for figure in figures if not figure.is_sum() and not figure.is_in_range()]
    if not wrong and not any(figure.is_sum() for figure in figures):
        wrong = figures
    if wrong:
        figure = wrong[0]
        cause = f"the total is {figure.text}, but the rows above add up to {show_number(figure.column.whole.total)}"
        hint = "Look for a missing or mistyped row. If this row is no total, give it another name."
        raise figure.cell(source, line).refuse(cause, hint, "bad-total")


def _refuse_unlabelled_total(figures: list[_Figure], source: Source, line: int) -> None:
    """Read as data, it would double the table. Small figures add up by chance, as periods 1 and 2 do to period 3."""
    for figure in figures:
        if figure.number.value >= 100 and figure.is_sum() and not figure.is_in_range():
            hint = "Put 合计 or Total in the row's first cell, or a name if it is none."
            raise figure.cell(source, line).refuse("this looks like the total of the rows above", hint, "bad-total")
