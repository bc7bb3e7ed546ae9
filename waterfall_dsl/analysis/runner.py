"""Runs one scenario from end to end: collections, plan, trace, audit."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import TYPE_CHECKING

from waterfall_dsl.analysis.audit import audit
from waterfall_dsl.analysis.history import History
from waterfall_dsl.analysis.pasts import after_actuals
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.core.diagnostics import InputError, Span, refuse
from waterfall_dsl.core.limits import MAX_REACHED_UNITS
from waterfall_dsl.engine.compile.compiler import Compiler
from waterfall_dsl.engine.compile.state import Projected
from waterfall_dsl.engine.evaluate.scalar import evaluate
from waterfall_dsl.engine.plan import Plan
from waterfall_dsl.frontend.checks.scenarios import behaviour_errors
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.figures import POOL_CASH
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import Note
from waterfall_dsl.model.past import past_at_start
from waterfall_dsl.model.scenarios import Scenario
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.file import CollectionsFile
from waterfall_dsl.tables.inputs import TablePath

if TYPE_CHECKING:
    from waterfall_dsl.pool.project import Projection


def prepare(deal: Deal, request: Request, scenario: Scenario | None = None) -> tuple[Setup, Collections]:
    """`scenario` stands in for the one that the request names."""
    setup = Setup(deal, scenario or request.scenario, request.overrides)
    path = _collections_file(setup, request)
    if path is None or _then_projects(setup, request):
        projection = projection_of(setup, request)
        return projection.setup, projection.collections()
    collections = CollectionsFile(path, setup).read()
    if not collections.dates:
        hint = "Add the later rows, or project the rest with --then-project."
        raise refuse("no-collections", f"there is no row after the position's {setup.pool_start}", str(path), hint)
    return Setup(deal, setup.scenario, request.overrides, collections.readings, projects=False), collections


def _then_projects(setup: Setup, request: Request) -> bool:
    return request.then_project or setup.scenario.then_project


def _collections_file(setup: Setup, request: Request) -> TablePath | None:
    named, file = setup.scenario.collections, setup.deal.source.name
    if _then_projects(setup, request):
        if not (request.collections or named):
            raise refuse(
                "conflict", "there are no actual collections to run first", "--then-project", "Give --collections."
            )
    elif request.collections and request.tape:
        hint = "Give one of them, or add --then-project if the tape is the pool at the end of the collections."
        raise refuse("conflict", "a tape and a collections file were both given", file, hint)
    elif request.tape:
        return None
    return request.collections or (setup.path(named) if named else None)


def projection_of(setup: Setup, request: Request) -> "Projection":
    """With any actual collections that come first. Its own `setup` knows what those report."""
    from waterfall_dsl.pool.project import Actuals, Projection

    deal, scenario = setup.deal, setup.scenario
    if errors := list(behaviour_errors(setup)):
        raise InputError(*errors)
    path = _collections_file(setup, request)
    if path is None:
        return Projection(setup, request.tape)
    file = CollectionsFile(path, setup, _balances_of_tapes(setup))
    actual = file.read()
    if file.pools_that_end_early:
        name = file.pools_that_end_early[0]
        message = f"the pool `{name}` has no row for {actual.dates[-1]}, from which the rest is projected"
        hint = "End the file on a day for which every pool has a row."
        raise refuse("no-collections", message, str(path), hint)
    setup = Setup(deal, scenario, request.overrides, actual.readings)
    # Only a run can tell what the deal bought in the actual periods.
    buys = any(deal.buys_loans_for(name) for name in deal.pools)
    run = run_on(setup, actual) if buys and actual.dates else None
    pasts = {name: after_actuals(setup, actual, name, run) for name in deal.pools}
    tape = request.tape
    # A scenario's tape is as at the end of its own file, which a later position has left behind.
    is_current = bool(actual.dates) or file.last_passed_over == setup.pool_start
    if not tape and not request.collections and scenario.current_tape and is_current:
        tape = setup.path(scenario.current_tape)
    return Projection(setup, tape, Actuals(actual, pasts))


def _balances_of_tapes(setup: Setup) -> dict[str, int]:
    """Of each pool that a file of loans describes, and that states no balance."""
    from waterfall_dsl.pool.description import Description

    balances = {}
    for name in setup.deal.pools:
        pool, past = setup.pool(name), past_at_start(setup, name)
        if pool.can_be_projected and past.balance is None and not past.is_aged:
            balances[name] = round(
                sum(book.balance.sum() for _, book in Description(pool, past.origin, None, setup).books([]))
            )
    return balances


def run_scenario(deal: Deal, request: Request, probes: Sequence[Formula] = (), explain: bool = False) -> History:
    setup, collections = prepare(deal, request)
    history = run_on(setup, collections, probes, explain)
    history.request = request
    return history


def compile_plan(
    setup: Setup,
    collections: Collections,
    probes: Sequence[Formula] = (),
    explain: bool = False,
    pause_after: date | None = None,
) -> tuple[Plan, list[tuple[str, Span]]]:
    """Also gives each place that reads a column which the collections lack."""
    tape = _tape_at_cutoff(setup, collections)
    targets = {name: _targets(note, setup, tape) for name, note in setup.deal.notes.items() if note.targets}
    projected = Projected(targets, _original_values(setup, tape), _values_of_new_loans(setup))
    compiler = Compiler(setup, collections, projected, probes, explain, pause_after)
    return compiler.plan(), compiler.absent_reads


def _original_values(setup: Setup, tape: TablePath | None) -> dict[str, int]:
    values = {}
    for name, valuation in setup.deal.valuations.items():
        if valuation.starting:
            values[name] = setup.money(valuation.starting)
            continue
        from waterfall_dsl.pool.project import original_value

        if (value := original_value(name, setup, tape)) is not None:
            values[name] = value
    return values


def _values_of_new_loans(setup: Setup) -> dict[tuple[str, str], Series]:
    values = {}
    for pool in setup.deal.pools:
        for name in setup.deal.valuations_of(pool) if setup.pool(pool).new_loans else ():
            from waterfall_dsl.pool.project import value_of_new_loans

            values[name, pool] = value_of_new_loans(name, pool, setup)
    return values


def _tape_at_cutoff(setup: Setup, collections: Collections) -> TablePath | None:
    """A PAC's schedule was drawn up on the pool at the cut-off, so a later tape has no say in it."""
    name, pool = next(iter(collections.pools.items()))
    tape = (pool.past or past_at_start(setup, name)).tape
    return tape.path if tape and tape.date == setup.deal.terms.cutoff else None


