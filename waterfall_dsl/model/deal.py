"""The checked deal, which everything after the checker reads."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from waterfall_dsl.core.arithmetic import Rounding
from waterfall_dsl.core.calendars import Calendar, Roll
from waterfall_dsl.core.dates import Schedule, add_months
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import NOWHERE, Diagnostic, Source, Span
from waterfall_dsl.core.money import Currency
from waterfall_dsl.model.eligibility import Criterion
from waterfall_dsl.model.formula import Duration, Formula
from waterfall_dsl.model.parties import (
    Account,
    Cap,
    Facility,
    Fee,
    Group,
    Heading,
    Hurdle,
    InterestRate,
    Ledger,
    Note,
    Party,
    RecordDate,
    Swap,
)
from waterfall_dsl.model.positions import Position
from waterfall_dsl.model.scenarios import WHOLE_POOL, Expectations, Pool, Promise, Scenario, Valuation
from waterfall_dsl.model.stress import StressTable
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    BookVerb,
    CoverageTest,
    Event,
    Item,
    Payee,
    Step,
    Trial,
    Waterfall,
    named_payees,
    payees,
    step_payees,
)

# The kind of a declaration, and its name.
DeclarationKey = tuple[str, str]
_TERM_OF_FIELD = {
    "pay": "pay_dates",
    "available_after": "collect",
    "day_count": "interest",
    "adjusted": "interest",
    "odd_cents_to_first": "odd_cents",
}


@attrs.frozen
class PayDates:
    schedule: Schedule
    roll: Roll
    delay: Duration | None
    condition: Formula | None
    span: Span = attrs.field(eq=False, repr=False)


@attrs.frozen
class Terms:
    """The `deal` block. `spans` has the place of each term that was written, by its kind."""

    titles: tuple[str, ...]
    currency: Currency
    calendar: Calendar
    cutoff: date
    closing: date
    legal_maturity: date
    collect: tuple[Schedule, ...]
    available_after: Duration | None
    pay: tuple[PayDates, ...]
    day_count: DayCount
    adjusted: bool
    rounding: Rounding
    odd_cents_to_first: bool
    spans: Mapping[str, Span] = attrs.field(eq=False, repr=False)
    record_date: RecordDate | None = None
    # Only in a run, under a scenario that says so.
    dates_unrolled: bool = attrs.field(default=False, eq=False)

    def span_of(self, field: str) -> Span:
        """The term that gives that field, or else the block."""
        return self.spans.get(_TERM_OF_FIELD.get(field, field), self.spans["deal"])

    def shift(self, day: date, by: Duration) -> date:
        if by.unit == "business days":
            return self.calendar.add_business_days(day, by.count)
        if by.unit == "months":
            return add_months(day, by.count)
        return day + timedelta(by.count)

    def cash_date(self, line: PayDates, day: date) -> date:
        """The day on which cash moves for that date of a `pay` line."""
        if self.dates_unrolled:
            return day
        return self.calendar.roll(self.shift(day, line.delay) if line.delay else day, line.roll)

    def available_on(self, collection_date: date) -> date:
        return self.shift(collection_date, self.available_after) if self.available_after else collection_date

    def collection_dates(self) -> list[date]:
        return sorted({day for schedule in self.collect for day in schedule.through(self.legal_maturity)})

    def counting(self, day_count: DayCount) -> DayCount:
        """That convention as it applies between payment dates."""
        return day_count.on_schedules([line.schedule for line in self.pay])

    def is_adjusted(self, rate: InterestRate) -> bool:
        """Whether its interest runs between the days on which cash moves, and not between scheduled dates."""
        return self.adjusted if rate.adjusted is None else rate.adjusted

    def first_day_of_interest(self, rate: InterestRate, period_start: date) -> date:
        """For the period that starts on that day. One that ends before the rate's own first day has no interest."""
        if rate.accrues_from and (period_start == self.closing or period_start < rate.accrues_from):
            return rate.accrues_from
        return period_start

    def payment_dates(self) -> list[date]:
        """Every date on which a payment may fall due, before any roll. Legal maturity is always one."""
        scheduled = {day for dates in self.pay for day in dates.schedule.through(self.legal_maturity)}
        return sorted(scheduled | {self.legal_maturity})


@attrs.frozen
class Value:
    """An input or an index with its default, or a `let` with its formula.

    `starting` is only for a `let` that reads its own previous value: it is that value on the first payment date.
    """

    heading: Heading
    formula: Formula
    is_index: bool = False
    built_in: bool = False
    starting: Formula | None = None


@attrs.frozen
class Assumption:
    """A statement marked `assumed`, and the declaration that holds it."""

    kind: str
    owner: str
    span: Span = attrs.field(default=NOWHERE, repr=False)

    @property
    def of(self) -> str:
        return f"{self.kind} {self.owner}".strip()

    @property
    def text(self) -> str:
        heading, brace, _ = self.span.words.partition(" {")
        return f"{heading} {{ ... }}" if brace else heading


@attrs.frozen
class Acceptance:
    """A passage of a document whose finding has been reviewed."""

    quote: str
    reason: str
    span: Span


class PlacedStep(NamedTuple):
    """`place` counts the waterfall's steps from 0."""

    waterfall: Waterfall
    place: int
    step: Step


