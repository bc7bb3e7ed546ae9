"""Positions that leave out what a run cannot do without, or state what the deal has no use for."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, Span, error, warning
from waterfall_dsl.core.limits import MAX_DATES
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.model.constants import Constants
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.figures import POOL_SUMS
from waterfall_dsl.model.formula import Previous, Window, of_kind
from waterfall_dsl.model.parties import CapPeriod, FeeTiming
from waterfall_dsl.model.positions import POSITION_FIGURES, Position, grace_limbs, grace_name, running_limits
from waterfall_dsl.model.scenarios import CUTOFF, DatedAmounts, Pool

_OF_ORIGINAL_BALANCE = ("original_balance", "factor", "cumulative_default_rate")
# By kind of owner: the flows behind each `cumulative_` figure that is made of others.
_FLOWS_BEHIND: dict[str, dict[str, tuple[str, ...]]] = {
    "pool": {"default_rate": ("defaults",), "net_losses": ("defaults", "recoveries"), **POOL_SUMS},
    "note": {"paid": ("interest", "principal", "residual")},
}


def _running_totals(kind: str, figure: str) -> list[str]:
    """Those that a position can state, and of which the figure is made."""
    if not figure.startswith("cumulative_"):
        return []
    flow = figure.removeprefix("cumulative_")
    totals = [f"cumulative_{part}" for part in _FLOWS_BEHIND.get(kind, {}).get(flow, (flow,))]
    return [total for total in totals if total in POSITION_FIGURES.get(kind, ())]


def needed_figures(deal: Deal) -> list[tuple[str, str]]:
    """Whatever would steer the run if it were wrongly taken to start at 0."""
    needed = [(name, "balance") for name, note in deal.notes.items() if not note.notional]
    needed += [(name, "balance") for name, account in deal.accounts.items() if account.opening or account.target]
    needed += [(name, "balance") for name in (*deal.ledgers, *deal.facilities)]
    needed += [(name, "cumulative_drawn") for name, facility in deal.facilities.items() if facility.limit_in_total]
    needed += [(name, "due") for name in deal.hurdles]
    needed += [(name, "value") for name in deal.valuations]
    needed += [(name, "cumulative_paid") for name, fee in deal.fees.items() if fee.timing is FeeTiming.IN_TOTAL]
    needed += [(name, "used") for name, cap in deal.caps.items() if cap.period is not CapPeriod.PER_DATE]
    lacking_balance = {name for name, pool in deal.pools.items() if pool.balance is None}
    steering = Dependencies(attrs.evolve(deal, expectations=(), promises=()))
    for part in steering.everything:
        for owner, figure in steering.figures(part):
            needed += [(owner, total) for total in _running_totals(deal.kinds[owner], figure)]
            if figure in _OF_ORIGINAL_BALANCE and owner in lacking_balance:
                needed.append((owner, "original_balance"))
    return list(dict.fromkeys(needed))


def _starts(subject: Subject, position: Position) -> list[Constants]:
    """The deal as each scenario that starts from the position has it, since one may change its sizes."""
    deal, starts = subject.deal, {}
    for scenario in deal.scenarios.values():
        if scenario.position == position.heading.name:
            changes = (tuple(scenario.values.items()), tuple(scenario.pools.items()))
            starts[changes] = Constants(deal.as_supposed(scenario), scenario.values)
    return list(starts.values()) or [subject.constants]


def complete_positions(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    for position in deal.positions.values():
        missing = []
        needed = dict.fromkeys(figure for start in _starts(subject, position) for figure in needed_figures(start.deal))
        for owner, figure in needed:
            if (owner, figure) not in position.figures and not subject.in_doubt(owner):
                missing.append(f"`{owner}.{figure}`")
        given = {(used.waterfall, used.clause) for used in position.limits_used}
        for name, waterfall in deal.waterfalls.items():
            for clause in running_limits(waterfall):
                if (name, clause) not in given and not subject.in_doubt(name):
                    missing.append(f"`used by {name}({clause})`")
        for name in deal.pools:
            if name not in position.pools and not subject.in_doubt(name):
                missing.append("a `pool` block" if len(deal.pools) == 1 else f"a `pool {name}` block")
        if missing:
            hint = "Give each one, even if it is 0. `wf position` writes them all."
            yield error("missing-term", f"the position lacks {listing(missing)}", position.heading.name_span, hint)


def stated_figures(subject: Subject) -> Iterator[Diagnostic]:
    for position in subject.deal.positions.values():
        starts = _starts(subject, position)
        for (owner, figure), stated in position.figures.items():
            statable = POSITION_FIGURES[subject.deal.kinds[owner]][figure]
            value = subject.constants.value(stated, room=statable.scale)
            if value < 0 and not statable.may_be_negative:
                yield error("bad-number", f"`{stated.span.words}` is negative", stated.span, "Give 0 or more.")
            elif lacking := _lacking(starts[0].deal, owner, figure):
                yield error("conflict", f"`{owner}` {lacking}", stated.span, "Leave this line out.")
            else:
                yield from _impossible_figure(subject, position, owner, figure, value)


def _lacking(deal: Deal, owner: str, figure: str) -> str:
    """Why the figure can mean nothing in this deal, if so."""
    if figure == "rate" and not (deal.notes.get(owner) or deal.facilities[owner]).coupon:
        return "has no rate"
    if figure == "carry" and not deal.notes[owner].carry_cap:
        return "carries nothing forward"
    if figure == "pay_rate" and not deal.swaps[owner].pay:
        return "pays no rate"
    if figure == "receive_rate" and not deal.swaps[owner].receive:
        return "receives no rate"
    if figure in ("accrued_interest", "balance_days") and not deal.accounts[owner].earns:
        return "earns no interest"
    if figure == "original_balance" and deal.pools[owner].balance:
        return "has its original balance in the deal"
    return ""


def _impossible_figure(
    subject: Subject, position: Position, owner: str, figure: str, value: Fraction
) -> Iterator[Diagnostic]:
    deal, stated = subject.deal, position.figures[owner, figure]
    if owner in deal.notes and figure == "balance":
        note = deal.notes[owner]
        issued = max(start.value(note.balance) for start in (subject.constants, *_starts(subject, position)))
        if value > issued and not note.can_grow:
            yield error("bad-total", f"this is more than `{owner}` was issued for", stated.span, "Check the unit.")
    elif owner in deal.fees and figure == "due" and value and deal.fees[owner].timing is FeeTiming.IN_TOTAL:
        message = f"`{owner}` is due its total less what it has been paid, so this has no effect"
        yield warning("unused", message, stated.span, "Check its `cumulative_paid`.")
    elif figure == "period" and (value.denominator != 1 or not 1 <= value <= MAX_DATES):
        yield error("bad-number", "this is not a count of payment dates", stated.span, "Count the position's own too.")
    elif figure == "previous_date" and subject.has_dates:
        earlier = [day for day in (deal.terms.closing, *deal.terms.payment_dates()) if day < position.date]
        if value not in [day.toordinal() for day in earlier]:
            hint = "Give the scheduled payment date before the position's, or closing."
            yield error("impossible-date", "this is not an earlier payment date", stated.span, hint)


def lines_about_nothing(subject: Subject) -> Iterator[Diagnostic]:
    """A line that matches nothing in the deal would be passed over, and the run would start from a guess."""
    if subject.doubtful:
        return
    for position in subject.deal.positions.values():
        yield from _unread_values(subject.dependencies, position)
        yield from _unknown_clauses(subject.deal, position)


def _unread_values(dependencies: Dependencies, position: Position) -> Iterator[Diagnostic]:
    parts = [*dependencies.everything, *dependencies.limbs_beside_grace]
    remembered = {previous.inner for previous in of_kind(Previous, parts)}
    sampled = {part.inner for part in parts if isinstance(part, Window)}
    for recalled in position.previous:
        if recalled.formula not in remembered:
            yield _unread("the deal does not read the `previous` value of this", recalled.formula.span)
    for recalled in position.recent:
        if recalled.formula not in sampled:
            yield _unread("the deal does not look back over this", recalled.formula.span)
    for since in position.since_fees:
        if (since.pool, since.figure) not in dependencies.read_on_own_dates(since.name):
            yield _unread(f"`{since.name}` does not read this on dates of its own", since.span)


def _unknown_clauses(deal: Deal, position: Position) -> Iterator[Diagnostic]:
    for clock in position.clocks:
        labels = grace_limbs(deal.events[clock.name])
        if clock.limb not in labels:
            known = listing([f"`{grace_name(clock.name, label)}`" for label in labels], "or")
            hint = f"Write {known}." if known else "Leave this line out."
            yield error("unknown-step", f"`{clock.name}` has no such grace period", clock.span, hint)
    for used in position.limits_used:
        count = len(running_limits(deal.waterfalls[used.waterfall]).get(used.clause, ()))
        if count != len(used.amounts):
            message = f"that clause has {plural(count, 'limit')} counted over a year or in total"
            yield error("unknown-step", message, used.span, "Give one amount for each. A `cap` has its own `used`.")


def _unread(message: str, span: Span) -> Diagnostic:
    return warning("unused", message, span, "Write it as the deal does, or leave this line out.")


def pool_histories(subject: Subject) -> Iterator[Diagnostic]:
    for position in subject.deal.positions.values():
        for name, pool in position.pools.items():
            yield from _origin_errors(subject.deal, position, name, pool)
            # Loans are bought on payment dates, so the last purchase may follow the last collection period.
            yield from _history_errors(subject, pool.bought, position.date)
            collected = [*pool.earlier_balances, *pool.defaulted]
            if pool.aged and pool.aged.tape:
                collected.append((pool.aged.tape.date, pool.aged.tape.balance))
            yield from _history_errors(subject, tuple(collected), position.collected_to)
            yield from _more_defaults_than_in_total(subject, position, name)


def _more_defaults_than_in_total(subject: Subject, position: Position, name: str) -> Iterator[Diagnostic]:
    total, money = position.figures.get((name, "cumulative_defaults")), subject.constants.money
    listed = sum(money(amount) for _, amount in position.pools[name].defaulted)
    if total and subject.constants.value(total) >= 0 and money(total) < listed:
        message = f"this is less than the {subject.deal.terms.currency.show(listed)} that `defaulted` lists"
        yield error("bad-total", message, total.span, "The total includes the defaults that await recovery.")


def _history_errors(subject: Subject, entries: DatedAmounts, last: date) -> Iterator[Diagnostic]:
    for day, amount in entries:
        subject.constants.money(amount)  # refuses one that is not a possible amount
        if subject.has_dates and not subject.deal.terms.cutoff <= day <= last:
            message = f"{day} is not between the cut-off and {last}"
            yield error("impossible-date", message, amount.span, "Check the date.")


def _origin_errors(deal: Deal, position: Position, name: str, pool: Pool) -> Iterator[Diagnostic]:
    origin = pool.aged.origin if pool.aged else pool.curves_from
    if origin is None or origin == CUTOFF:
        return
    earlier = deal.positions[origin]
    if name not in earlier.pools:
        return  # that position's own error has been reported
    if earlier.collected_to > position.collected_to:
        message = f"`{origin}` is later than this position"
        yield error("impossible-date", message, pool.heading.span, "Name an earlier position, or `cutoff`.")
    elif earlier.pools[name].ageing:
        message = f"`{origin}` does not describe any loans of its own"
        yield error("conflict", message, pool.heading.span, "Name what its loans are aged from.")
