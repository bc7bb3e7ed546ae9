"""Says in a sentence how some steps differ from those that they became.

Whether they differ is already settled, by their canonical text. This only looks for the shortest true way to say it:
the range, the payees, their limits, the condition, the modifiers. Where none serves, it quotes both steps in full.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, assert_never

from waterfall_dsl.comparison.changes import Findings, Side
from waterfall_dsl.comparison.matching import Match, Matches
from waterfall_dsl.model.waterfalls import (
    Claim,
    Cover,
    Limited,
    Pay,
    Payee,
    Sharing,
    SharingMode,
    Step,
    StepRange,
    claims_in,
    payees,
)
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.steps import MODIFIERS


def range_change(matches: Matches, old: Step, new: Step) -> tuple[StepRange, StepRange] | None:
    """The old range and the new, if both steps are covers and they cover different steps."""
    if not (isinstance(old.action, Cover) and isinstance(new.action, Cover)):
        return None
    ranges = old.action.steps, new.action.steps
    return None if matches.same_range(*ranges) else ranges


def describe_change(
    findings: Findings, matches: Matches, match: Match, old_places: list[int], new_places: list[int]
) -> str:
    say = findings.say
    if parts := _parts_that_differ(findings, matches, match, old_places, new_places):
        return say.semicolons(parts)
    return findings.goes_from(say("the step", "该步骤"), match.left.words(old_places), match.right.words(new_places))


def _parts_that_differ(
    findings: Findings, matches: Matches, match: Match, old_places: list[int], new_places: list[int]
) -> list[str]:
    """Empty where the difference has no simpler wording than the steps in full."""
    before = [match.left.fields(place) for place in old_places]
    after = [match.right.fields(place) for place in new_places]
    if not (_differ_only_in_action(before) and _differ_only_in_action(after)):
        return []
    olds = [match.left.step(place) for place in old_places]
    news = [match.right.step(place) for place in new_places]

    parts = []
    if ranges := range_change(matches, olds[0], news[0]):
        parts.append(_range_words(findings, *ranges))
    if [fields["action"] for fields in before] != [fields["action"] for fields in after]:
        payment_changes = _payment_changes(findings, olds, news)
        if not payment_changes:
            return []
        parts += payment_changes
    if before[0]["condition"] != after[0]["condition"]:
        parts.append(_condition_change(findings, olds[0], news))
    for field in MODIFIERS:
        if before[0][field] != after[0][field]:
            parts.append(_modifier_change(findings, field, olds[0], news[0]))
    return parts


def _differ_only_in_action(steps: list[dict[str, str]]) -> bool:
    """If so, the first step's condition and modifiers stand for those of all."""
    rest = [fields | {"action": ""} for fields in steps]
    return all(fields == rest[0] for fields in rest)


def _range_words(findings: Findings, old: StepRange, new: StepRange) -> str:
    say, left, right = findings.say, findings.left, findings.right
    growth = (new.last - new.first) - (old.last - old.first)
    if growth > 0:
        length = say("a longer", "更长")
    elif growth < 0:
        length = say("a shorter", "更短")
    else:
        length = say("another", "不同")
    was, now = left.phrases.steps(old), right.phrases.steps(new)
    waterfall = right.deal.waterfalls[new.waterfall]
    last = right.phrases.step(waterfall.steps[new.last], waterfall.sources)
    if was == now:
        # The labels are as they were, and the steps behind them are not.
        was, now = (_steps_in(side, steps) for side, steps in ((left, old), (right, new)))
        return findings.goes_from(say("what it covers", "差额补足的范围"), was, now)
    return say(
        f"it covers {length} range of steps, {now} in place of {was}, ending with “{last}”",
        f"差额补足的范围{length}：由{was}变为{now}，止于“{last}”",
    )


def _steps_in(side: Side, steps: StepRange) -> str:
    waterfall = side.deal.waterfalls[steps.waterfall]
    return side.phrases.say.semicolons(side.phrases.step(waterfall.steps[place], waterfall.sources) for place in steps)


def _condition_change(findings: Findings, old: Step, news: Sequence[Step]) -> str:
    say = findings.say
    was, now = _when(findings.left, old), _when(findings.right, news[0])
    what = say.semicolons(findings.right.phrases.action(step.action) for step in news if step.action)
    return say(f"“{what}” now runs {now}, where it ran {was}", f"“{what}”的执行条件由“{was}”变为“{now}”")


def _when(side: Side, step: Step) -> str:
    return side.phrases.condition(step.condition) if step.condition else side.phrases.say("always", "始终")


def _modifier_change(findings: Findings, field: str, old: Step, new: Step) -> str:
    say = findings.say
    was = findings.left.phrases.modifiers(old, usual_sources=()).get(field, "")
    now = findings.right.phrases.modifiers(new, usual_sources=()).get(field, "")
    if was and now:
        return say(f"it pays {now}, not {was}", f"由“{was}”变为“{now}”")
    if now:
        return say(f"it now pays {now}", f"增加“{now}”")
    return say(f"it no longer pays {was}", f"不再“{was}”")


