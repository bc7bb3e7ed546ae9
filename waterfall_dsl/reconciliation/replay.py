"""With collections: holds each figure against a run of the waterfall."""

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
    BALANCES,
    PAYMENTS,
    PER_FACE,
    Estimate,
    ReportedFigure,
    Row,
    judge,
    kind_of,
    unchecked,
)
from waterfall_dsl.reconciliation.names import Names, members
from waterfall_dsl.reconciliation.periods import Periods


class _Undetermined(Exception):
    """Its argument says why the run does not determine the figure."""


def _can_be_paid(kind: str, item: str) -> bool:
    if kind in ("note", "facility"):
        return item in PAYMENTS and item not in ("fee", "purchases")
    return kind in ("fee", "party", "swap") and item in ("fee", "paid", "residual", "purchases")


class Replay:
    def __init__(self, request: Request, names: Names, periods: Periods) -> None:
        self.deal, self.names, self.periods = names.deal, names, periods
        self._notes_with_coupons = [name for name, note in self.deal.notes.items() if note.coupon]
        probes = [Figure(name, "rate", Type.RATE) for name in self._notes_with_coupons]
        self.history: History = run_on(*prepare(self.deal, request), probes=probes, explain=True)
        self._first = periods.on(self.history.setup.start) or 0
        self._last = periods.on(self.history.last.tick.date) or 0

    def check(self, figure: ReportedFigure) -> Row:
        try:
            return self._check(figure)
        except _Undetermined as why:
            return unchecked(figure, str(why))

    def _check(self, figure: ReportedFigure) -> Row:
        covered, kind = self.periods.covered(figure), self.names.kind(figure.party)
        if kind == "pool":
            return judge(figure, Estimate.exact(self._pool(figure)), "the collections")
        self._require_in_run(figure, covered)
        if figure.item == "tripped" and kind == "event":
            return judge(figure, Estimate.exact(self._tripped(figure)), "the replay")
        if figure.item == "rate":
            return judge(figure, Estimate.exact(self._rate(figure, covered)), "the deal's coupon")

        if figure.item in PER_FACE:
            item, factor = PER_FACE[figure.item]
            amount = self._amount(figure, item, kind) * factor / self._face(figure.party, kind)
        else:
            item = figure.item
            amount = self._amount(figure, item, kind)
        if item in PAYMENTS and not covered and not amount:
            return self.periods.without_payment(figure)
        basis = "the replay"
        if item in PAYMENTS and len(covered) > 1:
            basis += f", over {plural(len(covered), 'payment date')}"
        return judge(figure, Estimate.exact(amount), basis)

    def _face(self, party: str, kind: str) -> Fraction:
        face = Fraction(0)
        if kind == "note":
            for name in members(self.deal, party):
                face += self.history.setup.value(self.deal.notes[name].balance)
        if not face:
            raise _Undetermined("it has no original balance")
        return face

    def _require_in_run(self, figure: ReportedFigure, covered: range) -> None:
        """A payment needs the run to span its dates. A balance or an event's state needs only one end of them."""
        before, after = covered.start - 1, covered.stop - 1
        earliest = after if figure.item in ("balance", "tripped") else before
        latest = before if figure.item == "opening_balance" else after
        if earliest < self._first:
            raise _Undetermined(f"the replay starts after {self.history.setup.start}")
        if latest > self._last and not self.history.last.deal_ended:
            raise _Undetermined(f"the replay stops on {self.history.last.tick.cash_date}")

    def cash_days(self, figure: ReportedFigure) -> tuple[date, date]:
        """A figure's dates, moved to where the cash of a rolled payment falls."""
        covered, cash_dates = self.periods.covered(figure), self.periods.cash_dates
        if figure.start == figure.end and covered:
            return cash_dates[covered.start], cash_dates[covered.start]
        first, last = figure.start, figure.end
        if covered.start > 1:
            first = max(first, cash_dates[covered.start - 1] + timedelta(1))
        if covered:
            last = max(last, cash_dates[covered.stop - 1])
        return first, last

    def pays(self, site: Site, party: str, item: str) -> bool:
        """Whether cash that moves at this site counts towards that payment of the report's."""
        if site.name not in members(self.deal, party):
            return False
        if item == "paid" or site.item in PAYMENTS[item]:
            return True
        # A report may call what a party takes a fee or a residual. The price of loans that it sold is neither.
        return site.name in self.deal.parties and item != "purchases" and site.item not in PAYMENTS["purchases"]

    def _amount(self, figure: ReportedFigure, item: str, kind: str) -> Fraction:
        first, last = self.cash_days(figure)
        if _can_be_paid(kind, item):
            moves = (move for move in self.history.movements if first <= move.date <= last)
            minor = sum(move.paid for move in moves if self.pays(move.site, figure.party, item))
        elif item in BALANCES and kind in ("note", "account", "facility", "ledger"):
            day = last if item == "balance" else first - timedelta(1)
            minor = sum(self._balance(name, day) for name in members(self.deal, figure.party))
        else:
            raise _Undetermined(f"the replay has no such figure for this {kind}")
        return Fraction(minor, self.deal.terms.currency.scale)

    def _balance(self, name: str, day: date) -> int:
        history = self.history
        if name in self.deal.accounts:
            moves = [move for move in history.movements if move.date <= day]
            paid_in = sum(move.paid for move in moves if move.site.name == name)
            return paid_in - sum(move.paid for move in moves if move.site.source == name)
        if earlier := [standing for standing in history.standings if standing.tick.cash_date <= day]:
            return earlier[-1].figures[name, "balance"]
        return history.starting_balances.get(name) or history.setup.stated(name, "balance") or 0

    def _rate(self, figure: ReportedFigure, covered: range) -> Fraction:
        if figure.party in self._notes_with_coupons:
            place = self._notes_with_coupons.index(figure.party)
            rates = {values[place] for tick, values in self.history.probes if self.periods.on(tick.date) in covered}
            if len(rates) == 1:
                return Fraction(rates.pop(), RATE_SCALE)
        raise _Undetermined("the deal gives no single rate for these dates")

    def _tripped(self, figure: ReportedFigure) -> bool:
        _, last = self.cash_days(figure)
        for change in reversed(self.history.events):
            if change.event == figure.party and change.date <= last:
                return change.state == "tripped"
        position = self.history.setup.position
        return position is not None and figure.party in position.tripped

    def _pool(self, figure: ReportedFigure) -> Fraction:
        setup, pools = self.history.setup, self.deal.members(figure.party)
        rows = self._rows_collected_by(figure.end)
        if figure.item.startswith("cumulative_default"):
            earlier = sum(setup.stated(pool, "cumulative_defaults") or 0 for pool in pools)
            amount = sum(self._pool_column(pools, "defaults", rows), Fraction(earlier, self.deal.terms.currency.scale))
        elif figure.item in ("balance", "serious_delinquency", "serious_delinquency_rate"):
            amount = self._pool_column(pools, figure.item.removesuffix("_rate"), rows)[-1]
        else:
            raise _Undetermined("the replay has no such figure for the pool")
        if kind_of(figure.item) != "rate":
            return amount
        if figure.item == "cumulative_default_rate":
            whole = setup.original_balance(figure.party)
        else:
            whole = self._pool_column(pools, "balance", rows)[-1]
        if not whole:
            raise _Undetermined("the pool has no balance to divide by")
        return amount / whole

    def _rows_collected_by(self, day: date) -> int:
        """A pool's figure may be dated at the end of a collection period, or on the payment date that follows."""
        history = self.history
        if day in history.collections.dates:
            rows = history.collections.dates.index(day) + 1
        else:
            ticks = (standing.tick for standing in history.standings)
            rows = next((tick.first_unread_row for tick in ticks if day in (tick.date, tick.cash_date)), 0)
        if not 0 < rows <= history.last.tick.first_unread_row:
            raise _Undetermined("no period of the collections ends on this date")
        return rows

    def _pool_column(self, pools: Sequence[str], name: str, rows: int) -> list[Fraction]:
        """The first rows of a column, added up over the pools."""
        if any(name in self.history.collections.pools[pool].absent for pool in pools):
            raise _Undetermined("the collections do not give it")
        columns = [self.history.pool_column(pool, name)[:rows] for pool in pools]
        return [Fraction(sum(row), self.deal.terms.currency.scale) for row in zip(*columns, strict=True)]
