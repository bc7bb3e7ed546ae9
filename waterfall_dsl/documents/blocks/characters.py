"""Characters that look like others, and the kinds of character that decide how lines and sentences end."""

import re
import unicodedata

HAN = "\u3400-\u9fff"
# Chinese characters, and the punctuation that goes with them. No space is written beside one.
WIDE = "\u2e80-\u9fff\uff01-\uff65"
BULLET = "•"

# PDF writers often give a radical for the character that has the same shape. Unicode maps the Kangxi radicals back,
# though one of them to its traditional form. It has no mapping for the simplified ones.
_RADICALS = dict(
    zip(
        "⼾⺠⻄⻓⻔⻛⻋⻅⻉⻚⻢⻩⻬⻰⻘⻝⻣⻤⻥⻦⻨⻮⻳⻜⻆⻙⻧⺟⻁",
        "户民西长门风车见贝页马黄齐龙青食骨鬼鱼鸟麦齿龟飞角韦卤母虎",
        strict=True,
    )
)
_COMPATIBLE = (
    range(0x2F00, 0x2FD6),  # Kangxi radicals
    range(0xF900, 0xFADA),  # duplicates of Chinese characters
    range(0xFB00, 0xFB07),  # ligatures, such as fi
    range(0xFF10, 0xFF1A),  # wide digits and letters
    range(0xFF21, 0xFF3B),
    range(0xFF41, 0xFF5B),
)
_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\ufdd0\ufdd1\ufdd2"
# Where Word's Symbol and Wingdings fonts have their bullets.
_PRIVATE_BULLETS = "\uf0b7\uf0a7\uf0a8\uf06c\uf06e\uf075\uf076\uf077\uf0b2\uf0d8\uf0fc\uf09f"


def _look_alikes() -> dict[str, str]:
    table = {chr(code): unicodedata.normalize("NFKC", chr(code)) for codes in _COMPATIBLE for code in codes}
    # Old pages write a quotation mark as its Windows-1252 number, such as &#147;.
    table |= {chr(code): bytes([code]).decode("cp1252", "ignore") for code in range(0x80, 0xA0)}
    table |= dict.fromkeys(_INVISIBLE, "") | dict.fromkeys(_PRIVATE_BULLETS, BULLET)
    return table | _RADICALS | {"\u2010": "-", "\u2011": "-"}


_PLAIN = _look_alikes()
_LOOK_ALIKE = re.compile(f"[{''.join(_PLAIN)}]")
_WIDE = re.compile(f"[{WIDE}]")
_SENTENCE_END = re.compile(r"[.!?。！？][\"”’)）\]]*$")
_CLAUSE_END = re.compile(
    r"(?:[.!?:;。！？：；][\"”’)）\]]*|[;,；，] ?(?:and|or|and/or|then|plus|minus|less|over|以?及|和|或者?|并且?"
    r"|且),?)$"
)


def plain_characters(text: str) -> str:
    return text if text.isascii() else _LOOK_ALIKE.sub(lambda found: _PLAIN[found[0]], text)


def is_wide(character: str) -> bool:
    return bool(_WIDE.match(character))


def has_wide(text: str) -> bool:
    return not text.isascii() and bool(_WIDE.search(text))


def ends_sentence(text: str) -> bool:
    return bool(_SENTENCE_END.search(text[-6:]))


def ends_clause(text: str) -> bool:
    """As a sentence does, or an item of a list, or the words that lead into one."""
    return bool(_CLAUSE_END.search(text[-12:]))
