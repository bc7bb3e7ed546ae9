"""A run as an Excel workbook.

Its totals and checks are live formulas, so that a reader can trace them, and sees a check fail on changing a cell.
Each is stored with its value as well, for viewers that do not calculate.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import IntEnum, auto
from itertools import count
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from waterfall_dsl.analysis.history import History, cash_totals
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.core.text import plural
from waterfall_dsl.engine.plan import Site
from waterfall_dsl.report.formats import in_unit
from waterfall_dsl.report.sheets import LiveFormula, Row, Sheets, Style
from waterfall_dsl.report.summary import run_heading

_OWN_SHEETS = ("Summary", "Pool", "Waterfall", "Accounts", "Arrears", "Ledgers", "Events", "Assumptions")
_NOTE_COLUMNS = (
    "Date",
    "Opening balance",
    "Interest",
    "Principal",
    "Residual",
    "Accreted less written down",
    "Closing balance",
    "Check",
)
# The steps' own columns follow these.
_WATERFALL_COLUMNS = ("Date", "Cash in", "Paid out", "Cash held", "Check")
_SUMMARY_COLUMNS = (
    "Note",
    "Balance",
    "Interest",
    "Principal",
    "Residual",
    "Loss",
    "Outstanding",
    "Life (years)",
    "Retired",
)
_NOT_SUMMED = ("Date", "Opening balance", "Closing balance", "Cash held")

# References to the totals at the foot of a sheet, by heading.
_Totals = Mapping[str, LiveFormula]


class _Direction(IntEnum):
    """The Waterfall sheet groups its columns in this order."""

    IN = auto()
    OUT = auto()
    BETWEEN_ACCOUNTS = auto()


class _CashColumn(NamedTuple):
    """`rank` is the step's place in the deal, or -1 for cash that no step moves."""

    direction: _Direction
    rank: int
    heading: str


def _sum_across(first_column: int, line: int, amounts: Sequence[Decimal]) -> LiveFormula:
    if not amounts:
        return LiveFormula("=0", Decimal(0))
    first, last = xl_col_to_name(first_column), xl_col_to_name(first_column + len(amounts) - 1)
    return LiveFormula(f"=SUM({first}{line}:{last}{line})", sum(amounts, Decimal(0)))


def _verdict(checks: Sequence[LiveFormula]) -> LiveFormula:
    gaps = ",".join(check.text.removeprefix("=") for check in checks)
    verdict = "DIFFERS" if any(check.value for check in checks) else "OK"
    return LiveFormula(f'=IF(SUM({gaps})=0,"OK","DIFFERS")', verdict)


