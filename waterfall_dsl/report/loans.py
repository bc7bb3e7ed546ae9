"""A tape's stratification, eligibility, credit and fit, as text."""

from decimal import Decimal
from typing import Any

import attrs

from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.loans.credit import Credit
from waterfall_dsl.loans.eligibility import Eligibility
from waterfall_dsl.loans.strata import Stratification
from waterfall_dsl.loans.synthetic import SyntheticTape
from waterfall_dsl.model.tape_columns import COLUMNS
from waterfall_dsl.report.formats import aligned, as_text, show_money
from waterfall_dsl.tables.table import Table

_MOST_FAILURES = 50
_HEADERS = {"loan_share": "of loans", "share": "of balance", "term": "term (months)", "age": "age (months)"}


def fields_of(result: Any) -> dict[str, Any]:
    return attrs.asdict(result, recurse=False)


def _size(loans: int, balance: Decimal, unit: str) -> str:
    noun = "loan" if loans == 1 else "loans"
    return f"{loans:,} {noun} with a balance of {show_money(balance, unit)}{unit}"


def _unused(columns: tuple[str, ...]) -> list[str]:
    return ["", f"Columns that wf does not know: {listing(columns, most=40)}."] if columns else []


def _text(table: Table, unit: str = "元") -> list[str]:
    return as_text(table, unit, {name: _HEADERS.get(name, name.replace("_", " ")) for name in table.columns})


def _figure(value: Any, name: str, unit: str) -> str:
    kind = COLUMNS[name].kind
    if value is None:
        return "-"
    if kind == "money":
        return show_money(value, unit)
    if kind in ("rate", "share"):
        return f"{value:.2%}"
    if kind == "months":
        return f"{value / 12:.2f} years"
    if kind == "number":
        return f"{value:.2f} m2"
    return f"{value:.2f} {kind}"


def strata_text(strata: Stratification, unit: str) -> list[str]:
    rows = [["", "loans", "least", "weighted average", "most"]]
    for row in strata.averages:
        figures = (_figure(row[key], row["column"], unit) for key in ("least", "weighted_average", "most"))
        rows.append([COLUMNS[row["column"]].title, str(row["loans"]), *figures])
    lines = [f"{_size(strata.loans, strata.balance, unit)}. Averages are weighted by balance.", ""]
    lines += aligned(rows, [False, True, True, True, True])
    for name, table in strata.tables.items():
        lines += ["", f"{COLUMNS[name].title.capitalize()} ({COLUMNS[name].chinese})", *_text(table, unit)]
    return lines + _unused(strata.unused_columns)


def strata_table(strata: Stratification) -> Table:
    """All the tables as one, for a spreadsheet."""
    rows = [(name, *row.values()) for name, table in strata.tables.items() for row in table]
    return Table({"column": "text", **strata.tables["balance"].columns}, rows)


def verdict(tested: Eligibility, unit: str) -> str:
    sentences = []
    if tested.passed:
        sentences.append("Every loan meets every criterion.")
    if tested.failing_loans:
        sentences.append(f"Not eligible: {_size(tested.failing_loans, tested.failing_balance, unit)}.")
    for row in tested.criteria:
        if row["missing_columns"]:
            sentences.append(f"({row['label']}) is not checked: the tape has no {row['missing_columns']}.")
    if tested.assumptions:
        sentences.append(f"Rests on {plural(len(tested.assumptions), 'assumption')}.")
    return "\n".join(sentences)


def eligibility_text(tested: Eligibility, unit: str) -> list[str]:
    headers = {"label": "label", "criterion": "criterion", "status": "status", "loans": "failing", "balance": "balance"}
    lines = ["", "Eligibility (合格标准)", *as_text(tested.criteria, unit, headers)]
    if tested.failures:
        lines += ["", *_text(tested.failures[:_MOST_FAILURES], unit)]
    if len(tested.failures) > _MOST_FAILURES:
        lines.append(f"and {len(tested.failures) - _MOST_FAILURES:,} more; --format csv lists them all.")
    return [*lines, "", verdict(tested, unit)]


def credit_text(result: Credit, unit: str) -> list[str]:
    caution = " They are illustrative, and fitted to no data." if result.illustrative else ""
    rows = [["adjusts", "factor", "average", "loans without a value"]]
    for row in result.adjustments:
        average = "not applied" if row["average"] is None else f"{row['average']:+.2%}"
        rows.append([row["adjusts"], row["factor"], average, str(row["loans_without"])])
    return [
        result.notice,
        f"Parameters: {result.parameters}.{caution}",
        f"{_size(result.loans, result.balance, unit)}. The base default rate is {result.base_default_rate:.2%}.",
        "",
        *_text(result.ratings),
        "",
        *aligned(rows, [False, False, True, True]),
        *_unused(result.unused_columns),
    ]


def synthetic_text(made: SyntheticTape) -> list[str]:
    worst = max(made.fit, key=lambda row: row["largest_gap"])
    lines = [
        f"Wrote {made.file}: {_size(made.loans, made.balance, '元')}, made up from seed {made.seed}.",
        f"Tables from: {made.source}",
        f"The largest gap in a band's share of the balance is {worst['largest_gap']:.3%}, in `{worst['column']}`.",
    ]
    if made.size_factor != 1:
        lines.append(f"Loans are {made.size_factor:.3g} times their published size, to keep the pool's balance.")
    return lines
