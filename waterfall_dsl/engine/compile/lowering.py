"""Formulas to plan expressions."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date
from functools import cache
from itertools import accumulate

from waterfall_dsl.core.arithmetic import RATE_SCALE, Rounding
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.limits import MAX_REACHED_UNITS
from waterfall_dsl.engine import plan
from waterfall_dsl.engine.compile.builder import Builder
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.plan import Calc, Expr, Site, Slot, add, compare, excess, least, select, sub
from waterfall_dsl.model.constants import step_starts, varying_part
from waterfall_dsl.model.formula import Duration, Formula, Op, Type
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup

FigureReader = Callable[[str, str, Context, Span], Expr]
_VARIADIC = {Op.MIN: plan.least, Op.MAX: plan.most, Op.AND: plan.all_of, Op.OR: plan.any_of}


@cache
def _day_counter(convention: DayCount) -> Callable[[int, int], int]:
    return cache(lambda start, end: convention.days(date.fromordinal(start), date.fromordinal(end)))


def count_days(convention: DayCount, start: Expr, end: Expr) -> Expr:
    if convention in (DayCount.ACT_365, DayCount.ACT_360):
        return sub(end, start)
    return plan.apply(_day_counter(convention), start, end)


def count_part(convention: DayCount, period_start: Expr, start: Expr, end: Expr) -> Expr:
    """The days of one part of a period, counted so that the parts add up to the whole."""
    if convention.pieces_add_up:
        return count_days(convention, start, end)
    return sub(count_days(convention, period_start, end), count_days(convention, period_start, start))


class Lowering:
    """`read_figure` gives a figure such as A1.balance; a count comes from it as a plain whole number."""

    def __init__(self, setup: Setup, builder: Builder, read_figure: FigureReader) -> None:
        self.setup = setup
        self.builder = builder
        self.read_figure = read_figure
        self.terms = setup.deal.terms

    def __call__(self, formula: Formula, at: Context) -> Expr:
        self.builder.grow()
        if formula.op in _VARIADIC:
            return _VARIADIC[formula.op](*(self(arg, at) for arg in formula.args))
        lower: Callable[[Formula, Context], Expr] = getattr(self, f"_{formula.op}")
        return lower(formula, at)

    def condition(self, formula: Formula | None, at: Context) -> Expr:
        return self(formula, at) if formula else 1

    def amount(self, formula: Formula, at: Context) -> Expr:
        """Nothing is ever due, or allowed, in a negative amount."""
        return excess(self(formula, at))

    def shift(self, day: Expr, by: Duration) -> Expr:
        if by.unit == "days":
            return add(day, by.count)
        return plan.apply(cache(lambda ordinal: self.terms.shift(date.fromordinal(ordinal), by).toordinal()), day)

    def lookup(self, series: Series, scale: int, day: Expr, span: Span) -> Expr:
        keys = [start.toordinal() for start in series.dates]
        return self._steps(keys, [int(value * scale) for value in series.values], day, span)

    def _steps(self, keys: Sequence[int], values: Sequence[Expr], key: Expr, span: Span) -> Expr:
        """The value whose key is the last at or before `key`. A first key of 1 is before any other."""
        if isinstance(key, int) and (place := bisect_right(keys, key)):
            return values[place - 1]
        if list(keys) == [1]:
            return values[0]
        site = self.builder.site(Site("no-value", span=span))
        if all(isinstance(value, int) for value in values):
            return Calc("lookup", (key,), (tuple(keys), tuple(values), site))

        def between(low: int, high: int) -> Expr:
            if high - low == 1:
                return values[low] if low >= 0 else Calc("fail", (), site)
            middle = (low + high) // 2
            return select(compare(key, "<", keys[middle]), between(low, middle), between(middle, high))

        return between(0 if keys[0] == 1 else -1, len(keys))

    def _rounding(self, formula: Formula) -> Rounding:
        return self.terms.rounding if formula.type is Type.MONEY else Rounding.HALF_UP

    def _literal(self, formula: Formula, at: Context) -> Expr:
        value = formula.value
        return value.toordinal() if isinstance(value, date) else int(value * self.setup.scale(formula.type))

    def _figure(self, formula: Formula, at: Context) -> Expr:
        owner, attribute = formula.value
        value = self.read_figure(owner, attribute, at, formula.span)
        return plan.mul(value, RATE_SCALE) if formula.type is Type.NUMBER else value

    def _most_senior(self, formula: Formula, at: Context) -> Expr:
        group, attribute = formula.value
        value: Expr = 0
        for note in reversed(self.setup.deal.members(group)):
            owed = add(*(self.read_figure(note, part, at, formula.span) for part in ("balance", "interest_due")))
            value = select(compare(owed, ">", 0), self.read_figure(note, attribute, at, formula.span), value)
        return value

    def _let(self, formula: Formula, at: Context) -> Expr:
        return self(formula.args[0], at)

    _expected = _let

    def _input(self, formula: Formula, at: Context) -> Expr:
        name, series, scale = formula.value, self.setup.series(formula.value), self.setup.scale(formula.type)
        if series.is_constant:
            return self.builder.slot("value of", name, initial=int(series.values[0] * scale))
        return self.lookup(
            series, scale, at.index_date if self.setup.deal.values[name].is_index else at.date, formula.span
        )

    def _event(self, formula: Formula, at: Context) -> Expr:
        return self.builder.slot(formula.value, "tripped")

    def _declared(self, formula: Formula, at: Context) -> Expr:
        return self.lookup(self.setup.declared(formula.value), 1, at.date, formula.span)

    def _today(self, formula: Formula, at: Context) -> Expr:
        return at.date

    def _due(self, formula: Formula, at: Context) -> Expr:
        return at.due

    def _coupon(self, formula: Formula, at: Context) -> Expr:
        return at.coupon

    def _sum(self, formula: Formula, at: Context) -> Expr:
        terms = [(sign, self(arg, at)) for sign, arg in zip(formula.value, formula.args, strict=True)]
        return sub(add(*(term for sign, term in terms if sign > 0)), add(*(term for sign, term in terms if sign < 0)))

    def _factor(self, formula: Formula, at: Context) -> tuple[Expr, int]:
        """The factor as a whole number and its scale. Counts stay small, so products stay small."""
        bare = formula.bare
        if bare.op is Op.LITERAL:
            return bare.value.numerator, bare.value.denominator
        if bare.op is Op.YEAR_FRACTION:
            return count_days(at.day_count, at.accrual_start, at.accrual_end), at.day_count.basis
        if bare.op is Op.DAYS_BETWEEN:
            return sub(*(self(arg, at) for arg in bare.args)), 1
        if bare.op is Op.FIGURE and bare.type is Type.NUMBER:
            return self.read_figure(bare.value[0], bare.value[1], at, bare.span), 1
        return self(formula, at), self.setup.scale(formula.type)

    def _product(self, formula: Formula, at: Context) -> Expr:
        above: list[Expr] = [self.setup.scale(formula.type)]
        below: list[Expr] = []
        for arg, power in zip(formula.args, formula.value, strict=True):
            value, scale = self._factor(arg, at)
            above.append(value if power == 1 else scale)
            below.append(scale if power == 1 else value)
        product = self.builder.ratio(above, below, self._rounding(formula), formula.span)
        # Only these can double a figure's digits from one date to the next.
        varying = sum(bool(varying_part(arg)) and arg.op is not Op.YEAR_FRACTION for arg in formula.args)
        if varying > 1 or (varying and formula.type is not Type.MONEY):
            return self.builder.bounded(
                product, MAX_REACHED_UNITS * (1 if formula.type is Type.MONEY else RATE_SCALE), formula.span
            )
        return product

    def _round(self, formula: Formula, at: Context) -> Expr:
        amount, step = (self(arg, at) for arg in formula.args)
        return plan.mul(self.builder.ratio([amount], [step], formula.value, formula.span), step)

    def _compare(self, formula: Formula, at: Context) -> Expr:
        left, right = (self(arg, at) for arg in formula.args)
        return compare(left, "==" if formula.value == "=" else formula.value, right)

    def _not(self, formula: Formula, at: Context) -> Expr:
        return plan.negate(self(formula.args[0], at))

    def _choice(self, formula: Formula, at: Context) -> Expr:
        return select(*(self(arg, at) for arg in formula.args))

    def _shift(self, formula: Formula, at: Context) -> Expr:
        return self.shift(self(formula.args[0], at), formula.value)

    def _days_between(self, formula: Formula, at: Context) -> Expr:
        return plan.mul(self._factor(formula, at)[0], RATE_SCALE)

    def _stepped(self, formula: Formula, at: Context) -> Expr:
        scale, keys = formula.value
        values = [self(arg, at) for arg in formula.args]
        if scale == "by period":
            period = plan.most(self.read_figure("deal", "period", at, formula.span), 1)
            return self._steps([key or 1 for key in keys], values, period, formula.span)
        starts = [start.toordinal() for start in step_starts(formula, self.terms.closing)]
        return self._steps(starts, values, at.date, formula.span)

    def _tiered(self, formula: Formula, at: Context) -> Expr:
        amount, *rest = (self(arg, at) for arg in formula.args)
        rates, bounds = rest[::2], rest[1::2]
        tops = [*(least(amount, bound) for bound in bounds), amount]
        tiers = zip(rates, tops, [0, *bounds], strict=True)
        return add(
            *(
                self.builder.ratio([excess(top, low), rate], [RATE_SCALE], self.terms.rounding)
                for rate, top, low in tiers
            )
        )

    def _dated(self, formula: Formula, at: Context) -> Expr:
        # What fell due by closing is owed on the first date.
        earliest = self.terms.closing.toordinal() + 1
        keys = [1, *(max(day.toordinal(), earliest) for day in formula.value)]
        totals = [0, *accumulate((self(arg, at) for arg in formula.args), add)]
        by_key = dict(zip(keys, totals, strict=True))
        up_to_now, up_to_then = (
            self._steps(list(by_key), list(by_key.values()), day, formula.span) for day in (at.date, at.since)
        )
        return sub(up_to_now, up_to_then)

    def _at_date(self, formula: Formula, at: Context) -> Expr:
        day = self(formula.args[1], at)
        return self(formula.args[0], at.but(date=day, index_date=day))

    def remembered(self, formula: Formula) -> Slot:
        """Where the value of a `previous` or an `after` is kept."""
        return self.builder.slot("remembered", formula, daily=0 if formula.op is Op.AFTER_TRIAL else None)

    def _previous(self, formula: Formula, at: Context) -> Expr:
        return self.remembered(formula)

    _after_trial = _previous

    def samples(self, window: Formula) -> tuple[Slot, list[Slot]]:
        """How many samples a window holds, and the samples, newest first."""
        return self.builder.slot("samples", window), [
            self.builder.slot("sample", window, n) for n in range(window.value)
        ]

    def _moving_sum(self, formula: Formula, at: Context) -> Expr:
        return add(*self.samples(formula)[1])

    def _each(self, formula: Formula, at: Context) -> Expr:
        return plan.all_of(*self.samples(formula)[1])

    def _average(self, formula: Formula, at: Context) -> Expr:
        count, samples = self.samples(formula)
        return self.builder.ratio([add(*samples)], [plan.most(count, 1)], self._rounding(formula))
