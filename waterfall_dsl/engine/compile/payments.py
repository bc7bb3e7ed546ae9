"""The cash of one step: what it may spend, where that comes from, and how it gets to the payees.

Every modifier of a step that is not a limit or a condition has its meaning here. claims.py has those two.
"""

from typing import NamedTuple

import attrs

from waterfall_dsl.engine.compile import books, working
from waterfall_dsl.engine.compile.claims import Claims, StepKey
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.figures import UNLIMITED
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, Slot, add, compare, excess, least, select, sub
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.waterfalls import Claim, Item, Payee, Sharing, SharingMode, Step


class TopUp(NamedTuple):
    """In the dry run of a cover, `account` is given whatever each step lacks, and `total` adds that up."""

    account: str
    total: Slot


class StepPayment:
    """`may_rerun` says that a cover may run the step a second time. `owed` stands in for what the payee is due."""

    def __init__(self, state: State, at: Context, step: Step, key: StepKey, may_rerun: bool, owed: Expr | None) -> None:
        self.state = state
        self.deal = state.deal
        self.build = state.build
        self.at = at
        self.step = step
        self.key = key
        self.owed = owed
        self.site = Site(SiteKind.MOVE, waterfall=key.waterfall, step=step.label, span=step.span)
        self.claims = Claims(state, at, key, may_rerun, self._amount_due, self._settle)
        # What the step may still take from each of its sources.
        self.purses: list[Slot] = []

    def pay(self, claim: Claim, top_up: TopUp | None = None) -> Expr:
        """Gives the total paid."""
        build, step = self.build, self.step
        # In `pay X then Y`, what Y is due is worked out after X has been paid.
        turns = claim.members if isinstance(claim, Sharing) and claim.mode is SharingMode.IN_ORDER else (claim,)
        paid, demands = [], []
        for turn in turns:
            weighed = self.claims.weigh(turn)
            demands.append(weighed.demand)
            if top_up and top_up.account in step.sources:
                self._top_up(top_up, weighed.demand)
            self.purses = [build.temporary(amount) for amount in self._spendable()]
            paid.append(weighed.give(build.fixed(least(add(*self.purses), weighed.demand)), UNLIMITED))
        total = add(*paid)
        self._keep_amounts(demands, paid)
        if step.debiting:
            books.debit(self.state, step.debiting, total, self.at)
        if step.crediting:
            books.credit(self.state, step.crediting, total)
        return total

    def _keep_amounts(self, demands: list[Expr], paid: list[Expr]) -> None:
        """For the formulas that read `paid by step` or `due at step`."""
        if self.key not in self.state.steps_read:
            return
        paid_today = self.state.lower.step_amount(*self.key, is_due=False)
        # One who takes the rest is due what it gets. A step that runs again is due what its first run left unpaid.
        dues = [select(compare(due, "<", UNLIMITED), due, got) for due, got in zip(demands, paid, strict=True)]
        self.build.set(self.state.lower.step_amount(*self.key, is_due=True), add(paid_today, *dues))
        self.build.increase(paid_today, add(*paid))

    def _amount_due(self, payee: Payee) -> Expr:
        return books.amount_due(self.state, payee, self.at) if self.owed is None else self.owed

    def _spendable(self) -> list[Expr]:
        """What the step may take from each of its sources, as things stand."""
        state, step = self.state, self.step
        kept = state.lower.amount(step.keeping, self.at) if step.keeping else 0
        may_hold = any(note.denomination for note in self.deal.notes.values())
        amounts = []
        for source in step.sources:
            if source in self.deal.facilities:
                amounts.append(state.figure(source, "available", self.at))
                continue
            balance = state.slot(source, "balance")
            reserved = add(kept, state.slot(source, "held")) if may_hold else kept
            amounts.append(balance if reserved == 0 else excess(balance, reserved))
        return amounts

    def _top_up(self, top_up: TopUp, demand: Expr) -> None:
        build = self.build
        lacking = build.fixed(excess(demand, add(*self._spendable())))
        if self.step.keeping:
            # None of the gift can be spent until the account is back up to what the step must leave in it.
            kept = self.state.lower.amount(self.step.keeping, self.at)
            below_floor = excess(kept, self.state.slot(top_up.account, "balance"))
            lacking = build.fixed(select(compare(lacking, ">", 0), add(lacking, below_floor), 0))
        books.move(self.state, Site(SiteKind.MOVE, top_up.account, "transfer", "a supposed cover"), lacking, lacking)
        build.increase(top_up.total, lacking)

    def _settle(self, payee: Payee, due: Expr, share: Expr) -> Expr:
        state, step = self.state, self.step
        paid = books.payable_part(state, payee, share)
        if payee.item.takes_all:
            # With no limit, such a payee is shown as due whatever it got.
            due = select(compare(due, ">=", UNLIMITED), paid, due)
        party, item, detail = books.ledger_entry(state, payee)
        site = attrs.evolve(self.site, name=party, item=item, detail=detail or step.crediting or step.debiting)
        if self.build.explaining:
            self._explain_claim(payee, site, due, paid)
        # Even at 0, booking a hurdle can reset it and booking a purchase is recorded.
        with self.build.when(compare(paid, ">", 0), only_saves_work=payee.item not in (Item.HURDLE, Item.PURCHASE)):
            self._take(site, due, paid)
            books.book_payment(state, payee, paid, self.at)
        if paid is not share:
            self._hold(sub(share, paid))
        return paid

    def _explain_claim(self, payee: Payee, site: Site, due: Expr, paid: Expr) -> None:
        state = self.state
        if payee.item is Item.FILL and (target := self.deal.accounts[payee.name].target):
            working.explain(state, f"target of {payee.name}", target, self.at)
        if payee.item is Item.FEE and state.dependencies.at_step(payee.name):
            working.explain(state, payee.name, self.deal.fees[payee.name].amount, self.at)
        if payee.item is Item.SCHEDULED:
            target_balance = state.figure(payee.name, "scheduled_balance", self.at)
            working.note(state, f"scheduled balance of {payee.name}", (Type.MONEY, target_balance))
        self.build.record(attrs.evolve(site, kind=SiteKind.CLAIM), due, paid)

    def _take(self, site: Site, due: Expr, paid: Expr) -> None:
        """Pays from each source in turn."""
        build, step = self.build, self.step
        first_leg = attrs.evolve(site, name=step.through, item="transfer") if step.through else site
        taken: Expr = 0
        for source, purse in zip(step.sources, self.purses, strict=True):
            part = paid if len(self.purses) == 1 else build.fixed(least(purse, sub(paid, taken)))
            books.move(self.state, attrs.evolve(first_leg, source=source), sub(due, taken), part)
            build.decrease(purse, part)
            taken = add(taken, part)
        if step.through:
            books.move(self.state, attrs.evolve(site, source=step.through), due, paid)

    def _hold(self, remainder: Expr) -> None:
        """What a note could not take in whole units waits in the account, out of reach of later steps."""
        left = self.build.temporary(remainder)
        for source, purse in zip(self.step.sources, self.purses, strict=True):
            part = self.build.fixed(least(purse, left))
            self.build.decrease(purse, part)
            self.build.decrease(left, part)
            self.build.increase(self.state.slot(source, "held"), part)
