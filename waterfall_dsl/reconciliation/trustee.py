"""Reads the tables of a trustee's report. A line with an amount that gives no figure is listed as unread."""

import re
from collections.abc import Hashable, Sequence
from datetime import date

import attrs

from waterfall_dsl.core.diagnostics import Source, Span, refuse
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.reconciliation.dating import Dating
from waterfall_dsl.reconciliation.figures import ALL_NOTES, POOL_ITEMS, Report, ReportedFigure, kind_of
from waterfall_dsl.reconciliation.headings import ITEMS, Heading, is_qualifier, read_heading, squeeze
from waterfall_dsl.reconciliation.layout import has_amount, is_value, split_header, words_of
from waterfall_dsl.reconciliation.names import Names, class_of
from waterfall_dsl.reconciliation.periods import Periods
from waterfall_dsl.reconciliation.values import DATE, Unreadable, read_dates, read_value, with_column_precision

_UNIT_NOTE = re.compile(r"单位[^,;。]{0,8}?(百万元|[万亿千]?元)")
_SECTION = re.compile(r"[一二三四五六七八九十]+、|\d\d?[、.](?!\d)|\([一二三四五六七八九十]+\)|#")
_TIMES = {
    "now": "本(?:报告)?期末?(?:余额|金额)?",
    "before": "上一?(?:报告)?期末?(?:余额|金额)?",
    "cutoff": "初始起算日|封包日|基准日",
}
_POOL_BALANCE = re.compile("资产池(?:未偿)?(?:本金)?余额")
_NOTE_TOTALS = re.compile("证券(利息|本金)总?支出")
_DETAILS = re.compile("代码|评级|等级|日期?$|方式|类型")
_MOST_HEADER_LINES = 14

Found = list[tuple[Hashable, ReportedFigure]]


