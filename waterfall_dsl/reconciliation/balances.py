"""Each note's balance after each payment date, as far as the report determines it."""

from collections.abc import Sequence

from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.waterfalls import BookEntry, payees
from waterfall_dsl.reconciliation.figures import Estimate, ReportedFigure


def moves_only_by_principal(deal: Deal, name: str) -> bool:
    note = deal.notes[name]
    entries = (step.action for _, _, step in deal.steps() if isinstance(step.action, BookEntry))
    written_down = any(payee.name == name for entry in entries for payee in payees(entry.claim))
    return not (note.accretes or note.unpaid == "capitalising" or written_down)


class Balances:
    """Of one note, by the number of the payment date. Each figure comes with the payments that it covers."""

    def __init__(self, original: Estimate, figures: Sequence[tuple[ReportedFigure, range]], rolls: bool) -> None:
        self.closing = {0: original}
        self.opening: dict[int, Estimate] = {}
        self.repaid: dict[range, Estimate] = {}
        for figure, covered in figures:
            if figure.item == "balance":
                self.closing.setdefault(covered.stop - 1, figure.estimate)
            elif figure.item == "opening_balance":
                self.opening.setdefault(covered.start - 1, figure.estimate)
            elif figure.item == "principal" and covered and rolls:
                self.repaid.setdefault(covered, figure.estimate)
        # These rest on earlier figures alone, so a balance is never checked against itself.
        self._forward = self.closing | self.opening
        self.rolled: dict[int, Estimate] = {}
        for covered in sorted(self.repaid, key=lambda covered: (covered.stop, -covered.start)):
            if before := self._forward.get(covered.start - 1):
                after = self.rolled.setdefault(covered.stop - 1, before - self.repaid[covered])
                self._forward.setdefault(covered.stop - 1, after)
        self._known = dict(self._forward)
        for covered in sorted(self.repaid, key=lambda covered: -covered.stop):
            if later := self._known.get(covered.stop - 1):
                self._known.setdefault(covered.start - 1, later + self.repaid[covered])
            if not self.repaid[covered].value and (level := self._known.get(covered.start - 1)):
                self._known = dict.fromkeys(covered, level) | self._known

    def after(self, number: int) -> Estimate | None:
        return self._known.get(number)

    def carried_to(self, number: int) -> Estimate | None:
        """What earlier dates leave as the next one's opening balance."""
        return self.closing.get(number) or self.rolled.get(number)
