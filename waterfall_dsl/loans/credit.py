"""The loan-level model: each loan's default rate and loss, and the enhancement that the pool needs.

A loan's default rate starts from its loan to value, and is multiplied by a factor for each thing known about it. If it
defaults, it loses what is owed by the time the home is sold, less the home's fallen price. Each rating scales the
defaults and sets the fall in prices. The enhancement is the pool's loss, adjusted for concentration.
"""

import os
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.loans.amounts import balances_in_fen, money
from waterfall_dsl.loans.parameters import SHIPPED, TIERS, Bands, Parameters, read_parameters
from waterfall_dsl.loans.strata import as_tape, unused_columns
from waterfall_dsl.pool.book import Floats
from waterfall_dsl.pool.tape import Codes, Tape
from waterfall_dsl.tables.table import Kind, Table

NOTICE = "This is a model result, not a rating."
_LARGEST_BORROWERS = 10
_RATINGS: dict[str, Kind] = {"rating": "text"}
_RATINGS |= dict.fromkeys(("default_rate", "price_decline", "severity", "loss", "enhancement"), "rate")
_ADJUSTMENTS: dict[str, Kind] = {"adjusts": "text", "factor": "text", "average": "rate", "loans_without": "number"}


@attrs.frozen
class Credit:
    """`adjustments` has each factor's average by balance, which is None if no loan has a value for it."""

    notice: str
    parameters: str
    illustrative: bool
    loans: int
    balance: Decimal
    base_default_rate: float
    ratings: Table
    adjustments: Table
    unused_columns: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]


class _Adjustment(NamedTuple):
    """A row of `Credit.adjustments`."""

    adjusts: str
    factor: str
    average: float | None
    loans_without: int


def credit(tape: str | os.PathLike[str] | Tape, parameters: str | os.PathLike[str] | None = None) -> Credit:
    """The enhancement that a tape needs at each rating. Without `parameters`, the illustrative ones apply."""
    chosen = read_parameters(Path(parameters or SHIPPED))
    illustrative = attrs.evolve(chosen, name="") == attrs.evolve(read_parameters(SHIPPED), name="")
    return _Model(as_tape(tape), chosen).result(illustrative)


