"""Tables by date that a deal keeps in files. They are read with the deal, so every tool sees their figures."""

from datetime import date
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from waterfall_dsl.core.arithmetic import RATE_SCALE, scaled
from waterfall_dsl.core.diagnostics import InputError, refuse, warning
from waterfall_dsl.core.money import Currency
from waterfall_dsl.core.value_types import Type
from waterfall_dsl.frontend.scope import Scope
from waterfall_dsl.model.formula import FileTable
from waterfall_dsl.model.scenarios import NamedFile
from waterfall_dsl.model.series import Series
from waterfall_dsl.syntax.tree import Node

# No market that publishes each day is shut for longer, bar China's at its new year.
_LONGEST_HOLIDAY = 10


class FileTables:
    """Each method takes the grammar's `file_column`. The reader of tables is slow to import, and few deals need it."""

    def __init__(self, scope: Scope, folder: Path | None) -> None:
        self.scope = scope
        self.folder = folder

    def fixings(self, node: Node, index: str) -> FileTable:
        from waterfall_dsl.tables.dated import read_fixings

        try:
            fixings = read_fixings(self._path(node), _column(node), index)
        except InputError as fault:
            raise _pointing_at(node, fault) from None
        self._warn_of_gap(node, list(fixings))
        return _table(Type.RATE, {day: _to_twelve_places(rate) for day, rate in fixings.items()}, node)

    def figures(self, node: Node, currency: Currency, usual_columns: tuple[str, ...] = ()) -> FileTable:
        """Rates if the cells or their header have a % sign, and otherwise amounts."""
        from waterfall_dsl.tables.dated import dated_cells

        try:
            cells = dated_cells(self._path(node), _column(node), usual_columns)
            if any(cell.is_percentage for cell in cells.values()):
                return _table(Type.RATE, {day: _to_twelve_places(cell.rate()) for day, cell in cells.items()}, node)
            minor = {day: scaled(cell.amount(currency.scale), 1) for day, cell in cells.items()}
        except InputError as fault:
            raise _pointing_at(node, fault) from None
        return _table(Type.MONEY, {day: Fraction(amount, currency.scale) for day, amount in minor.items()}, node)

    def _path(self, node: Node) -> Path:
        return NamedFile(node[0].text, node.span).path_in(self.folder)

    def _warn_of_gap(self, node: Node, days: list[date]) -> None:
        gaps = sorted(((later - earlier).days, earlier, later) for earlier, later in pairwise(days))
        is_daily = bool(gaps) and gaps[len(gaps) // 2][0] == 1
        if is_daily and gaps[-1][0] > _LONGEST_HOLIDAY:
            _, earlier, later = gaps[-1]
            message = f"the file has no fixing between {earlier} and {later}"
            hint = "The earlier one stands for all those days. Add any that are missing."
            self.scope.diagnostics.append(warning("missing-period", message, node.span, hint))


def _column(node: Node) -> str:
    return node[1].text if len(node.children) > 1 else ""


def _to_twelve_places(rate: Fraction) -> Fraction:
    return Fraction(scaled(rate, RATE_SCALE), RATE_SCALE)


def _table(type_: Type, values: dict[date, Fraction], node: Node) -> FileTable:
    return FileTable(type_, Series.of(values.items()), tuple(values), node[0].text, span=node.span)


def _pointing_at(node: Node, fault: InputError) -> InputError:
    """The errors of a deal are sorted and sifted by their lines, so each must have its place in the deal."""
    first = fault.diagnostics[0]
    if first.file == node.span.source.name:
        return fault
    place = f"{node[0].text}, line {first.line}" if first.line else node[0].text
    # There is no command line on which to say how this table is written.
    hint = "Write the dates with the year first." if "--dates" in first.hint else first.hint
    return refuse(first.code, f"{place}: {first.message}", node.span, hint)
