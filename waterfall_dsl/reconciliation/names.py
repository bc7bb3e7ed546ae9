"""Finds what a report calls something among the deal's names: by name, then by title, then by class."""

import re

from waterfall_dsl.core.text import listing, suggestion
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.reconciliation.figures import ALL_NOTES
from waterfall_dsl.reconciliation.headings import squeeze
from waterfall_dsl.reconciliation.values import Unreadable

SENIOR, JUNIOR = "senior", "junior"
_KINDS = ("note", "group", "fee", "party", "account", "swap", "facility", "ledger", "pool", "event")
_FILLER = re.compile("资产支持证券|资产支持票据|资产(?:支持)?$|证券|级|档|类|class|tranche|notes?")
# A market's short name, such as 24某某1A2, ends in the class.
_SHORT_NAME = re.compile(r"^\d\d[\u4e00-\u9fff]+\d*(?=[a-z优次])")
_CLASS = re.compile(r"(优先|优|senior|夹层|中间|mezzanine)?([a-z]\d?|\d)")
_ROLES = {
    "tax": "税|税收|税费|税金|税款|增值税及附加|税收[和及与]规费",
    "servicer": "(?:贷款|资产)?服务(?:机构|商)?总?(?:报酬|费用?)",
    "trustee": "(?:受托(?:机构|人)|信托)(?:报酬|费用?)",
    "custodian": "(?:资金)?保管(?:机构|银行)?(?:报酬|费用?)",
}


def class_of(label: str) -> str:
    """`a1` for 优先A-1级 and for `Class A1`, JUNIOR for 次级 and for `Sub`; empty if it names no class."""
    key = _FILLER.sub("", _SHORT_NAME.sub("", squeeze(label).removesuffix("bc")))
    if re.fullmatch("次|劣后|sub|subordinated?|junior|equity", key):
        return JUNIOR
    if re.fullmatch("优先|senior", key):
        return SENIOR
    if junior := re.fullmatch(r"(?:次|sub|junior)([a-z]\d?|\d)", key):
        return JUNIOR + junior[1]
    found = _CLASS.fullmatch(key)
    if not found:
        return ""
    rank, mark = found[1], found[2]
    if mark.isdigit():
        # 优先1级 is class A1, but a bare 1 is only a number.
        return f"a{mark}" if rank else ""
    return mark


class Names:
    def __init__(self, deal: Deal) -> None:
        self.deal = deal
        things = {name: thing for (kind, name), thing in deal.declarations().items() if kind in _KINDS}
        self._headings = {name: thing.heading for name, thing in {**things, **deal.groups}.items()}
        self._by_word: dict[str, list[str]] = {}
        for name, heading in self._headings.items():
            for word in {squeeze(word) for word in (name, *heading.titles)}:
                self._by_word.setdefault(word, []).append(name)
        self._classes = {
            name: {class_of(word) for word in (name, *note.heading.titles)} - {""} for name, note in deal.notes.items()
        }
        self.takers_of_rest = deal.takers_of_rest()

    def find(self, label: str) -> str | None:
        """Raises `Unreadable` if the label fits several names."""
        if label in self._headings:
            return label
        key = squeeze(label)
        if re.fullmatch("合计|总计|total|allnotes", key):
            return ALL_NOTES
        found = self._by_word.get(key) or self._by_class(class_of(label)) or self._by_role(key)
        if len(found) > 1:
            choices = listing([f"`{name}`" for name in found], "or")
            raise Unreadable(
                f"`{label}` could be {choices}", f'Give the title "{label}" to just one of them in the deal.'
            )
        if found:
            return found[0]
        return WHOLE_POOL if key in ("pool", "资产池") else None

    def require(self, label: str) -> str:
        if name := self.find(label):
            return name
        hint = f'{suggestion(label, self._headings)} Or give "{label}" to one as a title in the deal.'
        raise Unreadable(f"the deal has nothing called `{label}`", hint)

    def _by_class(self, wanted: str) -> list[str]:
        if found := [name for name, classes in self._classes.items() if wanted in classes]:
            return found
        juniors = [name for name in self.deal.notes if self._is_junior(name)]
        if wanted == SENIOR:
            seniors = [name for name in self.deal.notes if name not in juniors]
            groups = [name for name, group in self.deal.groups.items() if set(group.members) == set(seniors)]
            return groups[:1] if len(seniors) > 1 else seniors
        return juniors if wanted == JUNIOR else []

    def _is_junior(self, name: str) -> bool:
        classes = self._classes[name]
        if any(note_class.startswith(JUNIOR) for note_class in classes):
            return True
        if any(note_class.startswith(("a", SENIOR)) for note_class in classes):
            return False
        return name in self.takers_of_rest and not self.deal.notes[name].coupon

    def _by_role(self, key: str) -> list[str]:
        roles = [role for role, words in _ROLES.items() if re.fullmatch(f"(?:{words})(?:支出)?", key)]
        return [name for name, fee in self.deal.fees.items() if (fee.heading.role or name) in roles]

    def kind(self, name: str) -> str:
        if name in self.deal.groups:
            return self.deal.kinds[self.deal.members(name)[0]]
        if name == ALL_NOTES:
            return "note"
        if name == WHOLE_POOL:
            return "pool"
        return self.deal.kinds[name]

    def usual_item(self, name: str) -> str:
        """What a figure means that is given under this name alone. A note has no such item."""
        items = {"fee": "fee", "party": "fee", "swap": "fee", "event": "tripped", "ledger": "balance"}
        return items.get(self.kind(name), "")


def members(deal: Deal, party: str) -> tuple[str, ...]:
    return tuple(deal.notes) if party == ALL_NOTES else deal.members(party)
