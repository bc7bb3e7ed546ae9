"""The formatter's layout, as an edit."""

from lsprotocol import types

from waterfall_dsl.core.diagnostics import InputError
from waterfall_dsl.lsp.document import Document, Refusal
from waterfall_dsl.syntax.formatting.formatter import formatted


def format_edits(document: Document) -> list[types.TextEdit]:
    if document.too_large:
        raise Refusal("The file is too large to format.")
    try:
        text = formatted(document.source)
    except InputError as fault:
        line = next((found.line for found in fault.diagnostics if found.line), 1)
        raise Refusal(f"The file cannot be formatted until the error on line {line} is fixed.") from None
    if text == document.source.text:
        return []
    whole = document.positions.between(0, len(document.source.text))
    return [types.TextEdit(whole, text.replace("\n", document.line_ending))]
