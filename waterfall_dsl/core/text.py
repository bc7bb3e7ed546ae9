"""Users' text: width on a terminal, safe display, and near misses."""

import re
from collections.abc import Iterable, Sequence

# Control characters, and those that reverse the direction of text.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

# One character for one, so that positions in the original text still hold.
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("\u3000\u00a0−、×÷", "  -,*/")

# Spaces, a word of narrow characters, or one wide character. Closing punctuation stays with what it follows.
_UNBREAKABLE = re.compile(r"\s+|[^\s\u2e80-\uffef]+[，。；：、）”]*|.[，。；：、）”]*")


def half_width(text: str) -> str:
    """What a Chinese input method typed, as plain ASCII punctuation and digits."""
    return text if text.isascii() else text.translate(_HALF_WIDTH)


def printable(text: str) -> str:
    return _UNSAFE.sub("\ufffd", text)


def width(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcwidth

    return sum(max(wcwidth(character), 0) for character in text)


def pad(text: str, columns: int, right: bool = False) -> str:
    fill = " " * (columns - width(text))
    return fill + text if right else text + fill


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    from rapidfuzz.distance import OSA

    scored = [(OSA.normalized_similarity(word.lower(), name.lower()), name) for name in sorted(known)]
    score, name = max(scored, key=lambda pair: pair[0], default=(0.0, ""))
    return name if score >= cutoff else None


def listing(items: Sequence[str], last: str = "and", most: int = 12) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    if len(items) > 1:
        return f"{', '.join(items[:-1])} {last} {items[-1]}"
    return "".join(items)


class Suggestion(str):
    """A hint that proposes a word, which it keeps so that nobody has to find it in the sentence."""

    word: str


def did_you_mean(word: str, more: str = "") -> Suggestion:
    hint = Suggestion(f"Did you mean `{word}`?{more}")
    hint.word = word
    return hint


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A hint that names the nearest known word, or else lists them all."""
    names = sorted(known)
    if near := closest(word, names):
        return did_you_mean(near)
    if otherwise or not names:
        return otherwise
    choices = listing([f"`{name}`" for name in names], "or")
    return f"Choose from {choices}."


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def wrap(text: str, columns: int) -> list[str]:
    """Breaks at spaces, and between wide characters. A word that is wider than a line breaks anywhere."""
    pieces: list[str] = []
    for word in _UNBREAKABLE.findall(printable(text)):
        if width(word) <= columns:
            pieces.append(word)
        else:
            pieces.extend(word)
    lines = [""]
    for piece in pieces:
        if lines[-1] and width(lines[-1] + piece) > columns:
            lines.append("")
        lines[-1] += piece if lines[-1] else piece.lstrip()
    return [line.rstrip() for line in lines]
