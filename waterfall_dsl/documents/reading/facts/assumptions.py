"""What a document supposes for its tables, as the scenarios that give them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from waterfall_dsl.core.value_types import Type
from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader
from waterfall_dsl.documents.reading.clauses.values import ZERO, Value
from waterfall_dsl.documents.reading.declarations import Said
from waterfall_dsl.documents.reading.facts import calls
from waterfall_dsl.documents.reading.facts.notes import Notes
from waterfall_dsl.documents.reading.facts.pool import Described
from waterfall_dsl.documents.reading.facts.printed import PrintedTable
from waterfall_dsl.documents.reading.lines import Gap, Hole, Line
from waterfall_dsl.documents.reading.paper import Quote
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.kinds import Named, Token

BASE = "base"
_UNROLLED = (
    r"whether or not|regardless of whether|assumed to be the|(?:made|paid|occurs?)[^.;]{0,60} on the \w+ "
    r"(?:calendar )?(?:day )?of (?:each|every|the)"
)
_CALL = (
    r"clean-up|optional (?:purchase|redemption)|option to (?:purchase|redeem|repurchase)|"
    r"(?:purchase|redemption) option|its option"
)
_NO_CALL = re.compile(r"(?:does|do|will|is|are) not (?:be )?exercise|\bno (?:optional|clean-up)")


def scenario_name(case: int) -> str:
    return f"case_{case + 1}" if case else BASE


def _settings(values: Mapping[str, str]) -> list[Line]:
    return [Line(name, f"set {name} = {value}") for name, value in values.items()]


class Assumptions:
    def __init__(self, reader: ClauseReader, passage: Passage | None, tables: Sequence[PrintedTable]) -> None:
        self.reader, self.paper, self.passage, self.tables = reader, reader.paper, passage, tables
        self.declarations = reader.declarations

    def _quotes(self, pattern: str) -> list[Quote]:
        sentences = self.paper.sentences(pattern, self.passage) if self.passage else ()
        return [self.paper.quote(sentence.passage) for sentence in sentences]

    def fees(self) -> dict[str, Said]:
        """Of fees that are given one amount together, the first has it all."""
        found: dict[str, Said] = {}
        for sentence in self.paper.sentences(r"\bfees?\b", self.passage) if self.passage else ():
            tokens, quote = self.reader.tokens(self.paper.wording(sentence.passage)), self.paper.quote(sentence.passage)
            owed: list[str] = []
            for place, token in enumerate(tokens):
                named = token.meanings.get("FEE") or token.meanings.get("PARTY")
                if isinstance(named, Named) and named.name in self.declarations.fees:
                    owed.append(named.name)
                elif owed and (amount := self._amount(token, tokens[place + 1 : place + 3])):
                    found.setdefault(owed[0], Said(amount, quote))
                    for other in owed[1:]:
                        found.setdefault(other, Said(ZERO, quote))
                    owed = []
        return found

    def _amount(self, token: Token, after: Sequence[Token]) -> Value | None:
        is_yearly = any(one.is_a("YEARLY") for one in after)
        if isinstance(amount := token.meanings.get("MONEY"), Decimal):
            return Value(Type.MONEY, figures.written_money(amount, False) + (" / 12" if is_yearly else ""))
        if isinstance(rate := token.meanings.get("PERCENT"), Decimal):
            return Value(Type.MONEY, f"{figures.written_rate(rate)} * pool.opening_balance / 12")
        return None

    def scenarios(
        self, notes: Notes, pools: Sequence[Described], has_call: bool, floating: Sequence[str]
    ) -> Iterator[Line]:
        cases = max([len(notes.sizes), len(pools), *(table.case + 1 for table in self.tables)])
        if self.tables:
            yield Line("the tables' assumptions", f"scenario {BASE}", body=list(self._base(notes, has_call, floating)))
        for case in range(1, cases):
            block = Line(
                f"case {case + 1}", f"scenario {scenario_name(case)}" + (f" extends {BASE}" if self.tables else "")
            )
            settings = self.declarations.settings.get(notes.sizes[case], {}) if case < len(notes.sizes) else {}
            block.body = _settings(settings | self.declarations.case_settings.get(case, {}))
            for note in self.declarations.roster.notes:
                own, usual = notes.supposed_coupon(note, case), notes.supposed_coupon(note)
                if own and usual and own.value != usual.value:
                    block.body.append(
                        Line(f"coupon of {note}", f"coupon {note} = {figures.written_rate(own.value)}", own.quote)
                    )
            if case < len(pools):
                block.body.append(
                    Line(
                        "the pool",
                        "pool",
                        body=[Line("way of repaying", "repayment level payment"), *pools[case].lines],
                    )
                )
            if not block.body:
                block.code += " {}"
                block.add(
                    Hole(
                        Gap.UNREAD,
                        "the document prints another set of tables, and what it supposes for them was not found",
                    )
                )
            yield block

    def _base(self, notes: Notes, has_call: bool, floating: Sequence[str]) -> Iterator[Line]:
        table = self.tables[0]
        speeds = [f"{figures.written_rate(speed)} {table.unit or 'CPR'}" for speed in table.speeds]
        holes = [] if table.unit else [Hole(Gap.UNREAD, "the tables' speeds are shares of a curve, which was not read")]
        yield Line("speed", f"prepay {speeds[len(speeds) // 2]}", table.quote, list(holes))
        yield Line("speeds", f"speeds {', '.join(speeds)}", table.quote, holes)
        values = self.declarations.case_settings.get(0, {}).items()
        yield from _settings(
            {name: value for name, value in values if not self.declarations.lines[name].code.endswith(f"= {value}")}
        )
        unrolled = [
            quote
            for quote in self._quotes(_UNROLLED)
            if re.search("[Nn]otes|(?:[Pp]ayment|[Dd]istribution) [Dd]ate", quote.text)
        ]
        if unrolled:
            yield Line("payment dates", "dates unrolled", unrolled[0])
        called = self._quotes(_CALL)
        if has_call and called and not any(_NO_CALL.search(quote.text) for quote in called):
            yield Line("call", f"exercise {calls.NAME}", called[0])
        for note in floating:
            if coupon := notes.supposed_coupon(note):
                yield Line(f"coupon of {note}", f"coupon {note} = {figures.written_rate(coupon.value)}", coupon.quote)
