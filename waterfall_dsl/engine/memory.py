"""Values kept from another moment: `previous`, averages, and the results of trials."""

from collections.abc import Callable

from waterfall_dsl.engine import working
from waterfall_dsl.engine.context import Context
from waterfall_dsl.engine.distribution import Distribution
from waterfall_dsl.engine.plan import Expr, Set, Site, add, all_of, any_of, least, negate
from waterfall_dsl.engine.state import State
from waterfall_dsl.model.formula import WINDOWS, Formula, Op
from waterfall_dsl.model.waterfalls import BEFORE_DISTRIBUTION, Trial


def _parts(state: State, *ops: Op) -> list[Formula]:
    return list(dict.fromkeys(part for part in state.dependencies.everything if part.op in ops))


def remember_previous(state: State, at_start: bool = False) -> None:
    """At the start there is no earlier date, so an inner `previous` is set first and the outer copies it."""
    parts = sorted(_parts(state, Op.PREVIOUS), key=lambda part: part.depth)
    if at_start:
        for part in parts:
            state.build.set(state.lower.remembered(part), state.lower(part.args[0], state.now))
        return
    parts = list(dict.fromkeys([*parts, *state.dependencies.limbs_beside_grace]))
    values = [state.build.fixed(state.lower(part.args[0], state.now)) for part in parts]
    for part, value in zip(parts, values, strict=True):
        state.build.set(state.lower.remembered(part), value)


def _is_about_pool(state: State, window: Formula) -> bool:
    parts = list(state.dependencies.reads(window.args))
    figures = [key for part in parts for key in state.dependencies.figures(part)]
    only_pool = bool(figures) and all(owner in state.deal.pools for owner, _ in figures)
    return only_pool and not any(part.op in (Op.PREVIOUS, Op.EVENT) for part in parts)


def take_samples(state: State, at: Context) -> None:
    """A figure of the pool alone is sampled each collection period, and any other each payment date."""
    for window in _parts(state, *WINDOWS):
        if _is_about_pool(state, window) == at.one_collection:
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
