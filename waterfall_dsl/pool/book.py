"""A pool's loans as arrays, and what their contracts say they pay each month.

A book has a line for each loan, or for many that are alike. What a contract calls for is held as a share of the line's
balance, and not as an amount. A loan of equal principal with four months left pays 1/4 of its balance, then 1/3, then
1/2, and then all of it. Those shares stay true however much of the line prepays or defaults, so the book needs to know
nothing of either. `amortise.py` applies them to what is left.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise, repeat
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from waterfall_dsl.core.dates import LAST_DAY, add_months, day_in_month, is_month_end
from waterfall_dsl.model.scenarios import Floating, Method, Receivables
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.resets import Quotation, RateBounds, rate_bounds
from waterfall_dsl.pool.scheduled import ScheduledRow

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
# Lines times months: how much of the instalments is held in memory at a time.
_CELLS_AT_ONCE = 2**15
_METHODS = (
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
    # Of a lease: the part of the principal that is the sale of what was leased.
    residual: Floats | None = None
    # The interest that the step earns, where that is not what it pays.
    earned: Floats | None = None


@attrs.frozen(eq=False)
class Book:
    """`ends` is when each step's cash is due, and `elapsed` how many months have passed by then."""

    balance: Floats
    age: Floats
    term: Floats
    level_payment: Mask
    ends: Sequence[date]
    elapsed: Floats
    # One for each step. They are worked out as they are read, so a book can be run down only once.
    instalments: Iterator[Instalment]
    # Whether what the contracts pay depends on how old the loans are.
    depends_on_age: bool = False
    receivables: Receivables | None = None

    @property
    def is_replenished(self) -> bool:
        return self.receivables is not None and self.receivables.replenished


class _Reset(NamedTuple):
    """Which lines reset, and to what: their new rate, or else how far their rates now are from those quoted."""

    lines: Mask
    change: float
    is_whole_rate: bool
    bounds: RateBounds


