"""Terms that the grammar accepts in a place where they can do nothing. They are warnings, since old files have them."""

from collections.abc import Iterator
from fractions import Fraction

from waterfall_dsl.core.diagnostics import Diagnostic, Span, warning
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.figures import OF_TARGET
from waterfall_dsl.model.formula import Formula, Input, Maximum, Minimum, Quantity, YearFraction, of_kind
from waterfall_dsl.model.parties import HurdleBasis
from waterfall_dsl.model.positions import rates_of
from waterfall_dsl.model.scenarios import Pool
from waterfall_dsl.model.waterfalls import Item


def _idle(message: str, span: Span, hint: str) -> Diagnostic:
    return warning("no-effect", message, span, hint)


def rates(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful:
        return
    deal = subject.deal
    for _, terms in rates_of(deal).values():
        inputs = of_kind(Input, subject.dependencies.reads(terms.formula))
        if terms.observed_before and not any(deal.values[value.name].is_index for value in inputs):
            hint = "It moves only the reading of an `index`. Declare the rate as one, or leave it out."
            yield _idle("this rate reads no index, so `observed` has no effect", terms.span, hint)
        if _floor_is_above_cap(terms.formula):
            yield _idle("the floor is above the cap, so the rate is always the cap", terms.span, "Check both.")


def _floor_is_above_cap(rate: Formula) -> bool:
    """A rate with both is read as `min(max(rate, floor), cap)`."""
    match rate:
        case Minimum(values=(Maximum(values=(*_, floor)), *_, cap)):
            floor, cap = floor.bare, cap.bare
            return isinstance(floor, Quantity) and isinstance(cap, Quantity) and floor.value > cap.value
    return False


def fees(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful:
        return
    for fee in subject.deal.fees.values():
        counts_days = any(isinstance(part, YearFraction) for part in subject.dependencies.reads(fee.amount))
        if fee.day_count is not subject.deal.terms.day_count and not counts_days:
            hint = "A day count applies to `a year`, as in `0.1% a year on pool.balance`."
            yield _idle(f"this fee is not by the year, so `{fee.day_count}` has no effect", fee.amount.span, hint)


def accounts(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful:
        return
    deal, dependencies = subject.deal, subject.dependencies
    read = {key for part in dependencies.everything for key in dependencies.figures(part)}
    filled = {payee.name for payee in deal.payees() if payee.item is Item.FILL}
    for _, _, step in deal.steps():
        if step.keeping and not any(source in deal.accounts for source in step.sources):
            yield _idle("a facility holds no cash to keep", step.keeping.span, "Give the facility a lower `limit`.")
    for name, account in deal.accounts.items():
        is_read = any((name, figure) in read for figure in OF_TARGET)
        if account.target and name not in filled and not is_read:
            hint = f"Add a step `fill {name}`, or `move excess from {name}`."
            message = f"no step fills `{name}` to this target, or releases what is above it"
            yield _idle(message, account.target.span, hint)


def hurdles(subject: Subject) -> Iterator[Diagnostic]:
    written_up = subject.deal.notes_written_up()
    for name, hurdle in subject.deal.hurdles.items():
        if hurdle.basis is not HurdleBasis.SIMPLE and hurdle.note in written_up:
            message = f"once `{hurdle.note}` has no balance, `{name}` makes good what was written down"
            hint = "A later `write up` would then return it a second time. Check that the documents mean both."
            yield warning("doubtful", message, hurdle.heading.name_span, hint)


def pools(subject: Subject) -> Iterator[Diagnostic]:
    if subject.doubtful:
        return
    deal = subject.deal
    described = deal.pools_at_cutoff()
    for position in deal.positions.values():
        described += position.pools.items()
    for name, pool in described:
        if pool.new_loans and not deal.buys_loans_for(name):
            yield _idle("no step buys these loans", pool.new_loans.span, "Add `buy loans from SELLER` to a waterfall.")
        elif pool.new_loans and (name, pool) not in deal.pools_at_cutoff() and pool.ageing:
            hint = "Describe the present loans here too, or change the deal's own `new loans`."
            yield _idle("a pool with only a balance buys what the deal's own does", pool.new_loans.span, hint)
        if _misses_its_average_term(pool, subject):
            hint = "Only ranges such as `for 1 to 3 years` are tilted to reach it. Check the lines' terms."
            yield _idle("each line has its own term, so the pool's `term` is not used", pool.heading.name_span, hint)


def _misses_its_average_term(pool: Pool, subject: Subject) -> bool:
    if pool.average_term is None or any(line.shortest != line.longest for line in pool.loans):
        return False
    sizes = [(subject.constants.money(line.balance), line.longest) for line in pool.loans if line.balance]
    total = sum(size for size, _ in sizes)
    weighted_months = sum((size * months for size, months in sizes), Fraction(0))
    # The lines' average may be up to a month out. Both sides are multiplied by the total, which may be 0.
    return abs(weighted_months - pool.average_term * total) > total
