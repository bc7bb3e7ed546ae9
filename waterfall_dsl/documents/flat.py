"""A document as one run of plain text, in which every character knows where it came from.

Line breaks, page furniture, quotation marks and the width of punctuation are gone, so none of them can
change a reading. Footnotes are lifted out of the sentences that they interrupt, and put at the end.
"""

import re
from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable

import attrs

from waterfall_dsl.core.diagnostics import Source, Span
from waterfall_dsl.core.text import half_width

END = "。"
_HAN = "\u3400-\u9fff"
_SIGNS = str.maketrans("‘’－—–｡．【】〔〕|", "''---。.[]() ")
_MARKUP = re.compile(r"<sub>.{0,200}?</sub>|</?(?:b|i|u|em|strong)>|\*\*|^#+ |[\"“”「」]|(?<=[a-z])-\n(?=[a-z])", re.M)
_ADDRESS = r"(?:https?://|www\.)[!-~]{4,60}?\.(?:com|cn|net|org)(?:\.cn)?/?"
_FOOTNOTE_RULE = "\x1e"
# A footnote's number and first words: after a rule, as a second <sup>, or as a definition that breaks in.
_FOOTNOTE = re.compile(
    rf"{_FOOTNOTE_RULE}(\d\d?(?![\d.]))?|\^(\d\d?)\^|(?<=[{_HAN},;{END}])(\d\d?)(?=此处所指|[{_HAN}()/]{{2,20}}:系指)"
)
_AFTERTHOUGHT = re.compile(rf"(?:其中,|[^{END};^]{{0,30}}[详参]见)[^{END}]*{END}|[^{END}^]*{END}(?=\^\d)")


@attrs.frozen
class Passage:
    """Part of a document. `text` is as the reader sees it, and the rest is for a person."""

    flat: "Flat" = attrs.field(repr=False, eq=False)
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.flat.text[self.start : self.end]

    @property
    def line(self) -> int:
        return Span(self.flat.source, self.flat.origin[min(self.start, len(self.flat.origin) - 1)], 0).line

    @property
    def page(self) -> int:
        return bisect_right(self.flat.page_starts, self.flat.origin[min(self.start, len(self.flat.origin) - 1)])

    @property
    def quote(self) -> str:
        """The document's own characters, without what was lifted out of them."""
        raw, pieces, last = self.flat.source.text, [], None
        marks = {place for found in re.finditer(r"\^\d+\^", self.text) for place in range(*found.span())}
        for place, offset in enumerate(self.flat.origin[self.start : self.end]):
            if place in marks:
                continue
            between = raw[last + 1 : offset] if last is not None and 0 < offset - last < 12 else ""
            pieces.append(("".join(re.findall('["“”]', between)) + raw[offset]) if offset != last else "")
            last = offset
        first = self.flat.origin[self.start] if pieces else 0
        opening = raw[first - 1 : first] * (raw[first - 1 : first] in '"“')
        closing = "" if last is None else raw[last + 1 : last + 2] * (raw[last + 1 : last + 2] in '"”')
        return " ".join("".join([opening, *pieces, closing]).split())

    def part(self, start: int, end: int) -> "Passage":
        return Passage(self.flat, self.start + start, self.start + end)


