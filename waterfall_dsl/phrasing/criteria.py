"""An eligibility criterion in words."""

from datetime import date

from waterfall_dsl.core.money import show_number
from waterfall_dsl.model.eligibility import Criterion
from waterfall_dsl.model.tape_columns import COLUMNS
from waterfall_dsl.phrasing.language import Language

_COMPARATORS = {
    "<": ("is less than", "低于"),
    "<=": ("is at most", "不超过"),
    ">": ("is more than", "高于"),
    ">=": ("is at least", "不低于"),
    "=": ("is", "为"),
    "!=": ("is not", "不为"),
}
_FOR_DATES = _COMPARATORS | {
    "<": ("is before", "早于"),
    "<=": ("is on or before", "不晚于"),
    ">": ("is after", "晚于"),
    ">=": ("is on or after", "不早于"),
}


def criterion_words(criterion: Criterion, say: Language) -> str:
    titles = [
        say(COLUMNS[name].title, COLUMNS[name].chinese) if name in COLUMNS else name for name in criterion.columns
    ]
    subject = say(f"the {' plus the '.join(titles)}", "与".join(titles) + "之和" * (len(titles) > 1))
    column = COLUMNS.get(criterion.columns[0])
    if criterion.allowed or column is None:
        words = column.words if column else {}
        chinese = {meaning: word for word, meaning in reversed(list(words.items())) if not word.isascii()}
        texts = say(" or ", "或").join(f"“{say(text, chinese.get(text, text))}”" for text in criterion.allowed)
        verb = say(*_COMPARATORS["=" if criterion.comparator == "in" else "!="])
        return say(" ", "").join((subject, verb, texts))
    if column.kind == "flag":
        return say(f"{titles[0]}: ", f"{titles[0]}：") + (say("yes", "是") if criterion.limit else say("no", "否"))
    comparison = say(*(_FOR_DATES if column.kind == "date" else _COMPARATORS)[criterion.comparator])
    return say(" ", "").join((subject, comparison, _limit(criterion, column.kind, say)))


def _limit(criterion: Criterion, kind: str, say: Language) -> str:
    limit = criterion.limit
    if kind == "date":
        return date.fromordinal(int(limit)).isoformat()
    if kind in ("rate", "share"):
        return f"{show_number(limit * 100)}%"
    if kind in ("money", "number"):
        return show_number(limit)
    if kind == "days":
        count, english, chinese = limit, "day", "天"
    elif limit % 12:
        count, english, chinese = limit, "month", "个月"
    else:
        count, english, chinese = limit / 12, "year", "岁" if criterion.columns == ("borrower_age",) else "年"
    return show_number(count) + say(f" {english}{'s' * (count != 1)}", chinese)
