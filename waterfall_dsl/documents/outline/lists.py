"""Makes lists of the threads of labels: where each item ends, what leads into them, and which lies inside which."""

import re
from collections.abc import Iterable, Sequence

import attrs

from waterfall_dsl.documents.blocks.characters import ends_clause, ends_sentence
from waterfall_dsl.documents.blocks.labels import label_at_start
from waterfall_dsl.documents.blocks.model import Paragraph
from waterfall_dsl.documents.outline.body import Body, Passage
from waterfall_dsl.documents.outline.sequences import SAME_INDENT, Thread

_BRACKET = re.compile("[()（）]")


@attrs.define(eq=False)
class Item:
    """`passage` has all its words, those of its own lists included. `start` is where its label starts."""

    label: str
    value: int
    start: int
    passage: Passage
    lists: list["Listing"] = attrs.Factory(list)


@attrs.define(eq=False)
class Listing:
    """A list with no labels has an empty `style`. `lead` is the sentence before it."""

    style: str
    items: list[Item]
    is_in_paragraphs: bool
    lead: Passage
    parent: "Listing | None" = attrs.field(default=None, repr=False)

    @property
    def passage(self) -> Passage:
        return Passage(self.items[0].start, self.items[-1].passage.end)


def labelled_lists(body: Body, threads: Sequence[Thread], heading_starts: Iterable[int]) -> list[Listing]:
    """The last is made first, since a list's last item takes in any list under it."""
    headings = set(heading_starts)
    by_start: dict[int, Listing] = {}
    for thread in reversed(threads):
        markers = thread.markers
        last_end = (
            _end_in_paragraphs(body, thread, by_start, headings)
            if _ends_as_paragraph(thread)
            else _end_in_sentence(body, thread)
        )
        ends = [*(marker.start for marker in markers[1:]), last_end]
        items = [
            Item(marker.label, value, marker.start, trimmed(body, marker.end, end))
            for marker, value, end in zip(markers, thread.values, ends, strict=True)
        ]
        by_start[markers[0].start] = Listing(
            thread.style, items, thread.is_in_paragraphs, lead_before(body, markers[0].start)
        )
    return list(by_start.values())


def nested(body: Body, lists: Iterable[Listing]) -> list[Listing]:
    """All of them, in the order in which they start, each with its parent."""
    ordered = sorted(lists, key=lambda listing: (listing.passage.start, -listing.passage.end))
    around: list[tuple[Listing, int]] = []
    for listing in ordered:
        start = listing.passage.start
        while around and not around[-1][0].passage.holds(start):
            around.pop()
        if around:
            parent, place = around[-1]
            while place + 1 < len(parent.items) and parent.items[place + 1].start <= start:
                place += 1
            around[-1], holder, last = (parent, place), parent.items[place], listing.items[-1]
            listing.parent = parent
            listing.lead = Passage(
                min(max(listing.lead.start, holder.passage.start), listing.lead.end), listing.lead.end
            )
            holder.lists.append(listing)
            last.passage = Passage(
                last.passage.start, max(min(last.passage.end, holder.passage.end), last.passage.start)
            )
        around.append((listing, 0))
    return ordered


def trimmed(body: Body, start: int, end: int) -> Passage:
    text = body.text[start:end]
    start += len(text) - len(text.lstrip())
    return Passage(start, start + len(text.strip()))


def lead_before(body: Body, end: int) -> Passage:
    while end and body.text[end - 1].isspace():
        end -= 1
    return Passage(body.sentence_start(max(end - 2, 0)), end) if end else Passage(0, 0)


def _ends_as_paragraph(thread: Thread) -> bool:
    return thread.is_in_paragraphs and thread.markers[-1].is_first_in_line


def _end_in_sentence(body: Body, thread: Thread) -> int:
    """A list inside brackets ends with them."""
    last = thread.markers[-1]
    end, depth = body.sentence_end(last.end), 0
    if last.label.endswith((")", "）")) and not last.label.startswith(("(", "（")):
        return end
    for bracket in _BRACKET.finditer(body.text, last.end, end):
        depth += 1 if bracket[0] in "(（" else -1
        if depth < 0:
            return bracket.start()
    return end


def _end_in_paragraphs(body: Body, thread: Thread, later: dict[int, Listing], headings: set[int]) -> int:
    """No label shows where the last item ends, so each paragraph after it is asked whether it belongs."""
    last = thread.markers[-1]
    end, is_led_on = body.lines[last.line].end, _has_titled_items(body, thread)
    while (number := body.number_at(end) + 1) < len(body.lines) and body.lines[number].start not in headings:
        line, so_far = body.lines[number], body.text[max(end - 8, 0) : end]
        inner, paragraph = later.get(line.start), line.paragraph
        is_led_on = so_far.endswith((":", "：")) or (is_led_on and not ends_sentence(so_far))
        is_further_in = paragraph is not None and paragraph.indent > last.indent + SAME_INDENT
        if inner and inner.style != thread.style and (is_led_on or is_further_in):
            end, is_led_on = max(inner.passage.end, line.end), False
        elif is_led_on and line.cells:
            end, is_led_on = _end_of_table(body, number), False
        elif paragraph and _is_plain(paragraph) and (is_led_on or _goes_on(body, thread, so_far, paragraph)):
            end = line.end
        else:
            break
    return end


def _has_titled_items(body: Body, thread: Thread) -> bool:
    """Each label has only a title beside it, and the item's words are in the paragraph below."""
    before, last = thread.markers[-2:]
    titles = [body.string(body.lines[marker.line]) for marker in (before, last)]
    return last.line > before.line + 1 and not any(ends_clause(title) or title.endswith(",") for title in titles)


def _is_plain(paragraph: Paragraph) -> bool:
    return not paragraph.is_centred and not label_at_start(paragraph.text.string)


def _goes_on(body: Body, thread: Thread, so_far: str, paragraph: Paragraph) -> bool:
    last, first_line = thread.markers[-1], thread.markers[0].line
    lead = body.lines[first_line - 1].paragraph if first_line else None
    # Prose whose first lines are indented starts further in than a label does, and is no part of the list.
    if paragraph.indent > max(last.indent, lead.indent if lead else 0) + SAME_INDENT:
        return True
    # A proviso that is set back at the margin is the whole list's.
    is_set_back = paragraph.indent <= last.indent - SAME_INDENT
    return paragraph.text.string[0].islower() and not ends_sentence(so_far) and not is_set_back


def _end_of_table(body: Body, number: int) -> int:
    while number + 1 < len(body.lines) and body.lines[number + 1].block is body.lines[number].block:
        number += 1
    return body.lines[number].end
