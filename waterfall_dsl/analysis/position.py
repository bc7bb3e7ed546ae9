"""Stops a run after a payment date, and writes the position from which it carries on unchanged.

The text is checked before anybody sees it. It is added to the deal, read back and started, and every value that the
plan carries from one date to the next must then be what it was in the run. So a construct that keeps some state which
a position cannot express stops the command, and never yields a position that is quietly wrong.
"""

from collections.abc import Iterator, Mapping
from datetime import date

import attrs

from waterfall_dsl.analysis.assumptions import assumption_table
from waterfall_dsl.analysis.cautions import input_cautions
from waterfall_dsl.analysis.history import History, paused_state
from waterfall_dsl.analysis.position_text import position_text
from waterfall_dsl.analysis.request import Request
from waterfall_dsl.analysis.runner import compile_plan, prepare, run_on
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, InternalError, Source, refuse, warning
from waterfall_dsl.core.text import listing
from waterfall_dsl.engine.compile.carried import carried_keys
from waterfall_dsl.engine.compile.timeline import Timeline
from waterfall_dsl.engine.evaluate.scalar import evaluate
from waterfall_dsl.engine.plan import SlotKey
from waterfall_dsl.frontend.reader import read_deal
from waterfall_dsl.model.collections import POOL_COLUMNS, Collections, PoolCollections, value_column
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.past import past_at_start
from waterfall_dsl.model.setup import Setup
from waterfall_dsl.syntax.parser import parse
from waterfall_dsl.tables.table import Table

# These describe the collections that a run is given, and not the deal.
_OF_THE_COLLECTIONS = ("rows_left", "to_come")


@attrs.frozen
class WrittenPosition:
    """`source` is text to append to the deal: a position and a scenario, both called `name`."""

    deal: str
    scenario: str
    name: str
    date: date
    source: str
    assumptions: Table
    warnings: tuple[Diagnostic, ...]


def write_position(deal: Deal, request: Request, day: date, name: str | None) -> WrittenPosition:
    setup, collections = prepare(deal, request)
    scheduled = _scheduled_date(setup, day)
    name = _checked_name(deal, f"from_{scheduled:%Y_%m_%d}" if name is None else name)
    # The plan must reach the deal's end, since all that later dates read has to be carried.
    whole_life = attrs.evolve(setup.scenario, stop_after=None)
    unstopped = Setup(deal, whole_life, request.overrides, collections.readings, setup.projects)
    run = run_on(unstopped, collections, pause_after=scheduled)
    if run.paused is None:
        raise _not_reached(run, day, scheduled)
    carried = carried_keys(run.plan)
    source = position_text(run, run.paused, carried, name, stops=setup.scenario.stop_after is not None)
    _check_restart(deal, source, name, run.paused, carried)
    warnings = (*input_cautions(run), *_tape_left_out(run, request))
    return WrittenPosition(
        deal.name, setup.scenario.heading.name, name, scheduled, source, assumption_table(run.assumptions), warnings
    )


def _tape_left_out(run: History, request: Request) -> Iterator[Diagnostic]:
    if request.tape and run.last.tick.first_unread_row < run.collections.actual_rows:
        day = run.collections.dates[run.collections.actual_rows - 1]
        message = f"the tape lists the pool on {day}, which is after this position, so the position does not name it"
        yield warning("position-incomplete", message, str(request.tape), "Give --tape again when you run from it.")


def _scheduled_date(setup: Setup, day: date) -> date:
    timeline = Timeline(setup)
    payments = list(zip(timeline.dates[1:], timeline.cash_dates[1:], strict=True))
    # Of two payments whose cash moves on one day, the position follows the later.
    for scheduled, cash_date in reversed(payments):
        if day == scheduled or (day == cash_date and day not in timeline.dates):
            return scheduled
    raise _no_such_date(day, [cash_date for _, cash_date in payments])


def _no_such_date(day: date, known: list[date]) -> InputError:
    nearest = sorted(sorted(known, key=lambda other: abs(other - day))[:2])
    hint = f"The nearest {'are' if len(nearest) > 1 else 'is'} {listing([str(one) for one in nearest])}."
    return refuse("impossible-date", f"{day} is not a payment date of this run", "--date", hint if nearest else "")


def _not_reached(run: History, day: date, scheduled: date) -> InputError:
    last = run.last.tick
    if last.date > scheduled:
        return _no_such_date(day, [one.tick.cash_date for one in run.standings if one.tick.row])
    if run.last.deal_ended:
        message = f"the deal ends on {last.cash_date}, so it has no position after {day}"
        return refuse("impossible-date", message, "--date", "Give an earlier date.")
    hint = "Give a date up to then, add the later rows, or add --then-project."
    return refuse("impossible-date", f"the collections last only until {last.cash_date}", "--date", hint)


def _checked_name(deal: Deal, name: str) -> str:
    file, errors = parse(Source("--name", f"scenario {name} {{}}"))
    if errors or name == "cutoff" or [node.word("name") for node in file.declarations] != [name]:
        raise refuse(
            "syntax", f"`{name}` cannot be a name", "--name", "Use letters, digits and _, and start with a letter."
        )
    if name in deal.scenarios or name in deal.positions:
        raise refuse("duplicate", f"the deal already has `{name}`", "--name", "Give another name with --name.")
    return name


def _check_restart(deal: Deal, source: str, name: str, wanted: Mapping[SlotKey, int], carried: set[SlotKey]) -> None:
    reading = read_deal(Source(deal.source.name, deal.source.text + source), deal.folder)
    if reading.deal is None:
        errors = [one for one in reading.diagnostics if one.severity == "error"]
        if errors[0].code in ("limit", "reserved-name"):
            raise refuse(errors[0].code, f"the position cannot be added: {errors[0].message}", "", errors[0].hint)
        raise InternalError(f"the position does not fit the deal: {errors[0].message}")
    setup = Setup(reading.deal, name)
    nothing = dict.fromkeys([*POOL_COLUMNS, *map(value_column, deal.valuations)], ())
    pools = {pool: PoolCollections(nothing, setup.starting_balance(pool) or 0) for pool in deal.pools}
    collections = Collections((), pools)
    plan, _ = compile_plan(setup, collections, pause_after=setup.start)
    found = paused_state(plan, evaluate(plan, collections.additions).trace) or {}
    for key in carried & found.keys() - _unknown_slots(setup):
        if found[key] != wanted[key] and key[-1] not in _OF_THE_COLLECTIONS and key[0] != "value of":
            raise InternalError(f"a position cannot carry {key}: it is {wanted[key]}, and starts again as {found[key]}")


def _unknown_slots(setup: Setup) -> set[SlotKey]:
    """Those whose true value the run never had, so that the position rightly leaves them out."""
    unknown: set[SlotKey] = set()
    for pool in setup.deal.pools:
        if setup.starting_balance(pool) is None:
            unknown.update((pool, figure) for figure in POOL_COLUMNS)
        for total in past_at_start(setup, pool).unknown_totals:
            unknown.add((pool, total))
            # A fee on its own dates reads only the rise in the total, and the position does state that.
            unknown.update(("as last seen", fee, pool, total.removeprefix("cumulative_")) for fee in setup.deal.fees)
    return unknown
