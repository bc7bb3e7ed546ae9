"""Tests events and calls, and runs the clocks of grace periods.

A limb such as `A.arrears > 0 for 5 days` has a clock, which holds the last day of grace. Its condition is read only
after a distribution, to start or stop the clock. The limb itself holds once that last day has passed.
"""

from collections.abc import Iterable, Sequence

from waterfall_dsl.engine.compile import slot_types, working
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Apply, Expr, Slot, all_of, any_of, compare, most, negate, select
from waterfall_dsl.engine.functions import Given
from waterfall_dsl.engine.plan import Site, SiteKind
from waterfall_dsl.model.formula import Type, previous
from waterfall_dsl.model.waterfalls import Event, EventTiming, Limb, Trial


def check_events(state: State, events: Iterable[Event], at: Context, trial: Trial | None = None) -> None:
    """What a trial supposes of an event holds for the whole of the trial."""
    supposed = dict(trial.suppositions) if trial else {}
    for event in events:
        if event.heading.name not in supposed:
            check_limbs(state, event, event.limbs, at)


def grace_ends(state: State, event: Event, limb: Limb) -> Slot:
    """The last day of a grace period that is running, or 0."""
    name = event.heading.name
    return state.build.slot(("grace ends", name, limb), f"{name}({limb.label}).grace_ends", slot_types.DATE)


def _holds(state: State, event: Event, limb: Limb, at: Context) -> Expr:
    if not limb.grace:
        return state.lower(limb.condition, at)
    ends = grace_ends(state, event, limb)
    return all_of(compare(ends, ">", 0), compare(ends, "<", at.cash_date))


def _record(state: State, event: Event, limbs: Sequence[Limb], change: str, at: Context) -> None:
    pieces: list[working.Piece] = []
    day = at.cash_date
    if limbs and all(limb.grace for limb in limbs):
        day = most(*(grace_ends(state, event, limb) for limb in limbs))
    for limb in limbs:
        if pieces:
            pieces.append("; ")
        if limb.grace:
            words = limb.span.words.removeprefix(f"({limb.label}) ")
            pieces += [f"{words}, which ran out on ", (Type.DATE, grace_ends(state, event, limb))]
        else:
            pieces += working.filled_in(state, limb.condition, at)
    labels = ", ".join(dict.fromkeys(limb.label for limb in limbs))
    working.record(state, Site(SiteKind.EVENT, event.heading.name, change, step=labels), pieces, day)


def check_limbs(state: State, event: Event, limbs: Sequence[Limb], at: Context) -> None:
    build, name = state.build, event.heading.name
    tripped = state.slot(name, "tripped")
    # Each way is a set of limbs that is enough to trip the event.
    ways = [limbs] if event.needs_all else [[limb] for limb in limbs]
    conditions = [all_of(*(_holds(state, event, limb, at) for limb in way)) for way in ways]
    if event.curable:
        cured = all_of(state.lower.condition(event.cured_when, at), negate(any_of(*conditions)))
        with build.when(all_of(tripped, cured)):
            build.set(tripped, 0)
            _record(state, event, [], "cured", at)
    allowed = _is_exercised(state, name, at) if event.sale else 1
    for way, condition in zip(ways, conditions, strict=True):
        with build.when(all_of(negate(tripped), allowed, condition)):
            _record(state, event, way, "tripped", at)
            build.set(tripped, 1)
        if event.sale:
            noted = state.slot(name, "available")
            with build.when(all_of(negate(noted), negate(tripped), condition)):
                _record(state, event, way, "available", at)
                build.set(noted, 1)


def _is_exercised(state: State, call: str, at: Context) -> Expr:
    exercised = state.setup.scenario.exercised
    if call not in exercised:
        return 0
    if state.setup.is_open:
        return Apply(Given(("exercised", call), Type.CONDITION), (at.date,))
    first_day = exercised[call]
    return compare(at.date, ">=", first_day.toordinal()) if first_day else 1


def run_grace_clocks(state: State, at: Context) -> None:
    """After a distribution, a grace period starts, runs on or is called off."""
    for event in state.dependencies.event_order:
        for limb in event.limbs:
            if limb.grace:
                ends = grace_ends(state, event, limb)
                running = select(compare(ends, ">", 0), ends, state.lower.shift(at.cash_date, limb.grace))
                state.build.set(ends, select(state.lower(limb.condition, at), running, 0))


def trip_on_expired_grace(state: State, today: Expr, just_tested: bool = False) -> None:
    """A grace period runs out on its own day, so its event stands for whatever happens next, wherever it is tested.

    `just_tested` is for the end of a run, when the date's figures have not yet become the `previous` ones.
    """
    at = state.now.but(cash_date=today)
    for event in state.dependencies.event_order:
        waiting = [limb for limb in event.limbs if limb.grace]
        others = [limb for limb in event.limbs if not limb.grace]
        if event.sale or not waiting:
            continue
        if not event.needs_all:
            for limb in waiting:
                _trip_when_expired(state, event, [limb], _runs_out_first(state, event, limb, waiting), at)
        elif not others or event.tested is EventTiming.AFTER_DISTRIBUTION:
            # They are not tested again until the next distribution, so they stand as the last one left them.
            conditions = [limb.condition if just_tested else previous(limb.condition) for limb in others]
            as_last_tested = [state.lower(condition, state.now) for condition in conditions]
            _trip_when_expired(state, event, waiting, all_of(*as_last_tested), at)


def _runs_out_first(state: State, event: Event, limb: Limb, waiting: Sequence[Limb]) -> Expr:
    others = [grace_ends(state, event, other) for other in waiting if other is not limb]
    ends = grace_ends(state, event, limb)
    return all_of(*(any_of(compare(other, "=", 0), compare(other, ">=", ends)) for other in others))


def _trip_when_expired(state: State, event: Event, limbs: Sequence[Limb], others_hold: Expr, at: Context) -> None:
    tripped = state.slot(event.heading.name, "tripped")
    expired = [_holds(state, event, limb, at) for limb in limbs]
    with state.build.when(all_of(*expired, negate(tripped), others_hold)):
        _record(state, event, limbs, "tripped", at)
        state.build.set(tripped, 1)
