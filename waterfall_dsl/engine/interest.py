"""Interest on notes and facilities, swaps, and hurdles."""

from collections.abc import Iterator
from datetime import date, timedelta

import attrs

from waterfall_dsl.core.arithmetic import GROWTH_SCALE, RATE_SCALE, Rounding, growth
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.engine import books, plan, working
from waterfall_dsl.engine.context import Context
from waterfall_dsl.engine.lowering import count_days
from waterfall_dsl.engine.plan import Cell, Expr, Site, add, compare, excess, mul, negate, sub
from waterfall_dsl.engine.state import FINE_SCALE, State
from waterfall_dsl.model.constants import varying_part
from waterfall_dsl.model.formula import Formula, Op, Type
from waterfall_dsl.model.parties import InterestRate


@attrs.frozen
class RunningRate:
    """A rate that is reset from time to time. A reset inside a period applies from its own day."""

    state: State
    owner: str
    terms: InterestRate
    shift: Formula | None = None

    def reset(self, at: Context) -> None:
        lower, lag = self.state.lower, self.terms.observed_before
        at = at.but(index_date=lower.shift(at.index_date, -lag)) if lag else at
        rate = add(lower(self.terms.formula, at), lower(self.shift, at) if self.shift else 0)
        self.state.build.set(self.state.slot(self.owner, "rate"), rate)
        shifted: list[working.Piece] = [", shifted to ", (Type.RATE, rate)] if self.shift else []
        if any(part.op is not Op.LITERAL for part in self.terms.formula.walk()) or self.shift:
            working.explain(self.state, f"new rate of {self.owner}", self.terms.formula, at, *shifted)

    def reset_dates(self) -> list[date]:
        setup, lag = self.state.setup, self.terms.observed_before
        if isinstance(self.terms.reset, Schedule):
            return list(self.terms.reset.through(setup.end))
        if self.terms.reset != "on change":
            return []
        days = {setup.start}
        for formula in filter(None, (self.terms.formula, self.shift)):
            for changed in set(setup.change_dates(formula)) - {date.min}:
                day = setup.deal.terms.shift(changed, lag) if lag else changed
                # A month's end does not always map back onto itself.
                while lag and setup.deal.terms.shift(day, -lag) < changed:
                    day += timedelta(1)
                days |= {changed, day}
        return sorted(days)

    def start(self) -> None:
        state = self.state
        state.build.set(state.slot(self.owner, "rate_since"), state.now.accrual_end)
        earlier = [day.toordinal() for day in self.reset_dates() if day <= state.setup.start]
        if earlier:
            self.reset(state.now.but(date=earlier[-1], index_date=earlier[-1], periods_ahead=1))
        elif self.terms.reset != "at period end":
            self.reset(state.now.but(index_date=state.now.accrual_end, periods_ahead=1))

    def add_resets(self) -> None:
        state, program = self.state, f"reset {self.owner}"
        days = [day for day in self.reset_dates() if day > state.setup.start]
        state.timeline.add(program, days, state.timeline.accrual_dates)
        today = Cell(f"{program}:date")
        # A reset on a period's last day comes before that day's payment, but is for the period after.
        ends = set(state.timeline.accrual_dates)
        ahead = state.timeline.column(program, "periods ahead", [1 + (day in ends) for day in days])
        with state.build.program(program):
            self._run_to(plan.most(today, state.slot(self.owner, "rate_since")))
            self.reset(state.now.but(date=today, index_date=today, periods_ahead=ahead))

    def _run_to(self, day: Expr) -> None:
        slot, since = self.state.slot, self.state.slot(self.owner, "rate_since")
        days = count_days(self.terms.day_count, since, day)
        self.state.build.increase(slot(self.owner, "rate_days"), mul(slot(self.owner, "rate"), days))
        self.state.build.set(since, day)

    def end_period(self) -> Expr:
        """The sum of the rate over each day of the period."""
        state = self.state
        if self.terms.reset == "at period end":
            self.reset(state.now)
        self._run_to(state.now.accrual_end)
        state.build.set(state.slot(self.owner, "period_rate_days"), state.slot(self.owner, "rate_days"))
        state.build.set(state.slot(self.owner, "rate_days"), 0)
        return state.slot(self.owner, "period_rate_days")

    def interest(self, base: Expr, rate_days: Expr, what: str) -> Expr:
        state, convention = self.state, self.terms.day_count
        amount = state.build.fixed(state.money([base, rate_days], [RATE_SCALE, convention.basis]))
        if state.build.explaining:
            days = count_days(convention, state.now.accrual_start, state.now.accrual_end)
            rate = state.build.ratio([rate_days], [plan.most(days, 1)], Rounding.HALF_UP)
            pieces: list[working.Piece] = [(Type.MONEY, base), " × ", (Type.RATE, rate), " × "]
            pieces += [(Type.NUMBER, mul(days, RATE_SCALE)), f"/{convention.basis} = ", (Type.MONEY, amount)]
            working.record(state, Site("working", what), pieces)
        return amount


