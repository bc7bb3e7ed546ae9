"""Finds the limbs of each event that a step or an order turns on."""

import re
from collections.abc import Sequence

import attrs

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.outline.lists import Listing
from waterfall_dsl.documents.reading.clauses.conditions import ACCELERATION
from waterfall_dsl.documents.reading.clauses.reader import ClauseReader
from waterfall_dsl.documents.reading.limbs import LimbReader
from waterfall_dsl.documents.reading.lines import Aspect, Gap, Hole, Line, heading, labels, placeholder, unread
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.kinds import Named

_DEFINES = re.compile(
    r"任一|之一|包括|主要有|系指|指[以下]|下列|如下|[事件]:$"
    r"|constitute|consist|occurs?\b[^.]*if|subsists|following[^.]*(?:is|are|will be|each)|"
    r"(?:is|are|will be|means)[^.]*following|include"
)
_MENTIONS = re.compile("事件|[Ee]vent|[Nn]otice|[Tt]rigger")
_AFTER_IT = re.compile(r"^(?:If|Upon|After|Following|When)\b|发生[前后]|\bmay\b|\bunless\b|\bnot\b(?! be remedied)")
_ALL = re.compile(r"同时(?:满足|发生|出现)|[Aa]ll of the following|[Bb]oth of the following")
_CURABLE = re.compile(r"so long (?:only )?as|重新判断|[Uu]ntil (?:it is )?cured")
_LOOK_BACK = 120


