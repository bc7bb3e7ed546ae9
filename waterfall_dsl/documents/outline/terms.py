"""Finds the defined terms: in a glossary, in passing, or by a sentence that says what one will equal."""

import enum
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import HAN, ends_sentence, has_wide
from waterfall_dsl.documents.blocks.labels import ORDINAL_VALUES, label_at_start
from waterfall_dsl.documents.blocks.text import Place
from waterfall_dsl.documents.outline.body import Body, Passage
from waterfall_dsl.documents.outline.lists import Listing
from waterfall_dsl.documents.outline.sections import Section

_QUOTED = re.compile(
    r"“([^“”\n]{1,90})”|(?<![^\s(])\"( ?[^\s\"][^\"\n]{0,89})\"|[「【《]([^「」【】《》\n]{1,40})[」】》]"
    r"|(?<![^\s(])[‘']([A-Z][^‘’'\n]{0,89})[’']"
)
_ALIAS = r"(?:,? (?:or|and) (?:the )?[“\"][^“”\"\n]{1,90}[”\"]|(?:[/、或和]|或者)“[^“”\n]{1,40}”)*"
_SCOPE = r"(?:,? (?:with respect to|for|as of|on|of|in respect of|as to|in relation to) [^.;:\n]{1,120}?)?"
_MEANS = r"(?:(?:shall |will )?means?|(?:has|have|shall have|will have) the (?:\w+ )?meanings?|(?:is|are) defined)\b"
_CHINESE_SCOPE = r"(?:(?:[就对][^。：\n]{1,60}?而言|在[^。：\n]{1,30}?[下时])[，,])?"
_CHINESE_MEANS = rf"[：:，,]? ?{_CHINESE_SCOPE}(?:系指|是指|意指|分别[系是]?指|指(?![令示定标数导派引]))"
_THEN_MEANS = re.compile(rf"{_ALIAS}(?:{_SCOPE}[,:]?[ \t]{_MEANS}|\t?{_CHINESE_MEANS}|: (?=[A-Z]))")
_THEN_IS = re.compile(
    rf"{_ALIAS}{_SCOPE},? (?:is|are|(?:will|shall) (?:\w+ly )?(?:be|equal|consist|occur)|equals?|refers? to"
    r"|consists? of|occurs)\b|[为即]|等于"
)
_IN_PASSING = re.compile(
    r"(?:[(（](?:[^()（）\n]{0,80}?\b(?:the|an?|each|collectively|together|this|or),? )?|referred to"
    r"(?: \w+){0,4} as (?:the |an? )?"
    r"|refers? to [^.\n]{1,150} as (?:the |an? )?|(?:called|known as) (?:the |an? )?|(?:[简合统下]称|称)"
    r"(?:为|之为)?[：:]?(?:“[^“”]{1,30}”(?:或者?|、|/))*)$"
)
_UNQUOTED_IN_PASSING = re.compile(rf"[（(](?:以下|下文)?[简合统下]称(?:为)?[：:]?([{HAN}A-Za-z0-9]{{2,20}})[）)]")
_BEFORE_EMPHASISED = re.compile(r"(?:, or|\(the|\(or|to as|called)(?: the| an?)? $")
_NEVER_TERMS = frozenset((*ORDINAL_VALUES, "pro rata", "pari passu", "provided", "plus", "minus"))
_NAME = r"[A-Z0-9][\w’'/&-]*(?: (?:[A-Z0-9(][\w’'/&()-]*|of|and|to|for|in|on)){0,7}"
_UNQUOTED = re.compile(
    rf"(?P<term>{_NAME})(?:{_SCOPE}[:,]? (?:{_MEANS}|(?:will|shall) equal\b)|(?P<colon>: ))"
    r"|(?P<chinese>(?![《【「])[^\s：:，。；“”]{2,30}?(?: [^\s：:，。；“”]{1,12}){0,2}?)"
    rf"(?:(?=[：:\t ]|[系是]指)\s?{_CHINESE_MEANS}|(?P<wide_colon>[：:]))"
)
_BY_SENTENCE = re.compile(
    rf"\b(?:The|An?) (?P<term>[A-Z][\w’'-]*(?: [A-Z][\w’'-]*){{1,6}}){_SCOPE} "
    r"(?:(?:will|shall) (?:equal|be (?:an amount )?equal to)|equals|is equal to)\b"
)
_WILL_EQUAL = re.compile(r" equal")
_COLUMN_HEADING = re.compile(r"(?:defined )?terms?|简称|词语|术语|名称", re.I)
_GLOSSARY = re.compile(r"defin|glossary|释义|定义", re.I)
_NOT_A_TERM = re.compile(
    r"^(?:其中|本|该|此|上述|注)|^(?:This|That|It|Which|These|The|An?|Each|Any|Such|If|In|On|For|As|With|\d+)\b"
)
_MOST_WORDS = 10
_LONGEST_DEFINITION = 8000


