"""Compiles a deal, under one scenario and on given collections, to a plan.

The order of a date is here: `_payment` and `_collection` follow "A payment date" in docs/semantics.md line by line.
"""

from collections.abc import Sequence
from datetime import date

from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.limits import MAX_REACHED_UNITS
from waterfall_dsl.engine.compile import (
    earnings,
    events,
    fees,
    inflows,
    memory,
    outside_cash,
    period_start,
    slot_types,
    start,
)
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.distribution import Distribution
from waterfall_dsl.engine.compile.figures import FINE_SCALE, UNLIMITED, hurdle_principal
from waterfall_dsl.engine.compile.interest import Interest
from waterfall_dsl.engine.compile.state import Projected, State
from waterfall_dsl.engine.expressions import (
    Cell,
    Expr,
    add,
    all_of,
    any_of,
    apply,
    compare,
    most,
    mul,
    negate,
    select,
    sub,
)
from waterfall_dsl.engine.functions import CalendarYear
from waterfall_dsl.engine.plan import (
    CLOSING,
    COLLECTION,
    PAYMENT,
    START,
    Plan,
    Set,
    Site,
    SiteKind,
    Statement,
    Stop,
    When,
)
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import CapPeriod, FeeTiming
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.model.waterfalls import Event, EventTiming, Occasion

# What is recorded of each kind of thing after every payment date.
STANDING = {
    "note": ("balance", "written_down", "cumulative_accreted", "interest_due", "carry"),
    "account": ("balance",),
    "ledger": ("balance", "cumulative_debited", "cumulative_credited"),
    "facility": ("balance", "interest_due"),
    "pool": ("balance", "cumulative_purchases"),
    "fee": ("due",),
    "swap": ("due",),
    "hurdle": ("due",),
}


def standing_figures(setup: Setup) -> list[tuple[str, str]]:
    deal, figures = setup.deal, []
    for name, kind in deal.kinds.items():
        # Where there are several pools, `pool` is only their total.
        if kind != "pool" or name in deal.pools:
            figures += [(name, attribute) for attribute in STANDING.get(kind, ())]
    return figures


