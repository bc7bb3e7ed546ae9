"""Reads and checks the parameters of the loan-level model."""

from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from waterfall_dsl.core.diagnostics import Diagnostic, warning
from waterfall_dsl.core.ratings import rating_rank
from waterfall_dsl.loans.toml_table import TomlTable
from waterfall_dsl.model.tape_columns import COLUMNS, ColumnKind
from waterfall_dsl.pool.book import Floats

SHIPPED = Path(__file__).with_name("parameters.toml")
TIERS = ("1", "2", "3")
# The range that CCXI publishes for each factor.
FACTORS = {
    "borrower_age": (0, 0.3),
    "owner_occupied": (0, 0.5),
    "price_ratio": (0, 0.25),
    "repayment": (0, 0.2),
    "reset_months": (-0.15, 0),
    "past_arrears": (0, 0.3),
    "days_late": (0, 8),
    "age": (-0.35, 0.2),
    "stable_job": (0, 0.25),
    "debt_to_income": (-0.1, 0.4),
}
_DECLINES = ("area", "value", "second_hand", "registered")
_CONCENTRATIONS = ("region", "borrower")


@attrs.frozen
class Bands:
    """`figures` has one more entry than `edges`, for what lies above the last."""

    edges: tuple[float, ...]
    figures: tuple[float, ...]

    def at(self, values: Floats) -> Floats:
        """0 where there is no value."""
        return np.where(np.isnan(values), 0, np.array(self.figures)[np.searchsorted(self.edges, values)])


@attrs.frozen
class RatingCase:
    defaults: float
    decline_by_tier: tuple[float, ...]


@attrs.frozen
class Parameters:
    name: str
    base_default: Bands
    factors: dict[str, Bands]
    declines: dict[str, Bands]
    concentrations: dict[str, Bands]
    most_decline: float
    costs: float
    penalty: float
    months_by_tier: tuple[float, ...]
    cities: dict[str, str]
    ratings: dict[str, RatingCase]
    warnings: tuple[Diagnostic, ...]


def read_parameters(path: Path) -> Parameters:
    file = TomlTable.read(path)
    file.allow_only(("name", "base_default", "factors", "decline", "recovery", "cities", "concentration", "ratings"))
    factors = {name: _by_column(file.table("factors", FACTORS), name) for name in FACTORS}
    recovery = file.table("recovery", ("most_decline", "costs", "penalty", "time"))
    cities = file.table("cities", TIERS)
    return Parameters(
        name=file.text("name"),
        base_default=_bands(file.table("base_default"), "share", least=0, most=1),
        factors=factors,
        declines={name: _by_column(file.table("decline", _DECLINES), name) for name in _DECLINES},
        concentrations={
            name: _bands(file.table("concentration", _CONCENTRATIONS).table(name), "share") for name in _CONCENTRATIONS
        },
        most_decline=recovery.figure("most_decline", "share", most=1),
        costs=recovery.figure("costs", "share", most=1),
        penalty=recovery.figure("penalty", "share", most=10),
        months_by_tier=tuple(recovery.table("time", TIERS).figure(tier, "months", most=720) for tier in TIERS),
        cities=_tier_by_city(cities),
        ratings=_ratings(file.table("ratings")),
        warnings=tuple(_range_warnings(factors, path)),
    )


def _tier_by_city(cities: TomlTable) -> dict[str, str]:
    tiers = {}
    for tier in cities.entries:
        for city in cities.text(tier).split():
            tiers[city.removesuffix("市")] = tier
    return tiers


def _range_warnings(factors: dict[str, Bands], path: Path) -> Iterator[Diagnostic]:
    for name, (least, most) in FACTORS.items():
        if not all(least <= figure <= most for figure in factors[name].figures):
            message = f"[factors.{name}] goes outside CCXI's range of {least:.0%} to {most:.0%}"
            yield warning("doubtful", message, str(path), "It is used as given.")


def _by_column(parent: TomlTable, name: str) -> Bands:
    if COLUMNS[name].kind not in ("flag", "text"):
        return _bands(parent.table(name), COLUMNS[name].kind)
    # A choice of two has the values 0 and 1, so it is two bands that meet at 0.
    keys = ("usual", "other") if name == "repayment" else ("no", "yes")
    table = parent.table(name, keys)
    return Bands((0,), tuple(table.figure(key, "share", least=-1, most=100) for key in keys))


def _bands(table: TomlTable, kind: ColumnKind, least: float = -1, most: float = 100) -> Bands:
    keys = [key for key in table.entries if key != "above"]
    edges = [table.figure(key, kind, written=key) for key in keys]
    for key, earlier, edge in zip(keys[1:], edges, edges[1:], strict=False):
        if edge <= earlier:
            raise table.refuse(key, "this band is out of order", "List bands from the lowest up.", "out-of-order")
    return Bands(tuple(edges), tuple(table.figure(key, "share", least=least, most=most) for key in [*keys, "above"]))


def _ratings(table: TomlTable) -> dict[str, RatingCase]:
    cases = {}
    for name in table.entries:
        if rating_rank(name) is None:
            raise table.refuse(name, "this is not a rating", 'Write one such as AAA or "AA+".', "unknown-name")
        case = table.table(name, ("defaults", "decline"))
        declines = tuple(case.table("decline", TIERS).figure(tier, "share", most=1) for tier in TIERS)
        cases[name] = RatingCase(case.figure("defaults", "share", most=10), declines)
    return cases