class How(enum.StrEnum):
    GLOSSARY = "glossary"
    SENTENCE = "sentence"
    PASSING = "in passing"


class Definition(NamedTuple):
    """One that is made in a footnote has no `passage`."""

    term: str
    text: str
    place: Place
    how: How
    passage: Passage | None


class _Found(NamedTuple):
    start: int
    term: str
    how: How


def find_definitions(body: Body, sections: Sequence[Section], lists: Sequence[Listing]) -> list[Definition]:
    starts = [*(section.heading.start for section in sections), len(body.text)]
    # Only up to the next heading, since an annex may be taken for a part of the glossary before it.
    glossaries = [
        Passage(section.heading.start, end)
        for section, end in zip(sections, starts[1:], strict=True)
        if _GLOSSARY.search(section.title)
    ]
    found = sorted({*_quoted(body.text), *_by_sentence(body.text), *_unquoted(body, glossaries), *_emphasised(body)})
    entries = {body.line_at(one.start).start for one in found if _starts_entry(body, one)}
    stops = entries | {section.heading.start for section in sections}
    list_ends = {listing.lead.end: listing.passage.end for listing in lists}
    definitions = []
    for one in found:
        passage = Passage(body.sentence_start(one.start), body.sentence_end(one.start + len(one.term)))
        if _starts_entry(body, one):
            passage = _entry(body, one.start, stops, list_ends)
        else:
            passage = Passage(passage.start, max(passage.end, list_ends.get(passage.end, 0)))
        definitions.append(Definition(one.term, body.words(passage), body.place(one.start), one.how, passage))
    for note in body.document.footnotes:
        text = note.text.string
        for one in [*_quoted(text), *_at_start(text, 0, len(text), is_in_glossary=False)]:
            definitions.append(Definition(one.term, text, note.text.place, one.how, None))
    return sorted(definitions, key=lambda definition: definition.place.page)


def _quoted(text: str) -> Iterator[_Found]:
    for quoted in _QUOTED.finditer(text):
        term = (quoted[quoted.lastindex or 0]).strip(" ,.")
        if not term or term.count(" ") >= _MOST_WORDS or "—" in term:
            continue
        if _THEN_MEANS.match(text, quoted.end()):
            yield _Found(quoted.start(), term, How.GLOSSARY)
        elif _IN_PASSING.search(text, max(quoted.start() - 170, 0), quoted.start()) and _ends_aside(text, quoted):
            yield _Found(quoted.start(), term, How.PASSING)
        elif _THEN_IS.match(text, quoted.end()) and re.search(
            r"(?:\b(?:[Tt]he|An?) |[\n。]|\. |^)$", text[max(quoted.start() - 5, 0) : quoted.start()]
        ):
            yield _Found(quoted.start(), term, How.SENTENCE)
    for aside in _UNQUOTED_IN_PASSING.finditer(text):
        yield _Found(aside.start(1), aside[1], How.PASSING)


def _emphasised(body: Body) -> Iterator[_Found]:
    """Some documents set a term in bold or italics where others would quote it."""
    for line in body.lines:
        text = line.paragraph.text if line.paragraph else None
        for stretch in text.emphasis if text else ():
            start, end = line.start + stretch.start, line.start + stretch.stop
            term, before = (
                body.text[start:end].rstrip(",. ").removeprefix("the "),
                body.text[max(start - 20, line.start) : start],
            )
            if not term or term.count(" ") >= _MOST_WORDS or not term[0].isalpha() or term.lower() in _NEVER_TERMS:
                continue
            if _BEFORE_EMPHASISED.search(before) and (body.text[end - 1] in ",." or body.text[end : end + 1] in ",.)"):
                yield _Found(start, term, How.PASSING)
            elif before.endswith(("The ", "A ", "An ")) and (
                _THEN_MEANS.match(body.text, end) or _THEN_IS.match(body.text, end)
            ):
                yield _Found(start, term, How.SENTENCE)


def _ends_aside(text: str, quoted: re.Match[str]) -> bool:
    """`(the “Trust”)` defines a term, and `（“违约事件”发生后）` only uses one."""
    after = text[quoted.end() : quoted.end() + 4]
    return not text.endswith(("(", "（"), 0, quoted.start()) or after.startswith((")", "）", " or", " and", ",", "或"))


