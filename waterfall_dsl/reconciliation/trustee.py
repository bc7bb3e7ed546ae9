"""Reads the tables of a trustee's report.

The report comes as lines of words, with nothing to mark where a table starts or ends. So a line without figures is
kept as a possible header, and a line with figures is tried against the header so far, in each of four layouts:

    a row for each note        优先A1级  25,000,000.00  77,500.00
    notes across the top       支付利息  77,500.00  172,415.43
    times across the top       累计违约率  0.20%  0.25%
    a row for each date        2025-03-31  0.25%  1.00%

A line with an amount that gives no figure is listed as unread, so that the user sees what was not checked.
"""

import re
from collections.abc import Sequence
from datetime import date
from enum import Enum, auto
from typing import assert_never

import attrs

from waterfall_dsl.core.diagnostics import Source, Span, refuse
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.reconciliation.dating import ReportDates
from waterfall_dsl.reconciliation.figures import ALL_NOTES, POOL_ITEMS, Report, ReportedFigure, kind_of
from waterfall_dsl.reconciliation.headings import ITEMS, Heading, is_qualifier, read_heading, squeeze
from waterfall_dsl.reconciliation.labels import NoteRow, Subject, note_called, note_row, subject_of
from waterfall_dsl.reconciliation.layout import has_amount, is_value, split_header, words_of
from waterfall_dsl.reconciliation.names import Names
from waterfall_dsl.reconciliation.periods import Periods
from waterfall_dsl.reconciliation.values import (
    DATE,
    ColumnFigure,
    Unreadable,
    read_dates,
    read_value,
    with_column_precision,
)


class _Time(Enum):
    """The moment that a column of figures is for."""

    NOW = auto()
    PREVIOUS = auto()
    CUTOFF = auto()


_TIME_HEADINGS = {
    _Time.NOW: re.compile("本(?:报告)?期末?(?:余额|金额)?"),
    _Time.PREVIOUS: re.compile("上一?(?:报告)?期末?(?:余额|金额)?"),
    _Time.CUTOFF: re.compile("初始起算日|封包日|基准日"),
}
_UNIT_NOTE = re.compile(r"单位[^,;。]{0,8}?(百万元|[万亿千]?元)")
_SECTION = re.compile(r"[一二三四五六七八九十]+、|\d\d?[、.](?!\d)|\([一二三四五六七八九十]+\)|#")
# Rows such as 证券代码 and 信用评级 have no amounts, but do not end a table that has notes across its top.
_DETAILS = re.compile("代码|评级|等级|日期?$|方式|类型")
_EVENT_THEN_ANSWER = re.compile(
    "(?:本期)?(?:是否发生|是否触发)?(?P<event>.+?)(?:是否发生|是否触发)?(?P<answer>是|否|无|[已未](?:发生|触发))"
)
_ANSWER_THEN_EVENT = re.compile("(?:本期|本报告期内?)?(?P<answer>[已未]?(?:发生|触发))了?(?P<event>.+)")
_MOST_HEADER_LINES = 14


def _time_of(word: str) -> _Time | None:
    for time, pattern in _TIME_HEADINGS.items():
        if pattern.fullmatch(squeeze(word)):
            return time
    return None


def _is_end_of_name(text: str) -> bool:
    """The end of a long name, such as 支持证券, on a line of its own."""
    return "资产支持证券".endswith(text)


