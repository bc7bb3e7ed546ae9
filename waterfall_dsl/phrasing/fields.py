"""Each term of a declaration in words: what it is called, and its value."""

from datetime import date
from typing import Any

from waterfall_dsl.core.calendars import Calendar
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.core.money import Currency, show_number
from waterfall_dsl.model.deal import PayDates
from waterfall_dsl.model.formula import Duration, Figure, Formula, Not, Tripped, is_formula
from waterfall_dsl.model.parties import Earnings, Expected, InterestRate, Receipt, Speed, Targets
from waterfall_dsl.model.waterfalls import Sale, StepRange
from waterfall_dsl.phrasing.language import Pair
from waterfall_dsl.phrasing.steps import StepPhrases
from waterfall_dsl.phrasing.terms import WORDS

LABELS: dict[str, Pair] = {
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
# What each yes-or-no term means when it is false, and when it is true.
_FLAGS: dict[str, tuple[Pair, Pair]] = {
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
    "curable": (("not curable", "不可恢复"), ("curable", "可恢复")),
}
_NAMED = ("note", "into", "overflow_to", "net_of", "notes", "sources")


class Phrases(StepPhrases):
    def label(self, owner: object, field: str) -> str:
        return self.say(*LABELS.get(f"{type(owner).__name__}.{field}", LABELS[field]))

    def field(self, field: str, value: Any) -> str:
        say = self.say
        if field in _FLAGS:
            return say(*_FLAGS[field][value])
        if field == "occasion":
            return self.word(value or "on payment dates")
        if value in (None, "", ()):
            return say("none", "无")
        if field == "suppositions":
            return say.list([self.formula(_event_stands(name, stands)) for name, stands in value])
        if isinstance(value, tuple) and field in _NAMED:
            return self.names(value)
        if isinstance(value, tuple):
            return say("; ", "；").join(dict.fromkeys(self.field(field, one) for one in value))
        if isinstance(value, str):
            return self.name(value) if field in _NAMED else self.word(value) if value in WORDS else str(value)
        return self._value(value)

    def _value(self, value: object) -> str:
        say = self.say
        if is_formula(value):
            return self.formula(value)
        match value:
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
                closed, working = (
                    say.list([self.date(day) for day in sorted(days)]) for days in (value.holidays, value.working_days)
                )
                return say.clauses(
                    [
                        say.list(value.markets),
                        closed and say(f"closed on {closed}", f"{closed}休市"),
                        working and say(f"open on {working}", f"{working}开市"),
                    ]
                )
            case PayDates():
                late = self.duration(value.delay) if value.delay else ""
                delay = late and say(f"paid {late} later", f"延后{late}支付")
                return say.clauses(
                    [
                        self.schedule(value.schedule),
                        delay,
                        self.word(value.roll),
                        self.condition(value.condition) if value.condition else "",
                    ]
                )
            case Expected():
                speed = "" if value.prepay is None else f"{show_number(value.prepay * 100)}%"
                return self.date(value.date) + (speed and say(f" at {speed} prepayment", f"（早偿率{speed}）"))
            case Receipt():
                flow = self.formula(Figure(value.pool, value.flow))
                return f"{flow} {say.brackets(self.word('on collection dates'))}" if value.on_collection_dates else flow
            case Earnings():
                credited = self.schedule(value.credited) if value.credited else self.word("on payment dates")
                return say.clauses(
                    [self.formula(value.rate), value.day_count, say(f"credited {credited}", f"{credited}结息")]
                )
            case Sale():
                price, account = self.formula(value.price), self.name(value.into)
                return say(f"{price}, paid into {account}", f"{price}，转入{account}")
            case Targets():
                return self._targets(value)
        return str(value)

    def _targets(self, targets: Targets) -> str:
        say = self.say
        if targets.band:
            slow, fast = map(self.speed, targets.band)
            return say(
                f"the lesser of the pool's principal at {slow} and at {fast}",
                f"早偿率{slow}与{fast}下资产池本金的较低者",
            )
        if targets.instalments:
            amount, dates = self.formula(targets.instalments[0]), self.schedule(targets.instalments[1])
            return say(f"repaying {amount} {dates}", f"{dates}偿还{amount}")
        balances = [(self.date(day), self.formula(balance)) for day, balance in targets.table]
        if targets.repayments:
            return say.clauses([say(f"repaying {amount} on {day}", f"于{day}偿还{amount}") for day, amount in balances])
        return say.clauses([say(f"{balance} from {day}", f"自{day}起{balance}") for day, balance in balances])


def _event_stands(name: str, stands: bool) -> Formula:
    return Tripped(name) if stands else Not(Tripped(name))
