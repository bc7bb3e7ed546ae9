"""Reads one limb of an event: a ratio past its threshold, a missed payment, a rating, or else a fact from outside.

A limb is too wordy for a grammar to cover. So each kind is known by a few tokens, and is taken only if every figure,
class and negation in the limb is then accounted for.
"""

import re
from collections.abc import Sequence
from decimal import Decimal

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader, words_of
from waterfall_dsl.documents.reading.clauses.values import Value
from waterfall_dsl.documents.reading.lines import Gap, Hole, Line, placeholder, string, unread
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.kinds import WEAK, Classes, Named, Token
from waterfall_dsl.documents.reading.words.vocabulary import built_in

_MEASURES = {"DEFAULT_RATE": "pool.cumulative_default_rate", "DELINQUENCY": "pool.serious_delinquency_rate"}
_COMPARATORS = {"AT_LEAST": ">=", "AT_MOST": "<=", "EXCEEDS": ">", "BELOW": "<"}
_FIGURES = ("MONEY", "PERCENT", "NUMBER", "FRACTION", "DATE", "ORDINAL")
_QUALIFIES = ("UNLESS", "EXCEPT", "EXCEPT_END", "PROVIDED", "MINUS", "IN_TOTAL", "DIVIDED", "EVENT", "PHASE", "RUNNING")
_ANOTHER_FACT = re.compile(r"持有人大会|解任|\b(?:and|or) the (?i:servicer|seller|sponsor|holders|noteholders)\b")
_TIMES = {"BUSINESS_DAYS": "business days", "DAYS": "days"}
_LONGEST_WORDS = 60


def _meanings(tokens: Sequence[Token], kind: str) -> list[object]:
    return [token.meanings[kind] for token in tokens if token.is_a(kind)]


def _outside_remarks(tokens: Sequence[Token]) -> list[Token]:
    """A bracket that has no rate or amount in it explains a word."""
    kept: list[Token] = []
    start, depth = 0, 0
    for token in tokens:
        if token.is_a("OPEN") and (depth := depth + 1) == 1:
            start = len(kept)
        kept.append(token)
        if token.is_a("CLOSE") and depth and (depth := depth - 1) == 0:
            inside = kept[start:]
            is_exception = any(one.is_a("EXCEPT", "EXCEPT_END", "UNLESS") for one in inside) and not any(
                one.is_a("GRADE") for one in inside
            )
            if not is_exception and not any(one.is_a("MONEY", "PERCENT", "DIVIDED") for one in inside):
                del kept[start:]
    return kept


