"""After a replay: finds the step at which a report first departs from the deal.

Once one step pays a wrong amount, every later step and date has the wrong cash to work with. So of all the figures
that differ, the earliest in the order of payment is the one to look at, whatever the order of the report's rows.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from enum import IntEnum, auto
from typing import NamedTuple

from waterfall_dsl.analysis.history import History
from waterfall_dsl.engine.plan import Site
from waterfall_dsl.reconciliation.figures import BALANCES, PAYMENTS, FirstDifference, Row
from waterfall_dsl.reconciliation.replay import Replay


class _Claim(NamedTuple):
    """`place` counts the claims before it on the same day."""

    place: int
    site: Site
    due: int


class _Evidence(IntEnum):
    """Among the differences of one payment date, the lowest points most directly at a step."""

    PAYMENT = auto()
    PAYMENT_WITHOUT_STEP = auto()
    # A balance or a total only follows from the payments.
    DERIVED = auto()
    NEXT_OPENING_BALANCE = auto()


class _Rank(NamedTuple):
    payment_number: int
    evidence: _Evidence
    place: int = 0


def first_difference(replay: Replay, rows: Sequence[Row]) -> FirstDifference | None:
    claims = _claims_by_day(replay.history)
    ranked = []
    for row in rows:
        differs_in_cash = row.status == "differs" and row.figure.item in (*PAYMENTS, *BALANCES)
        if differs_in_cash and replay.names.kind(row.figure.party) != "pool":
            ranked.append(_ranked(replay, row, claims))
    if not ranked:
        return None
    _, first = min(ranked, key=lambda pair: pair[0])
    return first


def _claims_by_day(history: History) -> dict[date, list[_Claim]]:
    claims: dict[date, list[_Claim]] = {}
    for entry in history.trace:
        site = history.plan.sites[entry[0]]
        if site.kind == "claim":
            _, tick_number, due, _ = entry
            of_day = claims.setdefault(history.plan.ticks[tick_number].cash_date, [])
            of_day.append(_Claim(len(of_day), site, due))
    return claims


def _ranked(replay: Replay, row: Row, claims: Mapping[date, list[_Claim]]) -> tuple[_Rank, FirstDifference]:
    figure = row.figure
    covered = replay.periods.covered(figure)
    without_step = FirstDifference(row, (), None)
    if figure.item == "opening_balance":
        return _Rank(covered.start - 1, _Evidence.NEXT_OPENING_BALANCE), without_step

    is_note = replay.names.kind(figure.party) == "note"
    is_total = is_note and (figure.item == "paid" or figure.party not in replay.deal.notes)
    is_derived = is_total or figure.item == "balance"
    item = figure.item
    if item == "balance":
        item = "principal" if is_note else "paid"

    first, last = replay.cash_days(figure)
    paying = []
    for day, of_day in claims.items():
        if first <= day <= last:
            paying += [claim for claim in of_day if replay.pays(claim.site, figure.party, item)]
    if not paying:
        evidence = _Evidence.DERIVED if is_derived else _Evidence.PAYMENT_WITHOUT_STEP
        return _Rank(covered.stop - 1, evidence), without_step

    # A step at which nothing was due is named only if there is no other.
    paying = [claim for claim in paying if claim.due] or paying
    steps = list(dict.fromkeys(f"{claim.site.waterfall}({claim.site.step})" for claim in paying))
    evidence = _Evidence.DERIVED if is_derived else _Evidence.PAYMENT
    return _Rank(covered.stop - 1, evidence, paying[0].place), FirstDifference(row, steps, paying[0].site.span.line)
