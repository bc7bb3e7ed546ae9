"""Reads a Word file as Word would print it with every tracked change accepted.

A file does not hold its pages. They are counted from the breaks that Word noted when it last saved the file, or else
from those that the author typed.
"""

import io
import zipfile
from collections import Counter
from collections.abc import Iterator

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.limits import MAX_WORD_TEXT_BYTES
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.documents.blocks.characters import BULLET
from waterfall_dsl.documents.blocks.css import is_symbol_font
from waterfall_dsl.documents.blocks.flow import struck_out, without_furniture
from waterfall_dsl.documents.blocks.grids import Box, unfold
from waterfall_dsl.documents.blocks.model import Block, Pages, Paragraph
from waterfall_dsl.documents.blocks.text import Look, Place, Run, is_bold, text_of
from waterfall_dsl.documents.blocks.word_numbering import Numbering
from waterfall_dsl.documents.blocks.word_styles import Element, Properties, Styles, W, part, value, whole_number

_TWIPS_IN_A_POINT = 20
_REMOVED = (f"{W}del", f"{W}moveFrom")
_TRACKED = (*_REMOVED, f"{W}ins", f"{W}moveTo")
# A drawing is saved twice, and the second is for older programs.
_FALLBACK = "{http://schemas.openxmlformats.org/markup-compatibility/2006}Fallback"
_MATH_TEXT = "{http://schemas.openxmlformats.org/officeDocument/2006/math}t"
_SIGNS = {f"{W}tab": " ", f"{W}ptab": " ", f"{W}noBreakHyphen": "-"}
_NOTE_PARTS = {f"{W}footnoteReference": "footnote", f"{W}endnoteReference": "endnote"}
# The signs of the Symbol font that a contract may use.
_SYMBOLS = {0xA3: "≤", 0xB3: "≥", 0xB4: "×", 0xB8: "÷", 0xB1: "±", 0xB7: BULLET, 0xB9: "≠", 0x2D: "-"}
_BODY_TEXT_LEVEL = 9


def read_word(data: bytes, name: str) -> Pages:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if any(
            member.file_size > MAX_WORD_TEXT_BYTES and member.filename.endswith(".xml") for member in archive.infolist()
        ):
            message = f"its text unpacks to more than {MAX_WORD_TEXT_BYTES:,} bytes"
            raise refuse("limit", message, name, "Give the part that is about one deal.")
        reader = _Reader(archive)
    body = reader.root.find(f"{W}body")
    if body is None:
        raise ValueError("it is not a Word document")
    pages: list[list[Block]] = [[]]
    for block in reader.blocks(body):
        pages += [[] for _ in range(block.place.page - len(pages))]
        pages[-1].append(block)
    return attrs.evolve(without_furniture(pages), warnings=reader.warnings(name))


@attrs.define
class _Gathered:
    """Of one paragraph. `after` has its text boxes and footnotes."""

    runs: list[Run] = attrs.Factory(list)
    # Where the line or the page changes: how many runs came before, and the page after.
    breaks: list[tuple[int, int]] = attrs.Factory(list)
    sizes: Counter[float] = attrs.Factory(Counter)
    after: list[Block] = attrs.Factory(list)


