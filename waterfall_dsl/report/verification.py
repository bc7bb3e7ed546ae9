"""What `wf verify` found, as text, Markdown and JSON."""

from collections import Counter

import attrs

from waterfall_dsl.core.text import wrap
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNREAD, UNSTATED, Finding
from waterfall_dsl.documents.verify import Verification
from waterfall_dsl.report.formats import markdown_code, markdown_row, markdown_text

_STATUSES = (CONTRADICTED, UNREAD, CONFIRMED, UNSTATED)
ACCEPTED = "accepted"
_LONGEST_QUOTE = 400


def shown_status(finding: Finding) -> str:
    return ACCEPTED if finding.accepted else finding.status


def _markdown_cells(finding: Finding) -> list[str]:
    in_document = in_deal = ""
    if finding.document_line:
        in_document = f"page {finding.page}, line {finding.document_line}: {markdown_text(finding.quote)}"
    if finding.deal_line:
        in_deal = f"line {finding.deal_line}: {markdown_code(finding.deal_text)}"
    summary = markdown_text(f"{finding.summary} {finding.accepted}".strip())
    return [shown_status(finding), summary, in_document, in_deal]


@attrs.frozen
class VerificationReport:
    verification: Verification
    deal: str
    document: str

    @property
    def found_no_order(self) -> bool:
        """Whether the deal has steps, and the document says nothing of any of them."""
        return {finding.status for finding in self.verification.findings if finding.area == "priority"} == {UNSTATED}

    def _listed(self, everything: bool) -> list[Finding]:
        wanted = _STATUSES if everything else (CONTRADICTED, UNREAD)
        listed = [finding for finding in self.verification.findings if finding.status in wanted]
        return sorted(listed, key=lambda finding: (not finding.is_open, wanted.index(finding.status)))

    def _summary(self) -> list[str]:
        findings, coverage = self.verification.findings, self.verification.coverage
        counts = Counter(map(shown_status, findings))
        statuses = (*_STATUSES, ACCEPTED) if counts[ACCEPTED] else _STATUSES
        tally = ", ".join(f"{counts[status]} {status}" for status in statuses)
        lines = [
            f"Findings: {tally}.",
            f"Of the {sum(coverage.values())} lines of the deal that were looked for: {coverage[CONFIRMED]} "
            f"confirmed, {coverage['in_doubt']} in doubt and {coverage[UNSTATED]} unstated.",
        ]
        tied = [one.summary for one in findings if one.area == "tables" and one.status == CONFIRMED]
        if tied:
            lines += [*tied, "Such tables suppose no losses, so they say nothing of what happens in default."]
        if self.found_no_order:
            lines.append("The reader found no order of payments in the document, so no step was checked.")
        return lines

    def as_text(self, columns: int, everything: bool) -> list[str]:
        lines = []
        for finding in self._listed(everything):
            lines += wrap(f"{shown_status(finding)}: {finding.summary}", columns)
            for detail in self._details(finding):
                first, *rest = wrap(detail, columns - 6)
                lines += [f"    {first}", *(f"      {line}" for line in rest)]
            lines.append("")
        lines += self._summary()
        if not everything:
            lines.append("`--all` lists every finding.")
        return lines

    def _details(self, finding: Finding) -> list[str]:
        details = []
        if finding.document_line:
            quote = finding.quote
            if len(quote) > _LONGEST_QUOTE:
                quote = quote[:_LONGEST_QUOTE] + "…"
            details.append(f"page {finding.page}, line {finding.document_line}: {quote}")
        if finding.deal_line:
            details.append(f"{self.deal}:{finding.deal_line}: {finding.deal_text}")
        if finding.accepted:
            details.append(f"because: {finding.accepted}")
        return details

    def as_markdown(self, everything: bool) -> list[str]:
        lines = [f"# {markdown_text(self.document)} against {markdown_text(self.deal)}", "", *self._summary(), ""]
        if listed := self._listed(everything):
            lines += ["| Status | Finding | Document | Deal |", "| --- | --- | --- | --- |"]
            lines += [markdown_row(_markdown_cells(finding)) for finding in listed]
        return lines

    def as_json(self) -> dict[str, object]:
        return {
            "passed": self.verification.passed,
            "coverage": self.verification.coverage,
            "findings": [attrs.asdict(finding) for finding in self.verification.findings],
            "warnings": self.verification.warnings,
        }
