"""Makes up a tape whose tables match published ones.

A report gives, for each column, the count and the balance of the loans in each band. Balances are drawn first, to fit
their own table. For every other column the loans are dealt into bands by count, and swapped between bands until each
has its balance too. Then a value is drawn within each loan's band. Columns are tied together only through balance.

Values are whole numbers of steps, such as fen or basis points. A seed fixes the tape, so the order of draws matters.
"""

import csv
import io
import math
import os
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import attrs
import numpy as np

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.limits import MAX_MINOR_UNITS
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.core.writing import refuse_existing, write_whole
from waterfall_dsl.loans.amounts import money
from waterfall_dsl.loans.published import MOST_LOANS, STEPS, Band, PublishedTables, read_published
from waterfall_dsl.model.tape_columns import COLUMNS, ColumnKind
from waterfall_dsl.pool.book import Floats
from waterfall_dsl.pool.tape import Codes
from waterfall_dsl.tables.table import Table

_SWAP_ROUNDS = 200
_CANDIDATES = 1_000
# A share or an average that is further out than this is worth a warning.
_NOTABLE = 0.005


@attrs.frozen
class SyntheticTape:
    """`size_factor` is a loan's size against the published size. `fit` has each table's worst gap in share."""

    file: str
    source: str
    seed: int
    loans: int
    balance: Decimal
    size_factor: float
    fit: Table
    warnings: tuple[Diagnostic, ...]


def make_tape(
    stratification: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    loans: int | None = None,
    seed: int,
    keep_sizes: bool = False,
    progress: Progress = iter,
) -> SyntheticTape:
    """Writes a new file. With another count of `loans`, it keeps the pool's balance, or else the loans' sizes."""
    refuse_existing(Path(out))
    published = read_published(Path(stratification))
    sizes = published.tables["balance"]
    listed, total = sum(band.loans for band in sizes), sum(band.fen for band in sizes)
    if loans is None:
        loans = listed
    if not 1 <= loans <= MOST_LOANS or seed < 0:
        hint = f"Give 1 to {MOST_LOANS:,} loans, and a seed of 0 or more."
        raise refuse("bad-number", f"cannot make {loans:,} loans from seed {seed}", "", hint)
    random = np.random.default_rng(seed)
    fen, size_codes = _balances(sizes, loans, random)
    if not keep_sizes:
        fen = _apportion(total, fen)
    if fen.sum() > MAX_MINOR_UNITS:
        raise refuse("limit", "the pool would be too large", published.file, "Ask for fewer loans.")
    maker = _ColumnMaker(published, fen, size_codes, random)
    columns = {"id": [f"SYN{row:07}" for row in range(1, loans + 1)]}
    for name in progress(list(published.tables)):
        columns[name] = maker.column(name)
    _write_csv(Path(out), columns)
    hint = "Check the table, or make more loans."
    return SyntheticTape(
        file=str(out),
        source=published.source,
        seed=seed,
        loans=loans,
        balance=money(fen.sum()),
        size_factor=1.0 if keep_sizes else listed / loans,
        fit=Table({"column": "text", "largest_gap": "rate"}, maker.gaps),
        warnings=tuple(warning("doubtful", miss, published.file, hint) for miss in maker.misses),
    )


class _ColumnMaker:
    """Makes up each column for loans of these balances, and notes how far it is from the published table."""

    def __init__(self, published: PublishedTables, fen: Floats, size_codes: Codes, random: np.random.Generator) -> None:
        self._published = published
        self._fen = fen
        self._size_codes = size_codes
        self._random = random
        self.gaps: list[tuple[str, float]] = []
        self.misses: list[str] = []

    def column(self, name: str) -> list[str]:
        bands, kind = self._published.tables[name], COLUMNS[name].kind
        codes = self._band_of_each_loan(name, bands)
        if name == "balance":
            return _written(self._fen, kind)
        if kind in STEPS:
            return _written(self._values(name, bands, codes), kind)
        return [bands[code].label for code in codes.tolist()]

    def _band_of_each_loan(self, name: str, bands: Sequence[Band]) -> Codes:
        fen = self._fen
        shares = np.array([band.fen for band in bands], dtype=float) / sum(band.fen for band in bands)
        codes = self._size_codes if name == "balance" else _assign(bands, shares * fen.sum(), fen, self._random)
        gap = float(np.abs(np.bincount(codes, fen, len(bands)) / fen.sum() - shares).max())
        self.gaps.append((name, round(gap, 10)))
        if gap > _NOTABLE:
            self.misses.append(f"a share of `{name}` is {gap:.2%} from the published one")
        return codes

    def _values(self, name: str, bands: Sequence[Band], codes: Codes) -> Floats:
        fen = self._fen
        least = np.array([band.least for band in bands], dtype=float)[codes]
        most = np.array([band.most for band in bands], dtype=float)[codes]
        average = self._published.averages.get(name)
        if average is not None:
            average *= STEPS[COLUMNS[name].kind]
        steps = _draw(least, most, fen / fen.sum(), average, self._random)
        if average is not None and abs(steps @ fen / fen.sum() - average) > average * _NOTABLE:
            self.misses.append(f"the average of `{name}` cannot be reached within its bands")
        return steps


