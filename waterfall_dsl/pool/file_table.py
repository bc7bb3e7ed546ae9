"""A collections file as a table: which columns it may have, and which it must."""

from fractions import Fraction

from waterfall_dsl.core.arithmetic import scaled
from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.text import plural
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.pool.headers import COLLECTION_HEADERS, FILE_COLUMNS
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.inputs import TablePath
from waterfall_dsl.tables.names import column_key
from waterfall_dsl.tables.reader import read_table, rounding_slack

Row = dict[str, Cell]
_PARTS_OF_PRINCIPAL = {"scheduled_principal", "prepayment"}


class FileTable:
    """It gathers the warnings of all that read it. `series` gives the input, index or declared event of a column."""

    def __init__(self, path: TablePath, deal: Deal) -> None:
        self.name = str(path)
        self.scale = deal.terms.currency.scale
        self.warnings: list[Diagnostic] = []
        # By line and column, since a cell may be read more than once.
        self._rounded: set[tuple[int, str]] = set()
        standard = list(dict.fromkeys(COLLECTION_HEADERS.values()))
        names = {column_key(name): name for name in (*deal.values, *sorted(deal.declared))}
        self.series = {column: name for column, name in names.items() if column not in standard}
        # Each valuation's column, unless that is one of the usual ones.
        self.valuations = {name: column_key(name) for name in deal.valuations if column_key(name) not in standard}
        own_columns = [*self.series, *self.valuations.values()]
        table = self._table = read_table(path, COLLECTION_HEADERS | {column: column for column in own_columns})
        self.rows = table.rows
        self.columns = set(table.columns)

        if len(deal.pools) > 1:
            table.require("date", "pool")
        else:
            table.require("date")
        table.allow_only([*standard, *own_columns])
        table.require_units(*FILE_COLUMNS.values(), "principal", "opening_balance", "total", *self.valuations.values())
        hint = "If the first leaves out prepayments, name it `scheduled_principal` or 计划本金."
        self._refuse_overlap("principal", _PARTS_OF_PRINCIPAL, hint)
        self._refuse_overlap("serious_delinquency_rate", {"serious_delinquency"}, "Keep one.")
        self._require_cash()

    def _refuse_overlap(self, whole: str, parts: set[str], hint: str) -> None:
        if whole in self.columns and parts & self.columns:
            headers = self._table.headers
            message = f"`{headers[whole]}` and `{headers[min(parts & self.columns)]}` overlap"
            raise refuse("unknown-column", message, self._table.header, hint)

    def _require_cash(self) -> None:
        """Interest and principal, unless the file has only recoveries, as that of a non-performing pool does."""
        if self.columns & _PARTS_OF_PRINCIPAL:
            self._table.require("interest", "scheduled_principal")
        elif self.columns & {"interest", "principal"} or "recovery" not in self.columns:
            self._table.require("interest", "principal")

    def money(self, cell: Cell) -> int:
        """In minor units."""
        amount = cell.amount(self.scale)
        rounded = scaled(amount, 1)
        # A spreadsheet's 0.30000000000000004 is no cause for a warning.
        if abs(amount - rounded) > Fraction(1, 100):
            self._rounded.add((cell.line, cell.column))
        return rounded

    def slack(self, row: Row) -> int:
        return rounding_slack(row, self.scale)

    def warn(self, code: str, message: str, hint: str) -> None:
        self.warnings.append(warning(code, message, self.name, hint))

    def warn_of_rounding(self) -> None:
        """Of the amounts that have been read so far."""
        if self._rounded:
            count, first = plural(len(self._rounded), "amount"), min(line for line, _ in self._rounded)
            message = f"rounded {count} with too many decimals, the first on line {first}"
            self.warn("rounded-input", message, "Check that the file is in whole units of the currency.")
