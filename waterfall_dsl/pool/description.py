"""Turns the description of a pool, in any of its forms, into a book of loans."""

from datetime import date
from typing import NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, Span, refuse
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.model.past import TapeSnapshot
from waterfall_dsl.model.scenarios import CUTOFF, ROUNDING_SLACK, Pool, Receivables
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.book import Book, Loan, loan_book, table_book
from waterfall_dsl.pool.leases import lease_book, lease_table_book
from waterfall_dsl.pool.receivables import receivables_book
from waterfall_dsl.pool.resets import Quotation, RestsOn
from waterfall_dsl.pool.scheduled import ScheduledRow, read_scheduled
from waterfall_dsl.pool.summary import summary_loans
from waterfall_dsl.pool.tape import read_tape


class DatedBook(NamedTuple):
    start: date
    book: Book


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

    def books(self, warnings: list[Diagnostic]) -> list[DatedBook]:
        """One for each day on which lines start. They are scaled to the stated balance, which must be near theirs."""
        books, show = self._as_described(warnings), self.setup.deal.terms.currency.show
        exact_total = sum(book.balance.sum() for _, book in books)
        total = round(exact_total)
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
        scale = (stated or total) / exact_total
        return [DatedBook(start, attrs.evolve(book, balance=book.balance * scale)) for start, book in books]

    def _as_described(self, warnings: list[Diagnostic]) -> list[DatedBook]:
        pool, setup, start = self.pool, self.setup, self.start
        scale = setup.deal.terms.currency.scale
        quotation = Quotation(start, RestsOn.DEALS_INDEX if self.is_at_cutoff else RestsOn.LAST_RESET)
        if self.tape and (pool.has_leases or pool.receivables):
            hint = "A tape lists loans. Leave it out, or describe the pool as it is now in a position."
            raise refuse("conflict", "the pool is not one of loans", str(self.tape.path), hint)
        if self.tape:
            book = loan_book(read_tape(self.tape.path, scale, pool.floating, warnings), start, quotation, setup)
        elif pool.tape:
            book = loan_book(read_tape(setup.path(pool.tape), scale, pool.floating, warnings), start, quotation, setup)
        elif pool.loans:
            return self._books_of_lines(quotation)
        elif pool.leases:
            book = lease_book(pool.leases, start, setup)
        elif pool.lease_table:
            book = lease_table_book(pool.lease_table, start, setup)
        elif pool.receivables and pool.balance:
            book = receivables_book(setup.money(pool.balance), pool.receivables, start, setup)
        else:
            book = table_book(self._scheduled_rows(), start)
        return [DatedBook(start, book)]

    def _books_of_lines(self, quotation: Quotation) -> list[DatedBook]:
        lines = self.pool.loans
        together: dict[tuple[date, date | None], list[Loan]] = {}
        for line, loans in zip(
            lines, summary_loans(lines, self.pool.average_term, self.start, self.setup), strict=True
        ):
            together.setdefault((line.cutoff or self.start, line.first_due), []).extend(loans)
        books = []
        for (start, first_due), loans in together.items():
            book = loan_book(loans, start, attrs.evolve(quotation, day=start), self.setup, first_due)
            books.append(DatedBook(start, book))
        return sorted(books, key=lambda dated: dated.start)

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

    def new_loans(self, day: date) -> Book:
        """One unit of them, bought on that day. A rate that varies with time is that day's."""
        line = self.pool.new_loans
        if self.pool.receivables:
            return receivables_book(1, Receivables(replenished=False), day, self.setup)
        if line is None:
            hint = "Give the pool `new loans at 8% for 12 months, level payment`."
            message = "the loans that are bought cannot be projected"
            raise refuse("missing-term", message, self.setup.deal.source.name, hint)
        if any(changed > date.min for changed in self.setup.change_dates(line.rate)):
            quotation = Quotation(day, RestsOn.RUNS_INDEX)
        else:
            quotation = Quotation(self.setup.date_of(self.origin), RestsOn.DEALS_INDEX)
        (loans,) = summary_loans([line], None, day, self.setup)
        return loan_book(loans, day, quotation, self.setup)
