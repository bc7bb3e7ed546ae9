"""The description of a deal. Each part prints as its `.wf` text, and a term that is None is left out."""

from dataclasses import dataclass, field
from datetime import date

from tests.naive.dates import Schedule, Time, rolled
from tests.naive.formulas import Formula, yuan


def optional(template, value):
    return template.format(value) if value else ""


def joined(separator, *parts):
    return separator.join(str(part) for part in parts if part)


def block(heading, *lines):
    return joined("\n  ", heading + " {", *lines) + "\n}"


@dataclass
class Rate:
    formula: Formula
    day_count: str | None = None
    floor: Formula | None = None
    cap: Formula | None = None
    reset: str | Schedule = "each period"
    observed: Time | None = None

    def value(self, now):
        value = self.formula.value(now)
        if self.floor:
            value = max(value, self.floor.value(now))
        if self.cap:
            value = min(value, self.cap.value(now))
        return value

    def __str__(self):
        bounds = [optional("floored at {}", self.floor), optional("capped at {}", self.cap)]
        observed = optional("observed {} before", self.observed)
        return joined(", ", self.formula, self.day_count, *bounds, f"reset {self.reset}", observed)


@dataclass
class Note:
    name: str
    balance: int
    coupon: Rate
    unpaid: str | None = None
    arrears_earn: Formula | None = None
    accretes_while: Formula | None = None
    notional: Formula | None = None

    def __str__(self):
        return block(
            f"note {self.name}",
            optional(f"balance {yuan(self.balance)}", self.balance),
            optional("notional {}", self.notional),
            joined(", ", f"coupon {self.coupon}", self.unpaid),
            optional("arrears earn {}", self.arrears_earn),
            optional("accretes while {}", self.accretes_while),
        )


@dataclass
class Hurdle:
    name: str
    note: str
    rate: Formula
    basis: str
    fixed_when_repaid: bool
    days: str | None

    def __str__(self):
        fixed = optional("fixed when repaid", self.fixed_when_repaid)
        return joined(", ", f"hurdle {self.name} on {self.note} = {self.rate} {self.basis}", fixed, self.days)


@dataclass
class Fee:
    name: str
    amount: Formula
    when: str | Schedule | None = None
    day_count: str | None = None
    reads_payments: bool = False

    def __str__(self):
        return joined(" ", f"fee {self.name} = {self.amount}", self.day_count, self.when)


@dataclass
class Account:
    name: str
    receives: list = field(default_factory=list)
    on_collection_dates: bool = False
    opening: int = 0
    target: Formula | None = None
    earns: Formula | None = None
    day_count: str | None = None
    credited: Schedule | None = None

    def __str__(self):
        receives = joined(", ", *self.receives, optional("on collection dates", self.on_collection_dates))
        earns = joined(", ", self.earns, self.day_count, optional("credited {}", self.credited))
        return block(
            f"account {self.name}",
            optional("receives {}", receives),
            optional(f"opening {yuan(self.opening)}", self.opening),
            optional("target {}", self.target),
            optional("earns {}", earns),
        )


@dataclass
class Facility:
    name: str
    limit: int
    in_total: bool
    expires: date | None
    available_if: Formula | None
    interest: Rate

    def __str__(self):
        return block(
            f"facility {self.name}",
            f"limit {yuan(self.limit)}" + optional(" in total", self.in_total),
            optional("expires {}", self.expires),
            optional("available if {}", self.available_if),
            f"interest {self.interest}",
        )


@dataclass
class Swap:
    name: str
    notional: Formula
    pay: Rate
    receive: Rate
    into: str

    def __str__(self):
        legs = [f"pay {self.pay}", f"receive {self.receive}"]
        return block(f"swap {self.name}", f"notional {self.notional}", *legs, f"into {self.into}")


@dataclass
class Limb:
    condition: Formula
    grace: Time | None = None

    def __str__(self):
        return f"{self.condition}" + optional(" for {}", self.grace)


