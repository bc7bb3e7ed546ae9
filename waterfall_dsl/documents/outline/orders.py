"""Picks the orders of payment from among the lists.

A list is one if something says that it is ranked, something says that it pays, and its items read as payments. The
lead usually says the first two. A list of rate fallbacks is ranked and pays nothing; a list of fees pays and is not
ranked. An order inside a step of another is part of that step.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from waterfall_dsl.documents.blocks.labels import ORDINAL_VALUES
from waterfall_dsl.documents.outline.body import Body, Passage
from waterfall_dsl.documents.outline.counters import ORDINAL, is_bullet
from waterfall_dsl.documents.outline.lists import Item, Listing
from waterfall_dsl.documents.outline.order_words import (
    CITED,
    IN_CONTENTS,
    INTRODUCES,
    LOSSES,
    MONEY,
    NOT_RANKED,
    PAYS,
    RANKS,
    REMAINDER,
    STATEMENT,
    STEP,
    TIMETABLE,
)
from waterfall_dsl.documents.outline.sections import CAPTION

_OPENING = 300
_MOST = 0.6
_NEARLY_ALL = 0.7
_LEAST_UNANNOUNCED = 5
# Characters between two lists, which is room for a few words that name the second one's case.
_NEAR = 80
_MOST_PROVISOS = 4
_MOST_LINES_TO_CAPTION = 40
_ORDINAL = re.compile(
    rf"(?:{'|'.join(ORDINAL_VALUES)}|next|then|finally)(?:ly)?\b|首先|其次|然后|第[一二三四五六七八九十]", re.I
)


class Order(NamedTuple):
    """`title` is the sentence that announces it, or else the heading above it."""

    title: Passage
    steps: Listing


def find_orders(body: Body, lists: Sequence[Listing], headings: set[int]) -> list[Order]:
    orders: list[Order] = []
    lists_of_cases: set[Listing | None] = set()
    for listing in lists:
        last = orders[-1] if orders else None
        if (last and last.steps.passage.holds(listing.passage.start)) or _is_something_else(body, listing):
            continue
        title = _title(body, listing, headings)
        if title and _lists_cases(body, listing, headings):
            lists_of_cases.add(listing)
        elif title or (_is_another_case(listing, last, lists_of_cases) and _is_order_of_case(body, listing)):
            orders.append(Order(title or listing.lead, listing))
        elif _is_chart(body, listing, last):
            orders.append(Order(_caption(body, listing), listing))
    return orders


def _opening(body: Body, item: Item) -> str:
    return body.text[item.passage.start : min(item.passage.end, item.passage.start + _OPENING)]


def _is_something_else(body: Body, listing: Listing) -> bool:
    """A timetable, a table of contents and the allocation of losses can each look much like an order of payments."""
    first = [body.string(item.passage)[-_OPENING:] for item in listing.items[:4]]
    if sum(bool(TIMETABLE.search(words)) for words in first) * 2 > len(first) or all(map(IN_CONTENTS.search, first)):
        return True
    return bool(LOSSES.search(body.string(listing.lead)))


def _is_another_case(listing: Listing, last: Order | None, lists_of_cases: set[Listing | None]) -> bool:
    """It is one of a list of cases, or it comes straight after an order and is labelled alike."""
    if listing.parent in lists_of_cases:
        return True
    is_near = last is not None and listing.passage.start - last.steps.passage.end < _NEAR
    return is_near and last is not None and listing.style == last.steps.style and not is_bullet(listing.style)


def _title(body: Body, listing: Listing, headings: set[int]) -> Passage | None:
    """None if it is no order."""
    lead, items = body.string(listing.lead), listing.items
    is_counted = listing.style == ORDINAL or all(_ORDINAL.match(_opening(body, item)) for item in items[:2])
    if NOT_RANKED.search(lead[-60:]) and not is_counted:
        return None
    announcement = _announcement(body, listing)
    if not (announcement or is_counted or len(items) >= _LEAST_UNANNOUNCED or PAYS.search(lead)):
        return None
    openings = [_opening(body, item) for item in items]
    steps = sum(bool(STEP.match(opening)) for opening in openings) / len(items)
    about_money = sum(bool(STEP.match(opening) or MONEY.search(opening)) for opening in openings) / len(items)
    if not steps and sum(bool(STATEMENT.match(opening)) for opening in openings) >= _MOST * len(items):
        return None
    if announcement:
        return announcement if about_money >= _MOST else None
    if is_counted:
        return listing.lead if steps >= _MOST or (about_money >= _MOST and PAYS.search(lead)) else None
    if steps < _NEARLY_ALL or len(items) < 3:
        return None
    is_under_heading = body.line_at(listing.lead.start).start in headings or bool(CAPTION.match(lead))
    is_introduced = bool(PAYS.search(lead)) and (is_under_heading or bool(INTRODUCES.search(lead)))
    return listing.lead if is_introduced or _is_unmistakable(openings) else None


def _announcement(body: Body, listing: Listing) -> Passage | None:
    """The lead, if it says that what follows is paid in order. Provisos may stand between it and the list."""
    lead = listing.lead
    starts = [lead.start]
    earliest = body.line_at(lead.start).start
    if body.text.endswith((":\n", "：\n"), 0, earliest) and not body.string(lead).endswith((":", "：")):
        earliest = body.line_at(earliest - 1).start
    earliest = max(earliest, listing.parent.passage.start if listing.parent else 0)
    most_provisos = _MOST_PROVISOS if listing.is_in_paragraphs else 0
    while len(starts) <= most_provisos and starts[-1] > earliest:
        starts.append(body.sentence_start(starts[-1] - 2))
    for count, (start, end) in enumerate(zip(starts, [lead.end, *starts], strict=False)):
        words = CITED.sub("", body.text[start:end])
        ranks = RANKS.search(words if listing.is_in_paragraphs else words[-120:])
        if ranks and PAYS.search(body.text[start : lead.end]) and (count < 2 or INTRODUCES.search(words)):
            return Passage(start, lead.end)
    return None


def _is_unmistakable(openings: Sequence[str]) -> bool:
    whole = " ".join(openings).lower()
    pays_notes = bool(re.search("interest|利息|本息|预期收益", whole) and re.search("principal|本金|本息", whole))
    return len(openings) >= _LEAST_UNANNOUNCED and pays_notes and bool(REMAINDER.search(openings[-1]))


def _lists_cases(body: Body, listing: Listing, headings: set[int]) -> bool:
    """`(a) before default, in this order: ...; (b) after default, ...` is two orders, and not two steps."""

    def is_case(item: Item) -> bool:
        holds_order = any(_title(body, inner, headings) or _is_order_of_case(body, inner) for inner in item.lists)
        return holds_order and not STEP.match(_opening(body, item).partition("\n")[0][:40])

    return listing.style != ORDINAL and sum(map(is_case, listing.items)) * 2 > len(listing.items)


def _is_order_of_case(body: Body, listing: Listing) -> bool:
    """Its own lead need only name the case, since the first case, or the list of them, was announced."""
    steps = sum(bool(STEP.match(_opening(body, item))) for item in listing.items)
    is_ranked = not NOT_RANKED.search(body.string(listing.lead)[-60:])
    return listing.is_in_paragraphs and is_ranked and steps >= _NEARLY_ALL * len(listing.items)


def _is_chart(body: Body, listing: Listing, last_order: Order | None) -> bool:
    """A chart's boxes only name what is paid, and nothing leads into them. The next account's may follow at once."""
    if not listing.is_in_paragraphs or listing.parent or len(listing.items) < _LEAST_UNANNOUNCED:
        return False
    names = [body.string(item.passage) for item in listing.items]
    if (
        body.string(listing.lead).endswith((":", "："))
        or max(map(len, names)) > _OPENING
        or not all(map(MONEY.search, names))
    ):
        return False
    follows_order = last_order is not None and listing.passage.start - last_order.steps.passage.end < _NEAR
    return _is_unmistakable(names) or (follows_order and bool(re.search("principal|本金", " ".join(names))))


def _caption(body: Body, listing: Listing) -> Passage:
    number = body.number_at(listing.passage.start)
    above = reversed(body.lines[max(number - _MOST_LINES_TO_CAPTION, 0) : number])
    return next((Passage(line.start, line.end) for line in above if CAPTION.match(body.string(line))), listing.lead)
