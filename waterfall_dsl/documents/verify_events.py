"""Holds the limbs of a document's events against a deal's."""

import re
from collections.abc import Iterator
from fractions import Fraction
from unicodedata import normalize

from waterfall_dsl.core.money import show_number
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNREAD, UNSTATED, Finding, finding
from waterfall_dsl.documents.flat import bare, plain
from waterfall_dsl.documents.limbs import StatedEvent, StatedLimb, durations_in
from waterfall_dsl.documents.linking import Linker
from waterfall_dsl.documents.vocabulary import Vocabulary
from waterfall_dsl.model.constants import Constants, varying_part
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import (
    AtDate,
    Average,
    ByCount,
    Choice,
    Compare,
    Counting,
    Declared,
    ExpectedMaturity,
    Figure,
    Formula,
    Input,
    MostSenior,
    Not,
    Product,
    Table,
    Tripped,
    Type,
    Window,
)
from waterfall_dsl.model.waterfalls import Event, Limb
from waterfall_dsl.phrasing.fields import Phrases

AREA = "events"
_KINDS = {
    "default_rate": ("cumulative_default_rate", "cumulative_defaults", "cumulative_losses", "cumulative_net_losses"),
    "delinquency": ("serious_delinquency_rate",),
    "interest": ("arrears", "interest_due"),
    "principal": ("balance",),
}


def _kind(limb: Limb) -> str:
    parts = list(limb.condition.walk())
    read = {part.attribute for part in parts if isinstance(part, Figure | MostSenior)}
    if any(isinstance(part, ExpectedMaturity) for part in parts):
        return "expected"
    if isinstance(limb.condition, Compare) and limb.condition.left.type is Type.RATING:
        return "rating"
    declared = "declared" if not read and any(isinstance(part, Declared) for part in parts) else ""
    return next((kind for kind, figures in _KINDS.items() if read.intersection(figures)), declared)


def _wording(text: str) -> str:
    return bare(text).replace("的", "")