def _payment_changes(findings: Findings, olds: Sequence[Step], news: Sequence[Step]) -> list[str]:
    old, new = _as_one_claim(olds), _as_one_claim(news)
    if old is None or new is None:
        return []
    changes = list(_claim_changes(findings, old, new))
    if not changes:
        return []
    return [*_split_or_merge(findings.say, olds, news), *changes]


def _as_one_claim(steps: Sequence[Step]) -> Claim | None:
    """None unless every step pays."""
    claims = [step.action.claim for step in steps if isinstance(step.action, Pay)]
    if len(claims) != len(steps):
        return None
    return claims[0] if len(claims) == 1 else Sharing(SharingMode.IN_ORDER, tuple(claims))


def _split_or_merge(say: Language, olds: Sequence[Step], news: Sequence[Step]) -> Iterator[str]:
    # The payments that were written as one step share its span.
    old_count = len({step.span.start for step in olds})
    new_count = len({step.span.start for step in news})
    if old_count > new_count:
        yield say(f"{old_count} steps are merged", "步骤合并")
    elif old_count < new_count:
        yield say(f"one step is split into {new_count}", "步骤拆分")


def _claim_changes(findings: Findings, old: Claim, new: Claim) -> Iterator[str]:
    say, left, right = findings.say, findings.left, findings.right
    before, after = _payees_by_text(left, old), _payees_by_text(right, new)
    kept = [payee for text, payee in after.items() if text in before]
    added = [payee for text, payee in after.items() if text not in before]
    gone = [payee for text, payee in before.items() if text not in after]

    if len(kept) > 1:
        old_mode, new_mode = _only_mode(old), _only_mode(new)
        if old_mode and new_mode and old_mode != new_mode:
            who = _payee_words(right, kept)
            subject = say(f"the payment of {who}", who)
            yield findings.goes_from(subject, left.phrases.word(old_mode), right.phrases.word(new_mode))
        elif _ranking(left, old, among=after) != _ranking(right, new, among=before):
            claim = right.phrases.claim(new)
            yield say(f"it now pays {claim}", f"改为支付{claim}")
            return
    if added:
        who = _payee_words(right, added)
        yield say(f"it now also pays {who}", f"增加{who}")
    if gone:
        who = _payee_words(left, gone)
        yield say(f"it no longer pays {who}", f"不再支付{who}")
    yield from _limit_changes(findings, old, new, kept=before.keys() & after.keys())


def _payees_by_text(side: Side, claim: Claim) -> dict[str, Payee]:
    return {side.canon.value(payee): payee for payee in payees(claim)}


def _payee_words(side: Side, chosen: list[Payee]) -> str:
    return side.phrases.say.list([side.phrases.payee(payee) for payee in chosen])


def _only_mode(claim: Claim) -> str | None:
    """How the payees share, if one word says it."""
    modes = [inner.mode for inner in claims_in(claim) if isinstance(inner, Sharing)]
    return modes[0] if len(modes) == 1 else None


def _ranking(side: Side, claim: Claim, among: Collection[str]) -> str:
    """How the given payees rank and share, as canonical text without their limits."""
    match claim:
        case Payee():
            text = side.canon.value(claim)
            return text if text in among else ""
        case Limited():
            return _ranking(side, claim.claim, among)
        case Sharing():
            rankings = [_ranking(side, member, among) for member in claim.members]
            members = [text for text in rankings if text]
            if len(members) < 2:
                return "".join(members)
            if claim.mode is not SharingMode.IN_ORDER:
                members.sort()
            shares = sorted(side.canon.formula(share) for share in claim.shares)
            return f"{claim.mode}{shares}{claim.until_all_paid}{members}"
        case _:
            assert_never(claim)


class _Limits(NamedTuple):
    """The limits and the condition on some payees. `text` is canonical."""

    text: str
    payee_words: str
    words: str


def _limit_changes(findings: Findings, old: Claim, new: Claim, kept: set[str]) -> Iterator[str]:
    say = findings.say
    before, after = _limits_by_payees(findings.left, old), _limits_by_payees(findings.right, new)
    no_limits = _Limits("", "", say("none", "无"))
    for limited_payees in before | after:
        was, now = before.get(limited_payees, no_limits), after.get(limited_payees, no_limits)
        if was.text != now.text and limited_payees <= kept:
            who = now.payee_words or was.payee_words
            yield findings.goes_from(say(f"the limit on {who}", f"{who}的限额"), was.words, now.words)


def _limits_by_payees(side: Side, claim: Claim) -> dict[frozenset[str], _Limits]:
    phrases, canon = side.phrases, side.canon
    found = {}
    for inner in claims_in(claim):
        if isinstance(inner, Limited):
            text = canon.value(inner.limits, "limits") + canon.value(inner.condition)
            words = [phrases.limit(limit) for limit in inner.limits]
            if inner.condition:
                words.append(phrases.condition(inner.condition))
            key = frozenset(_payees_by_text(side, inner))
            found[key] = _Limits(text, _payee_words(side, payees(inner)), phrases.say.clauses(words))
    return found
