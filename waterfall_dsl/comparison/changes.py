"""What a comparison finds, and the two sides from which it is worked out."""

from collections.abc import Collection, Sequence
from typing import Any

import attrs

from waterfall_dsl.comparison.canon import Canon
from waterfall_dsl.comparison.pairing import Pairing
from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.model.deal import Deal, Key
from waterfall_dsl.model.dependencies import Dependencies, formulas_in
from waterfall_dsl.model.formula import Input
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.phrasing.language import Language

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


@attrs.frozen
class Place:
    """Where in a deal a change is. `text` is the whole of each source line."""

    file: str
    line: int
    text: str


@attrs.frozen
class Change:
    """`kind` is added, removed, moved or changed. `assumed` says that a side of it is marked so."""

    kind: str
    area: str
    summary: str
    left: Place | None
    right: Place | None
    assumed: bool = False


def place_of(spans: Sequence[Span]) -> Place | None:
    spans = [span for span in spans if span.text]
    if not spans:
        return None
    source = spans[0].source
    lines: set[int] = set()
    for span in spans:
        # Of a declaration with a block, its heading is enough.
        heading, brace, _ = span.text.partition("{\n")
        lines.update(range(span.line, span.line + (heading if brace else span.text).count("\n") + 1))
    return Place(source.name, min(lines), "\n".join(" ".join(source.line_text(line).split()) for line in sorted(lines)))


class Side:
    """One deal in a comparison. Its phrases call a paired thing by its name in the right-hand deal."""

    def __init__(
        self, pairing: Pairing, number: int, renames: dict[Key, str], say: Language, masked: bool, inline_lets: bool
    ) -> None:
        self.deal: Deal = pairing.sides[number].deal
        self.things = pairing.sides[number].things
        self.counterparts = pairing.counterparts(of_left=number == 0)
        self.dependencies = Dependencies(self.deal)
        self.inlined: Collection[str] = {
            name
            for kind, name in self.things
            if (kind in ("let", "input", "index") and (kind, name) not in self.counterparts)
            or (kind == "let" and inline_lets)
        }
        self.canon = Canon(self.deal, pairing.sides[number].labels.__getitem__, self.inlined, masked)
        self.phrases = Phrases(self.deal, say, lambda key: renames.get(key, key[1]), terse=True)

    def is_assumed(self, spans: Sequence[Span], about: Any) -> bool:
        """Whether these places are marked, or the inputs that stand behind what they say."""
        parts = [part for formula in formulas_in(about) for part in formula.walk()]
        behind = [
            self.deal.values[part.name].heading.span
            for part in parts
            if isinstance(part, Input) and part.name in self.inlined
        ]
        return any(map(self.deal.is_assumed, [*spans, *behind]))


@attrs.frozen
class Mention:
    """One side of a change: its places, and what it is about."""

    spans: Sequence[Span] = ()
    about: Any = None


class Findings:
    def __init__(self, left: Side, right: Side, say: Language, swapped: bool) -> None:
        self.left = left
        self.right = right
        self.say = say
        # Choices between equally good readings are made with the deals in one fixed order, so that B against A
        # mirrors A against B. This says whether that order is the reverse of the one asked for.
        self.swapped = swapped
        self.changes: list[Change] = []
        self.remarks: list[str] = []

    def add(self, kind: str, area: str, summary: str, left: Mention | None, right: Mention | None) -> None:
        mentions = [(side, mention) for side, mention in ((self.left, left), (self.right, right)) if mention]
        assumed = any(side.is_assumed(mention.spans, mention.about) for side, mention in mentions)
        places = (place_of(mention.spans) if mention else None for mention in (left, right))
        self.changes.append(Change(kind, area, summary + self.say(".", "。"), next(places), next(places), assumed))

    def goes(self, what: str, old: str, new: str, label: str = "") -> str:
        """`what` is the term that changed, and `label` its own noun, with which the verb agrees."""
        verb = "go" if label.endswith(("dates", "sources", "receipts", "costs", "notes", "steps", "tions")) else "goes"
        if max(len(old), len(new)) > 24:
            old, new = f"“{old}”", f"“{new}”"
        return self.say(f"{what} {verb} from {old} to {new}", f"{what}由{old}变为{new}")
