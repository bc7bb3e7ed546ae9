"""Changes to the steps of waterfalls.

Waterfalls are compared payment by payment, but a reader thinks in steps. So neighbouring payments to which the same
thing happened are gathered into a run, and each run is one change.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

import attrs

from waterfall_dsl.comparison.alignment import Link
from waterfall_dsl.comparison.changes import Findings
from waterfall_dsl.comparison.matching import Match, Matches, Payments
from waterfall_dsl.comparison.step_changes import describe_change, range_change
from waterfall_dsl.model.formula import Not


class _Run(NamedTuple):
    """Links that make one change. One that both moved and changed is in two runs."""

    links: list[Link]
    is_move: bool

    @property
    def left(self) -> list[int]:
        return [place for link in self.links for place in link.left]

    @property
    def right(self) -> list[int]:
        return [place for link in self.links for place in link.right]


def compare_priorities(findings: Findings, matches: Matches) -> None:
    reported = _report_moves_between_waterfalls(findings, matches)
    for match in matches.by_name.values():
        differences = {link: _difference(matches, match, link) for link in match.links if link not in reported}
        for run in _without_exceptions(findings, match, _runs(match, differences)):
            if run.is_move:
                _report_move(findings, match, run)
            else:
                _report_change(findings, matches, match, run)
        unchanged = [link for link, difference in differences.items() if difference is None]
        _remark_on_odd_cents(findings, match, unchanged)
        _remark_on_splits_and_merges(findings, match, [link for link in unchanged if not link.moved])


def _difference(matches: Matches, match: Match, link: Link) -> Hashable | None:
    """A key that is equal for links that differ in the same way, or None if the payment is as it was."""
    if not link.has_both_sides:
        return "added" if link.right else "removed"
    if len(link.left) > 1 or len(link.right) > 1:
        return link  # no two regroupings are alike
    (old,), (new,) = link.left, link.right
    before, after = match.left.fields(old), match.right.fields(new)
    if range_change(matches, match.left.step(old), match.right.step(new)):
        after["action"] += " over other steps"
    changed = tuple((before[field], after[field]) for field in before if before[field] != after[field])
    return changed or None


def _runs(match: Match, differences: dict[Link, Hashable | None]) -> list[_Run]:
    """In the order of the links. Payments that move together may span steps, and those that change together may not."""
    moved = [link for link in differences if link.moved]
    runs = [_Run(links, is_move=True) for links in _neighbours(match, moved, within_step=False)]
    alike = defaultdict(list)
    for link, difference in differences.items():
        if difference is not None:
            alike[difference].append(link)
    for changed in alike.values():
        runs += [_Run(links, is_move=False) for links in _neighbours(match, changed, within_step=True)]
    return sorted(runs, key=lambda run: match.links.index(run.links[0]))


def _without_exceptions(findings: Findings, match: Match, runs: list[_Run]) -> list[_Run]:
    """Reports each step that has become two with opposite conditions, or the reverse, and gives the other runs.

    "The seniors go pro rata after acceleration" is written as a condition on the old step and a new step beside it.
    """
    for step, pair, is_new in _exceptions(match):
        left, right = (step, pair) if is_new else (pair, step)
        inside = [run for run in runs if set(run.left) <= set(left) and set(run.right) <= set(right)]
        if not inside or any(run not in inside and ({*run.left} & {*left} or {*run.right} & {*right}) for run in runs):
            continue
        runs = [run for run in runs if run not in inside]
        one, two = (match.left, match.right) if is_new else (match.right, match.left)
        summary = _exception_words(findings, one, step, two, pair, is_new)
        where = match.right.where(right)
        summary = findings.say(f"{where}: {summary}", f"{where}：{summary}")
        findings.add("changed", "priority", summary, match.left.mention(left), match.right.mention(right))
    return runs


def _exceptions(match: Match) -> Iterator[tuple[list[int], list[int], bool]]:
    """The places of the one step, those of the two with the usual one first, and whether the two are on the right."""
    for one, two, is_new in ((match.left, match.right, True), (match.right, match.left, False)):
        plain = {one.without_condition(places): places for places in one.by_step() if not one.step(places[0]).condition}
        for first, second in pairwise(two.by_step()):
            ours, theirs = two.step(first[0]).condition, two.step(second[0]).condition
            if not (ours and theirs) or two.side.canon.formula(Not(ours)) != two.side.canon.formula(theirs):
                continue
            for usual, other in ((first, second), (second, first)):
                if (step := plain.get(two.without_condition(usual))) and two.payees(usual) == two.payees(other):
                    yield step, [*usual, *other], is_new
                    break


def _exception_words(
    findings: Findings, one: Payments, step: list[int], two: Payments, pair: list[int], is_new: bool
) -> str:
    usual, exception = one.waterfall.steps[one.step_index(step[0])], two.waterfall.steps[two.step_index(pair[-1])]
    assert exception.condition
    when = two.side.phrases.condition(exception.condition)
    plain = one.side.phrases.step(usual, one.waterfall.sources)
    special = two.side.phrases.step(attrs.evolve(exception, condition=None), two.waterfall.sources)
    old, new = (plain, special) if is_new else (special, plain)
    return findings.say(f"{when}, “{old}” becomes “{new}”", f"{when}，由“{old}”变为“{new}”")


def _neighbours(match: Match, links: list[Link], within_step: bool) -> list[list[Link]]:
    groups: list[list[Link]] = []
    for link in sorted(links, key=lambda link: (link.right, link.left)):
        if groups and _follows(match, groups[-1][-1], link, within_step):
            groups[-1].append(link)
        else:
            groups.append([link])
    return groups


def _follows(match: Match, last: Link, link: Link, within_step: bool) -> bool:
    """Whether it comes straight after `last` on each of its sides and, if asked, in the same step on one of them."""
    shares_step = False
    for payments, before, after in ((match.left, last.left, link.left), (match.right, last.right, link.right)):
        if not after:
            continue
        if before[-1] + 1 != after[0]:
            return False
        if payments.step_index(before[-1]) == payments.step_index(after[0]):
            shares_step = True
    return shares_step or not within_step


def _report_change(findings: Findings, matches: Matches, match: Match, run: _Run) -> None:
    say, left, right = findings.say, match.left, match.right
    if not run.left:
        where, words = right.where(run.right), right.words(run.right)
        summary = say(f"{where} is new: {words}", f"新增{where}：{words}")
        findings.add("added", "priority", summary, None, right.mention(run.right))
    elif not run.right:
        where, words = left.where(run.left), left.words(run.left)
        summary = say(f"{where} is gone: {words}", f"删除{where}：{words}")
        findings.add("removed", "priority", summary, left.mention(run.left), None)
    else:
        where, words = right.where(run.right), describe_change(findings, matches, match, run.left, run.right)
        summary = say(f"{where}: {words}", f"{where}：{words}")
        findings.add("changed", "priority", summary, left.mention(run.left), right.mention(run.right))


def _report_move(findings: Findings, match: Match, run: _Run) -> None:
    say, left, right = findings.say, match.left, match.right
    where = right.where(run.right)
    crossed = sorted(match.crossed_by(run.links), key=lambda link: link.right[0])
    if not crossed:
        english = f"{where} changes places only with steps that never run with it."
        findings.remarks.append(say(english, f"{where}仅与不会同时执行的步骤互换了位置。"))
        return
    moved = right.words(run.right)
    if crossed[0].right[0] < run.right[0]:
        other = right.words(crossed[-1].right)
        summary = say(f"{where}: “{moved}” moves down, to after “{other}”", f"{where}：“{moved}”后移至“{other}”之后")
    else:
        other = right.words(crossed[0].right)
        summary = say(f"{where}: “{moved}” moves up, to before “{other}”", f"{where}：“{moved}”前移至“{other}”之前")
    findings.add("moved", "priority", summary, left.mention(run.left), right.mention(run.right))


@attrs.define
class _Unlinked:
    """Where payments of one text are gone, and where they are new."""

    gone: list[tuple[Payments, Link]] = attrs.Factory(list)
    new: list[tuple[Payments, Link]] = attrs.Factory(list)


def _report_moves_between_waterfalls(findings: Findings, matches: Matches) -> set[Link]:
    """A payment that is gone from just one waterfall and new in just one other has moved. Gives the links of those."""
    by_text: dict[str, _Unlinked] = defaultdict(_Unlinked)
    for match in matches.by_name.values():
        for link in match.links:
            if not link.right:
                by_text[match.left.facts[link.left[0]].text].gone.append((match.left, link))
            elif not link.left:
                by_text[match.right.facts[link.right[0]].text].new.append((match.right, link))
    reported = set()
    for unlinked in by_text.values():
        if len(unlinked.gone) == len(unlinked.new) == 1:
            (left, gone), (right, new) = unlinked.gone[0], unlinked.new[0]
            moved, source, target = right.words(new.right), left.where(gone.left), right.where(new.right)
            summary = findings.say(f"“{moved}” moves from {source} to {target}", f"“{moved}”由{source}移至{target}")
            findings.add("moved", "priority", summary, left.mention(gone.left), right.mention(new.right))
            reported |= {gone, new}
    return reported


def _remark_on_odd_cents(findings: Findings, match: Match, unchanged: list[Link]) -> None:
    for link in unchanged:
        if _as_written(match.left, link.left[0]) != _as_written(match.right, link.right[0]):
            where = match.right.where(link.right)
            english = f"{where} lists its pro rata payees in another order, which can move an odd cent."
            findings.remarks.append(findings.say(english, f"{where}的同顺序收款方排列次序不同，可能影响一分钱的尾差。"))


def _as_written(payments: Payments, place: int) -> str:
    return attrs.evolve(payments.side.canon, in_written_order=True).value(payments.step(place).action)


def _remark_on_splits_and_merges(findings: Findings, match: Match, in_place: list[Link]) -> None:
    say = findings.say
    old_steps = {link: match.left.step_index(link.left[0]) for link in in_place}
    new_steps = {link: match.right.step_index(link.right[0]) for link in in_place}
    for links in _scattered(old_steps, new_steps):
        where = match.right.where([link.right[0] for link in links])
        english = f"{where} splits a step, and pays in the same order."
        findings.remarks.append(say(english, f"{where}拆分了一个步骤，支付顺序不变。"))
    for links in _scattered(new_steps, old_steps):
        where = match.right.where([link.right[0] for link in links])
        english = f"{where} merges steps, and pays in the same order."
        findings.remarks.append(say(english, f"{where}合并了步骤，支付顺序不变。"))


def _scattered(steps_here: dict[Link, int], steps_there: dict[Link, int]) -> list[list[Link]]:
    """The links of each step on one side whose payments lie in several steps on the other."""
    scattered = []
    for step in sorted(set(steps_here.values())):
        links = [link for link in steps_here if steps_here[link] == step]
        if len({steps_there[link] for link in links}) > 1:
            scattered.append(links)
    return scattered