@dataclass
class Event:
    name: str
    tested: str
    needs: str  # "any" or "all"
    limbs: list
    curable: bool
    cured_when: Formula | None

    def needs_limbs_with_and_without_grace(self):
        with_grace = [limb for limb in self.limbs if limb.grace]
        return self.needs == "all" and 0 < len(with_grace) < len(self.limbs)

    def __str__(self):
        heading = joined(" ", "event", self.name, optional("curable", self.curable), "tested", self.tested)
        limbs = [f"({number}) {limb}" for number, limb in enumerate(self.limbs, 1)]
        return block(f"{heading} when {self.needs}", *limbs) + optional(" cured when {}", self.cured_when)


@dataclass
class Step:
    action: str  # The words before the name, such as "pay interest on".
    name: str
    sources: list | None = None
    condition: Formula | None = None
    by: Formula | None = None
    cap: Formula | None = None
    cap_period: str | None = None

    def __str__(self):
        condition = optional("if {}:", self.condition)
        sources = optional("from {}", ", ".join(self.sources or []))
        cap = optional("up to {}", joined(" ", self.cap, self.cap_period))
        return joined(" ", condition, self.action, self.name, optional("by {}", self.by), sources, cap)


@dataclass
class Waterfall:
    name: str
    sources: list
    condition: Formula
    steps: list

    def __str__(self):
        steps = [f"({number}) {step}" for number, step in enumerate(self.steps, 1)]
        return block(f"waterfall {self.name} from {', '.join(self.sources)} if {self.condition}", *steps)


@dataclass
class PaymentDate:
    scheduled: date
    cash_moves: date
    condition: Formula | None = None

    def counted(self, days):
        return self.scheduled if days == "unadjusted" else self.cash_moves


@dataclass
class Deal:
    cutoff: date
    closing: date
    maturity: date
    collect: Schedule
    states_collect: bool  # Otherwise wf has only the dates of the collections to go by.
    pay: Schedule
    roll: str
    day_count: str
    days: str  # "adjusted" or "unadjusted"
    rounding: str
    pool_balance: int
    index: Formula
    also_pay: Schedule | None = None
    also_pay_if: Formula | None = None
    notes: list = field(default_factory=list)
    hurdles: list = field(default_factory=list)
    fees: list = field(default_factory=list)
    accounts: list = field(default_factory=list)
    facilities: list = field(default_factory=list)
    swaps: list = field(default_factory=list)
    events: list = field(default_factory=list)
    waterfalls: list = field(default_factory=list)

    def payment_dates(self):
        conditions = {}
        if self.also_pay:
            conditions = dict.fromkeys(self.also_pay.until(self.maturity), self.also_pay_if)
        for day in [*self.pay.until(self.maturity), self.maturity]:
            conditions[day] = None
        return [PaymentDate(day, rolled(day, self.roll), conditions[day]) for day in sorted(conditions)]

    def __str__(self):
        terms = block(
            'deal "Generated"',
            "currency CNY",
            "calendar weekdays",
            f"cutoff {self.cutoff}",
            f"closing {self.closing}",
            f"legal maturity {self.maturity}",
            optional(f"collect {self.collect}", self.states_collect),
            f"pay {self.pay}, {self.roll}",
            optional(f"pay {self.also_pay}, {self.roll} if {self.also_pay_if}", self.also_pay),
            f"interest {self.day_count}, {self.days}",
            f"rounding {self.rounding}",
        )
        head = ["wf 1", terms, f"pool {{ balance {yuan(self.pool_balance)} }}", f"index base = {self.index}"]
        parties = [*self.notes, *self.hurdles, *self.fees, *self.accounts, *self.facilities, *self.swaps]
        return joined("\n", *head, *parties, *self.events, *self.waterfalls) + "\n"


@dataclass
class Collection:
    date: date
    flows: dict  # An amount for each of `FLOWS`.
    servicer_failed: bool


FLOWS = ["pool.interest", "pool.principal", "pool.recoveries", "pool.defaults"]


def as_csv(collections):
    lines = ["date,interest,principal,recovery,default,servicer_failed"]
    for row in collections:
        amounts = [yuan(row.flows[flow]) for flow in FLOWS]
        lines.append(",".join([str(row.date), *amounts, str(int(row.servicer_failed))]))
    return "\n".join(lines)
