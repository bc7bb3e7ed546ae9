"""Doubts about a collections file that only a run on it can raise."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date

from waterfall_dsl.analysis.history import History
from waterfall_dsl.core.diagnostics import Diagnostic, Span, warning
from waterfall_dsl.core.text import plural
from waterfall_dsl.engine.compile.timeline import Timeline
from waterfall_dsl.frontend.declarations.scenarios import BASE
from waterfall_dsl.model.collections import Rise
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import Formula, Input, Type, of_kind
from waterfall_dsl.model.parties import FeeTiming, ResetRule
from waterfall_dsl.model.scenarios import ScenarioLine
from waterfall_dsl.model.setup import Setup


def file_cautions(history: History) -> Iterator[Diagnostic]:
    if history.collections.file:
        for name in history.deal.pools:
            yield from _purchases_against_balances(history, name)
            yield from _balance_below_zero(history, name)
        yield from _fixings_that_come_late(history)
        yield from _columns_read_only_at_closing(history)
    elif named := history.setup.scenario.collections:
        hint = "If the tape is the pool at the end of that file, add --then-project."
        yield warning("no-effect", "the tape is projected from the start, and this file is not used", named.span, hint)
    if history.collections.projected:
        yield from _amounts_that_stay(history)
        yield from _shifts_of_the_past(history)
        yield from _values_set_for_the_past(history)


def _purchases_against_balances(history: History, name: str) -> Iterator[Diagnostic]:
    """A revolving pool's balance rolls forward only with what the run itself bought."""
    pool, show, file = history.collections.pools[name], history.deal.terms.currency.show, history.collections.file
    purchases = [purchase for purchase in history.purchases if purchase.pool == name]
    breaks: list[tuple[Rise, int]] = []
    row_before = -1
    for rise in pool.rises:
        bought = sum(purchase.amount for purchase in purchases if row_before < purchase.first_row <= rise.row)
        if rise.row < history.last.tick.first_unread_row and abs(rise.amount - bought) > rise.slack:
            breaks.append((rise, bought))
        row_before = rise.row
    if breaks:
        rise, bought = breaks[0]
        message = (
            f"the pool's balance does not roll forward in {plural(len(breaks), 'row')}: line {rise.line} implies"
            f" purchases of {show(rise.amount)}, and the run had made {show(bought)} since the row before"
        )
        hint = "A row's balance has the loans bought during its period, and not those bought with its own cash."
        yield warning("balance-break", message, file, hint)


def _balance_below_zero(history: History, name: str) -> Iterator[Diagnostic]:
    if "balance" in history.collections.pools[name].absent:
        return
    slack = history.deal.terms.currency.scale
    for standing in history.standings:
        if standing.figures[name, "balance"] < -slack:
            message = f"by {standing.tick.cash_date}, more principal has come in than the pool had with its purchases"
            hint = "Check the units, and what the deal buys."
            yield warning("balance-break", message, history.collections.file, hint)
            return


def _fixings_that_come_late(history: History) -> Iterator[Diagnostic]:
    """A report prints the fixing of the period that it pays. In a file, a row's value holds only from its own date."""
    setup = history.setup
    for (owner, figure), (_, terms) in setup.rates().items():
        period_start = Timeline(setup).accrual_dates_of(terms)[0] if setup.readings else date.min
        if terms.reset is ResetRule.AT_PERIOD_END or setup.stated_units(owner, figure) is not None:
            continue
        read = {part.name for part in terms.formula.find(Input)}
        for name in sorted(read & setup.readings.keys()):
            first_day = min(setup.readings[name])
            used, given = setup.series(name).at(period_start), setup.readings[name][first_day]
            if first_day > period_start and used != given:
                message = f"the file's `{name}` starts on {first_day}, so the first rate of `{owner}` does not use it"
                hint = (
                    "A row's value holds from its own date, and so sets the rate of the period after."
                    " If each row has the fixing of the period that it pays, add `reset at period end`."
                )
                yield warning("doubtful", message, terms.span, hint)


def _reads_by_deal(deal: Deal) -> Counter[str]:
    """How often each input is read."""
    return Counter(part.name for part in of_kind(Input, Dependencies(deal).everything))


