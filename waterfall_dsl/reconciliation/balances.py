"""Each note's balance after each payment date, as far as the report determines it.

A report seldom prints every balance, but principal links one to the next. A balance of 600 and then a payment of 100
leave 500; and a payment of 100 that leaves 500 was made on 600. Only the first kind of reasoning may check a printed
balance, since the second starts from it. Either may give the balance on which a coupon accrued.
"""

from collections.abc import Sequence

from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.parties import UnpaidInterest
from waterfall_dsl.model.waterfalls import BookEntry, payees
from waterfall_dsl.reconciliation.figures import Estimate, ReportedFigure


def moves_only_by_principal(deal: Deal, name: str) -> bool:
    note = deal.notes[name]
    entries = (step.action for _, _, step in deal.steps() if isinstance(step.action, BookEntry))
    written_down = any(payee.name == name for entry in entries for payee in payees(entry.claim))
    return not (note.accretes or note.unpaid is UnpaidInterest.CAPITALISING or written_down)


class Balances:
    """Of one note, by the number of the payment date. Each figure comes with the payments that it covers."""

    def __init__(self, original: Estimate, figures: Sequence[tuple[ReportedFigure, range]], rolls: bool) -> None:
        self._closing = {0: original}
        self._repaid: dict[range, Estimate] = {}
        opening: dict[int, Estimate] = {}
        for figure, covered in figures:
            if figure.item == "balance":
                self._closing.setdefault(covered.stop - 1, figure.estimate)
            elif figure.item == "opening_balance":
                opening.setdefault(covered.start - 1, figure.estimate)
            elif figure.item == "principal" and covered and rolls:
                self._repaid.setdefault(covered, figure.estimate)
        self._known = self._closing | opening
        # These rest on earlier figures alone, so a balance is never checked against itself.
        self.rolled: dict[int, Estimate] = {}
        self._roll_forward()
        self._roll_back()

    def _roll_forward(self) -> None:
        # Of two payments that end together, such as December's and the year's, the shorter goes first.
        for covered in sorted(self._repaid, key=lambda covered: (covered.stop, -covered.start)):
            if before := self._known.get(covered.start - 1):
                after = self.rolled.setdefault(covered.stop - 1, before - self._repaid[covered])
                self._known.setdefault(covered.stop - 1, after)

    def _roll_back(self) -> None:
        for covered in sorted(self._repaid, key=lambda covered: -covered.stop):
            repaid = self._repaid[covered]
            if after := self._known.get(covered.stop - 1):
                self._known.setdefault(covered.start - 1, after + repaid)
            before = self._known.get(covered.start - 1)
            if before and not repaid.value:
                # With nothing repaid in a year, the balance is the same on every date of it.
                for number in covered:
                    self._known.setdefault(number, before)

    def after(self, number: int) -> Estimate | None:
        return self._known.get(number)

    def carried_to(self, number: int) -> Estimate | None:
        """What earlier dates leave as the next one's opening balance."""
        return self._closing.get(number) or self.rolled.get(number)
