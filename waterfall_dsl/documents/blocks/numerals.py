"""A list's count, written in each of the formats that Word names. HTML's formats are among them."""

from collections.abc import Callable

from waterfall_dsl.documents.blocks.characters import BULLET
from waterfall_dsl.documents.blocks.labels import HEAVENLY_STEMS, cardinal, chinese, letters, ordinal, roman

_EARTHLY_BRANCHES = "子丑寅卯辰巳午未申酉戌亥"
_PLACE_DIGITS = str.maketrans("0123456789", "〇一二三四五六七八九")


def _from_series(first: str, count: int) -> Callable[[int], str]:
    """Past the last sign of a series, Word goes on in plain digits."""
    return lambda number: chr(ord(first) + number - 1) if number <= count else str(number)


def _from_signs(signs: str) -> Callable[[int], str]:
    return lambda number: signs[number - 1] if number <= len(signs) else str(number)


def _with_ending(number: int) -> str:
    ending = "th" if 10 < number % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def _by_place(number: int) -> str:
    return str(number).translate(_PLACE_DIGITS)


def _counted_to_a_hundred(number: int) -> str:
    return chinese(number) if number < 100 else _by_place(number)


_FORMATS: dict[str, Callable[[int], str]] = {
    **dict.fromkeys(("decimal", "decimalHalfWidth", "decimalFullWidth", "decimalFullWidth2"), str),
    "decimalZero": lambda number: f"{number:02}",
    "numberInDash": lambda number: f"- {number} -",
    "lowerLetter": letters,
    "upperLetter": lambda number: letters(number).upper(),
    "lowerRoman": roman,
    "upperRoman": lambda number: roman(number).upper(),
    "ordinal": _with_ending,
    "cardinalText": lambda number: cardinal(number).capitalize() if number < 100 else str(number),
    "ordinalText": lambda number: ordinal(number).capitalize() if number < 100 else _with_ending(number),
    "chicago": lambda number: "*†‡§"[(number - 1) % 4] * ((number + 3) // 4),
    **dict.fromkeys(("chineseCounting", "taiwaneseCounting"), _counted_to_a_hundred),
    **dict.fromkeys(("chineseCountingThousand", "taiwaneseCountingThousand", "japaneseCounting"), chinese),
    "chineseLegalSimplified": lambda number: chinese(number, "零壹贰叁肆伍陆柒捌玖", "拾佰仟"),
    "ideographLegalTraditional": lambda number: chinese(number, "零壹貳參肆伍陸柒捌玖", "拾佰仟"),
    **dict.fromkeys(("ideographDigital", "taiwaneseDigital", "japaneseDigitalTenThousand"), _by_place),
    "ideographTraditional": _from_signs(HEAVENLY_STEMS),
    "ideographZodiac": _from_signs(_EARTHLY_BRANCHES),
    "decimalEnclosedCircle": _from_series("①", 20),
    "decimalEnclosedCircleChinese": _from_series("①", 20),
    "decimalEnclosedParen": _from_series("⑴", 20),
    "decimalEnclosedFullstop": _from_series("⒈", 20),
    "ideographEnclosedCircle": _from_series("㈠", 10),
    "bullet": lambda _: BULLET,
    "none": lambda _: "",
}


def written(number: int, number_format: str) -> str | None:
    """None for a format that is not known, such as those of other scripts."""
    if number_format not in _FORMATS:
        return None
    return _FORMATS[number_format](number) if 0 < number < 4000 or number_format in ("bullet", "none") else str(number)
