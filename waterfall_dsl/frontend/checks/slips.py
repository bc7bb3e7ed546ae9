"""Things that are allowed, but seldom mean what their writer meant."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.dates import Schedule, is_month_end
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import Diagnostic, Span, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.formula import (
    ByDate,
    Compare,
    DateLiteral,
    Figure,
    Formula,
    Minimum,
    Previous,
    Quantity,
    Today,
    Type,
    YearFraction,
    of_kind,
)
from waterfall_dsl.model.parties import ON_PAYMENT_DATES
from waterfall_dsl.model.positions import rates_of

# A roll seldom moves a date by more.
_ROLL_DAYS = 10


def dates_that_miss(subject: Subject) -> Iterator[Diagnostic]:
    """`date` is the scheduled date, so a rolled one that was copied from a report comes a period late."""
    if not subject.has_dates:
        return
    deal = subject.deal
    scheduled = deal.terms.payment_dates()

    def missed(day: date, span: Span, outcome: str) -> Diagnostic:
        nearest = min(scheduled, key=lambda other: abs(other - day))
        hint = f"Give the date as scheduled, before any roll. The nearest is {nearest}."
        return warning("doubtful", f"{day} is not a scheduled payment date, so {outcome}", span, hint)

    for comparison in of_kind(Compare, subject.dependencies.everything):
        sides = [comparison.left.bare, comparison.right.bare]
        if comparison.comparator is Comparator.EQUAL and Today() in sides:
            for written in of_kind(DateLiteral, sides):
                if written.value not in scheduled:
                    yield missed(written.value, comparison.span, "this never holds on one")
    starts = [(day, entry.span) for note in deal.notes.values() if note.targets for day, entry in note.targets.table]
    starts += [(note.locked_until, note.heading.name_span) for note in deal.notes.values() if note.locked_until]
    starts += [(day, one.heading.name_span) for one in deal.scenarios.values() for day in one.exercised.values() if day]
    for coupon in (note.coupon for note in deal.notes.values() if note.coupon and note.coupon.reset == "each period"):
        for table in coupon.formula.find(ByDate):
            starts += [(day, table.span) for day in table.starts if day]
    for day, span in starts:
        before = bisect_right(scheduled, day)
        if before and 0 < (day - scheduled[before - 1]).days <= _ROLL_DAYS:
            yield missed(day, span, "this applies only from the next one")


def february_rule(subject: Subject) -> Iterator[Diagnostic]:
    """One `pay` line at month end turns the rule on for the others too."""
    if not subject.has_dates or subject.doubtful:
        return
    terms = subject.deal.terms
    in_use = [terms.counting(rate.day_count) for _, rate in rates_of(subject.deal).values()]
    for line in terms.pay if DayCount.THIRTY_US in in_use else ():
        is_mid_month = line.schedule.every_months and line.schedule.day < 30
        days = line.schedule.through(terms.legal_maturity) if is_mid_month else ()
        if day := next((day for day in days if day.month == 2 and is_month_end(day)), None):
            message = f"another line pays at month end, so `30/360` counts {day} as the 30th"
            yield warning("doubtful", message, line.span, "If it should not, write `30/360 bond basis`.")


def _amounts(formula: Formula) -> Iterator[Formula]:
    """The parts that make up the amount, leaving out those that only choose or scale it."""
    yield formula
    for arg in formula.parts:
        if arg.type is Type.MONEY and not isinstance(formula, Minimum):
            yield from _amounts(arg)


def fees(subject: Subject) -> Iterator[Diagnostic]:
    for fee in subject.deal.fees.values():
        amount, parts = fee.amount, list(_amounts(fee.amount))
        if fee.timing in ("once", "in total") and amount.has(YearFraction):
            hint = f"Leave out either `a year` or `{fee.timing}`."
            yield error("conflict", f"a fee due `{fee.timing}` has no period to count", amount.span, hint)
        if isinstance(amount, Quantity) and amount.value < 0:
            yield error("bad-number", "a fee cannot be negative", amount.span, "For income, draw on a `facility`.")
        running = [part for part in parts if isinstance(part, Figure) and part.attribute.startswith("cumulative_")]
        netted = any(isinstance(part, Previous | YearFraction) for part in amount.walk())
        one_date = isinstance(fee.timing, Schedule) and not fee.timing.every_months
        if running and not (netted or one_date) and fee.timing not in ("once", "in total"):
            hint = "To charge only what has not been paid before, end the fee with `in total`."
            yield warning("doubtful", "this running total is charged again on every date", running[0].span, hint)


def figures_that_fees_read(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    netted = {name for account in deal.accounts.values() for name in account.net_of}
    for name, fee in deal.fees.items():
        if fee.timing != ON_PAYMENT_DATES or name in netted or subject.dependencies.at_step(name):
            continue
        is_yearly = fee.amount.has(YearFraction)
        for part in of_kind(Figure, _amounts(fee.amount)):
            owner, figure = part.owner, part.attribute
            if owner in netted and figure == "due":
                message = f"`{owner}` is netted as cash arrives, so this is only what is left unpaid"
                yield warning("doubtful", message, part.span, f"Net `{name}` too, or write `{owner}.paid`.")
            elif owner in deal.accounts and deal.accounts[owner].receipts and figure == "balance" and not is_yearly:
                hint = "For a share of what is left at a step, declare a `party`, and `pay rest to` it `up to` this."
                yield warning("doubtful", "a fee reads this before any step has paid", part.span, hint)
