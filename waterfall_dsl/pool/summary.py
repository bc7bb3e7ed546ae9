"""Makes loans out of a pool's summary, which gives balances by buckets of remaining term.

A bucket does not say how its balance is spread over its months. With no more to go on, it is spread evenly. If the pool
states its average term, each month is weighted by exp(tilt x term), with one tilt for all the buckets. A tilt above 0
moves balance towards the long end of each. Every bucket keeps its balance, and the tilt is found that gives the
average.
"""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from math import floor

import numpy as np
from numpy.typing import NDArray

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.model.scenarios import Loans
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Floats, Loan

# At this tilt, all but a trace of each bucket is in one month.
_STEEPEST_TILT = 20.0
_TILT_PRECISION = 1e-9


def summary_loans(
    buckets: Sequence[Loans], average_term: Fraction | None, start: date, setup: Setup
) -> list[list[Loan]]:
    """Those of each bucket. A bucket with no balance, as `new loans` is, has one minor unit."""
    balances = [setup.money(bucket.balance) if bucket.balance else 1 for bucket in buckets]
    terms = [_terms_of(bucket) for bucket in buckets]
    by_bucket = []
    for bucket, its_terms, by_term in zip(buckets, terms, _spread(balances, terms, average_term), strict=True):
        rate = setup.value(bucket.rate, start)
        if not 0 <= rate <= 10:
            raise refuse("bad-number", "this loan rate is out of range", bucket.rate.span, "Give 0% or more.")
        loans = []
        for share, method in bucket.methods:
            for balance, term in zip((by_term * float(share)).tolist(), its_terms.tolist(), strict=True):
                loans.append(Loan(balance, float(rate), term, bucket.age, method, bucket.floating))
        by_bucket.append(loans)
    return by_bucket


def _terms_of(bucket: Loans) -> NDArray[np.int64]:
    """`1 to 2 years` is 13 to 24 months."""
    longest = round(bucket.longest)
    return np.arange(min(floor(bucket.shortest) + 1, longest), longest + 1)


def _spread(balances: list[int], terms: list[NDArray[np.int64]], average_term: Fraction | None) -> list[Floats]:
    """For each bucket, its balance at each of its terms."""
    # The buckets lie end to end in one array.
    all_terms = np.concatenate(terms)
    sizes = [len(its_terms) for its_terms in terms]
    starts = np.cumsum([0, *sizes[:-1]])
    bucket_of = np.repeat(np.arange(len(terms)), sizes)
    amounts = np.array(balances, dtype=float)

    def tilted(tilt: float) -> Floats:
        exponents = tilt * all_terms
        # Each bucket's largest exponent is taken off, so that no weight overflows.
        weights = np.exp(exponents - np.maximum.reduceat(exponents, starts)[bucket_of])
        return np.asarray(weights * (amounts / np.add.reduceat(weights, starts))[bucket_of])

    if average_term is None or max(sizes) <= 1:
        return np.split(tilted(0.0), starts[1:])
    wanted = float(average_term) * max(sum(balances), 1)
    low, high = -_STEEPEST_TILT, _STEEPEST_TILT
    while high - low > _TILT_PRECISION:
        middle = (low + high) / 2
        if tilted(middle) @ all_terms < wanted:
            low = middle
        else:
            high = middle
    return np.split(tilted(low), starts[1:])
