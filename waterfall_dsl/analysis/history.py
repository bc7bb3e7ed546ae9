"""A run's trace, sorted into movements of cash, standings and events. Money is in minor units."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from waterfall_dsl.analysis.request import Request
from waterfall_dsl.core.arithmetic import RATE_SCALE, divide
from waterfall_dsl.core.diagnostics import Span, refuse
from waterfall_dsl.core.money import Currency, show_number, show_rate
from waterfall_dsl.core.ratings import SCALE
from waterfall_dsl.engine.compile.compiler import standing_figures
from waterfall_dsl.engine.expressions import Cell
from waterfall_dsl.engine.plan import PAYMENT, Plan, Site, SiteKind, SlotKey, Template, Tick, TraceEntry, pool_cell
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.deal import Assumption
from waterfall_dsl.model.formula import Type
from waterfall_dsl.model.setup import Setup


class Movement(NamedTuple):
    date: date
    site: Site
    due: int
    paid: int


class Standing(NamedTuple):
    """The deal after a distribution. `moves` counts the movements so far, and `new_rows` the date's collection rows."""

    tick: Tick
    moves: int
    deal_ended: bool
    new_rows: int
    figures: dict[tuple[str, str], int]


class EventChange(NamedTuple):
    date: date
    event: str
    limb: str
    state: str
    reason: str


class Reset(NamedTuple):
    """A reset on a date of its own. `old_rate` ran until that day."""

    date: date
    owner: str
    old_rate: int


class Purchase(NamedTuple):
    """Loans that were bought, at their face. `first_row` is the first row of collections that has them."""

    date: date
    pool: str
    amount: int
    first_row: int


def paused_state(plan: Plan, trace: Sequence[TraceEntry]) -> dict[SlotKey, int] | None:
    """The value of every slot, if the run came to its pause."""
    if trace and plan.sites[trace[-1][0]].kind is SiteKind.PAUSE:
        return dict(zip(plan.keyed_slots, trace[-1][2:], strict=True))
    return None


def show_value(value: int | None, type_: Type, currency: Currency) -> str:
    if value is None:
        return "(no value)"
    match type_:
        case Type.MONEY:
            return currency.show(value)
        case Type.RATE:
            return show_rate(value)
        case Type.NUMBER:
            return show_number(Fraction(value, RATE_SCALE))
        case Type.DATE:
            return date.fromordinal(value).isoformat()
        case Type.RATING:
            return SCALE[value]
        case Type.CONDITION:
            return "true" if value else "false"


def fill(template: Template, values: Sequence[int | None], currency: Currency) -> str:
    holes = iter(values)
    return "".join(show_value(next(holes), piece, currency) if isinstance(piece, Type) else piece for piece in template)


