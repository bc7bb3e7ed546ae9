"""Where each name is declared and used, even on lines that do not parse.

A file that is being typed is seldom free of errors, so this works from the tree and not from a checked deal. Words
that the parser left out of the tree are matched to declarations by their spelling, and marked as guesses.
"""

from collections.abc import Iterator
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.indexes import BUILT_IN_INDEXES
from waterfall_dsl.model.figures import FIGURES
from waterfall_dsl.model.formula import Type
from waterfall_dsl.syntax.rename import name_uses
from waterfall_dsl.syntax.tokens import Token, Tokens
from waterfall_dsl.syntax.tree import Node, SourceFile

BUILT_IN_KINDS = {"pool": "pool", "deal": "deal"} | dict.fromkeys(BUILT_IN_INDEXES, "index")
# The kinds that share one set of names, and those that each have their own.
SHARED_KINDS = (
    *(kind for kind in FIGURES if kind != "deal"),
    "group",
    "order",
    "event",
    "call",
    "let",
    "input",
    "index",
)
_OWN_SPACES = ("waterfall", "scenario", "position", "trial", "declared")


class Symbol(NamedTuple):
    """`space` is the set of names, as in `name_uses`."""

    space: str
    name: str


class Use(NamedTuple):
    """A use is `guessed` if its line does not parse, so that the word may be something else."""

    symbol: Symbol
    span: Span
    guessed: bool = False


class Definition(NamedTuple):
    kind: str
    name_span: Span
    span: Span
    node: Node


class Names:
    def __init__(self, file: SourceFile, tokens: Tokens) -> None:
        self.definitions: dict[Symbol, Definition] = {}
        self.uses: list[Use] = []
        declarations = list(zip(file.declarations, tokens.declarations, strict=True))
        for node, run in declarations:
            self._declare(node, tokens.span(run[0]).to(tokens.span(run[-1])))
        for node, run in declarations:
            if node.kind != "broken":
                self.uses += [Use(Symbol(space, name.text), name.span) for space, name in name_uses(node)]
            for place in _unread(node, run):
                self.uses.append(Use(self._guess(run, place), tokens.span(run[place]), guessed=True))
        self.uses.sort(key=lambda use: use.span.start)

    def at(self, offset: int) -> Use | None:
        return next((use for use in self.uses if use.span.start <= offset <= use.span.end), None)

    def uses_of(self, symbol: Symbol) -> list[Use]:
        return [use for use in self.uses if use.symbol == symbol]

    def kind(self, name: str) -> str:
        definition = self.definitions.get(Symbol("", name))
        return definition.kind if definition else BUILT_IN_KINDS.get(name, "")

    def figures(self, owner: str, *path: str) -> dict[str, Type | None]:
        """What may follow `owner.` and the path. `most_senior` has no type, since a figure must follow it."""
        if self.kind(owner) != "group":
            return {} if path else dict(FIGURES.get(self.kind(owner), {}))
        kinds = self._member_kinds(owner)
        figures: dict[str, Type | None] = dict.fromkeys(_shared_amounts(kinds), Type.MONEY)
        only_notes = kinds == {"note"}
        if path:
            return figures if only_notes and path == ("most_senior",) else {}
        if only_notes:
            figures["most_senior"] = None
        return figures

    def _member_kinds(self, group: str) -> set[str]:
        seen, waiting = {group}, [group]
        while waiting:
            listed = self.definitions[Symbol("", waiting.pop())].node.find("names")
            members = {member.text for member in listed.children} - seen if listed else set()
            seen |= members
            waiting += [member for member in members if self.kind(member) == "group"]
        return {self.kind(member) for member in seen} - {"group", ""}

    def _declare(self, node: Node, span: Span) -> None:
        kind = node.text if node.kind == "broken" else node.kind
        name = node.find("name")
        if name and name.text.isidentifier() and kind in (*SHARED_KINDS, *_OWN_SPACES):
            symbol = Symbol(kind if kind in _OWN_SPACES else "", name.text)
            self.definitions.setdefault(symbol, Definition(kind, name.span, span, node))
        for inner in node.walk():
            if inner.kind == "declared":
                self._declare_fact(inner)

    def _declare_fact(self, fact: Node) -> None:
        """A fact from outside has no declaration. It counts as defined where it is given words, or else first read."""
        symbol = Symbol("declared", fact[0].text)
        earlier = self.definitions.get(symbol)
        if not earlier or (fact.find("text") and not earlier.node.find("text")):
            self.definitions[symbol] = Definition("declared", fact[0].span, fact.span, fact)

    def _guess(self, run: list[Token], place: int) -> Symbol:
        """The words on either side say where to look first: `scenario x` is a scenario, and `x(a)` a step."""
        spaces = ["", *_OWN_SPACES]
        if run[place - 1].text in _OWN_SPACES:
            spaces.insert(0, run[place - 1].text)
        elif place + 1 < len(run) and run[place + 1].text == "(":
            spaces.insert(0, "waterfall")
        for space in spaces:
            symbol = Symbol(space, run[place].text)
            if symbol in self.definitions:
                return symbol
        return Symbol("", run[place].text)


def _shared_amounts(kinds: set[str]) -> list[str]:
    """The figures that a group can add up: amounts of money that every kind of member has."""
    if not kinds:
        return []
    amounts = []
    for kind in kinds:
        amounts.append({name for name, type_ in FIGURES.get(kind, {}).items() if type_ is Type.MONEY})
    return sorted(set.intersection(*amounts))


def _unread(node: Node, run: list[Token]) -> Iterator[int]:
    """The places of the words that the parser left out, other than figures."""
    left_out = set(range(run[0].start, run[-1].end)) if node.kind == "broken" else set()
    blocks = [inner for inner in node.walk() if inner.kind in ("block", "lines")]
    for braces in blocks:
        left_out.update(range(braces.span.start, braces.span.end))
        for statement in braces.children:
            left_out.difference_update(range(statement.span.start, statement.span.end))
    for place, token in enumerate(run):
        if place and token.kind == "NAME" and token.start in left_out and run[place - 1].text != ".":
            yield place
