"""`wf lsp` in a process of its own, driven over its standard streams by pygls's client."""

import asyncio
import re
import sys

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.client import LanguageClient

from tests.support import read, with_header
from waterfall_dsl.core.diagnostics import Source
from waterfall_dsl.syntax.formatting.formatter import formatted

URI = "untitled:deal.wf"
DEAL = with_header("""\
    # Pasted from a PDF: \x0c \u2028 😀
    note 𠮷A "优先𠀀级" { balance 800万; coupon 3% cite "第5.1条" }
    note Sub { balance 200万 assumed }
    group notes = 𠮷A, Sub
    fee trustee "😀" = 0.1% of 𠮷A.balance cite "第9条"
    account cash receives pool.collections
    waterfall cash from cash {
      (a) pay trustee
      (b) pay interest on 𠮷A
      (c) repay notes in order
      (d) pay rest to Sub
    }
    scenario base { prepay 5% a year }
    """)


def position(before):
    lines = re.split("\r\n|\n", before)
    return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le", "surrogatepass")) // 2)


class Editor:
    """A `|` in the text that it opens is the cursor."""

    def __init__(self, runner):
        self.runner, self.client, self.published = runner, LanguageClient("test", "1"), asyncio.Queue()
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self.published.put_nowait(params))
        self.file = types.TextDocumentIdentifier(URI)

    def wait(self, start):
        async def finish():
            return await asyncio.wait_for(start(), 30)

        return self.runner.run(finish())

    def open(self, text):
        self.text, self.cursor = text.replace("|", ""), position(text.split("|")[0])
        item = types.TextDocumentItem(URI, "wf", 1, self.text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        self.problems = self.wait(self.published.get).diagnostics
        return self

    def ask(self, method, params):
        return self.wait(lambda: getattr(self.client, f"text_document_{method}_async")(params))

    def complete(self):
        return {item.label: item for item in self.ask("completion", types.CompletionParams(self.file, self.cursor))}

    def hover(self):
        found = self.ask("hover", types.HoverParams(self.file, self.cursor))
        return found.contents.value if found else None

    def definition(self):
        return self.ask("definition", types.DefinitionParams(self.file, self.cursor))

    def references(self, declaration=True):
        params = types.ReferenceParams(types.ReferenceContext(declaration), self.file, self.cursor)
        return [self.under(found.range) for found in self.ask("references", params)]

    def rename(self, name):
        return self.apply(self.ask("rename", types.RenameParams(self.file, self.cursor, name)).changes[URI])

    def outline(self):
        return self.ask("document_symbol", types.DocumentSymbolParams(self.file))

    def format(self):
        return self.ask("formatting", types.DocumentFormattingParams(self.file, types.FormattingOptions(2, True)))

    def offset(self, at):
        lines = self.text.split("\n")
        start = lines[at.line].encode("utf-16-le")[: 2 * at.character].decode("utf-16-le")
        return len("\n".join([*lines[: at.line], start]))

    def under(self, place):
        return self.text[self.offset(place.start) : self.offset(place.end)]

    def apply(self, edits):
        text = self.text
        for edit in reversed(edits):
            text = text[: self.offset(edit.range.start)] + edit.new_text + text[self.offset(edit.range.end) :]
        return text


@pytest.fixture(scope="module")
def editor():
    with asyncio.Runner() as runner:
        editor = Editor(runner)
        client = editor.client
        editor.wait(lambda: client.start_io(sys.executable, "-m", "waterfall_dsl", "lsp"))
        hover = types.HoverClientCapabilities(content_format=[types.MarkupKind.Markdown])
        abilities = types.ClientCapabilities(text_document=types.TextDocumentClientCapabilities(hover=hover))
        editor.wait(lambda: client.initialize_async(types.InitializeParams(abilities)))
        client.initialized(types.InitializedParams())
        yield editor
        editor.wait(lambda: client.shutdown_async(None))
        client.exit(None)
        editor.wait(client.stop)


def test_errors_follow_the_typing_and_go_when_the_file_is_closed(editor):
    assert not editor.open(DEAL).problems
    editor.text = DEAL.replace("of 𠮷A.balance", "of 𠮷B.balance").replace("\n", "\r\n")
    change = types.TextDocumentContentChangeWholeDocument(editor.text)
    editor.client.text_document_did_change(
        types.DidChangeTextDocumentParams(types.VersionedTextDocumentIdentifier(2, URI), [change])
    )
    published = editor.wait(editor.published.get)
    (found,) = published.diagnostics
    assert (published.version, found.code, editor.under(found.range)) == (2, "unknown-name", "𠮷B")
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(editor.file))
    assert not editor.wait(editor.published.get).diagnostics
    assert not editor.outline()


@pytest.mark.parametrize(
    ("typed", "wanted", "unwanted"),
    [
        ("wat|", "waterfall", "coupon"),
        ("note B {\n  balance ??\n  cou|", "coupon", "waterfall"),
        ("note B { coupon 3%, |}", "deferrable", "Sub"),
        ("waterfall w from |", "cash", "Sub"),
        ("waterfall w from cash {\n  (a) pay interest on |", "𠮷A", "trustee"),
        ("waterfall w from cash {\n  (a) move rest to |", "cash", "Sub"),
        ("waterfall w from cash {\n  (a) pay trustee up to 10% of |", "due", "coupon"),
        ("scenario s extends |", "base", "cash"),
        ("party p is |", "servicer", "cash"),
        ("let x = max(1,\n  tr|\n)", "trustee", "base"),
        ("let x = 𠮷A.|", "arrears", "shortfall"),
        ("let x = cash．sh|", "shortfall", "arrears"),
        ("let x = notes.|", "most_senior", "factor"),
        ("let x = notes.most_senior.|", "arrears", "most_senior"),
        ("fee half = (\nlet x = half.|", "due", "balance"),
    ],
)
def test_completion_offers_what_fits(editor, typed, wanted, unwanted):
    offered = editor.open(DEAL + typed).complete()
    assert wanted in offered
    assert unwanted not in offered


