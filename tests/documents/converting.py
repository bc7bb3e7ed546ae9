"""Saves a document in other formats, with LibreOffice and Chromium."""

import os
import subprocess
from xml.sax.saxutils import escape

from tests.support import program
from waterfall_dsl.documents.blocks.model import Grid, Paragraph

_NAMESPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in {
        "office": "office",
        "text": "text",
        "table": "table",
        "style": "style",
        "fo": "xsl-fo-compatible",
    }.items()
)
_FILTERS = {"docx": "docx:MS Word 2007 XML", "pdf": "pdf:writer_pdf_Export", "txt": "txt:Text (encoded):UTF8"}
_FILTERS["html"] = "html:HTML (StarWriter)"


def with_libreoffice(path, suffix, folder):
    command = [program("soffice"), f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    command += ["--infilter=HTML (StarWriter)"] if path.suffix in (".htm", ".html") else []
    subprocess.run(
        [*command, "--convert-to", _FILTERS[suffix], "--outdir", folder, path], check=True, capture_output=True
    )
    return folder / f"{path.stem}.{suffix}"


def with_chromium(path, folder):
    """It prints the date, the title, the address and the page's number round each page."""
    printed = folder / f"{path.stem}-printed.pdf"
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    quiet += " --disable-component-update --disable-sync"
    command = [program("chromium"), "--headless", *quiet.split(), f"--user-data-dir={folder / 'browser'}"]
    command += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    subprocess.run([*command, f"--print-to-pdf={printed}", path.resolve().as_uri()], check=True, capture_output=True)
    return printed


def typeset(document, path, columns=1):
    """As a word processor's file, with a running header, page numbers, ruled tables and real footnotes."""
    body = "".join(_block(block, document.footnotes) for block in document.blocks)
    fonts = 'style:font-family-asian="WenQuanYi Micro Hei" fo:font-size="{0}pt" style:font-size-asian="{0}pt"'
    path.write_text(
        f"""<?xml version="1.0" encoding="UTF-8"?>
<office:document {_NAMESPACES} office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.text">
<office:styles>
 <style:default-style style:family="paragraph"><style:text-properties {fonts.format(10.5)}/></style:default-style>
 <style:style style:name="Prose" style:family="paragraph">
  <style:paragraph-properties fo:text-indent="21pt" fo:text-align="justify" fo:line-height="130%"
   style:punctuation-wrap="simple"/>
 </style:style>
 <style:style style:name="Footnote" style:family="paragraph"><style:text-properties {fonts.format(8)}/></style:style>
</office:styles>
<office:automatic-styles>
 <style:style style:name="Cell" style:family="table-cell">
  <style:table-cell-properties fo:border="0.5pt solid #000000" fo:padding="2pt"/>
 </style:style>
 <style:page-layout style:name="Page">
  <style:page-layout-properties fo:page-width="21cm" fo:page-height="29.7cm" fo:margin="1.8cm">
   <style:columns fo:column-count="{columns}" fo:column-gap="0.8cm"/>
  </style:page-layout-properties>
  <style:header-style><style:header-footer-properties fo:margin-bottom="0.6cm"/></style:header-style>
  <style:footer-style><style:header-footer-properties fo:margin-top="0.6cm"/></style:footer-style>
 </style:page-layout>
</office:automatic-styles>
<office:master-styles><style:master-page style:name="Standard" style:page-layout-name="Page">
 <style:header><text:p>资产支持证券信用评级报告</text:p></style:header>
 <style:footer><text:p>第 <text:page-number/> 页</text:p></style:footer>
</style:master-page></office:master-styles>
<office:body><office:text>{body}</office:text></office:body></office:document>""",
        "utf-8",
    )
    return path


def _block(block, footnotes):
    if isinstance(block, Paragraph):
        return f'<text:p text:style-name="Prose">{_words(block.text, footnotes)}</text:p>'
    assert isinstance(block, Grid)
    width = max(map(len, block.rows))
    rows = [[_words(cell.text, footnotes) for cell in row] + [""] * (width - len(row)) for row in block.rows]
    cell = '<table:table-cell table:style-name="Cell"><text:p>{}</text:p></table:table-cell>'
    inside = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    return f'<table:table><table:table-column table:number-columns-repeated="{width}"/>{inside}</table:table>'


def _words(text, footnotes):
    pieces, start = [], 0
    for mark in text.marks:
        note = f'<text:p text:style-name="Footnote">{escape(footnotes[mark.footnote].text.string)}</text:p>'
        pieces += [escape(text.string[start : mark.offset])]
        pieces += [f'<text:note text:note-class="footnote"><text:note-body>{note}</text:note-body></text:note>']
        start = mark.offset
    return "".join(pieces) + escape(text.string[start:])
