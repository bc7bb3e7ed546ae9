"""Steps that can never pay, and states in which the wrong number of waterfalls run."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice
from typing import NamedTuple

from waterfall_dsl.core.diagnostics import Diagnostic, error, warning
from waterfall_dsl.frontend.checks.cash import accounts_paid_into
from waterfall_dsl.frontend.checks.states import State, TooManyStates, find_state
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.frontend.declarations.claims import amounts_owed
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    Claim,
    Cover,
    Item,
    Limited,
    Pay,
    Payee,
    Sharing,
    Step,
    Waterfall,
    claims_in,
    step_payees,
    takes_all,
)

# More could only be weighed together in more states than are tried.
_MOST_BLOCKERS = 12


def any_waterfall(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    if not deal.waterfalls and not subject.doubtful:
        hint = "Add `waterfall main from ACCOUNT { ... }`."
        yield error("no-waterfall", "the deal has no waterfall", deal.terms.spans["deal"], hint)


def covered_ranges(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    for waterfall, index, step in deal.steps():
        if not isinstance(step.action, Cover):
            continue
        steps = step.action.steps
        target = deal.waterfalls[steps.waterfall]
        if target is waterfall and index in steps:
            yield error("circular", "this step covers itself", steps.span, "Put it before or after the range.")
        elif target.occasion != waterfall.occasion:
            yield error("conflict", "these steps run on another occasion", steps.span, "Cover steps that run with it.")
        elif target.sources and target.sources[0] not in deal.accounts:
            yield error("conflict", "these steps do not pay from an account", steps.span, "Cover another waterfall.")
        for covered in (target.steps[place] for place in steps):
            if isinstance(covered.action, Pay) and takes_all(covered.action.claim):
                hint = "End the range before it, or give it a limit."
                where = [(covered.span, "takes the rest")]
                yield error("conflict", "no amount could cover a step that takes the rest", steps.span, hint, where)


def _plain_payees(claim: Claim) -> list[Payee]:
    """Those paid all that they are owed, as far as the cash goes."""
    if isinstance(claim, Sharing) and claim.mode != "split":
        return [payee for member in claim.members for payee in _plain_payees(member)]
    return [claim] if isinstance(claim, Payee) else []


def _empties(step: Step) -> bool:
    if not isinstance(step.action, Pay) or step.keeping:
        return False
    claim = step.action.claim
    return takes_all(claim) and not any(isinstance(inner, Limited) for inner in claims_in(claim))


class _Effect(NamedTuple):
    """What a step means for those below it. It has paid `settled` in full, unless it has used up its sources."""

    step: Step
    is_book_entry: bool
    pays_into: set[str]
    can_block: bool
    empties: bool
    settled: set[tuple[str, str]]


def _effect(subject: Subject, step: Step) -> _Effect:
    claim = step.action.claim if isinstance(step.action, Pay) and not step.keeping else None
    settled = {
        owed
        for payee in (_plain_payees(claim) if claim else ())
        if payee.item not in (Item.FILL, Item.SCHEDULED, Item.HURDLE)
        and not (payee.item is Item.FEE and subject.dependencies.at_step(payee.name))
        for owed in amounts_owed(payee)
    }
    can_block = claim is not None and subject.dependencies.is_steady(step.condition)
    pays_into = accounts_paid_into(subject.deal, step)
    return _Effect(step, isinstance(step.action, BookEntry | None), pays_into, can_block, _empties(step), settled)


def _blockers(above: list[_Effect], step: Step) -> Iterator[Step]:
    """Nearest first: steps after which this one has no cash, or nobody left to pay."""
    owed = [amounts_owed(payee) for payee in step_payees(step)]
    wanted = {part for parts in owed for part in parts} if all(owed) else set()
    for earlier in reversed(above):
        if earlier.is_book_entry or not earlier.pays_into.isdisjoint(step.sources):
            return
        leaves_nothing = earlier.empties or (wanted and wanted <= earlier.settled)
        if leaves_nothing and earlier.can_block and set(step.sources) <= set(earlier.step.sources):
            yield earlier.step


def unreachable_steps(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    covers = [step.action.steps for _, _, step in deal.steps() if isinstance(step.action, Cover)]
    effects = {name: [_effect(subject, step) for step in one.steps] for name, one in deal.waterfalls.items()}
    for waterfall, index, step in deal.steps():
        if step.action is not None:
            name = waterfall.heading.name
            # A cover brings fresh cash to the first step of its range.
            starts = [steps.first for steps in covers if steps.waterfall == name and index in steps]
            above = [] if isinstance(step.action, BookEntry) else effects[name][max(starts, default=0) : index]
            with suppress(TooManyStates):
                yield from _unreachable(subject, waterfall, step, list(islice(_blockers(above, step), _MOST_BLOCKERS)))


def _unreachable(subject: Subject, waterfall: Waterfall, step: Step, blockers: list[Step]) -> Iterator[Diagnostic]:
    own = [step.condition, waterfall.condition if subject.dependencies.is_steady(waterfall.condition) else None]

    def reached(state: State) -> bool:
        return all(map(state.holds, own)) and not any(state.holds(blocker.condition) for blocker in blockers)

    if find_state(subject.deal, own, lambda state: all(map(state.holds, own))) is None:
        causes = [(own[1].span, "the waterfall's condition")] if own[1] else []
        yield error(
            "unreachable-step", "this step's condition can never hold", step.span, "Check the conditions.", causes
        )
    elif blockers and find_state(subject.deal, [*own, *(blocker.condition for blocker in blockers)], reached) is None:
        causes = [(one.span, "takes the rest" if _empties(one) else "has paid it") for one in reversed(blockers[:3])]
        hint = "Move it higher, or limit the earlier step."
        yield error("unreachable-step", "this step can never pay anything", step.span, hint, causes)


def _regular(deal: Deal) -> list[Waterfall]:
    return [waterfall for waterfall in deal.waterfalls.values() if not waterfall.occasion]


def _state_without(deal: Deal, waterfalls: list[Waterfall]) -> State | None:
    conditions = [waterfall.condition for waterfall in waterfalls]
    with suppress(TooManyStates):
        return find_state(deal, conditions, lambda state: not any(map(state.holds, conditions)))
    return None


def missing_waterfalls(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    if "waterfall" in subject.doubtful or not deal.waterfalls:
        return
    paying_out = [
        w for w in _regular(deal) if any(p.name not in deal.accounts for s in w.steps for p in step_payees(s))
    ]
    if (state := _state_without(deal, paying_out or _regular(deal))) and not (
        subject.steps_in_doubt and not paying_out
    ):
        first = (paying_out or list(deal.waterfalls.values()))[0]
        hint = "Add a waterfall for that state, or widen a condition."
        yield error("no-waterfall", f"no waterfall pays anyone {state}", first.heading.name_span, hint)
        return
    for name, account in deal.accounts.items():
        using = [w for w in _regular(deal) if any(name in step.sources for step in w.steps)]
        if account.receipts and using and (state := _state_without(deal, using)):
            hint = "Its collections will wait there. If that is not meant, add it to a waterfall's `from`."
            yield warning("no-waterfall", f"no waterfall pays from `{name}` {state}", account.heading.name_span, hint)


def competing_waterfalls(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    waterfalls = list(deal.waterfalls.values())
    for (start, first), (end, second) in combinations(enumerate(waterfalls), 2):
        between = [step for other in waterfalls[start + 1 : end] for step in other.steps] + list(second.steps[:1])
        refilled = {payee.name for step in between for payee in step_payees(step)}
        shared = [name for name in first.sources if name in second.sources and name not in refilled]
        if first.occasion != second.occasion or not shared:
            continue
        paid = [{payee for step in waterfall.steps for payee in step_payees(step)} for waterfall in (first, second)]
        emptied = any(_empties(step) and not step.condition and shared[0] in step.sources for step in first.steps[-1:])
        if not (paid[0] & paid[1] or emptied):
            continue
        conditions = [first.condition, second.condition]
        with suppress(TooManyStates):
            if state := find_state(deal, conditions, lambda state: all(map(state.holds, conditions))):  # noqa: B023
                message = f"`{first.heading.name}` and `{second.heading.name}` both pay out `{shared[0]}` {state}"
                hint = "Give them opposite conditions, such as `unless default` and `if default`."
                yield error(
                    "competing-waterfalls", message, second.heading.name_span, hint, [(first.heading.name_span, "")]
                )
