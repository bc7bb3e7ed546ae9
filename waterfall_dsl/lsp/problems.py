"""What `wf check` finds, as an editor's underlines."""

import logging

from lsprotocol import types

from waterfall_dsl.api.depth import depth_guard
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, error, length_of
from waterfall_dsl.core.limits import MAX_SOURCE_BYTES
from waterfall_dsl.core.text import printable
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.lsp.document import Document
from waterfall_dsl.syntax.grammar import grammar

_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


def problems(document: Document) -> list[types.Diagnostic]:
    try:
        return [_underline(document, found) for found in _check(document)]
    except Exception as fault:
        # Otherwise the last version's underlines would stay, or the file would look sound.
        logging.getLogger(__name__).exception("The check failed")
        message = f"internal error: {type(fault).__name__}\nThis is a fault in wf. Please report it with the deal."
        return [types.Diagnostic(document.positions.between(0, 0), message, _SEVERITIES["error"], source="wf")]


def _check(document: Document) -> tuple[Diagnostic, ...]:
    if document.too_large:
        return (error("limit", f"the file is larger than {MAX_SOURCE_BYTES:,} bytes", "", "Is it the right file?"),)
    try:
        with depth_guard(document.uri):
            return read_deal(document.source).diagnostics
    except InputError as fault:
        return fault.diagnostics


def _underline(document: Document, found: Diagnostic) -> types.Diagnostic:
    start = end = 0
    if found.line:
        start = document.source.line_starts[found.line - 1] + found.column - 1
        end = _end_of_fault(document.tokens.plain, start, length_of(found))
    message = printable(f"{found.message}\n{found.hint}".strip())
    place = document.positions.between(start, end)
    return types.Diagnostic(place, message, _SEVERITIES[found.severity], found.code, source="wf")


def _end_of_fault(text: str, start: int, length: int) -> int:
    """It is underlined as far as its first line goes, as in a terminal, and for at least one token."""
    token = grammar().scanner.match(text, start)
    first_line = text[start : start + length].partition("\n")[0]
    return max(start + len(first_line), token.end() if token else start)
