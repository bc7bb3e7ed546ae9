"""What a heading means, in English or Chinese. Only a whole heading matches: 累计利息 is not 利息."""

import re
from functools import lru_cache
from typing import NamedTuple

from waterfall_dsl.core.text import half_width
from waterfall_dsl.tables.inputs import UNITS as TABLE_UNITS

UNITS = TABLE_UNITS | {"百万": 10**6, "wanyuan": 10**4, "thousand": 10**3, "million": 10**6, "billion": 10**9}
UNITS |= {"cny": 1, "rmb": 1}
UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_UNIT_AT_END = re.compile(
    rf"(?:单位:?)?(?:人民币|(?<![a-z])(?:in|cny|rmb)[ _])?(?<![a-z])({UNIT}|%)(?:人民币)?[\s)\]_]*$"
)

_NOW = "(?:本期|本次|当期|本报告期|本月)?(?:证券)?"
_PAY = "(?:实际|实|已|应)?(?:支付|兑付|偿付|偿还|分配|还款|归还|支出|派发|付|还)"
_SUM = "(?:的)?(?:总)?(?:金额|额)?"
_LEFT = "(?:证券)?(?:未偿|剩余)?(?:本金余额|本金金额|余额|本金|面额|规模)"
_PER_100 = "每(?:100|百)元?(?:面值|面额)?"


def _paid(noun: str) -> str:
    return f"{_NOW}(?:{_PAY}的?(?:{noun})|(?:{noun})(?:{_PAY})?){_SUM}"


# Each is matched against a squeezed heading, and the first that fits wins.
_PATTERNS = {
    "date": "date|paymentdate|paydate|distributiondate|日期|(?:本期)?(?:本息)?(?:支付|兑付|分配|付息)日期?"
    "|信托核算日|计算日|period|year|month|期间|年份|年度|月份",
    "from": "from|fromdate|start|startdate|periodstart|起始日期?|开始日期?|期初日|起",
    "accrual_from": "accrualstart|计息起始日|计息开始日|起息日",
    "to": "to|todate|end|enddate|periodend|accrualend|(?:计息)?(?:截止|结束|终止)日期?|期末日|止",
    "party": "note|notes|party|payee|name|class|tranche"
    "|(?:资产支持)?(?:证券|债券)(?:名称|简称|档次|类别|分档|级别|品种)?|名称|简称|档次|档级|分档|级别|收款方|收款人",
    "item": "item|type|项目|科目|类型|款项",
    "amount": "amount|value|reported|金额|数额",
    "unit": "unit|单位",
    "interest": f"interest(?:paid|payment)?|{_paid('利息')}|{_NOW}付息{_SUM}",
    "principal": f"principal(?:paid|repaid|payment|repayment)?|repayment|{_NOW}还本{_SUM}|{_NOW}本金"
    f"|{_NOW}(?:{_PAY}的?本金|本金{_PAY}){_SUM}",
    "residual": f"residual(?:paid)?|{_paid('超额收益|剩余收益')}",
    "income": f"income|{_paid('收益')}",
    "fee": f"fees?(?:paid)?|{_paid('费用|报酬')}",
    "purchases": f"purchases?|purchaseprice|{_NOW}(?:持续|循环)购买(?:价款|金额)",
    "paid": f"paid|total|totalpaid|payment|totalpayment|{_NOW}(?:总{_PAY}{_SUM}|{_PAY}(?:总额|总金额|合计|金额))"
    f"|{_NOW}(?:{_PAY})?本息(?:{_PAY})?(?:合计|总额|金额)?|合计",
    "opening_balance": "opening|(?:opening|beginning|starting)balance|balancebefore"
    f"|{_NOW}(?:期初|上期末|上期期末|(?:兑付|支付|分配|偿付|还本)前){_LEFT}",
    "balance": "closing|(?:closing|ending|outstanding|principal)?balance|outstanding|balanceafter"
    f"|{_NOW}(?:(?:期末|本期末|(?:兑付|支付|分配|偿付|还本)后){_LEFT}|(?:未偿)?(?:本金)?余额|(?:剩余|未偿)本金)",
    "original_balance": "(?:original|initial)balance"
    f"|(?:信托设立日|信托生效日|初始|发行时?|初始发行)(?:{_LEFT}|金额|总额)",
    "rate": f"rate|coupon|couponrate|interestrate|{_NOW}(?:执行|票面|适用)?年?利率",
    "interest_per_100": f"interestper100|{_NOW}{_PER_100}(?:{_paid('利息')}|付息{_SUM})",
    "principal_per_100": f"principalper100|{_NOW}{_PER_100}(?:{_paid('本金')}|还本{_SUM})",
    "balance_per_100": f"balanceper100|{_NOW}{_PER_100}(?:剩余本金|剩余面值|本金余额)",
    "principal_share": f"{_NOW}(?:本金)?(?:还款|还本|偿还|兑付)比例",
    "days": f"days|{_NOW}(?:实际)?计息天数",
    "cumulative_default_rate": "cumulativedefaultrate|累计违约率",
    "cumulative_defaults": "cumulativedefaults|累计违约(?:贷款)?(?:本金)?(?:余额|金额)",
    "serious_delinquency_rate": "seriousdelinquencyrate|严重拖欠率",
    "serious_delinquency": "seriousdelinquency|严重拖欠(?:贷款)?(?:本金)?(?:余额|金额)",
    "tripped": "tripped|triggered|是否发生|是否触发",
    "label": "remarks?|comments?|code|isin|rating|no"
    "|备注|说明|序号|期数|期次|(?:证券|债券)?代码|(?:信用)?(?:评级|等级)",
}
_COMPILED = {meaning: re.compile(pattern) for meaning, pattern in _PATTERNS.items()}
# These turn a known heading into another figure.
_QUALIFIER = re.compile("累计|下一?期|上一?期|预计|预期|未付|应付未付|拖欠|逾期|递延")

DATE_COLUMNS = ("date", "from", "accrual_from", "to")
_NOT_ITEMS = (*DATE_COLUMNS, "party", "item", "amount", "unit", "label")
ITEMS = tuple(meaning for meaning in _PATTERNS if meaning not in _NOT_ITEMS)


class Heading(NamedTuple):
    """`meaning` is empty if it is not known. `key` is the text without its unit and punctuation."""

    meaning: str
    unit: str
    key: str


def squeeze(text: str) -> str:
    return re.sub(r"[\s_\-.:,()\[\]/*“”\"—–]", "", half_width(text).lower())


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    text = half_width(text).lower().strip(" :")
    unit = _UNIT_AT_END.search(text)
    key = squeeze(text[: unit.start()] if unit else text)
    return Heading(meaning_of(key), unit[1] if unit else "", key)


def meaning_of(key: str) -> str:
    return next((meaning for meaning, pattern in _COMPILED.items() if pattern.fullmatch(key)), "")


def is_qualifier(word: str) -> bool:
    return bool(_QUALIFIER.match(word))


def is_qualified(key: str) -> bool:
    """Whether this is a known heading behind a word such as 累计, so that the two must not be parted."""
    qualifier = _QUALIFIER.match(key)
    return bool(qualifier and meaning_of(key[qualifier.end() :]))