class Compiler:
    """`probes` are formulas to record after every payment date.

    After the date `pause_after`, which may be the run's start, the plan records every slot and stops.
    """

    def __init__(
        self,
        setup: Setup,
        collections: Collections,
        projected: Projected,
        probes: Sequence[Formula] = (),
        explain: bool = False,
        pause_after: date | None = None,
    ) -> None:
        self.state = State(setup, collections, projected, explain)
        self.state.probed = [part for probe in probes for part in probe.walk()]
        self.setup, self.deal, self.build = setup, setup.deal, self.state.build
        self.timeline, self.now = self.state.timeline, self.state.now
        self.probes, self.pause_after = probes, pause_after
        self.interest = Interest(self.state)
        # Which limits start again each year is known only once every step is compiled, so this is filled in last.
        self._new_year: list[Statement] = []

    @property
    def absent_reads(self) -> list[tuple[str, Span]]:
        return list(self.state.absent_reads)

    def plan(self) -> Plan:
        build = self.build
        with_closing = not self.setup.position and self._has_waterfall(Occasion.CLOSING)
        self.timeline.add_collections(self.state.collections.dates)
        with build.program(START):
            self._start_dates()
            start.write_start(self.state, self.interest)
        with build.program(COLLECTION):
            self._collection()
        with build.program(PAYMENT):
            self._payment()
        if with_closing:
            with build.program(CLOSING):
                self._closing()
        self._add_programs_with_own_dates()
        self._restart_yearly_limits()
        self._begin_with_expired_grace()
        for program in (START, CLOSING):
            if program in build.programs:
                with build.program(program):
                    period_start.begin_period(self.state)
        if self.pause_after:
            self._pause(self.pause_after)
        ticks = self.timeline.ticks(with_closing)
        return Plan(
            build.programs, build.slots, build.initial, build.keyed_slots, build.sites, ticks, self.timeline.columns
        )

    def _has_waterfall(self, occasion: Occasion) -> bool:
        return any(waterfall.occasion == occasion for waterfall in self.deal.waterfalls.values())

    def _events_tested(self, point: EventTiming) -> list[Event]:
        return [event for event in self.state.dependencies.event_order if event.tested == point]

    def _add_programs_with_own_dates(self) -> None:
        """Those that fall on one day run in this order."""
        earnings.add_rate_changes(self.state)
        fees.add_own_calendars(self.state)
        start.start_own_calendars(self.state)
        earnings.add_crediting_dates(self.state)
        for rate in self.interest.rates.values():
            rate.add_resets()

    def _begin_with_expired_grace(self) -> None:
        self.timeline.column(PAYMENT, "cash_date", self.timeline.cash_dates)
        for program in self.build.programs:
            if program not in (START, CLOSING):
                with self.build.program(program, first=True):
                    events.trip_on_expired_grace(self.state, Cell(program, "cash_date"))

    def _pause(self, day: date) -> None:
        state, build = self.state, self.build
        with build.program(START if day == self.setup.start else PAYMENT), build.when(self._is_on(day)):
            for name in self.deal.hurdles:
                principal = mul(hurdle_principal(state, name), FINE_SCALE)
                build.set(state.slot(name, "due_exactly"), sub(state.slot(name, "with_return"), principal))
            build.record(Site(SiteKind.PAUSE), *build.keyed_slots.values())
            build.emit(Stop())

    def _is_on(self, day: date) -> Expr:
        return compare(self.now.date, "=", day.toordinal())

    def _start_dates(self) -> None:
        state, timeline, setup = self.state, self.timeline, self.setup
        payments_made = []
        if setup.position:
            # A position's own date was a payment date, whatever its condition.
            payments_made = [*(day for day in timeline.certain_dates() if day < setup.start), setup.start]
        period = setup.stated_units("deal", "period")
        state.start_at("deal", "period", len(payments_made) if period is None else period // RATE_SCALE)
        if stated := setup.stated_units("deal", "previous_date"):
            before = date.fromordinal(stated)
        else:
            before = max(payments_made[:-1], default=self.deal.terms.closing)
        dates = {
            "date": timeline.dates[0],
            "payment_date": timeline.cash_dates[0],
            "accrual_end": timeline.accrual_dates[0],
            "previous_date": before,
            "previous_payment_date": timeline.cash_date(before),
            "accrual_start": timeline.accrual_date(before),
        }
        for name, day in dates.items():
            state.start_at("deal", name, day.toordinal())

    def _move_dates_on(self) -> None:
        state, timeline, build = self.state, self.timeline, self.build
        for name, earlier_name, days in (
            ("date", "previous_date", timeline.dates),
            ("payment_date", "previous_payment_date", timeline.cash_dates),
            ("accrual_end", "accrual_start", timeline.accrual_dates),
        ):
            build.set(state.slot("deal", earlier_name), state.slot("deal", name))
            build.set(state.slot("deal", name), timeline.column(PAYMENT, name, days))
        for line in range(len(self.deal.terms.pay)):
            following = [timeline.following(line, day) for day in timeline.dates]
            for kind, days in (("date", following), ("cash_date", list(map(timeline.cash_date, following)))):
                slot = state.next_on_line(kind, line)
                build.start_at(slot, days[0].toordinal())
                build.set(slot, timeline.column(PAYMENT, f"next {kind} {line}", days))
        build.increase(state.slot("deal", "period"), 1)

    def _collection(self) -> None:
        state = self.state
        at = state.on_own_dates(COLLECTION, state.collections.dates, self.setup.pool_start).but(one_collection=True)
        inflows.read_collection(state)
        memory.take_samples(state, at)
        fees.accrue_all(state, FeeTiming.COLLECTION_DATES, at)
        inflows.credit_collections(state, at, on_collection_dates=True)
        outside_cash.take_in(state, at, on_collection_dates=True)
        inflows.debit_ledgers(state, at, on_collection_dates=True)
        events.check_events(state, self._events_tested(EventTiming.COLLECTION_DATES), at)
        if self._has_waterfall(Occasion.COLLECTION_DATES):
            self._distribute_between_payments(Occasion.COLLECTION_DATES, at)

    def _closing(self) -> None:
        inflows.credit_collections(self.state, self.now, on_collection_dates=False)
        self._distribute_between_payments(Occasion.CLOSING, self.now)
        self._record_standing(deal_ends=0)

    def _distribute_between_payments(self, occasion: Occasion, at: Context) -> None:
        at = at.but(between_payments=True)
        self.build.emit(When(1, self.build.daily))
        for name in self.deal.accounts:
            earnings.count_balance_days(self.state, name, at)
        self._note_opening_balances()
        Distribution(self.state, at).run(occasion)
        fees.settle_those_at_step(self.state, at)

    def _payment(self) -> None:
        build = self.build
        with build.when(self.state.is_payment_date(PAYMENT, self.timeline.dates)):
            self._move_dates_on()
            build.emit(When(1, build.daily))
            build.emit(When(1, self._new_year))
            self._take_in_cash()
            self._accrue()
            self._check_events_and_run_trials()
            Distribution(self.state, self.now).payment_date()
            self._finish_date()
            self._start_next_period()

    def _take_in_cash(self) -> None:
        for name, account in sorted(self.deal.accounts.items()):
            earnings.count_balance_days(self.state, name, self.now)
            if account.earns and not account.earns.credited:
                earnings.credit_interest(self.state, name, self.now)
        inflows.credit_collections(self.state, self.now, on_collection_dates=False)
        outside_cash.take_in(self.state, self.now, on_collection_dates=False)
        self._note_opening_balances()

    def _note_opening_balances(self) -> None:
        for name in (*self.deal.notes, *self.deal.accounts):
            self.build.set(self.state.slot(name, "opening_balance"), self.state.slot(name, "balance"))

    def _accrue(self) -> None:
        state = self.state
        memory.take_samples(state, self.now)
        for name in state.dependencies.accrual_order:
            if name not in self.deal.fees:
                self.interest.accrue(name)
            elif fees.timing(state, name) is FeeTiming.PAYMENT_DATES:
                fees.accrue(state, name, self.now)
        inflows.debit_ledgers(state, self.now, on_collection_dates=False)
        self.interest.apply_accruals()
        outside_cash.pay_directly(state, self.now)

    def _check_events_and_run_trials(self) -> None:
        """Each limb is tested as soon as the trials that it reads have run, so that later trials see its event."""
        self._check_limbs_of_stage(0)
        for stage, trial in enumerate(self.state.dependencies.trials, start=1):
            memory.run_trial(self.state, trial, self._close_books)
            self._check_limbs_of_stage(stage)

    def _check_limbs_of_stage(self, stage: int) -> None:
        stages = self.state.dependencies.stages
        for event in self._events_tested(EventTiming.BEFORE_DISTRIBUTION):
            limbs = [limb for limb in event.limbs if stages[event.heading.name, limb] == stage]
            if limbs:
                events.check_limbs(self.state, event, limbs, self.now)

    def _close_books(self) -> None:
        fees.settle_those_at_step(self.state, self.now)
        self.interest.carry_unpaid()

    def _finish_date(self) -> None:
        state, build, now = self.state, self.build, self.now
        deal_ends = build.fixed(self._deal_ends(), slot_types.CONDITION)
        with build.when(deal_ends):
            for name in self.deal.accounts:
                build.set(state.slot(name, "held"), 0)
            Distribution(state, now).run(Occasion.TERMINATION)
        self._close_books()
        events.run_grace_clocks(state, now)
        events.check_events(state, self._events_tested(EventTiming.AFTER_DISTRIBUTION), now)
        self._record_standing(deal_ends)
        if self.probes:
            build.record(Site(SiteKind.PROBES), *(state.lower(probe, now) for probe in self.probes), tolerant=True)
        with build.when(any_of(deal_ends, *self._other_reasons_to_stop())):
            # Nothing more can be paid before the next date, or ever if the deal has ended.
            next_chance = select(deal_ends, UNLIMITED, state.figure("deal", "next_date", now))
            events.trip_on_expired_grace(state, next_chance, just_tested=True)
            build.emit(Stop())

    def _start_next_period(self) -> None:
        memory.remember_previous(self.state)
        self.interest.start_next_period()
        inflows.start_next_period(self.state)
        period_start.begin_period(self.state)

    def _deal_ends(self) -> Expr:
        state = self.state
        called = [state.slot(name, "tripped") for name, event in self.deal.events.items() if event.sale]
        if state.collections.projected:
            owed_or_to_come = [state.slot(name, "balance") for name in self.deal.notes]
            # A replenished pool outlives the deal, which must not wait for its end.
            ending = [name for name in self.deal.pools if not self.setup.pool(name).is_replenished]
            owed_or_to_come += [state.slot(name, "to_come") for name in ending]
            spent = compare(add(*owed_or_to_come), "=", 0)
        else:
            spent = all_of(self._is_out_of_rows(), *(self._is_nil(name) for name in self.deal.pools))
        return any_of(self._is_on(self.deal.terms.legal_maturity), spent, *called)

    def _other_reasons_to_stop(self) -> list[Expr]:
        """A run may end while the deal lives on."""
        reasons = []
        if not self.state.collections.projected:
            # A position is taken once the next period has been set up, even if no row is left for that period.
            is_pausing = self._is_on(self.pause_after) if self.pause_after else 0
            reasons.append(all_of(self._is_out_of_rows(), negate(is_pausing)))
        if stop_after := self.setup.scenario.stop_after:
            reasons.append(compare(self.state.figure("deal", "next_date", self.now), ">", stop_after.toordinal()))
        return reasons

    def _is_out_of_rows(self) -> Expr:
        return compare(self.state.slot("pool", "rows_left"), "=", 0)

    def _is_nil(self, name: str) -> Expr:
        """Whether a file has left the pool with no more than its rounding. One with no balances is taken to."""
        pool, scale = self.state.collections.pools[name], self.deal.terms.currency.scale
        if "balance" in pool.absent:
            return 1
        original = self.setup.original_balance(name)
        began_with = pool.starting_balance if original is None else int(original * scale)
        return compare(self.state.slot(name, "balance"), "<=", max(began_with // 10**6, scale - 1))

    def _record_standing(self, deal_ends: Expr) -> None:
        figures: list[Expr] = []
        for owner, attribute in standing_figures(self.setup):
            if owner in self.deal.pools:
                # Reading it as a formula does would refuse a file with no balances.
                figures.append(self.state.slot(owner, attribute))
            else:
                figures.append(self.state.figure(owner, attribute, self.now))
        self.build.temporary(self.build.bounded(most(*figures), MAX_REACHED_UNITS))
        self.build.record(Site(SiteKind.STANDING), deal_ends, self.state.slot("pool", "rows_waiting"), *figures)

    def _restart_yearly_limits(self) -> None:
        periods = dict(self.state.yearly_limits)
        periods |= {self.state.cap_used(name): cap.period for name, cap in self.deal.caps.items()}
        for period in (CapPeriod.PER_YEAR, CapPeriod.PER_CALENDAR_YEAR):
            restarts = [Set(used, 0) for used, its_period in periods.items() if its_period == period]
            if restarts:
                this_year, last_year = self._year(period, self.now.date), self._year(period, self.now.since)
                self._new_year.append(When(compare(this_year, "!=", last_year), restarts))

    def _year(self, period: CapPeriod, day: Expr) -> Expr:
        if period is CapPeriod.PER_CALENDAR_YEAR:
            return apply(CalendarYear(), day)
        # A payment on the anniversary of closing is for the year that has just ended.
        return self.state.figure("deal", "year", self.now.but(date=add(day, -1)))