class EventVerifier:
    def __init__(self, linker: Linker, phrases: Phrases, vocabulary: Vocabulary) -> None:
        self.linker = linker
        self.deal = linker.deal
        self.phrases = phrases
        self.vocabulary = vocabulary
        self.constants = Constants(self.deal)

    def findings(self, stated: list[StatedEvent]) -> Iterator[Finding]:
        """Only events that steer cash are held against the document."""
        steering = {part.name for part in Dependencies(self.deal).everything if isinstance(part, Tripped)}
        by_event: dict[str, list[list[StatedLimb]]] = {}
        for event in stated:
            names = self.linker.events(event.word)
            if not names:
                yield finding(CONTRADICTED, AREA, f"The deal has no event “{event.word.text}”", passage=event.lead)
            for name in sorted(names & steering)[:1]:
                own = self.deal.events[name]
                if len(own.limbs) > 1 and own.needs_all != event.needs_all:
                    words = ("any one of its limbs", "all of its limbs")
                    summary = f"{name} needs {words[own.needs_all]} in the deal, and {words[event.needs_all]} here"
                    yield finding(CONTRADICTED, AREA, summary, own.heading.span, event.lead)
                # A second list that starts where the first left off is the rest of it. Any other restates it.
                statements = by_event.setdefault(name, [])
                if statements and event.limbs[0].label not in {limb.label for limb in statements[-1]}:
                    statements[-1] += event.limbs
                else:
                    statements.append(list(event.limbs))
        for name in (name for name in self.deal.events if name in steering):
            for limbs in by_event.get(name, ()):
                yield from self._event(self.deal.events[name], limbs)
            for limb in self.deal.events[name].limbs if name not in by_event else ():
                yield finding(
                    UNSTATED,
                    AREA,
                    f"No list in the document has {self._called(self.deal.events[name], limb)}",
                    limb.span,
                )

    def _called(self, event: Event, limb: Limb) -> str:
        return f"{event.heading.name} ({limb.label})" if limb.label else event.heading.name

    def _event(self, event: Event, stated: list[StatedLimb]) -> Iterator[Finding]:
        spare, paired = list(event.limbs), {}
        tests = (
            lambda said, limb: self._same_subject(said, limb) and not self._differences(said, limb),
            self._same_subject,
            lambda said, limb: bare(normalize("NFKC", said.label)) == bare(normalize("NFKC", limb.label)),
        )
        for test in tests:
            for place, said in enumerate(stated):
                limb = next(
                    (one for one in sorted(spare, key=lambda one: one.label != said.label) if test(said, one)), None
                )
                if limb and place not in paired:
                    paired[place] = limb
                    spare.remove(limb)
        for place, said in enumerate(stated):
            if place in paired:
                yield self._limb(event, said, paired[place])
            else:
                yield finding(
                    CONTRADICTED, AREA, f"{event.heading.name} has no such limb", event.heading.span, said.passage
                )
        for limb in spare:
            near = next(
                (
                    said
                    for place, said in enumerate(stated)
                    if place in paired and event.limbs.index(paired[place]) > event.limbs.index(limb)
                ),
                stated[-1],
            )
            yield finding(
                CONTRADICTED,
                AREA,
                f"The document lacks {self._called(event, limb)}: {self.phrases.limb(limb)}",
                limb.span,
                near.passage,
                lacking=True,
            )

    def _limb(self, event: Event, said: StatedLimb, limb: Limb) -> Finding:
        called = self._called(event, limb)
        if not self._same_subject(said, limb):
            known = said.kind != "declared" or said.concepts
            if (known and _kind(limb) not in ("", "declared", "rating")) or (said.concepts and self._concepts(limb)):
                return finding(
                    CONTRADICTED, AREA, f"{called} is another test: {self.phrases.limb(limb)}", limb.span, said.passage
                )
            hint = ', so give it words from the clause: declared NAME "words"' if _kind(limb) == "declared" else ""
            return finding(
                UNREAD, AREA, f"{called}: cannot tell whether this is the same limb{hint}", limb.span, said.passage
            )
        if said.kind in ("default_rate", "delinquency") and not said.rates:
            return finding(UNREAD, AREA, f"{called}: the reader found no percentage in it", limb.span, said.passage)
        if differences := self._differences(said, limb):
            return finding(CONTRADICTED, AREA, f"{called}: {'; '.join(differences)}", limb.span, said.passage)
        unaccounted = [
            *said.other_numbers,
            *(f"{rate:%}" for rate in said.rates if said.kind in ("declared", "interest", "principal")),
        ]
        if said.kind == "declared" and not self._own_durations(limb):
            unaccounted += [self.phrases.duration(length) for length in said.durations]
        if unaccounted:
            return finding(
                UNREAD,
                AREA,
                f"{called}: the deal does not account for {', '.join(unaccounted)}",
                limb.span,
                said.passage,
            )
        return finding(CONFIRMED, AREA, f"{called}: {self.phrases.limb(limb)}", limb.span, said.passage)

    def _titles(self, limb: Limb) -> list[str]:
        names = [part.name for part in limb.condition.walk() if isinstance(part, Declared)]
        return [plain(title) for name in names for title in self.deal.declared[name]]

    def _concepts(self, limb: Limb) -> set[str]:
        declared = [part for part in limb.condition.walk() if isinstance(part, Declared)]
        if limb.condition.has(Not):
            return {"holders_undecided"}
        known = {part.name for part in declared} & self.vocabulary.entries["declared"].keys()
        known |= {
            concept
            for part in declared
            for concept in self.vocabulary.concepts_in("declared", part.name.replace("_", " "))
        }
        return known | {
            concept for title in self._titles(limb) for concept in self.vocabulary.concepts_in("declared", title)
        }

    def _own_durations(self, limb: Limb) -> set[object]:
        titles = [] if self._concepts(limb) == {"holders_undecided"} else self._titles(limb)
        return {
            *(length for title in titles for length in durations_in(title)),
            *([limb.grace] if limb.grace and limb.grace.count else []),
        }

    def _notes(self, limb: Limb) -> set[str]:
        owners = {part.owner for part in limb.condition.walk() if isinstance(part, Figure | MostSenior)}
        return {name for owner in owners for name in self.deal.members(owner) if name in self.deal.notes}

    def _same_subject(self, said: StatedLimb, limb: Limb) -> bool:
        if _kind(limb) == "declared":
            quoted = any(bare(title) in bare(said.passage.text) for title in self._titles(limb))
            return (
                bool(self._concepts(limb).intersection(said.concepts))
                if self._concepts(limb) and said.concepts
                else quoted
            )
        if said.kind == _kind(limb) == "rating":
            rated = [self.deal.values[part.name] for part in limb.condition.parts[:1] if isinstance(part, Input)]
            return any(_wording(title) in _wording(said.passage.text) for one in rated for title in one.heading.titles)
        return said.kind == _kind(limb)

    def _differences(self, said: StatedLimb, limb: Limb) -> list[str]:
        parts, found = list(limb.condition.walk()), []
        own = self._own_durations(limb)
        if set(said.durations) != own and (own or _kind(limb) != "declared"):
            stated = ", ".join(map(self.phrases.duration, said.durations)) or "none"
            found.append(f"the document's period of grace is {stated}")
        if _kind(limb) in ("interest", "principal", "expected"):
            named = {name for word in said.notes for name in self.linker.notes(word)}
            if (named or set(self.deal.notes)) != self._notes(limb) and (named or said.kind == "expected"):
                found.append("the document names other notes")
            if (
                said.most_senior != any(isinstance(part, MostSenior | Choice) for part in parts)
                and len(self._notes(limb)) > 1
            ):
                found.append("only one side looks at just the most senior class")
        if _kind(limb) == "rating":
            stated_test = re.findall(r"(?<![不未])低于([A-D]{1,3}[+-]?)级?(?![A-D级+-]|\(含)", said.passage.text)
            if [("<", grade) for grade in stated_test] != [
                (comparison.comparator, comparison.right.span.text.strip('"'))
                for comparison in limb.condition.find(Compare)[:1]
            ]:
                found.append("the document has another grade or comparison")
        speeds = {part.prepay for part in parts if isinstance(part, ExpectedMaturity)}
        if speeds and said.rates and speeds != set(map(Fraction, said.rates)):
            found.append("the document means the expected maturity at another prepayment speed")
        if _kind(limb) in ("default_rate", "delinquency"):
            found += self._threshold(said, parts)
        return found

    def _threshold(self, said: StatedLimb, parts: list[Formula]) -> list[str]:
        found = []
        test = next((part for part in parts if isinstance(part, Compare)), parts[0])
        bound = test.parts[-1].bare if test.parts else test
        bound = bound.parts[0].bare if isinstance(bound, AtDate) else bound
        bound = bound.parts[0] if isinstance(bound, Product) else bound
        steps = bound.parts if isinstance(bound, Table) else (bound,)
        rates = [None if varying_part(step) else self.constants.value(step) for step in steps]
        if rates != list(map(Fraction, said.rates)):
            found.append(
                "the document's threshold is "
                f"{', '.join(f'{show_number(Fraction(rate) * 100)}%' for rate in said.rates) or 'not given'}"
            )
        elif said.years and isinstance(bound, Table) and _years(bound)[: len(said.years)] != list(said.years):
            found.append("the document's thresholds start in other years")
        comparator = test.comparator if isinstance(test, Compare) else None
        if comparator != said.comparator:
            found.append(f"the document's comparison is {said.comparator or 'another'}, not {comparator}")
        window = next((part for part in parts if isinstance(part, Window)), None)
        if (window.periods if window else 0, bool(window and isinstance(window, Average))) != (
            said.periods,
            said.average,
        ):
            found.append(f"the document looks at {'the average of ' * said.average}{said.periods or 1} period(s)")
        return found


def _years(table: Table) -> list[int]:
    return list(table.starts) if isinstance(table, ByCount) and table.unit is Counting.YEAR else []
