"""What a comparison finds, and the two sides from which it is worked out."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Literal, TypeVar

import attrs

from waterfall_dsl.comparison.canon import Canon
from waterfall_dsl.comparison.inventory import Inventory
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.model.deal import DeclarationKey
from waterfall_dsl.model.dependencies import Dependencies, formulas_in
from waterfall_dsl.model.formula import Input
from waterfall_dsl.model.scenarios import WHOLE_POOL
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.phrasing.language import Language
from waterfall_dsl.phrasing.terms import KINDS

ChangeKind = Literal["added", "removed", "moved", "changed"]
Area = Literal["priority", "events", "notes", "accounts", "fees", "values", "dates", "pool"]
Part = TypeVar("Part")

# In the order in which changes are listed.
AREAS = {
    "priority": ("Priority of payments", "分配顺序"),
    "events": ("Events and calls", "触发事件与回购"),
    "notes": ("Notes", "证券"),
    "accounts": ("Accounts and support", "账户与增信"),
    "fees": ("Fees", "费用"),
    "values": ("Inputs and formulas", "参数与公式"),
    "dates": ("Dates and conventions", "日期与计算规则"),
    "pool": ("Pool and scenarios", "资产池与情景"),
}
# Prices, stresses and reports read these, even where no step does.
_FIELDS_BEYOND_CASH = ("expected", "final_maturity", "record_date", "unpaid")
# A proof gives both deals the same names, and so cannot see a change that comes of a name.
NAME = "name"
# A value longer than this goes in quotation marks, to show where it ends.
_LONGEST_UNQUOTED = 24


@attrs.frozen
class Place:
    """Where in a deal a change is. `text` is the whole of each source line."""

    file: str
    line: int
    text: str


class Verdict(StrEnum):
    HARMLESS = "harmless"
    MOVES_CASH = "moves cash"
    UNDECIDED = "undecided"


@attrs.frozen
class Change:
    """`kind` is added, removed, moved or changed. `assumed` says that a side of it is marked so.

    `effect` says who gains and loses, if it moves cash. One that is not `is_only_about_cash`, such as a change to a
    scenario or a record date, matters even if no payment changes, and so is never called harmless.
    """

    kind: str
    area: str
    summary: str
    left: Place | None
    right: Place | None
    assumed: bool = False
    verdict: Verdict = Verdict.UNDECIDED
    effect: str = ""
    amount_moved: int = attrs.field(default=0, repr=False)
    is_only_about_cash: bool = attrs.field(default=True, repr=False)


@attrs.frozen
class Mention:
    """One side of a change: its spans, and the parts of the deal that it is about."""

    spans: Sequence[Span]
    about: object = None

    def place(self) -> Place | None:
        spans = [span for span in self.spans if span.text]
        if not spans:
            return None
        source = spans[0].source
        lines: set[int] = set()
        for span in spans:
            # Of a declaration with a block, its heading is enough.
            heading = span.text.partition("{\n")[0]
            lines.update(range(span.line, span.line + heading.count("\n") + 1))
        texts = [" ".join(source.line_text(line).split()) for line in sorted(lines)]
        return Place(source.name, min(lines), "\n".join(texts))


class Side:
    """One deal in a comparison. Its phrases call a paired declaration by its name in the right-hand deal."""

    def __init__(
        self,
        inventory: Inventory,
        name_of: Callable[[DeclarationKey], str],
        say: Language,
        masked: bool,
        inline_lets: bool,
    ) -> None:
        self.deal = inventory.deal
        self.declarations = inventory.declarations
        self.counterparts = inventory.counterparts
        self.dependencies = Dependencies(self.deal)
        # A name that only one deal has cannot be compared, but the formula behind it can.
        self.inlined: set[str] = set()
        for kind, name in self.declarations:
            is_lone_value = kind in ("let", "input", "index") and (kind, name) not in self.counterparts
            # One that reads its own previous value has no end to be written out to.
            is_recurring = kind == "let" and self.deal.lets[name].starting is not None
            if (is_lone_value or (kind == "let" and inline_lets)) and not is_recurring:
                self.inlined.add(name)
        self.canon = Canon(self.deal, lambda key: inventory.labels[key], self.inlined, masked)
        self.phrases = Phrases(self.deal, say, name_of, terse=True)

    def kind_and_name(self, key: DeclarationKey) -> str:
        """As in `note A1`."""
        say = self.phrases.say
        if key == ("pool", WHOLE_POOL):
            return say("the pool", "资产池")
        kind, _ = key
        return say.spaced(say(*KINDS[kind]), self.phrases.name_of(key))

    def is_assumed(self, mention: Mention) -> bool:
        """Whether its spans are marked, or the inlined inputs that stand behind what they say."""
        spans = list(mention.spans)
        for formula in formulas_in(mention.about):
            for value in formula.find(Input):
                if value.name in self.inlined:
                    spans.append(self.deal.values[value.name].heading.span)
        return any(self.deal.is_assumed(span) for span in spans)


class Findings:
    """The two sides, and the changes and remarks found so far."""

    def __init__(self, left: Side, right: Side, say: Language) -> None:
        self.left = left
        self.right = right
        self.say = say
        self.changes: list[Change] = []
        self.remarks: list[str] = []

    def add(
        self, kind: ChangeKind, area: Area, summary: str, left: Mention | None, right: Mention | None, field: str = ""
    ) -> None:
        left_assumed = left is not None and self.left.is_assumed(left)
        right_assumed = right is not None and self.right.is_assumed(right)
        left_place = left.place() if left else None
        right_place = right.place() if right else None
        sentence = summary + self.say(".", "。")
        change = Change(kind, area, sentence, left_place, right_place, left_assumed or right_assumed)
        if area in ("dates", "pool") or field in (*_FIELDS_BEYOND_CASH, NAME):
            change = attrs.evolve(change, is_only_about_cash=False)
        self.changes.append(change)

    def goes_from(self, subject: str, old: str, new: str, plural: bool = False) -> str:
        """As in `The coupon of note A goes from 4% to 2%`."""
        if old == new:
            english = f"{subject} still reads “{old}”, but what that refers to is another thing"
            return self.say(english, f"{subject}仍为“{old}”，但其所指对象已不同")
        verb = "go" if plural else "goes"
        if max(len(old), len(new)) > _LONGEST_UNQUOTED:
            old, new = f"“{old}”", f"“{new}”"
        return self.say(f"{subject} {verb} from {old} to {new}", f"{subject}由{old}变为{new}")


def take_pairs(olds: list[Part], news: list[Part], are_alike: Callable[[Part, Part], bool]) -> list[tuple[Part, Part]]:
    """Pairs each old part with the first new one like it, and takes both out of their lists."""
    pairs = []
    for old in list(olds):
        new = next((candidate for candidate in news if are_alike(old, candidate)), None)
        if new is not None:
            olds.remove(old)
            news.remove(new)
            pairs.append((old, new))
    return pairs