def _reads_in(formulas: Iterable[Formula]) -> Counter[str]:
    return Counter(part.name for formula in formulas for part in formula.find(Input))


def _columns_read_only_at_closing(history: History) -> Iterator[Diagnostic]:
    setup, deal = history.setup, history.deal
    if not setup.readings:
        return
    once = [note.balance for note in deal.notes.values()]
    once += [account.opening for account in deal.accounts.values() if account.opening]
    once += [fee.amount for fee in deal.fees.values() if fee.timing is FeeTiming.ONCE]
    at_closing = _reads_in(once)
    anywhere = _reads_by_deal(deal) + _reads_in(value.formula for value in deal.values.values())
    for name, readings in setup.readings.items():
        if not at_closing[name]:
            continue
        used = setup.series(name).at(deal.terms.closing)
        if at_closing[name] == anywhere[name] and any(value != used for value in readings.values()):
            message = f"`{name}` is read only at closing, so the file's later values are not used"
            hint = "Give it with --set, or in the deal."
            yield warning("no-effect", message, deal.values[name].heading.name_span, hint)


def _amounts_that_stay(history: History) -> Iterator[Diagnostic]:
    setup, deal = history.setup, history.deal
    for name, readings in setup.readings.items():
        if name not in deal.values or deal.values[name].formula.type is not Type.MONEY or name in setup.overrides:
            continue
        last, end = readings[max(readings)], setup.readings_end(name)
        if last and end <= history.last.tick.date and setup.series(name).at(end) == last:
            amount = deal.terms.currency.show(int(last * deal.terms.currency.scale))
            message = f"`{name}` stays at its last reported {amount} throughout the projection"
            hint = f"If it should not, give the scenario `set {name} = AMOUNT`."
            yield warning("doubtful", message, deal.values[name].heading.name_span, hint)


def _shifts_of_the_past(history: History) -> Iterator[Diagnostic]:
    setup, last_actual = history.setup, history.last_actual
    if last_actual is None:
        return
    for line in setup.scenario.lines_in_force():
        if _shifts_from_the_start(line, setup):
            hint = f"To stress only what is projected, end it with `from {last_actual.tick.date}`."
            yield warning("doubtful", "this shifts the interest of the actual periods too", line.span, hint)


def _shifts_from_the_start(line: ScenarioLine, setup: Setup) -> bool:
    if line.kind not in ("index_shift", "coupon_shift"):
        return False
    key, shift = next(iter(line.settings.items()))
    if line.kind == "index_shift":
        index = key[1]
        if index in setup.readings or setup.scenario.index_shifts_from[index] is not None:
            return False
    return bool(setup.value(shift, setup.start))


def _values_set_for_the_past(history: History) -> Iterator[Diagnostic]:
    """A `set` beside the `collections` line, or inherited by it, is part of how that history is told."""
    setup, deal, last_actual = history.setup, history.deal, history.last_actual
    if last_actual is None or not setup.overrides:
        return
    lines = setup.scenario.lines_in_force()
    owner_of_file = next((line.owner for line in lines if line.kind == "collections"), BASE)
    as_it_happened = deal.scenarios.get(owner_of_file, setup.scenario)
    places: dict[str, Span | str] = {}
    for line in lines:
        if line.kind == "set" and line.owner not in as_it_happened.lineage:
            places |= {name: line.span for _, name in line.settings}
    places |= dict.fromkeys(setup.set_by_user, "--set")
    unset = Setup(deal, as_it_happened, None, history.collections.readings)
    reads = _reads_by_deal(deal)
    for name, place in places.items():
        as_set, as_it_was = setup.series(name), unset.series(name)
        days = [day for day in (*as_set.dates, *as_it_was.dates) if setup.start < day < last_actual.tick.date]
        if reads[name] and any(as_set.at(day) != as_it_was.at(day) for day in (setup.start, *days)):
            hint = f"To change only what is projected, give it `by date (OLD, {last_actual.tick.date}: NEW)`."
            yield warning("doubtful", f"this value of `{name}` applies to the actual periods too", place, hint)
