"""Joins two lines. A hyphen at the end of the first is the printer's in `distri-bution`, and the word's own in
`non-cumulative`. No dictionary is needed to tell them apart, since a long document has most of its words elsewhere.
"""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

from waterfall_dsl.documents.blocks.characters import is_wide
from waterfall_dsl.documents.blocks.text import Text, joined

_WORD = re.compile(r"[a-z]+(?:-[a-z]+)*")
_BROKEN = re.compile(r"(?<![a-z])([a-z]{1,30})-[ \t]*[\n\f]\s*([a-z]+)")
_BEFORE_HYPHEN = re.compile(r"[A-Za-z]{1,30}(?=-$)")
# A narrow cell breaks its figure.
_PART_OF_A_FIGURE = re.compile(r"[\d.,]{1,20}%?")
_KEEPS_HYPHEN = ("non", "self", "cross", "ex")


class Joiner:
    def __init__(self, whole_text: Callable[[], str]) -> None:
        """The text is asked for only when a line ends in a hyphen."""
        self._whole_text = whole_text

    @cached_property
    def _lower_case(self) -> str:
        return self._whole_text().lower()

    @cached_property
    def _words(self) -> set[str]:
        return set(_WORD.findall(_BROKEN.sub(" ", self._lower_case)))

    @cached_property
    def _printer_breaks_words(self) -> bool:
        breaks = _BROKEN.findall(self._lower_case)
        return any(first + rest in self._words for first, rest in breaks)

    def join(self, texts: Sequence[Text]) -> Text:
        pieces, joints = [texts[0]], []
        for text in texts[1:]:
            before, after = pieces[-1].string, text.string
            if self._is_printers_hyphen(before, after):
                pieces[-1] = pieces[-1].replaced(len(before) - 1, len(before), "")
                joints.append("")
            else:
                joints.append(_joint(before, after))
            pieces.append(text)
        return joined(pieces, joints)

    def _is_printers_hyphen(self, before: str, after: str) -> bool:
        start = _BEFORE_HYPHEN.search(before[-31:]) if before.endswith("-") else None
        end = re.match("[a-z]+", after) if start else None
        if not start or not end:
            return False
        first, rest = start[0].lower(), end[0]
        if f"{first}-{rest}" in self._words:
            return False
        if first + rest in self._words:
            return True
        are_both_words = first in self._words and rest in self._words and len(rest) > 2
        return self._printer_breaks_words and not are_both_words and first not in _KEEPS_HYPHEN


def _joint(before: str, after: str) -> str:
    if is_wide(before[-1]) or is_wide(after[0]) or (before[-1] in "-—/" and before[-2:-1].isalnum()):
        return ""
    if _PART_OF_A_FIGURE.fullmatch(before) and _PART_OF_A_FIGURE.fullmatch(after):
        return ""
    # Chinese is broken anywhere: in the middle of a number, or beside a quotation mark.
    is_chinese = any(map(is_wide, before[-16:])) and any(map(is_wide, after[:16]))
    return "" if is_chinese else " "