class History:
    def __init__(
        self,
        setup: Setup,
        collections: Collections,
        plan: Plan,
        trace: list[TraceEntry],
        columns: Mapping[Cell, Sequence[int]],
        absent_reads: list[tuple[str, Span]],
    ) -> None:
        self.setup = setup
        self.deal = setup.deal
        self.collections = collections
        self.plan = plan
        self.trace = trace
        self.absent_reads = absent_reads
        self._columns = columns
        # What the run was asked for, if it can be made again from that.
        self.request: Request | None = None
        self.movements: list[Movement] = []
        self.standings: list[Standing] = []
        self.events: list[EventChange] = []
        self.resets: list[Reset] = []
        self.purchases: list[Purchase] = []
        # The last day of each grace period that a position did not state, by event and label.
        self.assumed_clocks: dict[tuple[str, str], date] = {}
        self.paused = paused_state(plan, trace)
        self.probes: list[tuple[Tick, Sequence[Any]]] = []
        self._sort_trace()
        self.events.sort(key=lambda change: (change.date, change.event))
        if not self.standings:
            raise refuse(
                "impossible-date", "no payment date falls in this run", self.deal.source.name, "Check `stop after`."
            )

    def _sort_trace(self) -> None:
        sites, ticks, keys = self.plan.sites, self.plan.ticks, standing_figures(self.setup)
        for entry in self.trace:
            site, tick = sites[entry[0]], ticks[entry[1]]
            # Nearly every entry is a movement.
            if site.kind is SiteKind.MOVE:
                self.movements.append(Movement(tick.cash_date, site, due=entry[2], paid=entry[3]))
            else:
                self._keep_record(site, tick, entry[2:], keys)

    def _keep_record(self, site: Site, tick: Tick, values: Sequence[Any], keys: list[tuple[str, str]]) -> None:
        match site.kind:
            case SiteKind.STANDING:
                deal_ended, new_rows, *figures = values
                by_key = dict(zip(keys, figures, strict=True))
                self.standings.append(Standing(tick, len(self.movements), bool(deal_ended), new_rows, by_key))
            case SiteKind.EVENT:
                day, *holes = values
                reason = fill(site.template, holes, self.deal.terms.currency)
                self.events.append(EventChange(date.fromordinal(day), site.name, site.step, site.item, reason))
            case SiteKind.RESET:
                self.resets.append(Reset(tick.date, site.name, values[0]))
            case SiteKind.PURCHASE:
                self.purchases.append(Purchase(tick.date, site.name, values[0], tick.first_unread_row))
            case SiteKind.GRACE_ASSUMED:
                self.assumed_clocks[site.name, site.step] = date.fromordinal(values[0])
            case SiteKind.PROBES:
                self.probes.append((tick, values))

    @property
    def last(self) -> Standing:
        return self.standings[-1]

    @property
    def assumptions(self) -> list[Assumption]:
        return self.setup.assumptions(projected=self.collections.projected)

    def by_date(self) -> Iterator[tuple[Standing, list[Movement]]]:
        """Each standing, with the movements since the one before."""
        done = 0
        for standing in self.standings:
            yield standing, self.movements[done : standing.moves]
            done = standing.moves

    def pool_columns(self, pool: str) -> dict[str, Sequence[int]]:
        """Every row, with any loans that the run bought."""
        return {column: self._columns[pool_cell(pool, column)] for column in self.collections.pools[pool].columns}

    def pool_column(self, pool: str, column: str) -> Sequence[int]:
        """The rows that the run used."""
        columns, shares = self.pool_columns(pool), self.collections.pools[pool].delinquent_shares
        values = list(columns[column][: self.last.tick.first_unread_row])
        if column == "serious_delinquency":
            for row, share in enumerate(shares[: len(values)]):
                if share >= 0:
                    values[row] = divide(max(columns["balance"][row], 0) * share, RATE_SCALE)
                elif row:
                    values[row] = values[row - 1]
        return values

    @cached_property
    def last_actual(self) -> Standing | None:
        """If a projection follows actual collections: the last payment date that rests on those alone."""
        rows = self.collections.actual_rows
        if not (self.collections.projected and rows):
            return None
        last = None
        for standing in self.standings:
            if standing.tick.program == PAYMENT and standing.tick.first_unread_row <= rows:
                last = standing
                # Later dates with no new row come after the file's end.
                if standing.tick.first_unread_row == rows:
                    break
        return last

    @cached_property
    def starting_balances(self) -> dict[str, int]:
        """Of each note: at closing, or in the position from which the run starts."""
        balances = {}
        for name, note in self.deal.notes.items():
            stated = self.setup.stated(name, "balance")
            balances[name] = self.setup.money(note.balance) if stated is None else stated
        return balances


def cash_totals(history: History) -> dict[str, int]:
    accounts = history.deal.accounts
    totals: Counter[str] = Counter({"opening": 0, "in": 0, "out": 0})
    for _, site, _, paid in history.movements:
        if site.source not in accounts:
            totals["opening" if site.source == "opening" else "in"] += paid
        if site.name not in accounts:
            totals["out"] += paid
    return {**totals, "closing": sum(history.last.figures[name, "balance"] for name in accounts)}
