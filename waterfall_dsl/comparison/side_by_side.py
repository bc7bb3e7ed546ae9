"""Runs two deals on the same collections, and finds where somebody's money first differs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import attrs

from waterfall_dsl.analysis.history import History, Movement
from waterfall_dsl.analysis.notes import note_outcomes
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import prepare, run_on
from waterfall_dsl.comparison.pairing import Pair
from waterfall_dsl.comparison.transplant import COMMON_NAMES, name_map
from waterfall_dsl.core.diagnostics import refuse
from waterfall_dsl.frontend.reader import read_value
from waterfall_dsl.model.collections import PoolCollections, value_column
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.setup import Setup

# The name of a scenario that a search has found.
FOUND = "found_by_diff"

# One side's movements on one date, by party and item, in the order in which each was first paid.
_Paid = dict[tuple[str, str], list[Movement]]


class Payment(NamedTuple):
    """All that one side paid a party that day, and the first step whose part of it differs, if it paid anything."""

    waterfall: str
    step: str
    paid: int


class FirstDifference(NamedTuple):
    date: date
    party: str
    item: str
    left: Payment
    right: Payment


class Outcome(NamedTuple):
    total: int
    loss: int | None = None
    wal: float | None = None


@attrs.frozen
class CashRun:
    """`parties` holds each party's outcome on the left and on the right, under its right-hand name."""

    scenario: str
    first_difference: FirstDifference | None
    parties: dict[str, tuple[Outcome, Outcome]]
    histories: tuple[History, History]


class SideBySide:
    """With no `pairs`, the deals have the same names. `settings` has each `--set`, by its left-hand name."""

    def __init__(
        self, left: Deal, right: Deal, pairs: Sequence[Pair], request: Request, settings: Mapping[str, str]
    ) -> None:
        self.left, self.right, self.pairs, self.request, self.settings = left, right, pairs, request, settings
        self.names = name_map(pairs)
        self.overrides = {}
        for left_name, text in settings.items():
            name = self.right_name(left_name)
            if name in right.values:
                self.overrides[name] = read_value(right, name, text)

    def right_name(self, name: str) -> str:
        return self.names.get((COMMON_NAMES, name)) or self.names.get(("declared", name), name)

    def _shared_name(self, left_name: str) -> str:
        """A party's right-hand name. One that only the left has must not be taken for its namesake."""
        if (COMMON_NAMES, left_name) in self.names:
            return self.names[COMMON_NAMES, left_name]
        return f"{left_name} (left)" if self.pairs and left_name in self.right.kinds else left_name

    def run(self, scenario: str, on_their_own: bool = False) -> CashRun:
        """The collections are the left's, unless each deal is to have its own."""
        request = attrs.evolve(self.request, scenario=scenario)
        setup, collections = prepare(self.left, request)
        old = run_on(setup, collections)
        if on_their_own:
            new = run_on(*prepare(self.right, attrs.evolve(request, overrides=self.overrides)))
            return CashRun(scenario, self._first_difference(old, new), self._parties(old, new), (old, new))
        pools = {self.right_name(name): pool for name, pool in collections.pools.items()}
        self._require_like_pools(old, pools)
        readings = {self.right_name(name): values for name, values in collections.readings.items()}
        right_setup = Setup(self.right, scenario, self.overrides, readings, setup.projects)
        new = run_on(right_setup, attrs.evolve(collections, pools=pools))
        return CashRun(scenario, self._first_difference(old, new), self._parties(old, new), (old, new))

    def _require_like_pools(self, old: History, pools: dict[str, PoolCollections]) -> None:
        """Also gives the columns of valuations their right-hand names."""
        for name, pool in pools.items():
            renames = {value_column(one): value_column(self.right_name(one)) for one in self.left.valuations}
            columns = {renames.get(column, column): values for column, values in pool.columns.items()}
            pools[name] = attrs.evolve(pool, columns=columns)
        wanted = [value_column(name) for pool in self.right.pools for name in self.right.valuations_of(pool)]
        have = {column for pool in pools.values() for column in pool.columns}
        if pools.keys() != self.right.pools.keys() or not have.issuperset(wanted):
            message = f"this deal has a pool or a valuation that {self.left.source.name} lacks"
            raise refuse(
                "conflict", message, self.right.source.name, "Name this deal first, or compare the terms alone."
            )
        for purchase in self.right.sellers_of_loans():
            if old.collections.projected and not pools[purchase.pool].additions:
                hint = f"Give the pool of {self.left.source.name} `new loans`, or name this deal first."
                raise refuse("conflict", "the loans that this step buys cannot be projected", purchase.span, hint)

    def _first_difference(self, old: History, new: History) -> FirstDifference | None:
        """The first date on which a party's cash differs. Of several parties, the one that either side pays soonest."""
        left_days, right_days = _paid_by_date(old, self._shared_name), _paid_by_date(new, lambda name: name)
        for day in sorted(left_days.keys() | right_days.keys()):
            left, right = left_days.get(day, {}), right_days.get(day, {})
            for _, key in sorted([*enumerate(left), *enumerate(right)]):
                olds, news = left.get(key, []), right.get(key, [])
                if _total(olds) != _total(news):
                    party, item = key
                    alike = _count_alike(olds, news)
                    return FirstDifference(day, party, item, _payment(olds, alike), _payment(news, alike))
        return None

    def _parties(self, old: History, new: History) -> dict[str, tuple[Outcome, Outcome]]:
        left = {self._shared_name(name): outcome for name, outcome in _outcomes(old).items()}
        right = _outcomes(new)
        return {name: (left.get(name, Outcome(0)), right.get(name, Outcome(0))) for name in left | right}


def _to_parties(history: History) -> list[Movement]:
    """Two deals may route cash through different accounts and still pay everybody the same."""
    return [move for move in history.movements if move.site.name not in history.deal.accounts]


def _paid_by_date(history: History, name_of: Callable[[str], str]) -> dict[date, _Paid]:
    days: dict[date, _Paid] = defaultdict(dict)
    for move in _to_parties(history):
        days[move.date].setdefault((name_of(move.site.name), move.site.item), []).append(move)
    return days


def _total(moves: list[Movement]) -> int:
    return sum(move.paid for move in moves)


def _count_alike(olds: list[Movement], news: list[Movement]) -> int:
    """How many of the first movements pay the same on both sides."""
    for count, (old, new) in enumerate(zip(olds, news, strict=False)):
        if old.paid != new.paid:
            return count
    return min(len(olds), len(news))


def _payment(moves: list[Movement], alike: int) -> Payment:
    if not moves:
        return Payment("", "", 0)
    site = moves[min(alike, len(moves) - 1)].site
    return Payment(site.waterfall, site.step, _total(moves))


def _outcomes(history: History) -> dict[str, Outcome]:
    """The notes come first."""
    totals: Counter[str] = Counter()
    for move in _to_parties(history):
        totals[move.site.name] += move.paid
    outcomes = {note.name: Outcome(totals[note.name], note.loss, note.wal) for note in note_outcomes(history)}
    for name, total in totals.items():
        outcomes.setdefault(name, Outcome(total))
    return outcomes
