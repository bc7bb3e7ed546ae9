"""Waterfalls and their steps. The meaning of each verb is written here, once."""

import attrs

from waterfall_dsl.engine.compile import books, working
from waterfall_dsl.engine.compile.claims import Claims
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.events import check_events
from waterfall_dsl.engine.compile.state import UNLIMITED, State
from waterfall_dsl.engine.plan import Expr, Set, Site, Slot, add, any_of, compare, excess, least, negate, select, sub
from waterfall_dsl.model.formula import Formula, Type
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    Cover,
    Item,
    Limited,
    Pay,
    Payee,
    Sharing,
    Step,
    StepRange,
    Trial,
    Waterfall,
)


@attrs.frozen
class _TopUp:
    """In the dry run of a cover, `account` is given whatever each step lacks, and `needed` adds it up."""

    account: str
    needed: Slot


class Distribution:
    def __init__(self, state: State, at: Context, trial: Trial | None = None) -> None:
        self.state = state
        self.deal = state.deal
        self.build = state.build
        self.at = at
        self.trial = trial or Trial(Heading(""))
        self._covered = {
            (step.action.steps.waterfall, index)
            for _, _, step in self.deal.steps()
            if isinstance(step.action, Cover)
            for index in step.action.steps
        }

    def payment_date(self) -> None:
        """On a call the pool is sold, and waterfalls `at call`, if there are any, replace the usual ones."""
        state = self.state
        called: Expr = 0
        for name, event in sorted(self.deal.events.items()):
            if event.sale and name in state.setup.scenario.exercised:
                with self.build.when(select(called, 0, state.slot(name, "tripped"))):
                    self._sell_pool(name, event.sale.price, event.sale.into)
                called = any_of(called, state.slot(name, "tripped"))
        replaced = called if any(one.occasion == "at call" for one in self.deal.waterfalls.values()) else 0
        with self.build.when(negate(replaced)):
            self.run("")
        with self.build.when(replaced):
            self.run("at call")

    def _sell_pool(self, call: str, price: Formula, into: str) -> None:
        working.explain(self.state, f"price of {call}", price, self.at)
        paid = self.build.fixed(self.state.lower.amount(price, self.at))
        books.move(self.state, Site("move", into, "sale", "pool", detail=call), paid, paid)
        for pool in self.deal.pools:
            self.build.set(self.state.slot(pool, "balance"), 0)

    def run(self, occasion: str) -> None:
        for name, waterfall in self.deal.waterfalls.items():
            if waterfall.occasion == occasion:
                runs = self.build.slot("waterfall ran", name, daily=0)
                self.build.set(runs, self.state.lower.condition(waterfall.condition, self.at))
                self._explain_choice("waterfall", Site("", name), runs, waterfall.condition)
                with self.build.when(runs):
                    for index in range(len(waterfall.steps)):
                        self._check_events_at(waterfall, index)
                        self._step(waterfall, index)

    def _explain_choice(self, kind: str, site: Site, runs: Expr, condition: Formula | None, *values: Expr) -> None:
        if self.build.explaining:
            pieces = working.filled_in(self.state, condition, self.at) if condition else []
            working.record(self.state, attrs.evolve(site, kind=kind), pieces, runs, *values)

    def _check_events_at(self, waterfall: Waterfall, index: int) -> None:
        here = [
            event
            for event in self.state.dependencies.event_order
            if isinstance(event.tested, StepRange)
            and (event.tested.waterfall, event.tested.first) == (waterfall.heading.name, index)
        ]
        check_events(self.state, here, self.at, self.trial)

    def _step(self, waterfall: Waterfall, index: int, top_up: _TopUp | None = None, again: bool = False) -> None:
        step, name = waterfall.steps[index], waterfall.heading.name
        if self.trial.skips(name, index) or (again and not isinstance(step.action, Pay)):
            return
        if top_up and isinstance(step.action, Cover):
            return
        site = Site("move", waterfall=name, step=step.label, span=step.span)
        runs = self.build.fixed(self.state.lower.condition(step.condition, self.at))
        cash = add(*(self.state.slot(source, "balance") for source in step.sources if source in self.deal.accounts))
        self._explain_choice("step", attrs.evolve(site, detail="again" * again), runs, step.condition, cash)
        with self.build.when(runs):
            if isinstance(step.action, BookEntry):
                self._entry(step.action, (name, index))
            elif isinstance(step.action, Cover):
                self._cover(waterfall, index, step.action, site)
            elif isinstance(step.action, Pay):
                self._book_total(step, self._pay(step, step.action, site, (name, index), top_up))

    def _book_total(self, step: Step, paid: Expr) -> None:
        if step.debiting:
            books.debit(self.state, step.debiting, paid, self.at)
        if step.crediting:
            books.credit(self.state, step.crediting, paid)

    def _spendable(self, step: Step) -> list[Expr]:
        """What the step may take from each of its sources, as things stand."""
        state = self.state
        kept = state.lower.amount(step.keeping, self.at) if step.keeping else 0
        holds = any(note.denomination for note in self.deal.notes.values())
        amounts = []
        for source in step.sources:
            if source in self.deal.facilities:
                amounts.append(state.figure(source, "available", self.at))
            else:
                reserved = add(kept, state.slot(source, "held") if holds else 0)
                amounts.append(
                    excess(state.slot(source, "balance"), reserved) if reserved != 0 else state.slot(source, "balance")
                )
        return amounts

    def _pay(
        self, step: Step, action: Pay, site: Site, key: tuple[str, int], top_up: _TopUp | None, owed: Expr | None = None
    ) -> Expr:
        """Gives the total paid. `owed` stands in for what the payee is due."""
        build, state = self.build, self.state
        purses: list[Slot] = []

        def settle(payee: Payee, due: Expr, share: Expr) -> Expr:
            paid = books.payable_part(state, payee, share)
            shown_due = select(compare(due, ">=", UNLIMITED), paid, due) if payee.item.takes_all else due
            party, item, detail = books.ledger_entry(state, payee)
            where = attrs.evolve(site, name=party, item=item, detail=detail or step.crediting or step.debiting)
            self._explain_claim(payee, where, shown_due, paid)
            with build.when(compare(paid, ">", 0), only_saves_work=payee.item not in (Item.HURDLE, Item.PURCHASE)):
                self._take(step, purses, where, shown_due, paid)
                books.book_payment(state, payee, paid, self.at)
            if paid is not share:
                self._hold(step, purses, sub(share, paid))
            return paid

        def amount_due(payee: Payee) -> Expr:
            return books.amount_due(state, payee, self.at) if owed is None else owed

        claims = Claims(state, self.at, key, key in self._covered, amount_due, settle)
        in_order = isinstance(action.claim, Sharing) and action.claim.mode == "in order"
        total = []
        for claim in action.claim.members if isinstance(action.claim, Sharing) and in_order else (action.claim,):
            weighed = claims.weigh(claim)
            if top_up and top_up.account in step.sources:
                self._top_up(step, top_up, weighed.demand)
            purses[:] = map(build.temporary, self._spendable(step))
            total.append(weighed.give(build.fixed(least(add(*purses), weighed.demand)), UNLIMITED))
        return add(*total)

    def _top_up(self, step: Step, top_up: _TopUp, demand: Expr) -> None:
        balance = self.state.slot(top_up.account, "balance")
        lacking = self.build.fixed(excess(demand, add(*self._spendable(step))))
        if step.keeping:
            below_floor = excess(self.state.lower.amount(step.keeping, self.at), balance)
            lacking = self.build.fixed(select(compare(lacking, ">", 0), add(lacking, below_floor), 0))
        self.build.increase(balance, lacking)
        self.build.increase(top_up.needed, lacking)

    def _explain_claim(self, payee: Payee, site: Site, due: Expr, paid: Expr) -> None:
        if not self.build.explaining:
            return
        if payee.item is Item.FILL and (target := self.deal.accounts[payee.name].target):
            working.explain(self.state, f"target of {payee.name}", target, self.at)
        if payee.item is Item.FEE and self.state.dependencies.at_step(payee.name):
            working.explain(self.state, payee.name, self.deal.fees[payee.name].amount, self.at)
        if payee.item is Item.SCHEDULED:
            target_balance = self.state.figure(payee.name, "scheduled_balance", self.at)
            working.record(
                self.state, Site("working", f"scheduled balance of {payee.name}"), [(Type.MONEY, target_balance)]
            )
        self.build.record(attrs.evolve(site, kind="claim"), due, paid)

    def _take(self, step: Step, purses: list[Slot], site: Site, due: Expr, paid: Expr) -> None:
        """Pays from each source in turn."""
        build = self.build
        first_leg = attrs.evolve(site, name=step.through, item="transfer") if step.through else site
        taken: Expr = 0
        for source, purse in zip(step.sources, purses, strict=True):
            part = paid if len(purses) == 1 else build.fixed(least(purse, sub(paid, taken)))
            books.move(self.state, attrs.evolve(first_leg, source=source), sub(due, taken), part)
            build.decrease(purse, part)
            taken = add(taken, part)
        if step.through:
            books.move(self.state, attrs.evolve(site, source=step.through), due, paid)

    def _hold(self, step: Step, purses: list[Slot], remainder: Expr) -> None:
        """What a note could not take in whole units waits in the account, out of reach of later steps."""
        left = self.build.temporary(remainder)
        for source, purse in zip(step.sources, purses, strict=True):
            part = self.build.fixed(least(purse, left))
            self.build.decrease(purse, part)
            self.build.decrease(left, part)
            self.build.increase(self.state.slot(source, "held"), part)

    def _cover(self, waterfall: Waterfall, index: int, cover: Cover, site: Site) -> None:
        build, state, step = self.build, self.state, waterfall.steps[index]
        target = self.deal.waterfalls[cover.steps.waterfall]
        order = list(self.deal.waterfalls)
        already_ran = (order.index(cover.steps.waterfall), cover.steps.last) < (
            order.index(waterfall.heading.name),
            index,
        )
        if already_ran or target is waterfall:
            runs: Expr = build.slot("waterfall ran", cover.steps.waterfall, daily=0)
        else:
            runs = state.lower.condition(target.condition, self.at)
        # Steps still to come before the range will take their cash first, so they count too.
        first = cover.steps.first if already_ran else index + 1 if target is waterfall else 0
        if build.explaining:
            with build.when(negate(runs)):
                working.record(state, Site("working", "nothing to cover"), [f"{cover.steps.waterfall} does not run"])
        with build.when(runs):
            needed = build.temporary()
            with build.dry() as results:
                top_up = _TopUp(target.sources[0], build.temporary(0))
                for place in range(first, cover.steps.last + 1):
                    if not already_ran:
                        self._check_events_at(target, place)
                    self._step(target, place, top_up, already_ran)
                results.append(Set(needed, top_up.needed))
            transfer = Pay(Limited(Payee(target.sources[0], Item.TRANSFER), cover.limits))
            moved = build.fixed(self._pay(step, transfer, site, (waterfall.heading.name, index), None, needed))
            self._book_total(step, moved)
            with build.when(compare(moved, ">", 0) if already_ran else 0):
                for place in cover.steps:
                    self._step(target, place, again=True)

    def _entry(self, entry: BookEntry, key: tuple[str, int]) -> None:
        state, build = self.state, self.build
        working.explain(state, entry.verb, entry.amount, self.at)
        amount = build.fixed(state.lower.amount(entry.amount, self.at))
        if isinstance(entry.claim, Payee) and entry.verb == "debit":
            books.debit(state, entry.claim.name, amount, self.at)
            return
        if isinstance(entry.claim, Payee) and entry.verb == "credit":
            books.credit(state, entry.claim.name, amount)
            return
        falls, rises = ("balance", "written_down") if entry.verb == "write down" else ("written_down", "balance")

        def settle(payee: Payee, due: Expr, share: Expr) -> Expr:
            build.decrease(state.slot(payee.name, falls), share)
            build.increase(state.slot(payee.name, rises), share)
            if build.explaining:
                working.record(state, Site("working", f"{entry.verb} {payee.name}"), [(Type.MONEY, share)])
            return share

        weighed = Claims(state, self.at, key, False, lambda payee: state.slot(payee.name, falls), settle).weigh(
            entry.claim
        )
        weighed.give(build.fixed(least(amount, weighed.demand)), UNLIMITED)
