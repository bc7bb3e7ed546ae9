"""Reads each order of payments that a document states."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_CLAUSES, MAX_WATERFALLS
from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.outline.orders import Order as Listed
from waterfall_dsl.documents.reading.clauses.claims import Payee, payees_of
from waterfall_dsl.documents.reading.clauses.group_pieces import Setting
from waterfall_dsl.documents.reading.clauses.payments import StepReading, read_step
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader
from waterfall_dsl.documents.reading.leads import Lead, read_lead
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line, Rival
from waterfall_dsl.documents.reading.paper import Paper, Quote
from waterfall_dsl.documents.reading.words.kinds import Label, Pointer
from waterfall_dsl.documents.reading.words.vocabulary import Vocabulary

# An order that is told in one sentence starts each step with such a word.
_NEXT = re.compile(
    r"(?<=[,;])(?:其次|再|随后|然后|继而|之后|接着|而后|最后|此后|其后|此时|首先|先(?![收后冲])|剩余|余款|如有剩余|待)"
)
_TOLD = re.compile(r"^(?P<lead>.{0,12}违约事件[^。]{0,80}?(?:资金|合并使用|合并|一起),?)(?=在缴纳|在支付|首?先)")
_FEWEST_TOLD = 3


class Stated(NamedTuple):
    """Where an order is: its lead, and each step with its label."""

    title: Passage
    steps: list[tuple[str, Passage]]

    @property
    def passage(self) -> Passage:
        return Passage(self.title.start, self.steps[-1][1].end)


@attrs.define(eq=False)
class Step:
    written_label: str
    passage: Passage
    quote: Quote
    reading: StepReading
    # As the draft has them.
    label: str = ""
    lines: list[Line] = attrs.Factory(list)
    rivals: list[Rival] = attrs.Factory(list)

    @property
    def payees(self) -> list[Payee]:
        return [payee for payment in self.reading.payments for payee in payees_of(payment.claim)]

    @property
    def is_read(self) -> bool:
        return self.reading.is_read and not any(line.is_rejected for line in self.lines)


@attrs.define(eq=False)
class Order:
    stated: Stated
    quote: Quote
    lead: Lead
    steps: list[Step] = attrs.Factory(list)
    # The other statements of the same order.
    restatements: list["Order"] = attrs.Factory(list)
    # Steps that prose adds, each with the step that it goes before.
    added: list[tuple[Step, Step]] = attrs.Factory(list)
    name: str = ""
    sources: list[str] = attrs.Factory(list)

    @property
    def first_source(self) -> str:
        return next(iter(self.sources or [account.name for account in self.lead.sources]), "")

    def holds(self, offset: int) -> bool:
        return any(order.stated.passage.holds(offset) for order in (self, *self.restatements))

    def place_of(self, label: str) -> int | None:
        """Of the step with that label. "Clause third" may mean the third, whatever its label."""
        wanted = Label.of(label).readings
        for place, step in enumerate(self.steps):
            for own in Label.of(step.written_label).readings:
                for reading in wanted:
                    is_alike = reading.style.strip("().、") == own.style.strip("().、") or reading.style == "ordinal"
                    if is_alike and reading.value == own.value:
                        return place
        return None


def _stated(listed: Listed) -> Stated:
    return Stated(listed.title, [(item.label, item.passage) for item in listed.steps.items])


def stated_orders(paper: Paper, vocabulary: Vocabulary) -> list[Stated]:
    """Those of the outline, those whose lead a user's vocabulary knows, and those that one sentence tells."""
    found = [_stated(order) for order in paper.outline.orders]
    for listing in paper.outline.lists if vocabulary.patterns("order", "lead") else ():
        is_new = not any(order.passage.holds(listing.passage.start) for order in found)
        if is_new and vocabulary.says("order", "lead", paper.sentence(listing.lead).text):
            found.append(_stated(Listed(listing.lead, listing)))
    told = [
        one for one in _told_orders(paper) if not any(order.passage.holds(one.steps[0][1].start) for order in found)
    ]
    orders = sorted([*found, *told])
    if len(orders) > MAX_WATERFALLS or sum(len(order.steps) for order in orders) > MAX_CLAUSES:
        message = f"the document's orders come to over {MAX_WATERFALLS} waterfalls or {MAX_CLAUSES} clauses"
        raise refuse("limit", message, paper.body.document.name, "Give the part that is about one deal.")
    return orders


