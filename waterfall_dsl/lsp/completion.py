"""The keywords, names and figures that fit at the cursor.

The parser is run up to the cursor and asked what it would take next, so the keywords come from the grammar itself.
Names come from the file's declarations, and are narrowed by the words before the cursor.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types
from lsprotocol.types import CompletionItemKind

from waterfall_dsl.core.calendars import CALENDARS
from waterfall_dsl.core.money import CURRENCY_DECIMALS
from waterfall_dsl.core.text import printable
from waterfall_dsl.frontend.formulas.elaborate import FUNCTIONS
from waterfall_dsl.lsp.cursor import Cursor
from waterfall_dsl.lsp.document import Document
from waterfall_dsl.lsp.names import BUILT_IN_KINDS, SHARED_KINDS, Names
from waterfall_dsl.model.figures import ROLES
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.tape_columns import COLUMNS
from waterfall_dsl.syntax.grammar import grammar

_LONGEST_PHRASE = 4
_BUILT_IN_WORDS = {
    "role": ROLES,
    "currency": tuple(CURRENCY_DECIMALS),
    "calendar": CALENDARS,
    "type": tuple(map(str, Type)),
    "column": tuple(COLUMNS),
    "function": FUNCTIONS,
    "value": ("date", "true", "false"),
    "trial": ("trial",),
    "amount due": ("due",),
    "own rate": ("coupon",),
}
_IN_FORMULAS = (*(kind for kind in SHARED_KINDS if kind != "order"), "deal", "function", "value")
_ONLY_AFTER = {" up to": "amount due", " arrears earn": "own rate"}
# The grammar says only that a name fits. The words before it, less any list so far, say of which kinds.
_KINDS_AFTER = (
    (r"^eligibility ", ("column",)),
    (r"^\w+$", ()),
    (r" is$", ("role",)),
    (r" currency$", ("currency",)),
    (r" calendar$", ("calendar",)),
    (r"^(let|input) [^=]* :$", ("type",)),
    (r" (extends|scenarios)$|^expect in$", ("scenario",)),
    (r" start from$", ("position",)),
    (r" declared?$", ("declared",)),
    (r" (cover|skip|tested at)$| (cover|skip) .*\) (to|,)$", ("waterfall",)),
    (r"^(?!scenario |deal ).* after$", ("trial",)),
    (r" (suppose|suppose not|tripped)$", ("event", "call")),
    (r" exercise$", ("call",)),
    (r" set$", ("input", "index")),
    (r" (index|floating on)$", ("index",)),
    (r" (crediting|debiting|debit|credit|overflow to)$", ("ledger",)),
    (r" (receives|buy loans for|present value of)$", ("pool",)),
    (r" (net of|pays directly)$", ("fee", "group")),
    (r" buy loans (for \S+ )?from$| takes in .* from$| with the rest to$", ("party",)),
    (r"^waterfall .* from$", ("account", "facility", "group")),
    (r" (into|through|fill)$| move( .*)?(?<! up)(?<! down) to$", ("account", "group")),
    (r" (repay|interest on|arrears on|carry on|principal of)$", ("note", "facility", "group", "order")),
    (r" rest to$", ("note", "party", "group")),
    (r" (rated|write down|write up|balance of)$|^hurdle .* on$", ("note", "group")),
    (r"^waterfall .* pay$", ("fee", "hurdle", "swap", "group", "order")),
)


class Offer(NamedTuple):
    """It replaces the text from `start` to the cursor."""

    label: str
    kind: CompletionItemKind
    detail: str
    start: int


def completions(document: Document, offset: int) -> list[types.CompletionItem]:
    offers = {offer.label: offer for offer in _offers(document, offset)}
    starts = {offer.start for offer in offers.values()}
    ranges = {start: document.positions.between(start, offset) for start in starts}
    return [
        types.CompletionItem(label, kind=kind, detail=detail or None, text_edit=types.TextEdit(ranges[start], label))
        for label, kind, detail, start in offers.values()
    ]


def _offers(document: Document, offset: int) -> Iterator[Offer]:
    plain = document.tokens.plain
    start = offset
    while start and (plain[start - 1].isalnum() or plain[start - 1] == "_"):
        start -= 1
    cursor = Cursor(document.source, start)
    if cursor.in_prose or document.too_large:
        return
    words = [token.text for token in cursor.before]
    if words[-1:] == ["."]:
        yield from _figures(document.names, words, start)
        return
    accepted, typed = cursor.accepted(), plain[start:offset]
    if typed[:1].isdigit():
        # This is most likely a number, though it may be the start of a keyword such as `30/360`.
        yield from (offer for offer in _keywords(accepted, start) if offer.label.startswith(typed))
    else:
        yield from _keywords(accepted, start)
        may_end_here = bool(accepted & {"_NL", "RBRACE", "LBRACE"})
        if may_end_here and words and words[-1] != "{":
            yield from (Offer(word, CompletionItemKind.Keyword, "", start) for word in ("assumed", "cite"))
        # With an error earlier in the statement the parser cannot say, and names are the likeliest need.
        if "NAME" in accepted or not accepted:
            yield from _names(document.names, _kinds_wanted(words, accepted), start)
    yield from _begun_phrases(cursor, plain, offset)


def _figures(names: Names, words: list[str], start: int) -> Iterator[Offer]:
    """`words` end with a dot, as `notes.most_senior.` does."""
    path: list[str] = []
    while len(words) > 1 and words[-1] == ".":
        path.insert(0, words[-2])
        words = words[:-2]
    if not path:
        return
    for figure, type_ in names.figures(*path).items():
        yield Offer(figure, CompletionItemKind.Field, str(type_ or ""), start)


def _begun_phrases(cursor: Cursor, plain: str, offset: int) -> Iterator[Offer]:
    """A phrase such as `pro rata` may have been begun some words ago."""
    for back, first in enumerate(reversed(cursor.before[-_LONGEST_PHRASE:]), 1):
        typed = re.sub(r"[ \t]+", " ", plain[first.start : offset])
        begun = {terminal for terminal, phrase in grammar().keywords.items() if phrase.startswith(typed)}
        if begun:
            yield from _keywords(begun & cursor.accepted(back), first.start)


def _keywords(terminals: set[str], start: int) -> Iterator[Offer]:
    for keyword in sorted(grammar().keywords.get(terminal, "") for terminal in terminals):
        if keyword[:1].isalnum():
            yield Offer(keyword, CompletionItemKind.Keyword, "", start)


def _kinds_wanted(words: list[str], accepted: set[str]) -> tuple[str, ...]:
    while words[-1:] == [","] and words[-2:-1] != [")"]:
        words = words[:-2]
    lead = " ".join(words)
    for pattern, kinds in _KINDS_AFTER:
        if re.search(pattern, lead):
            return kinds
    may_be_formula = "NUMBER" in accepted or not accepted
    if not may_be_formula:
        return SHARED_KINDS
    return _IN_FORMULAS + tuple(kind for phrase, kind in _ONLY_AFTER.items() if phrase in lead)


def _names(names: Names, kinds: tuple[str, ...], start: int) -> Iterator[Offer]:
    for kind in kinds:
        for word in _BUILT_IN_WORDS.get(kind, ()):
            yield Offer(
                word, CompletionItemKind.Function if kind == "function" else CompletionItemKind.Constant, kind, start
            )
    yield from (
        Offer(name, CompletionItemKind.Constant, kind, start) for name, kind in BUILT_IN_KINDS.items() if kind in kinds
    )
    for symbol, definition in names.definitions.items():
        if definition.kind in kinds:
            detail = printable(f"{definition.kind} {definition.node.word('text')}".strip())
            yield Offer(symbol.name, CompletionItemKind.Variable, detail, start)
