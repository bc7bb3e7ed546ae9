"""Gives a name another spelling everywhere, unless that would change what the deal means."""

from lsprotocol import types

from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.core.text import half_width
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.frontend.scope import RESERVED
from waterfall_dsl.lsp.document import Document, Refusal
from waterfall_dsl.lsp.names import BUILT_IN_KINDS, Symbol, Use
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.syntax.tree import SourceFile


def renamable(document: Document, offset: int) -> Use:
    use = document.names.at(offset)
    if use is None or use.symbol not in document.names.definitions:
        raise Refusal("Only a name that this deal declares can be renamed.")
    if use.symbol == Symbol("scenario", BASE):
        raise Refusal(f"`{BASE}` is the scenario that runs when none is named, so it keeps its name.")
    for other in document.names.uses:
        if other.guessed and other.symbol.name == use.symbol.name:
            line = other.span.line
            raise Refusal(f"Line {line} has `{use.symbol.name}` in a statement with an error. Fix that first.")
    return use


def rename(document: Document, offset: int, written: str) -> list[types.TextEdit]:
    symbol = renamable(document, offset).symbol
    name = half_width(written).strip()
    if name == symbol.name:
        return []
    _check_free(document, symbol, name)
    uses = document.names.uses_of(symbol)
    text = document.source.text
    for use in reversed(uses):
        text = text[: use.span.start] + name + text[use.span.end :]
    # Most keywords are free to be names, but not in every place.
    if _shape(parse(Source(document.uri, text))[0]) != _shape(document.file):
        raise Refusal(f"`{name}` would be read as a word of the language in this deal. Choose another name.")
    return [types.TextEdit(document.positions.range(use.span), name) for use in uses]


def _check_free(document: Document, old: Symbol, name: str) -> None:
    # In `move excess`, the word would be read as the keyword and not as an amount of that name.
    taken_by_move = name == "excess" and document.names.definitions[old].kind in ("let", "input")
    if name in RESERVED or name == "assumed" or taken_by_move:
        raise Refusal(f"`{name}` is a word of the language. Choose another name.")
    token = grammar().scanner.match(name)
    if not token or token.lastgroup != "NAME" or token[0] != name:
        raise Refusal("A name is made of letters, digits and `_`, and does not start with a digit.")
    if taken := document.names.definitions.get(Symbol(old.space, name)):
        raise Refusal(f"`{name}` is already declared, on line {taken.name_span.line}. Choose another name.")
    if not old.space and name in BUILT_IN_KINDS:
        raise Refusal(f"`{name}` is built in. Choose another name.")


def _shape(file: SourceFile) -> list[tuple[str, str, int]]:
    """The tree without the spelling of its names."""
    return [(node.kind, "" if node.kind == "name" else node.text, len(node.children)) for node in file.walk()]