def _told_orders(paper: Paper) -> Iterator[Stated]:
    for sentence in paper.sentences("违约事件”?发生[前后]") if paper.is_chinese else ():
        text, offsets = paper.wording(sentence.passage)
        start = _TOLD.match(text)
        cuts = [start.end(), *(word.start() for word in _NEXT.finditer(text, start.end() + 1))] if start else []
        if len(cuts) >= _FEWEST_TOLD:
            ends = [*(offsets[cut] for cut in cuts[1:]), sentence.passage.end]
            steps = [
                (str(number), Passage(offsets[cut], end))
                for number, (cut, end) in enumerate(zip(cuts, ends, strict=True), 1)
            ]
            yield Stated(Passage(sentence.passage.start, offsets[cuts[0]]), steps)


class OrderReader:
    def __init__(self, reader: ClauseReader) -> None:
        self.reader, self.paper = reader, reader.paper
        self.orders: list[Order] = []

    def read(self, stated: Sequence[Stated]) -> list[Order]:
        """The longest is read first, so that things get the names that it uses."""
        for one in sorted(
            stated, key=lambda one: one.passage.start - one.passage.end if not self.paper.is_chinese else 0
        ):
            self.orders.append(order := Order(one, self.paper.quote(one.title), read_lead(self.reader, one.title)))
            for label, passage in one.steps:
                order.steps.append(self._step(order, label, passage))
        return sorted(self.orders, key=lambda order: order.stated.title.start)

    def _step(self, order: Order, label: str, passage: Passage) -> Step:
        quote = self.paper.quote(passage)
        quote = quote._replace(text=re.sub(r"(?:[;；,，。.]|[;,] (?:and|or))$", "", quote.text))
        source = order.lead.sources[0].name if order.lead.sources else "collection"
        setting = Setting(
            self.reader.declarations,
            quote,
            source,
            lambda pointer: self._paid_at(pointer, order),
            passage == order.stated.steps[-1][1],
        )
        pieces = self.reader.pieces(passage)
        reading = read_step(pieces, setting, order.steps[-1].reading.classes if order.steps else None)
        for footnote in self.paper.body.footnotes(passage):
            text = footnote.text.string
            if not self._is_a_definition(text):
                # A footnote may hold half of the step, such as its limit.
                whole = read_step(
                    self.reader.pieces(
                        f"{quote.text};但{text}" if self.paper.is_chinese else f"{quote.text}; provided that {text}"
                    ),
                    setting,
                    None,
                )
                reading = whole if whole.is_read else reading
                if not whole.is_read:
                    reading.holes.append(
                        Hole(Gap.UNREAD, f"its footnote was not understood: “{text[:300]}”", Aspect.WHOLE)
                    )
        return Step(label, passage, quote, reading)

    def _is_a_definition(self, footnote: str) -> bool:
        return any(one.text == footnote for one in self.paper.outline.definitions if one.passage is None)

    def _paid_at(self, pointer: Pointer, own: Order) -> list[Payee]:
        steps = steps_named(pointer, self.orders, own)
        is_of_a_part = any(len(path) > 1 for path in pointer.paths)
        return [] if is_of_a_part or steps is None else [payee for step in steps[1] for payee in step.payees]


def steps_named(
    pointer: Pointer, orders: Sequence[Order], own: Order | None, account: str = ""
) -> tuple[Order, list[Step]] | None:
    """The order that a reference means, and its steps there. An account that is named beside it decides first."""
    by_account = [order for order in orders if account and order.first_source == account and order is not own]
    by_account.sort(key=lambda order: own is not None and order.lead.condition != own.lead.condition)
    by_outline = [order for order in orders if any(order.holds(target.start) for target in pointer.targets)]
    others = sorted(
        (order for order in orders if order is not own), key=lambda order: abs(order.stated.title.start - pointer.at)
    )
    for order in dict.fromkeys(
        [*by_account, *by_outline, *filter(None, [own]), *([] if pointer.has_section else others)]
    ):
        for statement in (order, *order.restatements):
            places = [statement.place_of(path[0]) if path else 0 for path in pointer.paths]
            known = [place for place in places if place is not None]
            if len(known) == len(places) and len(statement.steps) == len(order.steps):
                return order, order.steps[known[0] : known[-1] + 1] if pointer.is_range else [
                    order.steps[at] for at in known
                ]
    return None
