"""An eligibility criterion in words."""

from datetime import date
from fractions import Fraction

from waterfall_dsl.core.money import show_number
from waterfall_dsl.model.eligibility import Criterion
from waterfall_dsl.model.tape_columns import COLUMNS, Column
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.terms import DATE_COMPARATORS
from waterfall_dsl.phrasing.values import percentage

_COMPARATORS = {
    "<": ("is less than", "低于"),
    "<=": ("is at most", "不超过"),
    ">": ("is more than", "高于"),
    ">=": ("is at least", "不低于"),
    "=": ("is", "为"),
    "!=": ("is not", "不为"),
}
_FOR_DATES = _COMPARATORS | DATE_COMPARATORS


def criterion_words(criterion: Criterion, say: Language) -> str:
    column = COLUMNS.get(criterion.columns[0])
    if criterion.allowed or column is None:
        verb = _COMPARATORS["="] if criterion.comparator == "in" else _COMPARATORS["!="]
        texts = [f"“{say(text, _in_chinese(text, column))}”" for text in criterion.allowed]
        return say.spaced(_subject(criterion, say), say(*verb), say(" or ", "或").join(texts))
    if column.kind == "flag":
        answer = say("yes", "是") if criterion.limit else say("no", "否")
        return say(f"{column.title}: {answer}", f"{column.chinese}：{answer}")
    verbs = _FOR_DATES if column.kind == "date" else _COMPARATORS
    return say.spaced(_subject(criterion, say), say(*verbs[criterion.comparator]), _limit(criterion, column, say))


def _subject(criterion: Criterion, say: Language) -> str:
    titles = [_title(name, say) for name in criterion.columns]
    if len(titles) == 1:
        return say(f"the {titles[0]}", titles[0])
    return say(f"the {' plus the '.join(titles)}", f"{'与'.join(titles)}之和")


def _title(name: str, say: Language) -> str:
    column = COLUMNS.get(name)
    return say(column.title, column.chinese) if column else name


def _in_chinese(text: str, column: Column | None) -> str:
    return column.in_chinese.get(text, text) if column else text


def _limit(criterion: Criterion, column: Column, say: Language) -> str:
    limit = criterion.limit
    if column.kind == "date":
        return date.fromordinal(int(limit)).isoformat()
    if column.kind in ("rate", "share"):
        return percentage(limit)
    if column.kind in ("money", "number"):
        return show_number(limit)
    if column.kind == "days":
        return _count(limit, "day", "天", say)
    # Any other limit is a time in months.
    if limit % 12:
        return _count(limit, "month", "个月", say)
    is_age = criterion.columns == ("borrower_age",)
    return _count(limit / 12, "year", "岁" if is_age else "年", say)


def _count(count: Fraction, english_unit: str, chinese_unit: str, say: Language) -> str:
    if count != 1:
        english_unit += "s"
    return say.spaced(show_number(count), say(english_unit, chinese_unit))
