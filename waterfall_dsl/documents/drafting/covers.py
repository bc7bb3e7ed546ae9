"""Finds the steps of another waterfall whose shortfall a clause makes good."""

from collections.abc import Callable

from waterfall_dsl.documents.clauses import Payment
from waterfall_dsl.documents.drafting.cast import Cast
from waterfall_dsl.documents.drafting.outline import Outline, Step, opposite
from waterfall_dsl.documents.mentions import Mention


def covered_steps(
    payment: Payment, own: Outline, outlines: list[Outline], cast: Cast, doubt: Callable[[str], None]
) -> str:
    """The range as the language writes it, or nothing if no waterfall has such steps."""
    accounts = {word.concept for word in payment.accounts}
    candidates = [
        one
        for one in outlines
        if one.occasion == own.occasion
        and one.sources[0] not in own.sources
        and not set(map(opposite, own.guards)) & set(one.guards)
    ]
    for target in sorted(candidates, key=lambda one: one.sources[0] not in accounts):
        ends = _labelled(payment.covers, target) if payment.covers else _as_far_as(payment, target, cast, doubt)
        if ends:
            if accounts and target.sources[0] not in accounts:
                doubt(f"the steps that it covers are taken to be those of `{target.name}`")
            return " to ".join(dict.fromkeys(f"{target.name}({step.label})" for step in ends))
    return ""


def _labelled(labels: tuple[str, str], target: Outline) -> list[Step]:
    """The labels may be those of another statement of the same order."""
    assert target.telling
    for order in (target.telling.order, *target.telling.others):
        written = [clause.label for clause in order.clauses]
        if set(labels) <= set(written) and len(written) == len(target.steps):
            return [target.steps[written.index(label)] for label in labels]
    return []


def _as_far_as(payment: Payment, target: Outline, cast: Cast, doubt: Callable[[str], None]) -> list[Step]:
    def payees(mentions: list[Mention]) -> set[tuple[str, str]]:
        return {
            (name, one.item)
            for one in mentions
            for name in (cast.notes.named(one.word) if one.word.section == "note" else [one.word.concept])
        }

    wanted = payees(payment.covers_through)
    paying = [
        step for step in target.steps if any(wanted & payees(one.mentions) for one in step.clause.reading.payments)
    ]
    if len(paying) > 1 and not any(one.cap and one.cap.beyond for one in payment.covers_through):
        doubt("several steps pay the payee that it names, and it is taken to cover as far as the last")
    return [target.steps[0], paying[-1]] if paying else []
