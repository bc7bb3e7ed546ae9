"""Each term of a declaration in words: what it is called, and its value."""

from datetime import date
from typing import Any, assert_never

import attrs

from waterfall_dsl.core.calendars import Calendar
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.money import Currency
from waterfall_dsl.model.deal import PayDates
from waterfall_dsl.model.formula import Duration, Figure, Formula, Not, Tripped, is_formula
from waterfall_dsl.model.parties import Earnings, Expected, Inflow, InterestRate, Receipt, RecordDate, Speed, Targets
from waterfall_dsl.model.waterfalls import Sale, StepRange
from waterfall_dsl.phrasing.language import Bilingual
from waterfall_dsl.phrasing.steps import StepPhrases
from waterfall_dsl.phrasing.terms import WORDS
from waterfall_dsl.phrasing.values import percentage

# By the name of the field. Where two classes mean different things by one name, the key may start with the class.
LABELS: dict[str, Bilingual] = {
    "currency": ("currency", "币种"),
    "calendar": ("calendar", "工作日历"),
    "cutoff": ("cut-off date", "初始起算日"),
    "closing": ("closing date", "信托生效日"),
    "legal_maturity": ("legal maturity date", "法定到期日"),
    "collect": ("collection dates", "计算日"),
    "available_after": ("delay before collections are available", "回收款转付时间"),
    "pay": ("payment dates", "支付日"),
    "day_count": ("day count", "计息基准"),
    "adjusted": ("counting of days", "计息天数"),
    "rounding": ("rounding", "舍入方式"),
    "odd_cents_to_first": ("rule for odd cents", "尾差分配"),
    "balance": ("balance", "金额"),
    "notional": ("notional", "名义本金"),
    "coupon": ("coupon", "利率"),
    "unpaid": ("unpaid interest", "未付利息"),
    "arrears_rate": ("rate on arrears", "罚息利率"),
    "accretes": ("condition for accreting", "利息转增本金的条件"),
    "targets": ("schedule", "摊还计划"),
    "locked_until": ("end of the lock-out", "锁定期截止日"),
    "denomination": ("unit of face for repayments", "本金兑付的面值单位"),
    "expected": ("expected maturity", "预期到期日"),
    "final_maturity": ("final scheduled date", "最终到期日"),
    "record_date": ("record date", "权益登记日"),
    "carry_cap": ("rate above which interest is carried forward", "利率上限（超出部分结转）"),
    "carry_rate": ("rate on what is carried forward", "结转利息的利率"),
    "net_of_coupons": ("treatment of coupons", "期间收益的处理"),
    "pay_amount": ("amount paid", "支付金额"),
    "receive_amount": ("amount received", "收取金额"),
    "gross": ("settlement", "结算方式"),
    "inflows": ("other receipts", "其他资金来源"),
    "pays_directly": ("fees paid outside the priorities", "直接支付的费用"),
    "Valuation.pool": ("pool", "对应资产池"),
    "discount_rate": ("discount rate", "折现率"),
    "own_rate_if_higher": ("rate for a loan that pays more", "高于折现率的贷款"),
    "measure": ("measure", "计算内容"),
    "least_rate": ("least rate of a loan", "单笔贷款的最低计算利率"),
    "starting": ("first value", "初始值"),
    "amount": ("amount", "金额"),
    "timing": ("timing", "计提时间"),
    "note": ("note", "对应证券"),
    "rate": ("rate", "收益率"),
    "basis": ("basis", "计算方式"),
    "fixed_when_repaid": ("growth after repayment", "本金清偿后的计算"),
    "limit": ("limit", "上限"),
    "limit_in_total": ("use of the limit", "额度使用方式"),
    "expires": ("expiry", "到期日"),
    "available": ("condition for drawing", "提款条件"),
    "Swap.pay": ("rate paid", "支付利率"),
    "receive": ("rate received", "收取利率"),
    "into": ("receiving account", "收款账户"),
    "receipts": ("receipts", "资金来源"),
    "net_of": ("netted costs", "先行扣除的费用"),
    "opening": ("opening balance", "初始金额"),
    "target": ("target", "目标金额"),
    "earns": ("interest", "存款利率"),
    "debit": ("debit", "借记金额"),
    "on_collection_dates": ("timing", "借记时间"),
    "overflow_to": ("overflow", "超限转入"),
    "period": ("period", "适用期间"),
    "numerator": ("numerator", "分子"),
    "over_interest": ("denominator", "分母"),
    "notes": ("notes", "所测证券"),
    "minimum": ("minimum", "最低比率"),
    "needs_all": ("rule for its limbs", "触发方式"),
    "curable": ("cure", "可否恢复"),
    "cured_when": ("condition for a cure", "恢复条件"),
    "tested": ("time of testing", "测试时点"),
    "sale": ("price", "回购价款"),
    "suppositions": ("suppositions", "假设"),
    "skipped": ("skipped steps", "不执行的步骤"),
    "formula": ("value", "取值"),
    "sources": ("sources", "资金来源"),
    "occasion": ("occasion", "执行时点"),
    "condition": ("condition", "适用条件"),
}
_PLURAL_LABELS = (
    "collect",
    "pay",
    "receipts",
    "net_of",
    "notes",
    "suppositions",
    "skipped",
    "sources",
    "inflows",
    "pays_directly",
)
# What each yes-or-no term means when it is false, and when it is true.
_FLAGS: dict[str, tuple[Bilingual, Bilingual]] = {
    "adjusted": (
        ("between scheduled dates", "按未调整的日期"),
        ("between the days on which cash moves", "按实际支付日"),
    ),
    "odd_cents_to_first": (("to the largest remainders", "按最大余数"), ("to the first payee", "归首位收款方")),
    "fixed_when_repaid": (("still growing", "继续计算"), ("stopped", "停止计算")),
    "limit_in_total": (("restored by repayment", "可循环"), ("in total", "累计")),
    "on_collection_dates": (WORDS["on payment dates"], WORDS["on collection dates"]),
    "over_interest": (("the notes' balance", "证券余额"), ("the notes' interest", "证券利息")),
    "needs_all": (("any one", "任一情形"), ("all together", "全部情形")),
    "net_of_coupons": (("on top of coupons", "不扣除期间收益"), ("net of coupons paid", "扣除已付期间收益")),
    "gross": (("net", "净额结算"), ("gross", "全额结算")),
    "own_rate_if_higher": (("the discount rate", "按折现率折现"), ("the loan's own rate", "按贷款自身利率折现")),
    "curable": (("not curable", "不可恢复"), ("curable", "可恢复")),
}
_USUAL = (None, "", (), False, "carried", "before distribution")
_ALWAYS_SAID = ("over_interest", "own_rate_if_higher")
_FIELDS_OF_NAMES = ("note", "into", "overflow_to", "net_of", "notes", "sources", "pays_directly", "pool")

