"""Reads a loan tape, column by column.

A tape may have a great many loans, but most of its columns have few distinct texts: a hundred rates, a handful of ways
of repaying. So a column is held as its distinct texts, and a code for each loan that says which is its own. Each text
is checked and read once, and indexing by the codes gives the value for every loan.
"""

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
from waterfall_dsl.pool.book import Floats, Loan, Mask
from waterfall_dsl.tables.cells import MOST_INTEREST_WITHOUT_SIGN, Cell
from waterfall_dsl.tables.inputs import UNITS, TablePath, table_file
from waterfall_dsl.tables.layout import Layout
from waterfall_dsl.tables.names import column_key, trimmed
from waterfall_dsl.tables.notation import is_nothing
from waterfall_dsl.tables.reader import TextTable
from waterfall_dsl.tables.units import unit_left_out

Codes = NDArray[np.int64]

_MONTHS_OF_METHOD = ("interest_only_months", "amortisation_months")
_OPTIONAL = ("age", "floating", *_MONTHS_OF_METHOD)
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
    """A column's texts are read only when it is asked for, so a fault in one that is not needed does no harm."""

    def __init__(self, file: TablePath, progress: Progress = iter) -> None:
        layout = self._layout = Layout(table_file(file), HEADERS)
        self.source, self.header = layout.source, layout.header
        layout.refuse_repeats([column for column in layout.columns if column.known])
        self._columns = {column.name: column for column in layout.columns}
        self.headers = {name: column.header for name, column in self._columns.items()}
        self.lines: list[int] = []
        # A text that has not been seen in its column takes the next code.
        code_of: dict[str, dict[str, int]] = {name: defaultdict(count().__next__) for name in self.headers}
        codes: dict[str, list[Codes]] = {name: [] for name in self.headers}
        records = layout.rows()
        # One more round than the rows need, so that the totals are checked.
        for _ in progress(range(0, len(layout.grid.lines) + 1, _ROWS_AT_ONCE)):
            rows = list(islice(records, _ROWS_AT_ONCE))
            if not rows:
                continue
            self.lines += [line for line, _ in rows]
            by_place = list(zip(*(cells for _, cells in rows), strict=False))
            for name, column in self._columns.items():
                its_codes = map(code_of[name].__getitem__, by_place[column.place])
                codes[name].append(np.fromiter(its_codes, np.int64, len(rows)))
        self._texts = {name: list(map(trimmed, texts)) for name, texts in code_of.items()}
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

    def refuse_any(self, faulty: Mask, name: str, cause: str, hint: str) -> None:
        if faulty.any():
            raise self.cell(name, int(faulty.argmax())).refuse(cause, hint)

    def _first_cell(self, name: str, text: str) -> Cell:
        return self.cell(name, int((self._codes[name] == self._texts[name].index(text)).argmax()))

    def texts(self, name: str) -> tuple[list[str], Codes]:
        """The column's distinct texts, and which of them each loan has."""
        texts = self._texts[name]
        if name in COLUMNS and COLUMNS[name].words:
            texts = [self._meaning(name, text) if text else "" for text in texts]
        # Two texts may have come to the same thing, as `y` and `yes` do.
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        return list(places), np.array([places[text] for text in texts])[self._codes[name]]

    def _meaning(self, name: str, text: str) -> str:
        column, word = COLUMNS[name], column_key(text)
        if word not in column.words:
            what = "neither yes nor no" if column.kind == "flag" else f"not a {column.title}"
            raise self._first_cell(name, text).refuse(f"`{text}` is {what}", suggestion(word, column.words))
        return column.words[word]

    def numbers(self, name: str) -> Floats:
        """Money is in whole units, and a date is its ordinal. An empty cell or an absent column is NaN."""
        if name not in self._numbers:
            self._numbers[name] = self._read_numbers(name)
        return self._numbers[name]

    def _read_numbers(self, name: str) -> Floats:
        if name not in self:
            return np.full(len(self), np.nan)
        if name not in self.headers:
            return self._loan_to_value()
        kind, header, unit = COLUMNS[name].kind, self.headers[name], self._unit(name)
        if kind == "flag":
            texts, codes = self.texts(name)
            return np.array([float(text == "yes") if text else np.nan for text in texts])[codes]
        values, size = [], self._size_of_unit(name, unit)
        for text in self._texts[name]:
            if not text or (kind not in ("money", "days") and is_nothing(text)):
                values.append(np.nan)
            elif kind == "money" and size == 1 and _PLAIN_AMOUNT.fullmatch(text):
                # Nearly every amount is distinct, so plain ones take a short cut.
                values.append(float(text))
            else:
                try:
                    values.append(float(_number(Cell(text, header, self.source, 1), name, unit, size)))
                except InputError:
                    # Finding a text's row is slow, so it is done only to say where the fault is.
                    _number(self._first_cell(name, text), name, unit, size)
                    raise
        return np.array(values)[self._codes[name]]

    def _loan_to_value(self) -> Floats:
        self.refuse_any(self.numbers("value") == 0, "value", "a home cannot be worth 0", "Give its value.")
        return np.round(self.numbers("balance") / self.numbers("value"), 12)

    def _unit(self, name: str) -> str:
        """As its header gives it. Money may instead have the unit of the whole tape."""
        column = self._columns[name]
        unit = column.unit
        if not unit and COLUMNS[name].kind == "money":
            unit = self._layout.unit
            if not unit and self._has_money_in_large_units():
                raise unit_left_out(column.header, self.header)
        if unit == "%":
            self._layout.refuse_hidden_percent(column, self._texts[name])
        return unit

    def _has_money_in_large_units(self) -> bool:
        money = [column for column in self._columns.values() if column.known and COLUMNS[column.name].kind == "money"]
        return any(UNITS.get(column.unit, 1) > 1 for column in money)

    def _size_of_unit(self, name: str, unit: str) -> int:
        kind, header = COLUMNS[name].kind, self.headers[name]
        units = _UNITS.get(kind, {})
        is_unknown = bool(unit and units) and unit not in units
        # Chinese tapes give terms in years as often as in months.
        is_ambiguous = kind == "months" and not unit and not _is_in_english(header)
        if is_unknown or is_ambiguous:
            hint = f"End its header with {listing([f'({choice})' for choice in units], 'or')}."
            raise refuse("unknown-column", f"the unit of `{header}` is not known", self.header, hint)
        return units.get(unit, 1)


