"""Overcollateralisation and interest coverage tests, and the least repayment that cures each."""

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.lowering import Lowering
from waterfall_dsl.engine.plan import Expr, add, compare, excess, least, most, mul, select, sub
from waterfall_dsl.model.waterfalls import CoverageTest


def coverage_figure(lower: Lowering, test: CoverageTest, attribute: str, at: Context, span: Span) -> Expr:
    build = lower.builder
    numerator, minimum = lower.amount(test.numerator, at), lower(test.minimum, at)
    balances: list[Expr] = [build.slot(note, "balance") for note in test.notes]
    # Each note's interest for this period is its balance times the first of these over the second.
    yields = [
        (build.slot(name, "period_rate_days"), RATE_SCALE * coupon.day_count.basis)
        for name in test.notes
        if (coupon := lower.setup.deal.notes[name].coupon)
    ]
    claims = balances
    if test.over_interest:
        claims = [
            excess(build.ratio([balance, rate_days], [year], Rounding.HALF_UP))
            for balance, (rate_days, year) in zip(balances, yields, strict=True)
        ]
    total = add(*claims)
    allowed = build.ratio([numerator, RATE_SCALE], [minimum], Rounding.DOWN, test.minimum.span)
    if attribute == "ratio":
        return build.ratio([numerator, RATE_SCALE], [total], Rounding.HALF_UP, span)
    if attribute in ("passed", "failed"):
        return compare(total, "<=" if attribute == "passed" else ">", allowed)
    if test.over_interest:
        cures = []
        for place, (balance, (rate_days, year)) in enumerate(zip(balances, yields, strict=True)):
            # The notes are repaid in the order listed, so this one may keep what the later ones leave.
            room = sub(allowed, add(*claims[place + 1 :]))
            too_much = build.ratio([add(mul(room, 2), 1), year], [2, most(rate_days, 1)], Rounding.UP)
            part = select(compare(claims[place], "<=", room), 0, sub(balance, sub(too_much, 1)))
            cures.append(select(compare(room, "<", 0), balance, part))
        return add(*cures)
    if attribute == "cure":
        return excess(total, allowed)
    # Cash that counts as collateral lowers both sides when it is paid out.
    may_remain = build.ratio([excess(numerator, total), RATE_SCALE], [most(sub(minimum, RATE_SCALE), 1)], Rounding.DOWN)
    return select(compare(total, "<=", allowed), 0, sub(total, least(total, may_remain)))
