"""Changes to the terms of notes, fees, accounts, events, dates and the pool."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import attrs

from waterfall_dsl.comparison.changes import Findings, Mention, Side
from waterfall_dsl.comparison.limbs import compare_limbs
from waterfall_dsl.comparison.priorities import Priorities, exclusive
from waterfall_dsl.comparison.scenarios import compare_scenarios
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.text import width
from waterfall_dsl.model.deal import Key, Value
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.formula import Let
from waterfall_dsl.model.waterfalls import Event, StepRange
from waterfall_dsl.phrasing.terms import KINDS

_AREAS = {
    "waterfall": "priority",
    "cap": "priority",
    "note": "notes",
    "hurdle": "notes",
    "fee": "fees",
    "party": "fees",
}
_AREAS |= dict.fromkeys(("event", "call", "test", "trial"), "events") | {"pool": "pool"}
_AREAS |= dict.fromkeys(("account", "ledger", "facility", "swap"), "accounts")
_AREAS |= dict.fromkeys(("input", "index", "let"), "values")
# With only the structure in view, these count by whether they are there, or not at all.
_SIZES = frozenset({"balance", "coupon", "amount", "opening", "targets", "expected", "day_count", "earns", "timing"})
_FIGURES_ONLY = frozenset({"expected", "day_count", "timing"})


def _spans(value: Any, otherwise: Span) -> list[Span]:
    parts = value if isinstance(value, tuple) else (value,)
    spans = [part.span for part in parts if hasattr(part, "span")] or [formula.span for formula in formulas_in(value)]
    return [span for span in spans if span.text] or [otherwise]


class Declarations:
    def __init__(self, findings: Findings, priorities: Priorities, structure_only: bool) -> None:
        self.findings = findings
        self.priorities = priorities
        self.structure_only = structure_only
        self.say, self.left, self.right = findings.say, findings.left, findings.right

    def compare(self) -> None:
        for key, thing in self.right.things.items():
            if key[0] in _AREAS and not (self.structure_only and key[0] in ("pool", "input", "index")):
                if key in self.right.counterparts:
                    self._pair(key, self.left.things[key[0], self.right.counterparts[key]], thing)
                else:
                    self._lone(key, self.right)
        for key in self.left.things:
            if (
                key[0] in _AREAS
                and key not in self.left.counterparts
                and not (self.structure_only and key[0] == "pool")
            ):
                self._lone(key, self.left)
        self._order("waterfall", lambda side: side.deal.waterfalls, self._may_interact)
        self._order("trial", lambda side: side.deal.trials, lambda *names: True)
        if not self.structure_only:
            self._terms()
            compare_scenarios(self.findings)

    def _called(self, side: Side, key: Key) -> str:
        if key == ("pool", "pool"):
            return self.say("the pool", "资产池")
        return self.say(
            f"{KINDS[key[0]][0]} {side.phrases.name_of(key)}", f"{KINDS[key[0]][1]}{side.phrases.name_of(key)}"
        )

    def _lone(self, key: Key, side: Side) -> None:
        if key[1] in side.inlined and _AREAS[key[0]] == "values":
            return
        say, thing = self.say, side.things[key]
        titles = thing.heading.titles
        what = self._called(side, key) + (f"{say(' ', '')}{say.brackets(titles[0])}" if titles else "")
        if key[0] == "waterfall":
            steps = [side.phrases.step(step, thing.sources) for step in thing.steps]
            shown = max(sum(total < 140 for total in accumulate(map(width, steps))), 1)
            more = [say(f"and {len(steps) - shown} more", f"等共{len(steps)}项")] if len(steps) > shown else []
            what += say(": ", "：") + say("; ", "；").join(steps[:shown] + more)
        mention = Mention([thing.heading.span])
        if side is self.right:
            self.findings.add("added", _AREAS[key[0]], say(f"New {what}", f"新增{what}"), None, mention)
        else:
            self.findings.add("removed", _AREAS[key[0]], say(f"No {what}", f"删除{what}"), mention, None)

    def _differing(self, old: Any, new: Any) -> list[str]:
        before, after = self.left.canon.fields(old), self.right.canon.fields(new)
        fields = []
        for field in before:
            values = getattr(old, field), getattr(new, field)
            if self.structure_only and field in _SIZES:
                differs = field not in _FIGURES_ONLY and bool(values[0]) != bool(values[1])
            else:
                differs = before[field] != after[field] or not self._same_ranges(*values)
            # A day count that only follows the deal's own is reported there.
            if differs and field not in ("steps", "limbs") and not self._only_follows_deal(field, *values):
                fields.append(field)
        return fields

    def _only_follows_deal(self, field: str, old: Any, new: Any) -> bool:
        counts = self.left.deal.terms.day_count, self.right.deal.terms.day_count
        if field == "day_count":
            return (old, new) == counts
        if (getattr(old, "day_count", None), getattr(new, "day_count", None)) != counts:
            return False
        return self.left.canon.value(attrs.evolve(old, day_count=counts[1])) == self.right.canon.value(new)

    def _same_ranges(self, old: Any, new: Any) -> bool:
        olds, news = (
            [one for one in (value if isinstance(value, tuple) else (value,)) if isinstance(one, StepRange)]
            for value in (old, new)
        )
        return all(any(self.priorities.same_range(one, other) for other in news) for one in olds) and all(
            any(self.priorities.same_range(other, one) for other in olds) for one in news
        )

    def _pair(self, key: Key, old: Any, new: Any) -> None:
        say, what = self.say, self._called(self.right, key)
        if key[0] == "let" and (key[1] in self.right.inlined or not (_uses(self.left, old) or _uses(self.right, new))):
            return
        fields = self._differing(old, new)
        if key[0] == "pool" and set(fields) - {"balance"}:
            fields = [field for field in fields if field == "balance"]
            summary = say(f"The loans of {what} are described differently", f"{what}的贷款构成不同")
            self.findings.add("changed", "pool", summary, Mention([old.heading.span]), Mention([new.heading.span]))
        if "coupon" in fields and "unpaid" in fields and not (old.coupon and new.coupon):
            fields.remove("unpaid")
        for field in fields:
            values, label = (getattr(old, field), getattr(new, field)), self.right.phrases.label(new, field)
            words = self.left.phrases.field(field, values[0]), self.right.phrases.field(field, values[1])
            summary = self.findings.goes(say(f"The {label} of {what}", f"{what}的{label}"), *words, label=label)
            shown = [getattr(thing, "coupon" if field == "unpaid" else field) for thing in (old, new)]
            left, right = (
                Mention(_spans(value, thing.heading.span), value)
                for value, thing in zip(shown, (old, new), strict=True)
            )
            self.findings.add("changed", _AREAS[key[0]], summary, left, right)
        if isinstance(new, Event):
            compare_limbs(self.findings, what, old, new)

    def _may_interact(self, side: Side, *names: str) -> bool:
        first, second = (side.deal.waterfalls[name] for name in names)
        return first.occasion == second.occasion and not exclusive(side, first.condition, second.condition)

    def _order(self, kind: str, things: Callable[[Side], Any], matters: Callable[[Side, str, str], bool]) -> None:
        """Each move is charged to whichever of them is out of order with the most others."""
        old_names = {
            name: self.right.counterparts[kind, name]
            for name in things(self.right)
            if (kind, name) in self.right.counterparts
        }
        names, old_order = list(old_names), list(things(self.left))
        clashes = [
            (first, second)
            for place, first in enumerate(names)
            for second in names[place + 1 :]
            if old_order.index(old_names[first]) > old_order.index(old_names[second])
            if matters(self.right, first, second) or matters(self.left, old_names[first], old_names[second])
        ]
        while clashes:
            name = max(
                names, key=lambda one: (sum(one in clash for clash in clashes), self.right.canon.label((kind, one)))
            )
            first, second = next(clash for clash in clashes if name in clash)
            what, earlier = self._called(self.right, (kind, name)), name == first
            summary = self.say(
                f"The {what} now runs {f'before {second}' if earlier else f'after {first}'}",
                f"{what}改在{f'{second}之前' if earlier else f'{first}之后'}执行",
            )
            old, new = things(self.left)[old_names[name]], things(self.right)[name]
            self.findings.add("moved", _AREAS[kind], summary, Mention([old.heading.span]), Mention([new.heading.span]))
            clashes = [clash for clash in clashes if name not in clash]

    def _terms(self) -> None:
        old, new = self.left.deal.terms, self.right.deal.terms
        before, after = self.left.canon.fields(old), self.right.canon.fields(new)
        for field in before:
            # Without a cut-off of its own, a deal's moves with its closing date.
            implied = field == "cutoff" and "cutoff" not in {*old.spans, *new.spans}
            if before[field] != after[field] and not implied:
                label = self.right.phrases.label(new, field)
                words = (
                    self.left.phrases.field(field, getattr(old, field)),
                    self.right.phrases.field(field, getattr(new, field)),
                )
                left, right = (Mention(_spans(getattr(terms, field), terms.span_of(field))) for terms in (old, new))
                summary = self.findings.goes(self.say(f"The {label}", label), *words, label=label)
                self.findings.add("changed", "dates", summary, left, right)


def _uses(side: Side, let: Value) -> bool:
    parts = (
        part
        for formula in formulas_in((side.deal.values, side.deal.pools, side.deal.scenarios))
        for part in formula.walk()
    )
    return any(
        isinstance(part, Let) and part.name == let.heading.name for part in (*side.dependencies.everything, *parts)
    )
