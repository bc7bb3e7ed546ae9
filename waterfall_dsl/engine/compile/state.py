"""The deal's state as slots, and each figure that a formula can read from it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import cache

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.dates import Schedule, whole_months
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import NOWHERE, Span, refuse
from waterfall_dsl.engine import plan
from waterfall_dsl.engine.compile.builder import Builder
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.coverage import coverage_figure
from waterfall_dsl.engine.compile.lowering import Lowering, count_days
from waterfall_dsl.engine.compile.timeline import COLLECTION, Timeline
from waterfall_dsl.engine.plan import Cell, Expr, Slot, add, compare, excess, least, select, sub
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.figures import PAID_TODAY, POOL_FLOWS, POOL_SUMS
from waterfall_dsl.model.formula import YearFraction
from waterfall_dsl.model.parties import Facility, Note
from waterfall_dsl.model.positions import FINE_DECIMALS
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup

# More than any amount, yet small enough that a step can add up dozens in 64 bits.
UNLIMITED = 10**17
FINE_SCALE = int(10**FINE_DECIMALS)
_DAILY = PAID_TODAY | {"held", "settled"}


def pool_cell(pool: str, column: str) -> Cell:
    return Cell(f"{COLLECTION}:{pool}.{column}")


class State:
    """What every part of the compiler shares. `targets` holds each scheduled note's target balances."""

    def __init__(self, setup: Setup, collections: Collections, targets: Mapping[str, Series], explain: bool) -> None:
        self.setup = setup
        self.deal = setup.deal
        self.terms = setup.deal.terms
        self.collections = collections
        self.targets = targets
        self.dependencies = Dependencies(self.deal)
        self.timeline = Timeline(setup)
        self.build = Builder(self.deal.source.name, explain)
        self.lower = Lowering(setup, self.build, self.figure)
        # Where the deal reads a column that the collections do not have.
        self.absent_reads: dict[tuple[str, Span], None] = {}
        # How much is used of each limit that starts again every year or never, and its period.
        self.yearly_limits: dict[Slot, str] = {}
        # For each fee on its own calendar, by pool and figure: a copy as of its last date, and the running figure.
        self.last_seen: dict[str, dict[tuple[str, str], tuple[Slot, Slot]]] = {}
        # For each slot that something reads as at the start of the period: its copy from then.
        self.period_openings: dict[Slot, Slot] = {}
        today, since = self.slot("deal", "date"), self.slot("deal", "previous_date")
        accrual = self.slot("deal", "accrual_start"), self.slot("deal", "accrual_end")
        day_count = self.terms.counting(self.terms.day_count)
        self.now = Context(today, self.slot("deal", "payment_date"), today, since, *accrual, day_count)

    def slot(self, owner: str, attribute: str) -> Slot:
        return self.build.slot(owner, attribute, daily=0 if attribute in _DAILY else None)

    def money(self, above: list[Expr], below: list[Expr]) -> Expr:
        return self.build.ratio(above, below, self.terms.rounding)

    def on_collection_dates(self, day_count: DayCount) -> DayCount:
        """That convention as it applies between collection dates, which without `collect` are those of a table."""
        return day_count.on_schedules(self.terms.collect or [Schedule(tuple(self.collections.dates))])

    def debt(self, name: str) -> Note | Facility:
        return self.deal.notes.get(name) or self.deal.facilities[name]

    def figure(self, owner: str, attribute: str, at: Context, span: Span = NOWHERE) -> Expr:
        kind = self.deal.kinds[owner]
        if kind == "group":
            return add(*(self.figure(member, attribute, at, span) for member in self.deal.members(owner)))
        derive: Callable[[str, str, Context, Span], Expr | None] | None = getattr(self, f"_{kind}", None)
        derived = derive(owner, attribute, at, span) if derive else None
        return self.slot(owner, attribute) if derived is None else derived

    def _next(self, kind: str, at: Context) -> Expr:
        """Of the next date on each `pay` line, the earliest whose condition holds now."""
        last = self.terms.legal_maturity
        end = (self.timeline.cash_date(last) if kind == "accrual_end" and self.terms.adjusted else last).toordinal()
        return least(
            *(
                select(
                    self.lower.condition(dates.condition, at.but(periods_ahead=1)),
                    self.build.slot("next", kind, index),
                    end,
                )
                for index, dates in enumerate(self.terms.pay)
            )
        )

    def is_payment_date(self, program: str, days: Sequence[date]) -> Expr:
        """Whether a payment falls due on the day of `days` that belongs to the program's row, as things stand."""
        today = self.timeline.column(program, "scheduled", days)
        at = self.now.but(date=today, index_date=today, periods_ahead=1)
        falls_due = [compare(today, "==", self.terms.legal_maturity.toordinal())]
        for index, line in enumerate(self.terms.pay):
            its_days = set(self.timeline.by_schedule[index])
            on_it = self.timeline.column(program, f"on {index}", [int(day in its_days) for day in days])
            falls_due.append(plan.all_of(on_it, self.lower.condition(line.condition, at)))
        return plan.any_of(*falls_due)

    def next_period(self, at: Context) -> Context:
        day = self._next("date", at)
        ends = {"accrual_start": self.now.accrual_end, "accrual_end": self._next("accrual_end", at)}
        return at.but(date=day, index_date=day, since=self.now.date, periods_ahead=1, **ends)

    def _deal(self, owner: str, attribute: str, at: Context, span: Span) -> Expr | None:
        closing = self.terms.closing
        match attribute:
            case "cutoff" | "closing" | "legal_maturity":
                day: date = getattr(self.terms, attribute)
                return day.toordinal()
            case "period":
                return add(self.slot("deal", "period"), at.periods_ahead)
            case "year":
                return plan.apply(
                    cache(lambda day: max(whole_months(closing, date.fromordinal(day)), 0) // 12 + 1), at.date
                )
            case "month":
                return plan.apply(lambda day: date.fromordinal(day).month, at.date)
            case "days":
                return sub(at.accrual_end, at.accrual_start)
            case "next_date":
                return self._next("date", at)
            case "next_days":
                return sub(self._next("accrual_end", at), self.now.accrual_end)
        return None

    def _pool(self, owner: str, attribute: str, at: Context, span: Span) -> Expr:
        def total(name: str) -> Expr:
            return add(*(self._one_pool(pool, name, at, span) for pool in self.deal.members(owner)))

        def share(part: str, whole: str) -> Expr:
            ratio = self.build.ratio([total(part), RATE_SCALE], [total(whole)], Rounding.HALF_UP)
            # An empty pool has no share of anything.
            return select(compare(total(whole), ">", 0), ratio, 0)

        match attribute:
            case "date":
                return self.slot("pool", "date")
            case "factor":
                return share("balance", "original_balance")
            case "cumulative_default_rate":
                return share("cumulative_defaults", "original_balance")
            case "serious_delinquency_rate":
                return share("serious_delinquency", "balance")
            case "cumulative_net_losses":
                return sub(total("cumulative_defaults"), total("cumulative_recoveries"))
        return total(attribute)

    def _one_pool(self, pool: str, attribute: str, at: Context, span: Span) -> Expr:
        flow = attribute.removeprefix("cumulative_")
        collected = self.collections.pools[pool]
        stated = self.setup.original_balance(pool) if attribute == "original_balance" else None
        column = "balance" if flow.endswith("_balance") and stated is None else flow
        if column == "balance" and column in collected.absent:
            hint = "Add a `balance` column to the file, or give the deal `pool { balance ... }`."
            raise refuse("missing-column", f"{self.collections.file} does not give the pool's balance", span, hint)
        if column in collected.absent:
            self.absent_reads[column, span] = None
        if attribute == "original_balance":
            return collected.starting_balance if stated is None else int(stated * self.terms.currency.scale)
        if flow in POOL_SUMS:
            return add(*(self._one_pool(pool, attribute.replace(flow, part), at, NOWHERE) for part in POOL_SUMS[flow]))
        if at.one_collection and attribute in (*POOL_FLOWS, "opening_balance"):
            return pool_cell(pool, attribute)
        if at.own_calendar and attribute in (*POOL_FLOWS, "opening_balance"):
            last_time = self.build.slot("as last seen", at.own_calendar, pool, attribute)
            running = self.slot(pool, "balance" if attribute == "opening_balance" else f"cumulative_{attribute}")
            self.last_seen.setdefault(at.own_calendar, {})[pool, attribute] = (last_time, running)
            return last_time if attribute == "opening_balance" else sub(running, last_time)
        return self.slot(pool, attribute)

    def interest_base(self, name: str, at: Context) -> Expr:
        note = self.deal.notes.get(name)
        return self.lower.amount(note.notional, at) if note and note.notional else self.slot(name, "balance")

    def _facility(self, owner: str, attribute: str, at: Context, span: Span) -> Expr | None:
        debt = self.debt(owner)
        if attribute == "interest_due":
            return add(*(self.slot(owner, part) for part in ("arrears_interest", "arrears", "current_interest")))
        if attribute == "next_interest":
            if debt.coupon is None:
                return 0
            convention = self.terms.counting(debt.coupon.day_count)
            days = count_days(convention, self.now.accrual_end, self._next("accrual_end", at))
            return excess(
                self.money(
                    [self.interest_base(owner, at.but(periods_ahead=1)), self.slot(owner, "rate"), days],
                    [RATE_SCALE, convention.basis],
                )
            )
        if attribute == "available" and isinstance(debt, Facility):
            used = self.slot(owner, "cumulative_drawn" if debt.limit_in_total else "balance")
            in_time = compare(at.date, "<=", debt.expires.toordinal()) if debt.expires else 1
            room = excess(self.lower(debt.limit, at), used) if debt.limit else UNLIMITED
            return select(plan.all_of(in_time, self.lower.condition(debt.available, at)), room, 0)
        return None

    def _note(self, owner: str, attribute: str, at: Context, span: Span) -> Expr | None:
        note = self.deal.notes[owner]
        match attribute:
            case "factor":
                original = plan.most(self.slot(owner, "original_balance"), 1)
                return self.build.ratio([self.slot(owner, "balance"), RATE_SCALE], [original], Rounding.HALF_UP)
            case "scheduled_balance":
                return self.lower.lookup(self.targets[owner], self.terms.currency.scale, at.date, span)
            case "arrears" | "deferred":
                # Interest that may be deferred is owed, but it is not late.
                return self.slot(owner, "arrears") if (attribute == "deferred") == (note.unpaid == "deferrable") else 0
        return self._facility(owner, attribute, at, span)

    def _fee(self, owner: str, attribute: str, at: Context, span: Span) -> Expr | None:
        fee = self.deal.fees[owner]
        at = at.but(day_count=self.terms.counting(fee.day_count))
        if attribute == "due" and fee.timing == "in total":
            return excess(self.lower(fee.amount, at), self.slot(owner, "cumulative_paid"))
        if attribute == "due" and self.dependencies.at_step(owner):
            today = (
                0 if at.between_payments else select(self.slot(owner, "settled"), 0, self.lower.amount(fee.amount, at))
            )
            return excess(
                add(self.slot(owner, "due"), today), select(self.slot(owner, "settled"), 0, self.slot(owner, "paid"))
            )
        if attribute != "next_due":
            return None
        then = self.next_period(at)
        amount = 0 if fee.timing == "once" else self.lower.amount(fee.amount, then)
        if isinstance(fee.timing, str) or fee.amount.has(YearFraction):
            return amount
        days = [date.min, *fee.timing.through(self.terms.legal_maturity)]
        times = Series.of((day, Fraction(count)) for count, day in enumerate(days))
        return plan.mul(amount, sub(*(self.lower.lookup(times, 1, day, span) for day in (then.date, then.since))))

    def _hurdle(self, owner: str, attribute: str, at: Context, span: Span) -> Expr | None:
        if attribute != "due":
            return None
        with_return = self.money([self.slot(owner, "with_return")], [FINE_SCALE])
        return excess(with_return, self.hurdle_principal(owner))

    def hurdle_principal(self, name: str) -> Expr:
        """The part of a hurdle's running total that is principal, which repayments return and the hurdle does not.

        A simple hurdle's total has none. What is written down stays principal while the note has a balance. Once that
        is nil, no repayment is left to return it, and the note reaches its hurdle only if the hurdle makes it good.
        """
        hurdle = self.deal.hurdles[name]
        if hurdle.basis == "simple":
            return 0
        balance = self.slot(hurdle.note, "balance")
        return select(compare(balance, ">", 0), add(balance, self.slot(hurdle.note, "written_down")), 0)

    def _account(self, owner: str, attribute: str, at: Context, span: Span) -> Expr | None:
        target, balance = self.deal.accounts[owner].target, self.slot(owner, "balance")
        if target is None or attribute not in ("target", "shortfall", "excess"):
            return None
        level = self.lower.amount(target, at)
        return {"target": level, "shortfall": excess(level, balance), "excess": excess(balance, level)}[attribute]

    def cap_used(self, name: str) -> Slot:
        return self.build.slot(name, "used", daily=0 if self.deal.caps[name].period == "per date" else None)

    def limit_used(self, waterfall: str, step: int, place: int) -> Slot:
        """Of a step's own limit that counts beyond one date. `place` is its place among the step's limits."""
        return self.build.slot("limit used", waterfall, step, place)

    def _cap(self, owner: str, attribute: str, at: Context, span: Span) -> Expr:
        cap = self.deal.caps[owner]
        used = self.cap_used(owner)
        return used if attribute == "used" else excess(self.lower(cap.amount, at), used)

    def _test(self, owner: str, attribute: str, at: Context, span: Span) -> Expr:
        return coverage_figure(self.lower, self.deal.tests[owner], attribute, at, span)
