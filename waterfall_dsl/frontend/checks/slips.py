"""Things that are allowed, but seldom mean what their writer meant."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date

from waterfall_dsl.core.comparators import Comparator
from waterfall_dsl.core.dates import Schedule, is_month_end
from waterfall_dsl.core.daycount import DayCount
from waterfall_dsl.core.diagnostics import Diagnostic, Span, error, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.deal import Deal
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
from waterfall_dsl.model.parties import FeeTiming, ResetRule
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
    for day, span in _starting_dates(deal):
        before = bisect_right(scheduled, day)
        if before and 0 < (day - scheduled[before - 1]).days <= _ROLL_DAYS:
            yield missed(day, span, "this applies only from the next one")


def _starting_dates(deal: Deal) -> list[tuple[date, Span]]:
    """Dates from which something applies, which is looked at only on payment dates."""
    starts: list[tuple[date, Span]] = []
    for note in deal.notes.values():
        if note.targets:
            starts += [(day, entry.span) for day, entry in note.targets.table]
        starts += [(day, note.heading.name_span) for day in (note.locked_until, note.final_maturity) if day]
    for scenario in deal.scenarios.values():
        starts += [(day, scenario.heading.name_span) for day in scenario.exercised.values() if day]
    for note in deal.notes.values():
        if note.coupon and note.coupon.reset is ResetRule.EACH_PERIOD:
            for table in note.coupon.formula.find(ByDate):
                starts += [(day, table.span) for day in table.starts if day]
    return starts


def february_rule(subject: Subject) -> Iterator[Diagnostic]:
    """One `pay` line at month end turns the rule on for the others too."""
    if not subject.has_dates or subject.doubtful:
        return
    terms = subject.deal.terms
    in_use = [terms.counting(rate.day_count) for _, rate in rates_of(subject.deal).values()]
    if DayCount.THIRTY_US not in in_use:
        return
    for line in terms.pay:
        is_mid_month = line.schedule.every_months and line.schedule.day < 30
        if not is_mid_month:
            continue
        for day in line.schedule.through(terms.legal_maturity):
            if day.month == 2 and is_month_end(day):
                message = f"another line pays at month end, so `30/360` counts {day} as the 30th"
                yield warning("doubtful", message, line.span, "If it should not, write `30/360 bond basis`.")
                break


def _amounts(formula: Formula) -> Iterator[Formula]:
    """The parts that make up the amount, leaving out those that only choose or scale it."""
    yield formula
    if isinstance(formula, Minimum):
        return
    for part in formula.parts:
        if part.type is Type.MONEY:
            yield from _amounts(part)


def fees(subject: Subject) -> Iterator[Diagnostic]:
    for fee in subject.deal.fees.values():
        amount = fee.amount
        has_periods = fee.timing not in (FeeTiming.ONCE, FeeTiming.IN_TOTAL)
        if not has_periods and amount.has(YearFraction):
            hint = f"Leave out either `a year` or `{fee.timing}`."
            yield error("conflict", f"a fee due `{fee.timing}` has no period to count", amount.span, hint)
        if isinstance(amount, Quantity) and amount.value < 0:
            yield error(
                "bad-number", "a fee cannot be negative", amount.span, "For income, give an account `takes in`."
            )
        running = [part for part in of_kind(Figure, _amounts(amount)) if part.attribute.startswith("cumulative_")]
        is_for_the_period = amount.has(Previous) or amount.has(YearFraction)
        on_listed_dates = isinstance(fee.timing, Schedule) and not fee.timing.every_months
        if running and has_periods and not is_for_the_period and not on_listed_dates:
            hint = "To charge only what has not been paid before, end the fee with `in total`."
            yield warning("doubtful", "this running total is charged again on every date", running[0].span, hint)


def figures_that_fees_read(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    netted = {name for account in deal.accounts.values() for name in account.net_of}
    for name, fee in deal.fees.items():
        if fee.timing is not FeeTiming.PAYMENT_DATES or name in netted or subject.dependencies.at_step(name):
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
