"""What a report prints, and the verdict on each figure.

A printed figure stands for a range: 16.22万 is anything from 162,150 to 162,250. What is worked out from such figures
is a range too, an `Estimate`. A figure differs only if its range and the computed one do not meet. It agrees only if
the two are as close as the printing allows. In between, the report is too coarse to tell, and the figure is unchecked.
"""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import Literal

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, Source

Status = Literal["agrees", "differs", "unchecked"]
Kind = Literal["money", "rate", "number", "date", "flag"]

# The party of a row of totals. No name in a deal has a space.
ALL_NOTES = "all notes"
# The items of the ledger that make up each payment. `paid` takes any.
PAYMENTS = {
    "interest": ("interest",),
    "principal": ("principal",),
    "residual": ("residual",),
    "income": ("interest", "residual"),
    "fee": ("fee", "swap"),
    "purchases": ("asset_purchase",),
    "paid": (),
}
BALANCES = ("balance", "opening_balance")
# Each is an item over the note's original balance, times a factor.
PER_FACE = {
    "interest_per_100": ("interest", 100),
    "principal_per_100": ("principal", 100),
    "balance_per_100": ("balance", 100),
    "principal_share": ("principal", 1),
}
POOL_ITEMS = ("cumulative_defaults", "cumulative_default_rate", "serious_delinquency", "serious_delinquency_rate")
DATE_ITEMS = ("payment_date", "accrual_start", "accrual_end")


def kind_of(item: str) -> Kind:
    if item.endswith(("rate", "_share")):
        return "rate"
    if item.endswith(("_per_100", "days")):
        return "number"
    if item in DATE_ITEMS:
        return "date"
    return "flag" if item == "tripped" else "money"


@attrs.frozen
class Estimate:
    """A value, and the least and the most that it can be, given how its sources were rounded."""

    value: Fraction
    low: Fraction
    high: Fraction

    @classmethod
    def exact(cls, value: Fraction | int) -> "Estimate":
        return cls(Fraction(value), Fraction(value), Fraction(value))

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.low - other.high, self.high - other.low)

    def times(self, factor: Fraction) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def at_least_zero(self) -> "Estimate":
        return Estimate(*(max(part, Fraction(0)) for part in (self.value, self.low, self.high)))

    def overlaps(self, other: "Estimate") -> bool:
        return self.low <= other.high and other.low <= self.high


def total(parts: Sequence[Estimate | None]) -> Estimate | None:
    """None unless there are parts, and all are known."""
    known = [part for part in parts if part]
    if not parts or len(known) < len(parts):
        return None
    return sum(known, Estimate.exact(0))


@attrs.frozen
class ReportedFigure:
    """Money is in major units, a date is its ordinal, and a flag is 0 or 1.

    `slack` is half of the last printed digit, and `column_slack` the least of any figure in the same column.
    `obstacle` says why the figure cannot be held against the deal at all.
    """

    start: date
    end: date
    party: str
    item: str
    value: Fraction
    line: int
    slack: Fraction = Fraction(0)
    column_slack: Fraction | None = None
    obstacle: str = ""

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.value, self.value - self.slack, self.value + self.slack)


@attrs.frozen
class Report:
    """`unread` has the lines with amounts that gave no figure. A trustee's report must disclose events."""

    source: Source
    figures: Sequence[ReportedFigure]
    unread: Sequence[int] = ()
    remarks: Sequence[str] = ()
    by_trustee: bool = False


@attrs.frozen
class Row:
    """`basis` says how the figure was checked, or why it was not."""

    figure: ReportedFigure
    computed: Fraction | None
    status: Status
    basis: str


def unchecked(figure: ReportedFigure, why: str) -> Row:
    return Row(figure, None, "unchecked", why)


def judge(figure: ReportedFigure, computed: Estimate, basis: str, if_different: str = "") -> Row:
    """Where rounding could hide a real difference, the figure is left unchecked."""
    if not figure.estimate.overlaps(computed):
        return Row(figure, computed.value, "differs", "; ".join(filter(None, (basis, if_different))))
    finest = figure.slack if figure.column_slack is None else figure.column_slack
    gap = abs(figure.value - computed.value)
    # A sum of figures that were rounded alike may miss by their roundings, which is at most one last digit.
    if gap <= finest or (gap <= 2 * finest and computed.low < computed.high):
        return Row(figure, computed.value, "agrees", basis)
    if gap <= figure.slack:
        why = "fits only if rounded, but its column has more decimals"
    else:
        why = "the figures that it rests on are rounded too coarsely to tell"
    return Row(figure, computed.value, "unchecked", f"{basis}; {why}")


@attrs.frozen
class LimbTest:
    """One limb of an event, tested on the report's own figures."""

    date: date
    event: str
    limb: str
    condition: str
    holds: bool


@attrs.frozen
class FirstDifference:
    """`steps` are those that pay the figure, such as `revenue(4)`."""

    row: Row
    steps: Sequence[str]
    deal_line: int | None


@attrs.frozen
class Reconciliation:
    """`replayed_on` is empty when there were no collections."""

    report: Report
    rows: Sequence[Row]
    replayed_on: str = ""
    first_difference: FirstDifference | None = None
    triggers: Sequence[LimbTest] = ()
    remarks: Sequence[str] = ()
    warnings: Sequence[Diagnostic] = ()

    def count(self, status: Status) -> int:
        return sum(row.status == status for row in self.rows)

    @property
    def checked_nothing(self) -> bool:
        """Dates, terms and totals that add up say nothing about the payments."""
        return not self.count("differs") and not any(self._confirms_payments(row) for row in self.rows)

    def _confirms_payments(self, row: Row) -> bool:
        item, party = row.figure.item, row.figure.party
        if row.status != "agrees" or (not self.replayed_on and (item == "paid" or party == ALL_NOTES)):
            return False
        if self.report.by_trustee:
            return item in (*PAYMENTS, *BALANCES)
        return item not in (*DATE_ITEMS, "days", "original_balance")
