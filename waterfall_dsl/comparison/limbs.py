"""Changes to the limbs of an event."""

import attrs

from waterfall_dsl.comparison.changes import Findings, Mention, Side, take_pairs
from waterfall_dsl.core.text import width
from waterfall_dsl.model.formula import (
    AfterTrial,
    And,
    Declared,
    Figure,
    Formula,
    Input,
    MostSenior,
    Or,
    Today,
    Tripped,
)
from waterfall_dsl.model.waterfalls import Event, Limb

_Subject = Figure | MostSenior | Declared | Input | Tripped | Today
# Of a limb wider than this, only the part that changed is quoted.
_WIDEST_QUOTED = 80


def compare_limbs(findings: Findings, event: str, old: Event, new: Event) -> None:
    """`event` is what a summary calls the event. Limbs are paired by the strictest test first."""
    say, left, right = findings.say, findings.left, findings.right
    if old.needs_all == new.needs_all and _conditions(left, old) == _conditions(right, new):
        return
    olds, news = list(old.limbs), list(new.limbs)

    def unchanged(was: Limb, now: Limb) -> bool:
        return left.canon.value(was) == right.canon.value(now)

    def same_but_for_figures(was: Limb, now: Limb) -> bool:
        return _without_figures(left, was) == _without_figures(right, now)

    def same_subjects(was: Limb, now: Limb) -> bool:
        return _subjects(left, was) == _subjects(right, now)

    def same_grace(was: Limb, now: Limb) -> bool:
        # A limb meets itself when a deal is compared with itself under a map.
        return was is now or (was.grace is not None and was.grace == now.grace)

    def last_and_same_label(was: Limb, now: Limb) -> bool:
        return len(olds) == len(news) == 1 and was.label == now.label

    take_pairs(olds, news, unchanged)
    for are_alike in (same_but_for_figures, same_subjects, same_grace, last_and_same_label):
        for was, now in take_pairs(olds, news, are_alike):
            summary = _summary(findings, event, was, now)
            findings.add("changed", "events", summary, Mention([was.span], was), Mention([now.span], now))
    for limb in olds:
        words = left.phrases.limb(limb)
        summary = say(f"A limb of {event} is gone: {words}", f"{event}删除情形：{words}")
        findings.add("removed", "events", summary, Mention([limb.span], limb), None)
    for limb in news:
        words = right.phrases.limb(limb)
        summary = say(f"New limb of {event}: {words}", f"{event}新增情形：{words}")
        findings.add("added", "events", summary, None, Mention([limb.span], limb))


def _conditions(side: Side, event: Event) -> list[str]:
    """The event's limbs, with `a or b` in one limb the same as `a` and `b` in two.

    A limb stays whole if it has a grace period, or if it must wait for a trial or another event to be tested.
    """
    joined_by = And if event.needs_all else Or
    conditions = []
    for limb in event.limbs:
        waits = any(isinstance(part, AfterTrial | Tripped) for part in side.dependencies.reads(limb))
        if limb.grace or waits:
            conditions.append(side.canon.value(limb))
        else:
            conditions.extend(side.canon.operands(limb.condition, joined_by))
    return sorted(conditions)


def _without_figures(side: Side, limb: Limb) -> str:
    return attrs.evolve(side.canon, masked=True).formula(limb.condition)


def _subjects(side: Side, limb: Limb) -> set[str]:
    return {side.canon.formula(part) for part in limb.condition.walk() if isinstance(part, _Subject)}


def _summary(findings: Findings, event: str, old: Limb, new: Limb) -> str:
    say, left, right = findings.say, findings.left, findings.right
    if new.label:
        subject = say(f"Limb ({new.label}) of {event}", f"{event}第({new.label})项")
    else:
        subject = say(f"The condition of {event}", f"{event}的条件")
    was, now = left.phrases.limb(old), right.phrases.limb(new)
    if old.grace == new.grace and max(width(was), width(now)) > _WIDEST_QUOTED:
        subject = say(f"{subject} has a part that", f"{subject}中的一处")
        old_part, new_part = _narrowed(findings, old.condition, new.condition)
        was, now = left.phrases.formula(old_part), right.phrases.formula(new_part)
    return findings.goes_from(subject, was, now)


def _narrowed(findings: Findings, old: Formula, new: Formula) -> tuple[Formula, Formula]:
    """The smallest part of each that holds the whole difference."""
    if not old.differs_only_in_parts(new):
        return old, new
    differing = []
    for old_part, new_part in zip(old.parts, new.parts, strict=True):
        if findings.left.canon.formula(old_part) != findings.right.canon.formula(new_part):
            differing.append((old_part, new_part))
    if len(differing) == 1:
        return _narrowed(findings, *differing[0])
    return old, new
