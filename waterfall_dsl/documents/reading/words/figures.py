"""How documents write amounts, rates, counts and dates, and how a deal writes them."""

import re
from datetime import date
from decimal import Decimal

from waterfall_dsl.documents.blocks.labels import CHINESE_VALUES, cardinal

MONTHS = "january february march april may june july august september october november december".split()
_SCALES = {"千": 10**3, "万": 10**4, "百万": 10**6, "亿": 10**8}
_SCALES |= {"thousand": 10**3, "m": 10**6, "million": 10**6, "bn": 10**9, "billion": 10**9}
_COUNTS = {cardinal(number): number for number in range(1, 100)} | CHINESE_VALUES | {"两": 2}
CURRENCIES = {"US$": "USD", "A$": "AUD", "C$": "CAD", "$": "USD", "£": "GBP", "€": "EUR", "RMB": "CNY", "¥": "CNY"}

DIGITS = r"(?:\d{1,3}(?:,\d{3}){1,6}|\d{1,18})(?:\.\d{1,12})?(?!\d)"
_SIGN = r"(?:(?:US|U\.S\.|A|C)?\$|[£€¥]|\b(?:EUR|USD|GBP|CNY|RMB|AUD|CAD)) ?"
MONEY = (
    rf"{_SIGN}{DIGITS}(?: ?(?:million|billion|m|bn)\b|[万亿]?元)?"
    rf"|(?:人民币)?{DIGITS}(?:(?:千|百万|万|亿)?元|[万亿])|人民币{DIGITS}"
    # A sum in capital numerals is repeated in figures.
    rf"|(?:人民币)?[零壹贰叁肆伍陆柒捌玖拾佰仟万亿]{{1,20}}元整?\((?:¥|RMB)?{DIGITS}元?\)"
)
_CHINESE_COUNT = "[一二两三四五六七八九十百零]{1,5}"
PERCENT = rf"{DIGITS} ?(?:%|‰|per ?cent\b\.?|basis points\b|bps?\b|个?基点)|百分之{_CHINESE_COUNT}"
_COUNT_WORD = "|".join(sorted((word for word in _COUNTS if word.isascii()), key=len, reverse=True))
COUNT = rf"(?:\b(?:{_COUNT_WORD})\b|{_CHINESE_COUNT})(?: ?\(\d{{1,3}}\))?|{DIGITS}"
_MONTH = "|".join(f"{month[:3].title()}(?:{month[3:]}|\\.)?" for month in MONTHS)
DATE = (
    rf"\b(?:{_MONTH}) \d\d?(?:st|nd|rd|th)?, ?\d{{4}}|\b\d\d?(?:st|nd|rd|th)? (?:{_MONTH}),? \d{{4}}"
    r"|\d{4}年\d\d?月\d\d?日|\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d)|(?<![\d/])\d\d?/\d\d?/(?:\d{4}|\d\d)(?![\d/])"
)
MONTH_AND_YEAR = rf"\b(?:{_MONTH})(?:,? (?:of )?\d{{4}}|-\d\d\b)|\d{{4}}年\d\d?月"


def number(text: str) -> Decimal:
    """The first that is written in digits, or else in words."""
    if digits := re.search(DIGITS, text):
        return Decimal(digits[0].replace(",", ""))
    return Decimal(_COUNTS.get(text.lower().removeprefix("百分之"), 0))


def scale_of(unit: str) -> int:
    """Of a figure, or of a table's unit such as `万元` or `in thousands`."""
    found = re.search(r"百万|[千万亿]|thousand|million|billion|(?<=\d) ?(?:m|bn)\b", unit.lower())
    if found is None:
        return 1000 if re.search(r"(?<![\d,])000s?\b", unit) else 1
    return _SCALES[found[0].strip()]


def money(text: str) -> Decimal:
    figure = text.rpartition("(")[2]
    return number(figure) * scale_of(re.sub(r"[\d,.]+", "1", figure))


def rate(text: str) -> Decimal:
    """As a fraction of one."""
    if re.search("basis|bp|基点", text):
        return number(text) / 10_000
    return number(text) / (1000 if "‰" in text else 100)


def day(text: str) -> date | None:
    """None if there is no such day. A month without a day gives its first."""
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    name = re.search("[A-Z][a-z]{2}", text)
    if name:
        month = [month[:3] for month in MONTHS].index(name[0].lower()) + 1
        year, day_of_month = numbers[-1], numbers[0] if len(numbers) > 1 else 1
    elif numbers[0] > 1000:
        year, month, day_of_month = [*numbers, 1][:3]
    else:
        month, day_of_month, year = numbers
    year += 2000 if year < 100 else 0
    try:
        return date(year, month, day_of_month) if 1970 < year < 2150 else None
    except ValueError:
        return None


def day_in(text: str) -> date | None:
    """The first day or month that is written anywhere in it."""
    written = re.search(f"{DATE}|{MONTH_AND_YEAR}", text)
    return day(written[0]) if written else None


def written_money(amount: Decimal, is_chinese: bool) -> str:
    if is_chinese and amount >= 10_000 and amount % 100 == 0:
        return f"{(amount / 10_000).normalize():,f}万"
    whole = amount == amount.to_integral_value()
    return f"{amount:,.0f}" if whole else f"{amount:,.2f}"


def written_rate(fraction: Decimal) -> str:
    return f"{(fraction * 100).normalize():f}%"
