"""A reconciliation as text and as JSON."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import assert_never

import attrs

from waterfall_dsl.core.arithmetic import RATE_SCALE, scaled
from waterfall_dsl.core.money import AMOUNT_UNITS, show_number, show_rate
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.reconciliation.figures import ALL_NOTES, Reconciliation, ReportedFigure, Row, Status, kind_of
from waterfall_dsl.report.formats import aligned

_STATUSES: tuple[Status, ...] = ("agrees", "differs", "unchecked")
_WAN = Fraction(AMOUNT_UNITS["万"])


def _dates(figure: ReportedFigure) -> str:
    return str(figure.end) if figure.start == figure.end else f"{figure.start} to {figure.end}"


def _named(figure: ReportedFigure) -> str:
    return f"{figure.party} {figure.item.replace('_', ' ')}, {_dates(figure)}"


def _line_ranges(lines: Sequence[int]) -> list[str]:
    """Lines 3, 4, 5 and 9 are `3-5` and `9`."""
    runs: list[list[int]] = []
    for line in lines:
        if runs and line == runs[-1][-1] + 1:
            runs[-1].append(line)
        else:
            runs.append([line])
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def _counted(count: int, verb: str) -> str:
    return f"1 {verb}s" if count == 1 else f"{count} {verb}"


class ReconciliationReport:
    def __init__(self, deal: Deal, found: Reconciliation) -> None:
        self.deal, self.found, self.currency = deal, found, deal.terms.currency
        self.remarks = [*found.report.remarks, *found.remarks]

    def _money(self, value: Fraction) -> Decimal:
        return self.currency.major(scaled(value, self.currency.scale))

    def _json_value(self, value: Fraction | None, item: str) -> Decimal | float | date | bool | None:
        if value is None:
            return None
        match kind := kind_of(item):
            case "money":
                return self._money(value)
            case "rate" | "number":
                return float(value)
            case "date":
                return date.fromordinal(int(value))
            case "flag":
                return bool(value)
            case _:
                assert_never(kind)

    def _shown(self, value: Fraction | None, item: str) -> str:
        if value is None:
            return "-"
        match kind := kind_of(item):
            case "money":
                return f"{self._money(value):,f}"
            case "rate":
                return show_rate(scaled(value, RATE_SCALE))
            case "number":
                return show_number(value, 6)
            case "date":
                return str(date.fromordinal(int(value)))
            case "flag":
                return "yes" if value else "no"
            case _:
                assert_never(kind)

    @staticmethod
    def _item(figure: ReportedFigure) -> str:
        """Totals have their own names, so that adding up an item's rows counts nothing twice."""
        return f"total_{figure.item}" if figure.party == ALL_NOTES else figure.item

    @staticmethod
    def _reported(row: Row) -> Fraction | None:
        """A figure with no line stands for the report's silence about an event."""
        return row.figure.value if row.figure.line else None

    @staticmethod
    def _difference(row: Row) -> Fraction | None:
        has_size = kind_of(row.figure.item) not in ("date", "flag")
        return row.figure.value - row.computed if row.computed is not None and has_size else None

    def _row_json(self, row: Row) -> dict[str, object]:
        figure = row.figure
        return {
            "from": figure.start,
            "to": figure.end,
            "party": figure.party,
            "item": self._item(figure),
            "reported": self._json_value(self._reported(row), figure.item),
            "computed": self._json_value(row.computed, figure.item),
            "status": row.status,
            "difference": self._json_value(self._difference(row), figure.item),
            "basis": row.basis,
            "line": figure.line or None,
        }

    def as_json(self) -> dict[str, object]:
        found, report = self.found, self.found.report
        first_difference = None
        if first := found.first_difference:
            first_difference = self._row_json(first.row) | {"steps": list(first.steps), "deal_line": first.deal_line}
        return {
            "deal": self.deal.name,
            "report": report.source.name,
            "replayed_on": found.replayed_on or None,
            "counts": {status: found.count(status) for status in _STATUSES},
            "rows": list(map(self._row_json, found.rows)),
            "first_difference": first_difference,
            "triggers": [attrs.asdict(test) for test in found.triggers],
            "unread": [{"line": line, "text": report.source.line_text(line).strip()} for line in report.unread],
            "remarks": self.remarks,
            "warnings": list(found.warnings),
        }

    def as_text(self) -> list[str]:
        found = self.found
        if found.replayed_on:
            how = f"Replayed on {found.replayed_on}."
        else:
            how = "No collections: checked on its own balances."
        lines = [f"{found.report.source.name} against {self.deal.name}", f"{how} Amounts in {self.currency.code}."]
        for section in (self._table(), list(self._triggers()), list(self._notes()), list(self._verdict())):
            if section:
                lines += ["", *section]
        return lines

    def _table(self) -> list[str]:
        cells = [["date", "party", "item", "reported", "computed", "status", "basis"]]
        for row in self.found.rows:
            figure = row.figure
            status = "DIFFERS" if row.status == "differs" else row.status
            values = (self._shown(value, figure.item) for value in (self._reported(row), row.computed))
            cells.append([_dates(figure), figure.party, self._item(figure), *values, status, row.basis])
        return aligned(cells, [False, False, False, True, True, False, False])

    def _triggers(self) -> Iterator[str]:
        if self.found.triggers:
            yield "Limbs that the report's figures can test:"
        for test in self.found.triggers:
            limb = f"{test.event}({test.limb})" if test.limb else test.event
            yield f"  {limb} {'HOLDS' if test.holds else 'does not hold'} on {test.date}: {test.condition}"

    def _notes(self) -> Iterator[str]:
        yield from self.remarks
        if unread := self.found.report.unread:
            yield f"Not read, and so not checked: {plural(len(unread), 'line')} ({', '.join(_line_ranges(unread))})."

    def _gap(self, row: Row) -> str:
        """To the precision that the report printed."""
        figure, gap = row.figure, self._difference(row)
        if gap is None:
            return row.basis
        size, last_digit = self._shown(abs(gap), figure.item), 2 * figure.slack
        is_yuan = kind_of(figure.item) == "money" and self.currency.code == "CNY"
        # A report in 万 to two places has a last digit of 100, so a gap of 1,999,987.65 is shown as 200.00万.
        if is_yuan and _WAN / 100 <= last_digit <= abs(gap):
            rounded = round(abs(gap) / last_digit) * last_digit
            size = f"{Decimal(scaled(rounded / _WAN, 100)).scaleb(-2):,f}万"
        return f"reported {size} {'more' if gap > 0 else 'less'} than computed"

    def _verdict(self) -> Iterator[str]:
        found = self.found
        for row in found.rows:
            if row.status == "differs":
                place = f"Line {row.figure.line}: " if row.figure.line else ""
                yield f"{place}{_named(row.figure)}: {self._gap(row)}."
        if (first := found.first_difference) and first.steps:
            steps, what = listing(first.steps, "or"), _named(first.row.figure)
            yield f"First step that differs: {steps}, line {first.deal_line} of the deal ({what})."
        elif first:
            yield f"First difference: {_named(first.row.figure)}. No step of those dates accounts for it."
        agree, differ, left = map(found.count, _STATUSES)
        counts = f"{_counted(agree, 'agree')}, {_counted(differ, 'differ')}, {left} unchecked"
        yield f"{plural(len(found.rows), 'figure')}: {counts}."
        if found.checked_nothing:
            yield "NOTHING WAS CHECKED: no payment or balance could be compared."
