"""Overcollateralisation and interest coverage tests, and the least repayment that cures each.

A test never compares rounded ratios. With collateral of 120 and a minimum of 110%, the notes may be at most
120 / 110% = 109.09, rounded down. The test passes if they are, and the cure is what they exceed that by.
"""

from typing import TYPE_CHECKING, NamedTuple

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.engine.compile.builder import Builder
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.expressions import Expr, add, compare, excess, least, most, mul, select, sub
from waterfall_dsl.model.waterfalls import CoverageTest

if TYPE_CHECKING:
    from waterfall_dsl.engine.compile.state import State


class _NoteInterest(NamedTuple):
    """The period's `amount` of interest is `balance` x `rate_days` / `year`."""

    balance: Expr
    rate_days: Expr
    year: int
    amount: Expr


def coverage_figure(state: "State", test: CoverageTest, attribute: str, at: Context, span: Span) -> Expr:
    build = state.build
    numerator, minimum = state.lower.amount(test.numerator, at), state.lower(test.minimum, at)
    if test.over_interest:
        interest = [_interest_of(state, name) for name in test.notes]
        total = add(*(note.amount for note in interest))
    else:
        total = add(*(state.slot(name, "balance") for name in test.notes))
    allowed = build.ratio([numerator, RATE_SCALE], [minimum], Rounding.DOWN, test.minimum.span)
    match attribute:
        case "ratio":
            return build.ratio([numerator, RATE_SCALE], [total], Rounding.HALF_UP, span)
        case "passed":
            return compare(total, "<=", allowed)
        case "failed":
            return compare(total, ">", allowed)
    if test.over_interest:
        return _cure_of_interest_test(build, interest, allowed)
    if attribute == "cure":
        return excess(total, allowed)
    # Cash that counts as collateral lowers both sides when it is paid out, so the gap between them stays the same.
    may_remain = build.ratio([excess(numerator, total), RATE_SCALE], [most(sub(minimum, RATE_SCALE), 1)], Rounding.DOWN)
    return select(compare(total, "<=", allowed), 0, sub(total, least(total, may_remain)))


def _interest_of(state: "State", name: str) -> _NoteInterest:
    coupon = state.deal.notes[name].coupon
    assert coupon, "the checker refuses an interest test over a note with no coupon"
    balance, rate_days = state.slot(name, "balance"), state.slot(name, "period_rate_days")
    year = RATE_SCALE * coupon.day_count.basis
    amount = excess(state.build.ratio([balance, rate_days], [year], Rounding.HALF_UP))
    return _NoteInterest(balance, rate_days, year, amount)


def _cure_of_interest_test(build: Builder, notes: list[_NoteInterest], allowed: Expr) -> Expr:
    cures = []
    for place, note in enumerate(notes):
        # The notes are repaid in the order listed, so this one may keep what the later ones leave.
        room = sub(allowed, add(*(later.amount for later in notes[place + 1 :])))
        # The least balance whose interest reaches room + 1/2, and so rounds to more than there is room for.
        too_much = build.ratio([add(mul(room, 2), 1), note.year], [2, most(note.rate_days, 1)], Rounding.UP)
        part = select(compare(note.amount, "<=", room), 0, sub(note.balance, sub(too_much, 1)))
        cures.append(select(compare(room, "<", 0), note.balance, part))
    return add(*cures)
