"""How lists and sections are labelled: (a), 7.2.1, ①, 第一, first, a bullet. And the numerals that labels use."""

import re
from string import ascii_letters

ROMAN_DIGITS = (
    *((1000, "m"), (900, "cm"), (500, "d"), (400, "cd"), (100, "c"), (90, "xc"), (50, "l"), (40, "xl")),
    *((10, "x"), (9, "ix"), (5, "v"), (4, "iv"), (1, "i")),
)
CHINESE_DIGITS = "零一二三四五六七八九"
CHINESE_NUMBER = "[一二三四五六七八九十百零]{1,5}"
HEAVENLY_STEMS = "甲乙丙丁戊己庚辛壬癸"
BULLETS = "•●○◦▪■□◆◇➢►▶·‣∙⁃✓"

_UNITS = "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen".split()
_UNITS += ["seventeen", "eighteen", "nineteen"]
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety".split()
_IRREGULAR = {"one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth"}
_IRREGULAR |= {"nine": "ninth", "twelve": "twelfth"}


def roman(number: int) -> str:
    numeral = ""
    for size, letters in ROMAN_DIGITS:
        count, number = divmod(number, size)
        numeral += letters * count
    return numeral


def letters(number: int) -> str:
    """After z come aa and bb, as in Word and in contracts."""
    rounds, place = divmod(number - 1, 26)
    return chr(ord("a") + place) * (rounds + 1)


def chinese(number: int, digits: str = CHINESE_DIGITS, units: str = "十百千") -> str:
    """Up to 9,999."""
    numeral, owes_zero = "", False
    for digit, unit in zip(f"{number:04}", [*reversed(units), ""], strict=True):
        if digit == "0":
            owes_zero = bool(numeral)
        else:
            numeral += (digits[0] if owes_zero else "") + digits[int(digit)] + unit
            owes_zero = False
    return numeral.removeprefix("一") if 10 <= number < 20 else numeral or digits[0]


def cardinal(number: int) -> str:
    """From 1 to 99."""
    if number < 20:
        return _UNITS[number - 1]
    tens, units = divmod(number, 10)
    return f"{_TENS[tens - 2]}-{_UNITS[units - 1]}" if units else _TENS[tens - 2]


def ordinal(number: int) -> str:
    start, hyphen, last = cardinal(number).rpartition("-")
    return start + hyphen + _IRREGULAR.get(last, re.sub("y$", "ie", last) + "th")


ROMAN_VALUES = {roman(number): number for number in range(1, 90)}
CHINESE_VALUES = {chinese(number): number for number in range(1, 300)}
ORDINAL_VALUES = {ordinal(number): number for number in range(1, 40)}

_DOUBLED = "|".join(2 * letter for letter in ascii_letters)
_COUNTER = rf"\d{{1,3}}|[a-z]|[A-Z]|[ivxl]{{2,7}}|[IVXL]{{2,7}}|{_DOUBLED}"
BRACKETED = rf"[(（] ?(?:{_COUNTER}|{CHINESE_NUMBER}|[{HEAVENLY_STEMS}]) ?[)）]"
ENCLOSED = "[①-⒛㈠-㈩❶-❿]"
DECIMAL = r"[1-9]\d?(?:\.\d{1,2}){1,6}"
# `1.` and `a)` are labels only where an item can start. `1.5 times` and `U.S. dollars` are not.
OPEN = (
    rf"(?:{_COUNTER})(?:[)）]|[.．](?= |$|[^\x00-\x7f])|、)|(?:{CHINESE_NUMBER}|[{HEAVENLY_STEMS}])[、.．)）]"
    rf"|(?:Step|Item) \d{{1,2}}[:.]?(?= |$)|\d\d?(?:st|nd|rd|th)[.,:]?(?= [a-zA-Z]|$)"
)
RANKED = rf"第(?:{CHINESE_NUMBER}|\d{{1,2}})(?:顺位|顺序|步)?[，,、：:]|第{CHINESE_NUMBER}(?:顺位|步)"
DIVISION = (
    rf"第 ?(?:{CHINESE_NUMBER}|\d{{1,3}}) ?(?:部分|[章节条编篇])"
    r"|(?:ARTICLE|Article|PART|Part|SCHEDULE|Schedule|ANNEX|Annex|EXHIBIT|Exhibit|APPENDIX|Appendix) "
    r"(?:[IVXL]+|\d+|[A-Z])\b"
)
_BULLET = rf"[{BULLETS}]|[-–—*+o§](?= |$)"
_AT_START = re.compile(rf"{BRACKETED}|{ENCLOSED}|{DECIMAL}\.?(?=$| |[^\x00-\x7f])|{OPEN}|{RANKED}|{_BULLET}")
_DIVISION = re.compile(rf"{DIVISION}|(?:SECTION|Section) {DECIMAL}\.? +[A-Z]|附?[表图] ?\d+ |注[：:]|(?:资料|数据)来源")
_ORDINAL = re.compile(rf"(?:{'|'.join(ORDINAL_VALUES)})(?:ly)? ?[,:]", re.I)


def label_at_start(text: str) -> str:
    found = _AT_START.match(text)
    # A table that is copied a cell to a line has many figures such as 4.53.
    is_figure = found and found[0][-1].isdigit() and not re.match(r" ?[^\W\d]| ?[“\"(（]", text[found.end() :])
    return found[0] if found and not is_figure else ""


def is_label(text: str) -> bool:
    return len(text) < 16 and bool(_AT_START.fullmatch(text) or _ORDINAL.fullmatch(text))


def starts_item_or_division(text: str) -> bool:
    return bool(_AT_START.match(text) or _DIVISION.match(text) or _ORDINAL.match(text))
