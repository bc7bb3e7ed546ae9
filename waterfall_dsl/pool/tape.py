"""Reads a loan tape, column by column."""

import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from itertools import count, islice

import attrs
import numpy as np
from numpy.typing import NDArray

from waterfall_dsl.core.diagnostics import Diagnostic, InputError, refuse, warning
from waterfall_dsl.core.limits import MAX_LOAN_MONTHS
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.core.text import closest, listing, suggestion
from waterfall_dsl.model.scenarios import Floating, Method
from waterfall_dsl.model.tape_columns import COLUMNS, HEADERS
from waterfall_dsl.pool.book import Floats, Loan
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN, Cell, is_nothing
from waterfall_dsl.tables.inputs import UNITS, TablePath, table_file
from waterfall_dsl.tables.layout import Layout
from waterfall_dsl.tables.names import column_key, trimmed
from waterfall_dsl.tables.reader import TextTable
from waterfall_dsl.tables.units import unit_left_out

Codes = NDArray[np.int64]

_OPTIONAL = ("age", "floating", "interest_only_months", "amortisation_months")
# What a header may say in brackets, and how many of the column's own units that is.
_UNITS: dict[str, Mapping[str, int]] = {
    "money": UNITS,
    "rate": {"%": 1},
    "share": {"%": 1},
    "months": {"月": 1, "months": 1, "年": 12, "years": 12},
    "years": dict.fromkeys(("岁", "年", "years"), 1),
    "days": {"天": 1, "days": 1},
    "number": dict.fromkeys(("平方米", "㎡", "m2"), 1),
}
_MOST = {"rate": 10, "share": 100, "years": 120, "days": 36_500, "number": 10**6}
_PLAIN_AMOUNT = re.compile(r"[0-9]{1,12}(\.[0-9]*)?")
_ROWS_AT_ONCE = 2_000


class Tape:
    """A tape by columns. Each distinct text is kept and read once, and only when its column is asked for."""

    def __init__(self, file: TablePath, progress: Progress = iter) -> None:
        layout = self._layout = Layout(table_file(file), HEADERS)
        self.source, self.header = layout.source, layout.header
        layout.refuse_repeats([column for column in layout.columns if column.known])
        self._columns = {column.name: column for column in layout.columns}
        self.headers = {name: column.header for name, column in self._columns.items()}
        self.lines: list[int] = []
        known: dict[str, dict[str, int]] = {name: defaultdict(count().__next__) for name in self.headers}
        codes: dict[str, list[Codes]] = {name: [] for name in self.headers}
        records = layout.rows()
        # One more round than the rows need, so that the totals are checked.
        for _ in progress(range(0, len(layout.grid.lines) + 1, _ROWS_AT_ONCE)):
            rows = list(islice(records, _ROWS_AT_ONCE))
            self.lines += [line for line, _ in rows]
            by_place = list(zip(*(cells for _, cells in rows), strict=False))
            for name, column in self._columns.items() if rows else ():
                codes[name].append(
                    np.fromiter(map(known[name].__getitem__, by_place[column.place]), np.int64, len(rows))
                )
        self._texts = {name: list(map(trimmed, texts)) for name, texts in known.items()}
        self._codes = {name: np.concatenate(parts) for name, parts in codes.items()}
        self._numbers: dict[str, Floats] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.headers or (name == "ltv" and "value" in self.headers)

    def require(self, *names: str) -> None:
        """These columns must be there, with no empty cell."""
        TextTable(self.source, self.header, tuple(self.headers), []).require(*names)
        for name in names:
            blank = np.array([not text or (name != "balance" and is_nothing(text)) for text in self._texts[name]])
            self.refuse_any(blank[self._codes[name]], name, "the cell is empty", "Every loan needs a value here.")

    def cell(self, name: str, row: int) -> Cell:
        return Cell(self._texts[name][self._codes[name][row]], self.headers[name], self.source, self.lines[row])

    def refuse_any(self, faulty: NDArray[np.bool_], name: str, cause: str, hint: str) -> None:
        if faulty.any():
            raise self.cell(name, int(faulty.argmax())).refuse(cause, hint)

    def _first_cell(self, name: str, text: str) -> Cell:
        return self.cell(name, int((self._codes[name] == self._texts[name].index(text)).argmax()))

    def texts(self, name: str) -> tuple[list[str], Codes]:
        """The column's distinct texts, and which of them each loan has."""
        texts = self._texts[name]
        if name in COLUMNS and (words := COLUMNS[name].words):
            for text in texts:
                if text and column_key(text) not in words:
                    what = "neither yes nor no" if COLUMNS[name].kind == "flag" else f"not a {COLUMNS[name].title}"
                    raise self._first_cell(name, text).refuse(
                        f"`{text}` is {what}", suggestion(column_key(text), words)
                    )
            texts = [text and words[column_key(text)] for text in texts]
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        return list(places), np.array([places[text] for text in texts])[self._codes[name]]

    def numbers(self, name: str) -> Floats:
        """Money is in whole units, and a date is its ordinal. An empty cell or an absent column is NaN."""
        if name not in self._numbers:
            self._numbers[name] = self._read_numbers(name)
        return self._numbers[name]

    def _read_numbers(self, name: str) -> Floats:
        if name not in self:
            return np.full(len(self), np.nan)
        if name not in self.headers:
            self.refuse_any(self.numbers("value") == 0, "value", "a home cannot be worth 0", "Give its value.")
            return np.round(self.numbers("balance") / self.numbers("value"), 12)
        kind, header = COLUMNS[name].kind, self.headers[name]
        unit = self._columns[name].unit or self._layout.unit * (kind == "money")
        others = (
            column.unit for column in self._columns.values() if column.known and COLUMNS[column.name].kind == "money"
        )
        if kind == "money" and not unit and any(UNITS.get(other, 1) > 1 for other in others):
            raise unit_left_out(header, self.header)
        if unit == "%":
            self._layout.refuse_hidden_percent(self._columns[name], self._texts[name])
        if kind == "flag":
            texts, codes = self.texts(name)
            return np.array([float(text == "yes") if text else np.nan for text in texts])[codes]
        units = _UNITS.get(kind, {})
        # Chinese tapes give terms in years as often as in months.
        if (unit and units and unit not in units) or (
            kind == "months" and not unit and not column_key(header).isascii()
        ):
            hint = f"End its header with {listing([f'({one})' for one in units], 'or')}."
            raise refuse("unknown-column", f"the unit of `{header}` is not known", self.header, hint)
        values, size = [], units.get(unit, 1)
        for text in self._texts[name]:
            if not text or (kind not in ("money", "days") and is_nothing(text)):
                values.append(np.nan)
            elif kind == "money" and size == 1 and _PLAIN_AMOUNT.fullmatch(text):
                values.append(float(text))
            else:
                try:
                    values.append(float(_number(Cell(text, header, self.source, 1), name, unit, size)))
                except InputError:
                    # Finding a text's row is slow, so it is done only to say where the fault is.
                    _number(self._first_cell(name, text), name, unit, size)
                    raise
        return np.array(values)[self._codes[name]]