def run_on(
    setup: Setup,
    collections: Collections,
    probes: Sequence[Formula] = (),
    explain: bool = False,
    pause_after: date | None = None,
) -> History:
    plan, absent_reads = compile_plan(setup, collections, probes, explain, pause_after)
    history = History(setup, collections, plan, *evaluate(plan, collections.additions), absent_reads)
    _refuse_huge_payments(history)
    _refuse_homeless_cash(history)
    audit(history)
    return history


def _targets(note: Note, setup: Setup, tape: TablePath | None) -> Series:
    assert note.targets
    if note.targets.band:
        from waterfall_dsl.pool.project import planned_amortisation

        return planned_amortisation(note, setup, tape)
    original = setup.money(note.balance)
    targets = [(date.min, original)]
    for day, entry in note.targets.table:
        amount = setup.money(entry)
        targets.append((day, targets[-1][1] - amount if note.targets.repayments else amount))
    if note.targets.instalments:
        instalment, dates = note.targets.instalments
        for day in dates.through(setup.deal.terms.legal_maturity):
            amount = int(setup.value(instalment, day) * setup.deal.terms.currency.scale)
            targets.append((day, max(targets[-1][1] - amount, 0)))
    return Series.of((day, Fraction(balance, setup.deal.terms.currency.scale)) for day, balance in targets)


def _refuse_homeless_cash(history: History) -> None:
    deal = history.deal
    received = {(receipt.pool, receipt.flow) for account in deal.accounts.values() for receipt in account.receipts}
    for pool in deal.pools:
        for flow in POOL_CASH:
            if (pool, flow) not in received and any(history.pool_column(pool, flow)):
                account = next(account for account in deal.accounts.values() if account.receipts)
                hint = f"Add `{pool}.{flow}` to what an account `receives`."
                raise refuse(
                    "missing-account",
                    f"the pool yields {flow.replace('_', ' ')}, which no account receives",
                    account.heading.name_span,
                    hint,
                )


def _refuse_huge_payments(history: History) -> None:
    """The plan checks balances. Cash that passes through within a date shows only here."""
    for move in history.movements:
        if move.paid > MAX_REACHED_UNITS:
            place = move.site.span if move.site.span.text else history.deal.source.name
            raise refuse("limit", f"on {move.date} an amount grows too large", place, "Check the rates and the units.")
