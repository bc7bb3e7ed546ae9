"""Card and trade receivables, which have no instalments.

Each month is a few rates on its opening balance. With 1,000 at a payment rate of 30%, a yield of 24% and charge-offs of
6%, the month brings 300 of principal and 20 of interest, and 5 is charged off. A replenished pool then gains 305 of
new receivables, or what the scenario's purchase rate gives, and the deal does not pay for them.
"""

from datetime import date

import numpy as np

from waterfall_dsl.core.dates import whole_months
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.scenarios import Behaviour, Receivables
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.amortise import RunDown, severity_by_step
from waterfall_dsl.pool.book import Book, Floats, instalment_dates
from waterfall_dsl.pool.speeds import CurveOffset, by_step, leaving_rate

# A period that ends no more than this before a month is up, as February does, counts as a whole month.
_DAYS_EARLY = 3


def receivables_book(balance: int, kind: Receivables, start: date, setup: Setup) -> Book:
    """They would never quite be gone, so the book ends after the deal does."""
    months = max(whole_months(start, setup.deal.terms.legal_maturity), 0) + 3
    ends, first_length = instalment_dates(start, months), 1.0
    # They are paid day by day, so a short first collection period has its share of a month.
    first_collection = next((day for day in setup.deal.terms.collection_dates() if day > start), None)
    if first_collection and (ends[0] - first_collection).days > _DAYS_EARLY:
        first_length = ((first_collection - start).days + 1) / ((ends[0] - start).days + 1)
        ends = instalment_dates(start, months, first_due=first_collection)
    return Book(
        balance=np.array([float(balance)]),
        age=np.zeros(1),
        term=np.array([float(months)]),
        level_payment=np.zeros(1, dtype=bool),
        ends=ends,
        elapsed=np.arange(months, dtype=np.float64) + first_length,
        instalments=iter(()),
        receivables=kind,
    )


def run_receivables(book: Book, behaviour: Behaviour, offset: CurveOffset, setup: Setup) -> RunDown:
    steps, lengths = len(book.ends), np.diff(book.elapsed, prepend=0.0)

    def each_step(formula: Formula | None) -> Floats:
        return by_step(formula, book, offset, setup) * lengths if formula else np.zeros(steps)

    default_rate_in = leaving_rate(behaviour.defaults, book, offset, setup, quiet_steps=0)
    defaulting = np.array([np.mean(default_rate_in(step)) for step in range(steps)])
    charged_off = np.minimum(each_step(behaviour.charge_offs) / 12 + defaulting, 1)
    paid = np.minimum(each_step(behaviour.payment_rate), 1 - charged_off)
    paid[-1] = 1 - charged_off[-1]
    if not book.is_replenished:
        staying = 1 - charged_off - paid
    elif behaviour.purchase_rate:
        staying = 1 - charged_off - paid + each_step(behaviour.purchase_rate)
    else:
        staying = np.ones(steps)

    run = RunDown.blank(severity_by_step(book, behaviour, offset, setup), months_of_advances=0)
    run.opening = book.balance[0] * np.cumprod(np.append(1.0, staying[:-1]))
    if run.opening.max() > MAX_MINOR_UNITS:
        assert behaviour.purchase_rate, "only new receivables make the pool grow"
        hint = "It is a share of each month's balance. Check it against the payment rate."
        raise refuse("limit", "at this rate the pool grows too large", behaviour.purchase_rate.span, hint)
    run.scheduled_principal = run.opening * paid
    run.interest = run.opening * each_step(behaviour.portfolio_yield) / 12
    run.defaults = run.sold = run.opening * charged_off
    run.losses = run.defaults * run.severity
    return run
