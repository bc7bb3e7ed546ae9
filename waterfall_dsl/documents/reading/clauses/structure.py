"""Divides a step's pieces by their labels and their punctuation, before any is given a meaning.

A step is a tree of limbs, such as `(a) ... and (b) ...`. A limb with none of its own is a run of groups, each of which
is about one payment. "To the Class A-1 noteholders until paid, and then to the others, pro rata" has two.
"""

import re
from collections.abc import Sequence

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.outline.counters import ORDINAL
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.parts import Amount, InFull, Item, Limit, Notes, When
from waterfall_dsl.documents.reading.words.kinds import Classes, Label

NAMES_PAYEE = ("PARTY", "FEE", "FEE_HEAD", "COST_HEAD", "HURDLE", "LEDGER", "FACILITY", "PURCHASE")
_BETWEEN_ITEMS = ("AND", "THEN", "COMMA", "LABEL", "ON", "OF")
_DEEPEST = 6


@attrs.define
class Limb:
    label: Label | None = None
    pieces: list[Piece] = attrs.Factory(list)
    limbs: list["Limb"] = attrs.Factory(list)
    # Whether it is called "first", "second" and so on.
    is_ranked: bool = False


@attrs.define
class Group:
    pieces: list[Piece] = attrs.Factory(list)
    # Whether it is paid only after the group before it.
    is_next: bool = False
    provisos: list[list[Piece]] = attrs.Factory(list)


def is_payee(piece: Piece) -> bool:
    return isinstance(piece.meaning, Item | Notes) or piece.is_a(*NAMES_PAYEE)


def _says_what(piece: Piece) -> bool:
    return isinstance(piece.meaning, Item | Amount | InFull) or piece.is_a("FEE", "FEE_HEAD", "COST_HEAD", "REST")


def _is_share(piece: Piece) -> bool:
    return isinstance(piece.meaning, Amount) and piece.meaning.value.type is Type.RATE


def _has_content(pieces: Sequence[Piece]) -> bool:
    return any(is_payee(piece) or _says_what(piece) or piece.is_a("ACCOUNT", "CARRY_ON") for piece in pieces)


def limbs_of(pieces: Sequence[Piece]) -> Limb:
    path = [Limb()]
    for piece in pieces:
        label = piece.tokens[0].meanings.get("LABEL") if piece.meaning is None else None
        if not isinstance(label, Label):
            path[-1].pieces.append(piece)
            continue
        is_ordinal = any(reading.style == ORDINAL for reading in label.readings)
        if is_ordinal and path[-1].label and not path[-1].pieces:
            path[-1].is_ranked = True
            continue
        earlier = [depth for depth, limb in enumerate(path) if limb.label and label.follows(limb.label)]
        del path[earlier[-1] if earlier else _DEEPEST :]
        path[-1].limbs.append(Limb(label, is_ranked=is_ordinal))
        path.append(path[-1].limbs[-1])
    return path[0]


def with_classes(pieces: Sequence[Piece], said_before: Classes | None) -> list[Piece]:
    """Gives each item the notes that it is about: "to the Class B noteholders, interest", or 该档证券的本金."""
    found, last = list(pieces), said_before
    for place, piece in enumerate(found):
        if piece.is_a("SAME_NOTES") and last:
            if re.search("[两等]", piece.words):
                named = [one for one in map(_classes_of, found[:place]) if one and not one.is_general] or [last]
                last = Classes(tuple(dict.fromkeys(note for one in named for note in one.notes)))
            found[place] = Piece(piece.tokens, Notes(last))
        elif isinstance(piece.meaning, Item):
            classes = piece.meaning.classes or _shared_with_next(found[place + 1 :]) or last or _first_in(found[place:])
            if classes and classes.is_general and last and last is not said_before:
                classes = last
            found[place] = Piece(piece.tokens, Item(piece.meaning.owed, classes))
        if classes := _classes_of(found[place]):
            last = classes if not classes.is_general or last is said_before else last
    return found


def _classes_of(piece: Piece) -> Classes | None:
    return piece.meaning.classes if isinstance(piece.meaning, Item | Notes) else None


def _first_in(pieces: Sequence[Piece]) -> Classes | None:
    return next(filter(None, map(_classes_of, pieces)), None)


def _shared_with_next(pieces: Sequence[Piece]) -> Classes | None:
    """As in "interest on, and then principal of, the Class B Notes"."""
    for piece in pieces:
        if not piece.words.isascii() or not (isinstance(piece.meaning, Item | Notes) or piece.is_a(*_BETWEEN_ITEMS)):
            break
        if classes := _classes_of(piece):
            return classes
    return None


def groups_of(pieces: Sequence[Piece], is_chinese: bool) -> list[Group]:
    groups, depth = [Group()], 0
    proviso: list[Piece] | None = None
    for place, piece in enumerate(pieces):
        group, ahead = groups[-1], pieces[place + 1 :]
        depth += piece.is_a("OPEN") - piece.is_a("CLOSE")
        if piece.is_a("PROVIDED") and _has_content(group.pieces):
            group.provisos.append(proviso := [])
        elif depth <= 0 and piece.is_a("SEMI", "STOP"):
            proviso = None
            if _has_content(group.pieces) and ahead and not ahead[0].is_a("PROVIDED"):
                groups.append(Group())
        elif proviso is not None:
            proviso.append(piece)
        elif depth <= 0 and piece.is_a("THEN") and _has_content(ahead):
            if _has_content(group.pieces):
                groups.append(Group())
            groups[-1].is_next = len(groups) > 1
        elif depth <= 0 and _starts_group(group.pieces, piece, ahead, is_chinese):
            groups.append(Group([piece]))
        else:
            group.pieces.append(piece)
    return groups


def _starts_group(before: Sequence[Piece], piece: Piece, ahead: Sequence[Piece], is_chinese: bool) -> bool:
    if not _has_content(before):
        return False
    if isinstance(piece.meaning, When):
        return _has_content(_to_end_of_part(ahead)) and before[-1].is_a("COMMA", "AND", "OR")
    if is_chinese:
        starts_phrase = before[-1].is_a("COMMA")
        next_phrase = [piece, *_to_end_of_part(ahead, "COMMA")]
        has_two_shares = any(map(_is_share, before)) and any(map(_is_share, next_phrase))
        return starts_phrase and (piece.is_a("FIRST") or has_two_shares)
    is_recipient = piece.is_a("TO") and bool(ahead) and (is_payee(ahead[0]) or ahead[0].is_a("ACCOUNT"))
    is_whole = any(map(is_payee, before)) and any(_says_what(one) or isinstance(one.meaning, Limit) for one in before)
    return is_recipient and is_whole and before[-1].is_a("COMMA", "AND") and any(map(_says_what, ahead))


def _to_end_of_part(pieces: Sequence[Piece], *ends: str) -> Sequence[Piece]:
    end = next((place for place, piece in enumerate(pieces) if piece.is_a("SEMI", "STOP", *ends)), len(pieces))
    return pieces[:end]
