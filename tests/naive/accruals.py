"""How interest, fees and hurdles come to be owed."""

from collections import ChainMap, Counter
from decimal import Context
from fractions import Fraction

from tests.naive.dates import DAY, Schedule, each_day, nearest_weekday, weight_of, years_between
from tests.naive.deal import FLOWS
from tests.naive.formulas import rounded


def last_reset(books, rate, day):
    """The moment at which the rate for this day of the period was worked out."""
    moment = books.now()
    if rate.reset == "each period":
        # Tables go by the scheduled date, and indexes by the day from which interest runs.
        moment = books.period_start()
        moment.observed = books.period(books.deal.days)[0]
    elif rate.reset == "at period end":
        moment.observed = moment.date
    elif rate.reset == "on change":
        moment.observed = moment.date = day
        if rate.observed and rate.observed.unit == "business days":
            moment.observed = nearest_weekday(day, -DAY)
    else:
        moment.observed = moment.date = max(rate.reset.until(day), default=books.deal.closing)
        starts = [payment.counted(books.deal.days) for payment in books.past_payments[1:]]
        moment.period = 1 + sum(start <= moment.date for start in starts)
    if rate.observed:
        moment.observed = rate.observed.away_from(moment.observed, -DAY)
    return moment


def period_interest(books, amount, rate, arrears_earn=None):
    if amount == 0:
        return 0
    start, end = books.period(books.deal.days)
    total = 0
    for day in each_day(start, end):
        value = rate.value(last_reset(books, rate, day))
        if arrears_earn:
            moment = books.now() if rate.reset == "at period end" else books.period_start()
            moment.coupon = value
            value = arrears_earn.value(moment)
        total += value * weight_of(day, rate.day_count or books.deal.day_count, start, books.deal.pay)
    return books.round(amount * total)


def accrue_note(books, note):
    figures, name = books.figures, note.name
    earning = note.notional.value(books.period_start()) if note.notional else figures[f"{name}.balance"]
    figures[f"{name}.current_interest"] = max(0, period_interest(books, earning, note.coupon))
    if note.arrears_earn:
        unpaid = figures[f"{name}.arrears"] + figures[f"{name}.deferred"]
        figures[f"{name}.arrears_interest"] += max(0, period_interest(books, unpaid, note.coupon, note.arrears_earn))


def accrue_facility(books, facility):
    interest = period_interest(books, books.figures[f"{facility.name}.balance"], facility.interest)
    books.figures[f"{facility.name}.current_interest"] = max(0, interest)


def settle_swap(books, swap):
    """Each leg is rounded by itself, and what the deal still owes from before is netted with them."""
    notional = swap.notional.value(books.period_start())
    owed = books.figures[f"{swap.name}.due"]
    owed += period_interest(books, notional, swap.pay) - period_interest(books, notional, swap.receive)
    books.figures[f"{swap.name}.due"] = max(0, owed)
    books.move(max(0, -owed), swap.name, swap.into, "swap")


class AccountInterest:
    def __init__(self, books, account):
        self.books = books
        self.account = account
        self.dates_to_come = account.credited.dates.copy() if account.credited else []
        self.last_credited = books.deal.closing
        self.uncharged = 0  # A charge that found the account empty waits for the next time.

    def credit_on_own_dates(self):
        books, today = self.books, self.books.cash_day
        while self.dates_to_come and self.dates_to_come[0] <= today:
            books.cash_day = self.dates_to_come.pop(0)
            self.credit()
        books.cash_day = today

    def credit(self):
        books, account = self.books, self.account
        day_count = account.day_count or books.deal.day_count
        moment = books.now()
        earned, last_rate = self.uncharged, None
        for day in each_day(self.last_credited, books.cash_day):
            moment.date = day
            rate = account.earns.value(moment)
            if rate != last_rate:
                earned, last_rate = rounded(earned, "down", places=4), rate
            balance = sum(amount for moved, amount in books.deposits[account.name].items() if moved <= day)
            earned += balance * rate * weight_of(day, day_count, self.last_credited, account.credited or books.deal.pay)
        self.last_credited = books.cash_day
        interest = max(books.round(earned), -books.figures[f"{account.name}.balance"])
        self.uncharged = books.round(earned) - interest
        books.move(max(0, interest), "bank", account.name, "interest")
        books.move(max(0, -interest), account.name, "bank", "interest")


