"""Runs one scenario from end to end: collections, plan, trace, audit."""

from collections.abc import Mapping, Sequence
from datetime import date
from fractions import Fraction

import attrs

from waterfall_dsl.analysis.audit import audit
from waterfall_dsl.analysis.history import History
from waterfall_dsl.core.diagnostics import InputError, refuse
from waterfall_dsl.core.limits import MAX_REACHED_UNITS
from waterfall_dsl.engine.compiler import Compiler
from waterfall_dsl.engine.scalar import evaluate
from waterfall_dsl.model.checks.scenarios import behaviour_errors
from waterfall_dsl.model.collections import Collections
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.figures import POOL_CASH
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.parties import Note
from waterfall_dsl.model.series import Series
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.pool.file import CollectionsFile
from waterfall_dsl.tables.inputs import TablePath


@attrs.frozen
class Request:
    """What to run a deal on."""

    scenario: str = "base"
    collections: TablePath | None = None
    tape: TablePath | None = None
    overrides: Mapping[str, Formula] = attrs.Factory(dict)


def prepare(deal: Deal, request: Request) -> tuple[Setup, Collections]:
    setup = Setup(deal, request.scenario, request.overrides)
    if request.collections and request.tape:
        raise refuse("conflict", "a tape and a collections file were both given", deal.source.name, "Give one of them.")
    named = setup.scenario.collections
    if path := request.collections or (setup.path(named) if named and not request.tape else None):
        collections = CollectionsFile(path, setup).read()
        return Setup(deal, request.scenario, request.overrides, collections.series), collections
    if errors := list(behaviour_errors(setup)):
        raise InputError(*errors)
    from waterfall_dsl.pool.project import Projection

    return setup, Projection(setup, request.tape).collections()


def run_scenario(deal: Deal, request: Request, probes: Sequence[Formula] = (), explain: bool = False) -> History:
    setup, collections = prepare(deal, request)
    return run_on(setup, collections, request.tape, probes, explain)


def run_on(
    setup: Setup,
    collections: Collections,
    tape: TablePath | None = None,
    probes: Sequence[Formula] = (),
    explain: bool = False,
) -> History:
    targets = {name: _targets(note, setup, tape) for name, note in setup.deal.notes.items() if note.targets}
    compiler = Compiler(setup, collections, targets, probes, explain)
    plan = compiler.plan()
    history = History(setup, collections, plan, *evaluate(plan), compiler.absent_reads)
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
        targets.append((day, targets[-1][1] - setup.money(entry) if note.targets.repayments else setup.money(entry)))
    if note.targets.instalments:
        amount, dates = note.targets.instalments
        for day in dates.through(setup.deal.terms.legal_maturity):
            targets.append(
                (day, max(targets[-1][1] - int(setup.value(amount, day) * setup.deal.terms.currency.scale), 0))
            )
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
    if move := next((move for move in history.movements if move.paid > MAX_REACHED_UNITS), None):
        place = move.site.span if move.site.span.text else history.deal.source.name
        raise refuse("limit", f"on {move.date} an amount grows too large", place, "Check the rates and the units.")