class _Model:
    def __init__(self, tape: Tape, parameters: Parameters) -> None:
        self.tape, self.parameters = tape, parameters
        self.fen = balances_in_fen(tape)
        self.weights = self.fen / self.fen.sum()
        self.adjustments: list[_Adjustment] = []
        self.warnings = list(parameters.warnings)
        if "ltv" not in tape:
            hint = "Add `ltv` (贷款价值比), or the home's `value` (抵押物价值)."
            raise refuse("missing-column", "there is no column `ltv` or `value`", tape.header, hint)
        tape.require("rate", "ltv" if "ltv" in tape.headers else "value")
        self.ltv = tape.numbers("ltv")
        if "ltv" in tape.headers:
            impossible = (self.ltv == 0) & (self.fen > 0)
            tape.refuse_any(impossible, "ltv", "a loan with a balance cannot have 0", "Give its own.")

    def result(self, illustrative: bool) -> Credit:
        parameters, weights = self.parameters, self.weights
        base = parameters.base_default.at(self.ltv)
        default_rate = base * self._multiplier("default rate", parameters.factors)
        decline_factor = self._multiplier("price decline", parameters.declines)
        tier = self._tiers()
        concentration = self._concentration("region", 1) * self._concentration("borrower", _LARGEST_BORROWERS)
        years_to_sale = np.array(parameters.months_by_tier)[tier] / 12
        # What is owed by the time of the sale, and what the home is worth, for each yuan of balance.
        owed = 1 + self.tape.numbers("rate") * (1 + parameters.penalty) * years_to_sale + parameters.costs
        cover = np.divide(1, self.ltv, out=np.zeros_like(self.ltv), where=self.ltv > 0)
        rows = []
        for rating, case in parameters.ratings.items():
            defaults = np.minimum(default_rate * case.defaults, 1) * weights
            decline = np.minimum(np.array(case.decline_by_tier)[tier] * decline_factor, parameters.most_decline)
            loss = float(defaults @ np.maximum(owed - cover * (1 - decline), 0))
            defaulted = float(defaults.sum())
            severity = loss / defaulted if defaulted else 0.0
            enhancement = min(loss * concentration, 1)
            figures = (defaulted, float(decline @ weights), severity, loss, enhancement)
            rows.append((rating, *(round(figure, 10) for figure in figures)))
        self._warn_of_gaps()
        return Credit(
            notice=NOTICE,
            parameters=parameters.name,
            illustrative=illustrative,
            loans=len(self.tape),
            balance=money(self.fen.sum()),
            base_default_rate=round(float(base @ weights), 10),
            ratings=Table(_RATINGS, rows),
            adjustments=Table(_ADJUSTMENTS, self.adjustments),
            unused_columns=unused_columns(self.tape),
            warnings=tuple(self.warnings),
        )

    def _values(self, name: str) -> Floats:
        """What to look up in a factor's bands, for each loan. It is NaN where the tape does not say."""
        tape = self.tape
        if name == "repayment" and name in tape:
            texts, codes = tape.texts(name)
            return np.array([_repayment_value(text) for text in texts])[codes]
        if name == "reset_months":
            # A fixed rate is never reset, so it falls in the last band.
            return np.where(tape.numbers("floating") == 0, np.inf, tape.numbers(name))
        if name == "value":
            implied = np.round(self.fen / 100 / np.where(self.ltv > 0, self.ltv, 1), 2)
            return np.where(np.isnan(tape.numbers(name)), implied, tape.numbers(name))
        return tape.numbers(name)

    def _multiplier(self, adjusts: str, factors: dict[str, Bands]) -> Floats:
        product = np.ones(len(self.tape))
        for name, bands in factors.items():
            values = self._values(name)
            figures, without = bands.at(values), int(np.isnan(values).sum())
            average = round(float(figures @ self.weights), 10) if without < len(values) else None
            self.adjustments.append(_Adjustment(adjusts, name, average, without))
            product *= 1 + figures
        return product

    def _tiers(self) -> Codes:
        """Each loan's place in TIERS. Its own tier beats its city's, and with neither it has the last."""
        tiers = np.full(len(self.tape), -1)
        for name, known in (("city", self.parameters.cities), ("city_tier", {tier: tier for tier in TIERS})):
            if name in self.tape:
                texts, codes = self.tape.texts(name)
                found = [known.get(text.removesuffix("市")) for text in texts]
                places = np.array([TIERS.index(tier) if tier else -1 for tier in found])[codes]
                tiers = np.where(places >= 0, places, tiers)
        if unknown := int((tiers < 0).sum()):
            message = f"tier 3 is taken for {plural(unknown, 'loan')} with no `city_tier` and no listed `city`"
            hint = "Add `city_tier` (城市等级), or list the cities in the parameters."
            self.warnings.append(warning("absent-column", message, self.tape.source.name, hint))
        return np.where(tiers < 0, len(TIERS) - 1, tiers)

    def _concentration(self, name: str, largest: int) -> float:
        """The multiplier for the share of the pool that so many of the largest regions or borrowers have."""
        if name in self.tape:
            texts, codes = self.tape.texts(name)
        else:
            texts, codes = [""], np.zeros(len(self.tape), np.int64)
        blank = np.array([not text for text in texts])[codes]
        shares = np.bincount(codes, self.weights * ~blank)
        # A loan with no borrower is a borrower of its own. One with no region counts towards none.
        if name == "borrower":
            shares = np.concatenate([shares, self.weights[blank]])
        share = np.round(np.sort(shares)[-largest:].sum(keepdims=True), 12)
        figure = float(self.parameters.concentrations[name].at(share)[0]) if share[0] else None
        self.adjustments.append(_Adjustment("concentration", name, figure, int(blank.sum())))
        return 1 + (figure or 0)

    def _warn_of_gaps(self) -> None:
        gaps = []
        for adjustment in self.adjustments:
            if adjustment.loans_without == len(self.tape):
                gaps.append(f"`{adjustment.factor}`")
            elif adjustment.loans_without:
                gaps.append(f"`{adjustment.factor}` ({plural(adjustment.loans_without, 'loan')})")
        if gaps:
            message = f"the tape gives no value for {listing(gaps, 'or', most=len(gaps))}"
            hint = "No adjustment is made for what is not given, so the enhancement may be too low. Add the columns."
            self.warnings.append(warning("absent-column", message, self.tape.source.name, hint))


def _repayment_value(method: str) -> float:
    """0 for what the parameters call `usual`, and 1 for `other`."""
    if not method:
        return np.nan
    return 0.0 if method in ("level payment", "equal principal") else 1.0
