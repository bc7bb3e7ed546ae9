"""What the buyer of a note on a settlement date gets, read from a run. Money is in minor units."""

from collections import Counter
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.notes import life_clock
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.engine.compile.timeline import Timeline
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Figure, Formula, Type
from waterfall_dsl.valuation.discounting import Flow


@attrs.frozen
class Holding:
    """`complete` is false when the run stops while the note may still receive cash."""

    face: int
    accrued: Fraction
    flows: list[Flow]
    average_life: float | None
    loss: int
    complete: bool


def accrual_probes(deal: Deal) -> list[Formula]:
    """What a run must record for `holding` to work out accrued interest."""
    return [probe for name, note in deal.notes.items() if note.coupon for probe in _probes(name)]


def _probes(name: str) -> tuple[Formula, Formula]:
    return Figure(name, "interest_accrued"), Figure(name, "rate", Type.RATE)


def holding(history: History, name: str, settlement: date) -> Holding:
    """Cash that moves on the settlement date itself is the seller's."""
    deal, last = history.deal, history.last
    past = [one for one in history.standings if one.tick.cash_date <= settlement]
    face = past[-1].figures[name, "balance"] if past else history.starting_balances[name]
    clock = life_clock(deal)
    cash: Counter[date] = Counter()
    principal = principal_days = 0
    for day, site, _, paid in history.movements:
        if site.name == name and day > settlement:
            cash[day] += paid
            if site.item == "principal":
                principal += paid
                principal_days += paid * clock.days(settlement, day)
    left = last.figures[name, "balance"]
    owed = left or last.figures[name, "interest_due"] or last.figures[name, "written_down"]
    complete = last.deal_ended or not (owed or name in deal.takers_of_rest())
    written_down = past[-1].figures[name, "written_down"] if past else history.setup.stated(name, "written_down") or 0
    return Holding(
        face,
        _accrued(history, name, settlement, face, len(past)),
        [Flow(*entry) for entry in sorted(cash.items())],
        principal_days / principal / clock.basis if principal and complete else None,
        max(last.figures[name, "written_down"] - written_down, 0) + (left if last.deal_ended else 0),
        complete,
    )


def _accrued(history: History, name: str, settlement: date, face: int, period: int) -> Fraction:
    """The part of the coming payment date's coupon that has been earned by settlement."""
    deal, note = history.deal, history.deal.notes[name]
    if not note.coupon or not face or period == len(history.standings):
        return Fraction(0)
    ends = [one.tick.cash_date if deal.terms.adjusted else one.tick.date for one in history.standings]
    start, end = ends[period - 1] if period else Timeline(history.setup).accrual_dates[0], ends[period]
    # A distribution at closing has a standing, but accrues nothing and records no probes.
    values = dict(history.probes).get(history.standings[period].tick)
    if values is None or settlement <= start:
        return Fraction(0)
    recorded = dict(zip(accrual_probes(deal), values, strict=True))
    whole, closing_rate = (recorded[probe] for probe in _probes(name))
    if settlement >= end:  # the period is over, and its payment has been rolled to a later day
        return Fraction(whole)

    # Each rate of the period, with the day until which it ran.
    rates = [
        (reset.date, reset.old_rate) for reset in history.resets if reset.owner == name and start < reset.date <= end
    ]
    rates.append((end, closing_rate))
    day_count = deal.terms.counting(note.coupon.day_count)
    so_far = _rate_days(rates, day_count, start, settlement)
    if note.notional:
        in_all = _rate_days(rates, day_count, start, end)
        return Fraction(whole * so_far, in_all) if in_all else Fraction(0)
    return Fraction(face * so_far, RATE_SCALE * day_count.basis)


def _rate_days(rates: list[tuple[date, int]], day_count: DayCount, start: date, until: date) -> int:
    """The sum of the rate over each day from `start` to `until`, and never below zero."""
    total = counted = 0
    for end, rate in rates:
        days = day_count.days(start, min(end, until))
        total += rate * (days - counted)
        counted = days
    return max(total, 0)
