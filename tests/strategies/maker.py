"""Generates a deal's terms, parties, events and waterfalls."""

from tests.strategies.choices import DAY_COUNTS
from tests.strategies.generated import block
from tests.strategies.pools import PoolMaker


class Maker(PoolMaker):
    def make(self):
        self.make_terms()
        self.make_values()
        self.make_notes()
        self.make_fees()
        self.make_accounts()
        self.make_events()
        self.make_waterfalls()
        self.make_pools_and_scenarios()
        return self.deal

    def make_terms(self):
        calendar = self.maybe(
            self.pick(["china_interbank", "china_exchange", "target, london", "new_york", "weekdays"])
        )
        roll = (
            f", {self.pick(['following', 'modified following', 'preceding', 'modified preceding', 'no roll'])}"
            * bool(calendar)
        )
        roll += self.maybe(", delayed 2 business days", 0.2)
        pay = self.pick(
            [
                [f"pay monthly on day 26 from 2025-02-26{roll}"],
                [f"pay on 2025-02-10{roll}", f"pay monthly from 2025-03-26 until 2026-03-26{roll}"],
                [f"pay quarterly from 2025-04-26{roll}", f"pay monthly from 2025-02-26{roll}, if A.balance = 0"],
            ]
        )
        self.deal.terms += [
            f"currency {self.pick(['CNY', 'CNY', 'JPY', 'KWD', 'XTS with 1 decimals'])}",
            calendar and f"calendar {calendar}",
            self.maybe("holidays 2025-03-26, 2025-06-26", 0.2),
            self.maybe("working days 2025-04-26", 0.2),
            *("cutoff 2025-01-01", "closing 2025-01-26", "legal maturity 2026-06-26"),
            f"collect monthly on last day from 2025-01-31{self.maybe(', available after 3 business days', 0.2)}",
            self.maybe("collect on 2025-01-20", 0.3),
            *pay,
            f"interest {self.pick(DAY_COUNTS)}, {self.pick(['adjusted', 'unadjusted'])}",
            self.maybe(f"rounding {self.pick(['down', 'half-up', 'half-even'])}"),
            self.maybe(f"odd cents to {self.pick(['first', 'largest remainder'])}"),
            self.maybe(f"record date {self.pick(['1 business day before', 'at the end of the month before'])}", 0.2),
        ]

    def make_values(self):
        self.declare(f"input allowance: money = {self.amount(300)} assumed")
        self.declare('input standing = by date ("AA", 2025-10-01: "BBB")')
        self.declare("index basis = by date (4%, 2025-05-11: 0.5%, 2025-11-02: 7%)")
        self.declare(f'let yardstick "尺度" = {self.rate(2)} of pool.balance')
        self.declare('index overnight = fixings from "overnight.csv"')
        self.declare("let high_water: money = max(90% of previous high_water, 2% of pool.principal), starting at 40")
        if self.has_valuation:
            discounting = f"{self.pick(['at', 'at no less than'])} {self.rate()}"
            measures = [f"present value of pool {discounting}"] * 2
            if not self.revolves:
                measures.append(f"yearly interest of pool {self.maybe('at no less than 6%')}")
            self.declare(f"valuation worth = {self.pick(measures)}{self.maybe(', starting at 9,000')}")
        period = self.pick(["", "per date", "per year", "per calendar year", "in total"])
        self.declare(f"cap budget = {self.amount(2000)} {period}")

    def make_notes(self):
        on_arrears = ["", "arrears earn coupon", "arrears earn coupon + 2%", "arrears earn max(coupon, basis)"]
        for name in self.notes:
            unpaid = self.pick(["", "", "", "non-cumulative", "deferrable", "capitalising"])
            earns = unpaid in ("", "deferrable") and self.pick(on_arrears)
            schedule = self.pick(
                [
                    "(2025-04-26: 900, 2025-10-26: 0)",
                    "of repayments (2025-04-26: 300, 2025-10-26: 700)",
                    "repaying 1,500 monthly",
                    '"targets.csv" column "balance"',
                    "pac 2% SMM to 300 PSA",
                ]
            )
            if has_schedule := self.chance(0.3):
                self.scheduled.append(name)
            lines = [f"balance {self.random.randint(1000, 30000)}", f"coupon {self.interest_rate()} {unpaid}", earns]
            lines += [f"schedule {schedule}" * has_schedule, self.maybe("locked out until 2025-05-26", 0.1)]
            lines += [self.maybe("repaid per 100", 0.2), self.maybe("accretes while date < 2025-07-01", 0.1)]
            lines += [self.maybe("final maturity 2025-12-26", 0.3), self.maybe("record date 3 days before", 0.1)]
            if self.chance(0.2):
                self.carrying.append(name)
                lines.append(f"carries interest above {self.pick(['3%', 'basis', '6% * pool.factor'])}")
                lines.append(self.maybe(f"carry earns {self.pick(['coupon', 'coupon + 1%', '5%'])}"))
            self.declare(block(f'note {name} "{name}级"', [*lines, "expected 2025-10-26 at prepay 0%"]))
        self.declare(f"note Sub {{ balance {self.amount(9000)} }}")
        notional = self.pick(["A.balance", "pool.balance", "pool.balance - pool.serious_delinquency - pdl.balance"])
        self.declare(f"note IO {{ notional {notional}; coupon 0.5% }}")
        self.declare(f"group seniors = {', '.join(self.notes)}")
        self.declare("group notes = seniors, Sub")
        self.declare("order by_rank = seniors in order then Sub")
        self.declare('accept "some passage" because "it was reviewed"')
        criteria = ["(a) balance <= 500万", "(b) borrower_age + term < 70 years", '(c) region in ("北京", "上海")']
        criteria += ['(g) city not in ("苏州")', '(h) category != "可疑"']
        criteria += ["(d) registered = yes", "(e) start_date <= 2024-08-31", "(f) ltv <= 80%"]
        self.declare(block("eligibility", criteria))
        self.declare('promise "no note is overpaid" that notes.balance >= 0')
        self.declare("party sponsor is originator")
        coverage = self.pick(["pool.balance over balance of seniors", "pool.interest over interest on seniors"])
        self.declare(f"test cover_test = {coverage} at least {self.random.randint(101, 160)}%")
        if self.has_hurdle:
            options = self.maybe(", fixed when repaid") + self.pick(["", ", adjusted", ", unadjusted"])
            basis = self.pick(["compounded", "simple", "simple, net of coupons", "IRR"])
            self.declare(f"hurdle return on Sub = {self.rate(20)} {basis}{options}")
        if self.has_swap:
            legs = [self.maybe(f"pay {self.interest_rate()}", 0.8), f"receive {self.interest_rate()}"]
            if self.chance(0.2):
                legs[0] = "pay 40% of pool.interest"
            gross = self.maybe("settled gross", 0.3)
            self.declare(block("swap hedge", ["notional seniors.balance", *legs, "into income", gross]))
        if self.has_facility:
            lines = [
                self.maybe(f"limit {self.amount(3000)}{self.maybe(' in total')}"),
                self.maybe("expires 2025-11-01"),
            ]
            lines += [self.maybe("available unless declared insolvency", 0.3), f"interest {self.interest_rate()}"]
            self.declare(block("facility line is liquidity", lines))

    def make_fees(self):
        timings = [
            "",
            "",
            "",
            " once",
            " on collection dates",
            ", act/360",
            ", on 2025-03-03, 2025-08-09",
            " half-yearly on day 1",
        ]
        for name in self.fees:
            formula = self.pick(
                [
                    *(self.money() + self.pick(timings) for _ in range(6)),
                    "0.5% of seniors.paid",
                    "(3% of pool.collections) + 1% a year on pool.opening_balance, quarterly on last day",
                    "2% of pool.cumulative_collections in total",
                ]
            )
            formula = formula.removesuffix(" once") if "a year" in formula else formula
            self.declare(f"fee {name} is {self.pick(['tax', 'trustee', 'servicer', 'expenses'])} = {formula}")

    def make_accounts(self):
        netted = self.chance(0.3)
        if netted:
            self.declare("fee netted = pool.costs + (1 + 3%) * 1% of pool.recoveries")
        early = self.maybe(" on collection dates", 0.2)
        rate = self.pick([f"basis + {self.rate(3)}", "basis - 2%", "(if trigger then 1% else 3%)"])
        options = ["", ", act/360", ", credited quarterly on day 21", ", accruing from 2025-05-11"]
        earns = f"earns {rate}{self.pick(options)}"
        share = self.maybe(" for a share of (90% - 20% of A.factor) with the rest to sponsor", 0.15)
        takes_in = f"takes in {self.money()} {self.pick(['as interest', 'from sponsor'])}{self.maybe(early)}"
        terms = [f"receives pool.interest{share}{early}", self.maybe(earns, 0.3), self.maybe(takes_in, 0.25)]
        self.declare(block("account income", terms))
        if self.has_expense_account:
            self.declare("fee sundries = 1% of pool.interest")
            self.declare("account expenses opening 25 takes in 3 from sponsor pays directly sundries")
        self.declare(f"account principal receives pool.principal, pool.recoveries{', net of netted' * netted}")
        self.declare("account transit")
        if self.has_reserve:
            target = self.pick([self.money(), "A.next_interest"])
            self.declare(
                block(
                    "account reserve is reserve",
                    [self.maybe(f"opening {self.amount(900)}"), f"target {target}", self.maybe(earns)],
                )
            )
        self.declare("ledger senior_pdl")
        debit = f"debited with pool.{self.pick(['defaults', 'losses'])}{self.maybe(' on collection dates')}"
        self.declare(block("ledger pdl", [debit, self.maybe("limit Sub.balance overflow to senior_pdl")]))

    def make_events(self):
        limbs = [f"(a) {self.condition(events=False)}", self.maybe(f"(b) {self.condition(events=False)}")]
        point = self.pick(["before distribution", "after distribution", "on collection dates", "at revenue(1)"])
        if point.endswith("distribution"):
            limbs.append(self.maybe("(c) date >= A.expected(0%) and A.balance after trial > 0"))
        if point != "on collection dates":
            limbs.append(self.maybe(f"(d) pdl.balance > 50 for {self.pick(['10 days', '2 months'])}", 0.3))
        trigger = block(
            f"event trigger {self.maybe('curable')} tested {point} when {self.pick(['any', 'any', 'all'])}", limbs
        )
        self.declare(trigger + self.maybe(" cured when pool.defaults = 0", 0.2))
        self.declare(
            f"event default when seniors.most_senior.arrears > 0 for {self.pick(['5 business days', '3 months'])} "
        )
        self.declare('event lapse when declared insolvency "丧失清偿能力"')
        self.declare("call clean_up at price 98% of pool.balance into principal when pool.factor < 30%")
        if self.chance(0.3):
            self.deal.ordered.append(
                block("trial hard_times", [f"suppose {self.maybe('not ')}trigger", "skip revenue(1)"])
            )
            self.declare("event foreseen curable when A.interest_due after hard_times > 0")

    def limit(self, bounded=True):
        limits = [self.money(), "budget", *([f"{self.random.randint(1, 99)}% of due"] if bounded else [])]
        limits.append(f"{self.amount(2000)} {self.pick(['per year', 'per calendar year', 'in total'])}")
        return f"up to {self.pick(limits)}"

    def shared(self, claims):
        """The claims, grouped at random and to any depth."""
        if len(claims) == 1:
            inner = claims[0]
            return self.pick([inner] * 5 + [f"({inner} up to {self.money()})", f"({inner} if {self.condition()})"])
        cut = self.random.randint(1, len(claims) - 1)
        left, right = (f"({self.shared(part)})" for part in (claims[:cut], claims[cut:]))
        share = self.random.randint(0, 100)
        ending = self.pick(["until one is paid", "until all are paid"])
        pro_rata = f"pro rata {left}, {right}"
        return self.pick(
            [f"{left} then {right}", pro_rata, pro_rata, f"split ({share}%: {left}, {100 - share}%: {right}) {ending}"]
        )

    def decorated(self, step, sources):
        if self.chance(0.2):
            step += f" {self.limit()}"
        extras = ["through transit", f"keeping {self.amount(200)}", f"from {sources}"]
        step = ", ".join([step, *(extra for extra in extras if self.chance(0.1))])
        return f"{self.pick(['if', 'unless'])} {self.condition()}: {step}" if self.chance(0.15) else step

    def make_waterfalls(self):
        backing = ", ".join(["income", *["reserve"] * self.has_reserve, *["line"] * self.has_facility])
        owed = [*self.fees, *(f"interest on {name}" for name in (*self.notes, "IO")), *["hedge"] * self.has_swap]
        owed += ["interest on line", "principal of line"] * self.has_facility
        owed += [f"carry on {name}" for name in self.carrying]
        if self.chance(0.2):
            owed[len(self.fees) : len(self.fees) + 1] = ["current interest on A", "arrears on A"]
        self.random.shuffle(owed)
        revenue = []
        while owed:
            count = self.random.randint(1, 4)
            step = f"pay {self.shared(owed[:count])}"
            revenue.append(self.decorated(step, "income" if " line" in step else backing))
            owed = owed[count:]
        covered = self.random.randint(1, len(revenue))
        later = ["fill reserve", "move excess from reserve to income"] * self.has_reserve
        later += [f"repay seniors in order up to cover_test.{self.pick(['cure', 'cure_from_collateral'])}"]
        later += [
            "move to principal, crediting senior_pdl",
            "move to principal, crediting pdl",
            f"move {self.money()} to principal",
            "move (due at step revenue(1) - 90% of (paid by step revenue(1))) to principal",
        ]
        later += ["pay losses on by_rank"]
        later += [f"debit pdl by {self.money()}", f"credit pdl by {self.money()}"]
        later += [
            "write down Sub then (pro rata seniors) by pool.losses",
            "write up by_rank by pool.recoveries",
        ]
        revenue += [step for step in later if self.chance(0.6) or step == "fill reserve"]
        revenue.append(self.pick(["move rest to principal", "pay rest to sponsor"]))

        redemption = [self.maybe(f"cover revenue(1) to revenue({covered}){self.maybe(', debiting pdl')}", 0.8)]
        if self.revolves:
            pool = f"for {self.pools[0]} " * (len(self.pools) > 1)
            redemption.append(
                f"if date < 2025-07-01: buy loans {pool}from sponsor{self.maybe(' at 97%')} {self.limit(False)}"
            )
            redemption.append(self.maybe(f"if date < 2025-05-01: add loans {pool}from sponsor of pool.defaults", 0.3))
        redemption += [f"repay {name} to schedule" for name in self.scheduled]
        redemption.append(self.maybe("repay seniors in order down to 80% of pool.balance", 0.3))
        redemption += [self.decorated(f"repay {self.shared(self.notes)}", "principal, income"), "repay Sub"]
        if self.has_hurdle:
            redemption.append(
                self.pick(["pay return", "pay split (70%: return, 30%: rest to sponsor) until one is paid"])
            )
        redemption.append(self.pick(["pay rest to Sub", "pay split (80%: rest to sponsor, 20%: rest to Sub)"]))

        enforcement = [f"pay pro rata {', '.join(self.fees)}", "pay pro rata interest on seniors"]
        enforcement += [*self.pick([["repay pro rata seniors", "repay Sub"], ["repay by_rank"]]), "pay rest to Sub"]
        everything = "income, principal" + ", reserve" * self.has_reserve
        sweep = [f"pay {self.fees[-1]} up to 40", "move 10% of pool.interest to principal"] * self.chance(0.2)
        if sweep and self.revolves:
            sweep.append(f"if date < 2025-06-01: buy loans for {self.pools[0]} from sponsor up to 99")
        waterfalls = [
            ("waterfall opening_costs from income at closing", [f"pay {self.fees[0]}"] * self.chance(0.3)),
            (
                "waterfall draw from line",
                [f"cover revenue(1) to revenue({covered}) {self.maybe('up to 500')}"] * self.has_facility,
            ),
            ("waterfall sweep from income on collection dates", sweep),
            ("waterfall revenue from income unless default", revenue),
            ("waterfall redemption from principal unless default", redemption),
            ("waterfall enforcement from income, principal if default", enforcement),
            (f"waterfall sale from {everything} at call", enforcement * self.chance(0.5)),
            (
                "waterfall wind_up from reserve at termination",
                ["repay notes in order", "pay rest to Sub"] * self.has_reserve,
            ),
        ]
        for heading, steps in waterfalls:
            if steps:
                self.deal.waterfalls.append(
                    (heading, [f"({n}) {step}" for n, step in enumerate(filter(None, steps), start=1)])
                )
