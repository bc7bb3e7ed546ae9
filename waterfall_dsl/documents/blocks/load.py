"""Opens a document of any format, within the limits on input."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from waterfall_dsl.core.diagnostics import InputError, Source, refuse
from waterfall_dsl.core.files import decoded, read_bytes, refuse_zip_bomb
from waterfall_dsl.core.limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_LINES
from waterfall_dsl.documents.blocks.footnotes import lift_footnotes
from waterfall_dsl.documents.blocks.hyphens import Joiner
from waterfall_dsl.documents.blocks.joining import rejoined
from waterfall_dsl.documents.blocks.model import Document, Grid, Pages, Paragraph
from waterfall_dsl.documents.blocks.sizes import check_count, check_length

_OLD_OFFICE_FILE = b"\xd0\xcf\x11\xe0"
_HTML = re.compile(r"<(?:!doctype html|html|body)\b", re.I)


def open_document(path: Path) -> Document:
    return read_document(path, read_bytes(path, MAX_DOCUMENT_BYTES))


def read_document(path: Path, data: bytes) -> Document:
    name, kind = str(path), kind_of(path, data)
    if kind == "pdf":
        from waterfall_dsl.documents.blocks.pdf import read_pdf

        with damage_refused(name):
            pages, joiner = read_pdf(data, name)
    elif kind == "word":
        from waterfall_dsl.documents.blocks.word import read_word

        refuse_zip_bomb(data, name)
        with damage_refused(name):
            pages = read_word(data, name)
        joiner = _joiner(pages)
    else:
        pages, joiner = _read_text(Source(name, decoded(data, name)).text, name, is_html=kind == "html")
    blocks, footnotes = lift_footnotes([block for page in pages.blocks for block in page], joiner)
    blocks = rejoined(blocks, joiner)
    if not any(isinstance(block, Paragraph | Grid) for block in blocks):
        hint = "Is it the right file?"
        if pages.warnings:
            hint = pages.warnings[0].hint
        elif kind == "pdf":
            hint = "If it is a scan, run text recognition (OCR) on it first."
        raise refuse("no-text", "the document has no text to read", name, hint)
    return Document(name, blocks, footnotes, pages.printed_numbers, pages.warnings, pages.recognised, kind)


def kind_of(path: Path, data: bytes) -> str:
    """What is in a file counts for more than its name, since a `.doc` is often something else."""
    suffix = path.suffix.lower()
    if b"%PDF-" in data[:1024] and (suffix == ".pdf" or data.startswith(b"%PDF-")):
        return "pdf"
    if data.startswith(b"PK\x03\x04") or (suffix == ".docx" and not data.startswith(_OLD_OFFICE_FILE)):
        return "word"
    if suffix in (".htm", ".html", ".xhtml") or _HTML.search(data[:4000].replace(b"\0", b"").decode("latin-1")):
        return "html"
    if suffix == ".docx":
        raise refuse("unreadable-file", "this Word file has a password", str(path), "Save a copy without one.")
    if suffix in (".doc", ".wps", ".rtf") or data.startswith((_OLD_OFFICE_FILE, b"{\\rtf")):
        hint = "In Word or WPS, choose Save As, and the type .docx. Or run `soffice --convert-to docx` on it."
        raise refuse("unreadable-file", "this is an old Word file", str(path), hint)
    return "pdf" if suffix == ".pdf" else "text"


def _read_text(text: str, name: str, is_html: bool) -> tuple[Pages, Joiner]:
    from waterfall_dsl.documents.blocks.typed import read_typed

    check_length(len(text), name)
    if is_html:
        from waterfall_dsl.documents.blocks.html import preformatted, read_html

        if (typed := preformatted(text)) is None:
            check_count(text.count("<") // 2, MAX_DOCUMENT_LINES, "elements", name)
            pages = read_html(text, name)
            return pages, _joiner(pages)
        text = typed
    check_count(text.count("\n") + text.count("\f"), MAX_DOCUMENT_LINES, "lines", name)
    joiner = Joiner(lambda: text)
    return read_typed(text, joiner), joiner


def _joiner(pages: Pages) -> Joiner:
    def whole_text() -> str:
        return "\n".join(block.text.string for page in pages.blocks for block in page if isinstance(block, Paragraph))

    return Joiner(whole_text)


@contextmanager
def damage_refused(name: str) -> Iterator[None]:
    """PDFium, lxml and zipfile each fail in ways of their own on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as fault:
        hint = "If it has a password or is damaged, save a fresh copy."
        raise refuse("unreadable-file", f"cannot read the document: {fault}", name, hint) from None
