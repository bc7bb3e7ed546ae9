"""Writes parts of a deal in one canonical way, so that two parts which mean the same are equal as text."""

from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date
from typing import Any

import attrs

from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.model.deal import Deal, Key
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import UNNAMED_TRIAL, Formula, Op, Type, figure
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.positions import GraceClock, LimitsUsed, grace_limbs, running_limits
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import Entry, Pay, Sharing, Step, StepRange, Waterfall, step_payees

# Fields that hold the names of other declarations, and fields whose order means nothing.
_NAMED = frozenset(
    {"name", "into", "note", "notes", "overflow_to", "net_of", "pool", "index", "shared"}
    | {"sources", "through", "crediting", "debiting", "tripped", "calls_available"}
)
_UNORDERED = frozenset(
    {"receipts", "expected", "collect", "limits", "limbs", "skipped", "tripped", "loans"}
    | {"calls_available", "previous", "recent", "clocks", "limits_used", "since_fees"}
)
_IGNORED = frozenset({"heading", "label", "titles", "lineage", "built_in"})
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}
_MASKED = "?"


@attrs.frozen
class Unit:
    """One payment of a waterfall. `pay X then Y` is two, since it means the same as two steps."""

    index: int
    step: Step


def units_of(waterfall: Waterfall, dependencies: Dependencies) -> list[Unit]:
    units = []
    for index, step in enumerate(waterfall.steps):
        claim = step.action.claim if isinstance(step.action, Pay) else None
        separable = dependencies.is_steady(step.condition) and not (step.crediting or step.debiting)
        if isinstance(claim, Sharing) and claim.mode == "in order" and separable:
            units += [Unit(index, attrs.evolve(step, action=Pay(member))) for member in claim.members]
        else:
            units.append(Unit(index, step))
    return units


