"""Holds a document that `wf describe` wrote against a deal, word for word."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher

import attrs

from waterfall_dsl.core.diagnostics import NOWHERE, Source, Span
from waterfall_dsl.core.text import half_width
from waterfall_dsl.documents.describe import PREAMBLE, Description
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, Finding, finding
from waterfall_dsl.documents.flat import bare
from waterfall_dsl.model.deal import Deal

_NUMBER = re.compile(r"[\s#>-]*(?:\*\*)?(?:\d+\\?\.\d*|\([\w.]+\))(?:\*\*)?\s")
_IGNORED = re.compile(r"\[assumed\]|\[假设值\]|[\s\\\"“”*]")


def language_of(source: Source) -> str | None:
    """That of a document which `wf describe` wrote, or None for any other."""
    start = bare(source.text[:2000])
    return next((code for code, preamble in zip(("en", "zh"), PREAMBLE, strict=True) if bare(preamble) in start), None)


def _said(text: str) -> str:
    return _IGNORED.sub("", half_width(text).replace("\\", "").replace("。", "."))


def _paragraphs(source: Source) -> list[tuple[int, str]]:
    """Each numbered paragraph and its line. One goes on until the last has ended and a line starts with a number."""
    found: list[tuple[int, str]] = []
    for number, line in enumerate(source.text.split("\n"), start=1):
        start = _NUMBER.match(half_width(line) + " ")
        if start and (not found or _said(found[-1][1]).endswith((".", ";", ":")) or len(found[-1][1]) < 30):
            found.append((number, line[start.end() :]))
        elif found:
            found[-1] = (found[-1][0], f"{found[-1][1]} {line}".strip())
    return found


def verify_described(deal: Deal, source: Source, lang: str) -> Iterator[Finding]:
    ours, theirs = list(Description(deal, lang).paragraphs()), _paragraphs(source)
    matcher = SequenceMatcher(
        None, [_said(one.text) for one in ours], [_said(text) for _, text in theirs], autojunk=False
    )

    def found(status: str, summary: str, span: Span, place: int) -> Finding:
        line, quote = theirs[min(place, len(theirs) - 1)] if theirs else (1, "")
        own = finding(status, "description", summary.rstrip(".;:。；："), span)
        return attrs.evolve(own, document_line=line, page=1, quote=quote.replace("\\", ""))

    for change, start, end, other_start, other_end in matcher.get_opcodes():
        for offset in range(max(end - start, other_end - other_start)):
            own = ours[start + offset] if start + offset < end else None
            if change != "equal":
                summary = f"The deal says: {own.text}" if own else "The deal has no such clause here."
                yield found(
                    CONTRADICTED,
                    summary,
                    own.span if own else NOWHERE,
                    min(other_start + offset, max(other_end - 1, other_start)),
                )
            elif own and own.depth:
                yield found(
                    CONFIRMED, f"{own.number} is word for word what the deal says.", own.span, other_start + offset
                )
