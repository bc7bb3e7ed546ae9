"""Random deals and their collections. Every deal has the same parties, on terms that differ."""

from datetime import date

from tests.naive import formulas as f
from tests.naive.dates import DAY, LAST_DAY, Schedule, Time, months_after
from tests.naive.deal import (
    FLOWS,
    Account,
    Collection,
    Deal,
    Event,
    Facility,
    Fee,
    Hurdle,
    Limb,
    Note,
    Rate,
    Step,
    Swap,
    Waterfall,
)

DAY_COUNTS = ["act/365", "act/360", "act/act", "30/360", "30/360", "30/360 bond basis", "30E/360"]
ROLLS = ["no roll", "following", "modified following", "preceding", "modified preceding"]
# Few enough that dates of different kinds often fall together, or within a roll of each other.
DAYS_OF_MONTH = [26, 28, 30, LAST_DAY, LAST_DAY]


class Generator:
    """The results are `deal` and `collections`."""

    def __init__(self, random):
        self.random = random
        self.months = random.choice([6, 6, 9, 15])
        self.pay_day = random.choice(DAYS_OF_MONTH)
        # Most deals cross a February, of a leap year or not.
        self.closing = months_after(date(random.choice([2023, 2024]), 8, 1), random.randint(0, 6), self.day_of_month())
        # Round amounts bring exact halves, without which the roundings half-up and half-even never differ.
        self.unit = random.choice([1, 1, 100])
        self.pool_balance = self.amount(9_000_000, 11_000_000)
        levels = self.levels()
        self.base = f.index("base", levels)
        self.deal = deal = self.terms(f.by_date(levels))
        self.collections = self.collection_rows()
        deal.notes = self.notes()
        deal.hurdles = [self.hurdle("preferred"), self.hurdle("catch_up")]
        deal.fees = self.fees()
        deal.accounts = self.accounts()
        deal.facilities = [self.facility()]
        deal.swaps = [Swap("hedge", self.notional(), self.rate(), self.rate(), "income")]
        deal.waterfalls = self.waterfalls()
        # Events are tested in this order, so the one that others read comes first.
        deal.events = [self.servicer_event(), *map(self.event, ["enforcement", "trigger", "lockup"])]

    def chance(self, probability):
        return self.random.random() < probability

    def maybe(self, value, probability=0.5):
        return value if self.chance(probability) else None

    def one_of(self, *choices):
        return self.random.choice(choices)

    def amount(self, least, most):
        return self.random.randint(least, most) // self.unit * self.unit

    def money(self, least, most):
        return f.money(self.amount(least, most))

    def points(self, least, most):
        return self.random.randrange(least, most + 1, 25)

    def day_of_month(self):
        return self.one_of(self.pay_day, self.pay_day, 1, 15, *DAYS_OF_MONTH)

    def some_date(self):
        day = months_after(self.closing, self.random.randint(1, self.months), self.day_of_month())
        return day + self.one_of(-1, 0, 0, 1) * DAY

    def schedule(self, earliest_month):
        day = self.day_of_month()
        first = months_after(self.closing, self.random.randint(earliest_month, 2), day)
        return Schedule(self.one_of(1, 3), day, first)

    def may_use_collection_dates(self):
        """The interpreter does not put off a collection date that a payment date rolls past."""
        for payment in self.deal.payment_dates():
            if any(payment.scheduled < row.date <= payment.cash_moves for row in self.collections):
                return False
        return True

    def own_day_count(self):
        return self.maybe(self.one_of(*DAY_COUNTS))

    def event_condition(self):
        event = f.figure(self.one_of("trigger", "lockup"))
        return self.one_of(event, f.negated(event))

    def terms(self, index):
        first = months_after(self.closing, self.one_of(1, 2), self.pay_day)
        cutoff = self.closing - self.one_of(0, 10, 45) * DAY
        collect_day = self.one_of(LAST_DAY, self.day_of_month())
        deal = Deal(
            cutoff=cutoff,
            collect=Schedule(1, collect_day, months_after(cutoff, 1, collect_day)),
            states_collect=self.chance(0.5),
            closing=self.closing,
            maturity=months_after(first, self.months, self.pay_day),
            pay=Schedule(self.one_of(1, 1, 3), self.pay_day, first),
            roll=self.one_of(*ROLLS),
            day_count=self.one_of(*DAY_COUNTS),
            days=self.one_of("adjusted", "unadjusted"),
            rounding=self.one_of("half-up", "half-even", "down"),
            pool_balance=self.pool_balance,
            index=index,
        )
        if deal.pay.months == 3 and self.chance(0.6):
            deal.also_pay = Schedule(1, self.pay_day, first)
            deal.also_pay_if = self.event_condition()
        return deal

    def levels(self):
        levels = {date(2020, 1, 1): self.points(100, 600)}
        for _ in range(6):
            levels[self.some_date()] = self.points(0, 800)
        return levels

    def table(self):
        points = [self.points(0, 900) for _ in range(4)]
        return self.one_of(f.by_period(points), f.by_year(self.closing, points), f.by_date(self.levels()))

    def step_up(self):
        return f.either(self.event_condition(), f.rate(self.points(500, 900)), f.rate(self.points(100, 400)))

    def rate(self):
        margin = f.rate(self.points(0, 400))
        floating = [f.plus(self.base, margin), f.minus(self.base, margin), f.plus(self.base, self.table())]
        reset = self.one_of("each period", "at period end", "on change", self.schedule(-3))
        lags = [Time(1, "days"), Time(20, "days"), Time(2, "business days")]
        formulas = [f.rate(self.points(200, 1200)), self.table(), *floating]
        if reset in ("each period", "at period end"):
            formulas.append(self.step_up())
        return Rate(
            formula=self.one_of(*formulas),
            day_count=self.own_day_count(),
            floor=self.maybe(f.rate(self.points(0, 400)), 0.3),
            cap=self.maybe(f.rate(self.points(425, 700)), 0.3),
            reset=reset,
            observed=self.maybe(self.one_of(*lags), 0.4),
        )

    def notional(self):
        return f.figure(self.one_of("A.balance", "B.balance", "pool.balance"))

    def note(self, name, balance):
        note = Note(name, balance, self.rate())
        note.unpaid = self.one_of(None, None, "deferrable", "non-cumulative", self.maybe("capitalising", bool(balance)))
        if note.unpaid in (None, "deferrable"):
            with_margin = f.plus(f.COUPON, f.rate(200))
            note.arrears_earn = self.one_of(None, f.COUPON, with_margin, self.table(), self.step_up())
        return note

    def notes(self):
        senior = self.note("A", self.amount(2_000_000, 5_000_000))
        mezzanine = self.note("B", self.amount(1_000_000, 2_000_000))
        strip = self.note("X", 0)
        strip.notional = self.notional()
        junior = self.note("S", self.amount(500_000, 1_500_000))
        for note in (mezzanine, junior):
            senior_outstanding = f.above(f.figure("A.balance"), f.money(0))
            note.accretes_while = self.maybe(self.one_of(senior_outstanding, self.event_condition()), 0.25)
        return [senior, mezzanine, strip, junior]

    def hurdle(self, name):
        rate = self.one_of(f.rate(self.points(500, 2000)), f.by_date(self.levels()))
        basis = self.one_of("simple", "compounded", "IRR")
        return Hurdle(name, "S", rate, basis, self.chance(0.5), self.one_of(None, "adjusted", "unadjusted"))

    def periodic_fee(self, name, when):
        balance = self.one_of("pool.balance", "pool.opening_balance", "A.balance")
        if self.chance(0.4):
            amount = self.one_of(f.a_year(self.amount(1, 90_000)), f.a_year_on(self.points(25, 100), balance))
            return Fee(name, amount, when, self.own_day_count())
        flow = self.one_of("pool.interest", "pool.principal")
        steered = f.either(self.event_condition(), self.money(1, 8_000), self.money(1, 8_000))
        return Fee(name, self.one_of(self.money(1, 8_000), steered, f.share(self.points(25, 200), flow)), when)

    def fees(self):
        return [
            self.periodic_fee("trustee", None),
            self.periodic_fee("audit", self.schedule(-1)),
            self.periodic_fee("servicing", "on collection dates"),
            Fee("issuance", self.money(1, 60_000), "once"),
            Fee("tax", f.share(325, self.one_of("pool.cumulative_interest", "A.cumulative_interest")), "in total"),
            Fee("agent", f.share(self.points(25, 100), self.one_of("A.paid", "B.paid")), reads_payments=True),
        ]

    def accounts(self):
        target = self.one_of(self.money(0, 30_000), f.share(50, "A.balance"))
        early = self.may_use_collection_dates()
        accounts = [
            Account("income", ["pool.interest"], early and self.chance(0.5)),
            Account("capital", ["pool.principal", "pool.recoveries"], early and self.chance(0.5)),
            Account("reserve", opening=self.amount(1, 30_000), target=target),
        ]
        for account in accounts:
            if self.chance(0.6):
                account.earns = self.one_of(f.rate(self.points(25, 400)), self.base, f.minus(self.base, f.rate(500)))
                account.day_count = self.own_day_count()
                account.credited = self.maybe(self.schedule(1))
        return accounts

    def facility(self):
        expires = self.maybe(self.some_date())
        available_if = self.maybe(self.event_condition(), 0.3)
        return Facility("line", self.amount(2_000, 25_000), self.chance(0.5), expires, available_if, self.rate())

    def fee_step(self, name):
        step = Step("pay", name, self.maybe(["income", "line"], 0.3))
        if self.chance(0.1):
            step.cap = f.a_year(self.amount(1, 50_000))
        elif self.chance(0.4):
            step.cap = self.money(1_000, 20_000)
            step.cap_period = self.one_of("per date", "per year", "per calendar year", "in total")
        return step

    def waterfalls(self):
        revenue = [self.fee_step(name) for name in ("trustee", "audit", "servicing", "issuance", "tax")]
        revenue += [
            Step("pay", "hedge", self.maybe(["income", "line"], 0.3)),
            Step(self.one_of("pay interest on", "pay current interest on"), "A", ["income", "reserve", "line"]),
            Step("pay", "agent"),
            Step("pay interest on", "line"),
            Step("repay", "line"),
            Step("pay interest on", "B", self.maybe(["income", "line"]), self.maybe(self.event_condition())),
            Step("pay arrears on", "B", ["capital"]),
            Step("pay interest on", "X"),
            Step("fill", "reserve", condition=self.maybe(self.event_condition())),
            Step("pay interest on", "S"),
            Step("move rest to", "capital"),
        ]
        junior = [Step("repay", "S"), Step("pay", "preferred"), Step("pay", "catch_up")]
        self.random.shuffle(junior)
        for step in junior:
            step.cap = self.maybe(self.money(1_000, 400_000), 0.3)
        principal = [
            Step("write down", self.one_of("B", "S"), by=f.figure("pool.defaults")),
            Step("repay", "A"),
            Step("repay", "B", condition=self.maybe(self.event_condition(), 0.3)),
            *junior,
            Step("pay rest to", "S"),
        ]
        principal.insert(1, Step("write up", principal[0].name, by=f.figure("pool.recoveries")))
        enforced = [Step("pay", "trustee"), Step("pay", "hedge")]
        for name in ("line", "A", "B", "S"):
            enforced += [Step("pay interest on", name), Step("repay", name)]
        enforced += [Step("pay", "preferred"), Step("pay", "agent"), Step("pay rest to", "S")]
        enforcement = f.figure("enforcement")
        return [
            Waterfall("revenue", ["income"], f.negated(enforcement), revenue),
            Waterfall("principal", ["capital"], f.negated(enforcement), principal),
            Waterfall("enforced", ["income", "capital", "reserve"], enforcement, enforced),
        ]

    def limb(self, tested):
        if tested != "on collection dates" and self.chance(0.4):
            owed = self.one_of("A.arrears", "B.arrears", "X.arrears", "trustee.due", "hedge.due", "line.balance")
            grace = self.one_of(Time(5, "business days"), Time(30, "days"), Time(31, "days"), Time(45, "days"))
            return Limb(f.above(f.figure(owed), f.money(0)), grace)
        return Limb(self.condition())

    def condition(self):
        return self.one_of(
            f.figure("servicer_default"),
            f.above(f.figure("pool.cumulative_defaults"), self.money(100_000, 900_000)),
            f.above(f.figure("pool.defaults"), self.money(0, 200_000)),
            f.above(self.money(0, 60_000), f.figure(self.one_of("income.balance", "reserve.balance"))),
            f.above(f.previous("reserve.balance"), f.figure("reserve.balance")),
            f.above(f.previous("pool.defaults"), self.money(0, 200_000)),
            f.above(f.average(self.one_of(2, 3), "pool.defaults"), self.money(0, 100_000)),
            f.above(f.average(self.one_of(2, 3), "income.balance"), self.money(50_000, 200_000)),
            f.above(f.figure(self.one_of("B.arrears", "B.deferred")), f.money(0)),
        )

    def test_points(self):
        points = ["before distribution", "after distribution"]
        if self.may_use_collection_dates():
            points.append("on collection dates")
        return points

    def servicer_event(self):
        states = {row.date: row.servicer_failed for row in self.collections}
        limbs = [Limb(f.declared("servicer_failed", {date.min: False, **states}))]
        return Event("servicer_default", self.one_of(*self.test_points()), "any", limbs, self.chance(0.8), None)

    def event(self, name):
        points = self.test_points()
        # Enforcement chooses the waterfall, so it must not change while one is running.
        if name != "enforcement":
            points.append(f"at revenue({self.random.randint(1, 14)})")
        tested = self.one_of(*points)
        limbs = [self.limb(tested) for _ in range(self.one_of(1, 2, 2))]
        needs = self.one_of("any", "all") if len(limbs) > 1 else "any"
        curable = self.chance(0.6)
        cured_when = self.maybe(f.above(f.figure("pool.interest"), self.money(20_000, 200_000)), 0.7)
        return Event(name, tested, needs, limbs, curable, None if curable else cured_when)

    def collection_rows(self):
        rows = []
        dates = self.deal.collect.until(self.deal.maturity)
        balance = self.pool_balance
        for row_date in dates:
            lean = self.chance(0.35)
            interest = self.amount(0, 20_000) if lean else self.amount(60_000, 300_000)
            principal = min(balance, self.amount(0, 28_000_000 // len(dates)))
            default = min(balance - principal, self.amount(0, 300_000)) if lean else 0
            recovery = self.amount(0, 150_000) if self.chance(0.3) else 0
            balance -= principal + default
            flows = dict(zip(FLOWS, [interest, principal, recovery, default], strict=True))
            rows.append(Collection(row_date, flows, self.chance(0.2)))
        return rows
