"""Finds the labelled lists in a document: (a), (1), (i), 1., ①, "first," and 11.1.1.2."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from waterfall_dsl.documents.flat import END, Flat, Passage

_ROMAN = ("i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx").split()
_CHINESE = ("一 二 三 四 五 六 七 八 九 十 十一 十二 十三 十四 十五 十六 十七 十八 十九 二十").split()
_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth"
).split()
_LABELS = re.compile(
    r"(?=[(①-⑳\d第A-Za-z])(?:"
    r"\((?P<letter>[a-z]|[ivx]{2,5})\)|\((?P<capital>[A-Z])\)|\((?P<number>\d\d?)\)|\((?P<chinese>[一二三四五六七八九十]{1,2})\)"
    r"|(?P<circled>[①-⑳])|(?<![\d.])(?P<decimal>\d\d?(?:\.\d\d?){2,4})(?![\d.])"
    r"|(?<![\dA-Za-z.,/(-])(?:(?P<chart>\d\d?)\.(?!\d)|(?P<bracketed>\d\d?)\)(?!\d)|(?P<paused>\d\d?),(?=[^ -~]))"
    rf"|\b(?P<ordinal>(?i:{'|'.join(_ORDINALS)}))(?:ly)?,"
    r"|第(?P<ranked>[一二三四五六七八九十]{1,2})(?:顺位|步)?[,:])"
)
# A label after these, or before these, only refers to a step.
_REFERS_BEFORE = re.compile(
    r"(?:第|上述|前述|至|到|的|(?:item|paragraph|clause|condition|section)s? |\bto |through )$", re.I
)
_REFERS_AFTER = re.compile(r"项(?!下|目)|[至到]|款|条| (?:above|below|to \(|through )")
_STARTS_ITEM = re.compile(rf"[;:{END},] ?(?:and|or|及|和|以及|或者?|并|且)? ?$")
_LONGEST_ITEM, _MOST_SENTENCES = 1600, 4
_CHARTS = ("chart", "bracketed")


class Item(NamedTuple):
    label: str
    passage: Passage
    # Where the label itself starts.
    at: int


@attrs.frozen
class Listing:
    """`lead` is the sentence, or the heading, before the first item."""

    lead: Passage
    items: list[Item]
    # Items of a chart may end with no punctuation, so the last one runs on into whatever follows.
    open_ended: bool

    @property
    def end(self) -> int:
        return self.items[-1].passage.end


class _Label(NamedTuple):
    text: str
    value: int
    start: int
    end: int
    before: str


def _value(style: str, text: str) -> int:
    sequence = {"roman": _ROMAN, "chinese": _CHINESE, "ranked": _CHINESE, "ordinal": _ORDINALS}.get(style)
    if sequence:
        return sequence.index(text.lower()) + 1 if text.lower() in sequence else 0
    if style in ("letter", "capital", "circled"):
        return ord(text) - ord({"letter": "a", "capital": "A", "circled": "①"}[style]) + 1
    return int(text.rpartition(".")[2])


def _labels(text: str) -> Iterator[tuple[str, _Label]]:
    found = [
        match
        for match in _LABELS.finditer(text)
        if not _REFERS_BEFORE.search(text, max(match.start() - 12, 0), match.start())
        and not _REFERS_AFTER.match(text, match.end())
    ]
    letters = [match for match in found if match.lastgroup == "letter"]
    neighbours = {
        match.start(): [other["letter"] for other in (letters[place - 1], letters[(place + 1) % len(letters)])]
        for place, match in enumerate(letters)
    }
    for match in found:
        style = match.lastgroup or ""
        written = match[style]
        if style == "letter" and written in _ROMAN:
            place = _ROMAN.index(written)
            before, after = neighbours[match.start()]
            style = (
                "roman"
                if len(written) > 1 or after == _ROMAN[place + 1] or (place and before == _ROMAN[place - 1])
                else style
            )
        elif style == "letter" and len(written) > 1:
            continue
        label = _Label(written, _value(style, written), *match.span(), text[max(match.start() - 8, 0) : match.start()])
        yield (written.rpartition(".")[0] if style == "decimal" else style), label


def _continues(run: list[_Label], label: _Label, style: str, text: str) -> bool:
    """Labels that skip or repeat still make one list, so that a dropped or added step is seen for what it is."""
    last = run[-1]
    if label.start - last.end > _LONGEST_ITEM:
        return False
    if re.search(r"; ?(?:and|or|及|和|以及|或者?)? ?$", label.before):
        return True
    if style in _CHARTS:
        return label.value != 1 and label.start - last.end < 200
    # An item is a sentence or two. After more, the label is that of a later section.
    if text.count(END, last.end, label.start) > _MOST_SENTENCES:
        return False
    if (
        style == "letter"
        and label.value == last.value + 1
        and {END, ";"} & {*text[max(label.start - 30, last.end) : label.start]}
    ):
        return True
    return bool(_STARTS_ITEM.search(label.before)) and 0 < label.value - last.value <= 2 and label.value != 1


def find_lists(flat: Flat) -> list[Listing]:
    """In the order in which they start. A list may lie inside an item of another."""
    runs: list[list[_Label]] = []
    open_runs: dict[str, list[_Label]] = {}
    for style, label in _labels(flat.text):
        run = open_runs.get(style)
        if run and _continues(run, label, style, flat.text):
            run.append(label)
        elif label.value == 1 or label.before.rstrip().endswith(":") or (style in _CHARTS and label.value == 2):
            runs.append([label])
            open_runs[style] = runs[-1]
    return [_listing(flat, run) for run in runs if len(run) > 1]


def _listing(flat: Flat, run: list[_Label]) -> Listing:
    text, last = flat.text, run[-1]
    stop = text.find(END, last.end, last.end + _LONGEST_ITEM)
    ends = [*(label.start for label in run[1:]), stop if stop > 0 else min(last.end + 200, len(text))]
    items = []
    for label, end in zip(run, ends, strict=True):
        body = text[label.end : end]
        trimmed = re.sub(rf"[;,{END} ]+(?:and|or|及|和|以及|或者?)? ?$", "", body)
        items.append(
            Item(
                label.text,
                flat.passage(label.end + len(body) - len(body.lstrip()), label.end + len(trimmed)),
                label.start,
            )
        )
    first = run[0].start
    lead_start = max(text.rfind(END, 0, max(first - 2, 0)) + 1, first - 600)
    return Listing(flat.passage(lead_start, first), items, not _STARTS_ITEM.search(last.before))
