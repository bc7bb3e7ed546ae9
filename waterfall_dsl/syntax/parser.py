"""Tokens to tree. A line that does not parse is reported and left out, so one pass finds every error.

Lark is fed one token at a time, and a word is a keyword only where the parser can take that keyword. So few words
are reserved: `balance` starts a term in a note, and is an ordinary name in `let balance = 5万`.

A `run` is the tokens of one declaration. Each is parsed alone, so an error cannot spread beyond it.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import lark

from waterfall_dsl.core.diagnostics import Diagnostic, Source, Span, error
from waterfall_dsl.core.limits import MAX_NESTING
from waterfall_dsl.syntax.errors import Decision, syntax_error
from waterfall_dsl.syntax.grammar import Phrase, grammar
from waterfall_dsl.syntax.tokens import MOST_ERRORS, Token, Tokens
from waterfall_dsl.syntax.tree import Node, SourceFile

_LEAVES = frozenset({"NAME", "NUMBER", "DATE", "TEXT", "LABEL"})
_STATEMENT_BOUNDS = ("\n", "{", "}")


class Stuck(Exception):
    """The parser cannot take a token. `decisions` are its last few, and end with that one."""

    def __init__(self, decisions: list[Decision]) -> None:
        self.decisions = decisions


class _TooDeep(Exception):
    pass


class _Reading(NamedTuple):
    """What the next `length` tokens are taken for."""

    terminal: str
    text: str
    length: int


def parse(source: Source) -> tuple[SourceFile, list[Diagnostic]]:
    tokens = Tokens(source)
    diagnostics = tokens.diagnostics
    declarations = []
    for run in tokens.declarations:
        if len(diagnostics) < MOST_ERRORS:
            declarations.append(_declaration(run, tokens, diagnostics))
        else:
            declarations.append(_broken(run, tokens))
    return SourceFile(tuple(declarations), tuple(tokens.comments), source), diagnostics


def _declaration(run: list[Token], tokens: Tokens, diagnostics: list[Diagnostic]) -> Node:
    run = [*run, Token("_NL", "\n", run[-1].end, run[-1].end)]
    while True:
        try:
            return _Builder(tokens).node(feed(run, tokens).children[0], statement=True)
        except _TooDeep:
            hint = "Name the inner parts with `let`."
            message = f"this is nested more than {MAX_NESTING} deep"
            diagnostics.append(error("limit", message, tokens.span(run[0]), hint))
            return _broken(run, tokens)
        except Stuck as stuck:
            diagnostics.append(syntax_error(run, stuck.decisions, tokens))
            shorter = _without_line(run, stuck.decisions[-1].place)
            if shorter is None or len(diagnostics) >= MOST_ERRORS:
                return _broken(run, tokens)
            run = shorter


def _broken(run: list[Token], tokens: Tokens) -> Node:
    names = tuple(Node("name", token.text, (), tokens.span(token)) for token in run[1:2])
    return Node("broken", run[0].text, names, tokens.span(run[0]))


def _without_line(run: list[Token], stuck_at: int) -> list[Token] | None:
    """The declaration without the statement that holds that token, or None if it is in the heading."""
    start = stuck_at
    while start > 0 and run[start - 1].text not in _STATEMENT_BOUNDS:
        start -= 1
    end = stuck_at
    while run[end].text not in _STATEMENT_BOUNDS:
        end += 1
    is_heading = start == 0 or run[end].text == "{"
    if is_heading or start == end or run[start - 1].text == "}":
        return None
    # One line break goes with it, or two would be left side by side.
    if run[end].text == "\n":
        end += 1
    elif run[start - 1].text == "\n":
        start -= 1
    return run[:start] + run[end:]


def feed(run: list[Token], tokens: Tokens) -> lark.Tree[lark.Token]:
    parser = grammar().parser.parse_interactive("")
    # Lark changes this list in place as it is fed.
    stack = parser.parser_state.state_stack
    decisions: list[Decision] = []
    index = 0
    while index < len(run):
        if run[index].text == "," and _is_pause(run, index, stack):
            index += 1
            continue
        decisions = [*decisions[-3:], Decision(index, tuple(stack))]
        reading = _reading_at(run, index, stack, tokens)
        if reading is None:
            raise Stuck(decisions)
        start, end = run[index].start, run[index + reading.length - 1].end
        parser.feed_token(lark.Token(reading.terminal, reading.text, start, end_pos=end))
        index += reading.length
    tree: lark.Tree[lark.Token] = parser.feed_eof()  # type: ignore[no-untyped-call]
    return tree


def _is_pause(run: list[Token], comma: int, stack: Sequence[Any]) -> bool:
    """A comma before `)` or before a keyword that fits is only for the reader, as in `coupon 3%, deferrable`."""
    following = run[comma + 1]
    if following.kind == "MARK":
        return following.text == ")"
    return _keyword_at(run, comma + 1, stack) is not None


def _reading_at(run: list[Token], index: int, stack: Sequence[Any], tokens: Tokens) -> _Reading | None:
    """The first that the parser can take: a label, a keyword, or the token as it was scanned."""
    language, token = grammar(), run[index]
    if token.text == "(":
        label = language.label.match(tokens.plain, token.start)
        if label and language.accepts(stack, "LABEL"):
            length = 1
            while run[index + length - 1].end < label.end():
                length += 1
            # An editor may ask about a run that it has cut short inside the label.
            if run[index + length - 1].end == label.end():
                return _Reading("LABEL", label[0], length)
    if keyword := _keyword_at(run, index, stack):
        return _Reading(keyword.terminal, language.keywords[keyword.terminal], len(keyword.words))
    if language.accepts(stack, token.kind):
        return _Reading(token.kind, token.text, 1)
    return None


def _keyword_at(run: list[Token], index: int, stack: Sequence[Any]) -> Phrase | None:
    # A scenario's line may start with any name of a pool, as in `yield: prepay 5% CPR`.
    is_before_colon = index + 1 < len(run) and run[index + 1].text == ":"
    if is_before_colon and run[index].kind == "NAME" and grammar().accepts(stack, "NAME"):
        return None
    for phrase in _phrases_at(run, index):
        length = len(phrase.words)
        # In `a year on collection dates`, the `on` belongs to the second phrase.
        overlaps = length > 2 and any(len(other.words) > 2 for other in _phrases_at(run, index + length - 1))
        if not overlaps and grammar().accepts(stack, phrase.terminal):
            return phrase
    return None


def _phrases_at(run: list[Token], index: int) -> Iterator[Phrase]:
    """Each keyword that is spelt here, longest first. A word before a dot is always a name."""
    for phrase in grammar().phrases.get(run[index].text, ()):
        length = len(phrase.words)
        written = [token.text for token in run[index : index + length + 1]]
        if written[:length] == phrase.words and written[length:] != ["."]:
            yield phrase


class _Builder:
    """Turns Lark's tree into nodes, and gives each `assumed` and `cite` to the innermost statement."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens

    def node(self, tree: lark.Tree[lark.Token] | lark.Token, statement: bool = False, depth: int = 0) -> Node:
        if isinstance(tree, lark.Token):
            return Node(tree.type.lower(), _leaf_text(tree), (), self._span(tree))
        if depth > MAX_NESTING:
            raise _TooDeep
        kind = str(tree.data)
        children: list[Node] = []
        keywords: list[str] = []
        spans: list[Span] = []
        for part in tree.children:
            if isinstance(part, lark.Tree) or part.type in _LEAVES:
                children.append(self.node(part, statement=kind in ("block", "lines"), depth=depth + 1))
                spans.append(children[-1].span)
            elif part.type != "_NL":
                keywords.append(str(part))
                spans.append(self._span(part))
        span = spans[0].to(spans[-1])
        assumed, cite = self._annotations(span) if statement else (False, "")
        return Node(kind, keywords[0] if keywords else "", tuple(children), span, assumed, cite)

    def _span(self, token: lark.Token) -> Span:
        return Span(self.tokens.source, token.start_pos or 0, token.end_pos or 0)

    def _annotations(self, span: Span) -> tuple[bool, str]:
        """Takes them from the tokens. Inner statements are built first, so an outer one gets what they left."""
        inside = range(span.start, span.end)
        assumed = self.tokens.assumed.intersection(inside)
        self.tokens.assumed -= assumed
        cites = [self.tokens.cites.pop(start) for start in sorted(self.tokens.cites.keys() & inside)]
        return bool(assumed), "; ".join(cites)


def _leaf_text(token: lark.Token) -> str:
    """Text loses its quotation marks, and the label `(a)(i)` becomes `a.i`."""
    if token.type == "LABEL":
        return token[1:-1].replace(")(", ".")
    if token.type == "TEXT":
        return token[1:-1]
    return str(token)
