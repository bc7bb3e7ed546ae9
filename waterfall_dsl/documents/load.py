"""Gets the text out of a document. A form feed marks each page break."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from waterfall_dsl.core.diagnostics import InputError, Source, Span, refuse
from waterfall_dsl.core.files import read_bytes, read_source, refuse_zip_bomb
from waterfall_dsl.core.limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_CHARACTERS

_LEAST_TEXT_A_PAGE = 15
# Line breaks count for nothing, since the reader joins a number that the page has broken.
_ENDLESS_NUMBER = re.compile(r"(?<!\d)\d(?:\n?\d){999}")


def load_document(path: Path) -> Source:
    suffix = path.suffix.lower()
    if suffix == ".doc":
        raise refuse("unreadable-file", "this is an old Word file", str(path), "Save it as .docx or as text.")
    if suffix not in (".pdf", ".docx"):
        source = read_source(path, MAX_DOCUMENT_BYTES)
    else:
        data = read_bytes(path, MAX_DOCUMENT_BYTES)
        refuse_zip_bomb(data, str(path))
        try:
            source = Source(str(path), _pdf_text(data, str(path)) if suffix == ".pdf" else "\n".join(_docx_lines(data)))
        except (InputError, MemoryError):
            raise
        # python-docx, lxml and zipfile each fail in ways of their own on a damaged file.
        except Exception as fault:
            hint = "If it has a password or is damaged, save a fresh copy."
            raise refuse("unreadable-file", f"cannot read the document: {fault}", str(path), hint) from None
    if len(source.text) > MAX_DOCUMENT_CHARACTERS:
        raise _too_long(str(path))
    if found := _ENDLESS_NUMBER.search(source.text):
        raise refuse("limit", "this number has too many digits", Span(source, *found.span()), "Is the text damaged?")
    if sum(map(len, source.text.split())) < _LEAST_TEXT_A_PAGE * (source.text.count("\f") + 1):
        hint = "If it is a scan, run text recognition (OCR) on it first."
        raise refuse("no-text", "the document has no text to read", str(path), hint)
    return source


def _too_long(name: str) -> InputError:
    message = f"the document has over {MAX_DOCUMENT_CHARACTERS:,} characters"
    return refuse("limit", message, name, "Give the part that is about one deal.")


def _pdf_text(data: bytes, name: str) -> str:
    import pypdfium2

    document = pypdfium2.PdfDocument(data)
    try:
        pages, length = [], 0
        for page in document:
            pages.append(page.get_textpage().get_text_range())
            if (length := length + len(pages[-1])) > MAX_DOCUMENT_CHARACTERS:
                raise _too_long(name)
        return "\n\f".join(pages)
    finally:
        document.close()


def _docx_lines(data: bytes) -> Iterator[str]:
    import docx
    from docx.table import Table

    from waterfall_dsl.documents.word import Numbering, footnotes

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        numbering, notes = Numbering(archive), footnotes(archive)
    for part in docx.Document(io.BytesIO(data)).iter_inner_content():
        if isinstance(part, Table):
            yield from ("\t".join(cell.text for cell in row.cells) for row in part.rows)
        else:
            yield numbering.label(part) + "".join(_runs(part))
    yield from notes


def _runs(paragraph: object) -> Iterator[str]:
    """Word's own text leaves out tracked insertions and the marks of footnotes."""
    for element in paragraph._p.iter():  # type: ignore[attr-defined]
        tag = str(element.tag).rpartition("}")[2]
        if tag == "footnoteReference":
            yield f"<sup>{next(iter(element.attrib.values()))}</sup>"
        else:
            yield (element.text or "") if tag == "t" else " " * (tag in ("tab", "br"))
