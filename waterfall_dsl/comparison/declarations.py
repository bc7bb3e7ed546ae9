"""Changes to the terms of notes, fees, accounts, events, dates and the pool, one field at a time."""

from typing import Any

import attrs

from waterfall_dsl.comparison.changes import Area, Findings, Mention, Side
from waterfall_dsl.comparison.limbs import compare_limbs
from waterfall_dsl.comparison.matching import Matches
from waterfall_dsl.comparison.pools import pool_change
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.core.text import width
from waterfall_dsl.model.deal import DeclarationKey
from waterfall_dsl.model.dependencies import formulas_in
from waterfall_dsl.model.formula import Declared, Input, Let, RecurringLet
from waterfall_dsl.model.waterfalls import Event, StepRange, Waterfall
from waterfall_dsl.phrasing.fields import has_plural_label
from waterfall_dsl.phrasing.language import Language

_AREA_OF_KIND: dict[str, Area] = {
    "waterfall": "priority",
    "cap": "priority",
    "event": "events",
    "call": "events",
    "test": "events",
    "trial": "events",
    "note": "notes",
    "hurdle": "notes",
    "account": "accounts",
    "ledger": "accounts",
    "facility": "accounts",
    "swap": "accounts",
    "fee": "fees",
    "party": "fees",
    "input": "values",
    "index": "values",
    "let": "values",
    "pool": "pool",
    "valuation": "pool",
}
# With only the structure in view, these do not count.
_KINDS_OUTSIDE_STRUCTURE = frozenset({"pool", "input", "index"})
_FIELDS_OUTSIDE_STRUCTURE = frozenset({"expected", "day_count", "timing"})
# And these count only by whether they are there.
_FIELDS_OF_SIZE = frozenset({"balance", "coupon", "amount", "opening", "targets", "earns"})
# A declaration that only one deal has is quoted up to this width.
_WIDEST_QUOTED = 140


def compare_declarations(findings: Findings, matches: Matches, structure_only: bool) -> None:
    _Declarations(findings, matches, structure_only).compare()


def compare_terms(findings: Findings) -> None:
    """Those of the `deal` block."""
    old, new = findings.left.deal.terms, findings.right.deal.terms
    before, after = findings.left.canon.fields(old), findings.right.canon.fields(new)
    for field in before:
        # Without a cut-off of its own, a deal's moves with its closing date.
        implied = field == "cutoff" and "cutoff" not in {*old.spans, *new.spans}
        if before[field] != after[field] and not implied:
            label = findings.right.phrases.label(new, field)
            summary = _field_summary(findings, findings.say(f"The {label}", label), field, old, new)
            left = Mention(_spans(getattr(old, field), old.span_of(field)))
            right = Mention(_spans(getattr(new, field), new.span_of(field)))
            findings.add("changed", "dates", summary, left, right)


class _Declarations:
    def __init__(self, findings: Findings, matches: Matches, structure_only: bool) -> None:
        self.findings = findings
        self.matches = matches
        self.structure_only = structure_only
        self.say, self.left, self.right = findings.say, findings.left, findings.right

    def compare(self) -> None:
        for key in self._in_view(self.right):
            if key in self.right.counterparts:
                self._compare_pair(key)
            else:
                self._report_lone(key, self.right)
        for key in self._in_view(self.left):
            if key not in self.left.counterparts:
                self._report_lone(key, self.left)

    def _in_view(self, side: Side) -> list[DeclarationKey]:
        kinds = set(_AREA_OF_KIND)
        if self.structure_only:
            kinds -= _KINDS_OUTSIDE_STRUCTURE
        return [(kind, name) for kind, name in side.declarations if kind in kinds]

    def _report_lone(self, key: DeclarationKey, side: Side) -> None:
        say, declaration, area = self.say, side.declarations[key], _AREA_OF_KIND[key[0]]
        if area == "values" and not _is_own_index_in_use(side, key):
            return  # it is inlined, and so compared wherever it is used
        what = side.kind_and_name(key)
        if (titles := declaration.heading.titles) and titles[0] not in what:
            what = say.spaced(what, say.brackets(titles[0]))
        if substance := _substance(side, declaration):
            what += say(": ", "：") + substance
        mention = Mention([declaration.heading.span])
        if side is self.right:
            self.findings.add("added", area, say(f"New {what}", f"新增{what}"), None, mention)
        else:
            self.findings.add("removed", area, say(f"No {what}", f"删除{what}"), mention, None)

    def _compare_pair(self, key: DeclarationKey) -> None:
        kind, name = key
        old_name = self.right.counterparts[key]
        if kind == "let" and name in self.right.inlined:
            return
        if kind == "let" and not (_uses_let(self.left, old_name) or _uses_let(self.right, name)):
            return
        old, new = self.left.declarations[kind, old_name], self.right.declarations[key]
        say, what = self.say, self.right.kind_and_name(key)
        fields = self._differing_fields(old, new)
        if kind == "pool" and set(fields) - {"balance"}:
            fields = [field for field in fields if field == "balance"]
            summary = pool_change(self.findings, what, old, new)
            self.findings.add("changed", "pool", summary, Mention([old.heading.span]), Mention([new.heading.span]))
        # The rule for unpaid interest comes and goes with the coupon.
        if "coupon" in fields and "unpaid" in fields and not (old.coupon and new.coupon):
            fields.remove("unpaid")
        for field in fields:
            label = self.right.phrases.label(new, field)
            summary = _field_summary(self.findings, say(f"The {label} of {what}", f"{what}的{label}"), field, old, new)
            self.findings.add(
                "changed", _AREA_OF_KIND[kind], summary, _mention(old, field), _mention(new, field), field
            )
        if isinstance(new, Event):
            compare_limbs(self.findings, what, old, new)

    def _differing_fields(self, old: object, new: object) -> list[str]:
        compared_apart = ("steps", "limbs")
        before, after = self.left.canon.fields(old, compared_apart), self.right.canon.fields(new, compared_apart)
        fields = []
        for field in before:
            was, now = getattr(old, field), getattr(new, field)
            if self.structure_only and field in _FIELDS_OUTSIDE_STRUCTURE:
                continue
            if self.structure_only and field in _FIELDS_OF_SIZE:
                differs = bool(was) != bool(now)
            else:
                differs = before[field] != after[field] or not self._same_ranges(was, now)
            if differs and not self._only_follows_deal(field, was, now):
                fields.append(field)
        return fields

    def _only_follows_deal(self, field: str, was: Any, now: Any) -> bool:
        """Whether all that differs is a day count that is each deal's own. That is reported once, for the deal."""
        old_count, new_count = self.left.deal.terms.day_count, self.right.deal.terms.day_count
        if field == "day_count":
            return (was, now) == (old_count, new_count)
        if getattr(was, "day_count", None) != old_count or getattr(now, "day_count", None) != new_count:
            return False
        return self.left.canon.value(attrs.evolve(was, day_count=new_count)) == self.right.canon.value(now)

    def _same_ranges(self, was: object, now: object) -> bool:
        """Whether each range of steps in one value has its like in the other. Canonical text cannot tell."""
        olds = [part for part in _parts(was) if isinstance(part, StepRange)]
        news = [part for part in _parts(now) if isinstance(part, StepRange)]
        none_gone = all(any(self.matches.same_range(old, new) for new in news) for old in olds)
        none_added = all(any(self.matches.same_range(old, new) for old in olds) for new in news)
        return none_gone and none_added


