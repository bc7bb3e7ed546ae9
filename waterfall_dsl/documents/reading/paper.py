"""A document as the reader searches it: by sentence, in plain characters, with the place of everything."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from waterfall_dsl.documents.blocks.characters import HAN
from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.outline.outline import Outline
from waterfall_dsl.documents.outline.sections import Section
from waterfall_dsl.documents.outline.terms import Glossary

# Each character gives way to one other, so that offsets stay those of the outline.
_PLAIN = str.maketrans(
    {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("‐‑–−", "-")
    | dict(zip("「」〔〕\u3000İ", "“”() I", strict=True))
)
_SPACE_IN_CHINESE = re.compile(rf" +(?=[{HAN}(),;:、。“”%])|(?<=[{HAN}(),;:、。“”]) +")
_HAN = re.compile(f"[{HAN}]")
_QUALIFIES = re.compile(
    r"^(?:However|But|Notwithstanding|Thereafter|但)"
    r"|^(?:From|After|Following|Once|If|On and after|Until|发生|如|若|自).*"
    r"(?:\b(?:it|the rate|(?:that|this|such) amount) (?:will|shall)|该金额)"
)
_SAMPLE = 20_000


class Quote(NamedTuple):
    """A passage as it is shown. `start` is its offset in the outline, and orders quotes as the document does."""

    start: int
    text: str
    page: int
    line: int


class Wording(NamedTuple):
    """A passage as it is read. `offsets` has the place in the outline of each character, or nothing for a footnote."""

    text: str
    offsets: list[int]


class Sentence(NamedTuple):
    """`text` has no quotation marks, and Chinese has no spaces."""

    text: str
    passage: Passage


def plain(text: str) -> str:
    return text.translate(_PLAIN)


def bare(text: str) -> str:
    """Only the letters and digits, for asking whether two texts say the same."""
    return "".join(re.findall(r"[^\W_]", plain(text).lower()))


class Paper:
    def __init__(self, outline: Outline) -> None:
        self.outline, self.body = outline, outline.body
        self.text = plain(self.body.text)
        sample = self.text[:_SAMPLE]
        self.is_chinese = len(_HAN.findall(sample)) * 10 > len(sample)
        self.glossary = Glossary(outline.definitions)

    @cached_property
    def _lowered(self) -> str:
        return self.text.lower()

    def quote(self, passage: Passage) -> Quote:
        page, line = self.body.place(passage.start)
        return Quote(passage.start, self.body.words(passage), page, line)

    def wording(self, passage: Passage) -> Wording:
        text, offsets = self.text[passage.start : passage.end], list(range(*passage))
        if not self.is_chinese:
            return Wording(text, offsets)
        spaces = {at for found in _SPACE_IN_CHINESE.finditer(text) for at in range(*found.span())}
        kept = [at for at in range(len(text)) if at not in spaces]
        return Wording("".join(text[at] for at in kept), [offsets[at] for at in kept])

    def wording_of(self, text: str) -> Wording:
        return Wording(_SPACE_IN_CHINESE.sub("", plain(text)) if self.is_chinese else plain(text), [])

    def compact(self, text: str) -> str:
        """As a sentence has it."""
        return re.sub('["“”]', "", self.wording_of(text).text)

    def sentence(self, passage: Passage) -> Sentence:
        return Sentence(self.compact(self.body.string(passage)), passage)

    def sentences(self, pattern: str, within: Passage | None = None) -> Iterator[Sentence]:
        """Each that holds the pattern, which is in lower case. A table's row is a sentence."""
        start, end = within or (0, len(self.text))
        search = re.compile(pattern).search
        while pattern and (found := search(self._lowered, start, end)):
            passage = Passage(self.body.sentence_start(found.start()), self.body.sentence_end(found.start()))
            yield self.sentence(passage)
            start = max(passage.end, found.end(), start + 1)

    def qualification_after(self, passage: Passage) -> str:
        """The next sentence of the paragraph, if it goes on to change an amount that this one gave."""
        end = self.body.line_at(max(passage.end - 1, 0)).end
        if passage.end + 1 >= end:
            return ""
        text = self.sentence(Passage(passage.end, min(self.body.sentence_end(passage.end + 1), end))).text.strip()
        return text if _QUALIFIES.search(text) else ""

    def with_its_list(self, sentence: Sentence) -> Sentence:
        """A sentence that leads into paragraphs of its own goes on to their end."""
        end = self._list_ends.get(sentence.passage.end, sentence.passage.end)
        return self.sentence(Passage(sentence.passage.start, end))

    @cached_property
    def _list_ends(self) -> dict[int, int]:
        return {listing.lead.end: listing.passage.end for listing in reversed(self.outline.lists)}

    def headings_above(self, offset: int) -> list[Section]:
        """The nearest first."""
        return [section for section in reversed(self.outline.sections) if section.passage.holds(offset)]