class TrusteeReport:
    def __init__(self, source: Source, names: Names, periods: Periods) -> None:
        self.source, self.names, self.periods = source, names, periods
        self.dating = Dating(source, periods)
        self.lines = [words_of(line) for line in source.text.split("\n")]
        self._line = 0
        self._unit = self._usual_unit = ""
        self._strangers: dict[str, None] = {}
        # The table in hand: the lines that may be its header, and the notes or the times across its top.
        self._header: list[list[str]] = []
        self._across: list[str] = []
        self._times: list[str] = []
        self._table, self._in_rows = 0, False

    def read(self) -> Report:
        found: Found = []
        unread, missed = [], []
        for number, words in enumerate(self.lines, start=1):
            if not any(words):
                continue
            self._line = number
            try:
                figures = self._read_line(words)
            except Unreadable as fault:
                start, end = self.source.line_starts[self._line - 1 : self._line + 1]
                raise refuse("bad-cell", fault.args[0], Span(self.source, start, end - 1), fault.args[1]) from None
            found += figures
            values = sum(map(is_value, words))
            row = self._note_row(words) if values and not figures else None
            if row and row[1] != ALL_NOTES:
                missed.append(str(number))
            if not figures and (row or values > 1 or has_amount(words)):
                unread.append(number)
        figures_read = [*self.dating.figures(), *with_column_precision(found)] if found else []
        remarks = [
            f'The deal has no note that fits {label}. To check it, give a note that title: note X "{label}" {{ ... }}.'
            for label in self._strangers
        ]
        if absent := [name for name in self.names.deal.notes if all(one.party != name for _, one in found)]:
            remarks.append(f"No figure was found for {', '.join(absent)}.")
        if missed:
            remarks.append(f"Rows of notes under headings that were not understood: line {', '.join(missed)}.")
        return Report(self.source, figures_read, unread, [*self.dating.remarks, *remarks], by_trustee=True)

    def _read_line(self, words: list[str]) -> Found:
        if _SECTION.match(words[0]) and not is_value(words[0]):
            self._header, self._across, self._times, self._unit = [], [], [], self._usual_unit or self._unit
        if figures := self._event(words):
            return figures
        if has_amount(words) or (len(words) > 1 and any(map(is_value, words))):
            self._in_rows = True
            for read in (self._row_of_note, self._row_across_notes, self._row_across_times, self._row_of_pool):
                if figures := read(words):
                    return figures
        else:
            self._note_header(words)
        return []

    def _note_header(self, words: list[str]) -> None:
        text = "".join(words)
        is_header = sum(read_heading(word).meaning in ITEMS for word in words) > 1
        if (unit := _UNIT_NOTE.search(text)) and not is_header:
            self._unit = unit[1]
            self._usual_unit = unit[1] if "报告" in text else self._usual_unit
            return
        if self._in_rows:
            if self._is_wrapped_label(text):
                return
            self._header, self._in_rows = [], False
            self._table += 1
        self._header = [*self._header, words][-_MOST_HEADER_LINES:]
        labels = self._labels_across(words)
        times = [time for word in words for time, pattern in _TIMES.items() if re.fullmatch(pattern, squeeze(word))]
        if labels or "now" in times:
            fits = all(
                any(re.fullmatch(one, squeeze(word)) for one in _TIMES.values()) for word in words[-len(times) :]
            )
            self._across, self._times = labels, times if fits and not labels else []
        elif not _DETAILS.search(words[0].rstrip(":")):
            self._across = []

    def _is_wrapped_label(self, text: str) -> bool:
        """The end of a long name, such as 支持证券, on a line of its own."""
        return "资产支持证券".endswith(text)

    def _labels_across(self, words: list[str]) -> list[str]:
        words = [words[0][found.end() :], *words[1:]] if (found := _SECTION.match(words[0])) else words
        words = [word.rstrip(":") for word in words if word]
        labels = words if words and self._note(words[0]) else words[1:]
        are_notes = all(self._note(label) for label in labels)
        return labels if are_notes and any(self._note(label) != ALL_NOTES for label in labels) else []

    def _note(self, label: str) -> str:
        """The deal's name for a note; or the label itself if it looks like a note that the deal lacks."""
        if not label or is_value(label):
            return ""
        name = self.names.find(label)
        if name:
            return name if self.names.kind(name) == "note" else ""
        return label if class_of(label) else ""

    def _note_row(self, words: list[str]) -> tuple[list[str], str, int] | None:
        """The row's cells, its note, and which cell names it. A code or a date may come first."""
        for start in range(min(3, len(words))):
            for end in range(min(start + 5, len(words) - 1), start, -1):
                label = "".join(words[start:end])
                # A name may be broken at a digit or a hyphen, as in 优先A - 1 级, but never holds an amount.
                is_name = all(word and (len(word) == 1 or not is_value(word)) for word in words[start:end])
                if is_name and not is_value(words[end - 1]) and (note := self._note(label)):
                    return [*words[:start], label, *words[end:]], note, start
        return None

    def _headings(self, count: int, first: tuple[str, ...]) -> Sequence[Heading] | None:
        """A header starts on the last line that starts with one of `first`, or else is the last line alone."""
        starts = [place for place, words in enumerate(self._header) if read_heading(words[0]).meaning in first]
        for start in [*reversed(starts), len(self._header) - 1] if self._header else []:
            if headings := split_header([word for words in self._header[start:] for word in words], count):
                return headings
        return None

    def _row_of_note(self, words: list[str]) -> Found:
        if not (row := self._note_row(words)):
            return []
        cells, note, place = row
        headings = self._headings(len(cells), ("party", "label", "date", "item"))
        if not headings or headings[place].meaning in ITEMS:
            # The column of names often has no heading.
            headings = self._headings(len(cells) - 1, ()) if place == 0 else None
            headings = [Heading("party", "", ""), *headings] if headings else None
        if not headings or not any(one.meaning in ITEMS for one in headings):
            return []
        if note == ALL_NOTES and (
            self._times or self._across or headings[place].meaning != "party" or not headings[place].key
        ):
            return []
        dated = [cell for one, cell in zip(headings, cells, strict=True) if one.meaning == "date"]
        if dated and not re.match(r"\d{4}", dated[0]):
            return []
        dates = read_dates(dated[0]) if dated else (self.dating.payment_date,) * 2
        figures: Found = []
        for column, (heading, cell) in enumerate(zip(headings, cells, strict=True)):
            if column != place and heading.meaning not in ("date", "label"):
                figures += self._figure(note, heading, cell, dates, column)
        return figures

    def _row_across_notes(self, words: list[str]) -> Found:
        count = len(self._across)
        label, cells = words[:-count], words[-count:]
        heading = read_heading("".join(label))
        if not count or heading.meaning not in ITEMS or heading.meaning in POOL_ITEMS:
            return []
        dates = (self.dating.payment_date,) * 2
        return [
            figure
            for note, cell in zip(self._across, cells, strict=True)
            for figure in self._figure(self._note(note), heading, cell, dates, self._line)
        ]

    def _row_across_times(self, words: list[str]) -> Found:
        """A label and its figure now, or its figures under headings such as 上报告期 and 本报告期."""
        values = len(words) - next((place for place, word in enumerate(words) if is_value(word)), len(words))
        times = self._times if len(self._times) == values else ["now"] if values == 1 and not self._times else []
        labels = words[: len(words) - values]
        # In a table, the first word may be a cell that spans several rows. In a sentence, every word counts.
        alone = labels[-1:] if self._times and not is_qualifier(labels[0] if labels else "") else []
        readings = (self._subject(label) for label in ("".join(labels), *alone))
        if not times or not (subject := next(filter(None, readings), None)):
            return []
        party, heading = subject
        figures: Found = []
        for time, cell in zip(times, words[-values:], strict=True):
            day = self._day_of(time, party)
            item = "original_balance" if time == "cutoff" else heading.meaning
            if not is_value(cell):
                return []
            read = self._figure(party, heading._replace(meaning=item), cell, (day or self.dating.payment_date,) * 2, 0)
            if not day or (time == "cutoff" and (party, heading.meaning) != (WHOLE_POOL, "balance")):
                item, why = f"earlier_{heading.meaning}", "its date is not known"
                read = [(column, attrs.evolve(one, item=item, obstacle=why)) for column, one in read]
            figures += [((column, self._line), one) for column, one in read]
        return figures

    def _day_of(self, time: str, party: str) -> date | None:
        if time == "cutoff":
            return self.names.deal.terms.cutoff
        if time == "before":
            return self.dating.previous_payment_date
        return (party == WHOLE_POOL and self.dating.collected_to) or self.dating.payment_date

    def _subject(self, label: str) -> tuple[str, Heading] | None:
        """The party and the item that a label names together."""
        heading = read_heading(label)
        key = heading.key
        is_pool_balance = _POOL_BALANCE.fullmatch(key) or ("cutoff" in self._times and heading.meaning == "balance")
        if heading.meaning in POOL_ITEMS or is_pool_balance:
            return WHOLE_POOL, heading._replace(meaning="balance") if is_pool_balance else heading
        if of_notes := _NOTE_TOTALS.fullmatch(key):
            return ALL_NOTES, heading._replace(meaning=read_heading(of_notes[1]).meaning)
        name = (self.names.find(key) or self.names.find(key.removesuffix("支出"))) if key else None
        if name and self.names.usual_item(name) == "fee":
            return name, heading._replace(meaning="fee")
        name = name if any("余额" in "".join(words) for words in self._header) else None
        name = name or (self.names.find(key.removesuffix("余额")) if key.endswith("余额") else None)
        if name in self.names.deal.accounts:
            return str(name), heading._replace(meaning="balance")
        for cut in range(2, len(key)):
            item = read_heading(key[cut:]).meaning
            if item in ITEMS and (note := self._note(key[:cut])) in self.names.deal.notes:
                return note, heading._replace(meaning=item)
        return None

    def _row_of_pool(self, words: list[str]) -> Found:
        days = [word for word in words if re.fullmatch(DATE, word)]
        headings = self._headings(len(words), ("label", "date")) if len(days) == 1 else None
        if not headings or not any(one.meaning in POOL_ITEMS for one in headings):
            return []
        return [
            figure
            for column, (heading, cell) in enumerate(zip(headings, words, strict=True))
            if heading.meaning not in ("date", "label")
            for figure in self._figure(WHOLE_POOL, heading, cell, read_dates(days[0]), column)
        ]

    def _event(self, words: list[str]) -> Found:
        text = _SECTION.sub("", squeeze("".join(words))).strip("。;")
        said = re.fullmatch(
            "(?:本期)?(?:是否发生|是否触发)?(.+?)(?:是否发生|是否触发)?(是|否|无|[已未](?:发生|触发))", text
        )
        told = re.fullmatch("(?:本期|本报告期内?)?([已未]?(?:发生|触发))了?(.+)", text)
        for label, answer in filter(None, (said and (said[1], said[2]), told and (told[2], told[1]))):
            if (name := self.names.find(label)) in self.names.deal.events:
                dates = (self.dating.payment_date,) * 2
                return self._figure(str(name), Heading("tripped", "", ""), answer, dates, self._line)
        return []

    def _figure(self, party: str, heading: Heading, cell: str, dates: tuple[date, date], column: int) -> Found:
        item, obstacle = heading.meaning, ""
        if item not in ITEMS:
            if not is_value(cell):
                return []
            item, obstacle = heading.key + ("_rate" if "%" in cell + heading.unit else ""), "the heading is not known"
        elif party not in (ALL_NOTES, WHOLE_POOL) and party not in self.names.deal.kinds:
            self._strangers[party] = None
            obstacle = "the deal has no such note"
        if not cell or cell.lower() in ("不适用", "n/a") or (cell == "无" and item != "tripped"):
            return []
        unit = heading.unit or (self._unit if kind_of(item) == "money" else "")
        printed = read_value(cell, item, unit, self.names.deal.terms.currency)
        if printed is None:
            return []
        figure = ReportedFigure(*dates, party, item, printed[0], self._line, printed[1], obstacle=obstacle)
        return [((self._table, column, item, unit), figure)]
