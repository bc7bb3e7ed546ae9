"""With collections: holds each figure against a run of the waterfall, and finds the first step that differs."""

from collections.abc import Sequence
from datetime import date, timedelta
from fractions import Fraction

from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import prepare, run_on
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.text import plural
from waterfall_dsl.engine.plan import Site
from waterfall_dsl.model.formula import Figure, Type
from waterfall_dsl.reconciliation.figures import (
    PAYMENTS,
    PER_FACE,
    Estimate,
    FirstDifference,
    ReportedFigure,
    Row,
    judge,
    kind_of,
    unchecked,
)
from waterfall_dsl.reconciliation.names import Names, members
from waterfall_dsl.reconciliation.periods import Periods


class _Unknown(Exception):
    """Its argument says why the run does not determine the figure."""


class Replay:
    def __init__(self, request: Request, names: Names, periods: Periods) -> None:
        self.deal, self.names, self.periods = names.deal, names, periods
        self._probed = [(name, "rate") for name, note in self.deal.notes.items() if note.coupon]
        probes = [Figure(*key, Type.RATE) for key in self._probed]
        self.history: History = run_on(*prepare(self.deal, request), probes=probes, explain=True)
        self._first = periods.on(self.history.setup.start) or 0
        self._last = periods.on(self.history.last.tick.date) or 0

    def check(self, figure: ReportedFigure) -> Row:
        item, factor = PER_FACE.get(figure.item, (figure.item, 0))
        covered, kind = self.periods.covered(figure), self.names.kind(figure.party)
        try:
            if kind == "pool":
                return judge(figure, Estimate.exact(self._pool(figure)), "the collections")
            self._require_in_run(figure, covered)
            if item == "tripped" and kind == "event":
                return judge(figure, Estimate.exact(self._tripped(figure)), "the replay")
            if item == "rate":
                return judge(figure, Estimate.exact(self._rate(figure, covered)), "the deal's coupon")
            amount = Fraction(self._amount(figure, item, kind), self.deal.terms.currency.scale)
            if factor:
                if kind != "note" or not (face := sum(map(self._face, members(self.deal, figure.party)))):
                    raise _Unknown("it has no original balance")
                amount *= Fraction(factor) / face
        except _Unknown as unknown:
            return unchecked(figure, unknown.args[0])
        if item in PAYMENTS and not covered and not amount:
            return self.periods.without_payment(figure)
        several = item in PAYMENTS and len(covered) > 1
        basis = f"the replay, over {plural(len(covered), 'payment date')}" if several else "the replay"
        return judge(figure, Estimate.exact(amount), basis)

    def _face(self, note: str) -> Fraction:
        return self.history.setup.value(self.deal.notes[note].balance)

    def _require_in_run(self, figure: ReportedFigure, covered: range) -> None:
        before, after = covered.start - 1, covered.stop - 1
        if (after if figure.item in ("balance", "tripped") else before) < self._first:
            raise _Unknown(f"the replay starts after {self.history.setup.start}")
        if (before if figure.item == "opening_balance" else after) > self._last and not self.history.last.deal_ended:
            raise _Unknown(f"the replay stops on {self.history.last.tick.cash_date}")

    def _cash_days(self, figure: ReportedFigure) -> tuple[date, date]:
        """A figure's dates, moved to where the cash of a rolled payment falls."""
        covered, cash_dates = self.periods.covered(figure), self.periods.cash_dates
        if figure.start == figure.end and covered:
            return cash_dates[covered.start], cash_dates[covered.start]
        first = max(figure.start, cash_dates[covered.start - 1] + timedelta(1)) if covered.start > 1 else figure.start
        return first, max(figure.end, cash_dates[covered.stop - 1]) if covered else figure.end

    def _pays(self, site: Site, figure: ReportedFigure, item: str) -> bool:
        return site.name in members(self.deal, figure.party) and (
            not PAYMENTS[item] or site.item in PAYMENTS[item] or site.name in self.deal.parties
        )

    def _amount(self, figure: ReportedFigure, item: str, kind: str) -> int:
        first, last = self._cash_days(figure)
        has_interest = kind in ("note", "facility") and item != "fee"
        if item in PAYMENTS and (
            has_interest or (kind in ("fee", "party", "swap") and item in ("fee", "paid", "residual"))
        ):
            moves = (move for move in self.history.movements if first <= move.date <= last)
            return sum(move.paid for move in moves if self._pays(move.site, figure, item))
        if item in ("balance", "opening_balance") and kind in ("note", "account", "facility", "ledger"):
            day = last if item == "balance" else first - timedelta(1)
            return sum(self._balance(name, day) for name in members(self.deal, figure.party))
        raise _Unknown(f"the replay has no such figure for this {kind}")

    def _balance(self, name: str, day: date) -> int:
        history = self.history
        if name in self.deal.accounts:
            moves = [move for move in history.movements if move.date <= day]
            paid_in = sum(move.paid for move in moves if move.site.name == name)
            return paid_in - sum(move.paid for move in moves if move.site.source == name)
        if earlier := [one for one in history.standings if one.tick.cash_date <= day]:
            return earlier[-1].figures[name, "balance"]
        return history.starting_balances.get(name) or history.setup.stated(name, "balance") or 0

    def _rate(self, figure: ReportedFigure, covered: range) -> Fraction:
        if (figure.party, "rate") in self._probed:
            place = self._probed.index((figure.party, "rate"))
            rates = {values[place] for tick, values in self.history.probes if self.periods.on(tick.date) in covered}
            if len(rates) == 1:
                return Fraction(rates.pop(), RATE_SCALE)
        raise _Unknown("the deal gives no single rate for these dates")

    def _tripped(self, figure: ReportedFigure) -> bool:
        position, last = self.history.setup.position, self._cash_days(figure)[1]
        changes = [one.state for one in self.history.events if one.event == figure.party and one.date <= last]
        return changes[-1] == "tripped" if changes else bool(position and figure.party in position.tripped)

    def _pool(self, figure: ReportedFigure) -> Fraction:
        history, pools, scale = self.history, self.deal.members(figure.party), self.deal.terms.currency.scale
        rows = [place + 1 for place, day in enumerate(history.collections.dates) if day == figure.end]
        rows += [
            one.tick.first_unread_row for one in history.standings if figure.end in (one.tick.date, one.tick.cash_date)
        ]
        if not rows or not 0 < rows[0] <= history.last.tick.first_unread_row:
            raise _Unknown("no period of the collections ends on this date")

        def column(name: str) -> list[Fraction]:
            if any(name in history.collections.pools[pool].absent for pool in pools):
                raise _Unknown("the collections do not give it")
            cells = zip(*(history.pool_column(pool, name)[: rows[0]] for pool in pools), strict=True)
            return [Fraction(sum(row), scale) for row in cells]

        if figure.item.startswith("cumulative_default"):
            earlier = sum(history.setup.stated(pool, "cumulative_defaults") or 0 for pool in pools)
            part = sum(column("defaults"), Fraction(earlier, scale))
        elif figure.item in ("balance", "serious_delinquency", "serious_delinquency_rate"):
            part = column(figure.item.removesuffix("_rate"))[-1]
        else:
            raise _Unknown("the replay has no such figure for the pool")
        if kind_of(figure.item) != "rate":
            return part
        of_original = figure.item == "cumulative_default_rate"
        if not (whole := history.setup.original_balance(figure.party) if of_original else column("balance")[-1]):
            raise _Unknown("the pool has no balance to divide by")
        return part / whole

    def first_difference(self, rows: Sequence[Row]) -> FirstDifference | None:
        """Later steps inherit an earlier one's error, so the earliest is the one to look at."""
        plan = self.history.plan
        claims: dict[date, list[tuple[Site, int]]] = {}
        for entry in self.history.trace:
            if (site := plan.sites[entry[0]]).kind == "claim":
                claims.setdefault(plan.ticks[entry[1]].cash_date, []).append((site, entry[2]))
        ranked = [
            self._ranked(row, claims)
            for row in rows
            if row.status == "differs" and row.figure.item in (*PAYMENTS, "balance", "opening_balance")
            if self.names.kind(row.figure.party) != "pool"
        ]
        return min(ranked, key=lambda pair: pair[0])[1] if ranked else None

    def _ranked(
        self, row: Row, claims: dict[date, list[tuple[Site, int]]]
    ) -> tuple[tuple[int, int, int], FirstDifference]:
        figure, covered = row.figure, self.periods.covered(row.figure)
        if figure.item == "opening_balance":
            return (covered.start - 1, 3, 0), FirstDifference(row, (), None)
        first, last = self._cash_days(figure)
        is_note = self.names.kind(figure.party) == "note"
        item = figure.item if figure.item in PAYMENTS else "principal" if is_note else "paid"
        paying = [
            (day, place, site, due)
            for day, of_day in claims.items()
            if first <= day <= last
            for place, (site, due) in enumerate(of_day)
            if self._pays(site, figure, item)
        ]
        paying = [claim for claim in paying if claim[3]] or paying
        # A balance or a total only follows from the payments, which say more.
        derived = figure.item == "balance" or (is_note and (item == "paid" or figure.party not in self.deal.notes))
        if not paying:
            return (covered.stop - 1, 1 + derived, 0), FirstDifference(row, (), None)
        _, place, site, _ = paying[0]
        steps = list(dict.fromkeys(f"{one.waterfall}({one.step})" for _, _, one, _ in paying))
        return (covered.stop - 1, 2 * derived, place), FirstDifference(row, steps, site.span.line)