class _Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.root = part(archive, "document")
        self.styles = Styles(archive)
        self.numbering = Numbering(archive, self.styles)
        self.notes = {
            (kind, note.get(f"{W}id")): note for kind in _NOTE_PARTS.values() for note in part(archive, f"{kind}s")
        }
        self.changes = sum(1 for root in (self.root, *self.notes.values()) for _ in root.iter(*_TRACKED))
        self.knows_pages = self.root.find(f".//{W}lastRenderedPageBreak") is not None
        self.page, self.paragraphs, self.hidden, self.embedded = 1, 0, 0, 0
        self.struck = 0
        self.notes_called: Counter[str] = Counter()
        # A paragraph whose end is deleted runs into the next.
        self.carried = _Gathered()

    def warnings(self, name: str) -> list[Diagnostic]:
        found = []
        if self.changes:
            message = f"the file has {plural(self.changes, 'tracked change')}, read as if accepted"
            found.append(warning("tracked-changes", message, name, "Check that they are agreed."))
        if self.hidden:
            message = f"{plural(self.hidden, 'character')} of hidden text were left out"
            found.append(warning("hidden-text", message, name, "To have them read, clear Font > Hidden in Word."))
        if self.struck:
            found.append(struck_out(self.struck, name))
        if self.embedded:
            message = f"{plural(self.embedded, 'embedded file')} could not be read"
            found.append(warning("unread-part", message, name, "Save the document as a PDF, and give that."))
        if formats := sorted(self.numbering.unknown_formats):
            message = f"lists that are numbered as {listing(formats)} are shown in plain digits"
            found.append(warning("unread-part", message, name, "Their labels differ from those that Word shows."))
        return found

    def blocks(self, holder: Element) -> list[Block]:
        found: list[Block] = []
        for element in _children(holder, f"{W}p", f"{W}tbl", f"{W}altChunk"):
            if element.tag == f"{W}p":
                found += self._paragraph(element)
            elif element.tag == f"{W}tbl":
                found += self._table(element)
            else:
                self.embedded += 1
        gathered, self.carried = self.carried, _Gathered()
        return found + self._finished(gathered, Properties(), self.page)

    def _table(self, table: Element) -> list[Block]:
        widths = [whole_number(column.get(f"{W}w")) for column in table.iterfind(f"{W}tblGrid/{W}gridCol")]
        indent = whole_number(value(table.find(f"{W}tblPr"), "tblInd", "w"))
        rows, footnotes = [], []
        for row in _children(table, f"{W}tr"):
            if row.find(f"{W}trPr/{W}del") is not None:
                continue
            boxes, left, first_page, last_page = (
                [],
                whole_number(value(row.find(f"{W}trPr"), "gridBefore")),
                self.page,
                0,
            )
            for cell in _children(row, f"{W}tc"):
                # Word notes one page break in every cell of the row that it falls in.
                self.page = first_page
                blocks = self.blocks(cell)
                last_page = max(last_page, self.page)
                footnotes += [block for block in blocks if _is_footnote(block)]
                right = left + max(whole_number(value(cell.find(f"{W}tcPr"), "gridSpan")), 1)
                if blocks := [block for block in blocks if not _is_footnote(block)]:
                    boxes.append(Box(blocks, left, right, (indent + sum(widths[:left])) / _TWIPS_IN_A_POINT))
                left = right
            self.page = max(last_page, first_page)
            rows.append(boxes)
        return [*unfold(rows), *footnotes]

    def _paragraph(self, paragraph: Element) -> list[Block]:
        properties = self.styles.paragraph_properties(paragraph)
        if not self.knows_pages and properties.is_on("pageBreakBefore") and self.paragraphs:
            self.page += 1
        gathered, self.carried, first_page = self.carried, _Gathered(), self.page
        self._gather(paragraph, self.styles.of_paragraph(paragraph), gathered)
        end = Properties(paragraph.find(f"{W}pPr/{W}rPr"))
        if end.find("del") is not None or end.find("moveFrom") is not None or end.is_on("vanish"):
            self.carried = gathered
            return []
        if label := self.numbering.label(paragraph, properties):
            gathered.runs.insert(0, (f"{label.text} ", gathered.runs[0][1] if is_bold(gathered.runs) else Look.PLAIN))
            gathered.breaks = [(count + 1 if count else 0, page) for count, page in gathered.breaks]
            properties = Properties(paragraph.find(f"{W}pPr"), label.properties, *properties.holders)
        blocks = self._finished(gathered, properties, first_page)
        section = paragraph.find(f"{W}pPr/{W}sectPr")
        if section is not None and not self.knows_pages and value(section, "type") != "continuous":
            self.page += 1
        return blocks

    def _finished(self, gathered: _Gathered, properties: Properties, page: int) -> list[Block]:
        """A part for each line or page break in it. Those that go on with a sentence are joined again later."""
        self.paragraphs += bool(gathered.runs)
        level = whole_number(properties.value("outlineLvl"), _BODY_TEXT_LEVEL)
        size = gathered.sizes.most_common(1)[0][0] if gathered.sizes else 0
        parts: list[Block] = []
        start = 0
        for end, next_page in [*gathered.breaks, (len(gathered.runs), page)]:
            runs = gathered.runs[start:end]
            text = text_of(runs, Place(page, self.paragraphs))
            if text.string:
                part = Paragraph(text, _indent(properties), size, is_bold(runs), properties.value("jc") == "center")
                is_cut = next_page != page and end < len(gathered.runs)
                part = part._replace(heading_level=level + 1 if level < _BODY_TEXT_LEVEL else 0)
                parts.append(part._replace(follows_break=bool(parts), fills_last_line=True if is_cut else None))
            start, page = end, next_page
        return parts + gathered.after

    def _gather(self, holder: Element, styles: list[Element], gathered: _Gathered) -> None:
        for element in _children(holder, f"{W}r", _MATH_TEXT):
            if element.tag == _MATH_TEXT:
                gathered.runs.append((element.text or "", Look.PLAIN))
                continue
            properties = self.styles.run_properties(element, styles)
            if properties.is_on("strike") or properties.is_on("dstrike"):
                self.struck += 1
            elif properties.is_on("vanish"):
                self.hidden += sum(len(text.text or "") for text in element.iter(f"{W}t"))
            else:
                self._add_run(element, properties, gathered)

    def _add_run(self, run: Element, properties: Properties, gathered: _Gathered) -> None:
        look = _look(properties)
        for element in run:
            tag = str(element.tag)
            if tag == f"{W}t":
                gathered.runs.append((element.text or "", look))
                gathered.sizes[whole_number(properties.value("sz")) / 2] += len(element.text or "")
            elif tag in _SIGNS or tag == f"{W}sym":
                gathered.runs.append((_SIGNS.get(tag) or _symbol(element), look))
            elif tag in (f"{W}br", f"{W}cr", f"{W}lastRenderedPageBreak"):
                is_typed_page = element.get(f"{W}type") == "page" and not self.knows_pages
                self.page += is_typed_page or tag == f"{W}lastRenderedPageBreak"
                gathered.breaks.append((len(gathered.runs), self.page))
            elif tag in _NOTE_PARTS:
                self._add_note(_NOTE_PARTS[tag], element, gathered)
            elif tag != f"{W}rPr":
                self.embedded += tag == f"{W}object"
                for box in _children(element, f"{W}txbxContent"):
                    gathered.after += self.blocks(box)

    def _add_note(self, kind: str, reference: Element, gathered: _Gathered) -> None:
        """Word shows a note's place in the order of the marks, and not the number that the file knows it by."""
        note = self.notes.pop((kind, reference.get(f"{W}id")), None)
        if note is None:
            return
        self.notes_called[kind] += 1
        label = str(self.notes_called[kind])
        gathered.runs.append((label, Look.RAISED))
        page, words = self.page, [(label, Look.RAISED)]
        for paragraph in note.iter(f"{W}p"):
            inside = _Gathered()
            self._gather(paragraph, [], inside)
            words += [(" ", Look.PLAIN), *inside.runs]
        self.page = page
        gathered.after.append(Paragraph(text_of(words, Place(page, self.paragraphs + 1)), is_footnote=True))