# What a field may hold, besides a flag, a word, a name, a formula or a tuple.
_Value = (
    int
    | date
    | Schedule
    | Duration
    | InterestRate
    | StepRange
    | Speed
    | Currency
    | Calendar
    | PayDates
    | Expected
    | Receipt
    | Inflow
    | RecordDate
    | Earnings
    | Sale
    | Targets
)


def _label_key(owner: object, field: str) -> str:
    with_class = f"{type(owner).__name__}.{field}"
    return with_class if with_class in LABELS else field


def has_plural_label(owner: object, field: str) -> bool:
    return _label_key(owner, field) in _PLURAL_LABELS


def has_label(owner: object, field: str) -> bool:
    return _label_key(owner, field) in LABELS


class Phrases(StepPhrases):
    def label(self, owner: object, field: str) -> str:
        return self.say(*LABELS[_label_key(owner, field)])

    def term(self, owner: Any, field: str) -> str:
        label, value = self.label(owner, field), self.field(field, getattr(owner, field))
        return self.say(f"{label}: {value}", f"{label}：{value}")

    def terms_of(self, thing: Any) -> list[str]:
        """Each term of a declaration that is not as it would be if left out."""
        names = [field.name for field in attrs.fields(type(thing)) if has_label(thing, field.name)]
        usual = (*_USUAL, self.deal.terms.day_count)
        names = [name for name in names if getattr(thing, name) is not None]
        return [self.term(thing, name) for name in names if getattr(thing, name) not in usual or name in _ALWAYS_SAID]

    def field(self, field: str, value: Any) -> str:
        say = self.say
        if field in _FLAGS and value is not None:
            when_false, when_true = _FLAGS[field]
            return say(*when_true) if value else say(*when_false)
        if field == "occasion":
            return self.word(value or "on payment dates")
        if value in (None, "", ()):
            return say("none", "无")
        if field == "suppositions":
            return say.list([self.formula(_event_stands(name, stands)) for name, stands in value])
        if field in _FIELDS_OF_NAMES:
            return self.names(value) if isinstance(value, tuple) else self.name(value)
        if isinstance(value, tuple):
            return say.semicolons(dict.fromkeys(self.field(field, part) for part in value))
        if isinstance(value, str):
            return self.word(value) if value in WORDS else str(value)
        if is_formula(value):
            return self.formula(value)
        return self._value(value)

    def _value(self, value: _Value) -> str:  # noqa: C901 - one case for each kind of value
        match value:
            case int():
                return str(value)
            case date():
                return self.date(value)
            case Schedule():
                return self.schedule(value)
            case Duration():
                return self.duration(value)
            case InterestRate():
                return self.interest_rate(value)
            case StepRange():
                return self.steps(value)
            case Speed():
                return self.speed(value)
            case Currency():
                return value.code
            case Calendar():
                return self._calendar(value)
            case PayDates():
                return self._pay_dates(value)
            case Expected():
                return self._expected_date(value)
            case Receipt():
                return self._receipt(value)
            case Inflow():
                return self._inflow(value)
            case RecordDate():
                return self._record_date(value)
            case Earnings():
                return self._earnings(value)
            case Sale():
                price, account = self.formula(value.price), self.name(value.into)
                return self.say(f"{price}, paid into {account}", f"{price}，转入{account}")
            case Targets():
                return self._targets(value)
            case _:
                assert_never(value)

    def _calendar(self, calendar: Calendar) -> str:
        say = self.say
        parts = [say.list(calendar.markets)]
        if calendar.holidays:
            days = say.list([self.date(day) for day in sorted(calendar.holidays)])
            parts.append(say(f"closed on {days}", f"{days}休市"))
        if calendar.working_days:
            days = say.list([self.date(day) for day in sorted(calendar.working_days)])
            parts.append(say(f"open on {days}", f"{days}开市"))
        return say.clauses(parts)

    def _pay_dates(self, dates: PayDates) -> str:
        parts = [self.schedule(dates.schedule)]
        if dates.delay:
            delay = self.duration(dates.delay)
            parts.append(self.say(f"paid {delay} later", f"延后{delay}支付"))
        parts.append(self.word(dates.roll))
        if dates.condition:
            parts.append(self.condition(dates.condition))
        return self.say.clauses(parts)

    def _expected_date(self, expected: Expected) -> str:
        day = self.date(expected.date)
        if expected.prepay is None:
            return day
        speed = percentage(expected.prepay)
        return self.say(f"{day} at {speed} prepayment", f"{day}（早偿率{speed}）")

    def _receipt(self, receipt: Receipt) -> str:
        flow = self.formula(Figure(receipt.pool, receipt.flow))
        if own := receipt.own_share:
            share, party = self.operand(own.share), self.name(own.party)
            flow = self.say(f"{share} of {flow}, with the rest to {party}", f"{flow}的{share}，其余归{party}")
        if receipt.on_collection_dates:
            return f"{flow} {self.say.brackets(self.word('on collection dates'))}"
        return flow

    def _inflow(self, inflow: Inflow) -> str:
        amount = self.formula(inflow.amount)
        words = self.say(f"{amount} as interest", f"存款利息{amount}")
        if inflow.party:
            words = self.say(f"{amount} from {self.name(inflow.party)}", f"来自{self.name(inflow.party)}的{amount}")
        return self.say.clauses([words, self.word("on collection dates") if inflow.on_collection_dates else ""])

    def _record_date(self, record: RecordDate) -> str:
        if record.before is None:
            return self.say("the last business day of the month before payment", "支付日前一个月的最后一个工作日")
        return self.say(f"{self.duration(record.before)} before payment", f"支付日前{self.duration(record.before)}")

    def _earnings(self, earnings: Earnings) -> str:
        when = self.timing(earnings.credited or "on payment dates")
        credited = self.say(f"credited {when}", f"{when}结息")
        accruing = self.accruing_from(earnings.accrues_from) if earnings.accrues_from else ""
        return self.say.clauses([self.formula(earnings.rate), earnings.day_count, accruing, credited])

    def _targets(self, targets: Targets) -> str:
        say = self.say
        if targets.band:
            slow, fast = map(self.speed, targets.band)
            return say(
                f"the lesser of the pool's principal at {slow} and at {fast}",
                f"早偿率{slow}与{fast}下资产池本金的较低者",
            )
        if targets.instalments:
            instalment, schedule = targets.instalments
            amount, dates = self.formula(instalment), self.schedule(schedule)
            return say(f"repaying {amount} {dates}", f"{dates}偿还{amount}")
        rows = [(self.date(day), self.formula(balance)) for day, balance in targets.table]
        if targets.repayments:
            return say.clauses([say(f"repaying {amount} on {day}", f"于{day}偿还{amount}") for day, amount in rows])
        return say.clauses([say(f"{balance} from {day}", f"自{day}起{balance}") for day, balance in rows])


def _event_stands(name: str, stands: bool) -> Formula:
    return Tripped(name) if stands else Not(Tripped(name))
