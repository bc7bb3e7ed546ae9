"""Finds the orders of payment that a document lists, and adds those that it tells in a sentence."""

import re
from bisect import bisect_left

import attrs

from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.core.limits import MAX_CLAUSES
from waterfall_dsl.documents.clauses import ClauseReader
from waterfall_dsl.documents.flat import END, Flat, Passage
from waterfall_dsl.documents.lists import Listing
from waterfall_dsl.documents.order_sentences import SentenceFinder
from waterfall_dsl.documents.orders import LEAST_SHARE_OF_PAYMENTS, Clause, Order, order_under, share_of_payments

_LEAST_UNANNOUNCED = 5
_CHART_WORDS = re.compile(r"附图|[Ff]igure|[Cc]hart")


class OrderFinder:
    def __init__(self, flat: Flat, lists: list[Listing], reader: ClauseReader) -> None:
        self.flat = flat
        self.lists = lists
        self.reader = reader
        self.vocabulary = reader.vocabulary
        self._long_list_starts = [one.items[0].at for one in lists if len(one.items) > 4]

    def find(self) -> list[Order]:
        orders: list[Order] = []
        for listing in self.lists:
            inside = orders and listing.items[0].passage.start in orders[-1].span
            if not inside and (order := self._listed(listing, orders[-1] if orders else None)):
                self._add(order, orders)
        for order in SentenceFinder(self.flat, self.reader).find():
            if not any(
                order.span.start < other.span.stop
                and other.lead.start < order.span.stop
                and other.span.start < order.span.stop
                for other in orders
            ):
                self._add(order, orders)
        return sorted(orders, key=lambda order: order.span.start)

    def _add(self, order: Order, orders: list[Order]) -> None:
        orders.append(order)
        if sum(len(one.clauses) for one in orders) > MAX_CLAUSES:
            message = f"the document's orders of payment have over {MAX_CLAUSES:,} clauses"
            raise refuse("limit", message, self.flat.source.name, "Give the part that is about one deal.")

    def _listed(self, listing: Listing, previous: Order | None) -> Order | None:
        leads, lead = self.vocabulary.pattern("order", "lead"), listing.lead
        announced = bool(leads.search(lead.text[-200:].rstrip()))
        if not announced and lead.text.rstrip().endswith(":"):
            # A sentence may stand between the announcement and the list.
            wider = self.flat.passage(
                max(
                    self.flat.text.rfind(END, 0, max(lead.start - 1, 0)) + 1,
                    lead.start - 200,
                    previous.span.stop if previous else 0,
                ),
                lead.end,
            )
            announced = bool(leads.search(wider.text))
            lead = wider if announced else lead
        # A chart has only a caption, or follows another chart.
        caption = list(_CHART_WORDS.finditer(self.flat.text, max(lead.end - 80, 0), lead.end))
        follows_chart = previous is not None and previous.is_chart and 0 <= lead.end - previous.span.stop < 80
        # With no announcement, a long list that is nearly all payments, and pays the notes, is an order all the same.
        unmistakable = not (announced or caption or follows_chart) and self._is_unmistakable(listing)
        announced = announced or unmistakable
        if not (announced or caption or follows_chart) or sum(
            bool(re.search(f"(?:{leads.pattern})[^;{END}]{{0,12}}:", item.passage.text)) for item in listing.items
        ) * 2 >= len(listing.items):
            return None
        if self._has_lists_inside(listing):
            return None
        if not announced:
            lead = self.flat.passage(caption[-1].start() if caption else lead.end, lead.end)
        passages = [item.passage for item in listing.items]
        if listing.open_ended:
            passages[-1] = self._shortest_reading(passages[-1])
        clauses = [
            Clause(item.label, passage, self.reader.read(passage.text))
            for item, passage in zip(listing.items, passages, strict=True)
        ]
        enough = share_of_payments(clauses) >= (0.5 if announced else LEAST_SHARE_OF_PAYMENTS)
        order = attrs.evolve(order_under(self.reader, lead, clauses), is_chart=bool(caption) or not announced)
        return order if enough and (announced or len(clauses) > 2) else None

    def _is_unmistakable(self, listing: Listing) -> bool:
        texts = [item.passage.text for item in listing.items]
        if (
            len(texts) < _LEAST_UNANNOUNCED
            or sum(bool(self.vocabulary.concepts_in("note", text)) for text in texts) < 2
        ):
            return False
        readings = [self.reader.read(text) for text in texts]
        kinds = {mention.kind for reading in readings for payment in reading.payments for mention in payment.mentions}
        return {"fee", "debt"} <= kinds and sum(bool(one.payments and not one.doubts) for one in readings) >= 0.7 * len(
            texts
        )

    def _has_lists_inside(self, listing: Listing) -> bool:
        """Sections that each hold an order are not steps."""
        starts, passages = self._long_list_starts, (item.passage for item in listing.items)
        holders = [one for one in passages if bisect_left(starts, one.start) < bisect_left(starts, one.end)]
        return len(holders) * 2 > len(listing.items)

    def missed(self, orders: list[Order]) -> list[Passage]:
        """Places that announce an order where the reader could not find one."""
        text, found = self.flat.text, []
        leads = "|".join(one for one in self.vocabulary.entries["order"]["lead"] if one.isascii() != self.flat.chinese)
        for lead in re.finditer(f"(?:{leads})[^;:{END}]{{0,40}}:", text, self.flat.flags):
            if not any(
                order.lead.start - 60 <= lead.end() <= order.span.stop or 0 <= order.span.start - lead.end() < 120
                for order in orders
            ):
                found.append(
                    self.flat.passage(
                        max(text.rfind(END, 0, lead.start()) + 1, lead.start() - 80), min(lead.end() + 60, len(text))
                    )
                )
        return found

    def _shortest_reading(self, passage: Passage) -> Passage:
        """The last box of a chart ends with its first whole payment."""
        for word in self.reader.words(passage.text[:120]):
            if self.reader.read(passage.text[: word.end]).payments and word.section in (
                "item",
                "account",
                "fee",
                "head",
                "hurdle",
            ):
                return passage.part(0, word.end)
        return passage
