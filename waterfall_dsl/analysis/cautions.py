"""What a reader of a run's figures needs to be told."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import attrs

from waterfall_dsl.analysis.arrears import first_missed_final
from waterfall_dsl.analysis.file_cautions import file_cautions
from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.omissions import omissions
from waterfall_dsl.core.calendars import Roll
from waterfall_dsl.core.diagnostics import NOWHERE, Diagnostic, Span, warning
from waterfall_dsl.core.indexes import KNOWN_THROUGH
from waterfall_dsl.core.text import listing, plural
from waterfall_dsl.engine.plan import PAYMENT
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.figures import POOL_CASH
from waterfall_dsl.model.formula import FileTable, Input, of_kind
from waterfall_dsl.model.waterfalls import step_payees
from waterfall_dsl.pool.headers import FILE_COLUMNS

# The figures that say what a payee is still owed, and the words that go before its name.
_OWED = {"interest_due": "interest on ", "due": "", "balance": "principal of ", "carry": "interest carried forward on "}


def cautions(history: History) -> list[Diagnostic]:
    return [
        *input_cautions(history),
        *_stale_indexes(history),
        *_fixings_that_end(history),
        *_idle_earnings(history),
        *_calls_not_made(history),
        *_rest_beside_losses(history),
        *_final_dates_missed(history),
        *_run_cut_short(history),
        *_cash_left(history),
        *_left_unpaid(history),
        *_collections_after_maturity(history),
    ]


def input_cautions(history: History) -> list[Diagnostic]:
    """Those that bear on any one date."""
    return [
        *history.deal.warnings,
        *history.collections.warnings,
        *_absent_columns(history),
        *_payments_without_rows(history),
        *_scenario_not_applied(history),
        *file_cautions(history),
        *omissions(history),
        *_two_payments_in_a_day(history),
    ]


def dates_on_projected_holidays(history: History) -> list[date]:
    terms = history.deal.terms
    if terms.dates_unrolled or not any(dates.roll is not Roll.NONE or dates.delay for dates in terms.pay):
        return []
    days = [standing.tick.cash_date for standing in history.standings]
    return [day for day in days if terms.calendar.is_projected(day)]


def _absent_columns(history: History) -> Iterator[Diagnostic]:
    readers: dict[str, list[Span]] = {}
    for column, span in history.absent_reads:
        if span is not NOWHERE:
            readers.setdefault(column, []).append(span)
    for column, spans in readers.items():
        first, *others = sorted(spans, key=lambda span: span.start)
        message = f"the collections file has no `{FILE_COLUMNS[column]}` column, so `{first.words}` counts none"
        hint = "Add the column. Without it, every limb, fee and ledger takes the figure as 0."
        yield warning("absent-column", message, first, hint, [(span, "") for span in others])


def _payments_without_rows(history: History) -> Iterator[Diagnostic]:
    collections = history.collections
    if not collections.file:
        return
    days = []
    for standing in history.standings:
        rows_follow = standing.tick.first_unread_row < collections.actual_rows
        if standing.tick.program == PAYMENT and not standing.new_rows and rows_follow:
            days.append(str(standing.tick.date))
    if not days:
        return
    message = f"{plural(len(days), 'payment date')} had no new row of collections: {listing(days, most=4)}"
    hint = "Notes may go unpaid on them, and events trip. Add any missing row, or zeros if nothing was collected."
    later = [name for name, scenario in history.deal.scenarios.items() if scenario.position]
    if later and not history.setup.position and not history.standings[0].new_rows:
        hint = f"If the file starts in mid-life, choose a scenario that starts from a position, such as `{later[0]}`."
    yield warning("no-collections", message, collections.file, hint)


def _scenario_not_applied(history: History) -> Iterator[Diagnostic]:
    collections = history.collections
    if collections.file and not collections.projected and _stresses_pool(history):
        message = "the collections come from this file, so the scenario's prepayments and defaults are not applied"
        hint = "Leave out the file to project the pool, or add --then-project."
        yield warning("scenario-not-applied", message, collections.file, hint)


def _stresses_pool(history: History) -> bool:
    scenario, base = history.setup.scenario, history.deal.scenarios.get(BASE)
    if base is None or scenario.heading.name == BASE or scenario.collections:
        return False
    return scenario.behaviour != base.behaviour


def built_in_indexes_read(history: History) -> list[str]:
    setup, deal = history.setup, history.deal
    read = {part.name for part in Dependencies(deal).everything if isinstance(part, Input)}
    if history.collections.projected:
        read |= {floating.index for name in deal.pools for floating in setup.pool(name).floating_terms}
    return [name for name in sorted(read - {*setup.overrides, *setup.reported}) if deal.values[name].built_in]


def _stale_indexes(history: History) -> Iterator[Diagnostic]:
    if history.setup.scenario.indexes_held_at or history.last.tick.date <= KNOWN_THROUGH:
        return
    for name in built_in_indexes_read(history):
        message = f"the built-in `{name}` is known through {KNOWN_THROUGH}, and is held flat after that"
        hint = f"Say so with `indexes held at DATE` in the scenario, or declare your own `index {name}`."
        yield warning("index-held", message, history.deal.source.name, hint)


def _fixings_that_end(history: History) -> Iterator[Diagnostic]:
    setup, deal = history.setup, history.deal
    if setup.scenario.indexes_held_at:
        return
    rates = [terms.formula for _, terms in setup.rates().values()]
    others = Dependencies(attrs.evolve(deal, notes={})).everything
    read = {part.name for part in of_kind(Input, [*others, *(part for rate in rates for part in rate.walk())])}
    if history.collections.projected:
        read |= {floating.index for name in deal.pools for floating in setup.pool(name).floating_terms}
    for name in sorted(read - {*setup.overrides, *setup.reported}):
        fixings = deal.values[name].formula
        if deal.values[name].is_index and isinstance(fixings, FileTable) and fixings.days[-1] < history.last.tick.date:
            message = f"the fixings of `{name}` end on {fixings.days[-1]}, and it is held flat after that"
            yield warning("index-held", message, fixings.span, "Say so with `indexes held at DATE` in the scenario.")


def _two_payments_in_a_day(history: History) -> Iterator[Diagnostic]:
    ticks = [standing.tick for standing in history.standings if standing.tick.program == PAYMENT]
    for first, second in pairwise(ticks):
        if first.cash_date == second.cash_date:
            message = f"{first.date} and {second.date} are both paid on {first.cash_date}, as two distributions"
            hint = "Each charges the fees of a payment date. Leave one out if they are one payment."
            yield warning("doubtful", message, history.deal.terms.spans["pay_dates"], hint)
            return


def _calls_not_made(history: History) -> Iterator[Diagnostic]:
    scenario = history.setup.scenario
    tripped = {change.event for change in history.events if change.state == "tripped"}
    if not history.last.deal_ended or not tripped.isdisjoint(scenario.exercised):
        return
    for name in scenario.exercised:
        message = f"the scenario exercises `{name}`, but its limbs never held"
        yield warning("unused", message, scenario.heading.name_span, "Check the call's dates and conditions.")


def _rest_beside_losses(history: History) -> Iterator[Diagnostic]:
    last, moves = list(history.by_date())[-1]
    notes = history.deal.notes
    takers = [move.site for move in moves if move.site.item == "residual" and move.site.name in notes]
    unpaid = [f"`{name}`" for name in notes if last.figures[name, "balance"]]
    if last.deal_ended and takers and unpaid:
        message = f"on the last date this pays the rest to `{takers[0].name}`, and leaves {listing(unpaid)} unrepaid"
        hint = "Do the steps above it repay the notes on a call or at maturity?"
        yield warning("doubtful", message, takers[0].span, hint)


def _idle_earnings(history: History) -> Iterator[Diagnostic]:
    earned: set[str] = set()
    for move in history.movements:
        if history.deal.bank in (move.site.source, move.site.name):
            earned |= {move.site.source, move.site.name}
    for name, account in history.deal.accounts.items():
        receives_on_payment_dates = any(not receipt.on_collection_dates for receipt in account.receipts)
        if account.earns and name not in earned and receives_on_payment_dates:
            hint = "Collections arrive on payment dates, unless the account `receives` them `on collection dates`."
            yield warning("unused", f"`{name}` earned no interest", account.earns.rate.span, hint)


def _final_dates_missed(history: History) -> Iterator[Diagnostic]:
    deal = history.deal
    for name, note in deal.notes.items():
        standing = first_missed_final(history, name)
        # At legal maturity, what is left is reported as unpaid.
        if standing and standing.tick.date < deal.terms.legal_maturity:
            left = deal.terms.currency.show(standing.figures[name, "balance"])
            message = f"`{name}` still has {left} on {standing.tick.cash_date}, after its final date"
            hint = ""
            if not _reads_matured_balance(history, name):
                hint = f"A final date pays nothing by itself. A step or an event can read `{name}.matured_balance`."
            yield warning("unpaid", message, note.heading.name_span, hint)


def _reads_matured_balance(history: History, note: str) -> bool:
    dependencies = Dependencies(history.deal)
    return any((note, "matured_balance") in dependencies.figures(part) for part in dependencies.everything)


def _run_cut_short(history: History) -> Iterator[Diagnostic]:
    if not history.last.deal_ended and not history.setup.scenario.stop_after:
        message = f"the collections end before the pool does, so the run stops on {history.last.tick.cash_date}"
        hint = "Principal still outstanding is not counted as a loss."
        yield warning("run-cut-short", message, history.deal.source.name, hint)


def _cash_left(history: History) -> Iterator[Diagnostic]:
    deal, last = history.deal, history.last
    balances = {name: last.figures[name, "balance"] for name in deal.accounts}
    cash = [f"{deal.terms.currency.show(balance)} in `{name}`" for name, balance in balances.items() if balance]
    if cash:
        hint = "A waterfall `at termination` can release it." if last.deal_ended else ""
        yield warning("cash-left", f"cash is left after {last.tick.cash_date}: {listing(cash)}", deal.source.name, hint)


def _left_unpaid(history: History) -> Iterator[Diagnostic]:
    deal, last = history.deal, history.last
    # A facility that no step repays is a gift, such as an undertaking without recourse.
    payees = {payee.name for _, _, step in deal.steps() for payee in step_payees(step)}
    payees |= {fee for account in deal.accounts.values() for fee in account.pays_directly}
    unpaid = []
    for (name, attribute), amount in last.figures.items():
        if not amount or attribute not in _OWED or name not in payees or name in deal.accounts:
            continue
        can_wait_until_end = attribute == "balance" or name in deal.hurdles
        if last.deal_ended or not can_wait_until_end:
            unpaid.append(f"{deal.terms.currency.show(amount)} of {_OWED[attribute]}`{name}`")
    if unpaid:
        yield warning("unpaid", f"unpaid after {last.tick.cash_date}: {listing(unpaid)}", deal.source.name)


def _collections_after_maturity(history: History) -> Iterator[Diagnostic]:
    deal, tick = history.deal, history.last.tick
    if tick.date != deal.terms.legal_maturity:
        return
    late = 0
    for pool in history.collections.pools.values():
        late += sum(sum(pool.columns[flow][tick.first_unread_row :]) for flow in POOL_CASH)
        if pool.columns["to_come"]:
            late += pool.columns["to_come"][-1]
    if late:
        message = f"{deal.terms.currency.show(late)} of collections come too late for legal maturity"
        yield warning("collections-left", message, deal.source.name)
