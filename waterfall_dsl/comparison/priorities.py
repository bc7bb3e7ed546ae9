"""Changes to the steps of waterfalls."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import attrs

from waterfall_dsl.comparison.alignment import Facts, Link, align
from waterfall_dsl.comparison.canon import Unit, units_of
from waterfall_dsl.comparison.changes import Findings, Mention, Side
from waterfall_dsl.comparison.step_changes import describe_change
from waterfall_dsl.frontend.checks.states import TooManyStates, find_state
from waterfall_dsl.model.formula import Formula
from waterfall_dsl.model.waterfalls import Cover, StepRange, Waterfall


def exclusive(side: Side, first: Formula | None, second: Formula | None) -> bool:
    """Whether the two can never hold on the same date, so that the order of what they guard is no matter."""
    if first and second and side.dependencies.is_steady(first) and side.dependencies.is_steady(second):
        with suppress(TooManyStates):
            return not find_state(side.deal, [first, second], lambda state: state.holds(first) and state.holds(second))
    return False


class Order:
    """One side of a pair of waterfalls."""

    def __init__(self, side: Side, waterfall: Waterfall) -> None:
        self.side = side
        self.waterfall = waterfall
        self.name = waterfall.heading.name
        self.units = units_of(waterfall, side.dependencies)
        canon = side.canon
        self.facts = [
            Facts(str(canon.step(unit.step, waterfall)), canon.payees(unit.step), unit.index) for unit in self.units
        ]

    def pick(self, places: Sequence[int]) -> list[Unit]:
        return [self.units[place] for place in places]

    def mention(self, places: Sequence[int]) -> Mention:
        return Mention([unit.step.span for unit in self.pick(places)], [unit.step for unit in self.pick(places)])

    def words(self, places: Sequence[int]) -> str:
        phrases = self.side.phrases
        return phrases.say("; ", "；").join(
            phrases.step(unit.step, self.waterfall.sources) for unit in self.pick(places)
        )

    def where(self, places: Sequence[int]) -> str:
        return f"{self.name} {''.join(dict.fromkeys(f'({unit.step.label})' for unit in self.pick(places)))}"


@attrs.frozen
class Matched:
    left: Order
    right: Order
    links: list[Link]


class Priorities:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.say = findings.say
        self.matched: dict[str, Matched] = {}
        for name, waterfall in findings.right.deal.waterfalls.items():
            if other := findings.right.counterparts.get(("waterfall", name)):
                left, right = (
                    Order(findings.left, findings.left.deal.waterfalls[other]),
                    Order(findings.right, waterfall),
                )
                self.matched[name] = Matched(left, right, self._align(left, right))

    def _align(self, left: Order, right: Order) -> list[Link]:
        if not self.findings.swapped:
            return align(left.facts, right.facts)
        return [Link(link.right, link.left, link.moved) for link in align(right.facts, left.facts)]

    def same_range(self, left: StepRange, right: StepRange) -> bool:
        """A step added or moved inside a range is a change of its own, and no change to the range."""
        matched = self.matched.get(right.waterfall)
        if matched is None or matched.left.waterfall.heading.name != left.waterfall:
            return False
        inside = [
            [n for n, unit in enumerate(order.units) if unit.index in steps]
            for order, steps in ((matched.left, left), (matched.right, right))
        ]
        for link in matched.links:
            within = [bool(set(places) & set(its)) for places, its in zip((link.left, link.right), inside, strict=True)]
            at_an_end = any(
                set(places) & {its[0], its[-1]} for places, its in zip((link.left, link.right), inside, strict=True)
            )
            if (link.left and link.right and not link.moved and within[0] != within[1]) or (
                at_an_end and not (link.left and link.right)
            ):
                return False
            if link.moved and within[0] != within[1] and not self._crossed(matched, [link]):
                return False
        return True

    def compare(self) -> None:
        strays = self._moved_between_waterfalls()
        for matched in self.matched.values():
            links = [link for link in matched.links if not any(link is stray for stray in strays)]
            moves = _runs([link for link in links if link.moved], by_step=False, matched=matched)
            reports = [(run, self._report_move) for run in moves]
            outcomes = [(link, self._outcome(matched, link)) for link in links]
            for outcome in dict.fromkeys(outcome for _, outcome in outcomes if outcome):
                runs = _runs([link for link, its in outcomes if its == outcome], by_step=True, matched=matched)
                reports += [(run, self._report) for run in runs]
            for run, report in sorted(reports, key=lambda entry: links.index(entry[0][0])):
                report(matched, run)
            self._note_rewrites(matched)

    def _outcome(self, matched: Matched, link: Link) -> tuple[str, ...]:
        """Links with the same outcome, in one step, make one change. An empty outcome is no change."""
        if not (link.left and link.right):
            return ("added",) if link.right else ("removed",)
        if len(link.left) > 1 or len(link.right) > 1:
            return ("regrouped", str(link))
        (old,), (new,) = matched.left.pick(link.left), matched.right.pick(link.right)
        before, after = (
            order.side.canon.step(unit.step, order.waterfall)
            for order, unit in ((matched.left, old), (matched.right, new))
        )
        covers = isinstance(old.step.action, Cover) and isinstance(new.step.action, Cover)
        if covers and not self.same_range(old.step.action.steps, new.step.action.steps):  # type: ignore[union-attr]
            after["action"] += " over other steps"
        return tuple(before[field] + after[field] for field in before if before[field] != after[field])

    def _report(self, matched: Matched, run: list[Link]) -> None:
        say, left, right = self.say, matched.left, matched.right
        olds, news = [n for link in run for n in link.left], [n for link in run for n in link.right]
        if not olds:
            summary = say(
                f"{right.where(news)} is new: {right.words(news)}", f"新增{right.where(news)}：{right.words(news)}"
            )
            self.findings.add("added", "priority", summary, None, right.mention(news))
        elif not news:
            summary = say(
                f"{left.where(olds)} is gone: {left.words(olds)}", f"删除{left.where(olds)}：{left.words(olds)}"
            )
            self.findings.add("removed", "priority", summary, left.mention(olds), None)
        else:
            steps = [[unit.step for unit in order.pick(places)] for order, places in ((left, olds), (right, news))]
            what = describe_change(
                self.findings, (left.waterfall, right.waterfall), steps[0], steps[1], self.same_range
            )
            what = what or self.findings.goes(say("the step", "该步骤"), left.words(olds), right.words(news))
            self.findings.add(
                "changed",
                "priority",
                say(f"{right.where(news)}: {what}", f"{right.where(news)}：{what}"),
                left.mention(olds),
                right.mention(news),
            )

    def _crossed(self, matched: Matched, run: list[Link]) -> list[Link]:
        """The payments that the run has passed, leaving out those that never run on the same date as it."""
        first = run[0]
        return [
            link
            for link in matched.links
            if link.left and link.right and (link.left[0] < first.left[0]) != (link.right[0] < first.right[0])
            if not all(
                exclusive(order.side, order.units[own[0]].step.condition, order.units[other[0]].step.condition)
                for moved in run
                for order, own, other in (
                    (matched.left, moved.left, link.left),
                    (matched.right, moved.right, link.right),
                )
            )
        ]

    def _report_move(self, matched: Matched, run: list[Link]) -> None:
        say, left, right = self.say, matched.left, matched.right
        olds, news = [n for link in run for n in link.left], [n for link in run for n in link.right]
        crossed = sorted(self._crossed(matched, run), key=lambda link: link.right[0])
        if not crossed:
            self.findings.remarks.append(
                say(
                    f"{right.where(news)} changes places only with steps that never run with it.",
                    f"{right.where(news)}仅与不会同时执行的步骤互换了位置。",
                )
            )
            return
        down = crossed[0].right[0] < news[0]
        what, other = right.words(news), right.words(crossed[-1 if down else 0].right)
        summary = say(
            f"{right.where(news)}: “{what}” moves {'down, to after' if down else 'up, to before'} “{other}”",
            f"{right.where(news)}：“{what}”{'后移' if down else '前移'}至“{other}”{'之后' if down else '之前'}",
        )
        self.findings.add("moved", "priority", summary, left.mention(olds), right.mention(news))

    def _moved_between_waterfalls(self) -> list[Link]:
        """A payment that is gone from just one waterfall and new in just one other has moved."""
        found: dict[str, tuple[list[tuple[Order, Link]], list[tuple[Order, Link]]]] = {}
        for matched in self.matched.values():
            for link in matched.links:
                if not (link.left and link.right):
                    order = matched.right if link.right else matched.left
                    found.setdefault(order.facts[(link.left or link.right)[0]].text, ([], []))[bool(link.right)].append(
                        (order, link)
                    )
        strays = []
        for gone, new in found.values():
            if len(gone) == len(new) == 1:
                (left, old), (right, added) = gone[0], new[0]
                what, source, target = right.words(added.right), left.where(old.left), right.where(added.right)
                summary = self.say(f"“{what}” moves from {source} to {target}", f"“{what}”由{source}移至{target}")
                self.findings.add("moved", "priority", summary, left.mention(old.left), right.mention(added.right))
                strays += [old, added]
        return strays

    def _note_rewrites(self, matched: Matched) -> None:
        say, left, right = self.say, matched.left, matched.right
        same = [
            link
            for link in matched.links
            if len(link.left) == len(link.right) == 1 and not self._outcome(matched, link)
        ]
        for link in same:
            written = {
                order.side.canon.but(in_written_order=True).value(order.units[places[0]].step.action)
                for order, places in ((left, link.left), (right, link.right))
            }
            if len(written) > 1:
                where = right.where(link.right)
                self.findings.remarks.append(
                    say(
                        f"{where} lists its pro rata payees in another order, which can move an odd cent.",
                        f"{where}的同顺序收款方排列次序不同，可能影响一分钱的尾差。",
                    )
                )
        for own, other, verbs in ((0, 1, ("splits a step", "拆分了一个步骤")), (1, 0, ("merges steps", "合并了步骤"))):
            orders, pairs = (left, right), [(link.left, link.right) for link in same if not link.moved]
            by_step: dict[int, list[Any]] = {unit.index: [] for unit in orders[own].units}
            for pair in pairs:
                by_step[orders[own].units[pair[own][0]].index].append(pair)
            for parts in by_step.values():
                if len({orders[other].units[pair[other][0]].index for pair in parts}) > 1:
                    where = right.where([pair[1][0] for pair in parts])
                    self.findings.remarks.append(
                        say(f"{where} {verbs[0]}, and pays in the same order.", f"{where}{verbs[1]}，支付顺序不变。")
                    )


def _runs(links: list[Link], by_step: bool, matched: Matched) -> Iterator[list[Link]]:
    """Links that stand together on both sides and, with `by_step`, belong to one step on some side."""
    run: list[Link] = []
    for link in sorted(links, key=lambda link: (link.right, link.left)):
        sides = (
            [
                (order, old, new)
                for order, old, new in (
                    (matched.left, run[-1].left, link.left),
                    (matched.right, run[-1].right, link.right),
                )
                if new
            ]
            if run
            else []
        )
        adjacent = all(old[-1] + 1 == new[0] for _, old, new in sides)
        one_step = any(order.units[old[-1]].index == order.units[new[0]].index for order, old, new in sides)
        if run and not (adjacent and (one_step or not by_step)):
            yield run
            run = []
        run.append(link)
    if run:
        yield run
