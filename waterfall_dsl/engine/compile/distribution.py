"""Waterfalls and their steps, in order. payments.py moves the cash of one step.

A cover makes good what other steps lack. To learn how much that is, it runs those steps dry, giving their account
whatever each one is short of, and adds up the gifts. It then really moves as much of that total as it can. If the
steps have already run that day, they run again, and pay what they left unpaid.
"""

from typing import assert_never

import attrs

from waterfall_dsl.engine.compile import books, slot_types, working
from waterfall_dsl.engine.compile.book_entries import make_entry
from waterfall_dsl.engine.compile.claims import StepKey
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.events import check_events
from waterfall_dsl.engine.compile.payments import StepPayment, TopUp
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, Slot, add, any_of, compare, negate, select
from waterfall_dsl.engine.plan import Set, Site, SiteKind
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    Cover,
    Item,
    Limited,
    Occasion,
    Pay,
    Payee,
    Sale,
    Step,
    StepRange,
    Trial,
    Waterfall,
)


class Distribution:
    def __init__(self, state: State, at: Context, trial: Trial | None = None) -> None:
        self.state = state
        self.deal = state.deal
        self.build = state.build
        self.at = at
        self.trial = trial or Trial(Heading(""))
        self._covered: set[StepKey] = set()
        for _, _, step in self.deal.steps():
            if isinstance(step.action, Cover):
                self._covered.update(StepKey(step.action.steps.waterfall, place) for place in step.action.steps)

    def payment_date(self) -> None:
        """On a call the pool is sold, and waterfalls `at call`, if there are any, replace the usual ones."""
        state = self.state
        called: Expr = 0
        for name, event in sorted(self.deal.events.items()):
            if event.sale and name in state.setup.scenario.exercised:
                with self.build.when(select(called, 0, state.slot(name, "tripped"))):
                    self._sell_pool(name, event.sale)
                called = any_of(called, state.slot(name, "tripped"))
        has_order_at_call = any(waterfall.occasion is Occasion.CALL for waterfall in self.deal.waterfalls.values())
        replaced = called if has_order_at_call else 0
        with self.build.when(negate(replaced)):
            self.run(Occasion.PAYMENT_DATES)
        with self.build.when(replaced):
            self.run(Occasion.CALL)

    def _sell_pool(self, call: str, sale: Sale) -> None:
        working.explain(self.state, f"price of {call}", sale.price, self.at)
        paid = self.build.fixed(self.state.lower.amount(sale.price, self.at))
        books.move(self.state, Site(SiteKind.MOVE, sale.into, "sale", "pool", detail=call), paid, paid)
        for pool in self.deal.pools:
            self.build.set(self.state.slot(pool, "balance"), 0)
        for valuation in self.deal.valuations:
            self.build.set(self.state.slot(valuation, "value"), 0)

    def run(self, occasion: Occasion) -> None:
        for name, waterfall in self.deal.waterfalls.items():
            if waterfall.occasion != occasion:
                continue
            runs = self.state.has_run(name)
            self.build.set(runs, self.state.lower.condition(waterfall.condition, self.at))
            self._explain_choice(Site(SiteKind.WATERFALL, name), runs, waterfall.condition)
            with self.build.when(runs):
                for place in range(len(waterfall.steps)):
                    self._check_events_at(waterfall, place)
                    self._step(waterfall, place)

    def _explain_choice(self, site: Site, runs: Expr, condition: Formula | None, *values: Expr) -> None:
        if self.build.explaining:
            pieces = working.filled_in(self.state, condition, self.at) if condition else []
            working.record(self.state, site, pieces, runs, *values)

    def _check_events_at(self, waterfall: Waterfall, place: int) -> None:
        here = []
        for event in self.state.dependencies.event_order:
            tested = event.tested
            if isinstance(tested, StepRange) and (tested.waterfall, tested.first) == (waterfall.heading.name, place):
                here.append(event)
        check_events(self.state, here, self.at, self.trial)

    def _step(self, waterfall: Waterfall, place: int, top_up: TopUp | None = None, again: bool = False) -> None:
        """`top_up` is given in the dry run of a cover. `again` says that the step has already run today."""
        step, key = waterfall.steps[place], StepKey(waterfall.heading.name, place)
        assert step.action, "only a deal with errors has a step without an action"
        if self.trial.skips(*key):
            return
        if (again and not isinstance(step.action, Pay)) or (top_up and isinstance(step.action, Cover)):
            return
        runs = self.build.fixed(self.state.lower.condition(step.condition, self.at), slot_types.CONDITION)
        self._explain_step(step, key, runs, again)
        with self.build.when(runs):
            match step.action:
                case Pay():
                    self._payment(step, key).pay(step.action.claim, top_up)
                case Cover():
                    self._cover(step, key, step.action)
                case BookEntry():
                    make_entry(self.state, step.action, key, self.at)
                case _:
                    assert_never(step.action)

    def _explain_step(self, step: Step, key: StepKey, runs: Expr, again: bool) -> None:
        site = Site(SiteKind.STEP, waterfall=key.waterfall, step=step.label, span=step.span)
        if again:
            site = attrs.evolve(site, detail="again")
        cash = add(*(self.state.slot(source, "balance") for source in step.sources if source in self.deal.accounts))
        self._explain_choice(site, runs, step.condition, cash)

    def _payment(self, step: Step, key: StepKey, owed: Expr | None = None) -> StepPayment:
        return StepPayment(self.state, self.at, step, key, may_rerun=key in self._covered, owed=owed)

    def _cover(self, step: Step, key: StepKey, cover: Cover) -> None:
        build, steps = self.build, cover.steps
        target = self.deal.waterfalls[steps.waterfall]
        order = list(self.deal.waterfalls)
        already_ran = (order.index(steps.waterfall), steps.last) < (order.index(key.waterfall), key.place)
        # Steps still to come before the range will take their cash first, so they count too.
        if already_ran:
            first = steps.first
        elif steps.waterfall == key.waterfall:
            first = key.place + 1
        else:
            first = 0
        if already_ran or steps.waterfall == key.waterfall:
            runs: Expr = self.state.has_run(steps.waterfall)
        else:
            runs = self.state.lower.condition(target.condition, self.at)
        if build.explaining:
            with build.when(negate(runs)):
                working.note(self.state, "nothing to cover", f"{steps.waterfall} does not run")
        with build.when(runs):
            needed = self._shortfall(target, range(first, steps.last + 1), already_ran)
            transfer = Limited(Payee(target.sources[0], Item.TRANSFER), cover.limits)
            moved = self._payment(step, key, owed=needed).pay(transfer)
            if already_ran:
                with build.when(compare(moved, ">", 0)):
                    for place in steps:
                        self._step(target, place, again=True)

    def _shortfall(self, waterfall: Waterfall, places: range, already_ran: bool) -> Slot:
        needed = self.build.temporary()
        with self.build.dry() as results:
            top_up = TopUp(waterfall.sources[0], self.build.temporary(0))
            for place in places:
                if not already_ran:
                    self._check_events_at(waterfall, place)
                self._step(waterfall, place, top_up, already_ran)
            results.append(Set(needed, top_up.total))
        return needed