class Interest:
    def __init__(self, state: State) -> None:
        self.state = state
        self.build = state.build
        self.rates = {rate.owner: rate for name in state.dependencies.accrual_order for rate in self._rates_of(name)}

    @property
    def _period_start(self) -> Context:
        """A notional amount is the one that stood during the period, as a balance is."""
        now = self.state.now
        return now.but(date=now.since, index_date=now.accrual_start)

    def _rates_of(self, name: str) -> Iterator[RunningRate]:
        deal = self.state.deal
        if swap := deal.swaps.get(name):
            legs = {"pay": swap.pay, "receive": swap.receive}
            yield from (RunningRate(self.state, f"{name} ({leg})", terms) for leg, terms in legs.items() if terms)
        elif name not in deal.fees and (coupon := self.state.debt(name).coupon):
            yield RunningRate(self.state, name, coupon, self.state.setup.scenario.coupon_shifts.get(name))

    def start(self) -> None:
        state = self.state
        for rate in self.rates.values():
            rate.start()
        for name, hurdle in state.deal.hurdles.items():
            owed = add(state.slot(hurdle.note, "balance"), state.setup.stated(name, "due") or 0)
            self.build.set(state.slot(name, "with_return"), mul(owed, FINE_SCALE))

    def accrue(self, name: str) -> None:
        if name in self.state.deal.swaps:
            self._accrue_swap(name)
        elif name in self.rates:
            self._accrue_debt(name, self.rates[name])

    def _accrue_debt(self, name: str, rate: RunningRate) -> None:
        state, build, now = self.state, self.build, self.state.now
        rate_days = rate.end_period()
        accrued = state.slot(name, "interest_accrued")
        build.set(
            accrued,
            rate.interest(state.interest_base(name, self._period_start), excess(rate_days), f"interest on {name}"),
        )
        note = state.deal.notes.get(name)
        if note and note.arrears_rate:
            on_arrears = excess(rate_days)
            if note.arrears_rate.bare.op is not Op.COUPON:
                days = count_days(rate.terms.day_count, now.accrual_start, now.accrual_end)
                on_arrears = mul(state.lower.amount(note.arrears_rate, now.but(coupon=state.slot(name, "rate"))), days)
            with build.when(compare(state.slot(name, "arrears"), ">", 0)):
                extra = rate.interest(state.slot(name, "arrears"), on_arrears, f"interest on arrears of {name}")
                build.increase(state.slot(name, "arrears_interest"), extra)
        if note and note.accretes:
            build.set(state.slot(name, "accreted"), plan.select(state.lower(note.accretes, now), accrued, 0))
        build.set(
            state.slot(name, "current_interest"),
            sub(accrued, state.slot(name, "accreted")) if note and note.accretes else accrued,
        )

    def _accrue_swap(self, name: str) -> None:
        state, swap = self.state, self.state.deal.swaps[name]
        notional = self.build.fixed(state.lower.amount(swap.notional, self._period_start))
        pay, receive = (
            rate.interest(notional, rate.end_period(), owner) if (rate := self.rates.get(owner)) else 0
            for owner in (f"{name} (pay)", f"{name} (receive)")
        )
        # What the deal still owes from earlier dates is netted too.
        owed = self.build.fixed(sub(add(state.slot(name, "due"), pay), receive))
        self.build.set(state.slot(name, "due"), excess(owed))
        self.build.set(state.slot(name, "received"), excess(0, owed))

    def apply_accruals(self) -> None:
        """These change balances, so they wait until everything has accrued on the old ones."""
        state = self.state
        for name in sorted(state.deal.hurdles):
            self._grow_hurdle(name)
        for name, note in state.deal.notes.items():
            if note.accretes:
                self._add_to_balance(name, state.slot(name, "accreted"))
        for name, swap in sorted(state.deal.swaps.items()):
            received = state.slot(name, "received")
            books.move(state, Site("move", swap.into, "swap", name), received, received)

    def _add_to_balance(self, note: str, amount: Expr) -> None:
        self.build.increase(self.state.slot(note, "balance"), amount)
        self.build.increase(self.state.slot(note, "cumulative_accreted"), amount)

    def _grow_hurdle(self, name: str) -> None:
        state, build, hurdle, now = self.state, self.build, self.state.deal.hurdles[name], self.state.now
        running, balance = state.slot(name, "with_return"), state.slot(hurdle.note, "balance")
        days = (
            sub(now.cash_date, state.slot("deal", "previous_payment_date"))
            if hurdle.adjusted
            else sub(now.date, now.since)
        )
        rate = state.lower.amount(hurdle.rate, now.but(date=now.since, index_date=now.since))
        with build.when(negate(compare(balance, "==", 0)) if hurdle.fixed_when_repaid else 1):
            if hurdle.basis == "simple":
                build.increase(
                    running, build.ratio([balance, FINE_SCALE, rate, days], [RATE_SCALE, 365], Rounding.HALF_UP)
                )
            else:
                factor = plan.apply(growth, rate, excess(days))
                build.set(running, build.ratio([running, factor], [GROWTH_SCALE], Rounding.HALF_UP))
            if build.explaining:
                pieces: list[working.Piece] = [
                    (Type.RATE, rate),
                    f" {hurdle.basis} for ",
                    (Type.NUMBER, mul(days, RATE_SCALE)),
                ]
                pieces += [" more days makes ", (Type.MONEY, state.figure(name, "due", now))]
                working.record(state, Site("working", name), pieces)

    def carry_unpaid(self) -> None:
        state = self.state
        for name in (*state.deal.notes, *state.deal.facilities):
            if name not in self.rates:
                continue
            unpaid = state.slot(name, "current_interest")
            treatment = state.deal.notes[name].unpaid if name in state.deal.notes else "carried"
            if treatment == "capitalising":
                self._add_to_balance(name, unpaid)
            elif treatment != "non-cumulative":
                self.build.increase(state.slot(name, "arrears"), unpaid)
            self.build.set(unpaid, 0)

    def start_next_period(self) -> None:
        now = self.state.now
        coming = now.but(index_date=now.accrual_end, periods_ahead=1)
        for rate in self.rates.values():
            if rate.terms.reset == "each period":
                rate.reset(coming)
            elif rate.terms.reset == "on change" and varying_part(rate.terms.formula):
                # Events, balances and the period's number have no dates of change that are known beforehand.
                rate.reset(coming.but(date=now.accrual_end))