class _Workbook(Sheets):
    def __init__(self, history: History, unit: str) -> None:
        self.history, self.deal, self.result = history, history.deal, Result(history)
        super().__init__(unit, self.deal.terms.currency.decimals if unit == "元" else 2, _OWN_SHEETS)
        # Excel adds in floating point, so a check rounds to the minor unit.
        self._places = -int(in_unit(self.deal.terms.currency.major(1), unit).as_tuple().exponent)

    def write(self) -> bytes:
        # The summary is the first sheet, but is filled last because it refers to the others.
        summary = self.book.add_worksheet("Summary")
        notes = {name: self._note_sheet(name) for name in self.deal.notes}
        self._pool_sheet()
        cash = self._waterfall_sheet()
        self._accounts_sheet()
        for name, table in (("Arrears", self.result.arrears), ("Ledgers", self.result.ledgers)):
            if table:
                self.table(name, table)
        self.table("Events", self.result.events)
        self.table("Assumptions", self.result.assumptions)
        self._fill_summary(summary, notes, cash)
        self.book.close()
        return self.output.getvalue()

    def _money(self, minor: int) -> Decimal:
        return in_unit(self.deal.terms.currency.major(minor), self.unit)

    def _check(self, formula: str, gap: Decimal) -> LiveFormula:
        return LiveFormula(f"=ABS(ROUND({formula},{self._places}))", abs(gap))

    def _note_sheet(self, name: str) -> _Totals:
        rows: list[Row] = []
        opening = self._money(self.history.starting_balances[name])
        # All that has accreted so far, less all that has been written down.
        adjusted_before = -(self.history.setup.stated(name, "written_down") or 0)
        dates = zip(self.history.standings, self.result.payments, strict=True)
        for line, (standing, paid) in enumerate(dates, start=2):
            interest, principal, residual = (
                in_unit(paid.get(f"{name}.{item}", Decimal(0)), self.unit)
                for item in ("interest", "principal", "residual")
            )
            adjusted = standing.figures[name, "cumulative_accreted"] - standing.figures[name, "written_down"]
            change = self._money(adjusted - adjusted_before)
            closing = self._money(standing.figures[name, "balance"])
            brought_forward = LiveFormula(f"=G{line - 1}", opening) if rows else opening
            check = self._check(f"B{line}-D{line}+F{line}-G{line}", opening - principal + change - closing)
            rows.append([paid["date"], brought_forward, interest, principal, residual, change, closing, check])
            opening, adjusted_before = closing, adjusted
        summed = [place for place, heading in enumerate(_NOTE_COLUMNS) if heading not in _NOT_SUMMED]
        totals = self.sheet(self.free_name(name), _NOTE_COLUMNS, rows, summed)
        return {_NOTE_COLUMNS[place]: total for place, total in totals.items()}

    def _pool_sheet(self) -> None:
        collections = self.result.collections
        amounts = [name for name, kind in collections.columns.items() if kind == "money"]
        flows = [name for name in amounts if name not in ("balance", "serious_delinquency", *self.deal.valuations)]
        self.table("Pool", collections, summed=flows)

    def _waterfall_sheet(self) -> _Totals:
        paid = self._cash_by_column()
        columns = sorted(paid, key=lambda column: (column.direction, column.rank))
        count_in = sum(column.direction is _Direction.IN for column in columns)
        count_out = sum(column.direction is _Direction.OUT for column in columns)
        first = len(_WATERFALL_COLUMNS)
        rows: list[Row] = []
        held_before = Decimal(0)
        for place, standing in enumerate(self.history.standings):
            line = place + 2
            amounts = [self._money(paid[column][place]) for column in columns]
            cash_in = _sum_across(first, line, amounts[:count_in])
            paid_out = _sum_across(first + count_in, line, amounts[count_in : count_in + count_out])
            held = self._money(sum(standing.figures[name, "balance"] for name in self.deal.accounts))
            brought_forward = f"D{line - 1}+" if rows else ""
            gap = held_before + Decimal(cash_in.value) - Decimal(paid_out.value) - held
            check = self._check(f"{brought_forward}B{line}-C{line}-D{line}", gap)
            rows.append([standing.tick.cash_date, cash_in, paid_out, held, check, *amounts])
            held_before = held
        heads = [*_WATERFALL_COLUMNS, *(column.heading for column in columns)]
        summed = [place for place, heading in enumerate(heads) if heading not in _NOT_SUMMED]
        totals = self.sheet("Waterfall", heads, rows, summed)
        return {heads[place]: total for place, total in totals.items()}

    def _cash_by_column(self) -> dict[_CashColumn, list[int]]:
        """Each column's amount on each date."""
        steps = [(waterfall.heading.name, step.label) for waterfall, _, step in self.deal.steps()]
        ranks = {step: rank for rank, step in enumerate(steps)}
        paid: dict[_CashColumn, list[int]] = defaultdict(lambda: [0] * len(self.history.standings))
        for place, (_, moves) in enumerate(self.history.by_date()):
            for move in moves:
                rank = ranks.get((move.site.waterfall, move.site.step), -1)
                for column in self._columns_for(move.site, rank):
                    paid[column][place] += move.paid
        return paid

    def _columns_for(self, site: Site, rank: int) -> list[_CashColumn]:
        """Cash that passes through no account, such as a draw that pays a fee, both comes in and goes out."""
        accounts = self.deal.accounts
        step = f"{site.waterfall} ({site.step})\n" if site.waterfall else ""
        columns = []
        if site.source not in accounts:
            item = "draw" if site.source in self.deal.facilities else site.item
            columns.append(_CashColumn(_Direction.IN, rank, f"In: {site.source}\n{item}"))
        if site.name not in accounts:
            columns.append(_CashColumn(_Direction.OUT, rank, f"{step}{site.name} {site.item}"))
        if site.source in accounts and site.name in accounts:
            columns.append(_CashColumn(_Direction.BETWEEN_ACCOUNTS, rank, f"{step}{site.source} → {site.name}"))
        return columns

    def _accounts_sheet(self) -> None:
        owners = [name for name, attribute in self.history.last.figures if attribute == "balance"]
        names = [name for name in owners if self.deal.kinds[name] in ("account", "ledger", "facility")]
        rows: list[Row] = []
        for standing in self.history.standings:
            balances = [self._money(standing.figures[name, "balance"]) for name in names]
            rows.append([standing.tick.cash_date, *balances])
        self.sheet("Accounts", ["Date", *names], rows)

    def _fill_summary(self, sheet: Any, notes: Mapping[str, _Totals], cash: _Totals) -> None:
        lines = count()

        def add(row: Row = (), style: Style = Style.PLAIN) -> None:
            self.put(sheet, next(lines), row, style)

        title, *heading = run_heading(self.history, self.unit)
        add([title], Style.TITLE)
        for text in heading:
            add([text])
        add()
        add(_SUMMARY_COLUMNS, Style.HEAD)
        for note in self.result.notes:
            balance, loss, left = (in_unit(note[name], self.unit) for name in ("balance", "loss", "outstanding"))
            paid = [notes[note["name"]][column] for column in ("Interest", "Principal", "Residual")]
            add([note["name"], balance, *paid, loss, left, note["wal"], note["retired"]])
        add()
        add(["Cash in", cash["Cash in"]])
        add(["Paid out", cash["Paid out"]])
        add(["Left", self._money(cash_totals(self.history)["closing"])])
        add(["Cash is conserved", _verdict([cash["Check"]])], Style.TOTAL)
        add(["Notes roll forward", _verdict([totals["Check"] for totals in notes.values()])], Style.TOTAL)
        add()
        add([f"Rests on {plural(len(self.result.assumptions), 'assumption')}."])
        for warning in self.result.warnings:
            add([f"Warning: {warning.message}"])
        sheet.set_column(0, len(_SUMMARY_COLUMNS) - 1, 19)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)


def workbook(history: History, unit: str) -> bytes:
    return _Workbook(history, unit).write()
