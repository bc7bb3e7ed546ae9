"""Tokens to tree. A line that does not parse is reported and left out, so one pass finds every error."""

from collections.abc import Iterator

import lark

from waterfall_dsl.core.diagnostics import Diagnostic, Source, Span, error
from waterfall_dsl.core.limits import MAX_NESTING
from waterfall_dsl.syntax.errors import Decision, syntax_error
from waterfall_dsl.syntax.grammar import grammar
from waterfall_dsl.syntax.tokens import MOST_ERRORS, Token, Tokens
from waterfall_dsl.syntax.tree import Node, SourceFile

_LEAVES = frozenset({"NAME", "NUMBER", "DATE", "TEXT", "LABEL"})


class Stuck(Exception):
    def __init__(self, decisions: list[Decision]) -> None:
        self.decisions = decisions


class _TooDeep(Exception):
    pass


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
            shorter = _without_line(run, stuck.decisions[-1].index)
            if shorter is None or len(diagnostics) >= MOST_ERRORS:
                return _broken(run, tokens)
            run = shorter


def _broken(run: list[Token], tokens: Tokens) -> Node:
    names = tuple(Node("name", token.text, (), tokens.span(token)) for token in run[1:2])
    return Node("broken", run[0].text, names, tokens.span(run[0]))


def _without_line(run: list[Token], stuck_at: int) -> list[Token] | None:
    """The declaration without the statement that holds that token, or None if it is in the heading."""
    start = stuck_at
    while start > 0 and run[start - 1].text not in ("\n", "{", "}"):
        start -= 1
    end = stuck_at
    while run[end].text not in ("\n", "{", "}"):
        end += 1
    if start in (0, end) or run[start - 1].text == "}" or run[end].text == "{":
        return None
    if run[end].text == "\n":
        end += 1
    elif run[start - 1].text == "\n":
        start -= 1
    return run[:start] + run[end:]


def _phrases_at(run: list[Token], index: int) -> Iterator[tuple[str, int]]:
    """Each keyword that is spelt here and its length, longest first. A word before a dot is always a name."""
    for words, terminal in grammar().phrases.get(run[index].text, ()):
        written = [token.text for token in run[index : index + len(words) + 1]]
        if written[: len(words)] == words and written[len(words) :] != ["."]:
            yield terminal, len(words)


def feed(run: list[Token], tokens: Tokens) -> lark.Tree[lark.Token]:
    language = grammar()
    parser = language.parser.parse_interactive("")
    stack = parser.parser_state.state_stack
    decisions: list[Decision] = []

    def keyword_at(index: int) -> tuple[str, int] | None:
        for terminal, length in _phrases_at(run, index):
            # In `a year on collection dates`, the `on` belongs to the second phrase.
            overlaps = length > 2 and any(other > 2 for _, other in _phrases_at(run, index + length - 1))
            if not overlaps and language.accepts(stack, terminal):
                return terminal, length
        return None

    index = 0
    while index < len(run):
        token = run[index]
        if token.text == "," and (
            run[index + 1].text == ")" or (run[index + 1].kind != "MARK" and keyword_at(index + 1))
        ):
            index += 1
            continue
        decisions = [*decisions[-3:], Decision(index, tuple(stack))]
        label = token.text == "(" and language.label.match(tokens.plain, token.start)
        if label and language.accepts(stack, "LABEL"):
            terminal, text, length = "LABEL", label[0], 1
            while run[index + length - 1].end < label.end():
                length += 1
        elif keyword := keyword_at(index):
            terminal, length = keyword
            text = language.keywords[terminal]
        elif language.accepts(stack, token.kind):
            terminal, text, length = token.kind, token.text, 1
        else:
            raise Stuck(decisions)
        parser.feed_token(lark.Token(terminal, text, token.start, end_pos=run[index + length - 1].end))
        index += length
    tree: lark.Tree[lark.Token] = parser.feed_eof()  # type: ignore[no-untyped-call]
    return tree


class _Builder:
    """Turns Lark's tree into nodes, and gives each `assumed` and `cite` to the innermost statement."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens

    def node(self, tree: lark.Tree[lark.Token] | lark.Token, statement: bool = False, depth: int = 0) -> Node:
        if isinstance(tree, lark.Token):
            text = tree[1:-1].replace(")(", ".") if tree.type == "LABEL" else str(tree)
            return Node(tree.type.lower(), text[1:-1] if tree.type == "TEXT" else text, (), self._span(tree))
        if depth > MAX_NESTING:
            raise _TooDeep
        kind = str(tree.data)
        children: list[Node] = []
        keywords: list[str] = []
        spans: list[Span] = []
        for part in tree.children:
            if isinstance(part, lark.Tree) or part.type in _LEAVES:
                children.append(self.node(part, kind in ("block", "lines"), depth + 1))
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
        inside = range(span.start, span.end)
        assumed = self.tokens.assumed.intersection(inside)
        self.tokens.assumed -= assumed
        cites = [self.tokens.cites.pop(start) for start in sorted(self.tokens.cites.keys() & inside)]
        return bool(assumed), "; ".join(cites)
