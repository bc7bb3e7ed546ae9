"""Reads static-pool data as each vintage's cumulative default rate by age. What could mean two things is refused."""

from fractions import Fraction
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import Diagnostic, refuse, warning
from waterfall_dsl.core.limits import MAX_LOAN_MONTHS
from waterfall_dsl.core.text import listing
from waterfall_dsl.tables.cells import Cell
from waterfall_dsl.tables.inputs import UNITS, TablePath
from waterfall_dsl.tables.reader import read_table
from waterfall_dsl.valuation.static_headers import read_age, read_header
from waterfall_dsl.valuation.static_layouts import Entry, Layout, read_layout

AGE_UNITS = {"months": 1, "years": 12}
VALUE_KINDS = ("amounts", "percent", "fractions")
_BLANKS = ("", "-", "--", "—", "/", "na", "n/a", "#n/a")


class Vintage(NamedTuple):
    """`rates` are cumulative, one for each of the table's ages that the vintage has reached."""

    name: str
    balance: Fraction | None
    rates: list[Fraction]


class StaticPools(NamedTuple):
    months: list[int]
    vintages: list[Vintage]
    warnings: list[Diagnostic]


def read_static_pools(path: TablePath, ages: str | None, values: str | None, per_period: bool) -> StaticPools:
    layout = read_layout(read_table(path, {}))
    by_vintage: dict[str, dict[int, Entry]] = {}
    for entry in layout.entries:
        if read_header(entry.vintage).meaning != "total" and entry.figure.text.lower() not in _BLANKS:
            month, own = _month(entry.age, layout.age, ages), by_vintage.setdefault(entry.vintage, {})
            if month in own:
                raise entry.figure.refuse(f"`{entry.vintage}` has this age twice", "Keep one.", "duplicate")
            own[month] = entry
    by_vintage = {name: own for name, own in by_vintage.items() if max(own)}
    if not by_vintage:
        raise refuse("empty-table", "the table has no defaults at any age", str(path), "Give a figure for each age.")
    months = sorted({month for own in by_vintage.values() for month in own} - {0})
    kind = _kind([entry for own in by_vintage.values() for entry in own.values()], layout, values)
    per_period = per_period or layout.figure.meaning.startswith("new")
    vintages = [_vintage(name, own, months, kind, _unit_ratio(layout), per_period) for name, own in by_vintage.items()]
    warnings = []
    if unused := list(dict.fromkeys(f"`{one.vintage}`" for one in layout.entries if one.vintage not in by_vintage)):
        warnings.append(
            warning("unused", f"left out, as a total or as having no figures: {listing(unused)}", str(path))
        )
    if kind == "amounts" and layout.figure.unit in UNITS and layout.balance_unit not in UNITS:
        message = f"the defaults are in {layout.figure.unit}, so the balances are taken to be too"
        warnings.append(warning("doubtful", message, str(path), "Give their unit, as in `original_balance (元)`."))
    return StaticPools(months, vintages, warnings)


def _month(cell: Cell, header: str, chosen: str | None) -> int:
    age = read_age(cell.text)
    if not age:
        raise cell.refuse(f"`{cell.text}` is not an age", "Give whole months or years since the vintage began.")
    unit = age[1] or (header if header in AGE_UNITS else chosen)
    if not unit:
        raise cell.refuse(f"`{cell.text}` may be months or years", "Add --ages months or --ages years.")
    if chosen and unit != chosen:
        raise cell.refuse(f"the table gives ages in {unit}", "Leave out --ages.", "conflict")
    if age[0] * AGE_UNITS[unit] > MAX_LOAN_MONTHS:
        raise cell.refuse(f"`{cell.text}` is older than any loan", "Give up to 60 years.", "limit")
    return age[0] * AGE_UNITS[unit]


def _kind(entries: list[Entry], layout: Layout, chosen: str | None) -> str:
    """What a figure without a % sign is."""
    plain = [one for one in entries if not one.figure.is_percentage and one.figure.number()]
    if not plain:
        return "percent"
    cell, meaning = plain[0].figure, layout.figure.meaning
    if any(one.figure.is_percentage for one in entries):
        raise cell.refuse(f"`{cell.text}` has no % sign, and other figures have", "Write them all alike.")
    if chosen or layout.figure.unit == "%":
        return chosen or "percent"
    # Beside a balance, a figure above 100 can only be an amount.
    large = any(one.figure.number() > 100 for one in plain)
    if meaning.endswith("amount") or (large and not meaning.endswith("rate")):
        return "amounts"
    hint = "Add --values percent (1.5 is 1.5%), --values fractions (0.015 is 1.5%) or --values amounts."
    raise cell.refuse(f"`{cell.text}` may or may not be a percentage", hint)


def _unit_ratio(layout: Layout) -> Fraction:
    """Defaults and balances share a unit, unless the headers give one for each."""
    figure, balance = UNITS.get(layout.figure.unit), UNITS.get(layout.balance_unit)
    return Fraction(figure, balance) if figure and balance else Fraction(1)


def _balance(entries: list[Entry]) -> Fraction | None:
    cells = [one.balance for one in entries if one.balance and one.balance.text]
    for cell in cells:
        if cell.number() <= 0 or cell.number() != cells[0].number():
            hint = "Give the balance with which the vintage began: above 0, and the same on every row."
            raise cell.refuse(f"`{cell.text}` is not the vintage's original balance", hint)
    return cells[0].number() if cells else None


def _vintage(
    name: str, entries: dict[int, Entry], months: list[int], kind: str, unit_ratio: Fraction, per_period: bool
) -> Vintage:
    oldest, balance = max(entries), _balance(list(entries.values()))
    if gap := next((month for month in months if month < oldest and month not in entries), None):
        after = entries[min(month for month in entries if month > gap)].figure
        raise after.refuse(f"`{name}` has no figure for month {gap}", "Fill it in. Write 0 for no defaults.")
    scale = Fraction(1, 100) if kind == "percent" else Fraction(1)
    if kind == "amounts":
        if balance is None:
            hint = "Add a column `original_balance` (初始余额), or give the defaults as rates."
            raise entries[oldest].figure.refuse(f"`{name}` has amounts but no balance", hint, "missing-column")
        scale = unit_ratio / balance
    rates, so_far = [], Fraction(0)
    for month, entry in sorted(entries.items()):
        cell = entry.figure
        rate = cell.number("%") * scale + (so_far if per_period else 0)
        if cell.number("%") < 0:
            raise cell.refuse(f"`{cell.text}` is negative", "Give defaults before any cures or recoveries.")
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
    return Vintage(name, balance, rates)