class FeeAccrual:
    def __init__(self, books, fee):
        self.books = books
        self.fee = fee
        self.dates_to_come = fee.when.dates.copy() if isinstance(fee.when, Schedule) else []
        self.charged_today = 0
        self.start_own_period(books.deal.cutoff if fee.when == "on collection dates" else books.deal.closing)
        if fee.when == "once":
            books.figures[f"{fee.name}.due"] = fee.amount.value(books.now())

    def start_own_period(self, day):
        self.start = day
        self.pool = Counter(dict.fromkeys(FLOWS, 0))
        self.pool["pool.opening_balance"] = self.books.figures["pool.balance"]

    def amount(self, start, end, schedule, figures=None):
        moment = self.books.now(figures)
        moment.years = years_between(start, end, self.fee.day_count or self.books.deal.day_count, schedule)
        return self.fee.amount.value(moment)

    def end_own_period(self, day, schedule):
        figures = self.books.figures
        figures[f"{self.fee.name}.due"] += self.amount(self.start, day, schedule, ChainMap(dict(self.pool), figures))
        self.start_own_period(day)

    def on_collection_date(self, row):
        self.pool.update(row.flows)
        if self.fee.when == "on collection dates":
            self.end_own_period(row.date, self.books.deal.collect)

    def on_own_dates(self):
        while self.dates_to_come and self.dates_to_come[0] <= self.books.date:
            self.end_own_period(self.dates_to_come.pop(0), self.fee.when)

    def on_payment_date(self):
        books, fee = self.books, self.fee
        self.charged_today = 0
        if fee.when == "in total":
            paid = books.figures[f"{fee.name}.cumulative_paid"]
            books.figures[f"{fee.name}.due"] = max(0, fee.amount.value(books.now()) - paid)
        elif fee.when is None and not fee.reads_payments:
            books.figures[f"{fee.name}.due"] += self.amount(*books.period(books.deal.days), books.deal.pay)

    def on_payments_so_far(self):
        if self.fee.reads_payments:
            amount = self.fee.amount.value(self.books.now())
            self.books.figures[f"{self.fee.name}.due"] += amount - self.charged_today
            self.charged_today = amount


def growth_factor(rate, days):
    digits = Context(prec=50)
    base = digits.divide(rate.numerator + rate.denominator, rate.denominator)
    return rounded(Fraction(digits.power(base, digits.divide(days, 365))), "half-up", places=15)


class HurdleAccrual:
    def __init__(self, books, hurdle):
        self.books = books
        self.hurdle = hurdle
        self.total = 0 if hurdle.basis == "simple" else self.note_balance()

    def note_balance(self):
        return self.books.figures[f"{self.hurdle.note}.balance"]

    def grow(self):
        if self.hurdle.fixed_when_repaid and self.note_balance() == 0:
            return
        rate = self.hurdle.rate.value(self.books.period_start())
        start, end = self.books.period(self.hurdle.days)
        if self.hurdle.basis == "simple":
            self.total += self.note_balance() * rate * (end - start).days / 365
        else:
            self.total *= growth_factor(rate, (end - start).days)
        self.total = rounded(self.total, "half-up", places=4)

    def due(self):
        due = self.books.round(self.total)
        if self.hurdle.basis != "simple" and self.note_balance() > 0:
            due -= self.note_balance() + self.books.figures[f"{self.hurdle.note}.written_down"]
        return max(0, due)

    def count_capitalised(self, note, interest):
        if note == self.hurdle.note and self.hurdle.basis == "compounded":
            self.total += interest

    def count_payment(self, step, payee, paid):
        if payee != self.hurdle.note or paid == 0:
            return
        is_own = step.name == self.hurdle.name
        if is_own and paid == self.due():
            # Payment in full also settles the part of a fen that was rounded away.
            self.total = self.books.round(self.total)
        if is_own or self.hurdle.basis == "IRR" or (self.hurdle.basis == "compounded" and step.action == "repay"):
            self.total -= paid
