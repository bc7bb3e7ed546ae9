"""Clauses that move cash and stand in no list: a draw on a reserve, its release, and paying off the notes with it.

Any other sentence that moves cash in an order's own section is listed as unread.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.reading.clauses import values as formulas
from waterfall_dsl.documents.reading.clauses.asides import tokens_of
from waterfall_dsl.documents.reading.clauses.chart import Piece
from waterfall_dsl.documents.reading.clauses.claims import REST, Payee, Payment
from waterfall_dsl.documents.reading.clauses.group_pieces import PASSING_ACCOUNTS, POOL_ACCOUNTS, PRINCIPAL_ORDER
from waterfall_dsl.documents.reading.clauses.parts import Item, Owed, When
from waterfall_dsl.documents.reading.clauses.payments import StepReading
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader
from waterfall_dsl.documents.reading.clauses.values import Binding
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line
from waterfall_dsl.documents.reading.orders import Order, Step, steps_named
from waterfall_dsl.documents.reading.paper import Quote, Sentence
from waterfall_dsl.documents.reading.words.kinds import Named, Pointer, Token

_SUPPORT = "reserve|spread account|liquidity|储备|准备金|差额支付|差额补足|流动性支持"
_DRAWS = re.compile(
    r"shortfall|deficien|insufficien|not (?:be )?sufficient|cannot cover|exceeds? the (?:sum of )?[Aa]vailable"
    r"|不足|差额|缺口"
)
_PAYS_OFF = re.compile(
    r"(?:equals? or exceeds?|sufficient to (?:pay|repay|redeem|retire)|greater than or equal to"
    r"|exceeds?)[^.]{0,80}(?:principal (?:amount|balance)|[Nn]ote [Bb]alance)"
    r"[^.]{0,40}[Nn]otes|sufficient to (?:pay|repay|redeem|retire)[^.]{0,30}[Nn]otes in full"
)
_BY_LABEL = re.compile(r"(?:lause|tem|riorit\w+)s? \S+ (?:through|to|and)\b")
_SAID_BEFORE = re.compile("(?:上述|该等?|前述)(?:差额|不足)")
_RELEASES = re.compile(r"excess|exceeds|greater than|above|超[出过]")
_DIVERTS = re.compile(r"不再用于(?:支付)?(?P<stopped>[^。]*?),?而是")
_STOPS = re.compile(r"停止执行|不再执行|不再适用")
_MOVES = re.compile(
    r"\b(?:will|shall|may|must)\b[^.]*\b(?:pa(?:y|id)|deposit|withdraw|appl(?:y|ied)|distribut|transferr?|releas)|[支兑偿划]付|补足|弥补|[转划记]入|返还|提取|留存"
)
_ONLY_POINTS = re.compile(r"^(?:See|For (?:a |more|further))|diagram|详见|见附图|如下|以下|下列")
_LONGEST = 1500
_MOST_SENTENCES = 80


def _named(tokens: Sequence[Token], *kinds: str) -> list[Named]:
    found = [token.meanings.get(kind) for token in tokens for kind in kinds]
    return list(dict.fromkeys(named for named in found if isinstance(named, Named)))


def _supports(tokens: Sequence[Token]) -> list[Named]:
    return [
        one for one in _named(tokens, "ACCOUNT", "FACILITY") if one.role not in (*POOL_ACCOUNTS, *PASSING_ACCOUNTS, "")
    ]


class Prose:
    """It changes the orders' steps. `drawn` has the sentence by which each order draws on each support."""

    def __init__(self, reader: ClauseReader, orders: Sequence[Order], stated: Sequence[Passage]) -> None:
        self.reader, self.paper, self.orders = reader, reader.paper, orders
        self.drawn: dict[tuple[Order, str], Quote] = {}
        self.released: dict[str, tuple[str, Quote]] = {}
        self.unread: list[Line] = []
        self._pays_off: set[Order] = set()
        near = dict.fromkeys(sentence for order in orders for sentence in self._in_section_of(order))
        anywhere = [
            sentence
            for sentence in self.paper.sentences(_SUPPORT)
            if sentence not in near and len(sentence.text) < _LONGEST
        ]
        for sentence in [*near, *anywhere]:
            if any(
                passage.holds(sentence.passage.start) or passage.holds(sentence.passage.end - 1) for passage in stated
            ):
                continue
            is_read = any(rule(sentence) for rule in (self._pay_off, self._draw, self._release, self._diversion))
            if (
                sentence in near
                and not is_read
                and _MOVES.search(sentence.text)
                and not _ONLY_POINTS.search(sentence.text)
            ):
                self._list(sentence)
        if not self.drawn and not any(len(order.sources) > 1 for order in orders if not order.lead.events):
            draws = [one for one in anywhere if _DRAWS.search(one.text) and re.search("withdraw|动用|提取", one.text)]
            for sentence in draws[:1]:
                self._list(sentence)

    def _in_section_of(self, order: Order) -> Iterator[Sentence]:
        """From its last step to the next heading."""
        start = order.stated.passage.end
        ends = [section.heading.start for section in self.paper.outline.sections if section.heading.start >= start]
        within = Passage(start, min([*ends, start + 3 * _LONGEST, len(self.paper.text)]))
        for sentence in islice(self.paper.sentences(r"\w", within), _MOST_SENTENCES):
            if sentence.passage.start >= start:
                yield sentence

    def _list(self, sentence: Sentence) -> None:
        tokens = self.reader.tokens(self.paper.wording(sentence.passage))
        if any(token.is_a("ACCOUNT", "FACILITY", "FEE", "REF", "INTEREST", "PRINCIPAL") for token in tokens):
            hole = Hole(Gap.UNREAD, "this sentence may move cash, and was not understood")
            self.unread.append(Line("a sentence", "", self.paper.quote(sentence.passage), [hole], is_quoted=True))

    def _usual_order(self, sentence: Sentence) -> Order | None:
        """The one that the sentence follows, or else the one that runs while all is well."""
        before = [order for order in self.orders if 0 <= sentence.passage.start - order.stated.passage.end < _LONGEST]
        if not re.search("事件发生后|[Ee]vent of [Dd]efault|accelerat|[Ee]nforce", sentence.text):
            before = [order for order in before if not order.lead.events]
        usual = [order for order in self.orders if not order.lead.occasion and not order.lead.events]
        return next(iter([*reversed(before), *usual]), None)

    def _draw(self, sentence: Sentence) -> bool:
        if not _DRAWS.search(sentence.text) or not re.search(_SUPPORT, sentence.text, re.I):
            return False
        if not (_BY_LABEL.search(sentence.text) or self.paper.is_chinese):
            return False
        if _SAID_BEFORE.search(sentence.text) and sentence.passage.start > 1:
            start = self.paper.body.sentence_start(sentence.passage.start - 2)
            sentence = self.paper.sentence(Passage(start, sentence.passage.end))
        pieces = self.reader.pieces(sentence.passage)
        supports = _supports(tokens_of(pieces))
        if len(supports) != 1:
            return False
        # Support from outside is not an order's own account, and serves each of them unless the words say otherwise.
        serves_all = supports[0].kind == "FACILITY" and not re.search(r"违约事件|[)\d]项", sentence.text)
        orders = (
            [order for order in self.orders if not order.lead.occasion] if serves_all else [self._usual_order(sentence)]
        )
        covered = [found for order in orders if (found := self._steps_covered(pieces, order)) and not _fills(found[1])]
        for order, steps in covered:
            self._draw_for(order, steps, supports[0], sentence, tokens_of(pieces))
        return bool(covered)

    def _draw_for(
        self, order: Order, steps: Sequence[Step], support: Named, sentence: Sentence, tokens: Sequence[Token]
    ) -> None:
        if (order, support.name) in self.drawn:
            return
        self.drawn[order, support.name] = self.paper.quote(sentence.passage)
        for payment in (payment for step in steps for payment in step.reading.payments):
            payment.further_sources.append(support.name)
        # The event that such a sentence defines is only the shortfall by another name.
        terms = [token for token in tokens if token.is_a("EXCEPT", "PROVIDED", "UNLESS", "MONEY", "PERCENT", "EVENT")]
        if any(not re.match(_SUPPORT, token.text) for token in terms):
            reason = f"the draw on {support.title} has terms that were not read: “{sentence.text[:300]}”"
            order.lead.holes.append(Hole(Gap.UNREAD, reason, Aspect.SOURCES))

    def _steps_covered(self, pieces: Sequence[Piece], usual: Order | None) -> tuple[Order, list[Step]] | None:
        pointers = [pointer for token in tokens_of(pieces) if isinstance(pointer := token.meanings.get("REF"), Pointer)]
        if pointers:
            return steps_named(pointers[0], self.orders, usual)
        items = [piece.meaning for piece in pieces if isinstance(piece.meaning, Item) and piece.meaning.classes]
        wanted = {Payee(note, item.owed) for item in items if item.classes for note in item.classes.notes}
        steps = [step for step in usual.steps if step.payees and wanted.issuperset(step.payees)] if usual else []
        if usual and steps and re.search("之前|以前|优先于", "".join(piece.words for piece in pieces)):
            steps = usual.steps[: usual.steps.index(steps[-1]) + 1]
        is_all = not any(piece.is_a("FEE", "FEE_HEAD", "COST_HEAD") for piece in pieces)
        return (usual, steps) if usual and steps and is_all else None

    def _pay_off(self, sentence: Sentence) -> bool:
        """It goes before the reserve is filled, or at the step that the sentence names."""
        if not _PAYS_OFF.search(sentence.text) or re.search(
            "purchase|option|[Ee]vent of [Dd]efault|\\bnot (?:be sufficient|exceed)", sentence.text
        ):
            return False
        tokens, order = self.reader.tokens(self.paper.wording(sentence.passage)), self._usual_order(sentence)
        reserves = _supports(tokens)
        fills = [step for step in order.steps if _fills([step])] if order else []
        if not order or len(reserves) != 1 or not fills:
            return False
        if order not in self._pays_off:
            self._pays_off.add(order)
            cash = " + ".join(f"{account}.balance" for account in dict.fromkeys([order.sources[0], reserves[0].name]))
            payment = Payment(Payee(PRINCIPAL_ORDER, Owed.PRINCIPAL), further_sources=[reserves[0].name])
            payment.conditions = [formulas.condition(f"{cash} >= notes.balance", Binding.COMPARISON)]
            if not any(token.is_a("REF") for token in tokens):
                payment.holes.append(
                    Hole(
                        Gap.GUESSED,
                        "the sentence names no step, so it is tested once interest is paid",
                        Aspect.CONDITION,
                    )
                )
            order.added.append(
                (fills[0], Step("payoff", sentence.passage, self.paper.quote(sentence.passage), StepReading([payment])))
            )
        return True

    def _release(self, sentence: Sentence) -> bool:
        if not _RELEASES.search(sentence.text) or not re.search(
            "[Aa]vailable [FA]|[Aa]vailable (?:funds|amounts)|released|transferred|转[回入]", sentence.text
        ):
            return False
        tokens = self.reader.tokens(self.paper.wording(sentence.passage))
        reserves, accounts = _supports(tokens), [one for one in _named(tokens, "ACCOUNT") if one.role in POOL_ACCOUNTS]
        is_above_target = any(
            token.is_a("EXCEEDS", "BEYOND", "EXCESS", "OVER")
            and any(later.is_a("TARGET", "REQUIRED_LEVEL") for later in tokens[place + 1 : place + 3])
            for place, token in enumerate(tokens)
        )
        is_above_target = is_above_target or bool(
            re.search(r"exceeds\b.*\b(?:that|those|such|the) excess", sentence.text)
        )
        if len(reserves) != 1 or not accounts or not is_above_target:
            return False
        self.released.setdefault(reserves[0].name, (accounts[-1].name, self.paper.quote(sentence.passage)))
        return True

    def _diversion(self, sentence: Sentence) -> bool:
        """After an event, income stops paying some steps and goes to principal. Or one step just stops."""
        diverts = _DIVERTS.search(sentence.text) or self.reader.vocabulary.says("order", "diversion", sentence.text)
        if not (diverts or _STOPS.search(sentence.text)):
            return False
        pieces = self.reader.pieces(sentence.passage)
        conditions = [part.condition for piece in pieces if isinstance(part := piece.meaning, When) and part.condition]
        events = conditions or [formulas.condition(event.name) for event in _named(tokens_of(pieces), "EVENT")]
        if len(events) != 1:
            return False
        if not diverts:
            found = self._steps_covered(pieces, self._usual_order(sentence))
            for payment in (payment for step in found[1] for payment in step.reading.payments) if found else ():
                payment.conditions.append(formulas.negated(events[0]))
            return found is not None
        order = next((order for order in self.orders if order.sources == ["income"]), None)
        stopped = self._stopped(order, _DIVERTS.search(sentence.text)) if order else None
        if order is None or stopped is None:
            return False
        payment = Payment(action="move rest to principal", conditions=events)
        if not any(step.reading.payments == [payment] for step in [*order.steps, *(step for _, step in order.added)]):
            order.added.append(
                (
                    stopped,
                    Step("diversion", sentence.passage, self.paper.quote(sentence.passage), StepReading([payment])),
                )
            )
        return True

    def _stopped(self, order: Order, diverts: re.Match[str] | None) -> Step | None:
        """The first step after the notes' interest whose words are like those that the sentence stops."""
        interest = [
            place for place, step in enumerate(order.steps) if any(payee.item == Owed.INTEREST for payee in step.payees)
        ]
        if not diverts or not interest:
            return None
        tokens = self.reader.tokens(self.paper.wording_of(diverts["stopped"]))
        words = {
            token.text for token in tokens if token.is_a("PARTY", "FEE", "COST_HEAD", "LEDGER", "DEFAULTED", "BEYOND")
        }
        later = order.steps[interest[0] + 1 :]
        return next(
            (
                step
                for step in later
                if REST not in (one.item for one in step.payees) and any(word in step.quote.text for word in words)
            ),
            None,
        )


def _fills(steps: Sequence[Step]) -> bool:
    return any(payment.action.startswith("fill") for step in steps for payment in step.reading.payments)
