"""What the headers of a static-pool table mean, in English and Chinese."""

import re
from enum import Enum, auto
from typing import NamedTuple

from waterfall_dsl.tables.names import column_key


class Meaning(Enum):
    VINTAGE = auto()
    AGE = auto()  # in a unit that the header does not give
    MONTHS = auto()
    YEARS = auto()
    BALANCE = auto()
    DEFAULTS = auto()  # cumulative, and either an amount or a rate
    AMOUNT = auto()
    RATE = auto()
    NEW_AMOUNT = auto()  # of one period alone
    NEW_RATE = auto()
    TOTAL = auto()


_WORDS = {
    Meaning.VINTAGE: "vintage cohort pool static_pool origination 静态池 静态池名称 批次 放款批次 放款月份 发放月份 "
    "放款年份 发放年份 放款季度 发放季度 放款时间 发放时间",
    Meaning.AGE: "age period 账龄 期数 期次",
    Meaning.MONTHS: "month months mob months_on_book age_months age_in_months 月 月数 月龄 账龄月数",
    Meaning.YEARS: "year years age_years age_in_years 年 年数 账龄年数",
    Meaning.BALANCE: "original_balance initial_balance originated 初始余额 初始本金 初始本金余额 初始金额 "
    "原始本金 放款金额 发放金额 放款本金",
    Meaning.DEFAULTS: "cumulative_default cumulative_defaults default defaults 累计违约",
    Meaning.AMOUNT: "cumulative_default_amount default_amount 累计违约金额 累计违约本金 违约金额 违约本金",
    Meaning.RATE: "cumulative_default_rate default_rate 累计违约率 违约率",
    Meaning.NEW_AMOUNT: "new_defaults 新增违约金额 新增违约本金 当期违约金额 当期新增违约金额",
    Meaning.NEW_RATE: "new_default_rate 新增违约率 当期违约率",
    Meaning.TOTAL: "total average mean 合计 总计 平均 平均值 均值",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
_MONTHS, _YEARS = "months?|mob|m|个?月", "years?|yr|y|年"
_AGE = re.compile(
    rf"(?:第|(?P<months_before>{_MONTHS})|(?P<years_before>{_YEARS}))?"
    r"_?(?P<count>[0-9]{1,3})_?"
    rf"(?:(?P<months_after>{_MONTHS})|(?P<years_after>{_YEARS})|期)?末?"
)
_UNIT_IN_BRACKETS = re.compile(r"(.*?)_?\((.*)\)")


class Header(NamedTuple):
    """`meaning` is None for a header that is not known. `unit` is what it has in brackets."""

    meaning: Meaning | None
    unit: str

    @property
    def age_unit(self) -> str | None:
        if self.meaning is Meaning.MONTHS:
            return "months"
        return "years" if self.meaning is Meaning.YEARS else None


class Age(NamedTuple):
    """`unit` is `months` or `years`, if the text says which."""

    number: int
    unit: str | None


def read_header(text: str) -> Header:
    word, unit = column_key(text), ""
    if parts := _UNIT_IN_BRACKETS.fullmatch(word):
        word, unit = parts.groups()
    meaning = _MEANINGS.get(word)
    if meaning is Meaning.AGE and _MEANINGS.get(unit) in (Meaning.MONTHS, Meaning.YEARS):
        return Header(_MEANINGS[unit], "")
    return Header(meaning, unit)


def read_age(text: str) -> Age | None:
    """As in `6`, `M6`, `year 2` or `第6个月`."""
    parts = _AGE.fullmatch(column_key(text))
    if not parts or text.startswith("-"):
        return None
    count = int(parts["count"])
    if parts["months_before"] or parts["months_after"]:
        return Age(count, "months")
    if parts["years_before"] or parts["years_after"]:
        return Age(count, "years")
    return Age(count, None)
