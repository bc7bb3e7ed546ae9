"""Where a deal stands: its figures, its dates, and the cash that has moved."""

from collections import Counter

from tests.naive.deal import PaymentDate
from tests.naive.formulas import Moment, rounded


class Books:
    def __init__(self, deal):
        self.deal = deal
        self.date = deal.closing  # What a formula calls `date`.
        self.cash_day = deal.closing  # What a payment or an event is dated.
        self.payment = None  # The payment date in hand.
        self.past_payments = [PaymentDate(deal.closing, deal.closing)]  # Closing starts the first period.
        self.payments = Counter()  # By (date, step, from, to, item).
        self.deposits = {account.name: Counter() for account in deal.accounts}  # By day, less what was taken out.

        self.figures = Counter({"pool.balance": deal.pool_balance, "pool.opening_balance": deal.pool_balance})
        for note in deal.notes:
            self.figures[f"{note.name}.balance"] = note.balance
        for account in deal.accounts:
            self.deposit(account.name, account.opening)
        self.previous = self.figures.copy()
        self.before_distributions = []
        self.collection_periods = []

    def now(self, figures=None):
        history = (self.previous, self.before_distributions, self.collection_periods)
        return Moment(figures or self.figures, self.date, len(self.past_payments), self.deal.rounding, *history)

    def period_start(self):
        moment = self.now(self.previous)
        moment.date = self.past_payments[-1].scheduled
        return moment

    def period(self, days):
        return self.past_payments[-1].counted(days), self.payment.counted(days)

    def holds(self, condition):
        return condition is None or condition.value(self.now())

    def round(self, amount):
        return rounded(amount, self.deal.rounding)

    def deposit(self, account, amount):
        self.figures[f"{account}.balance"] += amount
        self.deposits[account][self.cash_day] += amount

    def move(self, amount, source, payee, item, step=""):
        if source in self.deposits:
            self.deposit(source, -amount)
        if payee in self.deposits:
            self.deposit(payee, amount)
        if amount:
            self.payments[self.cash_day, step, source, payee, item] += amount