@attrs.frozen(repr=False, eq=False)
class Deal:
    """A deal that passed its checks. Get one from `load`; its fields may change between releases."""

    source: Source
    folder: Path | None
    terms: Terms
    kinds: Mapping[str, str]
    notes: Mapping[str, Note]
    groups: Mapping[str, Group]
    accounts: Mapping[str, Account]
    fees: Mapping[str, Fee]
    parties: Mapping[str, Party]
    hurdles: Mapping[str, Hurdle]
    facilities: Mapping[str, Facility]
    swaps: Mapping[str, Swap]
    ledgers: Mapping[str, Ledger]
    caps: Mapping[str, Cap]
    tests: Mapping[str, CoverageTest]
    events: Mapping[str, Event]
    trials: Mapping[str, Trial]
    values: Mapping[str, Value]
    lets: Mapping[str, Value]
    # Each fact from outside, with what the documents call it.
    declared: Mapping[str, tuple[str, ...]]
    waterfalls: Mapping[str, Waterfall]
    pools: Mapping[str, Pool]
    valuations: Mapping[str, Valuation]
    eligibility: tuple[Criterion, ...]
    positions: Mapping[str, Position]
    scenarios: Mapping[str, Scenario]
    expectations: tuple[Expectations, ...]
    promises: tuple[Promise, ...]
    assumptions: tuple[Assumption, ...]
    stress: StressTable
    acceptances: tuple[Acceptance, ...]
    warnings: tuple[Diagnostic, ...] = ()
    # Only in a run whose scenario has changed `pools`: those that the deal declares.
    own_pools: Mapping[str, Pool] | None = attrs.field(default=None, eq=False, repr=False)

    def __repr__(self) -> str:
        return f"<Deal {self.name!r}>"

    @property
    def name(self) -> str:
        return self.terms.titles[0]

    @property
    def bank(self) -> str:
        """What the ledger calls whoever pays interest on the accounts. It is never one of the deal's own names."""
        return "account bank" if "bank" in self.kinds else "bank"

    def of_kind(self, kind: str) -> list[str]:
        """In the order written. `pool` is among the pools only if it is the deal's one pool."""
        if kind == "pool":
            return list(self.pools)
        return [name for name in self.kinds if self.kinds[name] == kind]

    def members(self, name: str) -> tuple[str, ...]:
        """What a name stands for: a group's members, every pool, or just itself."""
        if name == WHOLE_POOL:
            return tuple(self.pools)
        return self.groups[name].members if name in self.groups else (name,)

    def declarations(self, with_groups: bool = False) -> dict[DeclarationKey, Any]:
        """Everything that has a name and a heading, but for scenarios and positions."""
        parties = (self.notes, self.accounts, self.fees, self.parties, self.hurdles, self.facilities, self.swaps)
        others = (self.ledgers, self.caps, self.tests, self.events, self.values, self.lets, self.pools, self.valuations)
        found: dict[DeclarationKey, Any] = {}
        for by_name in parties + others:
            found |= {(self.kinds[name], name): declaration for name, declaration in by_name.items()}
        found |= {("waterfall", name): waterfall for name, waterfall in self.waterfalls.items()}
        found |= {("trial", name): trial for name, trial in self.trials.items()}
        if with_groups:
            found |= {("group", name): group for name, group in self.groups.items()}
        return found

    def pools_at_cutoff(self) -> list[tuple[str, Pool]]:
        """By name: the deal's own, and then each that a scenario puts in the place of one."""
        found = list(self.pools.items())
        for scenario in self.scenarios.values():
            found += [entry for entry in scenario.pools.items() if entry not in found]
        return found

    def as_supposed(self, scenario: Scenario) -> "Deal":
        """With the dates and the pools that the scenario supposes, whatever an earlier one did."""
        own_pools = self.own_pools or self.pools
        pools = {**own_pools, **scenario.pools}
        if pools == self.pools and self.terms.dates_unrolled == scenario.dates_unrolled:
            return self
        terms = attrs.evolve(self.terms, dates_unrolled=scenario.dates_unrolled)
        return attrs.evolve(self, terms=terms, pools=pools, own_pools=own_pools)

    def pool_blocks(self) -> list[Pool]:
        """The deal's own pools, and then those of its scenarios and its positions."""
        found = [pool for _, pool in self.pools_at_cutoff()]
        for position in self.positions.values():
            found += position.pools.values()
        return found

    def is_assumed(self, span: Span) -> bool:
        """Whether that part of the source lies in a statement marked `assumed`."""
        if not span.text:
            return False
        return any(assumed.span.start <= span.start < assumed.span.end for assumed in self.assumptions)

    def valuations_of(self, pool: str) -> dict[str, Valuation]:
        return {name: value for name, value in self.valuations.items() if pool in self.members(value.pool)}

    def repayments(self) -> list[str]:
        """A note's name for each step that repays it, in the order written."""
        return [payee.name for payee in self.payees() if payee.item.is_repayment and payee.name in self.notes]

    def sellers_of_loans(self) -> list[Payee]:
        """One for each step that adds loans to a pool, whether or not it pays for them."""
        return [payee for _, _, step in self.steps() for payee in named_payees(step) if payee.pool]

    def buys_loans_for(self, pool: str) -> bool:
        return any(payee.pool == pool for payee in self.sellers_of_loans())

    def notes_written_up(self) -> list[str]:
        """Those to which some step restores what was written down, or pays it in cash."""
        names = [payee.name for payee in self.payees() if payee.item is Item.LOSSES]
        for _, _, step in self.steps():
            if isinstance(step.action, BookEntry) and step.action.verb is BookVerb.WRITE_UP:
                names += [payee.name for payee in payees(step.action.claim)]
        return list(dict.fromkeys(names))

    def takers_of_rest(self) -> set[str]:
        return {payee.name for payee in self.payees() if payee.item is Item.RESIDUAL}

    def steps(self) -> Iterator[PlacedStep]:
        for waterfall in self.waterfalls.values():
            for place, step in enumerate(waterfall.steps):
                yield PlacedStep(waterfall, place, step)

    def payees(self) -> Iterator[Payee]:
        """Those to whom steps pay cash, in the order written, and as often as they are named."""
        for _, _, step in self.steps():
            yield from step_payees(step)
