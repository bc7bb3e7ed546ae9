"""Holds a document against a deal."""

from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from waterfall_dsl.core.diagnostics import Diagnostic, Source, refuse, warning
from waterfall_dsl.documents.contents import Contents
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNREAD, UNSTATED, Finding, finding, unread_page
from waterfall_dsl.documents.flat import bare
from waterfall_dsl.documents.linking import Linker
from waterfall_dsl.documents.load import DocumentText
from waterfall_dsl.documents.verify_described import language_of, verify_described
from waterfall_dsl.documents.verify_events import EventVerifier
from waterfall_dsl.documents.verify_orders import OrderVerifier
from waterfall_dsl.documents.verify_steps import StepChecker
from waterfall_dsl.documents.verify_terms import TermVerifier
from waterfall_dsl.documents.vocabulary import Vocabulary
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.phrasing.fields import Phrases
from waterfall_dsl.phrasing.language import Language


@attrs.frozen
class Verification:
    findings: tuple[Finding, ...]
    warnings: tuple[Diagnostic, ...]

    @property
    def passed(self) -> bool:
        return not any(one.is_open for one in self.findings)

    @property
    def coverage(self) -> dict[str, int]:
        """The deal's lines that were looked for, by outcome. One is confirmed only if every statement of it agrees."""
        by_line: dict[int, set[str]] = {}
        for one in self.findings:
            if one.deal_line:
                by_line.setdefault(one.deal_line, set()).add(one.status)
        counts = Counter(
            next(iter(statuses)) if statuses in ({CONFIRMED}, {UNSTATED}) else "in_doubt"
            for statuses in by_line.values()
        )
        return {name: counts[name] for name in (CONFIRMED, UNSTATED, "in_doubt")}


def verify(deal: Deal, source: Source, vocabulary: Vocabulary, of_tables: Sequence[Finding] = ()) -> Verification:
    """`of_tables` are the findings on the tables that the document prints."""
    lang = language_of(source)
    findings = list(verify_described(deal, source, lang) if lang else _findings(deal, source, vocabulary))
    findings += of_tables
    if all(one.status == UNSTATED for one in findings):
        hint = "Is it about this deal? For a trustee's report of payments, use `wf reconcile`."
        raise refuse(
            "no-text", "the reader found no order of payments, event or term in the document", source.name, hint
        )
    warnings: list[Diagnostic] = []
    if isinstance(source, DocumentText):
        warnings += source.warnings
        findings += map(unread_page, source.unread_pages)
    for acceptance in deal.acceptances:
        places = [
            place
            for place, one in enumerate(findings)
            if one.is_open and bare(acceptance.quote) in bare(one.deal_text if one.lacking else one.quote)
        ]
        for place in places:
            findings[place] = attrs.evolve(findings[place], accepted=acceptance.reason)
        if not places and any(bare(acceptance.quote) in bare(one.quote) for one in findings):
            hint = "Remove the line. To accept a step or a limb that the document lacks, quote the deal's own line."
            warnings.append(warning("unused", "this passage needs no accepting", acceptance.span, hint))
    return Verification(tuple(findings), tuple(warnings))


def _findings(deal: Deal, source: Source, vocabulary: Vocabulary) -> Iterator[Finding]:
    contents = Contents(source, vocabulary, deal)
    linker, phrases = Linker(deal, vocabulary), Phrases(deal, Language("en"), lambda key: key[1], terse=True)
    name, titles = contents.deal_name, [bare(title) for title in deal.terms.titles]
    # A deal with a working title in another language cannot be told from the document's.
    comparable = any(not title.isascii() for title in titles)
    letters = bare(contents.flat.text) if name and comparable else ""
    if name and comparable and not any(title in letters for title in titles):
        summary = f"The document is about another deal: it speaks of {name.text}, and never of {deal.name}"
        yield finding(CONTRADICTED, "deal", summary, deal.terms.spans["deal"], name)
    yield from OrderVerifier(contents.orders, StepChecker(linker, phrases)).findings()
    for passage in contents.missed_orders:
        yield finding(
            UNREAD, "priority", "This announces an order of payments, and the reader cannot follow it", passage=passage
        )
    yield from EventVerifier(linker, phrases, vocabulary).findings(contents.events)
    yield from TermVerifier(linker).findings(contents.statements)
