"""The `deal` block: its dates, its calendar and its currency."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from waterfall_dsl.core.dates import add_months, day_in_month, is_month_end
from waterfall_dsl.documents.blocks.labels import ORDINAL_VALUES
from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.reading.facts.statements import ONLY_SUPPOSED, Finder, Statement, commonest, stated
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line, placeholder
from waterfall_dsl.documents.reading.paper import Quote
from waterfall_dsl.documents.reading.words import figures

_PAYDAY = r"(?:[Pp]ayment|[Dd]istribution) [Dd]ate"
_CLOSE = r"(?:the )?(?:(?:close|opening) of business on |end of (?:the )?day on )?"
_ORDINAL = rf"\d\d?(?:st|nd|rd|th)|{'|'.join(sorted(ORDINAL_VALUES, key=len, reverse=True))}"
_DATES = {
    "cutoff": (
        "cut-?off date|起算日|封包日|基准日",
        (
            r"(?:初始起算日|封包日|(?<![踪次级])基准日)(?:<is>|\()<date>",
            rf"(?<![Ss]tatistical )\b[Cc]ut-?[Oo]ff [Dd]ate<is>{_CLOSE}<date>",
            r"<date>,? (?:\(the|or the|which we refer to as the) [Cc]ut-?[Oo]ff [Dd]ate",
        ),
    ),
    "closing": (
        "(?:closing|issue) date|purchased on|issued on|生效日|设立日|成立日|交付日|起息日",
        (
            r"(?:(?:信托|专项计划)(?:生效|设立|成立)日|信托财产交付日|起息日)<is><date>",
            r"(?:[Cc]losing|[Ii]ssue) [Dd]ate(?: means the date [^,]{1,60})?<is><date>",
            r"<date>,? (?:\(the|which we refer to as the|which is the) (?:[Cc]losing|[Ii]ssue) [Dd]ate",
            r"[Nn]otes (?:are|will be) (?:purchased|issued) on (?:or about )?<date>",
        ),
    ),
    "legal_maturity": (
        "maturity date|法定",
        (
            r"法定(?:最终)?到期日<is><date>",
            r"(?:Legal|Final) (?:Final )?Maturity Date<is><date>",
            r"final scheduled payment date for (?:every|each|all) class(?:es)?<is><date>",
        ),
    ),
    "first_payment": (
        "(?:payment|distribution) date|each (?:calendar )?month|支付日|兑付日",
        (
            r"(?:第一个|首个|首次)(?:支付|兑付)日<is><date>",
            r"支付日[^。]*自<date>起",
            rf"(?:first|initial) (?:[Ii]nterest |[Nn]otes )?{_PAYDAY}<is><date>",
            rf"(?:{_PAYDAY} means|[Nn]otes[^.;]{{0,60}}day of each (?:calendar )?month)[^.;]{{0,200}}"
            r"(?:commencing|beginning|starting)(?: on| with)? <date>",
            rf"{_PAYDAY}[^.;]{{0,200}}\),? commencing(?: on)? <date>",
            rf"{_PAYDAY} means <date> and each",
        ),
    ),
    "first_collection": (
        "(?:first|initial) collection period|第一个|首个",
        (
            r"(?:第一个|首个)计算日<is><date>",
            r"(?:first|initial) [Cc]ollection [Pp]eriod[^.;]{0,160}?"
            r"(?:to and including|ending on|through|end on|ends on|ending) <date>",
        ),
    ),
}
_PAYMENT_DAY = (
    r"(?:支付|兑付)日<is>每<near>{0,8}(?:\d\d?月?[、,和及]?)*的?第?<day>日",
    r"于每月<day>日(?:兑付|支付)",
    rf"(?P<value>{_ORDINAL}) (?:calendar )?(?:day )?of (?:each|every) (?:calendar )?month",
    rf"on the (?P<value>{_ORDINAL}) day of (?:[A-Z]\w+,? )+and [A-Z]\w+",
)
_AFTER_CUTOFF = r"(?:received|collected)[^.;]{0,80}(?<!or )(?<!and )after (?:the cut-?off|this) date"
_FREQUENCIES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
_EVERY = {"月": 1, "month": 1, "季": 3, "季度": 3, "quarter": 3, "半年": 6, "年": 12}
_ROLLS = (
    ("modified following", r"[Mm]odified [Ff]ollowing"),
    ("following", r"not a (?:\w+ ){0,2}[Bb]usiness [Dd]ay[^.]{0,40}(?:next|following|succeeding)|顺延|不是工作日,则为"),
)
_CALENDARS = {"USD": "new_york", "EUR": "target", "GBP": "london"}
# A date that is printed as it rolls is at most so many days after the scheduled one.
_LONGEST_ROLL = 4


class Cycle(NamedTuple):
    day: int
    months: int


def _day_number(text: str) -> int | None:
    number = ORDINAL_VALUES.get(text) or int(figures.number(text))
    return number if 1 <= number <= 31 else None


class Dates:
    """What is not found is given a placeholder that fits the rest."""

    def __init__(self, finder: Finder, supposed: Passage | None, final_dates: Sequence[Statement[date]]) -> None:
        self.finder, self.paper = finder, finder.paper
        self._said, self._supposed = {}, {}
        for term, (keyword, patterns) in _DATES.items():
            found = [
                one
                for one in finder.statements(keyword, patterns, figures.day, term)
                if self._is_of_this_deal(one.quote)
            ]
            self._said[term] = [one for one in found if not (supposed and supposed.holds(one.quote.start))]
            self._supposed[term] = [one for one in found if one not in self._said[term]]
        self.currency, self._currency_line = self._currency()
        self._days = self._payment_days()
        self._cycles = self._frequencies()
        known = self._value("first_payment")
        day = commonest(self._days)
        self.cycle = Cycle(day.value if day else known.day if known else 26, (commonest(self._cycles) or (1,))[0])
        self._said["first_payment"] = [
            one._replace(value=self.scheduled(one.value)) for one in self._said["first_payment"]
        ]
        self._said["cutoff"] = [one._replace(value=self._first_day_collected(one)) for one in self._said["cutoff"]]
        if not self._said["legal_maturity"]:
            self._said["legal_maturity"] = (
                self._month_of_maturity() or sorted(final_dates, key=lambda one: one.value)[-1:]
            )
        self._said["legal_maturity"] = [
            one._replace(value=self.scheduled(one.value)) for one in self._said["legal_maturity"]
        ]
        self._settle()

    def _is_of_this_deal(self, quote: Quote) -> bool:
        """A document lists the sponsor's earlier deals, side by side or in an annex."""
        headings = " ".join(
            self.paper.body.string(section.heading) for section in self.paper.headings_above(quote.start)
        )
        is_one_of_several = len(self.paper.body.line_at(quote.start).cells or ()) > 2 and not self.paper.is_chinese
        return not (is_one_of_several or re.search("static pool|prior securiti|annex|appendix", headings, re.I))

    def _value(self, term: str) -> date | None:
        chosen = commonest(self._said[term] or self._supposed[term])
        return chosen.value if chosen else None

    def _settle(self) -> None:
        first, cutoff, maturity = map(self._value, ("first_payment", "cutoff", "legal_maturity"))
        guess = (
            add_months(first, -self.cycle.months)
            if first
            else cutoff or (add_months(maturity, -60) if maturity else date(2025, 1, 1))
        )
        self.closing = self._value("closing") or max(guess, cutoff or guess)
        self.cutoff = cutoff if cutoff and cutoff <= self.closing else self.closing
        usual = day_in_month(self.closing, self.cycle.months, self.cycle.day)
        self.first_payment = first if first and first > self.closing else usual
        is_sound = maturity is not None and self.first_payment <= maturity <= add_months(self.closing, 12 * 99)
        self.legal_maturity = maturity if maturity and is_sound else add_months(self.first_payment, 360)

    def scheduled(self, day: date) -> date:
        """The payment date that rolls to that day. A month's first day stands for the month."""
        for months in (0, -1):
            scheduled = day_in_month(day, months, self.cycle.day)
            if (
                self._days
                and not self.paper.is_chinese
                and (0 <= (day - scheduled).days <= _LONGEST_ROLL or day.day == 1)
            ):
                return scheduled
        return day

    def _first_day_collected(self, cutoff: Statement[date]) -> date:
        is_at_night = re.search("close of business|end of (?:the )?day|24:00|24时", cutoff.quote.text)
        is_at_dawn = self.paper.is_chinese or "opening of business" in cutoff.quote.text
        is_left_out = is_month_end(cutoff.value) or (cutoff.value.day > 1 and self.finder.quote(_AFTER_CUTOFF))
        return cutoff.value + timedelta(1 if is_at_night or (is_left_out and not is_at_dawn) else 0)

    def _month_of_maturity(self) -> list[Statement[date]]:
        falling = rf"(?=.*(?:Legal|Final) Maturity Date).*falling in (?P<value>{figures.MONTH_AND_YEAR})"
        return self.finder.statements("maturity date", [falling], figures.day)

    def _payment_days(self) -> list[Statement[int]]:
        found = self.finder.statements(
            "each month|every month|each calendar month|day of|每", _PAYMENT_DAY, _day_number, "payment_day"
        )
        is_about_payment = re.compile(
            rf"^\W*(?:The \d|.*{_PAYDAY}\W* means)|pay\w* (?:interest|principal)|[Pp]ayments (?:will|on the [Nn]otes)"
            rf"|{_PAYDAY} will be|Interest is payable|[支兑]付"
        )
        return [
            one
            for one in found
            if is_about_payment.search(one.quote.text) and "etermination" not in one.quote.text[:30]
        ]

    def _frequencies(self) -> list[Statement[int]]:
        listed = [
            r"(?:支付|兑付)日<is>每年的?<months>",
            r"day of (?P<value>(?:[A-Z]\w+,? )+and [A-Z]\w+)",
            r"and each (?P<value>(?:\d\d [A-Z]\w+,? )+and \d\d [A-Z]\w+)",
        ]

        def months_apart(text: str) -> int | None:
            count = len(re.findall(r"[A-Z]\w+" if text.isascii() else r"\d+(?=[月、,和及])", text))
            return 12 // count if count in (1, 2, 4) else None

        found = self.finder.statements("支付日|兑付日|payment date", listed, months_apart, "payment_months")
        found += [
            one._replace(value=1) for one in self._days if re.search("month|每个?(?:自然|公历)?月", one.quote.text)
        ]
        every = [r"[按每]<period>(?:付息|兑付|支付(?:一次)?(?:利息|预期收益))"]
        return found or self.finder.statements("付息|兑付|支付", every, _EVERY.get, "frequency")

    def _currency(self) -> tuple[str, Line]:
        signs = re.findall(r"(US\$|A\$|C\$|[$£€¥]|EUR|USD|GBP|RMB) ?\d", self.paper.text[:200_000])
        codes = Counter(figures.CURRENCIES.get(sign, sign) for sign in signs)
        if self.paper.is_chinese or codes:
            code = "CNY" if self.paper.is_chinese else codes.most_common(1)[0][0]
            return code, Line(
                "currency",
                f"currency {code}",
                self.finder.quote("元" if self.paper.is_chinese else r"(?:[$£€¥]|eur|usd|gbp) ?\d"),
            )
        return "USD", placeholder("currency", "currency USD")

    def _line(self, about: str, term: str, used: date, code: Callable[[date], str]) -> Line:
        line = stated(about, self._said[term], code)
        if line is None and (line := stated(about, self._supposed[term], code)):
            line.add(ONLY_SUPPOSED)
        if line is None:
            return placeholder(about, code(used))
        if line.code != code(used):
            return Line(
                about,
                code(used),
                line.quote,
                [Hole(Gap.UNREAD, f"it was read as `{line.code}`, which does not fit the other dates")],
            )
        return line

    def roll(self) -> tuple[str, Quote | None]:
        for sentence in self.paper.sentences("(?:payment|distribution) date|each month|pay interest|[支兑]付日|每月"):
            for roll, words in _ROLLS:
                if re.search(words, sentence.text) and "etermination" not in sentence.text[:30]:
                    return roll, self.paper.quote(sentence.passage)
        return "", None

    def _calendar(self) -> Line:
        if self.paper.is_chinese:
            exchange, bank = self.finder.quote("交易所|专项计划"), self.finder.quote("银行间")
            quote, name = (exchange, "china_exchange") if exchange and not bank else (bank, "china_interbank")
        else:
            quote, name = None, _CALENDARS.get(self.currency, "weekdays")
        holes = (
            []
            if quote
            else [Hole(Gap.UNSTATED, "which days are business days was not read; this is the usual calendar")]
        )
        return Line("calendar", f"calendar {name}", quote, holes)

    def _pay(self, roll: str, roll_quote: Quote | None) -> Line:
        def code(first: date) -> str:
            return f"pay {_FREQUENCIES[self.cycle.months]} on day {self.cycle.day} from {first}{roll and ', '}{roll}"

        first = self.first_payment
        line = self._line("first payment date", "first_payment", first, code)
        line.about, line.quote = "payment dates", line.quote or next((one.quote for one in self._days), roll_quote)
        if first.day != day_in_month(first, 0, self.cycle.day).day:
            line.code = (
                f"pay on {first}{roll and ', '}{roll}\n{code(day_in_month(first, self.cycle.months, self.cycle.day))}"
            )
            line.add(Hole(Gap.GUESSED, "the first payment date is not on the usual day of the month"))
        if not self._cycles:
            line.add(Hole(Gap.UNSTATED, "how often the deal pays was not found", Aspect.LIMIT))
        if not roll:
            line.add(
                Hole(
                    Gap.UNSTATED, "what happens when a payment date is no business day was not found", Aspect.CONDITION
                )
            )
        for other in self._days:
            if other.value != self.cycle.day:
                line.add(Hole(Gap.GUESSED, f"the document also says “{other.quote.text[:200]}”"))
        return line

    def _collect(self) -> Line:
        def code(first: date) -> str:
            day = "last day" if is_month_end(first) else f"day {first.day}"
            return f"collect {_FREQUENCIES[self.cycle.months]} on {day} from {first}"

        first = self._value("first_collection")
        if first and self.cutoff <= first <= self.first_payment:
            return self._line("collection dates", "first_collection", first, code)
        usual = max(self.first_payment.replace(day=1) - timedelta(1), day_in_month(self.cutoff, 0, 31))
        return placeholder("collection dates", code(usual), "when the first collection period ends was not found")

    def lines(self) -> list[Line]:
        roll, roll_quote = self.roll()
        return [
            self._currency_line,
            *([self._calendar()] if roll else []),
            self._line("cut-off date", "cutoff", self.cutoff, lambda day: f"cutoff {day}"),
            self._line("closing date", "closing", self.closing, lambda day: f"closing {day}"),
            self._line("legal maturity", "legal_maturity", self.legal_maturity, lambda day: f"legal maturity {day}"),
            self._collect(),
            self._pay(roll, roll_quote),
        ]
