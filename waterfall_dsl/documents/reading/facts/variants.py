"""Classes whose sizes are left open, with tables for the least, the greatest and a base size of each."""

import re
from decimal import Decimal

import attrs

from waterfall_dsl.documents.outline.body import Passage
from waterfall_dsl.documents.reading.facts.statements import Statement
from waterfall_dsl.documents.reading.paper import Paper
from waterfall_dsl.documents.reading.words import figures
from waterfall_dsl.documents.reading.words.classes import CLASS, class_names, classes_in

VARIANT = r"(?i:minimum|maximum|base)"
_SIZE = re.compile(rf"({VARIANT})[a-z ]{{0,30}} of ({figures.MONEY})")
_NAMED = rf"({CLASS}) ({VARIANT})[a-z ]{{0,30}}?(?:balance|amount)"
_TOGETHER = re.compile(rf"{_NAMED}(?: and (?:the )?{_NAMED})*")
_RATE = re.compile(rf"({CLASS}) (?:of|at) ({figures.PERCENT})")


@attrs.define
class Variant:
    """One set of tables. `extents` says of each class which of its sizes it has."""

    extents: dict[str, str]
    sizes: dict[str, Statement[Decimal]] = attrs.Factory(dict)
    coupons: dict[str, Statement[Decimal]] = attrs.Factory(dict)


def variants(paper: Paper, supposed: Passage | None) -> list[Variant]:
    """The base comes first."""
    sizes: dict[tuple[str, str], Statement[Decimal]] = {}
    found: list[Variant] = []
    for sentence in paper.sentences("minimum|maximum|base case", supposed) if supposed else ():
        quote, classes = paper.quote(sentence.passage), set(classes_in(sentence.text))
        for size in _SIZE.finditer(sentence.text) if len(classes) == 1 else ():
            sizes[min(classes), size[1].lower()] = Statement(figures.money(size[2]), quote)
        mentions = list(_TOGETHER.finditer(sentence.text))
        ends = [*(mention.start() for mention in mentions[1:]), len(sentence.text)]
        for mention, end in zip(mentions, ends, strict=False):
            variant = Variant(
                {class_names(class_)[0]: extent.lower() for class_, extent in re.findall(_NAMED, mention[0])}
            )
            for class_, rate in _RATE.findall(sentence.text, mention.end(), end):
                variant.coupons[class_names(class_)[0]] = Statement(figures.rate(rate), quote)
            found.append(variant)
    for variant in found:
        variant.sizes = {
            name: sizes[name, extent] for name, extent in variant.extents.items() if (name, extent) in sizes
        }
    return sorted((one for one in found if one.sizes), key=lambda one: "base" not in one.extents.values())