def _number(cell: Cell, name: str, unit: str, size: int) -> Fraction | int:
    kind = COLUMNS[name].kind
    if kind == "money":
        return attrs.evolve(cell, size=size if unit else 0).amount(1)
    if kind == "date":
        return cell.date().toordinal()
    if kind == "months" and size == 1:
        return cell.whole(0, MAX_LOAN_MONTHS)
    if kind in ("rate", "share"):
        value = (
            cell.number("%") / 100 if unit else cell.rate(MOST_INTEREST_WITHOUT_SIGN if kind == "rate" else Fraction(1))
        )
    else:
        value = Fraction(round(cell.number() * size)) if kind == "months" else cell.number()
    if not 0 <= value <= _MOST.get(kind, MAX_LOAN_MONTHS):
        raise cell.refuse(f"this {COLUMNS[name].title} is out of range", "Check its sign and its unit.")
    return value


def read_tape(path: TablePath, scale: int, floating: Floating | None, warnings: list[Diagnostic]) -> list[Loan]:
    """Loans that differ only in their balance become one, since every flow is in proportion to the balance."""
    tape = Tape(path)
    tape.require("balance", "rate", "term", *(name for name in ("repayment", "floating") if name in tape))
    for column in tape.headers:
        if column not in COLUMNS and (near := closest(column, set(_OPTIONAL) - set(tape.headers), cutoff=0.8)):
            raise refuse(
                "unknown-column", f"the column `{column}` is not known", tape.header, f"Did you mean `{near}`?"
            )
    floats = np.nan_to_num(tape.numbers("floating"), nan=floating is not None) == 1
    hint = "Give the pool a line such as `rate 4%, floating on lpr_5y, reset yearly`."
    tape.refuse_any(floats & (floating is None), "floating", "this loan floats, but the pool names no index", hint)
    term, age, interest_only, amortisation = (
        np.nan_to_num(tape.numbers(name)).astype(int) for name in ("term", "age", *_OPTIONAL[2:])
    )
    tape.refuse_any(term == 0, "term", "this loan has no time left", f"Give 1 to {MAX_LOAN_MONTHS} months.")
    if "repayment" in tape:
        kinds, codes = tape.texts("repayment")
    else:
        tape.require(*["repayment"] * any(name in tape for name in _OPTIONAL[2:]))
        kinds, codes = ["level payment"], np.zeros(len(tape), dtype=np.int64)
        message = "the tape has no `repayment`, so every loan is taken to be level payment"
        warnings.append(warning("absent-column", message, tape.header, "Add the column if any is not."))
    level, balloon, other = ((np.array(kinds) == kind)[codes] for kind in ("level payment", "balloon", "other"))
    tape.refuse_any(other, "repayment", "this way of repaying cannot be projected", "Name the nearest one.")
    hint = "`interest_only_months` goes with level payment, and `amortisation_months` with balloon."
    misfits = ((interest_only > 0) & ~level) | ((amortisation > 0) != balloon)
    tape.refuse_any(misfits, "repayment", "this does not fit the loan's other columns", hint)
    terms = (tape.numbers("rate"), term, age, codes, interest_only + amortisation, floats)
    order = np.lexsort(terms)
    starts = np.flatnonzero(np.any([np.diff(column[order].astype(float), prepend=-1) for column in terms], axis=0))
    balances = np.add.reduceat(tape.numbers("balance")[order] * scale, starts)
    lines = zip(balances.tolist(), *(column[order[starts]].tolist() for column in terms), strict=True)
    return [
        Loan(balance, rate, left, aged, _method(kinds[code], months), floating if moves else None)
        for balance, rate, left, aged, code, months, moves in lines
    ]


@cache
def _method(kind: str, months: int) -> Method:
    return Method("balloon over" if kind == "balloon" else "interest only for", months) if months else Method(kind)
