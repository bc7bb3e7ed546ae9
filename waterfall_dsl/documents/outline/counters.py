"""What a label counts. `(i)` may be the first of one list or the ninth of another, so a label has several readings."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from waterfall_dsl.documents.blocks.labels import (
    CHINESE_NUMBER,
    CHINESE_VALUES,
    DECIMAL,
    HEAVENLY_STEMS,
    ORDINAL_VALUES,
    ROMAN_VALUES,
)

BULLETED = "bullet"
ORDINAL = "ordinal"
# The value of a label that only says "next", as a bullet does.
NEXT = 0
SEQUENCE_WORDS = {"首先": 1, "其次": 2, "再次": NEXT, "然后": NEXT, "最后": NEXT, "finally": NEXT, "lastly": NEXT}

_COUNTER = re.compile(rf"\d+|{CHINESE_NUMBER}|[{HEAVENLY_STEMS}]|[A-Za-z]+(?![A-Za-z]| \d)")
_SHAPES = str.maketrans("（）．：，", "().:,", " ")


class Reading(NamedTuple):
    """Labels of one list have one `style`, such as `(a)` or `7.2.1`, which is written as its first label would be."""

    style: str
    value: int


@lru_cache(maxsize=4096)
def readings(label: str) -> tuple[Reading, ...]:
    if not label:
        return ()
    word = label.lower().rstrip(",:，：、 ")
    if word in SEQUENCE_WORDS:
        return (Reading(ORDINAL, SEQUENCE_WORDS[word]),)
    if (word := word.removesuffix("ly")) in ORDINAL_VALUES:
        return (Reading(ORDINAL, ORDINAL_VALUES[word]),)
    if ranked := re.fullmatch(r"(\d\d?)(?:st|nd|rd|th)\.?", word):
        return (Reading(ORDINAL, int(ranked[1])),)
    if re.fullmatch(rf"{DECIMAL}\.?", label):
        above, _, last = label.rstrip(".").rpartition(".")
        return (Reading(f"{above}.1", int(last)),)
    if len(label) == 1:
        value = _enclosed(label)
        return (Reading(chr(ord(label) - value + 1), value),) if value else (Reading(f"{BULLETED} {label}", NEXT),)
    counter = _COUNTER.search(label)
    if not counter:
        return ()
    before, after = label[: counter.start()].translate(_SHAPES), label[counter.end() :].translate(_SHAPES)
    if before == "第":
        return tuple(Reading(ORDINAL, value) for _, value in _values(counter[0]))
    return tuple(Reading(f"{before}{first}{after}", value) for first, value in _values(counter[0]))


def is_bullet(style: str) -> bool:
    return style.startswith(BULLETED)


def _enclosed(sign: str) -> int:
    return int(unicodedata.numeric(sign, 0))


def _values(counter: str) -> list[tuple[str, int]]:
    """With how the first of such a series is written."""
    if counter.isdecimal():
        return [("1", int(counter))]
    if counter in CHINESE_VALUES:
        return [("一", CHINESE_VALUES[counter])]
    if counter in HEAVENLY_STEMS:
        return [("甲", HEAVENLY_STEMS.index(counter) + 1)]
    found, lower = [], counter.lower()
    if len(set(lower)) == 1 and len(lower) < 3 and lower.isascii():
        found.append(("a" if counter.islower() else "A", ord(lower[0]) - ord("a") + 1 + 26 * (len(lower) - 1)))
    if lower in ROMAN_VALUES:
        found.append(("i" if counter.islower() else "I", ROMAN_VALUES[lower]))
    return found
