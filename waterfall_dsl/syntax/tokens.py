"""Text to tokens, grouped by declaration. Which words are keywords is the parser's business.

The scanner reads a plain copy of the text, in which what a Chinese keyboard types is ASCII. The copy is as long as
the original, so a token's place holds in both, and titles are taken from the original as they were typed.

Comments, `assumed` and `cite` are set aside, so the grammar need not allow for them everywhere.
"""

from typing import NamedTuple

from waterfall_dsl.core.diagnostics import Diagnostic, Source, Span, error
from waterfall_dsl.core.limits import MAX_TOKENS
from waterfall_dsl.core.text import half_width
from waterfall_dsl.syntax.grammar import grammar

MOST_ERRORS = 100
# One of these is a token by itself only if its quotation is never closed.
OPENING_QUOTES = ('"', "“", "「")
PLAIN_SIGNS = {"==": "=", "≥": ">=", "≤": "<=", "≠": "!=", "、": ","}
_SPELLINGS = PLAIN_SIGNS | {";": "\n"}
# What the full stop and the square brackets of a Chinese keyboard type.
_TYPED_FOR = str.maketrans("。【】", ".()")
_JOINING_WORDS = frozenset({"and", "or", "then", "else"})
# A line break ends no statement after one of the first set, or before one of the second.
_OPEN_ENDED = _JOINING_WORDS | {",", "+", "-", "*", "/", ":", "=", "!=", "<", "<=", ">", ">=", "{", "\n"}
_CONTINUING = _JOINING_WORDS | {"{", "}"}
# At the start of a line these mean that the block above was never closed.
_DECLARATION_WORDS = frozenset(
    (
        "deal note group account fee party facility swap ledger cap hurdle test event call trial let input "
        "waterfall position scenario stress expect accept"
    ).split()
)


def plain_text(text: str) -> str:
    """Character for character. An enumeration comma stays as it is, since it parts a list and never groups digits."""
    return "、".join(half_width(part).translate(_TYPED_FOR) for part in text.split("、"))


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


class Tokens:
    """`assumed` and `cites` are keyed by the start of the token that they follow."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.plain = plain_text(source.text)
        self.comments: list[Span] = []
        self.assumed: set[int] = set()
        self.cites: dict[int, str] = {}
        self.diagnostics: list[Diagnostic] = []
        self.declarations = self._split(_join_lines(self._scan()))

    def span(self, token: Token) -> Span:
        return Span(self.source, token.start, token.end)

    def _scan(self) -> list[Token]:
        tokens: list[Token] = []
        for match in grammar().scanner.finditer(self.plain):
            kind, (start, end) = match.lastgroup or "", match.span()
            if kind == "COMMENT":
                self.comments.append(Span(self.source, start, end))
            elif kind in ("ASSUMED", "CITE"):
                self._annotate(Token(kind, match[0], start, end), tokens)
            elif kind == "TEXT":
                tokens.append(Token(kind, self.source.text[start:end], start, end))
            elif kind != "SPACE":
                is_second_break = kind == "_NL" and tokens and tokens[-1].kind == "_NL"
                if not is_second_break:
                    tokens.append(Token(kind, _SPELLINGS.get(match[0], match[0]), start, end))
            if len(tokens) > MAX_TOKENS:
                message = f"the deal has over {MAX_TOKENS:,} words and signs"
                hint = "Move long tables to a collections file or a tape."
                self.diagnostics[:] = [error("limit", message, self.span(tokens[-1]), hint)]
                return []
        return tokens

    def _annotate(self, mark: Token, before: list[Token]) -> None:
        if not before or before[-1].kind == "_NL":
            word = mark.kind.lower()
            hint = "Put it on the line that it is about, after the value."
            if len(self.diagnostics) < MOST_ERRORS:
                self.diagnostics.append(error("syntax", f"`{word}` follows nothing", self.span(mark), hint))
            return
        anchor = before[-1].start
        # A comma may lie outside every statement, so in `balance 1, assumed` the mark goes with the `1`.
        if before[-1].text == "," and len(before) > 1:
            anchor = before[-2].start
        if mark.kind == "ASSUMED":
            self.assumed.add(anchor)
        else:
            quoted = mark.text.removeprefix("cite").lstrip()
            self.cites[anchor] = self.source.text[mark.end - len(quoted) + 1 : mark.end - 1]

    def _split(self, tokens: list[Token]) -> list[list[Token]]:
        declarations: list[list[Token]] = [[]]
        open_braces: list[Token] = []
        for index, token in enumerate(tokens):
            if open_braces and self._starts_declaration(tokens, index):
                self._close(open_braces, declarations[-1])
                declarations.append([])
            if token.kind == "_NL" and not open_braces:
                declarations.append([])
                continue
            declarations[-1].append(token)
            if token.text == "{":
                open_braces.append(token)
            elif token.text == "}" and open_braces:
                open_braces.pop()
        self._close(open_braces, declarations[-1])
        return [declaration for declaration in declarations if declaration]

    def _starts_declaration(self, tokens: list[Token], index: int) -> bool:
        token = tokens[index]
        named = index + 1 < len(tokens) and tokens[index + 1].kind in ("NAME", "TEXT")
        return token.text in _DECLARATION_WORDS and named and self.plain[token.start - 1] == "\n"

    def _close(self, open_braces: list[Token], declaration: list[Token]) -> None:
        """Reports a block that is left open, and supplies its braces so that the rest can be parsed."""
        if open_braces:
            hint = "Add `}` after the block's last line."
            self.diagnostics.append(error("syntax", "this `{` is never closed", self.span(open_braces[-1]), hint))
            if declaration[-1].kind == "_NL":
                declaration.pop()
            end = declaration[-1].end
            declaration.extend(Token("MARK", "}", end, end) for _ in open_braces)
            open_braces.clear()


def _join_lines(tokens: list[Token]) -> list[Token]:
    """Keeps only the line breaks that end a statement."""
    closer = _matching_brackets(tokens)
    kept: list[Token] = []
    inside_until = -1
    for index, token in enumerate(tokens):
        inside_until = max(inside_until, closer.get(index, -1))
        if token.kind == "_NL" and (index < inside_until or not kept or kept[-1].text in _OPEN_ENDED):
            continue
        if kept and kept[-1].kind == "_NL" and token.text in _CONTINUING:
            kept.pop()
        kept.append(token)
    return kept


def _matching_brackets(tokens: list[Token]) -> dict[int, int]:
    """The place of the `)` for each `(` that has one. Brackets never reach across a brace."""
    closer: dict[int, int] = {}
    opened: list[int] = []
    for index, token in enumerate(tokens):
        if token.text == "(":
            opened.append(index)
        elif token.text == ")" and opened:
            closer[opened.pop()] = index
        elif token.text in ("{", "}"):
            opened.clear()
    return closer
