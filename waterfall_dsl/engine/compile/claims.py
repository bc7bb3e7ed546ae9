"""Shares cash among the claims of one step.

A step's claims are a tree, such as `pro rata (A up to 50, B)`. It is gone through twice. Going up, `weigh` finds what
each part demands: if A and B are each owed 100, that is 50 and 100, and 150 for the whole. Going down, `give` divides
the cash that there is: 90 goes as 30 and 60. So a limit lowers a payee's weight, and no cash is left over by it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, assert_never

import attrs

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.engine.compile import slot_types, working
from waterfall_dsl.engine.compile.books import paid_so_far
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.figures import UNLIMITED
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import (
    Expr,
    Fail,
    Slot,
    SlotType,
    Unit,
    add,
    compare,
    excess,
    least,
    most,
    select,
    sub,
)
from waterfall_dsl.engine.plan import Site, SiteKind, Split
from waterfall_dsl.model.formula import AmountDue, Type
from waterfall_dsl.model.parties import CapPeriod
from waterfall_dsl.model.waterfalls import (
    Claim,
    Limit,
    Limited,
    Payee,
    Sharing,
    SharingMode,
    payees,
    step_limits,
    takes_all,
)

# Given a payee, what the step owes it and its share of the cash, this pays and gives the amount paid.
Settle = Callable[[Payee, Expr, Expr], Expr]
# Divides an amount among the members of a claim.
ShareOut = Callable[[Expr], list[Expr]]


class StepKey(NamedTuple):
    waterfall: str
    place: int


@attrs.frozen
class Weighed:
    """`give(cash, ceiling)` hands out no more than `demand`, and gives the total paid.

    `ceiling` is what the limits around the claim allow it. It changes no payment, only what is shown as due.
    """

    demand: Expr
    give: Callable[[Expr, Expr], Expr]


@attrs.frozen
class Allowance:
    """What a limit leaves room for. A limit that is worked out afresh each time has no slot to keep count in."""

    room: Expr
    used: Slot | None = None
    left: Slot | None = None


class Claims:
    """`key` names the step, so that a step run twice on one date finds its limits as it left them."""

    def __init__(
        self, state: State, at: Context, key: StepKey, may_rerun: bool, due: Callable[[Payee], Expr], settle: Settle
    ) -> None:
        self.state = state
        self.build = state.build
        self.at = at
        self.key = key
        self.may_rerun = may_rerun
        self.due = due
        self.settle = settle
        self._limits_seen = 0

    def weigh(self, claim: Claim) -> Weighed:
        match claim:
            case Payee():
                return self._payee(claim)
            case Limited():
                return self._limited(claim)
            case Sharing():
                return self._sharing(claim)
            case _:
                assert_never(claim)

    def _payee(self, payee: Payee) -> Weighed:
        due = self.build.fixed(self.due(payee))

        def give(cash: Expr, ceiling: Expr) -> Expr:
            if ceiling == UNLIMITED:
                return self.settle(payee, due, cash)
            # An odd cent may fall to a payee out of less cash that would not out of more.
            return self.settle(payee, least(due, most(ceiling, cash)), cash)

        return Weighed(due, give)

    def _sharing(self, claim: Sharing) -> Weighed:
        members = [self.weigh(member) for member in claim.members]
        match claim.mode:
            case SharingMode.SPLIT:
                demand, share_out = self._split(claim, members)
            case SharingMode.IN_ORDER:
                demand, share_out = self._total_demand(members), partial(self._in_order, members)
            case SharingMode.PRO_RATA:
                demand, share_out = self._total_demand(members), partial(self._pro_rata, members)
            case _:
                assert_never(claim.mode)

        def give(cash: Expr, ceiling: Expr) -> Expr:
            ceilings = [ceiling] * len(members)
            if ceiling != UNLIMITED or (claim.mode is SharingMode.SPLIT and demand != UNLIMITED):
                # Under a limit or a split, each is due what it would get if there were cash enough.
                in_full = self.build.fixed(least(demand, ceiling))
                ceilings = [select(compare(in_full, "<", UNLIMITED), share, UNLIMITED) for share in share_out(in_full)]
            paid = []
            for member, share, its_ceiling in zip(members, share_out(cash), ceilings, strict=True):
                paid.append(member.give(share, its_ceiling))
            return add(*paid)

        return Weighed(demand, give)

    def _total_demand(self, members: list[Weighed]) -> Expr:
        return self.build.fixed(least(add(*(member.demand for member in members)), UNLIMITED))

    def _in_order(self, members: list[Weighed], cash: Expr) -> list[Expr]:
        left = self.build.temporary(cash)
        shares = []
        for member in members:
            share = self.build.fixed(least(left, member.demand))
            self.build.decrease(left, share)
            shares.append(share)
        return shares

    def _pro_rata(self, members: list[Weighed], cash: Expr) -> list[Expr]:
        return self._apportion(cash, [member.demand for member in members])

    def _apportion(self, total: Expr, weights: list[Expr]) -> list[Expr]:
        shares = tuple(self.build.temporary() for _ in weights)
        self.build.emit(Split(shares, total, tuple(weights), self.state.terms.odd_cents_to_first))
        return list(shares)

    def _split(self, claim: Sharing, members: list[Weighed]) -> tuple[Expr, ShareOut]:
        """What the split can use, and how it shares out any amount."""
        build = self.build
        rates = [build.fixed(self.state.lower.amount(share, self.at), slot_types.RATE) for share in claim.shares]
        if not all(isinstance(rate, int) for rate in rates):
            # Shares that are formulas are each rounded, so they may miss 100% in the last digit.
            gap = sub(add(*rates), RATE_SCALE)
            site = build.site(Site(SiteKind.BAD_SHARES, span=claim.shares[0].span))
            build.temporary(select(compare(most(gap, sub(0, gap)), ">", len(rates)), Fail(site), 0))
        demand = build.fixed(self._demand_of_split(claim, members, rates))
        return demand, partial(self._share_by_rates, members, rates, claim.until_all_paid)

    def _demand_of_split(self, claim: Sharing, members: list[Weighed], rates: list[Expr]) -> Expr:
        amounts = []
        if claim.until_all_paid:
            for member, rate in zip(members, rates, strict=True):
                amounts.append(select(compare(rate, ">", 0), member.demand, 0))
            return least(add(*amounts), UNLIMITED)
        # The split ends when the first member is paid in full. One that is owed 40 and gets 80% is paid out of 50.
        for member, rate, written in zip(members, rates, claim.members, strict=True):
            if not takes_all(written):
                filling = self.build.ratio([member.demand, RATE_SCALE], [most(rate, 1)], Rounding.UP)
                amounts.append(select(compare(rate, ">", 0), filling, UNLIMITED))
        return least(UNLIMITED, *amounts)

    def _share_by_rates(
        self, members: list[Weighed], rates: list[Expr], until_all_paid: bool, cash: Expr
    ) -> list[Expr]:
        given = [self.build.temporary(0) for _ in members]
        # Each further round passes on what one more member could not take.
        rounds = len(members) if until_all_paid else 1
        for _ in range(rounds):
            rooms = [sub(member.demand, had) for member, had in zip(members, given, strict=True)]
            weights = rates
            if until_all_paid:
                weights = [select(compare(room, ">", 0), rate, 0) for room, rate in zip(rooms, rates, strict=True)]
            shares = self._apportion(sub(cash, add(*given)), weights)
            for had, share, room in zip(given, shares, rooms, strict=True):
                self.build.increase(had, least(share, room))
        return list(given)

    def _limited(self, claim: Limited) -> Weighed:
        build = self.build
        inner = self.weigh(claim.claim)
        ceiling = build.temporary(0)
        with build.when(self.state.lower.condition(claim.condition, self.at)):
            allowances = [self._explained_allowance(limit, payees(claim)) for limit in claim.limits]
            build.set(ceiling, least(UNLIMITED, *(allowance.room for allowance in allowances)))
        if claim.condition:
            working.explain(self.state, "only if", claim.condition, self.at)

        def give(cash: Expr, outer_ceiling: Expr) -> Expr:
            paid = build.fixed(inner.give(cash, least(ceiling, outer_ceiling)))
            for allowance in allowances:
                if allowance.used:
                    build.increase(allowance.used, paid)
                if allowance.left:
                    build.decrease(allowance.left, paid)
            return paid

        return Weighed(build.fixed(least(inner.demand, ceiling)), give)

    def _explained_allowance(self, limit: Limit, under_it: list[Payee]) -> Allowance:
        at = self.at
        if limit.amount.has(AmountDue):
            at = at.but(due=add(*(add(self.due(payee), paid_so_far(self.state, payee)) for payee in under_it)))
        allowance = self._allowance(limit, self.state.lower.amount(limit.amount, at), under_it)
        title = "down to" if limit.down_to else "limit"
        working.explain(self.state, title, limit.amount, at, ", which allows ", (Type.MONEY, allowance.room))
        return allowance

    def _allowance(self, limit: Limit, amount: Expr, under_it: list[Payee]) -> Allowance:
        self._limits_seen += 1
        if limit.down_to:
            balances = [self.state.slot(payee.name, "balance") for payee in under_it]
            return Allowance(excess(add(*balances), amount))
        if limit.shared:
            # Its amount is what remains of the cap.
            return Allowance(amount, used=self.state.cap_used(limit.shared))
        if limit.period is not CapPeriod.PER_DATE:
            used = self._used(limit)
            return Allowance(excess(amount, used), used=used)
        if self.may_rerun:
            left = self._left_today(amount)
            return Allowance(left, left=left)
        return Allowance(amount)

    def _left_today(self, amount: Expr) -> Slot:
        """The limit is worked out on the step's first run of the day. Until then the slot holds -1."""
        name = f"{self.key.waterfall}[{self.key.place}].left[{self._limits_seen}]"
        left = self.build.slot(("limit left", self.key, self._limits_seen), name, SlotType(Unit.MONEY, -1), daily=-1)
        with self.build.when(compare(left, "<", 0)):
            self.build.set(left, amount)
        return left

    def _used(self, limit: Limit) -> Slot:
        limits = step_limits(self.state.deal.waterfalls[self.key.waterfall].steps[self.key.place])
        # Two limits of a step may be equal, and are still counted apart.
        place = next(place for place, other in enumerate(limits) if other is limit)
        used = self.state.limit_used(self.key.waterfall, self.key.place, place)
        self.state.yearly_limits[used] = limit.period
        return used
