"""Generates whole deals, with their scenarios and collections. Every new construct is added here."""

import re
import tempfile
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from random import Random

import attrs
from hypothesis import strategies as st

from tests.support import read
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import run_scenario
from waterfall_dsl.model.positions import POSITION_FIGURES

DAY_COUNTS = ["act/365", "act/365F", "act/360", "act/act", "30/360", "30/360 US", "30/360 bond basis", "30E/360"]
METHODS = ["level payment", "equal principal", "bullet", "fee instalment", "interest only"]
METHODS += ["interest only for 3 months", "balloon over 5 years"]


@dataclass
class Generated:
    """`declarations` may stand in any order. `ordered` are the trials, and `waterfalls` are (heading, steps)."""

    terms: list[str] = field(default_factory=list)
    declarations: list[str] = field(default_factory=list)
    ordered: list[str] = field(default_factory=list)
    waterfalls: list[tuple[str, list[str]]] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)

    @property
    def text(self):
        blocks = [block('deal "Generated"', self.terms), *self.declarations, *self.ordered]
        return "\n".join(["wf 1", *blocks, *(block(*waterfall) for waterfall in self.waterfalls), ""])

    def __repr__(self):
        return "\n".join([self.text, *(f"--- {name}\n{text}" for name, text in self.files.items())])

    def run(self, explain=False):
        return run_text(self.text, self.files, explain)


# A generated deal is read to see that it is valid, and then again to be run.
read_once = lru_cache(maxsize=4)(read)


def run_text(text, files, explain=False):
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / name).write_text(content, encoding="utf-8")
        deal = attrs.evolve(read_once(text).require(), folder=Path(folder))
        return run_scenario(deal, Request(), explain=explain)


def block(heading, lines):
    return "\n".join([f"{heading} {{", *(f"  {line}" for line in lines if line), "}"])


def month_end(number):
    return f"{2025 + number // 12}-{number % 12 + 1:02}-28"


