"""What a deal owes after a payment date, and has not paid."""

from datetime import date

from waterfall_dsl.analysis.history import History, Standing
from waterfall_dsl.model.parties import UnpaidInterest


def unpaid_after(history: History, standing: Standing) -> dict[tuple[str, str], int]:
    """By payee and item. A hurdle is not late, and nor is principal until the note's final date."""
    deal, unpaid = history.deal, {}
    for (name, figure), amount in standing.figures.items():
        note = deal.notes.get(name)
        if figure == "interest_due":
            unpaid[name, "deferred" if note and note.unpaid is UnpaidInterest.DEFERRABLE else "interest"] = amount
        elif figure == "carry":
            unpaid[name, "carry"] = amount
        elif figure == "due" and name not in deal.hurdles:
            unpaid[name, deal.kinds[name]] = amount
        elif figure == "balance" and note and standing.tick.date >= (note.final_maturity or deal.terms.legal_maturity):
            unpaid[name, "principal"] = amount
    return {key: amount for key, amount in unpaid.items() if amount}


def first_missed_final(history: History, name: str, after: date = date.min) -> Standing | None:
    """The first payment date on which the note has a balance, though its own final date has come."""
    final = history.deal.notes[name].final_maturity
    if final is None:
        return None
    late = (standing for standing in history.standings if standing.tick.date >= final and standing.tick.date > after)
    return next((standing for standing in late if standing.figures[name, "balance"]), None)
