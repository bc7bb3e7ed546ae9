"""Compiles a deal, under one scenario and on given collections, to a plan. The order of a date is here."""

from collections.abc import Mapping, Sequence
from datetime import date

from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.limits import MAX_REACHED_UNITS
from waterfall_dsl.engine import plan
from waterfall_dsl.engine.compile import earnings, events, memory, period_start, start
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.distribution import Distribution
from waterfall_dsl.engine.compile.inflows import Inflows
from waterfall_dsl.engine.compile.interest import Interest
from waterfall_dsl.engine.compile.state import FINE_SCALE, UNLIMITED, State
from waterfall_dsl.engine.compile.timeline import CLOSING, COLLECTION, PAYMENT, START
from waterfall_dsl.engine.plan import (
    Cell,
    Expr,
    Plan,
    Site,
    Statement,
    Stop,
    When,
    add,
    all_of,
    any_of,
    compare,
    select,
)
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import ON_COLLECTION_DATES, ON_PAYMENT_DATES
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.model.waterfalls import AFTER_DISTRIBUTION, BEFORE_DISTRIBUTION, Event

# What is recorded of each kind of thing after every payment date.
STANDING = {
    "note": ("balance", "written_down", "cumulative_accreted", "interest_due"),
    "account": ("balance",),
    "ledger": ("balance",),
    "facility": ("balance", "interest_due"),
    "pool": ("balance", "cumulative_purchases"),
    "fee": ("due",),
    "swap": ("due",),
    "hurdle": ("due",),
}


def standing_figures(setup: Setup) -> list[tuple[str, str]]:
    deal = setup.deal
    names = [name for name, kind in deal.kinds.items() if kind != "pool" or name in deal.pools]
    return [(name, attribute) for name in names for attribute in STANDING.get(deal.kinds[name], ())]


