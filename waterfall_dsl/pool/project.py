"""Projects a deal's collections from its pool summary, under a scenario."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from fractions import Fraction
from functools import cache

import attrs
import numpy as np

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.model.checks.sizes import ROUNDING_SLACK
from waterfall_dsl.model.collections import Addition, Collections, PoolCollections
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import Heading, Note
from waterfall_dsl.model.scenarios import Behaviour, Pool, Scenario
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool import periods
from waterfall_dsl.pool.amortise import RunDown, by_step, default_timing, laid_over, run_down, taken_by
from waterfall_dsl.pool.book import Book, loan_book, summary_loans, table_book
from waterfall_dsl.pool.periods import Flows, later
from waterfall_dsl.pool.scheduled import read_scheduled
from waterfall_dsl.pool.tape import read_tape
from waterfall_dsl.tables.inputs import TablePath


class Projection:
    """`tape` stands in for the description of the deal's one pool."""

    def __init__(self, setup: Setup, tape: TablePath | None = None) -> None:
        self.setup = setup
        self.terms = setup.deal.terms
        self.tape = tape
        self.warnings: list[Diagnostic] = []
        self.behaviours = {name: setup.scenario.behaviour.get(name, Behaviour()) for name in setup.deal.pools}
        # By pool and the day that its loans start, before any total of defaults is laid over them.
        self._runs: dict[tuple[str, date | None], tuple[Book, RunDown]] = {}
        if tape and len(setup.deal.pools) > 1:
            raise refuse(
                "conflict", "the deal has several pools", str(tape), 'Name each tape in its pool: `tape "loans.csv"`.'
            )

    def collections(self, level: float | None = None, dates: Sequence[date] = ()) -> Collections:
        """`level` replaces the scenario's total of defaults or of recoveries, as a share of each pool."""
        flows = {name: self._flows(name, level) for name in self.behaviours}
        dates = dates or self._dates(flows)
        pools = {
            name: PoolCollections(
                periods.rounded_columns(one, dates),
                round(one.balance),
                rolls_forward=not one.spread,
                additions=self._additions(name, level, dates),
            )
            for name, one in flows.items()
        }
        return Collections(dates, pools, warnings=tuple(self.warnings))

    def turning_points(self) -> list[float]:
        """Between two of these levels every flow is a straight line. At each, defaults use up a pool a step sooner."""
        levels = {0.0, 1.0}
        for name, behaviour in self.behaviours.items():
            if self.tape or not self.setup.pool(name).recoveries:
                book, run = self._run(name)
                taken = taken_by(run, run.opening[0] * default_timing(behaviour, book.elapsed, self.setup))
                levels.update((1 / taken[taken > 1]).tolist())
                if self.setup.pool(name).new_loans:
                    # Each purchase has turning points of its own, too many to list, so a grid stands in for them.
                    levels.update(step / 50 for step in range(50))
        return sorted(levels)

    def _run(self, name: str, bought_on: date | None = None) -> tuple[Book, RunDown]:
        if (name, bought_on) not in self._runs:
            setup, pool = self.setup, self.setup.pool(name)
            if bought_on and pool.new_loans:
                book = loan_book(summary_loans([pool.new_loans], None, setup), bought_on, setup)
            else:
                book = self._book(pool)
            self._runs[name, bought_on] = (
                book,
                run_down(book, self.behaviours[name], bought_on or setup.pool_start, setup),
            )
        return self._runs[name, bought_on]

    def _dates(self, flows: Mapping[str, Flows]) -> list[date]:
        setup = self.setup
        days = {day for schedule in self.terms.collect for day in schedule.through(self.terms.legal_maturity)}
        if not days and (self.tape or any(setup.pool(name).loans for name in flows)):
            hint = "Add a line such as `collect monthly on last day from 2024-01-31`."
            raise refuse(
                "missing-term", "loans cannot be projected without collection dates", self.terms.spans["deal"], hint
            )
        days = days or {day for one in flows.values() for day in one.natural_dates()}
        dates = sorted(day for day in days if day > setup.pool_start or not setup.position)
        if not dates:
            raise refuse(
                "missing-term", "no collection date falls in this run", self.terms.spans["deal"], "Check `collect`."
            )
        return dates

    def _additions(
        self, name: str, level: float | None, dates: Sequence[date]
    ) -> Callable[[date, int], list[Addition]] | None:
        @cache
        def on(day: date, first_row: int) -> list[Addition]:
            flows, _ = self._loan_flows(name, level, day)
            return periods.additions(flows, dates, first_row) if first_row < len(dates) else []

        return on if self.setup.pool(name).new_loans else None

    def _share(self, formula: Formula | None, otherwise: float = 0) -> float:
        return float(self.setup.value(formula)) if formula else otherwise

    def _flows(self, name: str, level: float | None) -> Flows:
        pool, behaviour = self.setup.pool(name), self.behaviours[name]
        if pool.recoveries and not self.tape:
            return self._recovery_flows(pool, behaviour, level)
        flows, unplaced = self._loan_flows(name, level)
        if level is None and behaviour.defaults and unplaced > flows.balance * 1e-6 + 1:
            message = (
                f"{self.terms.currency.show(round(unplaced))} of the scenario's defaults fall after the loans are gone"
            )
            hint = "They are left out. Shorten the `default timing`."
            self.warnings.append(warning("defaults-left-out", message, behaviour.defaults.amount.span, hint))
        return flows

    def _book(self, pool: Pool) -> Book:
        setup, start, scale = self.setup, self.setup.pool_start, self.terms.currency.scale
        tape = self.tape or (setup.path(pool.tape) if pool.tape else None)
        if tape:
            book = loan_book(read_tape(tape, scale, pool.floating, self.warnings), start, setup)
        elif pool.loans:
            book = loan_book(summary_loans(pool.loans, pool.average_term, setup), start, setup)
        elif pool.scheduled_file or pool.scheduled:
            rows = [(day, setup.money(principal), setup.money(interest)) for day, principal, interest in pool.scheduled]
            rows = read_scheduled(setup.path(pool.scheduled_file), scale, start) if pool.scheduled_file else rows
            if rows[0][0] < start or (not rows[-1][1] and rows[-1][2]):
                message = f"the table must start after {start}, and its last row must have principal"
                raise refuse("impossible-date", message, pool.heading.name_span, "Check its first and last rows.")
            book = table_book(rows, start)
        else:
            hint = "Give a file with --collections, or describe the loans in the deal's `pool` block."
            raise refuse("no-collections", "there are no collections to run on", setup.deal.source.name, hint)
        total, show = round(book.balance.sum()), self.terms.currency.show
        stated = setup.money(pool.balance) if pool.balance else total
        if not 0 < total <= MAX_MINOR_UNITS or abs(total - stated) > stated * ROUNDING_SLACK:
            message = f"the loans add up to {show(total)}" + (f", not {show(stated)}" if pool.balance else "")
            raise refuse(
                "bad-total", message, (pool.balance or pool.heading).span, "Check the amounts and their units."
            )
        return attrs.evolve(book, balance=book.balance * (stated / book.balance.sum()))

    def _loan_flows(self, name: str, level: float | None, bought_on: date | None = None) -> tuple[Flows, float]:
        """Also gives the defaults for which there was no room."""
        behaviour, start = self.behaviours[name], bought_on or self.setup.pool_start
        book, run = self._run(name, bought_on)
        if level is None and behaviour.defaults and behaviour.defaults.unit == "in total":
            level = self._share(behaviour.defaults.amount)
        if level and behaviour.default_timing:
            run = laid_over(run, level, default_timing(behaviour, book.elapsed, self.setup))
        flows, ends = Flows(float(book.balance.sum())), book.ends
        flows.dated += [("defaults", ends, run.defaults), ("prepayments", ends, run.prepayments)]
        late_share, months_late = np.zeros(len(ends)), 0
        if late := behaviour.delinquency:
            flows.delinquent_share, flows.delinquency_dates = (
                by_step(late.share, book, start, self.setup),
                [start, *ends[1:]],
            )
            if late.months_late:
                late_share, months_late = flows.delinquent_share, int(self._share(late.months_late))
        for column, amounts in (("scheduled_principal", run.scheduled_principal), ("interest", run.interest)):
            flows.dated += [
                (column, ends, amounts * (1 - late_share)),
                (column, later(ends, months_late), amounts * late_share),
            ]
        lag = self._share(behaviour.recovery.lag_months if behaviour.recovery else None)
        sale_dates = later(ends, int(lag + self._share(behaviour.recovery_delay)))
        recovered = (run.sold - run.losses) * self._share(behaviour.recovered, otherwise=1)
        flows.dated += [
            ("recoveries", sale_dates, recovered),
            ("losses", sale_dates, np.maximum(run.sold - recovered, 0)),
        ]
        flows.dated += [("costs", sale_dates, recovered * self._share(behaviour.costs))]
        flows.dated += [("recoveries", ends, run.advanced_principal), ("interest", ends, run.advanced_interest)]
        return flows, run.unplaced_defaults

    def _recovery_flows(self, pool: Pool, behaviour: Behaviour, level: float | None) -> Flows:
        """Each row's cash comes in evenly over the days since the row before."""
        setup = self.setup
        days = [setup.pool_start - timedelta(0 if setup.position else 1), *(day for day, _ in pool.recoveries)]
        if days[1] <= days[0]:
            message = f"this recovery is dated before the pool's {setup.pool_start}"
            raise refuse("impossible-date", message, pool.recoveries[0][1].span, "Leave it out.")
        amounts = np.array([setup.money(amount) for _, amount in pool.recoveries], dtype=float)
        if timing := behaviour.recovery_timing:
            shares = np.array([self._share(share) for share in timing.shares])
            amounts = amounts.sum() * shares / shares.sum()
            while len(days) <= len(amounts):
                days.append(min(days[-1] + (days[-1] - days[-2]), date(9000, 1, 1)))
        assert pool.balance, "the checker asks a recovery table for a balance"
        multiple = (
            self._share(behaviour.recovered, otherwise=1)
            if level is None
            else level * setup.money(pool.balance) / max(amounts.sum(), 1)
        )
        running = np.concatenate([[0.0], np.cumsum(amounts)]) * multiple
        dates = later(days[: len(running)], int(self._share(behaviour.recovery_delay)))
        spread = [("recoveries", dates, running), ("costs", dates, running * self._share(behaviour.costs))]
        return Flows(setup.money(pool.balance), spread=spread)


def planned_amortisation(note: Note, setup: Setup, tape: TablePath | None) -> Series:
    """A PAC's target balances: each period, the lesser of the pool's principal at the band's two speeds."""
    assert note.targets
    assert note.targets.band
    principal = []
    for speed in note.targets.band:
        scenario = Scenario(
            Heading(""), behaviour={name: Behaviour(prepay=speed) for name in setup.deal.pools}, values=setup.overrides
        )
        projected = Projection(Setup(setup.deal, scenario), tape).collections()
        flows = [
            pool.columns[flow] for pool in projected.pools.values() for flow in ("scheduled_principal", "prepayments")
        ]
        principal.append(np.sum(flows, axis=0))
    original, scale = setup.money(note.balance), setup.deal.terms.currency.scale
    left = np.maximum(original - np.cumsum(np.minimum(*principal)), 0).tolist()
    return Series.of(
        (day, Fraction(balance, scale))
        for day, balance in zip([date.min, *projected.dates], [original, *left], strict=True)
    )
