"""Holds each loan of a tape against a deal's eligibility criteria."""

import operator
import os
import re
from decimal import Decimal
from typing import Literal, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from waterfall_dsl.analysis.assumptions import assumption_table
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.loans.amounts import balances_in_fen, money
from waterfall_dsl.loans.strata import as_tape
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.eligibility import Criterion
from waterfall_dsl.model.tape_columns import COLUMNS
from waterfall_dsl.pool.tape import Tape
from waterfall_dsl.tables.table import Kind, Table

_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
_LABEL = re.compile(r"^([(（].*?[)）])+ ?")
_CRITERIA: dict[str, Kind] = {"label": "text", "criterion": "text", "status": "text", "loans": "number"}
_CRITERIA |= {"balance": "money", "missing_columns": "text"}
_FAILURES: dict[str, Kind] = {"line": "number", "id": "text", "balance": "money", "label": "text", "found": "text"}


@attrs.frozen
class Eligibility:
    """`failures` has a row for each loan and criterion. `failing_loans` counts each loan once."""

    passed: bool
    failing_loans: int
    failing_balance: Decimal
    assumptions: Table
    criteria: Table
    failures: Table


class _CriterionRow(NamedTuple):
    label: str
    criterion: str
    status: Literal["passes", "fails", "unchecked"]
    loans: int | None = None
    balance: Decimal | None = None
    missing_columns: str | None = None


class _FailureRow(NamedTuple):
    line: int
    id: str | None
    balance: Decimal
    label: str
    found: str


def check_eligibility(tape: str | os.PathLike[str] | Tape, deal: Deal) -> Eligibility:
    """An empty cell fails. A criterion whose column is absent is `unchecked`, and the tape does not pass."""
    if not deal.eligibility:
        hint = "Add a block such as `eligibility { (a) balance <= 500万 }`."
        raise refuse("missing-term", "the deal has no eligibility criteria", deal.source.name, hint)
    tape = as_tape(tape)
    fen = balances_in_fen(tape)
    failing = np.zeros(len(tape), dtype=bool)
    criteria = []
    failures = []
    for criterion in deal.eligibility:
        label, text = criterion.label, _LABEL.sub("", criterion.span.words)
        if missing := [name for name in criterion.columns if name not in tape]:
            criteria.append(_CriterionRow(label, text, "unchecked", missing_columns=", ".join(missing)))
            continue
        fails = _fails(criterion, tape)
        failing |= fails
        count, balance = int(fails.sum()), money(fen[fails].sum())
        criteria.append(_CriterionRow(label, text, "fails" if count else "passes", count, balance))
        for row in np.flatnonzero(fails).tolist():
            found = " + ".join(_found(tape, name, row) for name in criterion.columns)
            loan = tape.cell("id", row).text if "id" in tape else None
            failures.append(_FailureRow(tape.lines[row], loan, money(fen[row]), label, found))
    return Eligibility(
        passed=all(row.status == "passes" for row in criteria),
        failing_loans=int(failing.sum()),
        failing_balance=money(fen[failing].sum()),
        assumptions=assumption_table(assumed for assumed in deal.assumptions if assumed.kind == "eligibility"),
        criteria=Table(_CRITERIA, criteria),
        failures=Table(_FAILURES, sorted(failures, key=lambda failure: failure.line)),
    )


def _fails(criterion: Criterion, tape: Tape) -> NDArray[np.bool_]:
    if criterion.allowed:
        texts, codes = tape.texts(criterion.columns[0])
        return np.array([not _is_allowed(text, criterion) for text in texts])[codes]
    parts = []
    for name in criterion.columns:
        values = tape.numbers(name)
        # A limit of time is in months, so that a borrower's age can be added to a loan's term.
        parts.append(values * 12 if COLUMNS[name].kind == "years" else values)
    # Rounding takes off what floats add to a sum, so that a loan exactly on the limit counts as on it.
    places = 4 if COLUMNS[criterion.columns[0]].kind == "money" else 12
    total, limit = np.round(np.sum(parts, axis=0), places), np.round(float(criterion.limit), places)
    return np.asarray(np.isnan(total) | ~_COMPARE[criterion.comparator](total, limit))


def _is_allowed(text: str, criterion: Criterion) -> bool:
    if not text:
        return False
    if criterion.comparator == "in":
        return text in criterion.allowed
    return text not in criterion.allowed


def _found(tape: Tape, name: str, row: int) -> str:
    if name in tape.headers:
        return tape.cell(name, row).text or "not given"
    worked_out = tape.numbers(name)[row]
    return "not given" if np.isnan(worked_out) else f"{worked_out:.4%}"
