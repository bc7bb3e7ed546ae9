"""A position: the deal just after a past payment date, from which a run can start."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Span
from waterfall_dsl.model.figures import POOL_FLOWS
from waterfall_dsl.model.formula import Formula, Type
from waterfall_dsl.model.parties import CapPeriod, Facility, Heading, InterestRate, Note
from waterfall_dsl.model.scenarios import DatedAmounts, Pool
from waterfall_dsl.model.waterfalls import Event, Limb, Limit, Waterfall, step_limits

if TYPE_CHECKING:
    from waterfall_dsl.model.deal import Deal

# What builds up over time keeps four more decimals than money, so that it does not drift.
FINE_DECIMALS = 4


@attrs.frozen
class Statable:
    """A figure that a position may state."""

    type: Type = Type.MONEY
    may_be_negative: bool = False
    is_fine: bool = False
    # It describes the payment date just gone, so it matters only to what is worked out before the next one.
    of_last_date: bool = False

    @property
    def scale(self) -> int:
        """How many times finer than other figures of its type it is, and how many times larger it may be."""
        return int(10**FINE_DECIMALS) if self.is_fine else 1


_AMOUNT = Statable()
_RATE = Statable(Type.RATE, may_be_negative=True)
_BUILT_UP = Statable(may_be_negative=True, is_fine=True)
_OF_LAST_DATE = Statable(of_last_date=True)

POSITION_FIGURES: dict[str, dict[str, Statable]] = {
    "deal": {"period": Statable(Type.NUMBER), "previous_date": Statable(Type.DATE, of_last_date=True)},
    "note": {
        "balance": _AMOUNT,
        "rate": _RATE,
        "arrears": _AMOUNT,
        "arrears_interest": _AMOUNT,
        "carry": _AMOUNT,
        "written_down": _AMOUNT,
        "cumulative_interest": _AMOUNT,
        "cumulative_principal": _AMOUNT,
        "cumulative_residual": _AMOUNT,
        "opening_balance": _OF_LAST_DATE,
        "interest_accrued": _OF_LAST_DATE,
        "accreted": _OF_LAST_DATE,
        "period_rate_days": Statable(Type.RATE, may_be_negative=True, of_last_date=True),
    },
    "hurdle": {"due": _BUILT_UP, "cumulative_paid": _AMOUNT},
    "account": {
        "balance": _AMOUNT,
        "accrued_interest": _BUILT_UP,
        "balance_days": Statable(is_fine=True),
        "opening_balance": _OF_LAST_DATE,
    },
    "ledger": {"balance": _AMOUNT},
    "facility": {
        "balance": _AMOUNT,
        "rate": _RATE,
        "arrears": _AMOUNT,
        "cumulative_drawn": _AMOUNT,
        "cumulative_paid": _AMOUNT,
        "interest_accrued": _OF_LAST_DATE,
    },
    "swap": {
        "due": _AMOUNT,
        "pay_rate": _RATE,
        "receive_rate": _RATE,
        "cumulative_paid": _AMOUNT,
        "received": _OF_LAST_DATE,
    },
    "fee": {"due": _AMOUNT, "cumulative_paid": _AMOUNT},
    "party": {"cumulative_paid": _AMOUNT},
    "cap": {"used": _AMOUNT},
    "valuation": {"value": _AMOUNT},
    "pool": {
        "original_balance": _AMOUNT,
        "serious_delinquency": _AMOUNT,
        **{f"cumulative_{flow}": _AMOUNT for flow in (*POOL_FLOWS, "purchases")},
    },
}


@attrs.frozen
class Recalled:
    """The earlier values of a formula, the latest last: one for `previous`, and several for an average."""

    formula: Formula
    values: tuple[Formula, ...]


@attrs.frozen
class GraceClock:
    """The grace period of the limb `limb` of the event `name`. `ends` is its last day, or None if it is not running."""

    name: str
    limb: str
    ends: date | None
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


@attrs.frozen
class LimitsUsed:
    """How much is used of each limit of one clause that counts over a year or in total, in the order written."""

    waterfall: str
    clause: str
    amounts: tuple[Formula, ...]
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


@attrs.frozen
class SinceFee:
    """A figure of a pool over the time since the fee `name`, which has dates of its own, last fell due."""

    name: str
    pool: str
    figure: str
    amount: Formula
    span: Span = attrs.field(default=NOWHERE, eq=False, repr=False)


@attrs.frozen
class Position:
    """The deal just after the payment date `date`, with the pool as it stood on `collected_to`.

    `reported` holds what collections files have said so far of inputs, indexes and declared events.
    """

    heading: Heading
    collected_to: date
    date: date
    figures: Mapping[tuple[str, str], Formula]
    tripped: tuple[str, ...]
    pools: Mapping[str, Pool]
    calls_available: tuple[str, ...] = ()
    previous: tuple[Recalled, ...] = ()
    recent: tuple[Recalled, ...] = ()
    clocks: tuple[GraceClock, ...] = ()
    limits_used: tuple[LimitsUsed, ...] = ()
    since_fees: tuple[SinceFee, ...] = ()
    reported: Mapping[str, DatedAmounts] = attrs.Factory(dict)

    def previous_value(self, formula: Formula) -> Formula | None:
        return next((recalled.values[0] for recalled in self.previous if recalled.formula == formula), None)

    def recent_values(self, formula: Formula) -> tuple[Formula, ...] | None:
        return next((recalled.values for recalled in self.recent if recalled.formula == formula), None)

    def clock(self, event: str, limb: str) -> GraceClock | None:
        return next((clock for clock in self.clocks if (clock.name, clock.limb) == (event, limb)), None)

    def since_fee(self, fee: str, pool: str, figure: str) -> Formula | None:
        for stated in self.since_fees:
            if (stated.name, stated.pool, stated.figure) == (fee, pool, figure):
                return stated.amount
        return None


def grace_limbs(event: Event) -> dict[str, Limb]:
    """The limbs that have a grace period, by label. A second one in the clause (c) goes by (c.2)."""
    found: dict[str, Limb] = {}
    for limb in event.limbs:
        if limb.grace:
            earlier = [other for other in found.values() if other.label == limb.label]
            label = f"{limb.label}.{len(earlier) + 1}" if earlier else limb.label
            found[label] = limb
    return found


def grace_name(event: str, label: str) -> str:
    return f"grace of {event}({label})" if label else f"grace of {event}"


def rates_of(deal: "Deal") -> dict[tuple[str, str], tuple[str, InterestRate]]:
    """Each rate that is reset, by its figure in a position: what the engine calls its holder, and its terms."""
    found = {}
    debts: dict[str, Note | Facility] = {**deal.notes, **deal.facilities}
    for name, debt in debts.items():
        if debt.coupon:
            found[name, "rate"] = (name, debt.coupon)
    for name, swap in deal.swaps.items():
        for leg, terms in (("pay", swap.pay), ("receive", swap.receive)):
            if terms:
                found[name, f"{leg}_rate"] = (f"{name} ({leg})", terms)
    return found


class RunningLimit(NamedTuple):
    """A limit that counts beyond one date, with its step's place in the waterfall and its own place in the step."""

    step: int
    place: int
    limit: Limit


def running_limits(waterfall: Waterfall) -> dict[str, list[RunningLimit]]:
    """By the label of their clause. A named cap is left out, since it keeps its own count."""
    found: dict[str, list[RunningLimit]] = {}
    for index, step in enumerate(waterfall.steps):
        for place, limit in enumerate(step_limits(step)):
            if limit.period is not CapPeriod.PER_DATE and not limit.shared:
                found.setdefault(step.label, []).append(RunningLimit(index, place, limit))
    return found
