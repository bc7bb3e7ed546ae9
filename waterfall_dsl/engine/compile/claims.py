"""Shares cash among the claims of one step: first what each asks for, then what each gets."""

from collections.abc import Callable
from functools import partial

import attrs

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.engine.compile import working
from waterfall_dsl.engine.compile.books import paid_so_far
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.state import UNLIMITED, State
from waterfall_dsl.engine.plan import Calc, Expr, Site, Slot, Split, add, compare, excess, least, most, select, sub
from waterfall_dsl.model.formula import AmountDue, Type
from waterfall_dsl.model.waterfalls import Claim, Limit, Limited, Payee, Sharing, payees, step_limits, takes_all

# Given a payee, what the step owes it and its share of the cash, this pays and gives the amount paid.
Settle = Callable[[Payee, Expr, Expr], Expr]


@attrs.frozen
class Weighed:
    """`give(cash, ceiling)` hands out no more than `demand`. `ceiling` is what the limits around it allow it."""

    demand: Expr
    give: Callable[[Expr, Expr], Expr]


@attrs.frozen
class Allowance:
    room: Expr
    use: Callable[[Expr], None]


class Claims:
    """`key` names the step, so that a step run twice on one date finds its limits as it left them."""

    def __init__(
        self,
        state: State,
        at: Context,
        key: tuple[str, int],
        may_rerun: bool,
        due: Callable[[Payee], Expr],
        settle: Settle,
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
        if isinstance(claim, Payee):
            due = self.build.fixed(self.due(claim))
            # An odd cent may fall to a payee out of less cash that would not out of more.
            return Weighed(
                due,
                lambda cash, ceiling: self.settle(
                    claim, due if ceiling == UNLIMITED else least(due, most(ceiling, cash)), cash
                ),
            )
        if isinstance(claim, Limited):
            return self._limited(claim)
        members = [self.weigh(member) for member in claim.members]
        if claim.mode == "split":
            demand, share_out = self._split(claim, members)
        else:
            demand = self.build.fixed(least(add(*(member.demand for member in members)), UNLIMITED))
            share_out = partial(self._in_order if claim.mode == "in order" else self._pro_rata, members)

        def give(cash: Expr, ceiling: Expr) -> Expr:
            ceilings = [ceiling] * len(members)
            if ceiling != UNLIMITED or (claim.mode == "split" and demand != UNLIMITED):
                # Under a limit or a split, each is due what it would get if there were cash enough.
                in_full = self.build.fixed(least(demand, ceiling))
                ceilings = [select(compare(in_full, "<", UNLIMITED), one, UNLIMITED) for one in share_out(in_full)]
            return add(
                *(
                    member.give(share, top)
                    for member, share, top in zip(members, share_out(cash), ceilings, strict=True)
                )
            )

        return Weighed(demand, give)

    def _in_order(self, members: list[Weighed], cash: Expr) -> list[Expr]:
        left = self.build.temporary(cash)
        shares = []
        for member in members:
            shares.append(self.build.fixed(least(left, member.demand)))
            self.build.decrease(left, shares[-1])
        return shares

    def _pro_rata(self, members: list[Weighed], cash: Expr) -> list[Expr]:
        return self._apportion(cash, [member.demand for member in members])

    def _apportion(self, total: Expr, weights: list[Expr]) -> list[Expr]:
        shares = tuple(self.build.temporary() for _ in weights)
        self.build.emit(Split(shares, total, tuple(weights), self.state.terms.odd_cents_to_first))
        return list(shares)

    def _split(self, claim: Sharing, members: list[Weighed]) -> tuple[Expr, Callable[[Expr], list[Expr]]]:
        """What the split can use, and how it shares out any amount."""
        build = self.build
        rates = [build.fixed(self.state.lower.amount(share, self.at)) for share in claim.shares]
        if not all(isinstance(rate, int) for rate in rates):
            # Shares that are formulas are each rounded, so they may miss 100% in the last digit.
            gap = sub(add(*rates), RATE_SCALE)
            site = build.site(Site("bad-shares", span=claim.shares[0].span))
            build.temporary(select(compare(most(gap, sub(0, gap)), ">", len(rates)), Calc("fail", (), site), 0))
        if claim.until_all_paid:
            wanted = (
                select(compare(rate, ">", 0), member.demand, 0) for rate, member in zip(rates, members, strict=True)
            )
            demand = least(add(*wanted), UNLIMITED)
        else:
            # The cash at which the first of them is paid in full.
            filling = [
                select(
                    compare(rate, ">", 0),
                    build.ratio([member.demand, RATE_SCALE], [most(rate, 1)], Rounding.UP),
                    UNLIMITED,
                )
                for rate, member, written in zip(rates, members, claim.members, strict=True)
                if not takes_all(written)
            ]
            demand = least(UNLIMITED, *filling)

        def share_out(cash: Expr) -> list[Expr]:
            given: list[Slot] = [build.temporary(0) for _ in members]
            # Each further round passes on what one more member could not take.
            for _ in range(len(members) if claim.until_all_paid else 1):
                room = [sub(member.demand, had) for member, had in zip(members, given, strict=True)]
                weights = [select(compare(left, ">", 0), rate, 0) for left, rate in zip(room, rates, strict=True)]
                shares = self._apportion(sub(cash, add(*given)), weights if claim.until_all_paid else rates)
                for had, share, left in zip(given, shares, room, strict=True):
                    build.increase(had, least(share, left))
            return list(given)

        return build.fixed(demand), share_out

    def _limited(self, claim: Limited) -> Weighed:
        inner = self.weigh(claim.claim)
        ceiling = self.build.temporary(0)
        with self.build.when(self.state.lower.condition(claim.condition, self.at)):
            allowances = [self.allowance(limit, payees(claim)) for limit in claim.limits]
            self.build.set(ceiling, least(UNLIMITED, *(allowance.room for allowance in allowances)))
        if claim.condition:
            working.explain(self.state, "only if", claim.condition, self.at)

        def give(cash: Expr, outer_ceiling: Expr) -> Expr:
            paid = self.build.fixed(inner.give(cash, least(ceiling, outer_ceiling)))
            for allowance in allowances:
                allowance.use(paid)
            return paid

        return Weighed(self.build.fixed(least(inner.demand, ceiling)), give)

    def allowance(self, limit: Limit, under_it: list[Payee]) -> Allowance:
        state, build = self.state, self.build
        self._limits_seen += 1
        key = (self.key, self._limits_seen)
        at = self.at
        if limit.amount.has(AmountDue):
            at = at.but(due=add(*(add(self.due(payee), paid_so_far(state, payee)) for payee in under_it)))
        amount = state.lower.amount(limit.amount, at)
        if limit.down_to:
            allowance = Allowance(excess(add(*(state.slot(p.name, "balance") for p in under_it)), amount), _use_nothing)
        elif limit.shared or limit.period != "per date":
            used = state.figure(limit.shared, "used", at) if limit.shared else self._used(limit)
            assert isinstance(used, Slot)
            allowance = Allowance(
                amount if limit.shared else excess(amount, used), lambda paid: build.increase(used, paid)
            )
        elif self.may_rerun:
            left = build.slot("limit left", key, daily=-1)
            with build.when(compare(left, "<", 0)):
                build.set(left, amount)
            allowance = Allowance(left, lambda paid: build.decrease(left, paid))
        else:
            allowance = Allowance(amount, _use_nothing)
        working.explain(
            state,
            "down to" if limit.down_to else "limit",
            limit.amount,
            at,
            ", which allows ",
            (Type.MONEY, allowance.room),
        )
        return allowance

    def _used(self, limit: Limit) -> Slot:
        waterfall, index = self.key
        limits = step_limits(self.state.deal.waterfalls[waterfall].steps[index])
        # Two limits of a step may be equal, and are still counted apart.
        place = next(place for place, other in enumerate(limits) if other is limit)
        used = self.state.limit_used(waterfall, index, place)
        self.state.yearly_limits[used] = limit.period
        return used


def _use_nothing(paid: Expr) -> None:
    """A limit that is worked out afresh each time keeps no count."""