def _children(holder: Element, *tags: str) -> Iterator[Element]:
    """They may be wrapped in content controls, links, fields or tracked insertions."""
    for element in holder:
        if element.tag in tags:
            yield element
        elif element.tag not in _REMOVED and element.tag != _FALLBACK and not str(element.tag).endswith("Pr"):
            yield from _children(element, *tags)


def _is_footnote(block: Block) -> bool:
    return isinstance(block, Paragraph) and block.is_footnote


def _look(properties: Properties) -> Look:
    if properties.value("vertAlign") == "superscript" or whole_number(properties.value("position")) > 3:
        return Look.RAISED
    if properties.is_on("b"):
        return Look.BOLD
    return Look.MARKED if properties.is_on("i") or properties.is_on("u") else Look.PLAIN


def _symbol(element: Element) -> str:
    if is_symbol_font(element.get(f"{W}font") or ""):
        return BULLET
    code = int(element.get(f"{W}char") or "3F", 16) % 0x100
    return _SYMBOLS.get(code, chr(code) if 0x20 <= code < 0x40 else "\ufffd")


def _indent(properties: Properties) -> float:
    def twips(*attributes: str) -> int:
        given = (
            one.get(f"{W}{name}")
            for holder in properties.holders
            for one in holder.iterfind(f"{W}ind")
            for name in attributes
        )
        return whole_number(next(filter(None, given), None))

    return (twips("left", "start") + twips("firstLine") - twips("hanging")) / _TWIPS_IN_A_POINT
