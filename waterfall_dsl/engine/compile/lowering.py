"""Formulas to plan expressions.

A formula speaks of yuan, rates and dates, and a plan only of whole numbers, so each value is multiplied by its type's
scale. A product is rounded once, however many factors it has.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import assert_never

from waterfall_dsl.core.arithmetic import GROWTH_SCALE, RATE_SCALE, Rounding
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import InternalError, Span
from waterfall_dsl.core.limits import MAX_REACHED_UNITS
from waterfall_dsl.core.overnight import Fixings
from waterfall_dsl.engine.compile import slot_types
from waterfall_dsl.engine.compile.builder import Builder
from waterfall_dsl.engine.compile.context import Averaging, Context
from waterfall_dsl.engine.expressions import (
    Apply,
    Expr,
    Fail,
    Lookup,
    Slot,
    SlotType,
    Unit,
    add,
    all_of,
    any_of,
    apply,
    compare,
    constants_apart,
    excess,
    least,
    most,
    mul,
    negate,
    select,
    sub,
)
from waterfall_dsl.engine.functions import (
    NO_FIXING,
    AddBusinessDays,
    AddMonths,
    Compounded,
    CountDays,
    Given,
    OvernightRate,
)
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.constants import step_starts, varying_part
from waterfall_dsl.model.formula import (
    AfterTrial,
    AmountDue,
    And,
    AtDate,
    Average,
    ByCount,
    ByDate,
    Choice,
    Compare,
    Counting,
    Dated,
    DateLiteral,
    DaysBetween,
    Declared,
    Discounted,
    Duration,
    Each,
    ExpectedMaturity,
    Figure,
    FileTable,
    Formula,
    Input,
    Let,
    Maximum,
    Minimum,
    MostSenior,
    MovingSum,
    Not,
    Or,
    OwnCoupon,
    Previous,
    Product,
    Quantity,
    RecurringLet,
    Round,
    Shift,
    StepAmount,
    Sum,
    Table,
    Tiered,
    Today,
    Tripped,
    Truth,
    Type,
    Unknown,
    Window,
    YearFraction,
    as_fraction,
)
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup

FigureReader = Callable[[str, str, Context, Span], Expr]


def count_days(convention: DayCount, start: Expr, end: Expr) -> Expr:
    if convention in (DayCount.ACT_365, DayCount.ACT_360):
        return sub(end, start)
    return apply(CountDays(convention), start, end)


def count_part(convention: DayCount, period_start: Expr, start: Expr, end: Expr) -> Expr:
    """The days of one part of a period, counted so that the parts add up to the whole."""
    if convention.pieces_add_up or period_start == start:
        return count_days(convention, start, end)
    return sub(count_days(convention, period_start, end), count_days(convention, period_start, start))


class Lowering:
    """`read_figure` gives a figure such as A1.balance; a count comes from it as a plain whole number."""

    def __init__(self, setup: Setup, builder: Builder, read_figure: FigureReader) -> None:
        self.setup = setup
        self.builder = builder
        self.read_figure = read_figure
        self.terms = setup.deal.terms

    def __call__(self, formula: Formula, at: Context) -> Expr:  # noqa: C901 - one case for each kind of formula
        self.builder.grow()
        match formula:
            case Quantity() | DateLiteral() | Truth():
                return int(as_fraction(formula) * self.setup.scale(formula.type))
            case Figure():
                value = self.read_figure(formula.owner, formula.attribute, at, formula.span)
                return mul(value, RATE_SCALE) if formula.type is Type.NUMBER else value
            case MostSenior():
                return self._most_senior(formula, at)
            case Let():
                return self(formula.definition, at)
            case RecurringLet():
                return self(self.setup.deal.lets[formula.name].formula, at)
            case StepAmount():
                places = range(formula.first, formula.last + 1)
                return add(*(self.step_amount(formula.waterfall, place, formula.is_due) for place in places))
            case FileTable():
                return self.lookup(formula.series, self.setup.scale(formula.type), at.date, formula.span)
            case ExpectedMaturity():
                return self(formula.day, at)
            case Input():
                return self._input(formula, at)
            case Tripped():
                return self.read_figure(formula.name, "tripped", at, formula.span)
            case Declared() if self.setup.is_open:
                return Apply(Given(("declared", formula.name), Type.CONDITION), (at.date,))
            case Declared():
                return self.lookup(self.setup.declared(formula.name), 1, at.date, formula.span)
            case Today():
                return at.date
            case AmountDue():
                return at.due
            case OwnCoupon():
                return at.coupon
            case Sum():
                return self._sum(formula, at)
            case Product():
                return self._product(formula, at)
            case Minimum():
                return least(*self._each(formula.values, at))
            case Maximum():
                return most(*self._each(formula.values, at))
            case Round():
                amount, step = self(formula.amount, at), self(formula.step, at)
                return mul(self.builder.ratio([amount], [step], formula.rounding, formula.span), step)
            case Discounted():
                # Far short of these bounds the factor has stopped changing. They keep both within 64 bits.
                rate, periods = (
                    most(least(self(part, at), 10**18), -(10**18)) for part in (formula.rate, formula.periods)
                )
                factor = apply(Compounded(), rate, periods)
                amount = self(formula.amount, at)
                return self.builder.ratio([amount, GROWTH_SCALE], [factor], self._rounding(formula), formula.span)
            case Compare():
                return compare(
                    self(formula.left, at),
                    formula.comparator,
                    self(formula.right, at),
                )
            case And():
                return all_of(*self._each(formula.conditions, at))
            case Or():
                return any_of(*self._each(formula.conditions, at))
            case Not():
                return negate(self(formula.condition, at))
            case Choice():
                return select(self(formula.condition, at), self(formula.then, at), self(formula.otherwise, at))
            case Shift():
                return self.shift(self(formula.day, at), formula.by)
            case DaysBetween():
                return mul(sub(self(formula.later, at), self(formula.earlier, at)), RATE_SCALE)
            case ByDate() | ByCount():
                return self._table(formula, at)
            case Tiered():
                return self._tiered(formula, at)
            case Dated():
                return self._dated(formula, at)
            case AtDate():
                day = self(formula.day, at)
                return self(formula.inner, at.but(date=day, index_date=day, averaging=None))
            case Previous() | AfterTrial():
                return self.remembered(formula)
            case Average():
                count, samples = self.samples(formula)
                return self.builder.ratio([add(*samples)], [most(count, 1)], self._rounding(formula))
            case MovingSum():
                _, samples = self.samples(formula)
                return add(*samples)
            case Each():
                _, samples = self.samples(formula)
                return all_of(*samples)
            case Unknown() | YearFraction():
                raise InternalError(f"a formula of the kind {type(formula).__name__} has no value of its own")
            case _:
                assert_never(formula)

    def _each(self, formulas: Sequence[Formula], at: Context) -> list[Expr]:
        return [self(formula, at) for formula in formulas]

    def condition(self, formula: Formula | None, at: Context) -> Expr:
        return self(formula, at) if formula else 1

    def amount(self, formula: Formula, at: Context) -> Expr:
        """Nothing is ever due, or allowed, in a negative amount."""
        return excess(self(formula, at))

    def shift(self, day: Expr, by: Duration) -> Expr:
        if by.unit == "days":
            return add(day, by.count)
        if by.unit == "months":
            return apply(AddMonths(by.count), day)
        return apply(AddBusinessDays(by.count, self.terms.calendar), day)

    def lookup(self, series: Series, scale: int, day: Expr, span: Span) -> Expr:
        keys = [start.toordinal() for start in series.dates]
        return self._steps(keys, [int(value * scale) for value in series.values], day, span)

    def _steps(self, keys: Sequence[int], values: Sequence[Expr], key: Expr, span: Span) -> Expr:
        """The value whose key is the last at or before `key`. A first key of 1 is before any other."""
        if isinstance(key, int) and (place := bisect_right(keys, key)):
            return values[place - 1]
        if list(keys) == [1]:
            return values[0]
        site = self.builder.site(Site(SiteKind.NO_VALUE, span=span))
        constants, others = constants_apart(values)
        if not others:
            return Lookup(key, tuple(keys), tuple(constants), site)

        # The values are formulas, of which only one may be worked out, so this is a binary search written out.
        def between(low: int, high: int) -> Expr:
            if high - low == 1:
                return values[low] if low >= 0 else Fail(site)
            middle = (low + high) // 2
            return select(compare(key, "<", keys[middle]), between(low, middle), between(middle, high))

        return between(0 if keys[0] == 1 else -1, len(keys))

    def _rounding(self, formula: Formula) -> Rounding:
        return self.terms.rounding if formula.type is Type.MONEY else Rounding.HALF_UP

    def _most_senior(self, figure: MostSenior, at: Context) -> Expr:
        value: Expr = 0
        for note in reversed(self.setup.deal.members(figure.owner)):
            owed = add(*(self.read_figure(note, part, at, figure.span) for part in ("balance", "interest_due")))
            value = select(compare(owed, ">", 0), self.read_figure(note, figure.attribute, at, figure.span), value)
        return value

    def _input(self, formula: Input, at: Context) -> Expr:
        series, scale = self.setup.series(formula.name), self.setup.scale(formula.type)
        is_index = self.setup.deal.values[formula.name].is_index
        day, averaging = (at.index_date, at.averaging) if is_index else (at.date, None)
        if name := self.setup.open_values.get(formula.name):
            if averaging:
                given = Given((name, averaging.method, averaging.basis), formula.type)
                return Apply(given, (averaging.start, averaging.end))
            return Apply(Given(name, formula.type), (day,))
        if averaging:
            return self._averaged(formula, averaging)
        if series.is_constant:
            # As a slot and not a number, so that the plan's statements are the same whatever it is set to.
            slot = self.builder.slot(("value of", formula.name), formula.name, slot_types.OF_TYPE[formula.type])
            self.builder.start_at(slot, int(series.values[0] * scale))
            return slot
        return self.lookup(series, scale, day, formula.span)

    def _averaged(self, index: Input, averaging: Averaging) -> Expr:
        series = self.setup.series(index.name)
        published = self.setup.published_days(index.name)
        fixings = Fixings(series.dates, series.values, published, self.terms.calendar)
        rate = apply(OvernightRate(averaging.method, fixings, averaging.basis), averaging.start, averaging.end)
        site = self.builder.site(Site(SiteKind.NO_VALUE, span=index.span))
        return select(compare(rate, "=", NO_FIXING), Fail(site), rate)

    def step_amount(self, waterfall: str, place: int, is_due: bool) -> Slot:
        name = f"{waterfall}[{place}].{'due' if is_due else 'paid'}"
        return self.builder.slot(("step amount", place, waterfall, is_due), name, slot_types.AMOUNT, daily=0)

    def _sum(self, formula: Sum, at: Context) -> Expr:
        terms = list(zip(formula.signs, self._each(formula.terms, at), strict=True))
        added = [term for sign, term in terms if sign > 0]
        taken_off = [term for sign, term in terms if sign < 0]
        return sub(add(*added), add(*taken_off))

    def _factor(self, formula: Formula, at: Context) -> tuple[Expr, int]:
        """The factor as a whole number and its scale. Counts stay small, so products stay small."""
        match bare := formula.bare:
            case Quantity():
                return bare.value.numerator, bare.value.denominator
            case YearFraction():
                return count_days(at.day_count, at.accrual_start, at.accrual_end), at.day_count.basis
            case DaysBetween():
                return sub(self(bare.later, at), self(bare.earlier, at)), 1
            case Figure(type=Type.NUMBER):
                return self.read_figure(bare.owner, bare.attribute, at, bare.span), 1
        return self(formula, at), self.setup.scale(formula.type)

    def _product(self, formula: Product, at: Context) -> Expr:
        above: list[Expr] = [self.setup.scale(formula.type)]
        below: list[Expr] = []
        for factor, power in zip(formula.factors, formula.powers, strict=True):
            value, scale = self._factor(factor, at)
            if power == 1:
                above.append(value)
                below.append(scale)
            else:
                above.append(scale)
                below.append(value)
        product = self.builder.ratio(above, below, self._rounding(formula), formula.span)
        if not _may_grow_without_end(formula):
            return product
        largest = MAX_REACHED_UNITS if formula.type is Type.MONEY else MAX_REACHED_UNITS * RATE_SCALE
        return self.builder.bounded(product, largest, formula.span)

    def _table(self, table: Table, at: Context) -> Expr:
        values = self._each(table.values, at)
        if isinstance(table, ByCount) and table.unit is Counting.PERIOD:
            period = most(self.read_figure("deal", "period", at, table.span), 1)
            return self._steps(table.starts, values, period, table.span)
        starts = [start.toordinal() for start in step_starts(table, self.terms.closing)]
        return self._steps(starts, values, at.date, table.span)

    def _tiered(self, formula: Tiered, at: Context) -> Expr:
        amount = self(formula.amount, at)
        rate = self(formula.first_rate, at)
        bottom: Expr = 0
        slices = []
        for tier in formula.tiers:
            top = self(tier.above, at)
            slices.append((excess(least(amount, top), bottom), rate))
            bottom, rate = top, self(tier.rate, at)
        slices.append((excess(amount, bottom), rate))
        return add(*(self.builder.ratio([size, rate], [RATE_SCALE], self.terms.rounding) for size, rate in slices))

    def _dated(self, formula: Dated, at: Context) -> Expr:
        """The running total of the amounts at the period's end, less that at its start."""
        # What fell due by closing is owed on the first date.
        earliest = self.terms.closing.toordinal() + 1
        totals: dict[int, Expr] = {1: 0}
        for day, total in zip(formula.dates, accumulate(self._each(formula.amounts, at), add), strict=True):
            totals[max(day.toordinal(), earliest)] = total
        up_to_now = self._steps(list(totals), list(totals.values()), at.date, formula.span)
        up_to_then = self._steps(list(totals), list(totals.values()), at.since, formula.span)
        return sub(up_to_now, up_to_then)

    def remembered(self, formula: Previous | AfterTrial) -> Slot:
        """Where the value of a `previous` or an `after` is kept."""
        key, slot_type, words = ("remembered", formula), slot_types.OF_TYPE[formula.type], formula.inner.span.words
        if isinstance(formula, AfterTrial):
            return self.builder.slot(key, f"({words} after {formula.trial})", slot_type, daily=0)
        return self.builder.slot(key, f"(previous {words})", slot_type)

    def samples(self, window: Window) -> tuple[Slot, list[Slot]]:
        """How many samples a window holds, and the samples, newest first."""
        name, slot_type = f"({window.span.words})", slot_types.OF_TYPE[window.type]
        count = self.builder.slot(("samples", window), f"{name}.count", SlotType(Unit.COUNT, 0, window.periods))
        ages = range(window.periods)
        return count, [self.builder.slot(("sample", window, age), f"{name}[{age}]", slot_type) for age in ages]


def _may_grow_without_end(product: Product) -> bool:
    """Whether it can double a figure's digits from one date to the next, as `A.balance * A.factor` could."""
    varying = [factor for factor in product.factors if varying_part(factor) and not isinstance(factor, YearFraction)]
    return len(varying) > 1 or (len(varying) == 1 and product.type is not Type.MONEY)