class _Contracts:
    """The terms of each line's loans."""

    def __init__(self, loans: Sequence[Loan]) -> None:
        self.rate = np.array([loan.rate for loan in loans], dtype=float)
        self.term = np.array([loan.term for loan in loans], dtype=float)
        self.age = np.array([loan.age for loan in loans], dtype=float)
        self.months = int(self.term.max())
        methods = np.array([_METHODS.index(loan.method.kind) for loan in loans])
        method_months = np.array([loan.method.months for loan in loans], dtype=float)

        def repays_by(*kinds: str) -> Mask:
            return np.isin(methods, [_METHODS.index(kind) for kind in kinds])

        self.level_payment = repays_by("level payment", "interest only for", "balloon over")
        self.bullet = repays_by("bullet")
        self.flat_fee = repays_by("fee instalment")
        self.depends_on_age = bool(self.flat_fee.any() or self.bullet.any())
        amortises = self.level_payment | repays_by("equal principal", "fee instalment")
        # The first month with principal, counting from 0, and the term over which that principal is spread.
        self.amortising_from = np.where(
            repays_by("interest only for"), method_months, np.where(amortises, 0, self.term)
        )
        self.amortising_term = np.where(repays_by("balloon over"), np.maximum(method_months, self.term), self.term)

    def instalments(self, resets: Mapping[int, Sequence[_Reset]]) -> Iterator[Instalment]:
        """Rates hold between resets, so a stretch of months is worked out at once, with a row for each."""
        monthly_rate = self.rate / 12
        # The interest that a bullet has built up by the start of the stretch, each month at its own rate.
        brought_forward = monthly_rate * self.age
        longest_stretch = max(_CELLS_AT_ONCE // len(self.rate), 1)
        starts = sorted({*range(0, self.months, longest_stretch), *resets})
        for first, end in pairwise([*starts, self.months]):
            for reset in resets.get(first, ()):
                rate = reset.change if reset.is_whole_rate else self.rate + reset.change
                floor, cap, largest_move = reset.bounds
                rate = np.clip(rate, monthly_rate * 12 - largest_move, monthly_rate * 12 + largest_move)
                monthly_rate = np.where(reset.lines, np.clip(rate, floor, cap) / 12, monthly_rate)
            month = np.arange(first, end, dtype=float)[:, None]
            months_left = np.maximum(self.amortising_term - month, 1)
            is_last = self.term - month <= 1
            principal = self._amortising_share(monthly_rate, months_left)
            principal[month < self.amortising_from] = 0
            principal[is_last] = 1
            if not self.depends_on_age:
                yield from map(Instalment, principal, repeat(monthly_rate))
                continue
            # A flat fee is on the amount first lent. With 3 of 12 months left, that is 4 times the balance.
            earned = np.where(self.flat_fee, monthly_rate * (self.age + self.term) / months_left, monthly_rate)
            built_up = np.where(self.bullet, brought_forward + monthly_rate * (month - first + 1), 0)
            interest = np.where(self.bullet, built_up * is_last, earned)
            brought_forward = built_up[-1]
            yield from map(Instalment, principal, interest, built_up, repeat(None), earned)

    def _amortising_share(self, monthly_rate: Floats, months_left: Floats) -> Floats:
        """With n months left at the rate r: r / ((1 + r)^n - 1) for a level payment, and otherwise 1 / n."""
        share = 1 / months_left
        growth = np.expm1(months_left * np.log1p(monthly_rate))
        np.divide(monthly_rate, growth, out=share, where=self.level_payment & (monthly_rate != 0))
        return share


def instalment_dates(start: date, months: int, first_due: date | None = None) -> list[date]:
    if first_due is None:
        return [add_months(start, month) - timedelta(1) for month in range(1, months + 1)]
    day = LAST_DAY if is_month_end(first_due) else first_due.day
    return [day_in_month(first_due, month, day) for month in range(months)]


def loan_book(
    loans: Sequence[Loan], start: date, quotation: Quotation, setup: Setup, first_due: date | None = None
) -> Book:
    """With a step for each whole month from `start`, or from the first due date."""
    contracts = _Contracts(loans)
    months = contracts.months
    # The first instalment has a whole month's interest, whenever it is due.
    first_month = add_months(first_due + timedelta(1), -1) if first_due else start
    resets = _resets_by_month(loans, first_month, months, quotation, setup)
    return Book(
        balance=np.array([loan.balance for loan in loans], dtype=float),
        age=contracts.age,
        term=contracts.term,
        level_payment=contracts.level_payment,
        ends=instalment_dates(start, months, first_due),
        elapsed=np.arange(1.0, months + 1),
        instalments=contracts.instalments(resets),
        depends_on_age=contracts.depends_on_age,
    )


def _resets_by_month(
    loans: Sequence[Loan], start: date, months: int, quotation: Quotation, setup: Setup
) -> dict[int, list[_Reset]]:
    resets: dict[int, list[_Reset]] = {}
    for floating in dict.fromkeys(loan.floating for loan in loans if loan.floating):
        lines = np.array([loan.floating == floating for loan in loans])
        bounds = rate_bounds(floating, setup)
        for month, change in quotation.changes(floating, start, months, setup):
            resets.setdefault(month, []).append(_Reset(lines, change, floating.margin is not None, bounds))
    return resets


def table_book(rows: Sequence[ScheduledRow], start: date) -> Book:
    """An issuer's table of scheduled principal and interest, as one line with a step for each row."""
    principal = np.array([row.principal for row in rows], dtype=float)
    interest = np.array([row.interest for row in rows], dtype=float)
    opening = np.cumsum(principal[::-1])[::-1]

    def as_shares(amounts: Floats) -> Floats:
        """A row for each step, with a column for the one line."""
        shares: Floats = np.divide(amounts, opening, out=np.zeros(len(rows)), where=opening > 0)
        return shares[:, None]

    ends = [row.date for row in rows]
    elapsed = months_elapsed(start, ends)
    return Book(
        balance=opening[:1],
        age=np.zeros(1),
        term=elapsed[-1:],
        level_payment=np.ones(1, dtype=bool),
        ends=ends,
        elapsed=elapsed,
        instalments=map(Instalment, as_shares(principal), as_shares(interest)),
    )


def months_elapsed(start: date, ends: Sequence[date]) -> Floats:
    """A step that is a whole number of months, give or take its odd days, counts as exactly that."""
    lengths = np.diff(np.array([(day - start).days * 12 / 365.25 for day in ends]), prepend=0.0)
    whole = np.rint(lengths)
    return np.cumsum(np.where(np.abs(lengths - whole) < 0.15, whole, lengths))
