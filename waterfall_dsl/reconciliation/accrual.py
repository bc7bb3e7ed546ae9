"""Has the engine work out coupons and schedules on reported balances.

Day counts, resets and rounding are written once, in the engine, and are not repeated here. Instead the deal is cut down
to its notes, each note is given the reported balances as a notional amount, and that deal is run with no cash. A
rounded balance stands for a range, so there are three runs: on the balances as printed, at their least, and at their
most.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from waterfall_dsl.analysis.runner import run_on
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.model.collections import POOL_COLUMNS, Collections, PoolCollections
from waterfall_dsl.model.deal import Deal, PayDates
from waterfall_dsl.model.formula import (
    AfterTrial,
    AtDate,
    ByDate,
    Compare,
    Declared,
    Figure,
    Formula,
    Literal,
    MostSenior,
    Previous,
    StepAmount,
    Tripped,
    Type,
    Window,
    as_fraction,
    literal,
)
from waterfall_dsl.model.parties import Heading, Note, UnpaidInterest
from waterfall_dsl.model.positions import Position
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.reconciliation.figures import Estimate
from waterfall_dsl.reconciliation.periods import Periods, plain_scenario

_POSITION = "reported"

# A note, and the number of a payment date.
NotePeriod = tuple[str, int]


class Accrual(NamedTuple):
    """Each is None where the deal and the report do not determine it."""

    interest: Estimate | None = None
    rate: Fraction | None = None
    scheduled_balance: Fraction | None = None


def _needs_a_run(formula: Formula) -> bool:
    for part in formula.walk():
        if isinstance(part, MostSenior | Previous | AfterTrial | Window | StepAmount):
            return True
        if isinstance(part, Figure) and part.owner != "deal":
            return True
    return False


def _on_its_own(note: Note) -> Note:
    """Without whatever depends on collections, on events or on other balances."""
    coupon, targets = note.coupon, note.targets
    if coupon and (_needs_a_run(coupon.formula) or coupon.formula.has(Tripped) or coupon.formula.has(Declared)):
        coupon = None
    if note.carry_cap:
        coupon = None
    if targets and targets.band:
        targets = None
    return Note(note.heading, note.balance, coupon=coupon, unpaid=UnpaidInterest.NON_CUMULATIVE, targets=targets)


def _idle_through(line: PayDates, openings: Mapping[NotePeriod, Estimate | None]) -> int:
    """The last payment up to which a line of dates cannot have started, or 0 if the report does not show that.

    Dates that start when `A.balance = 0` have not started while the report shows a balance on A.
    """
    condition = line.condition.bare if line.condition else None
    if not isinstance(condition, Compare) or condition.comparator is not Comparator.EQUAL:
        return 0
    left, right = condition.left.bare, condition.right.bare
    if not isinstance(left, Figure) or not isinstance(right, Literal) or as_fraction(right) != 0:
        return 0
    last_owing = 0
    for (note, number), opening in openings.items():
        if left == Figure(note, "balance") and opening and opening.low > 0:
            last_owing = max(last_owing, number)
    return last_owing


def accruals(deal: Deal, periods: Periods, openings: Mapping[NotePeriod, Estimate | None]) -> dict[NotePeriod, Accrual]:
    """`openings` has each date that is asked about, with the balance before it if that is known."""
    uncertain = [line for line in deal.terms.pay if line.condition and _needs_a_run(line.condition)]
    certain = tuple(line for line in deal.terms.pay if line not in uncertain)
    horizon = min((_idle_through(line, openings) for line in uncertain), default=len(periods.dates))
    openings = {(name, number): opening for (name, number), opening in openings.items() if number <= horizon}
    if not openings or not certain:
        return {}

    deal = attrs.evolve(deal, terms=attrs.evolve(deal.terms, pay=certain))
    known = {key: opening.at_least_zero() for key, opening in openings.items() if opening}
    numbers = [number for _, number in openings]
    first, last = min(numbers), max(numbers)
    as_printed = _run(deal, periods, {key: opening.value for key, opening in known.items()}, first, last)
    at_least = _run(deal, periods, {key: opening.low for key, opening in known.items()}, first, last)
    at_most = _run(deal, periods, {key: opening.high for key, opening in known.items()}, first, last)

    found, scale = {}, deal.terms.currency.scale
    for key in openings.keys() & as_printed.keys():
        name, _ = key
        note, figures = deal.notes[name], as_printed[key]
        interest = rate = scheduled_balance = None
        if "rate" in figures:
            rate = Fraction(figures["rate"], RATE_SCALE)
            if key in known and not note.notional and not note.accretes:
                amounts = [Fraction(run[key]["interest_accrued"], scale) for run in (as_printed, at_least, at_most)]
                interest = Estimate(*amounts)
        if "scheduled_balance" in figures:
            scheduled_balance = Fraction(figures["scheduled_balance"], scale)
        found[key] = Accrual(interest, rate, scheduled_balance)
    return found


def _run(
    deal: Deal, periods: Periods, balances: Mapping[NotePeriod, Fraction], first: int, last: int
) -> dict[NotePeriod, dict[str, int]]:
    """Each note's probed figures by attribute, on the payments up to `last`."""
    notes = {}
    for name, note in deal.notes.items():
        amounts = [balances.get((name, number), Fraction(0)) for number in range(first, last + 1)]
        notes[name] = attrs.evolve(_on_its_own(note), notional=_by_payment_date(amounts, periods, first))
    # Starting late spares the deal from knowing its indexes for the years before the report.
    start = periods.dates[first - 1]
    position = Position(Heading(_POSITION), start, start, {}, (), deal.pools)
    starts_late = first > 1 and periods.are_certain
    scenario = attrs.evolve(
        plain_scenario(deal), position=_POSITION if starts_late else "", stop_after=periods.dates[last]
    )
    setup = Setup(_cut_down(deal, notes, position), scenario)
    no_cash = PoolCollections(dict.fromkeys(POOL_COLUMNS, ()), 0)
    probes = list(_probes(notes))
    history = run_on(setup, Collections((), dict.fromkeys(deal.pools, no_cash)), probes=probes)

    found: dict[NotePeriod, dict[str, int]] = {}
    for tick, values in history.probes:
        for probe, value in zip(probes, values, strict=True):
            found.setdefault((probe.owner, periods.dates.index(tick.date)), {})[probe.attribute] = value
    return found


def _by_payment_date(amounts: Sequence[Fraction], periods: Periods, first: int) -> Formula:
    """A formula that gives each amount in turn, from the payment numbered `first`."""
    starts = (None, *periods.cash_dates[first + 1 : first + len(amounts)])
    table = ByDate(Type.MONEY, starts, tuple(literal(amount, Type.MONEY) for amount in amounts))
    return AtDate(Type.MONEY, table, Figure("deal", "payment_date", Type.DATE))


def _cut_down(deal: Deal, notes: Mapping[str, Note], position: Position) -> Deal:
    return attrs.evolve(
        deal,
        notes=notes,
        kinds={name: kind for name, kind in deal.kinds.items() if kind in ("note", "pool", "deal")},
        positions={_POSITION: position},
        expectations=(),
        promises=(),
        accounts={},
        fees={},
        hurdles={},
        facilities={},
        swaps={},
        ledgers={},
        valuations={},
        caps={},
        tests={},
        events={},
        waterfalls={},
    )


def _probes(notes: Mapping[str, Note]) -> Iterator[Figure]:
    for name, note in notes.items():
        if note.coupon:
            yield Figure(name, "interest_accrued")
            yield Figure(name, "rate", Type.RATE)
        if note.targets:
            yield Figure(name, "scheduled_balance")
