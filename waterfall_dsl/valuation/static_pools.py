"""Reads static-pool data as each vintage's cumulative default rate by age. What could mean two things is refused."""

from collections.abc import Iterable
from enum import StrEnum, auto
from fractions import Fraction
from typing import NamedTuple, assert_never

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.limits import MAX_LOAN_MONTHS
from waterfall_dsl.core.text import listing
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.inputs import UNITS, TablePath
from waterfall_dsl.tables.reader import read_table
from waterfall_dsl.valuation.static_headers import Header, Meaning, read_age, read_header
from waterfall_dsl.valuation.static_layouts import Layout, Observation, read_layout

AGE_UNITS = {"months": 1, "years": 12}
_BLANKS = ("", "-", "--", "—", "/", "na", "n/a", "#n/a")


class ValueKind(StrEnum):
    """What a figure without a % sign is."""

    AMOUNTS = auto()
    PERCENT = auto()
    FRACTIONS = auto()


class Vintage(NamedTuple):
    """`rates` are cumulative, one for each of the table's ages that the vintage has reached."""

    name: str
    balance: Fraction | None
    rates: list[Fraction]


class StaticPools(NamedTuple):
    months: list[int]
    vintages: list[Vintage]
    warnings: list[Diagnostic]


def read_static_pools(path: TablePath, ages: str | None, values: ValueKind | None, per_period: bool) -> StaticPools:
    layout = read_layout(read_table(path, {}))
    by_vintage = _by_vintage_and_month(layout, ages)
    if not by_vintage:
        raise refuse("empty-table", "the table has no defaults at any age", str(path), "Give a figure for each age.")
    months = sorted({month for by_month in by_vintage.values() for month in by_month} - {0})
    figures = [observation.figure for by_month in by_vintage.values() for observation in by_month.values()]
    kind = _value_kind(figures, layout.figure, values)
    per_period = per_period or layout.figure.meaning in (Meaning.NEW_AMOUNT, Meaning.NEW_RATE)
    vintages = [
        _vintage(name, by_month, months, kind, _unit_ratio(layout), per_period) for name, by_month in by_vintage.items()
    ]

    warnings = []
    names = dict.fromkeys(observation.vintage for observation in layout.observations)
    if unused := [f"`{name}`" for name in names if name not in by_vintage]:
        message = f"left out, as a total or as having no figures: {listing(unused)}"
        warnings.append(warning("unused", message, str(path)))
    if kind is ValueKind.AMOUNTS and layout.figure.unit in UNITS and layout.balance_unit not in UNITS:
        message = f"the defaults are in {layout.figure.unit}, so the balances are taken to be too"
        warnings.append(warning("doubtful", message, str(path), "Give their unit, as in `original_balance (元)`."))
    return StaticPools(months, vintages, warnings)


def _by_vintage_and_month(layout: Layout, ages: str | None) -> dict[str, dict[int, Observation]]:
    """Without totals, blank cells, and vintages that have no figure after month 0."""
    by_vintage: dict[str, dict[int, Observation]] = {}
    for observation in layout.observations:
        name, figure = observation.vintage, observation.figure
        if read_header(name).meaning is Meaning.TOTAL or figure.text.lower() in _BLANKS:
            continue
        month = _month(observation.age, layout.age_unit, ages)
        by_month = by_vintage.setdefault(name, {})
        if month in by_month:
            raise figure.refuse(f"`{name}` has this age twice", "Keep one.", "duplicate")
        by_month[month] = observation
    return {name: by_month for name, by_month in by_vintage.items() if max(by_month) > 0}


def _month(cell: Cell, header_unit: str | None, chosen_unit: str | None) -> int:
    age = read_age(cell.text)
    if age is None:
        raise cell.refuse(f"`{cell.text}` is not an age", "Give whole months or years since the vintage began.")
    unit = age.unit or header_unit or chosen_unit
    if not unit:
        raise cell.refuse(f"`{cell.text}` may be months or years", "Add --ages months or --ages years.")
    if chosen_unit and unit != chosen_unit:
        raise cell.refuse(f"the table gives ages in {unit}", "Leave out --ages.", "conflict")
    month = age.number * AGE_UNITS[unit]
    if month > MAX_LOAN_MONTHS:
        raise cell.refuse(f"`{cell.text}` is older than any loan", "Give up to 60 years.", "limit")
    return month


