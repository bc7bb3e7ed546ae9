"""Plays a deal one day at a time, in the order of docs/semantics.md."""

from collections import ChainMap
from datetime import date

from tests.naive import accruals
from tests.naive.books import Books
from tests.naive.dates import DAY, each_day
from tests.naive.deal import FLOWS
from tests.naive.events import Watch
from tests.naive.steps import Steps


class Run:
    """The results are `payments`, `note_balances` and `event_changes`."""

    def __init__(self, deal, collections):
        self.deal = deal
        self.books = books = Books(deal)
        self.figures = books.figures
        self.fees = [accruals.FeeAccrual(books, fee) for fee in deal.fees]
        self.hurdles = [accruals.HurdleAccrual(books, hurdle) for hurdle in deal.hurdles]
        self.earners = [accruals.AccountInterest(books, account) for account in deal.accounts if account.earns]
        self.watches = [Watch(event, books.figures) for event in deal.events]
        self.steps = Steps(books, self.fees, self.hurdles)
        self.payments = books.payments
        self.note_balances = {}
        self.event_changes = []
        self.walk(collections)
        for watch in self.watches:
            self.event_changes += watch.changes

    def walk(self, collections):
        deal = self.deal
        rows = {row.date: row for row in collections}
        to_come = deal.payment_dates()
        for day in each_day(deal.cutoff, deal.maturity + DAY):
            # What is collected before closing is dated at closing.
            self.move_on_to(day, max(day, deal.closing))
            if day in rows:
                self.collect(rows.pop(day))
            self.catch_up_with_schedules()
            # A distribution takes in the collection periods that have ended by both its scheduled and its rolled date.
            if day == min(to_come[0].scheduled, to_come[0].cash_moves):
                payment = to_come.pop(0)
                self.move_on_to(payment.scheduled, payment.cash_moves)
                self.catch_up_with_schedules()
                if self.books.holds(payment.condition):
                    self.distribute(payment)
                    if not rows or not to_come:
                        break
        # If the collections end before the deal does, a clock of grace runs only as far as the next payment date.
        deal_goes_on = to_come and self.figures["pool.balance"] > 0
        self.move_on_to(self.books.date, to_come[0].cash_moves if deal_goes_on else date.max)

    def move_on_to(self, scheduled, cash_day):
        self.books.date, self.books.cash_day = scheduled, cash_day
        for watch in self.watches:
            watch.run_out_clocks(before=cash_day)

    def catch_up_with_schedules(self):
        """Fees go by scheduled dates, and the interest of accounts by the days on which cash moves."""
        for fee in self.fees:
            fee.on_own_dates()
        for earner in self.earners:
            earner.credit_on_own_dates()

    def collect(self, row):
        figures = self.figures
        figures.update(row.flows)
        figures["pool.balance"] -= row.flows["pool.principal"] + row.flows["pool.defaults"]
        figures["pool.cumulative_defaults"] += row.flows["pool.defaults"]
        figures["pool.cumulative_interest"] += row.flows["pool.interest"]
        self.books.collection_periods.append(row.flows)
        for fee in self.fees:
            fee.on_collection_date(row)
        for account in self.deal.accounts:
            if account.on_collection_dates:
                self.books.deposit(account.name, sum(row.flows[flow] for flow in account.receives))
        # These events see the flows of this one period, and not all since the last payment date.
        self.test_events("on collection dates", ChainMap(row.flows, figures))

    def distribute(self, payment):
        self.books.payment = payment
        for earner in self.earners:
            if not earner.account.credited:
                earner.credit()
        for account in self.deal.accounts:
            if not account.on_collection_dates:
                self.books.deposit(account.name, sum(self.figures[flow] for flow in account.receives))
        # An average takes its sample here, before any swap receipt comes in.
        self.books.before_distributions.append(self.figures.copy())
        self.accrue()
        self.test_events("before distribution")
        for waterfall in self.deal.waterfalls:
            if self.books.holds(waterfall.condition):
                self.run_waterfall(waterfall)
        self.carry_forward()
        for watch in self.watches:
            watch.start_or_stop_clocks(self.books.now(), payment.cash_moves)
        self.test_events("after distribution")
        self.start_next_period()

    def accrue(self):
        for note in self.deal.notes:
            accruals.accrue_note(self.books, note)
        for facility in self.deal.facilities:
            accruals.accrue_facility(self.books, facility)
        for fee in self.fees:
            fee.on_payment_date()
        for swap in self.deal.swaps:
            accruals.settle_swap(self.books, swap)
        for hurdle in self.hurdles:
            hurdle.grow()
        for note in self.deal.notes:
            if note.accretes_while and self.books.holds(note.accretes_while):
                self.capitalise(note.name, self.figures.pop(f"{note.name}.current_interest"))

    def capitalise(self, note, interest):
        self.figures[f"{note}.balance"] += interest
        for hurdle in self.hurdles:
            hurdle.count_capitalised(note, interest)

    def test_events(self, point, figures=None):
        for watch in self.watches:
            if watch.event.tested == point:
                watch.test(self.books.now(figures), self.books.cash_day)

    def run_waterfall(self, waterfall):
        for number, step in enumerate(waterfall.steps, 1):
            label = f"{waterfall.name}({number})"
            self.test_events(f"at {label}")
            if self.books.holds(step.condition):
                self.steps.run(step, label, step.sources or waterfall.sources)

    def carry_forward(self):
        figures = self.figures
        for fee in self.fees:
            fee.on_payments_so_far()
        for note in self.deal.notes:
            unpaid = figures.pop(f"{note.name}.current_interest", 0)
            if note.unpaid == "capitalising":
                self.capitalise(note.name, unpaid)
            elif note.unpaid == "deferrable":
                figures[f"{note.name}.deferred"] += unpaid
            elif note.unpaid != "non-cumulative":
                figures[f"{note.name}.arrears"] += unpaid
            self.note_balances[self.books.cash_day, note.name] = figures[f"{note.name}.balance"]
        for facility in self.deal.facilities:
            figures[f"{facility.name}.arrears"] += figures.pop(f"{facility.name}.current_interest")

    def start_next_period(self):
        self.books.previous = self.figures.copy()
        self.books.past_payments.append(self.books.payment)
        for name in list(self.figures):
            if name in FLOWS or name.endswith(".paid"):
                del self.figures[name]
        self.figures["pool.opening_balance"] = self.figures["pool.balance"]