class Events:
    def __init__(self, reader: ClauseReader, orders: Sequence[Passage]) -> None:
        self.reader, self.paper, self.declarations = reader, reader.paper, reader.declarations
        self._lists: dict[str, list[tuple[Listing, Passage]]] = {}
        self._blocks: dict[str, Line] = {}
        for listing in self.paper.outline.lists:
            is_outer = listing.parent is None or listing.parent.is_in_paragraphs
            if is_outer and not any(order.holds(listing.passage.start) for order in orders):
                self._consider(listing)

    def _consider(self, listing: Listing) -> None:
        """The event is named in the lead, or in the line before a lead that only says "any of these"."""
        body, lead = self.paper.body, listing.lead
        if not _MENTIONS.search(self.paper.text, max(lead.start - _LOOK_BACK, 0), lead.end):
            return
        above = body.line_at(max(body.line_at(lead.start).start - 1, 0))
        wider = Passage(above.start, lead.end) if above.end - above.start < _LOOK_BACK else lead
        for passage in (lead, wider):
            text = self.paper.sentence(passage).text
            events = [
                event
                for token in self.reader.tokens(self.paper.wording(passage))
                if isinstance(event := token.meanings.get("EVENT"), Named)
            ]
            if events and (_DEFINES.search(text) or len(text) < 30) and not _AFTER_IT.search(text):
                for event in events[:1] if self.paper.is_chinese else events[-1:] + events[:1]:
                    self._lists.setdefault(event.name, []).append((listing, passage))
                return

    @property
    def defined(self) -> list[str]:
        return [name for name in self._lists if self.declarations.named[name].role]

    def block(self, name: str) -> Line:
        if name not in self._blocks:
            self._blocks[name] = self._part_of_event(name) if name in self.declarations.limbs else self._event(name)
        return self._blocks[name]

    def _event(self, name: str) -> Line:
        named = self.declarations.named[name]
        start = heading("event", name, named.title if not named.title.startswith("notes") else "")
        if name == ACCELERATION and not self.paper.is_chinese:
            return self._acceleration(start)
        if name not in self._lists:
            return placeholder(
                name,
                f"{start} when declared {name}_occurs",
                "its limbs were not found, so it holds only when a scenario declares it",
            )
        listing, lead = max(self._lists[name], key=lambda found: len(self.paper.body.string(found[0].passage)))
        text, items = self.paper.sentence(lead).text, listing.items
        needs_all = bool(_ALL.search(text))
        block = Line(
            name,
            f"{start}{' curable' if _CURABLE.search(text) else ''} when {'all' if needs_all else 'any'}",
            self.paper.quote(lead),
        )
        for label, item in zip(labels([item.label for item in items]), items, strict=True):
            block.body.append(LimbReader(self.reader, item.passage, f"{name} ({label})").line(f"({label}) "))
        return block

    def _part_of_event(self, name: str) -> Line:
        whole, numbers = self.declarations.limbs[name]
        event = self.block(whole)
        if max(numbers) > len(event.body):
            return placeholder(
                name, f"event {name} when declared {name}_occurs", "the limbs that it names were not found"
            )
        limbs = [
            attrs.evolve(event.body[number - 1], is_quoted=False, holes=list(event.body[number - 1].holes))
            for number in numbers
        ]
        return Line(name, f"event {name} when any", event.quote, body=limbs)

    def _acceleration(self, start: str) -> Line:
        """The holders may declare the notes due after a default. Some defaults may do so by themselves."""
        self.declarations.implied("EVENT", "default")
        declares = r"(?:may|will|shall)\b[^.]{0,200}(?:declare[^.]{0,120}due and payable|accelerate the)"
        declared = next(self.paper.sentences(declares), None)
        automatic = next(
            self.paper.sentences(
                r"automatically (?:be )?(?:accelerated|become[^.]{0,30}due)|upon which the notes will be accelerated"
            ),
            None,
        )
        if automatic and not declared:
            return Line(ACCELERATION, f"{start} when default", self.paper.quote(automatic.passage), is_quoted=True)
        limbs = [Line(f"{ACCELERATION} (a)", "(a) default and declared notes_declared_due")]
        if declared:
            limbs[0].quote, limbs[0].is_quoted = self.paper.quote(declared.passage), True
        else:
            limbs[0].add(Hole(Gap.UNSTATED, "how the notes come to be accelerated was not found"))
        insolvency = [limb.code.partition(") ")[2] for limb in self.block("default").body if "insolvency" in limb.code]
        if automatic and insolvency and re.search("bankruptcy|insolvency", automatic.text):
            limbs.append(
                Line(f"{ACCELERATION} (b)", f"(b) {insolvency[0]}", self.paper.quote(automatic.passage), is_quoted=True)
            )
        elif automatic:
            limbs[0].add(unread(automatic.text[:200]))
        block = Line(ACCELERATION, f"{start} when any", limbs[0].quote, body=limbs)
        if next(
            self.paper.sentences(
                r"(?:declaration|acceleration)[^.]{0,200}rescind|rescind[^.]{0,100}(?:declaration|acceleration)"
            ),
            None,
        ):
            block.add(Hole(Gap.UNSTATED, "the holders may rescind it, and the draft does not let them", Aspect.SHARING))
        return block

    def revolving(self) -> Line:
        """It ends on a date, or with any of the events that its definition names."""
        title = self.declarations.named.get("revolving", Named("PHASE", "", "", "")).title
        start = heading("let", "revolving", title)
        for sentence in self.paper.sentences(
            "(?:持续购买期|循环期|循环购买期)间?”?(?:自|为|系指|是指|:)|revolving period”? (?:means|is|will)"
        ):
            days = [day for written in re.findall(figures.DATE, sentence.text) if (day := figures.day(written))]
            if days:
                tokens = self.reader.tokens(self.paper.wording(sentence.passage))
                events = [event.name for token in tokens if isinstance(event := token.meanings.get("EVENT"), Named)]
                last = f"date {'<' if re.search('不含|excluding', sentence.text) else '<='} {max(days)}"
                code = " and ".join([last, *(f"not {event}" for event in dict.fromkeys(events))])
                return Line("revolving period", f"{start} = {code}", self.paper.quote(sentence.passage), is_quoted=True)
        return placeholder("revolving period", f"{start} = false")
