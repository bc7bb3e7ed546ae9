"""A run as an Excel workbook. Its totals and checks are live formulas, stored with their values."""

from collections import defaultdict
from decimal import Decimal
from itertools import pairwise

from xlsxwriter.utility import xl_col_to_name

from waterfall_dsl.analysis.history import History, cash_totals
from waterfall_dsl.analysis.result import Result
from waterfall_dsl.core.text import plural
from waterfall_dsl.report.formats import in_unit
from waterfall_dsl.report.sheets import Live, Row, Sheets
from waterfall_dsl.report.summary import run_heading

_OWN_SHEETS = ("Summary", "Pool", "Waterfall", "Accounts", "Events", "Assumptions")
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


class _Workbook(Sheets):
    def __init__(self, history: History, unit: str) -> None:
        self.history, self.deal, self.result = history, history.deal, Result(history)
        super().__init__(unit, self.deal.terms.currency.decimals if unit == "元" else 2, _OWN_SHEETS)
        # Excel adds in floating point, so a check rounds to the minor unit.
        self._places = -int(in_unit(self.deal.terms.currency.major(1), unit).as_tuple().exponent)

    def money(self, minor: int) -> Decimal:
        return in_unit(self.deal.terms.currency.major(minor), self.unit)

    def note(self, name: str) -> dict[int, Live]:
        rows: list[Row] = []
        opening, other = self.history.starting_balances[name], -(self.history.setup.stated(name, "written_down") or 0)
        for line, (standing, paid) in enumerate(
            zip(self.history.standings, self.result.payments, strict=True), start=2
        ):
            figures = standing.figures
            net = figures[name, "cumulative_accreted"] - figures[name, "written_down"]
            amounts = [
                in_unit(paid.get(f"{name}.{item}", Decimal(0)), self.unit)
                for item in ("interest", "principal", "residual")
            ]
            before, change, after = map(self.money, (opening, net - other, figures[name, "balance"]))
            check = Live(
                f"=ABS(ROUND(B{line}-D{line}+F{line}-G{line},{self._places}))",
                abs(before - amounts[1] + change - after),
            )
            rows.append(
                [paid["date"], Live(f"=G{line - 1}", before) if rows else before, *amounts, change, after, check]
            )
            opening, other = figures[name, "balance"], net
        return self.sheet(self.free_name(name), _NOTE_COLUMNS, rows, (2, 3, 4, 5, 7))

    def waterfall(self) -> dict[int, Live]:
        """Dates by steps. Its columns are what comes in, then what is paid out, then moves between accounts."""
        history, accounts = self.history, self.deal.accounts
        order = {
            (waterfall.heading.name, step.label): place for place, (waterfall, _, step) in enumerate(self.deal.steps())
        }
        paid: dict[tuple[int, int, str], list[int]] = defaultdict(lambda: [0] * len(history.standings))
        for place, (_, moves) in enumerate(history.by_date()):
            for _, site, _, amount in moves:
                rank, step = (
                    order.get((site.waterfall, site.step), -1),
                    f"{site.waterfall} ({site.step})\n" * bool(site.waterfall),
                )
                if site.source not in accounts:
                    paid[0, rank, f"In: {site.source}\n{'draw' if site.source in self.deal.facilities else site.item}"][
                        place
                    ] += amount
                if site.name not in accounts:
                    paid[1, rank, f"{step}{site.name} {site.item}"][place] += amount
                elif site.source in accounts:
                    paid[2, rank, f"{step}{site.source} → {site.name}"][place] += amount
        keys = sorted(paid, key=lambda key: key[:2])
        first = len(("Date", "Cash in", "Paid out", "Cash held", "Check"))
        ends = [first + sum(key[0] < part for key in keys) for part in range(3)]
        rows: list[Row] = []
        held_before = Decimal(0)
        for place, standing in enumerate(history.standings):
            line, amounts = place + 2, [self.money(paid[key][place]) for key in keys]
            sums = [
                Live(
                    f"=SUM({xl_col_to_name(start)}{line}:{xl_col_to_name(end - 1)}{line})" if end > start else "=0",
                    sum(amounts[start - first : end - first], Decimal(0)),
                )
                for start, end in pairwise(ends)
            ]
            held = self.money(sum(standing.figures[name, "balance"] for name in accounts))
            gap = abs(held_before + Decimal(sums[0].value) - Decimal(sums[1].value) - held)
            check = Live(f"=ABS(ROUND({f'D{line - 1}+' * bool(place)}B{line}-C{line}-D{line},{self._places}))", gap)
            rows.append([standing.tick.cash_date, *sums, held, check, *amounts])
            held_before = held
        heads = ["Date", "Cash in", "Paid out", "Cash held", "Check", *(key[2] for key in keys)]
        return self.sheet("Waterfall", heads, rows, (1, 2, *range(4, len(heads))))

    def write(self) -> bytes:
        summary, result, history = self.book.add_worksheet("Summary"), self.result, self.history
        notes = {name: self.note(name) for name in self.deal.notes}
        self.table(
            "Pool",
            result.collections,
            [
                name
                for name, kind in result.collections.columns.items()
                if kind == "money" and name not in ("balance", "serious_delinquency")
            ],
        )
        cash = self.waterfall()
        others = [
            key
            for key in history.last.figures
            if key[1] == "balance" and self.deal.kinds[key[0]] in ("account", "ledger", "facility")
        ]
        self.sheet(
            "Accounts",
            ["Date", *(name for name, _ in others)],
            [[one.tick.cash_date, *(self.money(one.figures[key]) for key in others)] for one in history.standings],
        )
        self.table("Events", result.events)
        self.table("Assumptions", result.assumptions)
        title, *heading = run_heading(history, self.unit)
        lines: list[tuple[Row, str]] = [([title], "title"), *(([line], "") for line in heading), ([], "")]
        lines.append(
            ("Note,Balance,Interest,Principal,Residual,Loss,Outstanding,Life (years),Retired".split(","), "head")
        )
        for row in result.notes:
            balance, loss, left = (in_unit(row[name], self.unit) for name in ("balance", "loss", "outstanding"))
            paid = (notes[row["name"]][column] for column in (2, 3, 4))
            lines.append(([row["name"], balance, *paid, loss, left, row["wal"], row["retired"]], ""))
        lines += [
            ([], ""),
            (["Cash in", cash[1]], ""),
            (["Paid out", cash[2]], ""),
            (["Left", self.money(cash_totals(history)["closing"])], ""),
        ]
        for label, checks in (
            ("Cash is conserved", [cash[4]]),
            ("Notes roll forward", [totals[7] for totals in notes.values()]),
        ):
            gaps = ",".join(check.text[1:] for check in checks)
            verdict = "DIFFERS" if any(check.value for check in checks) else "OK"
            lines.append(([label, Live(f'=IF(SUM({gaps})=0,"OK","DIFFERS")', verdict)], "total"))
        lines += [([], ""), ([f"Rests on {plural(len(result.assumptions), 'assumption')}."], "")]
        lines += [([f"Warning: {warning.message}"], "") for warning in result.warnings]
        for line, (row_cells, style) in enumerate(lines):
            self.put(summary, line, row_cells, style)
        summary.set_column(0, 8, 19)
        summary.hide_gridlines(2)
        summary.set_landscape()
        summary.fit_to_pages(1, 0)
        self.book.close()
        return self.output.getvalue()


def workbook(history: History, unit: str) -> bytes:
    return _Workbook(history, unit).write()