def _by_sentence(text: str) -> Iterator[_Found]:
    for verb in _WILL_EQUAL.finditer(text):
        earliest = max(verb.start() - 250, 0)
        start = (
            max(text.rfind(". ", earliest, verb.start()), text.rfind("\n", earliest, verb.start()), earliest - 1) + 1
        )
        if found := _BY_SENTENCE.match(text, start + (text[start] == " "), verb.end() + 4):
            yield _Found(found.start("term"), found["term"], How.SENTENCE)


def _unquoted(body: Body, glossaries: Sequence[Passage]) -> Iterator[_Found]:
    """A glossary may mark its terms only by their place, at the start of a paragraph or a row."""
    for line in body.lines:
        opening = body.text[line.start : min(line.start + 160, line.end)]
        if line.cells and len(line.cells) == 2 and any(glossary.holds(line.start) for glossary in glossaries):
            term, meaning = (cell.text.string for cell in line.cells)
            if len(term) < len(meaning) and term[0].isalpha() and not _COLUMN_HEADING.fullmatch(term):
                yield _Found(line.start, term.rstrip(":："), How.GLOSSARY)
        elif ":" in opening or "mean" in opening or " equal" in opening or "指" in opening or "：" in opening:
            start = line.start + len(label_at_start(opening))
            start += body.text[start : start + 1] == " "
            yield from _at_start(body.text, start, line.end, any(glossary.holds(start) for glossary in glossaries))


def _at_start(text: str, start: int, end: int, is_in_glossary: bool) -> Iterator[_Found]:
    found = _UNQUOTED.match(text, start, min(end, start + 200))
    if not found or ((found["colon"] or found["wide_colon"]) and not (is_in_glossary and found.end() < end)):
        return
    if found["chinese"] and not has_wide(text[start : found.end()]):
        return
    for term in [found["term"]] if found["term"] else re.split("(?<![A-Za-z])/|、", found["chinese"]):
        if term and not _NOT_A_TERM.match(term):
            yield _Found(start, term, How.GLOSSARY)


def _starts_entry(body: Body, found: _Found) -> bool:
    start = body.line_at(found.start).start
    before = body.text[start : min(found.start, start + 200)]
    return found.how is not How.PASSING and before.strip() in ("", "The", "A", "An", label_at_start(before))


def _entry(body: Body, start: int, stops: set[int], list_ends: dict[int, int]) -> Passage:
    """Its paragraph, and those that finish it: its list, its table, or a proviso."""
    number = body.number_at(start)
    first = body.lines[number]
    end = first.end
    while first.paragraph and end - first.start < _LONGEST_DEFINITION:
        end = max(end, list_ends.get(end, 0))
        number = body.number_at(end) + 1
        if number == len(body.lines) or body.lines[number].start in stops:
            break
        line = body.lines[number]
        is_more_of_table = bool(line.cells) and line.block is body.lines[number - 1].block
        if ends_sentence(body.text[end - 6 : end]) and not is_more_of_table and not body.text[line.start].islower():
            break
        end = line.end
    return Passage(first.start, min(end, first.start + 2 * _LONGEST_DEFINITION))


class Glossary:
    def __init__(self, definitions: Iterable[Definition]) -> None:
        self.by_term: dict[str, list[Definition]] = {}
        for definition in definitions:
            self.by_term.setdefault(definition.term, []).append(definition)

    def look_up(self, term: str) -> list[Definition]:
        """The fullest first. Capitals, spaces and quotation marks do not matter."""
        found = [
            one for name, definitions in self.by_term.items() if _loose(name) == _loose(term) for one in definitions
        ]
        return sorted(found, key=lambda definition: (list(How).index(definition.how), -len(definition.text)))

    def used_by(self, definition: Definition) -> list[str]:
        """Where terms overlap, the longest is meant."""
        found = [match[0] for match in self._any_term.finditer(definition.text)]
        return [term for term in dict.fromkeys(found) if _loose(term) != _loose(definition.term)]

    @cached_property
    def _any_term(self) -> re.Pattern[str]:
        terms = sorted(self.by_term, key=len, reverse=True)
        whole = (
            re.escape(term) if has_wide(term) else rf"(?<![\w-]){re.escape(term)}(?=s?(?![\w-]))" for term in terms
        )
        return re.compile("|".join(whole))


def _loose(term: str) -> str:
    return re.sub(r"[\s“”\"]", "", term).lower().replace("’", "'")
