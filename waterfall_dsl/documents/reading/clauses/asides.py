"""Takes out of a step what only explains it, and makes one piece of a condition that no formula can test."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.parts import Harmless, Item, Owed, When
from waterfall_dsl.documents.reading.clauses.reader import words_of
from waterfall_dsl.documents.reading.clauses.structure import is_payee
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, string
from waterfall_dsl.documents.reading.words.kinds import WEAK, Classes, Named, Token

# No remark that holds one of these is only a remark.
FIGURES = ("MONEY", "PERCENT", "NUMBER", "FRACTION", "RATIO", "DATE")
_DECISIVE = (*FIGURES, "EVENT", "PHASE", "KEY_DATE", "UNLESS", "EXCEPT", "EXCEPT_END", "CAP", "LESSER", "MINUS", "IF")
_DESCRIBES = (
    *WEAK,
    "WORD",
    "PARTY",
    "FEE",
    "FEE_HEAD",
    "COST_HEAD",
    "OVERDUE",
    "OCCURRED",
    "NEUTRAL",
    "PLUS",
    "DEFAULTED",
)
_LONGEST_WORDS = 80


class Tidied(NamedTuple):
    pieces: list[Piece]
    passed_over: list[str]


def tokens_of(pieces: Sequence[Piece]) -> list[Token]:
    return [token for piece in pieces for token in piece.tokens]


def _as(kind: str, pieces: Sequence[Piece]) -> Piece:
    return Piece([Token(words_of(tokens_of(pieces)), {kind: None})])


def _end_of(pieces: Sequence[Piece], start: int, *ends: str) -> int:
    """Where the stretch from there ends: at one of those, or with the bracket that it is in."""
    depth = 0
    for place in range(start + 1, len(pieces)):
        depth += pieces[place].is_a("OPEN") - pieces[place].is_a("CLOSE")
        if depth < 0 or (depth == 0 and pieces[place].is_a(*ends)):
            return place
    return len(pieces)


class _Tidier:
    def __init__(self, pieces: Sequence[Piece], is_chinese: bool) -> None:
        self.pieces, self.is_chinese = pieces, is_chinese
        self.kept: list[Piece] = []
        self.passed_over: list[str] = []

    def tidied(self) -> Tidied:
        place = 0
        while place < len(self.pieces):
            rules = (
                self._sharing_of_a_shortfall,
                self._explanation,
                self._inclusion,
                self._exclusion,
                self._cause,
                self._outside_fact,
            )
            end = next((end for rule in rules if (end := rule(place))), None)
            if end is None:
                self.kept.append(self.pieces[place])
            place = end or place + 1
        return Tidied(self.kept, self.passed_over)

    def _pass_over(self, start: int, end: int) -> int:
        self.passed_over.append(words_of(tokens_of(self.pieces[start:end])))
        return end

    def _about_the_same_notes(self, pieces: Sequence[Piece]) -> bool:
        def notes_in(some: Sequence[Piece]) -> set[str]:
            classes = [token.meanings.get("CLASS") for token in tokens_of(some)]
            return {note for one in classes if isinstance(one, Classes) and not one.is_general for note in one.notes}

        return notes_in(pieces) <= notes_in(self.kept)

    def _last_item(self) -> Item | None:
        return next((piece.meaning for piece in reversed(self.kept) if isinstance(piece.meaning, Item)), None)

    def _sharing_of_a_shortfall(self, start: int) -> int | None:
        """ "If there is not enough, pro rata" says no more than "pro rata"."""
        first = self.pieces[start]
        if not (first.is_a("PROVIDED", "IF") or isinstance(first.meaning, Harmless)):
            return None
        end = _end_of(self.pieces, start, "SEMI", "STOP", "COLON", "LABEL")
        tokens = tokens_of(self.pieces[start:end])
        says_so = all(any(token.is_a(*kinds) for token in tokens) for kinds in (["SHORTFALL"], ["PRO_RATA", "WEIGHTS"]))
        if not says_so or any(token.is_a(*FIGURES, "ACCOUNT", "FACILITY", "EVENT") for token in tokens):
            return None
        if self.kept and self._about_the_same_notes(self.pieces[start:end]):
            self.kept.append(_as("PRO_RATA", self.pieces[start:end]))
            return end
        return None

    def _explanation(self, start: int) -> int | None:
        """How interest is worked out is a term of the note, and not of the step."""
        item = self._last_item()
        if not self.pieces[start].is_a("NAMELY") or not item or item.owed is not Owed.INTEREST:
            return None
        end = _end_of(self.pieces, start, "PROVIDED", "STOP")
        words = self.pieces[start:end]
        if any(token.is_a(*_DECISIVE, "NOT") for token in tokens_of(words)) or not self._about_the_same_notes(words):
            return None
        return self._pass_over(start, end - self.pieces[end - 1].is_a("SEMI"))

    def _inclusion(self, start: int) -> int | None:
        """What a fee includes is part of that fee, and so are arrears part of interest."""
        if not self.pieces[start].is_a("INCLUDING") or not any(map(is_payee, self.kept)):
            return None
        is_in_brackets = self.kept[-1].is_a("OPEN")
        end = _end_of(
            self.pieces, start, *(["SEMI"] if is_in_brackets else ["COMMA", "SEMI", "STOP", "LABEL", "COLON"])
        )
        words, item = self.pieces[start:end], self._last_item()
        if end < len(self.pieces) and self.pieces[end].is_a("LABEL", "COLON"):
            return None
        for piece in words:
            is_same_item = isinstance(piece.meaning, Item) and item is not None and piece.meaning.owed is item.owed
            if not (piece.is_a(*_DESCRIBES) or (is_same_item and self._about_the_same_notes([piece]))):
                return None
        return self._pass_over(start, end)

    def _exclusion(self, start: int) -> int | None:
        """One fee is often told from another by what it leaves out. A party that is left out is still to be read."""
        party = self.pieces[start].tokens[0].meanings.get("PARTY")
        after = [piece.words for piece in self.pieces[start + 1 : start + 3]]
        if isinstance(party, Named) and "除外" in after:
            self.kept.append(Piece([Token(party.title, {"ALL_BUT": frozenset([party.role])})]))
            return self._pass_over(start, start + 2 + after.index("除外"))
        if not self.pieces[start].is_a("EXCEPT"):
            return None
        end = start + 1
        while end < len(self.pieces) and self.pieces[end].is_a("FEE", "PARTY", "AND", "OR", "TERM"):
            end += 1
        left_out = self.pieces[start + 1 : end]
        if not any(piece.is_a("FEE", "PARTY") for piece in left_out):
            return None
        if end < len(self.pieces) and self.pieces[end].is_a("EXCEPT_END"):
            end += 1
        elif self.is_chinese and self.pieces[start].words == "除":
            return None
        parties = [party for piece in left_out if isinstance(party := piece.tokens[0].meanings.get("PARTY"), Named)]
        if parties:
            self.kept.append(
                Piece([Token(words_of(tokens_of(left_out)), {"ALL_BUT": frozenset(one.role for one in parties)})])
            )
        return self._pass_over(start, end)

    def _cause(self, start: int) -> int | None:
        """如违约事件并非某方所致 is about who brought the event about, and not about whether it has happened."""
        first, end = self.pieces[start], _end_of(self.pieces, start, "COMMA", "SEMI", "STOP")
        words = tokens_of(self.pieces[start + 1 : end])
        if not (self.is_chinese and isinstance(first.meaning, When) and words and words[-1].is_a("CAUSED_BY")):
            return None
        owners = [
            one.name
            for token in words
            for one in map(token.meanings.get, ("PARTY", "FACILITY"))
            if isinstance(one, Named)
        ]
        if not owners or not words[0].is_a("NOT", "EQUALS"):
            return None
        fact = formulas.condition(f"declared caused_by_{owners[0]}")
        self.kept.append(
            Piece(tokens_of(self.pieces[start:end]), When(formulas.negated(fact) if words[0].is_a("NOT") else fact))
        )
        return end

    def _outside_fact(self, start: int) -> int | None:
        """ "If the trustee has replaced the servicer" is for a scenario to declare."""
        first = self.pieces[start]
        if not first.is_a("IF", "UNLESS"):
            return None
        end = _end_of(self.pieces, start, "COMMA", "SEMI", "STOP", "COLON", "LABEL")
        words = self.pieces[start + 1 : end]
        if all(piece.is_a("CAP_NOUN") for piece in words) or (
            not any(map(is_payee, [*self.kept, *self.pieces[end:]])) and end == len(self.pieces)
        ):
            return None
        is_plain = all(piece.is_a(*_DESCRIBES, "NOT") for piece in words)
        is_negated = first.is_a("UNLESS") != (sum(token.is_a("NOT") for token in tokens_of(words)) % 2 == 1)
        said = words_of([token for token in tokens_of(words) if not token.is_a("NOT")])
        parties = [party.name for token in tokens_of(words) if isinstance(party := token.meanings.get("PARTY"), Named)]
        name = "_".join([*parties[:1], "condition", f"{sum(map(ord, said)) % 997}"])
        reason = f"“{words_of(tokens_of(words))}” is taken as a fact from outside, which a scenario must declare"
        hole = Hole(
            Gap.GUESSED if is_plain and not first.words.startswith("to the extent") else Gap.UNREAD,
            reason,
            Aspect.CONDITION,
        )
        fact = attrs.evolve(formulas.condition(f"declared {name} {string(said[:_LONGEST_WORDS])}"), holes=(hole,))
        self.kept.append(Piece(tokens_of(self.pieces[start:end]), When(formulas.negated(fact) if is_negated else fact)))
        return end


def tidied(pieces: Sequence[Piece], is_chinese: bool) -> Tidied:
    return _Tidier(pieces, is_chinese).tidied()


def only_describes(piece: Piece) -> bool:
    return piece.is_a(*_DESCRIBES) or isinstance(piece.meaning, Harmless)
