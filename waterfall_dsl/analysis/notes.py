"""What each note got out of a run."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from waterfall_dsl.analysis.history import History
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.model.deal import Deal


class NoteOutcome(NamedTuple):
    """`outstanding` is principal left when a run stops before the deal ends. It is not counted as lost."""

    name: str
    balance: int
    interest: int
    principal: int
    residual: int
    loss: int
    outstanding: int
    unpaid_interest: int
    wal: float | None
    retired: date | None


def life_clock(deal: Deal) -> DayCount:
    """How time is counted in an average life."""
    if deal.terms.day_count.counts_months:
        return deal.terms.counting(deal.terms.day_count)
    return DayCount.ACT_365


def note_outcomes(history: History) -> list[NoteOutcome]:
    deal, last = history.deal, history.last
    clock = life_clock(deal)
    paid: Counter[tuple[str, str]] = Counter()
    principal_days: Counter[str] = Counter()
    last_repaid: dict[str, date] = {}
    for day, site, _, amount in history.movements:
        paid[site.name, site.item] += amount
        if site.item == "principal":
            principal_days[site.name] += amount * clock.days(history.setup.start, day)
            last_repaid[site.name] = day
    outcomes = []
    for name, opening in history.starting_balances.items():
        left, written_down = last.figures[name, "balance"], last.figures[name, "written_down"]
        principal = paid[name, "principal"]
        outstanding = 0 if last.deal_ended else left
        wal = None
        if principal and not outstanding:
            wal = principal_days[name] / principal / clock.basis
        outcomes.append(
            NoteOutcome(
                name=name,
                balance=opening,
                interest=paid[name, "interest"],
                principal=principal,
                residual=paid[name, "residual"],
                loss=written_down + left - outstanding,
                outstanding=outstanding,
                unpaid_interest=last.figures[name, "interest_due"],
                wal=wal,
                retired=None if left or written_down else last_repaid.get(name),
            )
        )
    return outcomes
