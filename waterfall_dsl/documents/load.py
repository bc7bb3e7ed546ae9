"""A document as one text, for `verify`, `draft` and `reconcile`. A form feed marks each page break.

A text file is taken as it is. Any other is read into blocks, and written out with a line to a paragraph or a row.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from waterfall_dsl.core.diagnostics import Diagnostic, Source, Span, refuse
from waterfall_dsl.core.files import decoded, read_bytes
from waterfall_dsl.core.limits import MAX_DOCUMENT_BYTES
from waterfall_dsl.documents.blocks.characters import plain_characters
from waterfall_dsl.documents.blocks.load import damage_refused, kind_of, read_document
from waterfall_dsl.documents.blocks.model import Document, Grid, Paragraph, Unread
from waterfall_dsl.documents.blocks.sizes import check_length
from waterfall_dsl.documents.blocks.text import Place, Text

# Line breaks count for nothing, since the reader joins a number that the page has broken.
_ENDLESS_NUMBER = re.compile(r"(?<!\d)\d(?:\n?\d){999}")
# The reader of clauses knows a footnote by a number of one or two digits.
_MOST_NUMBERED_FOOTNOTES = 99


class DocumentText(Source):
    def __init__(
        self, name: str, text: str, warnings: Sequence[Diagnostic] = (), unread_pages: Sequence[int] = ()
    ) -> None:
        super().__init__(name, text)
        self.warnings, self.unread_pages = tuple(warnings), tuple(unread_pages)


def load_document(path: Path, keeps_lines: bool = False) -> DocumentText:
    """With `keeps_lines`, each printed line of a PDF stays a line, since a report has a figure to each."""
    name, data = str(path), read_bytes(path, MAX_DOCUMENT_BYTES)
    kind = kind_of(path, data)
    if kind == "text":
        source = DocumentText(name, plain_characters(decoded(data, name)))
    elif kind == "pdf" and keeps_lines:
        from waterfall_dsl.documents.blocks.pdf import read_pdf_lines

        with damage_refused(name):
            source = DocumentText(name, *read_pdf_lines(data, name))
    else:
        document = read_document(path, data)
        unread = [block.place.page for block in document.blocks if isinstance(block, Unread)]
        source = DocumentText(name, _Writer(document).text(), document.warnings, unread)
    check_length(len(source.text), name)
    if found := _ENDLESS_NUMBER.search(source.text):
        raise refuse("limit", "this number has too many digits", Span(source, *found.span()), "Is the text damaged?")
    if not source.text.strip():
        hint = source.warnings[0].hint if source.warnings else "Is it the right file?"
        raise refuse("no-text", "the document has no text to read", name, hint)
    return source


class _Writer:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.pieces: list[str] = []
        self.page = self.line = 1
        self.numbers: dict[int, int] = {}

    def text(self) -> str:
        for block in self.document.blocks:
            if isinstance(block, Paragraph):
                self._add_line([block.text])
            elif isinstance(block, Grid):
                for row in block.rows:
                    self._add_line([cell.text for cell in row], calls_footnotes=False)
        for position, footnote in enumerate(self.document.footnotes):
            number = f"<sup>{self.numbers[position]}</sup>" if position in self.numbers else ""
            self.pieces.append(f"{number}{footnote.text.string}\n")
        return "".join(self.pieces)

    def _add_line(self, texts: Sequence[Text], calls_footnotes: bool = True) -> None:
        # In HTML, empty lines keep a passage on the line that it has in the file.
        if self.document.has_lines and texts[0].place.line > self.line:
            self.pieces.append("\n" * (texts[0].place.line - self.line))
            self.line = texts[0].place.line
        self.pieces.append("\t".join("".join(self._parts(text, calls_footnotes)) for text in texts) + "\n")
        self.line += 1

    def _parts(self, text: Text, calls_footnotes: bool) -> Iterator[str]:
        additions = [(offset, self._break_before(place)) for offset, place in text.places]
        for mark in text.marks if calls_footnotes else ():
            if mark.footnote not in self.numbers and len(self.numbers) < _MOST_NUMBERED_FOOTNOTES:
                self.numbers[mark.footnote] = len(self.numbers) + 1
                additions.append((mark.offset, f"<sup>{len(self.numbers)}</sup>"))
        start = 0
        for offset, addition in sorted(additions, key=lambda pair: pair[0]):
            yield text.string[start:offset] + addition
            start = offset
        yield text.string[start:]

    def _break_before(self, place: Place) -> str:
        pages, self.page = max(place.page - self.page, 0), max(place.page, self.page)
        return "\f" * pages
