"""Reads the rate of a coupon, a facility or one leg of a swap, with its options."""

import attrs

from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.overnight import Overnight
from waterfall_dsl.core.value_types import Type
from waterfall_dsl.frontend import read_time
from waterfall_dsl.frontend.formulas.elaborate import Elaborator
from waterfall_dsl.frontend.known_rules import require_known
from waterfall_dsl.model.deal import Terms
from waterfall_dsl.model.formula import Formula, Input, Maximum, Minimum, Unknown
from waterfall_dsl.model.parties import InterestRate, ResetRule
from waterfall_dsl.syntax import literals
from waterfall_dsl.syntax.tree import Node

RATE_OPTIONS = (
    *("day_count", "adjustment", "accruing", "rate_floor", "rate_cap", "reset", "observed"),
    *("overnight", "lookback", "lockout"),
)
_MOST_BUSINESS_DAYS = 20
_MOST_DAYS_AVERAGED = 366


def read_rate(term: Node, formulas: Elaborator, terms: Terms) -> InterestRate:
    """After an error, it has the options that were read by then."""
    # `unpaid` is read with the note.
    require_known(term.children[1:], *RATE_OPTIONS, "unpaid")
    formula = formulas.formula(term[0], Type.RATE)
    rate = InterestRate(formula, read_time.day_count(term, terms.day_count), ResetRule.EACH_PERIOD, None, term.span)
    with formulas.scope.reporting():
        for kind in RATE_OPTIONS:
            if len(found := term.all(kind)) > 1:
                raise refuse("duplicate", "this is said twice for one rate", found[1].span, "Keep one.")
        rate = attrs.evolve(rate, formula=_bounded(formula, term, formulas))
        rate = _with_dates(rate, term, terms)
        rate = _with_overnight(rate, term, formulas)
    return rate


def _bounded(rate: Formula, term: Node, formulas: Elaborator) -> Formula:
    bounds = term.all("rate_floor", "rate_cap")
    span = rate.span.to(bounds[-1].span) if bounds else rate.span
    if floor := term.find("rate_floor"):
        rate = Maximum(Type.RATE, (rate, formulas.formula(floor[0], Type.RATE)), span=span)
    if cap := term.find("rate_cap"):
        rate = Minimum(Type.RATE, (rate, formulas.formula(cap[0], Type.RATE)), span=span)
    return rate


def _with_dates(rate: InterestRate, term: Node, terms: Terms) -> InterestRate:
    if reset := term.find("reset"):
        when = reset[0]
        rule = ResetRule(when.text) if when.kind == "reset_rule" else read_time.schedule(when, terms.closing)
        rate = attrs.evolve(rate, reset=rule)
    if observed := term.find("observed"):
        rate = attrs.evolve(rate, observed_before=read_time.duration(observed[0]))
    if (adjustment := term.find("adjustment")) and (adjustment.text == "adjusted") != terms.adjusted:
        rate = attrs.evolve(rate, adjusted=not terms.adjusted)
    if (accruing := term.find("accruing")) and (first_day := literals.day(accruing[0])) != terms.closing:
        rate = attrs.evolve(rate, accrues_from=first_day)
    return rate


def _with_overnight(rate: InterestRate, term: Node, formulas: Elaborator) -> InterestRate:
    method, lookback, lockout = term.find("overnight"), term.find("lookback"), term.find("lockout")
    is_in_arrears = method is not None and not method.children
    if (option := lookback or lockout) and not is_in_arrears:
        hint = "Add `compounded daily` or `averaged daily`. For a rate that is set in advance, write `observed`."
        raise refuse("conflict", f"`{option.text}` is for a rate that is worked out in arrears", option.span, hint)
    if method is None:
        return rate
    _refuse_unfit_rate(rate, method, formulas)
    compounds = method.text.startswith("compounded")
    if not is_in_arrears:
        if rate.reset is ResetRule.ON_CHANGE:
            hint = "Leave it out, or give the dates of the resets."
            raise refuse("conflict", "an average changes every day", term.one("reset").span, hint)
        return attrs.evolve(rate, overnight=Overnight(compounds, _count(method, "days", _MOST_DAYS_AVERAGED)))
    if option := term.find("reset", "observed"):
        message = f"a rate that is `{method.text}` is set at the end of each period"
        raise refuse(
            "conflict", message, option.span, "Leave it out. To read each day's fixing earlier, use `lookback`."
        )
    overnight = Overnight(
        compounds,
        lookback=_count(lookback, "business days", _MOST_BUSINESS_DAYS) if lookback else 0,
        shifts=lookback is not None and lookback.text == "observation shift",
        lockout=_count(lockout, "business days", _MOST_BUSINESS_DAYS) if lockout else 0,
    )
    return attrs.evolve(rate, overnight=overnight, reset=ResetRule.AT_PERIOD_END)


def _refuse_unfit_rate(rate: InterestRate, method: Node, formulas: Elaborator) -> None:
    reads_index = any(formulas.scope.kinds[value.name] == "index" for value in rate.formula.find(Input))
    if not reads_index and not rate.formula.has(Unknown):
        hint = "Declare the overnight rate as an `index`. The margin is added afterwards."
        raise refuse(
            "conflict", f"this rate reads no index, so nothing can be {method.text.split()[0]}", method.span, hint
        )
    if rate.day_count not in (DayCount.ACT_360, DayCount.ACT_365):
        hint = "Add `act/360`, as for SOFR and €STR, or `act/365`, as for SONIA."
        raise refuse("missing-term", f"an overnight rate is not counted `{rate.day_count}`", method.span, hint)


def _count(option: Node, unit: str, most: int) -> int:
    length = read_time.duration(option[0])
    if length.unit != unit or not 0 < length.count <= most:
        raise refuse("bad-number", f"`{option.text}` is counted in {unit}", option.span, f"Give 1 to {most} {unit}.")
    return length.count
