"""Formulas in words."""

from datetime import date
from hashlib import blake2b
from typing import assert_never

from waterfall_dsl.core.diagnostics import InternalError
from waterfall_dsl.core.money import show_number
from waterfall_dsl.core.overnight import Overnight
from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.core.text import plural
from waterfall_dsl.model.formula import (
    UNNAMED_TRIAL,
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
    Tiered,
    Today,
    Tripped,
    Truth,
    Type,
    Unknown,
    YearFraction,
)
from waterfall_dsl.model.parties import InterestRate, ResetRule, Speed
from waterfall_dsl.model.waterfalls import StepRange
from waterfall_dsl.phrasing.terms import DATE_COMPARATORS, FIGURES, WORDS
from waterfall_dsl.phrasing.values import ValuePhrases, percentage

_Compound = Sum | Product | And | Or | Choice | Compare | Shift | DaysBetween | Not
_CHINESE_COUNTS = {Counting.YEAR: "年", Counting.MONTH: "个月", Counting.PERIOD: "期"}
_CHINESE_SPEED_UNITS = {"a year": "/年", "a month": "/月", "in total": "（累计）"}


class FormulaPhrases(ValuePhrases):
    def speed(self, speed: Speed) -> str:
        unit = self.say(speed.unit, _CHINESE_SPEED_UNITS.get(speed.unit, speed.unit))
        words = self.say.spaced(self.formula(speed.amount), unit)
        return self.say(f"{words} by loan age", f"{words}（按贷款账龄）") if speed.by_age else words

    def interest_rate(self, rate: InterestRate) -> str:
        say = self.say
        parts = [self.formula(rate.formula)]
        if rate.day_count is not self.deal.terms.day_count:
            parts.append(rate.day_count)
        if rate.adjusted is not None:
            parts.append(self.word("adjusted" if rate.adjusted else "unadjusted"))
        if rate.accrues_from:
            parts.append(self.accruing_from(rate.accrues_from))
        if rate.overnight:
            parts += self._overnight(rate.overnight)
        if rate.reset is not ResetRule.EACH_PERIOD and not rate.is_in_arrears:
            parts.append(say(f"reset {self.timing(rate.reset)}", f"{self.timing(rate.reset)}调整"))
        if lag := rate.observed_before:
            parts.append(say(f"observed {self.duration(lag)} before", f"取{self.duration(lag)}前的基准利率"))
        return say.clauses(parts)

    def accruing_from(self, day: date) -> str:
        return self.say(f"accruing from {day}", f"自{self.date(day)}起息")

    def _overnight(self, method: Overnight) -> list[str]:
        say = self.say
        how = say("compounded", "逐日复利") if method.compounds else say("averaged", "按日平均")
        if method.days:
            return [
                say(f"with the index {how} over the {method.days} days before", f"基准利率取此前{method.days}日{how}")
            ]
        parts = [say(f"with the index {how} daily over the period", f"基准利率在计息期内{how}")]
        lookback, lockout = (
            self.duration(Duration(days, "business days")) for days in (method.lookback, method.lockout)
        )
        if method.shifts:
            parts.append(say(f"with an observation shift of {lookback}", f"观察期前移{lookback}"))
        elif method.lookback:
            parts.append(say(f"with a lookback of {lookback}", f"回溯{lookback}"))
        if method.lockout:
            parts.append(say(f"with a lockout of {lockout}", f"期末锁定{lockout}"))
        return parts

    def formula(self, formula: Formula) -> str:  # noqa: C901 - one case for each kind of formula
        say = self.say
        match formula:
            case Quantity():
                return self._quantity(formula)
            case DateLiteral():
                return self.date(formula.value)
            case Truth():
                return say("always", "始终成立") if formula.value else say("never", "始终不成立")
            case Figure():
                return self._figure(formula)
            case MostSenior():
                return self._most_senior(formula)
            case Let() | Input() | RecurringLet():
                return self._named_value(formula)
            case ExpectedMaturity():
                return self._expected(formula)
            case Tripped():
                name = self.name(formula.name)
                return say(f"{name} has occurred", f"已发生{name}")
            case Declared():
                name = self.name_of(("declared", formula.name))
                return say(f"{name} is declared", f"已宣告{name}")
            case Today():
                return say("the date", "当日")
            case AmountDue():
                return say("the amount due", "当期应付金额")
            case OwnCoupon():
                return say("the coupon", "票面利率")
            case Sum():
                return self._sum(formula)
            case Product():
                return self._product(formula)
            case Minimum():
                listed = say.list([self.operand(value) for value in formula.values])
                return say(f"the lesser of [{listed}]", f"[{listed}]中的较低者")
            case Maximum():
                listed = say.list([self.operand(value) for value in formula.values])
                return say(f"the greater of [{listed}]", f"[{listed}]中的较高者")
            case Round():
                return self._round(formula)
            case Discounted():
                amount, rate, periods = map(self.operand, (formula.amount, formula.rate, formula.periods))
                english = f"the present value of {amount} at {rate} a period for {periods} periods"
                return say(english, f"{amount}按每期{rate}折现{periods}期的现值")
            case Compare():
                return self._compare(formula)
            case And():
                return self._joined(formula.conditions, say(" and ", "且"))
            case Or():
                return self._joined(formula.conditions, say(" or ", "或"))
            case Not():
                return self._not(formula.condition)
            case Choice():
                return self._choice(formula)
            case Shift():
                return self._shift(formula)
            case DaysBetween():
                later, earlier = self.operand(formula.later), self.operand(formula.earlier)
                return say(f"the days from {earlier} to {later}", f"自{earlier}至{later}的天数")
            case ByDate():
                return self._by_date(formula)
            case FileTable():
                return self._file_table(formula)
            case StepAmount():
                steps = self.steps(StepRange(formula.waterfall, formula.first, formula.last))
                if formula.is_due:
                    return say(f"the amount due under {steps}", f"{steps}的应付金额")
                return say(f"the amount paid under {steps}", f"{steps}的已付金额")
            case ByCount():
                return self._by_count(formula)
            case Tiered():
                return self._tiered(formula)
            case Dated():
                return self._dated(formula)
            case AtDate():
                value, day = self.operand(formula.inner), self.operand(formula.day)
                return say(f"{value} as at {day}", f"{value}于{day}的数值")
            case Previous():
                value = self.operand(formula.inner)
                return say(f"[{value} after the previous payment date]", f"[上一支付日分配后{value}]")
            case Average():
                value, count = self.operand(formula.inner), formula.periods
                return say(f"the {count}-period average of {value}", f"{value}最近{count}期的平均值")
            case MovingSum():
                value, count = self.operand(formula.inner), formula.periods
                return say(f"the {count}-period sum of {value}", f"{value}最近{count}期的合计")
            case Each():
                condition, count = self.operand(formula.inner), formula.periods
                return say(f"{condition} in each of {count} periods running", f"连续{count}期{condition}")
            case AfterTrial():
                return self._after_trial(formula)
            case Unknown() | YearFraction():
                raise InternalError(f"a formula of the kind {type(formula).__name__} has no words of its own")
            case _:
                assert_never(formula)

    def steps(self, steps: StepRange) -> str:
        waterfall = self.deal.waterfalls[steps.waterfall]
        name = self.name_of(("waterfall", steps.waterfall))
        first, last = waterfall.steps[steps.first].label, waterfall.steps[steps.last].label
        if first == last:
            return self.say(f"item ({first}) of {name}", f"{name}第({first})项")
        return self.say(f"items ({first}) to ({last}) of {name}", f"{name}第({first})至({last})项")

    def operand(self, formula: Formula) -> str:
        """The formula as a part of another, in brackets if its words could run into those around it."""
        words = self.formula(formula)
        return self.say.brackets(words) if isinstance(formula, _Compound) else words

    def _quantity(self, quantity: Quantity) -> str:
        match quantity.type:
            case Type.MONEY:
                return self.money(quantity.value)
            case Type.RATE:
                return percentage(quantity.value)
            case Type.RATING:
                return SCALE[int(quantity.value)]
            case _:
                return show_number(quantity.value)

    def _named_value(self, value: Let | Input | RecurringLet) -> str:
        name = self.name(value.name)
        if value.type is Type.CONDITION:
            return self.say(f"{name} holds", f"{name}成立")
        return name

    def _figure_of(self, owner: str, attribute: str) -> str:
        english, chinese = FIGURES[attribute.removeprefix("cumulative_")]
        if attribute.startswith("cumulative_"):
            english, chinese = f"cumulative {english}", f"累计{chinese.removeprefix('当日')}"
        if owner:
            return self.say(f"the {english} of {owner}", f"{owner}的{chinese}")
        return self.say(f"the {english}", chinese)

    def _figure(self, figure: Figure) -> str:
        owner = "" if figure.owner == "deal" else self.name(figure.owner)
        if figure.attribute == "passed":
            return self.say(f"{owner} is passed", f"{owner}已通过")
        if figure.attribute == "failed":
            return self.say(f"{owner} is failed", f"{owner}未通过")
        return self._figure_of(owner, figure.attribute)

    def _most_senior(self, figure: MostSenior) -> str:
        group = self.name(figure.owner)
        owner = self.say(f"the most senior outstanding of {group}", f"当时存在的最高级别的{group}")
        return self._figure_of(owner, figure.attribute)

    def _expected(self, expected: ExpectedMaturity) -> str:
        note = self.name(expected.note)
        if expected.prepay is None:
            return self.say(f"the expected maturity of {note}", f"{note}的预期到期日")
        speed = percentage(expected.prepay)
        return self.say(
            f"the expected maturity of {note} at {speed} prepayment", f"{note}在早偿率{speed}下的预期到期日"
        )

    def _sum(self, total: Sum) -> str:
        text = ""
        for sign, term in zip(total.signs, total.terms, strict=True):
            text += " + " if sign > 0 else " − "
            text += self.formula(term) if isinstance(term, Product) else self.operand(term)
        return text.removeprefix(" + ").strip()

    def _product(self, product: Product) -> str:
        """A year fraction has no words as a factor. It is said as `a year`."""
        factors = []
        year_fractions = 0
        for factor, power in zip(product.factors, product.powers, strict=True):
            if isinstance(factor, YearFraction):
                year_fractions += 1
            else:
                factors.append((factor, power))

        is_rate_times_money = [(factor.type, power) for factor, power in factors] == [(Type.RATE, 1), (Type.MONEY, 1)]
        if is_rate_times_money and year_fractions < 2:
            rate, base = (self.operand(factor) for factor, _ in factors)
            if year_fractions:
                return self.say(f"{rate} a year on {base}", f"{base}的{rate}/年")
            return self.say(f"{rate} of {base}", f"{base}的{rate}")

        text = ""
        for factor, power in factors:
            text += " × " if power > 0 else " ÷ "
            text += self.operand(factor)
        return text.removeprefix(" × ") + self.say(" a year", "/年") * year_fractions

    def _round(self, rounded: Round) -> str:
        amount, step = self.operand(rounded.amount), self.operand(rounded.step)
        return self.say(
            f"{amount} rounded {rounded.rounding} to a multiple of {step}",
            f"{amount}按{step}的整数倍{self.word(rounded.rounding)}",
        )

    def _compare(self, comparison: Compare) -> str:
        words = WORDS[comparison.comparator]
        if comparison.left.type is Type.DATE:
            words = DATE_COMPARATORS.get(comparison.comparator, words)
        return self.say.spaced(self._side(comparison.left), self.say(*words), self._side(comparison.right))

    def _side(self, side: Formula) -> str:
        if side.type is Type.CONDITION or isinstance(side, Choice):
            return self.operand(side)
        return self.formula(side)

    def _joined(self, conditions: tuple[Formula, ...], joiner: str) -> str:
        parts = []
        for condition in conditions:
            needs_brackets = isinstance(condition, And | Or | Choice)
            parts.append(self.operand(condition) if needs_brackets else self.formula(condition))
        return joiner.join(parts)

    def _not(self, condition: Formula) -> str:
        if isinstance(condition, Tripped):
            name = self.name(condition.name)
            return self.say(f"{name} has not occurred", f"未发生{name}")
        return self.say(f"it is not so that {self.operand(condition)}", f"并非{self.operand(condition)}")

    def _choice(self, choice: Choice) -> str:
        condition = self.formula(choice.condition)
        then, otherwise = self.operand(choice.then), self.operand(choice.otherwise)
        return self.say(f"{then} if {condition} and otherwise {otherwise}", f"{condition}时为{then}，否则为{otherwise}")

    def _shift(self, shift: Shift) -> str:
        day, length = self.operand(shift.day), self.duration(shift.by)
        if shift.by.count >= 0:
            return self.say(f"{length} after {day}", f"{day}后{length}")
        return self.say(f"{length} before {day}", f"{day}前{length}")

    def _by_date(self, table: ByDate) -> str:
        entries = []
        for start, value in zip(table.starts, map(self.operand, table.values), strict=True):
            if start:
                entries.append(self.say(f"{value} from {start}", f"自{self.date(start)}起{value}"))
            else:
                entries.append(self.say(f"{value} at first", f"最初{value}"))
        return f"[{self.say.clauses(entries)}]"

    def _file_table(self, table: FileTable) -> str:
        """It may have thousands of rows, so a checksum stands in for them. Any other figures read differently."""
        checksum = blake2b(repr((table.days, table.series)).encode(), digest_size=4).hexdigest()
        count, first, last = len(table.days), self.date(table.days[0]), self.date(table.days[-1])
        return self.say(
            f"[a table of {plural(count, 'row')} from {first} to {last}, with the checksum {checksum}]",
            f"[自{first}至{last}共{count}行的数据表，校验码{checksum}]",
        )

    def _by_count(self, table: ByCount) -> str:
        entries = []
        for start, value in zip(table.starts, map(self.operand, table.values), strict=True):
            entries.append(
                self.say(f"{value} from {table.unit} {start}", f"第{start}{_CHINESE_COUNTS[table.unit]}起{value}")
            )
        return f"[{self.say.clauses(entries)}]"

    def _tiered(self, tiered: Tiered) -> str:
        entries = [self.operand(tiered.first_rate)]
        for tier in tiered.tiers:
            bound, rate = self.operand(tier.above), self.operand(tier.rate)
            entries.append(self.say(f"{rate} above {bound}", f"超过{bound}的部分{rate}"))
        amount, listed = self.operand(tiered.amount), self.say.clauses(entries)
        return self.say(f"[{listed}] of {amount}", f"{amount}按[{listed}]分档计算的金额")

    def _dated(self, dated: Dated) -> str:
        entries = []
        for day, amount in zip(map(self.date, dated.dates), map(self.operand, dated.amounts), strict=True):
            entries.append(self.say(f"{amount} on {day}", f"{day}应付{amount}"))
        return f"[{self.say.clauses(entries)}]"

    def _after_trial(self, after: AfterTrial) -> str:
        value = self.operand(after.inner)
        if after.trial == UNNAMED_TRIAL:
            trial = self.say("a trial distribution", "试算")
        else:
            trial = self.name_of(("trial", after.trial))
        return self.say(f"[{value} after {trial}]", f"[经{trial}分配后{value}]")
