"""Valuations: the present value of what a book's contracts have still to pay, or a year's interest on them.

A present value is worked out for one unit of each line's balance, backwards from the last instalment, so it holds
however much of the line has prepaid or defaulted. A loan that pays less than the discount rate is worth less than its
balance, and one that pays more is worth more. So to discount each at its own rate where that is higher is to count it
at no more than 1.
"""

from collections.abc import Sequence

import numpy as np

from waterfall_dsl.model.scenarios import Valuation
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Book, Floats, Instalment


def unit_values(book: Book, instalments: Sequence[Instalment], valuation: Valuation, setup: Setup) -> Floats:
    """As each step opens: a row for each, and a column for each line."""
    lengths = np.diff(book.elapsed, prepend=0.0)
    if valuation.discount_rate is None:
        rates = _yearly_rates(book, instalments, lengths)
        return np.maximum(rates, float(setup.value(valuation.least_rate))) if valuation.least_rate else rates
    monthly_rate = float(setup.value(valuation.discount_rate)) / 12
    values = np.zeros((len(instalments) + 1, len(book.balance)))
    for step in reversed(range(len(instalments))):
        principal, interest = instalments[step].principal, instalments[step].interest
        worth = interest + principal + (1 - principal) * values[step + 1]
        values[step] = worth / (1 + monthly_rate) ** lengths[step]
    return np.minimum(values[:-1], 1) if valuation.own_rate_if_higher else values[:-1]


def _yearly_rates(book: Book, instalments: Sequence[Instalment], lengths: Floats) -> Floats:
    rates = np.zeros((len(instalments), len(book.balance)))
    for step, instalment in enumerate(instalments):
        earned = instalment.interest if instalment.earned is None else instalment.earned
        if lengths[step] > 0:
            rates[step] = earned * 12 / lengths[step]
    return rates
