"""The Pygments lexer and the editors' grammars, held against the keywords of the Lark grammar."""

import json
import re
import runpy

from pygments.token import Comment, Keyword, Literal, Name, Number, String, Text

from tests.support import ROOT
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.lexer import WaterfallLexer

EDITORS = ROOT / "editors"
KEYWORDS = {word for word in grammar().keywords.values() if word[0].isalnum()}
TEXTMATE = json.loads((EDITORS / "vscode/syntaxes/wf.tmLanguage.json").read_text(encoding="utf-8"))
LINE = '  （a） pay 𠮷pay up to 1,200.5万 * pool.interest at 2025年1月26日 cite "if # 条" # pay'


def scopes(line):
    """As TextMate does it: the match that starts first, and of those the first listed."""
    rules = TEXTMATE["patterns"]
    scanner = re.compile("|".join(f"(?P<rule{place}>{rule['match']})" for place, rule in enumerate(rules)))
    return [
        (match[0], rules[int(match.lastgroup.removeprefix("rule"))].get("name")) for match in scanner.finditer(line)
    ]


def test_the_lexer_takes_each_keyword_whole():
    lexer = WaterfallLexer()
    assert [word for word in KEYWORDS if list(lexer.get_tokens(f" {word}"))[1] != (Keyword, word)] == []


def test_the_lexer_tells_keywords_from_names_and_text():
    colours = {text: colour for colour, text in WaterfallLexer().get_tokens(f"account principal\n{LINE}")}
    wanted = {"account": Keyword.Declaration, "principal": Name.Class, "（a）": Name.Label, "𠮷pay": Name}
    wanted |= {"1,200.5万": Number, "pool": Name, "interest": Name.Attribute, "2025年1月26日": Literal.Date}
    wanted |= {'"if # 条"': String, "# pay": Comment.Single}
    assert {text: colours.get(text) for text in wanted} == wanted


def test_the_lexer_knows_every_character_of_the_bundled_deals():
    text = "\n".join(path.read_text(encoding="utf-8") for path in ROOT.glob("deals/**/*.wf"))
    tokens = list(WaterfallLexer().get_tokens(text))
    assert "".join(piece for _, piece in tokens) == text
    assert [piece for colour, piece in tokens if colour is Text] == []


def test_textmate_takes_each_keyword_whole_and_has_no_others():
    assert [word for word in KEYWORDS if scopes(f" {word}") != [(word, "keyword.control.wf")]] == []
    (rule,) = (rule for rule in TEXTMATE["patterns"] if rule.get("name") == "keyword.control.wf")
    assert set(re.search(r"\(\?:(.*?)\)", rule["match"])[1].replace(r"\s+", " ").split("|")) == KEYWORDS


def test_textmate_tells_keywords_from_names_and_text():
    found = {text: scope.split(".")[0] for text, scope in scopes(LINE)}
    wanted = {"（a）": "entity", "𠮷pay": "variable", "up to": "keyword", "1,200.5万": "constant", "pool": "variable"}
    wanted |= {"interest": "variable", "2025年1月26日": "constant", '"if # 条"': "string", "# pay": "comment"}
    assert {text: found.get(text) for text in wanted} == wanted


def test_the_generated_files_are_current():
    for name, content in runpy.run_path(str(EDITORS / "generate.py"))["FILES"].items():
        assert (EDITORS / name).read_text(encoding="utf-8") == content(), "Run `python editors/generate.py`."


def test_the_extension_names_files_that_exist():
    manifest = json.loads((EDITORS / "vscode/package.json").read_text(encoding="utf-8"))
    (language,), (colours,) = manifest["contributes"]["languages"], manifest["contributes"]["grammars"]
    assert (colours["language"], colours["scopeName"]) == (language["id"], TEXTMATE["scopeName"])
    for name in (manifest["main"], language["configuration"], colours["path"]):
        assert (EDITORS / "vscode" / name).is_file()
