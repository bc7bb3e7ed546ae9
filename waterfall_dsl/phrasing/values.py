"""Names, amounts, dates and schedules in words."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction

from waterfall_dsl.core.dates import LAST_DAY, Schedule
from waterfall_dsl.core.money import show_number
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.model.formula import Duration
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.terms import WORDS

_FREQUENCIES = {
    1: ("monthly", "每月"),
    3: ("quarterly", "每季度"),
    6: ("half-yearly", "每半年"),
    12: ("yearly", "每年"),
}


def percentage(rate: Fraction) -> str:
    return f"{show_number(rate * 100)}%"


class ValuePhrases:
    """`name_of` says what to call each declaration. `terse` writes amounts as a deal does."""

    def __init__(
        self, deal: Deal, say: Language, name_of: Callable[[DeclarationKey], str], terse: bool = False
    ) -> None:
        self.terse = terse
        self.deal = deal
        self.say = say
        self.name_of = name_of

    def name(self, name: str) -> str:
        if name == WHOLE_POOL:
            return self.say("the pool", "资产池")
        return self.name_of((self.deal.kinds[name], name))

    def names(self, names: tuple[str, ...]) -> str:
        return self.say.list([self.name(name) for name in names])

    def word(self, key: str) -> str:
        return self.say(*WORDS[key])

    def money(self, amount: Fraction) -> str:
        code = self.deal.terms.currency.code
        short = show_number(amount)
        # Yuan are counted in 万 where two decimals are enough: 12,300 is 1.23万, and 12,345 stays as it is.
        if code == "CNY" and abs(amount) >= 10_000 and amount % 100 == 0:
            short = f"{show_number(amount / 10_000)}万"
        if code == "CNY" and self.say.code == "zh":
            return f"{short}元"
        return short if self.terse else f"{code} {show_number(amount)}"

    def date(self, day: date) -> str:
        return self.say(day.isoformat(), f"{day.year}年{day.month}月{day.day}日")

    def duration(self, length: Duration) -> str:
        count = abs(length.count)
        unit = length.unit.removesuffix("s") if count == 1 else length.unit
        return self.say(f"{count} {unit}", f"{count}{self.word(length.unit)}")

    def schedule(self, dates: Schedule) -> str:
        say = self.say
        if not dates.every_months:
            listed = say.list([self.date(day) for day in dates.listed])
            return say(f"on {listed}", f"于{listed}")
        months = dates.every_months
        every = say(*_FREQUENCIES.get(months, (f"every {months} months", f"每{months}个月")))
        day = say("the last day", "最后一日") if dates.day == LAST_DAY else say(f"day {dates.day}", f"第{dates.day}日")
        until = say(f" until {dates.until}", f"至{self.date(dates.until)}止") if dates.until else ""
        return say(f"{every} on {day} from {dates.first}{until}", f"自{self.date(dates.first)}起{until}{every}的{day}")

    def timing(self, when: Schedule | str) -> str:
        return self.word(when) if isinstance(when, str) else self.schedule(when)
