"""Steps that can never pay, and states in which the wrong number of waterfalls run."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice
from typing import NamedTuple, assert_never

from waterfall_dsl.core.diagnostics import Diagnostic, error, warning
from waterfall_dsl.frontend.checks.cash import accounts_paid_into
from waterfall_dsl.frontend.checks.states import PossibleState, TooManyStates, find_state
from waterfall_dsl.frontend.checks.subject import Subject
from waterfall_dsl.frontend.declarations.claims import amounts_owed
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    Claim,
    Cover,
    Item,
    Limited,
    Occasion,
    Pay,
    Payee,
    Sharing,
    SharingMode,
    Step,
    Waterfall,
    claims_in,
    may_hold_cash_back,
    paid_claim,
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
        for place in steps:
            covered = target.steps[place]
            claim = paid_claim(covered)
            if claim and takes_all(claim):
                hint = "End the range before it, or give it a limit."
                where = [(covered.span, "takes the rest")]
                yield error("conflict", "no amount could cover a step that takes the rest", steps.span, hint, where)


def _plain_payees(claim: Claim) -> list[Payee]:
    """Those paid all that they are owed, as far as the cash goes."""
    match claim:
        case Payee():
            return [claim]
        case Sharing():
            if claim.mode is SharingMode.SPLIT:
                return []
            return [payee for member in claim.members for payee in _plain_payees(member)]
        case Limited():
            return []
        case _:
            assert_never(claim)


def _claim_on_all_cash(step: Step) -> Claim | None:
    """The claim that the step pays, unless it keeps some cash back."""
    return None if may_hold_cash_back(step) else paid_claim(step)


def _empties(step: Step) -> bool:
    claim = _claim_on_all_cash(step)
    if claim is None:
        return False
    return takes_all(claim) and not any(isinstance(inner, Limited) for inner in claims_in(claim))


def _moves_cash(step: Step) -> bool:
    match step.action:
        case Pay() | Cover():
            return True
        case BookEntry() | None:
            return False
        case _:
            assert_never(step.action)


class _Effect(NamedTuple):
    """What a step means for those below it. It has paid `settled` in full, unless it has used up its sources."""

    step: Step
    moves_cash: bool
    pays_into: set[str]
    can_block: bool
    empties: bool
    settled: set[tuple[str, str]]


def _effect(subject: Subject, step: Step) -> _Effect:
    claim = _claim_on_all_cash(step)
    settled = _settled(subject, claim) if claim else set()
    return _Effect(
        step=step,
        moves_cash=_moves_cash(step),
        pays_into=accounts_paid_into(subject.deal, step),
        can_block=claim is not None and subject.dependencies.is_steady(step.condition),
        empties=_empties(step),
        settled=settled,
    )


def _settled(subject: Subject, claim: Claim) -> set[tuple[str, str]]:
    settled: set[tuple[str, str]] = set()
    for payee in _plain_payees(claim):
        # More of these can be due at a later step of the same date.
        is_fee_at_step = payee.item is Item.FEE and subject.dependencies.at_step(payee.name)
        if payee.item not in (Item.FILL, Item.SCHEDULED, Item.HURDLE) and not is_fee_at_step:
            settled.update(amounts_owed(payee))
    return settled


def _blockers(above: list[_Effect], step: Step) -> Iterator[Step]:
    """Nearest first: steps after which this one has no cash, or nobody left to pay."""
    owed = [amounts_owed(payee) for payee in step_payees(step)]
    wanted = {part for parts in owed for part in parts} if all(owed) else set()
    for earlier in reversed(above):
        # A book entry may make more due, and a payment into a source brings fresh cash.
        if not earlier.moves_cash or not earlier.pays_into.isdisjoint(step.sources):
            return
        leaves_nothing = earlier.empties or (wanted and wanted <= earlier.settled)
        if leaves_nothing and earlier.can_block and set(step.sources) <= set(earlier.step.sources):
            yield earlier.step


def unreachable_steps(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    covers = [step.action.steps for _, _, step in deal.steps() if isinstance(step.action, Cover)]
    effects = {name: [_effect(subject, step) for step in deal.waterfalls[name].steps] for name in deal.waterfalls}
    for name, waterfall in deal.waterfalls.items():
        for index, step in enumerate(waterfall.steps):
            if step.action is None:
                continue
            # A cover brings fresh cash to the first step of its range.
            starts = [steps.first for steps in covers if steps.waterfall == name and index in steps]
            above = effects[name][max(starts, default=0) : index] if _moves_cash(step) else []
            blockers = list(islice(_blockers(above, step), _MOST_BLOCKERS))
            with suppress(TooManyStates):
                yield from _unreachable(subject, waterfall, step, blockers)


def _state_with_all(deal: Deal, conditions: list[Formula | None]) -> PossibleState | None:
    return find_state(deal, conditions, lambda state: all(map(state.holds, conditions)))


def _unreachable(subject: Subject, waterfall: Waterfall, step: Step, blockers: list[Step]) -> Iterator[Diagnostic]:
    # One that can change as steps are paid may no longer hold when this step is reached.
    outer = waterfall.condition if subject.dependencies.is_steady(waterfall.condition) else None
    own = [step.condition, outer]
    blocking = [blocker.condition for blocker in blockers]

    def is_reached(state: PossibleState) -> bool:
        return all(map(state.holds, own)) and not any(map(state.holds, blocking))

    if _state_with_all(subject.deal, own) is None:
        causes = [(outer.span, "the waterfall's condition")] if outer else []
        hint = "Check the conditions."
        yield error("unreachable-step", "this step's condition can never hold", step.span, hint, causes)
    elif blockers and find_state(subject.deal, [*own, *blocking], is_reached) is None:
        causes = []
        for blocker in reversed(blockers[:3]):
            causes.append((blocker.span, "takes the rest" if _empties(blocker) else "has paid it"))
        hint = "Move it higher, or limit the earlier step."
        yield error("unreachable-step", "this step can never pay anything", step.span, hint, causes)


def _payees(waterfall: Waterfall) -> set[Payee]:
    return {payee for step in waterfall.steps for payee in step_payees(step)}


def _pays_out(deal: Deal, waterfall: Waterfall) -> bool:
    return any(payee.name not in deal.accounts for payee in _payees(waterfall))


def _pays_from(waterfall: Waterfall, account: str) -> bool:
    """A book entry has no sources."""
    return any(account in step.sources for step in waterfall.steps)


def _state_without(deal: Deal, waterfalls: list[Waterfall]) -> PossibleState | None:
    conditions = [waterfall.condition for waterfall in waterfalls]
    with suppress(TooManyStates):
        return find_state(deal, conditions, lambda state: not any(map(state.holds, conditions)))
    return None


def missing_waterfalls(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    if "waterfall" in subject.doubtful or not deal.waterfalls:
        return
    regular = [waterfall for waterfall in deal.waterfalls.values() if waterfall.occasion is Occasion.PAYMENT_DATES]
    paying_out = [waterfall for waterfall in regular if _pays_out(deal, waterfall)]
    state = _state_without(deal, paying_out or regular)
    if state and (paying_out or not subject.steps_in_doubt):
        first = (paying_out or list(deal.waterfalls.values()))[0]
        hint = "Cash then waits, and interest falls into arrears. If that is not meant, add a waterfall for that state."
        report = warning if paying_out else error
        yield report("no-waterfall", f"no waterfall pays anyone {state}", first.heading.name_span, hint)
        return
    for name, account in deal.accounts.items():
        using = [waterfall for waterfall in regular if _pays_from(waterfall, name)]
        if account.receipts and using and (state := _state_without(deal, using)):
            hint = "Its collections will wait there. If that is not meant, add it to a waterfall's `from`."
            yield warning("no-waterfall", f"no waterfall pays from `{name}` {state}", account.heading.name_span, hint)


def competing_waterfalls(subject: Subject) -> Iterator[Diagnostic]:
    deal = subject.deal
    waterfalls = list(deal.waterfalls.values())
    for (start, first), (end, second) in combinations(enumerate(waterfalls), 2):
        source = _contested_source(first, waterfalls[start + 1 : end], second)
        if source is None:
            continue
        with suppress(TooManyStates):
            if state := _state_with_all(deal, [first.condition, second.condition]):
                message = f"`{first.heading.name}` and `{second.heading.name}` both pay out `{source}` {state}"
                hint = "Give them opposite conditions, such as `unless default` and `if default`."
                also = [(first.heading.name_span, "")]
                yield error("competing-waterfalls", message, second.heading.name_span, hint, also)


def _contested_source(first: Waterfall, between: list[Waterfall], second: Waterfall) -> str | None:
    """A source of both that nothing refills in between, if they pay the same payee or the first ends by emptying it."""
    if first.occasion is not second.occasion:
        return None
    steps_between = [step for waterfall in between for step in waterfall.steps] + list(second.steps[:1])
    refilled = {payee.name for step in steps_between for payee in step_payees(step)}
    shared = [name for name in first.sources if name in second.sources and name not in refilled]
    shared = [name for name in shared if _pays_from(first, name) and _pays_from(second, name)]
    if not shared:
        return None
    if _payees(first) & _payees(second) or _ends_by_emptying(first, shared[0]):
        return shared[0]
    return None


def _ends_by_emptying(waterfall: Waterfall, source: str) -> bool:
    if not waterfall.steps:
        return False
    last = waterfall.steps[-1]
    return _empties(last) and not last.condition and source in last.sources
