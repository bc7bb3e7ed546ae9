"""Answers an editor's messages. This is the only file that uses pygls."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from waterfall_dsl.lsp import renaming
from waterfall_dsl.lsp.completion import completions
from waterfall_dsl.lsp.document import Document, Refusal
from waterfall_dsl.lsp.formatting import format_edits
from waterfall_dsl.lsp.hover import hover
from waterfall_dsl.lsp.outline import outline
from waterfall_dsl.lsp.problems import problems

# A burst of keystrokes is checked once, when it ends.
_PAUSE_SECONDS = 0.15

# Whole texts, because pygls would misplace a partial change that comes after a form feed. See `Positions`.
_server = LanguageServer("wf", version("waterfall-dsl"), types.TextDocumentSyncKind.Full)
_open: dict[str, Document] = {}


def serve() -> None:
    _server.start_io()


def _document(uri: str) -> Document:
    """A file that the editor has not opened is taken as empty. The server reads nothing from disk."""
    return _open.get(uri) or Document(uri, "", None, "utf-16")


def _place(identifier: types.TextDocumentIdentifier, position: types.Position) -> tuple[Document, int]:
    document = _document(identifier.uri)
    return document, document.positions.offset(position)


def _remember(uri: str, text: str, number: int) -> Document:
    _open[uri] = Document(uri, text, number, _server.workspace.position_encoding or "utf-16")
    return _open[uri]


def _publish(document: Document) -> None:
    """Does nothing if the file has since been changed or closed."""
    if _open.get(document.uri) is document:
        found = types.PublishDiagnosticsParams(document.uri, problems(document), document.version)
        _server.text_document_publish_diagnostics(found)


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise JsonRpcException(str(refusal), types.LSPErrorCodes.RequestFailed.value) from None


@_server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def _opened(params: types.DidOpenTextDocumentParams) -> None:
    _publish(_remember(params.text_document.uri, params.text_document.text, params.text_document.version))


@_server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def _changed(params: types.DidChangeTextDocumentParams) -> None:
    if params.content_changes:
        document = _remember(params.text_document.uri, params.content_changes[-1].text, params.text_document.version)
        asyncio.get_running_loop().call_later(_PAUSE_SECONDS, _publish, document)


@_server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def _closed(params: types.DidCloseTextDocumentParams) -> None:
    _open.pop(params.text_document.uri, None)
    _server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))


@_server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[".", "．"]))
def _complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    return completions(*_place(params.text_document, params.position))


@_server.feature(types.TEXT_DOCUMENT_HOVER)
def _hover(params: types.HoverParams) -> types.Hover | None:
    document, offset = _place(params.text_document, params.position)
    return hover(document, offset, markdown=_editor_shows_markdown())


def _editor_shows_markdown() -> bool:
    abilities = _server.client_capabilities.text_document
    if abilities is None or abilities.hover is None:
        return False
    return types.MarkupKind.Markdown in (abilities.hover.content_format or ())


@_server.feature(types.TEXT_DOCUMENT_DEFINITION)
def _definition(params: types.DefinitionParams) -> types.Location | None:
    document, offset = _place(params.text_document, params.position)
    use = document.names.at(offset)
    if use is None or use.symbol not in document.names.definitions:
        return None
    definition = document.names.definitions[use.symbol]
    return types.Location(document.uri, document.positions.range(definition.name_span))


@_server.feature(types.TEXT_DOCUMENT_REFERENCES)
def _references(params: types.ReferenceParams) -> list[types.Location]:
    document, offset = _place(params.text_document, params.position)
    use = document.names.at(offset)
    if use is None:
        return []
    definition = document.names.definitions.get(use.symbol)
    spans = [other.span for other in document.names.uses_of(use.symbol)]
    if definition and not params.context.include_declaration:
        spans = [span for span in spans if span != definition.name_span]
    return [types.Location(document.uri, document.positions.range(span)) for span in spans]


@_server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
def _prepare_rename(params: types.PrepareRenameParams) -> types.Range:
    document, offset = _place(params.text_document, params.position)
    with _refusing():
        return document.positions.range(renaming.renamable(document, offset).span)


@_server.feature(types.TEXT_DOCUMENT_RENAME)
def _rename(params: types.RenameParams) -> types.WorkspaceEdit:
    document, offset = _place(params.text_document, params.position)
    with _refusing():
        return types.WorkspaceEdit({document.uri: renaming.rename(document, offset, params.new_name)})


@_server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def _outline(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    return outline(_document(params.text_document.uri))


@_server.feature(types.TEXT_DOCUMENT_FORMATTING)
def _format(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    with _refusing():
        return format_edits(_document(params.text_document.uri))