def _value_kind(figures: list[Cell], header: Header, chosen: ValueKind | None) -> ValueKind:
    # A bare 0 means the same whatever the kind.
    plain = [cell for cell in figures if not cell.is_percentage and cell.number()]
    if not plain:
        return ValueKind.PERCENT
    first = plain[0]
    if any(cell.is_percentage for cell in figures):
        raise first.refuse(f"`{first.text}` has no % sign, and other figures have", "Write them all alike.")
    if chosen:
        return chosen
    if header.unit == "%":
        return ValueKind.PERCENT
    if header.meaning in (Meaning.AMOUNT, Meaning.NEW_AMOUNT):
        return ValueKind.AMOUNTS
    # Where the header does not say, a figure above 100 can only be an amount.
    if header.meaning is Meaning.DEFAULTS and any(cell.number() > 100 for cell in plain):
        return ValueKind.AMOUNTS
    hint = "Add --values percent (1.5 is 1.5%), --values fractions (0.015 is 1.5%) or --values amounts."
    raise first.refuse(f"`{first.text}` may or may not be a percentage", hint)


def _unit_ratio(layout: Layout) -> Fraction:
    """Defaults and balances share a unit, unless the headers give one for each."""
    figure, balance = UNITS.get(layout.figure.unit), UNITS.get(layout.balance_unit)
    return Fraction(figure, balance) if figure and balance else Fraction(1)


def _balance(observations: Iterable[Observation]) -> Fraction | None:
    balances = [observation.balance for observation in observations]
    cells = [cell for cell in balances if cell and cell.text]
    for cell in cells:
        if cell.number() <= 0 or cell.number() != cells[0].number():
            hint = "Give the balance with which the vintage began: above 0, and the same on every row."
            raise cell.refuse(f"`{cell.text}` is not the vintage's original balance", hint)
    return cells[0].number() if cells else None


def _vintage(
    name: str,
    by_month: dict[int, Observation],
    months: list[int],
    kind: ValueKind,
    unit_ratio: Fraction,
    per_period: bool,
) -> Vintage:
    balance = _balance(by_month.values())
    _require_no_gap(name, by_month, months)
    match kind:
        case ValueKind.PERCENT:
            scale = Fraction(1, 100)
        case ValueKind.FRACTIONS:
            scale = Fraction(1)
        case ValueKind.AMOUNTS:
            if balance is None:
                hint = "Add a column `original_balance` (初始余额), or give the defaults as rates."
                oldest = by_month[max(by_month)].figure
                raise oldest.refuse(f"`{name}` has amounts but no balance", hint, "missing-column")
            scale = unit_ratio / balance
        case _:
            assert_never(kind)
    return Vintage(name, balance, _cumulative_rates(name, by_month, scale, per_period))


def _require_no_gap(name: str, by_month: dict[int, Observation], months: list[int]) -> None:
    oldest = max(by_month)
    for month in months:
        if month < oldest and month not in by_month:
            after_gap = by_month[min(later for later in by_month if later > month)].figure
            raise after_gap.refuse(f"`{name}` has no figure for month {month}", "Fill it in. Write 0 for no defaults.")


def _cumulative_rates(name: str, by_month: dict[int, Observation], scale: Fraction, per_period: bool) -> list[Fraction]:
    """Defaults at month 0 count, but that month has no rate of its own."""
    rates = []
    so_far = Fraction(0)
    for month in sorted(by_month):
        cell = by_month[month].figure
        if cell.number("%") < 0:
            raise cell.refuse(f"`{cell.text}` is negative", "Give defaults before any cures or recoveries.")
        rate = cell.number("%") * scale
        if per_period:
            rate += so_far
        if rate < so_far:
            hint = (
                "Give defaults before cures, leave future ages empty, or add --per-period if they are not cumulative."
            )
            raise cell.refuse(f"the cumulative defaults of `{name}` fall at month {month}", hint, "out-of-order")
        if rate > 1:
            raise cell.refuse(f"`{cell.text}` takes the defaults of `{name}` above 100%", "Check its unit.")
        so_far = rate
        if month:
            rates.append(rate)
    return rates
