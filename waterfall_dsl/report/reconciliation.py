"""A reconciliation as text and as JSON."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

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


def _runs(lines: Sequence[int]) -> list[str]:
    runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0])]
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


class ReconciliationReport:
    def __init__(self, deal: Deal, found: Reconciliation) -> None:
        self.deal, self.found, self.currency = deal, found, deal.terms.currency
        self.remarks = [*found.report.remarks, *found.remarks]

    def _plain(self, value: Fraction | None, item: str) -> Decimal | float | date | bool | None:
        if value is None:
            return None
        match kind_of(item):
            case "money":
                return self.currency.major(scaled(value, self.currency.scale))
            case "date":
                return date.fromordinal(int(value))
            case "flag":
                return bool(value)
        return float(value)

    def _shown(self, value: Fraction | None, item: str) -> str:
        plain = self._plain(value, item)
        if value is None:
            return "-"
        if isinstance(plain, float):
            return show_rate(scaled(value, RATE_SCALE)) if kind_of(item) == "rate" else show_number(value, 6)
        if isinstance(plain, bool):
            return "yes" if plain else "no"
        return f"{plain:,f}" if isinstance(plain, Decimal) else str(plain)

    @staticmethod
    def _item(figure: ReportedFigure) -> str:
        """Totals have their own names, so that adding up an item's rows counts nothing twice."""
        return f"total_{figure.item}" if figure.party == ALL_NOTES else figure.item

    @staticmethod
    def _reported(row: Row) -> Fraction | None:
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
            "reported": self._plain(self._reported(row), figure.item),
            "computed": self._plain(row.computed, figure.item),
            "status": row.status,
            "difference": self._plain(self._difference(row), figure.item),
            "basis": row.basis,
            "line": figure.line or None,
        }

    def as_json(self) -> dict[str, object]:
        found, first, report = self.found, self.found.first_difference, self.found.report
        return {
            "deal": self.deal.name,
            "report": report.source.name,
            "replayed_on": found.replayed_on or None,
            "counts": {status: found.count(status) for status in _STATUSES},
            "rows": list(map(self._row_json, found.rows)),
            "first_difference": first
            and self._row_json(first.row) | {"steps": list(first.steps), "deal_line": first.deal_line},
            "triggers": [
                {"date": one.date, "event": one.event, "limb": one.limb, "condition": one.condition, "holds": one.holds}
                for one in found.triggers
            ],
            "unread": [{"line": line, "text": report.source.line_text(line).strip()} for line in report.unread],
            "remarks": self.remarks,
            "warnings": list(found.warnings),
        }

    def as_text(self) -> list[str]:
        found = self.found
        how = (
            f"Replayed on {found.replayed_on}." if found.replayed_on else "No collections: checked on its own balances."
        )
        heading = [f"{found.report.source.name} against {self.deal.name}", f"{how} Amounts in {self.currency.code}."]
        parts = [heading, self._table(), list(self._triggers()), list(self._notes()), list(self._verdict())]
        return [line for part in parts if part for line in ("", *part)][1:]

    def _table(self) -> list[str]:
        cells = [["date", "party", "item", "reported", "computed", "status", "basis"]]
        for row in self.found.rows:
            figure, status = row.figure, row.status.upper() if row.status == "differs" else row.status
            values = (self._shown(value, figure.item) for value in (self._reported(row), row.computed))
            cells.append([_dates(figure), figure.party, self._item(figure), *values, status, row.basis])
        return aligned(cells, [False, False, False, True, True, False, False])

    def _triggers(self) -> Iterator[str]:
        if self.found.triggers:
            yield "Limbs that the report's figures can test:"
        for one in self.found.triggers:
            limb = f"{one.event}({one.limb})" if one.limb else one.event
            yield f"  {limb} {'HOLDS' if one.holds else 'does not hold'} on {one.date}: {one.condition}"

    def _notes(self) -> Iterator[str]:
        yield from self.remarks
        if unread := self.found.report.unread:
            yield f"Not read, and so not checked: {plural(len(unread), 'line')} ({', '.join(_runs(unread))})."

    def _gap(self, row: Row) -> str:
        """To the precision that the report printed."""
        figure, gap = row.figure, self._difference(row)
        if gap is None:
            return row.basis
        size, step = self._shown(abs(gap), figure.item), 2 * figure.slack
        if kind_of(figure.item) == "money" and self.currency.code == "CNY" and step >= _WAN / 100 and abs(gap) >= step:
            size = f"{Decimal(scaled(round(abs(gap) / step) * step / _WAN, 100)).scaleb(-2):,f}万"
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
        counts = f"{plural(len(found.rows), 'figure')}: {agree} agree{'s' * (agree == 1)}, "
        yield counts + f"{differ} differ{'s' * (differ == 1)}, {left} unchecked."
        if found.checked_nothing:
            yield "NOTHING WAS CHECKED: no payment or balance could be compared."
