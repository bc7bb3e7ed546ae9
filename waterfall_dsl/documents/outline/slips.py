"""The document's own slips, which need no deal to find. Each check would rather miss one than cry wolf."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from rapidfuzz.fuzz import ratio

from waterfall_dsl.core.text import plural
from waterfall_dsl.documents.blocks.characters import ends_sentence
from waterfall_dsl.documents.blocks.text import Place
from waterfall_dsl.documents.outline.body import UNREAD_PAGE, Body, Passage
from waterfall_dsl.documents.outline.counters import is_bullet
from waterfall_dsl.documents.outline.lists import Listing
from waterfall_dsl.documents.outline.order_words import REMAINDER
from waterfall_dsl.documents.outline.references import Outcome, Reference
from waterfall_dsl.documents.outline.tables import Table
from waterfall_dsl.documents.outline.terms import Definition, How
from waterfall_dsl.documents.outline.totals import wrong_totals

_BLANK = re.compile(
    r"[\[【](?:[ _●•*·.…○]{0,40}|TBD|TBC|tbd|(?:insert|to come|to be (?:confirmed|completed|inserted)"
    r"|待[定补填确])[^\]】\n]{0,60})[\]】]"
    r"|[_＿]{3,}|(?<![A-Za-z])X{1,4}(?= ?[年月日%万元])|●(?=[%年月日万元])|(?<=\d年) 月 日|(?<=\t)[%$](?=[\t\n])"
)
_FORM_LINE = re.compile(r"(?:By|Name|Title|Date|Dated|Signature|签[字名章]|盖章|日期|代表人?)[）)]? ?[:：]?[ _年月]*$")
_DANGLING = re.compile(r"(?:[;,；，] ?(?:and|or|以?及|和|或者?)|\b(?:the|of|to|for))$")
_POINTS_ELSEWHERE = re.compile(
    r"meanings?\b.{0,40}\b(?:in|under|on)\b|defined (?:in|under|on)|for (?:the )?purposes|as used in"
    r"|references to|见|就本|本[条款节]",
    re.I,
)
_FIGURE = re.compile(r"\d[\d,]*(?:\.\d+)?")
_QUOTED = 30
_SAME_WORDING = 97


class Slip(NamedTuple):
    code: str
    message: str
    hint: str
    place: Place
    # Another place, with which the message ends.
    other: Place | None = None


def missing_targets(body: Body, references: Sequence[Reference]) -> Iterator[Slip]:
    for reference in references:
        if reference.outcome is Outcome.MISSING:
            message = f"“{reference.words}” refers to {reference.missing}, which is not there"
            if reference.missing == reference.words:
                message = f"“{reference.words}” is referred to, and is not there"
            yield Slip(
                "missing-target", message, "Was a step or a section removed or renumbered?", body.place(reference.at)
            )


def broken_fields(body: Body) -> Iterator[Slip]:
    """Word prints these words where a cross-reference has lost its target."""
    for words in ("Reference source not found", "未找到引用源"):
        if (start := body.text.find(words)) >= 0:
            message = f"“{words}” is printed {plural(body.text.count(words), 'time')} in place of a reference"
            yield Slip("missing-target", message, "Insert the reference again in Word.", body.place(start))


def skipped_labels(body: Body, lists: Sequence[Listing]) -> Iterator[Slip]:
    for listing in lists:
        for before, item in pairwise(listing.items):
            if item.value != before.value + 1 and not is_bullet(listing.style):
                what = "comes twice" if item.value == before.value else f"follows {before.label}"
                hint = "Is an item missing, or is a label wrong?"
                yield Slip("skipped-label", f"the label {item.label} {what}", hint, body.place(item.start))


def cut_short(body: Body, listing: Listing, is_order: bool) -> Slip | None:
    last, first = listing.items[-1], listing.items[0]
    words, end = body.string(last.passage), last.passage.end
    hint = "Check that no page or line is missing."
    if is_order and first.value > 1 and first.label not in ("(x)", "(X)"):
        return Slip("cut-short", f"this order of payments starts at {first.label}", hint, body.place(first.start))
    if UNREAD_PAGE in body.text[first.start : end + 2]:
        return Slip("cut-short", "this list meets a page that is unread", hint, body.place(last.start))
    if listing.parent and listing.parent.passage.end == end and not is_order:
        return None
    takes_the_rest = is_order and bool(REMAINDER.search(words))
    is_unfinished = (
        bool(_DANGLING.search(words[-8:])) and listing.is_in_paragraphs and not _goes_on_outside(body, listing)
    )
    if is_order and not takes_the_rest and not ends_sentence(words) and not _goes_on_outside(body, listing):
        is_unfinished = (
            is_unfinished
            or words.endswith((";", "；", ",", "，"))
            or (end == len(body.text) and body.string(first.passage).endswith((";", "；")))
        )
    if is_unfinished:
        ending = body.words(last.passage)[-_QUOTED:]
        message = f"this list seems cut short after {last.label or 'its last item'}, which ends “{ending}”"
        return Slip("cut-short", message, hint, body.place(last.start))
    return None


def _goes_on_outside(body: Body, listing: Listing) -> bool:
    """Its last punctuation may be that of the sentence or the list around it."""
    following = body.text[listing.passage.end : listing.passage.end + 3].strip()
    is_inner = listing.parent is not None and listing.parent.passage.end > listing.passage.end
    return is_inner or following[:1].islower() or following[:1] in (")", "）")


def defined_twice(definitions: Sequence[Definition]) -> Iterator[Slip]:
    first: dict[str, Definition] = {}
    seen: set[tuple[str, str]] = set()
    reported: set[str] = set()
    for definition in definitions:
        if definition.term in reported or (definition.term, definition.text) in seen:
            continue
        seen.add((definition.term, definition.text))
        if definition.how is How.PASSING or _POINTS_ELSEWHERE.search(definition.text[:200]):
            continue
        earlier = first.setdefault(definition.term, definition)
        ours, theirs = _meaning(earlier), _meaning(definition)
        if ours in theirs or theirs in ours:
            continue
        if _differ(ours, theirs, are_entries=earlier.how is definition.how is How.GLOSSARY):
            reported.add(definition.term)
            message = f"“{definition.term}” is defined here, and in other words"
            yield Slip("defined-twice", message, "--term shows both.", definition.place, earlier.place)


def _differ(ours: str, theirs: str, are_entries: bool) -> bool:
    """A sentence may put a term in its own words. But the same words with other figures are a slip."""
    if are_entries:
        return _FIGURE.findall(ours) != _FIGURE.findall(theirs) or ratio(ours, theirs) < _SAME_WORDING
    return _FIGURE.sub("", ours) == _FIGURE.sub("", theirs)


def _meaning(definition: Definition) -> str:
    after_term = definition.text.partition(definition.term)[2]
    return re.sub(r"shall mean|will mean|means?|[系是]?指|[^\w.%]|\.(?!\d)", "", after_term.lower())


def wrong_sums(body: Body, tables: Sequence[Table]) -> Iterator[Slip]:
    for table in tables:
        for wrong in wrong_totals(table):
            row = table.grid.rows[table.heading_rows + wrong.row]
            column = (
                f"“{table.headings[wrong.column][-60:]}”"
                if table.headings[wrong.column]
                else f"column {wrong.column + 1}"
            )
            message = f"the table's total for {column} is {wrong.stated}, and its rows add up to {wrong.added:,}"
            yield Slip("wrong-total", message, "Is a figure wrong, or a row missing?", row[0].text.place)


def blanks(body: Body) -> Iterator[Slip]:
    """A preliminary document has many, so those of one page are told together."""
    found = [blank for blank in _BLANK.finditer(body.text) if not _is_meant(body, blank)]
    for _, group in groupby(found, key=lambda blank: body.place(blank.start()).page):
        first, *others = group
        line = body.line_at(first.start())
        around = body.words(Passage(max(first.start() - _QUOTED, line.start), min(first.end() + _QUOTED, line.end)))
        more = f", and {plural(len(others), 'more blank')} on this page" if others else ""
        hint = "Fill it in, unless the document is preliminary."
        yield Slip("blank", f"a blank is left in “{around}”{more}", hint, body.place(first.start()))


def _is_meant(body: Body, blank: re.Match[str]) -> bool:
    """A line to sign on, or a sign that heads a column."""
    line = body.line_at(blank.start())
    if blank[0] in "%$":
        return not re.search(r"\d,\d", body.string(line))
    before = body.text[max(line.start, blank.start() - 30) : blank.start()].rstrip("\t ")
    is_alone = not before and blank.end() == line.end
    is_form = bool(_FORM_LINE.search(before)) or (blank.end() == line.end and before.endswith((":", "：")))
    return blank[0][0] in "_＿" and (is_alone or is_form)
