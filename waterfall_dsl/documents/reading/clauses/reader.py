"""Reads a passage into pieces, and a defined term into a `let` when a passage first uses it."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

import attrs

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.outline.terms import How
from waterfall_dsl.documents.reading.clauses.chart import Chart, Piece
from waterfall_dsl.documents.reading.clauses.meanings import Meanings
from waterfall_dsl.documents.reading.clauses.parts import Amount, Item, Limit, Owed
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.declarations import Declarations, Said
from waterfall_dsl.documents.reading.facts.supplement import declare_supplement
from waterfall_dsl.documents.reading.lines import Gap, Hole, Line, heading, unread
from waterfall_dsl.documents.reading.paper import Paper, Quote, Wording, bare
from waterfall_dsl.documents.reading.words.classes import classes_in
from waterfall_dsl.documents.reading.words.kinds import WEAK, Classes, Named, Token
from waterfall_dsl.documents.reading.words.names import identifier
from waterfall_dsl.documents.reading.words.tokens import Tokenizer
from waterfall_dsl.documents.reading.words.vocabulary import Vocabulary

_IS_INTEREST = re.compile(r"Interest(?: (?:Distributable|Distribution|Payment))?(?: Amount)?$")
_OTHER_INTEREST = re.compile(
    r"Additional|Deferred|Excess|Residual|Percentage|Security|Transferor|Seller|Collateral Interest"
)
_IS_PRINCIPAL = re.compile(r"Principal|Parity|本金", re.I)
_IS_RATE = re.compile(r"(?:Rate|Percentage|Ratio|率|比例)$", re.I)
_IS_CONDITION = re.compile(r"(?:Conditions?|Tests?)$")
_IS_LIMIT = re.compile(r"(?:Cap|Limit|上限|限额)$")
_FOR_A_DATE = r"(?:,? (?:for|on|with respect to|as of) [^.,;]{1,60},?)?"
_IS = r"(?:will (?:be|equal)|shall|is|equals?|means|which is)"
_CHANGES_AN_AMOUNT = (
    "MONEY PERCENT NUMBER FRACTION DATE ZERO IF UNLESS PROVIDED EXCEPT SELF FLOOR CAP EVENT IN_FULL FINAL_DATE".split()
)
_NAMED_KINDS = ("ACCOUNT", "EVENT", "LEDGER", "FACILITY", "PHASE")
# Definitions that lead to one another further than this are left unread.
_DEEPEST = 12
_MOST_DEFINITIONS = 6
_LONGEST_QUOTE = 160


@attrs.frozen
class _Attempt:
    """One definition of a term. `left` is how many of its tokens were not read."""

    value: Value | None
    quote: Quote
    left: int


def words_of(tokens: list[Token]) -> str:
    words = Piece(tokens).words
    return words if len(words) <= _LONGEST_QUOTE else f"{words[:_LONGEST_QUOTE]}…"


class ClauseReader:
    def __init__(self, paper: Paper, declarations: Declarations, vocabulary: Vocabulary) -> None:
        self.paper, self.declarations, self.vocabulary = paper, declarations, vocabulary
        self.tokenizer = Tokenizer(paper, declarations.roster, vocabulary, self.term)
        self.meanings = Meanings(declarations)
        self._table = self.meanings.table()
        self._terms: dict[str, Mapping[str, object]] = {}
        self._open: list[str] = []

    def tokens(self, wording: Wording) -> list[Token]:
        tokens = self.tokenizer.tokens(wording)
        for token in tokens:
            for kind in _NAMED_KINDS:
                if isinstance(named := token.meanings.get(kind), Named):
                    self.declarations.mention(named)
        return tokens

    def chart(self, tokens: list[Token]) -> Chart:
        return Chart(tokens, "chinese" if self.paper.is_chinese else "english", self._table)

    def pieces(self, source: Passage | str) -> list[Piece]:
        wording = self.paper.wording_of(source) if isinstance(source, str) else self.paper.wording(source)
        return self.chart(self._without_definition(self.tokens(wording), source)).cover("part")

    def _without_definition(self, tokens: list[Token], source: Passage | str) -> list[Token]:
        """A step may name an amount and go on to define it. Those words are dropped if they gave the `let`."""
        for place, (token, following) in enumerate(pairwise(tokens)):
            term = token.meanings.get("TERM")
            if isinstance(term, Value) and following.is_a("NAMELY") and not isinstance(source, str):
                self._open.append(bare(term.term))
                here = self.definition(source, term.term)
                self._open.pop()
                if (
                    here.value
                    and not here.left
                    and here.value.settled().whole == self.declarations.formulas.get(term.text)
                ):
                    return tokens[: place + 1]
        return tokens

    def term(self, title: str) -> Mapping[str, object]:
        """The kinds of token that a name for an amount is, with their meanings."""
        key = bare(title)
        if key not in self._terms and (supplement := self._supplement(title)):
            self._terms[key] = {"TERM": supplement}
        if key in self._open:
            return {"SELF": None} if key == self._open[-1] else {"UNHANDLED": None}
        if len(self._open) >= _DEEPEST:
            return {"UNHANDLED": None}
        if key not in self._terms:
            subject = self.declarations.subject
            self._open.append(key)
            self.declarations.subject = identifier(title)
            is_interest = _IS_INTEREST.search(title) and not _OTHER_INTEREST.search(title)
            self._terms[key] = {"ITEM": self._interest(title)} if is_interest else {"TERM": self._let(title)}
            self._open.pop()
            self.declarations.subject = subject
        return self._terms[key]

    def _supplement(self, title: str) -> Value | None:
        if not re.search("yield supplement", title, re.I):
            return None
        name = identifier(title)
        return (
            Value(Type.MONEY, name, term=title)
            if declare_supplement(self.paper, self.declarations, name, title)
            else None
        )

    def _interest(self, title: str) -> Item:
        roster = self.declarations.roster
        notes = tuple(note for name in classes_in(title) for note in roster.members(name))
        owed = Owed.CURRENT_INTEREST if re.search("Monthly|Current", title) else Owed.INTEREST
        return Item(owed, Classes(notes) if notes else None)

    def amount_of(self, title: str) -> Said | None:
        """What the document says that something, such as a fee, comes to."""
        best = self._best_definition(title)
        # A figure beside a party's name in a table may be a yearly fee, or only a limit.
        is_a_row = best is not None and bool(self.paper.body.line_at(best.quote.start).cells)
        return Said(best.value.settled(), best.quote) if best and best.value and not is_a_row else None

    def _best_definition(self, title: str) -> _Attempt | None:
        attempts = []
        for passage, is_in_passing in self._definitions(title):
            attempts.append(self.definition(passage, title, is_in_passing))
            if attempts[-1].value and not attempts[-1].left:
                break
        return min(attempts, key=lambda attempt: (attempt.value is None, attempt.left), default=None)

    def _let(self, title: str) -> Value:
        best = self._best_definition(title)
        value = best.value.settled() if best and best.value else None
        name = self.declarations.unused(identifier(title))
        is_principal = value.is_principal and value.type is Type.MONEY if value else bool(_IS_PRINCIPAL.search(title))
        if value:
            self.declarations.formulas[name] = value.whole
            type_, line = value.type, Line(name, f"{heading('let', name, title)} = {value.whole}", holes=[*value.holes])
        else:
            type_ = (
                Type.RATE if _IS_RATE.search(title) else Type.CONDITION if _IS_CONDITION.search(title) else Type.MONEY
            )
            hole = (
                Hole(Gap.UNREAD, "its definition was not understood")
                if best
                else Hole(Gap.UNSTATED, "its definition was not found")
            )
            code = f"{heading('input', name, title)}: {type_} = {self.declarations.placeholder(type_)}"
            line = Line(name, code, holes=[hole])
        line.quote, line.is_quoted = best.quote if best else None, bool(best)
        self.declarations.lines[name] = line
        is_payment = is_principal and bool(_IS_PRINCIPAL.search(title)) and not re.search("Balance$|余额$", title)
        return Value(
            type_,
            name,
            is_yearly=bool(value and value.is_yearly),
            period=value.period if value else "",
            is_principal=is_principal,
            is_payment=is_payment,
            has_payments=is_payment,
            target=value.target if value else None,
            term=title,
        )

    def _definitions(self, title: str) -> Iterator[tuple[Passage, bool]]:
        """Where the term is defined, and whether only in passing. Then the sentences that say what it is."""
        defined = [one for one in self.paper.glossary.look_up(title) if one.passage][:_MOST_DEFINITIONS]
        yield from ((one.passage, False) for one in defined if one.passage and one.how is not How.PASSING)
        name = re.escape(title.lower())
        if self.paper.is_chinese:
            pattern = f'{name}[”"]?(?:为|是|等于|系指|取|:)'
        else:
            pattern = rf"\b{name}[”\"]?{_FOR_A_DATE} {_IS}\b|(?<=\n){name}\t"
        for sentence in islice(self.paper.sentences(pattern), _MOST_DEFINITIONS):
            yield self.paper.with_its_list(sentence).passage, False
        yield from ((one.passage, True) for one in defined if one.passage and one.how is How.PASSING)

    def definition(self, passage: Passage, title: str, is_in_passing: bool = False) -> _Attempt:
        tokens, quote = self.tokens(self.paper.wording(passage)), self.paper.quote(passage)
        if is_in_passing:
            text = self.paper.text[passage.start : passage.end].lower()
            bracket = text.rfind("(", 0, max(text.rfind(title.lower()), 0))
            before = self.tokens(self.paper.wording(Passage(passage.start, passage.start + max(bracket, 0))))
            return _Attempt(self._just_before(before), quote, 0)
        own = next((at for at, token in enumerate(tokens) if bare(token.text).removeprefix("the") == bare(title)), None)
        if own is None:
            return _Attempt(None, quote, len(tokens))
        value, left = self.value_after_verb(tokens[own + 1 :])
        if value is None and _IS_LIMIT.search(title):
            return _Attempt(self._only_amount(tokens[own + 1 :]), quote, 0)
        return _Attempt(value and self.qualified(value, passage), quote, left)

    def qualified(self, value: Value, passage: Passage) -> Value:
        words = self.paper.qualification_after(passage)
        return attrs.evolve(value, holes=(*value.holes, unread(words[:_LONGEST_QUOTE]))) if words else value

    def value_after_verb(self, tokens: list[Token]) -> tuple[Value | None, int]:
        """What "means" or "is" leads to, and how many tokens are then left unread. Those are a hole in the value."""
        verb = next(
            (at for at, token in enumerate(tokens) if token.is_a("EQUALS", "COLON", "NAMELY") or token.text == "\t"),
            None,
        )
        if verb is None or any(not token.is_a(*WEAK, "CLASS", "WORD") for token in tokens[:verb]):
            return None, len(tokens)
        return self.value_at_start(tokens[verb + 1 :])

    def value_at_start(self, tokens: list[Token]) -> tuple[Value | None, int]:
        chart = self.chart(tokens)
        for start, token in enumerate(tokens):
            for end, _, value in chart.starting_at(start, "definition")[:1]:
                assert isinstance(value, Value)
                left = [] if all(one.is_a(*WEAK) for one in tokens[end:]) else tokens[end:]
                left = _without_remarks(left)
                return attrs.evolve(value, holes=(*value.holes, *([unread(words_of(left))] if left else []))), len(left)
            if not token.is_a("COMMA", "COLON", "SCOPE", "AMOUNT", "EQUALS", "NEUTRAL"):
                break
        return None, len(tokens)

    def _just_before(self, tokens: list[Token]) -> Value | None:
        """As in `$500,000 a year (the “Expense Cap”)`."""
        start = max((place + 1 for place, token in enumerate(tokens) if token.is_a("LABEL")), default=0)
        pieces = [piece for piece in self.chart(tokens[start:]).cover("part") if not piece.is_a(*WEAK)]
        return _amount_of(pieces[-1]) if pieces else None

    def _only_amount(self, tokens: list[Token]) -> Value | None:
        """A limit's definition may say at length what it limits. It holds one figure."""
        pieces = self.chart(tokens).cover("part")
        amounts = [value for piece in pieces if (value := _amount_of(piece)) and not value.term]
        if len(amounts) != 1 or any(
            piece.is_a("NUMBER", "YEARLY", "CALENDAR_YEARLY", "IN_TOTAL", "IF") for piece in pieces
        ):
            return None
        return amounts[0]


def _amount_of(piece: Piece) -> Value | None:
    if isinstance(piece.meaning, Limit):
        return attrs.evolve(piece.meaning.amount, period=piece.meaning.period)
    return piece.meaning.value if isinstance(piece.meaning, Amount) else None


def _without_remarks(tokens: list[Token]) -> list[Token]:
    """A later sentence with no figure and no condition in it is only about the amount."""
    is_later = bool(tokens) and tokens[0].is_a("STOP")
    return [] if is_later and not any(token.is_a(*_CHANGES_AN_AMOUNT) for token in tokens) else tokens
