"""Interest on notes and facilities, swaps, and hurdles.

A hurdle keeps one running total, `with_return`: what the note's holders would have to be paid today to have had
their return. For a compounded or IRR hurdle it includes the principal. A note of 100 at 10% stands at 110 after a
year, so 10 is due. If 50 of principal is then repaid, the total is 60, and the next year's growth is 6.
"""

from waterfall_dsl.core.arithmetic import GROWTH_SCALE, RATE_SCALE, Rounding
from waterfall_dsl.engine.compile import books, working
from waterfall_dsl.engine.compile.figures import FINE_SCALE
from waterfall_dsl.engine.compile.period_start import as_period_began
from waterfall_dsl.engine.compile.rates import RunningRate
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, add, apply, compare, excess, least, most, mul, select, sub
from waterfall_dsl.engine.functions import Growth
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.formula import Formula, OwnCoupon, Type
from waterfall_dsl.model.parties import HurdleBasis, Note, UnpaidInterest


class Interest:
    def __init__(self, state: State) -> None:
        self.state = state
        self.build = state.build
        # In the order in which they accrue, since one rate may read another.
        order = {name: place for place, name in enumerate(state.dependencies.accrual_order)}
        rates = state.setup.rates()
        self.rates: dict[str, RunningRate] = {}
        for name, figure in sorted(rates, key=lambda owner_and_figure: order[owner_and_figure[0]]):
            holder, terms = rates[name, figure]
            scenario = state.setup.scenario
            shift = scenario.coupon_shifts.get(name)
            stated = None if name in scenario.flat_coupons else state.setup.stated_units(name, figure)
            self.rates[holder] = RunningRate(state, holder, terms, shift, stated)

    def _notional(self, formula: Formula) -> Expr:
        """A notional amount is the one that stood during the period, as a balance is."""
        now = self.state.now
        amount = self.state.lower.amount(formula, now.but(date=now.since, index_date=now.accrual_start))
        return as_period_began(self.state, amount)

    def accrue(self, name: str) -> None:
        if name in self.state.deal.swaps:
            self._accrue_swap(name)
        elif name in self.rates:
            self._accrue_debt(name, self.rates[name])

    def _accrue_debt(self, name: str, rate: RunningRate) -> None:
        state, build, now = self.state, self.build, self.state.now
        note = state.deal.notes.get(name)
        rate_days = excess(rate.end_period())
        base = self._notional(note.notional) if note and note.notional else state.slot(name, "balance")
        accrued = state.slot(name, "interest_accrued")
        if note and note.carry_cap:
            self._accrue_under_cap(note, note.carry_cap, rate, build.fixed(base))
        else:
            build.set(accrued, rate.interest(base, rate_days, f"interest on {name}"))
        if note and note.arrears_rate:
            with build.when(compare(state.slot(name, "arrears"), ">", 0)):
                if note.carry_cap:
                    on_arrears = self._rate_days_after_cap(note.arrears_rate, rate)
                else:
                    on_arrears = rate.end_period_on_arrears()
                extra = rate.interest(state.slot(name, "arrears"), on_arrears, f"interest on arrears of {name}")
                build.increase(state.slot(name, "arrears_interest"), extra)
        payable: Expr = accrued
        if note and note.accretes:
            build.set(state.slot(name, "accreted"), select(state.lower(note.accretes, now), accrued, 0))
            payable = sub(accrued, state.slot(name, "accreted"))
        build.set(state.slot(name, "current_interest"), payable)

    def _accrue_under_cap(self, note: Note, cap: Formula, rate: RunningRate, base: Expr) -> None:
        """Interest above the cap is not due today. It is added to the note's carry, with what that has earned."""
        state, build, name = self.state, self.build, note.heading.name
        rate_days, accrued, carry = (
            state.slot(name, part) for part in ("period_rate_days", "interest_accrued", "carry")
        )
        in_full = rate.interest(base, excess(rate_days), f"interest on {name} before its cap")
        working.explain(state, f"cap on {name}", cap, rate.now)
        build.set(rate_days, least(rate_days, mul(state.lower.amount(cap, rate.now), rate.days)))
        build.set(accrued, rate.interest(base, excess(rate_days), f"interest on {name}"))
        if note.carry_rate:
            with build.when(compare(carry, ">", 0)):
                on_carry = self._rate_days_after_cap(note.carry_rate, rate)
                build.increase(carry, rate.interest(carry, on_carry, f"interest on the carry of {name}"))
        build.increase(carry, sub(in_full, accrued))

    def _rate_days_after_cap(self, formula: Formula, rate: RunningRate) -> Expr:
        """For the whole period. `coupon` in the formula is the rate that the cap has allowed."""
        allowed = self.state.slot(rate.owner, "period_rate_days")
        if isinstance(formula.bare, OwnCoupon):
            return excess(allowed)
        coupon = self.build.ratio([allowed], [most(rate.days, 1)], Rounding.HALF_UP)
        return mul(self.state.lower.amount(formula, rate.now.but(coupon=coupon)), rate.days)

    def _leg(self, holder: str, notional: Expr, amount: Formula | None) -> Expr:
        if amount:
            working.explain(self.state, holder, amount, self.state.now)
            return self.build.fixed(self.state.lower(amount, self.state.now))
        rate = self.rates.get(holder)
        return rate.interest(notional, rate.end_period(), holder) if rate else 0

    def _accrue_swap(self, name: str) -> None:
        state, swap = self.state, self.state.deal.swaps[name]
        notional = self.build.fixed(self._notional(swap.notional)) if swap.notional else 0
        pay = self._leg(f"{name} (pay)", notional, swap.pay_amount)
        receive = self._leg(f"{name} (receive)", notional, swap.receive_amount)
        if swap.gross:
            # A leg that is below zero is paid by the other side.
            self.build.increase(state.slot(name, "due"), add(excess(pay), excess(0, receive)))
            self.build.set(state.slot(name, "received"), add(excess(receive), excess(0, pay)))
            return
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
            books.move(state, Site(SiteKind.MOVE, swap.into, "swap", name), received, received)

    def _add_to_balance(self, note: str, amount: Expr) -> None:
        self.build.increase(self.state.slot(note, "balance"), amount)
        self.build.increase(self.state.slot(note, "cumulative_accreted"), amount)
        for name, hurdle in self.state.deal.hurdles.items():
            # A compounded hurdle is on top of the coupon, so capitalised interest is more principal to it.
            if hurdle.note == note and hurdle.basis is HurdleBasis.COMPOUNDED:
                self.build.increase(self.state.slot(name, "with_return"), mul(amount, FINE_SCALE))

    def _grow_hurdle(self, name: str) -> None:
        state, build, hurdle, now = self.state, self.build, self.state.deal.hurdles[name], self.state.now
        running, balance = state.slot(name, "with_return"), state.slot(hurdle.note, "balance")
        if hurdle.adjusted:
            days = sub(now.cash_date, state.slot("deal", "previous_payment_date"))
        else:
            days = sub(now.date, now.since)
        rate = state.lower.amount(hurdle.rate, now.but(date=now.since, index_date=now.since))
        grows = compare(balance, "!=", 0) if hurdle.fixed_when_repaid else 1
        with build.when(grows):
            if hurdle.basis is HurdleBasis.SIMPLE:
                earned = build.ratio([balance, FINE_SCALE, rate, days], [RATE_SCALE, 365], Rounding.HALF_UP)
                build.increase(running, earned)
            else:
                factor = apply(Growth(), rate, excess(days))
                build.set(running, build.ratio([running, factor], [GROWTH_SCALE], Rounding.HALF_UP))
            if build.explaining:
                pieces: list[working.Piece] = [(Type.RATE, rate), f" {hurdle.basis} for "]
                pieces += [(Type.NUMBER, mul(days, RATE_SCALE)), " more days makes "]
                working.note(state, name, *pieces, (Type.MONEY, state.figure(name, "due", now)))

    def carry_unpaid(self) -> None:
        state = self.state
        for name in (*state.deal.notes, *state.deal.facilities):
            if name not in self.rates:
                continue
            unpaid = state.slot(name, "current_interest")
            treatment = state.deal.notes[name].unpaid if name in state.deal.notes else UnpaidInterest.CARRIED
            if treatment is UnpaidInterest.CAPITALISING:
                self._add_to_balance(name, unpaid)
            elif treatment is not UnpaidInterest.NON_CUMULATIVE:
                self.build.increase(state.slot(name, "arrears"), unpaid)
            self.build.set(unpaid, 0)

    def start_next_period(self) -> None:
        for rate in self.rates.values():
            rate.start_next_period()
