"""What a name means: its definition, and where the documents say it."""

import re

from lsprotocol import types

from waterfall_dsl.core.indexes import BUILT_IN_INDEXES, KNOWN_THROUGH
from waterfall_dsl.core.text import printable
from waterfall_dsl.lsp.document import Document
from waterfall_dsl.lsp.names import Definition, Symbol

_MOST_LINES = 20


def hover(document: Document, offset: int, markdown: bool) -> types.Hover | None:
    use = document.names.at(offset)
    if use is None:
        return _figure(document, offset)
    if definition := document.names.definitions.get(use.symbol):
        parts = {"wf": _excerpt(definition), "text": _remarks(definition)}
    else:
        parts = {"text": _built_in(use.symbol)}
    shown = []
    for language, text in parts.items():
        if text:
            shown.append(_fenced(printable(text), language) if markdown else printable(text))
    if not shown:
        return None
    kind = types.MarkupKind.Markdown if markdown else types.MarkupKind.PlainText
    return types.Hover(types.MarkupContent(kind, "\n\n".join(shown)), document.positions.range(use.span))


def _excerpt(definition: Definition) -> str:
    lines = definition.span.text.split("\n")
    return "\n".join(lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], "  ..."])


def _remarks(definition: Definition) -> str:
    statements = list(definition.node.walk())
    remarks = [f"Cited: {cite}" for cite in dict.fromkeys(node.cite for node in statements) if cite]
    if definition.node.assumed:
        remarks.append("Assumed: no document gave this.")
    elif any(node.assumed for node in statements):
        remarks.append("Assumed in part.")
    return "\n".join(remarks)


def _built_in(symbol: Symbol) -> str:
    if symbol.space or symbol.name not in BUILT_IN_INDEXES:
        return ""
    return f"{BUILT_IN_INDEXES[symbol.name].title}\nA built-in index, known through {KNOWN_THROUGH}."


def _figure(document: Document, offset: int) -> types.Hover | None:
    for node in document.file.walk():
        if node.kind == "reference" and node[1].span.start <= offset <= node.span.end:
            *path, figure = (part.text for part in node.children)
            if type_ := document.names.figures(*path).get(figure):
                text = types.MarkupContent(types.MarkupKind.PlainText, f"{'.'.join(path)}.{figure}: {type_}")
                return types.Hover(text, document.positions.range(node.span))
    return None


def _fenced(text: str, language: str) -> str:
    """The fence is longer than any run of backticks inside, so a title cannot end it and become a link or an image."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}{language}\n{text}\n{fence}"
