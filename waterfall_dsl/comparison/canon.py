"""Writes parts of a deal in one canonical way, so that two parts which mean the same are equal as text.

The text is only ever compared, never shown. It is made from the fields of the model's classes, whatever they are, so
a new field counts as a difference with no code here. It needs a line below only if it holds a name, if its order
means nothing, or if it means nothing at all.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, assert_never

import attrs

from waterfall_dsl.comparison.canon_formulas import MASK, FormulaCanon
from waterfall_dsl.core.dates import Schedule
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import is_formula
from waterfall_dsl.model.parties import Heading
from waterfall_dsl.model.positions import GraceClock, LimitsUsed, grace_limbs, running_limits
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.model.waterfalls import (
    BookEntry,
    Cover,
    Pay,
    Sharing,
    SharingMode,
    Step,
    StepRange,
    Waterfall,
    step_payees,
)

# Fields that hold the names of other declarations.
_NAMED = frozenset(
    {"name", "into", "note", "notes", "overflow_to", "net_of", "pool", "index", "shared"}
    | {"sources", "through", "crediting", "debiting", "tripped", "calls_available", "party", "pays_directly"}
)
# Fields whose order means nothing.
_UNORDERED = frozenset(
    {"receipts", "expected", "collect", "limits", "limbs", "skipped", "tripped", "loans"}
    | {"calls_available", "previous", "recent", "clocks", "limits_used", "since_fees", "inflows", "leases"}
)
_IGNORED = frozenset({"heading", "label", "titles", "lineage", "built_in"})


@attrs.frozen
class Unit:
    """One payment of a waterfall. `pay X then Y` is two, since it means the same as two steps.

    `index` is the place in the waterfall of the step that it comes from.
    """

    index: int
    step: Step


def units_of(waterfall: Waterfall, dependencies: Dependencies) -> list[Unit]:
    units = []
    for index, step in enumerate(waterfall.steps):
        units += [Unit(index, part) for part in _as_separate_steps(step, dependencies)]
    return units


def _as_separate_steps(step: Step, dependencies: Dependencies) -> list[Step]:
    claim = step.action.claim if isinstance(step.action, Pay) else None
    if isinstance(claim, Sharing) and claim.mode is SharingMode.IN_ORDER and _is_separable(step, dependencies):
        return [attrs.evolve(step, action=Pay(member)) for member in claim.members]
    return [step]


def _is_separable(step: Step, dependencies: Dependencies) -> bool:
    """Whether the step's condition and modifiers may be repeated on each of its payments.

    `if A.balance > 0: repay A then B` goes on to B, where a second step would test again and stop. A modifier that is
    not named here, such as `crediting`, keeps the step whole.
    """
    repeatable = Step(step.label, step.action, step.sources, step.condition, through=step.through, keeping=step.keeping)
    return step == repeatable and dependencies.is_steady(step.condition)


@attrs.frozen
class Canon(FormulaCanon):
    # With this, payees that share pro rata keep their written order.
    in_written_order: bool = False

    def fields(self, owner: Any, without: Collection[str] = ()) -> dict[str, str]:
        texts = {}
        for field in attrs.fields(type(owner)):
            if field.eq and field.name not in _IGNORED and field.name not in without:
                texts[field.name] = self.value(getattr(owner, field.name), field.name)
        return texts

    def step(self, step: Step, waterfall: Waterfall) -> dict[str, str]:
        """Sources count only where they are not the waterfall's own, so one change of those is one change."""
        # They are written even so: pairing learns which accounts a step uses from the names that are looked up.
        fields = self.fields(step)
        if step.sources == waterfall.sources:
            fields["sources"] = self.value(())
        return fields

    def payees(self, step: Step) -> frozenset[str]:
        """What the step is about, whatever its limits and conditions."""
        action = step.action
        match action:
            case Pay():
                # An item's last word makes `current interest` one with `interest`, and `scheduled principal` likewise.
                return frozenset(f"{self.name(payee.name)} {payee.item.split()[-1]}" for payee in step_payees(step))
            case Cover():
                return frozenset([f"cover {self.value(action.steps)}"])
            case BookEntry():
                return frozenset([f"{action.verb} {self.value(action.claim)}"])
            case None:
                return frozenset()
            case _:
                assert_never(action)

    def value(self, value: Any, field: str = "") -> str:
        """Any part of a deal. `field` names the field that holds it."""
        if is_formula(value):
            return self.formula(value)
        if field == "suppositions":
            return str(sorted((self.name(event), stands) for event, stands in value))
        if isinstance(value, tuple | frozenset):
            return self._collection(value, field)
        if isinstance(value, Mapping):
            return str(sorted((self._key(key), self.value(item)) for key, item in value.items()))
        if self.masked and isinstance(value, date | Schedule):
            return MASK
        if attrs.has(type(value)) and not isinstance(value, Heading):
            return self._record(value)
        if isinstance(value, str) and field in _NAMED:
            return self.name(value)
        return str(value)

    def _record(self, record: object) -> str:
        match record:
            case StepRange():
                # Whether two ranges hold the same steps is known only once the waterfalls are lined up.
                return self.label(("waterfall", record.waterfall))
            case Sharing() if record.mode is not SharingMode.IN_ORDER:
                return self._side_by_side(record)
            case LimitsUsed():
                # Labels may differ between two deals, so the clause goes by its place.
                place = list(running_limits(self.deal.waterfalls[record.waterfall])).index(record.clause)
                return f"{self.label(('waterfall', record.waterfall))}[{place}]{self.value(record.amounts)}"
            case GraceClock():
                # A change to the limb is reported as that. Its text is needed here only to tell several apart.
                limbs = grace_limbs(self.deal.events[record.name])
                which = self.value(limbs[record.limb]) if len(limbs) > 1 else ""
                return f"{self.name(record.name)}({which}){self.value(record.ends)}"
            case _:
                return f"{type(record).__name__}({','.join(self.fields(record).values())})"

    def _side_by_side(self, sharing: Sharing) -> str:
        members = [self.value(member) for member in sharing.members]
        if sharing.shares:
            members = [self.formula(share) + member for share, member in zip(sharing.shares, members, strict=True)]
        if not self.in_written_order:
            members.sort()
        return f"{sharing.mode}{sharing.until_all_paid}({','.join(members)})"

    def _collection(self, items: Collection[Any], field: str) -> str:
        texts = [self.value(item, field) for item in items]
        # Which `pay` line comes first matters only where they roll differently.
        roll_alike = field == "pay" and len({(line.roll, line.delay) for line in items}) == 1
        if field in _UNORDERED or isinstance(items, frozenset) or roll_alike:
            texts.sort()
        return f"[{','.join(texts)}]"

    def _key(self, key: str | tuple[str, str]) -> str:
        if isinstance(key, tuple):
            owner, attribute = key
            return f"{self.name(owner)}.{attribute}"
        if key in self.deal.kinds or key == WHOLE_POOL:
            return self.name(key)
        return self.label(("declared", key))
