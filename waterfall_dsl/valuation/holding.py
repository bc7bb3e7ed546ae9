"""What the buyer of a note on a settlement date gets, read from a run. Money is in minor units."""

from collections import Counter
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.analysis.history import History, Movement
from waterfall_dsl.analysis.notes import life_clock
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.engine.compile.timeline import Timeline
from waterfall_dsl.engine.plan import PAYMENT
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
    probes: list[Formula] = []
    for name, note in deal.notes.items():
        if note.coupon:
            probes += _probes(name)
    return probes


def _probes(name: str) -> tuple[Formula, Formula]:
    return Figure(name, "interest_accrued"), Figure(name, "rate", Type.RATE)


def holding(history: History, name: str, settlement: date) -> Holding:
    """Cash that moves on the settlement date itself is the seller's, and so is a payment whose record date is past."""
    sellers_until = _last_day_of_sellers_cash(history, name, settlement)
    past = [standing for standing in history.standings if standing.tick.cash_date <= sellers_until]
    if past:
        face, written_down = past[-1].figures[name, "balance"], past[-1].figures[name, "written_down"]
    else:
        face, written_down = history.starting_balances[name], history.setup.stated(name, "written_down") or 0

    receipts = [move for move in history.movements if move.site.name == name and move.date > sellers_until]
    cash: Counter[date] = Counter()
    for move in receipts:
        cash[move.date] += move.paid

    # What was written down before settlement is the seller's loss.
    loss = max(history.last.figures[name, "written_down"] - written_down, 0)
    if history.last.deal_ended:
        loss += history.last.figures[name, "balance"]

    complete = _is_complete(history, name)
    accrued = _accrued(history, name, settlement, face, period=len(past))
    if sellers_until > settlement and past[-1].tick.program == PAYMENT:
        # The seller is paid for the whole period, and so owes the buyer its last days.
        period = len(past) - 1
        accrued -= _accrued(history, name, date.max, face, period) - _accrued(history, name, settlement, face, period)
    return Holding(
        face=face,
        accrued=accrued,
        flows=[Flow(day, amount) for day, amount in sorted(cash.items())],
        average_life=_average_life(history.deal, receipts, settlement) if complete else None,
        loss=loss,
        complete=complete,
    )


def _last_day_of_sellers_cash(history: History, name: str, settlement: date) -> date:
    terms = history.deal.terms
    record = history.deal.notes[name].record_date or terms.record_date
    coming = next((one.tick.cash_date for one in history.standings if one.tick.cash_date > settlement), None)
    if record is None or coming is None:
        return settlement
    if record.before:
        record_date = terms.shift(coming, -record.before)
    else:
        record_date = terms.calendar.add_business_days(coming.replace(day=1), -1)
    # The first buyers take their notes at closing, whenever that is.
    return coming if settlement > max(record_date, terms.closing) else settlement


def _is_complete(history: History, name: str) -> bool:
    if history.last.deal_ended:
        return True
    is_owed = any(history.last.figures[name, figure] for figure in ("balance", "interest_due", "written_down"))
    return not is_owed and name not in history.deal.takers_of_rest()


def _average_life(deal: Deal, receipts: list[Movement], settlement: date) -> float | None:
    repayments = [move for move in receipts if move.site.item == "principal"]
    principal = sum(move.paid for move in repayments)
    if not principal:
        return None
    clock = life_clock(deal)
    principal_days = sum(move.paid * clock.days(settlement, move.date) for move in repayments)
    return principal_days / principal / clock.basis


def _accrued(history: History, name: str, settlement: date, face: int, period: int) -> Fraction:
    """The part of the coming payment date's coupon that has been earned by settlement."""
    deal, note = history.deal, history.deal.notes[name]
    if not note.coupon or not face or period == len(history.standings):
        return Fraction(0)
    ticks = [standing.tick for standing in history.standings]
    ends = [tick.cash_date if deal.terms.is_adjusted(note.coupon) else tick.date for tick in ticks]
    start = ends[period - 1] if period else Timeline(history.setup).accrual_dates_of(note.coupon)[0]
    start = deal.terms.first_day_of_interest(note.coupon, start)
    end = ends[period]
    # A distribution at closing has a standing, but accrues nothing and records no probes.
    values = dict(history.probes).get(ticks[period])
    if values is None or settlement <= start:
        return Fraction(0)
    recorded = dict(zip(accrual_probes(deal), values, strict=True))
    whole, closing_rate = (recorded[probe] for probe in _probes(name))
    opening = history.standings[period - 1].figures[name, "balance"] if period else history.starting_balances[name]
    # After a record date, the buyer's face is what the period's own payment leaves.
    whole = Fraction(whole * face, opening) if opening and not note.notional else Fraction(whole)
    if settlement >= end:  # the period is over, and its payment has been rolled to a later day
        return whole

    # Each rate of the period, with the day until which it ran.
    rates = [
        (reset.date, reset.old_rate) for reset in history.resets if reset.owner == name and start < reset.date <= end
    ]
    rates.append((end, closing_rate))
    day_count = deal.terms.counting(note.coupon.day_count)
    so_far = _rate_days(rates, day_count, start, settlement)
    if note.notional or note.carry_cap:
        # Its interest is not its rate on its face, so the buyer pays for a share of the whole coupon.
        in_all = _rate_days(rates, day_count, start, end)
        return Fraction(whole * so_far / in_all) if in_all else Fraction(0)
    return Fraction(face * so_far, RATE_SCALE * day_count.basis)


def _rate_days(rates: list[tuple[date, int]], day_count: DayCount, start: date, until: date) -> int:
    """The sum of the rate over each day from `start` to `until`, and never below zero."""
    total = counted = 0
    for end, rate in rates:
        days = day_count.days(start, min(end, until))
        total += rate * (days - counted)
        counted = days
    return max(total, 0)
