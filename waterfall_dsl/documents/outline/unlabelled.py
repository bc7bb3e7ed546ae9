"""Finds the lists that have no labels: paragraphs after a colon, the rows of a table, or the clauses of a sentence."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from waterfall_dsl.documents.blocks.characters import ends_clause, ends_sentence
from waterfall_dsl.documents.blocks.labels import label_at_start
from waterfall_dsl.documents.outline.body import Body, Line, Passage
from waterfall_dsl.documents.outline.lists import Item, Listing, lead_before, trimmed
from waterfall_dsl.documents.outline.order_words import MONEY, PAYS, RANKS, STEP
from waterfall_dsl.documents.outline.sequences import SAME_INDENT

_COLON = re.compile("[:：]")
_MARK = re.compile(r"[;；](?: ?(?:and then|and|then),? )?|[、→()（）]")
_COUNTED = re.compile(
    r"[(（第]? ?(?:\d\d?|[a-zA-Z]|[ivx]{2,4}|[一二三四五六七八九十]{1,3})[.)）、]?(?:顺位)?|[①-⑳]|\w+(?:st|nd|rd|th)"
)
_LONGEST_BARE_ITEM = 100
_LEAD = 400


def unlabelled_lists(body: Body, labelled: Sequence[Listing], headings: set[int]) -> Iterator[Listing]:
    starts = {listing.passage.start for listing in labelled}
    parted_up_to = 0
    for colon in _COLON.finditer(body.text):
        number, after = body.number_at(colon.start()), colon.end()
        line = body.lines[number]
        if not line.paragraph or after in starts or after + 1 in starts:
            continue
        lead = body.text[max(line.start, after - _LEAD) : after]
        if after < line.end:
            if after < parted_up_to or not RANKS.search(lead[-60:]):
                continue
            items, parted_up_to = _clauses(body, after), body.sentence_end(after)
        elif number + 1 < len(body.lines) and body.lines[number + 1].cells:
            items = _rows(body, number + 1) if RANKS.search(lead) else []
        else:
            items = _paragraphs(body, number, headings, is_announced=bool(RANKS.search(lead) and PAYS.search(lead)))
        if len(items) > 1:
            yield Listing("", items, after == line.end, lead_before(body, after))


def titled_tables(body: Body) -> Iterator[Listing]:
    """A table whose title, or the heading above it, calls it an order of payments."""
    for number, (above, line) in enumerate(pairwise(body.lines), start=1):
        title = body.string(above) if line.cells and above.paragraph else ""
        if (
            len(title) < _LONGEST_BARE_ITEM
            and not title.endswith((":", "："))
            and RANKS.search(title)
            and PAYS.search(title)
        ):
            items = _rows(body, number)
            if len(items) > 1 and items[0].label:
                yield Listing("", items, True, Passage(above.start, above.end))


def _clauses(body: Body, start: int) -> list[Item]:
    """Parted at its semicolons, or else at the commas with which Chinese lists things."""
    return _parted(body, start, ";；") or _parted(body, start, "→") or _parted(body, start, "、")


def _parted(body: Body, start: int, marks: str) -> list[Item]:
    end, depth, cuts = body.sentence_end(start), 0, [start]
    for found in _MARK.finditer(body.text, start, end):
        if found[0] in "()（）":
            depth += 1 if found[0] in "(（" else -1
        elif depth <= 0 and found[0][0] in marks:
            cuts.append(found.end())
    passages = [trimmed(body, first, last) for first, last in zip(cuts, [*cuts[1:], end], strict=True)]
    passages = [passage for passage in passages if passage.end > passage.start]
    return _counted(passages) if len(passages) > 2 else []


def _rows(body: Body, number: int) -> list[Item]:
    """A first column that counts gives the labels, and the rows above the first count are headings."""
    table, rows = body.lines[number].block, []
    while number < len(body.lines) and body.lines[number].block is table:
        rows.append(body.lines[number])
        number += 1
    items: list[Item] = []
    for row in rows:
        label = row.cells[0].text.string if row.cells and len(row.cells) > 1 else ""
        if _COUNTED.fullmatch(label):
            items.append(Item(label, len(items) + 1, row.start, Passage(row.start + len(label) + 1, row.end)))
        elif items:
            items[-1].passage = Passage(items[-1].passage.start, row.end)
    return items or _counted([Passage(row.start, row.end) for row in rows[1:]])


def _paragraphs(body: Body, lead: int, headings: set[int], is_announced: bool) -> list[Item]:
    lines: list[Line] = []
    for number in range(lead + 1, len(body.lines)):
        line = body.lines[number]
        text = body.string(line)
        if not line.paragraph or line.start in headings or label_at_start(text) or text.endswith((":", "：")):
            break
        if not _is_item(body, lead, lines, line, is_announced):
            break
        lines.append(line)
    return _counted([Passage(line.start, line.end) for line in lines])


def _is_item(body: Body, lead: int, so_far: Sequence[Line], line: Line, is_announced: bool) -> bool:
    text, before = body.string(line), body.string(so_far[-1]) if so_far else ""
    if so_far and ends_clause(before) and not ends_sentence(before):
        return True
    if so_far and not ends_sentence(body.string(so_far[0])) and ends_sentence(before):
        return False
    if not ends_sentence(text):
        return (
            ends_clause(text)
            or text.endswith((",", "，"))
            or (is_announced and len(text) < _LONGEST_BARE_ITEM and bool(MONEY.search(text)))
        )
    above, own = body.lines[lead].paragraph, line.paragraph
    is_indented = bool(above and own and own.indent > above.indent + SAME_INDENT)
    return before.endswith((",", "，")) or (
        is_announced and (is_indented or bool(STEP.match(text[:12] if text[0] > "~" else text[:40])))
    )


def _counted(passages: Sequence[Passage]) -> list[Item]:
    return [Item("", number, passage.start, passage) for number, passage in enumerate(passages, start=1)]
