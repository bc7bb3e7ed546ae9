"""Finds every stretch of a clause that a rule of the grammar reads, and the best way to cover the clause with them.

The grammars are Lark's, and Lark expands their rules. Its parsers are of no use here, for three reasons. A clause that
is only partly understood must still give its parts. A rule's meaning must be able to refuse a reading, as "the lesser
of 5% and the pool" must. And commas mean too little in legal prose for a grammar to place each one.

So this is a plain chart parser. It goes from the last token to the first. At each it starts every rule that can start
there, and finishes the rule with what it has already found further on.
"""

import heapq
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

import lark

from waterfall_dsl.core.files import shipped
from waterfall_dsl.documents.blocks.characters import HAN
from waterfall_dsl.documents.reading.words.kinds import WEAK, Token

# A rule's meaning is given the meanings of its parts, without those that have none. It gives None to refuse.
Meaning = Callable[..., object]
# What it costs to pass over a token between two parts of a rule.
_PASSED_OVER = {"COMMA": 0.02, "COLON": 0.02, "SCOPE": 0.01, "NEUTRAL": 0.02, "SEMI": 0.3}
_EACH_RULE, _EACH_PART, _WEAK_TOKEN, _OTHER_TOKEN = 0.001, 0.5, 0.55, 3.0
# No real clause has so many. Past this, the time would grow out of bounds.
_MOST_TOKENS, _MOST_FOUND = 400, 40_000


class Costly(NamedTuple):
    """A meaning that is possible but less likely than another of the same words."""

    meaning: object
    cost: float


class _Rule(NamedTuple):
    symbol: str
    alias: str
    # A rule's priority in the grammar lowers its cost.
    cost: float


class _Rules:
    """A tree of the rules by their symbols, so that those which start alike are followed together."""

    def __init__(self) -> None:
        self.next: dict[str, _Rules] = {}
        self.finished: list[_Rule] = []


class Found(NamedTuple):
    end: int
    cost: float
    meaning: object


class Piece(NamedTuple):
    """Some tokens of a clause. A token that no rule reads is a piece by itself, and has no `meaning`."""

    tokens: Sequence[Token]
    meaning: object = None

    def is_a(self, *kinds: str) -> bool:
        return self.meaning is None and self.tokens[0].is_a(*kinds)

    @property
    def words(self) -> str:
        texts = [token.text for token in self.tokens]
        return ("" if re.search(f"[{HAN}]", "".join(texts)) else " ").join(texts)


@cache
def _rules(language: str) -> _Rules:
    text = (shipped("grammars") / f"{language}.lark").read_text("utf-8")
    root = _Rules()
    for rule in lark.Lark(text, parser="earley", lexer="basic").rules:
        node = root
        for symbol in rule.expansion:
            node = node.next.setdefault(symbol.name, _Rules())
        node.finished.append(_Rule(rule.origin.name, rule.alias or "", _EACH_RULE - (rule.options.priority or 0) / 100))
    return root


def _sort(meaning: object) -> Hashable:
    """Of the readings of one stretch as one symbol, the cheapest of each sort is kept."""
    return getattr(meaning, "sort", None)


class Chart:
    def __init__(self, tokens: Sequence[Token], language: str, meanings: Mapping[str, Meaning]) -> None:
        self.tokens, self._meanings, self._rules = tokens, meanings, _rules(language)
        self._at: list[dict[str, list[Found]]] = [defaultdict(list) for _ in range(len(tokens) + 1)]
        self._room = _MOST_FOUND if len(tokens) <= _MOST_TOKENS else 0
        for start in reversed(range(len(tokens))):
            self._fill(start)

    def _fill(self, start: int) -> None:
        order, seen = count(), set()
        waiting = [
            (start + 1, 0.0, next(order), kind, meaning) for kind, meaning in self.tokens[start].meanings.items()
        ]
        while waiting and self._room > 0:
            end, cost, _, symbol, meaning = heapq.heappop(waiting)
            if (symbol, end, _sort(meaning)) in seen:
                continue
            seen.add((symbol, end, _sort(meaning)))
            self._room -= 1
            self._at[start][symbol].append(Found(end, cost, meaning))
            if symbol in self._rules.next:
                parts = () if meaning is None else (meaning,)
                for made, found in self._finish(self._rules.next[symbol], end, cost, parts):
                    heapq.heappush(waiting, (found.end, found.cost, next(order), made, found.meaning))

    def _finish(self, rules: _Rules, end: int, cost: float, parts: tuple[object, ...]) -> Iterator[tuple[str, Found]]:
        for rule in rules.finished:
            if not rule.alias:
                yield rule.symbol, Found(end, cost + rule.cost, parts[0] if parts else None)
            elif isinstance(meaning := self._meanings[rule.alias](*parts), Costly):
                yield rule.symbol, Found(end, cost + rule.cost + meaning.cost, meaning.meaning)
            elif meaning is not None:
                yield rule.symbol, Found(end, cost + rule.cost, meaning)
        while rules.next and end < len(self.tokens):
            for symbol in rules.next.keys() & self._at[end].keys():
                for found in self._at[end][symbol]:
                    more = parts if found.meaning is None else (*parts, found.meaning)
                    yield from self._finish(rules.next[symbol], found.end, cost + found.cost, more)
            passing = [_PASSED_OVER[kind] for kind in self.tokens[end].meanings if kind in _PASSED_OVER]
            if not passing:
                return
            end, cost = end + 1, cost + min(passing)

    def starting_at(self, start: int, symbol: str) -> list[Found]:
        """The longest first, and of those the cheapest."""
        return sorted(self._at[start].get(symbol, []), key=lambda found: (-found.end, found.cost))

    def cover(self, symbol: str) -> list[Piece]:
        """The whole clause as stretches of that symbol and single tokens, leaving as little unread as it can."""
        tokens = self.tokens
        costs = [0.0] * (len(tokens) + 1)
        firsts: dict[int, Piece] = {}
        for start in reversed(range(len(tokens))):
            alone = _WEAK_TOKEN if WEAK & tokens[start].meanings.keys() else _OTHER_TOKEN
            costs[start], firsts[start] = alone + costs[start + 1], Piece(tokens[start : start + 1])
            for end, cost, meaning in self._at[start].get(symbol, []):
                if _EACH_PART + cost + costs[end] < costs[start]:
                    costs[start], firsts[start] = _EACH_PART + cost + costs[end], Piece(tokens[start:end], meaning)
        pieces, start = [], 0
        while start < len(tokens):
            pieces.append(firsts[start])
            start += len(firsts[start].tokens)
        return pieces
