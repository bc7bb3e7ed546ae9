"""Records a formula with its numbers filled in, for `explain` and for the cause of an event."""

from collections.abc import Iterator

import attrs

from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.formula import (
    And,
    Choice,
    Compare,
    DaysBetween,
    Discounted,
    Formula,
    Let,
    Literal,
    Maximum,
    Minimum,
    Not,
    Or,
    Product,
    Round,
    Shift,
    Sum,
    Tiered,
    Type,
)

# These are shown as written, with their parts filled in. Anything else is shown as its value.
_SpeltOut = (
    Sum
    | Product
    | Minimum
    | Maximum
    | Round
    | Discounted
    | Compare
    | And
    | Or
    | Not
    | Choice
    | Shift
    | DaysBetween
    | Tiered
)

Piece = str | tuple[Type, Expr]


def _holes(formula: Formula) -> Iterator[Formula]:
    if isinstance(formula, _SpeltOut):
        for part in formula.parts:
            yield from _holes(part)
    elif formula.span.text and not isinstance(formula, Literal):
        yield formula


def _text(formula: Formula, start: int, end: int) -> str:
    """What is written between two holes, on one line, with a space kept at either end that has one."""
    written = formula.span.source.text[start:end]
    words = attrs.evolve(formula.span, start=start, end=end).words
    if words and written[-1].isspace():
        words += " "
    return f" {words}" if written[:1].isspace() else words


def filled_in(state: State, formula: Formula, at: Context) -> list[Piece]:
    """The formula as written, then again with numbers if that adds anything."""
    pieces: list[Piece] = []
    position = formula.span.start
    for hole in sorted(_holes(formula), key=lambda part: part.span.start):
        if hole.span.start >= position:
            pieces += [_text(formula, position, hole.span.start), (hole.type, state.lower(hole, at))]
            position = hole.span.end
    if not pieces:
        return [formula.span.words]
    return [formula.span.words, "  →  ", *pieces, _text(formula, position, formula.span.end)]


def record(state: State, site: Site, pieces: list[Piece], *leading: Expr) -> None:
    """The recorded values are `leading`, and then one for each hole."""
    template = tuple(piece if isinstance(piece, str) else piece[0] for piece in pieces)
    values = [piece[1] for piece in pieces if not isinstance(piece, str)]
    state.build.record(attrs.evolve(site, template=template), *leading, *values, tolerant=True)


def note(state: State, name: str, *pieces: Piece) -> None:
    """A line of working that is not a formula's."""
    record(state, Site(SiteKind.WORKING, name), list(pieces))


def explain(state: State, name: str, formula: Formula, at: Context, *after: Piece) -> None:
    """One line of working: what is being worked out, and how."""
    if state.build.explaining:
        record(state, Site(SiteKind.WORKING, name, span=formula.span), [*filled_in(state, formula, at), *after])
        for hole in dict.fromkeys(_holes(formula)):
            if isinstance(hole, Let) and is_worked_out(hole.definition):
                explain(state, f"  where {hole.name}", hole.definition, at)


def is_worked_out(formula: Formula) -> bool:
    """Whether its value is news to one who has seen it filled in."""
    return isinstance(formula, _SpeltOut)
