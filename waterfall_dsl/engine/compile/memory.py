"""Values kept from another moment: `previous`, averages, and the results of trials."""

from collections.abc import Callable

from waterfall_dsl.engine.compile import working
from waterfall_dsl.engine.compile.context import Context
from waterfall_dsl.engine.compile.distribution import Distribution
from waterfall_dsl.engine.compile.state import State
from waterfall_dsl.engine.plan import Expr, Set, Site, add, all_of, any_of, least, negate
from waterfall_dsl.model.formula import WINDOWS, Formula, Op
from waterfall_dsl.model.positions import Position
from waterfall_dsl.model.waterfalls import BEFORE_DISTRIBUTION, Trial


def _parts(state: State, *ops: Op) -> list[Formula]:
    return list(dict.fromkeys(part for part in state.dependencies.everything if part.op in ops))


def start_previous(state: State) -> None:
    """What a position does not state is worked out as things stand, an inner `previous` before the one around it."""
    position, in_formulas = state.setup.position, sorted(_parts(state, Op.PREVIOUS), key=lambda part: part.depth)
    for part in dict.fromkeys([*in_formulas, *state.dependencies.limbs_beside_grace]):
        stated = position.previous_value(part.args[0]) if position else None
        if stated:
            state.build.set(state.lower.remembered(part), state.setup.units(stated))
        elif part in in_formulas:
            state.build.set(state.lower.remembered(part), state.lower(part.args[0], state.now))


def remember_previous(state: State) -> None:
    parts = list(dict.fromkeys([*_parts(state, Op.PREVIOUS), *state.dependencies.limbs_beside_grace]))
    values = [state.build.fixed(state.lower(part.args[0], state.now)) for part in parts]
    for part, value in zip(parts, values, strict=True):
        state.build.set(state.lower.remembered(part), value)


def restore_samples(state: State, position: Position) -> None:
    for window in _parts(state, *WINDOWS):
        count, samples = state.lower.samples(window)
        newest_first = list(reversed(position.recent_values(window.args[0]) or ()))[: len(samples)]
        state.build.set(count, len(newest_first))
        for sample, value in zip(samples, newest_first, strict=False):
            state.build.set(sample, state.setup.units(value))


def take_samples(state: State, at: Context) -> None:
    """A figure of the pool alone is sampled each collection period, and any other each payment date."""
    for window in _parts(state, *WINDOWS):
        if state.dependencies.is_about_pool(window) == at.one_collection:
            count, samples = state.lower.samples(window)
            for older, newer in zip(samples[::-1], samples[-2::-1], strict=False):
                state.build.set(older, newer)
            state.build.set(samples[0], state.lower(window.args[0], at))
            state.build.set(count, least(add(count, 1), window.value))


def run_trial(state: State, trial: Trial, close_books: Callable[[], None]) -> None:
    build, name = state.build, trial.heading.name
    asked = [part for part in _parts(state, Op.AFTER_TRIAL) if part.value == name]
    with build.when(_is_needed(state, name)):
        with build.dry() as results:
            for event, supposed in trial.suppositions:
                build.set(state.slot(event, "tripped"), int(supposed))
            Distribution(state, state.now, trial).payment_date()
            close_books()
            results += [Set(state.lower.remembered(part), state.lower(part.args[0], state.now)) for part in asked]
        for part in asked if build.explaining else ():
            working.record(state, Site("working", part.span.words), [(part.type, state.lower.remembered(part))])


def _is_needed(state: State, trial: str) -> Expr:
    """A dry run costs as much as the date itself, so skip it while every limb that asks for it must fail."""

    def uses(formula: Formula) -> int:
        return sum(part.op is Op.AFTER_TRIAL and part.value == trial for part in formula.walk())

    elsewhere = sum(part.op is Op.AFTER_TRIAL and part.value == trial for part in state.dependencies.everything)
    reasons = []
    for name, event in state.deal.events.items():
        if event.tested != BEFORE_DISTRIBUTION or event.curable:
            continue
        for limb in event.limbs:
            condition = limb.condition.bare
            if limb.grace or not uses(condition) or any(part.op is Op.PREVIOUS for part in condition.walk()):
                continue
            elsewhere -= uses(condition)
            settled = []
            for part in condition.args if condition.op is Op.AND else ():
                if any(inner.op in (Op.AFTER_TRIAL, Op.EVENT) for inner in state.dependencies.reads(part)):
                    break
                settled.append(state.lower(part, state.now))
            reasons.append(all_of(negate(state.slot(name, "tripped")), *settled))
    return 1 if elsewhere else any_of(*reasons)
