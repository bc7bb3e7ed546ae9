"""Which fees a group of words names.

A fee is known by what it is for, as "taxes" is, or by whose it is. English puts the party first and lists what it is
owed, all of which is one claim. Chinese lists parties and ends with one word, 报酬 or 费用, that is said of them all.
"""

from collections.abc import Sequence
from typing import NamedTuple

from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.words.kinds import Named
from waterfall_dsl.documents.reading.words.names import identifier

EVERY_PARTY = "all"
# Roles that take what is left, and are owed no fee.
OWNERS = ("holder", "seller", "originator")
_NOT_RECIPIENT_AFTER = ("BY", "AS", "FROM")
_SAME_PARTY = {
    "advances": "servicer",
    "servicing_transfer": "servicer",
    "incentive": "servicer",
    "disposal": "servicer",
}


class Charge(NamedTuple):
    """The fees that one phrase names, with the place of its last word among the group's pieces."""

    place: int
    fees: tuple[Named, ...]


def named_at(piece: Piece, kind: str) -> Named | None:
    named = piece.tokens[0].meanings.get(kind) if piece.meaning is None else None
    return named if isinstance(named, Named) else None


def _expenses(title: str) -> Named:
    return Named("FEE", "expenses", "expenses", title)


def recipients(pieces: Sequence[Piece]) -> list[tuple[int, Named]]:
    """The parties that are paid, and not those that only come into a description."""
    found: list[tuple[int, Named]] = []
    is_described = False
    for place, piece in enumerate(pieces):
        if party := named_at(piece, "PARTY"):
            is_actor = place + 1 < len(pieces) and pieces[place + 1].is_a("ADVANCED")
            if not is_described and not is_actor:
                found.append((place, party))
        elif not piece.is_a("OR", "AND", "NEUTRAL"):
            is_described = piece.is_a(*_NOT_RECIPIENT_AFTER) or (is_described and piece.is_a("WORD"))
    return found


def in_english(pieces: Sequence[Piece]) -> list[Charge]:
    named = [(place, fee) for place, piece in enumerate(pieces) if (fee := named_at(piece, "FEE"))]
    covered = {_SAME_PARTY.get(fee.role, fee.role) for _, fee in named}
    charges = [Charge(place, (fee,)) for place, fee in named]
    has_head = any(piece.is_a("FEE_HEAD", "COST_HEAD") for piece in pieces)
    parties = recipients(pieces)
    for place, party in parties:
        is_owed_a_named_fee = (
            party.role in covered
            or (party.role in OWNERS and not has_head and len(parties) > 1)
            or (named and not has_head and len(parties) == 1)
        )
        if not is_owed_a_named_fee and not any(fee.name.startswith(party.name) for _, fee in named):
            charges.append(Charge(place, (party,)))
    if not charges:
        heads = [(place, piece) for place, piece in enumerate(pieces) if piece.is_a("COST_HEAD")]
        charges = [Charge(place, (_expenses(piece.words),)) for place, piece in heads[:1]]
    return sorted(charges, key=lambda charge: charge.place)


def in_chinese(pieces: Sequence[Piece]) -> list[Charge]:
    charges: list[Charge] = []
    owners: list[Named] = []
    for place, piece in enumerate(pieces):
        before = pieces[place - 1] if place else None
        qualifier = before.words if before and before.is_a("WORD") else ""
        if party := named_at(piece, "PARTY"):
            owners.append(party)
        elif fee := named_at(piece, "FEE"):
            charges.append(Charge(place, (fee,)))
            owners = []
        elif piece.is_a("FEE_HEAD", "COST_HEAD"):
            later = [party for at, party in recipients(pieces) if at > place and pieces[at - 1].is_a("TO")]
            is_more_of_the_last = bool(charges) and not owners and _only_joined(pieces[charges[-1].place + 1 : place])
            if not (is_more_of_the_last and (piece.is_a("FEE_HEAD") or pieces[charges[-1].place].is_a("COST_HEAD"))):
                charges.append(Charge(place, _of_head(piece, owners or later, qualifier)))
            owners = []
    unpaid = [party for party in owners if party.role not in OWNERS]
    if unpaid and not charges:
        charges.append(Charge(len(pieces) - 1, tuple(unpaid)))
    return charges


def _only_joined(pieces: Sequence[Piece]) -> bool:
    return all(piece.is_a("AND", "OR") for piece in pieces)


def _of_head(head: Piece, owners: Sequence[Named], qualifier: str) -> tuple[Named, ...]:
    title = qualifier + head.words
    if head.is_a("COST_HEAD") and (len(owners) != 1 or owners[0].role == EVERY_PARTY):
        return (Named("FEE", identifier(title), "other", title) if qualifier and not owners else _expenses(head.words),)
    if head.is_a("COST_HEAD"):
        return (Named("FEE", f"{owners[0].name}_expenses", "expenses", f"{owners[0].title}垫付的{head.words}"),)
    if qualifier and len(owners) < 2:
        return (Named("FEE", identifier(title), owners[0].role if owners else "other", title),)
    return tuple(Named("FEE", owner.name, owner.role, f"{owner.title}{head.words}") for owner in owners)
