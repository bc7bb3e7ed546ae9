"""Has the engine work out coupons and schedules on reported balances, in a deal cut down to its notes."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from waterfall_dsl.analysis.runner import run_on
from waterfall_dsl.core.arithmetic import RATE_SCALE
from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.model.collections import POOL_COLUMNS, Collections, PoolCollections
from waterfall_dsl.model.deal import Deal, PayDates
from waterfall_dsl.model.formula import (
    AfterTrial,
    AtDate,
    Average,
    ByDate,
    Compare,
    Declared,
    Each,
    Figure,
    Formula,
    Literal,
    MostSenior,
    MovingSum,
    Previous,
    Tripped,
    Type,
    as_fraction,
    literal,
)
from waterfall_dsl.model.parties import Heading, Note
from waterfall_dsl.model.positions import Position
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.reconciliation.figures import Estimate
from waterfall_dsl.reconciliation.periods import Periods, plain_scenario

_NEEDS_A_RUN = (MostSenior, Previous, AfterTrial, Average, MovingSum, Each)
_LEFT_OUT = ("accounts", "fees", "hurdles", "facilities", "swaps", "ledgers", "caps", "tests", "events", "waterfalls")
_PROBES = {"interest_accrued": Type.MONEY, "rate": Type.RATE, "scheduled_balance": Type.MONEY}

# A note, and the number of a payment date.
Key = tuple[str, int]


class Accrual(NamedTuple):
    """Each is None where the deal and the report do not determine it."""

    interest: Estimate | None = None
    rate: Fraction | None = None
    scheduled_balance: Fraction | None = None


def _needs_a_run(formula: Formula, also: tuple[type[Formula], ...] = ()) -> bool:
    return any(
        isinstance(part, (*_NEEDS_A_RUN, *also)) or (isinstance(part, Figure) and part.owner != "deal")
        for part in formula.walk()
    )


def _on_its_own(note: Note) -> Note:
    """Without whatever depends on collections, on events or on other balances."""
    coupon = note.coupon if note.coupon and not _needs_a_run(note.coupon.formula, (Tripped, Declared)) else None
    targets = note.targets if note.targets and not note.targets.band else None
    return Note(note.heading, note.balance, coupon=coupon, unpaid="non-cumulative", targets=targets)


def _idle_through(line: PayDates, openings: Mapping[Key, Estimate | None]) -> int:
    """Dates that start once a note is repaid have not started while the report shows a balance on it."""
    condition = line.condition.bare if line.condition else None
    if not isinstance(condition, Compare) or condition.comparator is not Comparator.EQUAL:
        return 0
    left, right = condition.left.bare, condition.right.bare
    if not isinstance(left, Figure) or not isinstance(right, Literal) or as_fraction(right) != 0:
        return 0
    owing = (key for key, opening in openings.items() if opening and opening.low > 0)
    return max((number for note, number in owing if left == Figure(note, "balance")), default=0)


def accruals(deal: Deal, periods: Periods, openings: Mapping[Key, Estimate | None]) -> dict[Key, Accrual]:
    """`openings` has each date that is asked about, with the balance before it if that is known."""
    uncertain = [line for line in deal.terms.pay if line.condition and _needs_a_run(line.condition)]
    horizon = min((_idle_through(line, openings) for line in uncertain), default=len(periods.dates))
    openings = {key: opening for key, opening in openings.items() if key[1] <= horizon}
    pay = tuple(line for line in deal.terms.pay if line not in uncertain)
    if not (openings and pay):
        return {}
    deal = attrs.evolve(deal, terms=attrs.evolve(deal.terms, pay=pay))
    known = {key: opening.or_zero() for key, opening in openings.items() if opening}
    numbers = sorted(number for _, number in openings)
    runs = [
        _run(deal, periods, {key: getattr(one, end) for key, one in known.items()}, numbers[0], numbers[-1])
        for end in ("value", "low", "high")
    ]
    found, scale = {}, deal.terms.currency.scale
    for key in openings.keys() & runs[0].keys():
        note, figures = deal.notes[key[0]], runs[0][key]
        earns = "rate" in figures and key in known and not (note.notional or note.accretes)
        found[key] = Accrual(
            Estimate(*(Fraction(run[key]["interest_accrued"], scale) for run in runs)) if earns else None,
            Fraction(figures["rate"], RATE_SCALE) if "rate" in figures else None,
            Fraction(figures["scheduled_balance"], scale) if "scheduled_balance" in figures else None,
        )
    return found


def _run(
    deal: Deal, periods: Periods, balances: Mapping[Key, Fraction], first: int, last: int
) -> dict[Key, dict[str, int]]:
    # A notional amount by date makes the engine accrue on the reported balance, with no waterfall to move it.
    days = (None, *periods.cash_dates[first + 1 : last + 1])
    notes, asked = {}, []
    for name, note in deal.notes.items():
        amounts = tuple(literal(balances.get((name, n), Fraction(0)), Type.MONEY) for n in range(first, last + 1))
        table = ByDate(Type.MONEY, days, amounts)
        notional = AtDate(Type.MONEY, table, Figure("deal", "payment_date", Type.DATE))
        notes[name] = note = attrs.evolve(_on_its_own(note), notional=notional)
        asked += [(name, what) for what in _PROBES if (note.targets if what == "scheduled_balance" else note.coupon)]
    # Starting late spares the deal from knowing its indexes for the years before the report.
    start = periods.dates[first - 1]
    positions = {"reported": Position(Heading("reported"), start, start, {}, (), deal.pools)}
    starts_late = first > 1 and periods.are_certain
    emptied: dict[str, Any] = {field: {} for field in _LEFT_OUT}
    kinds = {name: kind for name, kind in deal.kinds.items() if kind in ("note", "pool", "deal")}
    cut_down = attrs.evolve(deal, notes=notes, kinds=kinds, positions=positions, expectations=(), **emptied)
    scenario = attrs.evolve(plain_scenario(deal), position="reported" * starts_late, stop_after=periods.dates[last])
    no_cash = PoolCollections(dict.fromkeys(POOL_COLUMNS, ()), 0)
    probes = [Figure(name, what, _PROBES[what]) for name, what in asked]
    history = run_on(Setup(cut_down, scenario), Collections((), dict.fromkeys(deal.pools, no_cash)), probes=probes)
    found: dict[Key, dict[str, int]] = {}
    for tick, values in history.probes:
        for (name, what), value in zip(asked, values, strict=True):
            found.setdefault((name, periods.dates.index(tick.date)), {})[what] = value
    return found
