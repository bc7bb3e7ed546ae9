"""Checks that a table's total is the sum of the figures above it.

Many a row called "Total" holds averages too, or follows subtotals. So a column is faulted only if no run of its rows
makes the total, the total is too large for an average, and the table is seen to add up in some other way.
"""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from waterfall_dsl.documents.outline.tables import Table

TOTAL = re.compile(r"(?:grand |sub-?)?totals?\b|合 ?计|总 ?计|小 ?计", re.I)
_PART_OF_ROW_ABOVE = re.compile(r"其中|of which", re.I)
_AMOUNT = re.compile(
    r"(?P<sign>[(\-−]?)[$¥￥€£]? ?\(?(?P<digits>\d{1,3}(?:,\d{3}){0,6}|\d{1,18})(?P<places>\.\d{1,8})? ?\)?[%％]?\)?"
)
_CONTINENTAL = re.compile(r"\D{0,2}\d{1,3}(?:(?:\.\d{3})*,\d\d?|(?:\.\d{3}){2,6})%?")
_NOTHING = re.compile(r"[$¥￥€£]?(?:[-–—*]{0,3}|N/A)%?")
_NOT_ADDED = re.compile(r"average|weighted|rate|ratio|score|term\b|平均|利率|期限|账龄", re.I)
_MOST_ROWS = 2000


class WrongTotal(NamedTuple):
    """`row` counts the table's rows under its headings, from 0."""

    row: int
    column: int
    stated: str
    added: Decimal


def wrong_totals(table: Table) -> Iterator[WrongTotal]:
    if len(table.grid.rows) > _MOST_ROWS or not any(TOTAL.match(row[0].text.string) for row in table.grid.rows[2:]):
        return
    start = 0
    for number, row in enumerate(table.rows):
        if TOTAL.match(row[0]):
            yield from _wrong_in_row(table, start, number)
            start = number + 1


def _wrong_in_row(table: Table, start: int, total_row: int) -> list[WrongTotal]:
    wrong, agreeing = [], 0
    for column in range(1, len(table.headings)):
        total = _amount(table.rows[total_row][column])
        subtotals = [row for row in table.rows[:total_row] if TOTAL.match(row[0])]
        parts = _figures(table.rows[start:total_row] or subtotals, column)
        if not total or parts is None or len(parts) < 2:
            continue
        if any(_makes(run, total) for run in _runs(table, start, total_row, column)):
            agreeing += 1
        elif total > max(parts) and not _NOT_ADDED.search(table.headings[column]):
            wrong.append(WrongTotal(total_row, column, table.rows[total_row][column], sum(parts, Decimal())))
    is_plain_sum = bool(re.fullmatch(r"totals?:?|[合总] ?计", table.rows[total_row][0], re.I))
    # A table with no headings may be only the end of one.
    is_whole = start in (0, total_row) and not any(_amount(cell.text.string) for cell in table.grid.rows[0][1:])
    return wrong if agreeing >= len(wrong) or (is_plain_sum and is_whole and len(wrong) == 1) else []


def _amount(cell: str) -> Decimal | None:
    if _CONTINENTAL.fullmatch(cell):
        cell = cell.translate(str.maketrans(".,", ",."))
    found = _AMOUNT.fullmatch(cell)
    if not found:
        return None
    amount = Decimal(found["digits"].replace(",", "") + (found["places"] or ""))
    return -amount if found["sign"] or "(" in cell else amount


def _figures(rows: Sequence[Sequence[str]], column: int) -> list[Decimal] | None:
    """None if the column has something that is not a figure."""
    cells = [
        row[column] for row in rows if not _PART_OF_ROW_ABOVE.match(row[0]) and not _NOTHING.fullmatch(row[column])
    ]
    amounts = [amount for cell in cells if (amount := _amount(cell)) is not None]
    return amounts if len(amounts) == len(cells) else None


def _runs(table: Table, start: int, total_row: int, column: int) -> Iterator[list[Decimal]]:
    own, above = _figures(table.rows[start:total_row], column) or [], table.rows[:total_row]
    yield own
    if start:
        yield _figures([row for row in above if not TOTAL.match(row[0])], column) or []
        yield _figures([row for row in above if TOTAL.match(row[0])], column) or []
        yield _figures(table.rows[start - 1 : total_row], column) or []
    # The rows at the top may be something else, such as the whole that the total is a share of.
    yield from (
        own[skipped:]
        for skipped in range(1, min(len(own) - 1, 6))
        if abs(own[skipped - 1]) > abs(sum(own[skipped:], Decimal()))
    )


def _makes(parts: Sequence[Decimal], total: Decimal) -> bool:
    """Each figure may be out by half its last digit."""
    halves = (Decimal(5).scaleb(int(figure.as_tuple().exponent) - 1) for figure in (*parts, total))
    return bool(parts) and abs(sum(parts, Decimal()) - total) <= sum(halves, Decimal())
