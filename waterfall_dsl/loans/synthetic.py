"""Makes up a tape whose tables match published ones."""

import csv
import io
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
from waterfall_dsl.loans.published import MOST_LOANS, STEPS, Band, read_published
from waterfall_dsl.model.tape_columns import COLUMNS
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
    loans = listed if loans is None else loans
    if not 1 <= loans <= MOST_LOANS or seed < 0:
        hint = f"Give 1 to {MOST_LOANS:,} loans, and a seed of 0 or more."
        raise refuse("bad-number", f"cannot make {loans:,} loans from seed {seed}", "", hint)
    random = np.random.default_rng(seed)
    fen, size_codes = _balances(sizes, loans, random)
    if not keep_sizes:
        fen = _apportion(total, fen)
    if fen.sum() > MAX_MINOR_UNITS:
        raise refuse("limit", "the pool would be too large", published.file, "Ask for fewer loans.")
    columns, fit, misses = {"id": [f"SYN{row:07}" for row in range(1, loans + 1)]}, [], []
    for name in progress(list(published.tables)):
        bands, kind = published.tables[name], COLUMNS[name].kind
        shares = np.array([band.fen for band in bands], dtype=float) / sum(band.fen for band in bands)
        codes = size_codes if name == "balance" else _assign(bands, shares * fen.sum(), fen, random)
        gap = float(np.abs(np.bincount(codes, fen, len(bands)) / fen.sum() - shares).max())
        fit.append((name, round(gap, 10)))
        misses += [f"a share of `{name}` is {gap:.2%} from the published one"] * (gap > _NOTABLE)
        if kind not in STEPS:
            columns[name] = [bands[code].label for code in codes.tolist()]
            continue
        average = published.averages[name] * STEPS[kind] if name in published.averages else None
        least, most = np.array([(band.least, band.most) for band in bands], dtype=float)[codes].T
        steps = fen if name == "balance" else _draw(least, most, fen / fen.sum(), average, random)
        if average is not None and abs(steps @ fen / fen.sum() - average) > average * _NOTABLE:
            misses.append(f"the average of `{name}` cannot be reached within its bands")
        columns[name] = _written(steps, kind)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
    # The mark lets Excel read the Chinese.
    write_whole(Path(out), text.getvalue().encode("utf-8-sig"))
    return SyntheticTape(
        *(str(out), published.source, seed, loans, money(fen.sum())),
        size_factor=1.0 if keep_sizes else listed / loans,
        fit=Table({"column": "text", "largest_gap": "rate"}, fit),
        warnings=tuple(
            warning("doubtful", miss, published.file, "Check the table, or make more loans.") for miss in misses
        ),
    )


def _apportion(total: int, weights: Floats) -> Floats:
    """Whole parts that add up exactly, by largest remainder."""
    exact = weights * (total / weights.sum())
    parts: Floats = np.floor(exact)
    parts[np.argsort(parts - exact, kind="stable")[: round(total - parts.sum())]] += 1
    return parts


def _counts(bands: Sequence[Band], loans: int) -> Codes:
    return _apportion(loans, np.array([band.loans for band in bands], dtype=float)).astype(np.int64)


def _draw(least: Floats, most: Floats, weights: Floats, average: float | None, random: np.random.Generator) -> Floats:
    """Whole values within the ends: even, or leaning to one end as far as the average needs."""
    logs = np.log(random.uniform(1e-12, 1, len(least)))

    def leaning(lean: float) -> Floats:
        values: Floats = np.minimum(least + np.floor((most - least + 1) * np.exp(logs * np.exp(lean))), most)
        return values

    low, high = -16.0, 16.0
    while average is not None and high - low > 1e-6:
        middle = (low + high) / 2
        low, high = (middle, high) if (leaning(middle) * weights).sum() > average else (low, middle)
    return leaning((low + high) / 2)


def _balances(bands: Sequence[Band], loans: int, random: np.random.Generator) -> tuple[Floats, Codes]:
    counts, parts = _counts(bands, loans), []
    for band, count in zip(bands, counts.tolist(), strict=True):
        if count:
            ones, average = np.ones(count), band.fen / band.loans
            fen = _draw(ones * band.least, ones * band.most, ones / count, average, random)
            # The last few fen go to the loans that have room for them within the band.
            if gap := round(average * count - fen.sum()):
                fen += np.sign(gap) * _apportion(abs(gap), band.most - fen if gap > 0 else fen - band.least)
            parts.append(fen)
    order = random.permutation(loans)
    return np.concatenate(parts)[order], np.repeat(np.arange(len(bands)), counts)[order]


def _assign(bands: Sequence[Band], targets: Floats, fen: Floats, random: np.random.Generator) -> Codes:
    """Each band draws its count of loans, then swaps with those that are left until it has its balance."""
    counts, codes, left = _counts(bands, len(fen)), np.zeros(len(fen), np.int64), random.permutation(len(fen))
    # Bands of the largest loans choose first, since few loans will do for them.
    for band in np.argsort(-targets / np.maximum(counts, 1), kind="stable"):
        own, left = left[: counts[band]], left[counts[band] :]
        for _ in range(_SWAP_ROUNDS if len(own) and len(left) else 0):
            gap = targets[band] - fen[own].sum()
            if abs(gap) <= fen.sum() * 1e-7:
                break
            ours, theirs = _swaps(fen[own], fen, left, gap, random)
            own[ours], left[theirs] = left[theirs], own[ours]
        codes[own], left = band, random.permutation(left)
    return codes


def _swaps(own: Floats, fen: Floats, left: Codes, gap: float, random: np.random.Generator) -> tuple[Codes, Codes]:
    """Places in the band and among those left, whose exchange narrows the gap without passing it."""
    pairs = min(len(own), len(left))
    if pairs < _CANDIDATES and abs(gap) < own.mean():
        # Random pairs seldom close the last of a small band's gap, so look for the best partner of one loan.
        ours, theirs = random.integers(len(own), size=1), random.integers(len(left), size=_CANDIDATES)
        misses = np.abs(gap - fen[left[theirs]] + own[ours])
        best = misses.argmin(0, keepdims=True)[: int(misses.min() < abs(gap))]
        return ours[: len(best)], theirs[best]
    ours, theirs = random.choice(len(own), pairs, replace=False), random.choice(len(left), pairs, replace=False)
    gains = (fen[left[theirs]] - own[ours]) * np.sign(gap)
    helpful = np.flatnonzero((gains > 0) & (gains <= abs(gap)))
    taken = helpful[np.cumsum(gains[helpful]) <= abs(gap)]
    return ours[taken], theirs[taken]


def _written(steps: Floats, kind: str) -> list[str]:
    distinct, codes = np.unique(steps, return_inverse=True)
    places, sign = (2, "%") if kind in ("rate", "share") else (len(str(STEPS[kind])) - 1, "")
    texts = [f"{value / 10**places:.{places}f}{sign}" for value in distinct.tolist()]
    return [texts[code] for code in codes.tolist()]
