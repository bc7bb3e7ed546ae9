"""Changes to the limbs of an event."""

from collections.abc import Callable, Sequence

from waterfall_dsl.comparison.changes import Findings, Mention, Side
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


def compare_limbs(findings: Findings, what: str, old: Event, new: Event) -> None:
    say, sides = findings.say, (findings.left, findings.right)
    if old.needs_all == new.needs_all and _as_one(findings.left, old) == _as_one(findings.right, new):
        return
    olds, news = list(old.limbs), list(new.limbs)
    likenesses: Sequence[Callable[[Side, Limb], object]] = (
        lambda side, limb: side.canon.value(limb),
        lambda side, limb: side.canon.but(masked=True).value(limb.condition),
        lambda side, limb: sorted({side.canon.formula(p) for p in limb.condition.walk() if isinstance(p, _Subject)}),
        lambda side, limb: limb.grace or id(limb),
        lambda side, limb: limb.label if len(olds) == len(news) == 1 else id(limb),
    )
    for exact, likeness in enumerate(likenesses):
        for was in list(olds):
            now = next((limb for limb in news if likeness(findings.right, limb) == likeness(findings.left, was)), None)
            if now is None:
                continue
            olds.remove(was)
            news.remove(now)
            if exact:
                limb = (
                    say(f"Limb ({now.label}) of {what}", f"{what}第({now.label})项")
                    if now.label
                    else say(f"The condition of {what}", f"{what}的条件")
                )
                words = findings.left.phrases.limb(was), findings.right.phrases.limb(now)
                summary = findings.goes(limb, *words)
                if was.grace == now.grace and max(map(width, words)) > 80:
                    before, after = _narrowed(findings, was.condition, now.condition)
                    summary = findings.goes(say(f"{limb} has a part that", f"{limb}中的一处"), before, after)
                findings.add("changed", "events", summary, Mention([was.span], was), Mention([now.span], now))
    for side, limbs in zip(sides, (olds, news), strict=True):
        for one in limbs:
            wording, mention = side.phrases.limb(one), Mention([one.span], one)
            if side is findings.right:
                findings.add(
                    "added",
                    "events",
                    say(f"New limb of {what}: {wording}", f"{what}新增情形：{wording}"),
                    None,
                    mention,
                )
            else:
                findings.add(
                    "removed",
                    "events",
                    say(f"A limb of {what} is gone: {wording}", f"{what}删除情形：{wording}"),
                    mention,
                    None,
                )


def _narrowed(findings: Findings, old: Formula, new: Formula) -> tuple[str, str]:
    """The smallest part of each that holds the whole difference, in words."""
    if old.differs_only_in_parts(new):
        pairs = zip(old.parts, new.parts, strict=True)
        differing = [
            (was, now) for was, now in pairs if findings.left.canon.formula(was) != findings.right.canon.formula(now)
        ]
        if len(differing) == 1:
            return _narrowed(findings, *differing[0])
    return findings.left.phrases.formula(old), findings.right.phrases.formula(new)


def _as_one(side: Side, event: Event) -> list[str]:
    """The event's limbs, with `a or b` in one limb the same as `a` and `b` in two."""
    parts: list[str] = []
    for limb in event.limbs:
        staged = any(isinstance(part, AfterTrial | Tripped) for part in side.dependencies.reads(limb))
        joined = And if event.needs_all else Or
        parts += [side.canon.value(limb)] if limb.grace or staged else side.canon.alternatives(limb.condition, joined)
    return sorted(parts)
