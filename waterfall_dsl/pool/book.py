"""A pool's loans as arrays, and what their contracts say they pay each month."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise, repeat
from math import floor
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from waterfall_dsl.core.dates import add_months
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.scenarios import Floating, Loans, Method
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.resets import Quotation

Floats = NDArray[np.float64]
_CELLS_AT_ONCE = 2**15
METHODS = (
    "level payment",
    "equal principal",
    "bullet",
    "fee instalment",
    "interest only",
    "interest only for",
    "balloon over",
)


class Loan(NamedTuple):
    """One loan, or many alike. `balance` is in minor units, and `term` and `age` in months."""

    balance: float
    rate: float
    term: int
    age: int
    method: Method
    floating: Floating | None


class Instalment(NamedTuple):
    """One step of each line's contract, as shares of the line's balance at the start of the step."""

    principal: Floats
    interest: Floats
    # Interest that has built up unpaid, and falls due on whatever is prepaid.
    interest_on_prepayment: Floats | None = None


@attrs.frozen(eq=False)
class Book:
    """`ends` is when each step's cash is due, and `elapsed` how many months have passed by then."""

    balance: Floats
    age: Floats
    term: Floats
    level_payment: NDArray[np.bool_]
    ends: Sequence[date]
    elapsed: Floats
    instalments: Iterator[Instalment]
    # Whether what the contracts pay depends on how old the loans are.
    depends_on_age: bool = False


def month_ends(start: date, count: int) -> list[date]:
    return [add_months(start, month) - timedelta(1) for month in range(1, count + 1)]


def loan_book(loans: Sequence[Loan], start: date, quotation: Quotation, setup: Setup) -> Book:
    balance, rate, term, age = (np.array([loan[field] for loan in loans], dtype=float) for field in range(4))
    kind = np.array([METHODS.index(loan.method.kind) for loan in loans])
    months = int(term.max())

    def is_kind(*names: str) -> NDArray[np.bool_]:
        return np.isin(kind, [METHODS.index(name) for name in names])

    extra = np.array([loan.method.months for loan in loans], dtype=float)
    level, even = (
        is_kind("level payment", "interest only for", "balloon over"),
        is_kind("equal principal", "fee instalment"),
    )
    bullet, flat_fee = is_kind("bullet"), is_kind("fee instalment")
    depends_on_age = bool(flat_fee.any() or bullet.any())
    amortising_from = np.where(is_kind("interest only for"), extra, np.where(level | even, 0, term))
    amortising_term = np.where(is_kind("balloon over"), np.maximum(extra, term), term)
    resets = _rate_changes(loans, start, months, quotation, setup)

    def instalments() -> Iterator[Instalment]:
        """Rates hold between resets, so many months are worked out at once."""
        monthly = rate / 12
        # What a bullet has built up by the start of the stretch, each month at its own rate.
        brought_forward = monthly * age
        starts = sorted({*range(0, months, max(_CELLS_AT_ONCE // len(balance), 1)), *resets})
        for first, end in pairwise([*starts, months]):
            for floats, change in resets.get(first, ()):
                monthly = np.where(floats, np.maximum(rate + change, 0) / 12, monthly)
            month = np.arange(first, end, dtype=float)[:, None]
            left = np.maximum(amortising_term - month, 1)
            principal = 1 / left
            np.divide(monthly, np.expm1(left * np.log1p(monthly)), out=principal, where=level & (monthly != 0))
            principal[month < amortising_from] = 0
            last = term - month <= 1
            principal[last] = 1
            if depends_on_age:
                interest = np.where(flat_fee, monthly * (age + term) / left, monthly)
                built_up = np.where(bullet, brought_forward + monthly * (month - first + 1), 0)
                brought_forward = built_up[-1]
                yield from map(Instalment, principal, np.where(bullet, built_up * last, interest), built_up)
            else:
                yield from map(Instalment, principal, repeat(monthly))

    ends, elapsed = month_ends(start, months), np.arange(1.0, months + 1)
    return Book(balance, age, term, level, ends, elapsed, instalments(), depends_on_age)


def _rate_changes(
    loans: Sequence[Loan], start: date, months: int, quotation: Quotation, setup: Setup
) -> dict[int, list[tuple[NDArray[np.bool_], float]]]:
    """By month: which loans reset, and how far their index has moved since the day their rates were quoted."""
    changes: dict[int, list[tuple[NDArray[np.bool_], float]]] = {}
    for floating in dict.fromkeys(loan.floating for loan in loans if loan.floating):
        floats = np.array([loan.floating == floating for loan in loans])
        for month, change in quotation.changes(floating, start, months, setup):
            changes.setdefault(month, []).append((floats, change))
    return changes


def summary_loans(lines: Sequence[Loans], average_term: Fraction | None, start: date, setup: Setup) -> list[Loan]:
    """Each bucket is spread over its months, tilted alike in all so that the pool has its average term."""
    balances = [setup.money(line.balance) if line.balance else 1 for line in lines]
    terms = [np.arange(min(floor(line.shortest) + 1, round(line.longest)), round(line.longest) + 1) for line in lines]

    every, sizes = np.concatenate(terms), [len(months) for months in terms]
    starts, owner = np.cumsum([0, *sizes[:-1]]), np.repeat(np.arange(len(lines)), sizes)
    amounts = np.array(balances, dtype=float)

    def spread(tilt: float) -> Floats:
        weights = np.exp(tilt * every - np.maximum.reduceat(tilt * every, starts)[owner])
        return np.asarray(weights * (amounts / np.add.reduceat(weights, starts))[owner])

    low, high = (-20.0, 20.0) if average_term is not None and max(sizes) > 1 else (0.0, 0.0)
    wanted = float(average_term or 0) * max(sum(balances), 1)
    while high - low > 1e-9:
        tilt = (low + high) / 2
        low, high = (tilt, high) if spread(tilt) @ every < wanted else (low, tilt)
    loans: list[Loan] = []
    for line, parts, months in zip(lines, np.split(spread(low), starts[1:]), terms, strict=True):
        rate = setup.value(line.rate, start)
        if not 0 <= rate <= 10:
            raise refuse("bad-number", "this loan rate is out of range", line.rate.span, "Give 0% or more.")
        for share, method in line.methods:
            alike = repeat(float(rate)), months.tolist(), repeat(line.age), repeat(method), repeat(line.floating)
            loans += map(Loan, (parts * float(share)).tolist(), *alike)
    return loans


def table_book(rows: Sequence[tuple[date, int, int]], start: date) -> Book:
    """An issuer's table of scheduled principal and interest, as one line with a step for each row."""
    principal, interest = (np.array([row[field] for row in rows], dtype=float) for field in (1, 2))
    opening = np.cumsum(principal[::-1])[::-1]
    shares = (np.divide(flow, opening, out=np.zeros(len(rows)), where=opening > 0) for flow in (principal, interest))
    instalments = (Instalment(np.array([due]), np.array([earned])) for due, earned in zip(*shares, strict=True))
    elapsed = np.array([(day - start).days * 12 / 365.25 for day, _, _ in rows])
    # A row that is a whole month, give or take its odd days, counts as exactly one.
    lengths = np.diff(elapsed, prepend=0.0)
    lengths = np.where(np.abs(lengths - np.rint(lengths)) < 0.15, np.rint(lengths), lengths)
    ends, elapsed = [day for day, _, _ in rows], np.cumsum(lengths)
    return Book(opening[:1], np.zeros(1), elapsed[-1:], np.ones(1, dtype=bool), ends, elapsed, instalments)
