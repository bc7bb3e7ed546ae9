"""Colours for Pygments, which finds this through an entry point. Nothing imports it, as Pygments may be absent."""

import re
from collections.abc import Iterator
from functools import cache

from pygments.lexer import Lexer
from pygments.token import Comment, Keyword, Literal, Name, Number, Operator, Punctuation, String, Text, _TokenType

from waterfall_dsl.syntax.tokens import plain_text

_COLOURS = {
    "comment": Comment.Single,
    "text": String,
    "space": Text.Whitespace,
    "date": Literal.Date,
    "label": Name.Label,
    "figure": Name.Attribute,
    "owner": Name,
    "declaration": Keyword.Declaration,
    "gap": Text.Whitespace,
    "declared_name": Name.Class,
    "annotation": Keyword.Pseudo,
    "constant": Keyword.Constant,
    "keyword": Keyword,
    "number": Number,
    "name": Name,
    "operator": Operator,
    "punctuation": Punctuation,
    "other": Text,
}


@cache
def _scanner() -> re.Pattern[str]:
    # Pygments imports every plug-in to look for any language, so the grammar is not loaded until it is needed.
    from waterfall_dsl.syntax.grammar import grammar

    language = grammar()
    terminals = {terminal.name: terminal.pattern.to_regexp() for terminal in language.parser.terminals}
    keywords = "|".join(r"[^\S\n]+".join(map(re.escape, phrase.split())) for phrase in language.word_keywords())
    declarations = "|".join(language.declaration_keywords())
    name = terminals["NAME"]
    patterns = {
        "comment": terminals["COMMENT"],
        "text": terminals["TEXT"],
        "space": r"\s+",
        "date": terminals["DATE"],
        # Only the usual labels, since `(x)` may as well be a formula.
        "label": r"(?:\((?:[a-zA-Z]|[ivx]+|[一二三四五六七八九十]+|\d+(?:\.\d+)*)\))+",
        "figure": rf"(?<=\.){name}",
        "owner": rf"{name}(?=\.)",
        "annotation": r"(?:assumed|cite)(?!\w)",
        "constant": r"(?:true|false)(?!\w)",
        "keyword": rf"(?:{keywords})(?![\w.])",
        "number": terminals["NUMBER"],
        "name": name,
        "operator": r"[-+*/<>=≥≤≠]|!=",
        "punctuation": r"[(){},、.:;]",
        "other": ".",
    }
    heading = rf"^(?P<declaration>{declarations})(?![\w.])(?:(?P<gap>[ \t]+)(?!in\b)(?P<declared_name>{name}))?"
    return re.compile("|".join([heading, *(f"(?P<{kind}>{regexp})" for kind, regexp in patterns.items())]), re.M)


class WaterfallLexer(Lexer):
    """It does not parse, so a name that is spelt like a keyword may be coloured as one."""

    name = "Waterfall"
    aliases = ["wf", "waterfall"]  # noqa: RUF012
    filenames = ["*.wf"]  # noqa: RUF012
    mimetypes = ["text/x-waterfall"]  # noqa: RUF012

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, _TokenType, str]]:
        for match in _scanner().finditer(plain_text(text)):
            for kind, found in match.groupdict().items():
                if found:
                    yield match.start(kind), _COLOURS[kind], text[match.start(kind) : match.end(kind)]
