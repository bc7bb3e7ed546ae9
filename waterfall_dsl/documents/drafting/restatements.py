"""Keeps one statement of each order, where a document gives it in its body and again in a chart."""

from collections.abc import Hashable
from difflib import SequenceMatcher

import attrs

from waterfall_dsl.documents.clauses import Payment, Reading
from waterfall_dsl.documents.drafting.notes import Notes
from waterfall_dsl.documents.mentions import Mention
from waterfall_dsl.documents.orders import Clause, Order

_LEAST_LIKENESS = 0.75


@attrs.define
class Telling:
    """The fullest statement of an order. `strays` are clauses on which its other statements differ from it."""

    order: Order
    others: list[Order] = attrs.Factory(list)
    strays: list[Clause] = attrs.Factory(list)


class Restatements:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes

    def merge(self, orders: list[Order]) -> list[Telling]:
        groups: list[list[Order]] = []
        for order in (one for one in orders if not one.is_diversion):
            likeness, group = max(
                ((self._likeness(order, group[0]), group) for group in groups), key=lambda one: one[0], default=(0, [])
            )
            if likeness >= _LEAST_LIKENESS:
                group.append(order)
            else:
                groups.append([order])
        tellings = [self._fullest(group) for group in groups]
        for diversion in (one for one in orders if one.is_diversion):
            if not any(self._divert(telling, diversion) for telling in tellings):
                tellings.append(
                    Telling(attrs.evolve(diversion, clauses=diversion.clauses[-1:]), [], diversion.clauses[:-1])
                )
        return tellings

    def _payees(self, mention: Mention) -> list[tuple[str, ...]]:
        if mention.word.section == "note":
            return [(name, mention.item) for name in self.notes.named(mention.word)]
        return [(mention.kind, mention.word.concept, "rest" if mention.item == "unsaid" else mention.item)]

    def _gist(self, clause: Clause, in_full: bool = False) -> Hashable:
        """Who is paid; and in full, on what terms."""

        def of(payment: Payment) -> Hashable:
            payees = frozenset(payee for mention in payment.mentions for payee in self._payees(mention))
            limits = frozenset(mention.cap.value for mention in payment.mentions if mention.cap and mention.cap.value)
            return (payees, limits, frozenset(payment.conditions)) if in_full else payees

        return tuple(map(of, clause.reading.payments)) or clause.passage.text

    def _matcher(self, first: Order, second: Order, in_full: bool) -> SequenceMatcher[Hashable]:
        one, other = ([self._gist(clause, in_full) for clause in order.clauses] for order in (first, second))
        return SequenceMatcher(None, one, other, autojunk=False)

    def _likeness(self, order: Order, earlier: Order) -> float:
        if order.occasion != earlier.occasion or {one.negated() for one in order.state} & set(earlier.state):
            return 0.0
        likeness = self._matcher(order, earlier, in_full=False).ratio()
        # Orders for different states are often much alike, so one that differs must say that it is the same order.
        same_state = set(order.state) == set(earlier.state) and bool(order.state)
        shorter = min(len(order.clauses), len(earlier.clauses))
        matched = sum(block.size for block in self._matcher(order, earlier, in_full=True).get_matching_blocks())
        tripped = [{one for one in each.state if one.holds} for each in (order, earlier)]
        is_chart = order.is_chart or earlier.is_chart
        return likeness * (same_state or is_chart or (matched == shorter and tripped[0] <= tripped[1]))

    def _fullest(self, group: list[Order]) -> Telling:
        best = max(group, key=lambda order: (bool(order.clauses[0].label), len(order.clauses)))
        telling = Telling(best, [order for order in group if order is not best])
        for other in telling.others:
            for tag, start, end, other_start, other_end in self._matcher(best, other, in_full=True).get_opcodes():
                if tag != "equal":
                    # An order told for one state of an event leaves out the steps of the other.
                    missing = [one for one in best.clauses[start:end] if not _is_conditional(one)]
                    telling.strays += other.clauses[other_start:other_end] or missing
        return telling

    def _divert(self, telling: Telling, diversion: Order) -> bool:
        """Puts "once X occurs, A and B are no longer paid, and the cash goes to Y" ahead of A, unless it is there."""
        *skipped, target = diversion.clauses
        clauses = telling.order.clauses
        gists, wanted = [self._gist(clause) for clause in clauses], [self._gist(clause) for clause in skipped]
        start = next((at for at in range(len(gists)) if gists[at : at + len(wanted)] == wanted), None)
        if start is None or not wanted or not diversion.state or not target.reading.payments:
            return False
        if not any(self._gist(one) == self._gist(target) and _is_conditional(one) for one in clauses[:start]):
            payments = [
                attrs.evolve(
                    payment,
                    conditions=diversion.state,
                    mentions=[attrs.evolve(m, item="rest") if m.item == "unsaid" else m for m in payment.mentions],
                )
                for payment in target.reading.payments
            ]
            added = Clause(
                "diversion" if clauses[0].label else "", target.passage, Reading(payments, target.reading.doubts)
            )
            about = {one.about for one in diversion.state}
            telling.order = attrs.evolve(
                telling.order,
                clauses=[*clauses[:start], added, *clauses[start:]],
                state=[one for one in telling.order.state if one.about not in about],
            )
        return True


def _is_conditional(clause: Clause) -> bool:
    return any(payment.conditions for payment in clause.reading.payments)