class Flat:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.page_starts = [0, *(found.start() for found in re.finditer("\f", source.text))]
        self.text = source.text
        # On a long text, this is much faster than translating each character.
        for sign in set(self.text):
            if (plainer := half_width(sign).translate(_SIGNS)) != sign:
                self.text = self.text.replace(sign, plainer)
        self.origin = array("I", range(len(self.text)))
        sample = self.text[:: max(len(self.text) // 20_000, 1)]
        self.chinese = len(re.findall(f"[{_HAN}]", sample)) * 20 > len(sample.strip())
        # Searching a long text is several times slower when case is ignored.
        self.flags = re.NOFLAG if self.chinese else re.I
        self.footnotes: dict[str, str] = {}
        self._drop_furniture()
        self._join_lines()
        self._lift_footnotes()

    def passage(self, start: int, end: int) -> Passage:
        return Passage(self, start, end)

    def _edit(self, edits: Iterable[tuple[int, int, str]]) -> None:
        pieces, origin, position = [], array("I"), 0
        for start, end, replacement in edits:
            if start >= position:
                pieces += [self.text[position:start], replacement]
                origin += self.origin[position:start]
                origin += self.origin[start : start + 1] * len(replacement)
                position = end
        self.text, self.origin = "".join(pieces) + self.text[position:], origin + self.origin[position:]

    def _replace(self, pattern: str | re.Pattern[str], replacement: str = "") -> None:
        self._edit(
            (*found.span(), found.expand(replacement) if "\\" in replacement else replacement)
            for found in re.finditer(pattern, self.text)
        )

    def _drop_furniture(self) -> None:
        """Page numbers, and lines that stand at the top or the foot of many pages."""
        edges = []
        for page in re.finditer(r"[^\f]+", self.text):
            lines = list(re.compile(r"\S[^\n\f]*").finditer(self.text, *page.span()))
            edges += lines[:2] + lines[2:][-2:]
        shapes = [re.sub(r"\d+|\s", "", line[0]) for line in edges]
        counts, least = Counter(shapes), max(3, len(self.page_starts) * 2 // 5)
        numbered = re.compile(r"[-\s]*(第|Page )?\d{1,3}( ?(/|of) ?\d+)?页?[-\s]*")
        furniture = [
            line
            for line, shape in zip(edges, shapes, strict=True)
            if len(self.page_starts) > 1
            and (
                numbered.fullmatch(line[0])
                or (counts[shape] >= least and 3 < len(shape) < 70 and shape[-1] not in ";。.")
            )
        ]
        self._edit((*line.span(), "") for line in furniture)

    def _join_lines(self) -> None:
        self._replace(r"(?m)^[ _]{30,}$|^\[\^(?=\d\d?\]:)", _FOOTNOTE_RULE)
        self._replace(r"<sup>\s*(\d\d?)\s*</sup>|\[\^(\d\d?)\]", r"^\1\2^")
        if "[注" in self.text:
            self._replace(r"(?m)\[注(\d\d?)\]:?|^注(\d\d?):", r"^\1\2^")
        self._replace(_MARKUP)
        if self.chinese:
            # A line that ends without a space was broken by the page, perhaps in the middle of a number.
            self._replace(r"(?m)(?<=\t)([^\t\n]*)\n", r"\1 ")
            self._replace(r"(?<=[^\s])\n+(?!\d\d?\.(\D|\d\d?\.))|<br>")
        self._replace(r"[^\S\f\x1e]{2,}|[\t\n]|<br>", " ")
        self._replace(rf" ?{_ADDRESS}(?:[^{END};]{{0,30}}?{_ADDRESS} ?\d{{0,3}}| \d{{1,3}}(?= ))?")
        self._replace(r"(?<=[^ -~]) +| +(?=[^ -~])| (?=[,;:])" + (r"|(?<=[(),;:]) | (?=[()])" if self.chinese else ""))
        label = r"(?<!\d)" if self.chinese else r"(?<!\b\d)(?<!\b\d\d)(?<!\b[A-Z])(?<!\bno)(?<!\bper cent)"
        self._replace(rf"{label}\.(?![\d.])" if self.chinese else rf"{label}\.(?= |\f|$)", END)

    def _lift_footnotes(self) -> None:
        text, marked = self.text, set()
        spans: list[tuple[int, int, int]] = []
        for found in _FOOTNOTE.finditer(text):
            number, start = found[1] or found[2] or found[3] or "", found.end()
            if (spans and found.start() < spans[-1][1]) or (found[2] and number not in marked):
                marked.add(number)
                continue
            page_end, end = text.find("\f", start, start + 400), text.find(END, start, start + 600) + 1
            while end and (more := _AFTERTHOUGHT.match(text, end)) and "\f" not in more[0]:
                end = more.end()
            # Without a number, it is the rest of a footnote, and runs to the foot of the page.
            end = end if number else page_end
            if end > start:
                spans.append((found.start(), end, start))
                self.footnotes[number] = text[start:end]
        notes = [(text[start:end], self.origin[start:end]) for _, end, start in spans]
        self._edit((start, end, "") for start, end, _ in spans)
        for note, origin in notes:
            self.text += END + note
            self.origin += origin[:1] + origin
        self._replace(f"[\f{_FOOTNOTE_RULE}]+", "" if self.chinese else " ")


def plain(text: str) -> str:
    """A name or a quotation, as the reader would see it in a document."""
    text = " ".join(_MARKUP.sub("", half_width(text).translate(_SIGNS)).split())
    return re.sub(r"(?<=[^ -~]) | (?=[^ -~])", "", text)


def bare(text: str) -> str:
    """Only the letters and digits, for asking whether two texts say the same."""
    return "".join(re.findall(r"[^\W_]", half_width(text).lower()))