def _is_in_english(header: str) -> bool:
    return column_key(header).isascii()


def _number(cell: Cell, name: str, unit: str, size: int) -> Fraction | int:
    kind = COLUMNS[name].kind
    if kind == "money":
        return attrs.evolve(cell, size=size if unit else 0).amount(1)
    if kind == "date":
        return cell.date().toordinal()
    if kind == "months" and size == 1:
        return cell.whole(0, MAX_LOAN_MONTHS)
    if kind == "months":
        value = Fraction(round(cell.number() * size))
    elif kind in ("rate", "share") and unit:
        value = cell.number("%") / 100
    elif kind == "rate":
        value = cell.rate(MOST_INTEREST_WITHOUT_SIGN)
    elif kind == "share":
        value = cell.rate(Fraction(1))
    else:
        value = cell.number()
    if not 0 <= value <= _MOST.get(kind, MAX_LOAN_MONTHS):
        raise cell.refuse(f"this {COLUMNS[name].title} is out of range", "Check its sign and its unit.")
    return value


def read_tape(path: TablePath, scale: int, floating: Floating | None, warnings: list[Diagnostic]) -> list[Loan]:
    """Loans that differ only in their balance become one, since every flow is in proportion to the balance."""
    tape = Tape(path)
    tape.require("balance", "rate", "term", *(name for name in ("repayment", "floating") if name in tape))
    _refuse_misspelt_columns(tape)
    is_floating = _floating_loans(tape, floating)
    term, age = _months(tape, "term"), _months(tape, "age")
    interest_only, amortisation = _months(tape, "interest_only_months"), _months(tape, "amortisation_months")
    tape.refuse_any(term == 0, "term", "this loan has no time left", f"Give 1 to {MAX_LOAN_MONTHS} months.")
    kinds, codes = _ways_of_repaying(tape, warnings)

    def repays_by(kind: str) -> Mask:
        return np.asarray(np.array(kinds) == kind)[codes]

    tape.refuse_any(
        repays_by("other"), "repayment", "this way of repaying cannot be projected", "Name the nearest one."
    )
    misfits = ((interest_only > 0) & ~repays_by("level payment")) | ((amortisation > 0) != repays_by("balloon"))
    hint = "`interest_only_months` goes with level payment, and `amortisation_months` with balloon."
    tape.refuse_any(misfits, "repayment", "this does not fit the loan's other columns", hint)

    # Once the loans are sorted by their terms, a new line starts wherever any of those changes.
    terms = (tape.numbers("rate"), term, age, codes, interest_only + amortisation, is_floating)
    order = np.lexsort(terms)
    changes = [np.diff(column[order].astype(float), prepend=-1) for column in terms]
    starts = np.flatnonzero(np.any(changes, axis=0))
    balances = np.add.reduceat(tape.numbers("balance")[order] * scale, starts)
    lines = zip(balances.tolist(), *(column[order[starts]].tolist() for column in terms), strict=True)
    return [
        Loan(balance, rate, months_left, months_old, _method(kinds[code], months), floating if floats else None)
        for balance, rate, months_left, months_old, code, months, floats in lines
    ]


def _refuse_misspelt_columns(tape: Tape) -> None:
    """Unknown columns are passed over, so a slip in an optional one would change the projection without a word."""
    lacking = set(_OPTIONAL) - set(tape.headers)
    for column in tape.headers:
        if column not in COLUMNS and (near := closest(column, lacking, cutoff=0.8)):
            message = f"the column `{column}` is not known"
            raise refuse("unknown-column", message, tape.header, f"Did you mean `{near}`?")


def _floating_loans(tape: Tape, floating: Floating | None) -> Mask:
    """If the tape does not say, all the loans float or none does, as the pool has it."""
    if "floating" not in tape:
        return np.full(len(tape), floating is not None)
    is_floating: Mask = tape.numbers("floating") == 1
    if floating is None:
        hint = "Give the pool a line such as `rate 4%, floating on lpr_5y, reset yearly`."
        tape.refuse_any(is_floating, "floating", "this loan floats, but the pool names no index", hint)
    return is_floating


def _months(tape: Tape, name: str) -> NDArray[np.int64]:
    """0 where the tape has none."""
    return np.nan_to_num(tape.numbers(name)).astype(int)


def _ways_of_repaying(tape: Tape, warnings: list[Diagnostic]) -> tuple[list[str], Codes]:
    if "repayment" in tape:
        return tape.texts("repayment")
    if any(name in tape for name in _MONTHS_OF_METHOD):
        tape.require("repayment")
    message = "the tape has no `repayment`, so every loan is taken to be level payment"
    warnings.append(warning("absent-column", message, tape.header, "Add the column if any is not."))
    return ["level payment"], np.zeros(len(tape), dtype=np.int64)


@cache
def _method(kind: str, months: int) -> Method:
    if not months:
        return Method(kind)
    return Method("balloon over" if kind == "balloon" else "interest only for", months)
