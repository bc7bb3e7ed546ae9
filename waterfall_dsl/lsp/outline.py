"""The file's declarations, with the labelled steps, limbs and criteria under each."""

from lsprotocol import types
from lsprotocol.types import SymbolKind

from waterfall_dsl.core.text import printable
from waterfall_dsl.lsp.document import Document
from waterfall_dsl.lsp.names import SHARED_KINDS
from waterfall_dsl.syntax.tree import Node

_ICONS = (
    dict.fromkeys(SHARED_KINDS, SymbolKind.Object)
    | dict.fromkeys(("deal", "eligibility", "stress", "expect", "promise", "accept"), SymbolKind.Module)
    | dict.fromkeys(("scenario", "position", "trial"), SymbolKind.Namespace)
    | dict.fromkeys(("let", "input", "index"), SymbolKind.Variable)
    | dict.fromkeys(("event", "call", "test"), SymbolKind.Event)
    | {"waterfall": SymbolKind.Function}
)


def outline(document: Document) -> list[types.DocumentSymbol]:
    # A declaration's `text` is its keyword, even if it is broken.
    return [_declaration(document, node) for node in document.file.declarations if node.text in _ICONS]


def _declaration(document: Document, node: Node) -> types.DocumentSymbol:
    whole = node.span
    if node.kind == "broken" and node.children:
        whole = whole.to(node[-1].span)
    name = node.find("name")
    # The name after `expect` is a scenario's, and not its own.
    if name and name.text.isidentifier() and node.text not in ("expect", "promise"):
        heading, detail, selection = name.text, node.text, name.span
    else:
        heading, detail, selection = node.text, node.word("name"), whole
    return types.DocumentSymbol(
        name=heading,
        detail=printable(f"{detail} {node.word('text')}".strip()),
        kind=_ICONS[node.text],
        range=document.positions.range(whole),
        selection_range=document.positions.range(selection),
        children=[_clause(document, line) for line in node.body if line.find("label")],
    )


def _clause(document: Document, line: Node) -> types.DocumentSymbol:
    label = line.one("label").span
    return types.DocumentSymbol(
        name=label.text,
        detail=printable(line.span.words.removeprefix(label.text).strip()),
        kind=SymbolKind.Field,
        range=document.positions.range(line.span),
        selection_range=document.positions.range(label),
    )
