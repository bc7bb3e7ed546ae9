"""The steps of a waterfall."""

from collections import Counter

from tests.naive.dates import DAY, year_from, years_between

# The parts of a debt's interest that each action pays, in the order in which it pays them.
INTEREST_PARTS = {
    "pay interest on": ["arrears_interest", "arrears", "deferred", "current_interest"],
    "pay arrears on": ["arrears_interest", "arrears", "deferred"],
    "pay current interest on": ["current_interest"],
}


class Steps:
    def __init__(self, books, fees, hurdles):
        self.books = books
        self.figures = books.figures
        self.fees = {accrual.fee.name: accrual for accrual in fees}
        self.hurdles = {accrual.hurdle.name: accrual for accrual in hurdles}
        self.accounts = {account.name: account for account in books.deal.accounts}
        self.facilities = {facility.name: facility for facility in books.deal.facilities}
        self.cap_used = Counter()

    def run(self, step, label, sources):
        books = self.books
        if step.action in ("write down", "write up"):
            self.write(step)
            return
        if step.name in self.fees:
            self.fees[step.name].on_payments_so_far()
        due = self.due(step, sources)
        allowance = (label, self.cap_window(step.cap_period))
        if step.cap:
            moment = books.now()
            moment.years = years_between(*books.period(books.deal.days), books.deal.day_count, books.deal.pay)
            due = min(due, step.cap.value(moment) - self.cap_used[allowance])
        for source in sources:
            paid = min(due, self.available(source))
            due -= paid
            self.cap_used[allowance] += paid
            self.pay(step, paid, source, label)

    def write(self, step):
        balance, written_down = f"{step.name}.balance", f"{step.name}.written_down"
        source, target = (balance, written_down) if step.action == "write down" else (written_down, balance)
        amount = min(step.by.value(self.books.now()), self.figures[source])
        self.figures[source] -= amount
        self.figures[target] += amount

    def cap_window(self, cap_period):
        """Something that stays the same for as long as one allowance lasts."""
        if cap_period == "per year":
            # A payment on the anniversary of closing belongs to the year that then ends.
            return year_from(self.books.deal.closing, self.books.date - DAY)
        if cap_period == "per calendar year":
            return self.books.date.year
        if cap_period == "in total":
            return "ever"
        return self.books.date

    def due(self, step, sources):
        if step.action in INTEREST_PARTS:
            return sum(self.figures[f"{step.name}.{part}"] for part in INTEREST_PARTS[step.action])
        if step.action == "repay":
            return self.figures[f"{step.name}.balance"]
        if step.action == "fill":
            target = self.accounts[step.name].target.value(self.books.now())
            return max(0, target - self.figures[f"{step.name}.balance"])
        if step.action in ("pay rest to", "move rest to"):
            return sum(self.available(source) for source in sources)
        if step.name in self.hurdles:
            return self.hurdles[step.name].due()
        return self.figures[f"{step.name}.due"]

    def available(self, source):
        if source in self.accounts:
            return self.figures[f"{source}.balance"]
        facility = self.facilities[source]
        has_expired = facility.expires and self.books.date > facility.expires
        if has_expired or not self.books.holds(facility.available_if):
            return 0
        used = "cumulative_drawn" if facility.in_total else "balance"
        return facility.limit - self.figures[f"{source}.{used}"]

    def pay(self, step, paid, source, label):
        figures, payee = self.figures, step.name
        if step.action in INTEREST_PARTS:
            item, left = "interest", paid
            for part in INTEREST_PARTS[step.action]:
                settled = min(left, figures[f"{payee}.{part}"])
                figures[f"{payee}.{part}"] -= settled
                left -= settled
        elif step.action == "repay":
            item = "principal"
            figures[f"{payee}.balance"] -= paid
        elif step.action == "pay rest to":
            item = "residual"
        elif payee in self.accounts:
            item = "transfer"
        elif payee in self.hurdles:
            item, payee = "interest", self.hurdles[payee].hurdle.note
        else:
            item = "fee" if payee in self.fees else "swap"
            figures[f"{payee}.due"] -= paid
        for figure in ("paid", "cumulative_paid", f"cumulative_{item}"):
            figures[f"{payee}.{figure}"] += paid
        for hurdle in self.hurdles.values():
            hurdle.count_payment(step, payee, paid)
        if source in self.facilities:
            figures[f"{source}.balance"] += paid
            figures[f"{source}.cumulative_drawn"] += paid
        self.books.move(paid, source, payee, item, label)
