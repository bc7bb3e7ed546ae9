"""The columns that a loan tape may have: what each holds, and its headers in English and Chinese."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from waterfall_dsl.tables.names import column_key

ColumnKind = Literal["money", "rate", "share", "months", "years", "days", "number", "date", "flag", "text"]


class Column(NamedTuple):
    """The first of the `headers` is its Chinese title. `words` are what its cells may say, and what each means."""

    kind: ColumnKind
    title: str
    headers: str
    words: Mapping[str, str] = {}
    # What each meaning is called in Chinese.
    in_chinese: Mapping[str, str] = {}

    @property
    def chinese(self) -> str:
        return self.headers.split()[0]


def _flag(title: str, headers: str, yes: str = "", no: str = "") -> Column:
    for_yes = dict.fromkeys(f"yes 1 true y 是 {yes}".split(), "yes")
    for_no = dict.fromkeys(f"no 0 false n 否 {no}".split(), "no")
    return Column("flag", title, headers, for_yes | for_no, {"yes": "是", "no": "否"})


def _choice(title: str, headers: str, spellings: Mapping[str, str]) -> Column:
    """`spellings` has the other ways to write each meaning, with its Chinese name first."""
    words = {}
    for meaning, others in spellings.items():
        for word in (column_key(meaning), *others.split()):
            words[word] = meaning
    return Column("text", title, headers, words, {meaning: others.split()[0] for meaning, others in spellings.items()})


_REPAYMENT = {
    "level payment": "等额本息",
    "equal principal": "等额本金",
    "bullet": "一次性还本付息",
    "fee instalment": "等本等费",
    "interest only": "先息后本",
    "balloon": "气球贷",
    "other": "其他",
}
_TIERS = {"1": "一线 一线城市", "2": "二线 二线城市", "3": "三线 4 5 四线 五线 三线城市 三四线 三线及以下"}

COLUMNS = {
    "id": Column("text", "loan", "贷款编号 借据号 借据编号 loan_id"),
    "borrower": Column("text", "borrower", "借款人编号 客户号 客户编号 borrower_id"),
    "balance": Column("money", "balance", "未偿本金余额 本金余额 贷款余额 current_balance"),
    "original_balance": Column("money", "original balance", "合同金额 贷款合同金额 发放金额"),
    "rate": Column("rate", "interest rate", "贷款利率 利率 现行利率 现行贷款利率 执行利率 interest_rate"),
    "floating": _flag("floating rate", "是否浮动利率 利率类型", "floating 浮动 浮动利率", "fixed 固定 固定利率"),
    "reset_months": Column("months", "time between rate resets", "利率调整周期 重定价周期"),
    "term": Column("months", "remaining term", "剩余期限 remaining_term"),
    "original_term": Column("months", "original term", "合同期限 贷款合同期限"),
    "age": Column("months", "loan age", "账龄 贷款账龄 loan_age seasoning"),
    "start_date": Column("date", "date of the advance", "发放日 贷款发放日 发放日期 origination_date"),
    "maturity_date": Column("date", "maturity date", "到期日 贷款到期日 到期日期"),
    "repayment": _choice("way of repaying", "还款方式 repayment_method", _REPAYMENT),
    "interest_only_months": Column("months", "interest-only time", "只还息期限"),
    "amortisation_months": Column("months", "amortisation time", "摊还期限 amortization_months"),
    "days_late": Column("days", "time in arrears", "逾期天数 当前逾期天数 days_past_due"),
    "category": Column("text", "loan category", "五级分类 贷款五级分类"),
    "ltv": Column("share", "loan to value", "贷款价值比 当前抵押率 current_ltv"),
    "original_ltv": Column("share", "original loan to value", "初始抵押率 初始贷款价值比"),
    "value": Column("money", "home's value", "抵押物价值 抵押房产价值 评估价值 property_value"),
    "area": Column("number", "floor area", "建筑面积 房屋面积 面积"),
    "price_ratio": Column("share", "price against the local average", "房价与当地均价之比"),
    "second_hand": _flag("second-hand home", "是否二手房 抵押房产种类 抵押物种类", "二手房", "新房 一手房"),
    "registered": _flag(
        "mortgage registered", "是否已办理抵押登记 抵押登记状态", "抵押登记 正式登记", "预告登记 未登记"
    ),
    "owner_occupied": _flag("owner-occupied", "是否自住 使用状态", "自住", "投资 出租"),
    "region": Column("text", "region", "地区 省份 借款人地区 province"),
    "city": Column("text", "city", "城市 抵押物所处城市"),
    "city_tier": _choice("city tier", "城市等级", _TIERS),
    "borrower_age": Column("years", "borrower's age", "借款人年龄 年龄"),
    "income": Column("money", "borrower's yearly income", "借款人年收入 年收入 annual_income"),
    "debt_to_income": Column("share", "debt service to income", "还贷收入比 月供收入比 债务偿付比 dti"),
    "stable_job": _flag("stable job", "是否有固定职业"),
    "past_arrears": _flag("ever 90 days late", "是否曾逾期90天"),
}
HEADERS = {header: name for name, column in COLUMNS.items() for header in column.headers.split()}


def column_name(header: str) -> str:
    """The tape's own name for a column, from any of its headers."""
    return HEADERS.get(column_key(header), column_key(header))
