"""The choices that shape a whole generated deal, and the random amounts and formulas that its parts are made of."""

from tests.strategies.generated import Generated

DAY_COUNTS = ["act/365", "act/365F", "act/360", "act/act", "30/360", "30/360 US", "30/360 bond basis", "30E/360"]
POOL_KINDS = [*["loans"] * 4, "due", "scheduled", "tape", "recover", "leases", "lease table", "receivables"]


class Choices:
    def __init__(self, random, on_file=None):
        """`on_file` says whether the deal runs on a collections file alone, if that is not left to chance."""
        self.random = random
        self.pick = random.choice
        self.deal = Generated()
        self.declare = self.deal.declarations.append
        self.notes = ["A", "B", "C"][: random.randint(1, 3)]
        self.pools = self.pick([["pool"], ["pool"], ["homes", "cars"]])
        (self.has_facility, self.has_reserve, self.has_swap, self.has_hurdle, self.revolves, self.has_position) = (
            self.chance(0.35) for _ in range(6)
        )
        self.fees = [f"fee{number}" for number in range(random.randint(1, 4))]
        self.has_expense_account = self.chance(0.2)
        self.scheduled, self.carrying = [], []
        self.kinds = {name: self.pick(POOL_KINDS) for name in self.pools}
        self.has_valuation = self.chance(0.4) and not {"recover", "receivables"} & set(self.kinds.values())
        self.on_file = self.chance(0.4) if on_file is None else on_file

    def chance(self, probability=0.5):
        return self.random.random() < probability

    def maybe(self, text, probability=0.5):
        return text if self.chance(probability) else ""

    def amount(self, most):
        return str(self.random.randint(1, most))

    def rate(self, most=12):
        return self.pick([f"{self.random.randint(0, most * 100) / 100}%", f"{self.random.randint(0, most * 100)}bp"])

    def money(self, depth=1):
        """An amount that may be read at any time of day."""
        note, pool = self.pick(self.notes), self.pick(self.pools)
        simple = [
            self.amount(900),
            f"{self.rate(3)} of {note}.balance",
            f"{self.rate(9)} of {pool}.{self.pick(['interest', 'principal', 'collections', 'defaults', 'balance'])}",
            f"{self.rate(3)} a year on pool.opening_balance",
            f"{self.amount(5000)} a year",
            f"by year ({self.amount(400)}, {self.amount(400)})",
            f"by period ({self.amount(400)}, 4: {self.amount(400)})",
            "by date (50, 2025-06-01: 1k)",
            "dated (2025-03-01: 300, 2025-09-30: 0.07万)",
            "tiered pool.balance by (0.2%, 2万: 0.1%)",
            "allowance",
            "yardstick",
            "1% of previous notes.paid",
            "average of last 3 pool.interest",
            f"1% of sum of last 2 {note}.balance",
            "round_down(pool.balance / 300, 10)",
            "abs(-pool.defaults)",
            "present_value(pool.interest, 0.5%, deal.days / 30)",
            "30元 * deal.days / 7",
            f"0.1% of {note}.opening_balance",
            "1% of previous (previous pool.interest)",
            "1元 * (date - deal.previous_date)",
            "1元 * deal.day",
            "high_water",
            f"1% of ({note}.matured_balance)",
            'by date "costs.csv"',
            *["1% of worth.value", "1% of (worth.opening_value - 1% of worth.original_value)"] * self.has_valuation,
        ]
        if depth == 0 or self.chance(0.6):
            return self.pick(simple)
        left, right = self.money(depth - 1), self.money(depth - 1)
        choice = f"(if {self.condition(events=False)} then {left} else {right})"
        return self.pick(
            [f"min({left}, {right})", f"max({left}, {right})", f"(({left}) + {right})", f"(({left}) - {right})", choice]
        )

    def condition(self, events=True):
        simple = [
            f"pool.cumulative_default_rate > by month (1%, 6: {self.rate(9)}) at pool.date",
            f"date - 1 month >= 2025-{self.random.randint(2, 12):02}-01",
            f"{self.pick(self.notes)}.factor <= {self.random.randint(0, 99)}%",
            "declared insolvency",
            'standing < "A-"',
            "pool.serious_delinquency_rate > 1%",
            "date - deal.closing > 200",
            "each of last 2 (pool.defaults > 1‰ of pool.balance)",
            *(["trigger", "not trigger", "cover_test.failed"] if events else []),
        ]
        first, second = self.pick(simple), self.pick(simple)
        return self.pick([first, first, f"({first} or {second})", f"({first} and deal.month != 7)"])

    def interest_rate(self):
        steered = ["by period (2%, 3: 6%)", "(if trigger then 9% else 4%)", "8% * pool.factor"]
        rate = self.pick([self.rate(), f"lpr_1y + {self.rate(3)}", "basis - 1%", "by year (3%, 5%)", *steered])
        resets = ["each period", "at period end", "on change", "quarterly", "every 2 months on day 5 from 2025-01-05"]
        options = [self.pick(DAY_COUNTS), "floored at 1%", "capped at 9%", f"reset {self.pick(resets)}"]
        options.append(f"observed {self.pick(['2 business days', '1 day', '1 year'])} before")
        if self.chance(0.15):
            rate, options = self.overnight_rate(), options[1:3]
        options += [self.pick(["adjusted", "unadjusted"]), f"accruing from {self.pick(['2025-01-09', '2025-05-11'])}"]
        return ", ".join([rate, *(option for option in options if self.chance(0.2))])

    def overnight_rate(self):
        method = self.pick(["compounded", "averaged"])
        terms = [f"{self.pick(['overnight', 'basis'])} + {self.rate(3)}", self.pick(["act/360", "act/365"])]
        if self.chance(0.3):
            return ", ".join([*terms, f"{method} over 30 days"])
        earlier = self.maybe(f"{self.pick(['lookback', 'observation shift'])} 5 business days")
        return ", ".join(filter(None, [*terms, f"{method} daily", earlier, self.maybe("lockout 2 business days")]))
