"""Generates a deal's pools, with its scenarios, its position and its collections."""

import re

from tests.strategies.choices import Choices
from tests.strategies.generated import block
from waterfall_dsl.model.positions import POSITION_FIGURES

METHODS = ["level payment", "equal principal", "bullet", "fee instalment", "interest only"]
METHODS += ["interest only for 3 months", "balloon over 5 years"]


def month_end(number):
    return f"{2025 + number // 12}-{number % 12 + 1:02}-28"


class PoolMaker(Choices):
    def pool_lines(self, name, kind):
        size = self.random.randint(5000, 60000)
        new_rate = self.pick([self.rate(20), "(basis + 5%)"])
        new_loans = f"new loans at {new_rate} for 4 months, {self.pick(METHODS)}" * self.revolves
        if kind == "recover":
            return [
                f"balance {size * 2}",
                f"recover {size // 3} by 2025-08-31",
                f"recover {size} by 2026-03-15",
                new_loans,
            ]
        if kind == "receivables":
            return [f"receivables {size}{self.maybe(', replenished') * (not self.revolves)}"]
        if kind.startswith("lease"):
            return [*self.lease_lines(name, kind, size), new_loans]
        if kind == "due":
            return [
                *(
                    f"due {month_end(n)} principal {100 + int(self.amount(size // 3))} interest {self.amount(400)}"
                    for n in (4, 5, 8)
                ),
                new_loans,
            ]
        if kind == "scheduled":
            self.deal.files[f"{name}.csv"] = f"date,principal,interest\n2025-05-31,{size},90\n2025-09-30,{size},40\n"
            return [f"balance {size * 2}", f'scheduled "{name}.csv"', new_loans]
        if kind == "tape":
            self.deal.files[f"{name}.csv"] = (
                f"balance,rate,term,repayment\n{size},6%,12,level payment\n900,0.08,7,bullet\n"
            )
            return [f"balance {size + 900}", f'tape "{name}.csv"', new_loans]
        floating = f", floating on basis, reset quarterly{self.maybe(', last set on index 3%', 0.3)}"
        lines = [
            f"rate {self.rate()}{self.maybe(floating)}",
            "age 4 months",
            "term 9 months",
        ]
        lines += [f"repayment 60% {self.pick(METHODS)}, 40% {self.pick(METHODS)}", f"loans {size} for 2 to 16 months"]
        reverting = "floating on basis + 2% after 4 months, reset quarterly"
        reverting += self.maybe(", floored at 4%, capped at 6.5%, moving at most 0.5%")
        own_terms = self.pick(["fixed", "fixed, cutoff 2025-04-01", "fixed, first due 2025-04-10", reverting])
        return [*lines, f"loans 100 at 5% for 1 year, aged 2 months, {own_terms}, {self.pick(METHODS)}", new_loans]

    def lease_lines(self, name, kind, size):
        if kind == "lease table":
            self.deal.files[f"{name}.csv"] = f"date,rent,residual\n2025-05-31,{size},90\n2025-09-30,{size},4000\n"
            value = ((size + 4000) / (1 + 4 * 0.01) + size + 90) / (1 + 5 * 0.01)
            return [f"balance {value:.0f}", f'leases from "{name}.csv" at 12%']
        by_value = f"leases {size} residual {size // 3} at {self.rate()} for 11 months, aged 3 months"
        return [f"balance {size + 1150}", by_value, "leases rent 90 residual 700 after 1 month at 0% for 5 months"]

    def behaviour(self, kind, is_replenished):
        lines = [
            self.maybe("costs 4% of recoveries"),
            self.maybe(self.pick(["recoveries down 20%", "recoveries up 5%"])),
        ]
        lines.append(self.maybe("recoveries delayed 2 months", 0.3))
        if kind == "recover":
            return [*lines, self.maybe("recovery timing (20%, 50%, 30%)")]
        if kind == "receivables":
            lines += [f"payment rate {self.pick(['30%', 'by month (25%, 6: 9%)'])} a month", f"yield {self.rate(30)}"]
            lines += [self.maybe("purchase rate 22% a month") * is_replenished]
            return [*lines, f"charge-offs {self.rate(20)} a year", f"recovery 20%{self.maybe(' after 3 months')}"]
        speeds = [f"{self.rate(40)} a year", "2% SMM", "by month (0%, 4: 9%) CPR", "250% PSA", "1.5% ABS", "1% a month"]
        prepay = self.pick([*speeds, "by month (0.5%, 7: 2%) ABS by loan age"])
        if kind.startswith("lease"):
            lines.append(self.maybe("residuals down 15%"))
        lines += [self.maybe(f"prepay {prepay}{self.pick(['', ', keeping term', ', keeping instalment'])}", 0.7)]
        lines += [self.maybe(f"delinquency {self.rate(5)}{self.maybe(' for 3 months')}", 0.4)]
        recovery = f"{self.pick(['recovery', 'severity'])} {self.rate(100)}{self.maybe(' after 3 months')}"
        if self.chance():
            timing = self.pick(["(70%, 30%)", "by year (100%)", "by month (10%, 0%, 60%, 30%)"])
            return [
                *lines,
                f"defaults {self.rate(60)} in total",
                f"default timing {timing}",
                self.maybe(f"defaults {self.pick(['front', 'back'])}-loaded 20%"),
                recovery,
            ]
        advancing = self.maybe(", advancing") if kind in ("loans", "tape") else ""
        return [
            *lines,
            f"defaults {self.pick([f'{self.rate(50)} CDR', '3% MDR', '900 SDA', '9% a year'])}",
            recovery + advancing,
        ]

    def collections_file(self):
        header = "date,interest,scheduled_principal,prepayment,recovery,default,loss,costs,serious_delinquency"
        rows = [f"{header}{',worth' * self.has_valuation},basis,insolvency,allowance,pool"]
        fixings = self.pick([[""], ["", "", "2%", "6.5%"]])
        for month in range(3 if self.has_position else 0, self.random.randint(4, 19)):
            for pool in self.pools:
                cells = [self.pick(["0", self.amount(most)]) for most in (900, 6000, 4000, 500, 900, 300, 60, 900)]
                cells += [self.amount(9000)] * self.has_valuation
                reported = [self.pick(fixings), str(int(self.chance(0.05))), self.amount(300)]
                rows.append(",".join([month_end(month), *cells, *reported, pool]))
        return "\n".join(rows)

    def position_pool(self, name, heading, lines):
        """Either the deal's own loans, aged, or the same lines as if they were those of the position's day."""
        history = [self.maybe(f"defaulted (2025-02-28: {self.amount(300)}, 2025-03-31: 40)")]
        if self.chance(0.6) and self.kinds[name] != "lease table":
            return block(heading, [*lines, *history, self.maybe("curves from cutoff")])
        origin = "aged from cutoff"
        if any(line.startswith("tape") for line in lines) and self.chance(0.8):
            origin += f' with tape "{name}.csv" of {lines[0].split()[1]} on 2025-01-31'
        if self.revolves:
            history += ["bought (2025-02-26: 700, 2025-04-26: 300)", self.maybe("earlier balances (2025-01-31: 5,000)")]
        return block(heading, [f"balance {self.random.randint(3000, 9000)}", origin, *history])

    def pool_totals(self, name):
        """A position may leave out those that the deal does not read."""
        totals = {total: 40 for total in POSITION_FIGURES["pool"] if "cumulative" in total}
        totals["cumulative_defaults"] = 400
        for total, readers in (("defaults", "default|net_losses"), ("recoveries", "recoveries|collections|net_losses")):
            if not re.search(f"cumulative_({readers})", self.deal.text) and self.chance():
                del totals[f"cumulative_{total}"]
        return [f"{name}.{total} = {amount}" for total, amount in totals.items()]

    def position_memories(self):
        """What a position may carry besides its figures. Each line suits any deal, or draws only a warning."""
        lines = [
            "deal.period = 2",
            "A.rate = 3.21%",
            "available calls clean_up",
            f"grace of default {self.pick(['until 2025-05-02', 'not running'])}",
            "previous notes.paid = 120",
            "recent values of pool.interest = (300, 20.5万 / 1000)",
            "reported values of basis (2025-02-28: 5%, 2025-03-31: 4.5%)",
            "reported declarations of insolvency (2025-03-31: false)",
            f"since last {self.fees[0]}: {self.pools[0]}.interest = 15",
        ]
        lines = [line for line in lines if self.chance(0.4)]
        for heading, steps in self.deal.waterfalls:
            for step in steps:
                if count := len(re.findall(r"up to \d+ (per year|per calendar year|in total)", step)):
                    lines.append(f"used by {heading.split()[1]}{step.split()[0]} = {', '.join(['70'] * count)}")
        return lines

    def make_pools_and_scenarios(self):
        scenario = []
        position = ["collected to 2025-03-31", "Sub.balance = 1", "budget.used = 3", self.maybe("tripped trigger")]
        for name in self.pools:
            kind = self.kinds[name]
            heading, lines = "pool" if name == "pool" else f"pool {name}", self.pool_lines(name, kind)
            self.declare(block(heading, lines))
            if kind == "loans" and self.chance(0.15):
                scenario.append(f"{heading} {{ {'; '.join(filter(None, self.pool_lines(name, kind)))} }}")
            position += [
                self.position_pool(name, heading, lines),
                *self.pool_totals(name),
            ]
            behaviour = self.behaviour(kind, is_replenished="replenished" in lines[0])
            scenario += [f"{name}: " * (name != "pool") + line for line in behaviour if line]
        if self.has_position:
            position += [f"{name}.balance = {self.amount(1000)}" for name in self.notes] + ["A.arrears = 7"]
            position += [f"{name}.cumulative_paid = 9" for name in self.fees]
            totals = ("cumulative_interest", "cumulative_principal", "cumulative_residual")
            position += [f"{name}.{total} = 5" for name in (*self.notes, "Sub") for total in totals]
            position += ["pdl.balance = 1", "senior_pdl.balance = 0", "previous high_water = 12"]
            position += [f"{name}.carry = 6" for name in self.carrying] + ["worth.value = 4,000"] * self.has_valuation
            position += ["line.balance = 0", "line.cumulative_drawn = 8"] * self.has_facility
            position += ["expenses.balance = 4"] * self.has_expense_account
            position += ["reserve.balance = 55"] * self.has_reserve + ["return.due = 12"] * self.has_hurdle
            self.declare(block("position spring on 2025-04-26", position + self.position_memories()))
        scenario.append("start from spring" if self.has_position else self.maybe("start at closing", 0.2))
        options = [
            f"{shift}{self.maybe(' from 2025-07-10')}" for shift in ("coupon seniors +150bp", "index basis -25bp")
        ]
        options += ["indexes held at 2025-06-30", "set allowance = 77", "dates unrolled"]
        options.append(self.maybe("coupon A = 4.4%"))
        options += [f"declare insolvency on 2025-06-01{self.maybe(' until 2025-09-01')}", "stop after 2026-01-26"]
        options += [f"exercise clean_up{self.maybe(' from 2025-08-01')}"]
        # Generated collections do not fit the pool well enough to be projected on, so this is only read.
        self.declare('scenario seasoned { collections "actual.csv" then project with tape "current.csv" }')
        self.declare('scenario tables { speeds 1% ABS, 9% CPR as "fast"; default speeds 0% CDR, 2% CDR }')
        if self.on_file:
            self.deal.files["collections.csv"] = self.collections_file()
            scenario.append('collections "collections.csv"')
        mean = "mean loss 3%" * (not any("recover " in text for text in self.deal.declarations))
        self.declare(block("stress", ["scenarios base", 'rated seniors for "AAA"', 'requires 20% for "AAA"', mean]))
        self.declare(block("scenario parent", scenario))
        self.declare(block("scenario base extends parent", [option for option in options if self.chance(0.3)]))
        expectations = ["A retires within 1 year of 2025-10-26", "default never trips", "trigger trips on 2025-06-26"]
        expectations += ["on 2025-04-26: A.balance >= 0", "from 2025-01-01 to 2025-12-31: A.paid = 0 within 5"]
        self.declare(block("expect in base", expectations))