def test_completion_finishes_a_phrase_and_keeps_out_of_prose_and_numbers(editor):
    offered = editor.open(DEAL.replace("repay notes", "repay pro r| notes")).complete()
    assert editor.apply([offered["pro rata"].text_edit]) == DEAL.replace("repay notes", "repay pro rata notes")
    for typed in ("# cash.|", 'note B "cash.|"', 'note B "ca|', "let x = 3.|", "let x = 30|", "note |"):
        assert editor.open(DEAL + typed).complete() == {}, typed


def test_completion_straight_after_a_label_offers_the_verbs(editor):
    assert "pay" in editor.open(DEAL + "waterfall w from cash {\n  (a)|").complete()


def test_hover_shows_the_definition_and_its_citation(editor):
    shown = editor.open(DEAL.replace("pay trustee", "pay trus|tee")).hover()
    assert shown == '```wf\nfee trustee "😀" = 0.1% of 𠮷A.balance\n```\n\n```text\nCited: 第9条\n```'
    assert "Cited: 第5.1条" in editor.open(DEAL + "let x = 𠮷|A.").hover()
    assert editor.open(DEAL + "let x = Sub.fac|tor").hover() == "Sub.factor: rate"
    assert "一年期" in editor.open(DEAL + "let x = lpr|_1y").hover()


def test_markup_in_a_title_or_a_citation_stays_text(editor):
    shown = editor.open(DEAL + 'party |p "``` <b>\x1b" cite "```` ![x](y)"').hover()
    assert shown == '````wf\nparty p "``` <b>\ufffd"\n````\n\n`````text\nCited: ```` ![x](y)\n`````'


def test_a_waterfall_and_an_account_of_one_name_are_told_apart(editor):
    editor.open(DEAL.replace("from cash", "from |cash"))
    assert editor.definition().range.start == position(DEAL.split("cash receives")[0])
    assert editor.rename("现金") == DEAL.replace("account cash", "account 现金").replace("from cash", "from 现金")


def test_references_reach_lines_that_do_not_parse_but_rename_waits_for_them(editor):
    editor.open(DEAL.replace("on 𠮷A", "on 𠮷A| up to"))
    assert editor.references() == ["𠮷A"] * 4
    assert len(editor.references(declaration=False)) == 3
    with pytest.raises(JsonRpcException, match="Line 19 has `𠮷A`"):
        editor.rename("A")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_rename_changes_every_use(editor, ending):
    text = "\ufeff" + DEAL.replace("\n", ending)
    renamed = editor.open(text.replace("of 𠮷A", "of 𠮷|A")).rename("优先A")
    assert renamed == text.replace("𠮷A", "优先A")
    assert read(renamed).diagnostics == ()


def test_rename_refuses_a_name_that_cannot_be_used(editor):
    editor.open(DEAL.replace("fee trustee", "fee |trustee"))
    reasons = {"rest": "word of", "assumed": "word of", "cite": "read as", "Sub": "already", "lpr_1y": "built in"}
    for name, reason in (reasons | dict.fromkeys(("A-1", "1A", ""), "letters")).items():
        with pytest.raises(JsonRpcException, match=reason):
            editor.rename(name)
    with pytest.raises(JsonRpcException, match="runs when none is named"):
        editor.open(DEAL.replace("base", "|base")).rename("central")
    with pytest.raises(JsonRpcException, match="this deal declares"):
        editor.open(DEAL.replace("pool.", "po|ol.")).ask(
            "prepare_rename", types.PrepareRenameParams(editor.file, editor.cursor)
        )


def test_the_outline_has_declarations_and_steps(editor):
    symbols = editor.open(DEAL + "fee half =").outline()
    assert " ".join(symbol.name for symbol in symbols) == "deal 𠮷A Sub notes trustee cash cash base half"
    assert (symbols[1].detail, editor.under(symbols[1].selection_range)) == ("note 优先𠀀级", "𠮷A")
    assert (symbols[6].children[0].name, symbols[6].children[0].detail) == ("(a)", "pay trustee")


def test_formatting_keeps_line_endings_and_waits_for_a_syntax_error(editor):
    untidy = DEAL.replace("  (a) pay", "(a)    pay")
    tidy = formatted(Source("deal.wf", untidy))
    assert tidy != untidy
    assert editor.apply(editor.open(untidy.replace("\n", "\r\n")).format()) == tidy.replace("\n", "\r\n")
    assert not editor.open(tidy).format()
    with pytest.raises(JsonRpcException, match="line 24"):
        editor.open(DEAL + "fee half =").format()


def test_half_typed_and_odd_files_are_answered(editor):
    odd = ["", ".", "}{", "\0.\ud800", "let x = " + "(" * 300, "group g = g\nlet x = g.", "note {", "wf 2\n,"]
    for text in [*odd, *(DEAL[:end] for end in range(5, len(DEAL), 61))]:
        assert all(found.code for found in editor.open(text + "|").problems), text
        for cursor in (editor.cursor, types.Position(0, 999), types.Position(999, 0)):
            editor.cursor = cursor
            assert all(editor.complete())
            assert editor.definition() is None or editor.hover()
        assert all(symbol.name for symbol in editor.outline())
    assert [found.code for found in editor.open("#" * 2_000_001).problems] == ["limit"]


def test_a_missing_extra_is_explained(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls", None)
    status, output, message = cli("lsp")
    assert (status, output) == (2, "")
    assert "error[missing-extra]" in message
    assert ".[lsp]" in message
