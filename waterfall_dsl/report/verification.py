"""What `wf verify` found, as text, Markdown and JSON."""

from collections import Counter

import attrs

from waterfall_dsl.core.text import wrap
from waterfall_dsl.documents.findings import CONFIRMED, CONTRADICTED, UNREAD, UNSTATED, Finding
from waterfall_dsl.documents.verify import Verification
from waterfall_dsl.report.formats import markdown_code, markdown_text

_STATUSES = (CONTRADICTED, UNREAD, CONFIRMED, UNSTATED)
_LONGEST_QUOTE = 400


def _status(one: Finding) -> str:
    return "accepted" if one.accepted else one.status


@attrs.frozen
class VerificationReport:
    verification: Verification
    deal: str
    document: str

    def _listed(self, everything: bool) -> list[Finding]:
        wanted = _STATUSES if everything else (CONTRADICTED, UNREAD)
        listed = [one for status in wanted for one in self.verification.findings if one.status == status]
        return sorted(listed, key=lambda one: not one.is_open)

    def _summary(self) -> list[str]:
        findings, coverage = self.verification.findings, self.verification.coverage
        counts = Counter(map(_status, findings))
        tally = ", ".join(
            f"{counts[status]} {status}" for status in (*_STATUSES, *["accepted"] * ("accepted" in counts))
        )
        lines = [
            f"Findings: {tally}.",
            f"Of the {sum(coverage.values())} lines of the deal that were looked for, {coverage[CONFIRMED]} are "
            f"confirmed, {coverage['in_doubt']} are in doubt and {coverage[UNSTATED]} are unstated.",
        ]
        steps = [one.status for one in findings if one.area == "priority"]
        if steps and set(steps) == {UNSTATED}:
            lines.append("The reader found no order of payments in the document, so no step was checked.")
        return lines

    def as_text(self, columns: int, everything: bool) -> list[str]:
        lines = []
        for one in self._listed(everything):
            lines += wrap(f"{_status(one)}: {one.summary}", columns)
            quote = one.quote[:_LONGEST_QUOTE] + "…" * (len(one.quote) > _LONGEST_QUOTE)
            sides = [f"page {one.page}, line {one.document_line}: {quote}"] if one.document_line else []
            sides += [f"{self.deal}:{one.deal_line}: {one.deal_text}"] if one.deal_line else []
            sides += [f"because: {one.accepted}"] if one.accepted else []
            for side in sides:
                lines += [("      " if place else "    ") + line for place, line in enumerate(wrap(side, columns - 6))]
            lines.append("")
        return lines + self._summary() + ["`--all` lists every finding."] * (not everything)

    def as_markdown(self, everything: bool) -> list[str]:
        lines = [f"# {markdown_text(self.document)} against {markdown_text(self.deal)}", "", *self._summary(), ""]
        rows = [
            (
                _status(one),
                markdown_text(f"{one.summary} {one.accepted}".strip()),
                f"page {one.page}, line {one.document_line}: {markdown_text(one.quote)}" if one.document_line else "",
                f"line {one.deal_line}: {markdown_code(one.deal_text)}" if one.deal_line else "",
            )
            for one in self._listed(everything)
        ]
        table = [("Status", "Finding", "Document", "Deal"), ("---",) * 4, *rows] if rows else []
        return lines + [f"| {' | '.join(row)} |" for row in table]

    def as_json(self) -> dict[str, object]:
        return {
            "passed": self.verification.passed,
            "coverage": self.verification.coverage,
            "findings": [attrs.asdict(one) for one in self.verification.findings],
            "warnings": self.verification.warnings,
        }
