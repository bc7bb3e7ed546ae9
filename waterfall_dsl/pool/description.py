"""Turns the description of a pool, in any of its forms, into a book of loans."""

from datetime import date

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, Span, refuse
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.model.past import TapeSnapshot
from waterfall_dsl.model.scenarios import CUTOFF, ROUNDING_SLACK, Loans, Pool
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Book, loan_book, table_book
from waterfall_dsl.pool.resets import Quotation, RestsOn
from waterfall_dsl.pool.scheduled import ScheduledRow, read_scheduled
from waterfall_dsl.pool.summary import summary_loans
from waterfall_dsl.pool.tape import read_tape


@attrs.frozen
class Description:
    """The pool `pool` as it stood at `origin`, or as a tape lists it on that or a later day."""

    pool: Pool
    origin: str
    tape: TapeSnapshot | None
    setup: Setup

    @property
    def start(self) -> date:
        return self.tape.date if self.tape else self.setup.date_of(self.origin)

    @property
    def is_at_cutoff(self) -> bool:
        return self.origin == CUTOFF and self.start == self.setup.deal.terms.cutoff

    @property
    def is_recovery_table(self) -> bool:
        return bool(self.pool.recoveries) and not self.tape

    def book(self, warnings: list[Diagnostic]) -> Book:
        """Scaled to the balance that is stated, which it must all but have."""
        book, show = self._as_described(warnings), self.setup.deal.terms.currency.show
        total = round(book.balance.sum())
        place: Span | str
        if self.tape:
            stated, place = self.tape.balance, str(self.tape.path)
        else:
            stated = self.setup.money(self.pool.balance) if self.pool.balance else None
            place = (self.pool.balance or self.pool.heading).span
        is_far_from_stated = stated is not None and abs(total - stated) > stated * ROUNDING_SLACK
        if is_far_from_stated or not 0 < total <= MAX_MINOR_UNITS:
            message = f"the loans add up to {show(total)}"
            if stated is not None:
                message += f", not {show(stated)}"
            hint = f"Check the amounts and their units. They must be the pool as it stood on {self.start}."
            raise refuse("bad-total", message, place, hint)
        return attrs.evolve(book, balance=book.balance * ((stated or total) / book.balance.sum()))

    def _as_described(self, warnings: list[Diagnostic]) -> Book:
        pool, setup, start = self.pool, self.setup, self.start
        scale = setup.deal.terms.currency.scale
        if self.tape:
            loans = read_tape(self.tape.path, scale, pool.floating, warnings)
        elif pool.tape:
            loans = read_tape(setup.path(pool.tape), scale, pool.floating, warnings)
        elif pool.loans:
            loans = summary_loans(pool.loans, pool.average_term, start, setup)
        else:
            return table_book(self._scheduled_rows(), start)
        quotation = Quotation(start, RestsOn.DEALS_INDEX if self.is_at_cutoff else RestsOn.LAST_RESET)
        return loan_book(loans, start, quotation, setup)

    def _scheduled_rows(self) -> list[ScheduledRow]:
        pool, setup, start = self.pool, self.setup, self.start
        if pool.scheduled_file:
            rows = read_scheduled(setup.path(pool.scheduled_file), setup.deal.terms.currency.scale, start)
        elif pool.scheduled:
            rows = [
                ScheduledRow(day, setup.money(principal), setup.money(interest))
                for day, principal, interest in pool.scheduled
            ]
        else:
            hint = "Give a file with --collections, or describe the loans in the deal's `pool` block."
            if not self.is_at_cutoff or setup.position:
                hint = "Give a current tape with --tape, or describe the loans in the deal's `pool` block."
            raise refuse("no-collections", "there are no collections to run on", setup.deal.source.name, hint)
        if rows[0].date < start or (rows[-1].interest and not rows[-1].principal):
            message = f"the table must start after {start}, and its last row must have principal"
            raise refuse("impossible-date", message, pool.heading.name_span, "Check its first and last rows.")
        return rows

    def new_loans(self, line: Loans, day: date) -> Book:
        """One unit of them, bought on that day. A rate that varies with time is that day's."""
        if any(changed > date.min for changed in self.setup.change_dates(line.rate)):
            quotation = Quotation(day, RestsOn.RUNS_INDEX)
        else:
            quotation = Quotation(self.setup.date_of(self.origin), RestsOn.DEALS_INDEX)
        return loan_book(summary_loans([line], None, day, self.setup), day, quotation, self.setup)