class Compiler:
    """`probes` are formulas to record after every payment date.

    After the date `pause_after`, which may be the run's start, the plan records every slot and stops.
    """

    def __init__(
        self,
        setup: Setup,
        collections: Collections,
        targets: Mapping[str, Series],
        probes: Sequence[Formula] = (),
        explain: bool = False,
        pause_after: date | None = None,
    ) -> None:
        self.state = State(setup, collections, targets, explain)
        self.setup, self.deal, self.build = setup, setup.deal, self.state.build
        self.timeline, self.now = self.state.timeline, self.state.now
        self.probes, self.pause_after = probes, pause_after
        self.interest, self.inflows = Interest(self.state), Inflows(self.state)
        self._new_year: list[Statement] = []

    @property
    def absent_reads(self) -> list[tuple[str, Span]]:
        return list(self.state.absent_reads)

    def plan(self) -> Plan:
        build, collections = self.build, self.state.collections
        with_closing = not self.setup.position and any(
            w.occasion == "at closing" for w in self.deal.waterfalls.values()
        )
        self.timeline.add_collections(collections.dates)
        for program, write in {START: self._start, COLLECTION: self._collection, PAYMENT: self._payment}.items():
            with build.program(program):
                write()
        if with_closing:
            with build.program(CLOSING):
                self._closing()
        earnings.add_rate_changes(self.state)
        self.inflows.add_own_calendars()
        start.start_own_calendars(self.state)
        earnings.add_crediting_dates(self.state)
        for rate in self.interest.rates.values():
            rate.add_resets()
        self._restart_yearly_limits()
        self._begin_with_expired_grace()
        for program in (START, CLOSING) if with_closing else (START,):
            with build.program(program):
                period_start.begin_period(self.state)
        if self.pause_after:
            self._pause(self.pause_after)
        additions = {name: pool.additions for name, pool in collections.pools.items() if pool.additions}
        return Plan(
            build.programs,
            build.initial,
            build.sites,
            self.timeline.ticks(with_closing),
            self.timeline.columns,
            additions,
            build.slots,
        )

    def _begin_with_expired_grace(self) -> None:
        self.timeline.column(PAYMENT, "cash_date", self.timeline.cash_dates)
        for program in self.build.programs:
            if program not in (START, CLOSING):
                with self.build.program(program, first=True):
                    events.trip_on_expired_grace(self.state, Cell(f"{program}:cash_date"))

    def _pause(self, day: date) -> None:
        state, build = self.state, self.build
        with build.program(START if day == self.setup.start else PAYMENT), build.when(self._is_on(day)):
            for name in self.deal.hurdles:
                principal = plan.mul(state.hurdle_principal(name), FINE_SCALE)
                build.set(state.slot(name, "due exactly"), plan.sub(state.slot(name, "with_return"), principal))
            build.record(Site("pause"), *build.slots.values())
            build.emit(Stop())

    def _is_on(self, day: date) -> Expr:
        return compare(self.now.date, "==", day.toordinal())

    def _start(self) -> None:
        self._start_dates()
        start.write_start(self.state, self.interest, self.inflows)

    def _start_dates(self) -> None:
        timeline, build, setup = self.timeline, self.build, self.setup
        # A position's own date was a payment date, whatever its condition.
        made = [day for day in timeline.certain_dates() if day < setup.start] + [setup.start] if setup.position else []
        period, previous = setup.stated_units("deal", "period"), setup.stated_units("deal", "previous_date")
        build.slot("deal", "period", initial=len(made) if period is None else period // RATE_SCALE)
        day_before = date.fromordinal(previous) if previous else max(made[:-1], default=self.deal.terms.closing)
        self._date_moves: list[tuple[plan.Slot, Expr]] = []
        for name, days, earlier_name, earlier in (
            ("date", timeline.dates, "previous_date", day_before),
            ("payment_date", timeline.cash_dates, "previous_payment_date", timeline.cash_date(day_before)),
            ("accrual_end", timeline.accrual_dates, "accrual_start", timeline.accrual_date(day_before)),
        ):
            slot = build.slot("deal", name, initial=days[0].toordinal())
            before = build.slot("deal", earlier_name, initial=earlier.toordinal())
            self._date_moves += [(before, slot), (slot, timeline.column(PAYMENT, name, days))]
        for index in range(len(self.deal.terms.pay)):
            following = [timeline.following(index, day) for day in timeline.dates]
            ends = list(map(timeline.cash_date, following)) if self.deal.terms.adjusted else following
            for kind, days in (("date", following), ("accrual_end", ends)):
                slot = build.slot("next", kind, index, initial=days[0].toordinal())
                self._date_moves.append((slot, timeline.column(PAYMENT, f"next {kind} {index}", days)))

    def _collection(self) -> None:
        days = list(self.state.collections.dates)
        at = self.inflows.own_context(COLLECTION, days, self.setup.pool_start).but(one_collection=True)
        self.inflows.read_collection()
        memory.take_samples(self.state, at)
        self.inflows.accrue_fees(ON_COLLECTION_DATES, at)
        self.inflows.credit_collections(at, on_collection_dates=True)
        self.inflows.debit_ledgers(at, on_collection_dates=True)
        events.check_events(self.state, self._events_tested(ON_COLLECTION_DATES), at)
        if any(waterfall.occasion == ON_COLLECTION_DATES for waterfall in self.deal.waterfalls.values()):
            self._distribute_between_payments(ON_COLLECTION_DATES, at)

    def _events_tested(self, point: str) -> list[Event]:
        return [event for event in self.state.dependencies.event_order if event.tested == point]

    def _closing(self) -> None:
        self.inflows.credit_collections(self.now, on_collection_dates=False)
        self._distribute_between_payments("at closing", self.now)
        self._record_standing(0)

    def _distribute_between_payments(self, occasion: str, at: Context) -> None:
        at = at.but(between_payments=True)
        self.build.emit(When(1, self.build.daily))
        for name in self.deal.accounts:
            earnings.count_balance_days(self.state, name, at)
        self._note_opening_balances()
        Distribution(self.state, at).run(occasion)
        self.inflows.settle_fees_at_step(at)

    def _payment(self) -> None:
        state, build, now, timeline = self.state, self.build, self.now, self.timeline
        with build.when(state.is_payment_date(PAYMENT, timeline.dates)):
            for slot, value in self._date_moves:
                build.set(slot, value)
            build.increase(state.slot("deal", "period"), 1)
            build.emit(When(1, build.daily))
            build.emit(When(1, self._new_year))
            self._take_in_cash()
            self._accrue()
            self._check_events_and_run_trials()
            Distribution(state, now).payment_date()
            self._finish_date()

    def _take_in_cash(self) -> None:
        for name, account in sorted(self.deal.accounts.items()):
            earnings.count_balance_days(self.state, name, self.now)
            if account.earns and not account.earns.credited:
                earnings.credit_interest(self.state, name, self.now)
        self.inflows.credit_collections(self.now, on_collection_dates=False)
        self._note_opening_balances()

    def _note_opening_balances(self) -> None:
        for name in (*self.deal.notes, *self.deal.accounts):
            self.build.set(self.state.slot(name, "opening_balance"), self.state.slot(name, "balance"))

    def _accrue(self) -> None:
        memory.take_samples(self.state, self.now)
        for name in self.state.dependencies.accrual_order:
            if name not in self.deal.fees:
                self.interest.accrue(name)
            elif self.inflows.fee_timing(name) == ON_PAYMENT_DATES:
                self.inflows.accrue_fee(name, self.now)
        self.inflows.debit_ledgers(self.now, on_collection_dates=False)
        self.interest.apply_accruals()

    def _check_events_and_run_trials(self) -> None:
        dependencies = self.state.dependencies
        for stage, trial in enumerate([None, *dependencies.trials]):
            if trial:
                memory.run_trial(self.state, trial, self._close_books)
            for event in self._events_tested(BEFORE_DISTRIBUTION):
                if limbs := [limb for limb in event.limbs if dependencies.stages[event.heading.name, limb] == stage]:
                    events.check_limbs(self.state, event, limbs, self.now)

    def _close_books(self) -> None:
        self.inflows.settle_fees_at_step(self.now)
        self.interest.carry_unpaid()

    def _finish_date(self) -> None:
        state, build, now = self.state, self.build, self.now
        deal_ends, run_ends = self._ends()
        with build.when(deal_ends):
            for name in self.deal.accounts:
                build.set(state.slot(name, "held"), 0)
            Distribution(state, now).run("at termination")
        self._close_books()
        events.run_grace_clocks(state, now)
        events.check_events(state, self._events_tested(AFTER_DISTRIBUTION), now)
        self._record_standing(deal_ends)
        if self.probes:
            build.record(Site("probes"), *(state.lower(probe, now) for probe in self.probes), tolerant=True)
        with build.when(run_ends):
            # Nothing more can be paid before the next date, or ever if the deal has ended.
            next_chance = select(deal_ends, UNLIMITED, state.figure("deal", "next_date", now))
            events.trip_on_expired_grace(state, next_chance, just_tested=True)
            build.emit(Stop())
        memory.remember_previous(state)
        self.interest.start_next_period()
        self.inflows.start_next_period()
        period_start.begin_period(state)

    def _ends(self) -> tuple[Expr, Expr]:
        """Whether the deal ends today, and whether the run does: a file may stop while the deal lives on."""
        state, collections, today = self.state, self.state.collections, self.now.date
        called = [state.slot(name, "tripped") for name, event in self.deal.events.items() if event.sale]
        matured = compare(today, "==", self.deal.terms.legal_maturity.toordinal())
        out_of_rows: Expr = 0
        if not collections.projected:
            out_of_rows = compare(state.slot("pool", "rows_left"), "==", 0)
            spent = all_of(out_of_rows, *(self._is_nil(name) for name in self.deal.pools))
        else:
            owed_or_to_come = [state.slot(name, "balance") for name in self.deal.notes]
            owed_or_to_come += [state.slot(name, "to_come") for name in self.deal.pools]
            spent = compare(add(*owed_or_to_come), "==", 0)
        deal_ends = self.build.fixed(any_of(matured, spent, *called))
        stop_after = (self.setup.scenario.stop_after or date.max).toordinal()
        stopped = (
            compare(state.figure("deal", "next_date", self.now), ">", stop_after)
            if self.setup.scenario.stop_after
            else 0
        )
        if self.pause_after:
            # The position is taken once the next period has been set up, even if no row is left for that period.
            out_of_rows = all_of(out_of_rows, plan.negate(self._is_on(self.pause_after)))
        return deal_ends, any_of(deal_ends, out_of_rows, stopped)

    def _is_nil(self, name: str) -> Expr:
        """Whether a file has left the pool with no more than its rounding. One with no balances is taken to."""
        pool, scale = self.state.collections.pools[name], self.deal.terms.currency.scale
        if "balance" in pool.absent:
            return 1
        original = self.setup.original_balance(name)
        began_with = pool.starting_balance if original is None else int(original * scale)
        return compare(self.state.slot(name, "balance"), "<=", max(began_with // 10**6, scale - 1))

    def _record_standing(self, deal_ends: Expr) -> None:
        figures = [
            self.state.figure(*key, self.now) if key[0] not in self.deal.pools else self.state.slot(*key)
            for key in standing_figures(self.setup)
        ]
        self.build.temporary(self.build.bounded(plan.most(*figures), MAX_REACHED_UNITS))
        self.build.record(Site("standing"), deal_ends, self.state.slot("pool", "rows_waiting"), *figures)

    def _restart_yearly_limits(self) -> None:
        state, now = self.state, self.now
        limits = state.yearly_limits | {
            self.build.slot(name, "used"): cap.period for name, cap in self.deal.caps.items()
        }
        for period in ("per year", "per calendar year"):
            if slots := [slot for slot, its_period in limits.items() if its_period == period]:
                this, last = (self._year(period, day) for day in (now.date, now.since))
                self._new_year.append(When(compare(this, "!=", last), [plan.Set(slot, 0) for slot in slots]))

    def _year(self, period: str, day: Expr) -> Expr:
        if period == "per calendar year":
            return plan.apply(lambda ordinal: date.fromordinal(ordinal).year, day)
        # A payment on the anniversary of closing is for the year that has just ended.
        return self.state.figure("deal", "year", self.now.but(date=add(day, -1)))
