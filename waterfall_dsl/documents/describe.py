"""A deal as numbered clauses that a lawyer can read."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from waterfall_dsl.core.diagnostics import Span
from waterfall_dsl.model.deal import Deal, DeclarationKey
from waterfall_dsl.model.dependencies import Dependencies
from waterfall_dsl.model.formula import Input
from waterfall_dsl.model.waterfalls import Event, Waterfall
from waterfall_dsl.phrasing.criteria import criterion_words
from waterfall_dsl.phrasing.fields import LABELS, Phrases
from waterfall_dsl.phrasing.language import Bilingual, Language
from waterfall_dsl.phrasing.terms import KINDS

PREAMBLE: Bilingual = (
    "These clauses are written by wf describe from the deal's model.",
    "以下条款由 wf describe 根据交易模型生成。",
)
_SECTIONS: list[tuple[Bilingual, tuple[str, ...]]] = [
    (("Notes", "证券"), ("note", "hurdle")),
    (
        ("Pool, accounts and support", "资产池、账户与增信"),
        ("pool", "valuation", "account", "ledger", "facility", "swap"),
    ),
    (("Fees and other parties", "费用与其他参与方"), ("fee", "party", "cap")),
    (("Definitions", "定义"), ("input", "index", "let", "test", "trial")),
    (("Events and calls", "触发事件与回购"), ("event", "call")),
]
# Terms that say nothing when they have these values.


class Paragraph(NamedTuple):
    """A heading has depth 0. `number` is not part of what a clause says."""

    depth: int
    number: str
    text: str
    span: Span


class Description:
    def __init__(self, deal: Deal, lang: str) -> None:
        self.deal = deal
        self.say = Language(lang)
        self.things = deal.declarations(with_groups=True)
        self._titled = Counter(title for thing in self.things.values() for title in thing.heading.titles[:1])
        self.phrases = Phrases(deal, self.say, self._name)

    def _name(self, key: DeclarationKey) -> str:
        """The documents' word for it, unless two things share that word."""
        titles = self.deal.declared[key[1]] if key[0] == "declared" else self.things[key].heading.titles
        return f"“{titles[0] if titles and self._titled[titles[0]] <= 1 else key[1]}”"

    def paragraphs(self) -> Iterator[Paragraph]:
        say, terms = self.say, self.deal.terms
        sections = [(say("Dates and conventions", "日期与计算规则"), list(self._terms()))]
        for title, kinds in _SECTIONS:
            keys = [
                key
                for kind in (*kinds, *["group"] * ("note" in kinds))
                for key in self.things
                if key[0] == kind and self._is_shown(key)
            ]
            sections.append((say(*title), [part for key in keys for part in self._declaration(key, self.things[key])]))
        sections.append(
            (
                say("Priorities of payments", "分配顺序"),
                [part for one in self.deal.waterfalls.values() for part in self._waterfall(one)],
            )
        )
        sections.append((say("Eligibility criteria", "合格标准"), list(self._criteria())))
        for section, (heading, parts) in enumerate((one for one in sections if one[1]), start=1):
            yield Paragraph(0, f"{section}.", heading, terms.spans["deal"])
            clause = 0
            for part in parts:
                clause += part.depth == 1
                assumed = say(" [assumed]", "［假设值］") * self.deal.is_assumed(part.span)
                yield part._replace(number=part.number or f"{section}.{clause}", text=part.text + assumed)

    def _criteria(self) -> Iterator[Paragraph]:
        say, criteria = self.say, self.deal.eligibility
        if criteria:
            opening = say("Each loan must meet all of the following:", "每笔贷款均应满足以下全部标准：")
            yield Paragraph(1, "", opening, self.deal.terms.spans["deal"])
        for one in criteria:
            yield Paragraph(2, f"({one.label})", criterion_words(one, say) + say(";", "；"), one.span)

    def _is_shown(self, key: DeclarationKey) -> bool:
        thing = self.things[key]
        if getattr(thing, "built_in", False):
            return any(isinstance(part, Input) and part.name == key[1] for part in Dependencies(self.deal).everything)
        return key[0] != "pool" or self.deal.pools[key[1]].balance is not None

    def _terms(self) -> Iterator[Paragraph]:
        terms = self.deal.terms
        for field in (field.name for field in attrs.fields(type(terms))):
            if field in LABELS and getattr(terms, field) not in (None, ()):
                text = self.phrases.term(terms, field)
                yield Paragraph(1, "", text[0].upper() + text[1:] + self.say(".", "。"), terms.span_of(field))

    def _declaration(self, key: DeclarationKey, thing: Any) -> Iterator[Paragraph]:
        say, name = self.say, self._name(key)
        if key[0] == "group":
            members = self.phrases.names(thing.members)
            yield Paragraph(1, "", say(f"{name} means {members}.", f"{name}系指{members}。"), thing.heading.span)
            return
        kind = say(*KINDS[key[0]])
        fields = say("; ", "；").join(self.phrases.terms_of(thing))
        text = say(
            f"{name} ({kind}){fields and '. '}{fields[:1].upper()}{fields[1:]}.",
            f"{name}（{kind}）{fields and '，'}{fields}。",
        )
        if isinstance(thing, Event):
            text += say(
                f" It occurs on {'all' if thing.needs_all else 'any'} of the following:",
                f"系指以下{'全部' if thing.needs_all else '任一'}情形：",
            )
        yield Paragraph(1, "", text, thing.heading.span)
        for place, limb in enumerate(getattr(thing, "limbs", ()), start=1):
            yield Paragraph(2, f"({limb.label or place})", self.phrases.limb(limb) + say(";", "；"), limb.span)

    def _waterfall(self, waterfall: Waterfall) -> Iterator[Paragraph]:
        say, phrases = self.say, self.phrases
        name, sources = (
            self._name(("waterfall", waterfall.heading.name)),
            say(" and then ", "、").join(map(phrases.name, waterfall.sources)),
        )
        when = say.clauses(
            [
                phrases.field("occasion", waterfall.occasion),
                phrases.condition(waterfall.condition) if waterfall.condition else "",
            ]
        )
        yield Paragraph(
            1,
            "",
            say(
                f"{name}: {when}, the cash in {sources} is applied in this order:",
                f"{name}：{when}，{sources}的资金按以下顺序分配：",
            ),
            waterfall.heading.span,
        )
        for step in waterfall.steps:
            yield Paragraph(2, f"({step.label})", phrases.step(step, waterfall.sources) + say(";", "；"), step.span)