class TrusteeReport:
    def __init__(self, source: Source, names: Names, periods: Periods) -> None:
        self.source = source
        self.names = names
        self.dates = ReportDates(source, periods)
        self._line = 0
        self._unit = ""
        # A unit that is given for the whole report comes back into force with each new section.
        self._report_unit = ""
        self._unknown_notes: list[str] = []
        # The table in hand: the lines that may be its header, and the notes or the times across its top.
        self._header: list[list[str]] = []
        self._notes_across: list[str] = []
        self._times_across: list[_Time] = []
        self._table_number = 0
        self._in_rows = False

    def read(self) -> Report:
        found: list[ColumnFigure] = []
        unread, unread_note_rows = [], []
        for number, line in enumerate(self.source.text.split("\n"), start=1):
            words = words_of(line)
            if not any(words):
                continue
            self._line = number
            try:
                figures = self._read_line(words)
            except Unreadable as fault:
                start, end = self.source.line_starts[number - 1 : number + 1]
                raise refuse("bad-cell", fault.cause, Span(self.source, start, end - 1), fault.fix) from None
            if figures:
                found += figures
                continue
            value_count = sum(map(is_value, words))
            row = note_row(words, self.names) if value_count else None
            if row and row.note != ALL_NOTES:
                unread_note_rows.append(number)
            if row or value_count > 1 or has_amount(words):
                unread.append(number)
        all_figures = [*self.dates.figures(), *with_column_precision(found)] if found else []
        return Report(self.source, all_figures, unread, self._remarks(found, unread_note_rows), by_trustee=True)

    def _remarks(self, found: Sequence[ColumnFigure], unread_note_rows: Sequence[int]) -> list[str]:
        remarks = list(self.dates.remarks)
        for label in self._unknown_notes:
            fix = f'To check it, give a note that title: note X "{label}" {{ ... }}.'
            remarks.append(f"The deal has no note that fits {label}. {fix}")
        parties = {figure.party for _, figure in found}
        if absent := [name for name in self.names.deal.notes if name not in parties]:
            remarks.append(f"No figure was found for {', '.join(absent)}.")
        if unread_note_rows:
            lines = ", ".join(map(str, unread_note_rows))
            remarks.append(f"Rows of notes under headings that were not understood: line {lines}.")
        return remarks

    def _read_line(self, words: list[str]) -> list[ColumnFigure]:
        if _SECTION.match(words[0]) and not is_value(words[0]):
            self._start_section()
        if figures := self._event(words):
            return figures
        if has_amount(words) or (len(words) > 1 and any(map(is_value, words))):
            self._in_rows = True
            return (
                self._row_of_note(words)
                or self._row_across_notes(words)
                or self._row_across_times(words)
                or self._row_of_pool(words)
            )
        self._read_header_line(words)
        return []

    # Headers.

    def _start_section(self) -> None:
        self._header = []
        self._notes_across = []
        self._times_across = []
        self._unit = self._report_unit or self._unit

    def _read_header_line(self, words: list[str]) -> None:
        text = "".join(words)
        names_items = sum(read_heading(word).meaning in ITEMS for word in words) > 1
        unit_note = _UNIT_NOTE.search(text)
        if unit_note and not names_items:
            self._unit = unit_note[1]
            if "报告" in text:
                self._report_unit = self._unit
            return
        if self._in_rows:
            if _is_end_of_name(text):
                return
            self._header = []
            self._in_rows = False
            self._table_number += 1
        self._header = [*self._header, words][-_MOST_HEADER_LINES:]
        self._read_across_top(words)

    def _read_across_top(self, words: list[str]) -> None:
        times = [time for time in map(_time_of, words) if time]
        if labels := self._note_labels(words):
            self._notes_across = labels
            self._times_across = []
        elif _Time.NOW in times:
            # A row's figures are matched to the times from the right, so no other column may follow them.
            times_come_last = all(map(_time_of, words[-len(times) :]))
            self._notes_across = []
            self._times_across = times if times_come_last else []
        elif not _DETAILS.search(words[0].rstrip(":")):
            self._notes_across = []

    def _note_labels(self, words: list[str]) -> list[str]:
        """The line's words, if they are all notes. The first may instead head the column of items."""
        if section := _SECTION.match(words[0]):
            words = [words[0][section.end() :], *words[1:]]
        labels = [word.rstrip(":") for word in words if word]
        if labels and not self._note(labels[0]):
            labels = labels[1:]
        if all(map(self._note, labels)) and any(self._note(label) != ALL_NOTES for label in labels):
            return labels
        return []

    def _note(self, label: str) -> str:
        return note_called(label, self.names)

    def _headings(self, count: int, first: tuple[str, ...]) -> Sequence[Heading] | None:
        """A header starts on the last line that starts with one of `first`, or else is the last line alone."""
        if not self._header:
            return None
        starts = [place for place, words in enumerate(self._header) if read_heading(words[0]).meaning in first]
        for start in [*reversed(starts), len(self._header) - 1]:
            words = [word for line in self._header[start:] for word in line]
            if headings := split_header(words, count):
                return headings
        return None

    # Rows.

    def _row_of_note(self, words: list[str]) -> list[ColumnFigure]:
        row = note_row(words, self.names)
        if not row:
            return []
        headings = self._headings_over(row)
        if not headings or not any(heading.meaning in ITEMS for heading in headings):
            return []
        if row.note == ALL_NOTES and not self._lists_notes(headings[row.name_column]):
            return []
        columns = list(zip(headings, row.cells, strict=True))
        date_cells = [cell for heading, cell in columns if heading.meaning == "date"]
        if date_cells and not re.match(r"\d{4}", date_cells[0]):
            return []
        dates = read_dates(date_cells[0]) if date_cells else self._on_payment_date()
        figures = []
        for column, (heading, cell) in enumerate(columns):
            if column != row.name_column and heading.meaning not in ("date", "label"):
                figures += self._figure(row.note, heading, cell, dates, column)
        return figures

    def _headings_over(self, row: NoteRow) -> Sequence[Heading] | None:
        headings = self._headings(len(row.cells), ("party", "label", "date", "item"))
        if headings and headings[row.name_column].meaning not in ITEMS:
            return headings
        # The column of names often has no heading.
        if row.name_column == 0 and (others := self._headings(len(row.cells) - 1, ())):
            return [Heading("party", "", ""), *others]
        return None

    def _lists_notes(self, name_heading: Heading) -> bool:
        """Any table may end in 合计. It is the total of the notes only under a printed heading such as 证券名称."""
        if self._times_across or self._notes_across:
            return False
        return name_heading.meaning == "party" and bool(name_heading.key)

    def _row_across_notes(self, words: list[str]) -> list[ColumnFigure]:
        count = len(self._notes_across)
        if not count:
            return []
        heading = read_heading("".join(words[:-count]))
        if heading.meaning not in ITEMS or heading.meaning in POOL_ITEMS:
            return []
        dates = self._on_payment_date()
        figures = []
        for label, cell in zip(self._notes_across, words[-count:], strict=True):
            figures += self._figure(self._note(label), heading, cell, dates, self._line)
        return figures

    def _row_across_times(self, words: list[str]) -> list[ColumnFigure]:
        """A label and its figure now, or its figures under headings such as 上报告期 and 本报告期."""
        first_value = next((place for place, word in enumerate(words) if is_value(word)), len(words))
        label_words, cells = words[:first_value], words[first_value:]
        times = self._times_across or [_Time.NOW]
        if len(cells) != len(times):
            return []
        subject = self._subject(label_words)
        if not subject:
            return []
        figures: list[ColumnFigure] = []
        for time, cell in zip(times, cells, strict=True):
            if not is_value(cell):
                return []
            for column, figure in self._figure_at(time, subject, cell):
                figures.append(((column, self._line), figure))
        return figures

    def _subject(self, label_words: list[str]) -> Subject | None:
        labels = ["".join(label_words)]
        # In a table, the first word may be a cell that spans several rows. In a sentence, every word counts.
        if self._times_across and label_words and not is_qualifier(label_words[0]):
            labels.append(label_words[-1])
        has_cutoff = _Time.CUTOFF in self._times_across
        under_balances = any("余额" in "".join(words) for words in self._header)
        for label in labels:
            if subject := subject_of(label, self.names, has_cutoff_column=has_cutoff, under_balances=under_balances):
                return subject
        return None

    def _figure_at(self, time: _Time, subject: Subject, cell: str) -> list[ColumnFigure]:
        party, heading = subject
        meaning = heading.meaning
        day = self._day_of(time, party)
        can_be_checked = day is not None
        if time is _Time.CUTOFF:
            # Of the figures at cut-off, the deal knows only the pool's balance.
            heading = heading._replace(meaning="original_balance")
            can_be_checked = can_be_checked and party == WHOLE_POOL and meaning == "balance"
        dates = (day, day) if day else self._on_payment_date()
        figures = self._figure(party, heading, cell, dates, 0)
        if can_be_checked:
            return figures
        item, obstacle = f"earlier_{meaning}", "its date is not known"
        return [(column, attrs.evolve(figure, item=item, obstacle=obstacle)) for column, figure in figures]

    def _day_of(self, time: _Time, party: str) -> date | None:
        match time:
            case _Time.CUTOFF:
                return self.names.deal.terms.cutoff
            case _Time.PREVIOUS:
                return self.dates.previous_payment_date
            case _Time.NOW:
                if party == WHOLE_POOL and self.dates.collected_to:
                    return self.dates.collected_to
                return self.dates.payment_date
            case _:
                assert_never(time)

    def _row_of_pool(self, words: list[str]) -> list[ColumnFigure]:
        days = [word for word in words if re.fullmatch(DATE, word)]
        if len(days) != 1:
            return []
        headings = self._headings(len(words), ("label", "date"))
        if not headings or not any(heading.meaning in POOL_ITEMS for heading in headings):
            return []
        dates = read_dates(days[0])
        figures = []
        for column, (heading, cell) in enumerate(zip(headings, words, strict=True)):
            if heading.meaning not in ("date", "label"):
                figures += self._figure(WHOLE_POOL, heading, cell, dates, column)
        return figures

    def _event(self, words: list[str]) -> list[ColumnFigure]:
        """A line such as 加速清偿事件：未发生, or 本期未发生加速清偿事件."""
        text = _SECTION.sub("", squeeze("".join(words))).strip("。;")
        for pattern in (_EVENT_THEN_ANSWER, _ANSWER_THEN_EVENT):
            statement = pattern.fullmatch(text)
            if not statement:
                continue
            name = self.names.find(statement["event"])
            if name and name in self.names.deal.events:
                heading = Heading("tripped", "", "")
                return self._figure(name, heading, statement["answer"], self._on_payment_date(), self._line)
        return []

    # Cells.

    def _on_payment_date(self) -> tuple[date, date]:
        return self.dates.payment_date, self.dates.payment_date

    def _figure(
        self, party: str, heading: Heading, cell: str, dates: tuple[date, date], column: int
    ) -> list[ColumnFigure]:
        """The cell's figure, if it has one. Figures of one table and one `column` are taken to be rounded alike."""
        item, obstacle = heading.meaning, ""
        if item not in ITEMS:
            if not is_value(cell):
                return []
            item = f"{heading.key}_rate" if "%" in cell + heading.unit else heading.key
            obstacle = "the heading is not known"
        elif party not in (ALL_NOTES, WHOLE_POOL) and party not in self.names.deal.kinds:
            if party not in self._unknown_notes:
                self._unknown_notes.append(party)
            obstacle = "the deal has no such note"
        if not cell or cell.lower() in ("不适用", "n/a") or (cell == "无" and item != "tripped"):
            return []
        unit = heading.unit
        if not unit and kind_of(item) == "money":
            unit = self._unit
        printed = read_value(cell, item, unit, self.names.deal.terms.currency)
        if printed is None:
            return []
        figure = ReportedFigure(*dates, party, item, printed.value, self._line, printed.slack, obstacle=obstacle)
        return [((self._table_number, column, item, unit), figure)]