def _write_csv(path: Path, columns: dict[str, list[str]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    # The mark lets Excel read the Chinese.
    write_whole(path, text.getvalue().encode("utf-8-sig"))


def _apportion(total: int, weights: Floats) -> Floats:
    """Whole parts that add up exactly, by largest remainder."""
    exact = weights * (total / weights.sum())
    parts: Floats = np.floor(exact)
    by_remainder = np.argsort(parts - exact, kind="stable")
    odd = round(total - parts.sum())
    parts[by_remainder[:odd]] += 1
    return parts


def _counts(bands: Sequence[Band], loans: int) -> Codes:
    return _apportion(loans, np.array([band.loans for band in bands], dtype=float)).astype(np.int64)


def _draw(least: Floats, most: Floats, weights: Floats, average: float | None, random: np.random.Generator) -> Floats:
    """Whole values within the ends: even, or leaning to one end as far as the average needs.

    Each loan draws a fraction of the way up its band, which is raised to the power e ** lean. A lean of 0 leaves the
    draws even, and a greater one lowers them all, so the lean that gives the average can be found by bisection.
    """
    logs = np.log(random.uniform(1e-12, 1, len(least)))

    def leaning(lean: float) -> Floats:
        values: Floats = np.minimum(least + np.floor((most - least + 1) * np.exp(logs * np.exp(lean))), most)
        return values

    if average is None:
        return leaning(0.0)
    low, high = -16.0, 16.0
    while high - low > 1e-6:
        middle = (low + high) / 2
        if (leaning(middle) * weights).sum() > average:
            low = middle
        else:
            high = middle
    return leaning((low + high) / 2)


def _balances(bands: Sequence[Band], loans: int, random: np.random.Generator) -> tuple[Floats, Codes]:
    """Each loan's balance in fen, and its band, in a shuffled order."""
    counts = _counts(bands, loans)
    parts = []
    for band, count in zip(bands, counts.tolist(), strict=True):
        if count:
            parts.append(_band_balances(band, count, random))
    codes = np.repeat(np.arange(len(bands)), counts)
    order = random.permutation(loans)
    return np.concatenate(parts)[order], codes[order]


def _band_balances(band: Band, count: int, random: np.random.Generator) -> Floats:
    ones, average = np.ones(count), band.fen / band.loans
    fen = _draw(ones * band.least, ones * band.most, ones / count, average, random)
    # The last few fen go to the loans that have room for them within the band.
    gap = round(average * count - fen.sum())
    if gap > 0:
        fen += _apportion(gap, band.most - fen)
    elif gap < 0:
        fen -= _apportion(-gap, fen - band.least)
    return fen


def _assign(bands: Sequence[Band], targets: Floats, fen: Floats, random: np.random.Generator) -> Codes:
    """Each band draws its count of loans, then swaps with those that are left until it has its balance."""
    counts = _counts(bands, len(fen))
    codes = np.zeros(len(fen), np.int64)
    left = random.permutation(len(fen))
    # Bands of the largest loans choose first, since few loans will do for them.
    for band in np.argsort(-targets / np.maximum(counts, 1), kind="stable"):
        own, left = left[: counts[band]], left[counts[band] :]
        if len(own) and len(left):
            _swap_towards(targets[band], own, left, fen, random)
        codes[own] = band
        left = random.permutation(left)
    return codes


def _swap_towards(target: float, own: Codes, left: Codes, fen: Floats, random: np.random.Generator) -> None:
    """Exchanges rows between `own` and `left`, in place, to bring the balance of `own` to the target."""
    for _ in range(_SWAP_ROUNDS):
        gap = target - fen[own].sum()
        if abs(gap) <= fen.sum() * 1e-7:
            return
        ours, theirs = _swaps(fen[own], fen, left, gap, random)
        own[ours], left[theirs] = left[theirs], own[ours]


def _swaps(own: Floats, fen: Floats, left: Codes, gap: float, random: np.random.Generator) -> tuple[Codes, Codes]:
    """Places in the band and among those left, whose exchange narrows the gap. There may be none."""
    pairs = min(len(own), len(left))
    if pairs < _CANDIDATES and abs(gap) < own.mean():
        # Random pairs seldom close the last of a small band's gap, so look for the best partner of one loan.
        ours, theirs = random.integers(len(own), size=1), random.integers(len(left), size=_CANDIDATES)
        misses = np.abs(gap - fen[left[theirs]] + own[ours])
        if misses.min() < abs(gap):
            return ours, theirs[[misses.argmin()]]
        return ours[:0], theirs[:0]
    ours, theirs = random.choice(len(own), pairs, replace=False), random.choice(len(left), pairs, replace=False)
    gains = (fen[left[theirs]] - own[ours]) * np.sign(gap)
    helpful = np.flatnonzero((gains > 0) & (gains <= abs(gap)))
    taken = helpful[np.cumsum(gains[helpful]) <= abs(gap)]
    return ours[taken], theirs[taken]


def _written(steps: Floats, kind: ColumnKind) -> list[str]:
    distinct, codes = np.unique(steps, return_inverse=True)
    if kind in ("rate", "share"):
        places, sign = 2, "%"
    else:
        places, sign = round(math.log10(STEPS[kind])), ""
    texts = [f"{value / 10**places:.{places}f}{sign}" for value in distinct.tolist()]
    return [texts[code] for code in codes.tolist()]