@attrs.frozen
class Canon:
    """`label` stands in for each name. Names in `inlined` give way to their formulas. `masked` hides figures."""

    deal: Deal
    label: Callable[[Key], str]
    inlined: Collection[str] = ()
    masked: bool = False
    # With this, payees that share pro rata keep their written order.
    in_written_order: bool = False

    def but(self, **changes: Any) -> "Canon":
        return attrs.evolve(self, **changes)

    def name(self, name: str) -> str:
        if name in ("", "deal") or (name == WHOLE_POOL and name not in self.deal.pools):
            return name
        return self.label((self.deal.kinds[name], name))

    def fields(self, thing: Any, without: Collection[str] = ()) -> dict[str, str]:
        wanted = [field.name for field in attrs.fields(type(thing)) if field.eq and field.name not in _IGNORED]
        return {field: self.value(getattr(thing, field), field) for field in wanted if field not in without}

    def value(self, value: Any, field: str = "") -> str:
        if isinstance(value, Formula):
            return self.formula(value)
        if isinstance(value, StepRange):
            return self.label(("waterfall", value.waterfall))
        if isinstance(value, Sharing) and value.mode != "in order":
            shares = [*map(self.formula, value.shares)] or [""] * len(value.members)
            members = [share + self.value(member) for share, member in zip(shares, value.members, strict=True)]
            return (
                f"{value.mode}{value.until_all_paid}({','.join(members if self.in_written_order else sorted(members))})"
            )
        if isinstance(value, LimitsUsed):
            # Labels may differ between two deals, so the clause goes by its place.
            place = list(running_limits(self.deal.waterfalls[value.waterfall])).index(value.clause)
            return f"{self.label(('waterfall', value.waterfall))}[{place}]{self.value(value.amounts)}"
        if isinstance(value, GraceClock):
            limb = grace_limbs(self.deal.events[value.name])[value.limb]
            return f"{self.name(value.name)}({self.value(limb)}){self.value(value.ends)}"
        if field == "suppositions":
            return str(sorted((self.name(event), stands) for event, stands in value))
        if isinstance(value, tuple | frozenset):
            parts = [self.value(part, field) for part in value]
            # Which `pay` line comes first matters only where they roll differently.
            roll_alike = field == "pay" and len({(line.roll, line.delay) for line in value}) == 1
            unordered = field in _UNORDERED or isinstance(value, frozenset) or roll_alike
            return f"[{','.join(sorted(parts) if unordered else parts)}]"
        if isinstance(value, Mapping):
            return str(sorted((self._key(key), self.value(item)) for key, item in value.items()))
        if self.masked and isinstance(value, date | Schedule):
            return _MASKED
        if attrs.has(type(value)) and not isinstance(value, Heading):
            return f"{type(value).__name__}({','.join(self.fields(value).values())})"
        return self.name(value) if isinstance(value, str) and field in _NAMED else str(value)

    def _key(self, key: str | tuple[str, str]) -> str:
        if isinstance(key, tuple):
            return f"{self.name(key[0])}.{key[1]}"
        return self.name(key) if key in self.deal.kinds or key == WHOLE_POOL else self.label(("declared", key))

    def step(self, step: Step, waterfall: Waterfall) -> dict[str, str]:
        """Sources count only where they are not the waterfall's own, so one change of those is one change."""
        return self.fields(step) | ({"sources": "[]"} if step.sources == waterfall.sources else {})

    def payees(self, step: Step) -> frozenset[str]:
        """What the step is about, whatever its limits and conditions."""
        if isinstance(step.action, Entry):
            return frozenset([f"{step.action.verb} {self.value(step.action.claim)}"])
        if isinstance(step.action, Pay):
            return frozenset(f"{self.name(payee.name)} {payee.item.split()[-1]}" for payee in step_payees(step))
        return frozenset([f"cover {self.value(step.action.steps)}"] if step.action else ())

    def _opened(self, formula: Formula) -> Formula:
        """Without the names that hide nothing: a group, and a let or an input that the other deal lacks."""
        if formula.op is Op.LET and formula.value in self.inlined:
            return self._opened(formula.args[0])
        if formula.op is Op.INPUT and formula.value in self.inlined:
            return self._opened(self.deal.values[formula.value].formula)
        if formula.op is Op.FIGURE and formula.value[0] in self.deal.groups:
            members = tuple(figure(member, formula.value[1]) for member in self.deal.members(formula.value[0]))
            return Formula(Op.SUM, Type.MONEY, members, (1,) * len(members)) if len(members) > 1 else members[0]
        if formula.op is Op.FIGURE and formula.value[0] == WHOLE_POOL and len(self.deal.pools) == 1:
            return figure(next(iter(self.deal.pools)), formula.value[1], formula.type)
        return formula

    def _terms(self, formula: Formula, sign: int) -> Iterator[str]:
        formula = self._opened(formula)
        if formula.op is Op.SUM:
            for inner_sign, arg in zip(formula.value, formula.args, strict=True):
                yield from self._terms(arg, sign * inner_sign)
        else:
            yield f"{'+' if sign > 0 or (self.masked and formula.op is Op.LITERAL) else '-'}{self.formula(formula)}"

    def alternatives(self, formula: Formula, op: Op, negated: bool = False) -> Iterator[str]:
        """The parts of a run of one operation, with any `not` pushed down into them."""
        formula = self._opened(formula)
        flipped = {Op.AND: Op.OR, Op.OR: Op.AND}.get(formula.op) if negated else formula.op
        if formula.op is Op.NOT:
            yield from self.alternatives(formula.args[0], op, not negated)
        elif flipped is op:
            for arg in formula.args:
                yield from self.alternatives(arg, op, negated)
        else:
            yield self.formula(formula, negated)

    def formula(self, formula: Formula, negated: bool = False) -> str:
        formula = self._opened(formula)
        op, held = formula.op, formula.value
        if op is Op.NOT:
            return self.formula(formula.args[0], not negated)
        if op in (Op.AND, Op.OR, Op.MIN, Op.MAX):
            op = {Op.AND: Op.OR, Op.OR: Op.AND}[op] if negated else op
            return f"{op}({','.join(sorted(self.alternatives(formula, op, negated)))})"
        if op is Op.COMPARE:
            left, right = map(self.formula, formula.args)
            comparator = _OPPOSITE[held] if negated else held
            if comparator in (">", ">=") or (comparator in ("=", "!=") and left > right):
                left, right, comparator = right, left, comparator.replace(">", "<")
            return f"({left}{comparator}{right})"
        return f"not({self._plain(formula)})" if negated else self._plain(formula)

    def _plain(self, formula: Formula) -> str:
        op, held = formula.op, formula.value
        if op is Op.LITERAL:
            return _MASKED if self.masked and formula.type is not Type.CONDITION else f"{held}"
        if op in (Op.LET, Op.INPUT, Op.EVENT):
            return self.name(held)
        if op in (Op.FIGURE, Op.EXPECTED):
            return f"{self.name(held[0])}.{_MASKED if self.masked and op is Op.EXPECTED else held[1]}"
        if op is Op.SUM:
            return f"sum({','.join(sorted(self._terms(formula, 1)))})"
        args = [self.formula(arg) for arg in formula.args]
        if self.masked and args and set(args) == {_MASKED} and op in (Op.STEPPED, Op.DATED, Op.PRODUCT):
            return _MASKED
        if op is Op.PRODUCT:
            args, held = sorted(f"{arg}^{power}" for arg, power in zip(args, held, strict=True)), None
        elif op is Op.MOST_SENIOR:
            args, held = [self.name(member) for member in self.deal.members(held[0])], held[1]
        elif op is Op.DECLARED or (op is Op.AFTER_TRIAL and held != UNNAMED_TRIAL):
            held = self.label(("declared" if op is Op.DECLARED else "trial", held))
        elif self.masked and op in (Op.STEPPED, Op.DATED):
            held = None
        return f"{op}:{held}({','.join(args)})"