class Maker:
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
        self.scheduled = []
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
            "30元 * deal.days / 7",
            f"0.1% of {note}.opening_balance",
            "1% of previous (previous pool.interest)",
            "1元 * (date - deal.previous_date)",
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
        return ", ".join([rate, *(option for option in options if self.chance(0.2))])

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
        ]

    def make_values(self):
        self.declare(f"input allowance: money = {self.amount(300)} assumed")
        self.declare('input standing = by date ("AA", 2025-10-01: "BBB")')
        self.declare("index basis = by date (4%, 2025-05-11: 0.5%, 2025-11-02: 7%)")
        self.declare(f'let yardstick "尺度" = {self.rate(2)} of pool.balance')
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
                    "pac 2% SMM to 300 PSA",
                ]
            )
            if has_schedule := self.chance(0.3):
                self.scheduled.append(name)
            lines = [f"balance {self.random.randint(1000, 30000)}", f"coupon {self.interest_rate()} {unpaid}", earns]
            lines += [f"schedule {schedule}" * has_schedule, self.maybe("locked out until 2025-05-26", 0.1)]
            lines += [self.maybe("repaid per 100", 0.2), self.maybe("accretes while date < 2025-07-01", 0.1)]
            self.declare(block(f'note {name} "{name}级"', [*lines, "expected 2025-10-26 at prepay 0%"]))
        self.declare(f"note Sub {{ balance {self.amount(9000)} }}")
        notional = self.pick(["A.balance", "pool.balance", "pool.balance - pool.serious_delinquency - pdl.balance"])
        self.declare(f"note IO {{ notional {notional}; coupon 0.5% }}")
        self.declare(f"group seniors = {', '.join(self.notes)}")
        self.declare("group notes = seniors, Sub")
        self.declare('accept "some passage" because "it was reviewed"')
        criteria = ["(a) balance <= 500万", "(b) borrower_age + term < 70 years", '(c) region in ("北京", "上海")']
        criteria += ['(g) city not in ("苏州")', '(h) category != "可疑"']
        criteria += ["(d) registered = yes", "(e) start_date <= 2024-08-31", "(f) ltv <= 80%"]
        self.declare(block("eligibility", criteria))
        self.declare("party sponsor is originator")
        coverage = self.pick(["pool.balance over balance of seniors", "pool.interest over interest on seniors"])
        self.declare(f"test cover_test = {coverage} at least {self.random.randint(101, 160)}%")
        if self.has_hurdle:
            options = self.maybe(", fixed when repaid") + self.pick(["", ", adjusted", ", unadjusted"])
            self.declare(
                f"hurdle return on Sub = {self.rate(20)} {self.pick(['compounded', 'simple', 'IRR'])}{options}"
            )
        if self.has_swap:
            legs = [self.maybe(f"pay {self.interest_rate()}", 0.8), f"receive {self.interest_rate()}"]
            self.declare(block("swap hedge", ["notional seniors.balance", *legs, "into income"]))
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
        earns = f"earns {rate}{self.pick(['', ', act/360', ', credited quarterly on day 21'])}"
        self.declare(f"account income receives pool.interest{early} {self.maybe(earns, 0.3)}")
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
        ]
        later += [f"debit pdl by {self.money()}", f"credit pdl by {self.money()}"]
        later += [
            "write down Sub then (pro rata seniors) by pool.losses",
            "write up seniors in order then Sub by pool.recoveries",
        ]
        revenue += [step for step in later if self.chance(0.6) or step == "fill reserve"]
        revenue.append(self.pick(["move rest to principal", "pay rest to sponsor"]))

        redemption = [self.maybe(f"cover revenue(1) to revenue({covered}){self.maybe(', debiting pdl')}", 0.8)]
        if self.revolves:
            pool = f"for {self.pools[0]} " * (len(self.pools) > 1)
            redemption.append(
                f"if date < 2025-07-01: buy loans {pool}from sponsor{self.maybe(' at 97%')} {self.limit(False)}"
            )
        redemption += [f"repay {name} to schedule" for name in self.scheduled]
        redemption.append(self.maybe("repay seniors in order down to 80% of pool.balance", 0.3))
        redemption += [self.decorated(f"repay {self.shared(self.notes)}", "principal, income"), "repay Sub"]
        if self.has_hurdle:
            redemption.append(
                self.pick(["pay return", "pay split (70%: return, 30%: rest to sponsor) until one is paid"])
            )
        redemption.append(self.pick(["pay rest to Sub", "pay split (80%: rest to sponsor, 20%: rest to Sub)"]))

        enforcement = [f"pay pro rata {', '.join(self.fees)}", "pay pro rata interest on seniors"]
        enforcement += ["repay pro rata seniors", "repay Sub", "pay rest to Sub"]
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
        return [*lines, f"loans 100 at 5% for 1 year, aged 2 months, fixed, {self.pick(METHODS)}", new_loans]

    def behaviour(self, kind):
        lines = [
            self.maybe("costs 4% of recoveries"),
            self.maybe(self.pick(["recoveries down 20%", "recoveries up 5%"])),
        ]
        lines.append(self.maybe("recoveries delayed 2 months", 0.3))
        if kind == "recover":
            return [*lines, self.maybe("recovery timing (20%, 50%, 30%)")]
        prepay = self.pick(
            [f"{self.rate(40)} a year", "2% SMM", "by month (0%, 4: 9%) CPR", "250% PSA", "1.5% ABS", "1% a month"]
        )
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
        rows = [f"{header},basis,insolvency,allowance,pool"]
        fixings = self.pick([[""], ["", "", "2%", "6.5%"]])
        for month in range(3 if self.has_position else 0, self.random.randint(4, 19)):
            for pool in self.pools:
                cells = [self.pick(["0", self.amount(most)]) for most in (900, 6000, 4000, 500, 900, 300, 60, 900)]
                reported = [self.pick(fixings), str(int(self.chance(0.05))), self.amount(300)]
                rows.append(",".join([month_end(month), *cells, *reported, pool]))
        return "\n".join(rows)

    def position_pool(self, name, heading, lines):
        """Either the deal's own loans, aged, or the same lines as if they were those of the position's day."""
        history = [self.maybe(f"defaulted (2025-02-28: {self.amount(300)}, 2025-03-31: 40)")]
        if self.chance(0.6):
            return block(heading, [*lines, *history, self.maybe("curves from cutoff")])
        origin = "aged from cutoff"
        if any(line.startswith("tape") for line in lines) and self.chance():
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
            kind = self.pick(["loans", "loans", "loans", "due", "scheduled", "tape", "recover"])
            heading, lines = "pool" if name == "pool" else f"pool {name}", self.pool_lines(name, kind)
            self.declare(block(heading, lines))
            position += [
                self.position_pool(name, heading, lines),
                *self.pool_totals(name),
            ]
            scenario += [f"{name}: " * (name != "pool") + line for line in self.behaviour(kind) if line]
        if self.has_position:
            position += [f"{name}.balance = {self.amount(1000)}" for name in self.notes] + ["A.arrears = 7"]
            position += [f"{name}.cumulative_paid = 9" for name in self.fees]
            totals = ("cumulative_interest", "cumulative_principal", "cumulative_residual")
            position += [f"{name}.{total} = 5" for name in (*self.notes, "Sub") for total in totals]
            position += ["pdl.balance = 1", "senior_pdl.balance = 0"]
            position += ["line.balance = 0", "line.cumulative_drawn = 8"] * self.has_facility
            position += ["reserve.balance = 55"] * self.has_reserve + ["return.due = 12"] * self.has_hurdle
            self.declare(block("position spring on 2025-04-26", position + self.position_memories()))
        scenario.append("start from spring" if self.has_position else self.maybe("start at closing", 0.2))
        options = [
            f"{shift}{self.maybe(' from 2025-07-10')}" for shift in ("coupon seniors +150bp", "index basis -25bp")
        ]
        options += ["indexes held at 2025-06-30", "set allowance = 77"]
        options += [f"declare insolvency on 2025-06-01{self.maybe(' until 2025-09-01')}", "stop after 2026-01-26"]
        options += [f"exercise clean_up{self.maybe(' from 2025-08-01')}"]
        # Generated collections do not fit the pool well enough to be projected on, so this is only read.
        self.declare('scenario seasoned { collections "actual.csv" then project with tape "current.csv" }')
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


# Random conditions can make a step that never pays, which the checker rightly refuses.
TOLERATED = {"unreachable-step"}


def is_valid(generated):
    errors = [one for one in read_once(generated.text).diagnostics if one.severity == "error"]
    assert {one.code for one in errors} <= TOLERATED, f"{generated.text}\n" + "\n".join(map(str, errors))
    return not errors


def deals(on_file=None):
    """Randomness that Hypothesis steers can be shrunk; the other kind reaches the rarer constructs."""
    randoms = st.randoms(use_true_random=True) | st.randoms(use_true_random=False)
    return randoms.map(lambda random: Maker(random, on_file).make()).filter(is_valid)


def seeded_deals(count, on_file=None):
    return filter(is_valid, (Maker(Random(seed), on_file).make() for seed in range(count)))