class LimbReader:
    def __init__(self, reader: ClauseReader, passage: Passage, about: str) -> None:
        self.reader, self.about = reader, about
        self.declarations, self.roster = reader.declarations, reader.declarations.roster
        self.quote = reader.paper.quote(passage)
        self.text = reader.paper.sentence(passage).text
        self.all_tokens = reader.tokens(reader.paper.wording(passage))
        self.tokens = _outside_remarks(self.all_tokens)
        self._used: set[int] = set()

    def _take(self, *kinds: str) -> list[Token]:
        found = [(place, token) for place, token in enumerate(self.tokens) if token.is_a(*kinds)]
        self._used.update(place for place, _ in found)
        return [token for _, token in found]

    def _has(self, *kinds: str) -> bool:
        return any(token.is_a(*kinds) for token in self.tokens)

    def _count_of(self, *units: str) -> tuple[int, str] | None:
        """A number and the unit after it, with at most a word such as "or more" between."""
        for place, token in enumerate(self.tokens):
            number = token.meanings.get("NUMBER")
            for later in range(place + 1, min(place + 4, len(self.tokens))) if isinstance(number, Decimal) else ():
                unit = next((unit for unit in units if self.tokens[later].is_a(unit)), None)
                if unit and isinstance(number, Decimal):
                    self._used.update((place, later))
                    return int(number), unit
        return None

    def _grace(self) -> str:
        count = self._count_of(*_TIMES)
        if count:
            self._take("RUNNING")
        return f" for {count[0]} {_TIMES[count[1]]}" if count else ""

    def line(self, label: str) -> Line:
        for rule in (self._ratio, self._missed_principal, self._missed_interest, self._rating, self._comparison):
            self._used.clear()
            if condition := rule():
                line = Line(
                    self.about,
                    f"{label}{condition}",
                    self.quote,
                    is_quoted=True,
                    fallback=f"{label}{self._unread_fact()}",
                )
                left = [token for place, token in enumerate(self.tokens) if place not in self._used]
                left = [
                    token
                    for token in left
                    if token.is_a(*_FIGURES, *_QUALIFIES, "NOT", "CLASS") and not token.is_a("NEUTRAL")
                ]
                if left:
                    line.add(unread(words_of(left)))
                elif self._known_fact() or _ANOTHER_FACT.search(self.text):
                    line.add(Hole(Gap.UNREAD, "it also turns on a fact from outside, which was not read"))
                return line
        return self._fact(label)

    def _comparator(self) -> str | None:
        signs = {
            next(sign for kind, sign in _COMPARATORS.items() if token.is_a(kind)) for token in self._take(*_COMPARATORS)
        }
        return signs.pop() if len(signs) == 1 else None

    def _ratio(self) -> str | None:
        measures = {measure for kind, measure in _MEASURES.items() if self._take(kind)}
        sign, rates = (
            self._comparator(),
            [rate for rate in _meanings(self._take("PERCENT"), "PERCENT") if isinstance(rate, Decimal)],
        )
        if len(measures) != 1 or not sign or not rates:
            return None
        measure, threshold = measures.pop(), ", ".join(map(figures.written_rate, rates))
        if len(rates) == 1 and self._has_words_before_rate():
            return None
        if len(rates) > 1:
            years = _meanings(self._take("ORDINAL"), "ORDINAL")
            if years not in (list(range(1, len(rates) + 1)), list(range(1, len(rates)))) or not self._has("YEAR"):
                return None
            threshold = f"by year ({threshold}){' at pool.date' if self._has('AT_END') else ''}"
        periods = self._count_of("PERIODS", "SCOPE")
        if periods and self._has("AVERAGE"):
            self._take("RUNNING")
            return f"average of last {periods[0]} {measure} {sign} {threshold}"
        if periods and self._take("RUNNING"):
            return f"each of last {periods[0]} ({measure} {sign} {threshold})"
        return None if periods or self._has("AVERAGE") else f"{measure} {sign} {threshold}"

    def _has_words_before_rate(self) -> bool:
        """As in "rises by more than 1%", which is about a change and not a level."""
        measure, rate = (
            next(at for at, token in enumerate(self.tokens) if token.is_a(*kinds)) for kinds in (_MEASURES, ["PERCENT"])
        )
        return any(token.is_a("WORD") for token in self.tokens[measure:rate])

    def _notes(self) -> list[str]:
        classes = [one for one in _meanings(self._take("CLASS"), "CLASS") if isinstance(one, Classes)]
        named = [one for one in classes if not one.is_general] or classes
        return self.roster.cover({note for one in named for note in one.notes} or self.roster.notes)

    def _total(self, owners: Sequence[str], attribute: str) -> str:
        return " + ".join(f"{owner}.{attribute}" for owner in owners)

    def _fails(self) -> bool:
        return bool(self._take("FAILURE", "SHORTFALL"))

    def _missed_principal(self) -> str | None:
        if not self._has("FINAL_DATE", "EXPECTED_DATE") or self._has("INTEREST") or not self._fails():
            return None
        notes = self._notes()
        if self._has("EXPECTED_DATE"):
            speed = self._take("NUMBER", "PERCENT") if "早偿率" in self.text else []
            self._take("ORDINAL")
            day = f"{notes[0]}.expected" + (f"({figures.number(speed[0].text)}%)" if speed else "")
            return f"date = {day} and {notes[0]}.balance after trial > 0" if notes[0] in self.roster.notes else None
        grace = self._grace()
        if re.search(
            r"[Ss]cheduled|\b(?:its|related|respective|applicable) (?i:final|stated|legal|maturity)", self.text
        ):
            return f"{self._total(notes, 'matured_balance')} > 0{grace or ' for 0 days'}"
        return f"date >= deal.legal_maturity and {self._total(notes, 'balance')} > 0{grace or ' for 0 days'}"

    def _missed_interest(self) -> str | None:
        if not self._has("INTEREST") or self._has("PRINCIPAL", "BOTH", "TERM") or not self._fails():
            return None
        notes, grace = self._notes(), self._grace() or " for 0 days"
        # "Class A, or once that is repaid Class B" is the most senior class by another name.
        named_in_remark = [
            one for one in _meanings(self.all_tokens, "CLASS") if isinstance(one, Classes) and not one.is_general
        ]
        is_in_turn = any(token.is_a("IN_FULL") for token in self.all_tokens if token not in self.tokens)
        if not (self._has("MOST_SENIOR") or is_in_turn):
            return f"{self._total(notes, 'arrears')} > 0{grace}" if not self._has("IN_FULL") else None
        members = {note for name in notes for note in self.roster.groups().get(name, [name])}
        members |= {note for one in named_in_remark for note in one.notes} if is_in_turn else set()
        return f"{self._most_senior_arrears([note for note in self.roster.notes if note in members])} > 0{grace}"

    def _most_senior_arrears(self, notes: Sequence[str]) -> str:
        """In English the tranches of one letter are one class. Chinese ranks each 档 by itself."""
        name = self.roster.name_of(notes)
        letters = list(dict.fromkeys(note[0] for note in notes))
        if len(notes) == 1:
            return f"{notes[0]}.arrears"
        if name and (self.declarations.is_chinese or len(letters) == len(notes)):
            return f"{name}.most_senior.arrears"
        classes = [self.roster.cover([note for note in notes if note[0] == letter]) for letter in letters]
        cases = [
            f"if {self._total(one, 'balance')} > 0 then {self._total(one, 'arrears')} else " for one in classes[:-1]
        ]
        return f"({''.join(cases)}{self._total(classes[-1], 'arrears')})"

    def _rating(self) -> str | None:
        parties = [
            party
            for party in (*_meanings(self.tokens, "PARTY"), *_meanings(self.tokens, "FACILITY"))
            if isinstance(party, Named)
        ]
        rated = [party for party in parties if party.role != "rating_agency"]
        grades, sign = _meanings(self.tokens, "GRADE"), self._comparator()
        if not self._has("RATING") or len(set(grades)) != 1 or not sign or len(rated) != 1:
            return None
        name = f"{rated[0].name}_rating"
        self.declarations.lines.setdefault(name, placeholder(f"rating of {rated[0].title}", f'input {name} = "AAA"'))
        return f'{name} {sign} "{grades[0]}"'

    def _comparison(self) -> str | None:
        chart = self.reader.chart(self.tokens)
        for start, token in enumerate(self.tokens):
            for end, _, value in chart.starting_at(start, "condition")[:1]:
                if isinstance(value, Value) and re.search("[<>]", value.text) and not value.holes:
                    self._used.update(range(start, end))
                    return value.text + self._grace()
            if not token.is_a(*WEAK):
                break
        return None

    def _unread_fact(self) -> str:
        return f"declared {re.sub(r'[^0-9A-Za-z]+', '_', self.about).strip('_')} {string(self.text[:_LONGEST_WORDS])}"

    def _known_fact(self) -> str | None:
        lowered = re.sub(r"\b(?:an?|the|any) ", "", self.text.lower())
        known = (
            name
            for name, words in built_in(self.declarations.is_chinese).declared.items()
            if any(word in lowered for word in words)
        )
        return self.reader.vocabulary.declared(self.text) or next(known, None)

    def _fact(self, label: str) -> Line:
        """Its words are kept, since the name is only the reader's."""
        name = self._known_fact()
        is_a_vote = bool(re.search("holders|持有人", self.text, re.I))
        is_measured = self._has("MONEY", "DEFAULT_RATE", "DELINQUENCY", "RATING") or (
            self._has("PERCENT") and not is_a_vote
        )
        is_about_notes = self._has("INTEREST", "PRINCIPAL") and self._has("FAILURE", "SHORTFALL") and not name
        if is_measured or is_about_notes:
            hole = Hole(Gap.UNREAD, "it was not understood, and holds only when a scenario declares it")
            return Line(self.about, label + self._unread_fact(), self.quote, [hole], is_quoted=True)
        if name is None:
            hole = Hole(Gap.GUESSED, "it was not understood, and is taken as a fact that a scenario may declare")
            return Line(self.about, label + self._unread_fact(), self.quote, [hole], is_quoted=True)
        parties = [party.name for party in _meanings(self.tokens, "PARTY") if isinstance(party, Named)]
        name = f"{parties[0]}_{name}" if name == "insolvency" and parties else name
        return Line(self.about, f"{label}declared {self.declarations.unused_fact(name)}", self.quote, is_quoted=True)
