"""Values kept from another moment: `previous`, averages, and the results of trials."""

from collections.abc import Callable, Iterable

from waterfall_dsl.core.limits import MAX_REACHED_UNITS
from waterfall_dsl.core.value_types import Type
from waterfall_dsl.engine.compile import slot_types, working
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.distribution import Distribution
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.expressions import Expr, add, all_of, any_of, least, negate
from waterfall_dsl.engine.plan import Set
from waterfall_dsl.model.formula import AfterTrial, And, Formula, Previous, RecurringLet, Tripped, Window, of_kind
from waterfall_dsl.model.positions import Position
from waterfall_dsl.model.waterfalls import EventTiming, Trial


def _previous_values(state: State) -> list[Previous]:
    return list(dict.fromkeys(of_kind(Previous, state.dependencies.everything)))


def _windows(state: State) -> list[Window]:
    return list(dict.fromkeys(part for part in state.dependencies.everything if isinstance(part, Window)))


def _results_of(trial: str, parts: Iterable[Formula]) -> list[AfterTrial]:
    return [part for part in of_kind(AfterTrial, parts) if part.trial == trial]


def start_previous(state: State) -> None:
    """What a position does not state is worked out as things stand, an inner `previous` before the one around it."""
    position = state.setup.position
    in_formulas = sorted(_previous_values(state), key=lambda part: part.depth)
    for part in dict.fromkeys([*in_formulas, *state.dependencies.limbs_beside_grace]):
        stated = position.previous_value(part.inner) if position else None
        if stated:
            state.build.set(state.lower.remembered(part), state.setup.units(stated))
        elif isinstance(part.inner, RecurringLet):
            starting = state.deal.lets[part.inner.name].starting
            assert starting, "the reader gives one to each `let` that is read so"
            state.build.set(state.lower.remembered(part), state.setup.units(starting))
        elif part in in_formulas:
            state.build.set(state.lower.remembered(part), state.lower(part.inner, state.now))


def remember_previous(state: State) -> None:
    parts = list(dict.fromkeys([*_previous_values(state), *state.dependencies.limbs_beside_grace]))
    # `previous previous X` reads the old `previous X`, so none is changed until all have been worked out.
    values = [state.build.fixed(_to_remember(state, part), slot_types.OF_TYPE[part.type]) for part in parts]
    for part, value in zip(parts, values, strict=True):
        state.build.set(state.lower.remembered(part), value)


def _to_remember(state: State, part: Previous) -> Expr:
    value = state.lower(part.inner, state.now)
    if not isinstance(part.inner, RecurringLet):
        return value
    # It feeds on itself, so it can grow without end.
    return state.build.bounded(value, MAX_REACHED_UNITS * (1 if part.type is Type.MONEY else 100), part.span)


def restore_samples(state: State, position: Position) -> None:
    for window in _windows(state):
        count, samples = state.lower.samples(window)
        newest_first = list(reversed(position.recent_values(window.inner) or ()))[: len(samples)]
        state.build.set(count, len(newest_first))
        for sample, value in zip(samples, newest_first, strict=False):
            state.build.set(sample, state.setup.units(value))


def take_samples(state: State, at: Context) -> None:
    """A figure of the pool alone is sampled each collection period, and any other each payment date."""
    for window in _windows(state):
        if state.dependencies.is_about_pool(window) == at.one_collection:
            count, samples = state.lower.samples(window)
            for age in range(window.periods - 1, 0, -1):
                state.build.set(samples[age], samples[age - 1])
            state.build.set(samples[0], state.lower(window.inner, at))
            state.build.set(count, least(add(count, 1), window.periods))


def run_trial(state: State, trial: Trial, close_books: Callable[[], None]) -> None:
    build, name = state.build, trial.heading.name
    asked = list(dict.fromkeys(_results_of(name, state.dependencies.everything)))
    with build.when(_is_needed(state, name)):
        with build.dry() as results:
            for event, supposed in trial.suppositions:
                build.set(state.slot(event, "tripped"), int(supposed))
            Distribution(state, state.now, trial).payment_date()
            close_books()
            results += [Set(state.lower.remembered(part), state.lower(part.inner, state.now)) for part in asked]
        if build.explaining:
            for part in asked:
                working.note(state, part.span.words, (part.type, state.lower.remembered(part)))


def _is_needed(state: State, trial: str) -> Expr:
    """A dry run costs as much as the date itself, so skip it while every limb that asks for it must fail.

    A limb must fail once its event has tripped for good, or if it is `X and ...` and X is false. If anything but such
    limbs reads the trial, it always runs.
    """
    other_readers = len(_results_of(trial, state.dependencies.everything))
    reasons = []
    for name, event in state.deal.events.items():
        if event.tested is not EventTiming.BEFORE_DISTRIBUTION or event.curable:
            continue
        for limb in event.limbs:
            condition = limb.condition.bare
            reads = len(_results_of(trial, condition.walk()))
            if reads and not limb.grace and not condition.has(Previous):
                other_readers -= reads
                reasons.append(all_of(negate(state.slot(name, "tripped")), *_known_before_trials(state, condition)))
    return 1 if other_readers else any_of(*reasons)


def _known_before_trials(state: State, condition: Formula) -> list[Expr]:
    """The first parts of an `and`, as far as neither a trial nor an event can change them."""
    if not isinstance(condition, And):
        return []
    known = []
    for part in condition.conditions:
        if any(isinstance(inner, AfterTrial | Tripped) for inner in state.dependencies.reads(part)):
            break
        known.append(state.lower(part, state.now))
    return known
