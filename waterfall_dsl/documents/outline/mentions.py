"""Finds where a document refers to its own parts: `clauses (1) through (6) above`, `第4.3.1条(a)至(f)项`.

These must be known before the lists, since a label that is only mentioned starts no item.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from waterfall_dsl.documents.blocks.labels import BRACKETED, CHINESE_NUMBER, DECIMAL, ENCLOSED, ORDINAL_VALUES
from waterfall_dsl.documents.outline.body import Passage

_LABEL = re.compile(rf"{BRACKETED}|{ENCLOSED}")
_ORDINAL = "|".join(sorted(ORDINAL_VALUES, key=len, reverse=True))
_PATH = rf"(?:(?:{BRACKETED}){{1,5}}|{ENCLOSED})"
_NOUN = (
    r"(?:[Ss]ub-?)?(?:[Cc]lause|[Pp]aragraph|[Ii]tem|[Ss]tep|[Ll]imb|[Ss]ection|SECTION|Condition|[Pp]riorit(?:y|ie))"
)
_NUMBER = r"\d[A-Za-z\d.-]{0,12}"
# What stands before the first label: a noun, the number of a section, or both.
_BEFORE = re.compile(
    rf"(?:\b{_NOUN}(?P<plural>s)?\s(?:(?P<section>{_NUMBER}) ?)?|(?P<bare>{_NUMBER})(?=$)(?<=\w)"
    rf"|第 ?(?P<article>(?:{DECIMAL}|\d+|{CHINESE_NUMBER}) ?[条款节]) ?第?"
    r"|(?P<pointer>第|[上下前]述|[上下]文|以[上下]|之|本条) ?)$"
)
_RANGE = rf"(?: (?:through(?: and including)?|to) (?:{_NOUN} )?| ?[-–—~～] ?| ?项?[至到]第? ?){_PATH}"
_ONE = re.compile(rf"{_PATH}(?:{_RANGE})?")
_SEVERAL = re.compile(
    rf"{_ONE.pattern}(?:(?:, | ?、 ?){_ONE.pattern})*(?:(?:,? (?:and|or|and/or) | ?[和及与或]第? ?){_ONE.pattern})?"
)
_SUM = re.compile(rf"{_PATH}(?: ?[-+−×＋－] ?{_PATH})+")
_AFTER = re.compile(
    r",? ?(?:\(inclusive\) |inclusive,? )?(?:above|below|hereof|of this|of the definition)\b| ?"
    r"(?:项(?![下目])|[款条](?![项件]))"
)
_OTHER_FORMS = re.compile(
    rf"(?:lause|tem|tep|riorit(?:y|ie)|aragraph)s? (?P<labels>(?:{_ORDINAL}|\d\d?\b(?![.,]\d))"
    rf"(?:(?:, |,? and |,? or | through | to )(?:{_ORDINAL}|\d\d?\b(?![.,]\d)))*)\b"
)
_CHINESE_FORMS = re.compile(r"第 ?(?P<labels>\d\d?(?: ?[至到、和及-] ?第? ?\d\d?)*) ?[项步](?![下目])")
_SECTION = re.compile(
    rf"(?:ection|lause|ondition)s? (?P<number>{DECIMAL})\b"
    rf"|第 ?(?P<article>{DECIMAL} ?[条款节章]|(?:\d+|{CHINESE_NUMBER}) ?[条节章])"
)
_ELSEWHERE_AFTER = re.compile(
    r"(?: ?\([^()]{1,60}\))?,? (?:there(?:of|in|to)\b|(?:of|in|under|to) (?!this\b|the (?:preceding|following|above)))"
)
_ELSEWHERE_BEFORE = re.compile(
    r"(?:[》其之]|”(?:定义)?(?:中|项下)?的?|(?:定义|(?<!本)合同|(?<!本)协议|法|规定)中?的?)第? ?$|》[^。；]*$|"
    r"(?:Code|Act|Regulations?|UCC|TIA|AB) $|§ ?$"
)


class Mention(NamedTuple):
    """Each of `paths` names one item, such as `("(a)", "(ii)")`. For a range, its two ends are given.

    With `is_elsewhere`, its words send the reader to another document or to a definition.
    """

    passage: Passage
    section: str
    paths: tuple[tuple[str, ...], ...]
    direction: str
    is_elsewhere: bool


def find_mentions(text: str) -> list[Mention]:
    found = list(_of_labels(text))
    ends = {mention.passage.start: mention.passage.end for mention in found}
    for match in (*_OTHER_FORMS.finditer(text), *_CHINESE_FORMS.finditer(text)):
        paths = tuple((label,) for label in re.findall(rf"(?:{_ORDINAL})\b|\d+", match["labels"]))
        start = _word_start(text, match.start())
        if text[start - 1 : start] not in ("", "\n") or text[match.end() : match.end() + 1] not in ":.":
            found.append(_mention(text, start, match.end(), "", paths))
    for match in _SECTION.finditer(text):
        if (start := _word_start(text, match.start())) not in ends and text[start - 1 : start] not in ("", "\n"):
            found.append(_mention(text, start, match.end(), match["number"] or match["article"], ()))
    return sorted(found)


def _word_start(text: str, offset: int) -> int:
    while offset and text[offset].isascii() and text[offset - 1].isascii() and text[offset - 1].isalpha():
        offset -= 1
    return offset


def _of_labels(text: str) -> Iterator[Mention]:
    done = 0
    for label in _LABEL.finditer(text):
        if label.start() >= done and (mention := _at_label(text, label.start())):
            done = mention.passage.end
            yield mention


def _at_label(text: str, start: int) -> Mention | None:
    """After `clause (a), and (b) the fee`, only `(a)` is mentioned: the noun is singular, and nothing closes it."""
    one, several = _ONE.match(text, start), _SEVERAL.match(text, start)
    if not one or not several:
        return None
    is_first_in_line = text[start - 1 : start] in ("", "\n", "\t")
    before = None if is_first_in_line else _BEFORE.search(text, max(start - 30, 0), start)
    is_closed = bool(_AFTER.match(text, several.end()))
    if before and before["bare"] and not re.search(r"\d\.\d|\d{3}|\d[A-Za-z]", before["bare"]):
        before = None
    if not before and not is_closed:
        formula = _SUM.match(text, start)
        is_range = one.end() > start + 8 and bool(re.search("through|[至到]", one[0]))
        chain = formula or (one if is_range or _AFTER.match(text, one.end()) else None)
    else:
        is_plural = bool(before and (before["plural"] or before["article"] or before["pointer"]))
        chain = several if is_closed or is_plural else one
        if before and before["pointer"] and not is_closed and before["pointer"] in ("以下", "下述", "之"):
            chain = None
    if not chain:
        return None
    paths = tuple(tuple(_LABEL.findall(path)) for path in re.findall(_PATH, chain[0]))
    section = (before["section"] or before["bare"] or before["article"] or "").rstrip(".") if before else ""
    return _mention(text, before.start() if before else start, chain.end(), section, paths)


def _mention(text: str, start: int, end: int, section: str, paths: tuple[tuple[str, ...], ...]) -> Mention:
    closing = _AFTER.match(text, end)
    around = text[max(start - 3, 0) : start + 2] + (closing[0] if closing else "")
    direction = "above" if re.search("above|[上前][述文]|以上", around) else ""
    direction = "below" if re.search("below|下[述文]|以下", around) else direction
    is_elsewhere = bool(
        _ELSEWHERE_AFTER.match(text, end)
        or _ELSEWHERE_BEFORE.search(text, max(start - 24, 0), start + (text[start] == "之"))
    )
    is_closed_here = closing and not closing[0].endswith(("of this", "definition"))
    return Mention(
        Passage(start, closing.end() if closing and is_closed_here else end), section, paths, direction, is_elsewhere
    )
