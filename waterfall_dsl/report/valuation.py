"""Prices, solutions and default curves, as text and as JSON."""

from typing import Any

import attrs

from waterfall_dsl.core.text import plural
from waterfall_dsl.report.formats import aligned, show_money
from waterfall_dsl.tables.table import Table
from waterfall_dsl.valuation.curves import DefaultCurve
from waterfall_dsl.valuation.pricing import Pricing
from waterfall_dsl.valuation.solving import Attempt, Solution

_GIVEN = {
    "price": "a clean price of {:.10g}",
    "full-price": "a full price of {:.10g}",
    "yield": "a yield of {:.4%}",
    "spread": "a spread of {:.4%}",
}
_PRICE_COLUMNS = {
    "clean_price": ("Clean", ".4f"),
    "accrued": ("Accrued", ".4f"),
    "full_price": ("Full", ".4f"),
    "yield": ("Yield", ".4%"),
    "spread": ("Spread", ".4%"),
    "wal": ("Life (y)", ".2f"),
    "macaulay_duration": ("Macaulay", ".3f"),
    "modified_duration": ("Modified", ".3f"),
    "convexity": ("Convexity", ".2f"),
}
# A longer curve is shown at the end of each year.
_MOST_AGES = 24


def _figure(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, f"z{form}")


def _table(rows: list[list[str]]) -> list[str]:
    return aligned(rows, [False] + [True] * (len(rows[0]) - 1))


def _rests_on(assumptions: Table) -> list[str]:
    count = len(assumptions)
    return [f"Rests on {plural(count, 'assumption')}; `--format json` lists them."] if count else []


def pricing_text(pricing: Pricing, unit: str) -> list[str]:
    columns = {name: column for name, column in _PRICE_COLUMNS.items() if name != "spread" or pricing.over}
    rows = [["Note", "Face", *(title for title, _ in columns.values())]]
    remarks = []
    for note in pricing.notes:
        figures = [_figure(note[name], form) for name, (_, form) in columns.items()]
        rows.append([note["name"], show_money(note["face"], unit), *figures])
        remarks += _note_remarks(note, unit)
    if junior := pricing.junior:
        cash = f"{show_money(junior.paid, unit)} paid, {show_money(junior.received, unit)} received"
        found = f"none, as {junior.remark}" if junior.irr is None else f"{junior.irr:z.4%} a year ({cash})"
        remarks.append(f"IRR of {junior.name}, bought at par on {junior.bought}: {found}.")
    money = pricing.currency if unit == "元" else f"{pricing.currency} {unit}"
    given = _GIVEN[pricing.given.kind].format(pricing.given.value)
    over = f" Spreads are over {pricing.over}." if pricing.over else ""
    lines = [
        pricing.deal,
        f"Scenario {pricing.scenario}, settling on {pricing.settlement} at {given}. Amounts in {money}.",
        "",
        *_table(rows),
        "",
        *remarks,
        f"Prices are per 100 of current face. Yields: {pricing.compounding} compounding, {pricing.day_count}.{over}",
        *_rests_on(pricing.assumptions),
    ]
    if projected := pricing.projected_dates:
        lines.append(f"Payment dates from {projected[0]} on ({len(projected)}) rest on projected holidays.")
    return lines


def _note_remarks(note: dict[str, Any], unit: str) -> list[str]:
    remarks = []
    if note["remark"]:
        remark = f"{note['name']}: {note['remark']}."
        # With no face there is no price per 100, so the value is given as an amount.
        if not note["face"] and note["full_amount"] is not None:
            remark += f" It is worth {show_money(note['full_amount'], unit)}."
        remarks.append(remark)
    if note["loss"]:
        remarks.append(f"{note['name']} loses {show_money(note['loss'], unit)} of principal in this scenario.")
    return remarks


def pricing_json(pricing: Pricing) -> dict[str, object]:
    junior = attrs.asdict(pricing.junior) if pricing.junior else None
    return attrs.asdict(pricing, recurse=False) | {"given": pricing.given._asdict(), "junior": junior}


def solution_text(solution: Solution) -> list[str]:
    scenario = f"Scenario {solution.scenario}. " if solution.scenario else ""
    first, last = solution.scan[0], solution.scan[-1]
    searched = f"{solution.input} from {first.text} to {last.text}"
    when = ", on every date" if solution.every_date else ""
    lines = [solution.deal, f"{scenario}Condition: {solution.condition}{when}.", ""]
    if solution.holds and solution.fails:
        limit = "up to" if solution.side == "below" else "down to"
        lines += [f"It holds {limit} {solution.input} = {solution.holds.text}", ""]
        lines += [*_trials(solution.holds, solution.fails), ""]
        lines.append(f"Tried {plural(solution.trials, 'value')} of {searched}.")
    else:
        verdict = "always holds" if solution.status == "always" else "never holds"
        lines += [f"It {verdict} at the {len(solution.scan)} values tried of {searched}.", ""]
        lines += [*_trials(first, last), ""]
        lines.append("Widen --between, or raise --scan to look between these values.")
    return lines + _rests_on(solution.assumptions)


def _trials(*trials: Attempt) -> list[str]:
    rows = [["", "holds at" if trial.holds else "fails at", trial.text, trial.found] for trial in trials]
    return aligned(rows, [False, False, True, False])


def solution_json(solution: Solution) -> dict[str, object]:
    return attrs.asdict(solution, recurse=False) | {
        "value": solution.value,
        "holds": solution.holds._asdict() if solution.holds else None,
        "fails": solution.fails._asdict() if solution.fails else None,
        "scan": [trial._asdict() for trial in solution.scan],
    }


def curve_text(curve: DefaultCurve) -> list[str]:
    oldest = curve.curve[-1]["month"]
    counted = plural(len(curve.vintages), "vintage")
    young = sum(vintage["months"] < oldest for vintage in curve.vintages)
    figures = [f"mean {curve.mean:.3%}"]
    if curve.standard_deviation is not None:
        figures.append(f"standard deviation {curve.standard_deviation:.3%}")
    if curve.weighted_mean is not None:
        figures.append(f"mean weighted by balance {curve.weighted_mean:.3%}")
    return [
        f"{counted}, {young} extrapolated to month {oldest} by the {curve.method} method.",
        "",
        *_vintage_table(curve),
        "",
        *_age_table(curve, oldest),
        "",
        f"Lifetime default rate: {', '.join(figures)}.",
        "",
        f"For a scenario of new loans, with no defaults after month {oldest}:",
        *(f"  {line}" for line in curve.scenario_lines),
    ]


def _vintage_table(curve: DefaultCurve) -> list[str]:
    rows = [["Vintage", "Months", "Observed", "Lifetime"]]
    for vintage in curve.vintages:
        rates = f"{vintage['observed']:.3%}", f"{vintage['lifetime']:.3%}"
        rows.append([vintage["name"], str(vintage["months"]), *rates])
    return _table(rows)


def _age_table(curve: DefaultCurve, oldest: int) -> list[str]:
    rows = [["Month", "Cumulative", "Of lifetime", "Vintages seen"]]
    for age in curve.curve:
        month = age["month"]
        if len(curve.curve) <= _MOST_AGES or month % 12 == 0 or month == oldest:
            rates = f"{age['cumulative_default_rate']:.3%}", _figure(age["share"], ".1%")
            rows.append([str(month), *rates, str(age["vintages_observed"])])
    return _table(rows)


def curve_json(curve: DefaultCurve) -> dict[str, object]:
    return attrs.asdict(curve, recurse=False)