def _field_summary(findings: Findings, subject: str, field: str, old: object, new: object) -> str:
    was = findings.left.phrases.field(field, getattr(old, field))
    now = findings.right.phrases.field(field, getattr(new, field))
    if was == now and any(isinstance(part, StepRange) for part in _parts(getattr(new, field))):
        # The labels are as they were, and the steps behind them are not.
        was, now = (
            _with_steps(findings.left, was, getattr(old, field)),
            _with_steps(findings.right, now, getattr(new, field)),
        )
    return findings.goes_from(subject, was, now, plural=has_plural_label(new, field))


def _with_steps(side: Side, words: str, value: object) -> str:
    steps = []
    for part in _parts(value):
        if isinstance(part, StepRange):
            waterfall = side.deal.waterfalls[part.waterfall]
            steps += [side.phrases.step(waterfall.steps[place], waterfall.sources) for place in part]
    return side.phrases.say.spaced(words, side.phrases.say.brackets(side.phrases.say.semicolons(steps)))


def _substance(side: Side, declaration: Any) -> str:
    """What a declaration that only one deal has says."""
    phrases, say = side.phrases, side.phrases.say
    if isinstance(declaration, Waterfall):
        when = phrases.condition(declaration.condition) if declaration.condition else ""
        return say.clauses([when, _first_steps(side, declaration)])
    terms = phrases.terms_of(declaration)
    if isinstance(declaration, Event):
        # A threshold says more than a fact that is declared.
        limbs = sorted(declaration.limbs, key=lambda limb: isinstance(limb.condition.bare, Declared))
        terms = [say("when ", "条件为") + phrases.limb(limb) for limb in limbs] + terms
    return _as_many_as_fit(say, terms)


def _first_steps(side: Side, waterfall: Waterfall) -> str:
    return _as_many_as_fit(side.phrases.say, [side.phrases.step(step, waterfall.sources) for step in waterfall.steps])


def _as_many_as_fit(say: Language, parts: list[str]) -> str:
    """And at least one."""
    shown = parts[:1]
    for part in parts[1:]:
        if sum(map(width, [*shown, part])) >= _WIDEST_QUOTED:
            shown.append(say(f"and {len(parts) - len(shown)} more", f"等共{len(parts)}项"))
            break
        shown.append(part)
    return say.semicolons(shown)


def _mention(declaration: Any, field: str) -> Mention:
    # The rule for unpaid interest is written on the coupon's line.
    value = getattr(declaration, "coupon" if field == "unpaid" else field)
    return Mention(_spans(value, declaration.heading.span), value)


def _parts(value: object) -> tuple[object, ...]:
    return value if isinstance(value, tuple) else (value,)


def _spans(value: object, otherwise: Span) -> list[Span]:
    """Where a field's value was written: its own spans, or else those of its formulas."""
    spans = [part.span for part in _parts(value) if hasattr(part, "span")]
    if not spans:
        spans = [formula.span for formula in formulas_in(value)]
    return [span for span in spans if span.text] or [otherwise]


def _is_own_index_in_use(side: Side, key: DeclarationKey) -> bool:
    """An index is more than its formula: it is observed early, compounded and held where other values are not."""
    kind, name = key
    if kind != "index" or side.deal.values[name].built_in:
        return False
    return any(isinstance(part, Input) and part.name == name for part in side.dependencies.everything)


def _uses_let(side: Side, name: str) -> bool:
    parts = list(side.dependencies.everything)
    for formula in formulas_in((side.deal.values, side.deal.pools, side.deal.scenarios)):
        parts.extend(formula.walk())
    return any(isinstance(part, Let | RecurringLet) and part.name == name for part in parts)
